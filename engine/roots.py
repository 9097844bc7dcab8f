"""Roots of many increasing functions at once, by Chandrupatla's method (1997).

SciPy has the same method, but takes longer over its own bookkeeping than a whole fit should.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import elementwise

from lifezoo._engine.choice import either
from lifezoo._engine.native.kernel import Integers, Kernel, Matrix, Vector
from lifezoo.common.arrays import Floats, Indices

type Misses = Callable[[Floats, Indices], Floats]
"""How far each of these functions, at its x, is above its target."""

_FARTHEST = 2e18
_MOST_STEPS = 2000
_ROUNDING = 4 * math.ulp(1.0)

_LATEST, _OTHER = 0, 2
"""Where a search keeps two points, each before its miss. They bracket the root, once it can."""


def solve_increasing(
    function: Callable[..., Any], target: Any, *arguments: Any, tolerance: float = 1e-15
) -> Floats:
    """x where `function(x, *arguments)` reaches `target`; infinite where it never does."""
    arrays = np.broadcast_arrays(*(np.asarray(a, float) for a in (target, *arguments)))
    goal, *held = (array.ravel() for array in arrays)
    goal = np.arcsinh(goal)

    def misses(x: Floats, rows: Indices) -> Floats:
        value = function(x, *(each[rows] for each in held))
        # A formula that overflows far from the root still says which side it is on.
        value = np.where(np.isnan(value), np.copysign(np.inf, x), value)
        return np.asarray(np.arcsinh(np.minimum(np.maximum(value, -1e300), 1e300)) - goal[rows])

    return _roots(misses, len(goal), tolerance).reshape(arrays[0].shape)


@np.errstate(all="ignore")
def _by_scipy(misses: Misses, count: int, tolerance: float) -> Floats:
    lower, upper, roots = np.full(count, -1.0), np.full(count, 1.0), np.zeros(count)
    for side, end, other in ((-1, lower, upper), (1, upper, lower)):
        short = np.flatnonzero(roots == 0)
        while short.size:  # widen each bracket that still falls short on this side
            short = short[side * misses(end[short], short) < 0]
            other[short], end[short] = end[short], 4 * end[short] + 3 * side
            roots[short] = np.where(side * other[short] > _FARTHEST, side * np.inf, 0.0)
            short = short[roots[short] == 0]
    if (rows := np.flatnonzero(roots == 0)).size:
        roots[rows] = elementwise.find_root(
            misses,
            (lower[rows], upper[rows]),
            args=(rows,),
            tolerances={"xatol": tolerance, "xrtol": _ROUNDING, "fatol": 0.0},
        ).x
    return roots


def _by_kernel(misses: Misses, count: int, tolerance: float) -> Floats:
    x, searches = np.full(count, -1.0), np.zeros((count, 4))
    rows, left = np.arange(count), np.array([count])
    for step in range(_MOST_STEPS):
        if (rows := rows[: left[0]]).size == 0:
            break
        _advance(step, misses(x[rows], rows), tolerance, searches, x, rows, left)
    return x


_roots = either(_by_kernel, _by_scipy)


@Kernel
def _advance(
    step: int,
    misses: Vector,
    tolerance: float,
    searches: Matrix,
    x: Vector,
    rows: Integers,
    left: Integers,
) -> None:
    """Move each x to its root or its next trial. `rows` then begins with the `left` to try."""
    left[0] = 0
    for place in range(len(rows)):
        row = rows[place]
        a, miss_a = x[row], misses[place]
        c, miss_c = searches[row, _LATEST], searches[row, _LATEST + 1]
        b, miss_b = searches[row, _OTHER], searches[row, _OTHER + 1]
        was_bracketed = (step > 1) & ((miss_b > 0) != (miss_c > 0))
        if not was_bracketed or (miss_a > 0) != (miss_c > 0):
            b, miss_b, c, miss_c = c, miss_c, b, miss_b
        is_done = False
        if miss_a == 0:
            is_done = True
        elif step == 0:
            x[row] = 1.0
        elif (miss_a > 0) == (miss_b > 0):
            side = -1.0 if miss_a > 0 else 1.0
            if (step == 1) & (side < 0):
                a, miss_a, b, miss_b = b, miss_b, a, miss_a
            is_done = abs(a) > _FARTHEST
            x[row] = side * math.inf if is_done else 4 * a + 3 * side
        else:
            best = a if abs(miss_a) < abs(miss_b) else b
            margin = (tolerance + _ROUNDING * abs(best)) / abs(b - a) / 2
            share, rise = (a - b) / (c - b), (miss_a - miss_b) / (miss_c - miss_b)
            t = 0.5
            # Inverse quadratic interpolation, where the three points show it to be monotone.
            if was_bracketed & (rise * rise < share) & ((1 - rise) * (1 - rise) < 1 - share):
                t = miss_a / (miss_b - miss_a) * miss_c / (miss_b - miss_c)
                t += (c - a) / (b - a) * miss_a / (miss_c - miss_a) * miss_b / (miss_c - miss_b)
            is_done = margin > 0.5
            x[row] = best if is_done else a + min(max(t, margin), 1 - margin) * (b - a)
        searches[row, _LATEST], searches[row, _LATEST + 1] = a, miss_a
        searches[row, _OTHER], searches[row, _OTHER + 1] = b, miss_b
        if not is_done:
            rows[left[0]] = row
            left[0] += 1
