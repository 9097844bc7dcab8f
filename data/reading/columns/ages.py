"""From dates of installation, failure and last sighting to ages."""

import time
from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np

from lifezoo.common.arrays import Flags, Floats
from lifezoo.common.errors import DataError
from lifezoo.common.wording import and_more, option, quoted
from lifezoo.data.reading.cells.dates import MICROSECONDS_A_DAY, Moments, read_dates
from lifezoo.data.reading.cells.flags import FAILED, LEFT, NO_FAULT, RUNNING, Status
from lifezoo.data.reading.cells.headers import DATE_PARTS
from lifezoo.data.reading.cells.table import Column, Table
from lifezoo.data.reading.cells.texts import Texts
from lifezoo.data.reading.cells.units import SECONDS

_NONE = "If it stands for no date, empty the cell."


def read_ages(
    table: Table,
    parts: Mapping[str, int],
    flags: Status | None,
    as_of: str | date | None,
    order: str | None,
    by_words: bool,
) -> tuple[Floats, Status, str]:
    """Each row's age in seconds at its failure or when last seen, its status, and a fit unit."""
    columns = {part: parts[part] for part in DATE_PARTS if part in parts}
    dates = dict(zip(columns, read_dates(table, [*columns.values()], order), strict=True))
    by_month = any(moments.by_month for moments in dates.values())
    closing = None if as_of is None else _as_of(as_of, order, by_month)
    if closing is not None and _is_to_come(closing)[0]:
        said = f"{option('as_of')} is in the future, which would make the running units too old."
        table.doubt(columns["start_date"], said, "They are known to run until then")
    if by_month:
        for moments in filter(None, [*dates.values(), closing]):
            moments.at = moments.months().astype("datetime64[M]").astype("datetime64[us]").view(int)
        table.notes.append("Some dates have no day, so the ages are whole months.")
    start = dates.pop("start_date")
    table.refuse(~start.given, columns["start_date"], "is a missing date. Fill it in.")
    status = status_by_dates(table, parts, flags, dates.get("failure_date"), by_words)

    end, ended = start.at.copy(), np.zeros(len(table.rows), dtype=bool)
    for part, moments in dates.items():
        rows = moments.given & ~ended
        _check_span(table, columns, part, start, moments, rows)
        if closing is not None:
            # An as-of date with no time of day covers the failures of that whole day.
            late = moments.at >= closing.at + MICROSECONDS_A_DAY
            problem = f"is later than {option('as_of')}, when the data were taken. {_NONE}"
            table.refuse(rows & late, columns[part], problem)
        end[rows], ended = moments.at[rows], ended | rows
    # With no other column of dates, the start's cell is the one that can name the row.
    last = columns.get("end_date", columns.get("failure_date", columns["start_date"]))
    table.refuse(
        ~ended & (status != RUNNING),
        last,
        "leaves a unit that failed with no date of failure. Give one, in the column that "
        f"{option('failure_date')} or {option('end_date')} names.",
    )
    if closing is None:
        table.refuse(
            ~ended,
            last,
            "leaves a unit running with no date to count up to. Give the date on which the data "
            f"were taken as {option('as_of')}.",
        )
    else:
        _check_as_of(table, columns["start_date"], start, closing, ~ended)
        if not ended.all():  # where all have a date, it may be that of their last sighting
            table.withdraw(ended & (end < closing.at[0]))
        end[~ended] = closing.at[0]
        note = f"Rows with no end date ({(~ended).sum()}) run until {quoted(as_of)}."
        table.notes += [note] * bool(dates and not ended.all() and "at_risk" not in parts)
    if start.zoned.any():
        table.notes.append("The dates have time zones, and the ages allow for them.")
    for part, moments in dates.items() if closing is None else ():
        doubt_future(table, columns[part], moments, end == moments.at)
    _doubt_first_start(table, columns["start_date"], start)
    ends = [end, *(np.full_like(end, moment.at[0]) for moment in filter(None, [closing]))]
    spans, grain, least = [own - start.at for own in ends], "day", MICROSECONDS_A_DAY
    if by_month:
        grain, least = "month", round(SECONDS["months"] * 1e6)
        months = (replace(start, at=own).months() - start.months() for own in ends)
        spans = [own.astype(np.int64) * least for own in months]
    ages, table.elapsed = spans[0], None if closing is None else spans[1] / 1e6
    whole_days = all(
        not (m.at[m.given] % MICROSECONDS_A_DAY).any() for m in (start, *dates.values())
    )
    if whole_days and (same_day := (ages == 0) & (status != RUNNING)).any():
        ages[same_day], status[same_day] = least, LEFT
        row, when = table.rows[same_day.argmax()], "in the month" if by_month else "on the day"
        table.notes.append(
            f"The failure in row {row} is {when} of its start, so it is left-censored at one "
            f"{grain}.{and_more(int(same_day.sum()))}"
        )
    return ages / 1e6, status, f"{grain}s"


