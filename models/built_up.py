"""Families that are built of others: cured, shifted, inverted, mixed and competing.

Each is again one formula for log H. What a builder adds comes first among the parameters, and its
parts' follow in order. A part is also kept as a family of all those parameters, so that a fit can
put its questions to it.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, reduce

import numpy as np
from pytensor.scalar import exp, log, log1p, softplus, switch

from lifezoo._engine.formula import Scalar
from lifezoo._engine.special.logspace import log_add, log_cdf, log_log1p, log_subtract, mirror
from lifezoo.common.errors import LifezooError
from lifezoo.models.family import Definition, Family, Recipe, lifted, unused_name
from lifezoo.models.parameters import Parameter, Threshold

_SPENT = 45.0
"""From this log H on, a weight is lost in rounding beside the survival's log."""

_LAST = 300.0
"""From this one on, H itself is near to overflowing."""

_PART_SPREAD = 1.0
"""That of a mixture's shapes. Under a wider prior, a part may close in on a few failures."""


def _unless(is_nil: Scalar, function: Definition, *inputs: Scalar) -> Scalar:
    """A log, or −inf. Its inputs are then constants, so that no overflow reaches a gradient."""
    return switch(is_nil, -np.inf, function(*(switch(is_nil, 0.5, each) for each in inputs)))


def log_sum(a: Scalar, b: Scalar) -> Scalar:
    """`log_add`, where both may be −inf."""
    return _unless((a < -1e300) & (b < -1e300), log_add, a, b)


def _H(log_H: Scalar) -> Scalar:
    """Up to where it would overflow."""
    return exp(switch(log_H > _LAST, _LAST, log_H))


def _within(part: Family, parameters: Mapping[str, Parameter], first: int) -> Family:
    """A part as a family of all the parameters, of which its own begin at `first`."""
    size, last = len(parameters), first + len(part.parameters)

    def lift(function: Definition) -> Definition:
        return lambda *inputs: function(*inputs[:-size], *inputs[-size:][first:last])

    return lifted(part, parameters, lift)


def _until(is_spent: Scalar, log_H: Definition, *inputs: Scalar) -> Scalar:
    """log H, or a constant where it no longer matters. A user's formula may overflow there."""
    return switch(is_spent, _LAST, log_H(*(switch(is_spent, 0.5, each) for each in inputs)))


@cache
def cured(baseline: Family) -> Family:
    """F = fraction·F₀."""
    added, inverse, own = unused_name("fraction", baseline), baseline.log_t, baseline.functions

    def alone(*inputs: Scalar) -> Scalar:
        return _until(baseline.log_H(*inputs) > _LAST, baseline.log_H, *inputs)

    def scaled(log_H: Scalar, p: Scalar) -> Scalar:
        return log_log1p(log(p) + log_cdf(log_H) - log_add(log1p(-p), log(p) - _H(log_H)))

    def log_t(log_H: Scalar, p: Scalar, *rest: Scalar) -> Scalar:
        assert inverse is not None
        never = log_cdf(log_H) >= log(p)
        log_F = switch(never, log(p) - 1.0, log_cdf(log_H))
        return switch(never, np.inf, inverse(log_log1p(log_F - log_subtract(log(p), log_F)), *rest))

    def log_intensity(x: Scalar, p: Scalar, *rest: Scalar) -> Scalar:
        log_S = log_add(log1p(-p), log(p) - _H(alone(x, *rest)))
        is_spent = baseline.log_H(x, *rest) > _LAST
        return log(p) + _unless(is_spent, own.log_density.scalar, x, *rest) - log_S

    def log_H_end(p: Scalar, *rest: Scalar) -> Scalar:
        end = baseline.log_H_end
        return log_log1p(log(p) - log1p(-p)) if end is None else scaled(end(*rest), p)

    return Family(
        f"cured_{baseline.name}",
        f"F = {added}·F₀, on {baseline.name}",
        {added: Parameter("share that can fail", "unit"), **baseline.parameters},
        log_H=lambda x, p, *rest: scaled(alone(x, *rest), p),
        log_t=inverse and log_t,
        log_density=lambda x, p, *rest: log(p) + own.log_density.scalar(x, *rest),
        log_intensity=log_intensity,
        log_H_end=log_H_end,
        symbols=baseline.symbols,
        recipe=Recipe("cured", (baseline,)),
        may_lose_digits=baseline.may_lose_digits,
    )


