"""Weighted sums of formulas over rows, with their derivatives, at many points at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from lifezoo._engine.formula import Formula, partials
from lifezoo._engine.native.interpreter import AXIS, COLUMN, NUMBER, log_densities
from lifezoo._engine.native.primitives import WORD, address_of
from lifezoo._engine.native.program import Program, bits
from lifezoo.common.arrays import Floats, Indices

_MOST_WORK = 1_000_000_000
"""The operations in one call of machine code, which cannot be interrupted: a part of a second."""

_ONE_ROW, _NO_SAMPLES = np.ones(1), np.zeros(0, np.int64)
_PROGRAMS: WeakKeyDictionary[Formula, dict[tuple[bool, ...], Program]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Axis:
    """An argument that is a coordinate of the point."""

    index: int


class Summand:
    """A formula's sum over rows.

    Each argument is an `Axis`, a number or an array. The arrays and the weights are indexed by
    row, or by sample and row. A row with no weight adds nothing, whatever it holds.
    """

    def __init__(
        self, formula: Formula, arguments: Sequence[Axis | float | Floats], weights: Any = _ONE_ROW
    ) -> None:
        self._definition = formula, arguments, weights
        self.formula, self.rows = formula, np.shape(weights)[-1]
        self.wrt = tuple(i for i, each in enumerate(arguments) if isinstance(each, Axis))
        self.axes = tuple(each.index for each in arguments if isinstance(each, Axis))
        self.samples = np.inf
        """How many its arrays hold."""
        self._arrays: list[Floats] = []
        sources = [self._source(each) for each in (weights, *arguments)]
        self._by_row = tuple(kind == COLUMN for kind, _, _ in sources[1:])
        self._sources = [word for source in sources for word in source]
        if len(arguments) != formula.arity:
            raise ValueError(f"The formula takes {formula.arity} arguments.")

    def _source(self, argument: Any) -> tuple[int, int, int]:
        if isinstance(argument, Axis):
            return AXIS, 0, argument.index
        array = np.asarray(argument, np.float64, "C")
        if array.ndim == 0:
            return NUMBER, bits(argument), 0
        if array.ndim > 2 or array.shape[-1] != self.rows:
            raise ValueError(f"An array of shape {array.shape} does not have {self.rows} rows.")
        self._arrays.append(array)
        if array.ndim == 1:
            return COLUMN, address_of(array), 0
        self.samples = min(self.samples, len(array))
        return COLUMN, address_of(array), self.rows * WORD

    def program(self, formula: Formula) -> Program:
        """That of its own formula, or of another with the same arguments."""
        known = _PROGRAMS.setdefault(formula, {})
        if self._by_row not in known:
            known.setdefault(self._by_row, Program(formula, self._by_row))
        return known[self._by_row]

    def words(self, program: Program, targets: int) -> list[int]:
        """As the interpreter reads it."""
        return [program.address, targets, self.rows, *self._sources]

    def __reduce__(self) -> tuple[Any, ...]:
        """Addresses mean nothing in a copy."""
        return Summand, self._definition


class Table:
    """Summands for the interpreter, each with a program and the totals that its outputs add to."""

    def __init__(self, entries: Sequence[tuple[Summand, Program, Sequence[int]]]) -> None:
        self._entries = entries
        self.cost = sum(summand.rows * program.cost for summand, program, _ in entries)
        """The operations for each point."""
        size = 1 + sum(1 + len(s.words(p, 0)) + len(targets) for s, p, targets in entries)
        self._words = np.empty(size, np.int64)
        self.address = int(address_of(self._words))
        words = [len(entries)] * (1 + len(entries))
        for i, (summand, program, targets) in enumerate(entries, 1):
            start = self.address + len(words) * WORD
            words[i] = start + len(targets) * WORD
            words += [*targets, *summand.words(program, start)]
        self._words[:] = words


class Sums:
    """A log density of points with `size` coordinates: a constant and some summands."""

    def __init__(self, summands: Sequence[Summand], size: int, constant: float = 0.0) -> None:
        self.summands, self.size, self.constant = summands, size, constant
        self._samples = min(summand.samples for summand in summands)
        self._tables: dict[int, Table] = {}

    def table(self, order: int) -> Table:
        """The one whose totals are the derivatives up to `order`, as `partials` lists them."""
        if order not in self._tables:
            entries = [
                (
                    s,
                    s.program(s.formula.derivatives(s.wrt, order)),
                    _targets(s.axes, self.size, order),
                )
                for s in self.summands
            ]
            self._tables.setdefault(order, Table(entries))
        return self._tables[order]

    def __call__(self, u: Floats, order: int = 0, samples: Indices | None = None) -> list[Floats]:
        """The value at each row of u, then its gradient and so on. −inf where it is not finite.

        `samples` names the one whose rows each point sums.
        """
        table, (outputs, places) = self.table(order), _places(self.size, order)
        if u.shape[1:] != (self.size,):
            raise ValueError(f"Points of shape {u.shape} do not have {self.size} coordinates.")
        if samples is None and self._samples == np.inf:
            samples = _NO_SAMPLES
        elif samples is None or len(samples) != len(u) or not self._has(samples):
            raise IndexError("Each point must name one of the samples.")
        totals, most = np.empty((len(u), outputs)), 1 + _MOST_WORK // (1 + table.cost)
        for start in range(0, len(u), most):
            part = slice(start, start + most)
            log_densities(table.address, u[part], samples[part], self.constant, totals[part])
        return [totals.take(place, 1) for place in places] if order else [totals[:, 0]]

    def _has(self, samples: Indices) -> bool:
        return bool(samples.min(initial=0) >= 0 and samples.max(initial=-1) < self._samples)

    def __reduce__(self) -> tuple[Any, ...]:
        return Sums, (self.summands, self.size, self.constant)


@cache
def _targets(axes: tuple[int, ...], size: int, order: int) -> list[int]:
    """Where each derivative in some axes stands among those in all."""
    every = partials(size, order)
    return [every.index(tuple(sorted(axes[i] for i in own))) for own in partials(len(axes), order)]


@cache
def _places(size: int, order: int) -> tuple[int, list[Indices]]:
    """The number of distinct derivatives, and which is in each place of the gradient and so on."""
    every = partials(size, order)
    places = [
        [every.index(tuple(sorted(index))) for index in product(range(size), repeat=n)]
        for n in range(order + 1)
    ]
    return len(every), [np.reshape(each, (size,) * n) for n, each in enumerate(places)]
