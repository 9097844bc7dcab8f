"""Covariates that change, against published fits and against sums that are written out here."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import lifezoo as lz
from lifezoo.inference.results.result import uncertain

HEART = pd.read_csv(Path(__file__).parents[1] / "inputs" / "stanford_heart.csv")
"""Crowley and Hu (1977), as given with R's survival package."""

TERMS = "age + surgery + transplant"
STEPS = pd.DataFrame({"start": [0, 200, 400, 600], "volts": [20, 30, 40, 55]})


def from_rows(rows):
    covariates = rows.drop(columns=["unit", "start", "stop", "event"])
    return lz.Lifetimes(
        rows.stop, rows.event, entry=rows.start, covariates=covariates, id=rows.unit
    )


def exposure(t, n, steps=STEPS):
    """The time at 20 V that does as much harm, if life goes as volts^n."""
    starts, volts = steps["start"].to_numpy(float), steps["volts"].to_numpy()
    spent = np.clip(np.asarray(t, float)[..., None], starts, np.r_[starts[1:], np.inf]) - starts
    return spent @ (volts / 20.0) ** -n


def step_test(units, seed, end=700):
    """Weibull lives of shape 2, whose scale is 2,000 at 20 V and goes as volts^-3."""
    ages = np.linspace(0, 5000, 5001)
    doses = 2000 * np.random.default_rng(seed).weibull(2, units)
    lives = np.interp(doses, exposure(ages, -3), ages)
    return pd.DataFrame({"hours": np.minimum(lives, end), "failed": 1 * (lives < end)})


@pytest.mark.parametrize(
    ("effect", "log_likelihood", "estimates", "errors"),
    [
        # surpyval 0.30, and flexsurv too for the first. Its "AFT" is another model: -490.952126.
        (
            "hazard",
            -490.952126,
            [0.570878068, 0.0347761173, -0.857637438, -0.0913441766],
            [0.0686988622, 0.0140992827, 0.358434639, 0.311653116],
        ),
        (
            "time",
            -490.992845,
            [0.555420516, -0.0609632561, 1.55510299, -0.0280273396],
            [0.064964831, 0.0249304227, 0.656607748, 0.439134744],
        ),
    ],
)
def test_the_stanford_hearts(effect, log_likelihood, estimates, errors):
    fit = lz.fit(
        from_rows(HEART.sample(frac=1, random_state=1)),
        "weibull",
        formula=TERMS,
        effect=effect,
        method="mle",
    )
    table = fit.summary().drop("scale")
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-6)
    assert table["estimate"].tolist() == pytest.approx(estimates, rel=1e-6)
    assert table["se"].tolist() == pytest.approx(errors, rel=1e-4)
    assert (fit.data.n, fit.data.failures) == (103, 75)
    assert fit.bic == pytest.approx(5 * np.log(103) - 2 * log_likelihood)


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
@pytest.mark.parametrize("kind", ["exact", "inspected", "late"])
def test_cumulative_exposure_has_nelson_s_likelihood(family, kind):
    rows = step_test(80, 1)
    lower, upper, entry = rows.hours, np.where(rows.failed, rows.hours, np.inf), 0 * rows.hours
    if kind == "inspected":  # the inspections straddle the steps
        lower = np.where(rows.failed, rows.hours // 150 * 150, rows.hours)
        upper = np.where(rows.failed, lower + 150, np.inf)
    entry = np.minimum(0.7 * lower, 450) if kind == "late" else entry
    frame = pd.DataFrame({"lower": lower, "upper": upper, "entry": entry})
    data = lz.read(frame, profile=STEPS, entry="entry", lower="lower", upper="upper")
    fit = lz.fit(data, family, formula="log(volts)", method="mle", check=False)

    def log_likelihood(x):
        shape, scale, n = np.exp(x[0]), np.exp(x[1]), x[2]
        law = (stats.weibull_min if family == "weibull" else stats.lognorm)(shape, scale=scale)
        before, after = exposure(lower, n), exposure(np.minimum(upper, 1e9), n)
        rate = (STEPS.volts.to_numpy()[STEPS.start.searchsorted(lower) - 1] / 20) ** -n
        chance = np.where(lower == upper, law.pdf(before) * rate, law.sf(before) - law.sf(after))
        return np.log(chance / law.sf(exposure(entry, n))).sum()

    best = optimize.minimize(
        lambda x: -log_likelihood(x),
        [0.3, 7.5, -3],
        method="Nelder-Mead",
        options={"xatol": 1e-7, "fatol": 1e-10},
    )
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-6)
    assert fit.estimate("log(volts)") == pytest.approx(best.x[2], rel=1e-4)


