"""The table that the command leads with."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import lifezoo as lz
from benchmarks.calibration import coverage
from cases import ROOT

INPUTS = Path(__file__).parent / "inputs"
NUMBERS = ["estimate", "lower", "upper", "lower_bound", "upper_bound"]
BEARINGS = lz.datasets.load("ball_bearings").time
PYTHON = re.compile(
    r"[a-z]Error\b|Squared[A-Z]|Quadratic\(|Linex\(|E\[|lifezoo\.\w|scale \(scale\)"
)


@pytest.fixture
def fit(run):
    return lambda *arguments: json.loads(run("fit", *arguments, "--json")[1])


def quantiles(law, count):
    return "\n".join(map(str, law.ppf((np.arange(count) + 0.5) / count)))


def on_a_plain_grid(law, shapes, scales):
    """The bearings' likelihood at the posterior's peak, and each node's log B10 life and mass."""
    centre = np.log(BEARINGS).mean()

    def log_prior(shape, scale):
        # The Gompertz has two rates, 1/scale and shape/scale, where the others have a shape.
        first = (np.log(scale / shape) - centre) / 3 if law is stats.gompertz else np.log(shape) / 2
        return -(first**2 + ((np.log(scale) - centre) / 3) ** 2) / 2

    def log_mass(shape, scale):
        return sum(law.logpdf(t, shape, scale=scale) for t in BEARINGS) + log_prior(shape, scale)

    start = [0, 4]
    peak = optimize.minimize(lambda u: -log_mass(*np.exp(u)), start, method="Nelder-Mead", tol=1e-9)
    shape, scale = np.geomspace(*shapes, 400)[:, None], np.geomspace(*scales, 401)
    scale = scale / shape if law is stats.gamma else scale
    mass, lives = np.exp(log_mass(shape, scale) + peak.fun), law.ppf(0.1, shape) * scale
    highest = np.exp(-peak.fun - log_prior(*np.exp(peak.x)))
    return highest, np.log(lives).ravel(), mass.ravel() / mass.sum()


def test_the_answer_against_plain_grids(fit):
    grids = {
        "weibull": (12, *on_a_plain_grid(stats.weibull_min, (0.7, 4.5), (30, 150))),
        "lognormal": (4, *on_a_plain_grid(stats.lognorm, (0.25, 1.4), (30, 150))),
        "loglogistic": (3, *on_a_plain_grid(stats.fisk, (1.1, 8), (30, 150))),
        "gamma": (3, *on_a_plain_grid(stats.gamma, (0.6, 16), (30, 150))),
        "gompertz": (6, *on_a_plain_grid(stats.gompertz, (0.01, 300), (20, 2e4))),
    }
    weights = pd.Series({name: before * highest for name, (before, highest, _, _) in grids.items()})
    weights = (weights - weights.max() / 20) / (weights - weights.max() / 20).sum()
    document = fit("ball_bearings")
    assert document["weights"] == pytest.approx(weights.to_dict(), abs=1e-6)
    lives = np.concatenate([grid[2] for grid in grids.values()])
    mass = np.concatenate([weights[name] * grid[3] for name, grid in grids.items()])
    order = lives.argsort()

    def at(levels):
        return np.exp(np.interp(levels, mass[order].cumsum(), lives[order]))

    found = [document["answers"]["B10 life"][name] for name in NUMBERS]
    assert found == pytest.approx(at([0.5, 0.025, 0.975, 0.05, 0.95]), rel=1e-3)
    mixed = lz.average(BEARINGS, criterion="usual")
    assert mixed.interval(lz.life(0.1), kind="equal_tail") == pytest.approx(found[1:3])

    row = fit("ball_bearings", "--interval", "transformed", "--method", "mle")["answers"][
        "B10 life"
    ]
    below, inside = np.linspace(0.001, 0.049, 97), np.log([row["lower"], row["upper"]])
    assert np.ptp(inside) == pytest.approx(np.log(at(below + 0.95) / at(below)).min(), abs=1e-3)
    assert mass[np.digitize(lives, inside) == 1].sum() == pytest.approx(0.95, abs=3e-4)

    # The band of 4,000 draws crosses 10% at the interval's ends.
    ax = lz.plots.cdf(mixed, times=at([0.025, 0.5]))
    assert ax.lines[0].get_ydata()[1] == pytest.approx(0.1, abs=4 * 1.25 * 0.05 / 4000**0.5)
    top = ax.collections[0].get_paths()[0].vertices
    assert top[top[:, 0] == top[:, 0].min(), 1].max() == pytest.approx(0.1, abs=0.012)


