"""Files of repairs and of steps, as people keep them, through the command and through Python."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import lifezoo as lz
from lifezoo import plots

AGES = {"P1": [31, 95, 140, 171, 236], "P2": [60, 118, 205], "P3": [12, 77, 130, 166, 190, 228]}
ROWS = pd.DataFrame([(name, age) for name in AGES for age in AGES[name]], columns=["Pump", "Age"])
ENDS = pd.DataFrame({"Pump": [*AGES], "Age": 250})
DAY = pd.Timestamp("2024-01-01")


def dated(days):
    return (DAY + pd.to_timedelta(days, "D")).dt.strftime("%Y-%m-%d")


def marked():
    return pd.concat(
        [ROWS.assign(Status="failed"), ENDS.assign(Status="running")], ignore_index=True
    )


def between(rows):
    return rows["Age"] - rows.groupby("Pump")["Age"].shift(fill_value=0)


LAYOUTS = {
    "ages": (ROWS, {"end": 250}),
    "shuffled ages": (ROWS.sample(frac=1, random_state=1), {"end": "250"}),
    "ages in order": (ROWS.rename(columns={"Age": "Hours"}), {"end": 250}),
    "rows for the ends": (marked().sample(frac=1, random_state=2), {}),
    "gaps": (ROWS.assign(TBF=between(ROWS)).drop(columns="Age"), {"end": 250}),
    "gaps that are told": (
        ROWS.assign(Hours=between(ROWS)).drop(columns="Age"),
        {"end": 250, "times": "gaps"},
    ),
    "gaps with ends": (
        marked().assign(**{"Time between failures": between(marked())}).drop(columns="Age"),
        {},
    ),
    "start and stop": (
        marked()
        .assign(start=marked()["Age"] - between(marked()))
        .rename(columns={"Age": "stop"})
        .loc[:, ["Pump", "start", "stop", "Status"]],
        {},
    ),
    "work orders": (
        ROWS.assign(
            WO=range(900, 914), Installed="2024-01-01", **{"Failure date": dated(ROWS["Age"])}
        ).drop(columns="Age"),
        {"end": "2024-09-07"},
    ),
    "dates alone": (
        ROWS.assign(Date=dated(ROWS["Age"])).drop(columns="Age"),
        {"begin": "2024-01-01", "end": "2024-09-07"},
    ),
    "a date of each repair": (
        ROWS.assign(
            Installed=dated(ROWS["Age"] - between(ROWS)), **{"Failure date": dated(ROWS["Age"])}
        ).drop(columns="Age"),
        {"as_of": "2024-09-07"},
    ),
}


def read(rows, **options):
    return lz.read_repairs(io.StringIO(rows.to_csv(index=False)), **options)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_histories(layout):
    rows, options = LAYOUTS[layout]
    table = read(rows, **options).to_frame().sort_values(["id", "time"])
    expected = marked().sort_values(["Pump", "Age"])
    assert table["id"].tolist() == expected["Pump"].tolist()
    assert table["time"].tolist() == pytest.approx(expected["Age"].tolist())
    assert table["event"].tolist() == (expected["Status"] == "failed").tolist()


def test_records_that_begin_late():
    rows = LAYOUTS["work orders"][0][ROWS["Age"] > 50]
    assert read(rows, begin="2024-02-20", end="2024-09-07").begins.tolist() == [50] * 3
    assert read(ROWS[ROWS["Age"] > 50], begin=50, end=250).mcf(100) == pytest.approx(1)


@pytest.mark.parametrize(
    ("rows", "options", "cause"),
    [
        (ROWS, {}, "When did observation end"),
        (marked()[:-1], {}, "end for 1 of the machines"),
        (LAYOUTS["work orders"][0], {}, "Give the date as `end`"),
        (LAYOUTS["dates alone"][0], {"end": "2024-09-07"}, "when the machines started"),
        (LAYOUTS["gaps that are told"][0], {"end": 250}, "From when does each time"),
        (ROWS.rename(columns={"Pump": "Tool"}), {"end": 250}, "Which column names the machines"),
        (
            ROWS,
            {"end": 230},
            "In row 6, machine 'P1' has a row at age 236, but its observation ended at 230",
        ),
        (marked(), {"end": 250}, "does not apply"),
        (
            ROWS.assign(Pump=range(14)).assign(Pump=lambda x: "P" + (x.Pump % 11).astype(str)),
            {"end": 250},
            "some probably had none",
        ),
        (ROWS, {"end": 250, "rounded": "up"}, "does not apply to repairs"),
    ],
)
def test_what_only_the_user_knows_is_asked(rows, options, cause):
    with pytest.raises(lz.DataError, match=cause):
        read(rows, **options)


def test_machines_with_no_repair_count_too():
    assert read(ROWS, end=250, machines=7).mcf(250) == pytest.approx(14 / 7)


@pytest.mark.slow
def test_a_growth_test_from_the_command(run, tmp_path):
    """The MTBF of a power law of shape 0.5 doubles as the time quadruples."""
    times = 2 * np.cumsum(np.random.default_rng(3).exponential(size=400)) ** 2
    path, end = tmp_path / "growth.csv", 2 * 300**2
    pd.DataFrame({"Cumulative test hours": times[times < end]}).to_csv(path, index=False)
    files = [
        f"--{flag}={tmp_path / name}"
        for flag, name in [("report", "a.html"), ("csv", "a.csv"), ("save", "a.nc")]
    ]
    answer = json.loads(
        run("repairs", path, "--end", end, "--goal", 2400, "--prob", 0.999, "--json", *files)[1]
    )
    truths = {"mtbf": 1200, "growth_rate": 0.5, "goal": 3 * end}
    for key, truth in truths.items():
        assert answer[key]["lower"] < truth < answer[key]["upper"]
    assert answer["mtbf"]["estimate"] == pytest.approx(answer["crow_amsaa"]["mtbf"], rel=0.03)
    assert "Duane" in (tmp_path / "a.html").read_text("utf-8")
    assert pd.read_csv(tmp_path / "a.csv")["estimate"][1] == pytest.approx(
        answer["mtbf"]["estimate"]
    )
    assert lz.load(tmp_path / "a.nc").interval(lz.mtbf(end), 0.999, "equal_tail")[
        0
    ] == pytest.approx(answer["mtbf"]["lower"], rel=0.01)


@pytest.mark.slow
def test_terms_multiply_the_rate_of_repairs():
    rng = np.random.default_rng(4)
    site = np.repeat(["dry", "wet"], 20)
    machine = np.repeat(range(40), rng.poisson(np.where(site == "wet", 12, 4)))
    rows = pd.DataFrame(
        {"Machine": machine, "Age": rng.uniform(0, 100, len(machine)), "site": site[machine]}
    )
    result = lz.analyse_repairs(
        rows, end=100, formula="site", use={"site": "wet"}, at=100, horizon=50
    )
    assert (
        result.table["lower"]["mean count at 100"] < 12 < result.table["upper"]["mean count at 100"]
    )
    lower, upper = result.forecasts[0].interval()
    assert lower < 20 * (6 + 2) < upper
    for plot in (plots.mcf, plots.events, plots.duane):
        assert plot(result.life).lines


@pytest.mark.slow
def test_a_step_stress_test_from_the_command(run, tmp_path):
    """Life goes as volts^-3, and at 20 V it is a Weibull of shape 2 and scale 3,000."""
    starts, volts = np.array([0, 900, 1300, 1500, 9999]), np.array([20, 30, 45, 60])
    doses = np.r_[0, np.cumsum(np.diff(starts) * (volts / 20) ** 3)]
    lives = np.interp(3000 * np.random.default_rng(1).weibull(2, 150), doses, starts)
    pd.DataFrame({"Hours": np.minimum(lives, 1350), "Failed": 1 * (lives < 1350)}).to_csv(
        tmp_path / "test.csv", index=False
    )
    pd.DataFrame({"From (h)": starts[:-1], "Volts": volts}).to_csv(
        tmp_path / "steps.csv", index=False
    )
    (tmp_path / "cycle.csv").write_text("Duration (minutes);Volts\n60;12\n60;24\n", "utf-8")
    words = (
        "--formula",
        "log(volts)",
        "--use",
        "volts=12",
        "--use",
        tmp_path / "cycle.csv",
        "--horizon",
        100,
    )
    answer = json.loads(
        run("fit", tmp_path / "test.csv", "--profile", tmp_path / "steps.csv", *words, "--json")[1]
    )
    for condition, rate in zip(answer["conditions"], [0.6**3, (0.6**3 + 1.2**3) / 2], strict=True):
        row = condition["answers"]["B10 life"]
        assert row["lower"] < 3000 * np.sqrt(-np.log(0.9)) / rate < row["upper"]
    assert answer["conditions"][1]["condition"]["duration"] == [1, 1]
    assert (answer["n"], answer["forecasts"][0]["units"]) == (150, (lives > 1350).sum())
    assert "last values" in answer["forecasts"][0]["premise"]


def test_the_help_of_fit_is_grouped_by_purpose(run):
    text = run("fit", "--help")[1]
    assert text.index("What to ask:") < text.index("--horizon T") < text.index("Decisions:")
    assert text.index("Reading the file:") < text.index("--sheet SHEET")
