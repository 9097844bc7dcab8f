"""The logs of a quantile and of the mean life at many points, and their derivatives."""

from collections.abc import Callable
from functools import partial

import numpy as np
from pytensor.scalar import log
from scipy import special

from lifezoo._engine.derivatives import Jet, compose
from lifezoo._engine.formula import Formula
from lifezoo.common.arrays import Floats, blocks
from lifezoo.inference.lives.life import Life
from lifezoo.inference.lives.mode_grid import mode_grid
from lifezoo.models import moments
from lifezoo.models.family import Family

_LOG = Formula.trace(log, 1)


def log_life(log_H: float, life: Life, u: Floats) -> Floats:
    """The log of the time at which the log cumulative hazard reaches `log_H`."""
    if life.functions.closed_log_t is not None:
        return life.functions.log_t(log_H, *life.reals(u))
    family = life.family if life.has_formula else life.of_reals

    def solved(u: Floats) -> Floats:
        log_t = partial(life.functions.checked_log_t, log_H)
        return _by_shape(lambda reals: log_t(*reals), family, life.columns(u))

    if grid := mode_grid(life, u):
        return _completed(grid.log_t(list(family.modes), log_H), solved, u)
    return solved(u)


def log_mean(life: Life, u: Floats) -> Floats:
    """The log of the mean life."""

    def of_columns(family: Family, columns: list[Floats]) -> Floats:
        declared = life.family if family is life.family.of_reals else family
        return _by_shape(lambda reals: moments.log_moment(family, reals, 1), declared, columns)

    integrated = partial(life.log_mean_of, of_columns)
    if grid := mode_grid(life, u):
        return _completed(grid.log_mean(list(life.family.modes)), integrated, u)
    return integrated(u)


def _completed(found: Floats, slowly: Callable[[Floats], Floats], u: Floats) -> Floats:
    """The values that were `found`, with each NaN worked out `slowly`."""
    if (left := np.isnan(found)).any():
        found[left] = slowly(u[left])
    return found


def log_remaining(age: float, log_H: float, life: Life, u: Floats) -> Floats:
    """The log of the further time in which a unit of this age gathers that cumulative hazard."""
    return life.functions.log_further(age, log_H, *life.columns(u))


def log_mean_remaining(age: float, life: Life, u: Floats) -> Floats:
    """The log of the mean further life at an age."""
    if age == 0:
        return log_mean(life, u)
    family = life.of_reals
    found = [
        moments.log_mean_after(family, life.columns(u[rows]), age) for rows in blocks(len(u), 1024)
    ]
    return np.concatenate([np.empty(0), *found])


def _by_shape(
    log_time: Callable[[list[Floats]], Floats], family: Family, columns: list[Floats]
) -> Floats:
    """A costly log time, found once for all the points that differ only in their time scale."""
    reals, shift = np.array(columns), np.zeros(len(columns[0]))
    powers = np.array([[p.time_power] for p in family.parameters.values()], dtype=float)
    which = np.arange(len(shift))
    if np.count_nonzero(powers) == 1 and family.unit_free:
        shift = reals[powers[:, 0] != 0][0] / powers.sum()
        reals, which = np.unique(np.where(powers, 0.0, reals), axis=1, return_inverse=True)
    found = [log_time(list(reals[:, rows])) for rows in blocks(reals.shape[1], 1024)]
    return np.asarray(np.concatenate([np.empty(0), *found])[which] + shift)


def log_life_jet(log_H: float | Floats, life: Life, u: Floats) -> Jet:
    """`log_life` with two derivatives."""
    root = life.functions.log_t(log_H, *life.columns(u))
    return life.jet(life.functions.polished_log_t, u, root, log_H)


def log_mean_jet(life: Life, u: Floats) -> Jet:
    """`log_mean` with two derivatives, which are taken under the integral sign."""
    if life.functions.closed_mean is not None:
        return compose(_LOG, life.jet(life.functions.closed_mean, u))
    log_H, log_weights = moments.hazard_rule(np.arange(-4, 12, 1 / 16))
    nodes = log_life_jet(np.tile(log_H, len(u)), life, np.repeat(u, len(log_H), axis=0))
    log_t, slope, bend = (part.reshape(len(u), len(log_H), *part.shape[1:]) for part in nodes)
    # Far in a tail the derivatives overflow where the weight is nothing.
    usable = np.isfinite(log_t) & np.isfinite(bend).all(axis=(2, 3))
    slope = np.where(usable[..., None], slope, 0.0)
    bend = np.where(usable[..., None, None], bend, 0.0)
    with np.errstate(all="ignore"):
        shares = special.softmax(np.where(usable, log_t + log_weights, -np.inf), axis=1)
        gradient = np.einsum("pn,pni->pi", shares, slope)
        apart = slope - gradient[:, None]
        hessian = np.einsum("pn,pnij->pij", shares, bend)
        hessian += np.einsum("pni,pnj->pij", shares[..., None] * apart, apart)
    return [log_mean(life, u), gradient, hessian]
