"""Systems, against RePyability's values and closed forms; and an earlier fit as the prior."""

import io
import pickle

import numpy as np
import pytest
from scipy import optimize, stats

import lifezoo as lz
from lifezoo.priors import Gamma

PARTS = [
    lz.distribution("weibull", k=k, scale=s) for s, k in [(1000, 1.5), (1500, 2.5), (800, 0.9)]
]


@pytest.mark.parametrize(
    ("k", "reliability", "mean"),
    [(3, 0.342056307, 426.761279), (1, 0.991106669, 1696.48448), (2, 0.826292136, 952.142232)],
)
def test_three_known_parts(k, reliability, mean):
    system = lz.k_of_n(k, *PARTS)
    assert [*map(system.estimate, (lz.reliability(500), lz.mean_life()))] == pytest.approx(
        [reliability, mean]
    )
    H = system.estimate(lz.cumulative_hazard([499.99, 500.01]))
    assert system.estimate(lz.hazard(500)) == pytest.approx(np.diff(H)[0] / 0.02)
    assert system.estimate(lz.life(1 - reliability)) == pytest.approx(500)


def test_nesting_and_both_tails():
    a, b, c = PARTS
    system = lz.series(a, lz.parallel(b, lz.k_of_n(3, *[c] * 7)))
    inner = stats.binom.cdf(2, 7, c.sf(900))
    assert system.estimate(lz.reliability(900)) == pytest.approx(
        a.sf(900) * (1 - b.cdf(900) * inner)
    )
    assert lz.parallel(a, a, a).estimate(lz.cumulative_hazard(1e-6)) == pytest.approx(
        a.cdf(1e-6) ** 3, rel=1e-9, abs=0
    )
    assert lz.parallel(a, a).estimate(lz.cumulative_hazard(1e6)) == pytest.approx(
        -a.logsf(1e6) - np.log(2)
    )


def test_alike_parts_share_their_doubt(tmp_path):
    """E[R^k] = (1 + 200k/4000)^-3. As independent parts, three in parallel would give 0.0025."""
    part = lz.prior_life("exponential", lam=Gamma(3, 4000))
    part.save(tmp_path / "part.nc")
    again, R = lz.load(tmp_path / "part.nc"), lz.reliability(200)
    assert 1 - lz.parallel(part, again, part).estimate(R) == pytest.approx(0.00491537468, rel=2e-3)
    assert 1 - lz.k_of_n(2, part, part, part).estimate(R) == pytest.approx(0.0610880622, rel=2e-3)


def test_fits_with_one_seed_are_independent(tmp_path):
    priors = {"lam": lz.priors.Jeffreys()}
    a, b = (lz.fit(t, "exponential", priors, method="quadrature", seed=1) for t in ([1, 3], [2, 6]))
    system, R = lz.series(a, lz.series(b)), lz.reliability(3)
    assert system.estimate(R) == pytest.approx(
        (4 / 7 * 8 / 11) ** 2, abs=4 * system.numerical_error(R)
    )
    system.save(tmp_path / "system.nc")
    for copy in (lz.load(tmp_path / "system.nc"), pickle.loads(pickle.dumps(system))):
        assert copy.estimate(R) == pytest.approx(system.estimate(R))


def test_a_system_is_a_life():
    one = lz.distribution("weibull", k=2.5, scale=1000 * 2**0.4)
    system, alike = lz.series(one, one), lz.distribution("weibull", k=2.5, scale=1000)
    assert lz.replacement(system, 1, 5).age == pytest.approx(493.046958, rel=1e-4)
    assert system.predictive().ppf(0.3) == pytest.approx(alike.ppf(0.3))
    for ask in (
        lambda life: lz.spares(life, 900, [100], [5]),
        lambda life: life.forecast(90, [100], [5]),
    ):
        assert ask(system).estimate() == pytest.approx(ask(alike).estimate(), rel=1e-4)
    lasting = lz.distribution(
        lz.cured("exponential"), **dict.fromkeys(lz.cured("exponential").parameters, 0.5)
    )
    assert lz.series(lasting, lz.distribution("exponential", lam=0.5)).estimate(
        lz.mean_life()
    ) == pytest.approx(1.5)
    with pytest.raises(lz.NoEstimateError, match="never fail"):
        lz.parallel(lasting, one).estimate(lz.mean_life())


def in_unit(unit, times=(10, 25, 31, 48), **options):
    data = lz.Lifetimes(times)
    data.unit = unit
    return lz.fit(data, "weibull", **{"method": "quadrature", "check": False} | options)


@pytest.mark.filterwarnings("ignore::lifezoo.LifezooWarning")
@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (
            lambda: lz.series(in_unit("days"), lz.parallel(in_unit("hours"), PARTS[0])),
            "days and hours",
        ),
        (lambda: lz.k_of_n(4, *PARTS), "cannot have 4"),
        (lambda: lz.series(), "0 parts"),
        (lambda: lz.series(*[lz.series(*PARTS * 5)] * 20), "at most 200"),
        (lambda: lz.series(in_unit("", method="mle")), "no posterior"),
        (lambda: in_unit("days", (3, 9), priors=in_unit("hours")), "is in hours"),
        (lambda: in_unit("", (10, 25, 31, 48, 7), priors=in_unit("")), "count twice"),
        (lambda: in_unit("", (3, 9), priors={"scale": in_unit("")}), "all the shapes"),
        (lambda: in_unit("", (3, 9), priors=PARTS[0]), "has none"),
        (lambda: in_unit("", priors=in_unit("", (3, 9, 5), priors=in_unit(""))), "count twice"),
        (
            lambda: in_unit("", (3, 9), priors={"k": in_unit("")}, fixed={"scale": 4}),
            "earlier design",
        ),
    ],
)
def test_what_does_not_go_together_is_refused(ask, cause):
    with pytest.raises(lz.LifezooError, match=cause):
        ask()


