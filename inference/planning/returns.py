"""The returns of a fleet under warranty, period by period."""

from typing import NamedTuple

import numpy as np

from lifezoo.common.arrays import Floats, Indices
from lifezoo.inference.lives.life import Life
from lifezoo.inference.planning.doubt import Draws
from lifezoo.inference.prediction.counts import Counts
from lifezoo.inference.prediction.forecast import Pooled, pooled_units
from lifezoo.inference.results.uncertain_life import UncertainLife

_MOST_AGES, _MOST_ROWS, _GROUPS = 256, 512, 8


class Shipments(NamedTuple):
    """Lots of which no returns are due yet. An age below 0 is the time until the lot starts."""

    ages: Floats
    units: Floats
    first_due: float = 0.0
    """Returns before this age are counted with those of the next period."""


def returns(
    life: UncertainLife, new: Shipments, edges: Floats, end: float, prob: float
) -> tuple[Floats, float]:
    """The expected count and its prediction interval, between each two `edges` and then in total.

    The edges are times from now, and `end` is the age at which the warranty ends. Also gives the
    new lots' part of the expected total.
    """
    draws, data = Draws(life, 2000), life.data
    chances, units = [np.empty((len(draws.weights), 0, len(edges) - 1))], [np.empty(0)]
    if data is not None and (running := life.life.running(data) & (data.lower < end)).any():
        fleet = _fleet(life, np.flatnonzero(running), edges[-1], end)
        times = np.minimum(fleet.ages[:, None] + edges, end)

        def of_fleet(model: Life, u: Floats) -> Floats:
            own = model.of_units if fleet.rows is None else model.of_units.of_rows(fleet.rows)
            return _chances(own, u, times) * (fleet.standing_for / fleet.units)[:, None]

        chances, units = [draws.each(of_fleet, times.size)], [fleet.units]
    added = 0.0
    if new.units.any():
        ages = new.ages[:, None] + edges
        ages = np.where((ages < new.first_due) | (edges == 0), 0.0, np.minimum(ages, end))
        distinct, which = np.unique(ages, return_inverse=True)
        H = Draws(new_units(life), 2000).cumulative_hazard(distinct)[:, which.reshape(ages.shape)]
        chances, units = [*chances, -np.diff(np.exp(-H))], [*units, new.units]
        added = float(draws.mean(chances[-1].sum(axis=2) @ new.units))
    by_period, sizes = np.concatenate(chances, axis=1), np.concatenate(units)
    windows = [*np.moveaxis(by_period, 2, 0), by_period.sum(axis=2)]
    return np.array([_count(draws, window, sizes, prob) for window in windows]), added


def new_units(life: UncertainLife) -> UncertainLife:
    """The life of a unit that is yet to be shipped. With covariates, it is like those so far."""
    return life if life.life.is_one_life else life.over(None)


def _fleet(life: UncertainLife, rows: Indices, horizon: float, end: float) -> Pooled:
    """The running units, in few enough groups to follow each under every draw."""
    model, data = life.life.of_units, life.data
    return pooled_units(
        model,
        life.solution.points(16),
        None if model.is_one_life else rows,
        data.lower[rows],
        data.count[rows].astype(float),
        lambda own, u, ages: _chances(own, u, np.c_[ages, np.minimum(ages + horizon, end)])[..., 0],
        _MOST_AGES if model.is_one_life else _MOST_ROWS,
    )


def _chances(life: Life, u: Floats, times: Floats) -> Floats:
    """By draw and row of `times`: the chance of failing between each two, if alive at the first."""
    H = np.swapaxes(life.hazards(u[:, None, None], times.T), 1, 2)
    return np.asarray(-np.diff(np.expm1(H[..., :1] - H)))


def _count(draws: Draws, chances: Floats, units: Floats, prob: float) -> list[float]:
    """A sum of binomials, averaged over the draws: its mean and the ends of its interval."""
    means = draws.mean(chances)
    order = np.flatnonzero(means > 0)[np.argsort(means[means > 0])]
    if not order.size:
        return [0.0, 0.0, 0.0]
    # Groups of like chances share their mean, which keeps the count's mean and nearly its variance.
    starts = np.unique(np.floor(_GROUPS * means[order] / means.max()), return_index=True)[1]
    sizes = np.add.reduceat(units[order], starts)
    pooled = np.add.reduceat(chances[:, order] * units[order], starts, axis=1) / sizes
    counts = Counts(np.clip(pooled, 0, 1), sizes)
    ends = [counts.quantile(draws.weights, level) for level in ((1 - prob) / 2, (1 + prob) / 2)]
    return [float(means @ units), *ends]
