"""Schemes in which what is seen of a unit does not depend on the others."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lifezoo.common.arrays import Floats, as_floats
from lifezoo.common.errors import DataError, LifezooError
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.data.schemes.base import (
    Generators,
    LifeDistribution,
    Samples,
    Scheme,
    exponentials,
    one_distribution,
    times_of,
)


@dataclass(frozen=True)
class RandomCensoring(Scheme):
    """Each unit is withdrawn at its own random time, unless it has failed by then.

    Parameters
    ----------
    n : int
        The units on test.
    withdrawal : Distribution
        That of the times of withdrawal.
    """

    withdrawal: LifeDistribution

    def __post_init__(self) -> None:
        super().__post_init__()
        one_distribution(self.withdrawal, self._own("withdrawal"))

    def describe(self, time: ArrayLike, event: ArrayLike) -> Lifetimes:
        """The data of n real units.

        Parameters
        ----------
        time, event : array_like
            As for `Lifetimes`, with a value for each unit.

        Returns
        -------
        Lifetimes

        Raises
        ------
        DataError
            If there are not n times.
        """
        data = Lifetimes(time, event)
        if data.n != self.n:
            raise DataError(f"The scheme has {self.n} units, but there are {data.n} times.")
        return data

    def _simulate(self, distribution: LifeDistribution, generators: Generators) -> Samples:
        life, end = (
            times_of(each, exponentials(generators, self.n))
            for each in (distribution, self.withdrawal)
        )
        return Samples(
            np.minimum(life, end), np.where(life <= end, life, np.inf), np.ones(life.shape)
        )


@dataclass(frozen=True)
class PeriodicInspection(Scheme):
    """Failures are found only at inspections, the last of which ends the test.

    Parameters
    ----------
    n : int
        The units on test.
    times : sequence of float
        Those of the inspections, ascending. They need not be evenly spaced.
    """

    times: Sequence[float]

    def __post_init__(self) -> None:
        super().__post_init__()
        times = self._list("times")
        if not ((np.diff(times, prepend=0.0) > 0).all() and times[-1] < np.inf):
            raise LifezooError(f"{self._own('times')} must be positive, finite and ascending.")
        self._set(times=tuple(times.tolist()))

    def describe(self, found: ArrayLike) -> Lifetimes:
        """The data of a real test.

        Parameters
        ----------
        found : array_like of int
            The number of new failures at each inspection.

        Returns
        -------
        Lifetimes

        Raises
        ------
        DataError
            If there is not one number for each inspection, or they add up to more than n.

        Examples
        --------
        >>> import lifezoo as lz
        >>> lz.schemes.PeriodicInspection(n=10, times=[100, 200]).describe([1, 3]).tally()
        {'exact': 0, 'right': 6, 'left': 1, 'interval': 3}
        """
        counts = as_floats(found, "The numbers of failures")
        if counts.shape != (len(self.times),):
            raise DataError(f"Give a number of failures for each of {len(self.times)} inspections.")
        if counts.sum() > self.n:
            raise DataError(f"There are {counts.sum():g} failures among {self.n} units.")
        return Lifetimes.from_intervals(*self._bounds(), np.r_[counts, self.n - counts.sum()])

    def _bounds(self) -> tuple[Floats, Floats]:
        return np.r_[0.0, self.times], np.r_[self.times, np.inf]

    def _simulate(self, distribution: LifeDistribution, generators: Generators) -> Samples:
        chances = np.maximum(np.diff(distribution.cdf(self.times), prepend=0.0, append=1.0), 0.0)
        rows = np.broadcast_to(chances, (len(generators), len(self.times) + 1))
        units = [g.multinomial(self.n, row) for g, row in zip(generators, rows, strict=True)]
        return Samples(*np.broadcast_arrays(*self._bounds(), np.array(units, dtype=float)))
