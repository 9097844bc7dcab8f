"""The exact posterior against closed forms, plain grids and SciPy's integrals."""

import arviz as az
import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import integrate, optimize, special, stats

import lifezoo as lz
from cases import FAMILIES, MIXED, both, codes, ordinary, quietly
from lifezoo.losses import AbsoluteError, Linex, SquaredLog
from lifezoo.priors import Beta, Gamma, Jeffreys, LogNormal, Normal, Uniform
from oracles import (
    PlainGrid,
    log_likelihood,
    marshall_olkin_log_likelihood,
    weibull_log_likelihood,
)

AIR, BEARINGS, FANS, SOFTWARE = map(lz.datasets.load, lz.datasets.names()[:4])
FLAT = Gamma(0, 0)


def exact(data, family, priors=None, fixed=None, **options):
    return quietly(data, family, priors, fixed, "quadrature", seed=1, **options)


def close(expected, rel=1e-6):
    return pytest.approx(expected, rel=rel, abs=0)


def shortest(distribution, prob):
    def imbalance(p):
        return np.diff(distribution.logpdf(distribution.ppf([p, p + prob])))[0]

    p = optimize.brentq(imbalance, 1e-6 * (1 - prob), (1 - 1e-3) * (1 - prob), xtol=1e-22)
    return tuple(distribution.ppf([p, p + prob]))


@pytest.mark.parametrize("name", FAMILIES)
def test_every_family_with_every_kind_of_row_against_a_plain_grid(name):
    data, priors, peers, axes = lz.Lifetimes.from_intervals(**MIXED), {}, {}, {}
    for parameter, value in ordinary(name).items():
        if parameter == "p":
            priors["p"], peers["p"] = Beta(8, 12), stats.beta(8, 12)
            axes["p"] = np.linspace(-5, 4, 60)
        elif parameter == "mu":
            priors["mu"], peers["mu"] = Normal(value, 0.15), stats.norm(value, 0.15)
            axes["mu"] = value + np.linspace(-1.8, 1.8, 60)
        else:
            priors[parameter] = LogNormal(np.log(value), 0.15)
            peers[parameter] = stats.lognorm(0.15, scale=value)
            axes[parameter] = np.log(value) + np.linspace(-1.9, 1.6, 50)

    def log_density(**values):
        member = lz.distribution(name, **values)
        log_prior = sum(peers[key].logpdf(value) for key, value in values.items())
        return log_likelihood(data, member.logpdf, member.logsf) + log_prior

    grid, result = PlainGrid(log_density, **axes), exact(data, name, priors)
    assert result.log_marginal_likelihood == pytest.approx(grid.log_total, abs=1e-6)
    assert result.integration_error < 1e-6
    for parameter in priors:
        assert result.estimate(parameter) == close(grid.mean(lambda key=parameter, **v: v[key]))
    survival = grid.mean(lambda **values: lz.distribution(name, **values).sf(2))
    assert result.estimate(lz.reliability(2)) == close(survival)
    assert result.predictive().sf(2) == close(survival)


def test_one_parameter_against_its_gamma_posterior():
    result = exact(FANS, "exponential", {"lam": Gamma(2, 5000)})
    total = FANS.time @ FANS.count
    rate, mean = stats.gamma(14, scale=1 / (total + 5000)), stats.invgamma(14, scale=total + 5000)
    marginal = 2 * np.log(5000) + special.gammaln(14) - 14 * np.log(total + 5000)
    assert result.log_marginal_likelihood == pytest.approx(marginal, abs=1e-7)
    for quantity, peer in (("lam", rate), (lz.mean_life(), mean), (lambda lam: 1 / lam, mean)):
        row = result.summary([quantity]).iloc[0]
        assert list(row[["estimate", "sd"]]) == close([peer.mean(), peer.std()])
        assert tuple(row[["lower", "upper"]]) == close(shortest(peer, 0.95))
        assert result.interval(quantity, 0.999, "equal_tail") == close(peer.interval(0.999))
        points = peer.ppf([0.01, 0.4, 0.9])
        assert result.density(quantity, points) == close(peer.pdf(points), 1e-5)
    assert result.interval("lam", 0.9, "upper") == close((0, rate.ppf(0.9)))
    assert result.density("lam", [-1, 0, np.inf]).tolist() == [0, 0, 0]


