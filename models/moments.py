"""Moments and the mode of any family, for arrays of parameters."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import special
from scipy.optimize import elementwise

from lifezoo._engine.formula import Formula
from lifezoo._engine.sinh_rule import QUARTILES, log_integrals
from lifezoo._engine.special.logspace import LOG_CDF, LOG_SUBTRACT, MIRROR
from lifezoo.common.arrays import Flags, Floats, Indices
from lifezoo.common.errors import LifezooWarning
from lifezoo.models.family import Family

_FAR = np.array([2.0, 4, 8, 16, 32, 64, 128, 256, 512, 700, 1e4, 1e8, 1e30, 1e100])


def has_moment(
    family: Family, parameters: Sequence[Floats], order: float, lenient: bool = False
) -> Flags:
    """Whether E[T^order] is finite, for an order of either sign.

    A formula in t overflows at log t = 709. `lenient` trusts a tail that is steepening there.
    """
    if family.log_H_end and order > 0:
        return np.zeros(len(parameters[0]), bool)
    if family.mixed:
        each = [has_moment(part, parameters, order, lenient) for _, part in family.mixed]
        return np.asarray(np.all(each, axis=0))
    columns = [value[:, None] for value in parameters]
    log_H = family.functions.log_H(np.sign(order) * _FAR, *columns)
    if order < 0:  # the cumulative hazard of 1/T is minus the log of T's cdf
        return _outgrows(MIRROR(log_H), -order, lenient)
    found = _outgrows(log_H, order, lenient)
    if family.log_t is None and (ends := ~found & (log_H[:, _FAR == 700][:, 0] == np.inf)).any():
        found[ends] = _outgrows_before_end(family, [own[ends] for own in columns], order)
    return found


def _outgrows_before_end(family: Family, columns: list[Floats], order: float) -> Flags:
    """`_outgrows`, for a formula that overflows or rounds to certain failure too soon for `_FAR`.

    The tail is read just short of that end. One that falls as a power has a steady slope there.
    """
    functions = family.functions
    # Where it rounds, it may pass back and forth between a number and infinity.
    before = functions.log_H(functions.log_t(1e4, *columns) - [1e-6, 1e-3, 0.1, 1.0], *columns)
    last = np.where(before < np.inf, before, -np.inf).max(axis=1, keepdims=True)
    levels = np.minimum(last, 600.0) - np.log([8, 4, 2])
    with np.errstate(all="ignore"):
        slopes = np.diff(np.exp(levels)) / np.diff(functions.log_t(levels, *columns))
        return np.asarray(~(slopes[:, 1] <= 1.001 * order) | (slopes[:, 1] > 1.2 * slopes[:, 0]))


def has_exponential_moment(family: Family, parameters: Sequence[Floats], rate: float) -> Flags:
    """Whether E[exp(rate·T)] is finite, for a positive rate."""
    log_H = family.functions.log_H(np.log(_FAR / rate), *(value[:, None] for value in parameters))
    return (family.log_H_end is None) & _outgrows(log_H, 1.0, lenient=False)


@np.errstate(all="ignore")
def _outgrows(log_H: Floats, order: float, lenient: bool) -> Flags:
    """Whether each row's H, given at the points `_FAR`, finally grows faster than order · x."""
    # A survival formed as 1 − F sticks near 1e-16, which is rounding and not a heavy tail.
    stuck = np.where(np.isfinite(log_H), log_H, -np.inf).max(axis=1, keepdims=True) < np.log(38)
    log_H = np.where(stuck & (log_H > np.log(30)), np.inf, log_H)
    log_rise = log_H[:, 1:] + np.log(-np.expm1(log_H[:, :-1] - log_H[:, 1:]))
    log_slope = log_rise - np.log(np.diff(_FAR))
    # Judge by the farthest pair of times at which the formula has not overflowed.
    usable = np.isfinite(log_H[:, 1:]) & np.isfinite(log_H[:, :-1])
    rows, last = np.arange(len(usable)), usable.shape[1] - 1 - np.argmax(usable[:, ::-1], axis=1)
    outgrows = log_slope[rows, last] > np.log(order) + 1e-11
    # A slope that still drifts at the very last times is bound for zero or infinity.
    drift = log_slope[:, -1] - log_slope[:, -2]
    outgrows = np.where(usable[:, -1] & (np.abs(drift) > 1e-9), drift > 0, outgrows)
    if lenient:
        outgrows |= ~usable[:, -1] & (log_slope[rows, last] - log_slope[rows, last - 1] > 1e-9)
    # A jump to infinity from below the median is a tail too steep for these times to see.
    too_steep = (log_H[rows, last + 1] < 0) & (log_H[:, -1] == np.inf)
    return np.asarray(outgrows | too_steep | ~usable.any(axis=1))