def test_every_output_shows_the_same_answer(run, fit, tmp_path):
    asked = ["generator_fans", "--at", 5000, "--horizon", 1000, "--b-life", 1]
    plain = fit(*asked)
    files = ["--report", tmp_path / "page.html", "--csv", tmp_path / "rows.csv"]
    out = run("fit", *asked, *files, "--method", "mle")[1]
    rows = pd.read_csv(tmp_path / "rows.csv", index_col="quantity")
    page = " ".join(re.sub("<.*?>", " ", (tmp_path / "page.html").read_text("utf-8")).split())
    assert out.count("B10 life") == 1
    for label, answer in plain["answers"].items():
        assert rows.loc[label, NUMBERS].replace(np.inf, None).tolist() == pytest.approx(
            [answer[name] for name in NUMBERS]
        )
        cells = re.search(
            rf"{re.escape(label)}[ *]+(\S+) +(\S+) to (\S+) +at (\w+) (\S+)", out
        ).groups()
        cautious = "upper_bound" if label.startswith("h(") else "lower_bound"
        shown = [float(cells[i]) for i in (0, 1, 4)]
        assert shown == pytest.approx(
            [answer[n] for n in ("estimate", "lower", cautious)], rel=6e-4
        )
        assert "{} {} to {} at {} {}".format(*cells) in page
    assert rows["estimate"]["failures in the next 1000"] == pytest.approx(
        plain["forecasts"][0]["estimate"]
    )
    far = [label for label, answer in plain["answers"].items() if answer["extrapolated"]]
    assert (far, out.count("  extrapolated\n")) == (["median life", "mean life"], 2)


def test_the_report_and_the_akaike_average_leave_the_answer_alone(fit, tmp_path):
    asked = ["ball_bearings", "--method", "mle"]
    plain, more = fit(*asked), fit(*asked, "--average", "--report", tmp_path / "page.html")
    assert more["answers"] == plain["answers"]
    assert next(iter(more["average"]["weights"])) == "rayleigh"
    assert fit(*asked, "--report", tmp_path / "page.html") == plain
    assert json.dumps(plain).count("B10 life") == 1


@pytest.mark.parametrize(
    ("law", "count", "leader"),
    [
        (stats.rayleigh(), 20, "weibull"),
        (stats.expon(), 200, "weibull"),
        (stats.invweibull(3), 15, "lognormal"),
        (stats.invweibull(3), 400, "inverse_weibull"),
        (stats.gompertz(0.05), 400, "gompertz"),
    ],
)
def test_a_simple_or_rare_family_leads_only_when_the_data_demand_it(fit, csv, law, count, leader):
    document = fit(csv(quantiles(law, count)), "--b-life", 1)
    assert (document["family"], document["warnings"]) == (leader, [])
    assert (
        document["answers"]["B1 life"]["lower"]
        < law.ppf(0.01)
        < document["answers"]["B1 life"]["upper"]
    )


@pytest.mark.parametrize("shape", [10, 20, 40])
def test_a_family_that_its_priors_hold_back_does_not_widen_the_answer(fit, csv, shape):
    path = csv(quantiles(stats.weibull_min(shape), 10))
    rows = [
        fit(path, "--method", "quadrature", *options)["answers"]["B10 life"]
        for options in ([], ["--family", "weibull"])
    ]
    unknown, known = (np.log(row["upper"] / row["lower"]) for row in rows)
    assert unknown < 1.25 * known


