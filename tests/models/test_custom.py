"""A user's family, from one function, gets every method."""

import math

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import stats

import lifezoo as lz
from cases import quietly
from lifezoo.models import zoo

SHAPE_SCALE = {"k": "shape", "scale": "scale"}
DEFINITIONS = {
    "exponpow": (
        {"cumulative_hazard": lambda t, k, scale: pt.expm1((t / scale) ** k)},
        stats.exponpow,
    ),
    "weibull_numpy": (
        {"cumulative_hazard": lambda t, k, scale: np.exp(k * np.log(t / scale))},
        stats.weibull_min,
    ),
    "naive_log_cdf": (
        {"log_cdf": lambda t, k, scale: k * pt.log(1 - pt.exp(-t / scale))},
        lambda k, scale: stats.exponweib(k, 1, scale=scale),
    ),
    "fisk": ({"log_cdf": lambda t, k, scale: -pt.logaddexp(0, -k * pt.log(t / scale))}, stats.fisk),
    "incomplete_gamma": (
        {"log_cdf": lambda t, k, scale: pt.log(pt.gammainc(k, t / scale))},
        stats.gamma,
    ),
}


def define(name):
    return lz.define_family(name, SHAPE_SCALE, **DEFINITIONS[name][0])


@pytest.mark.parametrize("name", DEFINITIONS)
def test_functions_and_moments_agree_with_scipy(name):
    ours, theirs = lz.distribution(define(name), k=3, scale=40), DEFINITIONS[name][1](3, scale=40)
    q = np.array([1e-8, 0.3, 0.9999])
    t = theirs.ppf(q)
    for method in ("logpdf", "logcdf", "logsf"):
        np.testing.assert_allclose(getattr(ours, method)(t), getattr(theirs, method)(t), rtol=1e-9)
    np.testing.assert_allclose(ours.ppf(q), t, rtol=1e-9)
    np.testing.assert_allclose([ours.mean(), ours.var()], theirs.stats(), rtol=1e-6)
    assert np.isinf(ours.moment(3)) == (name == "fisk")
    assert ours.pdf(0) == 0
    assert theirs.pdf(ours.mode()) > theirs.pdf(ours.mode() * np.array([0.999, 1.001])).max()


@pytest.mark.parametrize("name", DEFINITIONS)
@pytest.mark.parametrize("unit", [1, 1e9])
def test_censored_maximum_likelihood_agrees_with_scipy(name, unit):
    t = lz.datasets.load("ball_bearings").time
    fit = lz.fit(lz.Lifetimes(np.minimum(t, 100) * unit, t < 100), define(name), method="mle")
    k, scale = fit.estimate("k"), fit.estimate("scale") / unit

    def log_likelihood(k, scale):
        peer = DEFINITIONS[name][1](k, scale=scale)
        return peer.logpdf(t[t < 100]).sum() + (t >= 100).sum() * peer.logsf(100)

    peak = log_likelihood(k, scale)
    assert fit.log_likelihood + (t < 100).sum() * np.log(unit) == pytest.approx(peak, abs=1e-8)
    for a, b in [(1, 0), (-1, 0), (0, 1), (0, -1)]:
        assert log_likelihood(k * (1 + 1e-4 * a), scale * (1 + 1e-4 * b)) < peak


def test_a_naive_log_cdf_is_made_stable():
    d = lz.distribution(define("naive_log_cdf"), k=2, scale=1)
    assert d.logsf(300) == pytest.approx(np.log(2) - 300, rel=1e-12)


def test_a_published_form_that_rounds_in_both_tails():
    def log_cdf(t, p, lam):
        F = 1 - pt.exp(-lam * t)
        return pt.log((1 + p) * F - p * F**2)

    transmuted = lz.define_family(
        "transmuted", {"p": "probability", "lam": "rate"}, log_cdf=log_cdf
    )
    p = np.linspace(0.05, 0.95, 19)
    d = lz.distribution(transmuted, p=p, lam=1)
    np.testing.assert_allclose(d.mean(), 1 - p / 2, rtol=1e-8)
    np.testing.assert_allclose(d.pdf(0), 1 + p, rtol=1e-7)
    assert (d.mode() < 1e-7).all()


