"""Weighted sums of formulas over rows, with their derivatives, at many points at once."""

from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from itertools import permutations, product
from operator import attrgetter
from typing import Any

import numpy as np

from lifezoo._engine.choice import either, engine
from lifezoo._engine.formula import BLOCK, Formula, partials
from lifezoo._engine.native.tables import Table
from lifezoo._engine.summand import Argument, Axis, Entry, Linear, LogSum, Summand
from lifezoo.common.arrays import Floats, Indices, blocks
from lifezoo.common.errors import LifezooError

_NO_SAMPLES = np.zeros(0, np.int64)


class Sums:
    """A log density of points with `size` coordinates: a constant and some summands."""

    def __init__(self, summands: Sequence[Summand], size: int, constant: float = 0.0) -> None:
        self.summands, self.size, self.constant = summands, size, constant
        self._samples = min(summand.samples for summand in summands)
        self._tables: dict[int, Table] = {}
        self._has_linears = any(summand.linears for summand in summands)
        if not all(each.fits(size) for summand in summands for each in summand.linears):
            raise ValueError(f"A linear argument names a coordinate beyond the {size}.")

    def _entries(self, order: int) -> list[Entry]:
        """Their totals are the derivatives up to `order`, as `partials` lists them."""
        return [
            (s, s.formula.derivatives(s.wrt, order), self._targets(s, order)) for s in self.summands
        ]

    def _targets(self, summand: Summand, order: int) -> list[int]:
        if not summand.linears:
            return _targets(summand.axes, self.size, order)
        wrt = [(i, summand.arguments[i]) for i in summand.wrt]
        return [0, *(1 + a.index if isinstance(a, Axis) else -1 - i for i, a in wrt if order)]

    def independent_parts(self) -> list[tuple[Indices, "Sums"]]:
        """The sets of coordinates that no summand joins, each with the sum of its own summands."""
        labels = np.arange(self.size)
        for summand in self.summands:
            own = labels[summand.coordinates]
            labels[np.isin(labels, own)] = own.min(initial=self.size)
        parts = [np.flatnonzero(labels == label) for label in np.unique(labels)]
        return [
            (
                axes,
                Sums([s for s in self.summands if np.isin(s.coordinates, axes).any()], self.size),
            )
            for axes in parts
        ]

    def table(self, order: int) -> Table:
        """The same, for machine code."""
        known = self._tables
        return known.get(order) or known.setdefault(order, Table(self._entries(order)))

    def __call__(self, u: Floats, order: int = 0, samples: Indices | None = None) -> list[Floats]:
        """The value at each row of u, then its gradient and so on. −inf where it is not finite.

        `samples` names the one whose rows each point sums.
        """
        if u.shape[1:] != (self.size,):
            raise ValueError(f"Points of shape {u.shape} do not have {self.size} coordinates.")
        if samples is None and self._samples == np.inf:
            samples = _NO_SAMPLES
        elif samples is None or len(samples) != len(u) or not self._has(samples):
            raise IndexError("Each point must name one of the samples.")
        if self._has_linears and (order > 1 or engine() != "native"):
            return self._by_chain_rule(u, order, samples)
        outputs, places = _places(self.size, order)
        totals = np.empty((len(u), outputs))
        self._add_up(u, order, samples, totals)
        return [totals.take(place, 1) for place in places] if order else [totals[:, 0]]

    def _in_machine_code(self, u: Floats, order: int, samples: Indices, totals: Floats) -> None:
        self.table(order)(u, samples, self.constant, totals)

    @np.errstate(all="ignore")
    def _in_numpy(self, u: Floats, order: int, samples: Indices, totals: Floats) -> None:
        if self._has_linears:  # the native engine has given up meanwhile
            totals[:] = np.column_stack(self._by_chain_rule(u, order, samples))
            return
        totals[:] = 0.0
        for summand, formula, targets in self._entries(order):
            for points, _, terms in _terms(summand, formula, u, samples):
                for target, part in zip(targets, terms.sum(axis=-1), strict=True):
                    totals[points, target] += part
        totals[:, 0] = self._with_constant(totals[:, 0])

    @np.errstate(all="ignore")
    def _by_chain_rule(self, u: Floats, order: int, samples: Indices) -> list[Floats]:
        """From each row's derivatives in the arguments. Products of matrices suit the Hessian."""
        plain = self._without_linears
        jet = [np.zeros((len(u), *[self.size] * n)) for n in range(order + 1)]
        jet = plain(u, order) if plain else jet
        for summand in filter(attrgetter("linears"), self.summands):
            formula = summand.formula.derivatives(summand.wrt, order)
            wrt = [summand.arguments[i] for i in summand.wrt]
            for points, rows, terms in _terms(summand, formula, u, samples):
                own = [_coordinates(each, u[points], rows, terms.shape[-1], order) for each in wrt]
                for index, term in zip(partials(len(wrt), order), terms, strict=True):
                    _add_chained(jet[len(index)][points], term, [own[i] for i in index], index)
                for each, slope, (_, slopes, _) in zip(wrt, terms[1:], own, strict=False):
                    if order == 2 and isinstance(each, LogSum):
                        bends = each.bends(u[points], rows, slope, slopes)
                        jet[2][points, *np.ix_(each.axes, each.axes)] += bends
        return [self._with_constant(jet[0]), *jet[1:]]

    @cached_property
    def _without_linears(self) -> "Sums | None":
        plain = [summand for summand in self.summands if not summand.linears]
        return Sums(plain, self.size) if plain else None

    def _with_constant(self, values: Floats) -> Floats:
        """A point at which a formula overflows is one that the data rule out."""
        return np.where(np.isfinite(values), values + self.constant, -np.inf)

    _add_up = either(_in_machine_code, _in_numpy)

    def _has(self, samples: Indices) -> bool:
        return bool(samples.min(initial=0) >= 0 and samples.max(initial=-1) < self._samples)

    def __reduce__(self) -> tuple[Any, ...]:
        return Sums, (self.summands, self.size, self.constant)


