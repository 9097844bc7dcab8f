"""Repairs, against published fits, closed forms and a simulation that is written out here."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import lifezoo as lz
from lifezoo.inference.results.result import uncertain

SEATS = lz.datasets.load("valve_seats")
KINDS = ["minimal", "perfect", "partial", "kijima_ii"]
BRIEF = {"draws": 400, "tune": 300, "chains": 1, "check": False}


def kept(kind, q, virtual, age):
    """The virtual age that a repair leaves, from that before it."""
    return {
        "minimal": virtual,
        "perfect": 0 * virtual,
        "partial": q * age,
        "kijima_ii": q * virtual,
    }[kind]


def simulate(kind, machines, end, seed, k=2.0, scale=100.0, q=0.4, sd=0.0):
    rng = np.random.default_rng(seed)
    rates, (age, virtual), rows = (
        np.exp(sd * rng.normal(size=machines)),
        np.zeros((2, machines)),
        [],
    )
    while (age < end).any():
        reached = scale * ((virtual / scale) ** k + rng.exponential(size=machines) / rates) ** (
            1 / k
        )
        age = age + reached - virtual
        virtual = kept(kind, q, reached, age)
        rows.append(pd.DataFrame({"id": range(machines), "time": age, "event": 1})[age < end])
    return pd.concat(
        [*rows, pd.DataFrame({"id": range(machines), "time": end, "event": 0})], ignore_index=True
    )


def repairs(rows, **more):
    return lz.Repairs(rows["id"], rows["time"], rows["event"], **more)


def log_likelihood(rows, kind, k, scale, q):
    total = 0.0
    for _, machine in rows.groupby("id"):
        virtual = last = 0.0
        for age, event in zip(machine["time"], machine["event"], strict=True):
            reached, last = virtual + age - last, age
            total += (virtual / scale) ** k - (reached / scale) ** k
            total += event and np.log(k / scale * (reached / scale) ** (k - 1))
            virtual = kept(kind, q, reached, age)
    return total


def test_the_valve_seats():
    """Nelson and Doganaksoy's (1989) data, with the values of surpyval 0.30."""
    band = SEATS.mcf_band([200, 400, 600])
    assert SEATS.mcf([200, 400, 600]) == pytest.approx([0.268292683, 0.658536585, 1.01426414])
    assert band["se"].tolist() == pytest.approx([0.0773166134, 0.131841648, 0.173844328])
    fit = lz.fit(SEATS, "weibull", repair="minimal", method="mle")
    assert fit.log_likelihood == pytest.approx(-346.490299, abs=1e-6)
    table = fit.summary(["scale", "k", lz.mean_count(1000)])
    assert table["estimate"].tolist() == pytest.approx([553.643021, 1.39957927, 2.28754795])
    assert table["se"].iloc[:2].tolist() == pytest.approx([57.8635437, 0.200502148], rel=1e-5)


def test_the_seats_gamma_frailty_lies_within_the_posterior():
    fit = lz.fit(SEATS, "weibull", random="id", effect="hazard", seed=1)
    variance = np.expm1(fit.draws("sd(id)") ** 2)
    mean_scale = fit.draws("scale") * np.exp(-(fit.draws("sd(id)") ** 2) / 2 / fit.draws("k"))
    for draws, value in (
        (variance, 0.43550617),
        (mean_scale, 549.879726),
        (fit.draws("k"), 1.41247164),
    ):
        assert 0.25 < (draws < value).mean() < 0.75
    assert fit.at().estimate(lz.reliability(600)) == pytest.approx(0.398646272, abs=0.02)


def test_mettas_and_zhao_s_partial_repair_is_flat():
    rows = pd.read_csv(Path(__file__).parents[1] / "inputs" / "mettas_zhao.csv")
    data = lz.Repairs(rows.unit, rows.time, rows.event)
    with pytest.warns(lz.LifezooWarning) as doubts:
        fit = lz.fit(data, "weibull", repair="partial", method="mle")
    assert "flat_repair" in [doubt.message.code for doubt in doubts]
    assert fit.log_likelihood == pytest.approx(-210.30652, abs=1e-6)
    assert [*map(fit.estimate, ["q", "scale", "k"])] == pytest.approx(
        [0.105811758, 1030.03495, 1.23829843]
    )
    perfect = lz.fit(data, "weibull", repair="perfect", method="mle")
    assert perfect.log_likelihood == pytest.approx(-210.436569, abs=1e-6)


