"""From a file to a report, and the commands' other outputs."""

import base64
import csv as csv_module
import io
import json
import os
import pty
import re
import subprocess
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
from scipy import stats

import lifezoo as lz
from cases import quietly
from lifezoo.models import zoo
from lifezoo.priors import Gamma

UNITS = "hours,failed,count\n1.2,1,1\n2.3,1,1\n3.1,1,1\n4.8,1,1\n6,0,2\n"
QUICK = ["--family", "exponential", "--method", "quadrature", "--prior", "lam=gamma:2,30"]


class Page(HTMLParser):
    """A report's tags, its text, and the text of its pictures."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.pictures = [], "", {}
        self.feed(path.read_text("utf-8"))
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attributes):
        found = dict(attributes)
        self.tags.append((tag, found))
        if tag == "img":
            image = ElementTree.fromstring(base64.b64decode(found["src"].partition(",")[2]))
            self.pictures[found["alt"]] = " ".join(image.itertext())

    def handle_data(self, data):
        self.text += data + " " * (self.lasttag in ("td", "th"))


def test_from_a_workbook_to_the_whole_analysis(run, tmp_path):
    fans, book = lz.datasets.load("generator_fans").expanded(), openpyxl.Workbook()
    for row in [["Fan fleet"], [], ["Running time (h)", "Status"]]:
        book.active.append(row)
    for time, failed in zip(fans.time, fans.event, strict=True):
        book.active.append([time, "Failed" if failed else "Running"])
    book.save(tmp_path / "fans.xlsx")
    code, out, err = run("fit", tmp_path / "fans.xlsx", "--report", tmp_path / "out.html")
    assert (code, err) == (0, "")

    page = Page(tmp_path / "out.html")
    sections = [own["id"] for tag, own in page.tags if tag == "h2"]
    assert sections == [
        "answer",
        "data",
        "fit",
        "families",
        "priors",
        "checks",
        "versions",
    ]
    assert len(page.pictures) == 11
    assert "Kaplan–Meier" in page.pictures["Reliability"]
    for part in (
        "12 failed",
        "'Fan fleet'",
        "58 still running",
        "NUTS converged",
        "Seed 1.",
        "pymc",
    ):
        assert part in page.text
    averaged = re.search(r"The answer.*?B10 life +(\d+) +(\d+ to \d+)", out, re.DOTALL)
    assert f"is about {averaged[1]} hours (95% interval {averaged[2]})" in page.text
    assert "average over families" in page.pictures["Reliability"]
    # R's survreg gives the Weibull a shape of 1.0584 and a scale of 26297.
    assert "β = k = 1.058, η = scale = 26297" in page.pictures["Weibull paper"]
    links = [own[key] for _, own in page.tags for key in ("src", "href") if key in own]
    assert all(link.startswith(("data:", "#")) for link in links)


def test_text_from_a_file_stays_text_everywhere(run, csv, tmp_path, monkeypatch):
    title, unit = "<script>alert(1)</script>{{ 7 * 7 }}\x1b[2J", "=1+<b>$x_$"
    csv(f"{title}\ntime,failed\n3,1\n5,1\n9,0\n", "@<i onload=x>.csv")
    monkeypatch.chdir(tmp_path)
    outputs = ["--unit", unit, "--report", "out.html", "--csv", "out.csv"]
    code, out, _ = run("fit", "@<i onload=x>.csv", *QUICK, *outputs)
    page = Page(tmp_path / "out.html")
    assert code == 0
    assert "\x1b" not in out + page.text
    assert not {"script", "i"} & {tag for tag, _ in page.tags}
    for part in ("<script>alert(1)</script>{{ 7 * 7 }}", unit, "@<i onload=x>.csv"):
        assert part in page.text
    assert f"Time ({unit})" in page.pictures["Hazard"]
    with open(tmp_path / "out.csv", encoding="utf-8-sig", newline="") as file:
        row = next(csv_module.DictReader(file))
    assert (row["time_unit"], row["source"]) == (f"'{unit}", "'@<i onload=x>.csv")
    assert float(row["estimate"]) == pytest.approx(4 / 47)


@pytest.mark.filterwarnings("ignore::lifezoo.LifezooWarning")
@pytest.mark.parametrize(
    ("method", "prior", "pictures", "words"),
    [
        ("mle", None, 6, "Maximum likelihood uses none"),
        ("tierney_kadane", Gamma(1, 0.1), 9, "approximate posterior means"),
        ("lindley", Gamma(0, 0), 0, "Not drawn. There is no exact posterior"),
    ],
)
def test_a_report_of_any_method(tmp_path, method, prior, pictures, words):
    priors = prior and dict.fromkeys(("alpha", "lam"), prior)
    fit = quietly(lz.datasets.load("software_failures"), "MOEED", priors, method=method)
    lz.report(fit, tmp_path / "out.html", quantities=[lz.reliability(5)], title="Release 1")
    page = Page(tmp_path / "out.html")
    assert len(page.pictures) == pictures
    assert all(part in page.text for part in (words, "Release 1", "R(5)"))
    assert all(warning.message in page.text for warning in fit.warnings)


def test_a_report_without_failures_leads_with_bounds(run, csv, tmp_path):
    run("fit", csv("hours,n\n500+,4\n800+,2\n"), *QUICK, "--report", tmp_path / "out.html")
    # The rate is gamma(2, 3630), whose 95% point is 4.7439/3630.
    assert "B10 life is at least 80.62 hours" in Page(tmp_path / "out.html").text


def test_a_long_tail_does_not_lead_the_report(run, csv, tmp_path):
    options = ["--family", "exponential", "--method", "quadrature", "--prior", "lam=gamma:0.2,0"]
    path, page = csv("hours,n\n640,1\n1000+,29\n"), tmp_path / "out.html"
    run("fit", path, *options, "--prob", 0.9, "--report", page)
    # The rate is gamma(1.2, 29640), so the mean of its reciprocal is 4.4 times the median.
    life = stats.invgamma(1.2, scale=-np.log(0.9) * 29_640)
    found = re.search(r"about (\d+) hours \(90% interval ([\d.]+) to (\d+)\)", Page(page).text)
    median, lower, upper = map(float, found.groups())
    assert median == pytest.approx(life.median(), abs=1)
    assert life.cdf([lower, upper]) == pytest.approx([0.05, 0.95], abs=1e-4)
    assert "this is an extrapolation" in Page(page).text


def test_times_that_share_a_label_both_keep_their_rows(run, csv):
    out = run("fit", csv(UNITS), *QUICK, "--at", 1.0000001, "--at", 1.0000002, "--json")[1]
    assert {"R(1)", "R(1) 2"} <= json.loads(out)["quantities"].keys()


def test_the_answers_that_options_add(run, csv, tmp_path):
    options = ["--b-life", 1, "--age", 3, "--horizon", 2, "--save", tmp_path / "fit.nc", "--json"]
    document = json.loads(run("fit", csv(UNITS), *QUICK, *options)[1])
    mean = 53.4 / 5  # the rate is gamma(6, 53.4)
    found = {label: row["estimate"] for label, row in document["quantities"].items()}
    assert found["B1 life"] == pytest.approx(-np.log(0.99) * mean)
    assert found["mean remaining life at 3"] == pytest.approx(mean)
    assert found["median remaining life at 3"] == pytest.approx(np.log(2) * mean)
    (coming,) = document["forecasts"]
    assert coming["estimate"] == pytest.approx(2 * (1 - (53.4 / 55.4) ** 6))
    assert (coming["units"], coming["lower"], coming["upper"]) == (2, 0, 2)
    assert lz.load(tmp_path / "fit.nc").estimate("lam") == pytest.approx(6 / 53.4)


@pytest.mark.parametrize("command", ["fit", "compare", "compare-methods"])
def test_a_family_of_ones_own(run, csv, command, monkeypatch):
    monkeypatch.setattr(zoo, "_REGISTERED", dict(zoo._REGISTERED))
    define = "import lifezoo as lz\nlz.register(lz.define_family('mine', {'lam': 'rate'}, "
    define += "cumulative_hazard=lambda t, lam: lam * t))"
    options = [command, "air_conditioning", "--family", "mine"]
    options += ["--method", "mle"] * (command != "compare")
    assert "--define" in run(*options)[2]
    # El-Damcese and Ramadan's exponential: −log L is 152.63, at a rate of 0.01678.
    out = run(*options, "--define", csv(define, "mine.py"))[1]
    assert re.search(r"-152\.63" if command == "compare" else r"0\.0167[78]", out)


def test_a_family_that_the_data_contradict(run):
    _, out, _ = run("fit", "ball_bearings", "--family", "exponential", "--method", "mle")
    assert "Warning (poor_fit)" in out
    assert "The data speak against the family" in out


def test_compare_with_every_score(run, tmp_path):
    options = ["--family", "weibull", "--family", "lognormal", "--family", "EL", "--average"]
    options += ["--criterion", "marginal-likelihood", "--loo", "--csv", tmp_path / "ranking.csv"]
    code, out, _ = run("compare", "ball_bearings", *options)
    assert code == 0
    for part in ("by marginal likelihood", "BIC", "p of fit", "LOO elpd", "p → 1", "Averaged over"):
        assert part in out
    document = json.loads(run("compare", "ball_bearings", *options, "--json")[1])
    assert [row["weight"] for row in document["ranking"]] == [
        row["marginal_weight"] for row in document["ranking"]
    ]
    assert len((tmp_path / "ranking.csv").read_text("utf-8").splitlines()) == 4


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--report", "data.csv"], "overwrite the file that is read"),
        (["--report", "out", "--save", "./out"], "overwrite the file of --report"),
        (["--csv", "no/such.csv"], "folder does not exist"),
        (["--report", "out.pdf"], "A report is HTML"),
        (["--csv", "out.xlsx"], "a workbook's name"),
        (["--save", "OUT.ODS"], "a workbook's name"),
        (["--interval", "profile"], "needs --method mle"),
        (["--interval", "widest"], "Unknown kind of interval"),
        (["--priors", "flat"], "Unknown set of priors"),
        (["--prob", "90"], "between 0 and 1"),
        (["--b-life", "100"], "percentage"),
        (["--horizon", "-1"], "positive time"),
        (["--draws", "99999999"], "The limits are"),
    ],
)
def test_a_mistaken_option_writes_nothing(run, csv, tmp_path, monkeypatch, options, cause):
    monkeypatch.chdir(tmp_path)
    code, out, err = run("fit", csv(UNITS), *QUICK, *options)
    assert (code, out, cause in err) == (2, "", True)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("data.csv", UNITS)]


@pytest.mark.parametrize("command", ["fit", "compare"])
@pytest.mark.parametrize("piped", [False, True])
def test_the_file_behind_standard_input_is_kept(run, csv, monkeypatch, command, piped):
    path = csv(UNITS)
    with io.TextIOWrapper(io.BytesIO(path.read_bytes())) if piped else path.open() as stream:
        monkeypatch.setattr(sys, "stdin", stream)
        code, _, err = run(command, "-", "--family", "weibull", "--csv", path)
    assert (code, path.read_text()) == (2, UNITS)
    assert "overwrite the file that is read" in err


def test_other_files_of_the_users_are_kept(run, csv, tmp_path):
    path, other, script = csv(UNITS), csv(UNITS, "other.csv"), csv("x = 1\n", "mine.py")
    book = csv(b"PK\x03\x04", "book.xlsx")
    (tmp_path / "twin.csv").hardlink_to(path)
    (tmp_path / "link.csv").symlink_to(book)
    for options in [
        ["--save", other],
        ["--define", script, "--csv", script],
        ["--csv", tmp_path / "twin.csv"],
        ["--csv", tmp_path / "link.csv"],
        ["--csv", csv(b"PK\x03\x04", "book.dat")],
    ]:
        before = options[-1].read_bytes()
        assert (run("fit", path, *QUICK, *options)[0], options[-1].read_bytes()) == (2, before)
    with pytest.raises(lz.LifezooError, match="workbook"):
        lz.fit([1, 2, 4], "exponential", method="mle").save(book)


def test_progress_is_shown_on_a_terminal_and_stays_out_of_the_output():
    reader, terminal = pty.openpty()
    command = [sys.executable, "-m", "lifezoo", "compare", "-", "--family", "weibull", "--json"]
    environment = os.environ | {"TERM": "xterm"}
    out = subprocess.check_output(command, input=UNITS.encode(), stderr=terminal, env=environment)
    os.set_blocking(reader, False)
    assert b"Comparing families" in os.read(reader, 2**16)
    assert json.loads(out)["n"] == 6


@pytest.mark.parametrize(
    "command", ["", "fit", "compare", "compare-methods", "study", "reproduce", "families"]
)
def test_help_has_examples(run, command):
    assert re.search(rf"Examples?:\s+lifezoo {command}", run(*command.split(), "--help")[1])
