"""The default answer on field data. Each truth is that of the simulation behind the file."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifezoo as lz
from benchmarks.calibration import coverage, field_data
from cases import codes, quietly

INPUTS = Path(__file__).parent / "inputs"
HEAT = {"mode": "Mode", "formula": "arrhenius(TempC) + log(RH)", "use": {"TempC": 40, "RH": 60}}

pytestmark = pytest.mark.filterwarnings("ignore::lifezoo.LifezooWarning")


def analyse(name, **options):
    return lz.analyse(INPUTS / f"{name}.csv", **options)


def holds(row, truth):
    return row["lower"] < truth < row["upper"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["alt_intervals", "alt_units"])
def test_two_modes_under_heat(name):
    result = analyse(name, at=43800, **HEAT)
    assert holds(result.answers.loc["B10 life"], 9321)
    assert holds(result.answers.loc["R(43800)"], 0.0065)
    assert result.life.data.tally()["exact"] == 0
    assert {"Corrosion:arrhenius(TempC)", "Bond lift:log(RH)"} <= {*result.fit.summary().index}


@pytest.mark.slow
def test_two_shapes_are_not_hidden_by_a_gompertz():
    result = analyse("two_shapes", formula="supplier", use={"supplier": "B"})
    assert holds(result.answers.loc["B10 life"], 181)
    assert (result.life.weights.index[0], result.warnings) == ("weibull, k varies", [])


def test_a_few_defectives():
    result = analyse("few_defective", horizon=100)
    lower, upper = result.fit.interval("fraction")
    assert (result.fit.family.name, result.warnings) == ("cured_weibull", [])
    assert lower < 0.0067 < upper
    assert result.answers["estimate"].isna().all()
    assert result.answers.loc["B10 life", "probability_exists"] < 0.01
    with pytest.raises(lz.NoEstimateError, match="does not exist"):
        lz.average(result.life.data).interval(lz.life(0.5))


@pytest.mark.slow
def test_an_arm_with_no_median():
    answers = analyse("cure_fraction", formula="arm").answers
    assert np.isnan(answers.loc[("arm = drug", "median life"), "estimate"])
    assert "about 37%" in answers.loc[("arm = drug", "median life"), "note"]


@pytest.mark.parametrize(
    ("name", "family", "column", "age", "expected"),
    [
        ("cure_fraction", "cured_weibull", "arm", 25, [0.21, 0.64]),
        ("mixture_weight", "mixture_weibull_weibull", "supplier", 300, [0.91, 0.53]),
    ],
)
def test_a_bare_formula_acts_on_a_share_too(name, family, column, age, expected):
    def reliabilities(formula):
        answers = analyse(name, family=family, formula=formula, at=age, method="mle").answers
        return answers.xs(f"R({age})", level=1)["estimate"].tolist()

    assert reliabilities(column) == pytest.approx(expected, abs=0.02)
    assert np.ptp(reliabilities({"life": column})) < 0.1


@pytest.mark.slow
def test_nothing_is_extrapolated_by_a_formula_that_fails(tmp_path):
    result = analyse("bent_life_stress", formula="log(kv)", use=[{"kv": 50}, {"kv": 100}])
    far, tested = (own["answers"]["median life"] for own in result.to_dict()["conditions"])
    assert (codes(result), far["estimate"], far["lower_bound"]) == ({"formula_refuted"}, None, None)
    rows = pd.read_csv(INPUTS / "bent_life_stress.csv")
    assert holds(tested, rows["minutes"][rows["kv"] == 100].median())
    result.save(tmp_path / "bent.nc")
    with pytest.raises(lz.NoEstimateError, match="refute the formula"):
        lz.load(tmp_path / "bent.nc").at(kv=50).interval(lz.life(0.5))
    result.report(tmp_path / "bent.html")
    mended = lz.analyse(rows[rows["kv"] < rows["kv"].max()], formula="log(kv)", use={"kv": 50})
    assert holds(mended.answers.loc["median life"], 16_500)


@pytest.mark.slow
def test_a_named_family_is_warned_of_a_formula_that_fails_and_seldom_of_one_that_holds():
    data = lz.read(INPUTS / "bent_life_stress.csv")
    assert "formula_refuted" in codes(quietly(data, "lognormal", formula="log(kv)", method="mle"))
    generator, volts, count = np.random.default_rng(1), np.repeat([10, 14, 20, 28], 6), 200
    alarms = 0
    for _ in range(count):
        data = lz.Lifetimes(generator.weibull(2, 24) / volts**3, covariates={"volts": volts})
        alarms += "formula_refuted" in codes(
            quietly(data, "weibull", formula="log(volts)", method="mle")
        )
    assert alarms / count < 0.005 + 3 * np.sqrt(0.005 / count)


def test_each_level_gets_its_answer_and_the_mix_is_labelled(tmp_path):
    result, age = analyse("three_temperatures", at=2000), lz.reliability(2000)
    assert [own["condition"] for own in result.to_dict()["conditions"]] == [
        {"celsius": level} for level in sorted({*result.life.data.covariates["celsius"]})
    ]
    assert "for the data's own mix of celsius" in repr(result)
    assert result.warnings == []
    each = [result.life.at(celsius=c).estimate(age) for c in result.life.data.covariates["celsius"]]
    assert result.life.estimate(age) == pytest.approx(np.mean(each), rel=1e-9)
    result.save(tmp_path / "mix.nc")
    assert lz.load(tmp_path / "mix.nc").interval(age) == pytest.approx(result.life.interval(age))


def test_a_chart_of_early_failures():
    assert holds(analyse("nevada_infant").answers.loc["B10 life"], 120)


@pytest.mark.parametrize(
    ("name", "options", "truth"),
    [
        pytest.param("nevada_bathtub", {}, 866, marks=pytest.mark.slow),
        ("nevada_12mo_blank", {}, 225),
        ("nevada_12mo_warranty", {"warranty": 12}, 225),
    ],
)
def test_a_charts_forecast(name, options, truth, tmp_path):
    result = analyse(name, horizon=12, save=tmp_path / "chart.nc", **options)
    lower, upper = result.forecasts[0].interval()
    assert (lower < truth < upper, result.warnings) == (True, [])
    assert lz.load(tmp_path / "chart.nc").forecast(12).interval() == (lower, upper)


@pytest.mark.slow
def test_bad_lots_are_named_and_forecast_as_such():
    result = analyse("nevada_badlots", horizon=12)
    lower, upper = result.forecasts[0].interval()
    assert lower < 1223 < upper
    assert "'Jul-26 to Dec-26'" in result.life.remedies[0]


def test_lots_are_named_where_they_differ_and_seldom_where_they_do_not():
    def lots(table):
        fit = quietly(lz.read(table), "weibull", method="mle", check=False)
        return " ".join(doubt.message for doubt in fit.warnings)

    generator, count = np.random.default_rng(1), 100
    charts = [field_data.chart(generator, 1.3, 150).table for _ in range(count)]
    assert np.mean([bool(lots(own)) for own in charts]) < 0.02 + 3 * np.sqrt(0.02 * 0.98 / count)
    charts[0].loc[4:5, "2031-01":] *= 3
    assert "'2031-05 to 2031-06'" in lots(charts[0])


def test_zeros_past_a_warranty_are_asked_about_and_a_plateau_is_not(run):
    code, _, err = run("fit", INPUTS / "nevada_12mo_warranty.csv")
    assert (code, "--warranty 12" in err) == (2, True)
    dying = [round(300 * 0.4**age) for age in range(14)]
    rows = [[row + 1, 5000, *[None] * row, *dying[: 14 - row]] for row in range(14)]
    chart = pd.DataFrame(rows, columns=["Period", "Shipped", *range(2, 16)])
    assert lz.read(chart).warranty == np.inf


def test_a_warranty_ends_the_observation_and_the_forecast():
    data = lz.Lifetimes([2, 5, 14, 4, 11, 30], [1, 1, 1, 0, 0, 0])
    result = lz.analyse(
        data, "exponential", priors="jeffreys", method="quadrature", warranty=12, horizon=5
    )
    # The rate is gamma(2, 2 + 5 + 12 + 4 + 11 + 12), and two units have 5 and 1 of it left.
    expected = sum(1 - (46 / (46 + left)) ** 2 for left in (5, 1))
    assert result.forecasts[0].estimate() == pytest.approx(expected, rel=1e-4)


@pytest.mark.slow
def test_a_fleet_with_removals():
    failed = [f"Failed - {mode}" for mode in ("Bearing", "Seal", "Winding")]
    columns = {"start_date": "Install Date", "end_date": "Removal Date", "event": "Removal Reason"}
    (forecast,) = analyse(
        "fleet", as_of="2026-11-30", failed=failed, horizon=365, **columns
    ).forecasts
    lower, upper = forecast.interval()
    assert (forecast.units, lower < 66 < upper) == (294, True)


def test_readouts_are_intervals_by_their_name_or_by_their_ties():
    rows = pd.DataFrame(
        {"hours": [168, 500, 1000, 1000], "failed": [1, 1, 1, 0], "count": [4, 9, 7, 30]}
    )
    expected = [[0, 168], [168, 500], [500, 1000], [1000, np.inf]]
    named = lz.read(rows.rename(columns={"hours": "Readout (h)"}))
    for data in (named, lz.analyse(rows).life.data):
        assert data.to_frame()[["lower", "upper"]].to_numpy().tolist() == expected
    assert "rounded_times" in codes(quietly(rows, "weibull", method="mle"))
    assert lz.read(rows, rounded="exact").tally()["exact"] == 20
    with pytest.raises(lz.DataError, match="one inspection"):
        lz.analyse(rows[2:])


def test_each_stress_may_have_its_own_readouts():
    rows = {"hours": [100, 200, 400, 150, 300], "count": 8, "volts": [10, 10, 10, 20, 20]}
    assert lz.read(pd.DataFrame(rows), rounded="readout").lower.tolist() == [0, 100, 200, 0, 150]


def test_rounding_moves_a_limit_and_takes_a_failure_at_zero():
    rows = pd.DataFrame({"hours": [0, 1, 3], "tr": [2, 4, 3]})
    found = lz.read(rows, rounded="down").to_frame()[["lower", "upper", "limit"]]
    assert found.to_numpy().tolist() == [[0, 1, 3], [1, 2, 5], [3, 4, 4]]


@pytest.mark.parametrize("method", ["nuts", "quadrature"])
def test_a_failure_never_raises_a_bound(method):
    bounds = []
    for failures in range(8):
        data = lz.Lifetimes([7499, 7500], [1, 0], [failures, 20 - failures])
        fit = quietly(data, "weibull", fixed={"k": 2}, method=method, seed=1)
        bounds.append(fit.interval(lz.reliability(5000), 0.9, "lower")[0])
        rate = stats.chi2.ppf(0.9, 2 * failures + 2) / 2 / (data.count @ data.time**2)
        assert bounds[-1] == pytest.approx(np.exp(-rate * 5000**2), rel=1e-8)
    assert (np.diff(bounds) < 0).all()


def test_a_demonstration_with_one_failure():
    result = analyse("demo_one_failure", family="weibull", fix={"beta": 2}, at=5000, prob=0.9)
    assert result.answers.loc["R(5000)", "lower_bound"] == pytest.approx(0.916, abs=5e-4)


@pytest.mark.parametrize("failures", [1, 3, 5])
def test_with_the_shape_unknown_a_bound_at_the_end_is_near_clopper_and_pearsons(failures):
    times = [*np.linspace(0, 100, failures + 2)[1:-1], 100]
    data = lz.Lifetimes(times, [1] * failures + [0], [1] * failures + [200 - failures])
    bound = lz.average(data).interval(lz.reliability(100), 0.9, "lower")[0]
    assert 1 - bound == pytest.approx(stats.beta.ppf(0.9, failures + 1, 200 - failures), rel=0.1)


@pytest.mark.slow
def test_field_data_are_covered():
    kinds = {k: field_data.KINDS[k] for k in ("a few defectives", "early failures and wear")}
    rows = coverage.measure_field(kinds, 5, seed=2)
    held = rows[["life", "forecast"]].to_numpy()
    assert held.mean() > 95 - 3 * np.sqrt(95 * 5 / held.size)