@cache
def shifted(baseline: Family) -> Family:
    """F = F₀(t − threshold)."""
    added, own = unused_name("threshold", baseline), baseline.functions
    inverse, mean, end = baseline.log_t, baseline.mean, baseline.log_H_end

    def delayed(function: Definition, is_density: bool) -> Definition:
        def at(x: Scalar, threshold: Scalar, *rest: Scalar) -> Scalar:
            gap = x - log(threshold)
            is_early = gap <= 0.0
            stretch = log_subtract(0.0 * x, -switch(is_early, 1.0, gap))
            found = _unless(is_early, function, x + stretch, *rest)
            return found - stretch if is_density else found

        return at

    return Family(
        f"shifted_{baseline.name}",
        f"F = F₀(t − {added}), on {baseline.name}",
        {added: Threshold("threshold", time_power=1), **baseline.parameters},
        log_H=delayed(baseline.log_H, False),
        log_t=inverse and (lambda y, start, *rest: log_add(log(start), inverse(y, *rest))),
        log_density=delayed(own.log_density.scalar, True),
        log_intensity=delayed(own.log_intensity.scalar, True),
        mean=mean and (lambda start, *rest: start + mean(*rest)),
        log_H_end=end and (lambda start, *rest: end(*rest)),
        aliases=("weibull_3p",) * (baseline.name == "weibull"),
        symbols=baseline.symbols,
        recipe=Recipe("shifted", (baseline,)),
        may_lose_digits=baseline.may_lose_digits,
    )


@cache
def inverted(baseline: Family) -> Family:
    """1/T has the baseline, whose scale is so a reciprocal of time."""
    if baseline.log_H_end or any(isinstance(p, Threshold) for p in baseline.parameters.values()):
        raise LifezooError(
            f"{baseline.name} cannot be inverted: its lives would be zero, or have an upper limit. "
            "Invert its baseline first, as in cured(inverted(...))."
        )
    if baseline.recipe and baseline.recipe.kind == "mixture":
        return mixture(*map(inverted, baseline.recipe.parts))
    inverse, density = baseline.log_t, baseline.log_density
    return Family(
        f"inverted_{baseline.name}",
        f"1/t is {baseline.name}",
        {
            name: replace(p, role=f"{p.role} of 1/t", time_power=-p.time_power)
            if p.time_power
            else p
            for name, p in baseline.parameters.items()
        },
        log_H=lambda x, *rest: mirror(baseline.log_H(-x, *rest)),
        log_t=inverse and (lambda y, *rest: -inverse(mirror(y), *rest)),
        log_density=density and (lambda x, *rest: density(-x, *rest)),
        stand_in=baseline.stand_in and inverted(baseline.stand_in),
        may_lose_digits=baseline.may_lose_digits,
    )


def _narrowed(parameter: Parameter) -> Parameter:
    is_shape = parameter.domain != "unit" and not parameter.time_power
    spread = _PART_SPREAD * (parameter.spread or 2) / 2
    return replace(parameter, spread=spread) if is_shape else parameter


