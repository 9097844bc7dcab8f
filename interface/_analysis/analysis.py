"""Everything that is said about one fit, before it is set as text, JSON, CSV or a page."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifezoo._analysis.answer import Answer, answer, is_far
from lifezoo.common import printing
from lifezoo.common.errors import LifezooError, NoEstimateError, collected_warnings
from lifezoo.inference.comparison.averaging import Average
from lifezoo.inference.comparison.ranking import Ranking
from lifezoo.inference.comparison.rivals import close_rivals
from lifezoo.inference.decisions.losses import Loss
from lifezoo.inference.decisions.quantities import (
    Quantity,
    Target,
    distinctly_labelled,
    hazard,
    listed,
    reliability,
)
from lifezoo.inference.goodness.anderson_darling import GoodnessOfFit
from lifezoo.inference.prediction.forecast import Forecast
from lifezoo.inference.results.fit import Fit
from lifezoo.inference.results.fitted_life import FittedLife
from lifezoo.inference.results.posterior_fit import PosteriorFit

_POOR = 0.01


@dataclass(frozen=True)
class Questions:
    """What is asked of a fit. `kind` is that of the answer's intervals."""

    quantities: Sequence[Target]
    horizons: Sequence[float]
    loss: Loss | None
    prob: float
    kind: str | None = None


@dataclass
class Analysis:
    """The answer, and the fit below it. Any doubts are in the fit's warnings."""

    source: str
    fit: Fit
    loss: Loss | None
    prob: float
    answer: Answer | None
    """There is none for one family by a method that has no intervals."""
    summary: pd.DataFrame
    """The fit's own parameters and quantities."""
    forecaster: FittedLife
    forecasts: list[Forecast]
    goodness: GoodnessOfFit | None = None
    ranking: Ranking | None = None
    """Where the family was not given."""
    rivals: pd.DataFrame | None = None
    """The maximum likelihood estimates under the best family and its close rivals."""
    average: Average | None = None
    """By Akaike weights, if that was asked for."""
    averaged: pd.DataFrame | None = None

    @property
    def basis(self) -> FittedLife:
        """What the answer and the curves come from."""
        return self.fit if self.answer is None else self.answer.basis

    @property
    def fitted(self) -> pd.DataFrame:
        """The fit's parameters, and its quantities too where the answer does not stand for them."""
        if not self.fit.interval_kinds or (self.fit.priors and not self.fit.data.failures):
            return self.summary
        return self.summary[self.summary["role"] != ""]

    @property
    def lower_bounds(self) -> dict[str, float]:
        """Where no unit failed, the data support only the claim that life is at least so long."""
        if self.answer is None or self.fit.data.failures:
            return {}
        lasting = [item.label for item in self.answer.items if not item.is_hazard]
        bounds = {label: float(self.answer.table["lower_bound"][label]) for label in lasting}
        if not self.fit.priors and self.fit.space.time_powers[0] > 0:  # Weibayes's own scale
            bounds = {self.fit.free[0]: float(self.summary["lower"].iloc[0]), **bounds}
        return bounds

    def looks_far(self, forecast: Forecast) -> bool:
        """Whether a forecast takes some units far beyond the oldest age that was seen."""
        data = self.fit.data
        return is_far(data, data.lower[~data.event & (data.count > 0)].max() + forecast.horizon)


def analyse(
    source: str,
    fit: Fit,
    asked: Questions,
    usual: FittedLife | None = None,
    average: Average | None = None,
) -> Analysis:
    """Put the questions. If no family was given, `usual` answers them in place of the fit."""
    items = distinctly_labelled(listed(asked.quantities, fit.family))
    items = [item for item in items if item.parameter is None]
    loss, prob = asked.loss, asked.prob
    forecaster = usual if isinstance(usual, Average) else average or usual or fit
    forecasts = [forecaster.forecast(horizon) for horizon in dict.fromkeys(asked.horizons)]
    if usual is None or not fit.interval_kinds:
        summary = fit.summary([*fit.free, *items], prob, loss=loss)
    else:
        own = fit.summary(fit.free, prob, loss=loss)
        summary = pd.concat([own, *(_aside(fit, item, prob, loss) for item in items)])
    leading = answer(usual or fit, items, prob, asked.kind, loss)
    found = Analysis(source, fit, loss, prob, leading, summary, forecaster, forecasts)
    with suppress(NoEstimateError):
        found.goodness = fit.goodness_of_fit()
        _doubt_family(fit, found.goodness)
    if isinstance(usual, Average):
        found.ranking = usual.ranked
        if close_rivals(found.ranking):
            found.rivals = _rival_estimates(found.ranking, items)
    if average is not None:
        found.average, found.averaged = average, average.medians(items, prob)
    return found


def _aside(fit: Fit, item: Quantity, prob: float, loss: Loss | None) -> pd.DataFrame:
    """The leading family's own row, which only the JSON holds. So its doubts go in its note."""
    with collected_warnings() as doubts:
        row = fit.summary([item], prob, loss=loss)
    return row.assign(note=" ".join([row["note"].iloc[0], *map(str, doubts)]).strip())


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


def round_horizons(forecaster: FittedLife) -> list[float]:
    """The same for a forecast: about a tenth and a half of the running units' age, if any run."""
    data = forecaster.data
    running = ~data.event & (data.count > 0)
    if not isinstance(forecaster, Average | PosteriorFit) or not running.any():
        return []
    age = np.average(data.lower[running], weights=data.count[running]) or data.time.max()
    return [float(f"{share * age:.0e}") for share in (0.1, 0.5)]


def _doubt_family(fit: Fit, test: GoodnessOfFit) -> None:
    if test.p_value < _POOR:
        fit.warn(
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
