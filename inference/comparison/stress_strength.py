"""P(X > Y) for two independent lifetimes, at many pairs of parameters."""

import numpy as np

from lifezoo._engine.sinh_rule import QUARTILES, log_integrals
from lifezoo._engine.special.logspace import LOG_CDF
from lifezoo.common.arrays import Floats, Indices, blocks
from lifezoo.common.errors import NoEstimateError
from lifezoo.inference.target.space import Space


def log_odds_above(first: Space, u: Floats, second: Space, v: Floats) -> Floats:
    """The log odds that a life from the first outlasts one from the second, for each row."""
    found = []
    for rows in blocks(len(u), 512):
        sides = [(first, u[rows]), (second, v[rows])]
        ends = np.array(
            [space.functions.log_t(QUARTILES, *space.reals(at[:, None])) for space, at in sides]
        )
        # Over the tighter of the two, the other's cdf has no step.
        tighter = np.diff(ends)[..., 0].argmin(axis=0)
        odds = np.empty(len(tighter))
        for side, sign in enumerate((-1, 1)):
            own = tighter == side
            (space, at), (other, others_at) = sides[side], sides[1 - side]
            odds[own] = sign * _outlasted(space, at[own], ends[side, own], other, others_at[own])
        found.append(odds)
    return np.concatenate(found)


def _outlasted(space: Space, u: Floats, quartiles: Floats, other: Space, v: Floats) -> Floats:
    """The log odds that the other life is the longer."""

    def both_ways(log_t: Floats, rows: Indices) -> list[Floats]:
        mass = space.functions.log_density(log_t, *space.reals(u[rows, None]))
        log_H = other.functions.log_H(log_t, *other.reals(v[rows, None]))
        return [mass - np.exp(log_H), mass + LOG_CDF(log_H)]

    (longer, shorter), settled = log_integrals(both_ways, quartiles, 6.0)
    if not settled.all():
        raise NoEstimateError("P(X > Y) could not be integrated for these two families.")
    return np.asarray(np.clip(longer - shorter, -750, 750))
