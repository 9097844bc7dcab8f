"""The gamma distribution's tails, in logs, differentiable to any order in the shape.

PyTensor's `gammainc` underflows in the tails and has one derivative in the shape. Here a tail
at x is the density of log x times an integral over v from 0 to infinity,

    I(i, j) = ∫ v^i · (x·|e^(s·v) − 1|)^j · exp(s·k·v − x·(e^(s·v) − 1)) dv,

with i = j = 0, s = 1 for the upper tail and s = −1 for the lower. Differentiating in k raises i
and differentiating in log x raises j, so one positive integrand serves every order.
"""

import math
from functools import cache
from hashlib import sha256
from itertools import product
from typing import Any

import numpy as np
from pytensor.scalar import ScalarOp, exp, expm1, gammaln, log, switch
from pytensor.tensor.elemwise import Elemwise
from scipy import special

from lifezoo.models.formula import Formula, Scalar
from lifezoo.models.logspace import identity_where, log_H_of_tail, piecewise, polynomial
from lifezoo.models.native.kernel import Callback, Kernel, Vector, helper
from lifezoo.models.native.primitives import doubles, integers
from lifezoo.models.operations import register

_POWERS = 8
"""More than i or j ever is."""


def gamma_log_density(log_x: Scalar, k: Scalar) -> Scalar:
    """The log density of log x, for shape k and rate 1."""
    # Centred on x = k and with Stirling's series, as k·log x − x − lgamma(k) cancels for large k.
    centred = log_x - log(k)
    height = piecewise(
        k > 50.0,
        k,
        lambda k: (
            log(k / (2 * np.pi)) / 2
            - polynomial(1 / (k * k), [1 / 12, -1 / 360, 1 / 1260, -1 / 1680]) / k
        ),
        lambda k: k * log(k) - k - gammaln(k),
        50.0,
    )
    return height - k * (expm1(centred) - centred)


def gamma_log_H(log_x: Scalar, k: Scalar) -> Scalar:
    """log H, for shape k and rate 1."""

    def from_smaller_tail(log_x: Scalar) -> Scalar:
        near_median = log(k + 0.6) - 0.7 / k
        is_upper = (log_x > switch(k > 1.0, log(k), near_median)) & (log_x > -750.0)
        integral = TailIntegral(0, 0)(log_x, k, switch(is_upper, 1.0, -1.0))
        return log_H_of_tail(gamma_log_density(log_x, k) + integral, is_upper)

    return identity_where((log_x > 50.0) & (log_x - log(k) > 50.0), log_x, from_smaller_tail)


class TailIntegral(ScalarOp):  # type: ignore[misc]
    """log I(i, j), as a function of log x, k and s."""

    nin = 3

    def __init__(self, i: int, j: int) -> None:
        self.powers = (i, j)
        self.name = f"gamma_tail_integral_{i}_{j}"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, TailIntegral) and other.powers == self.powers

    def __hash__(self) -> int:
        return hash((TailIntegral, self.powers))

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, self.powers

    def on_arrays(self, log_x: Any, k: Any, side: Any) -> Any:
        if self.powers != (0, 0):
            return self.impl(log_x, k, side)
        # The value itself is much faster from SciPy, wherever that keeps its digits.
        log_x, k, side = np.broadcast_arrays(log_x, k, side)
        tail, plain = np.zeros(k.shape), (k > 1e-3) & (k < 200) & (np.abs(log_x) < 600)
        for rows, function in ((side > 0, special.gammaincc), (side < 0, special.gammainc)):
            tail[plain & rows] = function(k[plain & rows], np.exp(log_x[plain & rows]))
        result, rest = np.array(np.log(tail) - _log_density()(log_x, k)), ~(tail > 1e-100)
        result[rest] = self.impl(log_x[rest], k[rest], side[rest])
        return result

    def on_tensors(self) -> Any:
        _teach_numba()
        return Elemwise(self)

    def loop(self) -> tuple[int, int]:
        """For machine code: the address of a loop like a ufunc's, and the data that it takes."""
        return _integral_loop.address, self.powers[0] * _POWERS + self.powers[1]

    def impl(self, log_x: Any, k: Any, side: Any) -> Any:
        log_x, k, side = np.broadcast_arrays(log_x, k, side)
        result = np.empty(k.shape)
        if result.size:
            _integrals(log_x.ravel(), k.ravel(), side.ravel(), *self.powers, result.reshape(-1))
        return result[()]

    def c_code(self, *args: Any, **kwargs: Any) -> str:
        raise NotImplementedError

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Scalar]:
        (i, j), (own,), (weight,), side = self.powers, outputs, cotangents, inputs[2]
        in_log_x = j - side * exp(TailIntegral(i, j + 1)(*inputs) - own)
        in_k = side * exp(TailIntegral(i + 1, j)(*inputs) - own)
        return [weight * in_log_x, weight * in_k, side.zeros_like()]


for _powers in product(range(_POWERS), repeat=2):
    register(TailIntegral(*_powers))


def _unpickled(i: int, j: int) -> TailIntegral:
    """It may be part of a PyMC model, which this process is about to compile."""
    _teach_numba()
    return TailIntegral(i, j)


@helper
def _log_integral(log_x: float, k: float, side: float, i: float, j: float) -> float:
    """log I(i, j), by the trapezoid rule after a double-exponential substitution."""
    if not (-math.inf < log_x < 700.0 and 0.0 < k < 1e24):
        return math.nan
    x = math.exp(log_x)
    width = 1.0 / max(1.0, abs(x - k), math.sqrt(x))  # the integrand's narrowest feature
    step, total = 0.14, 0.0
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
def _integrals(log_x: Vector, k: Vector, side: Vector, i: float, j: float, out: Vector) -> None:
    for row in range(len(out)):
        out[row] = _log_integral(log_x[row], k[row], side[row], i, j)


@Callback
def _integral_loop(arguments: int, size: int, strides: int, powers: int) -> int:
    log_x, k = doubles(integers(arguments)[0]), doubles(integers(arguments)[1])
    side, out = doubles(integers(arguments)[2]), doubles(integers(arguments)[3])
    i, j = float(powers // _POWERS), float(powers % _POWERS)
    for row in range(integers(size)[0]):
        out[row] = _log_integral(log_x[row], k[row], side[row], i, j)
    return 0


@cache
def _log_density() -> Formula:
    return Formula.trace(gamma_log_density, 2)


@cache
def _teach_numba() -> None:
    """Register the integral with PyTensor's Numba back end."""
    import numba
    from pytensor.link.numba.dispatch.basic import register_funcify_and_cache_key

    # Not under the caller's fastmath, which may reorder the sum.
    kernel = numba.njit(_log_integral, fastmath=False, error_model="numpy")
    code = _log_integral.__code__
    version = sha256(code.co_code + repr((code.co_consts, code.co_names)).encode()).hexdigest()

    def lower(op: TailIntegral, **kwargs: Any) -> tuple[Any, str]:
        i, j = map(float, op.powers)

        def tail_integral(log_x: float, k: float, side: float) -> Any:
            return kernel(log_x, k, side, i, j)

        return numba.njit(tail_integral), op.name + version

    register_funcify_and_cache_key(TailIntegral)(lower)
