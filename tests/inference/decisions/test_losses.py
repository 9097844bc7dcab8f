"""Every loss, for every quantity and method, and the expectations that do not exist."""

import warnings

import numpy as np
import pytest
from scipy import optimize, special, stats

import lifezoo as lz
from cases import codes, quietly
from lifezoo.losses import (
    AbsoluteError,
    Entropy,
    GeneralEntropy,
    Linex,
    SquaredError,
    SquaredLog,
    WeightedQuadratic,
)
from lifezoo.priors import Gamma, Jeffreys, LogNormal, Uniform
from oracles import PlainGrid, weibull_log_likelihood

AIR, BEARINGS, FANS, SOFTWARE = map(lz.datasets.load, lz.datasets.names()[:4])

FORMULAS = {
    SquaredError(): lambda d, x: (d - x) ** 2,
    Linex(1.5): lambda d, x: np.exp(1.5 * (d - x)) - 1.5 * (d - x) - 1,
    Linex(-0.5): lambda d, x: np.exp(-0.5 * (d - x)) + 0.5 * (d - x) - 1,
    WeightedQuadratic(): lambda d, x: ((x - d) / x) ** 2,
    SquaredLog(): lambda d, x: np.log(d / x) ** 2,
    GeneralEntropy(-0.7): lambda d, x: (d / x) ** -0.7 + 0.7 * np.log(d / x) - 1,
    Entropy(): lambda d, x: d / x - np.log(d / x) - 1,
    AbsoluteError(): lambda d, x: abs(d - x),
}
QUANTITIES = {
    "k": lambda k, scale: k,
    lz.reliability(3): lambda k, scale: np.exp(-((3 / scale) ** k)),
    lz.hazard(3): lambda k, scale: k / 3 * (3 / scale) ** k,
    lz.cumulative_hazard(3): lambda k, scale: (3 / scale) ** k,
    lz.life(0.1): lambda k, scale: scale * (-np.log(0.9)) ** (1 / k),
    lz.mean_life(): lambda k, scale: scale * special.gamma(1 + 1 / k),
    (lambda k, scale: scale / k): lambda k, scale: scale / k,
}
# The bounds hold no mass to speak of, and keep every expectation finite.
DATA = lz.Lifetimes(np.minimum(SOFTWARE.time, 8), SOFTWARE.time < 8, np.full(16, 10))
PRIORS = {"k": Gamma(2, 1, lower=0.6), "scale": Gamma(2, 0.3, upper=12)}


@pytest.fixture(scope="module")
def grid():
    def log_density(k, scale):
        return weibull_log_likelihood(DATA, k, scale) + np.log(k * scale) - k - 0.3 * scale

    axes = {"k": np.linspace(-0.3, 1.1, 601), "scale": np.linspace(1.2, 2.3, 603)}
    return PlainGrid(log_density, **axes)


@pytest.fixture(scope="module", params=["quadrature", "nuts", "lindley", "tierney_kadane"])
def fitted(request):
    return lz.fit(DATA, "weibull", PRIORS, method=request.param, seed=1)


@pytest.mark.parametrize("loss", FORMULAS, ids=repr)
def test_each_estimate_minimises_its_expected_loss(grid, fitted, loss):
    local = fitted.method in ("lindley", "tierney_kadane")
    if local and loss == AbsoluteError():
        with pytest.raises(lz.LifezooError, match=r"no median.*quadrature or nuts"):
            fitted.estimate("k", loss)
        return
    kept = grid.weights > 1e-18
    weights = grid.weights[kept]
    for quantity, function in QUANTITIES.items():
        x = function(**grid.values)[kept]
        sd = np.sqrt(weights @ (x - weights @ x) ** 2)
        best = optimize.minimize_scalar(
            lambda d, x=x: weights @ FORMULAS[loss](d, x),
            bounds=weights @ x + np.array([-sd, sd]),
            options={"xatol": 1e-10},
        )
        estimate = fitted.estimate(quantity, loss)
        with warnings.catch_warnings(record=True, action="always") as doubts:
            risk = fitted.risk(quantity, loss)
        assert local or not doubts
        if fitted.method == "nuts":
            assert abs(estimate - best.x) < 4.5 * fitted.numerical_error(quantity, loss) < 0.2 * sd
            assert risk == pytest.approx(best.fun, rel=4.5 * np.sqrt(2 / 1000))
        elif local:  # the estimate is right to order 1/n, and its risk only to leading order
            assert abs(estimate - best.x) < 0.02 * sd
            miss = abs(risk / best.fun - 1)  # the rough check draws its line at about 5%
            assert miss > 0.04 if doubts else miss < 0.06
            assert 0.8 < risk / best.fun < 1.25
        elif loss == AbsoluteError():  # the grid's own median is good only to its step
            assert abs(estimate - best.x) < 0.02 * sd
            assert risk == pytest.approx(best.fun, rel=2e-4)
        else:
            assert (estimate, risk) == pytest.approx((best.x, best.fun), rel=1e-6, abs=0)


