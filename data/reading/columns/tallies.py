"""Rows that count both the units that failed and those that did not, as readout tables do."""

from collections.abc import Mapping

import numpy as np

from lifezoo.common.arrays import Flags, Floats, Indices
from lifezoo.data.reading.cells.contents import holds_amounts
from lifezoo.data.reading.cells.headers import names_a_factor, tally_named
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
    if "time" in parts and len(found) == 1 == len(sizes := roster.named("count")):
        left = _withdrawn(times, table.text(sizes[0]).floats(), failures)
        if is_count:
            found["on_test"] = sizes[0]
        elif len(left) > 1 and (np.diff(times) > 0).all() and not left[:-1].any() and left[-1] > 1:
            roster.doubts.append(
                f"Column {table.label(sizes[0])} was read as units that share a row's status, "
                "though the rows may be readouts of one sample. If they are, call it 'On test'."
            )
    if {*roster.named("event", "censored", "count")} - {*found.values()}:
        return False

    counts = {part: table.text(column).floats() for part, column in found.items()}
    if "on_test" in found:
        left = _withdrawn(times, counts["on_test"], failures)
        # A table of the numbers at risk, as Kaplan and Meier's is, has exact times.
        is_whole = np.array_equal(left, counts.get("suspension_count", []))
        is_whole &= "risk" in table.name(found["on_test"]).lower()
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
    if other != "suspension_count":
        roster.take("sample", roster.among(names_a_factor)[:1])
    return True


def _times(roster: Roster) -> Floats:
    """Rough ones, which only order the rows: the first number in each cell."""
    text = roster.table.text(roster.parts.get("time", roster.parts.get("lower", 0)))
    return text.replace(r"^\D*([\d.]+).*", r"\1").floats()


def _begins(times: Floats, samples: Indices | int = 0) -> Flags:
    """The first readout of each sample: where its label changes, or the times start again."""
    is_new = np.diff(np.broadcast_to(samples, len(times)), prepend=-1) != 0
    return np.asarray(is_new | (np.diff(times, prepend=np.inf) <= 0))


def _withdrawn(
    times: Floats, on_test: Floats, failures: Floats, samples: Indices | int = 0
) -> Floats:
    is_last = np.roll(_begins(times, samples), -1)
    return on_test - failures - np.where(is_last, 0, np.roll(on_test, -1))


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
        samples = table.text(parts["sample"]).numbered() if "sample" in parts else 0 * ends
        order = np.argsort(samples, kind="stable")
        back, times, labels = np.argsort(order), upper[order], samples[order].astype(np.intp)
        running = _withdrawn(times, on_test[order], failures[order], labels)[back]
        before = np.where(_begins(times, labels), 0.0, np.roll(times, 1))[back]
        table.refuse(on_test < failures, parts[part], "is fewer than the failures in its row.")
        table.refuse(
            np.roll(running[order] < 0, 1)[back],
            parts[part],
            "is more than survived the readout before. Give the units that were still on test at "
            "each, and the failures since the last. If there are several samples, name each "
            "row's in a column called 'Lot'.",
        )
        # Samples whose readouts are shuffled, or listed from the last, seem to begin again.
        is_again = (np.diff(times, prepend=-1) <= 0) & (np.diff(labels, prepend=-1) == 0)
        is_lone = is_again & (np.roll(is_again, 1) | np.roll(is_again, -1) | (len(times) == 2))
        is_tied = is_again & (np.diff(times, prepend=-1) == 0)
        table.doubt(
            (is_lone | is_tied)[back],
            parts[part],
            "was read as a new sample. If it is not, put the earliest readouts first, and name "
            "each row's sample in a column called 'Lot'.",
        )
        lower = np.where(lower < upper, lower, before)
        table.notes.append(
            "Read as readouts: each failure lies between its time and the one before, and units "
            "that leave the test are still running. A new lot, or an earlier time, begins a new "
            "sample."
        )
    both = np.column_stack([failures, running])
    row, is_running = np.nonzero(both)
    upper = np.where(is_running, np.inf, upper[row])
    return np.where(is_running, ends[row], lower[row]), upper, both[row, is_running], row
