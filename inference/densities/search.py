"""The search for the highest point of a likelihood or a posterior, from its own starts."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any, Protocol, Self, cast

import numpy as np

from lifezoo._engine.newton import Summit, Summits, ascend, climb, noise
from lifezoo.common.arrays import Floats, Indices, Numbers
from lifezoo.common.errors import NoEstimateError
from lifezoo.inference.densities.built_up.order import summit_in_order
from lifezoo.inference.densities.built_up.regularity import irregularity
from lifezoo.inference.densities.built_up.starts import starts_of
from lifezoo.inference.densities.built_up.threshold import thresholds_of
from lifezoo.inference.densities.gauss_rows import CUTS
from lifezoo.inference.densities.likelihood import Centre, Likelihood, Sample
from lifezoo.inference.densities.peak_scan import has_one_peak, humps, needs_scan
from lifezoo.inference.densities.space import Space
from lifezoo.inference.densities.starts import cliff_points, starting_points

_FAR = 6.0
"""The distance in a log, from its neutral value, past which a climb with no peak has run off."""

DEEPEST = 40.0
"""A peak this far below the best, in the log, holds nothing that a double would show."""

HIGHER = 1e-3
"""The least gain by which a climb with no peak counts as more than a step along the same ridge."""

_MANY_FAILURES = 100

_MOST_SCANS = 4
"""The limit on scans, of which one is made through each new best point."""


class Surface(Protocol):
    """A log-likelihood or a log posterior."""

    space: Space
    sample: Sample

    def __call__(self, u: Floats, order: int = 0) -> list[Floats]: ...

    def thinned(self, most: int) -> Self: ...

    def of_sample(self, sample: Sample) -> Self: ...


def search(
    surface: Surface, lower: Floats, upper: Floats, climbed: Summits | None = None
) -> list[Summit]:
    """The distinct places where climbs from many starts end, the best first.

    `climbed` is where those from the `starting_points` end, if they have been made already.
    """
    condensed = surface.of_sample(surface.sample.condensed(CUTS[0]))
    if condensed is not surface and climbed is None:
        with suppress(NoEstimateError):  # only the rows themselves can justify a refusal
            summits = search(condensed, lower, upper)
            ends = [end for i, end in enumerate(summits) if end.is_peak or i == 0]
            (exact,) = surface(np.array([end.u for end in ends]))
            if (np.abs(exact - [end.value for end in ends]) <= noise(exact)).all():
                return summits
    if surface.space.baseline.family.recipe and len(surface.space.baseline):
        return _from_parts(surface, lower, upper)
    summits = ranked(climbed or []) or _from_grid(surface, lower, upper)
    if not (len(space := surface.space.baseline) and needs_scan(space, surface.sample.groups)):
        return summits
    thin = surface.thinned(500)
    for _ in range(_MOST_SCANS):
        best = summits[0]
        starts = _humps_through(thin, best.u)
        summits = further(surface, lower, upper, starts, summits)
        if summits[0] is best:
            break
    return summits


def from_nearby(surface: Surface, starts: Floats, *box: Floats) -> list[Summit]:
    """In a large regression, the peaks that a few steps reach from a kindred surface's.

    It is empty unless every climb ends at a peak.
    """
    space = surface.space
    is_large = surface.sample.data.failures >= max(_MANY_FAILURES, 5 * len(space))
    if not (is_large and len(starts) and space.predictors) or space.baseline.family.recipe:
        return []
    lower, upper = box or (-space.limit, space.limit)
    climbed = climb(surface, starts, lower, upper, 20, race=False)
    return ranked(climbed) if climbed.is_peak.all() else []


def go_on_from(likelihood: Likelihood, plain: Summit, coefficients: Floats) -> None:
    """Start a regression's search where its family's ended on residuals under these coefficients.

    The far end of a ridge is too flat to climb back from, so one climb starts nearer in.
    """
    space, limit = likelihood.space.baseline, likelihood.space.limit
    neutral = space.time_powers * likelihood.sample.centre.log_middle
    starts = [plain.u] + [np.clip(plain.u, neutral - 2, neutral + 2)] * (not plain.is_peak)
    climbed = climb(likelihood, _followed_by(np.array(starts), coefficients), -limit, limit, 40)
    if climbed.is_peak.all() or not plain.is_peak:
        likelihood_summits(likelihood, climbed)


def _humps_through(surface: Surface, best: Floats) -> Floats:
    """The humps of a scan through `best` in the family's parameters, with coefficients held."""
    space = surface.space.baseline
    groups, rest = surface.space.at_baseline(surface.sample.groups, best), best[len(space) :]

    def heights(_: Indices, u: Floats) -> Floats:
        return surface(_followed_by(u, rest))[0]

    _, tops = humps(heights, space, groups, np.zeros(1, int), best[None, : len(space)])
    return _followed_by(tops, rest)


