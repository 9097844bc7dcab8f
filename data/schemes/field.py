"""Schemes in which what is seen of a unit does not depend on the others."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifezoo.data.arrays import as_floats
from lifezoo.data.errors import DataError, LifezooError
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.data.schemes.base import Scheme, one_distribution


@dataclass(frozen=True)
class RandomCensoring(Scheme):
    """Each of n units is withdrawn at its own time, from the distribution `withdrawal`."""

    withdrawal: Any

    def __post_init__(self) -> None:
        super().__post_init__()
        one_distribution(self.withdrawal, self._own("withdrawal"))

    def describe(self, time: ArrayLike, event: ArrayLike) -> Lifetimes:
        """The data of n real units. `event` is true where one failed."""
        data = Lifetimes(time, event)
        if data.n != self.n:
            raise DataError(f"The scheme has {self.n} units, but there are {data.n} times.")
        return data

    def _simulate(self, distribution: Any, generator: np.random.Generator) -> Lifetimes:
        life, end = (d.rvs(self.n, random_state=generator) for d in (distribution, self.withdrawal))
        return self.describe(np.minimum(life, end), life <= end)


@dataclass(frozen=True)
class PeriodicInspection(Scheme):
    """n units are inspected at these `times`, evenly spaced or not. The last ends the test."""

    times: Sequence[float]

    def __post_init__(self) -> None:
        super().__post_init__()
        times = self._list("times")
        if not ((np.diff(times, prepend=0.0) > 0).all() and times[-1] < np.inf):
            raise LifezooError(f"{self._own('times')} must be positive, finite and ascending.")
        self._set(times=tuple(times.tolist()))

    def describe(self, found: ArrayLike) -> Lifetimes:
        """The data of a real test, from the number of new failures found at each inspection."""
        counts = as_floats(found, "The numbers of failures")
        if counts.shape != (len(self.times),):
            raise DataError(f"Give a number of failures for each of {len(self.times)} inspections.")
        if counts.sum() > self.n:
            raise DataError(f"There are {counts.sum():g} failures among {self.n} units.")
        edges = np.r_[0.0, self.times, np.inf]
        return Lifetimes.from_intervals(edges[:-1], edges[1:], np.r_[counts, self.n - counts.sum()])

    def _simulate(self, distribution: Any, generator: np.random.Generator) -> Lifetimes:
        chances = np.diff(np.r_[0.0, distribution.cdf(self.times), 1.0])
        return self.describe(generator.multinomial(self.n, np.maximum(chances, 0.0))[:-1])
