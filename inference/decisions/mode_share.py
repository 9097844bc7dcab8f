"""The failures that fall to one of several competing modes."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from lifezoo.common.arrays import Floats, as_floats, blocks
from lifezoo.common.errors import LifezooError, unknown
from lifezoo.common.wording import label
from lifezoo.inference.decisions.quantities import Quantities, Quantity
from lifezoo.inference.lives.life import Life
from lifezoo.models.built_up import without
from lifezoo.models.family import Family
from lifezoo.models.functions import Functions
from lifezoo.models.parameters import DOMAINS

_REACH, _FINEST = 3.2, 1 / 256
_FEW = 100


def chance_by_mode(
    family: Family, mode: str, start: Any, end: Any, reals: list[Any], tolerance: float
) -> Floats:
    """The chance that a unit running at the age `start` fails by this mode before the age `end`.

    Four even steps of age serve wherever two give much the same, as over most horizons.
    """
    own, others = family.modes[mode], without(family, frozenset([mode]))
    start, end, *reals = np.broadcast_arrays(start, end, *reals)
    shape, (start, end, *reals) = start.shape, (x.reshape(-1, 1) for x in (start, end, *reals))
    alone, rest = own.of_reals.functions, others.of_reals.functions
    with np.errstate(all="ignore"):
        log_t = np.log(start + (end - start) * np.linspace(0, 1, 5))
        log_H = np.array([each.quick_log_H(log_t, *reals) for each in (alone, rest)])
        H = np.where(log_t > -np.inf, np.exp(log_H), 0.0)
        fine, coarse = _in_steps(*H), _in_steps(*H[..., ::2])
        chance, is_settled = (
            fine + (fine - coarse) / 3,
            np.abs(fine - coarse) < tolerance / 5 * fine,
        )
        # Where nearly all fail within one step, both rules miss which mode came first.
        is_settled &= np.diff(H.sum(axis=0)).max(axis=1) < 1
    if (left := ~is_settled).any():
        chosen = [each[left] for each in (start, end, *reals)]
        chance[left] = _by_quantiles(alone, rest, chosen, tolerance)
    return np.asarray(np.minimum(chance, 1.0).reshape(shape))


def _in_steps(own: Floats, others: Floats) -> Floats:
    """From H at a row of ages: each step's failures, shared out as the modes' H grow in it."""
    total = own + others
    failing = np.exp(total[:, :1] - total[:, :-1]) * special.exprel(-np.diff(total))
    return np.asarray((failing * np.diff(own)).sum(axis=1))


def _by_quantiles(
    alone: Functions, rest: Functions, columns: list[Floats], tolerance: float
) -> Floats:
    """A mode's chance if it acted alone, times the mean chance of outlasting the `rest`.

    That mean is over the mode's own quantiles, by the tanh-sinh rule. The `columns` are the ages of
    start and end, and then the reals.
    """
    (start, end, *reals), lasts = columns, rest.logsf
    with np.errstate(all="ignore"):
        before = -alone.logsf(start, *reals)
        chance = np.nan_to_num(-np.expm1(alone.logsf(end, *reals) + before), nan=1.0)
        lasted = lasts(start, *reals)

    @np.errstate(all="ignore")
    def total(s: Floats, rows: Any) -> Floats:
        x, values = special.expit(np.pi * np.sinh(s)), [each[rows] for each in reals]
        H = before[rows] - np.log1p(-x * chance[rows])
        times = np.clip(np.exp(alone.log_t(np.log(H), *values)), start[rows], end[rows])
        outlasts = np.nan_to_num(np.exp(lasts(times, *values) - lasted[rows]), nan=0.0)
        return np.asarray(outlasts @ (np.pi * np.cosh(s) * x * (1 - x)))

    step, rows = 0.4, np.arange(len(start))
    mean = step * total(np.arange(-_REACH, _REACH + step / 2, step), rows)
    while rows.size and step > _FINEST:
        between, coarse = np.arange(-_REACH + step / 2, _REACH, step), mean[rows]
        parts = [total(between, rows[some]) for some in blocks(len(rows), 2**16 // len(between))]
        mean[rows] = (coarse + step * np.concatenate(parts)) / 2
        rows, step = rows[np.abs(mean[rows] - coarse) > tolerance * coarse], step / 2
    return np.asarray(chance[:, 0] * mean)


@lru_cache(maxsize=12)
@np.errstate(all="ignore")
def _chances(family: Family, age: float, raw: bytes, shape: tuple[int, ...]) -> dict[str, Floats]:
    """Each mode's chance of ending a new unit's life by an age. Every mode's share needs them all.

    `raw` holds the reals of many points. One set of times serves them all, at a typical point's
    quantiles, except where the chances do not settle or do not add up.
    """
    reals, whole = np.frombuffer(raw).reshape(shape[0], -1), family.of_reals.functions
    found, is_rough = np.zeros((len(family.modes), reals.shape[1])), np.ones(reals.shape[1], bool)
    if reals.shape[1] > _FEW:
        typical, s = np.median(reals, axis=1), np.linspace(-_REACH, _REACH, 65)
        x, failed = special.expit(np.pi * np.sinh(s[:-3])), -np.expm1(whole.logsf(age, *typical))
        log_t = whole.log_t(np.log(-np.log1p(-x * failed)), *typical)
        weights = (s[1] - s[0]) * np.pi * np.cosh(s[:-3]) * x * (1 - x) * failed
        own = [mode.of_reals.functions for mode in family.modes.values()]
        for rows in blocks(reals.shape[1], 256):
            inputs = log_t, *reals[:, rows, None]
            left = -sum(np.exp(each.log_H(*inputs)) for each in own)
            left = left - whole.log_density(log_t, *typical)
            terms = weights * np.exp([each.log_intensity(*inputs) + left for each in own])
            found[:, rows], coarse = terms.sum(axis=-1), 2 * terms[..., ::2].sum(axis=-1)
            is_rough[rows] = ~(np.abs(coarse / found[:, rows] - 1) < 1e-4).all(axis=0)
        is_rough |= ~(np.abs(found.sum(axis=0) / np.expm1(whole.logsf(age, *reals)) + 1) < 1e-6)
    for row, mode in zip(found, family.modes if is_rough.any() else (), strict=False):
        row[is_rough] = chance_by_mode(family, mode, 0.0, age, list(reals[:, is_rough]), 1e-6)
    return dict(zip(family.modes, found.reshape(-1, *shape[1:]), strict=True))


def mode_share(mode: object, age: ArrayLike = np.inf) -> Quantity | Quantities:
    """One mode's share of all the failures that happen by an age.

    Under competing risks, the mode's cumulative incidence is this share times 1 − reliability(age).
    Its posterior mean is `fit.mode(mode).forecast(age, ages=[0], counts=[1]).estimate()`.

    Parameters
    ----------
    mode : str
        Its label in `lifezoo.competing`.
    age : array_like
        By default, the share of all the failures that will ever happen.

    Returns
    -------
    quantity
        For `Fit.estimate`, `Fit.interval` and `Fit.summary`.

    Raises
    ------
    LifezooError
        Unless the age is positive.

    Examples
    --------
    >>> import lifezoo as lz
    >>> data = lz.Lifetimes([10, 20, 30, 40], mode=["seal", "wear", "wear", "seal"])
    >>> pump = lz.competing({"seal": "exponential", "wear": "exponential"})
    >>> round(lz.fit(data, pump, method="mle").estimate(lz.mode_share("seal", 25)), 4)
    0.5
    """
    name, ages = label(mode), as_floats(age, "The age")
    if not (ages > 0).all():
        raise LifezooError(f"A mode's share is of the failures by a positive age, unlike {age!r}.")

    def at(time: float) -> Quantity:
        def log_odds(life: Life, u: Floats) -> Floats:
            life.require_formula("a mode's share")
            if name not in (modes := life.family.modes) or len(modes) < 2:
                several = unknown("mode", name, modes) if len(modes) > 1 else ""
                raise LifezooError(several or "This life does not have several modes to share.")
            reals = np.array(np.broadcast_arrays(*life.columns(u)))
            each = dict(_chances(life.family, time, reals.tobytes(), reals.shape))
            return np.asarray(np.log(each.pop(name)) - np.log(sum(each.values())))

        return Quantity(
            f"share of {name}" + f" by {time:g}" * (time < np.inf),
            log_odds,
            domain=DOMAINS["unit"],
            age=min(time, 1e300),
            is_hazard=True,
        )

    items = tuple(map(at, ages.ravel().tolist()))
    return items[0] if ages.ndim == 0 else Quantities(items, ages.shape)
