"""One HTML page that needs no other file."""

import platform
import re
from collections.abc import Iterable
from importlib import metadata, resources
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifezoo._analysis import answer_text, condition_text, family_text
from lifezoo._analysis.analysis import (
    Analysis,
    Questions,
    analyse,
    at_times,
    round_horizons,
    round_times,
)
from lifezoo._analysis.answer import terms_outside, weights_of
from lifezoo._analysis.modes import sections
from lifezoo._report import figures
from lifezoo.common import printing
from lifezoo.common.arrays import as_floats, as_probability
from lifezoo.common.errors import LifezooError
from lifezoo.common.progress import may_be_slow
from lifezoo.common.writing import PathLike, writable, write_text
from lifezoo.inference.decisions.losses import Loss, as_loss, in_words
from lifezoo.inference.decisions.quantities import Target, as_list, usual_lives
from lifezoo.inference.results import regression_text
from lifezoo.inference.results.caveats import assumptions
from lifezoo.inference.results.fit import Fit
from lifezoo.models.family import parameter_label

_PACKAGES = ("lifezoo", "pymc", "nutpie", "pytensor", "arviz", "numpy", "scipy", "matplotlib")
_OTHER_KINDS = (".pdf", ".doc", ".docx", ".csv", ".png", ".nc", ".json")
_FIRST_ROWS = 8

_MEANINGS = {
    r"B([\d.e-]+) life": "the age by which {0}% have failed",
    r"median life": "the age by which half have failed",
    r"mean life": "the mean time to failure",
    r"R\((.+)\)": "the share still running at age {0}",
    r"h\((.+)\)": "the failure rate at age {0}",
    r"mean remaining life at (.+)": "for a unit that is running at that age",
    r"median remaining life at (.+)": "half of such units last longer",
}


@may_be_slow("Writing the report")
def report(
    fit: Fit,
    path: PathLike,
    *,
    quantities: Iterable[Target] | None = None,
    horizons: ArrayLike | None = None,
    loss: Loss | None = None,
    prob: float = 0.95,
    title: str = "",
) -> None:
    """Write a fit's answers, warnings, plots, priors and checks as one HTML file.

    Parameters
    ----------
    fit : Fit
        For a regression, give `fit.at(...)` to lead with that condition.
    path : str or path
    quantities : list, optional
        By default the B10, median and mean lives, and the reliability and hazard at round times.
    horizons : list of float, optional
        For forecasts among the running units. By default, two round ones.
    loss : Loss, optional
        As for `Fit.estimate`.
    prob : float
        The level of the intervals and bands.
    title : str, optional
        What the data are.

    Raises
    ------
    LifezooError
        If `fit` is not a fit, or the path cannot be written or names another kind of file.
    """
    if not isinstance(fit, Fit):
        raise LifezooError(f"A report takes a fit from lifezoo.fit, not a {type(fit).__name__}.")
    check_path(path)
    is_one_life = fit.regression is None or fit.condition is not None
    usual = [*usual_lives(), *at_times(round_times(fit) if is_one_life else [])]
    asked = usual if quantities is None else as_list(quantities)
    if horizons is None:
        horizons = round_horizons(fit)
    ahead = as_floats(horizons, "horizons").ravel().tolist()
    questions = Questions(asked, ahead, loss, as_probability(prob, "prob"))
    write_text(path, page(analyse(str(title), fit, questions)))


def check_path(path: PathLike) -> None:
    """Refuse a path that cannot be written, or that promises another kind of file."""
    if (suffix := writable(path).suffix.lower()) in _OTHER_KINDS:
        raise LifezooError(
            f"A report is HTML, not {suffix}. Name it .html; a browser can print it as a PDF."
        )


