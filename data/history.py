"""Covariates that change during a unit's life: start–stop rows, and profiles of steps."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from lifezoo.common.arrays import Flags, Floats, Indices
from lifezoo.common.errors import DataError
from lifezoo.common.wording import as_typed, label, listed, quoted
from lifezoo.data.checked_columns import as_column, as_covariates, refuse_rows
from lifezoo.data.reading.cells.headers import Heading
from lifezoo.data.reading.cells.units import SECONDS, unit_in

_KINDS = {
    "start": r"\b(start\w*|tstart|from|begin\w*)\b",
    "stop": r"\b(stop\w*|tstop|end\w*|until|till)\b|^to\b",
    "duration": r"\b(duration|length|dwell|hold)\b",
}
"""How a profile's column of times may be headed."""

MOST_STEPS = 1000


@dataclass(frozen=True)
class History:
    """Paths of steps, and the path that each unit follows. A step's values hold on (start, stop].

    Each path's last step never stops. The covariates are those that change.
    """

    path: Indices
    firsts: Indices
    """The first step of each path, and last the number of steps."""
    start: Floats
    stop: Floats
    covariates: pd.DataFrame
    names: Any = field(default=None, repr=False)
    """The identifier of each path's unit, for messages."""

    def take(self, rows: Any) -> Self:
        """The history of these units alone."""
        return replace(self, path=self.path[rows])

    def steps(self) -> tuple[Indices, Indices]:
        """For every step of every unit, in order: the unit, and the step."""
        return runs(self.firsts[self.path], np.diff(self.firsts)[self.path])

    def step_at(self, ages: Floats) -> Indices:
        """The step that each unit is in at its age."""
        unit, step = self.steps()
        begun = np.bincount(unit, self.start[step] < ages[unit], len(self.path)).astype(np.intp)
        return np.asarray(self.firsts[self.path] + np.maximum(begun - 1, 0))

    def values(self, of_units: pd.DataFrame, step: Indices) -> pd.DataFrame:
        """Rows of the units' covariates, with those that change as they are in these steps."""
        frame = of_units.copy()
        for name, cells in self.covariates.items():
            frame[name] = cells.array.take(step)
        return frame

    def gap(self) -> str:
        """The first span in which a unit was not watched, as a clause, or ""."""
        _, step = self.steps()
        before = np.where(np.isin(step, self.firsts), 0.0, self.stop[step - 1])
        if not (late := np.flatnonzero(self.start[step] > before)).size:
            return ""
        at, index = step[late[0]], self.covariates.index
        path = np.searchsorted(self.firsts, at, "right") - 1
        return (
            "nothing is known of unit "
            f"{quoted(path + 1 if self.names is None else self.names[path])}"
            f" from {before[late[0]]:g} to {self.start[at]:g}, where row {index[at]} starts"
        )

    @property
    def has_inner_gap(self) -> bool:
        """Whether some unit went unwatched between two of its steps."""
        _, step = self.steps()
        step = step[~np.isin(step, self.firsts)]
        return bool((self.start[step] > self.stop[step - 1]).any())


def runs(firsts: Indices, sizes: Indices) -> tuple[Indices, Indices]:
    """For each member of some runs of whole numbers: its run, and its number."""
    run = np.repeat(np.arange(len(sizes)), sizes)
    return run, np.arange(len(run)) + (firsts - np.cumsum(sizes) + sizes)[run]


def as_identifiers(ids: Any, length: int) -> tuple[Indices, Any]:
    """Each row's unit, numbered in order of appearance, and the units' labels."""
    cells = as_covariates({"id": ids if np.ndim(ids) else [ids] * length})["id"]
    if len(cells) != length:
        raise DataError(f"There are {length} rows, but {len(cells)} identifiers.")
    unit, labels = cells.factorize()
    refuse_rows(unit < 0, lambda _: "the identifier is missing.")
    return unit, np.array([*map(label, labels)], object)


def changing(frame: pd.DataFrame, unit: Indices) -> list[Any]:
    """The columns whose values differ within some unit. Each unit's rows follow each other."""
    same = np.diff(unit) == 0
    return [name for name, cells in frame.items() if np.diff(cells.factorize()[0])[same].any()]