@pytest.mark.parametrize("effect", ["time", "hazard", "odds"])
@pytest.mark.parametrize("random", [None, "ward"])
def test_the_sums_the_slopes_the_units_and_pymc_agree(effect, random):
    data = from_rows(HEART.assign(ward=HEART.unit % 4))
    fit = lz.fit(
        data, "lognormal", formula=TERMS, effect=effect, random=random, seed=1, check=False
    )
    likelihood, u = uncertain(fit).solution.likelihood, uncertain(fit).solution.points(2)
    values, slopes = likelihood(u, 1)
    assert likelihood.pointwise(u).sum(axis=1) == pytest.approx(values, abs=1e-9)
    nudges = 1e-6 * np.eye(u.shape[1])
    differences = (likelihood(u[0] + nudges)[0] - likelihood(u[0] - nudges)[0]) / 2e-6
    assert slopes[0] == pytest.approx(differences, abs=1e-5)
    pointwise = fit.idata["log_likelihood"]["lifetime"][0, 0].to_numpy()
    assert pointwise.shape == (103,)
    model, draw = fit.model, fit.idata["posterior"].isel(chain=0, draw=0)
    point = {}
    for variable in model.free_RVs:
        value, transform = draw[variable.name].to_numpy(), model.rvs_to_transforms[variable]
        value = transform.forward(value, *variable.owner.inputs).eval() if transform else value
        point[model.rvs_to_values[variable].name] = value
    (by_unit,) = model.compile_logp(model.observed_RVs, sum=False, mode="FAST_COMPILE")(point)
    assert by_unit == pytest.approx(pointwise, abs=1e-9)


def test_a_profile_is_its_start_stop_rows():
    rows = step_test(60, 2)
    long = (
        rows.reset_index(names="unit")
        .merge(STEPS.assign(stop=[200, 400, 600, 900]), how="cross")
        .query("start < hours")
    )
    long = long.assign(
        stop=long[["stop", "hours"]].min(axis=1), event=long.failed * (long.hours <= long.stop)
    )
    profiles = (
        STEPS,
        STEPS.assign(stop=[200, 400, 600, None]).drop(columns="start"),
        {"duration": [200, 200, 200, 100], "volts": STEPS.volts},
    )
    samples = [
        lz.read(long.drop(columns=["hours", "failed"]), id="unit"),
        *(lz.read(rows, profile=each) for each in profiles),
    ]
    heights = [
        lz.fit(each, "weibull", formula="log(volts)", method="mle").log_likelihood
        for each in samples
    ]
    assert heights == pytest.approx([heights[0]] * 4, abs=1e-9)
    assert {each.n for each in samples} == {60}


@pytest.mark.parametrize("effect", ["time", "hazard"])
@pytest.mark.parametrize("lengths", [[16, 8], [300, 500], [300, np.inf]])
def test_a_duty_cycle_is_the_integral_of_its_hazard(effect, lengths):
    data = lz.read(step_test(300, 3), profile=STEPS)
    fit = lz.fit(data, "weibull", formula="log(volts)", effect=effect, method="mle", check=False)
    cycle = fit.at(pd.DataFrame({"duration": lengths, "volts": [20, 28]}))
    k, scales = fit.estimate("k"), np.array([fit.at(volts=v).estimate("scale") for v in (20, 28)])
    ages = np.arange(0, 20_000, 0.25)
    scale = scales[1 * ((ages[:-1] + 0.125) % sum(lengths) > lengths[0])]
    H = np.cumsum(0.25 / scale) ** k if effect == "time" else np.cumsum(np.diff(ages**k) / scale**k)
    H, tolerance = np.r_[0, H], 1e-9 if effect == "time" else 1e-3
    times = np.array([10, 90, 110, 333, 1001, 2500])
    assert cycle.estimate(lz.cumulative_hazard(times)) == pytest.approx(H[4 * times], rel=tolerance)
    assert cycle.estimate(lz.hazard(1001.125)) == pytest.approx(4 * np.diff(H)[4004], rel=1e-5)
    assert cycle.estimate(lz.life(0.5)) == pytest.approx(np.interp(np.log(2), H, ages), rel=1e-4)
    assert cycle.estimate(lz.mean_life()) == pytest.approx(
        integrate.trapezoid(np.exp(-H), ages), rel=1e-3
    )


