"""The priors' densities, and the ways of stating them."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import lifezoo as lz
from lifezoo.models.priors.base import add_to_model, log_density
from lifezoo.priors import Beta, Gamma, Hartigan, Jeffreys, LogNormal, Normal, Uniform

PEERS = {
    Gamma: lambda p: stats.gamma(p.shape, scale=1 / p.rate),
    Beta: lambda p: stats.beta(p.a, p.b),
    Uniform: lambda p: stats.uniform(p.lower, p.upper - p.lower),
    Normal: lambda p: stats.norm(p.mu, p.sigma),
    LogNormal: lambda p: stats.lognorm(p.sigma, scale=np.exp(p.mu)),
}
X = 0.6


@pytest.mark.parametrize(
    ("prior", "density"),
    [
        (Gamma(2, 4), 16 * X * np.exp(-4 * X)),
        (Gamma(1e-4, 1e-4), stats.gamma(1e-4, scale=1e4).pdf(X)),
        (Gamma(1, 2).truncated(lower=0.5), 2 * np.exp(-2 * (X - 0.5))),
        (Beta(2, 3), 12 * X * (1 - X) ** 2),
        (Uniform(0.5, 2.5), 0.5),
        (Normal(0, 0.1, lower=0.5, upper=2), stats.truncnorm(5, 20, scale=0.1).pdf(X)),
        (LogNormal(1, 2), stats.lognorm(2, scale=np.e).pdf(X)),
        (Jeffreys(lower=0.1, upper=10), 1 / (X * np.log(100))),
        (Hartigan(lower=0.5), 0.5 / X**3),
        (Gamma(0, 0), 1 / X),
        (Jeffreys(2), X**-4),
        (Hartigan(), X**-3),
    ],
)
def test_density_in_numpy_and_in_pymc(prior, density):
    assert log_density(prior, X) == pytest.approx(np.log(density), rel=1e-9)
    with pm.Model():
        rv = add_to_model(prior, "x", X)
    assert pm.logp(rv, X).eval(mode="FAST_COMPILE") == pytest.approx(np.log(density), rel=1e-7)


def test_which_priors_are_proper():
    improper = [Gamma(0, 0), Gamma(0, 1), Gamma(1, 0), Jeffreys(), Hartigan(), Uniform(0, np.inf)]
    improper += [Jeffreys(lower=1), Hartigan(upper=1)]
    proper = [Gamma(0, 1, lower=1), Gamma(1, 0, upper=1), Jeffreys(1, lower=1), Uniform(0, 1)]
    assert not any(prior.proper for prior in improper)
    assert all(prior.proper for prior in proper)


@pytest.mark.parametrize("kind", PEERS)
def test_stated_by_moments(kind):
    assert PEERS[kind](kind.from_moments(0.3, 0.01)).stats() == pytest.approx((0.3, 0.01))


@pytest.mark.parametrize("kind", PEERS)
@pytest.mark.parametrize("ends", [(0.2, 0.7), (1e-6, 0.5), (0.499, 0.501), (0.9, 0.999)])
def test_stated_by_an_interval(kind, ends):
    assert PEERS[kind](kind.from_interval(*ends, prob=0.9)).interval(0.9) == pytest.approx(ends)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Gamma(-1, 1), "zero or more"),
        (lambda: Gamma("2", 1), "must be a number"),
        (lambda: Gamma(np.inf, 1), "must be finite"),
        (lambda: Normal(0, 0), "positive sigma"),
        (lambda: Beta(0, 1), "positive a and b"),
        (lambda: Uniform(2, 1), "lower below upper"),
        (lambda: Beta(1, 1).truncated(2, 3), "overlap its support"),
        (lambda: Beta.from_moments(0.5, 0.3), "variance below"),
        (lambda: Gamma.from_interval(-1, 2), "0 < lower < upper"),
        (lambda: LogNormal.from_interval(1, 2, prob=95), "between 0 and 1"),
    ],
)
def test_refusals(make, cause):
    with pytest.raises(lz.LifezooError, match=cause):
        make()
