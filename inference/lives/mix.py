"""The life of a unit that is picked at random from a population with differing covariates."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NoReturn, Self, cast

import numpy as np
import pandas as pd
from scipy import special

from lifezoo.common.arrays import Floats, Indices, blocks
from lifezoo.common.errors import LifezooError
from lifezoo.common.wording import joined
from lifezoo.data.lifetimes import Lifetimes, mass_of
from lifezoo.inference.densities.regression.coded import Coded
from lifezoo.inference.lives.life import Life
from lifezoo.inference.lives.regression import RegressionLife, regression_of, rows_of_frame
from lifezoo.models.family import Family
from lifezoo.models.functions import Functions
from lifezoo.models.parameters import Parameter


@dataclass(frozen=True, eq=False)
class SummedLife(RegressionLife):
    """One life that is made of a regression's lives at several conditions.

    Its `reals` are the coordinates of u themselves, and its functions are sums over the conditions.
    """

    has_formula = False

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "of_reals"}

    @cached_property
    def rows(self) -> RegressionLife:
        """The life at each of the conditions."""
        return RegressionLife(self.space, self.modes, coded=self.coded)

    @cached_property
    def axes(self) -> Indices:
        """The axes of u that bear on the life: all but those of the groups that it lacks."""
        size, groups = len(self.space.free), cast(Coded, self.coded).groups
        return np.array(np.r_[:size, () if groups is None else size + np.unique(groups)], np.intp)

    @cached_property
    def of_reals(self) -> Family:
        names = {f"u{axis}": Parameter("coordinate", "real") for axis in self.axes}
        row = self.family.of_reals
        family = Family(
            row.name, "a sum over conditions", names, row.log_H, log_H_end=row.log_H_end
        )
        vars(family)["functions"] = self._summed(family)
        return family

    def _summed(self, family: Family) -> Functions:
        raise NotImplementedError

    def reals(self, u: Any) -> list[Any]:
        return [u[..., axis] for axis in self.axes]

    @np.errstate(all="ignore")
    def over_rows(self, function: Callable[..., Floats], width: int, x: Any, *reals: Any) -> Floats:
        """A function of a column of x and each condition's reals, which handles `width` columns."""
        x, *columns = np.broadcast_arrays(x, *reals)
        result = np.empty(x.size)
        for some in blocks(x.size, 2**16 // max(width, len(self.space))):
            u = np.zeros((len(x.flat[some]), 1, len(self.space)))
            u[:, 0, self.axes] = np.transpose([column.flat[some] for column in columns])
            result[some] = function(x.flat[some][:, None], *self.rows.reals(u))
        return result.reshape(x.shape)

    def of_rows(self, rows: Indices) -> Self:
        return self

    @property
    def free(self) -> tuple[str, ...]:
        return ()

    def absorbed_reals(self, u: Any, on_tensors: bool = False) -> list[Any]:
        return RegressionLife(self.space).absorbed_reals(u, on_tensors)

    def member(self, u: Floats) -> NoReturn:
        raise LifezooError("A life over several conditions is no one member of the family.")


@dataclass(frozen=True, eq=False)
class MixedLife(SummedLife):
    """The mixture of a regression's lives over some rows: the standardised life."""

    population: pd.DataFrame | None = None  # type: ignore[misc]
    log_shares: Floats = field(default_factory=lambda: np.zeros(1))

    @classmethod
    def of(cls, life: Life, frame: Any = None, counts: Any = None) -> "MixedLife":
        """The life over a table's rows, each with so many units, or else over the data's units."""
        space = regression_of(life.space)
        data = space.covariates.data
        rows, which = rows_of_frame(space, data.covariates if frame is None else frame)
        units = np.bincount(which, mass_of(data) if frame is None else counts)
        rows, units = rows[units > 0], units[units > 0]
        coded = RegressionLife(space).of_frame(rows).coded
        shown = None if frame is None else rows
        shares = np.log(units / units.sum())
        return cls(
            space, life.modes, life.others_remove, coded=coded, population=shown, log_shares=shares
        )

    def __post_init__(self) -> None:
        where = f" for the data's own mix of {joined(map(str, self.space.covariates.columns))}"
        vars(self).update(where=where if self.population is None else " over a population")

    def _summed(self, family: Family) -> Functions:
        return _Sums(family, self)

    def log_mean_of(self, log_mean: Callable[[Family, list[Floats]], Floats], u: Floats) -> Floats:
        parts = [np.empty(0)]
        for some in blocks(len(u), 16_384 // len(self.log_shares)):
            columns = np.broadcast_arrays(self.log_shares, *self.rows.reals(u[some, None]))[1:]
            logs = log_mean(self.family.of_reals, [column.ravel() for column in columns])
            parts.append(
                special.logsumexp(logs.reshape(columns[0].shape) + self.log_shares, axis=1)
            )
        return np.concatenate(parts)

    @property
    def of_units(self) -> Life:
        return RegressionLife(self.space, self.modes, self.others_remove).of_units

    def shown(self, data: Lifetimes, peak: Floats) -> tuple[Lifetimes, bool]:
        return data, False


class _Sums(Functions):
    """A mixture's functions, each summed over its rows by NumPy. They replace the formulas."""

    def __init__(self, family: Family, life: MixedLife) -> None:
        super().__init__(family)
        self._life, row = life, life.family.of_reals.functions
        mixed, summed = (
            partial(self._over_rows, self._log_H),
            partial(self._over_rows, self._log_sum),
        )
        log_H, log_density = partial(mixed, row.log_H), partial(summed, row.log_density)
        at_any_t, logpdf = partial(mixed, row.log_cumulative_hazard), partial(summed, row.logpdf_at)
        vars(self).update(
            log_H=log_H,
            log_density=log_density,
            log_intensity=lambda *x: log_density(*x) + np.exp(log_H(*x)),
            log_H_end=lambda *reals: mixed(lambda _, *rest: row.log_H_end(*rest), 0.0, *reals),
            log_cumulative_hazard=at_any_t,
            logsf=lambda *x: -np.exp(at_any_t(*x)),
            logpdf=logpdf,
            log_hazard=lambda *x: logpdf(*x) + np.exp(at_any_t(*x)),
        )

    def _log_sum(self, logs: Floats) -> Floats:
        return np.asarray(np.logaddexp.reduce(logs + self._life.log_shares, axis=-1))

    def _log_H(self, log_Hs: Floats) -> Floats:
        """From the smaller of the mean cdf and the mean survival, which keeps its digits."""
        H, shares = np.exp(log_Hs), np.exp(self._life.log_shares)
        failed, least = -np.expm1(-H) @ shares, H.min(axis=-1)
        late = least - np.log(np.exp(least[:, None] - H) @ shares)
        log_H = np.log(np.where(failed < 0.5, -np.log1p(-failed), late))
        if (is_extreme := (failed < 1e-300) | (least > 1e300)).any():
            logs = log_Hs[is_extreme]
            log_H[is_extreme] = np.where(
                failed[is_extreme] < 0.5, self._log_sum(logs), logs.min(axis=-1)
            )
        return log_H

    def _over_rows(
        self, combine: Callable[[Floats], Floats], of_row: Callable[..., Any], *inputs: Any
    ) -> Floats:
        size = len(self._life.log_shares)

        def combined(x: Floats, *reals: Any) -> Floats:
            return combine(np.broadcast_to(of_row(x, *reals), (len(x), size)))

        return self._life.over_rows(combined, size, *inputs)
