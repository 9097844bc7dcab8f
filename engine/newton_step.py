"""The local quadratic model of a log density at many points, split into principal directions."""

import math
from typing import Any

import numpy as np

from lifezoo._engine.choice import either
from lifezoo._engine.native.kernel import Booleans, Cube, Kernel, Matrix, Vector, helper
from lifezoo._engine.native.primitives import doubles, stack
from lifezoo.common.arrays import Flags, Floats

_SWEEPS = 40
"""Of Jacobi's method, which needs about five unless a number is NaN."""

_SMALL = 16
"""With more coordinates, LAPACK finds the principal directions sooner than Jacobi's method."""


class Quadratic:
    """`trials` holds pairs of a multiple of Newton's step, and its reach along each direction."""

    def __init__(
        self,
        u: Floats,
        gradient: Floats,
        hessian: Floats,
        lower: Floats,
        upper: Floats,
        trials: Floats,
    ) -> None:
        count, size = u.shape
        if not (u.shape == gradient.shape == lower.shape == upper.shape == hessian.shape[:2]):
            raise ValueError("Each point needs its own derivatives and bounds.")
        self.moved = np.empty((count, len(trials), size))
        """For each point, where each trial leads, within the bounds."""
        self.gain = np.empty(count)
        """What Newton's own step promises."""
        self.is_still: Flags = np.empty(count, bool)
        """Curved downward in every direction, with a step that is short."""
        step = _step if size <= _SMALL else _model_in_numpy
        step(u, gradient, hessian, lower, upper, trials, self.moved, self.gain, self.is_still)


@np.errstate(all="ignore")
def _model_in_numpy(
    u: Matrix,
    gradient: Matrix,
    hessian: Cube,
    lower: Matrix,
    upper: Matrix,
    trials: Matrix,
    moved: Cube,
    gain: Vector,
    is_still: Booleans,
) -> None:
    usable = np.isfinite(gradient).all(axis=1) & np.isfinite(hessian).all(axis=(1, 2))
    pressed = ((u <= lower) & (gradient < 0)) | ((u >= upper) & (gradient > 0))
    free = usable[:, None] & ~pressed & (lower != upper)
    # To a unit diagonal, as a tight sample's curvatures differ by many powers of ten.
    scale = np.where(free, np.maximum(np.abs(hessian.diagonal(0, 1, 2)), 1e-12) ** -0.5, 1.0)
    scaled, unit = -hessian * scale[:, None] * scale[..., None], np.eye(u.shape[1])
    bend = np.where(free[:, None] & free[..., None], scaled, unit)
    bends, axes = np.linalg.eigh(np.clip(bend, -1e300, 1e300))
    axes *= scale[..., None]
    rises = np.einsum("pi,pij->pj", np.where(free, gradient, 0.0), axes)
    # With the absolute curvature, the step leads uphill from a saddle too.
    lengths = rises / np.maximum(np.abs(bends), 1e-15)
    gain[:] = (rises * lengths).sum(axis=1) / 2
    variances, step = (axes * axes / bends[:, None]).sum(axis=2), (axes * lengths[:, None]).sum(2)
    is_still[:] = usable & ((bends > 1e-12) & (variances < 1e6) & (np.abs(step) < 1e-3)).all(axis=1)
    reach = trials[:, 1:] / np.abs(axes).max(axis=1)[:, None]
    steps = np.clip(trials[:, :1] * lengths[:, None], -reach, reach) @ axes.mT
    moved[:] = np.clip(u[:, None] + steps, lower[:, None], upper[:, None])


@helper
def _clip(x: float, lower: float, upper: float) -> float:
    return lower if x < lower else upper if x > upper else x


@helper
def _rotate(
    matrix: Any, first: int, second: int, stride: int, size: int, c: float, s: float
) -> None:
    for k in range(size):
        a, b = matrix[first + k * stride], matrix[second + k * stride]
        matrix[first + k * stride], matrix[second + k * stride] = c * a - s * b, s * a + c * b


