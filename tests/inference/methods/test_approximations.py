"""Lindley and Tierney–Kadane against their formulas in mpmath, and against the exact posterior."""

import math

import mpmath as mp
import numpy as np
import pytensor.tensor as pt
import pytest

import lifezoo as lz
import oracles
from cases import FAMILIES, both, codes, ordinary, quietly
from lifezoo.losses import Linex, SquaredLog, WeightedQuadratic
from lifezoo.priors import Gamma, LogNormal, Uniform

AIR, BEARINGS, FANS, SOFTWARE = map(lz.datasets.load, lz.datasets.names()[:4])
METHODS = ["lindley", "tierney_kadane"]
START = (8.6, 0.5)

# Their distance from the exact answer is the subject of its own tests.
pytestmark = pytest.mark.filterwarnings("ignore:.*far from the exact:lifezoo.LifezooWarning")


def log_lik(alpha, lam):
    return oracles.marshall_olkin_log_likelihood(SOFTWARE.time, mp.mpf(alpha), mp.mpf(lam))


def log_prior(alpha, lam):
    return -0.1 * (alpha + lam)


FUNCTIONS = {
    "lam": lambda a, r: r,
    lz.reliability(5): lambda a, r: a / (mp.expm1(5 * r) + a),
    lz.hazard(5): lambda a, r: r * mp.exp(5 * r) / (mp.expm1(5 * r) + a),
    lz.life(0.1): lambda a, r: mp.log(1 + a / 9) / r,
    lz.mean_life(): lambda a, r: a * mp.log(a) / (a - 1) / r,
}


@pytest.mark.parametrize(
    ("shape", "rate", "method", "options", "expected"),
    [
        (0, 0, "lindley", {"diagonal": True}, (9.09905, 0.489201)),
        (0, 0, "lindley", {}, (10.94785, 0.482666)),
        (0, 0, "tierney_kadane", {}, (10.76722, 0.479436)),
        (1, 0.1, "lindley", {}, (13.70210, 0.535733)),
        (1, 0.1, "tierney_kadane", {}, (11.30252, 0.519445)),
        (4, 2, "tierney_kadane", {}, (3.128742, 0.391484)),
        (0.4, 0.2, "lindley", {}, (2.377011, 0.350037)),
        (0.4, 0.2, "tierney_kadane", {}, (5.689368, 0.418005)),
    ],
)
def test_the_marshall_olkin_values(shape, rate, method, options, expected):
    result = quietly(SOFTWARE, "MOEED", both(shape, rate), method=method, **options)
    assert (result.estimate("alpha"), result.estimate("lam")) == pytest.approx(expected, rel=2e-6)
    assert ("improper_posterior" in codes(result)) == (shape == 0)


def test_three_parameters_under_the_papers_improper_prior():
    priors = dict.fromkeys(("alpha", "lam", "beta"), Gamma(0, 0))
    with pytest.warns(lz.LifezooWarning, match="improper"):
        result = lz.fit(AIR, "MExED", priors, method="lindley")
    found = [result.estimate(name) for name in priors]
    assert found == pytest.approx([0.227837, 0.033671, 0.016468], abs=1e-6)


@pytest.mark.parametrize("diagonal", [False, True])
def test_lindley_against_its_formula(diagonal):
    result = quietly(SOFTWARE, "MOEED", both(1, 0.1), method="lindley", diagonal=diagonal)

    def expand(function):
        return float(oracles.lindley(log_lik, log_prior, function, START, diagonal))

    for quantity, function in FUNCTIONS.items():
        assert result.estimate(quantity) == pytest.approx(expand(function), rel=1e-8)
    linex = -np.log(expand(lambda a, r: mp.exp(-3 * r))) / 3
    assert result.estimate("lam", Linex(3)) == pytest.approx(linex, rel=1e-8)
    weighted = expand(lambda a, r: 1 / r) / expand(lambda a, r: r**-2)
    with pytest.warns(lz.LifezooWarning) as doubts:  # along the ridge, 1/lam² cancels the priors
        assert result.estimate("lam", WeightedQuadratic()) == pytest.approx(weighted, rel=1e-8)
    assert "divergent_tail" in [doubt.message.code for doubt in doubts]
    variance = expand(lambda a, r: r**2) - expand(lambda a, r: r) ** 2
    assert result.risk("lam") == pytest.approx(variance, rel=1e-8)


def test_tierney_kadane_against_its_formula():
    result = quietly(SOFTWARE, "MOEED", both(1, 0.1), method="tierney_kadane")

    def log_ratio(tilt):
        def integral(s):
            return oracles.laplace(
                lambda a, r: log_lik(a, r) + log_prior(a, r) + s * tilt(a, r), (5, 0.42)
            )

        return float(integral(1) - integral(0))

    for quantity, function in FUNCTIONS.items():
        expected = np.exp(log_ratio(lambda a, r, f=function: mp.log(f(a, r))))
        assert result.estimate(quantity) == pytest.approx(expected, rel=1e-7)
    linex = -log_ratio(lambda a, r: -3 * r) / 3
    assert result.estimate("lam", Linex(3)) == pytest.approx(linex, rel=1e-7)
    # What is not positive takes the slope of the generating function.
    signed = log_ratio(lambda a, r: 1e-9 * (r - 0.6)) / 1e-9
    assert result.estimate(lambda lam: lam - 0.6) == pytest.approx(signed, rel=1e-7)
    of_log = log_ratio(lambda a, r: 1e-9 * mp.log(r)) / 1e-9
    assert result.estimate("lam", SquaredLog()) == pytest.approx(np.exp(of_log), rel=1e-7)


