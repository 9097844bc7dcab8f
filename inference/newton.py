"""Newton's method from many starts at once.

SciPy's optimisers take one start at a time, and their stopping rules cannot tell a peak from a
ridge that rises ever more slowly. This one follows such a ridge, and says which it found.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifezoo.data.arrays import Flags, Floats, Indices

type Objective = Callable[[Floats, int], list[Floats]]
"""Given points as rows and an order: the values, then the gradients, then the Hessians."""

# The steps to try where Newton's own disappoints: a multiple of it, and the farthest that it may
# go along each principal direction. A short reach keeps the full step across a narrow ridge.
_TRIALS = np.array(
    [
        *[(1, 4), (1, 1), (1, 0.3), (1, 0.1), (1, 0.02), (2, 8), (4, 16), (16, 32)],
        *[(0.5, 2), (0.1, 0.1), (1e-2, 1e-2), (1e-4, 1e-4)],
    ]
)


@dataclass(frozen=True)
class Summit:
    """Where one climb ended."""

    u: Floats
    value: float
    gradient: Floats
    hessian: Floats
    is_peak: bool
    """Whether it is a strict local maximum, given any bounds that it rests on."""
    settled: bool
    """Whether the climb stopped by itself."""


@dataclass(frozen=True)
class Summits:
    """The fields of `Summit`, each with leading axes over many climbs."""

    u: Floats
    value: Floats
    gradient: Floats
    hessian: Floats
    is_peak: Flags
    settled: Flags

    def __getitem__(self, rows: Any) -> "Summits":
        return Summits(*(part[rows] for part in vars(self).values()))

    def __iter__(self) -> Iterator[Summit]:
        for u, value, *slopes, is_peak, settled in zip(*vars(self).values(), strict=True):
            yield Summit(u, float(value), slopes[0], slopes[1], bool(is_peak), bool(settled))


def climb(
    objective: Objective,
    starts: Floats,
    lower: Floats,
    upper: Floats,
    iterations: int = 400,
    race: bool | Indices = True,
) -> Summits:
    """Climb from each start. In a `race`, give up the climbs that cannot catch the leader.

    For several races at once, `race` gives each start's number.
    """
    u, settled = ascend(objective, starts, lower, upper, iterations, race)
    with np.errstate(all="ignore"):
        value, gradient, hessian = objective(u, 2)
        peaks = _Quadratic(u, gradient, hessian, lower, upper).is_peak(value)
    return Summits(u, value, gradient, hessian, peaks, settled)


def ascend(
    objective: Objective,
    starts: Floats,
    lower: Floats,
    upper: Floats,
    iterations: int,
    race: bool | Indices = False,
    enough: float = -np.inf,
) -> tuple[Floats, Flags]:
    """Where each climb ends, and whether it stopped by itself.

    Each may have its own bounds. A step that gains less than `enough` is its last.
    """
    u = np.clip(starts, lower, upper)
    lower, upper = np.broadcast_to(lower, u.shape), np.broadcast_to(upper, u.shape)
    value = objective(u, 0)[0]
    active = np.isfinite(value)
    with np.errstate(all="ignore"):
        for iteration in range(iterations):
            rows = np.flatnonzero(active)
            if rows.size == 0:
                break
            before = value[rows]
            u[rows], value[rows], done = _advance(objective, u[rows], lower[rows], upper[rows])
            done |= value[rows] - before < enough
            if race is not False and iteration >= 8:
                reach = (value[rows] - before) * min(iterations - iteration, 100)
                done |= value[rows] + reach < _leaders(value, race, rows) - 1e-6
            active[rows[done]] = False
    return u, ~active


def _leaders(value: Floats, race: bool | Indices, rows: Indices) -> Any:
    if isinstance(race, bool):
        return value.max()
    leaders = np.full(race.max() + 1, -np.inf)
    np.maximum.at(leaders, race, value)
    return leaders[race[rows]]


def _advance(
    objective: Objective, u: Floats, lower: Floats, upper: Floats
) -> tuple[Floats, Floats, Flags]:
    """One step from each point: the new points, their values, and which have finished."""
    value, gradient, hessian = objective(u, 2)
    local = _Quadratic(u, gradient, hessian, lower, upper)
    moved = np.clip(u + local.steps(_TRIALS[:1])[:, 0], lower, upper)
    reached = objective(moved, 0)[0]
    # At a peak the last gain is lost in rounding, yet the step still doubles the digits.
    arrived = local.is_peak(value) & (local.gain < noise(value)) & np.isfinite(reached)
    ratio = (reached - value) / local.gain
    rows = np.flatnonzero(~arrived & ~((ratio > 0.6) & (ratio < 1.2)))
    if rows.size:
        trials = u[rows, None] + local.steps(_TRIALS)[rows]
        trials = np.clip(trials, lower[rows, None], upper[rows, None])
        values = objective(trials.reshape(-1, u.shape[1]), 0)[0].reshape(len(rows), -1)
        best = np.arange(len(rows)), values.argmax(axis=1)
        moved[rows], reached[rows] = trials[best], values[best]
    keep = arrived | (reached > value)
    done = arrived | ~(reached - value > noise(value) / 10)
    return np.where(keep[:, None], moved, u), np.where(keep, reached, value), done


def noise(value: Floats | float) -> Floats:
    """A change in a log density that is too small to matter, or to trust."""
    return np.asarray(1e-9 + 1e-13 * np.abs(value))


class _Quadratic:
    """The local quadratic model at each point, split into its principal directions."""

    def __init__(
        self, u: Floats, gradient: Floats, hessian: Floats, lower: Floats, upper: Floats
    ) -> None:
        self.usable = np.isfinite(gradient).all(axis=1) & np.isfinite(hessian).all(axis=(1, 2))
        pressed = ((u <= lower) & (gradient < 0)) | ((u >= upper) & (gradient > 0))
        held = pressed | (lower == upper) | ~self.usable[:, None]
        slope = np.where(held, 0.0, gradient)
        curvature = np.where(held[:, :, None] | held[:, None, :], np.eye(u.shape[1]), -hessian)
        # Scaled to a unit diagonal, as a tight sample's curvatures differ by many powers of ten.
        scale = 1 / np.sqrt(np.maximum(np.abs(np.diagonal(curvature, axis1=1, axis2=2)), 1e-12))
        self.bend, axes = np.linalg.eigh(curvature * scale[:, :, None] * scale[:, None, :])
        self.axes = axes * scale[:, :, None]
        rise = np.einsum("pi,pij->pj", slope, self.axes)
        # With the absolute curvature, the step leads uphill from a saddle too.
        self.lengths = rise / np.maximum(np.abs(self.bend), 1e-15)
        self.gain = (rise * self.lengths).sum(axis=1) / 2

    def steps(self, trials: Floats) -> Floats:
        """For each point, one step for each pair of a multiple and a reach."""
        most = trials[:, 1, None] / np.abs(self.axes).max(axis=1)[:, None, :]
        lengths = np.clip(trials[:, 0, None] * self.lengths[:, None, :], -most, most)
        return np.asarray(np.einsum("ptj,pij->pti", lengths, self.axes))

    def is_peak(self, value: Floats) -> Flags:
        """Curved downward in every direction, with Newton's step spent.

        On a ridge that levels off towards a limit, the gain vanishes but the step does not.
        """
        variance = np.einsum("pij,pj->pi", self.axes**2, 1 / self.bend)
        step = np.abs(np.einsum("pj,pij->pi", self.lengths, self.axes))
        curved = (self.bend.min(axis=1) > 1e-12) & (variance.max(axis=1) < 1e6)
        spent = (self.gain < 100 * noise(value)) & (step.max(axis=1) < 1e-3)
        return np.asarray(self.usable & np.isfinite(value) & curved & spent)
