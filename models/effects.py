"""How covariates act on any family: by one more map of its log H, as a generator does."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
from pytensor.scalar import exp

from lifezoo._engine.formula import Formula
from lifezoo._engine.special.logspace import log_expm1
from lifezoo.common.errors import LifezooError
from lifezoo.models.built_up import in_series
from lifezoo.models.family import (
    EVERY_AGE,
    Definition,
    Family,
    differs_by,
    lifted,
    ordinary_values,
    unused_name,
)
from lifezoo.models.generators import Map, scale_odds
from lifezoo.models.parameters import Parameter

EFFECTS = {
    "time": "life is multiplied by exp(effect)",
    "hazard": "the hazard is multiplied by exp(effect)",
    "odds": "the odds of failure are multiplied by exp(effect)",
}


@cache
def with_effect(family: Family, kind: str) -> Family:
    """The family with one more parameter, its last: the sum of a unit's terms."""
    name = "effect"
    while name in family.parameters:
        name += "_"
    described = family.name, f"{family.definition}, and {EFFECTS[kind]}"
    parameters = {**family.parameters, name: Parameter("effect", "real")}
    log_H, log_t, density, mean = family.log_H, family.log_t, family.log_density, family.mean
    intensity, end = family.log_intensity, family.log_H_end
    if family.modes and kind == "odds":
        raise LifezooError("Competing modes take an effect on time or on the hazard, not on odds.")
    modes = {label: with_effect(mode, kind) for label, mode in family.modes.items()}

    def slowed(function: Definition) -> Definition:
        return lambda x, *rest: function(x - rest[-1], *rest[:-1])

    def unmoved(function: Definition) -> Definition:
        return lambda *rest: function(*rest[:-1])

    if kind == "time":
        return Family(
            *described,
            parameters,
            slowed(log_H),
            log_t and (lambda y, *rest: log_t(y, *rest[:-1]) + rest[-1]),
            density and slowed(density),
            mean and (lambda *rest: mean(*rest[:-1]) * exp(rest[-1])),
            log_intensity=intensity and slowed(intensity),
            log_H_by_length=family.log_H_by_length and slowed(family.log_H_by_length),
            log_H_end=end and unmoved(end),
            modes=modes,
            mixed=tuple((unmoved(share), with_effect(own, kind)) for share, own in family.mixed),
            may_lose_digits=family.may_lose_digits,
        )
    raised: Map = scale_odds if kind == "odds" else lambda y, by: y + by
    intensity = intensity if kind == "hazard" else None
    has_rates = kind == "hazard" and family.knots and family.knots.are_cuts
    of_rates = mean if has_rates else None
    return Family(
        *described,
        parameters,
        lambda x, *rest: raised(log_H(x, *rest[:-1]), rest[-1]),
        log_t and (lambda y, *rest: log_t(raised(y, -rest[-1]), *rest[:-1])),
        mean=of_rates and (lambda *rest: of_rates(*(rate * exp(rest[-1]) for rate in rest[:-1]))),
        log_intensity=intensity and (lambda x, *rest: intensity(x, *rest[:-1]) + rest[-1]),
        log_H_end=end and (lambda *rest: raised(end(*rest[:-1]), rest[-1])),
        modes=modes,
        may_lose_digits=family.may_lose_digits,
    )


@dataclass(frozen=True)
class Absorption:
    """A line of a family's own parameters along which it moves just as an effect would move it.

    The Weibull's scale stands for an effect on time or on the hazard, and the loglogistic's for one
    on the odds. No parameter of the lognormal stands for an effect on the hazard.
    """

    direction: tuple[float, ...]
    """The line's direction, in the parameters' logs."""
    link: Formula | None = None
    """What the effect adds to, if that is not log t."""
    powers: tuple[float, ...] = ()

    def moved(self, reals: Sequence[Any], effect: Any, on_tensors: bool = False) -> list[Any]:
        """The logs of the parameters that have this effect in them."""

        def along(amount: Any) -> list[Any]:
            return [r + d * amount if d else r for r, d in zip(reals, self.direction, strict=True)]

        if self.link is None:
            return along(effect)
        link = self.link.tensor if on_tensors else self.link
        log_scales = [r / power for r, power in zip(reals, self.powers, strict=True) if power]
        log_t = log_scales[-1] if log_scales else 0.0
        with np.errstate(all="ignore"):
            return along(effect / (link(log_t, *along(1.0)) - link(log_t, *reals)))


@cache
def absorption(family: Family, kind: str, varied: tuple[str, ...]) -> Absorption | None:
    """The line, if any, that absorbs the effect alike at all values of the `varied` parameters."""
    powers = np.array([p.time_power for p in family.parameters.values()], float)
    if kind == "time":
        return Absorption(tuple(powers)) if powers.any() and family.unit_free else None
    link = log_H = family.of_reals.functions.log_H
    if kind == "odds":
        link = Formula.trace(lambda *inputs: log_expm1(log_H.scalar(*inputs)), log_H.arity)
    pairs = zip(family.parameters.values(), ordinary_values(family), strict=True)
    reals = np.array([parameter.support.to_real(value) for parameter, value in pairs])
    if not np.isfinite(link(-1.5, *reals)):  # before a threshold there is no link to read
        return None
    other = reals + 0.3 * np.isin(list(family.parameters), varied)
    effects = np.array([[-0.8], [0.5]])
    for direction in (*np.eye(len(powers)), powers, 1.0 * (powers != 0)):
        found = Absorption(tuple(direction), link, tuple(powers))
        before, after = [EVERY_AGE, *reals], [EVERY_AGE, *found.moved(list(reals), effects)]
        moves = [np.array(found.moved(list(each), 1.0)) - each for each in (reals, other)]
        if np.allclose(moves[0], moves[1], 0, 1e-9) and differs_by(link, before, after, effects):
            return found
    return None


@cache
def with_mode_effects(family: Family, kind: str, labels: tuple[str, ...]) -> Family:
    """A family of modes with one more parameter for each of these: the sum of that mode's terms."""
    if not labels:
        return family
    count, parameters = len(labels), dict(family.parameters)
    for number in range(1, count + 1):
        parameters[unused_name(f"effect_{number}_", family)] = Parameter("effect", "real")

    def lift(label: str, function: Definition) -> Definition:
        own = [labels.index(label) - count] if label in labels else []
        return lambda *inputs: function(*inputs[:-count], *(inputs[place] for place in own))

    modes = {
        label: lifted(
            with_effect(mode, kind) if label in labels else mode, parameters, partial(lift, label)
        )
        for label, mode in family.modes.items()
    }
    return replace(in_series(modes), name=family.name, definition=family.definition)
