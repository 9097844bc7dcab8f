"""The shortcuts that large models take, against the long way and against closed forms."""

from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import lifezoo as lz
from benchmarks import samples
from lifezoo.inference.comparison import ranking, shortlist
from lifezoo.inference.densities.request import Request
from lifezoo.inference.lives.mode_grid import mode_grid
from lifezoo.inference.methods.nuts import adapted_proposals, independence_sampler
from lifezoo.inference.methods.nuts import fit as nuts
from lifezoo.inference.methods.nuts.chains import Settings
from lifezoo.inference.methods.nuts.coordinates import plain
from lifezoo.inference.results.result import uncertain

COUNTS = {"a": 40, "b": 90, "c": 25}


def regression(law, rows=400):
    rng = np.random.default_rng(1)
    x, end = rng.normal(size=rows), rng.uniform(0.5, 6, rows)
    life = np.exp(0.5 * x) * law.rvs(rows, random_state=rng)
    return lz.Lifetimes(np.minimum(life, end), life < end, covariates={"x": x})


@pytest.mark.slow
@pytest.mark.parametrize(
    "law", [stats.weibull_min(1.5), stats.burr12(5, 0.3), stats.invgauss(1.5), stats.gompertz(0.1)]
)
def test_screening_keeps_the_families_that_lead(law):
    data, request = regression(law), Request("x")
    whole = ranking.rank(data, request=request).table["aicc"].dropna()
    few = ranking.rank(data, request=request, shortlist=shortlist.first_few).table["aicc"].dropna()
    assert len(few) < len(whole) - 5
    assert few[whole.index[:3]].tolist() == pytest.approx(whole[:3].tolist(), abs=1e-5)


def test_independent_modes_are_drawn_from_their_gamma_posteriors():
    labels = np.repeat([*COUNTS], [*COUNTS.values()])
    data = lz.Lifetimes(np.linspace(1, 9, len(labels)), mode=labels)
    priors = {f"{mode}_lam": lz.priors.Gamma(2, 3) for mode in COUNTS}
    fit = lz.fit(
        data, lz.competing(dict.fromkeys(COUNTS, "exponential")), priors, seed=1, check=False
    )
    posterior = uncertain(fit).solution.posterior
    assert len(posterior.sums.independent_parts()) == 3
    run = independence_sampler.sample(posterior, plain(posterior), Settings(4000, 0, 4, 1.0, 1))
    levels = np.array([0.025, 0.5, 0.975])
    for draws, count in zip(np.exp(run.u.reshape(-1, 3)).T, COUNTS.values(), strict=True):
        ends = stats.gamma.ppf(levels, 2 + count, scale=1 / (3 + data.time.sum()))
        errors = np.sqrt(levels * (1 - levels) / min(run.checks.ess_tail, run.checks.ess_bulk))
        assert (abs((draws[:, None] < ends).mean(axis=0) - levels) < 4 * errors).all()


@pytest.mark.filterwarnings("ignore")
def test_a_skewed_posterior_is_left_to_nuts():
    fit = lz.fit([3, 4, 9, 11, 20], "generalized_gamma", seed=1, check=False, draws=50, chains=1)
    posterior = uncertain(fit).solution.posterior
    settings = Settings(1000, 0, 4, 1.0, 1)
    assert independence_sampler.sample(posterior, plain(posterior), settings) is None


@pytest.mark.slow
def test_a_large_regression_s_draws_agree_with_nuts(tmp_path):
    frame, terms = samples.accelerated(2 * nuts._MANY_ROWS), "stress + supplier"
    result = lz.analyse(frame, formula=terms, use={"stress": 1, "supplier": "A"})
    assert "by Metropolis–Hastings" in str(result)
    names = ["k", "stress", "supplier[T.B]"]
    own = result.fit.summary(names)
    other = lz.fit(lz.read(frame), "weibull", formula=terms, seed=1).summary(names)
    errors = np.hypot(own["mcse"], other["mcse"])
    assert (abs(own["estimate"] - other["estimate"]) < 4 * errors).all()
    assert own["sd"].tolist() == pytest.approx(other["sd"].tolist(), rel=4 / 2000**0.5)
    result.fit.save(tmp_path / "fit.nc")
    assert lz.load(tmp_path / "fit.nc").estimate("k") == result.fit.estimate("k")
    result.report(tmp_path / "page.html")


