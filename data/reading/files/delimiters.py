"""Telling what separates the cells, where commas and spaces may also stand within numbers."""

import re

import numpy as np

from lifezoo.common.errors import DataError
from lifezoo.common.wording import option, quoted
from lifezoo.data.reading.cells.headers import role_of
from lifezoo.data.reading.cells.numerals import grouped
from lifezoo.data.reading.cells.units import unit_called, unit_in

_WHOLE_LINES = "\t"
"""A delimiter that the lines do not hold, and which so leaves each as one cell."""

ALIGNED = "  "
"""Runs of spaces, where a cell may hold a single one."""

_MOST_ALIGNED = 2**22
"""The bytes of a file whose cells are told by their positions."""

_QUOTED = re.compile(r'(?:"[^"]*")+')
_BARE = re.compile(r"(?=.*\d)[-+−<>=.,\deE '’\u00a0\u2009\u202f]+")
_ONE_NUMBER = re.compile(rf"[<>]?=?({grouped('.')}|{grouped(',')}|-?\d*[.,]?\d*([eE].?\d+)?)\+?")


def choose_delimiter(sample: str, decimal: str | None, layout: str | None) -> str:
    """The delimiter that the start of a file shows."""
    sample = re.sub(r'(?m)^""$', "", sample)  # an empty cell that is a whole row
    lines = [line.strip(" ") for line in _QUOTED.sub('"q"', sample).split("\n")]
    lines = [line for line in lines if line]
    data = [line for line in lines if re.search(r"\d", line)] or lines
    if layout == "column":
        return _WHOLE_LINES
    commonest = max("\t;|", key=lambda mark: sum(mark in line for line in lines))
    if 2 * sum(commonest in line for line in data) > len(data):
        return commonest
    for mark in "\t;|":  # where most rows have one cell, only the first few may show it
        if any(_is_divided(line, mark) for line in lines[:5]):
            return mark
    if after_quotes := next(filter(None, (re.match('"q"([\t;|,])', s) for s in lines)), None):
        return after_quotes[1]
    if "  " in sample and not _is_spaced(lines) and _is_aligned(lines):
        return ALIGNED
    first = next((i for i, line in enumerate(lines) if _BARE.fullmatch(line)), len(lines))
    lead, numbers = lines[:first], lines[first:]
    headed = any("," in line and (line is lead[-1] or _names_columns(line)) for line in lead)
    if numbers and all(map(_BARE.fullmatch, numbers)):
        if not headed:
            return _among_numbers(numbers, lead, decimal, layout)
        if _is_one_name(lead[-1], numbers, decimal):
            return _WHOLE_LINES
    if 2 * sum("," in line for line in data) > len(data):
        # One name above numbers that all hold a comma: the commas are within the numbers.
        words = [line for line in lines if re.search(r"[^\W\deE]", line)]
        one_column = bool(words) and not any("," in line for line in words)
        if one_column or (decimal == "," and not any(map(_names_columns, lead[:5]))):
            return " " if _is_spaced(lines) else _WHOLE_LINES
        return " " if not any("," in line for line in lines[:1]) and _is_spaced(lines) else ","
    if _is_spaced(lines):
        return " "
    return "," if any(map(_names_columns, lead[:5])) else _WHOLE_LINES


def _is_divided(line: str, mark: str) -> bool:
    """Whether a line is several names, or several numbers, with this mark between them."""
    cells = [cell for cell in line.split(mark, 50)[:50] if cell.strip()]
    return len(cells) > 1 and (all(map(role_of, cells)) or all(map(_BARE.fullmatch, cells)))


def _names_columns(line: str) -> bool:
    """Whether a line is a header with commas, and not a title."""
    names = line.split(",", 50)
    return len(names) > 1 and any(map(role_of, names))


def _is_one_name(header: str, lines: list[str], decimal: str | None) -> bool:
    """Whether a header such as "Time, h" stands above single numbers."""
    name, _, unit = header.partition(", ")
    if "," in name or not unit_called(unit) or unit_in(name) or not _are_numbers(lines):
        return False
    commas = [bool(re.search(r"\d,\d", line)) for line in lines]
    if decimal is None and all(commas):
        raise DataError(
            f"The header {quoted(header)} could name two columns, or one with decimal commas. Set "
            f"{option('decimal')} to '.' for two, or ',' for one."
        )
    return decimal == "," or not all(commas)


