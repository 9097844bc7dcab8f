"""LOO, marginal likelihoods and averages over families, against closed forms."""

import arviz as az
import numpy as np
import pytest
from scipy import optimize, special, stats

import lifezoo as lz
from cases import codes
from lifezoo.priors import Gamma, Jeffreys

AIR, BEARINGS, FANS, SOFTWARE = map(lz.datasets.load, lz.datasets.names()[:4])


def log_marginal(failures, exposure, a=2.0, b=30.0):
    """Of exponential lives under a gamma(a, b) prior."""
    whole = special.gammaln(a + failures) - (a + failures) * np.log(b + exposure)
    return whole - special.gammaln(a) + a * np.log(b)


@pytest.mark.parametrize(
    "data",
    [
        FANS,
        lz.Lifetimes([3, 5, 9, 20], [1, 1, 0, 1], [2, 1, 40, 1], [0, 1, 4, 0]),
        lz.Lifetimes([1, 2, 3, 4, 5, 6, 1e6]),  # without the outlier, the posterior is elsewhere
    ],
)
def test_loo_and_the_marginal_likelihood_of_the_exponential(data):
    priors = {"exponential": {"lam": Gamma(2, 30)}}
    row = lz.compare(data, "exponential", loo=True, marginal_likelihood=True, priors=priors).iloc[0]
    units = data.expanded()
    exposure = units.time - units.entry
    whole = log_marginal(units.failures, exposure.sum())
    each = whole - log_marginal(units.failures - units.event, exposure.sum() - exposure)
    assert row["log_marginal_likelihood"] == pytest.approx(whole, abs=1e-5)
    assert row["elpd_loo"] == pytest.approx(each.sum(), abs=1e-3)
    assert row["loo_se"] == pytest.approx(np.sqrt(units.n) * each.std(), abs=1e-3)


def test_loo_against_arviz():
    names = ["lognormal", "weibull"]
    table = lz.compare(BEARINGS, names, criterion="loo")
    fits = [lz.fit(BEARINGS, name, method="quadrature", seed=1, draws=10_000) for name in names]
    each = np.array([az.loo(fit.idata, pointwise=True).elpd_i for fit in fits])
    assert list(table.index) == names
    # Importance sampling from 40,000 draws has an error of about 0.015 here.
    np.testing.assert_allclose(table["elpd_loo"], each.sum(axis=1), atol=0.06)
    np.testing.assert_allclose(
        table["loo_dse"], [0, np.sqrt(23) * np.diff(each, axis=0).std()], atol=0.06
    )
    np.testing.assert_allclose(table["weight"], special.softmax(each.sum(axis=1)), atol=0.02)
    assert list(table["weight"]) == list(table["loo_weight"])


def test_a_family_keeps_its_row_with_the_scores_that_it_has():
    priors = {"weibull": {"scale": Jeffreys()}}
    table = lz.compare(
        BEARINGS, ["weibull", "EL"], loo=True, marginal_likelihood=True, priors=priors
    )
    assert table[["aic", "p_value", "elpd_loo", "marginal_weight"]].notna().to_numpy().tolist() == [
        [True, True, True, False],
        [False, False, True, True],
    ]
    assert "improper" in table["note"]["weibull"]
    assert "p → 1" in table["note"]["exponential_logarithmic"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"criterion": "waic"}, "Unknown criterion"),
        ({"priors": {"k": Gamma(2, 1)}, "loo": True}, "by family"),
        ({"priors": {"gamma": {"k": Gamma(2, 1)}}, "loo": True}, "not among the families"),
        ({"priors": {"weibull": {"shape": Gamma(2, 1)}}, "loo": True}, "Unknown weibull parameter"),
        ({"priors": {"weibull": {"k": Gamma(2, 1)}}}, "only with loo"),
    ],
)
def test_a_mistaken_comparison_is_refused(options, cause):
    with pytest.raises(lz.LifezooError, match=cause):
        lz.compare(BEARINGS, ["weibull"], **options)


@pytest.fixture(scope="module")
def mixture():
    """Under 1/θ priors, H(1) is a gamma in both families, and the maxima are closed too."""
    t, n = AIR.time[:8] ** 0.5, 8
    priors = {"exponential": {"lam": Jeffreys()}, "rayleigh": {"scale": Jeffreys()}}
    peaks = [(np.log(k * t ** (k - 1) * n / (t**k).sum()) - 1).sum() for k in (1, 2)]
    rates = [stats.gamma(n, scale=1 / (t**k).sum()) for k in (1, 2)]
    return lz.average(t, list(priors), priors=priors), special.softmax(peaks), rates