def _followed_by(u: Floats, rest: Floats) -> Floats:
    return np.hstack([u, np.tile(rest, (len(u), 1))]) if len(rest) else u


def _first_starts(surface: Surface, lower: Floats, upper: Floats) -> Floats:
    """The first starts. Coefficients start at zero, or just inside their priors' bounds."""
    space, starts = surface.space.baseline, np.zeros((1, 0))
    if len(space):
        starts, needed = starting_points(space, surface.sample.centre)
        starts = starts[needed]
    margin = np.minimum((upper - lower) / 4, 0.1)
    return _followed_by(starts, np.clip(0.0, lower + margin, upper - margin)[len(space) :])


def _from_grid(surface: Surface, lower: Floats, upper: Floats) -> list[Summit]:
    thin = surface.thinned(100)
    starts = _first_starts(surface, lower, upper)
    summits = ranked(climb(thin, starts, lower, upper))
    if not summits and len(space := surface.space.baseline):
        # A printed cdf rounds to 1 in its upper tail. Longer lives keep the last times out of it.
        longer = np.r_[space.time_powers, np.zeros(len(lower) - len(space))]
        starts = np.vstack([starts + log_factor * longer for log_factor in (2, 5, 10, 20)])
        summits = ranked(climb(thin, starts, lower, upper))
    if thin is not surface and summits:
        margin = 2 + 1e-3 * surface.sample.units
        close = [summit.u for summit in summits[:3] if summit.value > summits[0].value - margin]
        others = np.array([summit.u for summit in summits[len(close) :] if summit.is_peak])
        summits = ranked(climb(surface, np.array(close), lower, upper, iterations=60))
        summits = summits and further(surface, lower, upper, others, summits)
    return _some(summits, surface)


def _some(summits: list[Summit], surface: Surface) -> list[Summit]:
    if not summits:
        raise NoEstimateError(
            f"{surface.space.family.name} gives these data a likelihood of zero at every starting "
            "value. Check any fixed values and the priors' bounds against the data's unit."
        )
    return summits


def _from_parts(surface: Surface, lower: Floats, upper: Floats) -> list[Summit]:
    """A built-up family's summits. No climb is dropped for lagging, since a spike would win."""
    space, sample, thin = surface.space, surface.sample, surface.thinned(200)
    base, margin = space.baseline, np.minimum((upper - lower) / 4, 0.1)
    rest = np.clip(0.0, lower + margin, upper - margin)
    if base is not space:  # rough coefficients first, with any threshold out of their way
        starts = _followed_by(starts_of(base, sample.groups, sample.units), rest[len(base) :])
        is_held = [name in thresholds_of(space) for name in space.free]
        least = np.where(is_held, np.maximum(sample.log_times.min() - 12, lower), upper)
        rough = regular(thin, ranked(climb(thin, starts, lower, least, 30, race=False)))
        rest = _some(rough, surface)[0].u
    starts = starts_of(base, space.at_baseline(sample.groups, rest), sample.units)
    starts = np.clip(_followed_by(starts, rest[len(base) :]), lower + margin, upper - margin)
    ends = regular(thin, ranked(climb(thin, starts, lower, upper, 80, race=False)))
    floor = _some(ends, surface)[0].value - DEEPEST - 1e-3 * sample.units
    again = [s.u for i, s in enumerate(ends[:8]) if s.value > floor and (s.is_peak or i < 2)]
    summits = ranked(climb(surface, np.array(again), lower, upper, race=False))
    return _some(regular(surface, summits), surface)


