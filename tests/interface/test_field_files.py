"""The command on field records: warranty charts, removals, inspections, and modes under stress."""

import json
import shlex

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


def test_following_the_advice_on_a_chart_gives_the_true_life(run, tmp_path):
    def fitted(*more):
        return document(run, path, "--family", "weibull", "--method", "mle", *more)

    path, errors = tmp_path / "chart.csv", []
    for seed in range(8):
        path.write_text(chart(seed))
        found = fitted("--rounded", "nearest")
        assert found["warnings"] == []
        life = found["quantities"]["B10 life"]
        errors.append((life["estimate"] - stats.weibull_min.ppf(0.1, 1.5, scale=90)) / life["se"])
    assert abs(np.mean(errors)) < 3 / np.sqrt(len(errors))
    (doubt,) = fitted()["warnings"]
    assert doubt["code"] == "rounded_times"
    assert "--rounded" in doubt["message"]


@pytest.mark.parametrize(
    ("text", "options", "share"),
    [
        (FLEET, ["--as-of", "2024-12-31"], "Of the 3 units"),
        (FLEET, ["--as-of", "2024-12-31", "--by", "Site"], "Of the 2 units"),
        (
            "hours,state\n5,bad\n9,bad\n7,Scrapped\n12,in use\n",
            ["--failed", "bad"],
            "Of the 2 units",
        ),
    ],
)
def test_a_forecast_for_units_that_were_removed_is_doubted(run, tmp_path, text, options, share):
    (path := tmp_path / "fleet.csv").write_text(text)
    message = doubts(document(run, path, *EXPONENTIAL, *options, "--horizon", 9))["withdrawn_units"]
    assert share in message
    assert "shows 1 as removed" in message
    assert "withdrawn_units" not in doubts(document(run, path, *EXPONENTIAL, *options))


def test_a_forecast_for_units_that_all_run_on_is_not(run, tmp_path):
    (path := tmp_path / "fleet.csv").write_text(FLEET.replace("2024-04-01", "2024-12-31"))
    found = document(run, path, *EXPONENTIAL, "--as-of", "2024-12-31", "--horizon", 9)
    assert found["warnings"] == []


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
    return path, "--formula", "arrhenius(temp)", "--mode", "mode", "--use", "temp=50"


def test_modes_of_unlike_energies_are_doubted_and_the_advice_finds_the_life(run, tmp_path):
    options = *two_modes(tmp_path / "test.csv", (1.0, 0.4)), "--method", "mle"
    scales = 3000 * np.exp(np.array([1.0, 0.4]) * (1 / 323.15 - 1 / 383.15) / BOLTZMANN)
    true = np.sqrt(-np.log(0.9) / (scales**-2).sum())
    alike = document(run, *options)
    assert alike["answers"]["B10 life"]["lower"] > true
    assert doubts(alike).keys() == {"unequal_effects"}
    advice = shlex.split(doubts(alike)["unequal_effects"].split(", add ")[1].rstrip("."))
    mended = document(run, *options, *advice)
    assert mended["warnings"] == []
    assert mended["answers"]["B10 life"]["lower"] < true < mended["answers"]["B10 life"]["upper"]
    assert "respond alike" in run("fit", *options)[1]
    assert "respond alike" not in run("fit", *options, *advice)[1]


def test_modes_of_one_energy_are_seldom_doubted(run, tmp_path):
    more, count = ("--family", "weibull", "--method", "mle"), 20
    files = (two_modes(tmp_path / "test.csv", (0.7, 0.7), seed) for seed in range(count))
    alarms = sum("unequal_effects" in doubts(document(run, *own, *more)) for own in files)
    assert alarms / count < 0.02 + 3 * np.sqrt(0.02 * 0.98 / count)


def test_numbers_that_a_better_model_contradicts_say_so_where_they_stand(run, tmp_path):
    lives = 100 * np.random.default_rng(1).weibull(1.5, 80)
    frame = pd.DataFrame({"days": [*lives, 700], "failed": [1] * 80 + [0], "qty": [1] * 80 + [920]})
    frame.to_csv(path := tmp_path / "batch.csv", index=False)
    answer, forecast = run("fit", path, "--horizon", 365, "--at", 800)[1].split("\n\n")[1:3]
    assert all("families that do not fit. Use --family cured_" in own for own in (answer, forecast))
