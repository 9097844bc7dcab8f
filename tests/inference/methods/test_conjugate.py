"""The closed forms against SciPy's gamma, quadrature and simulation."""

import mpmath as mp
import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import special, stats

import lifezoo as lz
from cases import quietly
from lifezoo.losses import (
    AbsoluteError,
    Entropy,
    GeneralEntropy,
    Linex,
    SquaredError,
    SquaredLog,
    WeightedQuadratic,
)
from lifezoo.priors import EmpiricalBayes, Gamma, Hartigan, Jeffreys, LogNormal

BEARINGS = lz.datasets.load("ball_bearings")
LOSSES = [
    *(SquaredError(), Linex(0.8), Linex(-0.8), AbsoluteError()),
    *(WeightedQuadratic(), SquaredLog(), GeneralEntropy(-1.5), Entropy()),
]
OWN = lz.define_family(
    "own", {"power": "shape"}, log_cdf=lambda t, power: -power * pt.log1p(20 / t)
)


@pytest.mark.parametrize(
    ("family", "fixed", "baseline"),
    [
        ("GE", {"lam": 0.0314}, stats.expon(scale=1 / 0.0314)),
        ("exponentiated_weibull", {"k": 1.3, "scale": 50}, stats.weibull_min(1.3, scale=50)),
        ("exponentiated_rayleigh", {"scale": 80}, stats.weibull_min(2, scale=80)),
        ("exponentiated_lognormal", {"mu": 4, "sigma": 0.6}, stats.lognorm(0.6, scale=np.exp(4))),
        ("EG", {"lam": 0.04}, stats.gamma(2, scale=25)),
        (OWN, None, stats.fisk(1, scale=20)),
    ],
)
def test_any_known_baseline_with_left_censoring(family, fixed, baseline):
    data = lz.Lifetimes.from_intervals(np.r_[BEARINGS.time, 0], np.r_[BEARINGS.time, 30])
    name = next(iter(lz.family(family).parameters))
    result = quietly(data, family, {name: Gamma(3, 2)}, fixed, "conjugate")
    T = -baseline.logcdf(data.upper).sum()
    assert (result.statistic, result.posterior_shape) == pytest.approx((T, 26), rel=1e-12)
    peer = stats.gamma(26, scale=1 / (T + 2))
    assert result.estimate(name) == pytest.approx(peer.mean(), rel=1e-12)
    lower, upper = result.interval(name, 0.9)
    assert peer.cdf(upper) - peer.cdf(lower) == pytest.approx(0.9, rel=1e-9)
    assert result.density(name, lower) == pytest.approx(peer.pdf(upper), rel=1e-6)
    survival = 1 - (1 - baseline.logcdf(60) / (T + 2)) ** -26
    assert result.estimate(lz.reliability(60)) == pytest.approx(survival, rel=1e-7)
    assert result.predictive().sf(60) == pytest.approx(survival, rel=1e-11)


@pytest.mark.parametrize(
    "prior", [Jeffreys(2), Hartigan(), Gamma(3, 2), EmpiricalBayes()], ids=repr
)
def test_the_closed_forms_agree_with_quadrature(prior):
    closed, summed = (
        quietly(BEARINGS, "GE", {"alpha": prior}, {"lam": 0.0314}, method)
        for method in ("conjugate", "quadrature")
    )

    def answers(result):
        found = [ask("alpha", loss) for loss in LOSSES for ask in (result.estimate, result.risk)]
        next_unit = result.predictive()
        found += [*result.interval("alpha"), *result.interval("alpha", kind="equal_tail")]
        found += [*next_unit.pdf([1, 50, 400]), *next_unit.cdf([1, 50]), next_unit.isf(1e-9)]
        return [*found, *next_unit.interval(), *next_unit.interval(0.8, "equal_tail")]

    assert answers(closed) == pytest.approx(answers(summed), rel=1e-6, abs=0)


def test_jeffreys_prediction_is_the_classical_one():
    result = lz.fit(BEARINGS, "GE", {"alpha": Jeffreys()}, {"lam": 0.0314}, "conjugate")
    pivot = stats.betaprime(1, 23).interval(0.9)[::-1]
    expected = stats.expon(scale=1 / 0.0314).ppf(np.exp(-result.statistic * np.array(pivot)))
    assert result.predictive().interval(0.9, "equal_tail") == pytest.approx(expected, rel=1e-10)
    other = lz.fit(BEARINGS, "GE", fixed={"lam": 0.0314}, method="conjugate")
    assert other.priors["alpha"].proper
    assert other.classical_prediction_interval(0.9) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    ("data", "family", "priors", "fixed", "cause"),
    [
        (BEARINGS, "GE", None, None, "alpha and lam free"),
        (BEARINGS, "GE", None, {"alpha": 5}, "lam free"),
        (BEARINGS, "MOEED", None, {"lam": 0.03}, "F₀"),
        (lz.Lifetimes([1, 2, 3], [1, 1, 0]), "GE", None, {"lam": 1}, "survivors"),
        (BEARINGS, "GE", {"alpha": LogNormal(0, 1)}, {"lam": 0.03}, "conjugate priors"),
        (BEARINGS, "GE", {"alpha": Gamma(1, 1, upper=9)}, {"lam": 0.03}, "no bounds"),
        ([1, 2], "GE", {"alpha": Hartigan()}, {"lam": 1}, "improper"),
    ],
)
def test_what_is_not_conjugate_is_refused(data, family, priors, fixed, cause):
    with pytest.raises(lz.LifezooError, match=cause):
        lz.fit(data, family, priors, fixed, "conjugate")


