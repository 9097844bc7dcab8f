"""The columns of `Lifetimes`, each checked by itself. A fault is refused with its row."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa  # type: ignore[import-untyped]
from numpy.typing import NDArray

from lifezoo.common.arrays import Flags, Floats
from lifezoo.common.errors import DataError
from lifezoo.common.wording import and_more, label, quoted
from lifezoo.data.covariates.cells import as_written, from_arrow
from lifezoo.data.limits import MOST_UNITS


class RowError(DataError):
    """A fault in one row, which a file reader restates with the file's own row number."""

    def __init__(self, index: int, problem: str) -> None:
        super().__init__(index, problem)
        self.index = index
        self.problem = problem

    def __str__(self) -> str:
        return f"In row {self.index + 1} (index {self.index}), {self.problem}"


def as_modes(labels: Any, failed: Flags) -> pd.Categorical:
    """The labels of the rows that failed."""
    cells = labels if isinstance(labels, pd.Categorical) else np.asarray(labels, dtype=object)
    if cells.shape != failed.shape:
        raise DataError(f"There are {len(failed)} rows, so mode must be a list of as many labels.")
    codes, levels = pd.factorize(cells)
    names = np.array([*(label(level).strip() or None for level in levels), None], object)[codes]
    return pd.Categorical(pd.Series(names).where(failed))


def as_limits(values: Any, upper: Floats, entry: Floats, count: NDArray[np.int64]) -> Floats:
    """Ages that none of these rows' failures passes."""
    limits = as_column(values, "limit", len(upper))
    is_limited = (limits < np.inf) & (count > 0)
    refuse_rows(
        is_limited & np.isinf(upper),
        lambda i: (
            f"a unit is still running, though only those that failed by the limit {limits[i]:g} "
            "are in the data. If running units are recorded too, there is no limit."
        ),
    )
    refuse_rows(
        is_limited & ((upper > limits) | (limits <= entry)),
        lambda i: (
            f"the limit {limits[i]:g} is before the failure at {upper[i]:g}, or not after the "
            "entry. All are ages, counted from when the unit was new."
        ),
    )
    limits.flags.writeable = False
    return limits


def refuse_rows(faulty: Flags, problem: Callable[[int], str]) -> None:
    """At the first that is faulty."""
    (rows,) = faulty.nonzero()
    if rows.size:
        raise RowError(int(rows[0]), problem(int(rows[0])) + and_more(rows.size))


def as_covariates(covariates: Any, length: int | None = None) -> pd.DataFrame:
    """A copy of a frame or of a mapping of columns, with a row for each of the data's."""
    try:
        if not isinstance(covariates, pd.DataFrame) and hasattr(covariates, "__arrow_c_stream__"):
            covariates = from_arrow(pa.table(covariates))
        if not isinstance(covariates, pd.DataFrame):  # a Series goes by its order, not its index
            covariates = pd.DataFrame({name: _as_array(own) for name, own in covariates.items()})
    except (AttributeError, ValueError):
        raise DataError(
            "covariates is a DataFrame, or maps names to lists of one length."
        ) from None
    if length not in (None, len(covariates)):
        raise DataError(f"There are {length} rows, but {len(covariates)} rows of covariates.")
    frame: pd.DataFrame = covariates.copy()
    for place, (_, cells) in enumerate(covariates.items()):
        frame.isetitem(place, as_written(cells).array)
    return frame


def _as_array(values: Any) -> Any:
    """A mapping's column, with any categories and with every digit of its whole numbers."""
    if isinstance(values, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        return pd.Series(values).array
    if hasattr(values, "__arrow_c_stream__") or hasattr(values, "__arrow_c_array__"):
        return from_arrow(pa.table({"values": pa.chunked_array(values)}))["values"].array
    return np.asarray(values)


def as_column(values: Any, what: str, length: int | None = None) -> Floats:
    """One number for each row. Where `length` is given, a single number stands for all rows."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise DataError(f"The {what} must be a flat list of numbers.") from None
    if array.dtype.kind in "mM":
        raise DataError(
            f"The {what} holds dates or durations. Give plain numbers in one unit, such as "
            "(end - start) / pandas.Timedelta(hours=1), or pass a DataFrame to lifezoo.read."
        )
    if array.ndim > 1 or array.dtype.kind == "c" or (array.dtype == bool and what != "event"):
        raise DataError(f"The {what} must be a flat list of real numbers.")
    if length is not None and array.ndim == 1 and len(array) != length:
        raise DataError(f"There are {length} rows, but {len(array)} values of the {what}.")
    cells = np.atleast_1d(array) if length is None else np.broadcast_to(array, length)
    if cells.dtype.kind in "biuf":
        numbers = cells.astype(np.float64)
    else:
        numbers = pd.to_numeric(pd.Series(cells, dtype=object), errors="coerce").to_numpy(float)
        refuse_rows(
            np.isnan(numbers) & ~pd.isna(cells),
            lambda i: f"the {what} is {quoted(cells[i])}, which is not a number.",
        )
    missing = np.isnan(numbers) | np.ma.getmask(values if np.ma.isMaskedArray(values) else 0)
    refuse_rows(missing, lambda i: f"the {what} is missing (NaN).")
    return numbers


def as_times(values: Any, what: str, length: int | None = None) -> Floats:
    """Finite, and not negative."""
    times = as_column(values, what, length)
    refuse_rows(times < 0, lambda i: f"the {what} is negative ({times[i]:g}).")
    refuse_rows(
        np.isinf(times),
        lambda i: (
            f"the {what} is infinite. For a unit that never failed, give the time at which "
            "it was last seen, as a suspension."
        ),
    )
    return times


def as_counts(values: Any, what: str, length: int) -> NDArray[np.int64]:
    """Whole, and not negative."""
    counts = as_column(values, what, length)
    refuse_rows(
        (counts < 0) | (counts != np.floor(counts)),
        lambda i: f"the {what} is {counts[i]:g}, which is not a whole number of zero or more.",
    )
    if counts.sum() > MOST_UNITS:
        raise DataError(
            f"The counts add up to {counts.sum():g}. The limit is {MOST_UNITS:g} units."
        )
    return counts.astype(np.int64)
