"""The search for the highest point of a likelihood or a posterior, from its own starts."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from itertools import product
from typing import Any, Protocol, Self
from weakref import WeakKeyDictionary

import numpy as np

from lifezoo.data.arrays import Flags, Floats
from lifezoo.data.errors import NoEstimateError
from lifezoo.data.wording import joined
from lifezoo.inference.likelihood import Centre, Likelihood, Sample
from lifezoo.inference.newton import Summit, Summits, climb, noise
from lifezoo.inference.space import Space
from lifezoo.models.roots import solve_increasing

_FAR = 6.0
"""A log this far from its neutral value, and still not at a peak, is running to a limit."""


class Surface(Protocol):
    """A log-likelihood or a log posterior."""

    space: Space
    sample: Sample

    def __call__(self, u: Floats, order: int = 0) -> list[Floats]: ...

    def thinned(self, most: int) -> Self: ...


@cache
def _shapes(powers: tuple[float, ...]) -> Floats:
    """Stretching sets the first dimensional parameter, which so needs no grid of its own."""
    gridded = len(powers) - any(powers)
    offsets = [0.0, -1.5, 1.5, -4.0, 4.0] if gridded <= 2 else [0.0, -2.5, 2.5]
    if gridded <= 4:
        grid = np.array(list(product(offsets, repeat=gridded)))
    else:
        grid = np.random.default_rng(0).normal(0.0, 1.5, (80, gridded))
    return np.insert(grid, np.flatnonzero(powers)[0], 0.0, axis=1) if any(powers) else grid


def starting_points(space: Space, centre: Centre) -> tuple[Floats, Flags]:
    """A grid of shapes, each stretched in time so that it passes through the data; then the grid.

    The flags say which of these are needed. The centres of several samples give a set for each.
    """
    powers = space.time_powers
    stretch = powers if powers.any() else np.eye(len(space))[0]
    grid, log_middle = _shapes(tuple(powers.tolist())), np.asarray(centre.log_middle)[..., None]
    grid = grid + powers * log_middle[..., None]

    log_H = space.functions.log_H

    def along(amount: Floats, sign: Any, log_t: Floats, *columns: Floats) -> Floats:
        reals, shift = list(space.arguments), sign * amount
        for position, column, rate in zip(space.positions, columns, stretch.tolist(), strict=True):
            reals[position] = column + shift * rate if rate else column
        return np.asarray(log_H(log_t, *reals))

    held = log_middle, *(grid[..., i] for i in range(len(space)))
    before, after = along(np.reshape([-0.1, 0.1], (2,) + (1,) * log_middle.ndim), 1.0, *held)
    sign = np.where(after >= before, 1.0, -1.0)
    target = np.log(-np.log1p(-np.asarray(centre.failed_share)[..., None] / 2))
    amount = sign * solve_increasing(along, target, sign, *held, tolerance=1e-4)
    fitted = np.abs(amount) < 600
    stretched = grid + np.where(fitted, amount, 0.0)[..., None] * stretch
    plain = ~(powers.any() & fitted.all(axis=-1, keepdims=True)) | (np.arange(len(sign.T)) == 0)
    # Points that differ only along the stretch end in one place.
    distinct = fitted & (powers.any() | (grid[..., 0] == grid[..., :1, 0]))
    return np.concatenate([stretched, grid], axis=-2), np.concatenate([distinct, plain], axis=-1)


def search(surface: Surface, lower: Floats, upper: Floats) -> list[Summit]:
    """The distinct places where climbs from many starts end, the best first."""
    thin = surface.thinned(100)
    starts, needed = starting_points(surface.space, surface.sample.centre)
    summits = ranked(climb(thin, starts[needed], lower, upper))
    if thin is not surface and summits:
        margin = 2 + 1e-3 * surface.sample.units
        close = [summit.u for summit in summits[:3] if summit.value > summits[0].value - margin]
        summits = ranked(climb(surface, np.array(close), lower, upper, iterations=60))
    if not summits:
        raise NoEstimateError(
            f"{surface.space.family.name} gives these data a likelihood of zero at every starting "
            "value. Check any fixed values and the priors' bounds against the data's unit."
        )
    return summits


def further(
    surface: Surface, lower: Floats, upper: Floats, starts: Floats, best: Summit
) -> list[Summit]:
    """Any other peaks above these starts that are not far below the best."""
    if len(starts) == 0:
        return []
    thin = surface.thinned(100)
    floor = thin(best.u[None])[0][0] - 40
    found = climb(thin, starts, lower, upper, 60, race=False)
    new = [s.u for s in found if s.value > floor and np.abs(s.u - best.u).max() > 0.1]
    peaks = list(climb(surface, np.array(new), lower, upper, 60, race=False)) if new else []
    return [summit for summit in peaks if summit.is_peak]


def height(summit: Summit | Summits) -> Any:
    """A climb that stopped beside a peak must not outrank it by a rounding error."""
    return summit.value + noise(np.where(summit.is_peak, summit.value, 0.0)) * summit.is_peak


def ranked(summits: Iterable[Summit]) -> list[Summit]:
    """The distinct summits, the best first."""

    def are_apart(one: Summit, other: Summit) -> bool:
        """Twin peaks are equally high, as are the points of a level ridge."""
        gap = one.u - other.u
        return bool(one.is_peak and other.is_peak and -gap @ one.hessian @ gap > 4)

    distinct: list[Summit] = []
    for summit in sorted(summits, key=height, reverse=True):
        if np.isfinite(summit.value) and not any(
            abs(summit.value - other.value) < 1e-6 and not are_apart(summit, other)
            for other in distinct
        ):
            distinct.append(summit)
    return distinct


def far_sides(u: Floats, space: Space, centre: Centre) -> Floats:
    """For each coordinate: 1 if it is far above its neutral value, −1 if far below, and else 0."""
    distance = u - space.time_powers * np.expand_dims(centre.log_middle, -1)
    return np.asarray(np.sign(distance) * (np.abs(distance) > _FAR))


def escapes(summit: Summit, space: Space, sample: Sample) -> dict[int, bool]:
    """The coordinates that ran towards a limit, and for each whether it ran upward."""
    runs = far_sides(summit.u, space, sample.centre)
    return {int(i): bool(runs[i] > 0) for i in np.flatnonzero(runs)}


def headings(summit: Summit, space: Space, sample: Sample) -> str:
    """Those runs in words: "alpha → infinity and lam → 0"."""
    runs = escapes(summit, space, sample)
    return joined(space.heading(index, upward) for index, upward in runs.items())


def undecided(summit: Summit, space: Space, sample: Sample) -> list[str]:
    """The parameters that a climb which found no peak left open."""
    indices = list(escapes(summit, space, sample))
    if not indices and np.isfinite(summit.hessian).all():
        curvatures, axes = np.linalg.eigh(-summit.hessian)
        flat = np.abs(axes[:, curvatures <= max(curvatures[0], 1e-6)]).max(axis=1)
        indices = list(np.flatnonzero(flat > 0.3))
    return [name for i, name in enumerate(space.free) if i in indices or not indices]


def _bends_by_rounding(surface: Surface, peak: Summit) -> bool:
    """Whether a peak's curvature changes by a tenth when only the point's last digits do."""
    nudges = 1e-12 * np.random.default_rng(0).normal(size=(8, len(peak.u)))
    hessians = surface(peak.u + nudges, 2)[2]
    curvatures, axes = np.linalg.eigh(-peak.hessian)
    with np.errstate(all="ignore"):
        whitened = axes / np.sqrt(curvatures)
        return not np.abs(whitened.T @ (hessians - peak.hessian) @ whitened).max() < 0.1


_SUMMITS: WeakKeyDictionary[Likelihood, list[Summit]] = WeakKeyDictionary()
"""A fit may ask for them as a start, for a prior and for a warning."""


def likelihood_summits(likelihood: Likelihood, climbed: Summits | None = None) -> list[Summit]:
    """`search` over all that a double can hold. A point held by that limit is no peak.

    `climbed` is where its climbs end, if they have been made already.
    """
    if likelihood in _SUMMITS:
        return _SUMMITS[likelihood]
    limit = likelihood.space.limit
    summits = ranked(climbed or []) or search(likelihood, -limit, limit)

    def is_false(peak: Summit) -> bool:
        """Far along a ridge, rounding makes ripples. Other climbs then end as high elsewhere."""
        level = [s for s in summits if abs(s.value - peak.value) < 2e-5 and not s.is_peak]
        runs = escapes(peak, likelihood.space, likelihood.sample)
        ripple = any(np.abs(other.u - peak.u)[list(runs)].max(initial=0) > 1 for other in level)
        at_limit = bool((np.abs(peak.u) >= limit).any())
        return ripple or at_limit or (bool(runs) and _bends_by_rounding(likelihood, peak))

    found = [replace(s, is_peak=False) if s.is_peak and is_false(s) else s for s in summits]
    return _SUMMITS.setdefault(likelihood, found)
