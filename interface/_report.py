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

from lifezoo import _figures, _text
from lifezoo._analysis import Analysis, analyse, at_times, round_horizons, round_times
from lifezoo.data.arrays import as_floats, as_probability
from lifezoo.data.errors import LifezooError
from lifezoo.data.writing import PathLike, writable, write_text
from lifezoo.inference import printing
from lifezoo.inference.choice.ranking import Ranking
from lifezoo.inference.losses import Loss, as_loss
from lifezoo.inference.posterior_fit import PosteriorFit
from lifezoo.inference.quantities import Target, as_list, usual_lives
from lifezoo.inference.result import Fit

_PACKAGES = ("lifezoo", "pymc", "nutpie", "pytensor", "arviz", "numpy", "scipy", "matplotlib")
_OTHER_KINDS = (".pdf", ".doc", ".docx", ".xls", ".xlsx", ".csv", ".png", ".nc", ".json")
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
    usual = [*usual_lives(), *at_times(round_times(fit))]
    asked = usual if quantities is None else as_list(quantities)
    if horizons is None:
        horizons = round_horizons(fit)
    ahead = as_floats(horizons, "horizons").ravel().tolist()
    write_text(
        path, page(analyse(str(title), fit, asked, ahead, loss, as_probability(prob, "prob")))
    )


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
        (resources.files("lifezoo") / "report.html").read_text("utf-8")
    )
    fit, ranking = (
        analysis.fit,
        analysis.ranking or (analysis.average and analysis.average._ranking),
    )
    summary = analysis.summary
    return template.render(
        analysis=analysis,
        fit=fit,
        interval=fit._interval_name(analysis.prob),
        level=printing.percent(analysis.prob),
        headline=_headline(analysis),
        weibull=ranking and _weibull(ranking, analysis.prob),
        answers=_rows(analysis.answers, analysis.averaged),
        parameters=_rows(summary[summary["role"] != ""], None),
        more=[name for name in ("exact", "risk") if name in summary],
        remarks=[" ".join(line.split()) for line in fit._remarks(as_loss(analysis.loss))],
        goodness=analysis.goodness and _text.goodness(analysis.goodness),
        ranking=ranking and _text.ranking_rows(ranking.table),
        ranking_notes=ranking and _text.ranking_notes(ranking.table),
        legend=_text.LEGEND,
        criterion=ranking and _text.CRITERIA[ranking.criterion],
        rivals=analysis.rivals is not None and _text.rival_rows(analysis.rivals),
        forecast_title=analysis.forecasts and _text.forecast_title(analysis),
        forecasts=_text.forecast_rows(analysis),
        first_rows=_first_rows(fit),
        figures=_figures.figures(fit, analysis.prob),
        versions={"Python": platform.python_version()}
        | {p: metadata.version(p) for p in _PACKAGES},
        seed=getattr(fit, "seed", None),
        command=command,
    )


def _headline(analysis: Analysis) -> dict[str, Any] | None:
    """The first answer, and what it rests on."""
    if not analysis.items:
        return None
    fit, item = analysis.fit, analysis.items[0]
    basis = f"if the distribution is {fit.family.name}"
    row = analysis.summary.loc[item.label].to_dict()
    if analysis.averaged is not None:
        row = analysis.averaged.loc[item.label].to_dict()
        basis = "allowing for the doubt about which distribution is right"
    elif analysis.loss is not None:
        basis += f" and errors cost as in {analysis.loss!r}"
    elif isinstance(fit, PosteriorFit) and row["note"]:  # its mean is no typical value
        row["estimate"] = fit._bound(item, 0.5)
        basis = f"as a posterior median, {basis}"
    if np.isnan(row["estimate"]):
        return None
    estimate, ends = printing.estimate_and_interval(row)
    is_age = " life" in item.label
    return {
        "label": item.label,
        "meaning": _meaning(item.label),
        "estimate": f"{estimate} {fit.data.unit * is_age}".strip(),
        "ends": ends if np.isfinite(row["lower"]) else "",
        "basis": basis,
        "is_beyond": is_age and row["estimate"] > fit.data.time.max(),
    }


def _weibull(ranking: Ranking, prob: float) -> list[tuple[str, str]]:
    """The shape and the scale that engineers compare across products, whichever family won."""
    if np.isnan(ranking.table["aic"].get("weibull", np.nan)):
        return []
    table = ranking.candidates["weibull"].mle.summary(["k", "scale"], prob)
    return [printing.estimate_and_interval(row) for _, row in table.iterrows()]


def _rows(summary: pd.DataFrame, averaged: pd.DataFrame | None) -> list[dict[str, Any]]:
    rows = []
    for label, row in summary.iterrows():
        shown = dict(zip(("estimate", "ends"), printing.estimate_and_interval(row), strict=True))
        mixed = averaged is not None and printing.estimate_and_interval(averaged.loc[str(label)])
        meaning = row["role"] or _meaning(str(label))
        rows.append({**row, **shown, "label": label, "meaning": meaning, "averaged": mixed})
    return rows


def _meaning(label: str) -> str:
    for pattern, meaning in _MEANINGS.items():
        if found := re.fullmatch(pattern, label):
            return meaning.format(*found.groups())
    return ""


def _first_rows(fit: Fit) -> list[list[str]]:
    """The first rows as they were understood, for a reader to hold against the file."""
    data, rows = fit.data, [["Units", "What is known"]]
    for lower, upper, count, entry in zip(
        *(column[:_FIRST_ROWS] for column in (data.lower, data.upper, data.count, data.entry)),
        strict=True,
    ):
        if upper == np.inf:
            known = f"still running at {lower:.10g}"
        elif lower == upper:
            known = f"failed at {upper:.10g}"
        else:
            known = f"failed {f'after {lower:.10g} and ' * bool(lower)}by {upper:.10g}"
        rows.append([str(count), known + f", observed from age {entry:.10g}" * bool(entry)])
    return rows