def test_two_parameters_against_the_lognormals_known_posterior():
    """Under 1/sigma, mu is Student's t, and a log quantile is a noncentral t."""
    result = exact(BEARINGS, "lognormal", {"mu": Uniform(-np.inf, np.inf), "sigma": FLAT})
    logs, n = np.log(BEARINGS.time), 23
    centre, error = logs.mean(), logs.std(ddof=1) / np.sqrt(n)
    assert result.interval("mu") == close(stats.t(n - 1, centre, error).interval(0.95))
    variance = stats.invgamma((n - 1) / 2, scale=logs.var() * n / 2)
    assert result.interval(lambda sigma: sigma**2) == close(shortest(variance, 0.95))
    b10 = stats.nct(n - 1, special.ndtri(0.1) * np.sqrt(n), centre, error)
    assert result.interval(lz.life(0.1), kind="equal_tail") == close(np.exp(b10.interval(0.95)))
    assert result.estimate(lz.life(0.1), AbsoluteError()) == close(np.exp(b10.median()))
    # R(t) is above 0.9 just when the B10 life is above t.
    assert result.interval(lz.reliability(np.exp(b10.ppf(0.05))), kind="lower")[0] == close(0.9)
    with pytest.raises(lz.NoEstimateError, match="improper"):
        result.log_marginal_likelihood  # noqa: B018


@pytest.mark.parametrize(
    ("shape", "rate", "means", "interval"),
    [
        (1, 0.1, (10.71023, 0.510407), (0.970, 25.13)),
        (4, 2, (3.117756, 0.391034), (1.162, 5.356)),
        (0.4, 0.2, (5.412029, 0.410005), None),
    ],
)
def test_the_marshall_olkin_ridge(shape, rate, means, interval):
    result = exact(SOFTWARE, "MOEED", both(shape, rate))
    assert (result.estimate("alpha"), result.estimate("lam")) == close(means, 2e-6)
    if interval is None:
        return
    log_lam = np.linspace(-25, 3, 4000)

    def marginal(alpha):
        lam = np.exp(log_lam)
        log_prior = (shape - 1) * np.log(alpha) + shape * log_lam - rate * (alpha + lam)
        return np.exp(
            marshall_olkin_log_likelihood(SOFTWARE.time, alpha, lam) + log_prior + 40
        ).sum()

    lower, upper = result.interval("alpha")
    # The length is flat about its minimum, so a grid search fixes it better than the ends.
    assert upper - lower == pytest.approx(interval[1] - interval[0], rel=5e-4)
    assert marginal(lower) == close(marginal(upper), 1e-5)
    whole = integrate.quad(marginal, 0, 400, points=[1, 10, 50], epsabs=0)[0]
    assert integrate.quad(marginal, lower, upper, epsabs=0)[0] / whole == close(0.95)


@pytest.mark.parametrize("shape", [0.01, 0.001])
def test_a_nearly_improper_ridge_is_followed_to_its_end(shape):
    """Beyond ln lam = −40 the likelihood is at its limit, so that tail has a closed form."""
    log_ratio = np.linspace(-4, 10, 300)

    def across(log_lam, power):
        lam, alpha = np.exp(log_lam), np.exp(log_lam + log_ratio)
        log_prior = shape * (2 * log_lam + log_ratio - alpha - lam)
        likelihood = marshall_olkin_log_likelihood(SOFTWARE.time, alpha, lam)
        return np.exp(likelihood + log_prior + 40) @ alpha**power

    mass, moment = (
        integrate.quad(across, -40, 1.5, (power,), points=[-10, -3, -1], epsabs=0)[0]
        for power in (0, 1)
    )
    tail = across(-40, 0) / (2 * shape)
    result = exact(SOFTWARE, "MOEED", both(shape, shape))
    assert result.estimate("alpha") == close(moment / (mass + tail))
    share = tail / (mass + tail)
    assert result.interval("lam", 1 - share, "lower")[0] == close(np.exp(-40), 1e-3)


