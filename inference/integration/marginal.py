"""The cdf and the density of any smooth quantity, from its values on a lattice.

A cdf is the mean of a step, which the trapezoid rule sums badly. So the step gives way to its
slow waves alone, those that the lattice resolves. The faster ones add nothing to the true
integral either, because the density is smooth, and the error stays geometric in the step.
"""

import math
from functools import cache

import numpy as np
from scipy import integrate

from lifezoo._engine.choice import either
from lifezoo._engine.native.kernel import Integers, Kernel, Matrix, Vector, helper
from lifezoo.common.arrays import Floats
from lifezoo.inference.decisions.nodes import centre_and_spread
from lifezoo.inference.integration.lattice import Lattice

_WINDOW, _REACH, _PER_CELL = 2.5, 14, 4096
"""The sinc kernel's Gaussian window and its reach, in cells, and the entries in its table."""

_CHECK = 1.2
"""How much wider the kernel is whose answers show the error."""

_WEIGHT, _PLACE, _SHARPNESS = range(3)
"""What is held of each node."""

_VAST = float(np.finfo(float).max)


@cache
def _table() -> Floats:
    """By row: the smooth step, its slope, and the change in each to the next row."""
    cells = np.linspace(-_REACH, _REACH, 2 * _REACH * _PER_CELL + 1)
    kernel = np.sinc(cells) * np.exp(-((cells / _WINDOW) ** 2) / 2)
    step = integrate.cumulative_simpson(kernel, dx=1 / _PER_CELL, initial=0.0)
    both = np.column_stack([step, kernel]) / step[-1]
    return np.hstack([both[:-1], np.diff(both, axis=0)])


class Marginal:
    """The distribution of a lattice's records. With `check`, a cruder one to judge it by.

    Records that `turn` have their least or greatest value among the nodes, and not out at the rim.
    """

    def __init__(self, lattice: Lattice, check: bool = False, turn: bool = False) -> None:
        real, weights = lattice.records, np.exp(lattice.nodes.log_weights)
        weights = np.where(np.isnan(real) | (check & lattice.on_rim), 0.0, weights)
        weights /= weights.sum()
        self.centre, self.spread = centre_and_spread(real, weights)
        gaps = real[np.isfinite(real)] - self.centre
        room = (0.0, 0.0) if turn else (-gaps.min(initial=0.0), gaps.max(initial=0.0))
        is_infinite = weights[real == np.inf].sum() > 0
        self._taming = np.array([self.centre, max(self.spread, 1e-300), is_infinite, *room])

        self._nodes = np.zeros((3, len(real)))
        self._nodes[_WEIGHT] = weights
        widening = (_CHECK if check else 1.0) if gaps.size else np.inf
        _lay_out(real, self._taming, lattice.keys, lattice.grid.strides, widening, self._nodes)

    def steps(self, x: float) -> Floats:
        """The smooth step at x for each node: near 1 where its record is below."""
        steps = np.empty(self._nodes.shape[1])
        _sum_steps(x, self._taming, self._nodes, _table(), np.empty(3), steps)
        return steps

    def tails(self, x: float) -> tuple[float, float, float]:
        """The probabilities below and above x, and the density there."""
        sums = np.empty(3)
        _sum_steps(x, self._taming, self._nodes, _table(), sums, sums[:0])
        below, above, density = sums.tolist()
        return below, above, 0.0 if math.isnan(density) else min(max(density, -_VAST), _VAST)


@np.errstate(all="ignore")
def _tamed(real: Floats | float, taming: Vector) -> tuple[Floats, Floats]:
    """A smooth rising function of the records, with no end or long tail, and its slope."""
    centre, spread, is_infinite, below, above = taming
    gap, slope = real - centre, 1.0
    if is_infinite:  # the reciprocal passes smoothly into zero
        gap, slope = -np.expm1(-gap), np.exp(-gap)
    elif min(below, above) > 0:
        gap, scale = np.minimum(np.maximum(gap, -below), above), 1 / (1 / below + 1 / above)
        below, above = below * (1 + 1e-15), above * (1 + 1e-15)
        slope = scale / (below + gap) + scale / (above - gap)
        gap = scale * (np.log1p(gap / below) - np.log1p(-gap / above))
    ratio = np.minimum(np.maximum(gap / (4 * spread), -1e100), 1e100)
    return np.arcsinh(ratio), slope / (4 * spread * np.sqrt(1 + ratio * ratio))


@np.errstate(all="ignore")
def _lay_out_in_numpy(
    real: Vector, taming: Vector, keys: Integers, strides: Integers, widening: float, nodes: Matrix
) -> None:
    """Set each node's place and its sharpness: one over its kernel's width, or 0 for none."""
    places, wanted = _tamed(real, taming)[0], keys + np.multiply.outer([-1, 1], strides)[..., None]
    others = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    squares = (places[others] - places) ** 2
    known = (keys[others] == wanted) & ~np.isnan(squares)
    per_cell = np.sqrt((squares.sum(0, where=known) / np.maximum(known.sum(0), 1)).sum(0))
    nodes[_SHARPNESS] = np.where(per_cell > 0, 1 / (np.maximum(per_cell, 1e-100) * widening), 0.0)
    places = np.where(np.isinf(real) & (nodes[_SHARPNESS] == 0), real, places)
    nodes[_PLACE] = np.where(np.isnan(real), np.inf, places)


