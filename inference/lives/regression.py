"""A regression's life: at a condition, or at each row of a table."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Any, cast

import numpy as np
import pandas as pd

from lifezoo._engine.derivatives import Jet, unpack
from lifezoo._engine.formula import Formula
from lifezoo._engine.special.logspace import LOG_CDF
from lifezoo.common.arrays import Floats, Indices, Numbers
from lifezoo.common.errors import DataError, LifezooError
from lifezoo.common.wording import as_typed, label, listed
from lifezoo.data.checked_columns import as_covariates
from lifezoo.data.covariates.cells import ASKED, find_column, refuse_missing
from lifezoo.data.lifetimes import Lifetimes, rows_of, shareable_notes
from lifezoo.inference.densities.built_up.parts import Part
from lifezoo.inference.densities.regression.coded import Coded
from lifezoo.inference.densities.regression.condition import Condition
from lifezoo.inference.densities.regression.paths import AlongPaths, Paths
from lifezoo.inference.densities.regression.predictor import distinct
from lifezoo.inference.densities.regression.space import RegressionSpace
from lifezoo.inference.densities.space import Space
from lifezoo.inference.lives.life import Life
from lifezoo.inference.lives.residuals import moved
from lifezoo.models.family import Family
from lifezoo.models.parameters import Parameter

_ENOUGH_TO_SHOW = 5
"""The failures that a condition needs, or else its plots show all the units, moved there."""


@dataclass(frozen=True, eq=False)
class RegressionLife(Life):
    """A regression's life. With neither a condition nor rows, it has only its parameters."""

    space: RegressionSpace
    coded: Coded | None = None
    """The covariates of the condition or of the rows."""

    def __post_init__(self) -> None:
        space, condition, is_open = self.space, self.condition, False
        if condition and self.coded and space.separation and (target := space.first_effect):
            is_open = space.separation.lengthens(self.coded.parts[target][0][:, 0])
        where = f" {'at' if condition.values else 'for'} {condition}" if condition else ""
        vars(self).update(
            regression=space, is_one_life=bool(condition), is_open_above=is_open, where=where
        )

    def at(self, values: Mapping[Any, Any]) -> "RegressionLife":
        condition = Condition(self.space.covariates, values)
        groups = (
            None if condition.group is None else np.full(len(condition.frame) or 1, condition.group)
        )
        coded = self.of_table(condition.frame, groups).coded
        return RegressionLife(self.space, self.modes, self.others_remove, condition, coded)

    def conditions(self, most: float = np.inf) -> list[dict[Any, Any]]:
        covariates = self.space.covariates
        rows = covariates.seen.covariates[covariates.columns].iloc[covariates.conditions()]
        return [] if len(rows) > most else rows.to_dict("records") or [{}]

    def survivors(self, parameter: str | None) -> Indices | None:
        space, free = self.space, list(self.space.free)
        if not (space.separation and (target := space.first_effect)):
            return None
        names = [free[axis] for axis in space.axes[target]]
        if parameter in names:
            contrast = np.r_[0.0, space.predictors[target].basis.to_user[names.index(parameter)]]
        elif parameter is None and self.coded and self.is_open_above:
            contrast = np.r_[1.0, self.coded.parts[target][0][:, 0]]
        else:
            return None
        runs = space.predictors[target].basis.to_user @ space.separation.direction[1:]
        is_held = all(n in space.with_priors for n in compress(names, np.abs(runs) > 1e-9))
        rows = space.separation.survivors(contrast)
        return rows if len(rows) and not (is_held or parameter in space.with_priors) else None

    def of_frame(self, frame: pd.DataFrame) -> "RegressionLife":
        """The life at each row from `rows_of_frame`. A group that the data lack is a new one."""
        covariates, groups = self.space.covariates, None
        if covariates.groups:
            known = {group: place for place, group in enumerate(covariates.groups)}
            cells = frame.get(covariates.random, [None] * len(frame))
            groups = np.array([known.get(label(cell), len(known)) for cell in cells], np.intp)
        return self.of_table(frame, groups)

    def of_table(self, frame: pd.DataFrame, groups: Indices | None) -> "RegressionLife":
        """The life at each row of a table of conditions."""
        parts = {target: p.coded(*p.raw(frame)) for target, p in self.space.predictors.items()}
        return RegressionLife(
            self.space, self.modes, self.others_remove, None, Coded(parts, groups)
        )

    def of_rows(self, rows: Indices) -> "RegressionLife":
        if self.condition:
            return self
        if self.space.paths and not self.coded:
            return PathLife.of(self, self.space.paths.take(rows))
        return replace(self, coded=(self.coded or self.space.everywhere).take(rows))

    @property
    def of_data(self) -> "RegressionLife":
        whole = RegressionLife(self.space, self.modes, self.others_remove)
        return whole.of_rows(np.arange(len(self.space.covariates.data)))

    @cached_property
    def of_units(self) -> Life:
        """Where covariates change, each unit goes on at the condition, or at its last values."""
        if not self.space.paths or (self.coded and not self.condition):
            return self
        return self.going_on(self.condition.values if self.condition else {})

    def going_on(self, values: Mapping[Any, Any]) -> Life:
        if not self.space.paths:
            return super().going_on(values)
        if any(map(np.ndim, values.values())):
            raise LifezooError("The running units go on at one value of each covariate.")
        covariates = self.space.covariates
        frame = covariates.data.covariates[covariates.columns].rename_axis(ASKED)
        for name, value in values.items():
            if str(name) != str(covariates.random):
                column = find_column(name, frame.columns)
                is_number = frame[column].dtype.kind in "iuf" and isinstance(value, str)
                frame[column] = pd.to_numeric(value, errors="coerce") if is_number else value
        future = cast(Coded, self.of_table(frame, self.space.everywhere.groups).coded)
        given = ", ".join(f"{name} = {label(value)}" for name, value in values.items())
        words = f"Each unit goes on from its own past, at {given or 'its last values'}."
        life = PathLife.of(self, self.space.paths.continued(covariates.data.time, future))
        return replace(life, future=words)

    def require_condition(self) -> None:
        if self.coded is None:
            names = self.space.covariates.columns
            example = ", ".join(f"{name}=..." for name in names if str(name).isidentifier())
            raise LifezooError(
                f"The life depends on {listed(names or [self.space.covariates.random])}, so ask "
                f"for it at a condition, with {as_typed(f'fit.at({example})', '--use')}."
            )

    def reals(self, u: Any) -> list[Any]:
        self.require_condition()
        return self.space.reals_at(cast(Coded, self.coded), u, bool(self.condition))

    def jet(self, formula: Formula, u: Floats, *leading: Numbers) -> Jet:
        positions, size = list(self.space.positions), len(self.space)
        wrt = tuple(len(leading) + i for i in positions)
        outputs = formula.derivatives(wrt, 2).evaluate(*leading, *self.reals(u))
        value, gradient, hessian = unpack(outputs, len(wrt), 2)
        at_axes = np.array(self.columns(np.eye(size + 1, size)))[positions]
        slopes = at_axes[:, :-1] - at_axes[:, -1:]
        with np.errstate(invalid="ignore"):
            return [value, gradient @ slopes, slopes.T @ hessian @ slopes]

    def shown(self, data: Lifetimes, peak: Floats) -> tuple[Lifetimes, bool]:
        self.require_condition()
        here = cast(Condition, self.condition).rows
        failures = data.count @ (data.event & here)
        if here.any() and (failures >= _ENOUGH_TO_SHOW or self.is_open_above):
            return rows_of(data, here), False
        return moved(self, data, peak), True

    def notes(self, data: Lifetimes) -> list[str]:
        unused = self.space.covariates.left_out().columns
        unused = unused[unused != data.chart.lots] if data.chart else unused
        unused = unused[unused != "id"] if data.repair else unused
        return shareable_notes(data) + [f"Not used: {listed(unused)}."] * bool(len(unused))

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        return self.space.parameters

    @property
    def free(self) -> tuple[str, ...]:
        return () if self.condition and not self.space.absorption else super().free

    @property
    def _moved_fraction(self) -> str | None:
        """A cure's fraction, if the effect is on the hazard or the odds and so moves it too."""
        family = self.space.baseline.family
        if self.space.request.effect == "time" or Part(family).kind != "cured":
            return None
        return next(iter(family.parameters))

    def is_moved(self, name: str) -> bool:
        space = self.space
        if name not in space.baseline.family.parameters:
            return not (name in space.fixed or name == space.sd or name in space.with_priors)
        targets = [name, *(target for target, names in space.absorbing.items() if name in names)]
        if self.condition:
            return name in space.axes or len(targets) > 1 or name == self._moved_fraction
        return any(space.predictors[t].basis.centre.any() for t in targets if t in space.predictors)

    def absorbed_reals(self, u: Any, on_tensors: bool = False) -> list[Any]:
        """The plain family's parameters at the condition, or else where all terms are zero.

        Where no parameter can absorb the effect, they hold at the centre of the life's design.
        """
        space, names = self.space, self.space.baseline.family.parameters
        if self.condition:
            reals, size = self.reals(u), len(names)
            reals, added = reals[:size], dict(zip(space.effects, reals[size:], strict=True))
        else:
            added = {}
            for target, beta in space.coefficients(u).items():
                centre = space.predictors[target].basis.centre
                added[target] = -(beta @ centre[:-1]) - centre[-1]
            pairs = zip(names, space.baseline.reals(u), strict=True)
            reals = [real + added.get(name, 0.0) for name, real in pairs]
        for target in space.effects if space.absorption else []:
            shifted = space.absorption.moved(reals, added.get(target, 0.0), on_tensors)  # type: ignore[union-attr]
            rows = zip(names, reals, shifted, strict=True)
            reals = [new if name in space.absorbing[target] else old for name, old, new in rows]
        return reals

    def reported(self, name: str, parameter: Parameter, u: Floats) -> Any:
        space = self.space
        if self.condition and name == self._moved_fraction:
            log_H = self.functions.log_H_end(*self.columns(u))
            return np.exp(log_H) + LOG_CDF(log_H)
        if name in (names := list(space.baseline.family.parameters)):
            return np.broadcast_to(self.absorbed_reals(u)[names.index(name)], u.shape[:-1])
        if name in space.fixed:
            return np.full(u.shape[:-1], space.fixed[name])
        if name not in space.free:  # the groups' effects come last, but for a new group's
            return u[..., list(space.parameters).index(name) - len(space.parameters) - 1]
        axis = list(space.free).index(name)
        for target, axes in space.axes.items():
            if axis in axes and name not in space.with_priors:
                return u[..., axes] @ space.predictors[target].basis.to_user[axis - axes[0]]
        return u[..., axis]

    def member(self, u: Floats) -> tuple[Family, dict[str, Floats]]:
        family, reals = self.family, self.reals(u)
        if self.space.absorption and not self.modes:
            family, reals = self.space.baseline.family, self.absorbed_reals(u)
        pairs = zip(family.parameters.items(), reals, strict=True)
        return family, {name: p.support.from_real(real) for (name, p), real in pairs}


