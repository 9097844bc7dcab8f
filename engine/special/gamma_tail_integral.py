"""The value of the integral I(i, j) that `incomplete_gamma` defines.

The trapezoid rule gives it anywhere. For usual arguments, machine code runs a recurrence that is
some thirty times faster. The recurrences come from integrating by parts, and carry i = 0 to 3.
In them, w is 1 − e^−v.
"""

import math

import numpy as np
from scipy import special

from lifezoo._engine.choice import either
from lifezoo._engine.formula import BLOCK
from lifezoo._engine.native.kernel import Callback, Kernel, Vector, helper
from lifezoo._engine.native.primitives import doubles, integers
from lifezoo.common.arrays import blocks

POWERS = 8
"""More than i or j ever is."""

_SMALL = 0.25
"""Below this x, the backward recurrence would be long."""

_STEP, _NODES = 0.14, 64
"""The trapezoid rule's step, and the nodes that NumPy takes at once."""

type Four = tuple[float, float, float, float]


@helper
def log_integral(log_x: float, k: float, side: float, i: int, j: int) -> float:
    """log I(i, j)."""
    if not (-math.inf < log_x < 700.0 and 0.0 < k < 1e24):
        return math.nan
    x = math.exp(log_x)
    if max(i, j) < 4 and 1e-30 < k < 3e4:
        if side < 0 and x < k + 1:
            return math.log(_item(_lower(x, k, j), i)) + j * log_x
        if side > 0 and max(k - 1, _SMALL) < x < 1e8:
            return math.log(_item(_upper(x, k + j, j), i)) + j * log_x
        if side > 0 and x <= _SMALL and k < 2 and log_x > -1e4:
            return math.log(_item(_upper_of_small(log_x, k, j), i)) + x - k * log_x
    return _by_trapezoids(log_x, k, side, i, j)


@helper
def _item(values: Four, i: int) -> float:
    """Indexing could raise, and a kernel may not."""
    return values[0] if i == 0 else values[1] if i == 1 else values[2] if i == 2 else values[3]


@helper
def _lower(x: float, k: float, j: int) -> Four:
    """Σ xⁿ/n!·M(i, n + j), where M(i, m) = ∫ v^i·w^m·e^(−k·v) dv. Every term is positive.

    (k + m)·M(i, m) = m·M(i, m − 1) + i·M(i − 1, m), and k·M(0, 0) = 1.
    """
    a, b, c, d = 1 / k, 1 / (k * k), 2 / (k * k * k), 6 / (k * k * k * k)
    sums, m = (0.0, 0.0, 0.0, 0.0), 0
    while m <= j or a > 1e-17 * sums[0] or d > 1e-17 * sums[3]:
        if m >= j:
            sums = sums[0] + a, sums[1] + b, sums[2] + c, sums[3] + d
        m += 1
        rise, inverse = m * x / (m - j) if m > j else float(m), 1 / (k + m)
        a = rise * inverse * a
        b = (rise * b + a) * inverse
        c = (rise * c + 2 * b) * inverse
        d = (rise * d + 3 * c) * inverse
    return sums


