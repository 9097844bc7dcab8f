"""The one thing that every question is put to: a life whose parameters, and model, are in doubt."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, ClassVar, NamedTuple, Self, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifezoo.common import printing
from lifezoo.common.arrays import Flags, Floats, Indices, as_probability, unwrap
from lifezoo.common.errors import LifezooError, LifezooWarning, NoEstimateError, recorded
from lifezoo.common.printing import plain
from lifezoo.common.progress import may_be_slow
from lifezoo.common.wording import joined
from lifezoo.data.lifetimes import Lifetimes, by_modes, ran_on
from lifezoo.data.repairs import Repairs
from lifezoo.inference.decisions.losses import Loss, as_loss, expected_loss
from lifezoo.inference.decisions.quantities import (
    Quantities,
    Quantity,
    Target,
    as_list,
    mean_life,
    resolve,
    usual_lives,
)
from lifezoo.inference.decisions.repair_quantities import mean_count, mtbf
from lifezoo.inference.densities.regression.condition import Condition, outside_data
from lifezoo.inference.goodness.common_effect import shares_effects
from lifezoo.inference.lives.life import Life
from lifezoo.inference.lives.mix import MixedLife
from lifezoo.inference.lives.profile import life_at
from lifezoo.inference.lives.regression import life_of
from lifezoo.inference.lives.system import DRAWS, Part, Structure
from lifezoo.inference.prediction.forecast import Forecast
from lifezoo.inference.prediction.order_statistic import OrderStatistic
from lifezoo.inference.prediction.predictive import Basis, Predictive
from lifezoo.inference.prediction.repairs import RepairForecast
from lifezoo.inference.results import caveats
from lifezoo.inference.results.caveats import Caveat, Points
from lifezoo.inference.results.estimator import MEDIAN_SHOWN, Estimator, Row, levels_of
from lifezoo.inference.results.few_failures import (
    FEW,
    Awaited,
    Weighted,
    expected_failures,
    expected_of_rows,
    has_known_shape,
    one_more_among,
    poisson_bound,
    quantiles_of,
    weights_for_one_more,
)
from lifezoo.inference.results.solution import Band, Solution
from lifezoo.inference.results.text import condition_warnings, formula_lines, meaning
from lifezoo.models.family import parameter_label


class Component(NamedTuple):
    """One model's share in an uncertain life."""

    name: str
    weight: float
    life: Life
    solution: Solution


