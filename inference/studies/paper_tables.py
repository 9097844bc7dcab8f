"""A study as a paper prints it: methods across, and schemes and quantities down."""

import re
from collections.abc import Iterator
from itertools import batched, groupby
from string import ascii_lowercase
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifezoo.common import printing
from lifezoo.inference.decisions.losses import Loss, in_words
from lifezoo.inference.studies import latex
from lifezoo.inference.studies.formats import Columns, brief, statistics_named
from lifezoo.inference.studies.plan import INTERVALS, Plan, Truth

_METHODS = {
    "mle": "MLE",
    "mps": "MPS",
    "quadrature": "Bayes",
    "nuts": "Bayes, MCMC",
    "conjugate": "Bayes, exact",
    "lindley": "Lindley",
    "tierney_kadane": "Tierney–Kadane",
}
_OF_ESTIMATES = {
    "mean": "average estimate",
    "bias": "bias",
    "mse": "MSE",
    "risk": "risk",
    "calibration": "$p$-value of calibration",
}
_OF_INTERVALS = {
    "length": "average length",
    "coverage": "coverage",
    "equal_tail": "equal-tailed coverage",
}

_MOST_COLUMNS, _MOST_LINES, _MOST_CHARACTERS, _LONGEST_TITLE = 4, 40, 68, 16
"""What fits the page of an article. A larger table is continued in another."""

type Record = dict[Any, Any]
type Titles = tuple[str, str, str]
"""A column's method, its priors, and its loss or its kind of interval."""


class _Cell(NamedTuple):
    text: str
    note: str


type Cells = dict[tuple[int, int], dict[Titles, _Cell]]
"""By the positions of the scheme and the quantity, and then by column."""


def as_latex(plan: Plan, table: pd.DataFrame, columns: Columns) -> str:
    """For each truth, a table of the estimates and one of the intervals."""
    names = statistics_named(["mean", "mse", "length", "coverage"] if columns is None else columns)
    of_estimates = [name for name in names if name in _OF_ESTIMATES]
    of_intervals = [name for name in names if name in _OF_INTERVALS]
    shape = len(plan.truths), len(plan.schemes), len(plan.estimators), len(plan.quantities), -1
    records = np.array(table.to_dict("records")).reshape(shape)
    level, tables = _text(printing.percent(plan.prob or 0)), list[str]()
    for truth, own in zip(plan.truths, records, strict=True):
        for cells, subject in (
            (_estimates(plan, own, of_estimates), _bracketed(map(_OF_ESTIMATES.get, of_estimates))),
            (
                _intervals(plan, own, of_intervals),
                f"{_bracketed(map(_OF_INTERVALS.get, of_intervals))} of {level} intervals",
            ),
        ):
            tables += _tables(plan, own, cells, subject[:1].upper() + subject[1:], truth)
    return "\n".join(tables)


def _text(text: str) -> str:
    return latex.escaped(printing.plain(text))


def _bracketed(items: Any) -> str:
    """The first item, and the rest in brackets."""
    first, *rest = [*items] or [""]
    return f"{first} ({', '.join(rest)})" if rest else str(first)


def _places(plan: Plan, records: Any) -> Iterator[tuple[tuple[int, int], str, str, Any]]:
    """Each row's place and each estimator's titles, with their records by loss."""
    priors = _prior_titles(plan)
    for scheme, estimator, quantity in np.ndindex(records.shape[:3]):
        method, prior = plan.estimators[estimator]
        titles = _text(_METHODS.get(method, method)), priors.get(prior, "")
        yield (scheme, quantity), *titles, records[scheme, estimator, quantity]


def _prior_titles(plan: Plan) -> dict[str, str]:
    """Several sets of priors go by their names or, if those are long, by numbers."""
    if max(map(len, plan.priors)) > _LONGEST_TITLE and len(plan.priors) > 1:
        return {name: f"Prior {i}" for i, name in enumerate(plan.priors, 1)}
    return {name: _text(name) * (len(plan.priors) > 1) for name in plan.priors}


