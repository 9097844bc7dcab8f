"""From a file or a DataFrame to lifetimes."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lifezoo.data.arrays import Floats
from lifezoo.data.columns import assign
from lifezoo.data.errors import DataError
from lifezoo.data.flags import FAILED, LEFT, RUNNING, read_flags
from lifezoo.data.lifetimes import Lifetimes, RowError
from lifezoo.data.table import Table
from lifezoo.data.text_files import read_table


def read(
    source: str | os.PathLike[str] | pd.DataFrame,
    *,
    time: str | None = None,
    event: str | None = None,
    censored: str | None = None,
    count: str | None = None,
    entry: str | None = None,
    lower: str | None = None,
    upper: str | None = None,
    ignore: str | Sequence[str] = (),
    decimal: str | None = None,
) -> Lifetimes:
    """Read lifetimes from a delimited text file or a DataFrame.

    Columns are found by their names. Where that is ambiguous, the error says what to name.

    Parameters
    ----------
    source : path or pandas.DataFrame
    time, count, entry : str, optional
        Columns, by name or by position counted from 1.
    event, censored : str, optional
        The status column: `event` if 1 means failed, `censored` if 1 means still running.
    lower, upper : str, optional
        Columns that bound each failure, in place of a time and a status.
    ignore : str or sequence of str
        Columns to leave out.
    decimal : {".", ","}, optional
        The decimal mark, where the numbers do not show it.

    Returns
    -------
    Lifetimes
        Its `notes` say how each column was read.
    """
    if isinstance(source, pd.DataFrame):
        table = Table.from_frame(source, decimal)
    elif isinstance(source, str | os.PathLike):
        table = read_table(Path(source), decimal)
    else:
        raise DataError(f"read takes a path or a DataFrame, not a {type(source).__name__}.")
    chosen = {"time": time, "event": event, "censored": censored, "count": count}
    chosen |= {"entry": entry, "lower": lower, "upper": upper}
    parts = assign(table, chosen, [ignore] if isinstance(ignore, str | int) else ignore)

    used = [part for part in parts if part not in ("event", "censored")]
    table.notes.insert(0, ", ".join(f"{p} from {table.label(parts[p])}" for p in used) + ".")
    lowers, uppers, rows = _bounds(table, parts)
    counts = table.numbers(parts["count"]) if "count" in parts else None
    entries = table.numbers(parts["entry"], blank=0.0) if "entry" in parts else None
    try:
        data = Lifetimes.from_intervals(lowers, uppers, counts, entries)
    except RowError as error:
        problem = (
            error.problem if "lower" in parts else error.problem.replace("lower bound", "time")
        )
        raise DataError(f"In row {rows[error.index]}, {problem}") from None
    data.notes = tuple(note[0].upper() + note[1:] for note in table.notes)
    return data


def as_lifetimes(data: Any) -> Lifetimes:
    """`data` itself, a DataFrame's columns, or a list of failure times."""
    if isinstance(data, Lifetimes):
        return data
    if isinstance(data, pd.DataFrame):
        return read(data)
    if isinstance(data, str | os.PathLike):
        raise DataError(
            f"{str(data)!r} is a name, not data. Pass lifezoo.read(path), or "
            "lifezoo.datasets.load(name)."
        )
    return Lifetimes(data)


def _bounds(table: Table, parts: dict[str, int]) -> tuple[Floats, Floats, Any]:
    """Each observation's lower and upper bound, and its row number in the source."""
    if "lower" in parts:
        lower = table.numbers(parts["lower"], blank=0.0)
        upper = table.numbers(parts["upper"], blank=np.inf)
        both_blank = (table.text(parts["lower"]) == "") & (table.text(parts["upper"]) == "")
        table.refuse(both_blank, parts["lower"], "has no upper bound beside it either.")
        return lower, upper, table.rows
    if "suspensions" in parts:
        times = np.concatenate(
            [table.numbers(parts[p], blank=np.nan) for p in ("time", "suspensions")]
        )
        failed, kept = np.arange(len(times)) < len(table.rows), ~np.isnan(times)
        return times[kept], np.where(failed, times, np.inf)[kept], np.tile(table.rows, 2)[kept]

    times, status = _marked_times(table, parts["time"])
    for role in parts.keys() & {"event", "censored"}:
        flags = read_flags(table, parts[role], role)
        # A left-censored unit did fail, so '<3' agrees with a failure flag.
        clash = ((status == RUNNING) & (flags != RUNNING)) | ((status == LEFT) & (flags == RUNNING))
        table.refuse(clash, parts["time"], f"disagrees with column {table.label(parts[role])}.")
        status = np.where(status == FAILED, flags, status)
    table.refuse(times < 0, parts["time"], "is a negative time.")
    lower, upper = np.where(status == LEFT, 0.0, times), np.where(status == RUNNING, np.inf, times)
    return lower, upper, table.rows


def _marked_times(table: Table, column: int) -> tuple[Floats, Any]:
    """The times, and what their marks say: '20+' and '>20' still run, and '<3' is left-censored."""
    if table.is_numeric(column):
        return table.numbers(column), np.full(len(table.rows), FAILED)
    text = table.text(column)
    running, left = text.str.contains(r"^>|\+$"), text.str.startswith("<")
    table.refuse(running & left, column, "is marked as both before and after that time.")
    if running.any() or left.any():
        table.notes.append("A time marked + or > is still running; one marked < is left-censored.")
    times = table.numbers(column, text.str.replace(r"^[<>]=?\s*(?=.)|(?<=.)\s*\+$", "", regex=True))
    return times, np.where(running, RUNNING, np.where(left, LEFT, FAILED))
