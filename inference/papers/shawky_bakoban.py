"""Shawky and Bakoban (2008): the exponentiated gamma under type II censoring.

Its tables are simulations. For one sample, its formula summed in double precision stands for a
printed value.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from lifezoo.data.lifetimes import Lifetimes
from lifezoo.data.schemes.life_tests import TypeII
from lifezoo.inference.decisions.losses import Linex, SquaredError
from lifezoo.inference.decisions.quantities import cumulative_hazard, reliability
from lifezoo.inference.fitting import fit
from lifezoo.inference.papers.cells import Cell, judged, simulated
from lifezoo.inference.studies.study import study
from lifezoo.models.priors.kinds import Gamma

TITLE = "Shawky and Bakoban (2008)"

_FAILURES = np.array([0.62, 0.95, 1.21, 1.48, 1.66, 1.93, 2.15, 2.40, 2.71, 2.98, 3.35, 3.80])
_PRIOR = Gamma(3, 3)

_SCHEMES = [TypeII(n, r) for n in (15, 25, 50) for r in (n * 4 // 5, n)]
_ASKED = {
    "Table 1": ("alpha", 2.5),
    "Table 2": (reliability(0.5), -25),
    "Table 3": (cumulative_hazard(0.5), 25),
}

STUDIES: dict[str, dict[str, Any]] = {
    table: {
        "family": "exponentiated_gamma",
        "truth": {"alpha": 1.9033},
        "fixed": {"lam": 1},
        "schemes": _SCHEMES,
        "priors": {"alpha": _PRIOR},
        "quantities": [quantity],
        "losses": [SquaredError(), Linex(c)],
        "prob": None,
    }
    for table, (quantity, c) in _ASKED.items()
}

# For each scheme: the bias and the MSE of the MLE, the posterior mean and the LINEX estimate.
_PRINTED = {
    "Table 1": """
        0.106335 0.311831  -0.203213 0.141229  -0.371594 0.204783
        0.134140 0.317469  -0.193669 0.141157  -0.375481 0.205972
        0.078750 0.170777  -0.118097 0.102803  -0.251537 0.127528
        0.096342 0.193124  -0.142511 0.100493  -0.272212 0.132202
        0.042833 0.080929  -0.068795 0.057873  -0.147306 0.064259
        0.049002 0.078521  -0.064418 0.058514  -0.142683 0.065716""",
    "Table 2": """
        -0.004007 0.000218  -0.019849 0.000714  -0.013528 0.000361
        -0.003695 0.000225  -0.020112 0.000705  -0.013742 0.000355
        -0.002233 0.000120  -0.012524 0.000308  -0.009446 0.000192
        -0.001984 0.000113  -0.011150 0.000289  -0.008294 0.000181
        -0.001100 0.000052  -0.005898 0.000110  -0.004860 0.000080
        -0.000831 0.000046  -0.006174 0.000111  -0.005070 0.000085""",
    "Table 3": """
        0.004148 0.000231  0.020230 0.000765  0.013400 0.000364
        0.003837 0.000238  0.019766 0.000723  0.013079 0.000344
        0.002307 0.000127  0.012366 0.000336  0.009129 0.000203
        0.002051 0.000118  0.013613 0.000378  0.010162 0.000229
        0.001127 0.000054  0.006168 0.000106  0.005372 0.000095
        0.000852 0.000047  0.006212 0.000110  0.005064 0.000084""",
}


def _equation_3_5(n: int) -> float:
    log_cdf = np.log(special.gammainc(2, _FAILURES))
    shape, rate = len(_FAILURES) + _PRIOR.shape, _PRIOR.rate - log_cdf.sum()
    j = np.arange(n - len(_FAILURES) + 1)
    weights, base = (-1.0) ** j * special.binom(j[-1], j), 1 - j * log_cdf[-1] / rate
    return float(shape / rate * (weights @ base ** -(shape + 1)) / (weights @ base**-shape))


def cells() -> Iterator[Cell]:
    """The posterior mean of the shape, from twelve failures among n units."""
    table = "no real data, so equation 3.5 on a worked example stands for the print"
    cause = "The formula is right, but its alternating sum cancels as more units are censored."
    for n in (12, 15, 32, 100):
        data = Lifetimes.from_test(_FAILURES, n=n)
        found = fit(data, "EG", {"alpha": _PRIOR}, {"lam": 1}, "quadrature", check=False).estimate(
            "alpha"
        )
        name = f"{len(_FAILURES)} failures of {n}"
        cell = judged(table, name, f"{_equation_3_5(n):.6f}", found, cause)
        yield cell if cell.verdict == "holds" else replace(cell, verdict="cancels")


def simulated_cells(replicates: int) -> Iterator[Cell]:
    """Tables 1 to 3."""
    cause = "Among 108 simulated figures, chance may put one or two this far off."
    for table, plan in STUDIES.items():
        rows = study(**plan, replicates=replicates).table.to_dict("records")
        printed = iter(_PRINTED[table].split())
        for index, scheme in enumerate(_SCHEMES):
            maximum, _, mean, linex = rows[4 * index : 4 * index + 4]
            for estimator, row in {"MLE": maximum, "posterior mean": mean, "LINEX": linex}.items():
                for statistic, word in (("bias", "bias"), ("mse", "MSE")):
                    name = f"{scheme.r} failures of {scheme.n}, {estimator}, {word}"
                    yield simulated(table, name, next(printed), row, statistic, cause)
