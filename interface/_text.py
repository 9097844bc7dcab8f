"""The commands' output for people."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from lifezoo._analysis import Analysis
from lifezoo.data.errors import LifezooWarning
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.inference import printing
from lifezoo.inference.choice.averaging import Average
from lifezoo.inference.choice.goodness import GoodnessOfFit
from lifezoo.inference.choice.ranking import Ranking
from lifezoo.inference.choice.rivals import CLOSE, close_rivals
from lifezoo.inference.losses import Loss, as_loss
from lifezoo.inference.result import report
from lifezoo.models import zoo
from lifezoo.models.family import Family

CRITERIA = {
    "aic": "AIC",
    "aicc": "AICc",
    "bic": "BIC",
    "loo": "leave-one-out prediction",
    "marginal_likelihood": "marginal likelihood",
}

_COLUMNS = {
    "log_likelihood": "log-likelihood",
    **{name: CRITERIA[name] for name in ("aic", "aicc", "bic")},
    "delta": "behind by",
    "weight": "weight",
    "p_value": "p of fit",
    "elpd_loo": "LOO elpd",
    "loo_dse": "se of gap",
    "loo_weight": "weight",
    "log_marginal_likelihood": "log marginal",
    "marginal_weight": "weight",
}

LEGEND = (
    f"Families within {CLOSE:g} of the best fit about as well. The p of fit is that of an "
    "Anderson–Darling test: under 0.05, the data speak against the family."
)

_SHOWN = 5


def fit(analysis: Analysis) -> str:
    """What was read, how the family was chosen, the fit, and what follows from it."""
    result = analysis.fit
    lines = _reading(analysis.source, result.data)
    if analysis.ranking is not None:
        lines += [*_choice(analysis.ranking), ""]
    lines += [report(result, analysis.summary, analysis.loss, analysis.prob)]
    if analysis.goodness is not None:
        lines += [printing.wrap(goodness(analysis.goodness))]
    if analysis.bounds is not None:
        lines += ["", f"One-sided bounds, each with {printing.percent(analysis.prob)} probability:"]
        lines += [f"  {q} is at least {printing.number(at)}" for q, at in analysis.bounds.items()]
    if analysis.average is not None:
        lines += _averaged(analysis.average, analysis.averaged, analysis.prob)
    if analysis.forecasts:
        lines += ["", f"{forecast_title(analysis)}:"]
        lines += printing.table(forecast_rows(analysis), ">>>>")
    return with_warnings(lines, result.warnings)


def compare(
    source: str,
    data: Lifetimes,
    ranking: Ranking,
    average: Average | None,
    averaged: pd.DataFrame | None,
    prob: float,
    doubts: list[LifezooWarning],
) -> str:
    """The whole ranking, with the scores of the posteriors in a table of their own."""
    table = ranking.table
    lines = [*_reading(source, data), f"Families by {CRITERIA[ranking.criterion]}, the best first:"]
    own = [name for name in _COLUMNS if name in table]
    for columns in filter(None, (own[:7], own[7:])):
        rows = ranking_rows(table, columns)
        lines += [*printing.table(rows, "<" + ">" * (len(columns) + 1)), ""]
    lines += [printing.wrap(LEGEND)]
    for title, notes in ranking_notes(table).items():
        lines += ["", f"{title}:", *(printing.wrap(note, "  ") for note in notes)]
    if average is not None:
        lines += _averaged(average, averaged, prob)
    return with_warnings(lines, doubts)


def ranking_rows(table: pd.DataFrame, columns: Iterable[str] = ()) -> list[list[str]]:
    """A ranking's cells under a row of titles, for the families that have any."""
    columns = list(columns) or list(_COLUMNS)[:7]
    rows = [["family", "parameters", *(_COLUMNS[name] for name in columns)]]
    for name, row in table.dropna(subset=columns, how="all").iterrows():
        figures = [_figure(row[column], 3 if column == "p_value" else 2) for column in columns]
        rows.append([str(name), str(row["parameters"]), *figures])
    return rows


def ranking_notes(table: pd.DataFrame) -> dict[str, list[str]]:
    """The families' notes, under their headings."""
    notes: dict[str, list[str]] = {}
    for name, row in table[table["note"] != ""].iterrows():
        heading = "Not ranked" if np.isnan(row["delta"]) else "Notes"
        notes.setdefault(heading, []).append(f"{name}: {row['note']}")
    return notes


