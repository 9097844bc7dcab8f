"""The command, the plots and the report, with covariates."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import lifezoo as lz
from regressions import in_groups, mixed, three_levels

INPUTS = Path(__file__).parent / "inputs"
HOT, SUPPLIERS = INPUTS / "three_temperatures.csv", INPUTS / "two_suppliers.csv"
WEIBULL = "--family", "weibull"


@pytest.fixture(autouse=True)
def _no_figures_left():
    yield
    pyplot.close("all")


def document(run, *arguments, command="fit"):
    code, out, err = run(command, *arguments, "--json")
    assert (code, err) == (0, "")
    return json.loads(out)


def written(data, path):
    pd.DataFrame({"time": data.time, "failed": 1 * data.event, **data.covariates}).to_csv(
        path, index=False
    )
    return path


def test_three_temperatures(run):
    column = lz.read(HOT).covariates.columns[0]
    options = "--formula", f"arrhenius(`{column}`)", "--family", "lognormal", "--method", "mle"
    uses = [word for degrees in (110, 80, 140) for word in ("--use", f"{column}={degrees}")]
    found = document(run, HOT, *options, *uses)
    lives = [each["answers"]["B10 life"]["estimate"] for each in found["conditions"]]
    assert lives == pytest.approx([946.55, 3534.2, 306.96], rel=2e-5)
    assert found["answers"] == found["conditions"][0]["answers"]
    assert found["conditions"][1]["ratios"]["B10 life"]["estimate"] == pytest.approx(
        3534.2 / 946.55, rel=1e-4
    )
    assert (found["conditions"][0]["condition"], found["warnings"]) == ({column: 110}, [])
    assert "Not used" not in " ".join(found["notes"])


def test_with_no_use_a_few_conditions_are_all_answered(run):
    formulas = "--formula", "supplier", "--formula", "k ~ supplier"
    found = document(run, SUPPLIERS, *formulas, *WEIBULL, "--method", "mle")
    lives = [each["answers"]["B10 life"]["estimate"] for each in found["conditions"]]
    assert np.round(lives, 1).tolist() == [1288.9, 4984.1]
    assert "answers" not in found
    assert [*found["parameters"]] == ["k", "scale", "supplier[T.B]", "k:supplier[T.B]"]


def test_with_no_family_the_outputs_agree(run, tmp_path):
    files = (
        "--csv",
        tmp_path / "out.csv",
        "--report",
        tmp_path / "out.html",
        "--save",
        tmp_path / "fit.nc",
    )
    code, out, _ = run("fit", "insulating_fluid", "--formula", "log(kv)", "--use", "kv=20", *files)
    row = pd.read_csv(tmp_path / "out.csv").set_index("quantity").loc["B10 life"]
    page, ends = (tmp_path / "out.html").read_text(), f"{row['lower']:.1f} to {row['upper']:.0f}"
    assert code == 0
    assert "The answer at kv = 20, allowing for not knowing the family" in out
    assert (ends in out, ends in page, "Warning" in out, "Not drawn" in page) == (
        True,
        True,
        False,
        False,
    )
    assert row["lower"] < 5157 < 8711 < row["upper"]  # R's, under the lognormal and the Weibull
    assert (row["extrapolated"], row["condition"]) == (True, "kv = 20")
    for title in ("Each level", "Life against kv", "Coefficients", "Residuals"):
        assert f'alt="{title}"' in page
    assert lz.load(tmp_path / "fit.nc").at(kv=20).condition == {"kv": 20}


def test_a_coefficient_is_held_under_every_family(run):
    options = "--formula", "log(kv)", "--use", "kv=15", "--use", "kv=30", "--fix", "log(kv)=-17"
    found = document(run, "insulating_fluid", *options)
    assert [*found["conditions"][1]["ratios"]["B10 life"].values()] == pytest.approx([2.0**-17] * 3)
    assert len(found["weights"]) > 1


def test_a_group_with_no_failures_gets_bounds_alone(run, tmp_path):
    data = three_levels(0)
    cool = data.covariates["celsius"] == 80
    data = lz.Lifetimes(data.time, data.event & ~cool, covariates=data.covariates)
    code, out, _ = run(
        "fit", written(data, tmp_path / "t.csv"), "--formula", "C(celsius)", "--use", "celsius=80"
    )
    assert (code, out.count("Warning"), "estimate" in re.split("The answer|Families", out)[1]) == (
        0,
        1,
        False,
    )
    assert "no upper limit on the life here" in out


def test_a_random_effect_with_no_family(run, tmp_path):
    path = written(in_groups(0, 8, 6, 0.7), tmp_path / "t.csv")
    found = document(
        run, path, "--formula", "x", "--random", "lot", "--use", "x=0", "--use", "x=0,lot=3"
    )
    new, named = (each["answers"]["median life"] for each in found["conditions"])
    assert new["lower"] < named["lower"] < 100 * 3 > named["upper"] / 3
    assert new["upper"] / new["lower"] > 2 * named["upper"] / named["lower"]
    assert (found["random"], "sd(lot)" in found["parameters"], found["warnings"]) == (
        "lot",
        True,
        [],
    )


def test_shapes_that_differ_are_warned_of(run, tmp_path):
    level, generator = np.repeat([1, 2], 60), np.random.default_rng(0)
    data = lz.Lifetimes(generator.weibull(np.where(level == 1, 1, 4)), covariates={"volts": level})
    found = document(
        run, written(data, tmp_path / "t.csv"), "--formula", "volts", *WEIBULL, "--method", "mle"
    )
    assert "unequal_shapes" in [doubt["code"] for doubt in found["warnings"]]
    assert found["shape_test"]["volts"]["p_value"] < 1e-10


def test_compare_and_by(run):
    options = "capacitors", "--formula", "log(volts)", *WEIBULL
    ranked = document(run, *options, "--use", "volts=200", command="compare")
    assert ranked["ranking"][0]["parameters"] == 3
    assert "B10 life" in ranked["average"]["quantities"]
    groups = document(run, *options, "--by", "celsius", "--use", "volts=200", "--method", "mle")[
        "groups"
    ]
    lives = [groups[level]["answers"]["B10 life"]["estimate"] for level in ("170", "180")]
    assert groups["180"]["ratios"]["B10 life"]["estimate"] == pytest.approx(lives[1] / lives[0])


def test_an_approximation_gives_estimates_at_the_condition(run, tmp_path):
    options = "--formula", "log(kv)", "--use", "kv=32", *WEIBULL, "--method", "tierney_kadane"
    code, out, _ = run("fit", "insulating_fluid", *options, "--report", tmp_path / "r.html")
    assert (code, "The life at kv = 32" in out) == (0, True)
    assert "The life at kv = 32" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--use", "kv=20"], "give --formula too"),
        (["--effect", "hazard"], "give a formula too"),
        (["--formula", "kv", "--effect", "speed"], "Unknown effect"),
        (["--formula", "kv", "--formula", "log(kv)"], "twice for life"),
        (["--formula", "minutes ~ kv"], "Choose from: life"),
        (["--formula", "kv", "--use", "20"], "Write --use as in"),
        (["--formula", "log(kv)", "--use", "kv=-1"], "not a finite number"),
        (["--formula", "kv", "--fix", "k=2"], "give --family too"),
        (["--formula", "kv", "--by", "kv"], "give --use"),
    ],
)
def test_refusals(run, options, cause):
    code, out, err = run("fit", "insulating_fluid", *options)
    assert (code, out) == (2, "")
    assert cause in err


def test_the_plots_draw_rs_numbers():
    fit = lz.fit(lz.datasets.load("insulating_fluid"), "weibull", formula="log(kv)", method="mle")
    ax = lz.plots.life_stress(fit.at(kv=20))
    assert ax.lines[0].get_xydata()[0] == pytest.approx([20, 8711.0936], rel=1e-6)
    band = ax.collections[0].get_paths()[0].vertices
    assert np.unique(band[band[:, 0] == 20, 1]) == pytest.approx([1103.3284, 68776.577], rel=1e-5)
    assert lz.plots.coefficients(fit).lines[0].get_xdata() == pytest.approx(
        (38 / 26) ** -17.869658, rel=1e-5
    )
    scales = np.exp(65.303906 - 17.869658 * np.log(fit.data.covariates["kv"]))
    expected = np.sort((fit.data.time / scales) ** 0.83382691)
    assert lz.plots.residuals(fit).lines[1].get_xdata() == pytest.approx(expected, rel=1e-4)
    levels = lz.plots.probability(fit).lines
    assert [len(line.get_xdata()) for line in levels[1:8:2]] == [3, 11, 19, 8]
    time, failed = levels[0].get_xydata()[150]
    assert failed == pytest.approx(-np.expm1(-((time / scales.max()) ** 0.83382691)), rel=1e-4)


def test_every_plot_takes_a_regression_whose_labels_stay_text():
    data = mixed()
    data.covariates["s"] = data.covariates["s"].replace("b", "$\\frac$")
    fit = lz.fit(data, "weibull", formula="x + s", seed=1)
    use = fit.at(x=2, s="a")
    drawn = [
        getattr(lz.plots, name)(use) for name in ("survival", "density", "probability", "joint")
    ]
    drawn += [lz.plots.life_stress(use, stress="s"), lz.plots.residuals(fit, against="s")]
    drawn += [
        lz.plots.probability(fit, by="s"),
        lz.plots.probability(fit),
        lz.plots.coefficients(fit),
    ]
    drawn += [lz.plots.predictive_check(fit, replicates=2), *lz.plots.prior_posterior(fit)[:1]]
    for ax in [*drawn, lz.plots.trace(fit, "s[T.a]")]:
        ax.figure.canvas.draw()
        assert ax.has_data()
