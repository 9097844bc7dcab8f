"""The many ways in which a column marks failures and suspensions."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lifezoo.common.arrays import Flags
from lifezoo.common.errors import DataError
from lifezoo.common.questions import Choice
from lifezoo.common.wording import listed, option, quoted
from lifezoo.data.reading.cells.languages import NO, STATES, YES
from lifezoo.data.reading.cells.numerals import NUMBER_LIKE
from lifezoo.data.reading.cells.table import NO_VALUE, Table
from lifezoo.data.reading.cells.texts import Texts

type Status = NDArray[np.int8]

FAILED, RUNNING, LEFT, INTERVAL = 0, 1, -1, 2

_WORDS = {
    **dict.fromkeys(("f", "fail", "failed", "failure", "dead", "died", "death", "event"), FAILED),
    **dict.fromkeys(("c", "s", "r", "susp", "suspended", "suspension", "censored"), RUNNING),
    **dict.fromkeys(("running", "alive", "survived", "right", "ok", "in service"), RUNNING),
    **dict.fromkeys(("pass", "passed", "runout", "working", "operating"), RUNNING),
    **dict.fromkeys(("broken", "repaired", "exact", "observed", "uncensored"), FAILED),
    **dict.fromkeys(("still running", "right censored", "right-censored"), RUNNING),
    **dict.fromkeys(("left", "left censored", "left-censored"), LEFT),
    **dict.fromkeys(("interval", "interval censored", "interval-censored"), INTERVAL),
}
_WORDS |= {word: _WORDS[english] for word, english in STATES.items()}
_VAGUE = ("left", "right", "interval", "ok", "pass", "passed")
NO_FAULT = (*(word for word, kind in _WORDS.items() if kind == RUNNING), "no fault", "nff", "0")
"""What a column of modes may hold for a unit that has not failed."""
_KINDS = {"none": FAILED, "right": RUNNING, "left": LEFT, "interval": INTERVAL}
"""The kinds of censoring, as brms spells them."""
_R_CODES = {"0": RUNNING, "1": FAILED, "2": LEFT, "3": INTERVAL}
_NAMES = {FAILED: "failed", RUNNING: "still running"}
_NAMES |= {LEFT: "left-censored", INTERVAL: "interval-censored"}
_GONE = r"(removed|scrapped|retired|replaced|decommissioned|withdrawn|sold)\b.*"
RUNS = r"(not?|non|un)[ _-]?(yet )?(fail|fault|defect|broke)\w*|still .*|surviv\w*|end( of test)?"
MAY_RUN = (
    r".*\b(remov|withdraw|replac|retir|scrap|sold|lost|prevent|planned|sched|censor|susp|good|"
    r"fine|upgrad|pm\b).*"
)
"""What surely, and what perhaps, marks a unit that has not failed, in a column of reasons."""
_MOST_CODES, _MOST_REASONS = 200, 20
_INITIALS = [{"j", "n"}, {"o", "n"}, {"s", "n"}]
"""Yes and no in German, French and Spanish."""


def _codes(table: Table, column: int, of_all_rows: bool = False) -> Texts:
    """The cells, with 1 and 0 for yes and no. `of_all_rows` counts the rows that were left out."""
    own, every = table.text(column), table.columns[column].whole or table.text(column)
    # Beside T, an F is R's FALSE. Beside anything else it is a failure.
    falsehoods = "false|no|n|f" if every.among(["t"]).any() else "false|no|n"
    truths = "true|yes|y|t|j|o|s" if every.distinct(2) in _INITIALS else "true|yes|y|t"
    text = (every if of_all_rows else own).replace(r"^(-?\d)[.,]0*$|^([a-z ]+)\.$", r"\1\2")
    return text.replace(f"^({truths}|{YES})$", "1").replace(f"^({falsehoods}|{NO})$", "0")


def is_worded(table: Table, column: int) -> bool:
    """Whether every cell is a word, such as "failed", that needs no column name to explain it."""
    codes = _codes(table, column)
    return bool(codes.among(_WORDS).all() and not codes.among(_VAGUE).all())


def holds_kinds(table: Table, column: int) -> bool:
    """Whether every cell is such a word, or a kind of censoring."""
    cells = table.columns[column].cells.folded()
    return bool(cells.among(_KINDS | _WORDS).all() and not table.text(column).blank.all())


def holds_r_codes(table: Table, column: int) -> bool:
    """Whether it has the codes of R's Surv(type = "interval"), of which only a 3 is a sure sign."""
    codes = _codes(table, column).distinct(4) or set()
    return "3" in codes and codes <= {*_R_CODES}


