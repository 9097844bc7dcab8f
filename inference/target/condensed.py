"""A large sample as a few hundred weighted rows, whose likelihood is the same but for rounding.

A term is a smooth function of log t. So across a narrow run of rows, the Gauss rule of those rows
gives their sum. That fails for a hazard with a corner, and so it is checked wherever it was used.
"""

from collections.abc import Callable
from contextlib import suppress
from copy import copy
from dataclasses import replace

import numpy as np

from lifezoo._engine.newton import noise
from lifezoo.common.arrays import Floats, Indices
from lifezoo.common.errors import LifezooError
from lifezoo.inference.target.likelihood import Group, Likelihood
from lifezoo.inference.target.posterior import Posterior

_NODES = 5
"""In each run. They sum a polynomial of degree 9 exactly."""

_CUTS = (48, 512)
"""How often the rows are cut evenly by count, and as often by log t: first, and if that fails."""

_CHECKS = 24


def on_few_rows[T](
    posterior: Posterior, work: Callable[[Posterior], T], visited: Callable[[T], Floats]
) -> T:
    """`work` on a condensed posterior that is true at the points `visited`, or else on this one."""
    for cuts in _CUTS:
        if posterior.sample.rows < 8 * _NODES * cuts:
            break
        sample = copy(posterior.sample)
        sample.groups = [_condensed(group, cuts) for group in sample.groups]
        if sample.rows > posterior.sample.rows / 2:
            break
        stand_in = Posterior(Likelihood(posterior.space, sample), posterior.priors)
        with suppress(LifezooError):  # only the rows themselves can justify a refusal
            result = work(stand_in)
            if _agree(posterior, stand_in, visited(result)):
                return result
    return work(posterior)


def _agree(posterior: Posterior, stand_in: Posterior, u: Floats) -> bool:
    """At the mode, at the farthest points along each axis, and at others spread among them."""
    if len(u) == 0:
        return False
    chosen = np.r_[u.argmin(axis=0), u.argmax(axis=0), np.arange(_CHECKS) * len(u) // _CHECKS]
    points = np.vstack([posterior.summits[0].u, u[chosen]])
    (true,), (found,) = posterior(points), stand_in(points)
    return bool(np.isfinite(true).all() and (np.abs(found - true) <= noise(true)).all())


def _condensed(group: Group, cuts: int) -> Group:
    if not group.lies_on_a_line:
        return group
    (x,), count = group.log_times, len(group.weights)
    by_time = np.searchsorted(x, np.linspace(x[0], x[-1], cuts + 1))
    # The first and the last row stay as they are: far from the mode, they alone decide.
    edges = np.unique(np.r_[np.arange(cuts + 1) * count // cuts, by_time, 1])
    lengths = np.diff(edges)
    is_long = lengths > 2 * _NODES
    if not is_long.any():
        return group
    merged = np.repeat(is_long, lengths)
    nodes, weights = _gauss_rules(x[merged], group.weights[merged], lengths[is_long])
    weights = np.r_[group.weights[~merged], weights]
    return replace(group, log_times=np.r_[x[~merged], nodes][None], weights=weights)


def _gauss_rules(x: Floats, weights: Floats, lengths: Indices) -> tuple[Floats, Floats]:
    """For runs of rising x, by Stieltjes's recurrence and Golub and Welsch's eigenproblem."""
    starts = np.cumsum(lengths) - lengths
    first, span = x[starts], x[starts + lengths - 1] - x[starts]
    x = (x - first.repeat(lengths)) / span.repeat(lengths)
    totals = np.add.reduceat(weights, starts)
    jacobi = np.zeros((len(starts), _NODES, _NODES))
    before, current = np.zeros(len(x)), np.sqrt(weights / totals.repeat(lengths))
    for i in range(_NODES):
        following = x * current - before
        jacobi[:, i, i] = np.add.reduceat(following * current, starts)
        if i + 1 < _NODES:
            following -= jacobi[:, i, i].repeat(lengths) * current
            jacobi[:, i + 1, i] = np.sqrt(np.add.reduceat(following**2, starts))
            norms = np.maximum(jacobi[:, i + 1, i], 1e-100).repeat(lengths)
            before, current = norms * current, following / norms
    places, vectors = np.linalg.eigh(jacobi)
    nodes = first[:, None] + span[:, None] * np.clip(places, 0.0, 1.0)
    return nodes.ravel(), (totals[:, None] * vectors[:, 0] ** 2).ravel()
