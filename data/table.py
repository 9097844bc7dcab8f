"""A table of cells, and the reading of its columns as numbers."""

import re
from typing import Any

import numpy as np
import pandas as pd

from lifezoo.data.arrays import Floats
from lifezoo.data.errors import DataError

MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-", ".", "?")

type Texts = pd.Series[str]


class Table:
    """Cells in columns that are known by position, and in rows that keep their source's numbers."""

    def __init__(
        self,
        cells: pd.DataFrame,
        names: list[str],
        decimal: str | None,
        notes: list[str],
        delimiter: str = "",
    ) -> None:
        if decimal not in (None, ".", ","):
            raise DataError(f"decimal must be '.' or ',', not {decimal!r}.")
        if len(cells) == 0:
            raise DataError("The table has no rows of data: there is nothing to fit.")
        self._cells = cells
        self._texts: dict[int, Texts] = {}
        self._decimal = decimal
        self._delimiter = delimiter
        self.names = [name or f"column {i + 1}" for i, name in enumerate(names)]
        self.notes = notes

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, decimal: str | None) -> "Table":
        """A DataFrame's cells, with its rows numbered from 1."""
        cells = frame.set_axis(range(1, len(frame) + 1)).set_axis(range(frame.shape[1]), axis=1)
        return cls(cells, [str(name) for name in frame.columns], decimal, [])

    @property
    def rows(self) -> Any:
        """The rows' numbers in the source."""
        return self._cells.index.to_numpy()

    def label(self, column: int) -> str:
        """The column's name, quoted for a message."""
        return repr(self.names[column])

    def find(self, name: str) -> int:
        """The column with this name, in any letter case, or at this position, counted from 1."""
        wanted = str(name).strip().casefold()
        found = [i for i, own in enumerate(self.names) if own.strip().casefold() == wanted]
        if not found and wanted.isdecimal() and 1 <= int(wanted) <= len(self.names):
            return int(wanted) - 1
        if len(found) != 1:
            problem = "Several columns are" if found else "No column is"
            raise DataError(
                f"{problem} called {name!r}. The columns are {', '.join(map(repr, self.names))}; "
                "a position, counted from 1, names one too."
            )
        return found[0]

    def text(self, column: int) -> Texts:
        """The column in lower case, with every missing value as the empty string."""
        if column not in self._texts:
            cells = self._cells[column]
            text = cells.astype(object).where(cells.notna(), "").astype(str).str.strip().str.lower()
            self._texts[column] = text.where(~text.isin(MISSING), "")
        return self._texts[column]

    def refuse(self, faulty: Any, column: int, problem: str) -> None:
        """Raise an error that names the first faulty cell, if there is one."""
        found = np.flatnonzero(faulty)
        if found.size:
            cell = str(self._cells[column].iloc[found[0]])[:60]
            more = f" The same holds for {found.size - 1} more." if found.size > 1 else ""
            raise DataError(
                f"In row {self.rows[found[0]]}, column {self.label(column)}, "
                f"{repr(cell) if cell else 'the empty cell'} {problem}{more}"
            )

    def is_numeric(self, column: int) -> bool:
        """Whether the source already holds the column as numbers."""
        return self._cells[column].dtype.kind in "iuf"

    def numbers(self, column: int, text: Texts | None = None, blank: float | None = None) -> Floats:
        """The column as numbers, or `text` in its place. An empty cell means `blank`, if given."""
        if self.is_numeric(column):
            values = self._cells[column].to_numpy(np.float64, na_value=np.nan)
            empty = np.isnan(values)
        else:
            text = self.text(column) if text is None else text
            empty = (text == "").to_numpy()
            values = self._parse(text, column)
            self.refuse(np.isnan(values) & ~empty, column, "is not a number.")
        if blank is None:
            self.refuse(empty, column, "is a missing value. Fill it in, or remove the row.")
            return values
        return np.where(empty, blank, values)

    def _parse(self, text: Texts, column: int) -> Floats:
        text = text.str.replace("−", "-")
        decimal = self._decimal or self._decimal_mark(text, column)
        # A thousands separator counts only between whole groups of three digits.
        separator = "[" + (".", ",")[decimal == "."] + " '’\u00a0\u202f]"
        grouped = text.str.fullmatch(rf"-?[1-9]\d{{0,2}}({separator}\d{{3}})+([{decimal}]\d*)?")
        text = text.where(~grouped, text.str.replace(separator, "", regex=True))
        if decimal == ",":
            text = text.where(~text.str.contains(".", regex=False), "?").str.replace(",", ".")
        valid = pd.to_numeric(text, errors="coerce").notna()
        # NumPy rounds every decimal correctly, which pandas does not.
        return np.array(text.where(valid, "nan").tolist(), dtype=np.float64)

    def _decimal_mark(self, text: Texts, column: int) -> str:
        """The decimal mark that the column shows, where no other reading is possible."""
        marked = text[text.str.fullmatch(r"-?[\d.,\s'’]*[.,][\d.,]*(e[-+]?\d+)?")]
        either = marked.str.fullmatch(r"-?[1-9]\d{0,2}[.,]\d{3}")
        shown = set()
        for cell in marked[~either].unique():
            marks = re.findall(r"[.,]", cell)
            repeated = marks.count(marks[-1]) > 1
            shown.add({".": ",", ",": "."}[marks[-1]] if repeated else marks[-1])
        if shown == {","}:
            self.notes.append(f"Read the commas in {self.label(column)} as decimal marks.")
            return ","
        # A point is a decimal mark, except perhaps among semicolons, whose locales group
        # thousands with it. A comma could be either, unless it is quoted among commas.
        doubtful = {",": "", ";": ",."}.get(self._delimiter, ",")
        if not shown and doubtful:
            self.refuse(
                text.str.fullmatch(rf"-?[1-9]\d{{0,2}}[{doubtful}]\d{{3}}"),
                column,
                "could have a decimal mark or a thousands separator. Set decimal (--decimal) to "
                "',' or '.'.",
            )
        return "."
