"""Everything that is said about one fit, before it is set as text, JSON, CSV or a page."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from lifezoo._findings.answer import Answer, Questions, answer, is_far
from lifezoo._findings.modes import Mode, modes_of
from lifezoo.common.errors import LifezooError, LifezooWarning, NoEstimateError, collected_warnings
from lifezoo.inference.comparison.averaged_life import AveragedLife
from lifezoo.inference.comparison.groups import contrasts
from lifezoo.inference.comparison.ranking import Ranking
from lifezoo.inference.decisions.quantities import (
    Quantity,
    Target,
    distinctly_labelled,
    hazard,
    reliability,
    resolve,
    resolve_all,
)
from lifezoo.inference.goodness.adequacy import goodness_of
from lifezoo.inference.goodness.anderson_darling import GoodnessOfFit, anderson_darling
from lifezoo.inference.goodness.common_shape import shape_tests
from lifezoo.inference.lives.regression import life_of
from lifezoo.inference.planning.decision import Decision
from lifezoo.inference.prediction.forecast import Forecast
from lifezoo.inference.results.by_rows import term_ratios
from lifezoo.inference.results.uncertain_life import UncertainLife

_FEW_CONDITIONS = 6


@dataclass
class Findings:
    """One sample's answers, forecasts and checks, and the fit below them."""

    source: str
    asked: Questions
    fit: UncertainLife
    """The fit of the named family, or of the leading model."""
    usual: AveragedLife | None
    """What answers, where the family was not given."""
    average: AveragedLife | None
    """The average by Akaike weights, if it was asked for."""
    parameters: pd.DataFrame = field(default_factory=pd.DataFrame)
    overall: Answer | None = None
    """The answer for all the units. A regression has one only if `usual` mixes its conditions."""
    conditions: list[Answer] = field(default_factory=list)
    leading: Answer | None = None
    """The answer at the first condition that the user named, or else the overall one."""
    forecasts: list[Forecast] = field(default_factory=list)
    decisions: list[Decision] = field(default_factory=list)
    modes: dict[str, Mode] = field(default_factory=dict)
    term_ratios: pd.DataFrame | None = None
    """Each term's hazard ratio or odds ratio, where the user asked for such an effect."""
    goodness: GoodnessOfFit | None = None
    shapes: pd.DataFrame | None = None
    """The tests of a regression's common shape."""
    warnings: list[LifezooWarning] = field(default_factory=list)
    """The doubts that bear on the answer."""
    fit_warnings: list[LifezooWarning] = field(default_factory=list)
    """The doubts about the leading model's own fit, which the answer does not use."""

    @property
    def basis(self) -> UncertainLife:
        """What the answers and the curves come from."""
        return self.usual or self.fit

    @property
    def answers(self) -> list[Answer]:
        """The answer at each condition, and then any overall one."""
        return [*self.conditions, *filter(None, [self.overall])]

    @property
    def forecaster(self) -> UncertainLife:
        """What the forecasts come from. A named family's cover the units at every condition."""
        life = self.usual or self.average or (self.fit.whole if self.fit.condition else self.fit)
        return life if self.asked.from_now is None else life.going_on(self.asked.from_now)

    @property
    def accelerated(self) -> bool:
        """Whether the answer is for a condition of use that lies outside those of the test."""
        condition = self.leading.basis.condition if self.leading else None
        return bool(condition and condition.is_extrapolated and not condition.rows.any())

    @property
    def ranking(self) -> Ranking | None:
        """The families' ranking, where the data chose among them."""
        return self.usual.ranking if self.usual and self.usual.ranking.criterion else None

    @property
    def remedies(self) -> list[str]:
        """What was done because the plain families would have given a wrong answer."""
        return self.usual.remedies if self.usual else []

    @property
    def columns(self) -> list[Any]:
        """The covariates for which a condition gives values."""
        predictors = self.fit.space.predictors.values()
        return list(dict.fromkeys(column for each in predictors for column in each.terms.columns))

    @property
    def summary(self) -> pd.DataFrame:
        """The fit's parameters and, if its family was given, its rows of the overall quantities."""
        tables = [self.parameters, *([self.overall.summary] if self.overall else [])]
        return pd.concat([table for table in tables if len(table)] or tables[:1])

    @property
    def fitted(self) -> pd.DataFrame:
        """The fit's parameters, and its quantities too where the answer does not stand for them."""
        solution = self.fit.solution
        is_needed = not solution.interval_kinds or (solution.priors and not self.fit.data.failures)
        return self.summary if is_needed else self.parameters

    @property
    def lower_bounds(self) -> dict[str, float]:
        """The lives' lower bounds where no unit failed, which are all that such data support."""
        if not (leading := self.leading) or not leading.kind or not leading.basis.is_one_sided:
            return {}
        lasting = [item.label for item in leading.items if not item.is_hazard]
        bounds = {label: float(leading.table["lower_bound"][label]) for label in lasting}
        if not self.fit.solution.priors and self.fit.space.time_powers[0] > 0:  # Weibayes's scale
            bounds = {self.fit.life.free[0]: float(self.parameters["lower"].iloc[0]), **bounds}
        return bounds

    def extended(self, quantities: Sequence[Target], horizons: Sequence[float]) -> "Findings":
        """The findings with more rows in the leading answer, and forecasts if they have none."""
        forecasts = self.forecasts or [*map(self.forecaster.forecast, horizons)]
        longer = replace(self, forecasts=forecasts)
        if (old := self.leading) and old.kind and quantities:
            more = answer(old.basis, resolve_all(old.basis.life, quantities), self.asked)
            table = pd.concat([old.table, more.table])
            new = replace(old, items=old.items + more.items, table=table)
            longer.conditions = [new if each is old else each for each in self.conditions]
            longer.leading, longer.overall = new, new if self.overall is old else self.overall
        return longer

    def looks_far(self, forecast: Forecast) -> bool:
        """Whether a forecast takes some units far beyond the oldest age that was seen."""
        data = self.fit.data
        last_age = data.lower[data.in_service].max() + forecast.horizon
        return is_far(data, min(last_age, data.warranty))

    def forecast_row(self, forecast: Forecast) -> dict[str, Any]:
        """A forecast's numbers, under the names that JSON and CSV give them."""
        lower, upper = forecast.interval(self.asked.prob)
        return {
            "horizon": forecast.horizon,
            "units": forecast.units,
            "estimate": forecast.estimate(),
            "lower": lower,
            "upper": upper,
            "upper_bound": forecast.interval(self.asked.prob, "upper")[1],
            "extrapolated": self.looks_far(forecast),
        } | ({"premise": forecast.premise} if forecast.premise else {})


