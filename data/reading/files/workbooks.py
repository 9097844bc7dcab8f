"""From one sheet of a workbook, of any kind, to a grid of cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Sequence

from lifezoo.common.errors import FILTERS_LOCK, DataError
from lifezoo.common.wording import listed, option, quoted
from lifezoo.data import limits
from lifezoo.data.reading.cells.table import find_named
from lifezoo.data.reading.files.grid import Grid
from lifezoo.data.reading.files.sheets import Sheet
from lifezoo.data.reading.files.sources import OLD_WORKBOOK
from lifezoo.data.reading.files.xls_and_ods import ods_sheets, xls_sheets
from lifezoo.data.reading.files.xlsx import xlsx_sheets

_INDEX_PART = re.compile(r"(styles|workbook|\[Content_Types\])\.xml$|\.rels$")


def workbook_grid(content: bytes, name: str, sheet: str | int | None) -> Grid:
    """The cells of the chosen sheet, or of the only one that holds any."""
    try:
        with FILTERS_LOCK, warnings.catch_warnings():
            # openpyxl warns of features that it would lose in saving, which is never done here.
            warnings.filterwarnings("ignore", module="openpyxl")
            if content.startswith(OLD_WORKBOOK):
                sheets = xls_sheets(content, name)
            else:
                is_open = "content.xml" in _checked_parts(content, name)
                sheets = ods_sheets(content) if is_open else xlsx_sheets(content)
            notes: list[str] = []
            chosen = _only(sheets, name, notes) if sheet is None else _named(sheets, sheet)
            grid = chosen.grid()
    except (DataError, MemoryError):
        raise
    except Exception as error:  # damage comes out of zipfile and the readers as any exception
        raise DataError(
            f"{name} is a damaged or incomplete workbook, or another kind of archive. Save it "
            "again as .xlsx, or as CSV."
        ) from error
    if sheet is not None and len(grid.numbers) == 0:
        raise DataError(f"Sheet {quoted(chosen.title)} is empty: there is nothing to fit.")
    grid.notes[:0] = [f"Read the {'hidden ' * chosen.hidden}sheet {quoted(chosen.title)}.", *notes]
    return grid


def _checked_parts(content: bytes, name: str) -> list[str]:
    """Refuse by the sizes that the archive declares. zipfile unpacks no more than those."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()
    size = sum(part.file_size for part in parts)
    limits.check(size, limits.MOST_UNPACKED_BYTES, "bytes in the unpacked workbook")
    for part in parts:
        if part.filename == "xl/workbook.bin":
            raise DataError(f"{name} is a binary .xlsb workbook. Save it as .xlsx, or as CSV.")
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise zipfile.BadZipFile("packed by a method that unpacks without a bound")
        if _INDEX_PART.search(part.filename) and part.file_size > limits.MOST_INDEX_BYTES:
            raise DataError(
                f"The part {quoted(part.filename)} of {name} unpacks to more than "
                f"{limits.MOST_INDEX_BYTES:,} bytes, which is the limit. Save the sheet as CSV."
            )
    return [part.filename for part in parts]


def _named(sheets: Sequence[Sheet], wanted: str | int) -> Sheet:
    # An integer is a position, even where a sheet is called "2".
    titles = {i: "" if isinstance(wanted, int) else s.title for i, s in enumerate(sheets)}
    if found := find_named(wanted, titles):
        return sheets[found[0]]
    raise DataError(
        f"No sheet is called {quoted(wanted)}. Give {option('sheet')} one of "
        f"{listed(sheet.title for sheet in sheets)}, or a position counted from 1."
    )


def _only(sheets: Sequence[Sheet], name: str, notes: list[str]) -> Sheet:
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