def doubt_future(table: Table, column: int, moments: Moments, used: Flags | bool = True) -> None:
    """Ask about dates that have not come yet, such as 2099-12-31."""
    problem = f"is in the future. {_NONE}"
    table.doubt_cells(moments.given & used & _is_to_come(moments), column, problem)


def _is_to_come(moments: Moments) -> Flags:
    return moments.at > time.time() * 1e6 + MICROSECONDS_A_DAY


def _doubt_first_start(table: Table, column: int, start: Moments) -> None:
    """A database's zero, such as 1970-01-01, lies long before every real date."""
    first = start.at == start.at.min()
    day, later = str(start.at.min().astype("datetime64[us]"))[5:10], start.at[~first]
    if day in ("01-01", "12-31") and later.size:
        gap = later.min() - start.at.min()
        if gap > max(np.ptp(later), 10 * 365 * MICROSECONDS_A_DAY):
            table.doubt_cells(first, column, "is far earlier than the rest, as a placeholder is.")


def status_by_dates(
    table: Table,
    parts: Mapping[str, int],
    flags: Status | None,
    failures: Moments | None,
    by_words: bool,
) -> Status:
    """The status, from the flags, from which rows have a date of failure, or from both."""
    if failures is None:
        assert flags is not None  # columns with neither were refused when they were chosen
        return flags
    column = parts["failure_date"]
    if flags is None:
        table.notes.append(f"Status from {table.label(column)}: a date = failed, none = running.")
        return np.where(failures.given, FAILED, RUNNING).astype(np.int8)
    clash = failures.given & (flags == RUNNING)
    if by_words:
        status = table.text(parts["event"])
        if (other := clash & ~status.blank & ~status.among(NO_FAULT)).any():
            table.notes.append(
                f"Units that failed in another way ({other.sum()}) were running until that date."
            )
        clash &= ~other
    table.refuse(
        clash,
        column,
        "is a date of failure for a unit that is marked as running. If the column dates the "
        f"suspensions too, name it as {option('end_date')}; if it alone marks the failures, "
        f"leave the status out with {option('ignore')}.",
    )
    table.refuse(~failures.given & (flags != RUNNING), column, "gives no date for a failed unit.")
    return flags


def _check_span(
    table: Table, columns: Mapping[str, int], part: str, start: Moments, end: Moments, rows: Flags
) -> None:
    began = table.label(columns["start_date"])
    problem = f"cannot be compared with {began}: only one of the two has a time zone."
    table.refuse(rows & (start.zoned != end.zoned), columns[part], problem)
    table.refuse(rows & (end.at < start.at), columns[part], f"is before the date in {began}.")


def _check_as_of(table: Table, column: int, start: Moments, closing: Moments, rows: Flags) -> None:
    table.refuse(
        rows & (start.zoned != closing.zoned[0]),
        column,
        f"cannot be compared with {option('as_of')}: only one of the two has a time zone. One is "
        "written as in 2024-01-31T00:00+01:00.",
    )
    table.refuse(rows & (start.at > closing.at[0]), column, f"is later than {option('as_of')}.")


def _as_of(value: str | date, order: str | None, by_month: bool) -> Moments:
    cell = Table({0: Column("as_of", Texts.of([str(value)]))}, np.ones(1, dtype=int))
    try:
        (moment,) = read_dates(cell, [0], order)
        if moment.given[0] and (by_month or not moment.by_month):
            return moment
    except DataError:
        pass
    raise DataError(f"Write {option('as_of')} as a date such as 2024-01-31, not {quoted(value)}.")


def as_moment(value: str | date, order: str | None) -> float:
    """An option's date, in seconds."""
    return float(_as_of(value, order, False).at[0] / 1e6)