def _estimates(plan: Plan, records: Any, names: list[str]) -> Cells:
    """A method without priors has one column for all losses, unless the risk is shown."""
    cells: Cells = {}
    for place, method, prior, by_loss in _places(plan, records) if names else ():
        by_losses = len(by_loss) > 1 and (by_loss[0]["prior"] or "risk" in names)
        for loss, record in zip(plan.losses if by_losses else [None], by_loss, strict=False):
            titles = method, prior, _loss_title(loss) if loss else ""
            cells.setdefault(place, {})[titles] = _cell(plan, record, names, record["used"])
    return cells


def _intervals(plan: Plan, records: Any, names: list[str]) -> Cells:
    """By each kind that a method has or, if the plan names none, by its default kind."""
    cells: Cells = {}
    for place, method, prior, (record, *_) in _places(plan, records) if names else ():
        default = "hpd" if record["prior"] else "transformed" if record["method"] == "mle" else ""
        for kind, suffix in {k: f"_{k}" for k in plan.intervals}.items() or [(default, "")]:
            own = [name if name == "equal_tail" else name + suffix for name in names]
            cell = _cell(plan, record, own, record[f"intervals{suffix}"])
            cells.setdefault(place, {})[method, prior, INTERVALS.get(kind, "")] = cell
    had = {titles for row in cells.values() for titles, cell in row.items() if cell.text != "--"}
    return {place: {t: c for t, c in row.items() if t in had} for place, row in cells.items()}


def _cell(plan: Plan, record: Record, names: list[str], used: int) -> _Cell:
    """The statistics, and a note of the replicates that they leave out or that drew warnings."""
    numbers = [
        f"${record[name]:.3f}$"
        if name.startswith(("coverage", "equal_tail")) and np.isfinite(record[name])
        else latex.number(record[name], 3 if index else 4)
        for index, name in enumerate(names)
    ]
    counts = {"failed": plan.replicates - used, "did not converge": record["unconverged"]}
    counts["drew warnings"] = record["warned"]
    note = ", ".join(f"{count} {what}" for what, count in counts.items() if count)
    return _Cell(_bracketed(numbers) if used else "--", note)


def _loss_title(loss: Loss) -> str:
    words = re.sub(r" loss(?= with |$)", "", in_words(loss)).replace(" with ", ", ")
    return _with_symbols(words[0].upper() + words[1:])


def _with_symbols(text: str) -> str:
    """Text in which each name before an equals sign, with any number after it, is mathematics."""
    pieces = re.split(r"(\w+) ?= ?(-?\d[\d.]*(?:e[-+]?\d+)?)?", text)
    spelled = _text(pieces[0])
    for name, value, rest in batched(pieces[1:], 3):
        spelled += _equation(name, float(value)) if value else f"{latex.label(name)} $=$ "
        spelled += _text(rest)
    return spelled


def _equation(name: str, value: float) -> str:
    number = re.sub(r"\.0+(?=[${])|(\.\d+?)0+(?=[${])", r"\1", latex.number(value, 6))
    return f"{latex.label(name)}${{}}={number[1:]}"


def _scheme_title(label: str) -> str:
    """As in "Type II: n = 15, r = 12"."""
    kind, _, arguments = brief(label).partition("(")
    kind = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", kind)
    arguments = re.sub(r"(?<=\d)\*(?=\d)", "×", arguments[:-1])
    return f"{_text(kind)}: {_with_symbols(arguments).replace('×', '$*$')}"


def _stated(values: Any) -> str:
    """Parameters with their values, or with their priors."""
    return ", ".join(
        _equation(name, value)
        if isinstance(value, float)
        else rf"{latex.label(name)} $\sim$ {_with_symbols(repr(value))}"
        for name, value in values.items()
    )