@pytest.mark.parametrize("volts", [None, 25])
def test_a_forecast_goes_on_from_each_unit_s_own_exposure(volts):
    rows = step_test(200, 4, end=500)
    fit = lz.fit(lz.read(rows, profile=STEPS), "weibull", formula="log(volts)", seed=1)
    k, n, scale = fit.draws("k"), fit.draws("log(volts)"), fit.at(volts=20).draws("scale")
    dose = np.array([exposure(500, each) for each in n])
    later = dose + 300 * ((volts or 40) / 20) ** -n  # the profile's last step is not reached
    running = (rows.failed == 0).sum()
    expected = running * -np.expm1((dose / scale) ** k - (later / scale) ** k).mean()
    forecast = fit.forecast(300, from_now=volts and {"volts": volts})
    assert (forecast.units, forecast.estimate()) == (running, pytest.approx(expected, rel=1e-9))
    assert ("volts = 25" if volts else "last values") in repr(forecast)
    life = fit.at(volts=volts) if volts else fit
    assert lz.riskiest(life, 300).table["estimate"].sum() == pytest.approx(expected, rel=1e-9)
    anew = -np.expm1(-((300 * ((volts or 40) / 20) ** -n / scale) ** k)).mean()
    assert expected < lz.spares(life, 300).estimate() < expected / (1 - anew)


@pytest.mark.parametrize("effect", ["time", "hazard"])
def test_a_history_and_a_cycle_are_saved(effect, tmp_path):
    fit = lz.fit(from_rows(HEART), "weibull", formula=TERMS, effect=effect, seed=1, check=False)
    cycle = fit.at({"start": [0, 30], "transplant": [0, 1], "age": 0, "surgery": 0})
    cycle.save(tmp_path / "cycle.nc")
    fit.save(tmp_path / "fit.nc")
    assert lz.load(tmp_path / "cycle.nc").interval(lz.reliability(90)) == cycle.interval(
        lz.reliability(90)
    )
    assert lz.load(tmp_path / "fit.nc").forecast(99).estimate() == fit.forecast(99).estimate()


@pytest.mark.parametrize(
    ("start", "event", "cause"),
    [
        ([0, 4, 0], [0, 1, 1], r"row 2 .* unit 'A' has a row from 4, which overlaps"),
        ([0, 5, 0], [1, 1, 1], r"row 2 .* unit 'A' goes on after failing at 5"),
        ([0, 6, 0], [0, 1, 1], r"unit 'A' from 5 to 6, where row 2 starts"),
        ([0, 5, 1], [0, 1, 1], r"unit 'B' from 0 to 1, where row 3 starts"),
    ],
)
def test_faulty_rows_are_refused_by_unit_and_row(start, event, cause):
    rows = pd.DataFrame(
        {"unit": [*"AAB"], "start": start, "stop": [5, 9, 7], "event": event, "x": [1, 2, 3]}
    )
    with pytest.raises(lz.DataError, match=cause):
        lz.fit(from_rows(rows), "exponential", formula="x", method="mle")


def test_a_gap_adds_no_hazard():
    rows = pd.DataFrame({"unit": [*"AABCC"], "start": [0, 6, 1, 0, 3], "stop": [5, 9, 7, 2, 8]})
    rows = rows.assign(event=[0, 1, 1, 0, 1], x=[0, 1, 0, 0, 1])
    fit = lz.fit(from_rows(rows), "exponential", formula="x", effect="hazard", method="mle")
    assert [fit.at(x=x).estimate("lam") for x in (0, 1)] == pytest.approx([1 / 13, 2 / 8])
    with pytest.raises(lz.DataError, match="gap"):
        lz.fit(from_rows(rows), "exponential")