def weibull_modes():
    """A fit of four modes, and their shapes and scales by mode and draw."""
    rng, labels = np.random.default_rng(2), np.array([*"abcd"])
    lives = rng.weibull([0.7, 1.5, 4, 1], (200, 4)) * [9, 3, 2, 8]
    data = lz.Lifetimes(lives.min(axis=1), mode=labels[lives.argmin(axis=1)])
    fit = lz.fit(data, lz.competing(dict.fromkeys("abcd", "weibull")), seed=1, check=False)
    return fit, *(np.array([fit.draws(f"{m}_{name}") for m in labels]) for name in ("k", "scale"))


def test_many_modes_shares_means_and_quantiles_are_scipy_s_integrals_and_roots():
    fit, ks, scales = weibull_modes()
    rest = fit.without("c")
    assert np.isfinite(
        mode_grid(uncertain(rest).life, uncertain(rest).draws()[0][1]).log_t([*"abd"], 0.0)
    ).all()
    asked = lz.mode_share("a", 1.0), lz.mode_share("a"), lz.mean_life(), lz.life(0.1)
    found = np.array([*map(fit.draws, asked), *map(rest.draws, asked[2:])])
    for draw in {0, *found.argmin(axis=1), *found.argmax(axis=1)}:
        k, scale = ks[:, draw], scales[:, draw]

        def survival(t, modes=slice(None), k=k, scale=scale):
            return np.exp(-((t / scale) ** k)[modes].sum())

        def by_a(t, k=k, scale=scale):
            return k[0] / t * (t / scale[0]) ** k[0] * survival(t)

        early, late = (integrate.quad(by_a, *ends)[0] for ends in ((0, 1), (1, np.inf)))
        expected = [early / (1 - survival(1.0)), early + late]
        for modes in (slice(None), [0, 1, 3]):
            expected += [
                integrate.quad(survival, 0, np.inf, (modes,))[0],
                optimize.brentq(lambda t, modes=modes: survival(t, modes) - 0.9, 1e-9, 9),
            ]
        assert found[:2, draw] == pytest.approx(expected[:2], rel=1e-5)
        assert found[2:, draw] == pytest.approx(expected[2:], rel=1e-7)


