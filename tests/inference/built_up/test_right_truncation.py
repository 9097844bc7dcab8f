"""Units that are in the data only because they failed by a limit."""

from pathlib import Path

import numpy as np
import pymc as pm
import pytest
from built_up import grid_means, maximum, weibull
from scipy import stats

import lifezoo as lz
from cases import codes, quietly
from lifezoo.common.errors import collected_warnings
from lifezoo.inference.goodness.nonparametric import survival_steps
from lifezoo.priors import LogNormal

SIMULATED = lz.read(Path(__file__).parent / "inputs" / "rtrunc_simulated.csv", limit="limit")
MIXED = lz.Lifetimes.from_intervals(
    [0.6, 1.1, 0, 0.8, 1.5, 2.2, 1.9, 0.4],
    [0.6, 1.1, 0.5, 1.7, 2.8, np.inf, 1.9, 0.4],
    [2, 3, 1, 2, 3, 2, 1, 2],
    [0, 0.3, 0, 0.2, 0, 0.5, 0, 0],
    limit=[2, 3, 1, 4, 2.8, np.inf, np.inf, 0.4],
)


def by_row(data, k, scale):
    life = weibull(k, scale)
    between = life.sf(data.lower) - life.sf(data.upper)
    with np.errstate(all="ignore"):
        known = np.where(data.lower == data.upper, life.pdf(data.lower), between)
        return data.count * np.log(known / (life.cdf(data.limit) - life.cdf(data.entry)))


def test_the_maximum_is_rs():
    fit = lz.fit(SIMULATED, "weibull", method="mle")
    assert fit.log_likelihood == pytest.approx(-1125.200557, abs=1e-6)
    assert [fit.estimate("k"), fit.estimate("scale")] == pytest.approx(
        [1.8454543, 21.291963], rel=1e-5
    )
    assert fit.interval(lz.life(0.1)) == pytest.approx((5.4435249, 7.2674865), rel=1e-4)
    assert fit.interval(lz.life(0.1), kind="profile") == pytest.approx((5.4493, 7.39289), rel=1e-4)


def test_every_kind_of_row_in_every_method(tmp_path):
    values, height = maximum(lambda v: by_row(MIXED, *v).sum(), [1.5, 2])
    assert quietly(MIXED, "weibull", method="mle").log_likelihood == pytest.approx(height, abs=1e-7)
    with pm.Model():
        observed = lz.observe("life", "weibull", MIXED, k=values[0], scale=values[1])
    np.testing.assert_allclose(pm.logp(observed, MIXED.time).eval(), by_row(MIXED, *values))
    draws = pm.draw(observed, 300, random_seed=1)
    assert ((draws > MIXED.entry) & (draws <= MIXED.limit)).all()

    prior, axis = stats.lognorm(0.25, scale=np.exp(0.5)), np.linspace(0.3, 6, 200)
    expected = grid_means(
        lambda v: by_row(MIXED, *v).sum(-1) + prior.logpdf(v).sum(0)[:, 0], [axis] * 2
    )
    priors = dict.fromkeys(("k", "scale"), LogNormal(0.5, 0.25))
    for method, error in (("quadrature", 1e-5), ("tierney_kadane", 0.01), ("nuts", None)):
        quietly(MIXED, "weibull", priors, method=method, seed=1).save(tmp_path / "fit.nc")
        with collected_warnings():
            fit = lz.load(tmp_path / "fit.nc")
        assert fit.estimate("scale") == pytest.approx(
            expected[1], abs=error or 4 * fit.numerical_error("scale")
        )
    with pytest.raises(lz.LifezooError, match="or a limit"):
        lz.fit(SIMULATED, "GE", fixed={"lam": 0.1}, method="conjugate")


def test_a_density_that_only_rises_has_no_maximum():
    t = np.sqrt((np.arange(60) + 0.8) / 60)
    data = lz.Lifetimes(np.r_[t, [0.99] * 3], limit=1)
    with pytest.raises(lz.NoEstimateError, match="scale → infinity"):
        lz.fit(data, "weibull", method="mle")
    assert "prior_dominates" in codes(quietly(data, "weibull", seed=1))


def test_the_datas_own_curve_is_lynden_bells():
    steps, t = survival_steps(SIMULATED), SIMULATED.time
    at_risk = [((t <= x) & (SIMULATED.limit >= x)).sum() for x in steps.end]
    kept = 1 - np.array([(t == x).sum() for x in steps.end]) / at_risk
    np.testing.assert_allclose(1 - steps.survival[:-1], np.cumprod(kept[:0:-1])[::-1], atol=1e-5)


def test_the_test_of_fit_keeps_its_level():
    chances = []
    for seed in range(60):
        generator = np.random.default_rng(seed)
        t, limit = generator.weibull(2, 150), generator.uniform(0.5, 2.5, 150)
        fit = quietly(lz.Lifetimes(t[t < limit], limit=limit[t < limit]), "weibull", method="mle")
        chances.append(fit.goodness_of_fit().p_value)
    assert stats.kstest(chances, "uniform").pvalue > 0.01


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"limit": [3, 1.5]}, "row 2.*before the failure"),
        ({"limit": 5, "event": [1, 0]}, "row 2.*still running"),
        ({"limit": [3, np.nan]}, "limit is missing"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(lz.DataError, match=cause):
        lz.Lifetimes([1, 2], **options)
