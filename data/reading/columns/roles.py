"""Deciding which column of a table plays which part. What is ambiguous is asked, not guessed."""

from collections.abc import Mapping, Sequence

from lifezoo.common.errors import DataError
from lifezoo.common.wording import listed, option
from lifezoo.data.reading.cells.contents import holds_amounts, is_serial
from lifezoo.data.reading.cells.flags import has_any, is_worded, looks_like_flags
from lifezoo.data.reading.cells.headers import (
    names_a_covariate,
    names_a_runout,
    names_failures,
    names_last_inspection,
    tally_named,
)
from lifezoo.data.reading.cells.table import Table
from lifezoo.data.reading.cells.units import unit_in
from lifezoo.data.reading.columns.summary_rows import check_summaries
from lifezoo.data.reading.columns.time_columns import find_dates, find_times
from lifezoo.data.reading.columns.unassigned import LEAVE_OUT, NAME_THE_FLAG, Roster
from lifezoo.data.reading.columns.unused import account_for_the_rest

_MANY_CYCLES = 1000


def assign(
    table: Table,
    chosen: Mapping[str, str | None],
    ignore: Sequence[str],
    as_of: bool,
    failed: Sequence[str],
) -> dict[str, int]:
    """The column for each part: those that the user chose, and the rest by their names."""
    roster = Roster(table, chosen, ignore)
    if failed:
        _find_status_by_words(roster, failed)
    if not find_dates(roster, as_of):
        find_times(roster)
    if not _find_tallies(roster):
        _find_status(roster)
        _find_counts(roster)
    roster.take("entry")
    _check_combination(roster)
    check_summaries(roster)
    account_for_the_rest(roster)
    return roster.parts


def _find_status_by_words(roster: Roster, failed: Sequence[str]) -> None:
    """The column that holds the user's words for a failure, which settle its polarity too."""
    table, parts = roster.table, roster.parts
    if "censored" in parts and "event" not in parts:
        parts["event"] = parts.pop("censored")
    if "event" in parts:
        return
    named = roster.named("event", "censored", "censor")
    holding = [column for column in roster.spare if has_any(table, column, failed)]
    found = [column for column in holding if column in named] or holding or named
    if len(found) != 1:
        problem = f"Columns {table.labels(holding)} each hold" if holding else "No column holds"
        raise DataError(
            f"{problem} {listed(failed)}, given as {option('failed')}. Check the spelling, or name "
            f"the status column as {option('event')}."
        )
    roster.take("event", found)


def _find_tallies(roster: Roster) -> bool:
    """Take two columns that count the failures and the suspensions at each time."""
    table, parts = roster.table, roster.parts
    if "time" not in parts or "count" in parts or roster.has_status():
        return False
    found = roster.among(tally_named)
    tallies = {str(tally_named(table.name(column))): column for column in found}
    rivals = {*roster.named("event", "censored", "count")} - {*found}
    if rivals or not len(found) == len(tallies) == 2:
        return False
    for part, column in tallies.items():
        roster.take(part, [column])
    return True


def _find_status(roster: Roster) -> None:
    table, parts = roster.table, roster.parts
    if parts.keys() & {"event", "censored"}:
        return
    if parts.keys() & {"lower", "upper"}:
        # Two bounds need no status, unless they are a last inspection and the end of a state.
        if "lower" not in parts or not names_last_inspection(table.name(parts["lower"])):
            return
        found = [column for column in roster.spare if is_worded(table, column)]
        roster.take("event", found or roster.named("event"))
        return
    # Beside a column of failure times, "censored" may hold the suspensions' own times.
    if "time" in parts and names_failures(table.name(parts["time"])):
        lists = [c for c in roster.named("censored") if not looks_like_flags(table, c)]
        roster.take("suspensions", lists)
        if lists:
            return
    found = roster.named("event", "censored")
    found = found or [column for column in roster.spare if is_worded(table, column)]
    if len(found) > 1:
        raise DataError(
            f"Columns {table.labels(found)} could each mark the failures. {NAME_THE_FLAG}."
        )
    roster.take("censored" if found and roster.spare[found[0]] == "censored" else "event", found)
    if not roster.has_status():
        runouts = roster.among(names_a_runout)  # with amounts in it, it is a shaft's wobble
        roster.take("censored", [c for c in runouts if looks_like_flags(table, c)])