def test_the_curved_ridge_of_nadarajah_and_haghighi():
    def log_density(alpha, lam):
        log_base = [np.log1p(lam * t) for t in SOFTWARE.time]
        terms = [np.log(alpha * lam) + (alpha - 1) * b - np.expm1(alpha * b) for b in log_base]
        return sum(terms) - 0.5 * np.log(alpha * lam) - 1e-4 * (alpha + lam)

    grid = PlainGrid(log_density, alpha=np.linspace(-5, 14, 500), lam=np.linspace(-18, 7, 600))
    result = exact(SOFTWARE, "NHE", both(0.5, 1e-4))
    assert result.estimate("alpha") == close(grid.mean(lambda alpha, lam: alpha))
    assert result.estimate("lam") == close(grid.mean(lambda alpha, lam: lam))


def test_three_parameters():
    priors = {"alpha": Gamma(2, 4), "lam": Gamma(2, 20), "beta": Gamma(2, 100)}
    result = exact(AIR, "MExED", priors)
    found = [result.estimate(q) for q in (*priors, lz.reliability(50))]
    assert found == pytest.approx([0.2154904, 0.0792355, 0.0148904, 0.327990], abs=5e-7, rel=0)


def test_the_exponential_logarithmic_with_p_unknown_and_censoring():
    data = lz.Lifetimes(np.minimum(AIR.time, 100), AIR.time < 100)

    def log_density(p, lam):
        def logsf(t):
            return np.log(np.log1p(-(1 - p) * np.exp(-lam * t)) / np.log(p)) if t else 0.0

        def logpdf(t):
            return np.log(lam * (1 - p) / -np.log(p) / (np.expm1(lam * t) + p))

        return log_likelihood(data, logpdf, logsf) + np.log(p * (1 - p) * lam) - 100 * lam

    grid = PlainGrid(log_density, p=np.linspace(-14, 12, 200), lam=np.linspace(-15, -2, 300))
    result = exact(data, "EL", {"p": Beta(2, 2), "lam": Gamma(2, 100)})
    assert result.estimate("p") == close(grid.mean(lambda p, lam: p))
    assert result.estimate("lam", Linex(100)) == close(
        -np.log(grid.mean(lambda p, lam: np.exp(-100 * lam))) / 100
    )


def test_cut_priors_against_scipys_integrals():
    def moment(power, upper=3):
        def integrand(scale, k):
            return k**power * np.exp(weibull_log_likelihood(AIR, k, scale) + 152) / 120

        box = integrate.cubature(lambda x: integrand(*x.T), [1, 1], [60, upper], rtol=1e-10)
        return box.estimate

    result = exact(AIR, "weibull", {"k": Uniform(1, 3), "scale": Uniform(0, 60)})
    assert result.log_marginal_likelihood == pytest.approx(np.log(moment(0)) - 152, abs=1e-6)
    assert result.estimate("k") == close(moment(1) / moment(0))
    lower, upper = result.interval("k")
    assert lower == 1
    assert moment(0, upper) / moment(0) == close(0.95)


def test_a_second_mode_is_found():
    """A prior that conflicts with heavy-tailed data leaves a peak near each."""
    log_scale = np.linspace(-12, 20, 20001)
    data, prior = lz.Lifetimes([1.0] * 3 + [3e4] * 3), stats.norm(5, 30)
    member = stats.fisk(4, scale=np.exp(log_scale)[:, None])
    weights = special.softmax(member.logpdf(data.time).sum(axis=1) + prior.logpdf(log_scale))
    result = exact(data, "loglogistic", {"scale": LogNormal(5, 30)}, {"k": 4})
    assert result.estimate("scale", SquaredLog()) == close(np.exp(weights @ log_scale))


@pytest.mark.parametrize("c", [1e-12, 3.0, 1e4, 1e8, -1000.0, -1787.9])
def test_the_lattice_goes_where_a_linex_integrand_is(c):
    """The posterior is gamma(31, 1788), and the last integrand peaks 100,000 sds away."""
    result = exact(AIR, "exponential", {"lam": Gamma(1, 0)})
    assert result.estimate("lam", Linex(c)) == close(31 * np.log1p(c / 1788) / c)


def test_mass_beyond_a_valley_is_found():
    """exp(scale/2) overtakes the likelihood only near the prior's bound."""

    def log_integral(c):
        def log_f(scale):
            return weibull_log_likelihood(BEARINGS, 2, scale) + c * scale

        edges = np.array([1, 80, 300, 1900, 2000])
        return special.logsumexp(
            integrate.tanhsinh(log_f, edges[:-1], edges[1:], log=True).integral
        )

    result = exact(BEARINGS, "rayleigh", {"scale": Uniform(0, 2000)})
    assert result.estimate("scale", Linex(-0.1)) == close(
        (log_integral(0.1) - log_integral(0)) / 0.1
    )