def _terms(
    summand: Summand, formula: Formula, u: Floats, samples: Indices
) -> Iterator[tuple[slice, slice, Floats]]:
    """Some points and rows at a time, with their weighted terms: by output, point and row."""
    some = blocks(len(u), BLOCK // max(summand.rows, 1))
    for points, rows in product(some, blocks(summand.rows, BLOCK)):
        weights, *arguments = (
            _part(each, u[points], samples[points], rows)
            for each in (summand.weights, *summand.arguments)
        )
        terms = np.array(formula.evaluate(*arguments), float) * weights
        if np.isnan(terms.sum()):
            # A term that underflows is flat, though the chain rule for it overflows.
            terms = np.where((weights == 0) | (np.isnan(terms) & (terms[0] == 0)), 0.0, terms)
        yield points, rows, terms


type _Coordinates = tuple[slice | Indices, Floats, Indices | None]
"""Those that an argument follows, its slope in each by row, and any that its rows pick."""


def _coordinates(argument: Any, u: Floats, rows: slice, count: int, order: int) -> _Coordinates:
    if isinstance(argument, LogSum):  # its slopes differ from point to point
        if order > 2:
            raise LifezooError("Cumulative exposure has no third derivatives. Use method nuts.")
        return argument.span, argument.slopes(u, rows) if order else u, None
    if isinstance(argument, Axis):
        return slice(argument.index, argument.index + 1), np.ones((1, count)), None
    picks = None if argument.picks is None else argument.picks[rows]
    return argument.span, argument.columns[:, rows], picks


def _add_chained(
    total: Floats, terms: Floats, arguments: list[_Coordinates], index: tuple[int, ...]
) -> None:
    """Add a derivative in these arguments, by point and row, to that in their coordinates."""
    if not arguments:
        total += terms.sum(axis=-1)
        return
    for *_, picks in arguments:
        if picks is not None:
            if len(arguments) > 1:
                raise ValueError("Picked coordinates have first derivatives only.")
            np.add.at(total.T, picks, terms.T)
    for _, columns, _ in arguments[:-1]:
        terms = terms[..., None, :] * columns
    last, spans = arguments[-1][1].swapaxes(-1, -2), [span for span, _, _ in arguments]
    sums = (terms[:, None] @ last)[:, 0] if last.ndim > terms.ndim else terms @ last
    if not all(isinstance(span, slice) for span in spans):
        spans = [np.arange(total.shape[-1])[span] for span in spans]
    for order in _arrangements(index):
        places: Any = [spans[i] for i in order]
        places = places if isinstance(places[0], slice) else np.ix_(*places)
        total[:, *places] += sums.transpose(0, *(1 + i for i in order))


@cache
def _arrangements(index: tuple[int, ...]) -> list[tuple[int, ...]]:
    """The orders of a mixed derivative's arguments that are not the same."""
    orders = permutations(range(len(index)))
    return list({tuple(index[i] for i in order): order for order in orders}.values())


def _part(argument: Argument, u: Floats, samples: Indices, rows: slice) -> Floats:
    """An argument's values, to be broadcast by point and row."""
    if isinstance(argument, Linear | LogSum):
        return argument.at(u, rows)
    if isinstance(argument, Axis):
        return u[:, argument.index, None]
    if argument.ndim == 2:
        return argument[samples, rows]
    return argument[None, rows] if argument.ndim else argument


@cache
def _targets(axes: tuple[int, ...], size: int, order: int) -> list[int]:
    """Where each derivative in some axes stands among those in all."""
    every = _numbered(size, order)
    return [every[tuple(sorted(axes[i] for i in own))] for own in partials(len(axes), order)]


@cache
def _places(size: int, order: int) -> tuple[int, list[Indices]]:
    """The number of distinct derivatives, and which is in each place of the gradient and so on."""
    every = _numbered(size, order)
    places = [
        [every[tuple(sorted(index))] for index in product(range(size), repeat=n)]
        for n in range(order + 1)
    ]
    return len(every), [np.reshape(each, (size,) * n) for n, each in enumerate(places)]


@cache
def _numbered(size: int, order: int) -> dict[tuple[int, ...], int]:
    return {index: place for place, index in enumerate(partials(size, order))}
