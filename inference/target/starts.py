"""Where the search for a plain family's maximum begins."""

import numpy as np

from lifezoo.common.arrays import Flags, Floats
from lifezoo.inference.target.likelihood import Centre
from lifezoo.inference.target.peak_scan import shifts
from lifezoo.inference.target.space import Space


def starting_points(space: Space, centre: Centre) -> tuple[Floats, Flags]:
    """A grid of shapes, each stretched in time so that it passes through the data; then the grid.

    The flags say which of these are needed. The centres of several samples give a set for each.
    """
    powers = space.time_powers
    stretch = powers if powers.any() else np.eye(len(space))[0]
    grid, log_middle = space.shapes, np.asarray(centre.log_middle)[..., None]
    grid = grid + powers * log_middle[..., None]
    target = np.log(-np.log1p(-np.asarray(centre.failed_share)[..., None] / 2))
    amount = shifts(space, grid, stretch, log_middle, target)
    fitted = np.abs(amount) < 600
    stretched = grid + np.where(fitted, amount, 0.0)[..., None] * stretch
    plain = ~(powers.any() & fitted.all(axis=-1, keepdims=True)) | (np.arange(len(amount.T)) == 0)
    # Points that differ only along the stretch end in one place.
    distinct = fitted & (powers.any() | (grid[..., 0] == grid[..., :1, 0]))
    return np.concatenate([stretched, grid], axis=-2), np.concatenate([distinct, plain], axis=-1)