def test_an_average_of_two_gamma_posteriors(mixture):
    mixed, weights, rates = mixture
    np.testing.assert_allclose(mixed.weights[["exponential", "rayleigh"]], weights, rtol=1e-7)
    parts = list(zip(weights, rates, (1, 2), strict=True))

    def moment(power):
        return sum(
            w * r.expect(lambda x, k=k: (-np.log(0.9) / x) ** (power / k)) for w, r, k in parts
        )

    def quantile(p):
        def below(life):
            return sum(w * r.sf(-np.log(0.9) / life**k) for w, r, k in parts) - p

        return optimize.brentq(below, 1e-3, 1e3)

    b10 = lz.life(0.1)
    assert mixed.estimate(b10) == pytest.approx(moment(1), rel=1e-6)
    assert mixed.risk(b10) == pytest.approx(moment(2) - moment(1) ** 2, rel=1e-5)
    assert mixed.estimate(b10, lz.losses.Entropy()) == pytest.approx(1 / moment(-1), rel=1e-6)
    assert mixed.interval(b10, 0.9, "equal_tail") == pytest.approx(
        list(map(quantile, (0.05, 0.95))), rel=1e-4
    )
    tails = np.linspace(1e-5, 0.04999, 400)
    tail = tails[np.argmin([quantile(p + 0.95) - quantile(p) for p in tails])]
    expected = [quantile(0.5), quantile(tail), quantile(tail + 0.95)]
    np.testing.assert_allclose(
        mixed.interval(b10, kind="hpd"), expected[1:], atol=2e-3 * expected[2]
    )
    usual = [quantile(level) for level in (0.5, 0.025, 0.975)]
    np.testing.assert_allclose(mixed.medians([b10]).iloc[0], usual, rtol=1e-4)


def test_an_averaged_forecast(mixture):
    mixed, weights, rates = mixture
    # One new unit fails by time 3 with probability 1 − (1 + 3^k·scale)^−n.
    lasts = [(1 + 3**k * r.kwds["scale"]) ** -8 for k, r in zip((1, 2), rates, strict=True)]
    assert mixed.forecast(3, ages=[0]).pmf(0) == pytest.approx(weights @ lasts, rel=1e-5)


def test_a_narrow_family_adds_no_density_beyond_its_own_range():
    names = ["exponential", "inverse_weibull", "lognormal", "rayleigh"]
    mixed, lives = lz.average(FANS, names), []
    for name, weight in mixed.weights.items():
        fit = lz.fit(FANS, name, method="quadrature", seed=1, draws=int(1e5 * weight), chains=1)
        values = {key: draws.to_numpy()[0] for key, draws in fit.idata.posterior.items()}
        lives.append(lz.distribution(name, **values).median())
    lives = np.concatenate(lives)
    lower, upper = mixed.interval(lz.life(0.5), kind="hpd")
    assert np.mean((lower < lives) & (lives < upper)) == pytest.approx(0.95, abs=4 * 7e-4)
    assert upper - lower == pytest.approx(np.ptp(az.hdi(lives, prob=0.95)), rel=0.05)
    assert lower > np.quantile(lives, 1e-5)


def test_an_average_refuses_what_a_family_lacks():
    mixed = lz.average(BEARINGS, ["weibull", "loglogistic"])
    with pytest.raises(lz.NoEstimateError, match=r"Under loglogistic.*infinite"):
        mixed.estimate(lz.mean_life())
    assert "The median is shown" in mixed.summary()["note"]["mean life"]
    with pytest.raises(lz.LifezooError, match="do not share parameters"):
        mixed.estimate("k")
    with pytest.raises(lz.NoEstimateError, match=r"up to 99\.9%"):
        mixed.interval(lz.life(0.1), 0.99999)
    assert mixed.interval(lz.reliability(0)) == (1, 1)
    assert "2 families" in repr(mixed)


def test_an_average_says_which_family_it_left_out():
    flat = {"MOEED": dict.fromkeys(("alpha", "lam"), Gamma(0, 0))}
    with pytest.warns(lz.LifezooWarning, match="lacks marshall_olkin_exponential.*improper"):
        mixed = lz.average(SOFTWARE, ["weibull", "MOEED"], priors=flat)
    assert (mixed.weights.to_dict(), codes(mixed)) == ({"weibull": 1}, {"family_left_out"})


def test_an_average_says_that_a_named_family_has_no_weight():
    with pytest.warns(lz.LifezooWarning, match="lacks linear_failure_rate.*no finite maximum"):
        lz.average(BEARINGS, ["linear_failure_rate", "exponential"])


def test_loo_in_a_vast_sample_costs_one_for_each_parameter():
    data = lz.Lifetimes.from_intervals([0, 10, 20], [10, 20, np.inf], np.array([1, 2, 3]) * 1e9)
    table = lz.compare(data, ["weibull", "lognormal"], loo=True)
    np.testing.assert_allclose(table["elpd_loo"] - table["log_likelihood"], -2, atol=0.01)
    assert set(table["note"]) == {"too few distinct outcomes for a p-value"}