def test_a_jump_is_integrated_with_an_honest_error():
    result = exact(AIR, "exponential", {"lam": Gamma(1, 0)})
    with pytest.warns(lz.LifezooWarning, match="estimated relative error"):
        found = result.estimate(lambda lam: lam > 0.02)
    error = result.numerical_error(lambda lam: lam > 0.02)
    assert abs(found - stats.gamma(31, scale=1 / 1788).sf(0.02)) < 2 * error < 1e-4


def test_the_draws_come_from_the_posterior():
    priors = {"mu": Uniform(-np.inf, np.inf), "sigma": FLAT}
    result = exact(BEARINGS.time[:6], "lognormal", priors, draws=25_000)
    draws, logs = result.idata.posterior, np.log(BEARINGS.time[:6])
    mu, sigma = draws["mu"].to_numpy().ravel(), draws["sigma"].to_numpy().ravel()
    assert len(set(sigma)) == 100_000
    assert stats.kstest(6 * logs.var() / sigma**2, stats.chi2(5).cdf).pvalue > 0.001
    assert stats.kstest((mu - logs.mean()) * 6**0.5 / sigma, "norm").pvalue > 0.001


def test_idata_and_the_model_work_without_a_sampler():
    result = exact(FANS, "weibull")
    table = az.summary(result.idata, round_to="none")
    assert abs(table["mean"]["k"] - result.estimate("k")) < 4 * table["mcse_mean"]["k"]
    assert az.loo(result.idata).n_data_points == 70
    assert [variable.name for variable in result.model.free_RVs] == ["k", "scale"]
    again = exact(FANS, "weibull").idata.posterior["k"]
    np.testing.assert_array_equal(result.idata.posterior["k"], again)


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_any_time_unit_gives_the_same_answer(unit):
    times, event = np.array([1.2, 2.3, 3.1, 4.8, 6, 6]), [1, 1, 1, 1, 0, 0]
    first, second = (exact(lz.Lifetimes(times * f, event), "weibull") for f in (1, unit))
    assert second.estimate("k") == close(first.estimate("k"))
    assert np.divide(second.interval(lz.life(0.1)), unit) == close(first.interval(lz.life(0.1)))


@pytest.mark.parametrize("family", ["weibull", "inverse_weibull"])
@pytest.mark.parametrize(
    "data",
    [
        lz.Lifetimes([231, 248, 255, 260], [1, 1, 1, 0], [1, 1, 1, 2]),
        lz.Lifetimes.from_intervals([0, 5, 10], [5, 10, np.inf], [1, 3, 6]),
        lz.Lifetimes([410, 620, 880, 950, 1200], [0, 0, 0, 0, 1]),
        lz.Lifetimes([1, 2, 3, 4], count=[10**7] * 4),
    ],
)
def test_hard_inputs_meet_the_tolerance(data, family):
    result = exact(data, family)
    assert result.integration_error < 1e-6
    assert ("prior_dominates" in codes(result)) == (data.failures == 1)


def test_no_failures_give_a_one_sided_bound():
    data = lz.Lifetimes([500, 800], [0, 0], [4, 2])
    result = exact(data, "exponential", {"lam": Gamma(1, 1000)})
    assert result.interval(lz.reliability(100), kind="lower") == close((0.05 ** (100 / 4600), 1))
    assert result.interval("lam") == close((0, -np.log(0.05) / 4600))
    assert "no_failures" in codes(result)


def test_quantities_take_arrays_and_known_ones_have_no_spread():
    result = exact(AIR, "weibull", {"scale": Jeffreys()}, {"k": 1})
    times = np.array([[0, 10], [50, 200]])
    assert result.estimate(lz.reliability(times)) == close((1 + times / 1788) ** -30)
    assert result.interval("k") == (1, 1)
    assert result.risk(lz.reliability(0)) == 0


def test_an_ordinary_fit_has_no_warning():
    for data in (AIR, BEARINGS, SOFTWARE, FANS):
        result = lz.fit(data, "weibull", method="quadrature")
        assert "by quadrature" in repr(result)
        assert result.warnings == []


def test_four_parameters_are_refused():
    with pytest.raises(lz.LifezooError, match="up to 3 free parameters"):
        exact(AIR, "marshall_olkin_exponentiated_weibull")


