"""Cures, thresholds, mixtures, unlabelled modes and shapes that vary, as rivals of plain families.

They are tried only where the plain families leave some doubt, and enter only on clear evidence. So
ordinary data keep their answer and their speed.
"""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lifezoo.common.errors import LifezooError
from lifezoo.common.progress import track
from lifezoo.inference.comparison.posteriors import (
    at_posterior_peak,
    lacks_maximum,
    maximum_of,
    model_posterior,
)
from lifezoo.inference.comparison.ranking import USUAL, Ranking
from lifezoo.inference.comparison.usual_weights import lining_up
from lifezoo.inference.decisions.quantities import life
from lifezoo.inference.densities.built_up.regularity import irregularity
from lifezoo.inference.densities.built_up.threshold import may_be_rounding
from lifezoo.inference.densities.default_priors import GivenPriors
from lifezoo.inference.densities.model import Model, ModelLikelihood, Shared
from lifezoo.inference.densities.propriety import check_proper
from lifezoo.inference.densities.request import LIFE
from lifezoo.inference.goodness.anderson_darling import anderson_darling
from lifezoo.inference.goodness.common_shape import shape_of, shape_tests
from lifezoo.inference.goodness.life_stress import spelling
from lifezoo.inference.results.uncertain_life import UncertainLife
from lifezoo.models import zoo
from lifezoo.models.family import Family


class Structure(NamedTuple):
    """One way in which a model may be richer than a plain family."""

    prior_weights: dict[str, float]
    """By family, on the scale of `USUAL`."""
    finding: str
    """What the data show if it answers, as a clause."""


class _Rival(NamedTuple):
    """A richer model to try."""

    name: str
    model: Model
    prior_weight: float
    price: float = 0.0
    """The log-likelihood that it may gain by chance, beyond 1 for each parameter."""


STRUCTURES = {
    "cured": Structure(
        {"cured_weibull": 1.5, "cured_lognormal": 0.4}, "only a fraction of the units can fail"
    ),
    "shifted": Structure(
        {"shifted_weibull": 0.5, "shifted_lognormal": 0.15}, "nothing fails before a threshold"
    ),
    "mixture": Structure(
        {"mixture_weibull_weibull": 0.6, "mixture_lognormal_lognormal": 0.3},
        "the units are of two kinds",
    ),
    "competing": Structure(
        {"competing_weibull_weibull": 1.5, "competing_lognormal_lognormal": 0.3},
        "the units fail in two ways",
    ),
    "varying": Structure(
        {"weibull": 1.0, "lognormal": 0.3}, "the shape differs between conditions"
    ),
}

_DOUBTFUL, _UNEQUAL = 0.25, 0.05
"""The p-values of the leading family, and of one common shape, under which others are tried."""

_CLEAR = 1.0
"""What a richer model must gain in log-likelihood on every usual family, beyond 1 a parameter."""

_MANY_TERMS = 20
"""Past so many coefficients, a second set of them for a share or a mode is not tried."""

_ABSURD = 1000.0
"""A median life that is this many times the oldest unit's age."""


def structure_of(likelihood: ModelLikelihood) -> str:
    """A richer model's key in `STRUCTURES`."""
    return likelihood.model.family.recipe.kind if likelihood.model.family.recipe else "varying"


def richer_models(
    ranking: Ranking, leader: str, structures: Collection[str], is_doubted: bool
) -> dict[str, ModelLikelihood]:
    """The richer models that clearly fit better than the usual families, by name.

    `is_doubted` says that the leading family has failed some other test.
    """
    usual = [name for name in USUAL if name in ranking.likelihoods]
    base = ranking.likelihoods[leader]
    highest = ranking.table.loc[usual, "log_likelihood"].max()
    if base.model.request.random is not None or np.isnan(highest):
        return {}
    size, data = len(ranking.likelihoods[usual[0]].space), base.sample.data
    tried = list(_varying_shapes(ranking, leader)) if "varying" in structures else []
    is_doubted |= bool(tried) or not _passes_test_of_fit(base)
    if is_doubted or leader not in USUAL or has_absurd_median(base):
        tried += _built_up(base, structures)
    elif base.model.request:  # one level's plateau hardly shows in a test of all the residuals
        tried += _built_up(base, {"cured"} & {*structures})
    better: dict[str, ModelLikelihood] = {}
    shared: Shared = {}
    reached, to_beat = dict[Family, float](), highest - size
    for name, model, weight, price in track(tried, "Trying richer models"):
        with suppress(LifezooError):
            rival = replace(model, prior_weight=weight * np.exp(-price), is_sampled=True)
            likelihood = rival.likelihood(data, shared)
            space = likelihood.space
            if data.failures < 3 * len(space) - 1 - 2 * (size - 2):
                continue
            needed = len(space) + _CLEAR + price
            needed += to_beat if model.family.recipe else highest - size
            if reached.get(model.family, np.inf) < needed:  # by a model that contains this one
                continue
            posterior = model_posterior(likelihood)
            reached[model.family] = at_posterior_peak(likelihood)
            is_regular = not irregularity(posterior.space, posterior.sample, posterior.main_peak)
            if is_regular and reached[model.family] - _narrowing(likelihood, base) > needed:
                check_proper(posterior)
                better[name] = likelihood
                # Two parts can mimic two shapes, and so must clearly beat those too.
                if not model.family.recipe:
                    to_beat = max(to_beat, reached[model.family] - len(space))
    return better


