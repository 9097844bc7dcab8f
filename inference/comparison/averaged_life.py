"""An uncertain life with several models, whose posteriors are mixed by their weights."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from lifezoo.common import printing
from lifezoo.common.arrays import Flags, Floats
from lifezoo.common.errors import LifezooError, NoEstimateError, collected_warnings
from lifezoo.common.progress import track
from lifezoo.inference.comparison.mixture_law import MixtureLaw
from lifezoo.inference.comparison.posteriors import (
    SEED,
    checked_run,
    given_priors,
    is_sampled,
    maximum_of,
    model_posterior,
)
from lifezoo.inference.comparison.ranking import Ranking
from lifezoo.inference.decisions.draws_law import SampleLaw, as_nodes
from lifezoo.inference.decisions.laws import Distributed
from lifezoo.inference.decisions.nodes import Nodes
from lifezoo.inference.decisions.quantities import (
    Quantities,
    Quantity,
    Target,
    as_list,
    distinctly_labelled,
    mean_life,
)
from lifezoo.inference.densities.model import ModelLikelihood
from lifezoo.inference.densities.regression.condition import outside_data
from lifezoo.inference.fitting import fit_model
from lifezoo.inference.integration.lattice_draws import draw
from lifezoo.inference.lives.life import Life
from lifezoo.inference.lives.regression import life_of
from lifezoo.inference.prediction.mixed_statistic import MixedStatistic, shuffled, tagged
from lifezoo.inference.prediction.mixture import Mixing
from lifezoo.inference.prediction.predictive import Basis, Predictive
from lifezoo.inference.results.caveats import CODES, FAR, Caveat, Points, age_of
from lifezoo.inference.results.estimator import EQUAL_TAILS_FIRST, Estimator
from lifezoo.inference.results.solution import Band
from lifezoo.inference.results.storage.writing import average_tree, model_record
from lifezoo.inference.results.text import formula_lines
from lifezoo.inference.results.uncertain_life import Component, UncertainLife
from lifezoo.inference.results.whole_posterior import WholePosterior


def component(name: str, weight: float, likelihood: ModelLikelihood, mixing: Mixing) -> Component:
    """A model's share in an average, from the points that stand for its posterior."""
    solution = WholePosterior(model_posterior(likelihood), given_priors(likelihood), mixing)
    life = life_of(solution.space)
    if solution.data.repair and not solution.space.predictors:  # it answers for a new machine
        life = life.at({})
    return Component(name, float(weight), life, solution)


