"""The failures that fall to one of several competing modes."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from lifezoo.common.arrays import Flags, Floats, as_floats, blocks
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

    A few even steps of age serve over most horizons.
    """
    own, others = family.modes[mode], without(family, frozenset([mode]))
    start, end, *reals = np.broadcast_arrays(start, end, *reals)
    shape, (start, end, *reals) = start.shape, (x.reshape(-1, 1) for x in (start, end, *reals))
    alone, rest = own.of_reals.functions, others.of_reals.functions
    chance, left = np.empty(len(start)), np.arange(len(start))
    for steps in (4, 16):
        chosen = [each[left] for each in (start, end, *reals)]
        chance[left], is_settled = _by_steps(alone, rest, chosen, steps, tolerance)
        left = left[~is_settled]
    if left.size:
        chosen = [each[left] for each in (start, end, *reals)]
        chance[left] = _by_quantiles(alone, rest, chosen, tolerance)
    return np.asarray(np.minimum(chance, 1.0).reshape(shape))


@np.errstate(all="ignore")
def _by_steps(
    alone: Functions, rest: Functions, columns: list[Floats], steps: int, tolerance: float
) -> tuple[Floats, Flags]:
    """A mode's chance from even steps of age, and whether half as many give much the same."""
    start, end, *reals = columns
    log_t = np.log(start + (end - start) * np.linspace(0, 1, steps + 1))
    log_H = np.array([each.quick_log_H(log_t, *reals) for each in (alone, rest)])
    H = np.where(log_t > -np.inf, np.exp(log_H), 0.0)
    fine, coarse = _in_steps(*H), _in_steps(*H[..., ::2])
    # Where nearly all fail within one step, both rules miss which mode came first.
    is_resolved = np.diff(H.sum(axis=0)).max(axis=1) < 1
    return fine + (fine - coarse) / 3, is_resolved & (np.abs(fine - coarse) < tolerance / 5 * fine)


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

    `raw` holds the reals of many points. Those of like tails share a set of times, and where the
    chances do not settle on it, a finer one.
    """
    reals, whole = np.frombuffer(raw).reshape(shape[0], -1), family.of_reals.functions
    found, left = np.zeros((len(family.modes), reals.shape[1])), np.arange(reals.shape[1])
    if len(left) > _FEW:
        far = whole.log_t(np.log(10.0), *np.median(reals, axis=1))
        left = np.broadcast_to(whole.log_H(far, *reals), len(left)).argsort()
    for steps in (64, 128, 256):
        if len(left) > _FEW:
            is_settled = np.empty(len(left), bool)
            for some in blocks(len(left), 2**14 // steps):
                own = reals[:, left[some]]
                found[:, left[some]], is_settled[some] = _on_shared_times(family, age, own, steps)
            left = left[~is_settled]
    for row, mode in zip(found, family.modes if left.size else (), strict=False):
        row[left] = chance_by_mode(family, mode, 0.0, age, list(reals[:, left]), 1e-6)
    return dict(zip(family.modes, found.reshape(-1, *shape[1:]), strict=True))


def _on_shared_times(family: Family, age: float, reals: Floats, steps: int) -> tuple[Floats, Flags]:
    """`_chances` at a typical point's quantiles, and whether they have settled and add up."""
    whole, typical = family.of_reals.functions, np.median(reals, axis=1)
    s = np.linspace(-_REACH, _REACH, steps + 1)[: -(steps // 20)]
    x, failed = special.expit(np.pi * np.sinh(s)), -np.expm1(whole.logsf(age, *typical))
    log_t = whole.log_t(np.log(-np.log1p(-x * failed)), *typical)
    weights = (s[1] - s[0]) * np.pi * np.cosh(s) * x * (1 - x) * failed
    own = [mode.of_reals.functions for mode in family.modes.values()]
    inputs = log_t, *reals[..., None]
    left = -sum(np.exp(each.log_H(*inputs)) for each in own) - whole.log_density(log_t, *typical)
    terms = weights * np.exp([each.log_intensity(*inputs) + left for each in own])
    found, coarse = terms.sum(axis=-1), 2 * terms[..., ::2].sum(axis=-1)
    adds_up = np.abs(found.sum(axis=0) / np.expm1(whole.logsf(age, *reals)) + 1) < 1e-6
    return found, adds_up & (np.abs(coarse / found - 1) < 1e-4).all(axis=0)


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
