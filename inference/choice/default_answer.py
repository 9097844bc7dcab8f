"""The answer that allows for not knowing the model, with every remedy that lifezoo can name."""

from collections.abc import Mapping
from contextlib import suppress

from lifezoo.common.arrays import as_whole
from lifezoo.common.errors import (
    LifezooError,
    LifezooWarning,
    NoEstimateError,
    collected_warnings,
    unknown,
)
from lifezoo.common.wording import as_typed
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.data.reading.reader import Data, as_lifetimes
from lifezoo.data.repairs import Repairs
from lifezoo.inference.choice.mending import by_levels, with_intervals
from lifezoo.inference.choice.mode_families import weigh_modes
from lifezoo.inference.choice.repair_processes import default_process
from lifezoo.inference.choice.weighing import Weighing, weigh
from lifezoo.inference.comparison.averaged_life import AveragedLife
from lifezoo.inference.comparison.averaging import Average
from lifezoo.inference.comparison.mixing import average_of
from lifezoo.inference.comparison.posteriors import SEED
from lifezoo.inference.comparison.ranking import CRITERIA, USUAL, Families, PriorsByFamily, rank
from lifezoo.inference.comparison.shortlist import contenders, first_few
from lifezoo.inference.comparison.usual_weights import peak_supports, usual_weights
from lifezoo.inference.densities.default_priors import GivenPriors, as_priors
from lifezoo.inference.densities.model import Model, ModelLikelihood
from lifezoo.inference.densities.request import LIFE, Formulas, Request
from lifezoo.inference.goodness.adequacy import common_terms_warnings, poor_fit_warnings
from lifezoo.inference.goodness.anderson_darling import anderson_darling
from lifezoo.inference.goodness.life_stress import REFUTED
from lifezoo.models import zoo
from lifezoo.models.family import Family

_REJECTED = 0.001
"""The p-value of the leading model under which nothing is extrapolated in age."""


def average(
    data: Data,
    families: Families = None,
    *,
    criterion: str | None = None,
    priors: PriorsByFamily = None,
    formula: Formulas = None,
    effect: str = "time",
    random: str | None = None,
) -> Average:
    """Mix several models' posteriors, so that the answer allows for not knowing which is right.

    Parameters
    ----------
    data, families, priors, formula, effect, random
        As for `compare`. With covariates, `at` gives the average at a condition. For `Repairs`, the
        default is over the kinds of repair too, and over whether the machines differ.
    criterion : {"usual", "aicc", "aic", "bic", "loo", "marginal_likelihood"}, optional
        What the weights come from: by default "usual", or "aicc" for a list of families. Under
        "usual", the Weibull, lognormal, loglogistic, Gompertz and gamma count most, unless the data
        clearly demand another model. With no list, that is the `life` of `analyse`, with all its
        remedies. The marginal likelihood gives Bayesian model averaging proper.

    Returns
    -------
    Average
        The least likely families, up to 0.1% of the weight, are left out. Under "usual", so is
        each that has under a twentieth of the leader's.

    Raises
    ------
    NoEstimateError
        If no unit failed, or no family has both a weight and a posterior.

    Examples
    --------
    >>> import lifezoo as lz
    >>> mixed = lz.average(lz.datasets.load("ball_bearings"), ["weibull", "lognormal"])
    >>> mixed.weights.round(2).to_dict()
    {'lognormal': 0.64, 'weibull': 0.36}
    """
    criterion = criterion or ("usual" if families is None else "aicc")
    if criterion not in (*CRITERIA, "usual"):
        raise LifezooError(unknown("criterion", criterion, (*CRITERIA, "usual")))
    request, is_usual = Request(formula, effect, random), criterion == "usual"
    if is_usual and families is None and not isinstance(priors, Mapping):
        base = base_model(request, as_priors(priors))
        mixed = default_answer(as_lifetimes(data, request.columns), base)
    else:
        ranking = rank(data, families, "aicc" if is_usual else criterion, (), priors, request)
        mixed = average_of(ranking, usual_weights(peak_supports(ranking)) if is_usual else None)
    for warning in mixed.warnings:
        warning.emit()
    return Average(mixed)


