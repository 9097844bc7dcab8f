"""From a file, a stream or a DataFrame to lifetimes."""

import os
from collections.abc import Iterable, Sequence
from datetime import date
from typing import cast

from numpy.typing import ArrayLike

from lifezoo.common.arrays import Indices
from lifezoo.common.errors import DataError
from lifezoo.common.progress import may_be_slow
from lifezoo.common.wording import option
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.data.reading.cells.frames import Frame, frame_table, is_frame
from lifezoo.data.reading.cells.headers import names_a_readout
from lifezoo.data.reading.cells.times import Measures
from lifezoo.data.reading.columns.bounds import Observations
from lifezoo.data.reading.columns.covariates import as_covariates
from lifezoo.data.reading.columns.doubtful_values import doubt_values
from lifezoo.data.reading.columns.modes_and_limits import tell_of_modes
from lifezoo.data.reading.columns.roles import assign
from lifezoo.data.reading.columns.summary_rows import doubt_last_time
from lifezoo.data.reading.columns.unassigned import STATUS_PARTS, Roster
from lifezoo.data.reading.columns.unused import doubt_the_rest
from lifezoo.data.reading.columns.warranty_chart import periods_in, read_chart
from lifezoo.data.reading.files import read_table
from lifezoo.data.reading.files.sources import Source
from lifezoo.data.rounding import readouts_of, unrounded
from lifezoo.data.warranty import under_warranty

_OF_THE_STATUS = ("event", "censored", "left_censored")
"""The parts that write notes of their own."""


@may_be_slow("Reading")
def read(
    source: Source | Frame,
    *,
    time: str | None = None,
    event: str | None = None,
    censored: str | None = None,
    failed: str | Sequence[str] = (),
    count: str | None = None,
    entry: str | None = None,
    lower: str | None = None,
    upper: str | None = None,
    start_date: str | None = None,
    failure_date: str | None = None,
    end_date: str | None = None,
    as_of: str | date | None = None,
    date_order: str | None = None,
    unit: str | None = None,
    ignore: str | Sequence[str] = (),
    decimal: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    layout: str | None = None,
    left_censored: str | Sequence[str] = (),
    covariates: str | Sequence[str] = (),
    mode: str | None = None,
    limit: str | None = None,
    rounded: str | None = None,
    warranty: float | None = None,
) -> Lifetimes:
    """Read lifetimes from delimited text, a list of numbers, a workbook, Parquet or a data frame.

    Columns are found by their names. Where that is ambiguous, the error says what to name.

    Parameters
    ----------
    source : path, open file or data frame
        A file's kind is told by its content. An open file may be binary or text. A frame may be
        of pandas, polars or Arrow.
    time, count, entry : str, optional
        Columns, by name or by position counted from 1.
    event, censored : str, optional
        The status column: `event` if 1 means failed, `censored` if 1 means still running.
    failed : str or sequence of str
        The values of the status column that mean failed. All others mean still running.
    left_censored : str or sequence of str
        The values of the status column that mean failed before the row's time.
    lower, upper : str, optional
        Columns that bound each failure, in place of a time.
    start_date : str, optional
        The column of dates on which units entered service, in place of a time.
    failure_date : str, optional
        The column of dates of failure, blank for a unit that has not failed.
    end_date : str, optional
        The column of dates of removal or last sighting, whether the unit failed or not.
    as_of : str or datetime.date, optional
        The date up to which units with no other date have run.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order in dates such as 01/02/2024, where the values do not show it.
    unit : str, optional
        The unit for dates and for times that carry a unit, from "seconds" to "years". For dates it
        is days by default. It only labels plain numbers.
    ignore : str or sequence of str
        Columns to leave out.
    covariates : str or sequence of str
        Columns that are only covariates, whatever their names suggest. Others are kept too.
    mode : str, optional
        The column of failure modes. It gives the status too, if no other column does.
    limit : str, optional
        The column of ages by which a unit had to fail to be in the data: right truncation.
    rounded : {"nearest", "up", "down", "readout", "exact"}, optional
        How the failure times were rounded to whole steps, or that each is the readout at which the
        failure was found. Each is then read as an interval, as a warranty chart's are by default.
    warranty : float, optional
        The age beyond which no failure is reported. Observation and forecasts end there.
    decimal : {".", ","}, optional
        The decimal mark, where the numbers do not show it.
    sheet : str or int, optional
        A workbook's sheet, by name or by position counted from 1.
    encoding : str, optional
        The code page of a text file that is not Unicode, such as "cp1251" or "shift_jis".
    layout : {"list", "table", "column"}, optional
        What rows of bare numbers are: one list of times, a table, or one number each.

    Returns
    -------
    Lifetimes
        Its `notes` say how each column was read, and its `covariates` hold the other columns.

    Raises
    ------
    DataError
        If the source cannot be read, is over a limit of size, or is malformed or ambiguous.

    Examples
    --------
    >>> import io, lifezoo as lz
    >>> lz.read(io.StringIO("hours,status\\n120,failed\\n340,failed\\n500,running"))
    <Lifetimes of 3 units: 2 failed, 1 right-censored>
    """
    chosen = {"time": time, "event": event, "censored": censored, "count": count}
    chosen |= {"entry": entry, "lower": lower, "upper": upper, "mode": mode, "limit": limit}
    chosen |= {"start_date": start_date, "failure_date": failure_date, "end_date": end_date}
    ignored = [ignore] if isinstance(ignore, str | int) else ignore
    words, left = _as_words(failed), _as_words(left_censored)
    by_column = bool(ignored or words or left) or any(name is not None for name in chosen.values())
    if is_frame(source):
        _refuse_unused("a DataFrame", sheet=sheet, encoding=encoding, layout=layout)
        table = frame_table(source)
    else:
        table = read_table(cast(Source, source), sheet, encoding, decimal, layout, by_column)
    measures = Measures(table, decimal, unit)
    names = {i: table.name(i) for i in table.columns}
    is_chart = not (by_column or layout) and bool(periods_in(names))
    if is_chart:
        _refuse_unused("a warranty chart", as_of=as_of)
        data = read_chart(table, measures.numerals, date_order, decimal, rounded, warranty)
        _refuse_unused(f"a chart in {data.unit}", unit=unit if data.unit else None)
        data.unit = data.unit or measures.unit()
    else:
        roster = assign(
            table, chosen, ignored, as_of is not None, words, left, _as_words(covariates)
        )
        observed = Observations(table, roster.parts, measures, as_of, date_order, words, left)
        observed.takes_zero = rounded in ("down", "nearest")
        data, rows = _observed(observed, roster)
        samples = [column for part, column in roster.parts.items() if part == "sample"]
        if kept := [*roster.spare, *roster.covariates, *samples]:
            data.covariates = as_covariates(table, kept, rows, decimal)
        tell_of_modes(roster, data, rows)
        doubt_values(roster, data)
        doubt_the_rest(roster, data)
        if table.is_withdrawn is not None:
            data.is_withdrawn = table.is_withdrawn[rows]
        time_name = table.name(roster.parts["time"]) if "time" in roster.parts else ""
        if rounded is None and names_a_readout(time_name) and readouts_of(data) is not None:
            rounded = "readout"
        data = data if rounded is None else unrounded(data, rounded)
        data = data if warranty is None else under_warranty(data, warranty)
    notes = dict.fromkeys([*table.notes, *data.notes])
    data.notes = tuple(note[0].upper() + note[1:] for note in notes)
    return data