def log_moment(family: Family, parameters: Sequence[Floats], order: float) -> Floats:
    """log E[T^order], for one-dimensional parameters of one length."""
    if order == 1 and family.functions.closed_mean is not None:
        return np.asarray(np.log(family.functions.closed_mean(*parameters)))
    result, left = np.full(len(parameters[0]), np.inf), np.arange(len(parameters[0]))
    if order == 1 and len(family.modes) > 1:  # their survival is far cheaper than its quantiles
        left = left[has_moment(family, parameters, 1)]
        columns = [value[left, None] for value in parameters]

        def survival(log_t: Floats, rows: Indices) -> list[Floats]:
            inputs = log_t, *(own[rows] for own in columns)
            return [
                log_t - sum(np.exp(each.functions.log_H(*inputs)) for each in family.modes.values())
            ]

        quartiles = family.functions.log_t(QUARTILES, *columns)
        (result[left],), settled = log_integrals(survival, quartiles, 12.0)
        left = left[~settled]
    if left.size:
        rest = [value[left] for value in parameters]
        result[left] = log_expectation(family, rest, order, lambda log_t, rows: order * log_t)
    return result


def log_mean_after(family: Family, parameters: Sequence[Floats], age: float) -> Floats:
    """log E[T − age | T > age], for one-dimensional parameters of one length."""
    functions, log_age = family.functions, np.log(age)
    if family.mixed:
        parts = _parts(family, parameters)
        odds = [share + part.functions.logsf(age, *parameters) for share, part in parts]
        means = np.array([log_mean_after(part, parameters, age) for _, part in parts])
        shares = special.log_softmax(np.maximum(odds, -1e300), axis=0)
        return np.asarray(special.logsumexp(shares + means, axis=0))
    result, before = np.full(len(parameters[0]), np.inf), functions.log_H(log_age, *parameters)
    # So far into a tail, differences of H are all rounding, and the hazard is as good as constant.
    spent, finite = before > 18, has_moment(family, parameters, 1)
    late, left = finite & spent, finite & ~spent
    result[late] = functions.log_further(age, 0.0, *(v[late] for v in parameters))
    if (early := left & np.isneginf(before)).any():  # before a threshold
        result[early] = LOG_SUBTRACT(log_moment(family, [v[early] for v in parameters], 1), log_age)
        left &= ~early
    if functions.log_H_by_length is not None:
        # E[T | T > age] is the mean times a ratio of survivals.
        with np.errstate(all="ignore"):
            gain = np.exp(before) - np.exp(functions.log_H_by_length(log_age, *parameters))
            log_total = log_moment(family, parameters, 1) + gain
            has_digits = log_total - log_age > 1e-5 * np.maximum(np.exp(before), 1)
        is_clear = left & (log_total < np.inf) & has_digits
        result[is_clear], left = LOG_SUBTRACT(log_total[is_clear], log_age), left & ~is_clear
    columns = [value[left, None] for value in (before, *parameters)]

    def survival(log_y: Floats, rows: Indices) -> list[Floats]:
        before, *values = (column[rows] for column in columns)
        after = functions.log_H(np.logaddexp(log_age, log_y), *values)
        return [log_y + np.exp(before) - np.exp(after)]

    quartiles = functions.log_further(age, QUARTILES, *columns[1:])
    # However tight the life, the integrand falls only as y does towards zero.
    with np.errstate(invalid="ignore"):
        narrowest = np.nanmin(np.r_[np.diff(quartiles).ravel(), 1.0])
    reach = max(12.0, np.ceil(np.arcsinh(40 / max(narrowest, 1e-12))))
    (result[left],), settled = log_integrals(survival, quartiles, reach)
    if not settled.all():
        _warn_inexact(family)
    return result


def log_central_moment(
    family: Family, parameters: Sequence[Floats], order: int, times: int = 0
) -> Floats:
    """log E[|T − μ|^order · T^times], about the mean so that a tight life loses no digits."""
    log_mean = log_moment(family, parameters, 1)

    def log_power(log_t: Floats, rows: Indices) -> Floats:
        centre = log_mean[rows, None]
        log_distance = np.maximum(log_t, centre) + np.log(-np.expm1(-np.abs(log_t - centre)))
        return np.asarray(order * log_distance + (times and times * log_t))

    return log_expectation(family, parameters, order + times, log_power)


