"""Profile likelihood intervals, for a parameter or any function of the parameters.

Maximising the log-likelihood less a penalty on (quantity − aim)² lands exactly on the profile
curve, at the quantity's value there, whatever the aim and the penalty's weight. So no
constraint has to be solved: the aim is moved until the likelihood has fallen far enough.
"""

from collections.abc import Callable

import numpy as np
from scipy import optimize

from lifezoo.data.arrays import Floats
from lifezoo.inference.differences import differences
from lifezoo.inference.likelihood import Likelihood
from lifezoo.inference.newton import Summit, climb

_TIGHTNESS = 5.0
"""How many times narrower than the standard error the penalty is."""


class Profile:
    """The profile of one quantity, given on the real line, around the maximum."""

    def __init__(
        self,
        likelihood: Likelihood,
        summits: list[Summit],
        quantity: Callable[[Floats], Floats],
        error: float,
        steps: Floats,
    ) -> None:
        self._likelihood, self._summits = likelihood, summits
        self._quantity, self._error, self._steps = quantity, error, steps
        self._centre = float(quantity(summits[0].u[None])[0])

    def end(self, fall: float, side: int) -> float:
        """Where the profile is `fall` below its peak. Infinite if it never falls so far."""
        floor = self._summits[0].value - fall
        # Lower summits above the floor belong to the interval too.
        known = np.array([summit.u for summit in self._summits if summit.value > floor])
        reaches = side * (self._quantity(known) - self._centre)
        if np.isposinf(reaches).any():
            return side * np.inf
        inside = known[np.nanargmax(reaches)]
        near, stride = float(np.nanmax(reaches)), min(self._error, 0.5 + abs(self._centre))

        def visit(distance: float) -> tuple[float, float, Floats]:
            starts = np.vstack([inside, known])
            return self._visit(self._centre + side * distance, starts)

        for _ in range(60):
            height, value, u = visit(near + stride)
            if height < floor:
                break
            if self._escaped(u, value, side):
                return side * np.inf
            near, stride, inside = near + stride, 1.6 * stride, u
        else:
            return side * np.inf
        if visit(near)[0] < floor:
            near = 0.0
        tolerance = 1e-9 * min(self._error, stride)
        root = optimize.brentq(lambda d: visit(d)[0] - floor, near, near + stride, xtol=tolerance)
        return visit(root)[1]

    def _escaped(self, u: Floats, value: float, side: int) -> bool:
        """Whether a parameter has reached its limit, or the quantity is infinite just beyond."""
        if (np.abs(u) >= 0.5 * self._likelihood.space.limit).any() and abs(value) > 300:
            return True
        around = u + np.vstack([np.diag(self._steps), -np.diag(self._steps)]) * 10
        return bool(np.isposinf(side * self._quantity(around)).any())

    def _visit(self, aim: float, starts: Floats) -> tuple[float, float, Floats]:
        """The point of the profile near `aim`: its log-likelihood, its value and its place."""
        weight = (_TIGHTNESS / min(self._error, 1 + abs(self._centre))) ** 2

        def penalised(u: Floats, order: int) -> list[Floats]:
            result = self._likelihood(u, order)
            with np.errstate(all="ignore"):
                if order == 0:
                    miss = self._quantity(u) - aim
                else:
                    value, slope, bend = differences(self._quantity, u, self._steps)
                    miss = value - aim
                    result[1] -= weight * miss[:, None] * slope
                    outer = slope[:, :, None] * slope[:, None, :]
                    result[2] -= weight * (outer + miss[:, None, None] * bend)
                result[0] = np.where(np.isfinite(miss), result[0] - weight * miss**2 / 2, -np.inf)
            return result

        limit = self._likelihood.space.limit
        best = max(climb(penalised, starts, -limit, limit, 80), key=lambda summit: summit.value)
        point = best.u[None]
        return float(self._likelihood(point)[0][0]), float(self._quantity(point)[0]), best.u
