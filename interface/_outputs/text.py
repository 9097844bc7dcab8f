"""The commands' output for people."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lifezoo._findings import answer_text, condition_text
from lifezoo._findings.family_text import (
    COLUMNS,
    CRITERIA,
    LEGEND,
    USUAL,
    as_weibull,
    goodness,
    ranking_notes,
    ranking_rows,
    share,
)
from lifezoo._findings.findings import Findings
from lifezoo._findings.groups import Groups
from lifezoo._findings.modes import sections
from lifezoo._outputs.as_json import Ranked
from lifezoo.common import printing
from lifezoo.common.errors import LifezooWarning
from lifezoo.common.wording import as_typed
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.inference.comparison.averaged_life import AveragedLife
from lifezoo.inference.comparison.ranking import Ranking
from lifezoo.inference.comparison.shortlist import SHOWN
from lifezoo.inference.decisions.losses import Loss, as_loss, in_words
from lifezoo.models import zoo
from lifezoo.models.family import Family, parameter_label

_BUILT_UP = (
    "Built of any of these: cured_NAME, shifted_NAME, inverted_NAME and "
    "mixture_NAME_NAME. So is falling_gompertz. For competing modes, give --mode."
)


def fit(findings: Findings) -> str:
    """What was read, any warnings, the answer and the forecasts; then the families and the fit."""
    result = findings.fit
    lines = reading(findings.source, result.data) + above(findings.warnings) + _answers(findings)
    if findings.ranking is not None:
        lines += [*_choice(findings.ranking, findings.basis.weights), ""]
    is_one = findings.usual is None or (len(findings.usual.weights) == 1 and not findings.ranking)
    title = "The fit: " if is_one else "The fit of the leading family: "
    lines += [title + result.as_text(findings.fitted, findings.asked.loss, findings.asked.prob)]
    if findings.goodness is not None:
        lines += [printing.wrap(goodness(findings.goodness))]
    if shapes := condition_text.shapes(findings):
        lines += [printing.wrap(shapes)]
    if findings.ranking is not None and result.family.name != "weibull":
        lines += filter(
            None, [printing.wrap(as_weibull(findings.basis.weibull(), findings.asked.prob))]
        )
    return with_warnings(lines + _averages(findings), findings.fit_warnings)


def groups(source: str, split: Groups, doubts: list[LifezooWarning]) -> str:
    """What was read, any warnings, each group's answer, and how each compares with the first."""

    def title(level: str) -> str:
        return printing.plain(f"{split.column} = {level}")

    lines = reading(source, split.data) + above(doubts)
    for level, each in split.findings.items():
        lines += [f"{title(level)}: {each.fit.data}", *_answers(each)]
        if each.overall and not each.overall.kind:
            lines += [*printing.estimates(each.summary, None), ""]
        if averages := _averages(each):
            lines += [*averages[1:], ""]
    for level, table in split.ratios.items():
        interval = f"{printing.percent(split.findings[level].asked.prob)} interval"
        lines += [f"{title(level)}, against {printing.plain(split.base)}:"]
        lines += [*printing.estimates(table, interval, condition_text.ratio_name), ""]
    return "\n".join(lines[:-1])


def above(doubts: list[LifezooWarning]) -> list[str]:
    """Warnings, to stand above the answer that they bear on."""
    return printing.warning_lines(doubts) + [""] * bool(doubts)


def _answers(findings: Findings) -> list[str]:
    """What was mended, any decisions, the lives, the forecasts, and any modes."""
    lines = [*map(printing.wrap, findings.remedies), *[""] * bool(findings.remedies)]
    lines += [f"{each!r}\n" for each in findings.decisions] + condition_text.lines(findings)
    if findings.overall and findings.overall.kind:
        lines += [*answer_text.lines(findings, findings.overall), ""]
    if findings.forecasts:
        lines += [*answer_text.forecast_lines(findings), ""]
    level, solution = printing.percent(findings.asked.prob), findings.fit.solution
    interval = f"{level} interval" if solution.interval_kinds else None
    return lines + answer_text.table_lines(sections(findings.modes, findings.asked.prob), interval)


def compare(
    source: str,
    data: Lifetimes,
    by_mode: Mapping[str, Ranked],
    prob: float,
    doubts: list[LifezooWarning],
) -> str:
    """The whole ranking, or one for each mode with the other modes' failures as withdrawals."""
    parts = [_ranking(mode, ranked, prob) for mode, ranked in by_mode.items()]
    return "\n".join([*reading(source, data), *above(doubts), "\n\n".join(parts)])


def _ranking(mode: str, ranked: Ranked, prob: float) -> str:
    """One ranking and any average. The scores of the posteriors are in a table of their own."""
    ranking, average, averaged = ranked
    table, whose = ranking.table, f" for {printing.plain(mode)} alone," * bool(mode)
    lines = [f"Families{whose} by {CRITERIA[ranking.criterion]}, the best first:"]
    scores = [name for name in COLUMNS if name in table]
    for columns in filter(None, (scores[:7], scores[7:])):
        rows = ranking_rows(table, columns)
        lines += [*printing.table(rows, "<" + ">" * (len(columns) + 1)), ""]
    lines += [printing.wrap(LEGEND)]
    for title, notes in ranking_notes(table).items():
        lines += ["", f"{title}:", *(printing.wrap(note, "  ") for note in notes)]
    if average is not None and averaged is not None:
        lines += _averaged(average, average.life.where, averaged, prob)
    return "\n".join(lines)


