"""Quantities of a regression: its parameters by name, and the life at one of its conditions."""

from dataclasses import replace
from typing import Any

from lifezoo._engine.derivatives import Jet
from lifezoo._engine.formula import Formula
from lifezoo.common.arrays import Floats, Numbers
from lifezoo.common.errors import LifezooError
from lifezoo.inference.decisions.quantities import MAKERS, Quantities, Quantity, Target, resolve
from lifezoo.inference.target.regression.space import RegressionSpace
from lifezoo.inference.target.space import Space


class _Reported(Space):
    """The same points, as the parameters that a regression reports."""

    def __init__(self, space: RegressionSpace) -> None:
        self._space, self.family = (
            space,
            replace(space.baseline.family, parameters=space.parameters),
        )

    def reals(self, u: Any) -> list[Any]:
        return list(self._space.reported(u).values())

    def values(self, u: Floats) -> dict[str, Floats]:
        return self._space.values(u)

    def jet(self, formula: Formula, u: Floats, *leading: Numbers) -> Jet:
        raise LifezooError("Its derivatives are taken by differences.")


def resolve_in(target: Target, space: Space) -> Quantities:
    """As `resolve`. A regression's quantities keep their own space, whichever they are given."""
    if not isinstance(space, RegressionSpace) or any(target is maker for maker in MAKERS):
        return resolve(target, space.family)
    if isinstance(target, str) or callable(target):
        reported = _Reported(space)
        if isinstance(target, str) and target not in reported.family.parameters:
            target = space.named(target)
        (item,) = resolve(target, reported.family).items
        name = None if item.parameter is None or space.is_moved(item.parameter) else item.parameter
        item = replace(_bound(item, reported), jet=lambda space, u: None, parameter=name)
        return Quantities((item,), ())
    found = resolve(target, space.family)
    return replace(found, items=tuple(_of_life(item, space) for item in found.items))


def _of_life(item: Quantity, space: Space) -> Quantity:
    if item.is_bound:
        return item
    space.require_condition()
    return _bound(item, space)


def _bound(item: Quantity, space: Space) -> Quantity:
    is_finite = item.is_finite
    return replace(
        item,
        on_real_line=lambda _, u: item.on_real_line(space, u),
        jet=lambda _, u: item.jet(space, u),
        is_finite=is_finite and (lambda _, u: is_finite(space, u)),
        is_bound=True,
    )
