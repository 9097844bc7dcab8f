"""Competing modes: known, masked and unknown."""

import numpy as np
import pytest
from built_up import END, PUMP, maximum, pump_modes, sample, weibull
from scipy import integrate, stats

import lifezoo as lz
from cases import codes, quietly
from lifezoo.inference.decisions.mode_share import chance_by_mode
from lifezoo.priors import Gamma

CONSTANT = lz.competing(dict.fromkeys("abc", "exponential"))
TIMES = np.arange(1.0, 13)
LABELS = [*"aabacbaacb", None, None]


@pytest.fixture(scope="module")
def constant():
    """Each rate's posterior is a gamma, with the shapes 6, 4 and 3 and the rate 80."""
    priors = {f"{mode}_lam": Gamma(1, 2) for mode in "abc"}
    data = lz.Lifetimes(TIMES, TIMES < 11, mode=LABELS)
    return lz.fit(data, CONSTANT, priors, method="quadrature", tolerance=1e-4)


def test_each_mode_the_whole_and_the_rest(constant):
    for life, shape in ((constant.mode("b"), 4), (constant, 13), (constant.without("a"), 7)):
        assert life.estimate(lz.reliability(10)) == pytest.approx((8 / 9) ** shape, rel=1e-4)
        assert life.predictive().sf(10) == pytest.approx((8 / 9) ** shape, rel=1e-3)
    assert constant.without("a", "c").estimate(lz.mean_life()) == pytest.approx(80 / 3, rel=1e-3)
    assert constant.mode("b").estimate("lam") == pytest.approx(4 / 80, rel=1e-4)
    assert constant.mode("b").summary().index[0] == "b_lam"


def test_shares_and_forecasts_by_mode(constant):
    share = constant.interval(lz.mode_share("a", 5), kind="equal_tail")
    np.testing.assert_allclose(share, stats.beta(6, 7).ppf([0.025, 0.975]), rtol=2e-3)
    whole = 100 * (1 - (8 / 9) ** 13)
    error = 14 / np.sqrt(40_000)  # the spread of the expected count, over its draws
    assert constant.mode("a").forecast(10, [3], [100]).estimate() == pytest.approx(
        whole * 6 / 13, abs=4 * error
    )
    spared = constant.without("b", "c").forecast(10, [3], [100]).estimate()
    assert spared == pytest.approx(100 * (1 - (8 / 9) ** 6), abs=4 * error)


def test_known_modes_are_fitted_as_each_with_the_others_withdrawn():
    masked = sample("modes")
    kept = ~masked.event | masked.mode.notna()
    data = lz.Lifetimes(masked.time[kept], masked.event[kept], mode=masked.mode[kept])
    fit = lz.fit(data, PUMP, method="mle")
    own = stats.CensoredData.right_censored(data.time, data.mode != "seal")
    k, _, scale = stats.weibull_min.fit(own, floc=0)
    assert fit.mode("seal").distribution.parameters == pytest.approx(
        {"k": k, "scale": scale}, rel=1e-4
    )
    seal, wear = pump_modes(*map(fit.estimate, PUMP.parameters)).values()
    by_seal = integrate.quad(lambda t: seal.pdf(t) * wear.sf(t), 0, 60)[0]
    expected = by_seal / (1 - seal.sf(60) * wear.sf(60))
    assert fit.estimate(lz.mode_share("seal", 60)) == pytest.approx(expected, rel=1e-6)


def test_wholly_unknown_causes():
    generator = np.random.default_rng(3)
    t = np.minimum(300 * generator.weibull(0.7, 200), 100 * generator.weibull(5, 200))

    def log_likelihood(v):
        a, b = weibull(*v[:2]), weibull(*v[2:])
        return np.log(a.pdf(t) * b.sf(t) + b.pdf(t) * a.sf(t)).sum()

    values, height = maximum(log_likelihood, [5, 100, 0.7, 300])
    fit = lz.fit(t, "competing_weibull_weibull", method="mle")
    assert fit.log_likelihood == pytest.approx(height, abs=1e-6)
    assert fit.estimate("mode1_k") == pytest.approx(values[0], rel=1e-4)


