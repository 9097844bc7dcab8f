"""Whether the data or the priors decided a posterior."""

from collections.abc import Mapping

import numpy as np

from lifezoo.data.errors import LifezooWarning
from lifezoo.inference.integration.nodes import Nodes
from lifezoo.inference.posterior import Posterior
from lifezoo.inference.search import likelihood_summits, undecided
from lifezoo.models.prior_base import Prior
from lifezoo.models.priors import EmpiricalBayes


def choice_warnings(posterior: Posterior, given: Mapping[str, Prior]) -> list[LifezooWarning]:
    """Doubts about the kinds of prior, whatever the data."""
    warnings, family = [], posterior.space.family
    if any(isinstance(prior, EmpiricalBayes) for prior in given.values()):
        message = "The empirical Bayes prior uses the data twice, so the intervals are too narrow."
        warnings.append(LifezooWarning("empirical_prior", message))
    if posterior.priors.keys() - given.keys() and not family.unit_free:
        message = (
            f"The parameters of {family.name} do not simply rescale with time, so with default "
            "priors the answer depends on the data's unit."
        )
        warnings.append(LifezooWarning("unit_dependent", message))
    return warnings


def influence_warnings(
    posterior: Posterior, nodes: Nodes, given: Mapping[str, Prior]
) -> list[LifezooWarning]:
    """Warnings of parameters that the prior decides, or that a default prior holds back."""
    free, kept = posterior.space.free, nodes.log_weights > -40
    u, weights = nodes.u[kept], np.exp(nodes.log_weights[kept])
    slope = posterior.log_priors(u, 1)[1]
    centred = u - weights @ u
    covariance = (weights * centred.T) @ centred
    sd = np.sqrt(np.diag(covariance))
    # Moving a prior moves the posterior mean by this share of the distance: near 0 where the
    # data decide, and 1 where they say nothing. A bound's own share is in the spread that is left.
    share = -weights @ (centred * slope) + 12 * (sd / (posterior.upper - posterior.lower)) ** 2
    # Mass piled against a bound falls off at the mode's slope, and follows that bound wholly.
    share = np.maximum(share, np.abs(posterior.summits[0].gradient) * sd)
    decided = [name for name, own in zip(free, share, strict=True) if own > 0.6]
    if (share > 0.1).any() or not all(prior.proper for prior in posterior.priors.values()):
        best = likelihood_summits(posterior.likelihood)[0]
        if not best.is_peak:
            decided += undecided(best, posterior.space, posterior.sample)

    warnings = []
    if decided:
        names = " and ".join(f"{name} ({p.role})" for name, p in free.items() if name in decided)
        message = (
            f"The prior decides {names}: the data alone do not settle it. Check that the prior "
            "states what you know, and see how the answer moves under another."
        )
        warnings.append(LifezooWarning("prior_dominates", message))
    with np.errstate(all="ignore"):
        pull = np.abs(covariance @ (weights @ slope)) / sd
    held = [name for i, name in enumerate(free) if name not in given and pull[i] > 0.7]
    if held:
        message = (
            f"The data favour values of {' and '.join(held)} far out in the default prior, which "
            "pulls the estimate by much of its standard deviation. Give a prior that suits "
            "these data, or choose another family."
        )
        warnings.append(LifezooWarning("prior_conflict", message))
    return warnings
