"""The life of a new unit that goes through a profile of conditions, once or as a duty cycle."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, cast

import numpy as np

from lifezoo.common.arrays import Floats
from lifezoo.common.errors import LifezooError
from lifezoo.inference.densities.regression.condition import Condition
from lifezoo.inference.densities.request import LIFE
from lifezoo.inference.lives.life import Life
from lifezoo.inference.lives.mix import SummedLife
from lifezoo.models.family import Family
from lifezoo.models.functions import Functions
from lifezoo.models.moments import has_moment

_FAR, _NODES = 200.0, 96

_CYCLES = 8
"""Under an effect on the hazard or the odds, so many cycles are summed step by step."""


@dataclass(frozen=True, eq=False)
class ProfileLife(SummedLife):
    """A regression's life at a condition that has steps."""

    def __post_init__(self) -> None:
        vars(self).update(where=f" under {self.condition}")
        covariates = self.space.covariates
        for target, terms in covariates.terms.items():
            varies = cast(Condition, self.condition).frame[terms.columns].nunique().max() > 1
            if (
                varies
                and target != LIFE
                and (covariates.effect == "time" or target not in self.space.effects)
            ):
                raise LifezooError(f"A profile can act on the whole life, and not on {target}.")

    def _summed(self, family: Family) -> Functions:
        return _Steps(family, self)


def life_at(life: Life, values: Mapping[Any, Any]) -> Life:
    """A life at a condition, which may have steps."""
    placed = life.at(values)
    if placed.condition is None or placed.condition.durations is None:
        return placed
    return ProfileLife(*(getattr(placed, each.name) for each in fields(ProfileLife) if each.init))


