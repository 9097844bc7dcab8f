"""Prediction against the exponential's and the lognormal's known forms, and against simulation."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import lifezoo as lz
from cases import quietly
from lifezoo.inference.integration import cross_check
from lifezoo.losses import AbsoluteError, Entropy, GeneralEntropy, Linex, SquaredLog
from lifezoo.priors import Gamma, Uniform

AIR, BEARINGS, FANS, SOFTWARE = map(lz.datasets.load, lz.datasets.names()[:4])


def close(expected):
    return pytest.approx(expected, rel=1e-6, abs=0)


@pytest.fixture(scope="module")
def exponential():
    """Its posterior is gamma(30, 1788)."""
    return lz.fit(AIR, "exponential", {"lam": Gamma(0, 0)}, method="quadrature")


@pytest.mark.parametrize(("m", "age"), [(1, 0), (1, 70), (6, 0), (6, 1e5)])
def test_an_exponentials_first_failure_is_a_lomax_at_any_age(exponential, m, age):
    found, peer = exponential.predictive(1, m, age), stats.lomax(30, scale=1788 / m)
    y = np.array([-1, 0, 1e-9, 3, 60, 400, np.inf])
    for name in ("pdf", "cdf", "sf"):
        assert getattr(found, name)(y) == close(getattr(peer, name)(y))
    q = np.array([0, 1e-9, 0.3, 0.99, 1])
    assert (found.ppf(q), found.isf(q)) == (close(peer.ppf(q)), close(peer.isf(q)))
    assert found.interval(0.9) == close((0, peer.ppf(0.9)))
    assert found.interval(0.9, "equal_tail") == close(peer.interval(0.9))
    assert found.interval(0.9, "lower") == close((peer.ppf(0.1), np.inf))
    assert (found.estimate(), found.risk()) == close((peer.mean(), peer.var()))
    assert found.estimate(AbsoluteError()) == close(peer.median())
    assert found.risk(AbsoluteError()) == close(
        2 * peer.expect(lambda y: y, lb=peer.median()) - peer.mean()
    )
    log_mean = np.log(1788 / m) + special.digamma(1) - special.digamma(30)
    assert found.estimate(SquaredLog()) == close(np.exp(log_mean))
    root = special.gamma(0.5) * special.poch(30, 0.5) / np.sqrt(1788 / m)
    assert found.estimate(GeneralEntropy(0.5)) == close(root**-2)
    assert found.estimate(Linex(0.1)) == close(-np.log(peer.expect(lambda y: np.exp(-y / 10))) * 10)


def test_the_kth_of_m_exponential_failures(exponential):
    """It is a sum of spacings with rates m·lam, (m − 1)·lam and so on."""
    found, rates = exponential.predictive(3, 7), np.array([7, 6, 5])
    parts = [np.prod([r / (r - own) for r in rates if r != own]) for own in rates]
    assert found.sf(40) == close(parts @ (1 + rates * 40 / 1788) ** -30)
    assert found.estimate() == close(1788 / 29 * (1 / rates).sum())
    lower, upper = found.interval(0.8)
    assert found.pdf(lower) == close(found.pdf(upper))
    assert integrate.tanhsinh(found.pdf, lower, upper).integral == close(0.8)
    assert found.pdf(0) == 0
    assert found.estimate(GeneralEntropy(2.5)) > 0
    with pytest.raises(lz.NoEstimateError, match="near zero"):
        found.estimate(GeneralEntropy(3))


def test_the_lognormals_next_life_is_a_log_t():
    priors = {"mu": Uniform(-np.inf, np.inf), "sigma": Gamma(0, 0)}
    found = lz.fit(BEARINGS, "lognormal", priors, method="quadrature").predictive()
    logs = np.log(BEARINGS.time)
    peer = stats.t(22, logs.mean(), logs.std(ddof=1) * np.sqrt(1 + 1 / 23))
    y = np.array([0.1, 20, 70, 1e4])
    assert (found.pdf(y), found.sf(y)) == (
        close(peer.pdf(np.log(y)) / y),
        close(peer.sf(np.log(y))),
    )
    assert found.interval(0.99, "equal_tail") == close(np.exp(peer.interval(0.99)))
    assert found.estimate(SquaredLog()) == close(np.exp(peer.mean()))
    assert found.risk(SquaredLog()) == close(peer.var())
    within = peer.expect(np.exp, lb=np.log(20), ub=np.log(900), conditional=True)
    assert found.estimate(lower=20, upper=900) == close(within)


@pytest.mark.parametrize("method", ["quadrature", "nuts"])
@pytest.mark.parametrize(("k", "m", "age"), [(1, 1, 0), (2, 5, 0), (1, 1, 60), (3, 4, 60)])
def test_weibull_predictions_against_simulation(method, k, m, age):
    result = lz.fit(BEARINGS, "weibull", method=method, seed=1, draws=5000)
    shape, scale = (result.idata.posterior[n].to_numpy().reshape(-1, 1) for n in ("k", "scale"))
    added = np.random.default_rng(1).exponential(size=(len(shape), m))
    lives = scale * ((age / scale) ** shape + added) ** (1 / shape) - age
    y, found = np.sort(lives, axis=1)[:, k - 1], result.predictive(k, m, age)
    lower, upper = found.interval(0.8)
    for sample, expected in [
        ((y > lower) & (y < upper), 0.8),
        (y > 30, found.sf(30)),
        (y, found.estimate()),
        (np.log(y), np.log(found.estimate(SquaredLog()))),
        (Linex(0.02)(found.estimate(Linex(0.02)), y), found.risk(Linex(0.02))),
    ]:
        assert abs(sample.mean() - expected) < 4 * stats.sem(sample)


@pytest.mark.parametrize("method", ["quadrature", "nuts"])
@pytest.mark.parametrize(
    ("data", "age", "loss", "remedy"),
    [
        (BEARINGS, 0, GeneralEntropy(0.01), "lower="),
        (BEARINGS, 50, Entropy(), "lower="),
        (BEARINGS, 0, Linex(-1e-4), "upper="),
        (FANS, 4000, None, "upper="),
    ],
)
def test_an_infinite_predictive_moment_is_refused(method, data, age, loss, remedy):
    found = lz.fit(data, "weibull", method=method, seed=1).predictive(age=age)
    with pytest.raises(lz.NoEstimateError, match=f"infinite.*{remedy}"):
        found.estimate(loss)


def test_a_negative_linex_exists_where_the_priors_bound_the_tail():
    result = quietly(AIR, "exponential", {"lam": Gamma(0, 0, lower=0.01)}, method="quadrature")
    peer = stats.gamma(30, scale=1 / 1788)
    expected = peer.expect(lambda lam: lam / (lam - 0.005), lb=0.01, ub=0.1, conditional=True)
    assert result.predictive().estimate(Linex(-0.005)) == close(np.log(expected) / 0.005)
    with pytest.raises(lz.NoEstimateError):
        result.predictive().estimate(Linex(-0.011))


def test_a_tail_beyond_the_draws_warns():
    with pytest.warns(lz.LifezooWarning, match="few draws decide a tail"):
        lz.fit(BEARINGS, "weibull", seed=1).predictive().isf(1e-8)


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda fit: fit.predictive(k=3, m=2), "no failure number"),
        (lambda fit: fit.predictive(k=0), "whole number"),
        (lambda fit: fit.predictive(age=-1), "not negative"),
        (lambda fit: fit.predictive().ppf(1.5), "between 0 and 1"),
        (lambda fit: fit.predictive().sf(np.nan), "NaN"),
        (lambda fit: fit.predictive().interval(kind="wald"), "Unknown kind"),
        (lambda fit: fit.predictive().estimate(lower=5, upper=2), "lower < upper"),
    ],
)
def test_bad_requests(exponential, ask, cause):
    with pytest.raises(lz.LifezooError, match=cause):
        ask(exponential)


def test_a_tail_whose_mass_lies_wholly_outside_the_posterior():
    found = quietly([1.0], "exponential", {"lam": Gamma(0.5, 1)}, method="quadrature").predictive()
    tails = np.array([1e-12, 1e-13, 1e-14])
    assert found.isf(tails) == close(stats.lomax(1.5, scale=2).isf(tails))


@pytest.mark.parametrize("m", [100, 10_000])
def test_the_last_of_many_failures(m):
    result = lz.fit([1, 2, 3], "exponential", {"lam": Gamma(0.5, 1)}, method="quadrature")
    assert result.predictive(m, m).estimate() == close(7 / 2.5 * (1 / np.arange(1, m + 1)).sum())


def test_a_cut_off_beyond_all_probability_is_refused():
    found = lz.fit(BEARINGS, "weibull", fixed={"k": 3}, method="quadrature").predictive()
    with pytest.raises(lz.NoEstimateError, match="no probability between these cut-offs"):
        found.estimate(SquaredLog(), lower=1e300)


@pytest.fixture(scope="module")
def sampled():
    """Its posterior is gamma(4, 167), so that the next life is Lomax."""
    return lz.fit([12, 30, 45, 80], "exponential", {"lam": Gamma(0, 0)}, seed=1)


@pytest.mark.parametrize(
    ("name", "at"), [("sf", 20000), ("pdf", 20000), ("sf", 1e9), ("isf", 1e-9), ("ppf", 1 - 1e-7)]
)
def test_a_tail_beyond_the_draws_comes_with_a_warning(sampled, name, at):
    with pytest.warns(lz.LifezooWarning, match="Use method quadrature"):
        found = getattr(sampled.predictive(), name)(at)
    assert found < 0.9 * getattr(stats.lomax(4, scale=167), name)(at)


def test_such_a_tail_with_no_quadrature_to_ask(monkeypatch):
    monkeypatch.setattr(cross_check, "is_affordable", lambda posterior: False)
    life = lz.fit([12, 30, 45, 80], "exponential", seed=1).predictive()
    assert life.sf(200) > life.sf(300)
    with pytest.warns(lz.LifezooWarning, match="far tail of the .* at 2e.04"):
        life.sf(20000)


def test_tails_within_reach_of_the_draws_come_with_none(sampled):
    life, exact = sampled.predictive(), stats.lomax(4, scale=167)
    for time in (1e-6, 1, 100, 400):
        # The standard error of a mean of exp(−lam·t), from that function's first two moments.
        error = np.sqrt((exact.sf(2 * time) - exact.sf(time) ** 2) / sampled.diagnostics.ess_tail)
        assert abs(life.sf(time) - exact.sf(time)) < 4 * error + 1e-8
        assert life.cdf(time) == pytest.approx(1 - life.sf(time))
    assert life.interval(0.99, "equal_tail")[1] > life.interval(0.95)[1]