@pytest.mark.slow
def test_a_known_mode_between_inspections():
    exact = sample("modes", 200)
    lower = np.where(exact.event, exact.time // 26 * 26, END)
    data = lz.Lifetimes.from_intervals(
        lower, np.where(exact.event, lower + 26, np.inf), mode=exact.mode
    )
    fit = lz.fit(data, PUMP, method="mle")
    seal, wear = pump_modes(*map(fit.estimate, PUMP.parameters)).values()

    def chance(start, end, mode):
        def density(t):
            return (mode != "wear") * seal.pdf(t) * wear.sf(t) + (mode != "seal") * wear.pdf(
                t
            ) * seal.sf(t)

        return integrate.quad(density, start, end)[0]

    expected = np.log([*map(chance, data.lower, data.upper, data.mode)]).sum()
    assert fit.log_likelihood == pytest.approx(expected, abs=1e-3)


def test_a_mode_is_saved_and_has_conditions(tmp_path):
    x = np.tile([0.0, 1], 60)
    fit = lz.fit(
        sample("modes", stretch=np.exp(x), covariates={"x": x}), PUMP, formula="x", method="mle"
    )
    expected = weibull(
        fit.estimate("seal_k"), fit.estimate("seal_scale") * np.exp(fit.estimate("seal:x"))
    )
    fit.at(x=1).mode("seal").save(tmp_path / "seal.nc")
    for life in (
        fit.mode("seal").at(x=1),
        fit.at(x=1).without("wear"),
        lz.load(tmp_path / "seal.nc"),
    ):
        assert life.estimate(lz.life(0.1)) == pytest.approx(expected.ppf(0.1), rel=1e-8)


def test_a_plain_family_is_that_of_the_whole_unit():
    fit = lz.fit(lz.Lifetimes(TIMES, TIMES < 11, mode=LABELS), "exponential", method="mle")
    assert fit.estimate("lam") == pytest.approx(10 / 78)


def test_a_mode_with_no_failure():
    data, family = (
        lz.Lifetimes(TIMES, mode=["a"] * 12),
        lz.competing(dict.fromkeys("ab", "weibull")),
    )
    with pytest.raises(lz.NoEstimateError, match="no unit failed by 'b'"):
        lz.fit(data, family, method="mle")
    assert "few_failures" in codes(quietly(data, family, seed=1))


def test_labels():
    data = lz.Lifetimes([1, 2, 3, 4, 5], [1, 1, 1, 1, 0], mode=[1.0, 2, np.nan, " ", 0])
    assert (data.modes, data.mode.isna().tolist()) == (("1", "2"), [False, False, True, True, True])
    assert data.expanded().modes == data.modes
    assert lz.Lifetimes([1, 2], [1, 0], mode=["a", "b"]).modes == ("a",)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda fit: fit.mode("d"), "mode 'd'"),
        (lambda fit: fit.without(*"abc"), "Leave one"),
        (lambda fit: fit.estimate(lz.mode_share("d")), "mode 'd'"),
        (lambda fit: lz.fit(fit.data, PUMP), "failed by 'a', 'b', 'c'"),
        (lambda fit: lz.fit(fit.data, "weibull", method="mle").mode("a"), "has no modes"),
        (lambda fit: lz.compare(fit.data, [CONSTANT, "weibull"]), "like with like"),
        (lambda fit: lz.Lifetimes([1, 2], mode=["a"]), "as many labels"),
    ],
)
def test_refusals(constant, call, cause):
    with pytest.raises(lz.LifezooError, match=cause):
        call(constant)


def test_a_ratio_between_modes_uses_the_joint_posterior(constant):
    gain = lz.ratio(constant.without("a"), constant, lz.life(0.1))  # all the rates, over the rest
    expected = 1 / stats.beta(7, 6).ppf([0.975, 0.025])
    np.testing.assert_allclose(gain.interval(kind="equal_tail"), expected, rtol=0.03)


@pytest.mark.parametrize(
    "scheme", [lz.schemes.TypeI(500, 9), lz.schemes.PeriodicInspection(500, [3, 9])]
)
def test_a_study_labels_its_failures(scheme):
    truth = {"a_lam": 0.02, "b_lam": 0.2, "c_lam": 0.06}
    study = lz.study(CONSTANT, truth, schemes=scheme, methods="mle", replicates=8, workers=1)
    assert study.table["true"].tolist() == pytest.approx([*truth.values()])
    assert (study.table["bias"].abs() < 4 * study.table["true"] / np.sqrt(8 * 30)).all()
    assert study.sample(0).modes == ("a", "b", "c")


def test_labels_are_never_passed_over_in_silence():
    data, family = sample("modes"), lz.competing(dict.fromkeys(["seal", "wear"], "weibull"))
    for outer in (lz.cured, lz.shifted, lz.exponentiated):
        with pytest.raises(lz.LifezooError, match="within another builder"):
            lz.fit(data, outer(family), method="mle")
    assert "unlabelled_modes" in codes(
        quietly(lz.Lifetimes(data.time, data.event), family, method="mle")
    )


def test_each_mode_has_its_own_test_of_fit():
    generator = np.random.default_rng(1)
    seal, wear = 250 * generator.weibull(3, 300), 150 * generator.weibull(1.2, 300)
    data = lz.Lifetimes(np.minimum(seal, wear), mode=np.where(seal < wear, "seal", "wear"))
    with pytest.warns(lz.LifezooWarning, match="by 'seal' depart from exponential|The data"):
        fit = lz.fit(data, lz.competing({"seal": "exponential", "wear": "weibull"}), method="mle")
    assert any("by 'seal' depart" in doubt.message for doubt in fit.warnings)
    assert (
        fit.mode("seal").goodness_of_fit().p_value
        < 0.001
        < fit.mode("wear").goodness_of_fit().p_value
    )
    assert fit.mode("seal").covariance.iloc[0, 0] == pytest.approx(
        (seal < wear).sum() / data.time.sum() ** 2
    )


def test_a_mode_has_a_report(tmp_path):
    lz.report(lz.fit(sample("modes"), PUMP, seed=1).mode("seal"), tmp_path / "seal.html")
    assert (tmp_path / "seal.html").read_text().count("<img") == 11


@pytest.mark.parametrize(("age", "horizon"), [(0, 0.01), (0, 3), (2, 0.3), (2, 40), (0, 400)])
def test_a_mode_s_chance_within_a_horizon_is_scipy_s_integral(age, horizon):
    seal, wear = stats.gamma(0.6, scale=20), stats.weibull_min(3, scale=4)
    family = lz.competing({"seal": "gamma", "wear": "weibull"})
    reals = list(np.log([0.6, 1 / 20, 3, 4]))
    for mode, own, other in (("seal", seal, wear), ("wear", wear, seal)):
        chance, _ = integrate.quad(
            lambda t, own=own, other=other: own.pdf(t) * other.sf(t), age, age + horizon, epsabs=0
        )
        found = chance_by_mode(family, mode, age, age + horizon, reals, 0.01)
        assert found == pytest.approx(chance / seal.sf(age) / wear.sf(age), rel=1e-3)