def _observed(rows: Observations, roster: Roster) -> tuple[Lifetimes, Indices]:
    table, parts = rows.table, rows.parts
    if "start_date" not in parts:
        _refuse_unused("times that do not come from dates", as_of=rows.as_of)
    used = {p.replace("_", " "): c for p, c in parts.items() if p not in _OF_THE_STATUS}
    table.notes.insert(0, ", ".join(f"{p} from {table.label(c)}" for p, c in used.items()) + ".")
    notes = list(table.notes)
    try:
        data, indices = rows.lifetimes()
    except DataError:
        if not roster.guessed_limit or "truncation_side" in parts:
            raise
        # Its name is no proof, and the rows do not bear it out. It is doubted as a spare column.
        table.notes[:], roster.spare[parts.pop("limit")], roster.guessed_limit = (
            notes[1:],
            None,
            False,
        )
        return _observed(rows, roster)
    if not parts.keys() & {*STATUS_PARTS, "left_censored"} and data.failures == data.n:
        doubt_last_time(table, data.upper)
        if len(table.columns) > 1:
            table.notes.append("No column gives a status, so every row was taken as a failure.")
    return data, indices


def _as_words(failed: object) -> list[str]:
    if failed is None:
        return []
    if isinstance(failed, str) or not isinstance(failed, Iterable):
        return [str(failed)]
    return [str(word) for word in failed]


def _refuse_unused(subject: str, **options: object) -> None:
    for keyword, value in options.items():
        if value is not None:
            raise DataError(f"{option(keyword)} does not apply to {subject}.")


type Data = Lifetimes | Frame | ArrayLike


def as_lifetimes(data: Data, covariates: Sequence[str] = ()) -> Lifetimes:
    """`data` itself, a DataFrame's columns, or a list of failure times."""
    if isinstance(data, Lifetimes):
        return data
    if is_frame(data):
        return read(data, covariates=covariates)
    if isinstance(data, str | os.PathLike):
        raise DataError(
            f"{str(data)!r} is a name, not data. Pass lifezoo.read(path), or "
            "lifezoo.datasets.load(name)."
        )
    return Lifetimes(cast(ArrayLike, data))