def test_crow_s_estimates_his_posterior_and_the_tests_of_trend():
    times = simulate("minimal", 1, 4000, 1, k=0.5, scale=4).query("event == 1")["time"].to_numpy()
    data, n, end = lz.Repairs("A", times), len(times), times[-1]
    total = np.log(end / times).sum()
    fit = lz.fit(data, "weibull", method="mle")
    assert fit.estimate(lz.mtbf(end)) == pytest.approx(end * total / n**2)
    exact = lz.fit(data, "weibull", "jeffreys", method="quadrature")
    ends = stats.gamma.ppf([0.025, 0.975], n - 1, scale=1 / total)
    assert exact.interval("k", kind="equal_tail") == pytest.approx(ends)
    assert exact.interval(lz.mean_count(end), kind="equal_tail") == pytest.approx(
        stats.gamma.ppf([0.025, 0.975], n)
    )
    z = (times[:-1].mean() / end - 0.5) * np.sqrt(12 * (n - 1))
    assert data.trend_test()[:2] == pytest.approx((z, 2 * total))


def test_a_steady_rate_forecasts_a_negative_binomial():
    data = lz.Repairs([*"AAABB"], [30, 70, 100, 20, 50], [1, 1, 0, 1, 0])
    fit = lz.fit(data, "exponential", {"lam": lz.priors.Gamma(2, 50)}, method="quadrature", seed=1)
    forecast, law = fit.forecast(80), stats.nbinom(5, 200 / 360)
    assert forecast.cdf([1, 4, 9]) == pytest.approx(law.cdf([1, 4, 9]), abs=4 * 0.3 / 8000**0.5)
    assert forecast.by_machine()["estimate"].tolist() == pytest.approx(
        [2, 2], rel=4 * 0.45 / 8000**0.5
    )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("machines", "end"), [(25, 400), (1, 9000)])
def test_each_kind_has_its_likelihood_s_maximum(kind, machines, end):
    rows = simulate(
        kind,
        machines,
        end / (3 if end > 400 and kind in ("minimal", "partial") else 1),
        2,
        q=0.9 if end > 400 else 0.4,
    )
    with warnings.catch_warnings(action="ignore"):
        fit = lz.fit(
            repairs(rows.sample(frac=1, random_state=1)), "weibull", repair=kind, method="mle"
        )
    q = fit.estimate("q") if kind in KINDS[2:] else 0.5
    assert fit.log_likelihood == pytest.approx(
        log_likelihood(rows, kind, fit.estimate("k"), fit.estimate("scale"), q), abs=1e-5
    )
    best = optimize.minimize(
        lambda x: -log_likelihood(rows, kind, *x),
        [2, 100, 0.6],
        bounds=[(0.2, 9), (1, 999), (0, 1)],
    )
    assert fit.log_likelihood > -best.fun - 1e-5


@pytest.mark.parametrize("kind", KINDS[1:])
@pytest.mark.parametrize("k", [0.7, 2.5])
@pytest.mark.slow
def test_the_mean_count_is_that_of_simulated_machines(kind, k):
    fixed = {"k": k} | ({} if kind == "perfect" else {"q": 0.4})
    fit = lz.fit(
        repairs(simulate(kind, 20, 400, 3, k)),
        "weibull",
        fixed=fixed,
        repair=kind,
        method="mle",
        check=False,
    )
    rows = simulate(kind, 40_000, 990, 4, k, fit.estimate("scale")).query("event == 1")
    for age in (60, 300, 900):
        counts = np.bincount(rows["id"], rows["time"] < age, 40_000)
        assert fit.estimate(lz.mean_count(age)) == pytest.approx(
            counts.mean(), abs=4 * counts.std() / 200
        )
    near = np.bincount(rows["id"], rows["time"].between(810, 990), 40_000) / 180
    assert 1 / fit.estimate(lz.mtbf(900)) == pytest.approx(near.mean(), abs=5 * near.std() / 200)


