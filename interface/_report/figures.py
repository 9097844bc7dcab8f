"""The pictures that the commands write: the report's, with their captions, and a study's."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from matplotlib import style
from matplotlib.figure import Figure

from lifezoo import plots
from lifezoo._findings.findings import Findings
from lifezoo.common.errors import LifezooError
from lifezoo.common.printing import percent
from lifezoo.common.progress import track
from lifezoo.common.writing import replacing
from lifezoo.inference.decisions.losses import Loss
from lifezoo.inference.planning.decision import Decision, described
from lifezoo.inference.planning.outlook import Outlook
from lifezoo.inference.results.result import uncertain
from lifezoo.inference.results.uncertain_life import UncertainLife
from lifezoo.inference.studies.study import Study
from lifezoo.plots._axes import in_rows

_SIZE, _PANEL = (5.6, 3.9), (3.9, 2.9)
_MOST_PANELS, _MOST_STRESSES = 9, 4
_SETTINGS = {"svg.fonttype": "none", "svg.hashsalt": "lifezoo"}
"""The browser sets the text, in any script, and the same fit gives the same page."""


@dataclass(frozen=True)
class Picture:
    """A plot. Once drawn it has an SVG image in base64, or the reason why it has none."""

    section: str
    title: str
    caption: str
    plot: Callable[..., Any]
    subject: UncertainLife | Decision
    panels: int = 1
    svg: str = ""
    refusal: str = ""


def figures(findings: Findings) -> list[Picture]:
    """The curves of the answer's basis, and every other plot that the fit's method allows."""
    fit, leading, prob = findings.fit.whole, findings.leading, findings.asked.prob
    shown = leading.basis if leading and not leading.basis.withheld else None
    is_one_sample = not fit.space.request
    pictures = [] if is_one_sample else list(_of_regression(findings, shown))
    if shown:
        pictures += _curves(shown, prob)
        paper = partial(plots.probability, prob=prob)
        others = "Failures by other modes count as withdrawals. The points should follow the line."
        for mode in findings.modes if fit.data.modes else ():
            alone = shown.of_modes([mode], False)
            pictures.append(Picture("answer", f"Mode {mode} alone", others, paper, alone))
    pictures += [each for each in _checks(fit, is_one_sample) if each.panels <= _MOST_PANELS]
    if (
        not findings.decisions
    ):  # the page then leads with the life against a stress, or against time
        leads = [p for p in pictures if p.title.startswith("Life against") and findings.accelerated]
        leads += [p for p in pictures if p.title.startswith(("Reliability", "Each level"))][::-1]
        pictures = [replace(p, section="lead") if [p] == leads[:1] else p for p in pictures]
    return [_drawn(picture) for picture in track(pictures, "Drawing the report")]


def of_decision(decision: Decision) -> Picture:
    """A decision's plot."""
    return _drawn(Picture("lead", described(decision).title, "", plots.decision, decision))


def more_of(decision: Decision) -> list[Picture]:
    """The further plots of a decision: for repairs, the events, Duane's and any overhaul's."""
    if not isinstance(decision, Outlook):
        return []
    life, straight = uncertain(decision.life), "A power law is straight, and rises with growth."
    pictures = [Picture("answer", "Duane's plot", straight, plots.duane, life)]
    if len(decision.data.machines) > 1:
        pictures.insert(
            0, Picture("answer", "Each machine", "A dot is a repair.", plots.events, life)
        )
    if decision.overhaul:
        cost = "The cost per unit of time, by the age of overhaul."
        pictures.append(Picture("answer", "Overhaul", cost, plots.decision, decision.overhaul))
    return [*map(_drawn, pictures)]


def _of_regression(findings: Findings, shown: UncertainLife | None) -> Iterator[Picture]:
    fit, prob = findings.fit.whole, findings.asked.prob
    paper = "lognormal" if fit.family.name == "lognormal" else "weibull"
    levels = "Each level's points should follow its line. Other slopes mean another shape."
    if not fit.space.paths:
        yield Picture("answer", "Each level", levels, partial(plots.probability, paper=paper), fit)
    cox_snell = "If the model is right, the points follow the line, mostly within the grey."
    yield Picture("checks", "Residuals", cox_snell, plots.residuals, fit)
    if effect := fit.space.first_effect:
        columns = fit.space.predictors[effect].terms.columns
        basis = (
            shown if shown and shown.condition and shown.life.has_formula else findings.basis.whole
        )
        band = f"The band is the {percent(prob)} interval. The curves should follow the failures."
        for column in columns[:_MOST_STRESSES]:
            plot = partial(plots.life_stress, stress=column, prob=prob)
            yield Picture("answer", f"Life against {column}", band, plot, basis)
        columns = [
            name
            for name in columns
            if not (fit.data.history and name in fit.data.history.covariates)
        ]
        trend = "Failures and survivors together should show no trend and no change of spread."
        for column in columns[:1]:
            plot = partial(plots.residuals, against=column)
            yield Picture("checks", f"Residuals against {column}", trend, plot, fit)
    if fit.space.predictors and fit.solution.interval_kinds:
        clear = "A term whose interval misses 1 has a clear effect."
        yield Picture("fit", "Coefficients", clear, partial(plots.coefficients, prob=prob), fit)