def odds(t, alpha, lam):
    return pt.log1p(pt.expm1(lam * t) / alpha)


@pytest.mark.parametrize("method", ["quadrature", "nuts"])
@pytest.mark.parametrize(
    "family",
    ["MOEED", lz.define_family("own", {"alpha": "shape", "lam": "rate"}, cumulative_hazard=odds)],
)
def test_an_improper_posterior_is_refused_with_its_direction_and_a_remedy(family, method):
    remedy = r"alpha → 0 and lam → 0.*alpha ~ Gamma\(1, 0.1\) and lam ~ Gamma\(1, 0.4\)"
    with pytest.raises(lz.ImproperPosteriorError, match=remedy):
        lz.fit(SOFTWARE, family, both(0, 0), method=method)
    mended = exact(SOFTWARE, family, {"alpha": Gamma(1, 0.1), "lam": Gamma(1, 0.4)})
    assert mended.integration_error < 1e-6


@pytest.mark.parametrize("sd", [3e3, 4100, 5e3])
def test_a_prior_in_conflict_with_the_data_has_a_peak_of_its_own(sd):
    """The prior's peak holds all, some or none of the mass."""

    def log_density(scale):
        return weibull_log_likelihood(BEARINGS, 2, scale) + stats.norm(1e5, sd).logpdf(scale)

    grid = PlainGrid(log_density, scale=np.linspace(3, 13, 5000))
    result = exact(BEARINGS, "rayleigh", {"scale": Normal(1e5, sd)})
    assert result.estimate("scale") == close(grid.mean(lambda scale: scale))
    assert result.log_marginal_likelihood == pytest.approx(grid.log_total, abs=1e-6)


@pytest.mark.parametrize("sd", [4e3, 7e3, 7.5e3, 8e3, 8.5e3, 1e4])
def test_such_a_peak_in_two_parameters(sd):
    def log_density(k, scale):
        log_prior = stats.norm(8e4, sd).logpdf(scale) - k
        return weibull_log_likelihood(BEARINGS, k, scale) + log_prior

    grid = PlainGrid(log_density, k=np.linspace(-4, 2, 150), scale=np.linspace(1, 12.5, 1500))
    result = exact(BEARINGS, "weibull", {"k": Gamma(1, 1), "scale": Normal(8e4, sd)})
    assert result.estimate("k") == close(grid.mean(lambda k, scale: k))


def test_a_window_between_the_nodes_is_seen():
    result = exact(BEARINGS, "lognormal", {"mu": Uniform(-np.inf, np.inf), "sigma": FLAT})
    logs = np.log(BEARINGS.time)
    peer = stats.invgamma(11, scale=logs.var() * 23 / 2)

    def window(sigma):
        return (sigma > 0.53) & (sigma < 0.55)

    with pytest.warns(lz.LifezooWarning, match="estimated relative error"):
        miss = abs(result.estimate(window) - (peer.cdf(0.55**2) - peer.cdf(0.53**2)))
    assert miss < 2 * result.numerical_error(window) < 0.02


@pytest.mark.parametrize("prob", [0.01, 1 - 1e-6, 1 - 1e-9])
def test_extreme_probabilities(prob):
    result, peer = exact(AIR, "exponential", {"lam": FLAT}), stats.gamma(30, scale=1 / 1788)
    assert result.interval("lam", prob) == close(shortest(peer, prob), 1e-4)
    assert result.interval("lam", prob, "equal_tail") == close(peer.interval(prob), 1e-5)


def test_mass_where_a_parameter_overflows_is_counted():
    """From two failures under 1/(k·scale), k's density is proportional to sech²(k·ln(t₂/t₁)/2)."""
    result, half = exact([1, 1e6], "weibull", {"k": FLAT, "scale": FLAT}), np.log(1e6) / 2
    assert result.estimate("k") == close(np.log(2) / half)
    assert result.interval("k", 0.99, "lower")[0] == close(np.arctanh(0.01) / half)
    with pytest.raises(lz.NoEstimateError, match="scale → infinity"):
        result.estimate("scale")


