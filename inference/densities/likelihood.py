"""The log-likelihood and its derivatives, for many points at once."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from operator import is_
from typing import Any, NamedTuple, Self, cast

import numpy as np

from lifezoo._engine.formula import BLOCK, Formula
from lifezoo._engine.summand import Summand
from lifezoo._engine.sums import Sums
from lifezoo.common.arrays import Floats, Indices, blocks
from lifezoo.common.errors import DataError, LifezooError
from lifezoo.data.lifetimes import Lifetimes, mass_of
from lifezoo.data.repairs import Repairs
from lifezoo.inference.densities.built_up.adaptation import for_data
from lifezoo.inference.densities.gauss_rows import NODES, gauss_rows
from lifezoo.inference.densities.space import Space
from lifezoo.inference.densities.terms import (
    Term,
    informative,
    on_real_line,
    parts_of_term,
    rows_formula,
    split,
)


@dataclass(frozen=True)
class Group:
    """A term with its ties collapsed into weights.

    For several samples, the axis before the last is theirs, and rows of no weight pad the shorter.
    """

    kind: str
    log_times: Floats
    weights: Floats
    mode: str | None = field(default=None, kw_only=True)
    powers: tuple[float, ...] = field(default=(), kw_only=True)
    past: Floats | None = field(default=None, kw_only=True)

    @property
    def inputs(self) -> list[Floats]:
        """What its formula takes before the parameters."""
        return [*self.log_times, *(() if self.past is None else self.past)]

    def take(self, rows: Indices, weights: Floats) -> Self:
        """These rows alone, with new weights."""
        past = None if self.past is None else self.past[:, rows]
        return replace(self, log_times=self.log_times[:, rows], weights=weights, past=past)

    @property
    def lies_on_a_line(self) -> bool:
        """Whether one number, its time, is all that tells a row from another."""
        return len(self.inputs) == 1

    def thinned(self, most: int) -> "Group":
        """An approximation with about `most` rows, or this group if it is already small."""
        size = len(self.weights)
        if size <= 2 * most:
            return self
        if self.past is not None:  # such rows have no order, and so cannot be averaged
            rows = np.arange(0, size, size // (2 * most))
            return self.take(rows, np.full(len(rows), self.weights.sum() / len(rows)))
        # The runs shrink to single rows at both ends, where the tails are decided.
        shares = (1 - np.cos(np.linspace(0, np.pi, most, endpoint=False))) / 2
        starts = np.unique(np.r_[(shares * size).astype(int), 1, size - 1])
        weights = np.add.reduceat(self.weights, starts)
        totals = np.add.reduceat(self.log_times * self.weights, starts, axis=1)
        return replace(self, log_times=totals / weights, weights=weights)

    def condensed(self, cuts: int) -> "Group":
        """The group as Gauss nodes, whose sum is exact but for rounding if the term is smooth."""
        if not self.lies_on_a_line:
            return self
        log_times, weights = gauss_rows(self.log_times[0], self.weights, cuts)
        return replace(self, log_times=log_times[None], weights=weights)


class Centre(NamedTuple):
    """The mean log time and the share failed, of one sample or of each of several."""

    log_middle: Any
    failed_share: Any

    @classmethod
    def of(cls, log_middle: Any, failures: Any, units: Any) -> "Centre":
        return cls(log_middle, np.maximum(failures, 1) / units)

    @property
    def log_typical(self) -> Any:
        """A typical life, longer than the typical time as more units are still running."""
        return self.log_middle - np.log(self.failed_share)


def log_middles(data: Lifetimes) -> Floats:
    """One log time for each row: that of the middle of its interval, or of its suspension."""
    with np.errstate(divide="ignore"):
        return np.log(np.where(data.event, data.lower / 2 + data.upper / 2, data.lower))


class Sample:
    """Data as the likelihood needs them, for any family."""

    def __init__(self, data: Lifetimes) -> None:
        self.data = data
        self.terms, self.row_constants = split(data)
        if not self.terms:
            raise DataError("Every unit was suspended as it entered: there is nothing to fit.")
        self.constant = float(self.row_constants @ mass_of(data))
        self.groups = [_collapse(term, data) for term in self.terms]

        self._condensed: dict[int, Sample] = {}

        used = informative(data)
        self.units = int(data.count[used].sum())
        self.log_times = log_middles(data)[used]
        log_middle = float(np.average(self.log_times, weights=data.count[used]))
        self.centre = Centre.of(log_middle, data.failures, self.units)
        if isinstance(data, Repairs) and data.repair != "perfect":  # the scale is a first life's
            first = data.first_lives
            self.centre = Sample(first).centre if first.failures else self.centre

    @property
    def rows(self) -> int:
        """The number of rows that the likelihood sums, once ties are collapsed."""
        return sum(len(group.weights) for group in self.groups)

    def one_sided(self) -> str | None:
        """Why the data bound the lifetime on one side only, if they do."""
        if self.data.failures == 0:
            return "no unit failed"
        if all(term.kind == "left" for term in self.terms):
            return "every unit had already failed when it was first seen"
        return None

    def thinned(self, most: int) -> "Sample":
        """An approximation to search on, with about `most` rows of each kind, or this sample."""
        groups = [group.thinned(most) for group in self.groups]
        if all(map(is_, groups, self.groups)):
            return self
        return self.with_groups(groups)

    def condensed(self, cuts: int) -> "Sample":
        """The sample with its groups condensed, unless that saves little. It is cached."""
        if self.rows < 8 * NODES * cuts:
            return self
        if cuts not in self._condensed:
            self._condensed[cuts] = self.with_groups([g.condensed(cuts) for g in self.groups])
        return self if self._condensed[cuts].rows > self.rows / 2 else self._condensed[cuts]

    def with_groups(self, groups: list[Group]) -> "Sample":
        """A copy of the sample whose likelihood sums these groups."""
        other = copy(self)
        vars(other).update(groups=groups, _condensed={})
        return other


def _collapse(term: Term, data: Lifetimes) -> Group:
    log_times, counts = term.log_times, mass_of(data)[term.rows]
    if term.powers:
        return Group(term.kind, log_times, counts, powers=term.powers, past=term.past)
    if (
        len(log_times) == 1 and counts.max() == 1 == counts.min()
    ):  # far faster than finding the order
        log_times = np.sort(log_times)
    else:
        order = np.lexsort(log_times[::-1]) if len(log_times) > 1 else log_times[0].argsort()
        log_times, counts = log_times.take(order, axis=1), counts[order]
    is_new = np.ones(len(counts), bool)
    is_new[1:] = (log_times[:, 1:] != log_times[:, :-1]).any(axis=0)
    if not is_new.all():
        log_times, counts = log_times[:, is_new], np.add.reduceat(counts, is_new.nonzero()[0])
    return Group(term.kind, log_times, counts.astype(float), mode=term.mode)


class Likelihood:
    """The log-likelihood of a sample, as a function of the points of a `Space`."""

    def __init__(self, space: Space, sample: Sample, origins: Indices | None = None) -> None:
        """For `pointwise` on other data than the space's, `origins` are the rows that they copy."""
        self.space, self.sample, self._origins = for_data(space, sample.data), sample, origins
        repair = space.baseline.family.repair
        if repair and repair.is_partial and not sample.data.past:
            raise LifezooError("This is not worked out under partial repair.")
        self.cache: dict[Any, Any] = {}
        """Costly results that several methods and checks share."""

    def __call__(self, u: Floats, order: int = 0) -> list[Floats]:
        """The value at each row of u, then its gradient, its Hessian and so on, up to `order`."""
        return self.sums(u, order)

    @cached_property
    def sums(self) -> Sums:
        """The log-likelihood's terms, in the form that the engine evaluates."""
        summands = summands_of(self.space, self.sample.groups)
        return Sums(summands, len(self.space), self.sample.constant)

    def pointwise(self, u: Floats, rows: Indices | None = None) -> Floats:
        """The log-likelihood of one unit of each row, or of each of these, for each point."""
        data, space, terms = self.sample.data, self.space, self.sample.terms
        wanted, places = np.arange(len(data)) if rows is None else rows, np.full(len(data), -1)
        places[wanted] = np.arange(len(wanted))
        result = np.tile(self.sample.row_constants[wanted], (len(u), 1))
        for term in terms if rows is None else [term.among(places >= 0) for term in terms]:
            origins = term.rows if self._origins is None else self._origins[term.rows]
            if not len(origins):
                continue
            evaluate = space.row_terms(_formula(space, term), term, data, origins)
            for points in blocks(len(u), BLOCK // len(origins)):
                result[points, places[term.rows]] += evaluate(u[points, None, :])
        return result

    def thinned(self, most: int) -> "Likelihood":
        """This likelihood on a thinned sample, which is cheap to search on."""
        return self.of_sample(self.sample.thinned(most))

    def of_sample(self, sample: Sample) -> "Likelihood":
        """This likelihood on a thinned or condensed form of its sample."""
        return self if sample is self.sample else Likelihood(self.space, sample)


def cached[L: Likelihood, T](work: Callable[[L], T]) -> Callable[[L], T]:
    """A function of a likelihood, whose result is kept with that likelihood."""

    @wraps(work)
    def once(likelihood: L) -> T:
        if work.__name__ not in likelihood.cache:
            likelihood.cache[work.__name__] = work(likelihood)
        return cast(T, likelihood.cache[work.__name__])

    return once


def _formula(space: Space, rows: Term | Group) -> Formula:
    return on_real_line(rows_formula(space.family, rows), space.family)


def summands_of(space: Space, groups: list[Group]) -> list[Summand]:
    """A log-likelihood's terms, for machine code."""
    return [
        space.summand(on_real_line(formula, space.family), group)
        for group in groups
        for formula in parts_of_term(space.family, group)
    ]
