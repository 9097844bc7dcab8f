"""The columns that play no part in the lifetimes, kept as numbers or as text."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from lifezoo.common.arrays import Indices
from lifezoo.common.errors import DataError, collected_warnings
from lifezoo.data.reading.cells.numerals import NUMBER_LIKE, Numerals
from lifezoo.data.reading.cells.table import Table


def as_covariates(
    table: Table, columns: Iterable[int], rows: Indices, decimal: str | None
) -> pd.DataFrame:
    """These rows of the table, indexed by their numbers in the source."""
    columns, numerals = sorted(columns), Numerals(replace(table, notes=[]), decimal)
    frame = pd.DataFrame({c: _values(table, c, numerals) for c in columns}, range(len(table.rows)))
    frame.columns = pd.Index([table.name(column) for column in columns])
    return frame.iloc[rows].set_axis(pd.Index(table.rows[rows], name="row"))


def _values(table: Table, column: int, numerals: Numerals) -> np.ndarray | pd.Categorical:
    """A column stays text if any number in it is in doubt, or is a code such as 007."""
    if (categorical := table.columns[column].categorical) is not None:
        return categorical.take(table.rows - 1)
    text, cells = table.text(column), table.columns[column].cells
    if (text.matches(NUMBER_LIKE) | text.blank).all() and not text.matches(r"0\d+|\d{16,}").any():
        with suppress(DataError), collected_warnings() as doubts:
            numbers = numerals.read(column)
            if not doubts:
                return numbers
    # Unlike a time, a label may well be "None" or "-".
    labels = cells.to_numpy()
    labels[cells.among(["", "NA", "N/A", "#N/A", "NaN"])] = None
    return labels
