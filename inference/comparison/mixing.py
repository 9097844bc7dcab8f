"""From a ranking to an average: each posterior is found, and what is left out is warned of."""

import numpy as np
import pandas as pd

from lifezoo.common.errors import LifezooError, LifezooWarning, NoEstimateError
from lifezoo.common.progress import track
from lifezoo.inference.comparison.averaged_life import AveragedLife, component
from lifezoo.inference.comparison.posteriors import (
    checked_run,
    is_sampled,
    lacks_maximum,
    mixing_of,
    model_posterior,
    posterior_warnings,
    run_of,
    sampler_warnings,
)
from lifezoo.inference.comparison.ranking import CLOSE, Ranking
from lifezoo.inference.comparison.usual_weights import lining_up, support, supports
from lifezoo.inference.decisions.draws_law import as_nodes
from lifezoo.inference.decisions.nodes import Nodes
from lifezoo.inference.densities.model import ModelLikelihood
from lifezoo.inference.densities.search import likelihood_summits
from lifezoo.inference.fitting import covariate_warnings, data_warnings
from lifezoo.inference.integration.lattice_draws import draw
from lifezoo.inference.methods.nuts.fit import is_short
from lifezoo.inference.prediction.mixture import Mixing
from lifezoo.inference.results.built_up_checks import built_up_warnings

_LEFT_OUT = 0.001
"""The least likely families are left out, up to this share of the weight."""

_WORTH_A_WARNING = 0.1

_OF_THE_DRAWS = ("r_hat", "low_ess", "divergences", "missed_mass")
"""For a leading model with one of these faults, quadrature supplies the draws if it can."""

_MINOR = 0.25
"""With this share of the leader's weight, a model supplies few draws, and gets a short run."""


def average_of(
    ranking: Ranking, usual: "pd.Series[float] | None" = None, seed: int | None = None
) -> AveragedLife:
    """The average by the `usual` weights, or else by the ranking's. No warning is yet raised.

    The `seed` is for the leading model, if that must be sampled.
    """
    weights, is_usual = ranking.table["weight"].dropna(), usual is not None
    weights = weights[weights[::-1].cumsum()[::-1] > _LEFT_OUT] if usual is None else usual
    warnings, kept, causes = list[LifezooWarning](), dict[str, Mixing](), []
    leads_built_up = len(weights) and ranking.likelihoods[weights.index[0]].model.family.recipe
    # A plain family that runs to a limit was reaching for what a richer leader has.
    for name in [] if is_usual and leads_built_up else _missed(ranking, is_usual):
        if name not in weights.index:
            message = (
                f"The average lacks {name}, which has no weight ({ranking.table['note'][name]})"
            )
            remedy = "Another criterion may give it one."
            if is_usual and name not in ranking.named:
                remedy = "Yet it fits clearly better than the rest: look at the probability plot."
            warnings.append(LifezooWarning("family_left_out", f"{message}. {remedy}"))
    for name in track(list(weights.index), "Integrating each family"):
        likelihood, is_weighty = ranking.likelihoods[name], weights[name] > _WORTH_A_WARNING
        is_minor = is_usual and weights[name] < _MINOR * weights.max() and is_sampled(likelihood)
        if is_usual and likelihood.model.family.recipe:
            is_minor, is_weighty = is_minor and not likelihood.space.sd, True
        try:
            if is_sampled(likelihood):
                run = run_of(likelihood, None if kept else seed, bool(is_minor))
                is_weighty = is_weighty and not is_short(run)
            mixing, doubts = mixing_of(likelihood), list[LifezooWarning]()
            # The usual families join in whether or not the data determine all their parameters.
            if not kept if is_usual else is_weighty:
                mixing, doubts = _checked(likelihood, mixing, is_usual)
            elif is_weighty or not is_usual:
                doubts = sampler_warnings(likelihood)
                if is_usual:  # it supplies only a share of the draws, so fewer need be independent
                    doubts = [doubt for doubt in doubts if doubt.code != "low_ess"]
        except LifezooError as error:
            message = f"The average lacks {name}, whose weight is {weights[name]:.2g}. {error}"
            warnings.append(LifezooWarning("family_left_out", message))
            causes.append(str(error))
            continue
        kept[name], prefix = mixing, f"Under {name}: " * (not is_usual)
        warnings += [LifezooWarning(doubt.code, prefix + doubt.message) for doubt in doubts]
    if not kept:
        causes += [f"For {name}: {note}" for name, note in ranking.table["note"].items()]
        raise NoEstimateError(f"No family has a weight and a posterior. {causes[0]}")
    rule = "likelihood, the usual families first" if is_usual else ranking.criterion
    shares = weights[list(kept)] / weights[list(kept)].sum()
    components = [component(n, shares[n], ranking.likelihoods[n], kept[n]) for n in kept]
    average = AveragedLife(components, warnings, ranking=ranking, weighted_by=rule)
    average.warnings += covariate_warnings(average)
    return average


def _checked(
    likelihood: ModelLikelihood, mixing: Mixing, leads: bool
) -> tuple[Mixing, list[LifezooWarning]]:
    """The points that stand for a weighty model's posterior, and all the doubts about that."""
    if leads and isinstance(mixing, Nodes):
        doubts, exact = checked_run(likelihood).warnings, checked_run(likelihood).lattice
        if exact is not None and any(doubt.code in _OF_THE_DRAWS for doubt in doubts):
            mixing = as_nodes(draw(exact, len(mixing.u), np.random.default_rng(0)))
            doubts = [doubt for doubt in doubts if doubt.code not in _OF_THE_DRAWS]
    else:
        doubts = posterior_warnings(likelihood)
    doubts, posterior = data_warnings(likelihood) + doubts, model_posterior(likelihood)
    if likelihood.model.family.recipe and not likelihood.sample.data.repair:
        doubts += built_up_warnings(posterior.likelihood, posterior.main_peak.u)
    return mixing, doubts


def _missed(ranking: Ranking, usual: bool) -> list[str]:
    """The families with no weight that were asked for, or that might have been the best."""
    table = ranking.table

    def is_missed(likelihood: ModelLikelihood) -> bool:
        if likelihood.model.family.name in ranking.named:
            return True
        if not likelihood.model.family.unit_free:
            return False
        if ranking.criterion in ("loo", "marginal_likelihood") or lacks_maximum(likelihood):
            return True
        try:  # most families with no maximum run towards a simpler one, which is ranked
            highest = likelihood_summits(likelihood)[0].value
        except NoEstimateError:
            return False
        if usual:
            return bool(
                support(likelihood, highest - lining_up(likelihood)) > supports(ranking).max()
            )
        return bool(2 * len(likelihood.space) - 2 * highest < table["aic"].min() - CLOSE)

    tried = [name for name in table.index[table["weight"].isna()] if name in ranking.likelihoods]
    return [name for name in tried if is_missed(ranking.likelihoods[name])]
