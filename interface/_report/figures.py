"""The pictures that the commands write: the report's, with their captions, and a study's."""

import base64
import io
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

from matplotlib import style
from matplotlib.figure import Figure

from lifezoo import plots
from lifezoo.common.errors import LifezooError
from lifezoo.common.printing import percent
from lifezoo.common.progress import track
from lifezoo.common.writing import replacing
from lifezoo.inference.decisions.losses import Loss
from lifezoo.inference.results.bayes_fit import BayesFit
from lifezoo.inference.results.fit import Fit
from lifezoo.inference.results.fitted_life import FittedLife
from lifezoo.inference.studies.study import Study

_SIZE, _PANEL = (5.6, 3.9), (3.9, 2.9)
_SETTINGS = {"svg.fonttype": "none", "svg.hashsalt": "lifezoo"}
"""The browser sets the text, in any script, and the same fit gives the same page."""


@dataclass(frozen=True)
class Picture:
    """An SVG image in base64, or else the reason why there is none."""

    section: str
    title: str
    caption: str
    panels: int
    svg: str = ""
    refusal: str = ""


def figures(fit: Fit, basis: FittedLife, prob: float) -> list[Picture]:
    """The curves of the answer's basis, and every other plot that the fit's method allows."""
    free = len(fit.free)
    band = f"The band is the {percent(prob)} interval at each time."
    paper = "Here a {} is straight. Points that bend away from the line count against the fit."
    curves: list[tuple[Callable[..., Any], str, str]] = [
        (plots.survival, "Reliability", f"The black line is the data. {band}"),
        (plots.hazard, "Hazard", "A rising hazard is wear-out; a falling one, early failure."),
    ]
    if fit.data.failures:
        curves += [
            (plots.probability, "Weibull paper", paper.format("Weibull")),
            (
                partial(plots.probability, paper="lognormal"),
                "Lognormal paper",
                paper.format("lognormal"),
            ),
            (plots.cdf, "Share failed", "The data's curve allows for censoring."),
            (plots.density, "Density", "The bars are the data, as far as they reach."),
        ]
    wanted: list[tuple[Callable[..., Any], Picture]] = [
        (partial(plot, prob=prob), Picture("answer", title, caption, 1))
        for plot, title, caption in curves
    ]
    if isinstance(fit, BayesFit):
        moved = "Where the posterior is much narrower than the prior, the data decided."
        alike = "If the family is right, the data's curve looks like one of the others."
        marks = "The marks show how far the methods' estimates lie from each other."
        wanted += [
            (plots.prior_posterior, Picture("priors", "Prior and posterior", moved, free)),
            (plots.predictive_check, Picture("checks", "Predictive check", alike, 1)),
            (plots.joint, Picture("checks", "The posterior and each method", marks, 1)),
        ]
    if fit.method == "nuts":
        wanted += [
            (
                plots.trace,
                Picture("checks", "Trace", "The chains should overlap, with no drift.", free),
            ),
            (plots.rank, Picture("checks", "Ranks", "Chains that agree stay in the grey.", free)),
        ]
    return [
        _drawn(plot, basis if picture.section == "answer" else fit, picture)
        for plot, picture in track(wanted, "Drawing the report")
    ]


def _drawn(plot: Callable[..., Any], fit: FittedLife, picture: Picture) -> Picture:
    size = _SIZE if picture.panels == 1 else (_PANEL[0] * picture.panels, _PANEL[1])
    with style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure, image = Figure(size, layout="constrained"), io.BytesIO()
        try:
            plot(fit, ax=figure.subplots(1, picture.panels))
        except LifezooError as error:
            return replace(picture, refusal=str(error))
        figure.savefig(image, format="svg", metadata={"Date": None, "Creator": None})
    return replace(picture, svg=base64.b64encode(image.getvalue()).decode())


def write_risks(study: Study, losses: Sequence[Loss], path: str) -> None:
    """A panel for each of a study's quantities and losses, in the format that the path ends in."""
    quantities = study.table["quantity"].unique()
    figure = Figure((_SIZE[0] * len(losses), _SIZE[1] * len(quantities)), layout="constrained")
    panels = figure.subplots(len(quantities), len(losses), squeeze=False).flat
    for (quantity, loss), ax in zip(product(quantities, losses), panels, strict=True):
        plots.risk(study, ax, quantity=quantity, loss=loss)
    with replacing(path) as draft:
        figure.savefig(draft, format=path.rpartition(".")[2].lower(), dpi=150)
