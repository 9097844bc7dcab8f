"""The weights of the plain families and of any richer models, by one rule."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from lifezoo.common.errors import LifezooWarning
from lifezoo.common.wording import option
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.inference.choice.richer_models import (
    STRUCTURES,
    has_absurd_median,
    richer_models,
    structure_of,
)
from lifezoo.inference.comparison.posteriors import at_posterior_peak
from lifezoo.inference.comparison.ranking import USUAL, Ranking, Shortlister, rank
from lifezoo.inference.comparison.usual_weights import peak_supports, support, usual_weights
from lifezoo.inference.densities.model import Model, ModelLikelihood
from lifezoo.inference.goodness.life_stress import Bend, bend_test
from lifezoo.models import zoo

_FEWEST_TO_CHOOSE = 4

_DISGUISE = 3.0
"""What a rare family with an absurd median loses in support, once a cure has entered."""

_SLIGHT = 0.03
"""A richer model with less weight is not worth sampling."""

_BENDS = 0.05
"""The p-value of a formula under which richer models are tried."""


@dataclass
class Weighing:
    """The models and their shares in the answer, before any posterior is worked out."""

    ranking: Ranking
    weights: "pd.Series[float]"
    bend: Bend | None = None
    """The test of any formula."""
    remedies: list[str] = field(default_factory=list)
    warnings: list[LifezooWarning] = field(default_factory=list)

    @property
    def leader(self) -> ModelLikelihood:
        return self.ranking.likelihoods[self.weights.index[0]]


def weigh(
    data: Lifetimes,
    base: Model,
    shortlist: Shortlister,
    families: Collection[str] | None = None,
    structures: Collection[str] = tuple(STRUCTURES),
) -> Weighing:
    """The `base` model under each family and each structure or, if the data cannot tell, a Weibull.

    The `shortlist` says how much of the ranking is worked out in full.
    """
    if data.failures >= _FEWEST_TO_CHOOSE:
        ranking = _ranked(data, base, families, shortlist)
        usual = [name for name in USUAL if name in ranking.likelihoods]
        if np.isfinite(ranking.table["aicc"][usual or slice(None)].iloc[0]):
            return _with_richer(ranking, structures)
    cause = "There are too few distinct failures"
    if data.is_limited and data.failures >= _FEWEST_TO_CHOOSE:
        cause = "The limits leave too little of the distribution in view"
    message = (
        f"{cause} to choose a family, so the Weibull was assumed. Give {option('family')} if you "
        "know better."
    )
    return Weighing(
        unranked({"weibull": replace(base, family=zoo.family("weibull")).likelihood(data)}),
        usual_weights({"weibull": 0.0}),
        warnings=[LifezooWarning("family_assumed", message)],
    )


def unranked(likelihoods: dict[str, ModelLikelihood]) -> Ranking:
    """Models whose weights do not come from a criterion."""
    sizes = {name: len(each.space.free) for name, each in likelihoods.items()}
    table = pd.DataFrame({"parameters": sizes, "aic": np.nan, "weight": 1.0, "note": ""})
    return Ranking(table.rename_axis("family"), "", likelihoods, ())


def _ranked(
    data: Lifetimes, base: Model, families: Collection[str] | None, shortlist: Shortlister
) -> Ranking:
    priors: dict[Any, Any] = dict.fromkeys(families or zoo.families(), base.priors)
    ranking = rank(data, families, "aicc", (), priors, base.request, shortlist, base.fixed)
    return replace(ranking, named=())


def _with_richer(ranking: Ranking, structures: Collection[str]) -> Weighing:
    supports = peak_supports(ranking)
    leader = max(supports, key=supports.__getitem__)
    bend = bend_test(ranking.likelihoods[leader])
    richer = richer_models(ranking, leader, structures, bool(bend and bend.p_value < _BENDS))
    if any(structure_of(each) == "cured" for each in richer.values()):
        for name in supports.keys() - USUAL.keys():
            supports[name] -= _DISGUISE * has_absurd_median(ranking.likelihoods[name])
    supports |= {name: support(each, at_posterior_peak(each)) for name, each in richer.items()}
    shares = usual_weights(supports)
    slight = [name for name, share in shares.items() if name in richer and share < _SLIGHT]
    weights = usual_weights({name: supports[name] for name in supports if name not in slight})
    if not (richer := {name: richer[name] for name in weights.index if name in richer}):
        return Weighing(ranking, weights, bend)

    weighing = Weighing(ranking.joined_by(richer), weights, bend)
    kinds = {name: structure_of(each) for name, each in richer.items()}
    # Two parts could bend in place of the formula, but only a guess would say how they go on.
    if kinds.get(weights.index[0]) in ("cured", "shifted", "varying"):
        weighing.bend = bend_test(weighing.leader)
    name = next(iter(richer))
    verb = "show" if weights[list(richer)].sum() > 0.5 else "suggest"
    alike = [other for other in richer if kinds[other] == kinds[name]]
    holders = f"{name} has" if len(alike) == 1 else f"{name} and its like have"
    weighing.remedies.append(
        f"The data {verb} that {STRUCTURES[kinds[name]].finding}, so the answer allows for that: "
        f"{holders} {weights[alike].sum():.0%} of the weight."
    )
    return weighing
