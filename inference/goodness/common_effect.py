"""Whether a regression's formula acts alike on all its competing modes."""

from typing import NamedTuple

from scipy import special

from lifezoo.inference.target.built_up.parts import Part
from lifezoo.inference.target.likelihood import Likelihood
from lifezoo.inference.target.regression.covariates import Covariates, Request
from lifezoo.inference.target.regression.rows import LIFE
from lifezoo.inference.target.regression.space import RegressionSpace
from lifezoo.inference.target.search import likelihood_summits


class EffectTest(NamedTuple):
    """The formulas that would give each mode its own effects, and the p-value of one for all."""

    formulas: dict[str, str]
    p_value: float


def sharing_effects(space: RegressionSpace) -> list[list[str]]:
    """The scales of the modes that only the formula for life moves, if there are several."""
    family = space.baseline.family
    if not family.modes or LIFE not in space.axes:
        return []
    names = list(family.parameters)
    scales = (
        [names[i] for i in part.positions if family.parameters[names[i]].time_power]
        for part in Part(family).inner()
    )
    sharing = [own for own in scales if not space.axes.keys() & {*own}]
    return sharing if len(sharing) > 1 else []


def effect_test(likelihood: Likelihood, space: RegressionSpace) -> EffectTest | None:
    """By the likelihood ratio. A mode that is never seen at some level may have no maximum."""
    # One mode keeps the formula for life, and only a mode with one scale can have another.
    _, *others = sorted(sharing_effects(space), key=lambda names: len(names) == 1) or [[]]
    asked, data = space.covariates.request, space.covariates.data
    more = {names[0]: asked.formulas[LIFE] for names in others if len(names) == 1}
    if not (more and data.modes) or space.sd:
        return None
    covariates = Covariates(data, Request(asked.formulas | more, asked.effect))
    freed = RegressionSpace(covariates, space.baseline.family, space.fixed, ())
    heights = [
        likelihood_summits(each)[0].value for each in (likelihood, Likelihood(freed, freed.sample))
    ]
    statistic = max(2 * (heights[1] - heights[0]), 0.0)
    return EffectTest(more, float(special.chdtrc(len(freed) - len(space), statistic)))