class _Steps(Functions):
    """A profile's functions, each summed over its steps by NumPy. They replace the formulas."""

    def __init__(self, family: Family, life: ProfileLife) -> None:
        super().__init__(family)
        self._row, self._is_exposure = (
            life.family.of_reals.functions,
            life.space.request.effect == "time",
        )
        self._lengths = lengths = cast(Floats, cast(Condition, life.condition).durations)
        self._starts, self._period = np.r_[0.0, np.cumsum(lengths)[:-1]], float(lengths.sum())
        of_age, hazard = (
            partial(life.over_rows, f, len(lengths)) for f in (self._log_H, self._log_h)
        )

        def of_log_age(function: Callable[..., Floats]) -> Callable[..., Floats]:
            return lambda log_t, *reals: function(np.exp(np.minimum(log_t, 705.0)), *reals)

        def logpdf(*inputs: Any) -> Floats:
            return np.asarray(hazard(*inputs) - np.exp(of_age(*inputs)))

        vars(self).update(
            log_H=partial(life.over_rows, self._log_H_of_log, len(lengths)),
            log_density=lambda *x: of_log_age(logpdf)(*x) + x[0],
            log_intensity=lambda *x: of_log_age(hazard)(*x) + x[0],
            log_H_end=lambda *reals: (
                of_age(1e300, *reals) if family.log_H_end else reals[0] + np.inf
            ),
            log_cumulative_hazard=of_age,
            logsf=lambda *x: -np.exp(of_age(*x)),
            logpdf=logpdf,
            log_hazard=hazard,
            closed_mean=self._mean,
        )
        if self._is_exposure:
            vars(self)["closed_log_t"] = partial(life.over_rows, self._log_t, len(lengths))

    @np.errstate(all="ignore")
    def _mean(self, *reals: Floats) -> Floats:
        """The integral of the survival, by a fixed rule: an adaptive one chases each corner."""
        columns = [real[:, None] for real in reals]
        first, last = self.log_t(np.array([-9.0, 3.2]), *columns).T
        log_t, step = np.linspace(first, last, _NODES, axis=1, retstep=True)
        heights = np.exp(log_t - np.exp(self.log_H(log_t, *columns)))
        means = step * heights.sum(axis=1) + np.exp(first) * step / np.expm1(step)
        return np.where(has_moment(self._family, reals, 1), means, np.inf)

    def _cycles(self, t: Floats) -> tuple[Floats, Floats]:
        """The whole cycles before these ages, and the time into the next."""
        if self._period == np.inf:
            return np.zeros_like(t), t
        cycles = np.maximum(np.ceil(np.minimum(t, 1e300) / self._period) - 1, 0)
        return cycles, np.clip(t - cycles * self._period, 0, self._period)

    def _spent(self, t: Floats) -> Floats:
        """The time spent in each step by these ages."""
        cycles, within = self._cycles(t)
        whole = np.where(cycles > 0, cycles * self._lengths, 0.0)
        return np.asarray(whole + np.clip(within - self._starts, 0, self._lengths))

    def _exposure(self, t: Floats, effects: Floats) -> Floats:
        return np.asarray((self._spent(t) * np.exp(-effects)).sum(axis=1, keepdims=True))

    def _log_H(self, t: Floats, *reals: Any) -> Floats:
        if self._is_exposure:
            log_H = self._row.log_cumulative_hazard(
                self._exposure(t, reals[-1]), *_first(reals), 0.0
            )
            return np.asarray(log_H[:, 0])
        logsf, H = self._row.logsf, np.zeros((len(t), len(self._lengths)))
        for cycle in range(int(min(np.nan_to_num(self._cycles(t)[0]).max() + 1, _CYCLES))):
            start = self._starts + (cycle and cycle * self._period)
            rise = logsf(start, *reals) - logsf(np.clip(t, start, start + self._lengths), *reals)
            H += np.where(t > start, np.nan_to_num(rise, nan=np.inf), 0.0)
        if (t > (since := _CYCLES * self._period)).any():
            H += np.where(
                t > since, self._averaged(t, reals) - self._averaged(0 * t + since, reals), 0.0
            )
        return np.log(H.sum(axis=1))

    def _log_H_of_log(self, log_t: Floats, *reals: Any) -> Floats:
        """Far out, where an age may overflow, only each step's share of the time matters."""
        log_H = self._log_H(np.exp(np.minimum(log_t, _FAR)), *reals)
        if not (log_t > _FAR).any():
            return log_H
        shares = np.log(
            self._lengths == np.inf if self._period == np.inf else self._lengths / self._period,
            dtype=float,
        )
        if self._is_exposure:
            log_rate = np.logaddexp.reduce(shares - reals[-1], axis=1, keepdims=True)
            far = self._row.log_H(log_t + log_rate, *_first(reals), 0.0)[:, 0]
        else:
            far = np.logaddexp.reduce(
                (shares + self._row.log_H(log_t, *reals))[:, shares > -np.inf], axis=1
            )
        return np.where(log_t[:, 0] > _FAR, far, log_H)

    def _averaged(self, t: Floats, reals: tuple[Any, ...]) -> Floats:
        """Each step's share of its own H, with Euler and Maclaurin's first term for the ripple."""
        shares, (_, within) = self._lengths / self._period, self._cycles(t)
        ahead = np.clip(within - self._starts, 0, self._lengths) - shares * within
        ahead -= shares * (self._period / 2 - self._starts - self._lengths / 2)
        ripple = np.nan_to_num(
            ahead * np.exp(self._row.log_hazard(t, *reals)), posinf=0.0, neginf=0.0
        )
        return np.asarray(ripple - shares * self._row.logsf(t, *reals))

    def _log_h(self, t: Floats, *reals: Any) -> Floats:
        step = np.maximum(np.searchsorted(self._starts, self._cycles(t)[1]) - 1, 0)
        shape = len(t), len(self._lengths)
        now = [np.take_along_axis(np.broadcast_to(real, shape), step, 1) for real in reals]
        if self._is_exposure:  # the age that would give this exposure in the present step
            t = self._exposure(t, reals[-1]) * np.exp(now[-1])
        return np.asarray(self._row.log_hazard(t, *now)[:, 0])

    def _log_t(self, log_H: Floats, *reals: Any) -> Floats:
        wanted, rates = np.exp(self._row.log_t(log_H, *_first(reals), 0.0)), np.exp(-reals[-1])
        doses, age = self._lengths * rates, np.zeros(len(rates))
        if self._period < np.inf:
            cycles, wanted = np.divmod(np.minimum(wanted, 1e300), doses.sum(axis=1, keepdims=True))
            age = cycles[:, 0] * self._period
        before = np.c_[np.zeros(len(doses)), np.cumsum(doses[:, :-1], axis=1)]
        return np.asarray(np.log(age + (np.clip(wanted - before, 0, doses) / rates).sum(axis=1)))


def _first(reals: tuple[Any, ...]) -> list[Any]:
    """All but the effect, which under cumulative exposure are the same in every step."""
    return [np.atleast_2d(real)[:, :1] for real in reals[:-1]]