def test_ages_before_every_entry_are_marked(fit, csv):
    law = stats.weibull_min(2, scale=10_000)
    times = law.isf(law.sf(8000) * (np.arange(25) + 0.5) / 25)
    path = csv("hours,entry\n" + "".join(f"{time},8000\n" for time in times))
    options = ["--family", "weibull", "--fix", "shape=2", "--method", "mle"]
    answers = fit(path, *options, "--at", 1000, "--at", 9000, "--age", 9000)["answers"]
    seen = [label for label, row in answers.items() if not row["extrapolated"]]
    assert seen == ["h(9000)", "median remaining life at 9000", "mean remaining life at 9000"]


def test_a_loss_and_doubts_about_draws_with_no_family(fit):
    document = fit("ball_bearings", "--loss", "squared_log", "--draws", 20)
    mixed, loss = lz.average(BEARINGS, criterion="usual"), lz.losses.SquaredLog()
    found = document["answers"]["B10 life"]
    assert found["estimate"] == pytest.approx(mixed.estimate(lz.life(0.1), loss))
    assert found["risk"] == pytest.approx(mixed.risk(lz.life(0.1), loss))
    assert {w["message"].partition(".")[0] for w in document["warnings"]} == {
        "This concerns the fit, and not the answer"
    }


def test_one_familys_answer_and_its_old_keys(fit, csv):
    options = [csv("10\n20\n30\n40\n"), "--family", "exponential", "--at", 25]
    document = fit(*options, "--priors", "jeffreys", "--method", "quadrature", "--prob", 0.9)
    rate, life = stats.gamma(4, scale=0.01), stats.invgamma(4, scale=100)
    assert document["weights"] == {"exponential": 1}
    assert document["answers"]["mean life"]["estimate"] == pytest.approx(life.median())
    assert document["answers"]["h(25)"]["upper_bound"] == pytest.approx(rate.ppf(0.9))
    old = document["quantities"]["mean life"]
    assert old["estimate"] == pytest.approx(life.mean())
    assert life.pdf(old["lower"]) == pytest.approx(life.pdf(old["upper"]), rel=1e-4)

    chosen = fit(*options, "--priors", "jeffreys", "--method", "quadrature", "--loss", "entropy")
    assert chosen["answers"]["mean life"]["estimate"] == pytest.approx(1 / rate.mean())
    wald = fit(*options, "--method", "mle")["answers"]["mean life"]
    assert wald["lower_bound"] == pytest.approx(25 * np.exp(-1.644854 / 2))
    bound = fit(*options, "--method", "mle", "--interval", "profile")["answers"]["mean life"][
        "lower_bound"
    ]
    assert 8 * (25 / bound - 1 + np.log(bound / 25)) == pytest.approx(1.644854**2, rel=1e-5)
    assert "answers" not in fit(*options, "--method", "tierney_kadane")


def test_a_level_beyond_the_averages_reach_says_so(fit):
    document = fit("ball_bearings", "--method", "mle", "--prob", 0.99999)
    assert "up to 99.9%" in document["answers"]["B10 life"]["note"]


def test_three_failures_on_a_bench(run, fit, tmp_path):
    answer = fit(INPUTS / "bench_of_eight.csv")["answers"]["B10 life"]
    # A dense grid of the shape and the log B10 life, under the default priors.
    failed, k, life = (
        np.log([412, 655, 890]),
        np.geomspace(0.005, 20, 800)[:, None],
        np.linspace(-30, 30, 6001),
    )
    scale = life - np.log(-np.log(0.9)) / k
    centre = (failed.sum() + 5 * np.log(1000)) / 8 + np.log(8 / 3)
    log_H = [np.minimum(k * (t - scale), 50) for t in [*failed, *[np.log(1000)] * 5]]
    log_mass = 3 * np.log(k) + sum(log_H[:3]) - sum(np.exp(log_H))
    mass = np.exp(log_mass - np.log(k) ** 2 / 8 - (scale - centre) ** 2 / 18).sum(axis=0)
    ends = np.interp([0.025, 0.975], (mass.cumsum() - mass / 2) / mass.sum(), life)
    assert np.log([answer["lower"], answer["upper"]]) == pytest.approx(ends, abs=0.02)
    order = mass.argsort()[::-1]
    inside = life[order[mass[order].cumsum() < 0.95 * mass.sum()]]
    shortest = fit(INPUTS / "bench_of_eight.csv", "--interval", "transformed")["answers"][
        "B10 life"
    ]
    assert np.log([shortest["lower"], shortest["upper"]]) == pytest.approx(
        [inside.min(), inside.max()], abs=0.02
    )
    out = run("fit", INPUTS / "bench_of_eight.csv", "--report", tmp_path / "page.html")[1]
    page = re.sub('src="data:.*?"', "", (tmp_path / "page.html").read_text("utf-8"))
    assert f"(95% interval {answer['lower']:.2f} to {answer['upper']:.0f})" in page
    assert not PYTHON.search(out + page)


