"""Rows that count both the units that failed and those that did not, as readout tables do."""

from collections.abc import Mapping

import numpy as np

from lifezoo.common.arrays import Flags, Floats, Indices
from lifezoo.data.reading.cells.contents import holds_amounts
from lifezoo.data.reading.cells.headers import tally_named
from lifezoo.data.reading.cells.table import Table
from lifezoo.data.reading.columns.unassigned import Roster

TALLIES = ("failure_count", "suspension_count", "on_test", "survivor_count")


def find_tallies(roster: Roster) -> bool:
    """Take a count of failures, with one of the suspensions or of the units on test."""
    table, parts = roster.table, roster.parts
    if parts.keys() & {"event", "censored", "suspensions", "last_seen", "failure_date"}:
        return False
    named = {column: tally_named(table.name(column)) for column in roster.spare}
    if "count" in parts:
        named[parts["count"]] = tally_named(table.name(parts["count"]))
        if named[parts["count"]] != "failure_count":
            return False
    found = {
        part: column
        for column, part in named.items()
        if part and table.text(column).matches(r"(\d[\d., ]*)?").all()
    }
    if "failure_count" not in found or len(found) < sum(map(bool, named.values())):
        return False
    failures, times = (table.text(found["failure_count"]).floats(), _times(roster))
    is_count = holds_amounts(table, found["failure_count"]) or "count" in parts
    is_count |= roster.spare.get(found["failure_count"]) == "failures"
    if is_count and "time" in parts and len(found) == 1 == len(roster.named("count")):
        found["on_test"] = roster.named("count")[0]
    if {*roster.named("event", "censored", "count")} - {*found.values()}:
        return False

    counts = {part: table.text(column).floats() for part, column in found.items()}
    if "on_test" in found:
        left = _withdrawn(times, counts["on_test"], failures)
        is_whole = np.array_equal(left, counts.get("suspension_count", []))
        is_readout = is_count or ((np.diff(times) > 0).all() and (left >= 0).all())
        other = "suspension_count" if is_whole else "on_test" if is_readout else None
    elif "survivor_count" in found:  # unless each number follows from the last, they may be new
        left = _withdrawn(times, counts["survivor_count"] + failures, failures)
        other = "survivor_count" if len(left) > 1 and not left[:-1].any() else None
    else:
        other = "suspension_count" if "suspension_count" in found else None
    if other is None:
        return False
    if "count" in parts:
        parts["failure_count"] = parts.pop("count")
    for part in ("failure_count", other):
        roster.take(part, [found[part]])
    return True


def _times(roster: Roster) -> Floats:
    """Rough ones, which only order the rows: the first number in each cell."""
    text = roster.table.text(roster.parts.get("time", roster.parts.get("lower", 0)))
    return text.replace(r"^\D*([\d.]+).*", r"\1").floats()


def _begins(times: Floats) -> Flags:
    """The first readout of each sample, where the times start again."""
    return np.diff(times, prepend=np.inf) <= 0


def _withdrawn(times: Floats, on_test: Floats, failures: Floats) -> Floats:
    return on_test - failures - np.where(np.roll(_begins(times), -1), 0, np.roll(on_test, -1))


def split_tallies(
    table: Table,
    parts: Mapping[str, int],
    counts: Mapping[str, Floats],
    lower: Floats,
    upper: Floats,
) -> tuple[Floats, Floats, Floats, Indices]:
    """The bounds and the counts of each row's failures and suspensions, and that row's index."""
    failures, ends = counts["failure_count"], np.where(np.isfinite(upper), upper, lower)
    if (running := counts.get("suspension_count")) is None:
        part = "on_test" if "on_test" in parts else "survivor_count"
        on_test = counts[part] + failures * (part == "survivor_count")
        running = _withdrawn(np.where(np.isfinite(upper), ends, np.inf), on_test, failures)
        table.refuse(on_test < failures, parts[part], "is fewer than the failures in its row.")
        table.refuse(
            np.roll(running < 0, 1),
            parts[part],
            "is more than survived the readout before. Give the units that were still on test at "
            "each, and the failures since the last. If each row is a sample of its own, put the "
            "rows in falling order of time.",
        )
        is_reversed = (np.diff(ends) < 0).all() and (on_test[:-1] <= (on_test - failures)[1:]).all()
        problem = "was read as a sample of its own. If they are one sample, put the earliest first."
        table.doubt(np.full(len(ends), is_reversed and len(ends) > 1), parts[part], problem)
        lower = np.where(lower < upper, lower, np.where(_begins(ends), 0.0, np.roll(ends, 1)))
        table.notes.append(
            "Read as readouts: each failure lies between its time and the one before, and units "
            "that leave the test are still running. Where the time falls, a new sample begins."
        )
    both = np.column_stack([failures, running])
    row, is_running = np.nonzero(both)
    upper = np.where(is_running, np.inf, upper[row])
    return np.where(is_running, ends[row], lower[row]), upper, both[row, is_running], row