def methods(
    source: str,
    data: Lifetimes,
    family: Family,
    table: pd.DataFrame,
    loss: Loss | None,
    doubts: list[LifezooWarning],
) -> str:
    """Each method's estimates and errors, with numbered notes beneath."""
    rows = [["", "method", "estimate", "error", "relative", "MCSE", ""]]
    notes: dict[str, int] = {}
    for row in table.reset_index().to_dict("records"):
        label = parameter_label(family, row["quantity"])
        mark = f"[{notes.setdefault(row['note'], len(notes) + 1)}]" if row["note"] else ""
        rows.append(
            [
                "" if label in [above[0] for above in rows] else label,
                row["method"],
                printing.number(row["estimate"], 6),
                printing.number(row["error"], 2),
                "-" if np.isnan(row["relative_error"]) else f"{row['relative_error']:.2%}",
                "" if np.isnan(row["mcse"]) else printing.number(row["mcse"], 2),
                mark,
            ]
        )
    lines = reading(source, data)
    lines += [f"{family.name}, under {in_words(as_loss(loss))}. Errors are against quadrature.", ""]
    lines += printing.table(rows, "<<>>>><") + [""] * bool(notes or doubts)
    lines += [printing.wrap(f"[{number}] {note}") for note, number in notes.items()]
    return "\n".join(lines + printing.warning_lines(doubts))


def reproduction(table: pd.DataFrame) -> str:
    """Each table of each paper, with the causes of its differences beneath."""
    lines = []
    for (paper, name), cells in table.groupby(["paper", "table"], sort=False):
        rows = [["", "printed", "computed", "verdict"]]
        for cell in cells.to_dict("records"):
            printed, computed = f"{cell['printed']:.8g}", printing.number(cell["computed"], 7)
            if np.isfinite(cell["error"]):
                computed = printing.with_error(cell["computed"], cell["error"])
            rows.append([cell["cell"], printed, computed, cell["verdict"]])
        lines += [f"{paper}: {name}", *printing.table(rows, "<>><")]
        lines += [printing.wrap(cause, "  ") for cause in cells["cause"].unique() if cause] + [""]
    tally = ", ".join(f"{verdict}: {n}" for verdict, n in table["verdict"].value_counts().items())
    return "\n".join([*lines, f"{len(table)} numbers. {tally[0].upper()}{tally[1:]}."])


def families() -> str:
    """Each registered family, with its parameters and its formula."""
    lines = []
    for family in map(zoo.family, zoo.families()):
        aliases = f" ({', '.join(family.aliases)})" if family.aliases else ""
        roles = ", ".join(parameter_label(family, name) for name in family.parameters)
        lines += [f"{family.name}{aliases}", f"  {roles}: {family.definition}"]
    return "\n".join([*lines, "", printing.wrap(_BUILT_UP)])


def reading(source: str, data: Lifetimes) -> list[str]:
    """What was read, and how."""
    return [
        f"Read {printing.plain(source)}: {data}",
        *(printing.wrap(note, "  ") for note in data.notes),
        "",
    ]


def with_warnings(lines: list[str], doubts: list[LifezooWarning]) -> str:
    """The lines, and then any warnings."""
    return "\n".join(lines + [""] * bool(doubts) + printing.warning_lines(doubts))


def _choice(ranking: Ranking, weights: dict[str, float]) -> list[str]:
    """The best few families and those of the answer, each with its share in that."""
    table = ranking.table
    is_first = (np.arange(len(table)) < SHOWN) & table["delta"].notna()
    shown = table[is_first | table.index.isin(weights)]
    rows = ranking_rows(shown, ["log_likelihood", ranking.criterion, "delta", "p_value"], True)
    shares = ["in the answer", *(share(weights[n]) if n in weights else "" for n in shown.index)]
    rows = [[*row, *more] for row, *more in zip(rows, shares, ["", *shown["note"]], strict=True)]
    lister = as_typed("lifezoo.compare", "`lifezoo compare`")
    text = f"{lister} lists all {len(zoo.families())} families. {USUAL}"
    return [
        f"Families by {CRITERIA[ranking.criterion]}, the best first:",
        *printing.table(rows, "<>>>>>><"),
        printing.paragraph(text),
    ]


def _averages(findings: Findings) -> list[str]:
    """The medians under Akaike weights, for each answer that has them."""
    lines, average, prob = [], findings.average, findings.asked.prob
    for each in findings.answers:
        if average and each.averaged is not None:
            lines += _averaged(average, each.basis.life.where, each.averaged, prob)
    return lines


def _averaged(average: AveragedLife, where: str, medians: pd.DataFrame, prob: float) -> list[str]:
    count, criterion = len(average.weights), CRITERIA[average.ranking.criterion]
    mixed = f"{count} families" if count > 1 else "1 family"
    title = f"Averaged over {mixed} by {criterion}{where}, as posterior medians:"
    return ["", title, *printing.estimates(medians, average.estimator.interval_name(prob))]
