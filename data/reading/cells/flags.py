"""The many ways in which a column marks failures and suspensions."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lifezoo.common.errors import DataError, LifezooWarning
from lifezoo.common.wording import listed, option, quoted
from lifezoo.data.reading.cells.table import NO_VALUE, Table
from lifezoo.data.reading.cells.texts import Texts

type Status = NDArray[np.int8]

FAILED, RUNNING, LEFT, INTERVAL = 0, 1, -1, 2

_WORDS = {
    **dict.fromkeys(("f", "fail", "failed", "failure", "dead", "died", "death", "event"), FAILED),
    **dict.fromkeys(("c", "s", "r", "susp", "suspended", "suspension", "censored"), RUNNING),
    **dict.fromkeys(("running", "alive", "survived", "right", "ok", "in service"), RUNNING),
    **dict.fromkeys(("pass", "passed", "runout", "working", "operating"), RUNNING),
    "broken": FAILED,
    **dict.fromkeys(("still running", "right censored", "right-censored"), RUNNING),
    **dict.fromkeys(("left", "left censored", "left-censored"), LEFT),
    **dict.fromkeys(("interval", "interval censored", "interval-censored"), INTERVAL),
}
_KINDS = {"none": FAILED, "right": RUNNING, "left": LEFT, "interval": INTERVAL}
"""The kinds of censoring, as brms spells them."""
_NAMES = {
    FAILED: "failed",
    RUNNING: "still running",
    LEFT: "left-censored",
    INTERVAL: "interval-censored",
}
_MOST_CODES = 200


def _codes(table: Table, column: int) -> Texts:
    text = table.text(column).replace(r"^(-?\d)[.,]0*$|^([a-z ]+)\.$", r"\1\2")
    # Beside T, an F is R's FALSE. Beside anything else it is a failure.
    falsehoods = "false|no|n|f" if text.among(["t"]).any() else "false|no|n"
    return text.replace("^(true|yes|y|t)$", "1").replace(f"^({falsehoods})$", "0")


def is_worded(table: Table, column: int) -> bool:
    """Whether every cell is a word, such as "failed", that needs no column name to explain it."""
    codes = _codes(table, column)
    vague = ("left", "right", "interval", "ok", "pass", "passed")
    return bool(codes.among(_WORDS).all() and not codes.among(vague).all())


def looks_like_flags(table: Table, column: int) -> bool:
    """Whether the column could be marking failures and suspensions."""
    text = _codes(table, column)
    if text.among([word for word in _WORDS if len(word) > 2]).any():
        return True
    codes = (text.distinct(_MOST_CODES) or set()) - {""}
    coded = codes <= {"-1", "0", "1", "x"} or (codes <= {"1", "2"} and len(table.rows) > 2)
    signed = "-1" in codes and codes <= {"-1", "0", "1", "2"}
    return bool(codes) and (coded or signed or 2 * len(codes & {*_WORDS}) >= len(codes))


def read_flags(table: Table, column: int, role: str) -> Status:
    """Each row's status. `role` says what a 1 means: event or censored."""
    codes, label = _codes(table, column), table.label(column)
    cells = table.columns[column].cells.folded()
    if role == "censored" and cells.among(_KINDS).all():
        codes, meaning = cells, _KINDS
    elif codes.among(_WORDS).sum() > codes.matches(r"-?\d").sum():
        meaning = _WORDS
        if role == "censored" and codes.among(["f"]).all():
            raise DataError(f"In column {label}, F could mean failed or false. Write 0 and 1.")
    else:
        meaning = _digits(table.name(column), role, codes.distinct(_MOST_CODES) or set())
    table.refuse(
        ~codes.among(meaning),
        column,
        "marks neither a failure nor a suspension. Use 1 and 0, or give the values that mean "
        f"failed as {option('failed')}. Numbers of units belong in a count column, and failures "
        "between inspections in lower and upper columns.",
    )
    status, key = np.empty(len(codes), dtype=np.int8), []
    for code in sorted(codes.distinct(len(meaning)) or ()):
        rows = codes.among([code])
        status[rows] = meaning[code]
        key.append(f"{cells[int(rows.argmax())][:20]} = {_NAMES[meaning[code]]}")
    table.notes.append(f"Status from {label}: {', '.join(key)}.")
    return status


