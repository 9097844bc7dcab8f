"""The table that the command leads with."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifezoo as lz
from benchmarks import coverage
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


def bearings_on_plain_grids():
    """By family: the weight, and then the log B10 life and the posterior's mass at each node."""
    centre, found = np.log(BEARINGS).mean(), {}
    for name, before, law, shapes in [
        ("weibull", 12, stats.weibull_min, (0.7, 4.5)),
        ("lognormal", 4, stats.lognorm, (0.25, 1.4)),
        ("loglogistic", 3, stats.fisk, (1.1, 8)),
        ("gamma", 3, stats.gamma, (0.6, 16)),
    ]:
        highest = law.logpdf(BEARINGS, *law.fit(BEARINGS, floc=0)).sum()
        shape = np.geomspace(*shapes, 400)[:, None]
        scale = np.geomspace(30, 150, 401) / (shape if name == "gamma" else 1)
        log_mass = sum(law.logpdf(t, shape, scale=scale) for t in BEARINGS)
        log_mass -= (np.log(shape) / 2) ** 2 / 2 + ((np.log(scale) - centre) / 3) ** 2 / 2
        mass, lives = np.exp(log_mass - log_mass.max()), law.ppf(0.1, shape) * scale
        found[name] = before * np.exp(highest), np.log(lives).ravel(), mass.ravel() / mass.sum()
    return found


def test_the_answer_against_plain_grids(fit):
    grids, document = bearings_on_plain_grids(), fit("ball_bearings")
    total = sum(weight for weight, _, _ in grids.values())
    weights = {name: weight / total for name, (weight, _, _) in grids.items()}
    assert document["weights"] == pytest.approx(weights, rel=1e-5)
    lives = np.concatenate([each for _, each, _ in grids.values()])
    mass = np.concatenate([weights[name] * each for name, (_, _, each) in grids.items()])
    order = lives.argsort()

    def at(levels):
        return np.exp(np.interp(levels, mass[order].cumsum(), lives[order]))

    answer = document["answers"]["B10 life"]
    found = [answer[name] for name in ("estimate", "lower_bound", "upper_bound")]
    assert found == pytest.approx(at([0.5, 0.05, 0.95]), rel=1e-3)
    below = np.linspace(0.001, 0.049, 97)
    assert answer["upper"] / answer["lower"] == pytest.approx(
        (at(below + 0.95) / at(below)).min(), rel=1e-3
    )
    assert mass[
        (np.log(answer["lower"]) < lives) & (lives < np.log(answer["upper"]))
    ].sum() == pytest.approx(0.95, abs=3e-4)
    equal = fit("ball_bearings", "--interval", "equal-tail", "--method", "mle")["answers"][
        "B10 life"
    ]
    assert [equal["lower"], equal["upper"]] == pytest.approx(at([0.025, 0.975]), rel=1e-3)

    mixed = lz.average(BEARINGS, criterion="usual")
    assert mixed.interval(lz.life(0.1), kind="transformed") == pytest.approx(
        (answer["lower"], answer["upper"])
    )
    # The band of 4,000 draws crosses 10% at the equal-tailed interval's ends.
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
            rf"{re.escape(label)} +(\S+) +(\S+) to (\S+) +at (\w+) (\S+)", out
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
    assert document["quantities"]["B10 life"]["lower"] > 0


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
    order = mass.argsort()[::-1]
    inside = life[order[mass[order].cumsum() < 0.95 * mass.sum()]]
    assert np.log([answer["lower"], answer["upper"]]) == pytest.approx(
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


def test_a_few_defectives_are_marked_and_warned_of(run):
    out = run("fit", INPUTS / "few_defective.csv")[1]
    assert re.search(r"B10 life .* extrapolated", out)
    assert "Warning" in out
    assert "infinity under" not in out
    assert not PYTHON.search(out)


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
    assert rows["B10 length"].mean() <= 1.25