def base_model(
    request: Request, priors: GivenPriors, fixed: Mapping[str, float] | None = None
) -> Model:
    """What all the candidates share. Priors by name, and fixed values, are of coefficients."""
    return Model(zoo.family("weibull"), request, priors, fixed)


def default_answer(
    data: Lifetimes,
    base: Model,
    ranks_all: bool = True,
    known: Mapping[str, Family] | None = None,
    seed: int = SEED,
) -> AveragedLife:
    """The average of the `base` model's variants. Its warnings are not yet raised.

    `known` has the families of any modes for which the user gave one. `seed` is for the leading
    model, if that must be sampled.
    """
    if isinstance(data, Repairs):
        return default_process(data, base, seed=seed)
    _refuse_no_failures(data)
    data, remedies = with_intervals(data)
    has_modes, is_mix = len(data.modes) > 1, False
    if not (base.request or has_modes):
        data, base, lines = by_levels(data, base)
        remedies, is_mix = remedies + lines, bool(lines)

    def weighed(model: Model) -> Weighing:
        with collected_warnings() as doubts:
            if has_modes:
                own = weigh_modes(data, model, known or {})
            else:  # rare families are slow with covariates, and the user asked for none
                shortlist = contenders if ranks_all else first_few
                own = weigh(data, model, shortlist, USUAL if is_mix else None)
        # The weights do not come from the ranking's criterion.
        own.warnings[:0] = [doubt for doubt in doubts if doubt.code != "ranked_by_aic"]
        return own

    weighing, refutations = weighed(base), {}
    if (bend := weighing.bend) and bend.p_value < REFUTED:
        formulas = base.request.formulas
        acting = [LIFE] if LIFE in formulas else [mode for mode in data.modes if mode in formulas]
        bent = {target: f"{formulas[target]} + {bend.terms}" for target in acting}
        weighing = weighed(base.with_formulas(formulas | bent, base.request.is_bare))
        message = (
            f"{bend.finding} So nothing is extrapolated by it, and within those conditions the "
            "answer follows the bend. To extrapolate, leave out the levels at which the other way "
            "sets in, or give a law that fits."
        )
        weighing.warnings.append(LifezooWarning("formula_refuted", message))
        refutations["formula_refuted"] = (
            "Not given: it lies outside the data, which refute the formula."
        )

    life = average_of(weighing.ranking, weighing.weights, as_whole(seed, "seed", 0))
    life.remedies, life.refutations = remedies + weighing.remedies, refutations
    life.warnings = [*weighing.warnings, *life.warnings, *_misfit_warnings(life.leader)]
    with suppress(LifezooError):
        if anderson_darling(life.leader).p_value < _REJECTED:
            cause = "Not given: it lies far beyond the data, which no model that was tried fits."
            refutations["poor_fit"] = cause
    return life.over(None) if is_mix else life


def _misfit_warnings(leader: ModelLikelihood) -> list[LifezooWarning]:
    """What is still wrong with the leading model, now that the remedies have been tried."""
    doubts = poor_fit_warnings(leader, "No other model that was tried fits clearly better.")
    return doubts + ([] if leader.space.mode_effects else common_terms_warnings(leader))


def _refuse_no_failures(data: Lifetimes) -> None:
    if data.failures == 0:
        shape = as_typed("family='weibull', fixed={'k': 2}", "--family weibull --fix beta=2")
        priors = as_typed(
            "family='weibull' and priors for k and scale",
            "--family weibull --prior k=lognormal:1..3 --prior scale=lognormal:LOW..HIGH",
        )
        raise NoEstimateError(
            "No unit failed, so the data cannot choose a family or its shape. With a shape from "
            f"earlier tests or a handbook, as in {shape}, the fit gives one-sided bounds on life "
            f"and reliability. Or give priors, as in {priors}."
        )