@dataclass(frozen=True, eq=False)
class PathLife(RegressionLife):
    """The lives of units whose covariates change. Its `reals` have a value for each step.

    Its functions are the survival, the cumulative hazard and its inverse, for each unit.
    """

    paths: Paths = field(kw_only=True)
    future: str = ""

    @classmethod
    def of(cls, life: RegressionLife, paths: Paths) -> "PathLife":
        """A regression's life along these paths."""
        return cls(life.space, life.modes, life.others_remove, None, paths.coded, paths=paths)

    @property
    def functions(self) -> Any:
        return AlongPaths(self.of_reals.functions, self.paths)

    def of_rows(self, rows: Indices) -> "PathLife":
        return PathLife.of(self, self.paths.take(rows))

    @property
    def anew(self) -> RegressionLife:
        lasts = self.paths.coded.take(np.cumsum(self.paths.sizes) - 1)
        return RegressionLife(self.space, self.modes, self.others_remove, None, lasts)

    def require_formula(self, what: str) -> None:
        raise LifezooError(f"With covariates that change, {what} is not worked out.")


def life_of(space: Space) -> Life:
    """The life of the whole unit under a space's parameters."""
    return RegressionLife(space) if isinstance(space, RegressionSpace) else Life(space)


def rows_of_frame(space: RegressionSpace, frame: Any) -> tuple[pd.DataFrame, Indices]:
    """The distinct conditions in a user's table, and the one that each of its rows is at.

    Columns that the model does not use are ignored.
    """
    covariates, table = space.covariates, as_covariates(frame)
    names = {str(name).strip().casefold() for name in table.columns}
    wanted = [*covariates.columns, *{covariates.random} - {None, *covariates.columns}]
    if missing := [n for n in covariates.columns if str(n).strip().casefold() not in names]:
        raise DataError(f"The table needs a column for {listed(missing)}.")
    if not len(table):
        raise DataError("The table has no rows.")
    wanted = [name for name in wanted if str(name).strip().casefold() in names]
    table = pd.DataFrame({n: table[find_column(n, table.columns)] for n in wanted}, table.index)
    for name in covariates.columns:
        refuse_missing(table[name])
    cells = [cells.factorize()[0] for _, cells in table.items()]
    firsts, which = distinct(cells or [np.zeros(len(table))])
    return table.iloc[firsts], which


def regression_of(space: Space) -> RegressionSpace:
    """The space, which is refused unless it is a regression's."""
    if not isinstance(space, RegressionSpace):
        raise LifezooError(
            "This needs a regression, and the fit has no covariates. Give a formula."
        )
    return space
