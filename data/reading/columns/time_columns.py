"""Deciding where the times are: in one column, between two bounds, or between dates."""

from lifezoo.common.errors import DataError
from lifezoo.common.wording import option
from lifezoo.data.reading.cells.contents import holds_ranges
from lifezoo.data.reading.cells.dates import is_date, is_numbered_date
from lifezoo.data.reading.cells.headers import (
    DATE_PARTS,
    are_a_pair,
    bound_named,
    date_role_of,
    names_a_passage,
    names_a_unit,
    names_a_unit_of_time,
    names_an_age,
    names_an_entry,
    names_an_event,
    names_an_odometer,
    names_end_of_state,
    names_interval_codes,
    names_last_inspection,
    names_no_life,
    names_running_time,
    names_the_age_so_far,
    tally_named,
)
from lifezoo.data.reading.cells.numerals import NUMBER_LIKE
from lifezoo.data.reading.columns.unassigned import Roster, leave_out


def _name_the_dates() -> str:
    return (
        f"name the columns as {option('start_date')} and either {option('failure_date')} or "
        f"{option('end_date')}"
    )


def find_dates(roster: Roster, as_of: bool) -> bool:
    """Take the ages from dates, if that was asked for or no column holds them already."""
    if roster.time_was_chosen:
        return False
    table = roster.table
    ended = roster.dated("failure_date", "end_date") or roster.parts.keys() & {*DATE_PARTS[1:]}
    if not (as_of or roster.parts.keys() & {*DATE_PARTS}):
        if roster.amounts("time", "lower", "upper") or not roster.has_a_span():
            return False
        for column in roster.amounts("maybe time"):
            if not ended:
                return False
            doubt = (
                f"The times could be in column {table.label(column)}, or come from the dates. "
                f"Name it as {option('time')}, or {leave_out()}."
            )
            if not names_an_odometer(table.name(column)):
                raise DataError(doubt)
            roster.doubts.append(f"The dates were used. {doubt}")
    for part in DATE_PARTS:
        roster.take(part, roster.dated(part))
    if not ended:
        roster.take("failure_date", roster.dated("return_date"))
    if "start_date" not in roster.parts:
        raise DataError(
            f"Which column holds the dates of installation? Name it as {option('start_date')}. "
            f"The columns are {table.labels()}."
        )
    return True


def find_times(roster: Roster) -> None:
    """Take the column of times, or the two that bound them."""
    if "time" not in roster.parts:
        _find_bounds(roster)
    _find_coded_times(roster)
    if "lower" in roster.parts:
        return
    if (found := roster.named("start")) and "entry" not in roster.parts:
        raise _entry_or_interval(roster, found[0])
    _find_pairs(roster)
    if len(rivals := roster.amounts("time") or roster.amounts("maybe time")) == 2:
        _ask_about_the_smaller(roster, rivals)
    roster.take("time")
    if not roster.amounts("failures", "event"):
        running = [c for c in roster.among(names_running_time) if roster.spare[c] == "censored"]
        roster.take("time", running)
    if roster.named("count") or roster.among(tally_named) or len(roster.table.columns) == 1:
        roster.take("time", [c for c in roster.named(None) if holds_ranges(roster.table, c)])
    maybe = roster.named("maybe time")
    is_plain = any(roster.called(column, "t") for column in maybe)
    roster.time_is_unsure = "time" not in roster.parts and not is_plain
    # An age is the life beside a repair time, but a month may only say when the repair was.
    if maybe and not any(names_an_age(roster.table.name(column)) for column in maybe):
        maybe += roster.amounts("other time")
    roster.take("time", maybe)
    if "time" not in roster.parts:
        roster.take("time", _unnamed_times(roster))
    if not roster.time_was_chosen:
        _check_time(roster, roster.parts["time"])


def _find_pairs(roster: Roster) -> None:
    """Ages in and out; or the failures' times in one column, and the other units' in a second."""
    table, parts = roster.table, roster.parts
    timed = roster.amounts("time", "maybe time", "censored")
    timed += [parts["time"]] if "time" in parts else []
    passage = {names_a_passage(table.name(column)): column for column in timed}
    if (
        passage.keys() >= {"entry", "time"}
        and parts.get("time", passage["time"]) == passage["time"]
    ):
        for part in ("entry", "time"):
            roster.take(part, [passage[part]])
    partial = [c for c in timed if table.text(c).blank.any() and names_an_event(table.name(c))]
    if len(found := [c for c in partial if roster.spare.get(c) != "censored"]) != 1:
        return
    failed = table.text(found[0])
    for column in timed:
        seen, name = table.text(column), table.name(column)
        if (seen.blank & failed.blank).any() or parts.get("time", found[0]) != found[0]:
            continue
        is_own, is_listed = (seen.blank | failed.blank).all(), roster.spare[column] == "censored"
        is_later = names_the_age_so_far(name) and not (seen.floats() < failed.floats()).any()
        # Two lists of times may share rows too, but those rows are no units.
        if (is_own and not is_listed) or (
            is_later and not is_own and (roster.among(names_a_unit) or not is_listed)
        ):
            roster.take("time", found)
            roster.take("last_seen", [column])
            return


