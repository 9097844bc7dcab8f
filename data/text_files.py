"""From a delimited text file to a table of cells."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import pairwise
from pathlib import Path

import pandas as pd

from lifezoo.data.errors import DataError
from lifezoo.data.headers import role_of
from lifezoo.data.table import MISSING, Table

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NUMBER_LIKE = re.compile(r"[<>]?\s*[-+−]?[.,]?\d[\d.,\s'’]*([eE][-+]?\d+)?\s*\+?")
_QUOTED = re.compile(r'"[^"]*"')

type Row = tuple[int, list[str]]


def read_table(path: Path, decimal: str | None) -> Table:
    """The file's cells as text, indexed by their row numbers in the file."""
    notes: list[str] = []
    text = _decode(path, notes)
    rows, delimiter = _split(text, decimal)
    if not rows:
        raise DataError(f"{path.name} is empty: there is nothing to fit.")
    start = next((i for i, (_, cells) in enumerate(rows) if _holds_data(cells)), len(rows))
    header = _header_position(rows[:start], len(rows[start][1]) if start < len(rows) else 1)
    if header is None:
        if start:
            raise DataError(f"Row {rows[0][0]} is neither a header nor data: {rows[0][1]!r}.")
        names = [f"column {i + 1}" for i in range(max(len(cells) for _, cells in rows))]
    else:
        notes += [f"Skipped row {n}, above the header: {' '.join(c)!r}." for n, c in rows[:header]]
        names, rows = rows[header][1], rows[header + 1 :]
    blank = [before + 1 for (before, _), (after, _) in pairwise(rows) if after > before + 1]
    if blank and len(names) == 1:  # with one column, a blank row may be a value that was lost
        notes.append(f"Skipped blank rows among the data, the first at row {blank[0]}.")
    for number, cells in rows:
        if len(cells) > len(names):
            raise DataError(
                f"Row {number} has {len(cells)} cells, but the header has {len(names)}. If the "
                "numbers have decimal commas, separate columns with semicolons, or set decimal."
            )
    cells_by_row = pd.DataFrame(
        [cells + [""] * (len(names) - len(cells)) for _, cells in rows],
        index=[number for number, _ in rows],
        columns=range(len(names)),
        dtype=object,
    )
    return Table(cells_by_row, names, decimal, notes, delimiter)


def _decode(path: Path, notes: list[str]) -> str:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}.") from None
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise DataError(f"{path.name} is a workbook or an archive. Save the sheet as CSV.")
    encoding = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in raw[:64]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        # Digits and signs are the same in every legacy code page, so only labels can suffer.
        text = raw.decode("cp1252", errors="replace")
        notes.append("The file is not Unicode: its labels were read as Windows-1252.")
    if re.search(r"[\x00-\x08\x0e-\x19]", text):
        raise DataError(f"{path.name} is not a text file. Save it as CSV.")
    return text.rstrip("\x1a")


def _split(text: str, decimal: str | None) -> tuple[list[Row], str]:
    """The rows that are not blank, without their trailing empty cells, and the delimiter."""
    declared = re.match(r'"?sep=(.)"?[\r\n]', text, flags=re.IGNORECASE)
    delimiter = declared[1] if declared else _delimiter(text, decimal)
    reader = csv.reader(
        io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    rows = []
    try:
        for record in reader:
            cells = [cell.strip().strip("\ufeff\u200b") for cell in record]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not (declared and reader.line_num == 1):
                rows.append((reader.line_num, cells))
    except csv.Error as error:
        raise DataError(
            f"Row {reader.line_num} has an unmatched quotation mark ({error})."
        ) from None
    return rows, delimiter


def _delimiter(text: str, decimal: str | None) -> str:
    lines = [line.strip(" ") for line in _QUOTED.sub("q", text[:100_000]).splitlines()]
    lines = [line for line in lines if line]
    data = [line for line in lines if re.search(r"\d", line)] or lines
    for mark in "\t;|,":
        if 2 * sum(mark in line for line in data) > len(data):
            # One name above numbers that all hold a comma: the commas are within the numbers.
            words = [line for line in lines if re.search(r"[^\W\deE]", line)]
            one_column = bool(words) and not any("," in line for line in words)
            return "\t" if mark == "," and (decimal == "," or one_column) else mark
    widths = Counter(len(line.split()) for line in lines)
    spaced = len(widths) == 1 and 1 not in widths and not any(re.search(r"\d \+", s) for s in data)
    if spaced:
        return " "
    return "," if lines and "," in lines[0] and role_of(lines[0].split(",")[0]) else "\t"


def _holds_data(cells: list[str]) -> bool:
    return any(_NUMBER_LIKE.fullmatch(cell) for cell in cells)


def _header_position(leading: list[Row], width: int) -> int | None:
    """Which of the rows above the first number names the columns. Rows above it are titles."""
    candidates = [
        i
        for i, (_, cells) in enumerate(leading)
        if len(cells) >= width
        and not (len(cells) == 1 and (cells[0][0].isdigit() or cells[0].lower() in MISSING))
    ]
    scores = {i: sum(role_of(cell) is not None for cell in leading[i][1]) for i in candidates}
    # A title as wide as the table occurs only above a single column, and may name a time too.
    order = candidates[::-1] if width == 1 and any(scores.values()) else candidates
    return max(order, key=scores.__getitem__, default=None)