@pytest.mark.filterwarnings("ignore:The prior decides")
@pytest.mark.parametrize("distinct", [1000, 2, 1], ids=["moving", "two_points", "frozen"])
def test_proposals_weigh_two_peaks_that_the_chains_did_not_cross(distinct):
    """Two exponential parts, with unlike priors, make a posterior with two unequal peaks."""
    rng = np.random.default_rng(3)
    times = np.r_[rng.exponential(1, 40), rng.exponential(30, 60)]
    priors = {
        "weight": lz.priors.Beta(2, 3),
        "lam_1": lz.priors.Gamma(1, 1),
        "lam_2": lz.priors.Gamma(1, 2),
    }
    fit = lz.fit(
        times, lz.mixture("exponential", "exponential"), priors, method="quadrature", check=False
    )
    posterior = uncertain(fit).solution.posterior
    stuck = [
        rng.multivariate_normal(*posterior.normal_approximation(peak), (2, distinct))
        for peak, _ in posterior.peaks
    ]
    rough = np.concatenate(stuck).repeat(1000 // distinct, axis=1)
    run = adapted_proposals.sample(posterior, rough, 1)
    assert not run.checks.faults()

    weight, *rates = np.meshgrid(
        np.arange(0.01, 1, 0.02), *[np.geomspace(0.01, 5, 90)] * 2, sparse=True
    )
    heights = (
        stats.beta.logpdf(weight, 2, 3) + np.log(rates[0] * rates[1]) - rates[0] - 2 * rates[1]
    )
    for t in times:
        first, second = (rate * np.exp(-rate * t) for rate in rates)
        heights += np.log(weight * first + (1 - weight) * second)
    share = (special.softmax(heights) * (rates[0] > rates[1])).sum()
    assert 0.6 < share < 0.9  # far from the half that the chains held
    error = np.sqrt(share * (1 - share) / run.checks.ess_bulk)
    assert (run.u[..., 1] > run.u[..., 2]).mean() == pytest.approx(share, abs=4 * error)


@pytest.mark.slow
def test_a_narrow_peak_with_no_mass_does_not_make_two_kinds_of_capacitor():
    """A mixture of lognormals gains 9 in log-likelihood there, on 0.3% of its posterior."""
    weights = lz.average(lz.datasets.load("capacitors"), formula="celsius + volts").weights
    assert weights.index[0] == "weibull"
    assert "mixture_lognormal_lognormal" not in weights


@pytest.mark.slow
@pytest.mark.parametrize(("terms", "rows"), [(30, 400), (8, 80)])
def test_coefficients_do_not_line_failures_up_into_a_second_kind(terms, rows):
    table = samples.many_terms(terms, rows)
    formula = " + ".join(table.columns.drop(["hours", "failed"]))
    life = lz.average(lz.read(table), formula=formula)
    assert not life.remedies
    lower, upper = life.at(dict.fromkeys(formula.split(" + "), 0)).interval(lz.life(0.5), 0.99)
    assert lower < 100 * np.log(2) ** (1 / 1.5) < upper


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*(prior decides|one population|local)")
def test_a_mixture_on_which_nuts_is_stuck_converges_and_names_its_sampler(tmp_path):
    data = lz.read(Path(__file__).parents[1] / "inputs" / "simulated_burr.csv")
    fit = lz.fit(data, "mixture_lognormal_lognormal", seed=1, check=False)
    fit.save(tmp_path / "fit.nc")
    for each in (fit, lz.load(tmp_path / "fit.nc")):
        assert str(each.diagnostics).startswith("Metropolis–Hastings converged")
        assert "divergences" not in str(each)
    idata = fit.to_idata(prior=True)
    for group in ("prior", "posterior"):
        assert (idata[group]["mu_1"] < idata[group]["mu_2"]).all()


@pytest.mark.filterwarnings("error")
def test_a_chain_leaves_impossible_proposals_and_never_returns_to_one():
    logs = np.array([[-np.inf, -np.inf, 0.0, -np.inf, 99.0]])
    held = independence_sampler.held_proposals(logs, np.random.default_rng(1))
    assert held.tolist() == [[0, 1, 2, 2, 4]]


def test_a_modes_forecast_of_many_pooled_units_is_the_sum_of_their_closed_forms():
    rng = np.random.default_rng(1)
    x = rng.uniform(-1, 1, 1500)
    lives = rng.exponential(np.exp([1 + x, 1.5 - x]))
    failed, first = lives.min(axis=0) < 1, np.array(["a", "b"])[lives.argmin(axis=0)]
    times, modes = np.minimum(lives.min(axis=0), 1), np.where(failed, first, None)
    data = lz.Lifetimes(times, failed, mode=modes, covariates={"x": x})
    family = lz.competing({"a": "exponential", "b": "exponential"})
    fit = lz.fit(data, family, formula="x", check=False, seed=1)
    own, other = (
        np.ravel(fit.draws(f"{mode}_lam"))[:, None]
        * np.exp(-np.outer(fit.draws(f"{mode}:x"), x[~failed]))
        for mode in "ab"
    )
    for horizon in (0.5, 8):  # four steps of age resolve the first, and not the second
        expected = own / (own + other) * -np.expm1(-(own + other) * horizon)
        found = fit.mode("a").forecast(horizon).estimate()
        assert found == pytest.approx(expected.sum(axis=1).mean(), rel=1e-3)
