"""Draws of a posterior with several peaks or a funnel, where a run of NUTS has failed its checks.

NUTS finds the parts of such a posterior, but crosses between them too seldom to weigh them. So a
mixture of t distributions is fitted to its draws, and refitted to importance-weighted proposals of
its own (as in Hoogerheide et al., 2012). Metropolis's rule then leaps between the parts.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from lifezoo.common.arrays import Floats, blocks
from lifezoo.common.progress import track
from lifezoo.inference.densities.built_up.order import in_order
from lifezoo.inference.densities.posterior import Posterior
from lifezoo.inference.methods.nuts.chains import Run
from lifezoo.inference.methods.nuts.independence_sampler import (
    as_run,
    held_proposals,
    student_draws,
    student_log_density,
)

MOST_PARAMETERS = 12

_PARTS, _FREEDOM = 16, 5
_ROUNDS, _TRIAL = 4, 5000
_KEPT = 0.2
"""The share of each fit that rests on the draws of NUTS, so that no region they found is lost."""

_NARROWEST = 1e-4
"""A part's least scale, as a share of the points' spread. A stuck chain hardly moves."""

_HEAVIEST = 0.01
_MOST_THINNED = 25


@dataclass(frozen=True)
class _Mixture:
    """Multivariate t distributions, each with a share, a centre and the root of a scale matrix."""

    shares: Floats
    centres: Floats
    roots: Floats

    def draws(self, count: int, rng: np.random.Generator) -> Floats:
        parts = rng.choice(len(self.shares), count, p=self.shares)
        z = student_draws(count, self.centres.shape[1], _FREEDOM, rng)
        return np.asarray(self.centres[parts] + np.einsum("pij,pj->pi", self.roots[parts], z))

    def log_terms(self, u: Floats) -> Floats:
        """By part and point: the log of its share times its density, but for a constant."""
        z = (u - self.centres[:, None]) @ np.linalg.inv(self.roots).mT
        heights = np.log(self.shares) - np.linalg.slogdet(self.roots)[1]
        squares = np.einsum("kpi,kpi->kp", z, z)
        return np.asarray(heights[:, None] + student_log_density(squares, u.shape[1], _FREEDOM))

    def refitted(self, u: Floats, weights: Floats, steps: int) -> Self:
        """After some EM steps. Each part takes its points' covariance as its scale, to err wide."""
        mixture, slight = self, 1e-3 / len(u)
        least = _NARROWEST**2 * np.diag(weights @ (u - weights @ u) ** 2)
        for _ in range(steps):
            held = special.softmax(mixture.log_terms(u), axis=0) * weights
            shares = held.sum(axis=1) + slight
            centres = (held @ u + slight * mixture.centres) / shares[:, None]
            gaps = u - centres[:, None]
            # A part with few points stays much as it was, and cannot close in on them.
            inertia, before = u.shape[1] * weights @ weights, mixture.roots @ mixture.roots.mT
            scales = (gaps * held[..., None]).mT @ gaps + inertia * before
            roots = np.linalg.cholesky(scales / (shares + inertia)[:, None, None] + least)
            mixture = type(self)(shares / shares.sum(), centres, roots)
        return mixture


def sample(posterior: Posterior, rough: Floats, seed: int) -> Run | None:
    """As many draws as the `rough` ones, by chain and draw. None if no proposal comes close."""
    rng, (chains, length, _) = np.random.default_rng(seed), rough.shape
    about_peaks = [
        rng.multivariate_normal(*posterior.normal_approximation(peak), 100, check_valid="ignore")
        for peak, share in posterior.peaks
        if share > 1e-3
    ]
    visited = np.unique(np.concatenate(rough)[::2], axis=0)
    known = in_order(posterior.space, np.vstack([visited, *about_peaks]))
    even, spread = np.full(len(known), 1 / len(known)), np.diag(known.std(axis=0))
    centres, roots = rng.choice(known, _PARTS), np.tile(spread, (_PARTS, 1, 1))
    mixture = _Mixture(np.full(_PARTS, 1 / _PARTS), centres, roots).refitted(known, even, 20)
    tried, logs = np.empty((0, known.shape[1])), np.empty(0)
    for _ in track(range(_ROUNDS), "Fitting proposals"):
        u, latest = _proposals(posterior, mixture, _TRIAL, rng)
        if not np.isfinite(latest.max()):
            return None
        tried, logs = np.vstack([tried, u]), np.r_[logs, latest]
        weights = np.minimum(special.softmax(logs), _HEAVIEST)
        mixed = np.r_[(1 - _KEPT) * weights / weights.sum(), _KEPT * even]
        mixture = mixture.refitted(np.vstack([tried, known]), mixed, 5)
    needed = _TRIAL * (special.softmax(latest) ** 2).sum()  # proposals for one independent draw
    if not needed < 2 * _MOST_THINNED:
        return None
    step = min(int(2 * needed) + 1, _MOST_THINNED)
    u, logs = _proposals(posterior, mixture, chains * (length + 10) * step, rng)
    held = held_proposals(logs.reshape(chains, -1), rng)
    return as_run(u[held[:, 10 * step :: step]])


def _proposals(
    posterior: Posterior, mixture: _Mixture, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Points and their log importance weights. Alike parts count in one order only."""
    u, logs = mixture.draws(count, rng), np.full(count, -np.inf)
    is_inside = (u > posterior.box[0]) & (u < posterior.box[1])
    is_inside &= in_order(posterior.space, u) == u
    (rows,) = is_inside.all(axis=1).nonzero()
    for some in track([rows[each] for each in blocks(len(rows), _TRIAL)], "Sampling"):
        logs[some] = posterior(u[some])[0] - special.logsumexp(mixture.log_terms(u[some]), axis=0)
    return u, logs