@np.errstate(all="ignore")
def _sum_in_numpy(
    x: float, taming: Vector, nodes: Matrix, table: Matrix, sums: Vector, steps: Vector
) -> None:
    """The three sums of `Marginal.tails` and, if there is room for them, each node's step."""
    (y, slope), (weights, places, sharpness) = _tamed(x, taming), nodes
    sharp, cells = (y >= places).astype(float), (y - places) * sharpness
    (near,) = ((np.abs(cells) < _REACH - 1e-9) & (sharpness > 0)).nonzero()
    share, row = np.modf((cells[near] + _REACH) * _PER_CELL)
    step, kernel, rise, change = table.take(row.astype(np.intp), axis=0).T
    step += share * rise
    blur = weights[near] @ (step - sharp[near])
    density = (weights[near] * sharpness[near]) @ (kernel + share * change)
    sums[:] = weights @ sharp + blur, weights @ (1 - sharp) - blur, density * slope
    if len(steps):
        steps[:], steps[near] = sharp, step


@helper
def _tamed_one(real: float, taming: Vector) -> tuple[float, float]:
    centre, spread, is_infinite, below, above = (
        taming[0],
        taming[1],
        taming[2],
        taming[3],
        taming[4],
    )
    gap, slope = real - centre, 1.0
    if math.isnan(gap):
        return gap, gap
    if is_infinite:  # the reciprocal passes smoothly into zero
        gap, slope = -math.expm1(-gap), math.exp(-gap)
    elif min(below, above) > 0:
        gap, scale = min(max(gap, -below), above), 1 / (1 / below + 1 / above)
        below, above = below * (1 + 1e-15), above * (1 + 1e-15)
        slope = scale / (below + gap) + scale / (above - gap)
        gap = scale * (math.log1p(gap / below) - math.log1p(-gap / above))
    ratio = min(max(gap / (4 * spread), -1e100), 1e100)
    return math.asinh(ratio), slope / (4 * spread * math.sqrt(1 + ratio * ratio))


@Kernel
def _lay_out_by_node(
    real: Vector, taming: Vector, keys: Integers, strides: Integers, widening: float, nodes: Matrix
) -> None:
    count = len(real)
    for i in range(count):
        same = i > 0 and real[i] == real[i - 1]
        nodes[_PLACE, i] = nodes[_PLACE, i - 1] if same else _tamed_one(real[i], taming)[0]
    for axis in range(len(strides)):
        before = after = 0
        for i in range(count):
            # The keys are in order, so the neighbours of each are past those of the last.
            while keys[before] < keys[i] - strides[axis]:
                before += 1
            while after < count - 1 and keys[after] < keys[i] + strides[axis]:
                after += 1
            squares, known = 0.0, 0
            for other in (before, after):
                change = nodes[_PLACE, other] - nodes[_PLACE, i]
                if abs(keys[other] - keys[i]) == strides[axis] and not math.isnan(change):
                    squares, known = squares + change * change, known + 1
            nodes[_SHARPNESS, i] += squares / max(known, 1)
    for i in range(count):
        per_cell = math.sqrt(nodes[_SHARPNESS, i])
        nodes[_SHARPNESS, i] = 1 / (max(per_cell, 1e-100) * widening) if per_cell > 0 else 0.0
        if math.isnan(real[i]):
            nodes[_PLACE, i] = math.inf
        elif math.isinf(real[i]) and nodes[_SHARPNESS, i] == 0:
            nodes[_PLACE, i] = real[i]


@Kernel
def _sum_by_node(
    x: float, taming: Vector, nodes: Matrix, table: Matrix, sums: Vector, steps: Vector
) -> None:
    y, slope = _tamed_one(x, taming)
    below = above = blur = density = 0.0
    for i in range(nodes.shape[1]):
        weight, sharpness = nodes[_WEIGHT, i], nodes[_SHARPNESS, i]
        step = sharp = 1.0 if y >= nodes[_PLACE, i] else 0.0
        cells = (y - nodes[_PLACE, i]) * sharpness
        if abs(cells) < _REACH - 1e-9 and sharpness > 0:
            place = (cells + _REACH) * _PER_CELL
            row = int(place)
            step = table[row, 0] + (place - row) * table[row, 2]
            blur += weight * (step - sharp)
            density += weight * sharpness * (table[row, 1] + (place - row) * table[row, 3])
        below, above = below + weight * sharp, above + weight * (1 - sharp)
        if len(steps):
            steps[i] = step
    sums[0], sums[1], sums[2] = below + blur, above - blur, density * slope


_lay_out = either(_lay_out_by_node, _lay_out_in_numpy)
_sum_steps = either(_sum_by_node, _sum_in_numpy)
