"""The columns that play no part: each is asked about, warned of, or listed."""

from lifezoo.common.errors import DataError, LifezooWarning
from lifezoo.common.wording import option
from lifezoo.data.reading.cells.contents import holds_amounts, is_serial
from lifezoo.data.reading.cells.flags import looks_like_flags
from lifezoo.data.reading.cells.headers import (
    names_a_count,
    names_a_covariate,
    names_a_life_plainly,
    names_a_unit_of_time,
    names_an_age,
    names_an_entry,
    names_an_outcome,
    names_last_inspection,
    names_no_life,
)
from lifezoo.data.reading.columns.unassigned import LEAVE_OUT, NAME_THE_FLAG, Roster

_MOST_WARNINGS = 10
_NAME_IT = "name it for that part"
_REMEDIES = {
    "the status": (
        f"name it as {option('event')}, with the values that mean failed as {option('failed')}"
    ),
    "dates of failure": (f"name it as {option('failure_date')} and the times as {option('time')}"),
    "ages at late entry": f"name it as {option('entry')}, with times counted from age zero",
    "the starts of intervals": f"name it as {option('lower')} and the ends as {option('upper')}",
}


def account_for_the_rest(roster: Roster) -> None:
    """Stop at, warn of, or list each column that plays no part."""
    table, doubts = roster.table, roster.doubts
    if roster.has_a_span() and "time" in roster.parts and not roster.time_was_chosen:
        doubts.append(
            f"The times were taken from column {table.label(roster.parts['time'])}, though the "
            f"dates could give them too. To confirm it, name it as {option('time')}; to use "
            f"the dates, {LEAVE_OUT}."
        )
    for column, role in roster.spare.items():
        if not roster.has_status() and (role == "censor" or looks_like_flags(table, column)):
            raise DataError(
                f"Column {table.label(column)} looks like a censoring flag, but its name "
                f"leaves it ambiguous which value means failed. {NAME_THE_FLAG}; or {LEAVE_OUT}."
            )
    for column in (*roster.spare, *roster.dates):
        if part := _possible_part(roster, column):
            doubts.append(
                f"Column {table.label(column)} was not used, though it may hold {part}. If it "
                f"does, {_REMEDIES.get(part, _NAME_IT)}; if not, {LEAVE_OUT}."
            )
    for message in doubts[:_MOST_WARNINGS]:
        LifezooWarning("unused_column", message).emit()
    if unused := sorted({*roster.spare, *roster.dates, *roster.ignored}):
        table.notes.append(f"Not used: {table.labels(unused)}.")


def _possible_part(roster: Roster, column: int) -> str | None:
    """What a spare column might hold that would change the data."""
    table = roster.table
    if column in roster.dates:
        return "dates of failure" if _may_mark_survivors(roster, column) else None
    text, role = table.text(column), roster.spare[column]
    two_valued = len(text.distinct(2) or ()) == 2 < len(text) and not holds_amounts(table, column)
    if looks_like_flags(table, column) or (two_valued and not roster.has_status()):
        return "the status"
    if roster.called(column, "tr"):
        return "surpyval's right truncation, which is not supported"
    if role not in (None, "time", "maybe time", "other time", "calendar"):
        return "a status, a count or a bound, by its name"
    numbers = _possible_numbers(roster, column) if holds_amounts(table, column) else None
    return numbers or ("the status" if _may_mark_survivors(roster, column) else None)


def _may_mark_survivors(roster: Roster, column: int) -> bool:
    """Whether, with no status anywhere, its gaps or its words may stand for one."""
    table, blank = roster.table, roster.table.text(column).blank
    if roster.has_status() or blank.all():
        return False
    if not (blank.any() or names_an_outcome(table.name(column))):
        return False
    return not table.text(roster.parts["time"]).matches(r">.*|.*\+").any()


def _possible_numbers(roster: Roster, column: int) -> str | None:
    table, parts = roster.table, roster.parts
    text, name = table.text(column), table.name(column)
    if roster.spare[column] == "calendar" or names_a_covariate(name):
        return None
    if names_an_entry(name) and "entry" not in parts:
        return "ages at late entry"
    if names_last_inspection(name) and "time" in parts:
        return "the starts of intervals"
    open_choice = "time" in parts and not roster.time_was_chosen
    if open_choice and names_an_age(name) and not names_a_life_plainly(table.name(parts["time"])):
        return "the times"
    if names_no_life(name) or is_serial(table, column):
        return None
    if "start_date" in parts.keys() - roster.chosen and names_a_unit_of_time(name):
        return "the times"
    counted = parts.keys() & {"count", "failure_count"}
    whole = not counted and text.matches(r"\d{1,9}(\.0)?").all()
    if whole and (text.floats().min() <= 5 or names_a_count(name)):
        return "counts"
    return "the times" if roster.time_is_unsure else None
