"""The sheets of an .xlsx or .xlsm workbook.

openpyxl's parser is used below its read-only sheets. They trust the dimensions that a file
declares, drop rows that are out of order, and hide both hidden rows and uncalculated formulas.
calamine shows neither of those, and reads an error as a blank.
"""

import io
import re
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import Any

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.stylesheet import apply_stylesheet
from openpyxl.utils import get_column_letter
from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser

from lifezoo.data.reading.cells.table import NO_VALUE
from lifezoo.data.reading.files.grid import Grid, Record
from lifezoo.data.reading.files.sheets import Sheet

_LAST_ROW, _LAST_COLUMN = 2**20, 2**14
_TRUE = ("1", "true")
_RECALCULATES = re.compile(rb'fullCalcOnLoad="(1|true)"')
_SUMMARY = re.compile(
    r"\b(?:SUM|AVERAGE|MEDIAN|MIN|MAX|COUNT|STDEV|VAR|SUBTOTAL|AGGREGATE|GEOMEAN|PERCENTILE|"
    r"QUARTILE)[A-Z.]{0,8}\((?:\d+, ?){0,2}(?:\$?([A-Z]{1,3})\$?\d+:\$?\1\$?\d+|(\w*\[[^@\[\]]+\]))"
)


class _Parser(WorkSheetParser):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.totals: list[tuple[int, int, str]] = []
        self.distrusts_zeros = False
        self.results: set[bool] = set()
        """For the formulas so far, whether the saved value was zero."""
        self._shared: dict[str, str] = {}

    def parse_cell(self, element: Any) -> Any:
        cell = super().parse_cell(element)
        if (formula := element.find(FORMULA_TAG)) is None:
            return cell
        # A formula whose result is the empty string has that type, and is rightly blank.
        self.results.add(element.findtext(VALUE_TAG) == "0" and element.get("t") != "b")
        if self.distrusts_zeros or (cell["value"] is None and element.get("t") != "str"):
            cell["value"] = NO_VALUE
        if summary := self._summary(formula, cell["column"]):
            self.totals.append((cell["row"], cell["column"] - 1, summary))
        return cell

    def _summary(self, formula: Any, column: int) -> str | None:
        """The formula, if it sums up a range of its own column."""
        text, shared = (formula.text or "")[:200], formula.get("si")
        if not text:  # one that was dragged along a row is stored once
            return self._shared.get(shared)
        # A table's row of totals names its column, as in SUBTOTAL(109,Pumps[Hours]).
        own = any(
            letter == get_column_letter(column) or (named and text.startswith("SUBTOTAL("))
            for letter, named in _SUMMARY.findall(text)
        )
        if own and shared is not None:
            self._shared[shared] = text
        return text if own else None


@dataclass
class _Sheet(Sheet):
    reader: Any
    path: str | None
    """Where its cells are in the archive. A chart has none."""
    has_only_zeros: bool = False
    is_uncalculated: bool = False

    def records(self) -> Generator[Record]:
        if self.path is None:
            return
        book, hidden, previous = self.reader.wb, [], 0
        with self.reader.archive.open(self.path) as part:
            parser: Any = _Parser(
                part,
                self.reader.shared_strings,
                data_only=True,
                epoch=book.epoch,
                date_formats=book._date_formats,
                timedelta_formats=book._timedelta_formats,
            )
            parser.distrusts_zeros = self.is_uncalculated
            for number, cells in parser.parse():
                style = parser.row_dimensions.pop(str(number), {})
                values = {c["column"]: c["value"] for c in cells if c["value"] is not None}
                if not values:
                    continue
                if not previous < number <= _LAST_ROW or max(values) > _LAST_COLUMN:
                    raise ValueError("a row is out of order, or a cell is outside any sheet")
                if style.get("hidden") in _TRUE:
                    hidden.append(number)
                record, previous = [""] * max(values), number
                for column, value in values.items():
                    record[column - 1] = value
                yield number, record
        styles, self.totals = parser.column_dimensions, parser.totals
        self.note_hidden(
            hidden, [letter for letter in styles if styles[letter].get("hidden") in _TRUE]
        )
        self.has_only_zeros = parser.results == {True}
        if parser.merged_cells:
            self.merged = [cells.bounds for cells in parser.merged_cells.mergeCell]

    def grid(self) -> Grid:
        """A writer that calculates nothing stores zeros, and asks for a calculation on loading."""
        grid = super().grid()
        if self.has_only_zeros and _RECALCULATES.search(
            self.reader.archive.read(self.reader.parser.workbook_part_name)
        ):
            self.is_uncalculated = True
            return super().grid()
        return grid


def xlsx_sheets(content: bytes) -> Sequence[Sheet]:
    """No cell is read yet."""
    reader: Any = ExcelReader(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    reader.read_manifest()
    reader.read_strings()
    reader.read_workbook()
    apply_stylesheet(reader.archive, reader.wb)
    sheets = [
        _Sheet(s.name, s.state != "visible", reader, None if "chart" in link.Type else link.target)
        for s, link in reader.parser.find_sheets()
    ]
    # Sheets that shared one part would have it unpacked once for each.
    paths = [sheet.path for sheet in sheets if sheet.path]
    if not sheets or len({*paths}) < len(paths):
        raise ValueError("the list of sheets is not valid")
    return sheets