@pytest.mark.parametrize(
    "options", [["k=2"], ["beta=2", "--method", "mle"], ["β=2", "--method", "lindley"]]
)
def test_no_failures_and_a_known_shape(fit, options):
    document = fit(INPUTS / "no_failures.csv", "--family", "weibull", "--fix", *options)
    assert document["lower_bounds"]["scale"] == pytest.approx(1341.4, abs=0.05)
    answer = document["answers"]["B10 life"]
    assert answer["lower_bound"] == pytest.approx(1341.4 * np.sqrt(-np.log(0.9)), rel=1e-4)
    assert (answer["estimate"], answer["upper_bound"], document["priors"]) == (None, None, {})


def test_the_weibulls_letters(run, fit):
    options = ["ball_bearings", "--family", "weibull", "--method", "quadrature"]
    priors = fit(*options, "--prior", "η=gamma:2,0.02", "--prior", "Beta=gamma:3,1")["priors"]
    assert priors == {"k": "Gamma(shape=3, rate=1)", "scale": "Gamma(shape=2, rate=0.02)"}
    assert "given twice" in run("fit", *options, "--fix", "eta=80", "--fix", "scale=80")[2]
    own = fit("ball_bearings", "--family", "LFR", "--method", "quadrature", "--fix", "beta=1e-4")
    assert own["fixed"] == {"beta": 1e-4}


def test_a_set_of_priors_serves_every_family(fit):
    document = fit("generator_fans", "--priors", "gamma", "--method", "quadrature")
    assert all(prior.startswith("Gamma") for prior in document["priors"].values())
    mixed = lz.average(lz.datasets.load("generator_fans"), criterion="usual", priors="gamma")
    found = document["answers"]["B10 life"]["lower_bound"]
    assert found == pytest.approx(mixed.interval(lz.life(0.1), kind="lower")[0])
    usual = lz.average(mixed.data, criterion="usual").interval(lz.life(0.1), kind="lower")[0]
    assert found != pytest.approx(usual, rel=1e-3)


@pytest.mark.parametrize("page", ["README.md", "docs/first-answer.md"])
def test_the_manual_shows_what_the_command_prints(run, csv, tmp_path, monkeypatch, page):
    text = (ROOT / page).read_text("utf-8")
    monkeypatch.chdir(tmp_path)
    for table in re.findall(r"```csv\n(.*?)```", text, re.DOTALL):
        csv(table, "pumps.csv")
    printed = run(*re.search(r"\./run (fit[^#\n]*)", text)[1].split())[1].splitlines()
    shown = "".join(re.findall(r"```text\n(.*?)```", text, re.DOTALL)).splitlines()
    assert len(shown) > 5
    assert [line for line in shown if line not in [*printed, "…"]] == []


@pytest.mark.slow
def test_the_answer_holds_the_truth():
    truths = ["Weibull 1.6", "lognormal 0.8", "Gompertz 0.05"]
    rows = coverage.measure(coverage.by_default, truths, [coverage.Design(20, 0.3)], 30, seed=2)
    assert "refusal" not in rows
    for column, aim in [("B10", 93), ("B1", 91), ("B10 bound", 93)]:
        assert rows[column].mean() > aim - 2 * np.sqrt(aim * (100 - aim) / len(rows))
    assert rows["warned"].mean() <= 10
    assert rows["richer"].mean() <= 3 + 2 * np.sqrt(3 * 97 / len(rows))
    assert rows["B10 length"].mean() <= 1.25