def test_an_earlier_fit_carries_its_prior_and_none_of_its_units():
    first = lz.fit(
        lz.Lifetimes([10, 20, 30, 40], [1, 1, 1, 0]),
        "exponential",
        {"lam": Gamma(2, 50)},
        method="quadrature",
    )
    second = lz.fit(
        lz.Lifetimes([15, 35, 60], [1, 0, 0]), "exponential", first, method="quadrature"
    )
    assert (second.estimate("lam"), second.risk("lam")) == pytest.approx((6 / 260, 6 / 260**2))
    assert second.forecast(10).units == 2


def test_the_shape_alone_and_a_conflict():
    rng = np.random.default_rng(5)
    old, new = 100 * rng.weibull(3, 200), 400 * rng.weibull(3, 8)
    earlier = lz.fit(old, "weibull", method="quadrature")
    with pytest.warns(lz.LifezooWarning, match="conflict with the earlier fit"):
        lz.fit(new, "weibull", earlier, method="quadrature", check=False)
    fit = lz.fit(new, "weibull", {"k": earlier}, seed=1)
    # With each scale integrated out under 1/scale, a sample adds k^(n-1) Πt^k / (Σt^k)^n.
    k = np.linspace(2, 4.5, 2000)
    logs = sum(
        (len(t) - 1) * np.log(k) + k * np.log(t).sum() - len(t) * np.log((t[:, None] ** k).sum(0))
        for t in (old, new)
    )
    weights = np.exp(logs - logs.max()) * stats.lognorm.pdf(k, 2)
    assert fit.estimate("k") == pytest.approx(
        np.average(k, weights=weights), abs=4 * fit.numerical_error("k")
    )
    assert fit.interval("scale")[0] < 400 < fit.interval("scale")[1]
    with pytest.warns(lz.LifezooWarning, match="earlier fit's shape"):
        lz.fit(400 * rng.weibull(0.8, 20), "weibull", {"shape": earlier}, seed=1, check=False)


def test_each_design_in_a_chain_keeps_its_scale():
    rng = np.random.default_rng(6)
    samples, fit = [scale * rng.weibull(2, 25) for scale in (100, 1000, 300)], None
    for times in samples:
        fit = lz.fit(times, "weibull", fit and {"shape": fit}, method="mle", check=False)

    def score(k):
        return sum(1 / k + np.log(t).mean() - np.average(np.log(t), weights=t**k) for t in samples)

    k = optimize.brentq(score, 1, 4)
    assert [*map(fit.estimate, ("k", "scale"))] == pytest.approx(
        [k, np.mean(samples[2] ** k) ** (1 / k)]
    )


@pytest.mark.parametrize(("shape", "taken"), [(3, "only its shape"), (0.7, "fitted alone")])
@pytest.mark.slow
def test_the_default_answer_takes_less_of_an_earlier_fit_that_conflicts(shape, taken):
    rng = np.random.default_rng(5)
    earlier = lz.fit(100 * rng.weibull(3, 200), "weibull", method="quadrature")
    with pytest.warns(lz.LifezooWarning, match=taken):
        result = lz.analyse(400 * rng.weibull(shape, 30), prior_from=earlier)
    lower, upper = result.answers.loc["median life", ["lower", "upper"]]
    assert lower < 400 * np.log(2) ** (1 / shape) < upper


def test_a_chart_that_continues_the_earlier_one_is_refused():
    def chart(*rows):
        months = [f"2024-{month:02}" for month in range(2, len(rows) + 2)]
        lines = [f"2024-{i + 1:02},{row}" for i, row in enumerate(rows)]
        return lz.read(io.StringIO("\n".join([",".join(["Ship month,Shipped", *months]), *lines])))

    earlier = lz.fit(chart("900,3,5,4", "800,,2,6", "950,,,4"), "weibull", method="quadrature")
    with pytest.raises(lz.LifezooError, match="count twice"):
        lz.fit(chart("900,3,5,4,9", "800,,2,6,7", "950,,,4,5", "700,,,,2"), "weibull", earlier)
    lz.fit(chart("900,2,6,4", "800,,2,6", "950,,,4"), "weibull", earlier, method="quadrature")


def test_a_ratio_of_systems_keeps_their_common_part_in_step():
    """Two exponential lives in parallel last 1.5 times as long as one, whatever the rate."""
    motor = lz.fit([10, 20, 30, 40], "exponential", {"lam": Gamma(2, 50)}, method="quadrature")
    for other, factor in ((motor, 1.5), (lz.series(motor, motor), 3)):
        ratio = lz.ratio(lz.parallel(motor, motor), other, lz.mean_life())
        assert ratio.interval(kind="equal_tail") == pytest.approx((factor, factor), rel=1e-4)


def test_a_system_s_bound_allows_for_one_more_failure():
    """After 2 failures in 1,000 hours, the rate is under chi-square(6)/2,000."""
    part = lz.fit(lz.Lifetimes([100, 200, 700], [1, 1, 0]), "exponential", method="quadrature")
    bound = lz.series(part, part).interval(lz.hazard(1), 0.9, "upper")[1]
    assert bound == pytest.approx(2 * stats.chi2.ppf(0.9, 6) / 2000, rel=0.06)  # the prior's part
    assert bound > 2 * stats.chi2.ppf(0.9, 4) / 2000 * 1.2
