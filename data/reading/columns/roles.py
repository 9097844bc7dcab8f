"""Deciding which column of a table plays which part. What is ambiguous is asked, not guessed."""

from collections.abc import Mapping, Sequence

from lifezoo.common.errors import DataError
from lifezoo.common.wording import listed, option
from lifezoo.data.reading.cells.contents import holds_amounts, holds_ranges, holds_units, is_serial
from lifezoo.data.reading.cells.flags import (
    has_any,
    has_status_words,
    holds_kinds,
    is_worded,
    looks_like_flags,
)
from lifezoo.data.reading.cells.headers import (
    names_a_covariate,
    names_a_factor,
    names_a_runout,
    names_a_serial,
    names_an_event,
    names_failures,
    names_last_inspection,
    names_units,
    tally_named,
)
from lifezoo.data.reading.cells.table import Table
from lifezoo.data.reading.cells.units import unit_in
from lifezoo.data.reading.columns.modes_and_limits import find_limit
from lifezoo.data.reading.columns.summary_rows import check_summaries
from lifezoo.data.reading.columns.tallies import find_tallies
from lifezoo.data.reading.columns.time_columns import find_dates, find_times
from lifezoo.data.reading.columns.unassigned import TIMED, Roster, leave_out, name_the_flag

_MANY_CYCLES = 1000


def assign(
    table: Table,
    chosen: Mapping[str, str | None],
    ignore: Sequence[str],
    as_of: bool,
    failed: Sequence[str],
    left: Sequence[str],
    covariates: Sequence[str],
) -> Roster:
    """The column for each part: those that the user chose, and the rest by their names."""
    roster = Roster(table, chosen, ignore, covariates)
    find_limit(roster)
    if failed or left:
        _find_status_by_words(roster, failed, left)
    if not find_dates(roster, as_of):
        find_times(roster)
        _find_units(roster)
    if "start_date" in roster.parts or not find_tallies(roster):
        _find_status(roster)
        _find_counts(roster)
    for column in roster.named("entry"):
        if is_serial(table, column):
            roster.doubts.append(
                f"Column {table.label(column)} was read as ages at late entry, though it may "
                f"number the rows. To confirm it, name it as {option('entry')}; if not, "
                f"{leave_out()}."
            )
    roster.take("entry")
    _check_combination(roster)
    check_summaries(roster)
    _ask_about_flags(roster)
    if roster.has_a_span() and "time" in roster.parts and not roster.time_was_chosen:
        roster.doubts.append(
            f"The times were taken from column {table.label(roster.parts['time'])}, though the "
            f"dates could give them too. To confirm it, name it as {option('time')}; to use "
            f"the dates, {leave_out()}."
        )
    if unused := sorted({*roster.spare, *roster.dates, *roster.ignored}):
        table.notes.append(f"Not used: {table.labels(unused)}.")
    return roster


def _find_status_by_words(roster: Roster, failed: Sequence[str], left: Sequence[str]) -> None:
    """The column that holds the user's words. Those for a failure settle its polarity too."""
    table, parts = roster.table, roster.parts
    roster.chosen.add("event")
    is_unmarked = not parts.keys() & {"event", "censored"}
    if is_unmarked and failed and "mode" in parts and has_any(table, parts["mode"], failed):
        parts["event"] = parts["mode"]
    elif is_unmarked:
        named = roster.named("event", "censored", "censor", "left_censored")
        holding = [c for c in roster.spare if has_any(table, c, failed or left)]
        flags = [column for column in holding if looks_like_flags(table, column)]
        found = [column for column in holding if column in named] or flags or holding or named
        if len(found) != 1:
            problem = f"Columns {table.labels(found)} each hold" if holding else "No column holds"
            raise DataError(
                f"{problem} {listed(failed or left)}, given as "
                f"{option('failed' if failed else 'left_censored')}. Check the spelling, or name "
                f"the status column as {option('event')}."
            )
        roster.take("censored" if roster.spare[found[0]] == "censored" else "event", found)
    if failed and "event" not in parts:
        parts["event"] = parts.pop("censored")


