"""The maximum and the posterior of each model in a comparison, worked out once and when needed.

A model's posterior is integrated on a lattice if it is small and plain, and else sampled by NUTS.
Either may be refused with a LifezooError.
"""

from collections.abc import Callable
from typing import cast

from lifezoo.common.errors import LifezooError, LifezooWarning
from lifezoo.inference.decisions.draws_law import as_nodes
from lifezoo.inference.densities.default_priors import GivenPriors, by_full_names
from lifezoo.inference.densities.likelihood import Likelihood, cached
from lifezoo.inference.densities.model import ModelLikelihood
from lifezoo.inference.densities.posterior import Posterior
from lifezoo.inference.densities.propriety import check_proper
from lifezoo.inference.integration.exact import EXACT, LOOSE, MOST_CHECKED, ROUGH, lattice_of
from lifezoo.inference.integration.lattice import Lattice
from lifezoo.inference.methods.mle.fit import MaximumLikelihood, fit_mle
from lifezoo.inference.methods.nuts.chains import Run
from lifezoo.inference.methods.nuts.fit import Sampled, sampled, sampled_once
from lifezoo.inference.methods.nuts.grouped_posterior import GroupedPosterior, posterior_of
from lifezoo.inference.prediction.mixture import Mixing, nodes_of
from lifezoo.inference.results.prior_checks import choice_warnings, influence_warnings

LOOSEST = 0.02
"""The largest estimated relative error of an integral that a score may rest on."""

SEED = 1

maximum_of: Callable[[Likelihood], MaximumLikelihood] = cached(fit_mle)


def given_priors(likelihood: ModelLikelihood) -> GivenPriors:
    """The priors that the user gave for the model."""
    return by_full_names(likelihood.model.priors, likelihood.space)


def lacks_maximum(likelihood: ModelLikelihood) -> bool:
    """Whether the model has no maximum under any family."""
    return bool(likelihood.space.separation or likelihood.space.sd)


def is_sampled(likelihood: ModelLikelihood) -> bool:
    """Whether the model's posterior is too wide or too awkward for a lattice."""
    model = likelihood.model
    is_large = model.family.recipe and len(model.family.parameters) > 3
    return bool(model.is_sampled or model.request or is_large)


@cached
def model_posterior(likelihood: ModelLikelihood) -> Posterior:
    """The posterior under the model's own priors."""
    return posterior_of(likelihood, given_priors(likelihood))


def at_posterior_peak(likelihood: ModelLikelihood) -> float:
    """The log-likelihood at the posterior's main peak, with groups' effects integrated out."""
    posterior = model_posterior(likelihood)
    if isinstance(posterior, GroupedPosterior):
        return posterior.integrated_log_likelihood(posterior.marginal_peak)
    return float(posterior.likelihood(posterior.main_peak.u[None])[0][0])


def run_of(likelihood: ModelLikelihood, seed: int | None = None, is_minor: bool = False) -> Run:
    """The model's draws, made again only for a new seed. A model that `is_minor` gets a few."""
    known = likelihood.cache
    if "run" not in known or seed not in (None, known["seed"]):
        posterior, seed = model_posterior(likelihood), SEED if seed is None else seed
        # Where two runs cannot settle a mixture's parts, further ones take minutes and seldom do.
        most = 2 if likelihood.model.family.recipe else None
        run = sampled_once(posterior, seed) if is_minor else None
        if run is None or not (most or (run.checks.r_hat < 1.05 and not run.checks.divergences)):
            run = sampled(posterior, seed, most)
        known.update(run=run, seed=seed)
        known.pop(checked_run.__name__, None)
    return cast(Run, known["run"])


@cached
def checked_run(likelihood: ModelLikelihood) -> Sampled:
    """The solution that the model's draws make, with the checks on them."""
    run, seed = run_of(likelihood), likelihood.cache["seed"]
    solution = Sampled(model_posterior(likelihood), given_priors(likelihood), run, seed)
    solution.request = seed, {}
    return solution


@cached
def model_lattice(likelihood: ModelLikelihood) -> Lattice:
    """The lattice that integrates the model's posterior."""
    return integrated(model_posterior(likelihood))


def integrated(posterior: Posterior) -> Lattice:
    """A lattice that is fine enough for a score or an average."""
    if len(posterior.space) > MOST_CHECKED:
        raise LifezooError(
            f"Its posterior has over {MOST_CHECKED} parameters to integrate. Fit it by NUTS, and "
            "let ArviZ score the draws."
        )
    check_proper(posterior)
    lattice = lattice_of(posterior, {1: EXACT, 2: EXACT, 3: LOOSE}.get(len(posterior.space), ROUGH))
    if not lattice.error() < LOOSEST:
        raise LifezooError("Its posterior could not be integrated. Give it tighter priors.")
    return lattice


def mixing_of(likelihood: ModelLikelihood) -> Mixing:
    """The points that stand for the model's posterior."""
    return as_nodes(run_of(likelihood).u) if is_sampled(likelihood) else model_lattice(likelihood)


def sampler_warnings(likelihood: ModelLikelihood) -> list[LifezooWarning]:
    """The doubts about the model's draws, if it has any, under its family's name."""
    doubts = run_of(likelihood).checks.warnings() if is_sampled(likelihood) else []
    name = likelihood.model.family.name
    return [LifezooWarning(doubt.code, f"For {name}: {doubt.message}") for doubt in doubts]


def posterior_warnings(likelihood: ModelLikelihood) -> list[LifezooWarning]:
    """The doubts about the model's posterior, such as how far the priors made it."""
    posterior, given = model_posterior(likelihood), given_priors(likelihood)
    influence = influence_warnings(posterior, nodes_of(mixing_of(likelihood)), given)
    return sampler_warnings(likelihood) + choice_warnings(posterior, given) + influence
