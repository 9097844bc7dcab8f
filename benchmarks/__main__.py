"""Print the tables in Markdown. The status is 1 if any answers disagree, whatever the speeds."""

import argparse
import logging
import sys
import warnings
from collections.abc import Callable, Iterator

import numpy as np

from benchmarks import (
    commands,
    fitting,
    groups,
    histories,
    kernels,
    regression,
    sampling,
    scaling,
    waiting,
)
from benchmarks.cases import CASES
from benchmarks.measure import Row

_BY_FAMILY: dict[str, Callable[[str], Iterator[Row]]] = {
    "nuts-process": sampling.whole_process,
    "nuts-again": sampling.further_fit,
    "nuts-study": sampling.in_a_study,
    "exact": fitting.exact_posterior,
    "mle": fitting.small_maximum,
    "mle-large": fitting.large_maximum,
    "mle-study": fitting.study_of_maxima,
}
_ONCE = {
    "waiting": waiting.rows,
    "richer": waiting.richer_rows,
    "groups": groups.rows,
    "compare": commands.ranking,
    "start": commands.starting,
    "kernels": kernels.rows,
    "regression": regression.rows,
    "histories": histories.rows,
}
_PARTS = [*_BY_FAMILY, *_ONCE, "scaling"]


def _time(seconds: float) -> str:
    if np.isnan(seconds):
        return ""
    value, unit = (seconds * 1000, "ms") if seconds < 0.995 else (seconds, "s")
    return f"{float(f'{value:.2g}'):g} {unit}"


def _line(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def _head(*titles: str) -> None:
    _line(*titles)
    print("|---" * len(titles) + "|")


def _show(row: Row) -> None:
    ratio = float(row.peers / row.own)
    target = "" if row.target is None else f"{row.target:.3g}" + ", missed" * (ratio < row.target)
    times = f"{ratio:.{int(ratio < 100)}f}" if ratio > 0 else ""
    words = "DISAGREE: " * (not row.agreement.holds) + row.agreement.words
    peer, notes = f"{row.peer} {_time(row.peers)}", "; ".join(filter(None, [words, row.note]))
    _line(row.work, row.family, _time(row.own), peer, times, target, notes)


def main() -> int:
    parser = argparse.ArgumentParser("./run bench", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of: {', '.join(_PARTS)}")
    parser.add_argument("--family", action="append", choices=CASES)
    asked = parser.parse_args()
    for part in sorted(set(asked.parts) - set(_PARTS)):
        parser.error(f"{part!r} is not one of {', '.join(_PARTS)}")
    parts, agreed = asked.parts or _PARTS, True
    warnings.simplefilter("ignore")
    logging.disable(logging.ERROR)

    runs = [_BY_FAMILY[p](key) for p in parts if p in _BY_FAMILY for key in asked.family or CASES]
    runs += [_ONCE[part]() for part in parts if part in _ONCE]
    if runs:
        _head("Work", "Family", "lifezoo", "Peer", "Times as fast", "Aim", "Answers")
    for row in (row for run in runs for row in run):
        _show(row)
        agreed &= row.agreement.holds
    if "scaling" in parts:
        print()
        _head("Method", *(f"n = {n:,}" for n in scaling.SIZES))
        for method, cells in scaling.rows():
            _line(method, *(f"{_time(seconds)}, {peak:.0f} MB" for seconds, peak in cells))
    if "regression" in parts:
        print()
        _head("Ten covariates", *(f"n = {n:,}" for n in regression.SIZES))
        _line("mle", *(f"{_time(seconds)}, {peak:.0f} MB" for seconds, peak in regression.growth()))
    if "histories" in parts:
        print()
        _head("Histories", *(f"{n:,} units" for n in histories.SIZES))
        for kind, cells in histories.growth():
            _line(kind, *(f"{_time(seconds)}, {peak:.0f} MB" for seconds, peak in cells))
    return 0 if agreed else 1


if __name__ == "__main__":
    sys.exit(main())
