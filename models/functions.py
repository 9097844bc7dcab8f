"""The functions of a family, all derived from its log cumulative hazard."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from pytensor.scalar import eq, exp, isinf, isnan, log, switch

from lifezoo._engine.formula import Formula, Scalar, derivative
from lifezoo._engine.roots import solve_increasing
from lifezoo._engine.special.logspace import LOG_SUBTRACT, log_cdf
from lifezoo.common.arrays import Floats, Numbers
from lifezoo.common.errors import LifezooWarning

if TYPE_CHECKING:
    from lifezoo.models.family import Family

_NEARLY_ZERO = 1e-300
_BRIEF = 1e-8
"""Below this share of an age, the hazard is as good as constant, and a difference is rounding."""

_VAST = 1e25
"""Beside a number this large, a log is lost in rounding, and its argument may have overflowed."""


class Functions:
    """Formulas whose arguments are a time, or its log, and then the family's parameters."""

    def __init__(self, family: "Family") -> None:
        self._family = family

    def _trace(self, function: Callable[..., Scalar]) -> Formula:
        return Formula.trace(function, 1 + len(self._family.parameters))

    # Functions of log t, which must be finite.

    @cached_property
    def log_H(self) -> Formula:
        """The log cumulative hazard."""
        return self._trace(self._family.log_H)

    @cached_property
    def log_density(self) -> Formula:
        """The log density of log t."""

        def from_hazard(*inputs: Scalar) -> Scalar:
            H = exp(self.log_H.scalar(*inputs))
            return switch(H > _VAST, -H, self.log_intensity.scalar(*inputs) - H)

        return self._trace(self._family.log_density or from_hazard)

    @cached_property
    def log_intensity(self) -> Formula:
        """log(t·h): the log hazard of log t."""

        def from_slope(*inputs: Scalar) -> Scalar:
            # The slope of log H stays moderate where the hazard itself overflows or underflows.
            log_H, slope = self.log_H.derivatives((0,), 1).scalars(*inputs)
            return switch(abs(log_H) > _VAST, log_H, log_H + log(slope))

        return self._trace(self._family.log_intensity or from_slope)

    @cached_property
    def log_H_end(self) -> Formula:
        """Its limit, from the parameters alone: infinite, unless some units never fail."""
        end = self._family.log_H_end or (lambda first, *rest: 0 * first + np.inf)
        return Formula.trace(end, len(self._family.parameters))

    # Functions of any t.

    @cached_property
    def log_cumulative_hazard(self) -> Formula:
        return self._of_log_H(lambda log_H: log_H, -np.inf, np.inf)

    @cached_property
    def logsf(self) -> Formula:
        return self._of_log_H(lambda log_H: -exp(log_H), 0.0, -np.inf)

    @cached_property
    def logcdf(self) -> Formula:
        return self._of_log_H(log_cdf, -np.inf, 0.0)

    @cached_property
    def logpdf(self) -> Formula:
        return self._per_unit_time(self.log_density.scalar, at_infinity=-np.inf)

    @cached_property
    def log_hazard(self) -> Formula:
        return self._per_unit_time(self.log_intensity.scalar, at_infinity=np.nan)

    def _of_log_H(
        self, function: Callable[[Scalar], Scalar], at_zero: float, at_infinity: float
    ) -> Formula:
        def at(t: Scalar, *parameters: Scalar) -> Scalar:
            outside = (t <= 0.0) | isinf(t)
            time, *rest = _harmless(outside, t, *parameters)
            value = function(self.log_H.scalar(log(time), *rest))
            last = function(end(*parameters)) if (end := self._family.log_H_end) else at_infinity
            return switch(outside, switch(t > 0.0, last, at_zero), value)

        return self._trace(at)

    def _per_unit_time(self, per_log_time: Callable[..., Scalar], at_infinity: float) -> Formula:
        def at(t: Scalar, *parameters: Scalar) -> Scalar:
            outside, is_zero = (t < 0.0) | isinf(t), eq(t, 0.0)
            time, *rest = _harmless(outside, switch(is_zero, _NEARLY_ZERO, t), *parameters)
            value = per_log_time(log(time), *rest) - log(time)
            # Near zero the cdf goes as t^power, which settles whether the limit is finite.
            steepest = self._family.log_density or self._family.log_H
            power = derivative(steepest, log(time), *rest)
            vanishes = (power > 1 + 1e-9) | isnan(power) | (value < -1e300)
            limit = switch(vanishes, -np.inf, switch(power < 1 - 1e-9, np.inf, value))
            inside = switch(is_zero, limit, value)
            return switch(outside, switch(t > 0.0, at_infinity, -np.inf), inside)

        return self._trace(at)

    # The inverse.

    @cached_property
    def closed_log_t(self) -> Formula | None:
        """log t as a formula of log H, where the family has one."""
        return None if self._family.log_t is None else self._trace(self._family.log_t)

    @cached_property
    def polished_log_t(self) -> Formula:
        """log t as a formula of its own value, log H and the parameters, to be differentiated.

        Each of Newton's steps from the root doubles the number of derivatives that are right.
        """

        def polished(log_t: Scalar, log_H: Scalar, *parameters: Scalar) -> Scalar:
            if self.closed_log_t is not None:
                return self.closed_log_t.scalar(log_H, *parameters)
            for _ in range(2):
                reached, slope = self.log_H.derivatives((0,), 1).scalars(log_t, *parameters)
                log_t = log_t - (reached - log_H) / slope
            return log_t

        return Formula.trace(polished, 2 + len(self._family.parameters))

    @cached_property
    def closed_mean(self) -> Formula | None:
        """The mean as a formula of the parameters, where the family has one."""
        mean = self._family.mean
        return None if mean is None else Formula.trace(mean, len(self._family.parameters))

    @cached_property
    def log_H_by_length(self) -> Formula | None:
        """As a function of log t, where the family has it."""
        own = self._family.log_H_by_length
        return None if own is None else self._trace(own)

    @np.errstate(all="ignore")
    def quick_log_H(self, log_t: Numbers, *parameters: Numbers) -> Floats:
        """`log_H`, with many modes' own added as plain numbers wherever a double holds the sum."""
        if len(modes := self._family.modes) > 2:
            total = sum(np.exp(mode.functions.log_H(log_t, *parameters)) for mode in modes.values())
            found = np.array(np.log(total))
            if (far := ~(np.abs(found) < 600)).any():
                inputs = (np.broadcast_to(each, far.shape)[far] for each in (log_t, *parameters))
                found[far] = self.log_H(*inputs)
            return found
        return np.asarray(self.log_H(log_t, *parameters))

    def log_t(self, log_H: Numbers, *parameters: Numbers) -> Floats:
        """The log of the time at which the log cumulative hazard reaches `log_H`."""
        finite = np.isfinite(log_H)
        target = np.where(finite, log_H, 0.0)
        if self.closed_log_t is not None:
            found = self.closed_log_t(target, *parameters)
        else:
            found = solve_increasing(self.quick_log_H, target, *parameters)
            if (far := np.abs(found) > 700).any():  # a formula in t jumps where t overflows
                with np.errstate(invalid="ignore"):
                    reached = np.abs(self.log_H(found, *parameters) - target) < 1e-3
                found = np.where(far & ~reached, np.copysign(np.inf, found), found)
        found = np.where(finite, found, log_H)
        if self._family.log_H_end:
            found = np.where(log_H >= self.log_H_end(*parameters), np.inf, found)
        return np.asarray(found)

    def log_further(self, age: float, log_H: Numbers, *parameters: Numbers) -> Floats:
        """The log of the time after an age in which the cumulative hazard grows by exp(`log_H`)."""
        if age == 0:
            return self.log_t(log_H, *parameters)
        log_age = np.log(age)
        with np.errstate(invalid="ignore"):
            before = self.log_H(log_age, *parameters)
            log_t = self.log_t(np.logaddexp(before, log_H), *parameters)
            at_rate: Floats = log_H + log_age - self.log_intensity(log_age, *parameters)
            beyond: Floats = np.where(before == np.inf, -np.inf, LOG_SUBTRACT(log_t, log_age))
            return np.where(log_t > log_age + _BRIEF, beyond, at_rate)

    def checked_log_t(self, log_H: Numbers, *parameters: Numbers) -> Floats:
        """`log_t`, with a warning where a formula's rounding keeps it from reaching `log_H`."""
        log_t = self.log_t(log_H, *parameters)
        if self.closed_log_t is None:
            representable = np.abs(log_t) < 700
            with np.errstate(invalid="ignore"):
                miss = np.abs(self.log_H(np.where(representable, log_t, 0.0), *parameters) - log_H)
            never = np.isinf(log_t) & np.isfinite(log_H)
            if self._family.log_H_end:
                never &= log_H < self.log_H_end(*parameters)
            if self._family.recipe or self._family.log_intensity:
                # Just past a threshold, H leaps from one double to the next.
                before, after = (self.log_H(log_t + e, *parameters) for e in (-1e-12, 1e-12))
                miss = np.where((before <= log_H) & (log_H <= after), 0.0, miss)
            if (never | (representable & ~(miss < 1e-6))).any():
                message = (
                    f"The formula of {self._family.name} loses its digits before this quantile, "
                    "which is therefore wrong. In a family of your own, use expm1 and log1p."
                )
                LifezooWarning("inexact_quantile", message).emit()
        return log_t

    # On NumPy arrays, with care in the tails and at time zero.

    def checked(self, formula: Formula, t: Numbers, *parameters: Numbers) -> Floats:
        """One of the functions of any t, with a warning where rounding spoils it in a tail."""
        values: Floats = formula(t, *parameters)
        if self._family.may_lose_digits and values.size:
            # The extremes of the times and of the values stand for them all.
            times, *rest = (np.broadcast_to(x, values.shape).ravel() for x in (t, *parameters))
            if (inside := np.flatnonzero((times > 0) & (times < np.inf))).size:
                keys = times[inside], values.ravel()[inside]
                ends = inside[[end(key) for key in keys for end in (np.argmin, np.argmax)]]
                self._check_digits(formula, times[ends], [own[ends] for own in rest])
        return values

    def _check_digits(self, formula: Formula, t: Floats, parameters: list[Floats]) -> None:
        log_H = self.log_H(np.log(t), *parameters)
        may_be_nil = bool(self._family.recipe or self._family.log_intensity)  # until a threshold
        if not (in_tail := ~(log_H < 2) | ((log_H < -14) & (not may_be_nil))).any():
            return
        size = np.nan_to_num(np.abs(values := formula(t, *parameters)), posinf=1.0)
        is_lost = formula.rounding_error(t, *parameters) > 1e-5 * np.maximum(size, 1)
        if formula is self.log_hazard:  # it is a quotient of two numbers that may have underflowed
            is_lost |= ~(values < np.inf)
        if (in_tail & (is_lost | np.isnan(log_H))).any():  # a cdf that rounds to over 1 has no H
            message = (
                f"The formula of {self._family.name} loses its digits this far into a tail, or is "
                "0/0 at these parameters, so the value there is wrong. In a family of your own, "
                "give the cumulative hazard, and use expm1 and log1p."
            )
            LifezooWarning("inexact_tail", message).emit()

    def logpdf_at(self, t: Numbers, *parameters: Numbers) -> Floats:
        return self._mend_zero(self.checked(self.logpdf, t, *parameters), t, parameters)

    def log_hazard_at(self, t: Numbers, *parameters: Numbers) -> Floats:
        return self._mend_zero(self.checked(self.log_hazard, t, *parameters), t, parameters)

    def _mend_zero(self, values: Floats, t: Numbers, parameters: tuple[Numbers, ...]) -> Floats:
        """A form such as 1 − exp(−t) is all rounding near zero: take its limit from farther in."""
        if self.closed_log_t is not None or not np.any(np.equal(t, 0)):
            return values
        probe = self.log_H(np.log(_NEARLY_ZERO), *parameters)
        rounded = np.equal(t, 0) & ~(np.isfinite(probe) & (probe < -50))
        if self._family.log_intensity:  # it is built of others, and may be nil until a threshold
            rounded &= self.log_t(-16.0, *parameters) - self.log_t(-20.0, *parameters) > 1
        if not rounded.any():
            return values
        far, near = self.log_t(-16.0, *parameters), self.log_t(-20.0, *parameters)
        power = 4 / (far - near)
        finite = self.log_density(near, *parameters) - near
        limit = np.where(np.abs(power - 1) < 1e-5, finite, np.copysign(np.inf, 1 - power))
        return np.where(rounded, limit, values)


def _harmless(outside: Scalar, *inputs: Scalar) -> list[Scalar]:
    """The inputs, or constants in every domain, so that an unused branch has no gradient."""
    return [switch(outside, 0.5, value) for value in inputs]
