"""Everything that is said about one fit, before it is set as text, JSON, CSV or a page."""

import shlex
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from lifezoo._analysis.answer import Answer, answer, is_far
from lifezoo._analysis.modes import Mode, modes_of
from lifezoo.common import printing
from lifezoo.common.errors import LifezooError, NoEstimateError, collected_warnings
from lifezoo.common.wording import quoted
from lifezoo.inference.comparison.averaging import Average
from lifezoo.inference.comparison.better_models import BetterModel, better_model
from lifezoo.inference.comparison.groups import contrasts
from lifezoo.inference.comparison.ranking import Ranking
from lifezoo.inference.comparison.rivals import close_rivals
from lifezoo.inference.decisions.at_condition import resolve_in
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
from lifezoo.inference.goodness.common_effect import effect_test
from lifezoo.inference.goodness.rounding import rounding_warnings
from lifezoo.inference.prediction.forecast import Forecast
from lifezoo.inference.results.fit import Fit
from lifezoo.inference.results.fitted_life import FittedLife
from lifezoo.inference.results.posterior_fit import PosteriorFit

_POOR, _UNEQUAL, _UNEQUAL_EFFECTS = 0.01, 0.005, 0.02
_FEW_CONDITIONS = 6


@dataclass(frozen=True)
class Questions:
    """What is asked of a fit. `kind` is that of the answer's intervals."""

    quantities: Sequence[Target]
    horizons: Sequence[float]
    loss: Loss | None
    prob: float
    kind: str | None = None
    conditions: Sequence[Mapping[Any, Any]] = ()
    """For a regression. If there are none, and the data have few, it answers at those."""
    in_full: bool = True
    """Whether the fit's own rows are wanted beside the answer's. Only JSON and CSV hold them."""
    ranks_all: bool = True
    """Whether the whole ranking is wanted, with the best family's rivals."""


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
    usual: FittedLife | None = None
    """What answers, where the family was not given."""
    conditions: list["Analysis"] = field(default_factory=list)
    """A regression has no answer itself, but one at each of these."""
    ratios: dict[int, pd.DataFrame] = field(default_factory=dict)
    """By the number of a later condition: its lives against those at the first."""
    is_asked: bool = False
    """Whether those conditions were asked for, so that the first is the one that matters."""
    shapes: pd.DataFrame | None = None
    """The tests of a regression's common shape."""
    better: BetterModel | None = None
    """One that clearly mends the fit of the families that answer."""
    modes: dict[str, Mode] = field(default_factory=dict)
    """Under a family of competing modes."""

    @property
    def basis(self) -> FittedLife:
        """What the answer and the curves come from."""
        return self.usual or self.fit

    @property
    def leading(self) -> "Analysis":
        """Itself, or that at the first condition that was asked for."""
        return self.conditions[0] if self.is_asked else self

    def first(self, count: int) -> "Analysis":
        """With no more than so many rows in each answer."""
        conditions = [each.first(count) for each in self.conditions]
        modes = {label: mode.first(count) for label, mode in self.modes.items()}
        answer = self.answer and self.answer.first(count)
        return replace(self, answer=answer, conditions=conditions, modes=modes)

    @property
    def fitted(self) -> pd.DataFrame:
        """The fit's parameters, and its quantities too where the answer does not stand for them."""
        if not self.fit.interval_kinds or (self.fit.priors and not self.fit.data.failures):
            return self.summary
        return self.summary[self.summary["role"] != ""]

    @property
    def lower_bounds(self) -> dict[str, float]:
        """Where no unit failed, the data support only the claim that life is at least so long."""
        if self.answer is None or not self.basis.is_one_sided:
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
    by_name = [isinstance(each, str) or callable(each) for each in asked.quantities]
    pairs = zip(asked.quantities, by_name, strict=True)
    targets = [resolve_in(each, fit.space) if is_named else each for each, is_named in pairs]
    items = [item for item in distinctly_labelled(listed(targets, fit.family)) if not item.role]
    if fit.regression is None:
        found = _of_one_life(source, fit, items, asked, usual, average)
    else:
        found = _of_regression(source, fit, items, asked, usual, average)
    forecaster = found.forecaster = (
        usual
        if isinstance(usual, Average)
        else average or usual or (fit.whole if fit.regression else fit)
    )
    found.forecasts = [forecaster.forecast(horizon) for horizon in dict.fromkeys(asked.horizons)]
    if fit.regression is None or found.is_asked:
        manner = asked.prob, asked.kind, asked.loss
        found.modes = modes_of(found.leading.fit, items, asked.horizons, manner)
    with suppress(NoEstimateError):
        found.goodness = fit.goodness_of_fit()
        _doubt_family(fit, found.goodness)
    for doubt in rounding_warnings(fit.likelihood):
        fit.warn(doubt.code, doubt.message)
    if isinstance(usual, Average):
        found.ranking = usual.ranked
        if asked.ranks_all and fit.regression is None and close_rivals(found.ranking):
            found.rivals = _rival_estimates(found.ranking, items)
        if found.answer and (better := better_model(found.ranking, fit.family.name)):
            fit.warn("better_model", better.message)
            found.answer, found.better = found.answer.doubted_by(better), better
    return found