@helper
def _diagonalise(matrix: Any, axes: Any, size: int) -> None:
    """Jacobi's method. Each rotation of the symmetric matrix turns the columns of `axes` too."""
    for _ in range(_SWEEPS):
        is_diagonal = True
        for p in range(size):
            for q in range(p + 1, size):
                first, second = matrix[p * size + p], matrix[q * size + q]
                across = matrix[p * size + q]
                if across * across <= 1e-36 * abs(first * second):
                    continue
                is_diagonal, cotangent = False, (second - first) / (2 * across)
                t = 1 / (cotangent + math.copysign(math.sqrt(1 + cotangent * cotangent), cotangent))
                c = 1 / math.sqrt(1 + t * t)
                _rotate(axes, p, q, size, size, c, t * c)
                _rotate(matrix, p, q, size, size, c, t * c)
                _rotate(matrix, p * size, q * size, 1, size, c, t * c)
                matrix[p * size + p], matrix[q * size + q] = first - t * across, second + t * across
                matrix[p * size + q] = matrix[q * size + p] = 0.0
        if is_diagonal:
            break


@Kernel
def _model(
    u: Matrix,
    gradient: Matrix,
    hessian: Cube,
    lower: Matrix,
    upper: Matrix,
    trials: Matrix,
    moved: Cube,
    gain: Vector,
    is_still: Booleans,
) -> None:
    """The same, a point at a time."""
    size = u.shape[1]
    bend, axes = doubles(stack(size * size)), doubles(stack(size * size))
    free, scale = doubles(stack(size)), doubles(stack(size))
    lengths, widest = doubles(stack(size)), doubles(stack(size))
    for p in range(len(u)):
        usable = True
        for i in range(size):
            usable &= math.isfinite(gradient[p, i])
            for j in range(size):
                usable &= math.isfinite(hessian[p, i, j])
        for i in range(size):
            at, least, most, slope = u[p, i], lower[p, i], upper[p, i], gradient[p, i]
            pressed = ((at <= least) & (slope < 0)) | ((at >= most) & (slope > 0))
            free[i] = 1.0 if usable & (not pressed) & (least != most) else 0.0
            scale[i] = 1 / math.sqrt(max(abs(hessian[p, i, i]), 1e-12)) if free[i] else 1.0
        for i in range(size):
            for j in range(size):
                axes[i * size + j] = bend[i * size + j] = scale[i] if i == j else 0.0
                if free[i] * free[j]:
                    bend[i * size + j] = -hessian[p, i, j] * scale[i] * scale[j]
        _diagonalise(bend, axes, size)

        gain[p], still = 0.0, usable
        for j in range(size):
            rise, widest[j] = 0.0, 0.0
            for i in range(size):
                rise += gradient[p, i] * axes[i * size + j] if free[i] else 0.0
                widest[j] = max(widest[j], abs(axes[i * size + j]))
            lengths[j] = rise / max(abs(bend[j * size + j]), 1e-15)
            gain[p] += rise * lengths[j] / 2
            still &= bend[j * size + j] > 1e-12
        for i in range(size):
            variance, step = 0.0, 0.0
            for j in range(size):
                variance += axes[i * size + j] * axes[i * size + j] / bend[j * size + j]
                step += lengths[j] * axes[i * size + j]
            still &= (variance < 1e6) & (abs(step) < 1e-3)
        is_still[p] = still

        for trial in range(len(trials)):
            for i in range(size):
                step = 0.0
                for j in range(size):
                    reach = trials[trial, 1] / widest[j]
                    step += _clip(trials[trial, 0] * lengths[j], -reach, reach) * axes[i * size + j]
                moved[p, trial, i] = _clip(u[p, i] + step, lower[p, i], upper[p, i])


_step = either(_model, _model_in_numpy)