@pytest.mark.parametrize("loss", FORMULAS, ids=repr)
def test_a_loss_can_be_evaluated(loss):
    truths = np.array([0.5, 2.0, 3.0])
    np.testing.assert_allclose(loss(2.0, truths), FORMULAS[loss](2.0, truths), atol=1e-15)


def test_a_tiny_risk_keeps_its_digits():
    result = quietly(AIR, "exponential", {"lam": Gamma(1, 0)}, method="quadrature")
    assert result.risk("lam", Linex(1e-6)) == pytest.approx(31 / 1788**2 / 2e12, rel=1e-6, abs=0)


def test_a_summary_under_a_loss_has_the_risks():
    result = lz.fit(AIR, "exponential", {"lam": Jeffreys()}, method="quadrature")
    row = result.summary(loss=WeightedQuadratic()).loc["lam"]
    assert (row["estimate"], row["risk"]) == pytest.approx((28 / 1788, 1 / 29))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Linex(0), "not zero"),
        (lambda: GeneralEntropy(np.inf), "finite"),
        (lambda: Linex("2"), "must be a number"),
        (lambda: Entropy()(1, -1), "positive"),
        (lambda: lz.fit(AIR, "weibull", method="mle").estimate("k", Linex(1)), "no posterior"),
        (lambda: lz.fit(AIR, "weibull", method="mle").risk("k"), "quadrature or nuts"),
        (lambda: lz.fit(AIR, "weibull", method="lindley").estimate("k", Entropy), "lifezoo.losses"),
    ],
)
def test_bad_requests(make, cause):
    with pytest.raises(lz.LifezooError, match=cause):
        make()


BAYESIAN = ["quadrature", "nuts", "lindley", "tierney_kadane"]


@pytest.mark.parametrize("method", BAYESIAN)
@pytest.mark.parametrize(
    ("quantity", "loss"),
    [
        ("lam", Linex(-1788)),  # the posterior is gamma(30, 1788)
        ("lam", Linex(-2500)),
        (lz.mean_life(), Linex(-1e-4)),
        ("lam", GeneralEntropy(30)),
        (lz.reliability(2000), Entropy()),
        (lambda lam: lam - 0.015, SquaredLog()),
    ],
)
def test_an_expectation_that_does_not_exist_is_refused(method, quantity, loss):
    result = lz.fit(AIR, "exponential", {"lam": Gamma(0, 0)}, method=method, seed=1)
    with pytest.raises(lz.NoEstimateError):
        result.estimate(quantity, loss)


@pytest.mark.parametrize("gamma", [29.0, 29.9])
def test_a_moment_that_only_just_exists(gamma):
    result = lz.fit(AIR, "exponential", {"lam": Gamma(0, 0)}, method="quadrature")
    expected = np.exp((special.gammaln(30) - special.gammaln(30 - gamma)) / gamma) / 1788
    assert result.estimate("lam", GeneralEntropy(gamma)) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("method", BAYESIAN)
def test_a_mean_life_that_is_infinite_in_part_is_refused_unless_the_prior_excludes_it(method):
    result = quietly(BEARINGS, "loglogistic", method=method, seed=1)
    with pytest.raises(lz.NoEstimateError, match="infinite on part of the posterior"):
        result.estimate(lz.mean_life())
    assert "infinite on part" in result.summary().loc["mean life", "note"]
    if method == "quadrature":
        cut = lz.fit(BEARINGS, "loglogistic", {"k": LogNormal(0, 2, lower=1.01)}, method=method)
        assert 70 < cut.estimate(lz.mean_life()) < 85