@cache
def mixture(first: Family, second: Family) -> Family:
    """F = weight·F₁ + (1 − weight)·F₂."""
    parameters = {"weight": Parameter("share of part 1", "unit")}
    for number, part in enumerate((first, second), 1):
        parameters |= {f"{name}_{number}": _narrowed(p) for name, p in part.parameters.items()}
    a, b = _within(first, parameters, 1), _within(second, parameters, 1 + len(first.parameters))

    def mixed(log_Hs: Sequence[Scalar], w: Scalar) -> Scalar:
        one, other = log_Hs
        log_F = log_sum(log(w) + log_cdf(one), log1p(-w) + log_cdf(other))
        log_S = log_add(log(w) - _H(one), log1p(-w) - _H(other))
        least = switch(one < other, one, other)
        return switch(least > _SPENT, least, log_log1p(log_F - log_S))

    def both(*inputs: Scalar) -> list[Scalar]:
        """Their log H, of which the greater stops where it might overflow."""
        one, other = a.log_H(*inputs), b.log_H(*inputs)
        stops = [(own > _LAST) & (rest < _LAST) for own, rest in ((one, other), (other, one))]
        return [_until(stop, part.log_H, *inputs) for stop, part in zip(stops, (a, b), strict=True)]

    def of_parts(name: str, shares: Sequence[Scalar], *inputs: Scalar) -> Scalar:
        """Their densities or intensities, less that of a part which the other has outlived."""
        one, other = a.log_H(*inputs), b.log_H(*inputs)
        spent = (one > _SPENT) & (one > other), (other > _SPENT) & (other > one)
        terms = [
            share + _unless(is_spent, getattr(part.functions, name).scalar, *inputs)
            for part, share, is_spent in zip((a, b), shares, spent, strict=True)
        ]
        return log_sum(*terms)

    def log_intensity(x: Scalar, w: Scalar, *rest: Scalar) -> Scalar:
        one, other = both(x, w, *rest)
        odds = log(w) - log1p(-w) + (_H(other) - _H(one))
        return of_parts("log_intensity", [-softplus(-odds), -softplus(odds)], x, w, *rest)

    def log_H_end(w: Scalar, *rest: Scalar) -> Scalar:
        ends = [part.log_H_end(w, *rest) if part.log_H_end else 0 * w + 100 for part in (a, b)]
        return mixed(ends, w)

    return Family(
        f"mixture_{first.name}_{second.name}",
        f"F = weight·F₁ + (1 − weight)·F₂, on {first.name} and {second.name}",
        parameters,
        log_H=lambda x, w, *rest: mixed(both(x, w, *rest), w),
        log_density=lambda x, w, *rest: of_parts("log_density", [log(w), log1p(-w)], x, w, *rest),
        log_intensity=log_intensity,
        log_H_end=log_H_end if a.log_H_end or b.log_H_end else None,
        mixed=((lambda w, *rest: log(w), a), (lambda w, *rest: log1p(-w), b)),
        recipe=Recipe("mixture", (first, second)),
        may_lose_digits=first.may_lose_digits or second.may_lose_digits,
    )


@cache
def competing(labels: tuple[str, ...], parts: tuple[Family, ...]) -> Family:
    """H = H₁ + H₂ + …, with each mode's label before its parameters' names."""
    parameters: dict[str, Parameter] = {}
    firsts = []
    for number, (label, part) in enumerate(zip(labels, parts, strict=True), 1):
        prefix = re.sub(r"\W+", "_", label).strip("_") or f"mode{number}"
        while any(f"{prefix}_{name}" in parameters for name in part.parameters):
            prefix += str(number)
        firsts.append(len(parameters))
        parameters |= {f"{prefix}_{name}": p for name, p in part.parameters.items()}
    modes = [_within(part, parameters, i) for part, i in zip(parts, firsts, strict=True)]
    named = ", ".join(f"{label}: {part.name}" for label, part in zip(labels, parts, strict=True))
    return replace(
        in_series(dict(zip(labels, modes, strict=True))),
        name="_".join(["competing", *(part.name for part in parts)]),
        definition=f"the first failure by independent modes ({named})",
        recipe=Recipe("competing", parts, labels),
    )


def in_series(modes: Mapping[str, Family]) -> Family:
    """The life that ends by the first of these modes, which share one list of parameters."""
    parts = list(modes.values())
    if len(parts) == 1:
        return replace(parts[0], modes=dict(modes))

    def summed(functions: Sequence[Definition]) -> Definition:
        return lambda *inputs: reduce(log_sum, [each(*inputs) for each in functions])

    ends = [part.log_H_end for part in parts if part.log_H_end]
    return Family(
        "competing",
        "H is the sum of the modes'",
        parts[0].parameters,
        log_H=summed([part.log_H for part in parts]),
        log_intensity=summed([part.functions.log_intensity.scalar for part in parts]),
        log_H_end=summed(ends) if len(ends) == len(parts) else None,
        modes=dict(modes),
        may_lose_digits=any(part.may_lose_digits for part in parts),
    )


@cache
def without(family: Family, labels: frozenset[str]) -> Family:
    """A family of modes, less some of them. It keeps all its parameters."""
    return in_series({label: own for label, own in family.modes.items() if label not in labels})