def _find_counts(roster: Roster) -> None:
    # Beside x and c, n is surpyval's count whatever it holds.
    settled = "count" in roster.parts or {"x", "c", "n"} <= {
        *map(roster.table.name, roster.table.columns)
    }
    for column in roster.named("count"):
        if not settled and is_serial(roster.table, column):
            raise DataError(
                f"Column {roster.table.label(column)} could count units or number the rows. Name "
                f"it as {option('count')}, or {LEAVE_OUT}."
            )
    roster.take("count")
    table, parts = roster.table, roster.parts
    if "lower" in parts and not roster.parts.keys() & {"event", "censored"}:
        tallies = roster.among(lambda name: tally_named(name) == "failure_count")
        roster.take("count", [column for column in tallies if holds_amounts(table, column)])
    if not settled and parts.keys() >= {"count", "time"} and (other := _not_a_count(roster)):
        roster.doubts.append(
            f"Column {table.label(parts['count'])} was taken to count units, though it may hold "
            f"{other}. To confirm it, name it as {option('count')}; if not, {LEAVE_OUT}."
        )


def _not_a_count(roster: Roster) -> str | None:
    """What "N" and "frequency" mean in a fatigue test, if this may be one."""
    table, column = roster.table, roster.parts["count"]
    if roster.called(column, "n") and (table.text(column).floats() >= _MANY_CYCLES).all():
        return "the cycles to failure"
    cyclic = "cycles" in unit_in(table.name(roster.parts["time"]))
    if cyclic and "freq" in table.name(column).lower() and roster.among(names_a_covariate):
        return "the frequency of loading"
    return None


def _check_combination(roster: Roster) -> None:
    parts = roster.parts.keys()
    if {"event", "censored"} <= parts:
        raise DataError("Give an event column or a censored column, not both.")
    bounds = parts & {"lower", "upper"}
    coded = "censored" in parts and "upper" in parts and "start_date" not in parts
    if bounds and not coded and (len(bounds) == 1 or parts & {"time", "censored"}):
        raise DataError(
            f"Give {option('lower')} and {option('upper')} together, in place of the time; "
            f"or with {option('censored')}, where 2 marks an interval."
        )
    _check_dates(roster)
    if "suspensions" in parts and parts & {"count", "entry"}:
        raise DataError(
            "With failures and suspensions in two columns, it is unclear which of them a count "
            "or an entry belongs to. Use one time column and an event column."
        )
    for column in roster.named("failures"):
        raise DataError(
            f"Column {roster.table.label(column)} could count the failures at each time. If so, "
            f"name it as {option('count')}, and give suspensions rows of their own. If it "
            f"marks failures, name it as {option('event')}."
        )


def _check_dates(roster: Roster) -> None:
    table, parts = roster.table, roster.parts.keys()
    spanned = parts & {"start_date", "end_date"}
    if (spanned and parts & {"time", "lower"}) or parts >= {"failure_date", "lower"}:
        raise DataError("Give the columns of times or those of dates, not both.")
    if roster.has_status():
        return
    if "end_date" in parts:
        raise DataError(
            f"Column {table.label(roster.parts['end_date'])} does not say which units failed. "
            f"If each date in it is a failure, name it as {option('failure_date')}; if not, "
            f"name a status column as {option('event')} or {option('censored')}."
        )
    if "start_date" in parts:
        raise DataError(f"No column dates the failures. Name it as {option('failure_date')}.")
    for column in roster.dated("failure_date"):
        table.refuse(
            table.text(column).blank,
            column,
            "may mark a unit that is still running. If so, name the column as "
            f"{option('failure_date')} and the times as {option('time')}; if not, "
            f"{LEAVE_OUT}.",
        )
