"""How often the intervals of `lifezoo fit` hold the truth, on samples that SciPy draws."""

import argparse
import contextlib
import io
import json
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import pandas as pd
from scipy import stats

import lifezoo as lz
from benchmarks.calibration.field_data import AT_THE_EDGE, KINDS, Sample
from lifezoo.cli import app

TRUTHS = {
    "Weibull 0.7": stats.weibull_min(0.7),
    "Weibull 1.6": stats.weibull_min(1.6),
    "Weibull 4": stats.weibull_min(4),
    "lognormal 0.8": stats.lognorm(0.8),
    "loglogistic 3": stats.fisk(3),
    "gamma 3": stats.gamma(3),
    "generalized exponential 4": stats.exponweib(4, 1),
    "Gompertz 0.05": stats.gompertz(0.05),
}
"""Each with its shape. The Gompertz's is lam/growth."""

LIVES = {"B10": 0.10, "B1": 0.01}


@dataclass(frozen=True)
class Design:
    """So many units, of which this share is expected to be running when they are last seen."""

    units: int
    censored: float
    staggered: bool = False
    """Whether they have 24 evenly spaced ages, as a fleet has, and not one end of test."""

    def sample(self, truth: Any, generator: np.random.Generator) -> lz.Lifetimes:
        times, ages = truth.rvs(self.units, random_state=generator), np.ones(1)
        if self.staggered:
            ages = np.arange(1, 25) / 24
        oldest = np.inf
        if self.censored:
            tried = truth.ppf(np.geomspace(1e-4, 0.999, 400))
            failed = truth.cdf(np.outer(tried, ages)).mean(axis=1)
            oldest = np.interp(1 - self.censored, failed, tried)
        ends = oldest * np.resize(ages, self.units)
        return lz.Lifetimes(np.minimum(times, ends), times < ends)

    def __str__(self) -> str:
        return (
            f"fleet of {self.units:,}" if self.staggered else f"{self.units}, {self.censored:.0%}"
        )


DESIGNS = [
    *(Design(15, 0), Design(20, 0.3), Design(20, 0.7), Design(50, 0.5)),
    *(Design(150, 0), Design(150, 0.7), Design(3000, 1 - 17 / 3000, staggered=True)),
]
KNOWN_DESIGNS = [Design(10, 0), Design(10, 0.3), Design(20, 0.5), Design(50, 0.8)]

Row = dict[str, Any]  # a `type` statement in the main module cannot be sent to a worker


def command(table: pd.DataFrame, *options: object) -> dict[str, Any]:
    """The JSON of `lifezoo fit` on a file of this table."""
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()) as out:
        table.to_csv(path := Path(folder, "sample.csv"), index=False)
        app(["fit", str(path), "--json", *map(str, options)], standalone_mode=False)
    found: dict[str, Any] = json.loads(out.getvalue())
    return found


def _table(data: lz.Lifetimes) -> pd.DataFrame:
    rows = pd.DataFrame({"time": data.time, "failed": data.event.astype(int)})
    return rows.value_counts().reset_index()


def _doubts(found: dict[str, Any]) -> Row:
    """Whether it was warned of, and whether a richer model than a plain family led."""
    is_richer = next(iter(found["weights"])) not in lz.families() and "modes" not in found
    codes = " ".join(sorted({warning["code"] for warning in found["warnings"]}))
    row = {"warned": 100.0 * bool(codes), "richer": 100.0 * is_richer}
    return row | {"family": found["family"], "codes": codes}


def _holds(ends: Iterable[float | None], truth: float) -> float:
    """In percent. JSON has no infinity."""
    lower, upper = (np.inf if end is None else end for end in ends)
    return 100.0 * (lower <= truth <= upper)


def by_default(data: lz.Lifetimes, truth: Any) -> Row:
    """The command with no family, beside a Weibull's Wald interval and its posterior's."""
    start = time.process_time()
    found = command(_table(data), "--b-life", 1)
    row = _doubts(found) | {"seconds": time.process_time() - start}
    wald, exact = (lz.fit(data, "weibull", method=m, check=False) for m in ("mle", "quadrature"))
    for name, q in LIVES.items():
        answer, life = found["answers"][f"{name} life"], truth.ppf(q)
        row[name] = _holds((answer["lower"], answer["upper"]), life)
        row[f"{name} bound"] = _holds((answer["lower_bound"], None), life)
        row[f"{name} Wald"] = _holds(wald.interval(lz.life(q)), life)
        if truth.dist.name == "weibull_min":
            own = np.log(exact.interval(lz.life(q), kind="equal_tail"))
            row[f"{name} length"] = np.log((answer["upper"] or np.inf) / answer["lower"]) / np.ptp(
                own
            )
    return row


