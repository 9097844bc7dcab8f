"""What every scheme shares."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifezoo.data import limits
from lifezoo.data.arrays import Floats, as_floats, as_number, as_whole
from lifezoo.data.errors import LifezooError
from lifezoo.data.lifetimes import Lifetimes


@dataclass(frozen=True)
class Scheme(ABC):
    """A plan for observing `n` units."""

    n: int

    def __post_init__(self) -> None:
        self._set(n=as_whole(self.n, self._own("n"), 1))
        if self.n > limits.MOST_ROWS:
            raise LifezooError(f"{self._own('n')} is limited to {limits.MOST_ROWS:,}.")

    def simulate(
        self, distribution: Any, seed: int | np.random.Generator | None = None
    ) -> Lifetimes:
        """What the scheme would observe of lives from one `lifezoo.distribution`."""
        if not isinstance(seed, np.random.Generator | None):
            seed = as_whole(seed, "seed", 0)
        return self._simulate(
            one_distribution(distribution, "A scheme"), np.random.default_rng(seed)
        )

    @abstractmethod
    def _simulate(self, distribution: Any, generator: np.random.Generator) -> Lifetimes: ...

    def _own(self, name: str) -> str:
        return f"{type(self).__name__}'s {name}"

    def _set(self, **values: Any) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def _time(self, name: str) -> float:
        time = as_number(getattr(self, name), self._own(name))
        if not 0 < time < np.inf:
            raise LifezooError(f"{self._own(name)} must be a positive time, not {time:g}.")
        return time

    def _list(self, name: str) -> Floats:
        values = as_floats(getattr(self, name), self._own(name))
        if values.ndim != 1 or values.size == 0:
            raise LifezooError(f"{self._own(name)} must be a list of one number or more.")
        return values


def one_distribution(distribution: Any, taker: str) -> Any:
    """The distribution, if it is one, and not an array of them."""
    if not hasattr(distribution, "isf") or np.ndim(distribution.isf(0.5)):
        raise LifezooError(
            f"{taker} takes one distribution, such as lifezoo.distribution('weibull', k=2, "
            f"scale=10), not {distribution!r}."
        )
    return distribution
