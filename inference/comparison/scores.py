"""A model's marginal likelihood and its leave-one-out score, from a lattice or from draws."""

import numpy as np
from scipy import special

from lifezoo.common.arrays import Floats, Indices, blocks
from lifezoo.common.errors import LifezooError
from lifezoo.data.lifetimes import units_of
from lifezoo.inference.comparison.posteriors import LOOSEST, integrated, mixing_of, model_posterior
from lifezoo.inference.decisions.arviz_arrays import array_stats
from lifezoo.inference.densities.built_up.order import in_order, orders
from lifezoo.inference.densities.likelihood import Likelihood, Sample, cached
from lifezoo.inference.densities.model import ModelLikelihood
from lifezoo.inference.densities.posterior import Posterior
from lifezoo.inference.densities.terms import informative
from lifezoo.inference.integration.lattice import Lattice

_PROPOSALS, _FREEDOM = 40_000, 6
_UNSTEADY = 0.7
"""The Pareto index beyond which importance weights are not to be trusted."""


def log_marginal_likelihood(likelihood: ModelLikelihood) -> float:
    """The log of the data's density under the priors.

    Draws give it by importance sampling, from a Student's t with their mean and covariance.
    """
    posterior = model_posterior(likelihood)
    constant, mixing = posterior.log_prior_constant(), mixing_of(likelihood)
    if isinstance(mixing, Lattice):
        return constant + mixing.log_total
    u, size, generator = mixing.u, mixing.u.shape[1], np.random.default_rng(0)
    if size > len(posterior.priors):
        raise LifezooError("It is not worked out for a random effect.")
    root = np.linalg.cholesky(np.atleast_2d(np.cov(u.T)))
    z = generator.standard_normal((_PROPOSALS, size))
    z /= np.sqrt(generator.chisquare(_FREEDOM, (_PROPOSALS, 1)) / _FREEDOM)
    points = u.mean(axis=0) + z @ root.T
    proposal = special.gammaln((_FREEDOM + size) / 2) - special.gammaln(_FREEDOM / 2)
    proposal -= size / 2 * np.log(_FREEDOM * np.pi) + np.log(np.diag(root)).sum()
    proposal -= (_FREEDOM + size) / 2 * np.log1p((z * z).sum(axis=1) / _FREEDOM)
    inside = ((points > posterior.lower) & (points < posterior.upper)).all(axis=1)
    inside &= (in_order(posterior.space, points) == points).all(axis=1)
    constant += float(np.log(orders(posterior.space)))
    logs = np.where(inside, posterior(points)[0] - proposal, -np.inf)
    if not np.sqrt((special.softmax(logs) ** 2).sum()) < 2 * LOOSEST:
        raise LifezooError("Its posterior could not be integrated. Give it tighter priors.")
    return constant + float(special.logsumexp(logs) - np.log(_PROPOSALS))


@cached
def leave_one_out(likelihood: ModelLikelihood) -> tuple[Floats, Floats]:
    """Each distinct unit's log predictive density given the others, and the numbers of them."""
    data, mixing = likelihood.sample.data, mixing_of(likelihood)
    rows = np.flatnonzero(informative(data))
    counts = data.count[rows].astype(float)
    if not (likelihood.space.request or data.past):
        facts = np.array([data.lower, data.upper, data.entry, data.limit, data.mode.codes])
        _, firsts, which = np.unique(facts[:, rows], True, True, axis=1)
        rows, counts = rows[firsts], np.bincount(which, counts)
    if counts.sum() < 2:
        raise LifezooError("There is one unit, and so none to predict it from.")
    if isinstance(mixing, Lattice):
        return _by_lattice(model_posterior(likelihood), mixing, rows, counts), counts
    return _by_draws(model_posterior(likelihood), mixing.u, rows, counts), counts


def _by_lattice(posterior: Posterior, lattice: Lattice, rows: Indices, counts: Floats) -> Floats:
    """Each unit's predictive density is 1/E[1/its likelihood].

    Where the posterior without the unit lies off the nodes, it is a ratio of marginal likelihoods.
    """
    nodes = lattice.nodes
    kept = nodes.log_weights > -1e6
    weightings = nodes.weightings[:, nodes.classes[kept]]
    # Times the number of units, even the rounding in the weights' sum would show.
    log_weights, scores = special.log_softmax(nodes.log_weights[kept]), np.empty(len(counts))
    for some in blocks(len(counts), 2**20 // len(nodes.u)):
        pointwise = posterior.likelihood.pointwise(nodes.u[kept], rows[some])
        terms = log_weights[:, None] - pointwise
        sums = weightings @ np.exp(terms - terms.max(axis=0))
        errors = np.abs(sums / sums[0] - 1).max(axis=0)
        scores[some] = np.where(errors < LOOSEST, -terms.max(axis=0) - np.log(sums[0]), np.nan)
    for row in np.flatnonzero(np.isnan(scores)):
        others = units_of(posterior.sample.data, rows, counts - (np.arange(len(counts)) == row))
        without = Posterior(Likelihood(posterior.space, Sample(others)), posterior.priors)
        scores[row] = lattice.log_total - integrated(without).log_total
    return scores


def _by_draws(posterior: Posterior, u: Floats, rows: Indices, counts: Floats) -> Floats:
    """Each unit's log predictive density, by ArviZ's Pareto-smoothed importance sampling."""
    scores, indices = [], []
    for some in blocks(len(rows), 1024):
        pointwise = posterior.likelihood.pointwise(u, rows[some]).T
        with np.errstate(all="ignore"):
            weights, index = array_stats().psislw(pointwise)
        scores.append(special.logsumexp(weights + pointwise, axis=1))
        indices.append(index)
    if (unsteady := counts @ (np.concatenate(indices) > _UNSTEADY)) > 0.1 * posterior.sample.data.n:
        raise LifezooError(f"{unsteady:.0f} units each sway the fit too much to be left out of it.")
    return np.concatenate(scores)
