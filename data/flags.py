"""The many ways in which a column marks failures and suspensions."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifezoo.data.errors import DataError
from lifezoo.data.table import Table, Texts

FAILED, RUNNING, LEFT = 0, 1, -1

_WORDS = {
    **dict.fromkeys(("f", "fail", "failed", "failure", "dead", "died", "death", "event"), FAILED),
    **dict.fromkeys(("c", "s", "r", "susp", "suspended", "suspension", "censored"), RUNNING),
    **dict.fromkeys(("running", "alive", "survived", "right"), RUNNING),
    "left": LEFT,
}
_TRUTHS = {
    **dict.fromkeys(("true", "yes", "y", "t"), "1"),
    **dict.fromkeys(("false", "no", "n"), "0"),
}


def _codes(table: Table, column: int) -> Texts:
    text = table.text(column).str.replace(r"^(-?\d)[.,]0*$", r"\1", regex=True)
    # Beside T, an F is R's FALSE. Beside anything else it is a failure.
    truths = _TRUTHS | ({"f": "0"} if (text == "t").any() else {})
    return text.map(lambda code: truths.get(code, code))


def is_worded(table: Table, column: int) -> bool:
    """Whether every cell is a word, such as "failed", that needs no column name to explain it."""
    codes = _codes(table, column)
    return bool(codes.isin(_WORDS).all())


def looks_like_flags(table: Table, column: int) -> bool:
    """Whether the column could be marking failures and suspensions."""
    codes = set(_codes(table, column)) - {""}
    coded = codes <= {"-1", "0", "1"} or (codes <= {"1", "2"} and len(table.rows) > 2)
    return bool(codes) and (
        coded or codes <= {*_WORDS, "x"} or 2 * len(codes & {*_WORDS}) >= len(codes)
    )


def looks_like_counts(table: Table, column: int) -> bool:
    """Whether the column holds small whole numbers that are not row numbers."""
    text = table.text(column)
    if not text.str.fullmatch(r"\d{1,6}(\.0)?").all():
        return False
    values = pd.to_numeric(text)
    return bool(values.min() <= 2 and not (values.diff().iloc[1:] == 1).all())


def read_flags(table: Table, column: int, role: str) -> NDArray[np.int_]:
    """FAILED, RUNNING or LEFT for each row. `role` says what a 1 means: event or censored."""
    codes, label = _codes(table, column), table.label(column)
    present = set(codes)
    if 2 * codes.isin(_WORDS).sum() > len(codes):
        meaning = _WORDS
        if role == "censored" and present == {"f"}:
            raise DataError(f"In column {label}, F could mean failed or false. Write 0 and 1.")
    elif role == "censored":
        meaning = {"0": FAILED, "1": RUNNING, "-1": LEFT}
    elif present == {"1", "2"}:
        meaning = {"2": FAILED, "1": RUNNING}
    else:
        meaning = {"1": FAILED, "0": RUNNING}
    table.refuse(
        ~codes.isin(meaning),
        column,
        "marks neither a failure nor a suspension. Use 1 and 0, or words such as failed and "
        "suspended. For failures between inspections, give lower and upper columns.",
    )
    names = {FAILED: "failed", RUNNING: "still running", LEFT: "left-censored"}
    spelled = dict(zip(codes, table.text(column), strict=True))
    key = ", ".join(f"{spelled[code]} = {names[meaning[code]]}" for code in sorted(present))
    table.notes.append(f"Status from {label}: {key}.")
    return np.array(codes.map(meaning), dtype=np.int_)