def test_a_prior_cut_where_its_own_mass_underflows():
    result = exact(AIR, "exponential", {"lam": Gamma(1, 1e5, lower=0.02)})
    excess = integrate.quad(lambda x: (0.02 + x) ** 30 * np.exp(-101788 * x), 0, 1e-3, epsabs=0)[0]
    assert result.log_marginal_likelihood == pytest.approx(np.log(1e5 * excess) - 35.76, abs=1e-6)
    assert result.density("lam", 0.02) == close(0.02**30 / excess, 1e-4)


@pytest.mark.parametrize("n", [10, 50, 2000])
def test_flat_priors_leave_the_weibull_improper_at_any_size(n):
    """The likelihood falls as scale^(−n·k), too slowly once k is below 1/n."""
    times = np.random.default_rng(0).weibull(2, n)
    with pytest.raises(lz.ImproperPosteriorError, match="scale → infinity"):
        exact(times, "weibull", {"k": Gamma(1, 0), "scale": Gamma(1, 0)})
    assert exact(times, "weibull", {"k": Gamma(1, 0), "scale": FLAT}).integration_error < 1e-6


def test_a_users_family_has_the_mean_life_of_its_twin():
    def family(hazard):
        return lz.define_family("own", {"k": "shape", "scale": "scale"}, cumulative_hazard=hazard)

    weibull = exact(BEARINGS, family(lambda t, k, scale: (t / scale) ** k))
    expected = exact(BEARINGS, "weibull").estimate(lz.mean_life())
    assert weibull.estimate(lz.mean_life()) == close(expected)
    loglogistic = exact(BEARINGS, family(lambda t, k, scale: pt.log1p((t / scale) ** k)))
    with pytest.raises(lz.NoEstimateError, match="infinite on part of the posterior, as k → 0"):
        loglogistic.estimate(lz.mean_life())


def test_a_hazard_at_zero_is_nothing_or_infinite():
    assert exact(BEARINGS, "weibull").interval(lz.hazard(0)) == (0, 0)
    assert exact(AIR, "weibull").interval(lz.hazard(0), kind="equal_tail") == (0, np.inf)


def test_what_a_method_lacks_is_refused():
    result = lz.fit(AIR, "weibull", method="mle")
    assert not hasattr(result, "idata")
    with pytest.raises(lz.LifezooError, match="no densities"):
        result.density("k", 1)


def test_a_shortest_interval_with_a_very_long_tail_does_not_start_at_zero():
    # The life is an inverse gamma, and only 2e-5 of it lies below the interval.
    fit = quietly([1.0], "exponential", {"lam": Gamma(0, 0)}, method="quadrature")
    lower, upper = fit.interval(lz.mean_life())
    exact = optimize.brentq(
        lambda x: stats.invgamma(1).pdf(x) - stats.invgamma(1).pdf(upper), 0.01, 0.5
    )
    assert lower == pytest.approx(exact, abs=1e-3 * upper)


@pytest.mark.parametrize("tolerance", [1e-6, 1e-4, 1e-3])
def test_a_tolerance_is_kept(tolerance):
    data = lz.datasets.load("air_conditioning")
    exact = stats.gamma(2 + data.n, scale=1 / (30 + data.time @ data.count))
    fit = lz.fit(
        data, "exponential", {"lam": Gamma(2, 30)}, method="quadrature", tolerance=tolerance
    )
    assert fit.estimate("lam") == pytest.approx(exact.mean(), rel=tolerance)
    assert fit.interval("lam", kind="equal_tail") == pytest.approx(exact.interval(0.95), tolerance)


@pytest.mark.parametrize("tolerance", [0, 1e-9, 0.1, "fine", np.nan])
def test_a_tolerance_out_of_range_is_refused(tolerance):
    with pytest.raises(lz.LifezooError, match="tolerance"):
        lz.fit([1, 2, 4], "exponential", method="quadrature", tolerance=tolerance)


def test_a_function_with_a_turning_point():
    fit = lz.fit(lz.datasets.load("ball_bearings"), "weibull", method="quadrature")

    def squared(k):
        return (k - 2) ** 2

    def expected(y):
        return fit.density("k", 2 + np.array([-1, 1]) * np.sqrt(y)).sum() / (2 * np.sqrt(y))

    assert fit.density(squared, 0.09) == pytest.approx(2.67537, abs=5e-6)  # from a dense grid
    assert fit.density(squared, 0.5) == pytest.approx(expected(0.5), rel=1e-5)
    with pytest.warns(lz.LifezooWarning, match="a turning point"):
        fit.density(squared, 1e-5)