def has_status_words(table: Table, column: int) -> bool:
    """Whether some cell is a word that hardly any other kind of column would hold."""
    return bool(_codes(table, column).among({w for w in _WORDS if len(w) > 2} - {*_VAGUE}).any())


def looks_like_flags(table: Table, column: int) -> bool:
    """Whether the column could be marking failures and suspensions."""
    text = table.text(column)
    if text.distinct(_MOST_CODES) is None and text.matches(NUMBER_LIKE).all():
        return False  # as below, without several passes over a long column of times
    text = _codes(table, column)
    if text.among([word for word in _WORDS if len(word) > 2]).any():
        return True
    codes = (text.distinct(_MOST_CODES) or set()) - {""}
    coded = codes <= {"-1", "0", "1", "x"} or (codes <= {"1", "2"} and len(table.rows) > 2)
    signed = "-1" in codes and codes <= {"-1", "0", "1", "2"}
    return bool(codes) and (coded or signed or 2 * len(codes & {*_WORDS}) >= len(codes))


def seems_running(table: Table, column: int) -> Flags:
    """The rows whose reason or mode may be no failure at all."""
    text = table.text(column)
    return text.blank | text.among(NO_FAULT) | text.matches(f"{RUNS}|{MAY_RUN}")


def spellings(table: Table, column: int, rows: Flags) -> list[str]:
    """The values in these rows, as the first of each is written."""
    cells = table.columns[column].cells
    firsts = np.unique(_plain(cells).numbered()[rows], return_index=True)[1]
    return sorted(filter(None, cells.take(np.flatnonzero(rows)[firsts]).tolist()))


def status_choices(table: Table, column: int) -> list[Choice]:
    """The likely ways in which a column marks the failures."""
    codes, key, label = _codes(table, column), table.key(column), table.label(column)
    if (present := codes.distinct(_MOST_REASONS)) is None:
        return []
    if present <= {"0", "1"} and present:
        return [
            Choice(f"In {label}, 1 or yes means failed", {"event": key}),
            Choice(f"In {label}, it means still running", {"censored": key}),
        ]
    running = seems_running(table, column)
    failing = codes.matches(".*(fail|repair).*|f|dead|died|death|broken")
    sets = [failing & ~running, ~running & running.any()]
    if len(present) <= 4:
        is_unclear = not (failing.any() or running.any())
        sets += [codes.among([code]) for code in sorted(present) if code.isdigit() or is_unclear]
    found = dict.fromkeys(tuple(spellings(table, column, rows)) for rows in sets)
    choices = [
        Choice(f"In {label}, {listed(words)} means failed", {"event": key, "failed": [*words]})
        for words in filter(None, found)
    ]
    of_r = Choice("As in R, 2 is left-censored", {"event": key, "left_censored": ["2"]})
    return choices + [of_r] * ({"0", "2"} <= present <= {"0", "1", "2"})


def read_flags(table: Table, column: int, role: str, left: Sequence[str] = ()) -> Status:
    """Each row's status. `role` says what a 1 means, and `left` which values are left-censored."""
    codes, label = _codes(table, column), table.label(column)
    cells = table.columns[column].cells.folded()
    if cells.among(_KINDS).all() and (role == "censored" or not codes.blank.all()):
        codes, meaning = cells, _KINDS
    elif role == "of R":
        meaning = _R_CODES
    elif codes.among(_WORDS).sum() > codes.matches(r"-?\d").sum():
        meaning = _WORDS
        if role == "censored" and codes.among(["f"]).all():
            raise DataError(f"In column {label}, F could mean failed or false. Write 0 and 1.")
    else:
        every = codes if table.columns[column].whole is None else _codes(table, column, True)
        meaning = _digits(table.name(column), role, (every.distinct(_MOST_CODES) or {""}) - {""})
    if left:
        is_left = holding(table, column, left, "left_censored")
        own, rest = (
            codes.take(np.flatnonzero(r)).distinct(9) or set() for r in (is_left, ~is_left)
        )
        # Where a column has only two values, the other marks the failures at known times.
        if len(rest) == 1 and not rest & {*NO_FAULT} - ({"0"} if own == {"1"} else set()):
            meaning = dict.fromkeys(rest, FAILED)
        meaning = meaning | dict.fromkeys(own, LEFT)
    table.refuse(
        ~codes.among(meaning),
        column,
        "marks neither a failure nor a suspension. Use 1 and 0, or give the values that mean "
        f"failed as {option('failed')}, and any that mean failed before that time as "
        f"{option('left_censored')}. Numbers of units belong in a count column, and failures "
        "between inspections in lower and upper columns.",
        *([] if codes.among(meaning).all() else status_choices(table, column)),
    )
    status, key = np.empty(len(codes), dtype=np.int8), []
    for code in sorted(codes.distinct(len(meaning)) or ()):
        rows = codes.among([code])
        status[rows] = meaning[code]
        key.append(f"{cells[int(rows.argmax())][:20]} = {_NAMES[meaning[code]]}")
    table.notes.append(f"Status from {label}: {', '.join(key)}.")
    return status