def _ask_about_the_smaller(roster: Roster, pair: list[int]) -> None:
    if "time" in roster.parts or "entry" in roster.parts:
        return
    table = roster.table
    for first, second in (pair, pair[::-1]):
        is_smaller = (table.text(first).floats() < table.text(second).floats()).all()
        if is_smaller and are_a_pair(table.name(first), table.name(second)):
            raise _entry_or_interval(roster, first)


def _entry_or_interval(roster: Roster, column: int) -> DataError:
    return DataError(
        f"Column {roster.table.label(column)} could mean late entry or an inspection interval. "
        f"Name the columns as {option('entry')} and {option('time')}, or as {option('lower')} and "
        f"{option('upper')}, or {leave_out()}."
    )


def _find_bounds(roster: Roster) -> None:
    table, parts = roster.table, roster.parts
    if {"lower", "upper"} <= {*roster.spare.values(), *parts}:
        roster.take("lower")
        roster.take("upper")
        return
    inspected, ends = roster.among(names_last_inspection), roster.among(names_end_of_state)
    if (inspected or "lower" in parts) and (ends or "upper" in parts):
        roster.take("lower", inspected)
        roster.take("upper", ends)
        return
    pair = [c for c in roster.among(bound_named) if table.text(c).matches(NUMBER_LIKE).any()]
    sides = {bound_named(table.name(column)): column for column in pair}
    timed = {*roster.named("time", "maybe time")} - {*pair}
    if len(pair) == len(sides) == 2 and not (timed or "entry" in parts):
        # Beside a status, and with nothing counted, each row may be one unit's time on watch.
        tallies = [c for c in roster.among(tally_named) if roster.spare[c] != "censored"]
        counted = "count" in parts or roster.named("count") or tallies
        if not counted or roster.named("event", "censored") or roster.has_status():
            raise _entry_or_interval(roster, sides["lower"])
        roster.take("lower", [sides["lower"]])
        roster.take("upper", [sides["upper"]])


def _find_coded_times(roster: Roster) -> None:
    """The layouts of surpyval (x, c, xl, xr) and brms (y, cens, y2), where 2 is an interval."""
    coded = [c for c in roster.named("censored") if names_interval_codes(roster.table.name(c))]
    ends = [c for c in roster.named("upper") if not roster.called(c, "right")]
    if "event" not in roster.parts and ("upper" in roster.parts or ends):
        roster.take("censored", coded)
        if "censored" in roster.parts and not roster.named("lower"):
            roster.take("upper", ends)
    if (coded or "censored" in roster.parts) and not roster.named("time", "maybe time"):
        xs = [column for column in roster.spare if roster.called(column, "x")]
        roster.take("time", xs if coded or "lower" in roster.parts else [])


def _unnamed_times(roster: Roster) -> list[int]:
    """The column of times, where none is named as a life."""
    table, numeric = roster.table, roster.amounts(None)
    failures = roster.amounts("failures", "event")
    likely = [column for column in numeric if not names_no_life(table.name(column))]
    measured = [column for column in likely if names_a_unit_of_time(table.name(column))]
    tallies = {tally_named(table.name(column)) for column in roster.among(tally_named)}
    tallies -= {"failure_count"} if len(tallies) == 1 and not roster.named("failures") else set()
    # A count of failures alone leaves it open what became of the other units.
    if len(measured) == 1 and (len(tallies) > 1 or not (failures or "failure_count" in tallies)):
        return measured
    if failures:
        return failures
    for column in roster.named("calendar"):
        raise DataError(
            f"Column {table.label(column)} seems to hold years of the calendar, not ages. Add a "
            f"column of ages, or name the one that holds them as {option('time')}."
        )
    if others := roster.named("other time"):
        return others
    if not roster.dates:
        if len(roster.spare) == 1:
            numeric = roster.named(None, "failures")
            likely = [column for column in numeric if not names_no_life(table.name(column))]
        if len(numeric) == 1 and (likely or len(table.columns) == 1):
            return numeric
    if not numeric:
        for column in roster.dates:
            table.refuse(
                is_date(table.text(column)),
                column,
                f"is not a number, but a date. For ages from dates, {_name_the_dates()}.",
            )
    elif len(numeric) == 1:
        _check_is_no_date(roster, numeric[0])
    bounds = (
        f". For two that bound an inspection interval, give {option('lower')} and {option('upper')}"
    )
    raise DataError(
        f"Which column holds the times? Give its name or position as {option('time')}"
        f"{f', or {_name_the_dates()}' if roster.dates else ''}{bounds * (len(numeric) == 2)}. "
        f"The columns are {table.labels()}."
    )


def _check_time(roster: Roster, column: int) -> None:
    table, name = roster.table, roster.table.name(column)
    if roster.time_is_unsure:
        _check_is_no_date(roster, column)
    if len(table.columns) > 1 and (names_no_life(name) or names_an_entry(name)):
        roster.doubts.append(
            f"The times were taken from column {table.label(column)}, though its name is not that "
            f"of a life. Name it, or the right column, as {option('time')}."
        )


def _check_is_no_date(roster: Roster, column: int) -> None:
    """Beside dates, 44270 under "installed" or "failed" may be a date that lost its format."""
    table, text = roster.table, roster.table.text(column)
    named = roster.dates and date_role_of(table.name(column))
    if named and (is_numbered_date(text) | text.blank).all():
        raise DataError(
            f"Column {table.label(column)} could hold times, or a spreadsheet's dates as "
            f"numbers. Name it as {option('time')}, or {_name_the_dates()}."
        )
