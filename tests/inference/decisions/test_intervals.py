"""HPD intervals on the transformed scale."""

import arviz as az
import numpy as np
import pytest
from scipy import optimize, stats

import lifezoo as lz
from lifezoo.priors import Jeffreys

TIMES, FLAT = [10, 20, 30, 40], {"lam": Jeffreys()}  # so the rate is gamma(4, 100)


def shortest_in_logs(law, prob):
    def width(below):
        return np.log(law.ppf(below + prob) / law.ppf(below))

    best = optimize.minimize_scalar(width, bounds=(1e-9, 1 - prob), options={"xatol": 1e-12}).x
    return law.ppf([best, best + prob])


@pytest.mark.parametrize("prob", [0.5, 0.95])
def test_quadrature_against_the_gamma(prob):
    fit = lz.fit(TIMES, "exponential", FLAT, method="quadrature")
    rates = shortest_in_logs(stats.gamma(4, scale=0.01), prob)
    for quantity, expected in [
        ("lam", rates),
        (lz.life(0.1), -np.log(0.9) / rates[::-1]),
        (lz.reliability(25), np.exp(-25 * rates[::-1])),
    ]:
        assert fit.interval(quantity, prob, "transformed") == pytest.approx(expected, rel=1e-5)


def test_the_conjugate_posterior():
    fit = lz.fit(TIMES, "GE", {"alpha": Jeffreys()}, {"lam": 0.05}, "conjugate")
    rate = -np.log1p(-np.exp(-0.05 * np.array(TIMES))).sum()
    expected = shortest_in_logs(stats.gamma(4, scale=1 / rate), 0.95)
    assert fit.interval("alpha", kind="transformed") == pytest.approx(expected, rel=1e-6)


def test_draws_against_arviz():
    fit = lz.fit(TIMES, "exponential", FLAT, seed=1)
    rates = np.exp(az.hdi(np.log(fit.idata.posterior["lam"].to_numpy().ravel()), prob=0.95))
    found = fit.interval(lz.reliability(25), kind="transformed")
    assert found == pytest.approx(np.exp(-25 * rates[::-1]))
    assert fit.interval("lam") == fit.interval("lam", kind="hpd") != pytest.approx(rates)


@pytest.mark.parametrize("method", ["nuts", "quadrature"])
def test_an_endless_interval_keeps_its_lower_limit(method):
    times = stats.fisk(1.1).ppf((np.arange(20) + 0.5) / 20)  # the mean is infinite for k ≤ 1
    fit = lz.fit(times, "loglogistic", method=method, seed=1)
    lower, upper = fit.interval(lz.mean_life(), kind="transformed")
    assert (lower, upper) == pytest.approx(fit.interval(lz.mean_life(), 0.975, "lower"))
