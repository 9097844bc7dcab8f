"""One formula's weighted sum over rows: what either engine is asked to add up."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifezoo._engine.formula import Formula
from lifezoo._engine.native.primitives import LANES, WORD
from lifezoo.common.arrays import Floats, Indices


@dataclass(frozen=True)
class Axis:
    """An argument that is a coordinate of the point."""

    index: int


class Linear:
    """An argument that in each row is a sum: of its offset, and of coordinates times its columns.

    `picks` adds one more coordinate, which each row names. Those have first derivatives only.
    """

    def __init__(
        self,
        axes: Sequence[int],
        columns: Floats,
        offset: Floats | None = None,
        picks: Indices | None = None,
    ) -> None:
        self.axes, self.columns = np.array(axes, np.int64), aligned(columns)
        self.offset = None if offset is None else np.ascontiguousarray(offset, np.float64)
        self.picks = None if picks is None else np.ascontiguousarray(picks, np.int64)
        by_row = [each for each in (self.offset, self.picks) if each is not None]
        if len(axes) != len(columns) or any(each.shape != columns.shape[1:] for each in by_row):
            raise ValueError("A linear argument needs a column for each axis, all of one length.")

    @property
    def rows(self) -> int:
        return int(self.columns.shape[1])

    @cached_property
    def span(self) -> slice | Indices:
        """Its axes, as a slice if they follow each other."""
        is_run = len(self.axes) and (np.diff(self.axes) == 1).all()
        return slice(self.axes[0], self.axes[-1] + 1) if is_run else self.axes

    def fits(self, size: int) -> bool:
        """Whether it names only coordinates that a point of this size has."""
        named = np.r_[self.axes, [] if self.picks is None else self.picks]
        return bool(((named >= 0) & (named < size)).all())

    def at(self, u: Floats, rows: slice) -> Floats:
        """Its values, by point and row."""
        values = u[:, self.axes] @ self.columns[:, rows]
        if self.offset is not None:
            values += self.offset[rows]
        return np.asarray(values if self.picks is None else values + u[:, self.picks[rows]])

    def __reduce__(self) -> tuple[Any, ...]:
        return Linear, (self.axes, self.columns, self.offset, self.picks)


class LogSum:
    """An argument that in each row is log Σ weight·exp(z), over the rows z of a linear argument.

    `weights` is a SciPy CSR array, by row and by row of `inner`. It has two derivatives at most.
    """

    picks = None

    def __init__(self, weights: Any, inner: Linear) -> None:
        if weights.shape[1] != inner.rows or inner.picks is not None:
            raise ValueError("A sum needs a weight for each inner row, none of which may pick.")
        self.weights, self.inner, self.rows = weights, inner, weights.shape[0]
        self.axes, self.span, self.fits = inner.axes, inner.span, inner.fits
        self.starts, self.terms = (np.array(x, np.int64) for x in (weights.indptr, weights.indices))

    def _parts(self, u: Floats, rows: slice) -> tuple[Any, Floats, Floats]:
        """The rows' weights, each exp(z) by point, and the sums by point."""
        weights, terms = self.weights[rows], np.exp(self.inner.at(u, slice(None)))
        return weights, terms, (weights @ terms.T).T

    def at(self, u: Floats, rows: slice) -> Floats:
        """Its values, by point and row."""
        return np.log(self._parts(u, rows)[2])

    def slopes(self, u: Floats, rows: slice) -> Floats:
        """Its gradients, by point, axis and row."""
        weights, terms, sums = self._parts(u, rows)
        weighted = (terms[:, None] * self.inner.columns).reshape(-1, self.inner.rows)
        return np.asarray(
            (weights @ weighted.T).T.reshape(len(u), -1, sums.shape[1]) / sums[:, None]
        )

    def bends(self, u: Floats, rows: slice, factors: Floats, slopes: Floats) -> Floats:
        """At each point, the sum of its rows' Hessians times their `factors`."""
        weights, terms, sums = self._parts(u, rows)
        columns, shares = self.inner.columns, ((factors / sums) @ weights) * terms
        squares = (factors[:, None] * slopes) @ slopes.swapaxes(1, 2)
        return np.asarray((shares[:, None] * columns) @ columns.T - squares)

    def __reduce__(self) -> tuple[Any, ...]:
        return LogSum, (self.weights, self.inner)


def aligned(columns: Floats) -> Floats:
    """The same numbers, with each column laid out as a register of machine code is."""
    run, whole = LANES * WORD, columns.base
    if columns.strides[1] == WORD and not (columns.ctypes.data % run or columns.strides[0] % run):
        end = np.lib.array_utils.byte_bounds(columns)[1] + run
        if isinstance(whole, np.ndarray) and end <= np.lib.array_utils.byte_bounds(whole)[1]:
            return columns
    copy = room_for(*columns.shape)
    copy[:] = columns
    return copy


def room_for(count: int, rows: int) -> Floats:
    """Zeros for so many columns, which `aligned` need not copy."""
    stride = -(-rows // LANES) * LANES
    whole = np.zeros(count * stride + 2 * LANES)
    first = -whole.ctypes.data // WORD % LANES
    return whole[first : first + count * stride].reshape(count, stride)[:, :rows]


type Argument = Axis | Linear | LogSum | Floats

_MOVING = Axis, Linear, LogSum


class Summand:
    """A formula's sum over rows.

    Each argument is an `Axis`, a `Linear`, a `LogSum`, a number or an array. The arrays and the
    weights are indexed by row, or by sample and row. A row with no weight adds nothing.
    """

    def __init__(
        self,
        formula: Formula,
        arguments: Sequence[Argument | ArrayLike],
        weights: ArrayLike = (1.0,),
    ) -> None:
        if len(arguments) != formula.arity:
            raise ValueError(f"The formula takes {formula.arity} arguments.")
        self.formula, self.rows = formula, np.shape(weights)[-1]
        self.samples = np.inf
        """How many its arrays hold."""
        self.weights = self._checked(weights)
        self.arguments: list[Argument] = [
            each if isinstance(each, _MOVING) else self._checked(each) for each in arguments
        ]
        moving = {i: each for i, each in enumerate(arguments) if isinstance(each, _MOVING)}
        self.wrt = tuple(i for i in moving if i in formula.used) or tuple(moving)
        """The arguments that follow the point, and on which the formula depends."""
        self.axes = tuple(each.index for i in self.wrt if isinstance(each := moving[i], Axis))
        self.linears = [each for each in arguments if isinstance(each, Linear | LogSum)]
        if any(each.rows != self.rows for each in self.linears):
            raise ValueError(f"A linear argument does not have {self.rows} rows.")

    @cached_property
    def coordinates(self) -> Indices:
        """Those on which it depends, but for any that its rows pick."""
        own = [self.arguments[i] for i in self.wrt]
        linears = (each.axes for each in own if isinstance(each, Linear | LogSum))
        return np.concatenate([self.axes, *linears]).astype(np.intp)

    def _checked(self, argument: ArrayLike) -> Floats:
        array = np.asarray(argument, np.float64, "C")
        if array.ndim > 2 or array.shape[-1:] not in ((), (self.rows,)):
            raise ValueError(f"An array of shape {array.shape} does not have {self.rows} rows.")
        if array.ndim == 2:
            self.samples = min(self.samples, len(array))
        return array


type Entry = tuple[Summand, Formula, Sequence[int]]
"""A summand, its formula or another with those arguments, and the total for each output.

For a slope in a linear argument, that is −1 less the argument's position, and the slope goes to the
totals of its coordinates, which follow the first total.
"""
