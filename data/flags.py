"""The many ways in which a column marks failures and suspensions."""

import re

import numpy as np
from numpy.typing import NDArray

from lifezoo.data.errors import DataError
from lifezoo.data.table import Table, Texts

FAILED, RUNNING, LEFT = 0, 1, -1

_WORDS = {
    **dict.fromkeys(("f", "fail", "failed", "failure", "dead", "died", "death", "event"), FAILED),
    **dict.fromkeys(("c", "s", "r", "susp", "suspended", "suspension", "censored"), RUNNING),
    **dict.fromkeys(("running", "alive", "survived", "right", "ok", "in service"), RUNNING),
    **dict.fromkeys(("pass", "passed", "runout", "working", "operating"), RUNNING),
    "broken": FAILED,
    "left": LEFT,
}
_TRUTHS = {
    **dict.fromkeys(("true", "yes", "y", "t"), "1"),
    **dict.fromkeys(("false", "no", "n"), "0"),
}
_NAMES = {FAILED: "failed", RUNNING: "still running", LEFT: "left-censored"}


def _codes(table: Table, column: int) -> Texts:
    text = table.text(column).str.replace(r"^(-?\d)[.,]0*$", r"\1", regex=True)
    # Beside T, an F is R's FALSE. Beside anything else it is a failure.
    truths = _TRUTHS | ({"f": "0"} if (text == "t").any() else {})
    return text.map(lambda code: truths.get(code, code))


def is_worded(table: Table, column: int) -> bool:
    """Whether every cell is a word, such as "failed", that needs no column name to explain it."""
    codes = set(_codes(table, column))
    return codes <= {*_WORDS} and not codes <= {"left", "right", "ok", "pass", "passed"}


def looks_like_flags(table: Table, column: int) -> bool:
    """Whether the column could be marking failures and suspensions."""
    codes = set(_codes(table, column)) - {""}
    known = codes & {*_WORDS}
    coded = codes <= {"-1", "0", "1", "x"} or (codes <= {"1", "2"} and len(table.rows) > 2)
    worded = 2 * len(known) >= len(codes) or any(len(word) > 2 for word in known)
    return bool(codes) and (coded or worded)


def read_flags(table: Table, column: int, role: str) -> NDArray[np.int_]:
    """FAILED, RUNNING or LEFT for each row. `role` says what a 1 means: event or censored."""
    codes, label = _codes(table, column), table.label(column)
    present = set(codes)
    if codes.isin(_WORDS).sum() > codes.str.fullmatch(r"-?\d").sum():
        meaning = _WORDS
        if role == "censored" and present == {"f"}:
            raise DataError(f"In column {label}, F could mean failed or false. Write 0 and 1.")
    else:
        meaning = _digits(table.names[column], role, present)
    table.refuse(
        ~codes.isin(meaning),
        column,
        "marks neither a failure nor a suspension. Use 1 and 0, or words such as failed and "
        "suspended. Numbers of units belong in a count column, and failures between inspections "
        "in lower and upper columns.",
    )
    spelled = dict(zip(codes, table.text(column), strict=True))
    key = ", ".join(f"{spelled[code]} = {_NAMES[meaning[code]]}" for code in sorted(present))
    table.notes.append(f"Status from {label}: {key}.")
    return np.array(codes.map(meaning), dtype=np.int_)


def _digits(name: str, role: str, present: set[str]) -> dict[str, int]:
    """What each digit means: by a legend in the header, such as "1 = failed", or by custom."""
    yes, no = (RUNNING, FAILED) if role == "censored" else (FAILED, RUNNING)
    legend = dict(re.findall(r"(-?\d)\s*[=:]\s*([^\W\d]+)", name.lower()))
    if not legend:
        # Under a name such as "failed", a 2 is more likely a count than R's code for a failure.
        if present == {"1", "2"} and not re.search("fail|events|dead|death|died", name.lower()):
            return {"2": yes, "1": no} if role == "event" else {}
        return {"1": yes, "0": no} | ({"-1": LEFT} if role == "censored" else {})
    words = _WORDS | {"yes": yes, "true": yes, "no": no, "false": no}
    if not {*legend.values()} <= {*words}:
        raise DataError(
            f"The legend in column {name!r} is unclear. Word it as in (1 = failed, 0 = suspended)."
        )
    meaning = {digit: words[word] for digit, word in legend.items()}
    rest = present - {*meaning}
    if len(meaning) == 1 and len(rest) == 1 and rest <= {"0", "1"}:
        meaning[rest.pop()] = RUNNING if FAILED in meaning.values() else FAILED
    return meaning