@pytest.mark.parametrize("loss", [Linex(-4.6), GeneralEntropy(23)])
def test_an_infinite_expectation_names_its_limit(loss):
    result = lz.fit(BEARINGS, "GE", {"alpha": Jeffreys()}, {"lam": 0.0314}, "conjugate")
    with pytest.raises(lz.NoEstimateError, match=r"above -(4\.55796|23)"):
        result.estimate("alpha", loss)


@pytest.mark.parametrize("n", [4, 30])
def test_the_risks_of_the_mle_are_equations_4_9_to_4_11(n):
    psi, gamma = special.digamma(n), 1.5
    expected = {
        WeightedQuadratic(): 1 - 2 * n / (n - 1) + n**2 / (n - 1) / (n - 2),
        SquaredLog(): special.polygamma(1, n) + (psi - np.log(n)) ** 2,
        GeneralEntropy(gamma): n**gamma * special.poch(n, -gamma) + gamma * (psi - np.log(n)) - 1,
    }
    for loss, risk in expected.items():
        assert lz.exact_risk(loss, n) == pytest.approx(risk, rel=1e-10)
    mse = np.array([1, 9]) * expected[WeightedQuadratic()]
    assert lz.exact_risk(SquaredError(), n, alpha=[1, 3]) == pytest.approx(mse, rel=1e-8)


@pytest.mark.parametrize("loss", LOSSES, ids=repr)
def test_the_risk_under_a_gamma_prior_against_simulation(loss):
    n, alpha, shape = 8, 1.7, 8 + 3
    rate = 2 + np.random.default_rng(1).gamma(n, 1 / alpha, 200_000)
    estimates = {
        SquaredError: lambda: shape / rate,
        Linex: lambda: shape * np.log1p(loss.c / rate) / loss.c,
        AbsoluteError: lambda: stats.gamma(shape).median() / rate,
        WeightedQuadratic: lambda: (shape - 2) / rate,
        SquaredLog: lambda: np.exp(special.digamma(shape)) / rate,
        GeneralEntropy: lambda: special.poch(shape, -loss.gamma) ** (-1 / loss.gamma) / rate,
        Entropy: lambda: (shape - 1) / rate,
    }[type(loss)]()
    losses = loss(estimates, alpha)
    assert abs(lz.exact_risk(loss, n, Gamma(3, 2), alpha) - losses.mean()) < 4 * stats.sem(losses)


def test_risks_that_are_infinite_or_need_more():
    assert lz.exact_risk(WeightedQuadratic(), 2) == np.inf
    assert lz.exact_risk(SquaredError(), 2, alpha=1) == np.inf
    assert lz.exact_risk(Linex(0.1), 50, alpha=1) == np.inf
    with pytest.raises(lz.LifezooError, match="Give alpha"):
        lz.exact_risk(Entropy(), 9, Gamma(1, 1))
    with pytest.raises(lz.NoEstimateError, match="some samples"):
        lz.exact_risk(Linex(-2), 9, Gamma(1, 1), alpha=1)
    with pytest.raises(lz.ImproperPosteriorError):
        lz.exact_risk(SquaredLog(), 2, Hartigan())


@pytest.mark.parametrize(("n", "c1"), [(23, 1), (3, 0.51)])
def test_a_linex_risk_that_is_finite_though_the_loss_is_unbounded(n, c1):
    a = n + 1 - 2 * mp.mpf(c1)

    def term(x):
        y = a * mp.log1p(mp.exp(-x)) - 2
        return (mp.expm1(y) - y) * mp.exp(n * (x + mp.log(2)) - 2 * mp.exp(x)) / mp.gamma(n)

    expected = float(mp.quad(term, [-3000, -1000, -300, -30, -3, 0, 2, 3, 6]))
    assert lz.exact_risk(Linex(1), n, Jeffreys(c1), 2) == pytest.approx(expected, rel=1e-7)


def test_one_sided_data_ask_for_a_conjugate_prior():
    data = lz.Lifetimes.from_intervals([0, 0], [3, 5])
    with pytest.raises(lz.NoEstimateError, match=r"Gamma\.from_interval"):
        lz.fit(data, "GE", fixed={"lam": 0.1}, method="conjugate")