def _plain(cells: Texts) -> Texts:
    return cells.folded().replace(r"^(-?\d+)[.,]0$|^(-?\d+\.\d*[1-9])0+$", r"\1\2")


def has_any(table: Table, column: int, words: Sequence[str]) -> bool:
    """Whether any of the user's words is a cell of the column."""
    return bool(_plain(table.columns[column].cells).among(_plain(Texts.of(words)).tolist()).any())


def holding(table: Table, column: int, words: Sequence[str], keyword: str) -> Flags:
    """The rows that hold one of the user's words, each of which must occur."""
    cells, plain = _plain(table.columns[column].cells), _plain(Texts.of(words)).tolist()
    table.refuse(cells.among([NO_VALUE]), column, "")
    for given, word in zip(words, plain, strict=True):
        if not cells.among([word]).any():
            raise DataError(
                f"{quoted(given)} was given as {option(keyword)}, but never occurs in column "
                f"{table.label(column)}, which holds {_values(cells, np.arange(len(cells)))}."
            )
    return cells.among(plain)


def read_words(table: Table, column: int, failed: Sequence[str], left: Sequence[str]) -> Status:
    """Each row's status, where the user's words mean failed and all others still running."""
    cells, label = _plain(table.columns[column].cells), table.label(column)
    words, early = (_plain(Texts.of(given)).tolist() for given in (failed, left))
    is_left = holding(table, column, left, "left_censored")
    hit = holding(table, column, failed, "failed") | is_left
    others = "no value" if hit.all() else _values(cells, np.flatnonzero(~hit))
    key = f"{listed(dict.fromkeys(words))} = failed"
    key += f"; {listed(early)} = left-censored" if left else ""
    table.notes.append(f"Status from {label}: {key}; {others} = still running.")
    table.withdraw(cells.matches(_GONE))
    # "Failed - bearing" holds the word "failed", and "not failed" denies it.
    stems = [rf"\Q{word}\E" for word in words if re.fullmatch(r"[^\W\d][^\\]{2,}", word)]
    alike = cells.matches("|".join(["failed|failure", *(rf"(.*\PL)?{stem}.*" for stem in stems)]))
    alike &= ~cells.matches(r".*(\b(no|not|non|never|without)\b|n['’]t\b).*")
    kinds = cells.among(["l", "i", *(w for w in _WORDS if _WORDS[w] in (LEFT, INTERVAL))])
    for rows, keyword, meaning in (
        (alike & ~hit, "failed", "failed too"),
        (kinds & ~hit, "left_censored", "failed before that time"),
    ):
        if rows.any():
            values = spellings(table, column, rows)[:_MOST_REASONS]
            question = f"In column {label}, does {listed(values)} mean {meaning}?"
            table.doubt(column, question, "No, still running", Choice("Yes", {keyword: values}))
    return np.select([is_left, hit], [LEFT, FAILED], RUNNING).astype(np.int8)


def _values(cells: Texts, rows: NDArray[np.intp]) -> str:
    found = cells.take(rows).distinct(_MOST_CODES)
    if found is None:
        return f"more than {_MOST_CODES} other values"
    return ", ".join(filter(None, [listed(sorted(found - {""})), "a blank" * ("" in found)]))


def _digits(name: str, role: str, present: set[str]) -> dict[str, int]:
    """What each digit means: by a legend in the header, such as "1 = failed", or by custom."""
    yes, no = (RUNNING, FAILED) if role == "censored" else (FAILED, RUNNING)
    legend = dict(re.findall(r"(-?\d)\s*[=:]\s*([^\W\d]+)", name[:200].lower()))
    if role == "left_censored":
        return {"1": LEFT, "0": FAILED}
    if not legend:
        if role == "censored" and name.lower() == "cnsr":  # CDISC numbers the reasons
            return {code: no if code == "0" else yes for code in present if code.isdecimal()}
        if role == "censored":
            return {"1": yes, "0": no, "-1": LEFT, "2": INTERVAL}
        # Under a name such as "failed", a 2 is more likely a count than R's code for a failure.
        if present == {"1", "2"} and not re.search("fail|events|dead|death|died", name.lower()):
            return {"2": yes, "1": no}
        return {"1": yes, "0": no}
    words = _WORDS | dict.fromkeys(("yes", "true", "ja", "oui", "sí", "si"), yes)
    words |= dict.fromkeys(("no", "false", "nein", "non"), no)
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