@dataclass(eq=False)
class UncertainLife:
    """Weighted lives, each with the solution that says what is known of its parameters.

    A fit has one component, and an average several, the leading one first. The life at a condition
    or under some modes has other lives and the same solutions.
    """

    components: list[Component]
    warnings: list[LifezooWarning]
    origin: "UncertainLife | None" = None
    """The life of the whole fit or average, if this is one at a condition or under some modes."""

    remedies: list[str] = field(default_factory=list)
    """What was done because the plain models would have given a wrong answer."""

    row_doubts: ClassVar[tuple[str, ...]] = caveats.CODES
    """The codes of the warnings that concern one quantity, and go in its row of an answer."""

    def __post_init__(self) -> None:
        _, _, self.life, self.solution = self.components[0]
        self.data = self.solution.data
        self.space, self.condition = self.life.space, self.life.condition
        self.family = self.space.baseline.family
        """The leading model's family, with all its modes and without covariates."""
        self._caveat: tuple[Quantity, Caveat | None] | None = None
        self._moved: dict[str | None, Weighted] = {}

    @classmethod
    def of(cls, solution: Solution) -> "UncertainLife":
        """The life of the whole unit under one solution."""
        name, life = solution.space.baseline.family.name, life_of(solution.space)
        return cls([Component(name, 1.0, life, solution)], list(solution.warnings))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_caveat": None, "_moved": {}}

    # Views

    @property
    def whole(self) -> Self:
        """The life of the whole fit or average."""
        return cast(Self, self.origin or self)

    def view(self, change: Callable[[Life], Life], start: Self | None = None) -> Self:
        """Another life on the same draws. It has the warnings of `start`, or else of this one."""
        components = [each._replace(life=change(each.life)) for each in self.components]
        warnings = list((start or self).warnings)
        return replace(self, components=components, warnings=warnings, origin=self.whole)

    def at(self, values: Mapping[Any, Any]) -> Self:
        """The life at one condition, with a warning if that is far outside the data."""
        placed = self.view(lambda life: life_at(life, values), self.whole)
        for doubt in condition_warnings(placed.condition) if placed.condition else ():
            placed.warn(doubt.code, doubt.message)
        return placed

    def over(self, frame: Any, counts: ArrayLike | None = None) -> Self:
        """The life of a unit that is picked at random from a table's rows, or from the data."""
        mixed = self.view(lambda life: MixedLife.of(life, frame, counts), self.whole)
        if (rows := mixed.life.population) is not None:
            mixed.check_rows(rows)
        return mixed

    def check_rows(self, rows: pd.DataFrame) -> None:
        """Warn as `at` does, of the rows that hold each covariate's least and greatest values."""
        numbers = rows.select_dtypes("number").to_numpy(float)
        ends = {*numbers.argmin(axis=0), *numbers.argmax(axis=0)}
        ends = {end for end in ends if outside_data(rows.iloc[[end]], self.data)[0]}
        for values in rows.iloc[sorted(ends)].to_dict("records"):
            values = {k: v for k, v in values.items() if str(k) != self.space.request.random}
            for doubt in condition_warnings(cast(Condition, self.life.at(values).condition)):
                self.warn(doubt.code, doubt.message)

    def doubted(self, rows: pd.DataFrame, ages: Floats) -> dict[str, Flags]:
        """By a warning's code: the rows of which nothing is said, for answers about these ages."""
        return {}

    def going_on(self, values: Mapping[Any, Any]) -> Self:
        """The lives of the data's units, if they have these values from now on."""
        return self.view(lambda life: life.going_on(values))

    def of_modes(self, kept: Iterable[str], others_remove: bool) -> Self:
        """The life under these modes alone."""
        return self.view(lambda life: replace(life, modes=tuple(kept), others_remove=others_remove))

    def viewed_as(self, other: "UncertainLife") -> Self:
        """This life at the other's condition, and under the other's modes."""
        life = self.at(other.condition.values) if other.condition else self
        if (rows := other.life.population) is not None:
            life = self.over(rows, np.exp(cast(MixedLife, other.life).log_shares))
        modes, others_remove = other.life.modes, other.life.others_remove
        return life.of_modes(modes, others_remove) if modes else life

    # What it is, and what it is shown against

    @cached_property
    def estimator(self) -> Estimator:
        """What answers a question about one quantity."""
        return self.solution

    @property
    def weights(self) -> dict[str, float]:
        """Each model's share."""
        return {each.name: each.weight for each in self.components}

    @property
    def name(self) -> str:
        """What a legend calls the life."""
        return f"{joined(map(plain, self.life.modes))} alone" if self.life.modes else self._title

    @property
    def _title(self) -> str:
        return self.family.name

    @property
    def unit(self) -> str:
        """The unit of time, if it is known."""
        return "" if self.data is None else self.data.unit

    @property
    def premise(self) -> str:
        """What an answer takes for granted, as a clause."""
        family, alike = self.family, ", respond alike" * shares_effects(self.space)
        fixed = [f"{family.symbols.get(n, n)} = {value:g}" for n, value in self.space.fixed.items()]
        modes = f"the modes are independent{alike}, and are of the families below"
        premise = modes if family.modes else f"the family is {family.name}"
        return f"if {premise}" + f" with {', '.join(fixed)}" * bool(fixed)

    @property
    def is_one_sided(self) -> bool:
        """Whether the data show only that life is at least so long."""
        return not self.data.failures or self.life.is_open_above

    @property
    def withheld(self) -> str | None:
        """Why nothing is said of this life, if nothing is."""
        return None

    @cached_property
    def shown(self) -> tuple[Lifetimes, bool]:
        """The data that the life's curves are drawn against, and whether they were moved for it."""
        data, is_moved = self.life.shown(self.data, self.solution.peak)
        is_part = self.life.modes and not {*self.life.modes} >= {*data.modes}
        return by_modes(data, self.life.modes) if is_part else data, is_moved

    @property
    def modes(self) -> Collection[str]:
        """The competing modes that can be answered for."""
        return self.life.family.modes

    @property
    def symbols(self) -> Mapping[str, str]:
        """The letters by which engineers know any of the life's parameters."""
        return self.family.symbols

    def one_model(self) -> "UncertainLife":
        """The life of the whole fit, for a plot of its parameters."""
        if self.data is None:
            raise LifezooError(
                "A plain distribution has no data, and no doubt about its parameters."
            )
        return self.whole

    def leading_fit(self, seed: int = 1) -> "UncertainLife":
        """The life under the model with the most weight, as a fit with all its checks."""
        return self

    def weibull(self) -> "UncertainLife | None":
        """The Weibull to show beside an average, which has no parameters of its own."""
        return None

    def as_tree(self) -> Any:
        """All that the life's file holds, as an `xarray.DataTree`."""
        return self.solution.as_tree(self.life, self.warnings)

    # Draws, curves and predictions

    def draws(self, size: int | None = 20_000) -> Points:
        """Each model's life with draws of its parameters, in proportion to its weight.

        With no `size`, they are a fit's own draws, as in its `idata`.
        """
        return [(self.life, self.solution.points(size or self.solution.size))]

    @property
    def leaves(self) -> "list[UncertainLife]":
        """The lives of a system's single parts, or else this life alone."""
        return [self]

    def as_part(self) -> Part | Structure:
        """The life, for a system to hold."""
        self.life.require_condition()
        return Part(self.draws(DRAWS))

    def plausible_points(self) -> Points:
        """Each model's life, with the points at which to see whether a quantity exists."""
        return [(self.life, self.solution.plausible_points())]

    def band(self, curve: Callable[[Life, Floats], Floats], prob: float) -> Band:
        """Pointwise intervals of a curve, which is given for any life at each row of u."""
        band = self.posterior_band(curve, prob)
        if not band.interval or self.survivors() is None:
            return band
        lower, upper = quantiles_of(curve, self._with_one_more(), levels_of(prob, "equal_tail"))
        return replace(band, lower=np.fmin(band.lower, lower), upper=np.fmax(band.upper, upper))

    def posterior_band(self, curve: Callable[[Life, Floats], Floats], prob: float) -> Band:
        """The same, with no allowance for one more failure."""
        return self.solution.band(partial(curve, self.life), prob)

    def predictive(self, k: int, m: int, age: float) -> Predictive:
        """As `Fit.predictive`."""
        solution, mean = self.solution, partial(self.estimate, mean_life())
        name, mixings = f"{self.family.name}, by {solution.method}", solution.mixings()
        self.life.require_condition()
        basis = Basis(name, solution.peak, solution.far_points, mixings, mean, self.warn)
        return solution.predictive(basis, OrderStatistic(self.life, k, m, age))

    def forecast(
        self, horizon: float, ages: ArrayLike | None = None, counts: ArrayLike | None = None
    ) -> Forecast:
        """As `Fit.forecast`."""
        if self.withheld:
            raise NoEstimateError(self.withheld)
        if isinstance(self.data, Repairs):
            each: Any = [
                (c.weight, c.life, c.solution.data, c.solution.points) for c in self.components
            ]
            return RepairForecast(self.data, horizon, ages, counts, each, self.solution.request[0])
        posteriors = [(c.weight, c.life, c.solution.mixings()[0]) for c in self.components]
        return Forecast(self.data, horizon, ages, counts, posteriors, self.solution.request[0])

    # Quantities

    def resolve(self, target: Target) -> Quantities:
        """The quantities that a name, a function or a quantity stands for in this life."""
        quantities = resolve(target, self.life)
        if not all(item.is_named for item in quantities.items):
            self.life.require_condition()
        return quantities

    def warn(self, code: str, message: str) -> None:
        """Raise a doubt, and keep it."""
        recorded(self.warnings, LifezooWarning(code, message).emit)

    def caveat(self, quantity: Quantity) -> Caveat | None:
        """What must be said beside any answer about a quantity. The last is cached."""
        if self._caveat is None or not self._caveat[0].is_like(quantity):
            families = [each.life.family for each in self.components]
            points, is_posterior = self.plausible_points, self.estimator.has_posterior
            caveat = caveats.caveat_of(
                quantity, families, points, lambda: self.data and self.shown[0], is_posterior
            )
            self._caveat = quantity, caveat
        return self._caveat[1]

    @may_be_slow("Finding the answer")
    def each(self, target: Target, ask: Callable[[Quantity], Any], least: float = 0.5) -> Floats:
        """An answer for each of a target's quantities, if it is likelier than `least` to exist."""

        def heeded(quantity: Quantity) -> Any:
            if (caveat := self.caveat(quantity)) is None:
                return ask(quantity)
            if caveat.chance <= least:
                raise NoEstimateError(caveat.message)
            try:
                answer = ask(quantity)
            except NoEstimateError as refusal:
                advice = str(refusal)
                if caveat.has_median and least == 0.5:
                    advice = "So this expectation is infinite: use its median."
                raise NoEstimateError(f"{caveat.message} {advice}") from None
            LifezooWarning(caveat.code, caveat.message).emit()
            return answer

        wanted = self.resolve(target)
        answers = np.array(recorded(self.warnings, lambda: [*map(heeded, wanted.items)]), float)
        return answers.reshape(wanted.shape + answers.shape[1:])

    def estimate(self, target: Target, loss: Loss | None = None) -> Any:
        """As `Fit.estimate`."""
        return unwrap(self.each(target, partial(self.estimator.estimate, loss=as_loss(loss))))

    def median(self, target: Target) -> Any:
        """The posterior median or, with no posterior, the middle of the confidence intervals."""
        return self.interval(target, 0.5, "upper")[1]

    def interval(
        self, target: Target, prob: float = 0.95, kind: str | None = None
    ) -> tuple[Any, Any]:
        """As `Fit.interval`."""
        prob, kind = as_probability(prob, "prob"), self.estimator.kind(kind)
        ends = self.each(
            target, partial(self._ends, prob=prob, kind=kind), levels_of(prob, kind)[0]
        )
        lower, upper = np.moveaxis(ends, -1, 0) if ends.size else (ends, ends)
        return unwrap(lower), unwrap(upper)

    def _ends(self, quantity: Quantity, prob: float, kind: str) -> tuple[float, float]:
        """An interval: open if the quantity may not exist, and cautious after few failures."""
        caveat, is_bound = self.caveat(quantity), kind in ("lower", "upper")
        if (
            caveat
            and not is_bound
            and kind not in ("profile", "bootstrap")
            and caveat.chance <= (1 + prob) / 2
        ):
            ends = self.estimator.bound(quantity, (1 - prob) / 2), np.inf
        else:
            ends = self.estimator.ends(quantity, prob, kind)
        return self.widened(ends, quantity, prob, kind)

    def widened(
        self, ends: tuple[float, float], quantity: Quantity, prob: float, kind: str
    ) -> tuple[float, float]:
        """An interval, widened for one more failure if it is a bound or only survivors bound it."""
        (lower, upper), is_bound = ends, kind in ("lower", "upper")
        is_cautious = prob > 0.5 if is_bound else self.survivors(_parameter(quantity)) is not None
        if quantity.is_certain or not is_cautious:
            return lower, upper
        cautious = self.cautious_bounds(quantity, prob, levels_of(prob, kind))
        return float(np.fmin.reduce([lower, *cautious])), float(np.fmax.reduce([upper, *cautious]))

    @property
    def _is_one_sample_under_default_priors(self) -> bool:
        solutions = [each.solution for each in self.components]
        if any(solution.given_priors or not solution.priors for solution in solutions):
            return False
        return not (self.space.request or self.data.is_limited or self.data.repair)

    def survivors(self, parameter: str | None = None) -> Indices | None:
        """For a posterior: the rows that alone bound this coefficient, or else the life."""
        rows = self.life.survivors(parameter) if self.solution.priors else None
        return None if rows is None or self.data.repair else rows

    def awaited(self, parameter: str | None = None) -> Awaited | None:
        """The units of which a bound on this parameter, or else on the life, lets one more fail."""
        if (rows := self.survivors(parameter)) is not None:
            return partial(expected_of_rows, rows)
        if parameter or not self._is_one_sample_under_default_priors:
            return None
        data = self.shown[0]
        return partial(expected_failures, data) if data.failures <= FEW and ran_on(data) else None

    def cautious_bounds(self, quantity: Quantity, prob: float, below: list[float]) -> list[float]:
        """Any bounds at the level `prob` that allow for one more failure."""
        is_alone = len(self.components) == 1
        if is_alone and self._is_one_sample_under_default_priors and has_known_shape(self.space):
            return [poisson_bound(quantity, self.shown[0], prob)]
        if not (weighted := self._with_one_more(_parameter(quantity))):
            return []
        reals = quantiles_of(lambda life, u: quantity.of(life).real(u), weighted, below)
        return list(quantity.natural(reals))

    def _with_one_more(self, parameter: str | None = None) -> Weighted:
        """The posterior after the `awaited` failure, if one is. That among survivors is cached."""
        if not (awaited := self.awaited(parameter)):
            return []
        points = self.plausible_points()
        if (rows := self.survivors(parameter)) is None:
            return [(life, u, weights_for_one_more(awaited, life, u)) for life, u in points]
        if parameter not in self._moved:
            self._moved[parameter] = [(life, *one_more_among(rows, life, u)) for life, u in points]
        return self._moved[parameter]

    @property
    def usual(self) -> list[Target]:
        """What a summary shows by default."""
        return [*self.life.free, *self.usual_quantities]

    @property
    def usual_quantities(self) -> list[Target]:
        """The usual lives or, for repairs, their count and the MTBF at the oldest machine's age."""
        if isinstance(self.data, Repairs) and self.life.is_one_life:
            return [mean_count(self.data.age.max()), mtbf(self.data.age.max())]
        return usual_lives() * self.life.is_one_life

    @may_be_slow("Finding the answer")
    def summary(
        self,
        targets: Iterable[Target] | None = None,
        prob: float = 0.95,
        kind: str | None = None,
        loss: Loss | None = None,
    ) -> pd.DataFrame:
        """As `Fit.summary`."""
        prob, kind = as_probability(prob, "prob"), self.estimator.kind(kind)
        targets = self.usual if targets is None else as_list(targets)
        items = [item for target in targets for item in self.resolve(target).items]

        def record(item: Quantity) -> dict[str, Any]:
            row = self._row(item, prob, kind, as_loss(loss))
            cells = {"role": item.role, "estimate": row.estimate, "lower": row.lower}
            cells, notes = cells | {"upper": row.upper, **row.more}, list[str]()
            if loss is not None:
                try:
                    risk = self.estimator.answer(item, expected_loss, loss)
                    cells["risk"], notes = risk.value, [doubt.message for doubt in risk.doubts]
                except NoEstimateError as refusal:
                    cells["risk"], notes = np.nan, [str(refusal)]
            notes = [f"Its risk: {note}" for note in notes if note not in row.note]
            return cells | {"note": " ".join([row.note, *notes]).strip()}

        rows = recorded(self.warnings, lambda: [*map(record, items)], self.estimator.repeats_doubts)
        index = pd.Index([item.label for item in items], name="quantity")
        return pd.DataFrame(rows, index, None if rows else ["role"])

    def _row(self, quantity: Quantity, prob: float, kind: str, loss: Loss) -> Row:
        estimator, ends = self.estimator, partial(self._ends, quantity, prob, kind)
        if (caveat := self.caveat(quantity)) is None:
            return estimator.row(quantity, ends, loss)
        if caveat.chance == 1 or (caveat.chance > 0.5 and not estimator.interval_kinds):
            row = estimator.row(quantity, ends, loss)
            return replace(row, note=f"{caveat.message} {row.note}".strip())
        if caveat.chance <= levels_of(prob, kind)[0]:
            return Row(np.nan, np.nan, np.nan, note=caveat.message)
        try:
            lower, upper = ends()
            median = estimator.bound(quantity, 0.5) if caveat.chance > 0.5 else np.nan
        except NoEstimateError as refusal:
            return Row(np.nan, np.nan, np.nan, note=f"{caveat.message} {refusal}")
        shown = f" {MEDIAN_SHOWN}" * caveat.has_median
        return Row(median, lower, upper, note=caveat.message + shown)

    def as_html(self) -> str:
        """The fit for a notebook: its summary as a table, amid all that is said of it."""
        about, _, remarks = self.as_text(pd.DataFrame()).partition("\n\n")
        label = partial(parameter_label, self.family)
        rows, notes = printing.estimate_rows(self.summary(), self.estimator.interval_name(), label)
        after = [*notes, *re.split(r"\n(?! )", remarks), *printing.warning_lines(self.warnings)]
        return printing.html(about.replace("\n", ";"), rows, *after)

    def as_text(self, summary: pd.DataFrame, loss: Loss | None = None, prob: float = 0.95) -> str:
        """The fit in words, around a summary at the level `prob`, and without its warnings."""

        def named(name: str) -> str:
            return plain(parameter_label(self.family, name))

        lines = [f"{self.family.name}, by {self.solution.title}", f"  {self.family.definition}"]
        lines += [printing.wrap(line, "  ") for line in formula_lines(self.space)]
        lines += [f"  fitted to {self.data}", *[f"  for {self.name}"] * bool(self.life.modes)]
        lines += (
            [f"  at {self.condition}"]
            if self.condition
            else [f" {self.life.where}"] * bool(self.life.where)
        )
        lines += [""]
        if len(summary):
            lines += [*printing.estimates(summary, self.estimator.interval_name(prob), named), ""]
        words = [
            meaning(self.space) * (not self.life.is_one_life),
            *caveats.assumptions(self.family),
        ]
        lines += map(printing.wrap, filter(None, words))
        lines += [f"Fixed: {named(name)} = {value:g}" for name, value in self.space.fixed.items()]
        return "\n".join(lines + self.solution.remarks(as_loss(loss)))


def _parameter(quantity: Quantity) -> str | None:
    return quantity.label if quantity.role else None