def test_the_renewal_function_of_a_gamma_of_shape_2():
    fit = lz.fit(
        repairs(simulate("perfect", 9, 400, 5)),
        "gamma",
        fixed={"k": 2},
        repair="perfect",
        method="mle",
        check=False,
    )
    x = np.array([0.1, 1, 5, 40, 3000])
    ages = x * fit.estimate(lz.mean_life()) / 2
    assert fit.estimate(lz.mean_count(ages)) == pytest.approx(
        x / 2 + np.expm1(-2 * x) / 4, rel=2e-3
    )
    assert fit.estimate(lz.mtbf(ages)) == pytest.approx(2 * ages / x / -np.expm1(-2 * x), rel=2e-3)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_a_forecast_goes_on_from_each_machine_s_state(kind, tmp_path):
    """With thousands of repairs, the fleet's own future lies within a narrow interval."""
    whole = simulate(kind, 1500, 330, 6, k=3)
    past = pd.concat([whole.query("time < 300"), whole.query("event == 0").assign(time=300)])
    fit = lz.fit(repairs(past), "weibull", repair=kind, seed=1, check=False, draws=300)
    forecast, later = fit.forecast(30), whole.query("time > 300")
    came = np.bincount(later["id"], later["event"])
    lower, upper = forecast.interval(0.999)
    assert lower <= came.sum() <= upper < 1.5 * lower
    table = forecast.by_machine()
    is_due = table["estimate"] > table["estimate"].median()
    gap = (came[table.index.astype(int)] - table["estimate"])[is_due].sum()
    assert abs(gap) <= 4 * np.sqrt(table["estimate"][is_due].sum())
    fit.save(tmp_path / "fit.nc")
    assert lz.load(tmp_path / "fit.nc").forecast(30).estimate() == forecast.estimate()


@pytest.mark.parametrize("kind", KINDS)
def test_the_pymc_model_has_the_same_likelihood(kind):
    rows = simulate(kind, 6, 400, 7)
    with warnings.catch_warnings(action="ignore"):
        model = lz.fit(repairs(rows), "weibull", repair=kind, seed=1).model
    point = {"k_log__": np.log(2), "scale_log__": np.log(90), "q_logodds__": 0.0}
    point = {variable.name: point[variable.name] for variable in model.value_vars}
    found = model.compile_logp(model.observed_RVs, mode="FAST_COMPILE")(point)
    assert found == pytest.approx(log_likelihood(rows, kind, 2, 90, 0.5))


@pytest.mark.parametrize("kind", ["minimal", "perfect", "partial"])
def test_observation_that_starts_late_finds_the_truth(kind):
    rows = simulate(kind, 400, 600, 8).query("time > 150")
    fit = lz.fit(repairs(rows, entry=150), "weibull", repair=kind, method="mle", check=False)
    table = fit.summary(["k", "scale"])
    assert (abs(table["estimate"] - [2, 100]) < 3 * table["se"]).all()


def test_a_second_peak_is_named():
    """Repairs come in bursts, which q = 0 explains, and ever faster, which a large q does."""
    bursts = 25 * (np.arange(1, 36) / 35) ** 0.4
    data = lz.Repairs("A", np.r_[bursts, bursts[::2] + 0.01 * np.arange(1, 19) ** -0.5])
    with pytest.warns(lz.LifezooWarning) as doubts:
        fit = lz.fit(data, "weibull", repair="partial", method="mle")
    assert "two_peaks" in [doubt.message.code for doubt in doubts]
    ends = [lz.fit(data, "weibull", repair=kind, method="mle", check=False) for kind in KINDS[:2]]
    assert fit.log_likelihood > max(each.log_likelihood for each in ends) - 1e-6


