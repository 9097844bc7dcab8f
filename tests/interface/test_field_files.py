"""The command on field records: warranty charts, removals, inspections, and modes under stress."""

import json

import lifelines
import numpy as np
import pandas as pd
import pytest
from scipy import stats

BOLTZMANN = 8.617333262e-5
FLEET = """Serial,Installed,Failed on,Removed,Site
A,2024-01-01,2024-03-01,,north
B,2024-01-01,2024-06-01,,north
C,2024-01-01,,2024-04-01,north
D,2024-01-01,,,north
E,2024-01-01,2024-02-01,,south
F,2024-01-01,2024-09-01,,south
G,2024-01-01,,,south
"""
EXPONENTIAL = "--family", "exponential", "--method", "quadrature"


def document(run, *arguments):
    code, out, err = run("fit", *arguments, "--json")
    assert (code, err) == (0, "")
    return json.loads(out)


def doubts(found):
    return {each["code"]: each["message"] for each in found["warnings"]}


def chart(seed):
    """Weibull lives, which begin at any time in their month of shipment."""
    generator, rows = np.random.default_rng(seed), []
    months = pd.period_range("2024-01", periods=12, freq="M").strftime("%Y-%m")
    for row, month in enumerate(months[:-1]):
        age = np.floor(generator.uniform(size=1200) + 90 * generator.weibull(1.5, 1200))
        returns = [(age == at - row).sum() if at >= row else "" for at in range(12)]
        rows.append([month, 1200, *returns])
    return pd.DataFrame(rows, columns=["Month", "Shipped", *months]).to_csv(index=False)


def test_a_chart_gives_the_true_life(run, tmp_path):
    def fitted(*more):
        return document(run, path, "--family", "weibull", "--method", "mle", *more)

    path, errors = tmp_path / "chart.csv", []
    for seed in range(8):
        path.write_text(chart(seed))
        found = fitted()
        assert found["warnings"] == []
        life = found["quantities"]["B10 life"]
        errors.append((life["estimate"] - stats.weibull_min.ppf(0.1, 1.5, scale=90)) / life["se"])
    assert abs(np.mean(errors)) < 3 / np.sqrt(len(errors))


@pytest.mark.parametrize(
    ("text", "options", "running"),
    [
        (FLEET, ["--as-of", "2024-12-31"], 2),
        (FLEET, ["--as-of", "2024-12-31", "--by", "Site"], 1),
        ("hours,state\n5,bad\n9,bad\n7,Scrapped\n12,in use\n", ["--failed", "bad"], 1),
    ],
)
def test_a_forecast_leaves_out_units_that_were_removed(run, tmp_path, text, options, running):
    (path := tmp_path / "fleet.csv").write_text(text)
    found = document(run, path, *EXPONENTIAL, *options, "--horizon", 9)
    assert found.get("groups", {"north": found})["north"]["forecasts"][0]["units"] == running
    assert "leaves out 1 unit that" in run("fit", path, *EXPONENTIAL, *options, "--horizon", 9)[1]


def test_a_unit_that_was_last_seen_on_the_closing_date_runs_on(run, tmp_path):
    (path := tmp_path / "fleet.csv").write_text(FLEET.replace("2024-04-01", "2024-12-31"))
    found = document(run, path, *EXPONENTIAL, "--as-of", "2024-12-31", "--horizon", 9)
    assert (found["forecasts"][0]["units"], found["warnings"]) == (3, [])


def test_two_columns_of_inspections_are_read_or_asked_about(run, tmp_path):
    rows = "\n2500,3000\n3000,\n1500,2000\n"
    (path := tmp_path / "blades.csv").write_text("Last OK (h),Found cracked (h)" + rows)
    found = document(run, path, *EXPONENTIAL)
    assert (found["n"], found["failures"], found["units"]["interval"]) == (3, 2, 2)
    path.write_text("Sound (h),Cracked (h)" + rows)
    assert "--lower" in run("fit", path)[2]