@pytest.mark.parametrize(
    ("profile", "cause"),
    [
        ({"hours": [200, 400], "volts": [20, 30]}, "Head it 'start', 'stop' or 'duration'"),
        ({"start": [10, 400], "volts": [20, 30]}, "starts at age 0"),
        ({"stop": [200, 400], "volts": [20, 30]}, "ends at 400, and a unit ran to"),
        ({"start": [0, 300], "stop": [200, 900], "volts": [20, 30]}, "does not end where the next"),
        ({"start": [0, 500], "volts": [20, 30]}, "'volts' is '20' at age .* the profile has '30'"),
    ],
)
def test_a_doubtful_profile_is_refused(profile, cause):
    with pytest.raises(lz.DataError, match=cause):
        lz.read(step_test(20, 5).assign(volts=20), profile=profile)


@pytest.mark.slow
def test_the_test_of_fit_keeps_its_level_by_unit():
    fits = (
        lz.fit(
            lz.read(step_test(60, seed), profile=STEPS),
            "weibull",
            formula="log(volts)",
            method="mle",
            check=False,
        )
        for seed in range(200)
    )
    with warnings.catch_warnings(action="ignore"):
        chances = [fit.goodness_of_fit().p_value for fit in fits]
    assert np.mean(np.array(chances) < 0.1) == pytest.approx(0.1, abs=3 * (0.09 / 200) ** 0.5)


@pytest.mark.slow
@pytest.mark.usefixtures("draws_alone")
def test_simulation_based_calibration_of_cumulative_exposure():
    """A truth from the prior has a uniform rank in its posterior. Stress steps up at age 0.5."""
    rng, ranks = np.random.default_rng(12), []
    priors = {"k": lz.priors.LogNormal(0.5, 0.3), "scale": lz.priors.LogNormal(0, 0.3)}
    priors["x"] = lz.priors.Normal(-0.5, 0.4)
    for run in range(100):
        k, scale, slope = *rng.lognormal([0.5, 0], 0.3), rng.normal(-0.5, 0.4)
        x = np.tile([[-1.0, 0.0], [0.0, 1.0]], (15, 1))
        speeds, worn = np.exp(-slope * x), scale * rng.weibull(k, 30)
        first, second = worn / speeds[:, 0], 0.5 + (worn - speeds[:, 0] / 2) / speeds[:, 1]
        rows = pd.DataFrame({"id": np.tile(range(30), 2), "start": np.repeat([0, 0.5], 30)})
        rows = rows.assign(life=np.r_[first, second], x=x.T.ravel()).query("life > start")
        ends = rows["start"] + 0.5
        data = lz.Lifetimes(
            np.minimum(rows["life"], ends),
            rows["life"] < ends,
            entry=rows["start"],
            covariates=rows[["x"]],
            id=rows["id"],
        )
        brief = {"draws": 400, "tune": 300, "chains": 1, "check": False}
        with warnings.catch_warnings(action="ignore"):
            fit = lz.fit(data, "weibull", priors, formula="x", seed=run, **brief)
        true = {"k": k, "scale": scale, "x": slope}
        ranks.append([(fit.draws(name) < true[name]).mean() for name in priors])
    for column in np.transpose(ranks):
        assert stats.kstest(column, "uniform").pvalue > 0.002


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_nuts_follows_a_step_test_s_ridge(family):
    """Twelve failures leave the shape and the slope on a long curved ridge."""
    hours = [207, 215, 222, 226, 240, 257, 258, 264, 275, 305, 309, 321]
    steps = {"start": [0, 100, 200, 300], "volts": [20, 26, 32, 38]}
    data = lz.read(pd.DataFrame({"hours": hours}), profile=steps)
    fit = lz.fit(data, family, formula="log(volts)", seed=1, check=False)
    exact = lz.fit(data, family, formula="log(volts)", method="quadrature", tolerance=1e-3)
    assert not fit.diagnostics.faults()
    row = fit.summary(["log(volts)"]).iloc[0]
    assert row["estimate"] == pytest.approx(exact.estimate("log(volts)"), abs=4 * row["mcse"])