def page(analysis: Analysis, command: str = "") -> str:
    """The HTML. Every value is escaped, and has its control characters spelled out."""
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printing.plain(value) if type(value) is str else value,
    )
    environment.filters["number"] = printing.number
    template = environment.from_string(
        (resources.files(__package__) / "page.html").read_text("utf-8")
    )
    fit, ranking = (
        analysis.fit,
        analysis.ranking or (analysis.average and analysis.average.ranked),
    )
    return template.render(
        analysis=analysis,
        fit=fit,
        interval=fit.interval_name(analysis.prob),
        level=printing.percent(analysis.prob),
        headline=_headline(analysis.leading),
        premise=answer_text.premise(analysis.basis),
        where=answer_text.where,
        answers=[
            (each, answer_text.rows(each, each.answer), answer_text.remarks(each, each.answer))
            for each in (analysis, *analysis.conditions)
            if each.answer is not None
        ],
        plain_estimates=[
            (each, _rows(fit, each.summary)) for each in analysis.conditions if each.answer is None
        ],
        ratios=[
            (
                condition_text.ratio_title(analysis, number),
                _rows(fit, table.rename(condition_text.ratio_name)),
            )
            for number, table in analysis.ratios.items()
        ]
        + [
            (title, _rows(fit, table))
            for title, table in sections(analysis.modes, analysis.prob).items()
        ],
        formulas=fit.regression and regression_text.formula_lines(fit.regression),
        coefficients=fit.whole.regression and regression_text.meaning(fit.whole.regression),
        has_notes=any(
            each.answer and each.answer.table["note"].any()
            for each in (analysis, *analysis.conditions)
        ),
        shapes=condition_text.shapes(analysis),
        weights=weights_of(analysis.basis),
        meaning=_meaning,
        share=family_text.share,
        label=lambda name: parameter_label(fit.family, name),
        weibull=ranking and family_text.as_weibull(ranking, analysis.prob),
        usual=family_text.USUAL,
        averaged=analysis.leading.averaged is not None and _rows(fit, analysis.leading.averaged),
        fitted=_rows(fit, analysis.fitted),
        more=[name for name in ("exact", "risk") if name in analysis.summary],
        remarks=[" ".join(line.split()) for line in fit.remarks(as_loss(analysis.loss))],
        assumptions=assumptions(fit.family),
        goodness=analysis.goodness and family_text.goodness(analysis.goodness),
        ranking=ranking and family_text.ranking_rows(ranking.table),
        ranking_notes=ranking and family_text.ranking_notes(ranking.table),
        legend=family_text.LEGEND,
        criterion=ranking and family_text.CRITERIA[ranking.criterion],
        rivals=analysis.rivals is not None and family_text.rival_rows(analysis.rivals),
        forecast_title=analysis.forecasts and answer_text.forecast_title(analysis),
        forecasts=answer_text.forecast_rows(analysis),
        forecast_remarks=answer_text.forecast_remarks(analysis),
        first_rows=_first_rows(fit),
        figures=figures.figures(analysis),
        versions={"Python": platform.python_version()}
        | {p: metadata.version(p) for p in _PACKAGES},
        seed=getattr(fit, "seed", None),
        command=command,
    )


def _headline(analysis: Analysis) -> dict[str, Any] | None:
    """The first row of the answer or, where there is none, of the fit's own quantities."""
    summary, answer = analysis.summary, analysis.answer
    table = summary[summary["role"] == ""] if answer is None else answer.table
    if table.empty or np.isnan((row := table.iloc[0])["estimate"]):
        return None
    label, basis = str(table.index[0]), answer_text.premise(analysis.basis)
    if analysis.loss is not None:
        basis += f", under {in_words(analysis.loss)}"
    estimate, ends = printing.estimate_and_interval(row)
    return {
        "label": label + answer_text.where(analysis.basis),
        "meaning": _meaning(label),
        "estimate": f"{estimate} {analysis.fit.data.unit * (' life' in label)}".strip(),
        "ends": ends if np.isfinite(row["lower"]) else "",
        "basis": basis,
        "is_beyond": row.get("extrapolated", False),
        "is_outside": answer is not None and bool(terms_outside(analysis.basis)),
    }


def _rows(fit: Fit, summary: pd.DataFrame) -> list[dict[str, Any]]:
    rows = []
    for name, row in summary.iterrows():
        shown = dict(zip(("estimate", "ends"), printing.estimate_and_interval(row), strict=True))
        rows.append({"note": "", **row, **shown, "label": parameter_label(fit.family, str(name))})
    return rows


def _meaning(label: str) -> str:
    for pattern, meaning in _MEANINGS.items():
        if found := re.fullmatch(pattern, label.removesuffix(" *")):
            return meaning.format(*found.groups())
    return ""


def _first_rows(fit: Fit) -> list[list[str]]:
    """The first rows as they were understood, for a reader to hold against the file."""
    data, rows = fit.data, [["Units", "What is known"]]
    columns: Any = data.lower, data.upper, data.count, data.entry, data.limit, data.mode
    for lower, upper, count, entry, limit, mode in zip(
        *(own[:_FIRST_ROWS] for own in columns), strict=True
    ):
        if upper == np.inf:
            known = f"still running at {lower:.10g}"
        elif lower == upper:
            known = f"failed at {upper:.10g}"
        else:
            known = f"failed {f'after {lower:.10g} and ' * bool(lower)}by {upper:.10g}"
        known += f" ({mode})" * isinstance(mode, str) + f", observed from age {entry:.10g}" * bool(
            entry
        )
        rows.append(
            [str(count), known + f", seen only if failed by {limit:.10g}" * bool(limit < np.inf)]
        )
    return rows