def regular(surface: Surface, summits: list[Summit]) -> list[Summit]:
    """The summits that are not spikes or walls (or all, if none is left), with parts in order."""
    if surface.space.baseline.family.recipe is None:
        return summits
    ordered = ranked(summit_in_order(surface.space, summit) for summit in summits)
    return [s for s in ordered if not irregularity(surface.space, surface.sample, s)] or ordered


def further(
    surface: Surface, lower: Floats, upper: Floats, starts: Floats, summits: list[Summit]
) -> list[Summit]:
    """The summits, with any new peak that counts or higher ground reached from these starts.

    A summit that is found again stays as it was.
    """
    if len(starts) == 0:
        return summits
    thin, best = surface.thinned(500), summits[0]
    tops = ranked(climb(thin, starts, lower, upper, 60, race=False))
    if thin is not surface:
        floor = thin(best.u[None])[0][0] - DEEPEST - 1e-3 * surface.sample.units
        new = [s.u for s in tops if s.value > floor and not _is_among(s, summits)]
        tops = ranked(climb(surface, np.array(new), lower, upper, 60, race=False)) if new else []
    peaks = [s for s in tops if s.is_peak and s.value > best.value - DEEPEST]
    rising = [s.u for s in tops if not s.is_peak and s.value > best.value + HIGHER]
    ends = list(climb(surface, np.array(rising), lower, upper)) if rising else []
    added = [s for s in (*peaks, *ends) if not _is_among(s, summits)]
    return ranked([*summits, *added])


def _is_among(summit: Summit, others: list[Summit]) -> bool:
    return any(other.is_peak and not is_elsewhere(summit.u, other) for other in others)


def is_elsewhere(u: Floats, peak: Summit | Summits) -> Any:
    """Whether a point is more than a few hundredths of a standard deviation from a peak."""
    gap = u - peak.u
    return np.abs(np.einsum("...i,...ij,...j->...", gap, peak.hessian, gap)) > 1e-3


def height(summit: Summit | Summits) -> Any:
    """A summit's value for ranking, raised at a peak so that rounding cannot outrank it."""
    return summit.value + noise(np.where(summit.is_peak, summit.value, 0.0)) * summit.is_peak


def ranked(summits: Iterable[Summit]) -> list[Summit]:
    """The distinct summits, the best first."""

    def are_apart(one: Summit, other: Summit) -> bool:
        """Whether two equally high summits are separate peaks, and not points of one ridge."""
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
    """The limits that a climb ran towards, in words: "alpha → infinity and lam → 0"."""
    return space.heading(escapes(summit, space, sample))


def undecided(summit: Summit, space: Space, sample: Sample) -> list[str]:
    """The parameters that a climb which found no peak left open."""
    indices = list(escapes(summit, space, sample))
    if not indices and np.isfinite(summit.hessian).all():
        curvatures, axes = np.linalg.eigh(-summit.hessian)
        flat = np.abs(axes[:, curvatures <= max(curvatures[0], 1e-6)]).max(axis=1)
        indices = list(np.flatnonzero(flat > 0.3))
    return [name for i, name in enumerate(space.free) if i in indices or not indices]


def _only_peak(likelihood: Likelihood) -> list[Summit]:
    """The only peak of a concave likelihood, from one start. Empty if there is any doubt."""
    space, sample = likelihood.space, likelihood.sample
    if not has_one_peak(space, sample.groups):
        return []
    starts, thin = _first_starts(likelihood, -space.limit, space.limit), likelihood.thinned(100)
    starts = starts[[thin(starts)[0].argmax()]]
    if thin is not likelihood:
        starts, _ = ascend(thin, starts, -space.limit, space.limit, 30, enough=0.1)
    (peak,) = climb(likelihood, starts, -space.limit, space.limit, 30)
    return [peak] if peak.is_peak and not escapes(peak, space, sample) else []


