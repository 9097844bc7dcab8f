"""Conversions between the logs that describe a lifetime, exact in both tails.

A family is defined by log H, the log of its cumulative hazard. That one number holds a tiny
cdf (H is near F) and a tiny survival (H is −log S) to full relative precision.
"""

from collections.abc import Callable, Sequence

import numpy as np
from pytensor.scalar import erfcx, exp, expm1, isinf, log, log1p, softplus, switch
from pytensor.scalar.math import ndtri_exp

from lifezoo._engine.formula import Formula, Scalar

NEGLIGIBLE = -37.0
"""Below this, exp(x) vanishes beside 1 in double precision."""

type Piece = Callable[[Scalar], Scalar]


def piecewise(condition: Scalar, x: Scalar, then: Piece, otherwise: Piece, safe: float) -> Scalar:
    """`then(x)` where `condition` holds, and `otherwise(x)` elsewhere.

    The piece not taken is given `safe` in place of x. Its overflow would otherwise reach the
    gradient, as zero times infinity.
    """
    return switch(
        condition, then(switch(condition, x, safe)), otherwise(switch(condition, safe, x))
    )


def identity_where(condition: Scalar, x: Scalar, otherwise: Piece) -> Scalar:
    """x where `condition` holds, and `otherwise(x)` elsewhere."""
    return switch(condition, x, otherwise(switch(condition, 0.0, x)))


def polynomial(x: Scalar, coefficients: Sequence[float]) -> Scalar:
    """c0 + c1·x + c2·x² + …"""
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total


def log_add(a: Scalar, b: Scalar) -> Scalar:
    """log(e^a + e^b)."""
    larger = a > b
    return switch(larger, a, b) + softplus(switch(larger, b - a, a - b))


def log_subtract(a: Scalar, b: Scalar) -> Scalar:
    """log(e^a − e^b), for a no less than b."""
    return switch(isinf(a), a, a + log(-expm1(b - a)))


def log_log1p(log_x: Scalar) -> Scalar:
    """log(log(1 + x)). It turns the log odds of failure into log H."""
    return identity_where(log_x < NEGLIGIBLE, log_x, lambda v: log(softplus(v)))


def log_expm1(log_x: Scalar) -> Scalar:
    """log(e^x − 1), the inverse of `log_log1p`. It turns log H into the log odds of failure."""
    return identity_where(log_x < NEGLIGIBLE, log_x, lambda v: exp(v) + log(-expm1(-exp(v))))


def log_cdf(log_H: Scalar) -> Scalar:
    """log F."""
    certain = log_H > 7.0  # exp(−H) has underflowed
    return switch(certain, 0.0, -softplus(-log_expm1(switch(certain, 0.0, log_H))))


def mirror(log_H: Scalar) -> Scalar:
    """log(−log F) from log(−log S), and the reverse: it is its own inverse."""
    return log_log1p(-log_expm1(log_H))


MIRROR = Formula.trace(mirror, 1)


def log_H_of_tail(log_tail: Scalar, is_upper: Scalar) -> Scalar:
    """log H from the log of a tail that is not near 1: S where `is_upper`, and F elsewhere."""
    log_odds = log_tail - log1p(-exp(log_tail))
    return log_log1p(switch(is_upper, -log_odds, log_odds))


def normal_log_H(z: Scalar) -> Scalar:
    """log H of the standard normal distribution."""
    is_upper = z > 0.0
    a = switch(is_upper, z, -z) * np.sqrt(0.5)
    return log_H_of_tail(log(erfcx(a) / 2) - a * a, is_upper)


def normal_z(log_H: Scalar) -> Scalar:
    """The inverse of `normal_log_H`."""
    return piecewise(
        log_H > 0.0, log_H, lambda v: -ndtri_exp(-exp(v)), lambda v: ndtri_exp(log_cdf(v)), 0.0
    )


def log_x_less_log1p(log_x: Scalar) -> Scalar:
    """log(x − log(1 + x))."""
    series = [(-1) ** n / (n + 2) for n in range(9)]
    return piecewise(
        log_x < -4.0,
        log_x,
        lambda v: 2 * v + log(polynomial(exp(v), series)),
        lambda v: v + log1p(-softplus(v) * exp(-v)),
        -4.0,
    )


LOG_SUBTRACT = Formula.trace(log_subtract, 2)
LOG_CDF = Formula.trace(log_cdf, 1)
