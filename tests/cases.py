"""Test inputs that follow from each family's declarations, and shared comparisons."""

import warnings
from pathlib import Path

import numpy as np
import pytest

import lifezoo as lz

ROOT = Path(__file__).parents[1]

PAPERS = [
    "generalized_exponential",
    "exponentiated_weibull",
    "exponentiated_rayleigh",
    "exponentiated_lognormal",
    "exponentiated_gamma",
    "marshall_olkin_exponential",
    "exponential_logarithmic",
    "nadarajah_haghighi",
    "modified_extended_exponential",
]

# Every family, with the costliest left to the slow run.
FAMILIES = [
    pytest.param(name, marks=[pytest.mark.slow] * (len(lz.family(name).parameters) > 2))
    for name in lz.families()
]

# One row of every kind, with counts and late entry.
MIXED = {
    "lower": [0.6, 1.1, 1.9, 2.6, 1.4, 3.0, 0.0, 0.8, 1.5, 0.0, 0.0, 4.1],
    "upper": [0.6, 1.1, 1.9, 2.6, np.inf, np.inf, 0.5, 1.7, 2.8, 2.0, np.inf, 4.1],
    "count": [1, 2, 1, 3, 2, 4, 1, 2, 3, 1, 2, 1],
    "entry": [0.0, 0.0, 0.7, 0.0, 0.0, 1.2, 0.0, 0.0, 0.4, 0.9, 0.0, 0.0],
}


def ordinary(family):
    """Unremarkable values, different for each parameter."""
    declared = lz.family(family).parameters
    return {
        name: 0.35 if parameter.domain == "unit" else value
        for (name, parameter), value in zip(declared.items(), [1.7, 0.8, 1.3, 0.6], strict=False)
    }


def extremes(family):
    """The ordinary values, and then each parameter in turn near each end of its domain."""
    ends = {
        "positive": [1e-8, 0.02, 60.0, 1e8],
        "unit": [1e-30, 1e-6, 1 - 1e-12],
        "real": [-25.0, 25.0],
    }
    found = [ordinary(family)]
    for name, parameter in lz.family(family).parameters.items():
        values = ends[parameter.domain]
        if parameter.role == "shape" and name not in ("alpha", "p"):
            # Beyond these, the last digit of t alone moves the answer by more than 1e-10.
            values = [1e-3, 0.05, 30.0, 1e3]
        found += [found[0] | {name: value} for value in values]
    return found


def tail_times(family, parameters):
    """Times from a cdf of 1e-250 to a log-survival of −1e30, as far as doubles reach."""
    log_H = np.array([-575.0, -100, -38, -36, -10, -2, -0.5, 0, 1, 3.5, 3.7, 6.4, 14, 44, 46, 69])
    with np.errstate(over="ignore"):
        t = np.exp(lz.family(family).functions.log_t(log_H, *parameters.values()))
    t = np.r_[t[(t > 1e-300) & (t < 1e300)], 1e-30, 1.0, 1e30]
    reached = lz.distribution(family, **parameters).log_cumulative_hazard(t)
    return t[(reached > -1e6) & (reached < 70)]


def assert_logs_close(method, found, expected, context=""):
    """1e-10 relative. Logs that pass through zero are held to 1e-10 absolute there."""
    floor = 1e-300 if method in ("logcdf", "logsf") else 1e-10
    np.testing.assert_allclose(
        found, expected, rtol=1e-10, atol=floor, err_msg=f"{method} {context}"
    )


def quietly(*arguments, **options):
    """`lz.fit`, whose warnings are left in the result."""
    with warnings.catch_warnings(action="ignore", category=lz.LifezooWarning):
        return lz.fit(*arguments, **options)


def codes(result):
    return {warning.code for warning in result.warnings}


def both(shape, rate):
    """The same gamma prior on alpha and on lam."""
    return dict.fromkeys(("alpha", "lam"), lz.priors.Gamma(shape, rate))