def with_family_known(data: lz.Lifetimes, truth: Any) -> Row:
    """The Weibull's posterior under each set of priors, with each kind of interval."""
    asked = {"B10": (lz.life(0.1), truth.ppf(0.1)), "R": (lz.reliability(truth.ppf(0.1)), 0.9)}
    row = {}
    for priors in ("default", "gamma", "jeffreys"):
        fit = lz.fit(data, "weibull", priors, method="quadrature", tolerance=1e-3, check=False)
        for (name, (quantity, true)), kind in product(
            asked.items(), ("equal_tail", "transformed", "hpd")
        ):
            if priors == "default" or kind == "equal_tail":
                row[f"{name}, {priors}, {kind}"] = _holds(fit.interval(quantity, kind=kind), true)
    return row


def in_the_field(kind: Callable[[np.random.Generator], Sample], seed: list[int]) -> Row:
    """The command on one file of a kind, with no option but those that state the question."""
    sample, start = kind(np.random.default_rng(seed)), time.process_time()
    try:
        found = command(sample.table, *sample.options)
    except lz.LifezooError as error:
        return {"life": 0.0, "refusal": str(error)}
    answers = [
        own["answers"]
        for own in found.get("conditions", [])
        if own["condition"] == sample.condition
    ]
    ((label, truth),) = sample.truths.items()
    answer = (answers or [found["answers"]])[0][label]
    row = _doubts(found) | {"seconds": time.process_time() - start}
    row |= {"life": _holds((answer["lower"], answer["upper"]), truth)}
    row["mended"] = 100.0 * bool(found["remedies"])
    if sample.coming is not None:
        (forecast,) = found["forecasts"]
        row["forecast"] = _holds((forecast["lower"], forecast["upper"]), sample.coming)
    return row


def measure_field(
    kinds: Mapping[str, Any], replicates: int, seed: int, workers: int = 1
) -> pd.DataFrame:
    """A row for each file. More replicates begin with the same files."""
    cases = list(product(range(replicates), kinds))
    tasks = (
        joblib.delayed(in_the_field)(kinds[name], [seed, *name.encode(), number])
        for number, name in cases
    )
    return pd.DataFrame(joblib.Parallel(workers)(tasks)).assign(kind=[name for _, name in cases])


def measure_bounds(replicates: int, seed: int) -> pd.DataFrame:
    """How often the 90% lower bound holds the reliability at the end of a test of 20 Weibull units.

    With no failure and no shape there is no bound, and so no miss.
    """
    rows, generator = [], np.random.default_rng(seed)
    for expected, _ in product((1, 2, 3, 4, 6, 8), range(replicates)):
        true, end = 1 - expected / 20, np.sqrt(-np.log1p(-expected / 20))
        lives = generator.weibull(2, 20)
        data, row = lz.Lifetimes(np.minimum(lives, end), lives < end), {"design": str(expected)}
        with warnings.catch_warnings(action="ignore", category=lz.LifezooWarning):
            known = lz.fit(data, "weibull", fixed={"k": 2}, method="quadrature", check=False)
            for name, life in {
                "shape known": known,
                "no family": data.failures and lz.average(data),
            }.items():
                bound = life.interval(lz.reliability(end), 0.9, "lower")[0] if life else 0.0
                row[name] = _holds((bound, None), true)
        rows.append(row)
    return pd.DataFrame(rows)


def _replicate(judge: Callable[..., Row], truth: str, design: Design, seed: list[int]) -> Row:
    data, row = design.sample(TRUTHS[truth], np.random.default_rng(seed)), {}
    with warnings.catch_warnings(action="ignore", category=lz.LifezooWarning):
        try:
            row = judge(data, TRUTHS[truth])
        except lz.LifezooError as error:
            row = {"refusal": f"{data.failures} failed: {error}"}
    return {"truth": truth, "design": str(design), "failures": data.failures, **row}