@helper
def _upper(x: float, shape: float, j: int) -> Four:
    """K(i, j) = ∫ v^i·w^j·exp(shape·v − x·(e^v − 1)) dv, by Miller's backward recurrence.

    With E(i, m) = K(i, m) − K(i, m + 1),
    m·E(i, m − 1) = (x − shape + 1 + m)·E(i, m) + x·K(i, m + 1) − i·E(i − 1, m).
    For m = 0 the right side is 1 if i = 0, and else 0, which settles the arbitrary start.
    """
    gaps, beyond = (1e-150, 0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 0.0)
    wanted = beyond
    # It settles slowly for a small x, and for an x within a few standard deviations of the mean.
    near_mean = min(3 * math.sqrt(shape), 500 * shape / max((x - shape) * (x - shape), 1.0))
    for m in range(int(16 + 110 / x + near_mean), -1, -1):
        (a, b, c, d), factor, inverse = gaps, x - shape + 1 + m, 1 / max(m, 1)
        shrink = 1e-150 if m > j and a > 1.0 else 1.0
        gaps = (
            (factor * a + x * beyond[0]) * (inverse * shrink),
            (factor * b + x * beyond[1] - a) * (inverse * shrink),
            (factor * c + x * beyond[2] - 2 * b) * (inverse * shrink),
            (factor * d + x * beyond[3] - 3 * c) * (inverse * shrink),
        )
        beyond = (
            (beyond[0] + a) * shrink,
            (beyond[1] + b) * shrink,
            (beyond[2] + c) * shrink,
            (beyond[3] + d) * shrink,
        )
        if m == j:
            wanted = beyond
    a = wanted[0] / gaps[0]
    b = (wanted[1] - a * gaps[1]) / gaps[0]
    c = (wanted[2] - 2 * b * gaps[1] - a * gaps[2]) / gaps[0]
    return a, b, c, (wanted[3] - 3 * c * gaps[1] - 3 * b * gaps[2] - a * gaps[3]) / gaps[0]


@helper
def _upper_of_small(log_x: float, k: float, j: int) -> Four:
    """I(i, j)·x^k·e^−x. The integral is split at the v where x·e^v is 1, and `_upper` has the rest.

    Then I(i, m + 1) = (m + k − x)·I(i, m) + m·x·I(i, m − 1) + i·I(i − 1, m), plus 1 for I(0, 1).
    """
    x, v, (a, b, c, d) = math.exp(log_x), -log_x, _upper(1.0, k, 0)
    term = math.exp(-1.0)
    a, b, c, d = a * term, b * term, c * term, d * term
    b, c, d = b + v * a, c + v * (2 * b + v * a), d + v * (3 * c + v * (3 * b + v * a))
    term = 1.0
    for n in range(20):  # the series of exp(−x·e^v)
        head = _ramps(v, k + n)
        a, b, c, d = a + term * head[0], b + term * head[1], c + term * head[2], d + term * head[3]
        term /= -(n + 1)
    before = (0.0, 0.0, 0.0, 0.0)
    for m in range(j):
        factor, first = m + k - x, math.exp(k * log_x - x) if m == 0 else 0.0
        before, (a, b, c, d) = (
            (a, b, c, d),
            (
                factor * a + m * x * before[0] + first,
                factor * b + m * x * before[1] + a,
                factor * c + m * x * before[2] + 2 * b,
                factor * d + m * x * before[3] + 3 * c,
            ),
        )
    return a, b, c, d


@helper
def _ramps(end: float, rate: float) -> Four:
    """∫ v^i·exp(rate·(v − end)) dv from 0 to `end`, which is (end^i − i·the one before)/rate."""
    if rate * end > 2:
        a = -math.expm1(-rate * end) / rate
        b = (end - a) / rate
        c = (end * end - 2 * b) / rate
        return a, b, c, (end * end * end - 3 * c) / rate
    # That would cancel here. So the last comes from its series, and the others from it.
    d, term = 0.0, end * end * end * end / 4
    for n in range(5, 28):
        d, term = d + term, -term * rate * end / n
    c = (end * end * end - rate * d) / 3
    b = (end * end - rate * c) / 2
    return end - rate * b, b, c, d


@helper
def _by_trapezoids(log_x: float, k: float, side: float, i: int, j: int) -> float:
    """After a double-exponential substitution."""
    x = math.exp(log_x)
    width = 1.0 / max(1.0, abs(x - k), math.sqrt(x))  # the integrand's narrowest feature
    step, total = _STEP, 0.0
    for node in range(-26, 6000):
        shrink = math.exp(-step * node)
        log_r = math.log(width) + step * node - shrink
        if side > 0:  # e^v − 1 = r
            v = max(log_r, 0.0) + math.log1p(math.exp(-abs(log_r)))
            log_gap, log_slope = log_r, log_r - v
        else:  # v = r
            v = math.exp(log_r)
            log_gap, log_slope = math.log(-math.expm1(-v)), log_r
        exponent = side * (k * v - math.exp(log_x + log_gap))
        # The factors that would underflow are taken out here and put back at the end.
        shift = min(log_x, 0.0) if side > 0 else 0.0
        powers = i * math.log(v / width) + j * (log_gap + shift - math.log(width))
        term = math.exp(exponent + log_slope - math.log(width) + powers) * (1.0 + shrink)
        total += term
        if exponent < -30.0 and term <= 1e-17 * total:
            return math.log(step * total) + (1 + i + j) * math.log(width) + j * (log_x - shift)
    return math.nan


