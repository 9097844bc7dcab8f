"""The free parameters of a fit, on the real line.

Every method works with points u whose coordinates are the free parameters' logs, or logits.
A change of time unit only shifts u.
"""

from collections.abc import Callable, Collection, Mapping
from functools import cache, cached_property
from itertools import product
from types import MappingProxyType
from typing import Any

import numpy as np

from lifezoo._engine.derivatives import Jet, unpack
from lifezoo._engine.formula import Formula
from lifezoo._engine.summand import Axis, Summand
from lifezoo.common.arrays import Floats, Indices, Numbers, as_number
from lifezoo.common.errors import LifezooError
from lifezoo.common.wording import joined
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.inference.densities.regression.paths import Paths
from lifezoo.inference.densities.regression.predictor import Predictor
from lifezoo.inference.densities.regression.separation import Separation
from lifezoo.inference.densities.request import LIFE, Request
from lifezoo.inference.densities.terms import Term
from lifezoo.models.family import Family
from lifezoo.models.functions import Functions
from lifezoo.models.priors.base import Density

LARGEST_LOG = 700.0
"""The log beyond which a parameter or its reciprocal overflows a double."""


@cache
def _shapes(powers: tuple[float, ...]) -> Floats:
    """A grid of starts. The first parameter with a time unit is left at 0, for the data to set."""
    gridded = len(powers) - any(powers)
    offsets = [0.0, -1.5, 1.5, -4.0, 4.0] if gridded <= 2 else [0.0, -2.5, 2.5]
    if gridded <= 4:
        grid = np.array(list(product(offsets, repeat=gridded)))
    else:
        grid = np.random.default_rng(0).normal(0.0, 1.5, (80, gridded))
    return np.insert(grid, np.flatnonzero(powers)[0], 0.0, axis=1) if any(powers) else grid


