"""What a regression says of itself: its model, its priors, and the doubts about a condition."""

from collections.abc import Mapping
from typing import cast

import numpy as np

from lifezoo.common import printing
from lifezoo.common.errors import LifezooWarning
from lifezoo.common.wording import joined, quoted
from lifezoo.inference.densities.regression.condition import FAR, Condition
from lifezoo.inference.densities.regression.space import RegressionSpace
from lifezoo.inference.densities.space import Space
from lifezoo.inference.lives.regression import life_of
from lifezoo.models.priors.base import Prior
from lifezoo.models.priors.kinds import Normal

_ACTS = {
    "time": "the log of life, so a positive one lengthens life",
    "hazard": "the log of the hazard, so a positive one shortens life",
    "odds": "the log odds of failure, so a positive one shortens life",
}


def formula_lines(space: Space) -> list[str]:
    """Each formula, and any random effect."""
    formulas = space.request.formulas.items()
    lines = [f"{target} ~ {text.strip().lstrip('~ ')}" for target, text in formulas]
    if space.paths:
        how = "cumulative exposure" if space.paths.is_exposure else "each step's own hazard"
        lines += [f"with covariates that change, by {how}"]
    if space.sd:
        groups = len(space) - len(space.free) - 1
        lines += [f"a normal effect for each of {groups:,} values of {space.sd[3:-1]}"]
    return lines


def meaning(space: Space) -> str:
    """How to read the table of parameters."""
    family, words = space.baseline.family, []
    if space.first_effect or space.sd:
        what = "A coefficient" if space.first_effect else "A group's effect"
        words += [f"{what} adds to {_ACTS[space.request.effect]}."]
    words += ["One that begins with a mode's name acts on that mode."] * bool(space.mode_effects)
    functions = {factor.function for p in space.predictors.values() for factor in p.terms.factors}
    if functions & {"arrhenius", "eyring"}:
        words += ["That of a temperature is in eV."]
    words += [
        f"Those that begin with {name}: add to {'the log of ' * (parameter.domain == 'positive')}"
        f"{'the logit of ' * (parameter.domain == 'unit')}{name}."
        for name, parameter in family.parameters.items()
        if name in space.predictors
    ]
    if space.first_effect and cast(RegressionSpace, space).absorption is None:
        words += [f"The parameters of {family.name} hold at the units' mean of each term."]
        if space.predictors.keys() & family.parameters.keys():
            words += ["One with a formula of its own is taken where that formula's terms are zero."]
    elif space.predictors:
        words += ["The family's parameters hold where all terms are zero, and at first levels."]
    return " ".join(words)


def in_user_units(space: Space, priors: Mapping[str, Prior]) -> dict[str, Prior]:
    """The priors of the coordinates, with each default of a coefficient as its own normal."""
    shown, names = dict(priors), list(priors)
    for target, axes in space.axes.items() if priors else ():
        of_target = [priors[names[axis]] for axis in axes]
        is_default = np.array([names[axis] not in space.with_priors for axis in axes], bool)
        spreads = [prior.sigma if isinstance(prior, Normal) else np.nan for prior in of_target]
        scaled = space.predictors[target].basis.to_user * np.where(is_default, spreads, 0.0)
        sds = np.hypot.reduce(scaled, axis=1)
        for axis, sd in zip(axes[is_default], sds[is_default], strict=True):
            shown[names[axis]] = Normal(0, sd) if np.isfinite(sd) else priors[names[axis]]
    return shown


def prior_label(space: Space, name: str) -> str:
    """A parameter's name beside its prior, saying so if the prior holds at the design's centre."""
    is_centred = name in life_of(space).intercepts
    return printing.plain(name) + " at the failures' mean of each term" * is_centred


def condition_warnings(condition: Condition) -> list[LifezooWarning]:
    """Warn of each term in which the condition is far outside the data."""
    return [
        LifezooWarning(
            "far_condition",
            f"At {condition}, {quoted(term)} lies outside the data by {far:.2g} times its "
            "whole range in them. The answer holds only if the formula does so far out, and no "
            "other way of failing takes over. Check the value's unit too.",
        )
        for term, far in condition.far.items()
    ]


def origin_warnings(space: RegressionSpace) -> list[LifezooWarning]:
    """Warn of an intercept that is fixed or has a prior, where zero is far from the data."""
    warnings = []
    for target, predictor in space.predictors.items():
        if predictor.basis.centre.any() or not (stated := space.stated(target)):
            continue
        columns, offset = predictor.raw(space.covariates.seen.covariates)
        if any(np.abs(c).min() > FAR * np.ptp(c) for c in (*columns, offset) if c is not None):
            message = (
                f"What was given for {joined(stated)} is taken to hold where all terms are zero, "
                "which is far outside the data, and so it bears heavily on the coefficients. If it "
                "was meant for another condition, measure the terms from there, as in I(x - 40)."
            )
            warnings.append(LifezooWarning("far_condition", message))
    return warnings