class _Mixture(Estimator):
    """An average's estimator: exact if every model is integrated, and else from pooled draws."""

    method, interval_kinds = "average", EQUAL_TAILS_FIRST

    def __init__(self, components: list[Component]) -> None:
        self._components, self.peak = components, components[0].solution.peak
        self._mixings = [each.solution.mixings()[0] for each in components]
        self._weights = np.array([each.weight for each in components])
        self._is_sampled = any(isinstance(mixing, Nodes) for mixing in self._mixings)

    @cached_property
    def draws(self) -> Points:
        """Each model's life and rows of u, in proportion to its weight."""
        generator, draws = np.random.default_rng(0), []
        shares = self._weights / (self._weights.max() if self._is_sampled else 1.0)
        for each, mixing, share in zip(self._components, self._mixings, shares, strict=True):
            size = max(round(4000 * share), 1)
            u = mixing.u if isinstance(mixing, Nodes) else draw(mixing, size, generator)
            draws.append((each.life, u[np.arange(size) * len(u) // size]))
        return draws

    def new_law(self, quantity: Quantity) -> Distributed:
        if not self._is_sampled:
            laws: Any = {c.name: c.solution.new_law(quantity.of(c.life)) for c in self._components}
            return MixtureLaw(quantity, laws, self._weights)
        records = np.concatenate([quantity.of(life).real(u) for life, u in self.draws])
        # The jackknife leaves out runs of draws, and each must have all the families.
        places = np.concatenate([np.linspace(0, 1, len(u)) for _, u in self.draws])
        records = records[places.argsort(kind="stable")]
        nodes = replace(as_nodes(records[:, None]), records=records)
        return SampleLaw(quantity.label, quantity.domain, nodes)


@dataclass(eq=False, kw_only=True)
class AveragedLife(UncertainLife):
    """The life behind an `Average`. Each component is named for its model in the ranking."""

    ranking: Ranking
    weighted_by: str
    refutations: dict[str, str] = field(default_factory=dict)
    """By a warning's code: why nothing is extrapolated in age, or beyond the conditions."""

    row_doubts = (*CODES, "inexact_integral", "inexact_quantile", "divergent_tail")
    _title, symbols = "average over families", MappingProxyType[str, str]({})

    @cached_property
    def estimator(self) -> _Mixture:
        return _Mixture(self.components)

    @property
    def leader(self) -> ModelLikelihood:
        """The likelihood of the model with the most weight."""
        return self.ranking.likelihoods[self.components[0].name]

    @property
    def heading(self) -> str:
        """The first line of the average's summary."""
        count = len(self.components)
        models = f"{count} families" if count > 1 else "the one family that has weight"
        return f"An average of {models}, fitted to {self.data}"

    @property
    def premise(self) -> str:
        if self.data.repair:
            return "allowing for not knowing the process"
        if len(self.data.modes) > 1:
            return "if the modes are independent, allowing for not knowing their families"
        if not self.ranking.criterion:
            return f"if the family is {self.components[0].name}"
        return "allowing for not knowing the family"

    @property
    def withheld(self) -> str | None:
        population = self.life.population
        is_beyond: Any = self.condition and self.condition.is_extrapolated
        is_beyond = is_beyond or (
            population is not None and outside_data(population, self.data).any()
        )
        return self.refutations.get("formula_refuted") if is_beyond else None

    @property
    def usual(self) -> list[Target]:
        return self.usual_quantities

    @property
    def modes(self) -> Collection[str]:
        """Unless the data label them, each model has modes of its own, or none."""
        return super().modes if self.data.modes else ()

    def one_model(self) -> UncertainLife:
        raise LifezooError(
            "The families of an average do not share parameters. Plot one family's fit, such as "
            "the `fit` of lifezoo.analyse."
        )

    def leading_fit(self, seed: int = SEED) -> UncertainLife:
        with collected_warnings():  # the average has raised those of its condition
            if is_sampled(self.leader):
                return UncertainLife.of(checked_run(self.leader)).viewed_as(self)
            return fit_model(self.leader.model, self.data, "nuts", seed, {}).viewed_as(self)

    def weibull(self) -> UncertainLife | None:
        return weibull_of(self.ranking)

    def caveat(self, quantity: Quantity) -> Caveat | None:
        if self.withheld:
            return Caveat("formula_refuted", self.withheld, 0.0)
        caveat = super().caveat(quantity)
        if (cause := self.refutations.get("poor_fit")) and not (caveat and caveat.chance <= 0.5):
            data = self.shown[0]
            if age_of(quantity, self.plausible_points) > FAR * data.time[data.count > 0].max():
                return Caveat("poor_fit", cause, 0.0)
        return caveat

    def resolve(self, target: Target) -> Quantities:
        if isinstance(target, str) or callable(target) or getattr(target, "is_named", False):
            raise LifezooError(
                "Families do not share parameters. Average a quantity that they all have, such as "
                "lifezoo.life(0.1) or lifezoo.reliability(t)."
            )
        return super().resolve(target)

    def doubted(self, rows: pd.DataFrame, ages: Floats) -> dict[str, Flags]:
        beyond = {
            "formula_refuted": outside_data(rows, self.data),
            "poor_fit": ages > FAR * self.data.time[self.data.count > 0].max(),
        }
        return {code: beyond[code] for code in self.refutations}

    def plausible_points(self) -> Points:
        return self.estimator.draws

    def draws(self, size: int | None = None) -> Points:
        if self.withheld:
            raise NoEstimateError(self.withheld)
        return self.estimator.draws

    def posterior_band(self, curve: Callable[[Life, Floats], Floats], prob: float) -> Band:
        return Band.of_draws(np.concatenate([curve(*each) for each in self.draws()]), prob)

    def predictive(self, k: int, m: int, age: float) -> Predictive:
        lives, draws = zip(*self.draws(), strict=True)
        self.life.require_condition()
        basis = Basis(
            self.name,
            tagged([self.solution.peak[None]], lives)[0],
            lambda: tagged([each.solution.far_points() for each in self.components], lives),
            [as_nodes(shuffled(tagged(draws, lives)))],
            partial(self.estimate, mean_life()),
            self.warn,
        )
        return Predictive(basis, MixedStatistic(lives, k, m, age))

    def medians(self, targets: Iterable[Target], prob: float) -> pd.DataFrame:
        """As `Average.medians`."""
        items = distinctly_labelled([q for t in as_list(targets) for q in self.resolve(t).items])
        rows = []
        for item in track(items, "Averaging over families"):
            if (caveat := self.caveat(item)) and caveat.chance <= 0.5:
                self.warn(caveat.code, caveat.message)
                rows.append([np.nan] * 3)
            else:
                rows.append([self.median(item), *self.interval(item, prob)])
        index = pd.Index([item.label for item in items], name="quantity")
        return pd.DataFrame(np.reshape(rows, (-1, 3)), index, ["estimate", "lower", "upper"])

    def as_html(self) -> str:
        weights = [["model", "weight"], *([k, f"{w:.2f}"] for k, w in self.weights.items())]
        parts: list[Any] = [self.heading]
        parts += [*formula_lines(self.space), self.life.where, *self.remedies]
        if self.usual:
            table = self.medians(self.usual, 0.95)
            parts += [printing.estimate_rows(table, self.estimator.interval_name())[0]]
            parts += ["Estimates are posterior medians."]
        weighted = f"Weights by {self.weighted_by}:"
        return printing.html(*parts, weighted, weights, *printing.warning_lines(self.warnings))

    def as_tree(self) -> Any:
        models, draws = [], {}
        for number, (name, weight, life, solution) in enumerate(self.components):
            given = given_priors(self.ranking.likelihoods[name])
            model = {"name": name, "weight": weight, "set_of_priors": given.rest}
            models.append(model | model_record(life.space, solution.priors, given))
            if isinstance(mixing := solution.mixings()[0], Nodes):
                draws[f"u_{number}"] = (f"draw_{number}", f"parameter_{number}"), mixing.u
        record = {
            "models": models,
            "ranking": self.ranking.table.to_dict("split"),
            "criterion": self.ranking.criterion,
            **{key: getattr(self, key) for key in ("weighted_by", "remedies", "refutations")},
            "is_mix": not self.life.has_formula and self.life.population is None,
        }
        lives = [each.life for each in self.components]
        return average_tree(lives, self.data, record, self.warnings, draws)


def weibull_of(ranking: Ranking) -> UncertainLife | None:
    """One sample's Weibull by maximum likelihood, which engineers compare across products."""
    likelihood = ranking.likelihoods.get("weibull")
    if likelihood is None or likelihood.space.request or np.isnan(ranking.table["aic"]["weibull"]):
        return None
    return UncertainLife.of(maximum_of(likelihood))