def _of_one_life(
    source: str,
    fit: Fit,
    items: list[Quantity],
    asked: Questions,
    usual: FittedLife | None,
    average: Average | None,
) -> Analysis:
    loss, prob = asked.loss, asked.prob
    own = [] if fit.regression else list(fit.free)
    if not asked.in_full and fit.interval_kinds and fit.data.failures and own:
        summary = fit.summary(own, prob, loss=loss)
    elif (usual is None and not fit.regression) or not fit.interval_kinds:
        summary = fit.summary([*own, *items], prob, loss=loss)
    else:
        rows = [fit.summary(own, prob, loss=loss)] if own else []
        summary = pd.concat([*rows, *(_aside(fit, item, prob, loss) for item in items)])
    leading = answer(usual or fit, items, prob, asked.kind, loss)
    found = Analysis(source, fit, loss, prob, leading, summary, fit, [], usual=usual)
    if average is not None:
        found.average, found.averaged = average, average.medians(items, prob)
    return found


def _of_regression(
    source: str,
    fit: Fit,
    items: list[Quantity],
    asked: Questions,
    usual: FittedLife | None,
    average: Average | None,
) -> Analysis:
    """The coefficients, and the life at each condition."""
    whole, given = fit.whole, [fit.condition] if fit.condition is not None else asked.conditions
    summary = whole.summary(whole.free, asked.prob, loss=asked.loss)
    found = Analysis(source, fit, asked.loss, asked.prob, None, summary, whole, [], usual=usual)
    found.is_asked, found.average = bool(given), average
    for condition in (given or _few_conditions(whole)) if items else []:
        placed = fit if fit.condition is not None else fit.at(condition)
        others = usual and usual.at(condition), average and average.at(condition)
        found.conditions.append(_of_one_life(source, placed, items, asked, *others))
    found.is_asked &= bool(found.conditions)
    lives = [item for item in items if item.is_life]
    for number, other in enumerate(found.conditions[1:], 1):
        if other.answer and not any(own.basis.is_one_sided for own in (other, found.conditions[0])):
            with collected_warnings(), suppress(NoEstimateError):  # each has raised its own
                found.ratios[number] = contrasts(
                    other.basis, found.conditions[0].basis, lives, asked.prob
                )
    with suppress(LifezooError):
        _doubt_effects(fit)
    with suppress(LifezooError):
        found.shapes = _shape_tests(fit)
    return found


def _few_conditions(fit: Fit) -> list[dict[Any, Any]]:
    assert fit.regression is not None
    covariates = fit.regression.covariates
    firsts = covariates.conditions()
    rows = fit.data.covariates[covariates.columns].iloc[firsts]
    return [] if len(firsts) > _FEW_CONDITIONS else rows.to_dict("records") or [{}]


def _doubt_effects(fit: Fit) -> None:
    assert fit.regression is not None
    test = effect_test(fit.likelihood, fit.regression)
    if test is not None and test.p_value < _UNEQUAL_EFFECTS:
        options = (shlex.quote(f"{name} ~ {terms}") for name, terms in test.formulas.items())
        fit.warn(
            "unequal_effects",
            f"The modes respond differently to the covariates ({printing.p_value(test.p_value)}), "
            "though the fit gives them one formula. Away from the data's conditions another mode "
            "may lead, and lives may be far shorter. To give each its own coefficients, add "
            f"--formula {' --formula '.join(options)}.",
        )


def _shape_tests(fit: Fit) -> pd.DataFrame:
    tests = fit.shape_test().dropna()
    if any(doubt.code == "unequal_effects" for doubt in fit.warnings):
        return tests  # which would show as unequal shapes too
    for column, test in tests[tests["p_value"] * len(tests) < _UNEQUAL].iterrows():
        fit.warn(
            "unequal_shapes",
            f"The shape {test['shape']} differs with {quoted(column)} "
            f"({printing.p_value(test['p_value'])}), though the fit takes it to be the same. "
            "Another way of failing may set in at some levels: look at the probability plot. To "
            "let "
            f'it vary, add --formula "{test["shape"]} ~ TERM".',
        )
    return tests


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

    data = fit.data if fit.condition is None else fit.shown[0]
    times = data.time[data.count > 0]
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
