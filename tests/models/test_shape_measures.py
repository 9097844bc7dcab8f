"""Skewness, kurtosis, entropy, the restricted mean, and a family from its printed cdf."""

import warnings

import mpmath as mp
import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import integrate, stats

import lifezoo as lz

PEERS = [
    ("weibull", {"k": 0.6, "scale": 3e4}, stats.weibull_min(0.6, scale=3e4)),
    ("weibull", {"k": 40, "scale": 1e-3}, stats.weibull_min(40, scale=1e-3)),
    ("gamma", {"k": 2.5, "lam": 0.1}, stats.gamma(2.5, scale=10)),
    ("lognormal", {"mu": 1, "sigma": 1.2}, stats.lognorm(1.2, scale=np.e)),
    ("lomax", {"k": 6, "scale": 2}, stats.lomax(6, scale=2)),
    ("loglogistic", {"k": 5, "scale": 7}, stats.fisk(5, scale=7)),
]


@pytest.mark.parametrize(("family", "values", "peer"), PEERS)
def test_the_measures_are_scipys(family, values, peer):
    life, expected = lz.distribution(family, **values), [*peer.stats("sk"), peer.entropy()]
    assert [life.skew(), life.kurtosis(), life.entropy()] == pytest.approx(expected, rel=1e-6)
    asked = [lz.skewness(), lz.kurtosis(), lz.entropy()]
    assert [*map(life.estimate, asked)] == pytest.approx(expected, rel=1e-6)
    for upto in peer.ppf([1e-6, 0.3, 0.999]):
        area = integrate.quad(peer.sf, 0, upto, points=peer.ppf([1e-7]), epsrel=1e-10, epsabs=0)[0]
        assert life.estimate(lz.mean_life(upto=upto)) == pytest.approx(area, rel=1e-7)
    assert life.estimate(lz.mean_life(upto=1e9 * peer.mean())) == pytest.approx(peer.mean())


def test_a_heavy_tail_has_no_skewness_but_an_entropy():
    lives = lz.distribution("lomax", k=[0.5, 2.5, 3.5], scale=1)
    assert np.isnan(lives.skew()[0])
    assert (lives.skew()[1], lives.kurtosis()[2]) == (np.inf, np.inf)
    assert lives.entropy() == pytest.approx(stats.lomax([0.5, 2.5, 3.5]).entropy())


def test_a_cure_has_a_restricted_mean():
    life = lz.distribution("cured_exponential", fraction=0.3, lam=2)
    assert life.estimate(lz.mean_life(upto=5)) == pytest.approx(3.5 + 0.15 * -np.expm1(-10))


def test_the_posterior_mean_of_an_exponentials_entropy():
    """It is 1 − log lam, and lam is gamma(4, 100)."""
    fit = lz.fit(
        [10, 20, 30, 40], "exponential", {"lam": lz.priors.Jeffreys()}, method="quadrature"
    )
    assert fit.estimate(lz.entropy()) == pytest.approx(1 - float(mp.digamma(4)) + np.log(100))


PRINTED = {
    "kumaraswamy": lambda m, t, a, b, lam: 1 - (1 - (1 - m.exp(-lam * t)) ** a) ** b,
    "alpha_power": lambda m, t, a, b, lam: ((1 + a) ** (1 - m.exp(-((lam * t) ** b))) - 1) / a,
    "odds": lambda m, t, a, b, lam: (1 - m.exp(-lam * t)) ** b / (1 + a * m.exp(-lam * t)),
    "cosine": lambda m, t, a, b, lam: (
        1 - m.cos((mp.pi if m is mp else np.pi) / 2 * (1 - m.exp(-lam * t)) ** a) ** b
    ),
    "burr": lambda m, t, a, b, lam: 1 - (1 + (lam * t) ** a) ** -b,
}


@pytest.mark.parametrize("name", PRINTED)
def test_a_printed_cdf_is_right_in_the_tails_or_warned_of(name, recwarn):
    roles, values = {"a": "shape", "b": "shape", "lam": "rate"}, {"a": 1.7, "b": 0.6, "lam": 2.0}
    family = lz.define_family(name, roles, cdf=lambda t, **p: PRINTED[name](pt, t, **p))
    life = lz.distribution(family, **values)
    warnings.simplefilter("always")
    for t in (1e-40, 1e-9, 0.4, 30.0, 300.0):
        with mp.workdps(400):
            F = PRINTED[name](mp, mp.mpf(t), **{k: mp.mpf(v) for k, v in values.items()})
            exact = float(mp.log(-mp.log(1 - F)))
        recwarn.clear()
        if life.log_cumulative_hazard(t) != pytest.approx(exact, rel=1e-5):
            assert name in ("alpha_power", "cosine")
            assert [w.message.code for w in recwarn] == ["inexact_tail"]


def test_a_fit_warns_if_its_data_reach_where_a_printed_cdf_rounds():
    roles, fixed = {"a": "shape", "b": "shape", "lam": "rate"}, {"a": 1.7, "b": 1.0}
    family = lz.define_family("power", roles, cdf=lambda t, **p: PRINTED["alpha_power"](pt, t, **p))
    with pytest.warns(lz.LifezooWarning, match="loses its digits"):
        lz.fit([3e-13, 0.5, 1, 2], family, fixed=fixed, method="mle", check=False)


def test_a_printed_cdf_fits_times_that_span_many_decades():
    roles, fixed = {"a": "shape", "b": "shape", "lam": "rate"}, {"a": 1.7, "b": 1.0}
    family = lz.define_family("power", roles, cdf=lambda t, **p: PRINTED["alpha_power"](pt, t, **p))
    times = [1e-6, 0.5, 1, 2]

    def score(lam):  # of log(lam) - lam t + (1 - exp(-lam t)) log(1 + a)
        return sum(1 / lam - t + t * mp.exp(-lam * t) * mp.log(2.7) for t in times)

    fit = lz.fit(times, family, fixed=fixed, method="mle", check=False)
    assert fit.estimate("lam") == pytest.approx(float(mp.findroot(score, 1.5)), rel=1e-6)


@pytest.mark.parametrize("age", [1480, 1500])
def test_a_hazard_whose_survival_underflows_is_warned_of(age):
    """The hazard there is 0.5."""
    roles = {"theta": "shape", "lam": "rate"}
    family = lz.define_family(
        "half_logistic",
        roles,
        cdf=lambda t, theta, lam: ((1 - pt.exp(-lam * t)) / (1 + pt.exp(-lam * t))) ** theta,
    )
    with pytest.warns(lz.LifezooWarning, match="loses its digits"):
        lz.distribution(family, theta=2, lam=0.5).hazard(age)
