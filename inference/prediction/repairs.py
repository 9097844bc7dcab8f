"""The repairs to come, for each machine and for the fleet."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from lifezoo.common import printing
from lifezoo.common.arrays import Floats, Indices, as_probability, blocks
from lifezoo.common.errors import LifezooError
from lifezoo.common.progress import may_be_slow
from lifezoo.common.wording import counted, label
from lifezoo.data.lifetimes import Lifetimes, Past
from lifezoo.data.repairs import Repairs
from lifezoo.inference.lives.life import Life
from lifezoo.inference.lives.repaired import Machines, virtual_ages
from lifezoo.inference.prediction.forecast import Forecast, checked_horizon

_MOST_WORK, _MOST_DRAWS, _FEWEST_DRAWS = 8e6, 8000, 200
_NO_LIMIT = 2**53


class _Totals:
    """A fleet's count at each draw: Poisson about its mean, or else just what was simulated."""

    most = _NO_LIMIT

    def __init__(self, mean: Floats, is_poisson: bool) -> None:
        self.mean, self._is_poisson = mean, is_poisson

    def cdf(self, k: float) -> Floats:
        """The probability of k repairs or fewer."""
        return np.asarray(
            special.pdtr(k, self.mean) if self._is_poisson else 1.0 * (self.mean <= k)
        )


class RepairForecast(Forecast):
    """The predictive distribution of a fleet's repairs, each machine going on from its own past.

    Get one from `forecast`, on a fit of `lifezoo.Repairs`. Under other than minimal repair it is
    simulated, and its probabilities are good to about 0.01.
    """

    premise = ""

    @may_be_slow("Forecasting")
    def __init__(
        self,
        data: Repairs,
        horizon: float,
        ages: ArrayLike | None,
        counts: ArrayLike | None,
        posteriors: Iterable[tuple[float, Life, Repairs, Callable[[int], Floats]]],
        seed: int,
    ) -> None:
        """Each posterior has its weight, its life, its own view of the data, and gives points."""
        self.horizon, posteriors = checked_horizon(horizon), list(posteriors)
        self._rows: Any = None
        if ages is None and counts is None:
            self._rows = in_service(data, posteriors[0][1])
            self._ages = data.age[self._rows]
            self._names = pd.Index(
                np.array(data.machines)[data.machine[self._rows]], name="machine"
            )
        else:
            self._ages = Lifetimes(0 if ages is None else ages, False, counts).expanded().lower
            self._names = pd.RangeIndex(1, len(self._ages) + 1, name="machine")
        self.units, self._most, self._generator = (
            len(self._ages),
            _NO_LIMIT,
            np.random.default_rng([seed, 4]),
        )
        self._models: list[Any] = []
        self._each: list[tuple[Floats, Any]] = []
        for share, life, own, points in posteriors:
            is_poisson, pilot = (
                own.repair == "minimal",
                self._means(life, own, points(8)).sum(axis=1),
            )
            work = self.units + (0 if is_poisson else np.median(pilot))
            size = max(round(share * np.clip(_MOST_WORK / work, _FEWEST_DRAWS, _MOST_DRAWS)), 50)
            u = points(size)
            u = u if is_poisson else u[np.arange(size) % len(u)]
            means = np.concatenate(
                [self._means(life, own, u[some]) for some in blocks(len(u), 2**18 // self.units)]
            )
            weights = np.full(len(u), share / len(u))
            self._models.append((weights, _Totals(means.sum(axis=1), is_poisson)))
            self._each.append((means, self._generator.poisson(means) if is_poisson else means))

    def _means(self, life: Life, data: Repairs, u: Floats) -> Floats:
        """By draw and machine: the mean count under minimal repair, and else a simulated one."""
        ages, rows = self._ages, self._rows
        own = life if rows is None else life.of_data.of_rows(rows)
        if data.repair == "minimal":
            now, then = (own.hazards(u[:, None], each) for each in (ages, ages + self.horizon))
            return np.asarray(np.clip(then - now, 0, 1e15))
        if rows is None and ages.any():
            raise LifezooError(
                "What an old machine will need depends on its past repairs. Give new "
                "ones, of age 0."
            )
        virtual = ages if rows is None else data.lower[rows]
        if rows is not None and data.past:
            virtual = virtual + virtual_ages(
                life, Past(data.past.powers, data.past.weights[rows]), u
            )
        virtual, ages, *reals = np.broadcast_arrays(virtual, ages, *own.reals(u[:, None]))
        counts = Machines(own, reals).counts(
            virtual.ravel(), ages.ravel(), self.horizon, self._generator
        )
        return counts.reshape(ages.shape)

    def by_machine(self, prob: float = 0.95) -> pd.DataFrame:
        """Each machine's repairs to come.

        Parameters
        ----------
        prob : float

        Returns
        -------
        pandas.DataFrame
            Its `age`, the expected repairs as `estimate`, and their prediction interval's `lower`
            and `upper`.
        """
        weights, tail = (
            np.concatenate([own for own, _ in self._models]),
            (1 - as_probability(prob, "prob")) / 2,
        )
        means, counts = (np.concatenate(each) for each in zip(*self._each, strict=True))
        lower, upper = np.quantile(
            counts, [tail, 1 - tail], 0, weights=weights, method="inverted_cdf"
        ).astype(int)
        return pd.DataFrame(
            {"age": self._ages, "estimate": weights @ means, "lower": lower, "upper": upper},
            self._names,
        )

    def __repr__(self) -> str:
        lower, upper = self.interval()
        return (
            f"Expect {printing.number(self.estimate(), 3)} repairs of "
            f"{counted(self.units, 'machine')} "
            f"in the next {self.horizon:g} (95% prediction interval {lower} to {upper})."
        )


def in_service(data: Repairs, life: Life) -> Indices:
    """The last row of each machine that goes on running, and has the values of any condition."""
    running = ~data.event if data.is_withdrawn is None else ~data.event & ~data.is_withdrawn
    for name, value in (life.condition.values if life.condition else {}).items():
        running &= np.array([*map(label, data.covariates[name])]) == label(value)
    if not running.any():
        raise LifezooError(
            f"No machine is still in service{life.where}. In Python, give forecast the ages and "
            "counts of new ones."
        )
    return np.flatnonzero(running)