class Space:
    """The layout of u: which parameter each axis holds, and the values of those that are fixed.

    One sample is laid out as a regression with no terms, so what describes the terms is empty here.
    """

    request = Request()
    predictors: Mapping[str, Predictor] = MappingProxyType({})
    axes: Mapping[str, Indices] = MappingProxyType({})
    """The axes of u that hold each predictor's coefficients."""
    mode_effects: Mapping[str, str] = MappingProxyType({})
    """The modes that have coefficients of their own, by their predictors."""
    with_priors: Collection[str] = ()
    """The parameters that stay coordinates as the user reads them, so as to take a user's prior."""
    sd: str | None = None
    """The name of the standard deviation of the groups' effects."""
    separation: Separation | None = None
    paths: Paths | None = None
    """Each unit's steps, if a covariate of the model changes during its life."""
    is_centred = True
    """Whether the first coordinates are the family's parameters at the centre of the data."""

    default_priors: Mapping[str, Density] = MappingProxyType({})
    """The default priors of parameters that no set of priors covers."""
    log_walls: Mapping[int, float] = MappingProxyType({})
    """The log of each threshold's upper limit, by its position among the parameters."""
    swaps: tuple[Any, ...] = ()
    """The pairs of parts of a built-up family that are told apart only by their order."""
    is_adapted = False
    """Whether the data have set those walls, swaps and default priors."""

    def __init__(
        self, family: Family, fixed: Mapping[str, float] | None = None, is_part: bool = False
    ) -> None:
        """A space that `is_part` of a larger one may have no free parameter."""
        if not isinstance(fixed, Mapping | None):
            raise LifezooError("fixed maps parameter names to values, such as {'lam': 1}.")
        family.check_names(fixed or {})
        self.family = family
        self.fixed = {
            name: float(family.parameters[name].checked(name, as_number(value, f"Fixed {name}")))
            for name, value in (fixed or {}).items()
        }
        self.free = {name: p for name, p in family.parameters.items() if name not in self.fixed}
        if not (self.free or is_part):
            raise LifezooError(
                f"Every parameter of {family.name} is fixed, so there is nothing to fit. "
                "Leave one free or, in Python, use lifezoo.distribution."
            )
        self.positions = tuple(i for i, name in enumerate(family.parameters) if name in self.free)
        axes = {name: Axis(i) for i, name in enumerate(self.free)}
        self.arguments: list[Any] = [
            axes[name] if name in axes else parameter.support.to_real(self.fixed[name])
            for name, parameter in family.parameters.items()
        ]
        """For each parameter: its axis of u, or the transform of its fixed value."""
        self.time_powers = np.array([p.time_power for p in self.free.values()], dtype=float)
        self.limit = np.array(
            [np.inf if p.domain == "real" else LARGEST_LOG for p in self.free.values()]
        )

    def __len__(self) -> int:
        return len(self.free)

    @property
    def first_effect(self) -> str | None:
        """The predictor of the whole life or, if there is none, that of the first mode's."""
        return next((k for k in (LIFE, *self.mode_effects) if k in self.predictors), None)

    @property
    def acts_on_time(self) -> bool:
        """Whether any covariates only multiply the life."""
        return self.request.effect == "time" and self.predictors.keys() <= {LIFE}

    def under(self, priors: Mapping[str, Density]) -> "Space":
        """The space with each wall moved in to where its threshold's prior ends."""
        return self

    @property
    def baseline(self) -> "Space":
        """The space of the family's parameters alone, which are the first coordinates."""
        return self

    def named(self, name: str) -> str:
        """The space's spelling of a parameter's name. An unknown name is refused."""
        self.family.check_names([name])
        return name

    @property
    def may_conflict(self) -> list[int]:
        """The coordinates whose priors could each make a peak of its own."""
        return list(range(len(self)))

    def arguments_of(self, group: Any) -> list[Any]:
        """`arguments`, for the rows of one of a sample's groups."""
        return self.arguments

    def summand(self, formula: Formula, group: Any) -> Summand:
        """The sum over a group's rows of a formula of their log times and the `reals`."""
        return Summand(formula, [*group.inputs, *self.arguments_of(group)], group.weights)

    def at_baseline(self, groups: list[Any], u: Floats) -> list[Any]:
        """The groups, with the times that their units would have had without covariates."""
        return groups

    def shared_priors(self) -> list[Summand]:
        """The log prior of the coordinates that follow the free parameters."""
        return []

    @cached_property
    def rays(self) -> Floats:
        """Directions along every axis and diagonal, the axes first."""
        return np.array(sorted(product((0, -1, 1), repeat=len(self)), key=np.count_nonzero))[1:]

    @property
    def shapes(self) -> Floats:
        """A grid of points from which to search, for times near 1."""
        return _shapes(tuple(self.time_powers.tolist()))

    @property
    def stretches(self) -> bool:
        """Whether a move of u along the powers of time is a change of unit."""
        is_held = any(self.family.parameters[name].time_power for name in self.fixed)
        return bool(self.time_powers.any()) and not is_held and self.family.unit_free

    def reals(self, u: Any) -> list[Any]:
        """Every parameter's transform, fixed ones included. The last axis of u is the free ones."""
        return [u[..., arg.index] if isinstance(arg, Axis) else arg for arg in self.arguments]

    def row_reals(self, u: Any, rows: Indices) -> list[Any]:
        """`reals` for these rows of the data, which broadcast along the last axis but one of u."""
        return self.reals(u)

    def row_terms(
        self, formula: Formula, term: Term, data: Lifetimes, origins: Indices
    ) -> Callable[[Floats], Floats]:
        """The term of each of its rows in `data`, as a function of points with an axis for those.

        The rows have the covariates of the `origins`, which are rows of the space's own data.
        """
        return lambda u: formula(*term.inputs, *self.row_reals(u, origins))

    def coordinates(self, reals: Floats) -> Floats:
        """The inverse of `reals`, along the last axis."""
        return reals[..., list(self.positions)]

    @property
    def functions(self) -> Functions:
        """The family's functions, taking `reals` in place of the parameters."""
        return self.family.of_reals.functions

    def jet(self, formula: Formula, u: Floats, *leading: Numbers) -> Jet:
        """A formula of `leading` and the `reals`, with two derivatives in u."""
        wrt = tuple(len(leading) + i for i in self.positions)
        return unpack(formula.derivatives(wrt, 2).evaluate(*leading, *self.reals(u)), len(self), 2)

    def heading(self, runs: Mapping[int, bool]) -> str:
        """The limits that coordinates run to, up or down, in words: "k → infinity and lam → 0"."""
        free = [(name, parameter.support) for name, parameter in self.free.items()]
        ends = {free[i][0]: free[i][1].upper if up else free[i][1].lower for i, up in runs.items()}
        return joined(f"{n} → " + f"{end:g}".replace("inf", "infinity") for n, end in ends.items())