def _setting(plan: Plan) -> list[str]:
    """Sentences on the priors and the loss, if any method has them."""
    if not any(prior for _, prior in plan.estimators):
        return []
    sentences = []
    for name, title in _prior_titles(plan).items():
        priors, rest = plan.priors[name], getattr(plan.priors[name], "rest", "default")
        others = [
            f"{rest.replace('jeffreys', 'Jeffreys')} priors{' otherwise' * bool(len(priors))}"
        ]
        stated = [_stated(priors), *others * (len(priors) < len(plan.space.free))]
        listed = ", ".join(filter(None, stated))
        sentences.append(
            f"{title or 'Priors'}: {listed}." if title or priors else f"With {listed}."
        )
    return sentences + [f"Loss: {_loss_title(plan.losses[0])}."] * (len(plan.losses) == 1)


def _tables(plan: Plan, records: Any, cells: Cells, subject: str, truth: Truth) -> Iterator[str]:
    """The cells in as many floats as they need."""
    family, fixed = _text(plan.space.baseline.family.name.replace("_", " ")), plan.space.fixed
    caption = f"{subject} from {plan.replicates} samples of the {family} distribution with "
    caption += _stated(truth) + f" and known {_stated(fixed)}" * bool(fixed)
    size = len(plan.quantities)
    rows = max(1, _MOST_LINES // (size + 1)) * size
    # The cells about as they print, where a multiplication sign is as wide as two digits.
    texts = [
        re.sub(r"[${}^]|(?<=\\t)imes", "", c.text) for row in cells.values() for c in row.values()
    ]
    most = min(_MOST_COLUMNS, max(1, _MOST_CHARACTERS // max(map(len, texts), default=1)))
    for number, columns in enumerate(batched(next(iter(cells.values()), ()), most)):
        for page, places in enumerate(batched(cells, rows)):
            notes = dict.fromkeys(cells[p][c].note for p in places for c in columns)
            marks = {note: _mark(i) for i, note in enumerate(filter(None, notes))}
            lines = _header(columns)
            for scheme, group in groupby(places, lambda place: place[0]):
                title = _scheme_title(records[scheme, 0, 0, 0]["scheme"])
                lines += [r"\hline", rf"\multicolumn{{{2 + len(columns)}}}{{l}}{{{title}}} \\"]
                for place in group:
                    record, own = records[scheme, 0, place[1], 0], map(cells[place].get, columns)
                    labels = [latex.label(record["quantity"]), latex.number(record["true"])]
                    shown = [cell.text + marks.get(cell.note, "") for cell in own if cell]
                    lines.append(" & ".join(labels + shown) + r" \\")
            beneath = _setting(plan) + [f"{mark}{note}." for note, mark in marks.items()]
            beneath += ["Failed samples are left out."] * any("failed" in note for note in marks)
            yield _float(caption + " (continued)" * bool(number or page), columns, lines, beneath)


def _mark(index: int) -> str:
    """A note's letter: a to z, and then aa, bb and so on."""
    return rf"\textsuperscript{{{ascii_lowercase[index % 26] * (1 + index // 26)}}}"


def _header(columns: tuple[Titles, ...]) -> list[str]:
    """A line for each level of titles that is used. Neighbours share a title that they have."""
    lines = []
    for level in (level for level in range(3) if any(titles[level] for titles in columns)):
        spans = [(key[-1], len([*same])) for key, same in groupby(c[: level + 1] for c in columns)]
        titles = [rf"\multicolumn{{{n}}}{{c}}{{{title}}}" if n > 1 else title for title, n in spans]
        lines.append(" & ".join(["", "" if level else "True", *titles]) + r" \\")
        if not level and any(titles[1] or titles[2] for titles in columns):
            lines.append(rf"\cline{{3-{2 + len(columns)}}}")
    return lines


def _float(caption: str, columns: tuple[Titles, ...], lines: list[str], beneath: list[str]) -> str:
    parts = [
        *(r"\begin{table}[htbp]", rf"\caption{{{caption}.}}", r"\medskip\centering\footnotesize"),
        r"\setlength{\tabcolsep}{3pt}\renewcommand{\arraystretch}{1.15}",
        *(rf"\begin{{tabular}}{{lr{'c' * len(columns)}}}", r"\hline", *lines, r"\hline"),
        *(r"\end{tabular}", *[r"\par\smallskip\raggedright"] * bool(beneath), *beneath),
        r"\end{table}",
    ]
    return "\n".join(parts) + "\n"
