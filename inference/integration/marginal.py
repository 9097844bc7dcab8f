"""The cdf and the density of any smooth quantity, from its values on a lattice.

A cdf is the mean of a step, which the trapezoid rule sums badly. So the step gives way to its
slow waves alone, those that the lattice resolves. The faster ones add nothing to the true
integral either, because the density is smooth, and the error stays geometric in the step.
"""

from functools import cache
from typing import Any

import numpy as np
from scipy import integrate

from lifezoo.data.arrays import Flags, Floats, Indices
from lifezoo.inference.integration.lattice import Lattice
from lifezoo.inference.integration.nodes import centre_and_spread

_WINDOW, _REACH, _PER_CELL = 2.5, 14, 4096
"""The sinc kernel's Gaussian window and its reach, in cells, and the entries in its table."""

_CHECK = 1.2
"""How much wider the kernel is whose answers show the error."""


@cache
def _table() -> Floats:
    """By row: the smooth step, its slope, and the change in each to the next row."""
    cells = np.linspace(-_REACH, _REACH, 2 * _REACH * _PER_CELL + 1)
    kernel = np.sinc(cells) * np.exp(-((cells / _WINDOW) ** 2) / 2)
    step = integrate.cumulative_simpson(kernel, dx=1 / _PER_CELL, initial=0.0)
    both = np.column_stack([step, kernel]) / step[-1]
    return np.hstack([both[:-1], np.diff(both, axis=0)])


class Marginal:
    """The distribution of a lattice's records. With `check`, a cruder one to judge it by."""

    def __init__(self, lattice: Lattice, check: bool = False) -> None:
        real, weights = lattice.records, np.exp(lattice.nodes.log_weights)
        weights = np.where(np.isnan(real) | (check & lattice.on_rim), 0.0, weights)
        self._weights = weights / weights.sum()
        self.centre, self.spread = centre_and_spread(real, self._weights)
        self._infinite = self._weights[real == np.inf].sum() > 0
        gaps = real[np.isfinite(real)] - self.centre
        self._room = np.array([-gaps.min(initial=0.0), gaps.max(initial=0.0)])

        y = self._tamed(real)[0]
        rows, exist = lattice.neighbours()
        changes = np.where(exist, y[rows] - y, np.nan) ** 2
        counts = np.maximum((~np.isnan(changes)).sum(axis=0), 1)
        per_cell = np.sqrt((np.nansum(changes, axis=0) / counts).sum(axis=0))
        self._varies = (per_cell > 0) & (gaps.size > 0)
        self._width = np.maximum(per_cell, 1e-100) * (_CHECK if check else 1.0)
        self._y = np.where(np.isnan(y), np.inf, np.where(np.isinf(real) & ~self._varies, real, y))

    def _tamed(self, real: Any) -> tuple[Any, Any]:
        """A smooth rising function of the records, with no end or long tail, and its slope."""
        gap, spread = real - self.centre, max(self.spread, 1e-300)
        with np.errstate(all="ignore"):
            if self._infinite:  # the reciprocal passes smoothly into zero
                gap, slope = -np.expm1(-gap), np.exp(-gap)
            elif self._room.min() > 0:
                (below, above), scale = self._room * (1 + 1e-15), 1 / (1 / self._room).sum()
                gap = np.clip(gap, -self._room[0], self._room[1])
                slope = scale / (below + gap) + scale / (above - gap)
                gap = scale * (np.log1p(gap / below) - np.log1p(-gap / above))
            else:
                slope = 1.0
            ratio = np.clip(gap / (4 * spread), -1e100, 1e100)
            return np.arcsinh(ratio), slope / (4 * spread * np.hypot(1, ratio))

    def _window(self, x: float) -> tuple[Flags, Indices, Floats, Floats]:
        """Each node's sharp step at x; the nodes near x; and their smooth steps and slopes."""
        y, slope = self._tamed(x)
        cells = (y - self._y) / self._width
        near = np.flatnonzero((np.abs(cells) < _REACH - 1e-9) & self._varies)
        place = (cells[near] + _REACH) * _PER_CELL
        index = place.astype(np.intp)
        step, kernel, rise, bend = _table().take(index, axis=0).T
        place -= index
        return (
            cells >= 0,
            near,
            step + place * rise,
            (kernel + place * bend) * slope / self._width[near],
        )

    def steps(self, x: float) -> Floats:
        """The smooth step at x for each node: near 1 where its record is below."""
        sharp, near, smooth, _ = self._window(x)
        steps = sharp.astype(float)
        steps[near] = smooth
        return steps

    def tails(self, x: float) -> tuple[float, float, float]:
        """The probabilities below and above x, and the density there."""
        sharp, near, smooth, slopes = self._window(x)
        weights = self._weights[near]
        blur = weights @ (smooth - sharp[near])
        with np.errstate(invalid="ignore"):
            density = np.nan_to_num(weights @ slopes)
        return (
            float(self._weights @ sharp + blur),
            float(self._weights @ ~sharp - blur),
            float(density),
        )
