"""The inverse Gaussian distribution's tails, without the cancellation in its survival function.

With x = t/mean, a = (√x − 1/√x)·√(k/2) and gap = √(2k/x),

    F = e^(−a²)·(erfcx(−a) + erfcx(a + gap))/2,    S = e^(−a²)·(erfcx(a) − erfcx(a + gap))/2.
"""

import numpy as np
from pytensor.scalar import erfcx, exp, expm1, log, log1p, sinh, sqrt, switch

from lifezoo._engine.formula import Scalar
from lifezoo._engine.special.logspace import log_H_of_tail


def inverse_gaussian_log_density(log_x: Scalar, k: Scalar) -> Scalar:
    """The log density of log x, for mean 1 and shape k."""
    half = sinh(log_x / 2)
    return (log(k) - np.log(2 * np.pi) - log_x) / 2 - 2 * k * half * half


def inverse_gaussian_log_H(log_x: Scalar, k: Scalar) -> Scalar:
    """log H, for mean 1 and shape k."""
    a = sqrt(2 * k) * sinh(log_x / 2)
    gap = sqrt(2 * k) * exp(-log_x / 2)
    is_upper = a > -0.5
    low = switch(is_upper, -1.0, a)
    log_sum = log(erfcx(-low) + erfcx(switch(is_upper, 1.0, a + gap)))
    log_difference = _log_erfcx_fall(switch(is_upper, a, 0.0), switch(is_upper, gap, 1.0))
    return log_H_of_tail(switch(is_upper, log_difference, log_sum) - np.log(2) - a * a, is_upper)


def _log_erfcx_fall(a: Scalar, gap: Scalar) -> Scalar:
    """log(erfcx(a) − erfcx(a + gap))."""
    is_far = a > 25.0
    far, near = switch(is_far, a, 25.0), switch(is_far, 0.0, a)

    # Far out, difference the asymptotic series term by term.
    log_ratio, inverse = -log1p(gap / far), 1 / far
    series, term = 0.0, 1.0
    for power in range(1, 13, 2):
        series = series - term * expm1(power * log_ratio)
        term = term * (-power / 2) * inverse * inverse

    # Across a narrow gap, integrate the slope of erfcx.
    is_narrow = gap < 0.02
    narrow, wide = switch(is_narrow, gap, 0.02), switch(is_narrow, 0.02, gap)
    integral = 0.0
    for node, weight in zip(*np.polynomial.legendre.leggauss(3), strict=True):
        x = near + narrow * float(node + 1) / 2
        integral = integral + float(weight) * narrow * (float(1 / np.sqrt(np.pi)) - x * erfcx(x))

    direct = switch(is_narrow, integral, erfcx(near) - erfcx(near + wide))
    return switch(is_far, log(series) - log(far * np.sqrt(np.pi)), log(direct))