def _plain(cells: Texts) -> Texts:
    return cells.folded().replace(r"^(-?\d+)[.,]0$", r"\1")


def has_any(table: Table, column: int, words: Sequence[str]) -> bool:
    """Whether any of the user's words is a cell of the column."""
    return bool(_plain(table.columns[column].cells).among(_plain(Texts.of(words)).tolist()).any())


def read_words(table: Table, column: int, failed: Sequence[str]) -> Status:
    """Each row's status, where the user's words mean failed and all others still running."""
    cells, label = _plain(table.columns[column].cells), table.label(column)
    words = _plain(Texts.of(failed)).tolist()
    table.refuse(cells.among([NO_VALUE]), column, "")
    for given, word in zip(failed, words, strict=True):
        if not cells.among([word]).any():
            raise DataError(
                f"{quoted(given)} was given as {option('failed')}, but never occurs in column "
                f"{label}, which holds {_values(cells, np.arange(len(cells)))}."
            )
    hit = cells.among(words)
    others = "no value" if hit.all() else _values(cells, np.flatnonzero(~hit))
    table.notes.append(
        f"Status from {label}: {listed(dict.fromkeys(words))} = failed; {others} = still running."
    )
    if alike := _alike(words, (cells.distinct(len(cells)) or set()) - {*words}):
        message = (
            f"In column {label}, {listed(alike)} was read as still running, though it resembles "
            f"what was given as {option('failed')}. Give it too if it means failed."
        )
        LifezooWarning("similar_status", message).emit()
    return np.where(hit, FAILED, RUNNING).astype(np.int8)


def _alike(words: list[str], others: set[str]) -> list[str]:
    """The values that hold one of the words, as "failed - bearing" does, and do not deny it."""
    stems = [re.escape(word) for word in words if len(word) > 2 and word[0].isalpha()]
    holds = re.compile(rf"\b({'|'.join(stems)})")
    denies = re.compile(r"\b(no|not|non|never|without)\b|n['’]t\b")
    return sorted(v for v in others if stems and holds.search(v) and not denies.search(v))


def _values(cells: Texts, rows: NDArray[np.intp]) -> str:
    found = cells.take(rows).distinct(_MOST_CODES)
    if found is None:
        return f"more than {_MOST_CODES} other values"
    return ", ".join(filter(None, [listed(sorted(found - {""})), "a blank" * ("" in found)]))


def _digits(name: str, role: str, present: set[str]) -> dict[str, int]:
    """What each digit means: by a legend in the header, such as "1 = failed", or by custom."""
    yes, no = (RUNNING, FAILED) if role == "censored" else (FAILED, RUNNING)
    legend = dict(re.findall(r"(-?\d)\s*[=:]\s*([^\W\d]+)", name[:200].lower()))
    if not legend:
        if role == "censored":
            return {"1": yes, "0": no, "-1": LEFT, "2": INTERVAL}
        # Under a name such as "failed", a 2 is more likely a count than R's code for a failure.
        if present == {"1", "2"} and not re.search("fail|events|dead|death|died", name.lower()):
            return {"2": yes, "1": no}
        return {"1": yes, "0": no}
    words = _WORDS | {"yes": yes, "true": yes, "no": no, "false": no}
    if not {*legend.values()} <= {*words}:
        raise DataError(
            f"The legend in column {quoted(name)} is unclear. Word it as in "
            "(1 = failed, 0 = suspended)."
        )
    meaning = {digit: words[word] for digit, word in legend.items()}
    rest = present - {*meaning}
    if len(meaning) == 1 and len(rest) == 1 and rest <= {"0", "1"}:
        meaning[rest.pop()] = RUNNING if FAILED in meaning.values() else FAILED
    return meaning