def _curves(basis: UncertainLife, prob: float) -> Iterator[Picture]:
    def curve(title: str, caption: str, plot: Callable[..., Any]) -> Picture:
        return Picture("answer", title + basis.life.where, caption, partial(plot, prob=prob), basis)

    band = f"The band is the {percent(prob)} interval at each time."
    yield curve("Reliability", f"The black line is the data. {band}", plots.survival)
    hazard = "A rising hazard is wear-out; a falling one, early failure."
    has_steps = basis.condition and basis.condition.durations is not None
    if not has_steps:  # a duty cycle's hazard jumps far more often than a plot can show
        yield curve("Hazard", hazard, plots.hazard)
    if not basis.is_one_sided:
        paper = "Here a {} is straight. Points that bend away from the line count against the fit."
        yield curve("Weibull paper", paper.format("Weibull"), plots.probability)
        lognormal = partial(plots.probability, paper="lognormal")
        yield curve("Lognormal paper", paper.format("lognormal"), lognormal)
        yield curve("Share failed", "The data's curve allows for censoring.", plots.cdf)
    if not (basis.is_one_sided or has_steps):
        yield curve("Density", "The bars are the data, as far as they reach.", plots.density)


def _checks(fit: UncertainLife, is_one_sample: bool) -> Iterator[Picture]:
    free = len(fit.space.free)
    if fit.solution.priors:
        moved = "Where the posterior is much narrower than the prior, the data decided."
        yield Picture("priors", "Prior and posterior", moved, plots.prior_posterior, fit, free)
        alike = "If the family is right, the data's curve looks like one of the others."
        yield Picture("checks", "Predictive check", alike, plots.predictive_check, fit)
        if is_one_sample:
            marks = "The marks show how far the methods' estimates lie from each other."
            yield Picture("checks", "The posterior and each method", marks, plots.joint, fit)
    if "diagnostics" in fit.solution.statistics:
        overlap = "The chains should overlap, with no drift."
        yield Picture("checks", "Trace", overlap, plots.trace, fit, free)
        agree = "Chains that agree stay in the grey."
        yield Picture("checks", "Ranks", agree, plots.rank, fit, free)


def _drawn(picture: Picture) -> Picture:
    size = _SIZE if picture.panels == 1 else _PANEL
    with style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure, image = Figure(layout="constrained"), io.BytesIO()
        panels = in_rows(figure, picture.panels, size, 3 if picture.panels > 4 else 4)
        try:
            picture.plot(picture.subject, ax=panels if len(panels) > 1 else panels[0])
        except LifezooError as error:
            return replace(picture, refusal=str(error))
        _move_legend_below(figure)
        figure.savefig(image, format="svg", metadata={"Date": None, "Creator": None})
    return replace(picture, svg=base64.b64encode(image.getvalue()).decode())


def _move_legend_below(figure: Figure) -> None:
    """Give all the panels one legend, under them, where it can hide nothing."""
    entries: dict[str, Any] = {}
    for legend in filter(None, (ax.get_legend() for ax in figure.axes)):
        entries |= zip(
            (words.get_text() for words in legend.texts), legend.legend_handles, strict=True
        )
        legend.remove()
    if entries:
        longest, width = max(map(len, entries)), figure.get_figwidth()
        columns = int(np.clip(width / (0.55 + 0.068 * longest), 1, len(entries)))
        figure.set_figheight(figure.get_figheight() + 0.2 * -(-len(entries) // columns))
        figure.legend(
            [*entries.values()],
            [*entries],
            loc="outside lower center",
            ncols=columns,
            fontsize="small",
            frameon=False,
        )


def check_path(path: str) -> None:
    """Refuse a name that says no format of picture."""
    if not path.lower().endswith((".png", ".svg", ".pdf")):
        raise LifezooError("--plot takes a name that ends in .png, .svg or .pdf.")


def write_decision(decision: Decision, path: str) -> None:
    """A decision's plot, in the format that the path ends in."""
    figure = Figure(_SIZE, layout="constrained")
    plots.decision(decision, figure.add_subplot())
    _move_legend_below(figure)
    _write(figure, path)


def write_risks(study: Study, losses: Sequence[Loss], path: str) -> None:
    """A panel for each of a study's quantities and losses, in the format that the path ends in."""
    quantities = study.table["quantity"].unique()
    figure = Figure((_SIZE[0] * len(losses), _SIZE[1] * len(quantities)), layout="constrained")
    panels = figure.subplots(len(quantities), len(losses), squeeze=False).flat
    for (quantity, loss), ax in zip(product(quantities, losses), panels, strict=True):
        plots.risk(study, ax, quantity=quantity, loss=loss)
    _write(figure, path)


def _write(figure: Figure, path: str) -> None:
    with replacing(path) as draft:
        figure.savefig(draft, format=path.rpartition(".")[2].lower(), dpi=150)