def test_a_quantile_beyond_a_formulas_digits_comes_with_a_warning():
    family = lz.define_family(
        "kumaraswamy",
        {"a": "shape", "b": "shape"},
        cumulative_hazard=lambda t, a, b: -b * pt.log(1 - (1 - pt.exp(-t)) ** a),
    )
    d = lz.distribution(family, a=1, b=0.05)
    assert d.median() == pytest.approx(20 * np.log(2))
    with pytest.warns(lz.LifezooWarning, match="loses its digits"):
        d.ppf(0.99)


def test_nuts_matches_the_built_in_family():
    data = lz.datasets.load("generator_fans")
    own, built_in = (
        lz.fit(data, family, seed=1).summary(["k", lz.life(0.1)])
        for family in (define("weibull_numpy"), "weibull")
    )
    assert (abs(own.estimate - built_in.estimate) < 4 * np.hypot(own.mcse, built_in.mcse)).all()


def test_registering_adds_it_everywhere(monkeypatch):
    monkeypatch.setattr(zoo, "_REGISTERED", {"weibull": lz.family("weibull")})
    lz.register(define("exponpow"))
    assert set(lz.compare(lz.datasets.load("software_failures")).index) == {"weibull", "exponpow"}
    rv = lz.models.Exponpow.dist(k=2, scale=3)
    assert pm.logp(rv, 1.0).eval() == pytest.approx(stats.exponpow(2, scale=3).logpdf(1))
    tilted = lz.distribution(lz.exponentiated("exponpow"), alpha=2, k=2, scale=3)
    assert tilted.cdf(1) == pytest.approx(stats.exponpow(2, scale=3).cdf(1) ** 2)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_a_family_whose_parameters_do_not_rescale_still_fits(unit):
    family = lz.define_family(
        "power_law", {"a": "rate", "b": "shape"}, cumulative_hazard=lambda t, a, b: a * t**b
    )
    assert not family.unit_free
    data = lz.Lifetimes(np.array([1.2, 2.3, 3.1, 4.8, 6, 6]) * unit, [1, 1, 1, 1, 0, 0])
    assert quietly(data, family, method="mle").estimate("b") == pytest.approx(1.555268, rel=1e-6)


@pytest.mark.parametrize(
    ("parameters", "functions", "cause"),
    [
        ({"k": "shape"}, {}, "exactly one"),
        ({"shape": "shape"}, {"log_cdf": lambda t, shape: -shape / t}, "cannot be called 'shape'"),
        ({"k": "shap"}, {"log_cdf": lambda t, k: -k / t}, "Unknown role 'shap'"),
        ({"k": ["shape"]}, {"log_cdf": lambda t, k: -k / t}, "Unknown role"),
        ({"k": "shape"}, {"log_cdf": lambda t, c: -c / t}, r"must take \(t, k\)"),
        ({"k": "rate"}, {"cumulative_hazard": lambda t, k: math.exp(k * t) - 1}, "pytensor.tensor"),
        ({"k": "rate"}, {"cumulative_hazard": lambda t, k: k * t if t > 1 else t}, "pt.switch"),
        ({"k": "rate"}, {"log_cdf": lambda t, k: 1 - pt.exp(-k * t)}, "must rise from −inf"),
        ({"k": "rate"}, {"cumulative_hazard": lambda t, k: pt.exp(-k * t)}, "must rise from 0"),
        ({"k": "rate"}, {"cumulative_hazard": lambda t, k: pt.exp(k * t)}, "must rise from 0"),
        ({"k": "scale"}, {"cumulative_hazard": lambda t, k: t / (k + t)}, "never fail"),
    ],
)
def test_refusals(parameters, functions, cause):
    with pytest.raises(lz.LifezooError, match=cause):
        lz.define_family("mine", parameters, **functions)


@pytest.mark.parametrize(
    ("declared", "cause"),
    [
        ({"domain": "negative"}, "Unknown domain 'negative'"),
        ({"time_power": "one"}, "time_power must be a number"),
        ({"time_power": np.inf}, "must be finite"),
        ({"centre": np.inf}, "must be finite"),
        ({"centre": np.nan}, "centre must be a number"),
        ({"centre": None}, "centre must be a number"),
        ({"spread": 0}, "spread positive"),
        ({"spread": -1}, "spread positive"),
        ({"spread": np.inf}, "spread positive and finite"),
        ({"spread": "wide"}, "spread must be a number"),
        ({"domain": "unit", "time_power": 1}, "cannot carry a power of time"),
        ({"domain": "unit", "centre": 0.5}, "no centre or spread"),
        ({"domain": "unit", "spread": 1}, "no centre or spread"),
    ],
)
def test_a_parameters_declaration_is_checked(declared, cause):
    with pytest.raises(lz.LifezooError, match=cause):
        lz.Parameter("shape", **declared)