def test_a_summary_shows_the_median_of_a_quantity_with_no_mean():
    result = quietly([3.0], "exponential", {"lam": Gamma(0, 0)}, method="quadrature")
    row = result.summary().loc["mean life"]
    assert row["estimate"] == pytest.approx(stats.invgamma(1, scale=3).median(), rel=1e-6)
    assert "infinite" in row["note"]
    assert "median is shown" in row["note"]


def test_an_interval_runs_to_infinity_where_the_quantity_often_does():
    result = lz.fit(AIR, "loglogistic", method="quadrature")
    assert result.interval("k", kind="lower")[0] < 1  # so over 5% of mean lives are infinite
    assert result.interval(lz.mean_life())[1] == np.inf


def test_a_divergence_beyond_a_deep_valley_is_left_out_and_said():
    """As k → 0, 1/B10 outgrows any posterior. A prior cut at k = 0.3 has the same finite part."""
    whole, cut = (
        lz.fit(BEARINGS, "weibull", {"k": LogNormal(0, 2, lower=lower)}, method="quadrature")
        for lower in (0, 0.3)
    )
    assert whole.estimate(lz.mean_life()) == pytest.approx(cut.estimate(lz.mean_life()), rel=1e-6)
    with pytest.warns(lz.LifezooWarning, match=r"Strictly.*k → 0"):
        found = whole.estimate(lz.life(0.1), Entropy())
    assert found == pytest.approx(cut.estimate(lz.life(0.1), Entropy()), rel=1e-6)
    assert (codes(whole), codes(cut)) == ({"divergent_tail"}, set())


def test_a_divergence_with_no_valley_to_speak_of_is_refused():
    with pytest.raises(lz.NoEstimateError, match="k → 0"):
        lz.fit(FANS, "weibull", method="quadrature").estimate(lz.mean_life())
    bounded = lz.fit(FANS, "weibull", {"k": Uniform(0.5, 3)}, method="quadrature")
    assert np.isfinite(bounded.estimate(lz.mean_life()))


def test_a_summary_says_why_a_risk_is_blank_or_in_doubt():
    row = lz.fit(FANS, "weibull", method="quadrature").summary(loss=Linex(1e-3)).loc["mean life"]
    assert np.isnan(row["risk"])
    assert "Its risk: The expected mean life is infinite" in row["note"]
    row = lz.fit(BEARINGS, "weibull", method="lindley").summary(loss=SquaredError()).loc["scale"]
    assert row["risk"] > 0
    assert "far from the exact" in row["note"]


def test_a_risk_exists_where_its_estimate_underflows():
    data, priors = lz.Lifetimes([10, 20], [0, 0]), {"lam": Gamma(0.001, 0.001)}
    risk = quietly(data, "exponential", priors, method="quadrature").risk("lam", SquaredLog())
    assert risk == pytest.approx(special.polygamma(1, 0.001), rel=1e-6)


@pytest.mark.parametrize(
    ("family", "lower", "peer"),
    [("weibull", 0.3, stats.weibull_min), ("loglogistic", 1.01, stats.fisk)],
)
def test_a_mean_life_under_a_cut_prior_against_scipy(family, lower, peer):
    def log_density(k, scale):
        log_prior = stats.lognorm(2).logpdf(k) + stats.lognorm(3, scale=60).logpdf(scale)
        return sum(peer.logpdf(t, k, scale=scale) for t in BEARINGS.time) + log_prior

    edges = np.linspace(np.log(lower), 2.5, 1501)
    grid = PlainGrid(log_density, k=(edges[1:] + edges[:-1]) / 2, scale=np.linspace(1, 8, 200))
    priors = {"k": LogNormal(0, 2, lower=lower), "scale": LogNormal(np.log(60), 3)}
    result = lz.fit(BEARINGS, family, priors, method="quadrature")
    expected = grid.mean(lambda k, scale: scale * peer.mean(k))
    assert result.estimate(lz.mean_life()) == pytest.approx(expected, rel=1e-6)
