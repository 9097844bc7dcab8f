"""The number of failures among units that are still running."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lifezoo.common import printing
from lifezoo.common.arrays import (
    Floats,
    Indices,
    as_floats,
    as_number,
    as_probability,
    blocks,
    unwrap,
)
from lifezoo.common.errors import LifezooError, unknown
from lifezoo.common.progress import may_be_slow
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.inference.decisions.draws_law import as_nodes
from lifezoo.inference.decisions.mode_share import chance_by_mode
from lifezoo.inference.decisions.nodes import Nodes, quantiles
from lifezoo.inference.integration.lattice_draws import draw
from lifezoo.inference.lives.life import Life
from lifezoo.inference.prediction.counts import Counts
from lifezoo.inference.prediction.levels import BELOW, as_levels, tails_outside
from lifezoo.inference.prediction.mixture import Mixing

_MOST_AGES, _MOST_ROWS, _MOST_GROUPS = 512, 4096, 128
_MOST_POINTS = 40_000

_MOST_BY_MODE = 48
"""The groups in one mode's forecast. A regression has so many for each of a mode's parameters."""


class Forecast:
    """The predictive distribution of a number of failures.

    Get one from `Fit.forecast` or `Average.forecast`. Its probabilities are good to about 0.003,
    so a much rarer tail may come out as zero.

    Attributes
    ----------
    horizon : float
    units : int
        The units that are running now.
    premise : str
        Where covariates change, what they are taken to be from now on.
    """

    @may_be_slow("Forecasting")
    def __init__(
        self,
        data: Lifetimes | None,
        horizon: float,
        ages: ArrayLike | None,
        counts: ArrayLike | None,
        posteriors: Iterable[tuple[float, Life, Mixing]],
        seed: int,
    ) -> None:
        """Each of the `posteriors` comes with its weight."""
        self.horizon = checked_horizon(horizon)
        posteriors = [(w, life.of_units if ages is None else life, m) for w, life, m in posteriors]
        self._rows, self._ages, self._units = _running(data, posteriors[0][1], ages, counts)
        self.units = int(self._units.sum())
        self.premise = posteriors[0][1].future
        self._end = data.warranty if data is not None and ages is None else np.inf
        self._models = [self._of_model(*posterior, seed) for posterior in posteriors]
        self._most = max(given.most for _, given in self._models)

    def _of_model(
        self, share: float, life: Life, mixing: Mixing, seed: int
    ) -> tuple[Floats, Counts]:
        """One model's points' weights, and the count's distribution at each."""
        for nodes in _attempts(mixing, int(max(share, 0.05) * _MOST_POINTS), seed):
            weightings, given = self._given(life, nodes)
            if isinstance(mixing, Nodes) or share * _roughness(weightings, given) < 1e-3:
                break
        return share * weightings[0], given

    def _given(self, life: Life, nodes: Nodes) -> tuple[Floats, Counts]:
        """The points' weights under each weighting, and the count's distribution at each."""
        kept = nodes.log_weights > -25
        u, weights = nodes.u[kept], np.exp(nodes.log_weights[kept])
        weightings = nodes.weightings[:, nodes.classes[kept]] * weights
        probes = u[np.searchsorted(np.cumsum(weights), np.linspace(0.02, 0.98, 16))]
        most = _MOST_AGES if self._rows is None else _MOST_ROWS
        if life.others_remove:  # one mode's chance costs many times more
            each = len(life.space.free) // len(life.space.family.modes)
            most = _MOST_BY_MODE * (1 if self._rows is None else max(each, 1))
        fleet = self._rows, self._ages, self._units
        rows, ages, units, standing_for = pooled_units(life, probes, *fleet, self._chances, most)
        life = life if rows is None else life.of_rows(rows)
        # Neighbours then share their mean chance, which keeps the expected count.
        starts = np.arange(0, len(ages), 1 + (len(ages) - 1) // _MOST_GROUPS)
        groups = np.add.reduceat(units, starts)
        expected = [
            np.add.reduceat(self._chances(life, u[rows], ages) * standing_for, starts, 1)
            for rows in blocks(len(u), 2**16 // len(ages))
        ]
        given = Counts(np.minimum(np.concatenate(expected) / groups, 1.0), groups)
        return weightings / weightings.sum(axis=1, keepdims=True), given

    def _chances(self, life: Life, u: Floats, ages: Floats) -> Floats:
        """The chance of failing within the horizon and any warranty, by row of u and by age."""
        ends, points = np.minimum(ages + self.horizon, self._end), u[:, None, :]
        if life.others_remove:
            life.require_formula("the forecast of one mode")
            return chance_by_mode(
                life.space.family, life.modes[0], ages, ends, life.reals(points), 0.01
            )
        now, then = life.hazards(points, ages), life.hazards(points, ends)
        # Where the hazard has overflowed, failure is certain.
        return np.where(
            now < 1e300, np.clip(np.nan_to_num(-np.expm1(now - then), nan=1.0), 0, 1), 1.0
        )

    def estimate(self) -> float:
        """The expected number of failures."""
        return sum(float(weights @ given.mean) for weights, given in self._models)

    def interval(self, prob: float = 0.95, kind: str = "equal_tail") -> tuple[int, int]:
        """Counts between which, ends included, the number lies with at least this probability.

        Parameters
        ----------
        prob : float
        kind : {"equal_tail", "lower", "upper"}
            The last two are one-sided bounds.

        Returns
        -------
        (lower, upper)

        Raises
        ------
        LifezooError
            If the kind is unknown, or prob is not between 0 and 1.
        """
        prob = as_probability(prob, "prob")
        if kind not in BELOW:
            raise LifezooError(unknown("kind of forecast interval,", kind, BELOW))
        below, above = tails_outside(prob, kind)
        lower, upper = self.ppf([below, 1 - above])
        return int(lower), int(upper)

    def cdf(self, k: ArrayLike) -> Any:
        """The probability of k failures or fewer.

        Parameters
        ----------
        k : array_like

        Returns
        -------
        float or numpy.ndarray

        Raises
        ------
        LifezooError
            If k is NaN.
        """
        counts = np.floor(as_floats(k, "The count"))
        if np.isnan(counts).any():
            raise LifezooError("A count must be a number, not NaN.")
        return unwrap(np.reshape([self._cdf(each) for each in counts.flat], counts.shape))

    def sf(self, k: ArrayLike) -> Any:
        """The probability of more than k failures.

        Parameters
        ----------
        k : array_like

        Returns
        -------
        float or numpy.ndarray

        Raises
        ------
        LifezooError
            If k is NaN.
        """
        return 1 - self.cdf(k)

    def pmf(self, k: ArrayLike) -> Any:
        """The probability of exactly k failures.

        Parameters
        ----------
        k : array_like

        Returns
        -------
        float or numpy.ndarray

        Raises
        ------
        LifezooError
            If k is NaN.
        """
        counts = as_floats(k, "The count")
        return unwrap(np.maximum(self.cdf(counts) - self.cdf(np.ceil(counts) - 1), 0.0))

    @may_be_slow("Forecasting")
    def ppf(self, q: ArrayLike) -> Any:
        """The least count whose cdf reaches q.

        Parameters
        ----------
        q : array_like

        Returns
        -------
        float or numpy.ndarray

        Raises
        ------
        LifezooError
            Unless 0 ≤ q ≤ 1.
        """
        levels = as_levels(q)
        counts = [
            self._most if level == 1 else bisect_left(range(self._most), level, key=self._cdf)
            for level in levels.ravel().tolist()
        ]
        return unwrap(np.reshape(counts, levels.shape))

    def _cdf(self, k: float) -> float:
        if not 0 <= k < self._most:
            return float(k >= 0)
        return min(sum(float(weights @ given.cdf(k)) for weights, given in self._models), 1.0)

    def __repr__(self) -> str:
        lower, upper = self.interval()
        return (
            f"Of {self.units} running unit{'s' * (self.units > 1)}, "
            f"{printing.number(self.estimate(), 3)} are expected to fail in the next "
            f"{self.horizon:g} (95% prediction interval {lower} to {upper}). {self.premise}"
        ).strip()


def checked_horizon(horizon: float) -> float:
    """A horizon, which must be a positive time."""
    if not 0 < (time := as_number(horizon, "horizon")) < np.inf:
        raise LifezooError(f"horizon must be a positive time, not {time:g}.")
    return time


class Pooled(NamedTuple):
    """Groups of running units, each of which one unit stands for."""

    rows: Indices | None
    """That unit's row in the data, if each has a life of its own."""
    ages: Floats
    units: Floats
    standing_for: Floats
    """The number of such units that would have the group's risk."""


def pooled_units(
    life: Life,
    probes: Floats,
    rows: Indices | None,
    ages: Floats,
    units: Floats,
    risks: Callable[[Life, Floats, Floats], Floats],
    most: int,
) -> Pooled:
    """At `most` so many groups: by age or, for a regression's rows, in the order of their risks.

    `risks` gives a unit's risk under a life, by point and by age. `probes` are a few points.
    """
    if rows is None:
        ages, which = np.unique(ages, return_inverse=True)
        units = np.bincount(which, units)
        ages, units = _pooled(ages, units, units * risks(life, probes, ages).mean(axis=0), most)
        return Pooled(None, ages, units, units)
    each = np.empty(len(rows))
    for some in blocks(len(rows), 4096):
        each[some] = risks(life.of_rows(rows[some]), probes, ages[some]).mean(axis=0)
    order, starts = each.argsort(), np.arange(len(rows))
    units, risk = units[order], (units * each)[order]
    if len(rows) > most:
        shares = (units / units.sum() + risk / max(risk.sum(), 1e-300)) / 2
        starts = np.unique(np.floor(most * (shares.cumsum() - shares / 2)), True)[1]
    chosen = order[(starts + np.r_[starts[1:], len(rows)]) // 2]
    units, risk = np.add.reduceat(units, starts), np.add.reduceat(risk, starts)
    weights = np.divide(risk, each[chosen], out=units.copy(), where=each[chosen] > 1e-200)
    return Pooled(rows[chosen], ages[chosen], units, weights)


def _attempts(mixing: Mixing, most: int, seed: int) -> Iterator[Nodes]:
    """Points to average over. Where the parameters pin the count down, a lattice shows as steps."""
    if isinstance(mixing, Nodes):
        yield as_nodes(mixing.u[:: 1 + (len(mixing.u) - 1) // most])
        return
    if len(mixing) < most:
        yield mixing.nodes
        finer = mixing.finer(np.full(mixing.u.shape[1], 0.5))
        if finer and len(finer) < most:
            yield finer.nodes
    yield as_nodes(draw(mixing, most, np.random.default_rng(seed)))


def _roughness(weightings: Floats, given: Counts) -> float:
    """The largest change in the cdf under the other weightings."""
    probes = np.floor(quantiles(given.mean, weightings[0], np.linspace(0.01, 0.99, 15)))
    return float(max(np.ptp(weightings @ given.cdf(k)) for k in np.unique(probes)))


def _running(
    data: Lifetimes | None, life: Life, ages: ArrayLike | None, counts: ArrayLike | None
) -> tuple[Indices | None, Floats, Floats]:
    """The units' rows, if each has a life of its own; their ages; and how many have each."""
    if ages is not None:
        life.require_condition()
        data = Lifetimes(ages, event=False, count=counts)
    elif counts is not None:
        raise LifezooError("counts goes with ages: give both. New units have age 0.")
    elif data is None:
        raise LifezooError("A distribution has no running units. Give their ages and counts.")
    running = life.running(data) if ages is None else data.in_service
    if not running.any():
        raise LifezooError(
            f"No unit in the data is still running{' at this condition' * bool(life.condition)}"
            f"{' and in service' * bool(data.failures < data.n and not data.in_service.any())}, "
            "so there is nothing to forecast. In Python, give forecast the ages and counts of the "
            "units in service."
        )
    if not life.is_one_life:
        return np.flatnonzero(running), data.lower[running], data.count[running].astype(float)
    distinct, which = np.unique(data.lower[running], return_inverse=True)
    units = np.bincount(which, data.count[running]).astype(float)
    return None, *_pooled(distinct, units, units, 200_000)


def _pooled(ages: Floats, units: Floats, risk: Floats, most: int) -> tuple[Floats, Floats]:
    """Ascending ages in bins that are narrow in their units, their risk and the log of age."""
    if len(ages) <= most:
        return ages, units
    parts = np.array([units, risk, np.diff(np.log(ages + ages[-1] / 1e4), prepend=np.nan)])
    parts = np.nan_to_num(parts)
    shares = (parts / np.maximum(parts.sum(axis=1, keepdims=True), 1e-300)).mean(axis=0)
    # A row that is large by itself gets a bin to itself.
    _, bins = np.unique(np.floor(most * (np.cumsum(shares) - shares / 2)), return_inverse=True)
    pooled = np.bincount(bins, units)
    return np.bincount(bins, units * ages) / pooled, pooled
