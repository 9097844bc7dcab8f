"""From one sheet of an .xlsx or .xlsm workbook to a grid of cells.

openpyxl's parser is used below its read-only sheets. They trust the dimensions that a file
declares, drop rows that are out of order, and hide both hidden rows and uncalculated formulas.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass, field
from enum import IntEnum
from itertools import islice
from typing import Any

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.stylesheet import apply_stylesheet
from openpyxl.utils import get_column_letter
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from lifezoo.common.errors import FILTERS_LOCK, DataError
from lifezoo.common.wording import and_more, listed, option, quoted
from lifezoo.data import limits
from lifezoo.data.reading.cells.contents import is_value
from lifezoo.data.reading.cells.table import NO_VALUE, find_named
from lifezoo.data.reading.files.grid import Grid, Record, batched
from lifezoo.data.reading.files.layout import HEAD

_INDEX_PART = re.compile(r"(styles|workbook|\[Content_Types\])\.xml$|\.rels$")
_OTHER_KINDS = {"content.xml": "an OpenDocument file", "xl/workbook.bin": "a binary .xlsb workbook"}
_LAST_ROW, _LAST_COLUMN = 2**20, 2**14
_TRUE = ("1", "true")
_SUMMARY = re.compile(
    r"\b(?:SUM|AVERAGE|MEDIAN|MIN|MAX|COUNT|STDEV|VAR|SUBTOTAL|AGGREGATE|GEOMEAN|PERCENTILE|"
    r"QUARTILE)[A-Z.]{0,8}\((?:\d+, ?){0,2}(?:\$?([A-Z]{1,3})\$?\d+:\$?\1\$?\d+|(\w*\[[^@\[\]]+\]))"
)


def workbook_grid(content: bytes, name: str, sheet: str | int | None) -> Grid:
    """The cells of the chosen sheet, or of the only one that holds any."""
    try:
        with FILTERS_LOCK, warnings.catch_warnings():
            # openpyxl warns of features that it would lose in saving, which is never done here.
            warnings.filterwarnings("ignore", module="openpyxl")
            _check_archive(content, name)
            sheets = _sheets(content)
            notes: list[str] = []
            chosen = _only(sheets, name, notes) if sheet is None else _named(sheets, sheet)
            grid = chosen.grid()
    except (DataError, MemoryError):
        raise
    except Exception as error:  # damage comes out of zipfile, zlib and openpyxl as any exception
        raise DataError(
            f"{name} is a damaged or incomplete workbook, or another kind of archive. Save it "
            "again as .xlsx, or as CSV."
        ) from error
    if sheet is not None and len(grid.numbers) == 0:
        raise DataError(f"Sheet {quoted(chosen.title)} is empty: there is nothing to fit.")
    grid.notes[:0] = [f"Read the {'hidden ' * chosen.hidden}sheet {quoted(chosen.title)}.", *notes]
    return grid


def _check_archive(content: bytes, name: str) -> None:
    """Refuse by the sizes that the archive declares. zipfile unpacks no more than those."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()
    size = sum(part.file_size for part in parts)
    limits.check(size, limits.MOST_UNPACKED_BYTES, "bytes in the unpacked workbook")
    for part in parts:
        if kind := _OTHER_KINDS.get(part.filename):
            raise DataError(f"{name} is {kind}. Save it as .xlsx, or as CSV.")
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise zipfile.BadZipFile("packed by a method that unpacks without a bound")
        if _INDEX_PART.search(part.filename) and part.file_size > limits.MOST_INDEX_BYTES:
            raise DataError(
                f"The part {quoted(part.filename)} of {name} unpacks to more than "
                f"{limits.MOST_INDEX_BYTES:,} bytes, which is the limit. Save the sheet as CSV."
            )


class _Content(IntEnum):
    NOTHING = 0
    WORDS = 1
    NUMBERS = 2


