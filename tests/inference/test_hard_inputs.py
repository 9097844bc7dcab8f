"""Inputs that break other tools. The Weibull estimates are those of R's survreg."""

import warnings

import numpy as np
import pytest
from scipy import stats

import lifezoo as lz
from lifezoo.priors import Gamma

INF = np.inf
UNITS = np.array([1.2, 2.3, 3.1, 4.8, 6.0]), [1, 1, 1, 1, 0], [1, 1, 1, 1, 2]
TIGHT = lz.Lifetimes([231, 248, 255, 260], [1, 1, 1, 0], [1, 1, 1, 2])
INSPECTED = lz.Lifetimes.from_intervals([0, 5, 10], [5, 10, INF], [1, 3, 6])
LAST_FAILS = lz.Lifetimes([410, 620, 880, 950, 1200], [0, 0, 0, 0, 1])
NO_FAILURES = lz.Lifetimes([500, 800], [0, 0], [4, 2])

every_family = pytest.mark.parametrize("name", lz.families())


def in_unit(factor):
    return lz.Lifetimes(UNITS[0] * factor, *UNITS[1:])


def attempt(data, family, **options):
    """The fit, or the refusal."""
    with warnings.catch_warnings(action="ignore", category=lz.LifezooWarning):
        try:
            return lz.fit(data, family, **options)
        except lz.NoEstimateError as refusal:
            return refusal


@pytest.mark.parametrize("factor", [1e-12, 1e-6, 1, 3600, 1e12])
def test_any_time_unit(factor):
    fit = lz.fit(in_unit(factor), "weibull", method="mle")
    assert fit.estimate("k") == pytest.approx(1.555268, abs=5e-7)
    assert fit.estimate("scale") / factor == pytest.approx(5.3757614, abs=5e-8)


@pytest.mark.parametrize("name", [name for name in lz.families() if name != "lindley"])
def test_every_family_gives_one_answer_in_any_unit(name):
    data = lz.datasets.load("air_conditioning")
    base = attempt(data, name, method="mle")
    for factor in (1e-12, 1e12):
        scaled = attempt(data.time * factor, name, method="mle")
        assert type(scaled) is type(base)
        if isinstance(base, lz.Fit):
            found = np.array(scaled.interval(lz.life(0.1))) / factor
            assert found == pytest.approx(base.interval(lz.life(0.1)), rel=1e-5)


@pytest.mark.parametrize("name", ["air_conditioning", "software_failures"])
def test_rounding_makes_no_peak_on_a_ridge_in_any_unit(name):
    # As alpha and sigma vanish, this family becomes a power law that ends at the last failure.
    for factor in np.logspace(-12, 12, 61):
        with pytest.raises(lz.NoEstimateError, match="alpha → 0 and sigma → 0"):
            lz.fit(lz.datasets.load(name).time * factor, "exponentiated_lognormal", method="mle")


def test_default_priors_follow_the_unit():
    base = lz.fit(in_unit(1), "weibull", seed=1).summary(["k", lz.life(0.1)])
    for factor in (1e-12, 1e12):
        scaled = lz.fit(in_unit(factor), "weibull", seed=1).summary(["k", lz.life(0.1)])
        scaled.loc["B10 life", ["estimate", "mcse"]] /= factor
        assert (abs(scaled.estimate - base.estimate) < 4 * np.hypot(scaled.mcse, base.mcse)).all()


def test_tight_and_far_from_zero():
    fit = lz.fit(TIGHT, "weibull", method="mle")
    assert [fit.estimate("k"), fit.estimate("scale")] == pytest.approx([20.614686, 260.55571], 5e-8)
    sampled = lz.fit(TIGHT, "weibull", seed=1)
    assert not sampled.diagnostics.faults()
    lower, upper = sampled.interval("k")
    assert lower < 20.6 < upper


def test_inspections_only():
    fit = lz.fit(INSPECTED, "weibull", method="mle")
    found = [fit.estimate("k"), fit.estimate("scale"), fit.log_likelihood]
    assert found == pytest.approx([2.2774966, 13.43047, -8.9794572], rel=4e-7)


@every_family
def test_the_only_failure_is_the_last_time(name):
    result = attempt(LAST_FAILS, name, method="mle")
    if len(lz.family(name).parameters) == 1:
        assert [warning.code for warning in result.warnings] == ["few_failures"]
    else:
        assert "no finite maximum" in str(result)


def test_the_prior_decides_the_shape_when_the_only_failure_is_last():
    fit = attempt(LAST_FAILS, "weibull", seed=1)
    assert not fit.diagnostics.faults()
    assert any("The prior decides k (shape)" in warning.message for warning in fit.warnings)


@every_family
def test_no_failures_and_no_prior(name):
    with pytest.raises(lz.NoEstimateError, match="No unit failed"):
        lz.fit(NO_FAILURES, name, method="mle")
    if len(lz.family(name).parameters) > 1:  # with one, the shape is known
        with pytest.raises(lz.NoEstimateError, match="Supply your own prior for"):
            lz.fit(NO_FAILURES, name)


def test_no_failures_with_a_prior_gives_a_one_sided_bound():
    fit = attempt(NO_FAILURES, "exponential", priors={"lam": Gamma(1, 1000)}, seed=1)
    assert fit.warnings[0].code == "no_failures"
    bound, end = fit.interval(lz.reliability(100), kind="lower")
    mass = stats.gamma(1, scale=1 / 4600).cdf(-np.log(bound) / 100)
    assert abs(mass - 0.95) < 4 * np.sqrt(0.05 * 0.95 / fit.diagnostics.ess_tail)
    assert end == 1


def test_a_failure_at_zero():
    with pytest.raises(lz.DataError, match=r"row 1 .*time zero.*Left-censor it"):
        lz.fit(lz.Lifetimes([0, 14, 33, 61, 90], [1, 1, 1, 1, 0]), "weibull")


@every_family
def test_a_suspension_at_zero_adds_nothing(name):
    with_it, without = (
        attempt(data, name, method="mle")
        for data in (lz.Lifetimes([0, 14, 33, 61], [0, 1, 1, 1]), [14, 33, 61])
    )
    if isinstance(without, lz.Fit):
        assert (with_it.log_likelihood, with_it.bic) == (without.log_likelihood, without.bic)
        assert with_it.data.n == 4
    else:
        assert str(with_it) == str(without)


@every_family
@pytest.mark.parametrize("data", [[7.0], [7.0] * 12], ids=["one value", "all equal"])
def test_nothing_to_fit_is_warned_or_refused(name, data):
    result = attempt(data, name, method="mle")
    if len(lz.family(name).parameters) == 1:
        assert result.warnings[0].code in ("few_failures", "no_spread")
    else:
        assert "maximum" in str(result)


@pytest.mark.parametrize("data", [[7.0], [7.0] * 4, [7.0] * 40])
def test_nothing_to_sample_is_warned_or_refused(data):
    result = attempt(data, "weibull", seed=1)
    if isinstance(result, lz.Fit):
        assert result.warnings[0].code in ("few_failures", "no_spread")
        assert "Warning" in repr(result)
    else:
        assert "no spread" in str(result)
