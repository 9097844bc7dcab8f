"""A life distribution, as a function of a fit's parameters."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from lifezoo._engine.derivatives import Jet
from lifezoo._engine.formula import Formula
from lifezoo.common.arrays import Flags, Floats, Indices, Numbers, blocks
from lifezoo.common.errors import LifezooError
from lifezoo.common.wording import option
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.inference.densities.built_up.parts import Part
from lifezoo.inference.densities.regression.condition import Condition
from lifezoo.inference.densities.regression.space import RegressionSpace
from lifezoo.inference.densities.space import Space
from lifezoo.models.built_up import without
from lifezoo.models.family import Family
from lifezoo.models.functions import Functions
from lifezoo.models.parameters import Parameter


@dataclass(frozen=True, eq=False)
class Life:
    """A family, and the map from each point u of a space to that family's parameters.

    The lives at each condition and under each mode share one space, and so one set of draws.
    """

    space: Space
    modes: tuple[str, ...] = ()
    """The competing modes that act, if some are left out."""
    others_remove: bool = False
    """Whether the modes that are left out still remove units from a forecast."""
    condition: Condition | None = None

    regression: ClassVar[RegressionSpace | None] = None
    is_one_life: ClassVar = True
    """Whether all units have the same distribution, so that it has quantiles and curves."""
    is_open_above: ClassVar = False
    """Whether the data set no upper limit on the life at its condition."""
    has_formula: ClassVar = True
    """Whether PyTensor can follow its functions. A population's are sums over its rows."""
    population: ClassVar[pd.DataFrame | None] = None
    """The covariates of the units that it is standardised over, if they are not the data's."""
    future = ""
    """For units whose covariates change: what those are taken to be from now on, as a sentence."""
    where: ClassVar = ""
    """The condition in words, as in " at volts = 20"."""

    @cached_property
    def family(self) -> Family:
        """The space's family, less any modes that are left out. It keeps all the parameters."""
        family, left_out = self.space.family, frozenset(self.space.family.modes.keys() - self.modes)
        return without(family, left_out) if self.modes else family

    @property
    def of_reals(self) -> Family:
        """The life distribution as a family whose parameters are the `reals`."""
        return self.family.of_reals

    @property
    def functions(self) -> Functions:
        """The life's survival function and the rest, which take the `reals`."""
        return self.of_reals.functions

    def log_mean_of(self, log_mean: Callable[[Family, list[Floats]], Floats], u: Floats) -> Floats:
        """The log of an expectation at each row of u, from a function of a family and its reals."""
        parts = [log_mean(self.of_reals, self.columns(u[rows])) for rows in blocks(len(u), 16_384)]
        return np.concatenate([np.empty(0), *parts])

    def require_formula(self, what: str) -> None:
        """Refuse what is defined for units that are alike, if the life is a population's."""
        if not self.has_formula:
            raise LifezooError(f"Ask for {what} at one condition, and not over a population.")

    def reals(self, u: Any) -> list[Any]:
        """The transform of each of the family's parameters. The last axis of u is the space's."""
        return self.space.reals(u)

    def columns(self, u: Floats) -> list[Floats]:
        """`reals`, each as an array with a value for every point."""
        return [np.broadcast_to(real, u.shape[:-1]) for real in self.reals(u)]

    def jet(self, formula: Formula, u: Floats, *leading: Numbers) -> Jet:
        """A formula of `leading` and the `reals`, with two derivatives in u."""
        return self.space.jet(formula, u, *leading)

    def at(self, values: Mapping[Any, Any]) -> "Life":
        """The life at these values of the covariates. Machines that are alike share one life."""
        if self.space.family.repair and values.keys() <= {"id"}:
            return self
        raise LifezooError(
            "This fit has no covariates. A condition gives the values of a formula's covariates."
        )

    def conditions(self, most: float = np.inf) -> list[dict[Any, Any]]:
        """The covariates' values at each condition in the data, unless those are over `most`."""
        return []

    def survivors(self, parameter: str | None) -> Indices | None:
        """The rows that alone bound this coefficient, or else the life, on its one bounded side.

        They are among those that a regression has seen. None if a user's prior bounds it too.
        """
        return None

    def of_rows(self, rows: Indices) -> "Life":
        """The life of each of these rows of the data, along the last axis of its `reals`."""
        return self

    @property
    def of_units(self) -> "Life":
        """The life that the data's own units run on under."""
        return self

    def going_on(self, values: Mapping[Any, Any]) -> "Life":
        """The life of each of the data's units, if it has these values from now on."""
        raise LifezooError(
            f"{option('from_now')} is for covariates that change, from start–stop "
            "rows or a profile."
        )

    @property
    def of_data(self) -> "Life":
        """The life of each row of the data, under its own covariates."""
        return self

    @property
    def anew(self) -> "Life":
        """The life of a new unit in place of each of the life's rows, which has no past."""
        return self

    def hazards(self, u: Floats, ages: Numbers) -> Floats:
        """H at ages that broadcast against the points u. It stays finite, to be subtracted."""
        with np.errstate(all="ignore"):
            H = np.minimum(-self.functions.logsf(ages, *self.reals(u)), 1e300)
        return np.broadcast_to(H, np.broadcast_shapes(H.shape, u.shape[:-1]))

    def running(self, data: Lifetimes) -> Flags:
        """The rows whose units a forecast is of: those in service, at any condition."""
        if data.repair:
            raise LifezooError(
                "This is for units that fail once. For machines that are repaired, use forecast."
            )
        condition = self.of_units.condition
        return data.in_service & condition.rows if condition else data.in_service

    def require_condition(self) -> None:
        """Refuse, if the life depends on covariates that have not been given."""

    def shown(self, data: Lifetimes, peak: Floats) -> tuple[Lifetimes, bool]:
        """The data to draw the life's curves against, and whether they were moved to suit it."""
        return data, False

    def notes(self, data: Lifetimes) -> list[str]:
        """The reader's notes on the data."""
        return list(data.notes)

    # The parameters as the user reads them.

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        """Everything that can be asked for by name."""
        return {**self.space.family.parameters, **self.space.free}

    @property
    def acting_parts(self) -> list[Part]:
        """The part of the family that belongs to each mode that acts."""
        parts = Part(self.space.baseline.family).inner()
        return [part for part in parts if part.mode in self.family.modes]

    @property
    def free(self) -> tuple[str, ...]:
        """The free parameters that bear on the life, with which a summary begins."""
        base, names = self.space.baseline, list(self.space.baseline.family.parameters)
        idle = {*names} - {names[i] for part in self.acting_parts for i in part.positions}
        free = base.free if self.condition else self.space.free
        return tuple(name for name in free if not (self.modes and name in idle))

    def named(self, name: str) -> str:
        """A parameter's full name. One mode's parameters also go by their plain names."""
        if len(self.modes) == 1:
            (part,) = self.acting_parts
            names = list(self.space.baseline.family.parameters)[part.first :]
            name = dict(zip(part.family.parameters, names, strict=False)).get(name, name)
        return name if name in self.parameters else self.space.named(name)

    def is_moved(self, name: str) -> bool:
        """Whether a reported parameter is other than its coordinate, or than its fixed value."""
        return False

    @property
    def intercepts(self) -> list[str]:
        """A regression's parameters that are reported where all terms are zero.

        That may be far from the data, so a doubt about one of them is no doubt about the fit.
        """
        return [] if self.condition else list(filter(self.is_moved, self.space.baseline.free))

    def reported(self, name: str, parameter: Parameter, u: Floats) -> Any:
        """One of `parameters` on its real line, which for a threshold depends on its wall."""
        if self.space.free.get(name) is parameter:
            return u[..., list(self.space.free).index(name)]
        return self.reals(u)[list(self.family.parameters).index(name)]

    def values(self, u: Floats) -> dict[str, Floats]:
        """The untransformed value of each of `parameters`."""
        fixed = self.space.fixed
        with np.errstate(over="ignore"):
            return {
                name: np.full(u.shape[:-1], fixed[name])
                if name in fixed and not self.is_moved(name)
                else parameter.support.from_real(self.reported(name, parameter, u))
                for name, parameter in self.parameters.items()
            }

    def member(self, u: Floats) -> tuple[Family, dict[str, Floats]]:
        """The life distribution at one point, as a family and its parameters."""
        values = self.values(u)
        if len(self.modes) != 1:
            return self.family, values
        (part,) = self.acting_parts
        return part.family, {name: values[self.named(name)] for name in part.family.parameters}
