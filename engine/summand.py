"""One formula's weighted sum over rows: what either engine is asked to add up."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lifezoo._engine.formula import Formula
from lifezoo.common.arrays import Floats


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
        self, formula: Formula, arguments: Sequence[Axis | ArrayLike], weights: ArrayLike = (1.0,)
    ) -> None:
        if len(arguments) != formula.arity:
            raise ValueError(f"The formula takes {formula.arity} arguments.")
        self.formula, self.rows = formula, np.shape(weights)[-1]
        self.samples = np.inf
        """How many its arrays hold."""
        self.weights = self._checked(weights)
        self.arguments = [a if isinstance(a, Axis) else self._checked(a) for a in arguments]
        self.wrt = tuple(i for i, each in enumerate(arguments) if isinstance(each, Axis))
        self.axes = tuple(each.index for each in arguments if isinstance(each, Axis))

    def _checked(self, argument: ArrayLike) -> Floats:
        array = np.asarray(argument, np.float64, "C")
        if array.ndim > 2 or array.shape[-1:] not in ((), (self.rows,)):
            raise ValueError(f"An array of shape {array.shape} does not have {self.rows} rows.")
        if array.ndim == 2:
            self.samples = min(self.samples, len(array))
        return array


type Entry = tuple[Summand, Formula, Sequence[int]]
"""A summand, its formula or another with those arguments, and the total for each output."""
