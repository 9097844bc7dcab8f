"""One-sided bounds that keep their level when a test is stopped after few failures.

A posterior under weak priors describes a test that was stopped at its last failure. One that ran on
might have been about to see the next, which a cautious bound must allow for. For a Weibull of known
shape, that is the χ² bound on 2r + 2 degrees of freedom in place of 2r.

Where a regression's data bound a life or a coefficient on one side only, the posterior's limit on
that side moves with the prior's width. One more failure among the survivors that bound it cuts off
the endless tail, and for two groups gives the exact conditional limit of a ratio of rates.
"""

from collections.abc import Callable
from typing import cast

import numpy as np
from scipy import special

from lifezoo._engine.roots import solve_increasing
from lifezoo.common.arrays import Floats, Indices
from lifezoo.data.lifetimes import Lifetimes, ran_on, rows_of
from lifezoo.inference.decisions.quantities import Quantity
from lifezoo.inference.densities.regression.separation import Separation
from lifezoo.inference.densities.space import Space
from lifezoo.inference.lives.life import Life
from lifezoo.inference.lives.regression import RegressionLife, regression_of
from lifezoo.inference.prediction.forecast import pooled_units

FEW = 5
_MOST_AGES, _MOST_ROWS = 200, 32

type Awaited = Callable[[Life, Floats], Floats]
"""Under a life and at each u: the failures expected of the units of which one more might fail."""

type Weighted = list[tuple[Life, Floats, Floats]]
"""Each model's life, with draws and their weights."""


def has_known_shape(space: Space) -> bool:
    """Whether the only free parameter is a time scale."""
    return len(space) == 1 and space.stretches and not space.family.recipe


def expected_failures(data: Lifetimes, life: Life, u: Floats) -> Floats:
    """The cumulative hazard of all the units over the ages at which they were seen, at each u."""

    def total(times: Floats) -> Floats:
        ages, which = np.unique(times, return_inverse=True)
        units = np.bincount(which, data.count)
        if len(u) > 1 and len(ages) > _MOST_AGES:
            bins = np.arange(len(ages)) * _MOST_AGES // len(ages)
            pooled = np.bincount(bins, units)
            ages, units = np.bincount(bins, units * ages) / np.maximum(pooled, 1), pooled
        return np.asarray(-life.functions.logsf(ages, *life.reals(u[:, None])) @ units)

    return total(data.lower) - total(data.entry)


def expected_of_rows(rows: Indices, life: Life, u: Floats) -> Floats:
    """The same for some of the rows that a regression has seen, each at its own covariates."""
    return _of_rows(rows, life, u)(u)


def _of_rows(rows: Indices, life: Life, u: Floats) -> Callable[[Floats], Floats]:
    """`expected_of_rows` as a function of any points, with the rows pooled by their risks at u."""
    seen = rows_of(regression_of(life.space).covariates.seen, rows)
    each, probes = cast(RegressionLife, life).of_frame(seen.covariates), u[:: 1 + len(u) // 16]

    def hazards(life: Life, u: Floats, ages: Floats) -> Floats:
        return life.hazards(u[:, None], ages)

    units = np.arange(len(seen)), seen.lower, seen.count.astype(float)
    chosen, ages, _, standing_for = pooled_units(each, probes, *units, hazards, _MOST_ROWS)
    each, entries = each.of_rows(cast(Indices, chosen)), seen.entry[chosen]
    return lambda u: (hazards(each, u, ages) - hazards(each, u, entries)) @ standing_for


@np.errstate(all="ignore")
def one_more_among(rows: Indices, life: Life, u: Floats) -> tuple[Floats, Floats]:
    """Draws and their weights, after one more failure among the survivors in these rows.

    Few of a posterior's draws lie near the survivors' limit, so weights alone would be noisy. Each
    is instead moved the way that the life runs off, until the chance of no failure is uniform.
    """
    space, expected = regression_of(life.space), _of_rows(rows, life, u)
    weights = np.nan_to_num(expected(u), posinf=0.0)
    if (way := cast(Separation, space.separation).way_of(rows)) is None:
        return u, weights
    step, riskiest = np.zeros(len(space)), u[[weights.argmax()]]
    step[space.axes[cast(str, space.first_effect)]] = way
    step *= 1 if expected(riskiest + step) > expected(riskiest - step) else -1

    def log_expected(x: Floats, draws: Floats) -> Floats:
        return np.log(expected(u[draws.astype(int)] + x[:, None] * step))

    chances = (np.random.default_rng(0).permutation(len(u)) + 0.5) / len(u)
    x = solve_increasing(log_expected, np.log(-np.log(chances)), np.arange(len(u)), tolerance=1e-4)
    return u + np.nan_to_num(x, posinf=0, neginf=0)[:, None] * step, np.full(len(u), weights.mean())


@np.errstate(all="ignore")
def weights_for_one_more(awaited: Awaited, life: Life, u: Floats) -> Floats:
    """What turns a posterior's draws into those after one more failure."""
    return np.nan_to_num(awaited(life, u), posinf=0.0)


def poisson_bound(quantity: Quantity, data: Lifetimes, prob: float) -> float:
    """A quantity at the scale where so few failures have the chance 1 − prob, for a known shape."""
    expected = special.gammaincinv(data.failures + ran_on(data), prob)
    space = quantity.life.space
    start = space.time_powers * np.log(data.time.max())

    def log_expected(x: Floats) -> Floats:
        rows = start - np.sign(space.time_powers) * x[:, None]
        return np.log([expected_failures(data, quantity.life, u[None])[0] for u in rows])

    with np.errstate(all="ignore"):
        (x,) = solve_increasing(log_expected, [np.log(expected)])
    return quantity.at(start - np.sign(space.time_powers) * x)


def quantiles_of(
    curve: Callable[[Life, Floats], Floats], weighted: Weighted, below: list[float]
) -> Floats:
    """The quantiles of a function of a life and its draws."""
    values = np.concatenate([curve(life, u) for life, u, _ in weighted])
    weights = np.concatenate([weights for *_, weights in weighted])
    return np.quantile(values, below, axis=0, weights=weights, method="inverted_cdf")