def of_stretches(
    ids: Any, start: Floats, stop: Floats, failed: Flags, count: Indices, frame: pd.DataFrame
) -> tuple[Indices, Indices, History | None]:
    """From start–stop rows: each unit's first row and its last, and what lies between.

    There is no history if nothing changes and no unit has a gap.
    """
    unit, names = as_identifiers(ids, len(start))
    order = np.lexsort((failed, stop, start, unit))
    is_next = np.diff(unit[order]) == 0
    earlier, later = order[:-1][is_next], order[1:][is_next]

    def refuse(faulty: Flags, problem: Callable[[int, int], str]) -> None:
        before = np.full(len(start), -1)
        before[later[faulty]] = earlier[faulty]
        refuse_rows(before >= 0, lambda i: f"unit {quoted(names[unit[i]])} {problem(before[i], i)}")

    repairs = as_typed("lifezoo.Repairs", "lifezoo repairs")
    refuse(
        failed[earlier],
        lambda i, _: f"goes on after failing at {stop[i]:g}. If it was repaired, use {repairs}.",
    )
    refuse(
        start[later] < stop[earlier],
        lambda i, j: (
            f"has a row from {start[j]:g}, which overlaps its row from {start[i]:g} to {stop[i]:g}."
        ),
    )
    refuse(
        failed[later] & (start[later] == stop[later]),
        lambda *_: "fails in a row of no length. Mark the failure in the row before.",
    )
    refuse(count[later] != count[earlier], lambda *_: "has another count than in its other rows.")
    firsts = np.flatnonzero(np.r_[True, ~is_next, True])
    steps = frame.iloc[order]
    steps = steps[changing(steps, unit[order])]
    ends = stop[order]
    ends[firsts[1:] - 1] = np.inf
    rows = steps.index if steps.index.name == "row" else pd.Index(order + 1, name="row")
    history = History(
        np.arange(len(names)), firsts, start[order], ends, steps.set_axis(rows), names
    )
    matters = steps.shape[1] or history.has_inner_gap
    return order[firsts[:-1]], order[firsts[1:] - 1], history if matters else None


class Profile(NamedTuple):
    """Steps from age zero, each of which lasts its duration. Only the last may be endless."""

    durations: Floats
    covariates: pd.DataFrame

    @property
    def stop(self) -> Floats:
        return np.cumsum(self.durations)

    @property
    def start(self) -> Floats:
        return np.concatenate([[0.0], self.stop[:-1]])

    @classmethod
    def of(cls, table: Any, unit: str = "") -> Self:
        """From a table with each step's start, stop or duration, converted to the data's unit."""
        frame = as_covariates(table)
        if not 0 < len(frame) <= MOST_STEPS:
            raise DataError(f"A profile has from 1 to {MOST_STEPS:,} steps, not {len(frame):,}.")
        columns = _timed_columns(frame)
        times = {}
        for kind, name in columns.items():
            cells = frame[name].astype(object)
            if kind != "start" and pd.isna(cells.iloc[-1]):  # the last step goes on
                cells.iloc[-1] = np.inf
            own = unit_in(str(name))
            factor = SECONDS[own] / SECONDS[unit] if {own, unit} <= SECONDS.keys() else 1.0
            times[kind] = factor * as_column(cells, f"profile's {kind}")
        if "start" in times and times["start"][0] != 0:
            raise DataError(f"A profile starts at age 0, and not at {times['start'][0]:g}.")
        stops = [np.cumsum(times["duration"])] if "duration" in times else []
        stops += [times["stop"]] if "stop" in times else []
        stops += (
            [np.r_[times["start"][1:], stops[0][-1] if stops else np.inf]]
            if "start" in times
            else []
        )
        with np.errstate(invalid="ignore"):
            durations = np.diff(stops[0], prepend=0.0)
        refuse_rows(
            ~((durations > 0) & np.isclose(stops, stops[0]).all(axis=0)),
            lambda _: "the profile's step has no length, or does not end where the next begins.",
        )
        values = frame.drop(columns=[*columns.values()])
        if not values.shape[1]:
            raise DataError("The profile needs a column for each covariate, beside its times.")
        return cls(durations, values)

    def history(self, ages: Floats) -> History:
        """The history of units that all followed the profile, up to these ages."""
        if (oldest := ages.max()) > self.stop[-1] * (1 + 1e-9):
            raise DataError(
                f"The profile ends at {self.stop[-1]:g}, and a unit ran to {oldest:g}. Add the "
                "later steps or, if the last one went on, leave its end blank."
            )
        size = max(int((self.start < oldest).sum()), 1)
        stop, firsts = np.r_[self.stop[: size - 1], np.inf], np.array([0, size])
        return History(
            np.zeros(len(ages), np.intp), firsts, self.start[:size], stop, self.covariates[:size]
        )


def _timed_columns(frame: pd.DataFrame) -> dict[str, Any]:
    """A profile's columns of times, by kind. A bare "Hours" must show its kind by its values."""
    headings = {name: Heading(str(name)) for name in frame}
    columns = {
        kind: name
        for kind, pattern in _KINDS.items()
        for name, heading in reversed(headings.items())
        if heading.says(pattern)
    }
    bare = [name for name, heading in headings.items() if heading.role == "time"]
    if not columns and len(bare) == 1:
        times = pd.to_numeric(frame[bare[0]], errors="coerce").to_numpy()
        if times[0] == 0 or (np.diff(times) <= 0).any():
            columns = {"start" if times[0] == 0 else "duration": bare[0]}
    if not columns:
        raise DataError(
            "Which column of the profile says when each step holds? Head it 'start', 'stop' or "
            f"'duration'. The columns are {listed(frame.columns)}."
        )
    return columns
