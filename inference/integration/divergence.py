"""Whether an expectation diverges, judged by its integrand far from the posterior's bulk."""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy import special

from lifezoo.common.arrays import Flags, Floats
from lifezoo.inference.decisions.nodes import Integrands
from lifezoo.inference.integration.lattice import Lattice

DISTANCES = np.geomspace(2, 600, 14)
_DEEPEST = 45.0
_SHALLOWEST = 0.02
"""The share of an integral, in a unit of its valley, beyond which it has no value to speak of."""


def along_rays(size: int) -> Floats:
    """Moves of every length along every axis and diagonal, ray after ray."""
    rays = np.array([ray for ray in product((-1, 0, 1), repeat=size) if any(ray)])
    return np.asarray((rays[:, None, :] * DISTANCES[:, None]).reshape(-1, size))


def are_far(log_density: Floats) -> Flags:
    """The probes that lie outside the bulk."""
    return np.isfinite(log_density) & (log_density < -15)


def matters(heights: Floats, tolerance: float) -> Flags:
    """Where the log of an integrand, relative to its integral, is too high to be passed over."""
    return np.asarray(np.isfinite(heights) & (heights > np.log(tolerance) - 5))


def runs_away(heights: Floats) -> Flags:
    """The last point that can be computed on each ray, if those heights are soaring there."""
    rays = heights.reshape(-1, len(DISTANCES))
    known = np.isfinite(rays)
    from_end = np.cumsum(known[:, ::-1], axis=1)[:, ::-1] * known
    before = np.min(rays, axis=1, keepdims=True, initial=np.inf, where=from_end == 2)
    soars = (from_end == 1) & (rays > np.maximum(before + 1, 10))
    return np.asarray(soars.reshape(heights.shape))


class Probes:
    """Points along rays from the mode, which see what lies beyond a valley of an integrand."""

    def __init__(self, lattice: Lattice) -> None:
        guide = lattice.grid.guide
        v = guide.root.point + along_rays(guide.size)
        log_density = guide(v)[0] - lattice.log_total
        self._far = are_far(log_density)
        self._u, self._log_density = guide.to_u(v[self._far]), log_density[self._far]
        self._records = lattice.measure(self._u)

    def search(self, lattice: Lattice, integrands: Integrands) -> tuple[Floats | None, Floats]:
        """A point towards which an integrand grows for ever, if any, and those where it matters."""
        matter = np.zeros(len(self._u), bool)
        with np.errstate(all="ignore"):
            pairs = zip(integrands(self._records), integrands(lattice.records), strict=True)
            for (far, _), (near, _) in pairs:
                heights = self._log_density + far - lattice.nodes.log_mean(near)[0]
                matter |= matters(heights, lattice.effort.tolerance)
                by_ray = np.full(len(self._far), np.nan)
                by_ray[self._far] = heights
                if (runs := runs_away(by_ray)[self._far]).any():
                    return self._u[runs][0], self._u[:0]
        return None, self._u[matter]


def up_to_valley(lattice: Lattice, integrands: Integrands) -> tuple[Lattice, float] | None:
    """The lattice fenced where a diverging integrand is least, and the share that lies there.

    None if the integrand does not fall that far before it rises again.
    """
    deep = replace(lattice, fence=_DEEPEST).flooded(integrands)
    rows, exist = deep.neighbours()
    inner = np.where(exist, deep.depth[rows], np.inf).min(axis=(0, 1))
    terms = np.array([each for each, _ in replace(deep, fence=np.inf).log_terms(integrands)])
    terms = np.where(np.isnan(terms), -np.inf, terms)

    def share(fence: float) -> float:
        """The layer of nodes just outside the fence, against all that is inside."""
        inside = deep.depth <= fence
        layer = ~inside & (inner <= fence)
        if not layer.any():
            return np.inf
        outer, whole = (special.logsumexp(terms[:, part], axis=1) for part in (layer, inside))
        with np.errstate(all="ignore"):
            return float(np.exp(np.nanmax(outer - whole)) / deep.grid.steps.min())

    least, fence = min((share(fence), fence) for fence in np.arange(5.0, _DEEPEST))
    if not least < _SHALLOWEST:
        return None
    fenced = replace(lattice, fence=fence).aiming_at(max(lattice.effort.tolerance, least))
    return fenced.resolved(integrands), least
