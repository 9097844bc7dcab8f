"""Derivatives of a quantity, which may be any function that a user writes, by differences."""

from collections.abc import Callable

import numpy as np

from lifezoo.common.arrays import Floats


def steps_for(hessian: Floats) -> Floats:
    """Steps that suit differences at a peak with this Hessian, or at each of several."""
    return np.asarray(1e-3 * np.minimum(1 / np.sqrt(-np.diagonal(hessian, 0, -2, -1)), 1.0))


def differences(function: Callable[[Floats], Floats], u: Floats, steps: Floats) -> list[Floats]:
    """The value, gradient and Hessian at each row of u. `steps` is by axis, or by row too.

    The gradient is of fourth order. The Hessian only guides Newton steps, and is of second.
    """
    size = u.shape[1]
    axes, steps = np.eye(size), np.atleast_2d(steps)
    pairs = (axes[:, None] + axes[None, :]).reshape(-1, size)
    offsets = np.vstack([np.zeros(size), axes, -axes, pairs, -pairs]) * steps[:, None]
    values = function((u[:, None] + offsets).reshape(-1, size)).reshape(len(u), -1)
    centre, up, down, far_up, far_down = np.split(
        values, np.cumsum([1, size, size, size * size]), axis=1
    )
    with np.errstate(invalid="ignore"):
        twice = (far_up - far_down)[:, :: size + 1]
        gradient = (8 * (up - down) - twice) / (12 * steps)
        bend = up + down - 2 * centre
        both = (far_up + far_down - 2 * centre).reshape(-1, size, size)
        hessian = (both - bend[:, :, None] - bend[:, None, :]) / (
            2 * steps[:, :, None] * steps[:, None]
        )
    return [centre[:, 0], gradient, hessian]


def gradients(function: Callable[[Floats], Floats], u: Floats, steps: Floats) -> list[Floats]:
    """The value and the gradient of `differences`, which take far fewer points."""
    size = u.shape[1]
    axes, steps = np.eye(size), np.atleast_2d(steps)
    offsets = np.vstack([np.zeros(size), axes, -axes, 2 * axes, -2 * axes]) * steps[:, None]
    values = function((u[:, None] + offsets).reshape(-1, size)).reshape(len(u), -1)
    up, down, far_up, far_down = np.split(values[:, 1:], 4, axis=1)
    with np.errstate(invalid="ignore"):
        return [values[:, 0], (8 * (up - down) - (far_up - far_down)) / (12 * steps)]


def slopes(function: Callable[[Floats], Floats], u: Floats, steps: Floats) -> Floats:
    """At one point, the gradient of each of the numbers that a function gives in a row."""
    moves = np.diag(steps)
    return np.asarray((function(u + moves) - function(u - moves)).T / (2 * steps))
