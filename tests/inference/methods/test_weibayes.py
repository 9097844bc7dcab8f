"""Bounds from units of which none failed."""

import numpy as np
import pytest
from scipy import optimize, stats

import lifezoo as lz
from cases import quietly

TIMES = np.array([500.0, 800, 900, 1200, 1500])
RUNNING = lz.Lifetimes(TIMES, event=False)


@pytest.mark.parametrize("method", ["nuts", "quadrature", "lindley"])
@pytest.mark.parametrize(("k", "prob"), [(2, 0.95), (0.5, 0.9), (40, 0.632)])
def test_the_weibayes_bound(method, k, prob):
    fit = quietly(RUNNING, "weibull", fixed={"k": k}, method=method)
    scale = ((TIMES**k).sum() / -np.log1p(-prob)) ** (1 / k)
    assert (fit.method, fit.priors, [w.code for w in fit.warnings]) == (
        "weibayes",
        {},
        ["no_failures"],
    )
    assert fit.interval("scale", prob, "lower") == pytest.approx((scale, np.inf))
    assert fit.interval("scale", prob, "upper") == (0, np.inf)
    assert fit.interval(lz.reliability(1400), prob) == pytest.approx(
        (np.exp(-((1400 / scale) ** k)), 1)
    )
    assert fit.interval(lz.hazard(1400), prob) == pytest.approx((0, k / 1400 * (1400 / scale) ** k))
    assert fit.interval("k") == (k, k)


def test_counts_and_late_entry_under_the_exponential():
    data = lz.Lifetimes([100, 300], event=False, count=[4, 2], entry=[0, 50])
    expected = stats.chi2(2).ppf(0.95) / (2 * 900)
    assert quietly(data, "exponential").interval("lam") == pytest.approx((0, expected))


@pytest.mark.parametrize(
    ("family", "fixed", "law"),
    [("lognormal", {"sigma": 0.7}, stats.lognorm), ("gamma", {"k": 3}, stats.gamma)],
)
def test_any_family_of_known_shape(family, fixed, law):
    scale = optimize.brentq(
        lambda scale: law(*fixed.values(), scale=scale).sf(TIMES).prod() - 0.05, 10, 1e5
    )
    found = quietly(RUNNING, family, fixed=fixed).interval(lz.life(0.1))
    assert found == pytest.approx((law(*fixed.values(), scale=scale).ppf(0.1), np.inf))


def test_it_is_saved_and_drawn(tmp_path):
    fit = quietly(RUNNING, "weibull", fixed={"k": 2})
    fit.save(tmp_path / "fit.nc")
    with pytest.warns(lz.LifezooWarning, match="No unit failed"):
        assert lz.load(tmp_path / "fit.nc").interval("scale")[0] == pytest.approx(1341.4, abs=0.05)
    times, drawn = lz.plots.survival(fit).lines[0].get_data()
    assert drawn == pytest.approx(np.exp(-((times / 1341.4) ** 2)), abs=1e-4)


def test_what_it_cannot_give_is_refused():
    fit = quietly(RUNNING, "weibull", fixed={"k": 2})
    with pytest.raises(lz.NoEstimateError, match="bound and no estimate"):
        fit.estimate("scale")
    with pytest.raises(lz.NoEstimateError, match="prior for scale"):
        fit.forecast(100)
    with pytest.raises(lz.NoEstimateError, match="does not move one way"):
        fit.interval(lambda scale: (scale - 2000) ** 2)
    with pytest.raises(lz.NoEstimateError, match="Or fix k"):
        lz.fit(RUNNING, "weibull")
    with pytest.raises(lz.NoEstimateError, match="Supply your own prior for k"):
        lz.fit(RUNNING, "weibull", fixed={"scale": 1000})
