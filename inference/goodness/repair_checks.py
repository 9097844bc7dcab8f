"""A model of repairs against its data: whether machines differ, and what a repair does."""

from contextlib import suppress
from dataclasses import replace
from typing import cast

import numpy as np
from scipy import special

from lifezoo._engine.newton import climb
from lifezoo.common.arrays import Floats
from lifezoo.common.errors import LifezooError, LifezooWarning
from lifezoo.common.printing import p_value
from lifezoo.common.wording import as_typed, option
from lifezoo.data.repairs import Repairs
from lifezoo.inference.densities.likelihood import Likelihood
from lifezoo.inference.densities.model import Model
from lifezoo.inference.densities.request import Request
from lifezoo.inference.densities.search import likelihood_summits
from lifezoo.inference.densities.space import Space
from lifezoo.inference.lives.regression import life_of
from lifezoo.inference.lives.residuals import residuals
from lifezoo.models.repairs import REPAIR_FACTOR, repaired

_LOGITS = np.array(
    [-30, -12, -9, -7, -5.5, -4.5, -3.5, -2.7, -2, -1.3, -0.6, 0, 0.7, 1.5, 2.5, 4, 7, 14]
)
_FLAT, _VALLEY = 1.92, 0.5
"""In log-likelihood: the fall that ends a 95% interval, and one that parts two peaks."""

_WORTH_NAMING, _CLEARLY, _UNALIKE = 15.0, 4.0, 0.01


def machines_differ(likelihood: Likelihood) -> float:
    """The p-value of Dean's (1992) score test that the machines' counts vary only by chance."""
    data = cast(Repairs, likelihood.sample.data)
    left = residuals(life_of(likelihood.space), data, likelihood_summits(likelihood)[0].u)
    seen, expected = (
        np.bincount(data.machine, data.count * own) for own in (data.event, left.lower)
    )
    excess = (np.square(seen - expected) - seen).sum() / np.sqrt(2 * expected @ expected)
    # Among few machines the statistic is as skewed as a chi-square.
    size = expected.sum() ** 2 / (expected @ expected)
    return float(special.chdtrc(size, np.maximum(size + excess * np.sqrt(2 * size), 0)))


def process_warnings(likelihood: Likelihood) -> list[LifezooWarning]:
    """A warning if machines clearly differ, or if another kind of repair fits far better."""
    space, data = likelihood.space, likelihood.sample.data
    if not (repair := space.baseline.family.repair) or space.sd or not isinstance(data, Repairs):
        return []
    default = as_typed("lifezoo.average", "the command with no --repair and no --family")
    with suppress(LifezooError):
        if len(data.machines) > 1 and (chance := machines_differ(likelihood)) < _UNALIKE:
            message = (
                f"The machines differ more than chance explains ({p_value(chance)}), so the "
                f"intervals are too narrow. Add {option('random', 'id')} and "
                f"{option('effect', 'hazard')}, or use {default}."
            )
            return [LifezooWarning("machines_differ", message)]
    supports, compared = {}, data.from_first_repairs() if data.begins.any() else data
    for kind in dict.fromkeys([repair.kind, "minimal", "perfect", "partial"]):
        with suppress(LifezooError):
            fixed = {
                k: v
                for k, v in space.fixed.items()
                if kind == repair.kind or k in repair.family.parameters
            }
            rival = Model(repaired(repair.family, kind), space.request, fixed=fixed).likelihood(
                compared
            )
            own = likelihood if kind == repair.kind and compared is data else rival
            supports[kind] = likelihood_summits(own)[0].value - len(own.space)
    if (
        repair.kind not in supports
        or (gain := max(supports.values()) - supports[repair.kind]) < _CLEARLY
    ):
        return []
    message = (
        f"The repairs fit {option('repair', max(supports, key=supports.__getitem__))} clearly "
        f"better, by {gain:.1f} in log-likelihood. Fit that, or use {default}."
    )
    return [LifezooWarning("other_repair", message)]


def _free_factor(space: Space) -> str:
    """The name of q, if the repair is partial and that is not fixed."""
    return next((name for name, each in space.free.items() if each.role == REPAIR_FACTOR), "")


def repair_factor_end(likelihood: Likelihood) -> tuple[str, float, LifezooWarning] | None:
    """If the likelihood is highest at an end of q's range: its name, that end, and a warning."""
    if (
        not (name := _free_factor(likelihood.space))
        or likelihood.space.sd
        or not likelihood.sample.data.failures
    ):
        return None
    top = likelihood_summits(likelihood)[0]
    if top.is_peak or abs(logit := top.u[[*likelihood.space.free].index(name)]) < 6:
        return None
    message = (
        f"The likelihood is highest at {name} = {int(logit > 0)}, which is "
        f"{'minimal' if logit > 0 else 'perfect'} repair, so {name} is held there. The intervals "
        "leave out the doubt about it, which a posterior would keep."
    )
    return name, 1 - 1e-15 if logit > 0 else 1e-100, LifezooWarning("repair_at_limit", message)


def repair_factor_warnings(likelihood: Likelihood) -> list[LifezooWarning]:
    """Under partial repair, a warning if the likelihood of q is flat or has a second peak."""
    if not (name := _free_factor(likelihood.space)):
        return []
    try:
        q, heights = _profile(likelihood, name)
    except LifezooError:
        return []
    falls = heights.max() - heights
    if falls.max() < _FLAT:
        message = (
            f"The data cannot tell what a repair does: every {name} from 0 to 1 fits within "
            f"{falls.max():.1f} of the best log-likelihood. So the prior decides {name}, and a "
            "maximum says little."
        )
        return [LifezooWarning("flat_repair", message)]
    best, padded = int(heights.argmax()), np.r_[-np.inf, heights, -np.inf]
    for i in np.argsort(falls)[1:]:
        valley = heights[min(i, best) : max(i, best) + 1].min()
        if (
            padded[i] <= heights[i] >= padded[i + 2]
            and heights[i] > valley + _VALLEY
            and falls[i] < _WORTH_NAMING
        ):
            message = (
                f"The likelihood has two peaks: at {name} = {q[best]:.3g} and, lower by "
                f"{falls[i]:.1f} in its log, near {name} = {round(q[i], 3):.2g}. "
                + (
                    "The second has next to no weight."
                    if falls[i] > 7
                    else "Intervals about one of them leave the other out."
                )
            )
            return [LifezooWarning("two_peaks", message)]
    return []


def _profile(likelihood: Likelihood, name: str) -> tuple[Floats, Floats]:
    """Values of q from 0 to 1 with the best among them, and the highest log-likelihood at each."""
    if likelihood.space.sd:
        request = likelihood.space.request
        pooled = replace(
            Model.of(likelihood.space), request=Request(request.formulas, request.effect)
        )
        likelihood = pooled.likelihood(likelihood.sample.data)
    space, top = likelihood.space, likelihood_summits(likelihood)[0]
    axis = [*space.free].index(name)
    heights = {float(top.u[axis]): top.value}
    for logits in (_LOGITS[top.u[axis] < _LOGITS], _LOGITS[top.u[axis] > _LOGITS][::-1]):
        u = top.u
        for logit in logits:  # each climb starts where its neighbour's ended
            lower, upper = (
                np.where(np.arange(len(u)) == axis, logit, side * space.limit) for side in (-1, 1)
            )
            (end,) = climb(likelihood, np.clip(u, lower, upper)[None], lower, upper, 40)
            heights[logit], u = end.value, end.u
    logits = np.array(sorted(x for x in heights if np.isfinite(heights[x])))
    return special.expit(logits).round(10), np.array([heights[x] for x in logits])