def rival_rows(rivals: pd.DataFrame) -> list[list[str]]:
    """Each close family's estimates, under a row of titles."""
    rows = [[str(name), *map(printing.number, row)] for name, row in rivals.iterrows()]
    return [["family", *rivals.columns], *rows]


def forecast_title(analysis: Analysis) -> str:
    """What the forecasts are of, and what they rest on."""
    basis = (
        "averaged over families" if analysis.average else f"if {analysis.fit.family.name} is right"
    )
    return f"Failures to come among the {analysis.forecasts[0].units} still running, {basis}"


def forecast_rows(analysis: Analysis) -> list[list[str]]:
    """Each forecast, under a row of titles."""
    prob, level, unit = analysis.prob, printing.percent(analysis.prob), analysis.fit.data.unit
    rows = [["in the next", "expected", f"{level} prediction interval", f"at most, with {level}"]]
    for each in analysis.forecasts:
        (lower, upper), most = each.interval(prob), each.interval(prob, "upper")[1]
        horizon, expected = (
            f"{each.horizon:g} {printing.plain(unit)}",
            printing.number(each.estimate(), 3),
        )
        rows.append([horizon.strip(), expected, f"{lower} to {upper}", str(most)])
    return rows


def goodness(test: GoodnessOfFit) -> str:
    """The test of fit, in a sentence."""
    if np.isnan(test.p_value):
        return "The data have too few distinct outcomes to test the family."
    verdict = "speak against" if test.p_value < 0.05 else "do not contradict"
    rough = ", which is rough for so few failures" * test.rough
    return (
        f"The data {verdict} the family (Anderson–Darling {printing.p_value(test.p_value)}{rough})."
    )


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
        declared = family.parameters.get(row["quantity"])
        label = row["quantity"] + (f" ({declared.role})" if declared else "")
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
    lines = _reading(source, data)
    lines += [f"{family.name}, under {as_loss(loss)!r}. Errors are against quadrature.", ""]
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
        roles = ", ".join(f"{name} ({p.role})" for name, p in family.parameters.items())
        lines += [f"{family.name}{aliases}", f"  {roles}: {family.definition}"]
    return "\n".join(lines)


def _reading(source: str, data: Lifetimes) -> list[str]:
    return [
        f"Read {printing.plain(source)}: {data}",
        *(printing.wrap(note, "  ") for note in data.notes),
        "",
    ]


def with_warnings(lines: list[str], doubts: list[LifezooWarning]) -> str:
    """The lines, and then any warnings."""
    return "\n".join(lines + [""] * bool(doubts) + printing.warning_lines(doubts))


def _figure(value: float, places: int) -> str:
    return f"{value:.{places}f}" if np.isfinite(value) else printing.number(value)


def _choice(ranking: Ranking) -> list[str]:
    """The best few families, and how close the rest were."""
    table, rivals = ranking.table, len(close_rivals(ranking))
    columns = ["log_likelihood", ranking.criterion, "delta", "weight", "p_value"]
    best = table.dropna(subset="delta").head(_SHOWN)
    rows = [
        [*row, note]
        for row, note in zip(ranking_rows(best, columns), ["", *best["note"]], strict=True)
    ]
    ranked = table["delta"].count()
    text = f"Of {len(table)} families, {ranked} could be ranked: `lifezoo compare` lists all. "
    if rivals:
        text += (
            f"{rivals} {'others fit' if rivals > 1 else 'other fits'} about as well as the best. "
            f"The intervals below assume that {table.index[0]} is right."
        )
    else:
        text += f"No other is within {CLOSE:g} of the best."
    return [
        f"Families by {CRITERIA[ranking.criterion]}, the best first:",
        *printing.table(rows, "<>>>>>><"),
        printing.wrap(text, "  ").replace("\n    ", "\n  "),
    ]


def _averaged(average: Average, medians: Any, prob: float) -> list[str]:
    count, criterion = len(average.weights), CRITERIA[average._ranking.criterion]
    mixed = f"{count} families" if count > 1 else "1 family"
    title = f"Averaged over {mixed} by {criterion}, as posterior medians:"
    return ["", title, *printing.estimates(medians, average._interval_name(prob))]
