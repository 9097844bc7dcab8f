"""The parametric bootstrap: samples from a fitted model, observed as the data were, refitted."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import cast

import numpy as np
import pandas as pd
from scipy import special

from lifezoo._engine.newton import climb
from lifezoo.common.arrays import Floats, Indices
from lifezoo.common.errors import LifezooError, collected_warnings
from lifezoo.common.progress import track
from lifezoo.data.lifetimes import Lifetimes, ran_on, revised, units_of, with_history
from lifezoo.data.schemes.base import Scheme
from lifezoo.data.schemes.life_tests import ProgressiveTypeII
from lifezoo.inference.decisions.mode_share import chance_by_mode
from lifezoo.inference.densities.built_up.regularity import irregularity
from lifezoo.inference.densities.likelihood import Likelihood, Sample
from lifezoo.inference.densities.maximum import maxima, refuse_no_failures, refuse_weights
from lifezoo.inference.densities.regression.covariates import Covariates
from lifezoo.inference.densities.regression.space import RegressionSpace
from lifezoo.inference.densities.space import Space
from lifezoo.inference.goodness.replicated_data import Design
from lifezoo.inference.lives.life import Life
from lifezoo.inference.lives.regression import life_of
from lifezoo.models.distribution import Distribution

type Refit = Callable[[Likelihood, Floats], Floats]
"""From a sample's likelihood and a point to start at, the estimate as a point u."""


def climbed(likelihood: Likelihood, start: Floats) -> Floats:
    """The likelihood's highest point that a climb from the start reaches."""
    refuse_no_failures(likelihood.sample)
    limit = likelihood.space.limit
    (summit,) = climb(likelihood, start[None], -limit, limit, 100)
    if not np.isfinite(summit.value) or irregularity(likelihood.space, likelihood.sample, summit):
        return maxima(likelihood)[0].u
    return summit.u


def refits(
    likelihood: Likelihood, u: Floats, count: int, seed: int, refit: Refit = climbed
) -> Iterator[tuple[Likelihood, Floats]]:
    """Of so many samples at the point u, those that have an estimate, each with that estimate."""
    refuse_weights(likelihood.sample, "parametric bootstrap")
    simulate, generator = _simulator(likelihood, u), np.random.default_rng([seed, 3])
    for _ in track(range(count), "Resampling"):
        data, origins = simulate(generator)
        try:
            with collected_warnings():
                again = _likelihood_of(likelihood, data, origins, u, generator)
                estimate = refit(again, u)
        except LifezooError:
            continue
        yield again, estimate


def scheme_of(data: Lifetimes) -> Scheme | None:
    """The life test behind the data, if it is known or they show a type II or progressive one."""
    used, running = data.count > 0, ~data.event & (data.count > 0)
    if data.scheme or data.entry.any() or data.is_limited or not running.any() or ran_on(data):
        return cast(Scheme | None, data.scheme)
    if (data.lower < data.upper)[data.event & used].any():
        return None
    failures = np.sort(np.repeat(data.upper[data.event], data.count[data.event]))
    places = np.searchsorted(failures, data.lower[running], "right") - 1
    removed = np.bincount(places, data.count[running], len(failures)).astype(int)
    return ProgressiveTypeII(data.n, removed.tolist())


def _simulator(
    likelihood: Likelihood, u: Floats
) -> Callable[[np.random.Generator], tuple[Lifetimes, Indices]]:
    """What makes one sample, with the row of the data whose covariates each of its rows has."""
    life, data = life_of(likelihood.space), likelihood.sample.data
    if life.is_one_life and not data.repair and (scheme := scheme_of(data)):
        family, values = life.member(u)
        lives = Distribution(family, **values)
        return lambda generator: (new := scheme.simulate(lives, generator), np.zeros(len(new), int))
    return partial(Design(data).with_origins, life, u, copies=1)


def _likelihood_of(
    likelihood: Likelihood,
    new: Lifetimes,
    origins: Indices,
    u: Floats,
    generator: np.random.Generator,
) -> Likelihood:
    """A simulated sample's likelihood, with its modes drawn, in the coordinates of the fit."""
    life, data = life_of(likelihood.space), likelihood.sample.data
    if life.family.modes and data.modes:
        life.of_data.require_formula("a bootstrap of modes")
        masked = data.count[data.event & pd.isna(data.mode)].sum() / data.failures
        new, rows = with_modes(new, life.of_rows(origins), u, generator, masked)
        origins = origins[rows]
    if (space := life.regression) is None:
        is_shared = not likelihood.space.log_walls  # a wall is at each sample's own first failure
        plain = likelihood.space if is_shared else Space(life.family, likelihood.space.fixed)
        return Likelihood(plain, Sample(new))
    new.covariates = data.covariates.iloc[origins]
    new = with_history(new, data.history.take(origins)) if data.history else new
    covariates = Covariates(new, space.request, space.covariates.levels)
    bases = {target: predictor.basis for target, predictor in space.predictors.items()}
    space = RegressionSpace(
        covariates, space.baseline.family, space.fixed, space.with_priors, bases
    )
    return Likelihood(space, space.sample)


def with_modes(
    data: Lifetimes, life: Life, u: Floats, generator: np.random.Generator, masked: float = 0.0
) -> tuple[Lifetimes, Indices]:
    """The data with each failure's mode drawn, and the row that each of the new rows comes from.

    A mode's chance is that at the failure's time, or within its interval. A share stays `masked`.
    """
    family, (failed,) = life.family, data.event.nonzero()
    lower, upper = data.lower[failed], data.upper[failed]
    is_exact, odds = lower == upper, np.empty((len(failed), len(family.modes)))
    at_times, within = (life.of_rows(failed[rows]).reals(u) for rows in (is_exact, ~is_exact))
    for column, (label, mode) in zip(odds.T, family.modes.items(), strict=True):
        column[is_exact] = mode.of_reals.functions.log_intensity(np.log(upper[is_exact]), *at_times)
        if not is_exact.all():
            chances = chance_by_mode(
                family, label, lower[~is_exact], upper[~is_exact], within, 1e-6
            )
            column[~is_exact] = np.log(np.maximum(chances, 1e-300))
    shares = special.softmax(odds, axis=1)
    if masked:
        shares = np.column_stack([shares * (1 - masked), np.full(len(failed), masked)])
    counts = generator.multinomial(data.count[failed], shares)
    (places, modes), (running,) = counts.nonzero(), (~data.event).nonzero()
    rows = np.r_[failed[places], running]
    new = units_of(data, rows, np.r_[counts[places, modes], data.count[running]])
    labels = np.array([*family.modes, None], object)[np.r_[modes, np.full(len(running), -1)]]
    return revised(new, new.lower, new.upper, mode=labels), rows
