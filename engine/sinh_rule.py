"""Many integrals over the real line at once, by the trapezoid rule in asinh of the variable."""

from collections.abc import Callable

import numpy as np
from scipy import special

from lifezoo.common.arrays import Flags, Floats, Indices

QUARTILES = np.log(-np.log([0.75, 0.25]))
"""The log cumulative hazard at any distribution's quartiles."""


def log_integrals(
    log_integrands: Callable[[Floats, Indices], list[Floats]], quartiles: Floats, reach: float
) -> tuple[Floats, Flags]:
    """The logs of the integrals, by integrand and row, and for each row whether they settled.

    Each row's nodes crowd between its two `quartiles`, and end sinh(reach) times as far away.
    `log_integrands` takes nodes in rows, and the indices of those rows.
    """

    def log_sums(z: Floats, rows: Indices) -> Floats:
        nodes = centre[rows] + width[rows] * np.sinh(z)
        terms = np.array(log_integrands(nodes, rows)) + np.log(width[rows] * np.cosh(z))
        return np.asarray(special.logsumexp(np.where(np.isnan(terms), -np.inf, terms), axis=2))

    step, rows = 0.5, np.arange(len(quartiles))
    with np.errstate(all="ignore"):
        centre, width = quartiles.mean(axis=1, keepdims=True), np.diff(quartiles)
        found = log_sums(np.arange(-reach, reach, step), rows) + np.log(step)
        while rows.size and step > 0.003:
            coarse = found[:, rows]
            between = log_sums(np.arange(step / 2 - reach, reach, step), rows) + np.log(step)
            found[:, rows], step = np.logaddexp(coarse, between) - np.log(2), step / 2
            # Halving the step about squares the error. Beyond a double's range, none matters.
            moving = (np.abs(found[:, rows] - coarse) > 1e-6) & (np.abs(found[:, rows]) < 800)
            rows = rows[moving.any(axis=0)]
    settled = np.isfinite(width[:, 0])
    settled[rows] = False
    return found, settled