def findings_of(
    source: str,
    fit: UncertainLife,
    asked: Questions,
    usual: AveragedLife | None = None,
    average: AveragedLife | None = None,
) -> Findings:
    """Put the questions. If no family was given, `usual` answers them in place of the fit."""
    items = [item for target in asked.quantities for item in resolve(target, fit.life).items]
    items = [item for item in distinctly_labelled(items) if not item.role]
    findings = Findings(source, asked, fit, usual, average)
    whole = fit.whole if fit.condition else fit
    findings.parameters = whole.summary(whole.life.free, asked.prob, loss=asked.loss)
    if findings.basis.life.is_one_life and not fit.condition:
        findings.leading = findings.overall = _answer(findings, findings.basis, average, items)
    given = [fit.condition.values] if fit.condition else asked.conditions
    for values in (given or fit.life.conditions(_FEW_CONDITIONS)) if items else []:
        basis = findings.basis if fit.condition else findings.basis.at(values)
        each = _answer(findings, basis, average and average.at(values), items)
        if findings.conditions and (lives := _comparable_lives(each, findings.conditions[0])):
            with collected_warnings(), suppress(NoEstimateError):  # each has raised its own
                ratios = contrasts(basis, findings.conditions[0].basis, lives, asked.prob)
                each = replace(each, ratios=ratios)
        findings.conditions.append(each)
    if given and findings.conditions:
        findings.leading = findings.conditions[0]
    findings.forecasts = [*map(findings.forecaster.forecast, dict.fromkeys(asked.horizons))]
    if findings.leading:
        findings.modes = modes_of(findings.leading.basis, items, asked)
    if fit.space.request.effect != "time" and whole.estimator.interval_kinds:
        with suppress(LifezooError):
            findings.term_ratios = term_ratios(usual or whole, asked.prob)
    # The leading model has been tested already.
    tested = usual.leader if usual else fit.solution.likelihood
    with suppress(NoEstimateError):
        life = life_of(tested.space) if usual else fit.life
        findings.goodness = goodness_of(life, tested, anderson_darling)
    if not fit.family.modes:
        with suppress(LifezooError):
            findings.shapes = shape_tests(tested).dropna()
    return findings


def _answer(
    findings: Findings, basis: UncertainLife, average: AveragedLife | None, items: list[Quantity]
) -> Answer:
    """One life's answer, with a named family's own rows and any average's medians."""
    asked = findings.asked
    result = answer(basis, items, asked)
    if result.kind and not findings.usual and basis.condition:
        result = replace(
            result, summary=pd.concat([_row_with_doubts(basis, q, asked) for q in items])
        )
    elif result.kind and not findings.usual and (asked.in_full or not basis.data.failures):
        result = replace(result, summary=basis.summary(items, asked.prob, loss=asked.loss))
    if average and average.life.is_one_life:
        result = replace(result, averaged=average.medians(items, asked.prob))
    return result


def _comparable_lives(one: Answer, other: Answer) -> list[Quantity]:
    """The lives that both answers give, and so that have a ratio."""
    if not one.kind or one.basis.is_one_sided or other.basis.is_one_sided:
        return []
    are_given = one.table["estimate"].notna() & other.table["estimate"].notna()
    return [item for item in one.items if item.is_life and are_given[item.label]]


def _row_with_doubts(fit: UncertainLife, item: Quantity, asked: Questions) -> pd.DataFrame:
    """A fit's own row at a condition, which only the JSON holds. So its doubts go in its note."""
    with collected_warnings() as doubts:
        row = fit.summary([item], asked.prob, loss=asked.loss)
    return row.assign(note=" ".join([row["note"].iloc[0], *map(str, doubts)]).strip())


def at_times(times: Iterable[float]) -> list[Target]:
    """The reliability and the hazard at each time."""
    return [at(t) for t in dict.fromkeys(times) for at in (reliability, hazard)]


def round_times(life: UncertainLife) -> list[float]:
    """A few round times within the data's range, for a report that was given none."""
    from matplotlib.ticker import MaxNLocator

    data = life.shown[0] if life.condition else life.data
    times = data.time[data.count > 0]
    first = times.min() if 0.75 * times.max() < times.min() < times.max() else 0.0
    ticks = np.array(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]).tick_values(first, times.max()))
    return [float(f"{t:.12g}") for t in ticks[(ticks > 0) & (ticks <= times.max())][:3]]


def round_horizons(forecaster: UncertainLife) -> list[float]:
    """Round horizons for a forecast: about a tenth and a half of any running units' age."""
    data = forecaster.data
    running = data.in_service
    if not forecaster.estimator.has_posterior or not running.any():
        return []
    age = np.average(data.lower[running], weights=data.count[running]) or data.time.max()
    return [float(f"{share * age:.0e}") for share in (0.1, 0.5)]
