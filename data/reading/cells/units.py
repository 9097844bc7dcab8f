"""Units of life: their spellings, their lengths, and the one that a column's name gives."""

import re

from lifezoo.data.reading.cells.languages import NAMES

SECONDS = {
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3600.0,
    "days": 86_400.0,
    "weeks": 7 * 86_400.0,
    "months": 365.25 / 12 * 86_400,
    "years": 365.25 * 86_400,
}
_SPELLINGS = {
    "seconds": "s sec secs second",
    "minutes": "min mins minute",
    "hours": "h hr hrs hour",
    "days": "d day",
    "weeks": "wk wks week",
    "months": "mo mos month",
    "years": "y yr yrs year",
    "cycles": "cycle cyc",
    "revolutions": "rev revs",
    "miles": "mi mile",
    "km": "kilometres kilometers",
    "ms": "milliseconds",
    "µs": "μs microseconds",
    "kilocycles": "kcycles",
}
_UNIT = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}
_UNIT |= {word: _UNIT[english] for word, english in NAMES.items() if english in _UNIT}
UNIT = rf"(?:{'|'.join(_UNIT)})\.?"
WITH_A_UNIT = rf"[<>]? ?\.?\d[\d., ]*{UNIT} ?\+?"
"""A cell such as "100 h"."""
_MULTIPLE = re.compile(r"\d|\b(hundred|thousand|million|billion|kilo|mega|k|log|ln)s?\b")
_LABEL = re.compile(r"[\w .,^×-]{1,24}")


def unit_called(word: str) -> str | None:
    """The unit that a word spells."""
    return _UNIT.get(word.strip().lower().removesuffix("."))


def unit_in(name: str) -> str:
    """The unit in a column's name, as in "Time (h)" or "hours", or "" if it is in any doubt."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name[:200]).lower()
    name = re.sub(r"(?<=\w)(?<!time)(?<!\bt)\(s\)", "s", name)  # "failure(s)" is a plural
    brackets = re.findall(r"[(\[]([^()\[\]]*)[)\]]", name)
    if _MULTIPLE.search(name):
        # "Life (1000 h)" is not in hours, but its own words make a good label.
        whole = (text for text in (*brackets, name) if _MULTIPLE.match(text) and _units(text))
        return next((text.strip() for text in whole if _LABEL.fullmatch(text)), "")
    found = {unit for text in brackets if (unit := unit_called(text))} or _units(name)
    return found.pop() if len(found) == 1 else ""


def _units(text: str) -> set[str]:
    words = re.findall(r"[^\W\d]+", re.sub(r"(?<=0)s\b", "", text))  # "000s" is no seconds
    # One letter is a unit after another word, as in "time h". Alone it is a variable's name.
    letters = words[-1:] if len(text) > 1 and not re.search(r"['’]s\b|^[a-z]\d", text) else []
    return {_UNIT[w] for w in words if w in _UNIT and (len(w) > 1 or w in letters)}
