"""Everything that is said about one fit, before it is set as text, JSON, CSV or a page."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifezoo.data.errors import LifezooError, NoEstimateError
from lifezoo.inference import printing
from lifezoo.inference.choice.averaging import Average
from lifezoo.inference.choice.goodness import GoodnessOfFit
from lifezoo.inference.choice.ranking import Ranking
from lifezoo.inference.choice.rivals import close_rivals, disagreements
from lifezoo.inference.losses import Loss
from lifezoo.inference.posterior_fit import PosteriorFit
from lifezoo.inference.prediction.forecast import Forecast
from lifezoo.inference.quantities import (
    Quantity,
    Target,
    distinctly_labelled,
    hazard,
    listed,
    reliability,
)
from lifezoo.inference.result import Fit

_POOR = 0.01


@dataclass
class Analysis:
    """A fit, with the answers that were asked of it. Any doubts are in the fit's warnings."""

    source: str
    fit: Fit
    loss: Loss | None
    prob: float
    items: list[Quantity]
    summary: pd.DataFrame
    forecasts: list[Forecast]
    """Averaged over families, if there is an average."""
    bounds: "pd.Series[float] | None" = None
    """One-sided, where no unit failed."""
    goodness: GoodnessOfFit | None = None
    ranking: Ranking | None = None
    rivals: pd.DataFrame | None = None
    """The maximum likelihood estimates under the best family and its close rivals."""
    average: Average | None = None
    averaged: pd.DataFrame | None = None

    @property
    def answers(self) -> pd.DataFrame:
        """The summary without the parameters."""
        return self.summary[self.summary["role"] == ""]


def analyse(
    source: str,
    fit: Fit,
    asked: Sequence[Target],
    horizons: Iterable[float],
    loss: Loss | None,
    prob: float,
    ranking: Ranking | None = None,
    average: Average | None = None,
) -> Analysis:
    """Ask the fit. `ranking` is the one that chose its family."""
    items = distinctly_labelled(listed(asked, fit.family))
    items = [item for item in items if item.parameter is None]
    forecasts = [(average or fit).forecast(horizon) for horizon in dict.fromkeys(horizons)]
    summary = fit.summary([*fit._free, *items], prob, loss=loss)
    found = Analysis(
        source, fit, loss, prob, items, summary, forecasts, ranking=ranking, average=average
    )
    # With no failures, the data support only the claim that life is at least so long.
    if not fit.data.failures and summary["lower"].notna().any():
        lasting = [item for item in items if not item.label.startswith("h(")]
        found.bounds = fit.summary(lasting, prob, kind="lower")["lower"] if lasting else None
    with suppress(NoEstimateError):
        found.goodness = fit.goodness_of_fit()
        _doubt_family(fit, found.goodness)
    if ranking is not None and close_rivals(ranking):
        found.rivals = _rival_estimates(ranking, items)
        _doubt_choice(fit, ranking, items, average is not None)
    if average is not None:
        found.averaged = average.medians(items, prob)
    return found


def at_times(times: Iterable[float]) -> list[Target]:
    """The reliability and the hazard at each time."""
    return [at(t) for t in dict.fromkeys(times) for at in (reliability, hazard)]


def round_times(fit: Fit) -> list[float]:
    """A few round times within the data's range, for a report that was given none."""
    from matplotlib.ticker import MaxNLocator

    times = fit.data.time[fit.data.count > 0]
    first = times.min() if 0.75 * times.max() < times.min() < times.max() else 0.0
    ticks = np.array(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]).tick_values(first, times.max()))
    return [float(f"{t:.12g}") for t in ticks[(ticks > 0) & (ticks <= times.max())][:3]]


def round_horizons(fit: Fit, average: Average | None = None) -> list[float]:
    """The same for a forecast: about a tenth and a half of the running units' age, if any run."""
    data = fit.data
    running = ~data.event & (data.count > 0)
    if not (average or isinstance(fit, PosteriorFit)) or not running.any():
        return []
    age = np.average(data.lower[running], weights=data.count[running]) or data.time.max()
    return [float(f"{share * age:.0e}") for share in (0.1, 0.5)]


def _doubt_family(fit: Fit, test: GoodnessOfFit) -> None:
    if test.p_value < _POOR:
        fit._warn(
            "poor_fit",
            f"The data depart from {fit.family.name} by more than chance explains "
            f"({printing.p_value(test.p_value)}), so the intervals are too narrow. Look at the "
            "probability plot: mixed failure modes, rounded times or another family may be the "
            "cause. In a very large sample, even a harmless departure shows.",
        )


def _rival_estimates(ranking: Ranking, items: list[Quantity]) -> pd.DataFrame:
    names = [str(ranking.table.index[0]), *close_rivals(ranking)]
    table = pd.DataFrame(np.nan, pd.Index(names, name="family"), [item.label for item in items])
    for name in names:
        for item in items:
            with suppress(LifezooError):
                table.loc[name, item.label] = ranking.candidates[name].mle.estimate(item)
    return table


def _doubt_choice(fit: Fit, ranking: Ranking, items: list[Quantity], averaged: bool) -> None:
    if not (disputed := disagreements(ranking, items)):
        return
    item, rival = next(iter(disputed.items()))

    def under(name: str) -> str:
        row = ranking.candidates[name].mle.summary([item]).iloc[0]
        estimate, ends = printing.estimate_and_interval(row)
        return f"{estimate}{f' ({ends})' * bool(np.isfinite(row['lower']))} under {name}"

    remedy = "Quote the average over families." if averaged else "--average allows for this."
    labels = ", ".join(quantity.label for quantity in disputed)
    fit._warn(
        "rivals_disagree",
        f"Families that fit about equally well disagree about {labels}. By maximum likelihood, "
        f"{item.label} is {under(fit.family.name)}, but {under(rival)}. {remedy}",
    )