def measure(
    judge: Callable[..., Row],
    truths: Iterable[str],
    designs: Iterable[Design],
    replicates: int,
    seed: int,
    workers: int = 1,
) -> pd.DataFrame:
    """A row for each sample. More replicates begin with the same samples."""
    tasks = (
        joblib.delayed(_replicate)(
            judge,
            truth,
            design,
            [seed, list(TRUTHS).index(truth), design.units, int(100 * design.censored), number],
        )
        for number, truth, design in product(range(replicates), truths, designs)
    )
    return pd.DataFrame(joblib.Parallel(workers)(tasks))


def _print(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n\n| | " + " | ".join(table.columns) + " |")
    print("|---" * (1 + table.shape[1]) + "|")
    for name, row in table.iterrows():
        print(f"| {name} | " + " | ".join(row) + " |")


def _by_cell(rows: pd.DataFrame, *columns: str, places: int = 0) -> pd.DataFrame:
    means = rows.groupby(["truth", "design"], sort=False)[list(columns)].mean().dropna()
    cells = means.map(lambda mean: f"{mean:.{places}f}").agg(", ".join, axis=1)
    return cells.unstack().loc[means.index.unique("truth"), means.index.unique("design")]


def report(rows: pd.DataFrame) -> None:
    """Print the tables in Markdown."""
    refusals = rows.get("refusal", pd.Series()).dropna()
    print(f"{len(rows):,} samples, of which {len(refusals)} were refused and are left out.")
    for cause, count in refusals.str[:90].value_counts().items():
        print(f"- {count}: {cause}")
    means = rows.drop(columns="failures").groupby("design", sort=False).mean(numeric_only=True)
    means.loc["all"] = means.mean()
    _print("Means", means.T.map(lambda mean: f"{mean:.{2 if mean < 2 else 1}f}"))
    if "family" in rows:
        for name in LIVES:
            _print(f"{name} life: the command, and Wald", _by_cell(rows, name, f"{name} Wald"))
        _print("Length in logs, against the Weibull's", _by_cell(rows, "B10 length", places=2))
        for column in ("family", "codes"):
            shares = rows[column].str.split().explode().value_counts() / len(rows)
            print(
                f"\n{column}:", ", ".join(f"{name} {share:.1%}" for name, share in shares.items())
            )


def report_means(rows: pd.DataFrame, by: str) -> None:
    """Print a row of percentages for each kind of file, or each design, in Markdown."""
    for cause, count in rows.get("refusal", pd.Series()).dropna().str[:90].value_counts().items():
        print(f"Refused, and counted as misses: {count}: {cause}")
    means = rows.groupby(by, sort=False).mean(numeric_only=True)
    means.loc["all"] = means.mean()
    _print(f"{len(rows):,} samples", means.map(lambda mean: f"{mean:.1f}".replace("nan", "")))


def main() -> None:
    parser = argparse.ArgumentParser("./run coverage", description=__doc__)
    parser.add_argument("--known", action="store_true", help="with the family known to be Weibull")
    parser.add_argument("--field", action="store_true", help="on the kinds of field data")
    parser.add_argument("--edge", action="store_true", help="on those that are barely detected")
    parser.add_argument("--bounds", action="store_true", help="of a bound from few failures")
    parser.add_argument("--kind", choices=KINDS, action="append", help="of field data: these alone")
    parser.add_argument("--replicates", type=int, help="in each cell: 60, or 1000 with --known")
    parser.add_argument("--truth", choices=TRUTHS, help="this one alone")
    parser.add_argument("--units", type=int, help="the designs of this size alone")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int, default=-1)
    parser.add_argument("--csv", help="write a row for each sample")
    asked = parser.parse_args()
    designs = [design for design in DESIGNS if asked.units in (None, design.units)]
    plan = by_default, [asked.truth] if asked.truth else [*TRUTHS], designs, asked.replicates or 60
    if asked.known:
        plan = with_family_known, ["Weibull 1.6"], KNOWN_DESIGNS, asked.replicates or 1000
    is_field = asked.field or asked.edge or asked.kind
    if is_field:
        kinds = AT_THE_EDGE if asked.edge else KINDS
        kinds = {name: kinds[name] for name in kinds if name in (asked.kind or kinds)}
        rows = measure_field(kinds, asked.replicates or 60, asked.seed, asked.workers)
    elif asked.bounds:
        rows = measure_bounds(asked.replicates or 60, asked.seed)
    else:
        rows = measure(*plan, asked.seed, asked.workers)
    if asked.csv:
        rows.to_csv(asked.csv, index=False)
    if is_field or asked.bounds:
        report_means(rows, "kind" if is_field else "design")
    else:
        report(rows)


if __name__ == "__main__":
    main()
