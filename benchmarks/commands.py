"""Whole processes that belong to no one family: the ranking, and starting up."""

import json
import tempfile
from collections.abc import Iterator
from functools import partial
from operator import attrgetter

import numpy as np

from benchmarks.cases import CASES
from benchmarks.measure import Agreement, Process, Row, in_turns, process

_FIT_EVERYTHING = """
import sys
import numpy as np
from reliability.Fitters import Fit_Everything

plots = ["histogram_plot", "probability_plot", "PP_plot", "best_distribution_probability_plot"]
quiet = {f"show_{plot}": False for plot in plots} | {"print_results": False}
found = Fit_Everything(np.loadtxt(sys.argv[1], skiprows=1), **quiet)
print(len(found.results), found.Weibull_2P_loglik)
"""


def _in_turns(*scripts: tuple[str, ...]) -> list[Process]:
    return in_turns([partial(process, *script) for script in scripts], attrgetter("seconds"), 3)


def ranking() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        times = CASES["weibull"].distribution().rvs(30, 1)
        np.savetxt(path := f"{folder}/times.csv", times, header="time", comments="")
        scripts = ("-m", "lifezoo", "compare", path, "--json"), ("-c", _FIT_EVERYTHING, path)
        for script in scripts:
            process(*script)  # which fills its caches
        own, peer = _in_turns(*scripts)
    rows = json.loads(own.output)["ranking"]
    (weibull,) = (row["log_likelihood"] for row in rows if row["family"] == "weibull")
    count, theirs = peer.output.split()[-2:]
    gap = abs(weibull - float(theirs))
    same = Agreement(gap < 1e-4, f"the Weibull's log-likelihood within {gap:.0e}")
    work, note = "`lifezoo compare`, whole process, n = 30", f"{len(rows)} families against {count}"
    yield Row(work, "", own.seconds, "reliability", peer.seconds, 1, same, note)


def starting() -> Iterator[Row]:
    scripts = {
        "import lifezoo": ("-c", "import lifezoo"),
        "lifezoo --help": ("-m", "lifezoo", "--help"),
    }
    for work, script in scripts.items():
        loads = " pymc\n" in process("-X", "importtime", *script).errors
        same = Agreement(not loads, "loads PyMC" if loads else "loads no PyMC")
        own, peer = _in_turns(script, ("-c", "import pymc"))
        yield Row(f"`{work}`", "", own.seconds, "`import pymc`", peer.seconds, None, same)