@pytest.mark.parametrize(
    ("truth", "sd", "code"), [("minimal", 0.7, "machines_differ"), ("perfect", 0, "other_repair")]
)
@pytest.mark.slow
def test_a_named_model_is_warned_of_and_the_default_mends_it(truth, sd, code, tmp_path):
    data = repairs(simulate(truth, 30, 350, 9, k=2.5 - sd, sd=sd))
    with pytest.warns(lz.LifezooWarning) as doubts:
        lz.fit(data, "weibull", method="mle")
    assert [doubt.message.code for doubt in doubts] == [code]
    life = lz.average(data)
    assert (
        life.weights.filter(like="differ").sum() > 0.99
        if sd
        else "minimal" not in uncertain(life).data.repair
    )
    life.save(tmp_path / "life.nc")
    assert lz.load(tmp_path / "life.nc").interval(lz.mtbf(300)) == life.interval(lz.mtbf(300))


def test_the_overhaul_age_of_a_power_law():
    """(planned + failure·(T/scale)^k)/T is least at scale·(planned/failure/(k − 1))^(1/k)."""
    data = repairs(simulate("minimal", 300, 400, 10))
    for kind, fixed in (("minimal", {}), ("partial", {"q": 0.999999})):
        fit = lz.fit(data, "weibull", fixed=fixed, repair=kind, seed=1, check=False)
        best = fit.estimate(lambda k, scale: scale * (5 / (k - 1)) ** (1 / k))
        assert lz.replacement(fit, 5, 1).age == pytest.approx(best, rel=0.02)


@pytest.mark.parametrize(
    ("time", "event", "entry", "cause"),
    [
        ([5, 9, 7], [1, 1, 0], 0, "row 2 .* ended at 7"),
        ([5, 9, 7], [1, 0, 0], 0, "row 2 .* ended at 7"),
        ([5, 9, 12], [1, 1, 0], 6, "row 1 .* began at 6"),
        ([5, 9, 12], [1, 2, 0], 0, "row 2 .* the event is 2"),
    ],
)
def test_a_row_outside_its_observation_is_refused(time, event, entry, cause):
    with pytest.raises(lz.DataError, match=cause):
        lz.Repairs("A", time, event, entry=entry)


def test_what_is_for_single_lives_is_refused():
    fit = lz.fit(SEATS, "weibull", method="quadrature")
    for ask in (lz.spares, lz.riskiest):
        with pytest.raises(lz.LifezooError, match="forecast"):
            ask(fit, 100)
    with pytest.raises(lz.LifezooError, match="machines that are repaired"):
        lz.fit([1, 2, 4, 8], "weibull", method="mle").estimate(lz.mtbf(3))


@pytest.mark.slow
@pytest.mark.usefixtures("draws_alone")
@pytest.mark.parametrize(("kind", "differ"), [("partial", False), ("minimal", True)])
def test_simulation_based_calibration(kind, differ):
    """A truth from the prior has a uniform rank in its posterior."""
    rng, ranks = np.random.default_rng(11), []
    priors = {"k": lz.priors.LogNormal(0.5, 0.2), "scale": lz.priors.LogNormal(4.6, 0.2)}
    priors |= {"sd(id)": lz.priors.LogNormal(-1, 0.4)} if differ else {"q": lz.priors.Beta(2, 2)}
    options = {"random": "id", "effect": "hazard"} if differ else {}
    for run in range(100):
        k, scale, sd = rng.lognormal([0.5, 4.6, -1], [0.2, 0.2, 0.4])
        true = {"k": k, "scale": scale, "sd(id)": sd, "q": rng.beta(2, 2)}
        data = repairs(simulate(kind, 8, 250, run, k, scale, true["q"], sd * differ))
        with warnings.catch_warnings(action="ignore"):
            fit = lz.fit(data, "weibull", priors, repair=kind, seed=run, **options, **BRIEF)
        ranks.append([(fit.draws(name) < true[name]).mean() for name in priors])
    for column in np.transpose(ranks):
        assert stats.kstest(column, "uniform").pvalue > 0.002