def may_overtake(start: Numbers, best: Numbers, failures: Numbers) -> Any:
    """Whether a climb from one of the `cliff_points`, of this height, could pass the best."""
    return start > best - 1 - 0.01 * failures


def _with_cliff(likelihood: Likelihood, summits: list[Summit]) -> list[Summit]:
    """The summits, led by the limit at one of the `cliff_points` if that beats the best peak."""
    space, sample, best = likelihood.space, likelihood.sample, summits[0]
    if not best.is_peak or len(space.baseline) < 3:
        return summits
    starts = cliff_points(space.baseline, space.at_baseline(sample.groups, best.u))
    if starts is None:
        return summits
    starts = _followed_by(starts, best.u[len(space.baseline) :])
    (heights,) = likelihood.thinned(500)(np.vstack([starts, best.u]))
    if not may_overtake(heights[:-1].max(), heights[-1], sample.data.failures):
        return summits
    (end,) = climb(likelihood, starts[[heights[:-1].argmax()]], -space.limit, space.limit, 30)
    return [end, *summits] if end.value > best.value + HIGHER else summits


def _bends_by_rounding(surface: Surface, peak: Summit) -> bool:
    """Whether a peak's curvature changes by a tenth when only the point's last digits do."""
    nudges = 1e-12 * np.random.default_rng(0).normal(size=(8, len(peak.u)))
    hessians = surface(peak.u + nudges, 2)[2]
    curvatures, axes = np.linalg.eigh(-peak.hessian)
    with np.errstate(all="ignore"):
        whitened = axes / np.sqrt(curvatures)
        return not np.abs(whitened.T @ (hessians - peak.hessian) @ whitened).max() < 0.1


def falls_short(likelihood: Likelihood, goal: float) -> bool:
    """Whether the search was given up as unable to reach `goal`. If not, it is run to its end.

    Only a search that is one race on the rows themselves can tell.
    """
    space, sample = likelihood.space, likelihood.sample
    if space.baseline is not space or space.family.recipe or sample.thinned(100) is not sample:
        return False
    if needs_scan(space, sample.groups):
        return False
    box = -space.limit, space.limit
    climbed = climb(likelihood, _first_starts(likelihood, *box), *box, goal=goal)
    if climbed.value.max() < goal and not climbed.settled.all():
        return True
    with suppress(NoEstimateError):  # which is raised again when the maximum is asked for
        likelihood_summits(likelihood, climbed)
    return False


def likelihood_summits(likelihood: Likelihood, climbed: Summits | None = None) -> list[Summit]:
    """`search` over all that a double can hold. A point held by that limit is no peak.

    `climbed` is as for `search`.
    """
    if "summits" in likelihood.cache:
        return cast(list[Summit], likelihood.cache["summits"])
    limit = likelihood.space.limit
    summits = [] if climbed else _only_peak(likelihood)
    summits = summits or search(likelihood, -limit, limit, climbed)
    summits = _with_cliff(likelihood, summits)

    def is_false(peak: Summit) -> bool:
        """Whether a peak is a spike, lies at the limit, or is a ripple of rounding on a ridge."""
        level = [s for s in summits if abs(s.value - peak.value) < 2e-5 and not s.is_peak]
        runs = escapes(peak, likelihood.space, likelihood.sample)
        ripple = any(np.abs(other.u - peak.u)[list(runs)].max(initial=0) > 1 for other in level)
        at_limit = bool((np.abs(peak.u) >= limit).any())
        if irregularity(likelihood.space, likelihood.sample, peak):
            return True
        return ripple or at_limit or (bool(runs) and _bends_by_rounding(likelihood, peak))

    judged = [replace(s, is_peak=False) if s.is_peak and is_false(s) else s for s in summits]
    likelihood.cache["summits"] = judged
    return judged