@Kernel
def _each_integral(log_x: Vector, k: Vector, side: Vector, i: int, j: int, out: Vector) -> None:
    for row in range(len(out)):
        out[row] = log_integral(log_x[row], k[row], side[row], i, j)


@np.errstate(all="ignore")
def _in_numpy(log_x: Vector, k: Vector, side: Vector, i: int, j: int, out: Vector) -> None:
    out[:] = np.nan
    is_open = (-np.inf < log_x) & (log_x < 700.0) & (k > 0) & (k < 1e24)
    if i == j == 0:  # SciPy has the tail, and the density does not cancel for a small k
        x = np.exp(log_x)
        for way, tail in ((side > 0, special.gammaincc), (side < 0, special.gammainc)):
            rows = is_open & way & (k > 1e-3) & (k < 50) & (log_x > -30) & (x < 200)
            log_density = k[rows] * log_x[rows] - x[rows] - special.gammaln(k[rows])
            out[rows] = np.log(tail(k[rows], x[rows])) - log_density
        is_open &= ~np.isfinite(out)
    (left,) = is_open.nonzero()
    for block in blocks(len(left), BLOCK // _NODES):
        some = left[block]
        out[some] = _all_by_trapezoids(log_x[some], k[some], side[some], i, j)


def _all_by_trapezoids(log_x: Vector, k: Vector, side: Vector, i: int, j: int) -> Vector:
    """`_by_trapezoids`, for many rows and nodes at once."""
    x, shift = np.exp(log_x), np.where(side > 0, np.minimum(log_x, 0.0), 0.0)
    log_width = -np.log(np.maximum(np.maximum(1.0, np.abs(x - k)), np.sqrt(x)))
    totals, rows = np.zeros(len(x)), np.arange(len(x))
    for first in range(-26, 6000, _NODES):
        places = _STEP * np.arange(first, first + _NODES)[:, None]
        shrink, is_upper = np.exp(-places), side[rows] > 0
        log_r = log_width[rows] + places - shrink
        v = np.where(is_upper, np.logaddexp(log_r, 0.0), np.exp(log_r))
        log_gap = np.where(is_upper, log_r, np.log(-np.expm1(-v)))
        exponent = side[rows] * (k[rows] * v - np.exp(log_x[rows] + log_gap))
        powers = i * np.log(v) + j * (log_gap + shift[rows]) - (1 + i + j) * log_width[rows]
        terms = np.exp(exponent + log_r - is_upper * v + powers) * (1.0 + shrink)
        totals[rows] += np.nansum(terms, axis=0)
        rows = rows[~((exponent < -30.0) & (terms <= 1e-17 * totals[rows])).any(axis=0)]
        if rows.size == 0:
            break
    totals[rows] = np.nan
    return np.asarray(np.log(_STEP * totals) + (1 + i + j) * log_width + j * (log_x - shift))


log_integrals = either(_each_integral, _in_numpy)
"""`log_integral` on arrays of one length."""


@Callback
def integral_loop(arguments: int, size: int, strides: int, powers: int) -> int:
    """The same as a ufunc's loop over contiguous arrays, whose data are i·POWERS + j."""
    log_x, k = doubles(integers(arguments)[0]), doubles(integers(arguments)[1])
    side, out = doubles(integers(arguments)[2]), doubles(integers(arguments)[3])
    for row in range(integers(size)[0]):
        out[row] = log_integral(log_x[row], k[row], side[row], powers // POWERS, powers % POWERS)
    return 0
