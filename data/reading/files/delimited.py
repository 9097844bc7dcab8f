"""From delimited text to a grid of cells."""

import csv
import io
import re
from collections.abc import Iterator

import numpy as np

from lifezoo.common.errors import DataError
from lifezoo.common.wording import option
from lifezoo.data import limits
from lifezoo.data.reading.cells.texts import Texts
from lifezoo.data.reading.files.decoding import Decoded, name_the_encoding
from lifezoo.data.reading.files.delimiters import ALIGNED, by_position, choose_delimiter
from lifezoo.data.reading.files.grid import Batch, Grid, Record, batched

_SAMPLE = 100_000
_BLOCK = 2**20
# In Shift-JIS, GBK and Big5, the second byte of a character can be a bar. It is never a comma,
# a semicolon, a quotation mark or white space.
_DOUBTFUL_BAR = rb"[\x80-\xff]\|"
_BRACKETED_LIST = re.compile(rb"\s*+(?:c?\(|\[|\{)([-+<>.,;\deE\s]*+)[)\]}]\s*+")


def text_grid(text: Decoded, decimal: str | None, layout: str | None) -> Grid:
    """The text's cells, in rows that are numbered as an editor numbers its lines."""
    utf8 = _unwrapped(text.utf8)
    utf8 = utf8 if layout in ("list", "column") else by_position(utf8)
    lines = utf8.count(b"\n")
    limits.check(lines, limits.MOST_ROWS, "rows")
    if declared := re.match(rb'(?i)"?sep=([\t -!#-~])"?(?=\n)', utf8):
        utf8, delimiter = utf8[declared.end() :], declared[1].decode()
    else:
        sample = utf8[:_SAMPLE]
        if len(utf8) > _SAMPLE:  # a line that is cut short would look ragged
            sample = sample.rpartition(b"\n")[0] or sample
        if text.assumed:
            sample = re.sub(rb"(?<=[\x80-\xff])\|(?![\d ])", b"", sample)
        delimiter = choose_delimiter(sample.decode(errors="ignore"), decimal, layout)
    if text.assumed and delimiter == "|" and re.search(_DOUBTFUL_BAR, utf8):
        raise DataError(
            "The file is not Unicode, and some of its bars could be parts of characters. "
            + name_the_encoding()
        )
    if is_aligned := delimiter == ALIGNED:
        utf8, delimiter = re.sub(rb"  +", b"\t", re.sub(rb"(?m)^ +", b"", utf8)), "\t"
    if delimiter == " ":
        utf8 = _with_parts_joined(utf8)
    else:
        limits.check(lines + utf8.count(delimiter.encode()), limits.MOST_CELLS, "cells")
    grid = Grid.of(_batches(utf8, delimiter))
    grid.delimiter, grid.is_aligned = delimiter, is_aligned
    if text.assumed:
        grid.notes.append(
            "The file is not Unicode: its labels were read as Windows-1252. If they look wrong, "
            f"set {option('encoding')}."
        )
    return grid


def _unwrapped(utf8: bytes) -> bytes:
    """Without the code fence or the brackets that were copied with it. No line moves."""
    if fence := re.match(rb"(\s*+)```\w*+", utf8):
        utf8 = fence[1] + utf8[fence.end() :].rstrip().removesuffix(b"```")
    if listed := _BRACKETED_LIST.fullmatch(utf8):
        return b"\n" * utf8.count(b"\n", 0, listed.start(1)) + listed[1]
    return utf8


def _with_parts_joined(utf8: bytes) -> bytes:
    """Among spaces, "Time (h)" is still one name, and "20 +" and "> 20" one time each."""
    head = re.sub(rb"(?<=[A-Za-z]) (?=[(\[])", "\u00a0".encode(), utf8[:_SAMPLE])
    return re.sub(rb" (?:(?=\+(?![\d.]))|(?<=[<>] ))", b"", head + utf8[_SAMPLE:])


def _batches(utf8: bytes, delimiter: str) -> Iterator[Batch]:
    """Quoted cells and runs of spaces need the csv module. Below the last, splitting is faster."""
    last = len(utf8) if delimiter == " " else utf8.rfind(b'"')
    start = 0 if last < 0 else _end_of_line(utf8, last)
    yield from batched(_records(utf8[:start], delimiter))
    number = utf8.count(b"\n", 0, start) + 1
    while start < len(utf8):
        end = _end_of_line(utf8, start + _BLOCK)
        cells, ends = Texts.split(utf8[start:end].removesuffix(b"\n"), delimiter)
        if (long := cells.longer_than(limits.LONGEST_CELL)).any():
            raise _too_long(number + int(np.searchsorted(ends, long.argmax(), side="right")))
        yield Batch(number + np.arange(len(ends)), ends, cells)
        start, number = end, number + len(ends)


def _end_of_line(utf8: bytes, position: int) -> int:
    return utf8.find(b"\n", position) + 1 or len(utf8)


def _records(utf8: bytes, delimiter: str) -> Iterator[Record]:
    lines = io.TextIOWrapper(io.BytesIO(utf8), encoding="utf-8", newline="\n")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    number = 1
    try:
        for record in reader:
            yield number, record
            number = reader.line_num + 1
    except csv.Error as error:
        if "field limit" in str(error):
            raise _too_long(number) from None
        raise DataError(
            f"Row {number} has an unmatched quotation mark, or text after a closing one."
        ) from None


def _too_long(row: int) -> DataError:
    return DataError(
        f"Row {row} has a cell of more than {limits.LONGEST_CELL:,} characters, which is the "
        "limit. Is a quotation mark unmatched?"
    )