def _are_numbers(lines: list[str]) -> bool:
    return all(len(line) < 60 and _ONE_NUMBER.fullmatch(line) for line in lines)


def _width(line: str) -> int:
    return len(re.split(r"(?<! ) ++(?![(\[])", line))


def _is_spaced(lines: list[str]) -> bool:
    """Whether the lines from the header down have one number of words, and more than one."""
    first = next((i for i, line in enumerate(lines) if re.search(r"(^| )[<>]?\.?\d", line)), 0)
    widths = {_width(line) for line in lines[max(first - 1, 0) :]}
    spaced_otherwise = any(re.search(r"\d \+|[<>,] ", line) for line in lines[first:])
    return len(widths) == 1 and 1 not in widths and not spaced_otherwise


def _is_aligned(lines: list[str]) -> bool:
    """Whether runs of spaces part a header and most lines below it alike, and no commas do."""
    first = next((i for i, line in enumerate(lines) if re.search(r"(^|  )[<>]?\.?\d", line)), 0)
    rows = [re.split("  +", line) for line in lines[max(first - 1, 0) :]]
    if not rows or any(cell.endswith(",") for row in rows for cell in row):
        return False
    is_text = any(re.search(r"[^\W\d]", cell) for cell in rows[0])
    alike = sum(len(row) == len(rows[0]) for row in rows[1:])
    return is_text and len(rows[0]) > 1 and 2 * alike >= len(rows) and "," not in "".join(rows[0])


def by_position(utf8: bytes) -> bytes:
    """With tabs, if spaces line the cells up below a header and some are blank."""
    if len(utf8) > _MOST_ALIGNED or b"  " not in utf8 or re.search(rb'[\t;|"]|,\D|\D,', utf8):
        return utf8
    lines = utf8.decode(errors="replace").split("\n")
    filled = [i for i, line in enumerate(lines) if line.strip()]
    first = next((j for j, i in enumerate(filled) if re.search(r"(^|  ) ?[<>.]?\d", lines[i])), 0)
    rows = [lines[i] for i in filled[max(first - 1, 0) :]]
    widths = [len(re.split("  +", row.strip())) for row in rows]
    if not first or max(map(len, rows)) > 1000 or not min(widths) < widths[0] == max(widths):
        return utf8
    is_used = np.zeros(max(map(len, rows)), bool)
    for row in rows:
        is_used[: len(row)] |= np.array([*row]) != " "
    spans = [m.span() for m in re.finditer(r"x( ?x)*", "".join(np.where(is_used, "x", " ")))]
    if len(spans) != widths[0]:
        return utf8
    top = filled[first - 1]
    cut = ["\t".join(line[start:end] for start, end in spans) for line in lines[top:]]
    return "\n".join([*lines[:top], *cut]).encode()


def _among_numbers(
    lines: list[str], lead: list[str], decimal: str | None, layout: str | None
) -> str:
    """The delimiter for lines that hold only numbers, below any lines of words."""
    if lead and _is_spaced([lead[-1], *lines]):
        return " "
    lines = [re.sub(r"(?<=[<>=]) ++|(?<! ) ++(?=\+)", "", line) for line in lines]
    spaces = any(re.search(r"[\d+],? +[<>.\d]", line) for line in lines)
    inner_commas = any(re.search(r"\d,\d", line) for line in lines)
    if inner_commas and decimal == "," and not spaces:
        return _WHOLE_LINES
    if layout in (None, "table") and _one_number_each(lines, bool(lead), layout):
        return _WHOLE_LINES
    commas = any("," in line for line in lines)
    return "," if commas and not (spaces and inner_commas) else " " if spaces else _WHOLE_LINES


def _one_number_each(lines: list[str], named: bool, layout: str | None) -> bool:
    """Whether each line is one number, with nothing to suggest that it is several."""
    if not _are_numbers(lines):
        return False
    pieces = [re.split("[ ,]", line) for line in lines]
    if any(len(line) == 1 for line in pieces[:-1] or pieces):
        return True
    if layout == "table":
        return False
    if any(re.fullmatch(r"0\d\d(\.\d*)?", piece) for line in pieces for piece in line[1:]):
        return True
    # Under one name, only lines such as "100 200 300" could as well be a list.
    rest = [piece for line in pieces for piece in line][1:]
    listlike = all(re.fullmatch(r"[<>]?\d{3}(\.\d*)?\+?", piece) for piece in rest)
    return named and not listlike