class _Parser(WorkSheetParser):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.totals: list[tuple[int, int, str]] = []
        self._shared: dict[str, str] = {}

    def parse_cell(self, element: Any) -> Any:
        cell = super().parse_cell(element)
        if (formula := element.find(FORMULA_TAG)) is None:
            return cell
        # A formula whose result is the empty string has that type, and is rightly blank.
        if cell["value"] is None and element.get("t") != "str":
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
class _Sheet:
    reader: Any
    title: str
    hidden: bool
    path: str | None
    """Where its cells are in the archive. A chart has none."""
    notes: list[str] = field(default_factory=list)
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)
    totals: list[tuple[int, int, str]] = field(default_factory=list)

    def content(self) -> _Content:
        """What the top of the sheet holds, where any table must begin."""
        with closing(self._records()) as records:
            cells = Grid.of(batched(islice(records, HEAD), typed=True)).cells
        if is_value(cells).any():
            return _Content.NUMBERS
        return _Content.NOTHING if cells.blank.all() else _Content.WORDS

    def grid(self) -> Grid:
        grid = Grid.of(batched(self._records(), typed=True))
        grid.notes, grid.merged, grid.totals = self.notes, self.merged, self.totals
        return grid

    def _records(self) -> Generator[Record]:
        if self.path is None:
            return
        book, hidden, previous, length = self.reader.wb, [], 0, 0
        with self.reader.archive.open(self.path) as part:
            parser: Any = _Parser(
                part,
                self.reader.shared_strings,
                data_only=True,
                epoch=book.epoch,
                date_formats=book._date_formats,
                timedelta_formats=book._timedelta_formats,
            )
            for number, cells in parser.parse():
                style = parser.row_dimensions.pop(str(number), {})
                values = {c["column"]: c["value"] for c in cells if c["value"] is not None}
                if not values:
                    continue
                if not previous < number <= _LAST_ROW or max(values) > _LAST_COLUMN:
                    raise ValueError("a row is out of order, or a cell is outside any sheet")
                # A workbook stores a text once, however many cells show it.
                length += sum(len(value) for value in values.values() if isinstance(value, str))
                limits.check(length, limits.MOST_UNPACKED_BYTES, "characters in the sheet")
                if style.get("hidden") in _TRUE:
                    hidden.append(number)
                record, previous = [""] * max(values), number
                for column, value in values.items():
                    record[column - 1] = value
                yield number, record
        self._describe(parser, hidden)

    def _describe(self, parser: Any, hidden_rows: list[int]) -> None:
        self.notes, self.totals = [], parser.totals
        if hidden_rows:
            self.notes.append(
                f"Row {hidden_rows[0]} is hidden or filtered out, and was read like the others."
                + and_more(len(hidden_rows))
            )
        styles = parser.column_dimensions
        if columns := [letter for letter in styles if styles[letter].get("hidden") in _TRUE]:
            self.notes.append(f"Hidden columns, from {listed(columns)}, were read like the others.")
        if parser.merged_cells:
            self.merged = [cells.bounds for cells in parser.merged_cells.mergeCell]


def _sheets(content: bytes) -> list[_Sheet]:
    reader: Any = ExcelReader(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    reader.read_manifest()
    reader.read_strings()
    reader.read_workbook()
    apply_stylesheet(reader.archive, reader.wb)
    sheets = [
        _Sheet(reader, s.name, s.state != "visible", None if "chart" in link.Type else link.target)
        for s, link in reader.parser.find_sheets()
    ]
    # Sheets that shared one part would have it unpacked once for each.
    paths = [sheet.path for sheet in sheets if sheet.path]
    if not sheets or len({*paths}) < len(paths):
        raise ValueError("the list of sheets is not valid")
    return sheets


def _named(sheets: list[_Sheet], wanted: str | int) -> _Sheet:
    # An integer is a position, even where a sheet is called "2".
    titles = {i: "" if isinstance(wanted, int) else s.title for i, s in enumerate(sheets)}
    if found := find_named(wanted, titles):
        return sheets[found[0]]
    raise DataError(
        f"No sheet is called {quoted(wanted)}. Give {option('sheet')} one of "
        f"{listed(sheet.title for sheet in sheets)}, or a position counted from 1."
    )


def _only(sheets: list[_Sheet], name: str, notes: list[str]) -> _Sheet:
    """The one sheet that could hold data. Hidden sheets, and sheets of words alone, give way."""
    if len(sheets) == 1:
        return sheets[0]
    filled = [(sheet, content) for sheet in sheets if (content := sheet.content())]
    if not filled:
        return sheets[0]
    best = max((content, not sheet.hidden) for sheet, content in filled)
    chosen, *rivals = (sheet for sheet, content in filled if (content, not sheet.hidden) == best)
    if rivals:
        raise DataError(
            f"{name} has several sheets with cells: {listed(sheet.title for sheet, _ in filled)}. "
            f"Choose one with {option('sheet')}."
        )
    if others := [sheet.title for sheet, _ in filled if sheet is not chosen]:
        notes.append(f"Sheets that are hidden or hold no numbers were not read: {listed(others)}.")
    return chosen