@pytest.mark.parametrize(
    ("declared", "kind", "mu", "sigma"),
    [
        ({}, "LogNormal", 0, 2),
        ({"centre": -1, "spread": 1.5}, "LogNormal", -1, 1.5),
        ({"time_power": 1, "centre": 0.5}, "LogNormal", 0.5 + np.log(4), 3),
        ({"time_power": -2}, "LogNormal", -2 * np.log(4), 3 * np.sqrt(2)),
        ({"domain": "real", "time_power": 1, "centre": 1, "spread": 4}, "Normal", 1 + np.log(4), 4),
    ],
)
def test_centre_and_spread_set_the_default_prior(declared, kind, mu, sigma):
    family = lz.define_family(
        "mine",
        {"a": lz.Parameter("scale", **declared)},
        cumulative_hazard=lambda t, a: t / (pt.exp(a) if kind == "Normal" else a),
    )
    # The typical life of complete data is their geometric mean, which is 4.
    prior = quietly([1, 2, 4, 8, 16], family, method="quadrature").priors["a"]
    assert type(prior).__name__ == kind
    assert (prior.mu, prior.sigma) == pytest.approx((mu, sigma))


WHOLE_NUMBERS = {
    "a cast": lambda t: (t / 25).astype("int64"),
    "a cast towards zero": lambda t: (t / 25 - 2.5).astype("int32") + 2,
    "a cast to true or false": lambda t: pt.maximum(t - 40, 0).astype("bool"),
    "a sum of comparisons": lambda t: (t > 40) + (t > 60),
    "a product of comparisons": lambda t: (t > 40) * (t > 60) + (t > 80),
    "a count of comparisons": lambda t: (t > 40).astype("int64") + (t > 60),
    "weighted comparisons": lambda t: 1.0 * (t > 40) + 1.0 * (t > 60),
    "a function of a comparison": lambda t: pt.exp(t > 40),
    "logic": lambda t: ((t > 40) & ~(t < 60)) | (t > 80),
    "a choice of comparisons": lambda t: pt.switch(t > 50, t > 40, t > 20) + (t > 60),
    "a whole quotient": lambda t: (t / 10).astype("int64") // 3,
    "an overflow": lambda t: abs((t > 40) * 100 + (t > 60) * 100 + (t > 60) * 50 + 0.0),
}


@pytest.mark.parametrize("name", WHOLE_NUMBERS)
def test_whole_numbers_and_comparisons_have_pytensors_values(name):
    def hazard(t, lam):
        return lam * t * (1 + pt.cast(WHOLE_NUMBERS[name](t), "float64"))

    times, t = np.array([10.0, 30, 45, 55, 70, 90]), pt.dvector()
    per_rate = hazard(t, 1.0).eval({t: times}, mode="FAST_COMPILE")
    family = lz.define_family("stepped", {"lam": "rate"}, cumulative_hazard=hazard)
    np.testing.assert_allclose(lz.distribution(family, lam=1).logsf(times), -per_rate, rtol=1e-6)
    # Between its steps the hazard is constant, so the maximum is failures over exposure.
    fit = lz.fit(times, family, method="mle")
    assert fit.estimate("lam") == pytest.approx(len(times) / per_rate.sum(), rel=1e-6)


@pytest.mark.parametrize(
    ("factor", "cause"),
    [
        (lambda t: t.astype("float32"), "cannot use float32"),
        (lambda t: 1 + (t.astype("int64") & 1), "may only join comparisons"),
    ],
)
def test_types_that_a_formula_cannot_follow_are_refused(factor, cause):
    with pytest.raises(lz.LifezooError, match=cause):
        lz.define_family("f", {"lam": "rate"}, cumulative_hazard=lambda t, lam: lam * t * factor(t))
