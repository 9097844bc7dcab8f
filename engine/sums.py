"""Weighted sums of formulas over rows, with their derivatives, at many points at once."""

from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from lifezoo._engine.choice import either
from lifezoo._engine.formula import BLOCK, partials
from lifezoo._engine.native.tables import Table
from lifezoo._engine.summand import Axis, Entry, Summand
from lifezoo.common.arrays import Floats, Indices, blocks

_NO_SAMPLES = np.zeros(0, np.int64)


class Sums:
    """A log density of points with `size` coordinates: a constant and some summands."""

    def __init__(self, summands: Sequence[Summand], size: int, constant: float = 0.0) -> None:
        self.summands, self.size, self.constant = summands, size, constant
        self._samples = min(summand.samples for summand in summands)
        self._tables: dict[int, Table] = {}

    def _entries(self, order: int) -> list[Entry]:
        """Their totals are the derivatives up to `order`, as `partials` lists them."""
        return [
            (s, s.formula.derivatives(s.wrt, order), _targets(s.axes, self.size, order))
            for s in self.summands
        ]

    def table(self, order: int) -> Table:
        """The same, for machine code."""
        known = self._tables
        return known.get(order) or known.setdefault(order, Table(self._entries(order)))

    def __call__(self, u: Floats, order: int = 0, samples: Indices | None = None) -> list[Floats]:
        """The value at each row of u, then its gradient and so on. −inf where it is not finite.

        `samples` names the one whose rows each point sums.
        """
        outputs, places = _places(self.size, order)
        if u.shape[1:] != (self.size,):
            raise ValueError(f"Points of shape {u.shape} do not have {self.size} coordinates.")
        if samples is None and self._samples == np.inf:
            samples = _NO_SAMPLES
        elif samples is None or len(samples) != len(u) or not self._has(samples):
            raise IndexError("Each point must name one of the samples.")
        totals = np.empty((len(u), outputs))
        self._add_up(u, order, samples, totals)
        return [totals.take(place, 1) for place in places] if order else [totals[:, 0]]

    def _in_machine_code(self, u: Floats, order: int, samples: Indices, totals: Floats) -> None:
        self.table(order)(u, samples, self.constant, totals)

    @np.errstate(all="ignore")
    def _in_numpy(self, u: Floats, order: int, samples: Indices, totals: Floats) -> None:
        totals[:] = 0.0
        for summand, formula, targets in self._entries(order):
            some = blocks(len(u), BLOCK // max(summand.rows, 1))
            for points, rows in product(some, blocks(summand.rows, BLOCK)):
                weights, *arguments = (
                    _part(each, u[points], samples[points], rows)
                    for each in (summand.weights, *summand.arguments)
                )
                terms = np.array(formula.evaluate(*arguments), float) * weights
                if np.isnan(parts := terms.sum(axis=-1)).any():
                    # A term that underflows is flat, though the chain rule for it overflows.
                    is_idle = (weights == 0) | (np.isnan(terms) & (terms[0] == 0))
                    parts = np.where(is_idle, 0.0, terms).sum(axis=-1)
                for target, part in zip(targets, parts, strict=True):
                    totals[points, target] += part
        # A point at which a formula overflows is one that the data rule out.
        totals[:, 0] = np.where(np.isfinite(totals[:, 0]), totals[:, 0] + self.constant, -np.inf)

    _add_up = either(_in_machine_code, _in_numpy)

    def _has(self, samples: Indices) -> bool:
        return bool(samples.min(initial=0) >= 0 and samples.max(initial=-1) < self._samples)

    def __reduce__(self) -> tuple[Any, ...]:
        return Sums, (self.summands, self.size, self.constant)


def _part(argument: Axis | Floats, u: Floats, samples: Indices, rows: slice) -> Floats:
    """An argument's values, to be broadcast by point and row."""
    if isinstance(argument, Axis):
        return u[:, argument.index, None]
    if argument.ndim == 2:
        return argument[samples, rows]
    return argument[None, rows] if argument.ndim else argument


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