def _narrowing(richer: ModelLikelihood, plain: ModelLikelihood) -> float:
    """The log of the factor by which a built-up model shrinks the life's coefficients' volume.

    Coefficients can line some failures up into a tight part, or against a threshold. What that
    gains in height it loses in volume.
    """

    def log_volumes(likelihood: ModelLikelihood) -> list[float]:
        posterior, space = model_posterior(likelihood), likelihood.space
        covariance = posterior.normal_approximation(posterior.main_peak)[1]
        sets = [space.axes[name] for name in (LIFE, *space.mode_effects) if name in space.axes]
        return [np.linalg.slogdet(covariance[np.ix_(axes, axes)])[1] / 2 for axes in sets]

    if not (richer.model.family.recipe and LIFE in plain.space.axes):
        return 0.0
    return max(log_volumes(plain)[0] - min(log_volumes(richer), default=np.inf), 0.0)


def has_absurd_median(likelihood: ModelLikelihood) -> bool:
    """Whether a model makes the median vastly longer than any age that was seen.

    So heavy a tail is often a plateau in disguise.
    """
    data = likelihood.sample.data
    if data.failures == data.n:
        return False
    with suppress(LifezooError):  # as for a regression, which has no one median
        median = UncertainLife.of(maximum_of(likelihood)).estimate(life(0.5))
        return bool(median > _ABSURD * data.time.max())
    return False


def _built_up(base: ModelLikelihood, structures: Collection[str]) -> Iterator[_Rival]:
    """Built-up models. Bare terms are tried on each share."""
    data, request = base.sample.data, base.model.request
    may_widen = request.is_bare and len(base.space) - len(base.space.baseline) <= _MANY_TERMS
    is_possible = {
        "cured": data.failures < data.n,
        "shifted": not may_be_rounding(data),
        "varying": False,
    }
    # A set of priors may be improper, which the parts of a mixture cannot bear.
    plain = replace(base.model, priors=GivenPriors(base.model.priors))
    for kind in (kind for kind in structures if is_possible.get(kind, True)):
        for name, weight in STRUCTURES[kind].prior_weights.items():
            model = replace(plain, family=zoo.family(name)).with_formulas(request.formulas)
            if may_widen and kind in ("cured", "mixture") and request.effect == "time":
                share = next(iter(model.family.parameters))
                wider = model.with_formulas(request.formulas | {share: request.formulas[LIFE]})
                price = lining_up(base) * (kind == "mixture")
                yield _Rival(f"{name}, {share} varies", wider, weight, price)
            elif may_widen and kind == "competing" and not (model.priors or model.fixed):
                others = dict(request.formulas)
                by_mode = dict.fromkeys(model.family.modes, others.pop(LIFE)) | others
                wider = model.with_formulas(by_mode)
                yield _Rival(f"{name}, effects differ", wider, weight, lining_up(base))
            yield _Rival(name, model, weight)


def _passes_test_of_fit(likelihood: ModelLikelihood) -> bool:
    with suppress(LifezooError):
        return not lacks_maximum(likelihood) and anderson_darling(likelihood).p_value > _DOUBTFUL
    return False


def _varying_shapes(ranking: Ranking, leader: str) -> Iterator[_Rival]:
    """The Weibull and the lognormal, with a shape that varies with the columns that call for it."""
    weights = STRUCTURES["varying"].prior_weights
    plain = {name: ranking.likelihoods[name] for name in weights if name in ranking.likelihoods}
    if not plain or not ranking.likelihoods[leader].model.request.is_bare:
        return
    tested = plain.get(leader) or next(iter(plain.values()))
    with suppress(LifezooError):
        chances = shape_tests(tested)["p_value"]
        level = _UNEQUAL * min(5 / max(len(chances), 1), 1.0)  # among many, some differ by chance
        columns, terms = chances.index[chances < level], tested.space.predictors[LIFE].terms
        frame = tested.sample.data.covariates
        varied = " + ".join(
            spelling(term[0])
            for term in terms.terms
            if len(term) == 1
            and all(cells.name in columns for cells in terms.cells(term[0], frame).values())
        )
        for name, likelihood in plain.items() if varied else ():
            shape, model = shape_of(likelihood.space), likelihood.model
            wider = model.with_formulas(model.request.formulas | {shape: varied})
            price = len(columns) * np.log(len(chances) / len(columns))  # for the choice of columns
            yield _Rival(f"{name}, {shape} varies", wider, weights[name], price)