def hazard_rule(v: Floats) -> tuple[Floats, Floats]:
    """log H at each v, and the log density of v.

    H(T) is standard exponential in every family. So an expectation runs over log H = v − exp(−v),
    where the trapezoid rule converges geometrically, whatever the scale or the tail of T.
    """
    log_H = v - np.exp(-v)
    return log_H, log_H - np.exp(log_H) + np.log1p(np.exp(-v))


def log_expectation(
    family: Family,
    parameters: Sequence[Floats],
    order: float,
    log_function: Callable[[Floats, Indices], Floats],
) -> Floats:
    """The log expectation of a function that grows as T^order."""
    if family.mixed:  # its quantiles leap from one part to the other
        each = [
            share + log_expectation(part, parameters, order, log_function)
            for share, part in _parts(family, parameters)
        ]
        return np.asarray(special.logsumexp(each, axis=0))

    def log_terms(v: Floats, rows: Indices) -> Floats:
        log_H, log_weights = hazard_rule(v)
        log_t = family.functions.log_t(log_H, *(value[rows, None] for value in parameters))
        with np.errstate(all="ignore"):
            terms = log_function(log_t, rows) + log_weights
        # Leave out times that a formula's rounding hides. If they matter, the sum won't settle.
        return np.where(np.isinf(log_t) & (np.abs(log_H) > 3.4), -np.inf, terms)

    result = np.full(len(parameters[0]), np.inf)
    rows = np.flatnonzero(has_moment(family, parameters, order))
    step, start, stop = 0.5, -4.0, 4.5
    terms = log_terms(np.arange(start, stop, step), rows)
    while stop < 30 and (terms[:, -1] > terms.max(axis=1) - 36).any():
        terms = np.hstack([terms, log_terms(np.arange(stop, stop + 1, step), rows)])
        stop += 1
    result[rows] = special.logsumexp(terms, axis=1) + np.log(step)
    for _ in range(10):
        rows = rows[np.abs(result[rows]) < 1e4]  # far beyond what a double holds
        if rows.size == 0:
            return result
        between = log_terms(np.arange(start + step / 2, stop, step), rows)
        coarse = result[rows]
        result[rows] = np.logaddexp(coarse, special.logsumexp(between, axis=1) + np.log(step))
        result[rows] -= np.log(2)
        rows, step = rows[np.abs(result[rows] - coarse) > 1e-8], step / 2
    if rows.size:
        _warn_inexact(family)
    return result


def _parts(family: Family, parameters: Sequence[Floats]) -> list[tuple[Floats, Family]]:
    """Each part of a mixture, after its log weights."""
    size = len(parameters)
    return [(Formula.trace(share, size)(*parameters), part) for share, part in family.mixed]


def _warn_inexact(family: Family) -> None:
    message = f"A moment of {family.name} did not converge to eight digits at these parameters."
    LifezooWarning("inexact_moment", message).emit()


def mode(family: Family, parameters: Sequence[Floats]) -> Floats:
    """The time of highest density: zero where the density is highest, or infinite, there."""
    if family.recipe and family.recipe.kind in ("cured", "shifted"):
        start = parameters[0] * (family.recipe.kind == "shifted")
        return start + mode(family.recipe.parts[0], parameters[1:])
    functions = family.functions
    columns = [value[:, None] for value in parameters]
    levels = np.linspace(-40.0, 4.0, 353)
    if family.log_H_end:
        levels = functions.log_H_end(*columns) + LOG_CDF(levels - 1)
    log_t = functions.log_t(levels, *columns)
    height = np.nan_to_num(functions.log_density(log_t, *columns) - log_t, nan=-np.inf)
    rows, best = np.arange(len(height)), np.argmax(height, axis=1)
    at_zero = functions.logpdf_at(0.0, *parameters) >= height[rows, best] - 1e-12

    slope = functions.log_density.derivatives((0,), 1)
    # A mode below the grid, as a very wide lognormal has, lies between it and the smallest double.
    left = np.where(best == 0, np.minimum(log_t[:, 0], -745.0), log_t[rows, best - 1])
    right = log_t[rows, np.minimum(best + 1, log_t.shape[1] - 1)]
    peak: Any = elementwise.find_root(
        lambda x, *values: slope.evaluate(x, *values)[1] - 1, (left, right), args=tuple(parameters)
    )
    unrefined = np.where(best == 0, -np.inf, log_t[rows, best])
    return np.where(at_zero, 0.0, np.exp(np.where(peak.success, peak.x, unrefined)))
