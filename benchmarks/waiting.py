"""What a user waits for, as whole processes, beside the plain PyMC script for one fit."""

import json
import re
import tempfile
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import lifezoo as lz
from benchmarks.cases import CASES, Floats, unit_by_unit
from benchmarks.measure import Agreement, Row, in_turns, process
from benchmarks.one_fit import apart

_REMAINING = """
import lifezoo as lz
fit = lz.fit(lz.datasets.load("generator_fans"), "generalized_gamma", method="quadrature")
print(*fit.interval(lz.remaining_life(5000)))
"""


def _large_sample(path: str) -> None:
    generator = np.random.default_rng(1)
    life, end = 100 * generator.weibull(1.5, 100_000), generator.uniform(50, 350, 100_000)
    _censored(life, end).to_csv(path, index=False)


def accelerated(rows: int) -> pd.DataFrame:
    """Weibull lives under a stress and from three suppliers, of which a third still run."""
    rng = np.random.default_rng(1)
    stress, supplier = rng.uniform(1, 3, rows).round(2), rng.integers(3, size=rows)
    life = 800 * np.exp(-0.8 * stress + 0.3 * supplier) * rng.weibull(1.5, rows)
    table = _censored(life, rng.uniform(100, 500, rows))
    return table.assign(stress=stress, supplier=np.array([*"ABC"])[supplier])


def batches(groups: int) -> pd.DataFrame:
    """Groups of five Weibull lives, each with a normal effect on its log of life."""
    rng, batch = np.random.default_rng(1), np.repeat(range(groups), 5)
    life = 100 * rng.lognormal(0, 0.5, groups)[batch] * rng.weibull(1.5, len(batch))
    return _censored(life, rng.uniform(50, 350, len(batch))).assign(batch=batch)


def modes(rows: int) -> pd.DataFrame:
    """Twelve Weibull modes of different shapes."""
    rng = np.random.default_rng(1)
    shapes = np.linspace(0.8, 3.5, 12)
    lives = 100 * 12 ** (1 / shapes) * rng.weibull(shapes, (rows, 12))
    table = _censored(lives.min(axis=1), rng.uniform(50, 350, rows))
    return table.assign(
        mode=np.where(table["failed"], np.array([*"abcdefghijkl"])[lives.argmin(axis=1)], "")
    )


def _censored(life: Floats, end: Floats) -> pd.DataFrame:
    return pd.DataFrame({"hours": np.minimum(life, end), "failed": 1 * (life <= end)})


def _as_in_json(printed: str, arguments: list[str]) -> Agreement:
    """The JSON skips nothing, and its quadrature has the full tolerance."""
    full = json.loads(process("-m", "lifezoo", "fit", *arguments, "--json").output)
    (shown,) = re.findall(r"^  B10 life +(\S+) +(\S+) to (\S+)", printed, re.MULTILINE)
    exact = [full["answers"]["B10 life"][key] for key in ("estimate", "lower", "upper")]
    gap = np.abs(np.array(shown, float) / exact - 1).max()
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


def rows() -> Iterator[Row]:
    key = next(key for key, case in CASES.items() if case.family == "marshall_olkin_exponential")
    sample = unit_by_unit(lz.datasets.load(CASES[key].dataset))

    def yardstick() -> float:
        return float(apart("pymc_nuts", key, sample)["whole"])

    yardstick()  # which fills its caches
    with tempfile.TemporaryDirectory() as folder:
        _large_sample(large := f"{folder}/large.csv")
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