def two_modes(path, energies, seed=1):
    """Weibull modes of shape 2, which are equally likely at 110 °C."""
    generator, celsius = np.random.default_rng(seed), np.repeat([100, 125, 150], 40)
    cooler = (1 / (celsius + 273.15) - 1 / 383.15) / BOLTZMANN
    lives = [3000 * np.exp(energy * cooler) * generator.weibull(2, 120) for energy in energies]
    mode = np.where(lives[0] < lives[1], "oxide", "solder")
    frame = pd.DataFrame({"temp": celsius, "hours": np.minimum(*lives), "failed": 1, "mode": mode})
    frame.to_csv(path, index=False)
    return path, "--mode", "mode", "--use", "temp=50", "--family", "weibull", "--method", "mle"


def test_modes_of_unlike_energies_get_their_own_unless_one_effect_is_asked_for(run, tmp_path):
    options = *two_modes(tmp_path / "test.csv", (1.0, 0.4)), "--formula"
    scales = 3000 * np.exp(np.array([1.0, 0.4]) * (1 / 323.15 - 1 / 383.15) / BOLTZMANN)
    true = np.sqrt(-np.log(0.9) / (scales**-2).sum())
    alike = document(run, *options, "life ~ arrhenius(temp)")
    assert alike["answers"]["B10 life"]["lower"] > true
    assert "--formula 'arrhenius(temp)'" in doubts(alike)["unequal_effects"]
    own = document(run, *options, "arrhenius(temp)")
    assert own["warnings"] == []
    assert own["answers"]["B10 life"]["lower"] < true < own["answers"]["B10 life"]["upper"]
    assert "respond alike" in run("fit", *options, "life ~ arrhenius(temp)")[1]
    assert "respond alike" not in run("fit", *options, "arrhenius(temp)")[1]


def test_each_modes_coefficients_are_those_of_its_own_failures_by_lifelines(run, tmp_path):
    options = two_modes(path := tmp_path / "test.csv", (1.0, 0.4))
    found = document(run, *options, "--formula", "arrhenius(temp)")["parameters"]
    frame = pd.read_csv(path).assign(
        x=lambda own: (1 / (own["temp"] + 273.15) - 1 / 400) / BOLTZMANN
    )
    for mode in ("oxide", "solder"):
        rows = frame[["hours", "x"]].assign(failed=frame["mode"] == mode)
        peer = lifelines.WeibullAFTFitter().fit(rows, "hours", "failed").summary.loc["lambda_", "x"]
        own = found[f"{mode}:arrhenius(temp)"]
        assert [own["estimate"], own["se"]] == pytest.approx(
            [*peer[["coef", "se(coef)"]]], rel=1e-3
        )


def test_modes_of_one_energy_are_seldom_doubted(run, tmp_path):
    more, count = ("--formula", "life ~ arrhenius(temp)"), 20
    files = (two_modes(tmp_path / "test.csv", (0.7, 0.7), seed) for seed in range(count))
    alarms = sum("unequal_effects" in doubts(document(run, *own, *more)) for own in files)
    assert alarms / count < 0.02 + 3 * np.sqrt(0.02 * 0.98 / count)


def test_a_named_family_counts_a_chart_s_ages_from_the_end_of_the_period_too(run, tmp_path):
    rng, names = (
        np.random.default_rng(1),
        pd.period_range("2031-01", periods=12, freq="M").astype(str),
    )
    returned = np.ceil(np.arange(12)[:, None] + 40 * rng.weibull(0.8, (12, 3000)))
    table = pd.DataFrame({"Month": names, "Shipped": 3000})
    for month, name in enumerate(names):
        counts = pd.Series((returned == month).sum(axis=1), dtype="Int64")
        table[name] = counts.where(np.arange(12) <= month)
    table.to_csv(path := tmp_path / "chart.csv", index=False)
    found = document(run, path, "--family", "weibull", "--method", "mle")
    assert "half a period shorter" in found["notes"][-1]
    shape = found["parameters"]["k"]
    assert shape["estimate"] == pytest.approx(0.8, abs=3 * shape["se"])
    _, out, _ = run("warranty", path, "--warranty", 24, "--family", "weibull")
    assert "half a period shorter" in out
    assert "The model: weibull 100%." in out
