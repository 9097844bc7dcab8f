"""Clocks, and the row that a measurement gives."""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.cases import Case, Sample


@dataclass(frozen=True)
class Row:
    """One piece of work, done by lifezoo and by a peer."""

    work: str
    family: str
    own: float
    peer: str
    peers: float
    """Seconds, as `own` is."""
    target: float | None
    """How many times as fast lifezoo is meant to be."""
    agreement: "Agreement"
    note: str = ""


class Agreement(NamedTuple):
    holds: bool
    words: str


def timed[T](work: Callable[..., T], *arguments: Any) -> tuple[float, T]:
    """Seconds by the clock, and the result."""
    start = time.perf_counter()
    result = work(*arguments)
    return time.perf_counter() - start, result


def race(
    tools: Mapping[str, Callable[[Case, Sample], Any]], case: Case, samples: Sequence[Sample]
) -> tuple[dict[str, float], dict[str, list[Any]]]:
    """Each tool's median time and its answers, which are None where it raised an error.

    The time is NaN if it gave none. The first sample only warms them up.
    They take turns in runs, so that a slow spell hits all.
    """
    found: dict[str, list[tuple[float, Any]]] = {name: [] for name in tools}
    for start in range(1, len(samples), 5):
        for name, tool in tools.items():
            turn = [samples[0], *samples[start : start + 5]]
            found[name] += [timed(attempt, tool, case, sample) for sample in turn][1:]
    times = {
        name: float(np.median([t for t, answer in each if answer is not None] or [np.nan]))
        for name, each in found.items()
    }
    return times, {name: [answer for _, answer in each] for name, each in found.items()}


def in_turns[T](works: Sequence[Callable[[], T]], by: Callable[[T], float], turns: int) -> list[T]:
    """The median run of each work. They take turns, so that a slow spell hits all."""
    runs = [[work() for work in works] for _ in range(turns)]
    return [sorted(own, key=by)[turns // 2] for own in zip(*runs, strict=True)]


def attempt(tool: Callable[[Case, Sample], Any], case: Case, sample: Sample) -> Any:
    """A tool's answer, or None if it refuses, or fails."""
    try:
        return tool(case, sample)
    except (ValueError, TypeError, ArithmeticError):
        return None


def peak_megabytes() -> float:
    """From Linux's own count, since `getrusage` starts from the parent's peak."""
    status = Path("/proc/self/status")
    found = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return int(found[1]) * 1024 / 1e6 if found else np.nan


class Process(NamedTuple):
    seconds: float
    output: str
    errors: str


def process(*arguments: str, cold: bool = False) -> Process:
    """The time of a whole Python process. `cold` gives it empty caches."""
    with tempfile.TemporaryDirectory() as empty:
        caches = {"LIFEZOO_CACHE": empty, "NUMBA_CACHE_DIR": empty}
        caches["PYTENSOR_FLAGS"] = f"base_compiledir={empty}"

        def run() -> tuple[str, str]:
            done = subprocess.run(
                [sys.executable, *arguments],
                env=os.environ | (caches if cold else {}),
                cwd=Path(__file__).parents[1],
                capture_output=True,
                text=True,
            )
            if done.returncode:
                raise RuntimeError(f"{arguments} failed:\n{done.stderr}")
            return done.stdout, done.stderr

        seconds, printed = timed(run)
    return Process(seconds, *printed)
