"""The sheets of an .xls workbook, by xlrd, and of an .ods file, by calamine.

calamine reads .xls too, but would give an error in a cell as a blank, which may mean still running.
"""

import io
import re
import zipfile
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import Any

import xlrd
from python_calamine import CalamineWorkbook, SheetVisibleEnum

from lifezoo.common.errors import DataError, LifezooWarning
from lifezoo.data import limits
from lifezoo.data.reading.cells.table import NO_VALUE
from lifezoo.data.reading.files.grid import Record
from lifezoo.data.reading.files.sheets import Sheet

_CELL = re.compile(rb"<table:table-cell [^<>]*(?:table:formula|rows-spanned)=[^<>]*>")


@dataclass
class _OldSheet(Sheet):
    sheet: Any

    def records(self) -> Generator[Record]:
        sheet = self.sheet
        for index in range(sheet.nrows):
            yield index + 1, [self._value(cell) for cell in sheet.row(index)]
        self.merged = [(c + 1, r + 1, right, end) for r, end, c, right in sheet.merged_cells]
        self.note_hidden(
            [index + 1 for index, row in sorted(sheet.rowinfo_map.items()) if row.hidden],
            [xlrd.colname(i) for i, column in sorted(sheet.colinfo_map.items()) if column.hidden],
        )

    def _value(self, cell: Any) -> object:
        book = self.sheet.book
        if cell.ctype == xlrd.XL_CELL_DATE:
            style = book.format_map[book.xf_list[cell.xf_index].format_key].format_str.lower()
            if not re.search("[dy]", re.sub(r"\[.*?\]", "", style)) and ":" in style:
                return f"PT{round(cell.value * 86_400, 3)}S"
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else _whole(cell.value)


def xls_sheets(content: bytes, name: str) -> Sequence[Sheet]:
    """The format holds no more than 65,536 rows of 256 cells."""
    if "EncryptedPackage".encode("utf-16-le") in content:
        raise DataError(f"{name} is a workbook with a password. Save it with none, or as CSV.")
    options: dict[str, Any] = {"formatting_info": True, "ragged_rows": True}
    try:
        book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), **options)
    except Exception:  # damage comes out as any exception
        raise DataError(
            f"{name} is a damaged .xls workbook, or one with a password, or another kind of "
            "document. Save it as .xlsx with no password, or as CSV."
        ) from None
    return [_OldSheet(sheet.name, bool(sheet.visibility), sheet) for sheet in book.sheets()]


@dataclass
class _OpenSheet(Sheet):
    book: CalamineWorkbook

    def records(self) -> Generator[Record]:
        sheet = self.book.get_sheet_by_name(self.title)
        if sheet.end is not None:
            limits.check((sheet.end[0] + 1) * (sheet.end[1] + 1), limits.MOST_CELLS // 5, "cells")
            for number, row in enumerate(sheet.to_python(skip_empty_area=False), start=1):
                yield number, [*map(_whole, row)]


def ods_sheets(content: bytes) -> Sequence[Sheet]:
    """calamine gets a copy in which the formulas' faults are text."""
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as given, zipfile.ZipFile(copy, "w") as mended:
        for part in ("mimetype", "META-INF/manifest.xml"):
            mended.writestr(part, given.read(part))
        mended.writestr("content.xml", _CELL.sub(_shown, given.read("content.xml")))
    copy.seek(0)
    book = CalamineWorkbook.from_filelike(copy)
    each = book.sheets_metadata
    return [_OpenSheet(s.name, s.visible != SheetVisibleEnum.Visible, book) for s in each]


def _shown(found: re.Match[bytes]) -> bytes:
    cell, text = found[0], b'<table:table-cell office:value-type="string" office:string-value="%s" '
    end = b"/>" if cell.endswith(b"/>") else b">"
    end = b"".join(re.findall(rb'table:number-columns-repeated="\d+"', cell)) + end
    if re.search(rb'rows-spanned="(?!1")', cell) and re.search(rb'type="(float|date)"', cell):
        message = "Some merged cells span several rows. Only the first of those has their value."
        LifezooWarning("doubtful_value", message).emit()
    if b'value-type="error"' in cell:
        return text % b"#ERROR!" + end
    # A result that is the empty string has no type, but has a paragraph.
    return text % NO_VALUE.encode() + end if cell.endswith(b"/>") and _is_bare(cell) else cell


def _is_bare(cell: bytes) -> bool:
    return b"table:formula" in cell and b"value-type" not in cell


def _whole(value: object) -> object:
    """These formats store 3 as 3.0, which would be no position in a header."""
    return int(value) if isinstance(value, float) and value.is_integer() else value
