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


type Argument = Axis | Linear | Floats


class Summand:
    """A formula's sum over rows.

    Each argument is an `Axis`, a `Linear`, a number or an array. The arrays and the weights are
    indexed by row, or by sample and row. A row with no weight adds nothing, whatever it holds.
    """

    def __init__(
        self,
        formula: Formula,
        arguments: Sequence[Axis | Linear | ArrayLike],
        weights: ArrayLike = (1.0,),
    ) -> None:
        if len(arguments) != formula.arity:
            raise ValueError(f"The formula takes {formula.arity} arguments.")
        self.formula, self.rows = formula, np.shape(weights)[-1]
        self.samples = np.inf
        """How many its arrays hold."""
        self.weights = self._checked(weights)
        self.arguments: list[Argument] = [
            each if isinstance(each, Axis | Linear) else self._checked(each) for each in arguments
        ]
        self.wrt = tuple(i for i, each in enumerate(arguments) if isinstance(each, Axis | Linear))
        self.axes = tuple(each.index for each in arguments if isinstance(each, Axis))
        self.linears = [each for each in arguments if isinstance(each, Linear)]
        if any(each.columns.shape[1] != self.rows for each in self.linears):
            raise ValueError(f"A linear argument does not have {self.rows} rows.")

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
