"""The gamma distribution's tails, in logs, differentiable to any order in the shape.

PyTensor's `gammainc` underflows in the tails and has one derivative in the shape. Here a tail
at x is the density of log x times an integral over v from 0 to infinity,

    I(i, j) = ∫ v^i · (x·|e^(s·v) − 1|)^j · exp(s·k·v − x·(e^(s·v) − 1)) dv,

with i = j = 0, s = 1 for the upper tail and s = −1 for the lower. Differentiating in k raises i
and differentiating in log x raises j, so one positive integrand serves every order.
"""

from functools import cache
from itertools import product
from typing import Any

import numpy as np
from pytensor.scalar import ScalarOp, exp, expm1, gammaln, log, switch
from pytensor.tensor.elemwise import Elemwise

from lifezoo._engine.formula import SOURCE, Scalar
from lifezoo._engine.native.kernel import numba_runs, register_helpers
from lifezoo._engine.operations import register
from lifezoo._engine.special.gamma_tail_integral import (
    POWERS,
    integral_loop,
    log_integral,
    log_integrals,
)
from lifezoo._engine.special.logspace import identity_where, log_H_of_tail, piecewise, polynomial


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
        log_x, k, side = np.broadcast_arrays(log_x, k, side)
        result = np.empty(k.shape)
        log_integrals(log_x.ravel(), k.ravel(), side.ravel(), *self.powers, result.reshape(-1))
        return result[()]

    impl = on_arrays

    def on_tensors(self) -> Any:
        _teach_numba()
        return Elemwise(self)

    def loop(self) -> tuple[int, int]:
        """For machine code: the address of a loop like a ufunc's, and the data that it takes."""
        return integral_loop.address, self.powers[0] * POWERS + self.powers[1]

    def c_code(self, *args: Any, **kwargs: Any) -> str:
        raise NotImplementedError

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Scalar]:
        (i, j), (own,), (weight,), side = self.powers, outputs, cotangents, inputs[2]
        in_log_x = j - side * exp(TailIntegral(i, j + 1)(*inputs) - own)
        in_k = side * exp(TailIntegral(i + 1, j)(*inputs) - own)
        return [weight * in_log_x, weight * in_k, side.zeros_like()]


for _powers in product(range(POWERS), repeat=2):
    register(TailIntegral(*_powers))


def _unpickled(i: int, j: int) -> TailIntegral:
    """It may be part of a PyMC model, which this process is about to compile."""
    _teach_numba()
    return TailIntegral(i, j)


@cache
def _teach_numba() -> None:
    """Register the integral with PyTensor's Numba back end."""
    if not numba_runs():
        return
    import numba
    from pytensor.link.numba.dispatch.basic import register_funcify_and_cache_key

    register_helpers()

    def lower(op: TailIntegral, **kwargs: Any) -> tuple[Any, str]:
        i, j = op.powers

        def tail_integral(log_x: float, k: float, side: float) -> Any:
            return log_integral(float(log_x), float(k), float(side), i, j)

        return numba.njit(tail_integral), op.name + SOURCE

    register_funcify_and_cache_key(TailIntegral)(lower)