@pytest.mark.parametrize("name", FAMILIES)
def test_every_family_with_every_kind_of_row_gets_the_correction_right(name):
    """With 400,000 units, the next term is far below the 1/n that separates the MLE from exact."""
    data = oracles.typical_sample(name, ordinary(name), 10_000)
    mle, exact, *others = (quietly(data, name, method=m) for m in ["mle", "quadrature", *METHODS])
    for quantity in (next(iter(ordinary(name))), lz.life(0.02)):
        truth = exact.estimate(quantity)
        for result in others:
            assert abs(result.estimate(quantity) - truth) < 0.02 * abs(
                mle.estimate(quantity) - truth
            )


@pytest.mark.parametrize("method", METHODS)
def test_a_function_gives_the_same_however_it_is_written(method):
    result = lz.fit(BEARINGS, "weibull", method=method)
    ways = [
        lambda k, scale: scale * np.log(2) ** (1 / k),
        lambda k, scale: scale * pt.exp(pt.log(pt.log(2.0).astype("float64")) / k),
        lambda k, scale: scale * math.pow(math.log(2), 1 / k),
        lambda k, scale: scale * math.log(2) ** (1 / k) if k > 0 else 0.0,
    ]
    expected = result.estimate(lz.life(0.5))
    assert [result.estimate(way) for way in ways] == pytest.approx([expected] * 4, rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_a_negative_parameter_and_a_far_unit(method):
    first, second = (lz.fit(BEARINGS.time * f, "lognormal", method=method) for f in (1, 1e-30))
    assert second.estimate("mu") == pytest.approx(first.estimate("mu") + np.log(1e-30), abs=1e-7)
    assert second.estimate(lz.life(0.1)) * 1e30 == pytest.approx(first.estimate(lz.life(0.1)))


def test_an_estimate_outside_the_domain_is_refused():
    result = quietly(SOFTWARE, "MOEED", both(4, 2), method="lindley")
    assert "no_estimate" in codes(result)
    for name, value in (("alpha", "-74.76"), ("lam", "-0.84")):
        with pytest.raises(lz.NoEstimateError, match=f"{name} at {value}.*outside its domain"):
            result.estimate(name)
    row = result.summary().loc["alpha"]
    assert np.isnan(row["estimate"])
    assert row["exact"] == pytest.approx(3.117756, rel=1e-4)


def test_an_estimate_far_from_the_exact_one_warns():
    with pytest.warns(lz.LifezooWarning, match="far from the exact"):
        result = lz.fit(SOFTWARE, "MOEED", both(1, 0.1), method="lindley")
    assert "13.7 for alpha, far from the exact 10.71" in result.warnings[0].message
    assert result.numerical_error("alpha") == pytest.approx(13.70210 - 10.71023, rel=1e-4)
    assert codes(quietly(SOFTWARE, "MOEED", both(4, 2), method="tierney_kadane")) == {
        "prior_dominates"
    }


@pytest.mark.parametrize("method", METHODS)
def test_an_ordinary_fit_has_no_warning_and_no_intervals(method):
    result = lz.fit(BEARINGS, "weibull", method=method)
    assert "approximation" in repr(result)
    assert result.warnings == []
    for ask in (lambda: result.interval("k"), lambda: result.interval("k", kind="hpd")):
        with pytest.raises(lz.LifezooError, match=r"no intervals.*quadrature or nuts"):
            ask()
    with pytest.raises(lz.LifezooError, match="no predictive"):
        result.predictive()


@pytest.mark.parametrize("method", METHODS)
def test_five_parameters_compute_and_say_that_they_are_unchecked(method):
    def hazard(t, a, b, c, k, scale):
        return a * t + b * t**0.2 + c * t**8 + (t / scale) ** k

    roles = dict.fromkeys(("a", "b", "c", "k", "scale"), "shape")
    family = lz.define_family("five", roles, cumulative_hazard=hazard)
    truth = {"a": 0.3, "b": 0.2, "c": 0.01, "k": 3.0, "scale": 1.5}
    edges = np.r_[0, np.geomspace(0.001, 2, 24), np.inf]
    counts = np.round(1e12 * np.diff(lz.distribution(family, **truth).cdf(edges)))
    data = lz.Lifetimes.from_intervals(edges[:-1], edges[1:], counts)
    priors = {name: LogNormal(np.log(value), 1) for name, value in truth.items()}
    result = quietly(data, family, priors, method=method)
    assert [result.estimate(name) for name in truth] == pytest.approx(list(truth.values()), 1e-5)
    assert codes(result) == {"unchecked"}
    assert np.isnan(result.numerical_error("k"))


@pytest.mark.parametrize(
    ("method", "data", "priors", "cause"),
    [
        ("lindley", lz.Lifetimes([410, 620, 1200], [0, 0, 1]), None, "no finite maximum"),
        ("lindley", BEARINGS, {"k": Uniform(0.5, 1)}, "prior of k is zero"),
        ("tierney_kadane", BEARINGS, {"k": Uniform(0.5, 1)}, "needs a peak"),
    ],
)
def test_with_no_peak_to_expand_about(method, data, priors, cause):
    with pytest.raises(lz.NoEstimateError, match=cause):
        lz.fit(data, "weibull", priors, method=method)
