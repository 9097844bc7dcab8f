"""Draws of a nearly normal posterior, by Metropolis's rule on proposals from its Laplace form.

A draw costs one value of the density, where NUTS takes about ten gradients. The proposals'
importance weights say whether that form is close enough, before most of the work is done.
"""

import numpy as np

from lifezoo.common.arrays import Floats, Indices, blocks
from lifezoo.common.progress import track
from lifezoo.inference.densities.posterior import Posterior
from lifezoo.inference.methods.nuts.chains import Run, Settings
from lifezoo.inference.methods.nuts.coordinates import Coordinates
from lifezoo.inference.methods.nuts.diagnostics import METROPOLIS

_TRIAL, _WARM_UP = 400, 10
_LEAST_WORTH, _HEAVIEST = 0.6, 15.0
"""The weights' effective share of the proposals, and the largest as a multiple of their mean."""


def sample(posterior: Posterior, coordinates: Coordinates, settings: Settings) -> Run | None:
    """The draws, or None if the weights are too uneven. Independent parts are sampled apart."""
    rng, shape = np.random.default_rng(settings.seed), (settings.chains, settings.draws + _WARM_UP)
    drawn = np.zeros((*shape, len(posterior.space)))
    for axes, density in track(posterior.sums.independent_parts(), "Sampling"):
        z = np.zeros((shape[0] * shape[1], len(posterior.space)))
        z[:, axes] = student_draws(len(z), len(axes), freedom := 2 + len(axes) ** 2, rng)
        proposed = student_log_density((z**2).sum(axis=1), len(axes), freedom)
        u, logs = coordinates.points(z), coordinates.log_jacobian(z) - proposed
        for some in blocks(len(z), _TRIAL):
            logs[some] += density(u[some])[0]
            if not _are_even(logs[: some.stop]):
                return None
        drawn[..., axes] = z[:, axes][held_proposals(logs.reshape(shape), rng)]
    return as_run(coordinates.points(drawn[:, _WARM_UP:]))


def as_run(u: Floats) -> Run:
    """Draws by chain, draw and parameter, under this sampler's name."""
    return Run(u, {"diverging": np.zeros(u.shape[:2], bool)}, {"inference_library": METROPOLIS})


def student_draws(count: int, size: int, freedom: int, rng: np.random.Generator) -> Floats:
    """Draws of a standard multivariate t. `scipy.stats` would take half a second to import."""
    scales = np.sqrt(rng.chisquare(freedom, (count, 1)) / freedom)
    return np.asarray(rng.normal(size=(count, size)) / scales)


def student_log_density(squares: Floats, size: int, freedom: int) -> Floats:
    """A standard multivariate t's log density at these squared distances, but for a constant."""
    return np.asarray(-(freedom + size) / 2 * np.log1p(squares / freedom))


def held_proposals(logs: Floats, rng: np.random.Generator) -> Indices:
    """The proposal that each chain holds at each step, from the proposals' log weights."""
    held, needed = np.arange(logs.size).reshape(logs.shape), rng.exponential(size=logs.shape)
    for i in range(1, logs.shape[1]):
        stays = logs.flat[held[:, i - 1]] > logs[:, i] + needed[:, i]
        held[stays, i] = held[stays, i - 1]
    return held


@np.errstate(all="ignore")
def _are_even(logs: Floats) -> bool:
    weights = np.exp(logs - logs.max())
    weights /= weights.mean()
    return bool(np.mean(weights**2) < 1 / _LEAST_WORTH and weights.max() < _HEAVIEST)
