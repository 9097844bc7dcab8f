"""What a user waits for, as whole processes, beside the plain PyMC script for one fit."""

import json
import re
import tempfile
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import optimize, stats

import lifezoo as lz
from benchmarks.cases import CASES, Floats, unit_by_unit
from benchmarks.measure import Agreement, Row, in_turns, process
from benchmarks.one_fit import apart
from benchmarks.samples import SHAPES, accelerated, batches, modes, write_large

_REMAINING = """
import lifezoo as lz
fit = lz.fit(lz.datasets.load("generator_fans"), "generalized_gamma", method="quadrature")
print(*fit.interval(lz.remaining_life(5000)))
"""


def _as_in_json(printed: str, arguments: list[str]) -> Agreement:
    """The JSON skips nothing, and its quadrature has the full tolerance."""
    full = json.loads(process("-m", "lifezoo", "fit", *arguments, "--json").output)
    exact = [full["answers"]["B10 life"][key] for key in ("estimate", "lower", "upper")]
    gap = np.abs(_printed_b10(printed) / exact - 1).max()
    return Agreement(bool(gap < 5e-4), f"the printed B10 life is the JSON's within {gap:.0e}")


def _as_by_nuts(printed: str) -> Agreement:
    lower, upper = map(float, printed.split())
    fit = lz.fit(lz.datasets.load("generator_fans"), "generalized_gamma", seed=1)
    ends = fit.interval(lz.remaining_life(5000), kind="equal_tail")
    own = fit.interval(lz.remaining_life(5000))
    gap = abs(own[1] - upper) / (ends[1] - lower)
    return Agreement(gap < 0.15, f"the upper end is NUTS's within {gap:.0%} of the length")


def _seconds(script: list[str]) -> float:
    return process(*script).seconds


def yardstick() -> float:
    """The seconds of the plain PyMC script."""
    key = next(key for key, case in CASES.items() if case.family == "marshall_olkin_exponential")
    sample = unit_by_unit(lz.datasets.load(CASES[key].dataset))
    return float(apart("pymc_nuts", key, sample)["whole"])


def rows() -> Iterator[Row]:
    yardstick()  # which fills its caches
    with tempfile.TemporaryDirectory() as folder:
        write_large(large := f"{folder}/large.csv")
        exact = ["air_conditioning", "--family", "MExED", "--method", "quadrature"]
        works = {
            "`lifezoo fit generator_fans`": (["generator_fans"], 0.35),
            "`lifezoo fit air_conditioning --report`": (
                ["air_conditioning", "--report", f"{folder}/report.html"],
                0.75,
            ),
            f"`lifezoo fit {' '.join(exact)}`": (exact, 0.6),
            "Generalized gamma by quadrature: an interval of a remaining life": ([], 0.6),
            "The default command on 100,000 rows": ([large], 0.75),
        }
        for work, (arguments, share) in works.items():
            script = ["-m", "lifezoo", "fit", *arguments] if arguments else ["-c", _REMAINING]
            printed = process(*script).output
            own, peer = in_turns([partial(_seconds, script), yardstick], float, 5)
            same = _as_in_json(printed, arguments) if arguments else _as_by_nuts(printed)
            note = f"{own / peer:.2f} of the yardstick, against {share}"
            yield Row(work, "", own, "PyMC", peer, 1 / share, same, note)


def richer_rows() -> Iterator[Row]:
    """The default command on models with covariates, groups and modes."""
    asked = ["--formula", "stress + supplier", "--use", "stress=1,supplier=A", "--horizon", "50"]
    at_use = 800 * np.exp(-0.8) * (-np.log(0.9)) ** (1 / 1.5)
    effects = np.exp(0.5 * stats.norm.ppf(np.arange(0.5, 1000) / 1000))
    of_batches = _b10(lambda t: np.exp(-((t / 100 / effects) ** 1.5)).mean())
    of_modes = _b10(lambda t: np.exp(-((t / 100) ** SHAPES).mean()))
    works = {
        "A number and a factor, 1,000 rows": (accelerated(1000), asked, 0.6, at_use),
        "The same, 100,000 rows": (accelerated(100_000), asked, 2.5, at_use),
        "`--random`, 200 groups of 5": (batches(200), ["--random", "batch"], 2, of_batches),
        "`--mode`, 12 modes, 1,200 rows": (modes(1200), ["--mode", "mode"], 1.5, of_modes),
    }
    yardstick()
    with tempfile.TemporaryDirectory() as folder:
        for work, (frame, options, share, truth) in works.items():
            frame.to_csv(path := f"{folder}/rows.csv", index=False)
            script = ["-m", "lifezoo", "fit", path, *options]
            estimate, lower, upper = np.log(_printed_b10(process(*script).output))
            gap = abs(np.log(truth) - estimate) / (upper - lower) * 3.92
            same = Agreement(gap < 4, f"the B10 life is {gap:.1f} errors from the truth")
            own, peer = in_turns([partial(_seconds, script), yardstick], float, 3)
            note = f"{own / peer:.2f} of the yardstick, against {share}"
            yield Row(work, "", own, "PyMC", peer, 1 / share, same, note)


def _b10(survival: Callable[[float], float]) -> float:
    return float(optimize.brentq(lambda t: survival(t) - 0.9, 1, 100))


def _printed_b10(printed: str) -> Floats:
    return np.array(re.findall(r"^  B10 life +(\S+) +(\S+) to (\S+)", printed, re.M)[0], float)