def _find_units(roster: Roster) -> None:
    """A column of units may be a covariate's, which it then follows or is named for."""
    table, parts = roster.table, roster.parts
    time = parts.get("upper", parts.get("time", 0))
    for column in roster.among(lambda name: names_units(name, table.name(time))):
        is_apart = column - 1 in roster.amounts(None, *TIMED) or bool(unit_in(table.name(time)))
        if holds_units(table, column) and (column == time + 1 or not is_apart):
            roster.take("unit", [column])


def _ask_about_flags(roster: Roster) -> None:
    """With no status, ask about the column that is most like one."""
    table = roster.table
    if roster.has_status():
        return
    flags = [
        column
        for column, role in roster.spare.items()
        if role == "censor" or looks_like_flags(table, column)
        if has_status_words(table, column) or not _is_a_label(table.name(column))
    ]
    flags.sort(key=lambda c: (not names_an_event(table.name(c)), abs(c - roster.parts["time"])))
    if flags:
        others = f" The other flags are in {table.labels(flags[1:])}." * (len(flags) > 1)
        raise DataError(
            f"Column {table.label(flags[0])} looks like a censoring flag, but its name leaves it "
            f"ambiguous which value means failed. {name_the_flag()}. If it is no status, "
            f"{leave_out()}." + others
        )


def _is_a_label(name: str) -> bool:
    return names_a_factor(name) or names_a_serial(name)


def _find_status(roster: Roster) -> None:
    table, parts = roster.table, roster.parts
    lefts = [column for column in roster.named("left_censored") if looks_like_flags(table, column)]
    roster.take("left_censored", lefts if "time" in parts else [])
    if parts.keys() & {"event", "censored"}:
        return
    if parts.keys() & {"lower", "upper"}:
        # Two bounds need no status, unless it is in words or they are a last inspection and an end.
        if "lower" in parts:
            is_inspected = names_last_inspection(table.name(parts["lower"]))
            found = [column for column in roster.spare if holds_kinds(table, column)]
            named = [
                c
                for c in found
                if names_an_event(table.name(c)) or table.text(c).among(["interval"]).any()
            ]
            worded = [column for column in found if is_worded(table, column) and is_inspected]
            roster.take("event", named or worded or roster.named("event") * is_inspected)
        return
    # Beside a column of failure times, "censored" may hold the suspensions' own times.
    if "time" in parts and "last_seen" not in parts and names_failures(table.name(parts["time"])):
        lists = [c for c in roster.named("censored") if not looks_like_flags(table, c)]
        roster.take("suspensions", lists)
        if lists:
            return
    found = roster.named("event", "censored")
    if "count" in parts:  # beside a count of failures, "survivors" is another count
        found = [c for c in found if not (tally_named(table.name(c)) and holds_amounts(table, c))]
    found = found or [column for column in roster.spare if is_worded(table, column)]
    if len(found) > 1:
        raise DataError(
            f"Columns {table.labels(found)} could each mark the failures. {name_the_flag()}."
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
                f"it as {option('count')}, or {leave_out()}."
            )
    roster.take("count")
    table, parts = roster.table, roster.parts
    is_bounded = "lower" in parts or ("time" in parts and holds_ranges(table, parts["time"]))
    if is_bounded and not roster.parts.keys() & {"event", "censored"}:
        tallies = roster.among(lambda name: tally_named(name) == "failure_count")
        roster.take(
            "count",
            [c for c in tallies if holds_amounts(table, c) or roster.spare[c] == "failures"],
        )
    if not settled and parts.keys() >= {"count", "time"} and (other := _not_a_count(roster)):
        roster.doubts.append(
            f"Column {table.label(parts['count'])} was taken to count units, though it may hold "
            f"{other}. To confirm it, name it as {option('count')}; if not, {leave_out()}."
        )


def _not_a_count(roster: Roster) -> str | None:
    """What else "N", "number" or "frequency" may mean in this table."""
    table, column = roster.table, roster.parts["count"]
    if roster.called(column, "n") and (table.text(column).floats() >= _MANY_CYCLES).all():
        return "the cycles to failure"
    if roster.called(column, "number") and len(roster.amounts(None)) > 2:
        return "one more covariate"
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
            f"name it as {option('count')}, and add a column of the units that did not fail: "
            "'Suspensions', or 'On test' for readouts. If it "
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
            f"{leave_out()}.",
        )
