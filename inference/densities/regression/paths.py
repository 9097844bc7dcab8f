"""The lives of units whose covariates change in steps.

An effect on time is cumulative exposure (Nelson, 1980): each step uses up life at its own rate, and
the family's H is taken at the sum. Under any other effect, each step adds its own rise in H.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from lifezoo.common.arrays import Floats, Indices
from lifezoo.data.history import runs
from lifezoo.inference.densities.regression.coded import Coded
from lifezoo.models.functions import Functions


@dataclass(frozen=True)
class Paths:
    """Several units' steps, unit after unit. Each unit's last step never stops."""

    sizes: Indices
    """The number of each unit's steps."""
    start: Floats
    stop: Floats
    coded: Coded
    is_exposure: bool

    @cached_property
    def unit(self) -> Indices:
        """Each step's unit."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    @cached_property
    def firsts(self) -> Indices:
        """Each unit's first step."""
        return np.cumsum(self.sizes) - self.sizes

    def take(self, units: Indices) -> Self:
        """The paths of these units."""
        _, steps = runs(self.firsts[units], self.sizes[units])
        return self.of_steps(steps, self.sizes[units])

    def of_steps(self, steps: Indices, sizes: Indices) -> Self:
        """The paths that these steps make, so many to each."""
        start, stop, coded = self.start[steps], self.stop[steps], self.coded.take(steps)
        return replace(self, sizes=sizes, start=start, stop=stop, coded=coded)

    def total(self, by_step: Any) -> Floats:
        """The sum over each unit's steps, along the last axis."""
        return np.asarray(np.add.reduceat(by_step, self.firsts, axis=-1))

    def step_at(self, ages: Floats) -> Indices:
        """The step that each unit is in at its age."""
        begun = self.total((self.start < ages[..., self.unit]).astype(np.intp))
        return np.asarray(self.firsts + np.maximum(begun - 1, 0), np.intp)

    def spent(self, ages: Any) -> Floats:
        """The time that each unit has spent in each of its steps by these ages."""
        ages = np.broadcast_to(ages, np.broadcast_shapes(np.shape(ages), self.sizes.shape))
        return np.asarray(np.clip(ages[..., self.unit], self.start, self.stop) - self.start)

    def continued(self, ages: Floats, future: Coded) -> Self:
        """Each path up to its unit's age, and from then on at the unit's row of `future`."""
        sizes = self.step_at(ages) - self.firsts + 2
        unit, steps = runs(self.firsts, sizes)
        is_added = np.r_[np.diff(unit) > 0, True]
        steps = np.where(is_added, len(self.start) + unit, steps)
        start, stop = (
            np.r_[self.start, ages],
            np.r_[np.minimum(self.stop, ages[self.unit]), ages + np.inf],
        )
        both = replace(self, start=start, stop=stop, coded=self.coded.followed_by(future))
        return both.of_steps(steps, sizes)


class AlongPaths:
    """A family's functions of each unit's age, which take the `reals` of every step."""

    def __init__(self, functions: Functions, paths: Paths) -> None:
        self._functions, self._paths = functions, paths

    def _by_step(self, reals: tuple[Any, ...]) -> list[Floats]:
        return list(np.broadcast_arrays(self._paths.start, *reals)[1:])

    def _of_units(self, reals: tuple[Any, ...]) -> list[Any]:
        """Under cumulative exposure: each unit's reals, with no effect."""
        return [*(real[..., self._paths.firsts] for real in self._by_step(reals)[:-1]), 0.0]

    def _gains(self, spent: Floats, reals: tuple[Any, ...]) -> Floats:
        """What each step adds in that time: to the exposure, or else to H."""
        if self._paths.is_exposure:
            return np.asarray(spent * np.exp(-reals[-1]))
        start, logsf = self._paths.start, self._functions.logsf
        return np.where(spent > 0, logsf(start, *reals) - logsf(start + spent, *reals), 0.0)

    @np.errstate(all="ignore")
    def accumulated(self, ages: Any, *reals: Any) -> Floats:
        """Each unit's exposure by its age, or else its H."""
        return self._paths.total(self._gains(self._paths.spent(ages), reals))

    @np.errstate(all="ignore")
    def log_cumulative_hazard(self, ages: Any, *reals: Any) -> Floats:
        total = self.accumulated(ages, *reals)
        if not self._paths.is_exposure:
            return np.log(total)
        return np.asarray(self._functions.log_cumulative_hazard(total, *self._of_units(reals)))

    @np.errstate(over="ignore")
    def logsf(self, ages: Any, *reals: Any) -> Floats:
        return -np.exp(self.log_cumulative_hazard(ages, *reals))

    @np.errstate(all="ignore")
    def log_t(self, log_H: Any, *reals: Any) -> Floats:
        """The log of the age at which each unit reaches this log cumulative hazard."""
        paths, functions = self._paths, self._functions
        wanted = np.exp(
            functions.log_t(log_H, *self._of_units(reals)) if paths.is_exposure else log_H
        )
        gains = self._gains(np.where(paths.stop < np.inf, paths.stop - paths.start, 0.0), reals)
        before = np.zeros(gains.shape)
        for place in range(1, paths.sizes.max()):  # one running sum would lose the small units
            steps = paths.firsts[paths.sizes > place] + place
            before[..., steps] = before[..., steps - 1] + gains[..., steps - 1]
        left = wanted[..., paths.unit] - before
        step = paths.firsts + np.maximum(paths.total((left > 0).astype(np.intp)) - 1, 0).astype(
            np.intp
        )
        left, start, *own = (
            np.take_along_axis(np.broadcast_to(each, left.shape), step, -1)
            for each in (left, paths.start, *reals)
        )
        if paths.is_exposure:
            return np.asarray(np.log(start + left * np.exp(own[-1])))
        return functions.log_t(np.log(left - functions.logsf(start, *own)), *own)
