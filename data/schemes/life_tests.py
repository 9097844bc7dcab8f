"""Tests that watch every unit, and end or withdraw units at set times or at set failures.

The cumulative hazards of successive failures are spaced as independent exponentials, each divided
by the number of units then on test. So a sample is exact, and needs no withdrawn unit's life.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifezoo.data.arrays import Floats, as_floats, as_whole
from lifezoo.data.errors import DataError, LifezooError
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.data.schemes.base import Scheme


@dataclass(frozen=True)
class _LifeTest(Scheme):
    def describe(self, failures: ArrayLike) -> Lifetimes:
        """The data of a real test with these failure times, which must agree with the scheme."""
        times = as_floats(failures, "The failure times")
        if times.ndim != 1:
            raise DataError("The failure times must be a flat list.")
        if times.size:
            times = np.sort(Lifetimes(times).time)  # which names any time that is not one
        kept = self._observed(times)
        if kept < len(times):
            raise DataError(
                f"{self!r} ends before the failure at {times[kept]:g}: it sees only the first "
                f"{kept} of these {len(times)}."
            )
        if len(times) < self._least():
            raise DataError(f"{self!r} runs until {self._least()} units fail, not {len(times)}.")
        removed = self._removed(times)
        left = self.n - len(times) - removed.sum()
        ages = np.r_[times, times, self._end(times)]
        counts = np.r_[np.ones(len(times)), removed, left]
        used = counts > 0
        return Lifetimes(ages[used], (np.arange(len(ages)) < len(times))[used], counts[used])

    def _simulate(self, distribution: Any, generator: np.random.Generator) -> Lifetimes:
        spacings = generator.standard_exponential(self._most())
        times = self._failures(distribution, spacings, self._removed(np.zeros(len(spacings))))
        # Withdrawals depend only on earlier failures, so the same spacings serve when they change.
        if not np.array_equal(removed := self._removed(times), self._removed(0 * times)):
            times = self._failures(distribution, spacings, removed)
        return self.describe(times[: self._observed(times)])

    def _failures(self, distribution: Any, spacings: Floats, removed: Floats) -> Floats:
        on_test = self.n - np.r_[0, np.cumsum(1 + removed[:-1])]
        H = np.cumsum(spacings / on_test)
        early = H < 1  # each tail from the function that keeps its digits
        tails = distribution.ppf(-np.expm1(-H[early])), distribution.isf(np.exp(-H[~early]))
        return np.concatenate(tails)

    def _most(self) -> int:
        """The most failures that the test can see."""
        return self.n

    @abstractmethod
    def _least(self) -> int:
        """The fewest."""

    def _stop(self) -> float:
        """The time at which it ends, if it has seen the fewest but not the most."""
        return np.inf

    def _removed(self, times: Floats) -> Floats:
        """The units that are withdrawn at each failure."""
        return np.zeros(len(times))

    def _observed(self, times: Floats) -> int:
        by_stop = int(np.searchsorted(times, self._stop(), "right"))
        return min(max(by_stop, self._least()), self._most(), len(times))

    def _end(self, times: Floats) -> float:
        last = float(times.max(initial=0.0))
        return last if len(times) == self._most() else max(last, self._stop())


@dataclass(frozen=True)
class Complete(_LifeTest):
    """All n units run until they fail."""

    def _least(self) -> int:
        return self.n


@dataclass(frozen=True)
class TypeI(_LifeTest):
    """n units run until the time `stop`."""

    stop: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(stop=self._time("stop"))

    def _least(self) -> int:
        return 0

    def _stop(self) -> float:
        return self.stop


@dataclass(frozen=True)
class TypeII(_LifeTest):
    """n units run until r of them have failed."""

    r: int

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(r=as_whole(self.r, self._own("r"), 1))
        if self.r > self.n:
            raise LifezooError(f"{self._own('r')}, {self.r}, is more than its {self.n} units.")

    def _least(self) -> int:
        return self.r

    def _most(self) -> int:
        return self.r


@dataclass(frozen=True)
class HybridI(TypeI, TypeII):
    """n units run until the r-th failure or the time `stop`, whichever comes first."""


@dataclass(frozen=True)
class HybridII(TypeI, TypeII):
    """n units run until the r-th failure or the time `stop`, whichever comes last."""

    def _least(self) -> int:
        return self.r

    def _most(self) -> int:
        return self.n


@dataclass(frozen=True)
class ProgressiveTypeII(_LifeTest):
    """Of n units, `removed[i]` survivors are withdrawn at random at the i-th failure."""

    removed: Sequence[int]

    def __post_init__(self) -> None:
        super().__post_init__()
        what = f"Each of {self._own('removed')}"
        self._set(removed=tuple(as_whole(x, what, 0) for x in self._list("removed").tolist()))
        if (total := len(self.removed) + sum(self.removed)) != self.n:
            raise LifezooError(
                f"{len(self.removed)} failures and {sum(self.removed)} withdrawals make {total} "
                f"units, but {self._own('n')} is {self.n}."
            )

    def _least(self) -> int:
        return len(self.removed)

    def _most(self) -> int:
        return len(self.removed)

    def _removed(self, times: Floats) -> Floats:
        return np.array(self.removed[: len(times)], dtype=float)


@dataclass(frozen=True)
class ProgressiveHybrid(TypeI, ProgressiveTypeII):
    """A progressive test that ends at the time `stop`, if its last failure has not come by then."""


@dataclass(frozen=True)
class AdaptiveProgressive(ProgressiveTypeII):
    """A progressive test that, to end sooner, puts off withdrawals after the time `threshold`.

    The units that it keeps are all withdrawn at its last failure.
    """

    threshold: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(threshold=self._time("threshold"))

    def _removed(self, times: Floats) -> Floats:
        return np.where(times < self.threshold, super()._removed(times), 0.0)
