"""From a file, a stream or a DataFrame to lifetimes."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifezoo.common.errors import DataError
from lifezoo.common.progress import may_be_slow
from lifezoo.common.questions import Options, Question, settled
from lifezoo.common.wording import label
from lifezoo.data import checked_columns
from lifezoo.data.history import Profile
from lifezoo.data.lifetimes import Lifetimes, under_profile
from lifezoo.data.reading.cells.frames import Frame, frame_table, is_frame
from lifezoo.data.reading.cells.table import Table
from lifezoo.data.reading.columns.covariates import as_covariates
from lifezoo.data.reading.columns.records import read_records
from lifezoo.data.reading.columns.roles import assign
from lifezoo.data.reading.columns.roster import PARTS, Roster
from lifezoo.data.reading.columns.selection import rows_in_use, rows_where
from lifezoo.data.reading.columns.warranty_chart import periods_in, read_chart
from lifezoo.data.reading.files import OF_A_FILE, read_table, refuse_unused
from lifezoo.data.reading.files.sources import Source, read_source

_LISTS = ("failed", "left_censored", "ignore", "covariates", "as_written")
"""The keywords that take several values."""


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
    at_risk: str | None = None,
    id: str | None = None,
    where: Mapping[str, Any] | str | Sequence[str] = (),
    drop_missing: bool = False,
    as_written: str | Sequence[str] = (),
    profile: Source | Frame | None = None,
) -> Lifetimes:
    """Read lifetimes from delimited text, a list of numbers, a workbook, Parquet or a data frame.

    Columns are found by their names. Nothing is returned from a reading that is in doubt: the error
    then holds each question, with the units and failures of each answer and its keywords.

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
    at_risk : str, optional
        The column of units on test at each readout, or in each shipment, of which `count` failed.
    id : str, optional
        The column that names each unit, where one has several rows. Its life ends at its earliest
        failure, or else at its last sighting. In start–stop rows, its covariates may change.
    profile : path, open file or data frame, optional
        The steps that every unit went through: the `start`, `stop` or `duration` of each, and its
        covariates.
    where : mapping, str or sequence of str
        The rows to keep, as in {"lot": ["A", "B"]}, "lot=A" or "lot!=C".
    drop_missing : bool
        Leave out the rows that lack a time, a status, a count or one of `covariates`.
    as_written : str or sequence of str
        Columns whose values are right as they stand, where a question doubted them.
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
        If the source cannot be read, is over a limit of size, is malformed, or raises a question.

    Examples
    --------
    >>> import io, lifezoo as lz
    >>> lz.read(io.StringIO("hours,status\\n120,failed\\n340,failed\\n500,running"))
    <Lifetimes of 3 units: 2 failed, 1 right-censored>
    """
    return settled(*readings(source, dict(locals()), read_records))


def readings(
    source: Source | Frame,
    options: dict[str, Any],
    interpret: Callable[[Roster], Lifetimes],
    prepare: Callable[[Table, Options], tuple[Table, Options]] = lambda table, options: (
        table,
        options,
    ),
) -> tuple[Callable[[Options], tuple[Lifetimes, list[Question]]], Options]:
    """What reads a source under any options, and these options in the form that it takes."""
    options |= {keyword: _as_words(options[keyword]) for keyword in _LISTS}
    options["where"] = as_conditions(options["where"])
    frame, content = None, (b"", "") if is_frame(source) else read_source(cast(Source, source))
    if is_frame(source):
        refuse_unused("The data are a DataFrame", options, "sheet", "encoding", "layout")
        frame = frame_table(source)
    tables: dict[str, Table] = {}
    steps = None if options["profile"] is None else read_steps(options["profile"])
    given_by_steps = (
        set[str]() if steps is None else {str(name).strip().casefold() for name in steps}
    )

    def one_reading(given: Options) -> tuple[Lifetimes, list[Question]]:
        by_column = any(given[k] not in (None, []) for k in (*PARTS, "failed", "left_censored"))
        if (key := repr([by_column, *(given[keyword] for keyword in OF_A_FILE)])) not in tables:
            tables[key] = frame or read_table(*content, given, by_column)
        names = {column.name.strip().casefold() for column in tables[key].columns.values()}
        own = [
            name for name in given["covariates"] if name.casefold() not in given_by_steps - names
        ]
        data, doubts = _interpreted(
            *prepare(
                replace(tables[key], notes=[*tables[key].notes]), {**given, "covariates": own}
            ),
            by_column,
            interpret,
        )
        return data if steps is None else under_profile(data, Profile.of(steps, data.unit)), doubts

    return one_reading, options


def read_steps(source: Source | Frame) -> pd.DataFrame:
    """A profile's table, with its numbers read as those of any file are."""
    if is_frame(source) or isinstance(source, Mapping):
        return checked_columns.as_covariates(source)
    table = read_table(*read_source(cast(Source, source)), dict.fromkeys(OF_A_FILE), True)
    return as_covariates(table, table.columns, np.arange(len(table.rows)), None)


def _interpreted(
    whole: Table, options: Options, by_column: bool, interpret: Callable[[Roster], Lifetimes]
) -> tuple[Lifetimes, list[Question]]:
    """One reading of a table, and the doubts about it."""
    vouched = [whole.find(name) for name in options["as_written"]]
    table = replace(whole, notes=[*whole.notes], questions=[], as_written=vouched)
    table = table.subset(rows_where(table, options["where"])) if options["where"] else table
    ignored = [table.find(name) for name in options["ignore"]]
    columns = {i: column for i, column in table.columns.items() if i not in ignored}
    is_charted = interpret is read_records and not (by_column or options["layout"])
    if is_charted and periods_in({i: table.name(i) for i in columns}):
        refuse_unused("This is a warranty chart", options, "as_of", "drop_missing")
        data = read_chart(replace(table, columns=columns), options)
    else:
        if not (kept := rows_in_use(roster := assign(table, options))).all():
            roster = assign(table.subset(kept), options)
        if not roster.has("start_date"):
            unused = "as_of", *["date_order"] * (not roster.has("failure_date"))
            refuse_unused("The times do not come from dates", options, *unused)
        data = interpret(roster)
    notes = dict.fromkeys([*table.notes, *data.notes])
    data.notes = tuple(note[0].upper() + note[1:] for note in notes)
    return data, list({question.text: question for question in table.questions}.values())


def as_conditions(where: object) -> list[str]:
    """The keyword `where` as the command spells it: a list of COL=VALUE."""
    if not isinstance(where, Mapping):
        return _as_words(where)
    return [f"{name}={word}" for name, values in where.items() for word in _as_words(values)]


def _as_words(given: object) -> list[str]:
    if given is None:
        return []
    is_one = isinstance(given, str) or not isinstance(given, Iterable)
    return [label(word) for word in ([given] if is_one else cast(Iterable[object], given))]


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
