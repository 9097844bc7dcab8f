"""Independent draws from a lattice's density, by rejection."""

import numpy as np

from lifezoo.common.arrays import Floats
from lifezoo.inference.integration.lattice import Lattice

_CLIPPED = 1e-4
"""The share of the mass that may stand above the envelope."""


def draw(lattice: Lattice, count: int, generator: np.random.Generator) -> Floats:
    """Points u. A cell is proposed by its mass, and a point evenly within it."""
    grid, weights = lattice.grid, np.exp(lattice.nodes.log_weights)
    size, ceiling = min(4 * count + 2000, 200_000), None
    kept: list[Floats] = []
    while sum(map(len, kept)) < count:
        rows = generator.choice(len(lattice), size, p=weights / weights.sum())
        shift = generator.uniform(-0.5, 0.5, (size, grid.guide.size))
        v, log_volume = grid.place(lattice.keys[rows], shift)
        ratios = np.exp(np.minimum(grid.guide(v)[0] + log_volume - lattice.log_mass[rows], 50))
        if ceiling is None:
            ordered = np.sort(ratios)[::-1]
            above = np.cumsum(ordered) - ordered * np.arange(1, size + 1)
            ceiling = min(ordered[above <= _CLIPPED * ordered.sum()][-1], 30.0)
        kept.append(grid.guide.to_u(v[generator.uniform(0, ceiling, size) < ratios]))
    return np.concatenate(kept)[:count]
