"""Times that were rounded to whole steps, as the intervals that they stand for."""

import numpy as np

from lifezoo.common.arrays import Flags, Floats
from lifezoo.common.errors import DataError, unknown
from lifezoo.common.wording import option
from lifezoo.data.lifetimes import Lifetimes

_ABOVE = {"up": 0.0, "nearest": 0.5, "down": 1.0}
"""How far above a rounded time its interval ends, in steps."""


def common_step(data: Lifetimes) -> float | None:
    """The least gap between the failures' times, if all are multiples of it."""
    times = np.unique(np.r_[0.0, data.lower[data.event], data.upper[data.event]])
    if len(times) < 2:
        return None
    step = float(np.diff(times).min())
    return step if _is_multiple(times, step).all() else None


def step_for(data: Lifetimes, rounded: str, by_periods: bool) -> float:
    """That of data which a user says were rounded: the greatest that divides every failure time.

    Where time is counted `by_periods`, it divides the running units' ages too.
    """
    if rounded not in _ABOVE:
        raise DataError(unknown("way of rounding,", rounded, _ABOVE))
    times = np.unique(data.time[data.event | by_periods])
    if times.any() and (times % 1 == 0).all() and times[-1] < 2**53:
        return float(np.gcd.reduce(times.astype(np.int64)))
    if (step := common_step(data)) is None:
        raise DataError(
            f"{option('rounded')} needs failure times that are all multiples of one step. Give "
            f"other intervals as {option('lower')} and {option('upper')}."
        )
    return step


def as_intervals(data: Lifetimes, step: float, rounded: str, by_periods: bool) -> Lifetimes:
    """With each exact failure as its interval.

    Where time is counted `by_periods`, as in a warranty chart, every other age is also the end of
    its own period.
    """
    above, is_exact = _ABOVE[rounded], data.lower == data.upper
    ends = [step * (np.round(each / step) + above) for each in (data.lower, data.upper)]
    is_moved = is_exact | (by_periods & (above < 1) & _is_multiple(data.lower, step))
    lower = np.where(is_exact, step * (np.round(data.lower / step) + above - 1), ends[0])
    # The first interval reaches back to zero, as no time is rounded to that.
    lower = np.where(data.event & (lower < 0.9 * step), 0.0, lower)
    lower = np.maximum(np.where(is_moved, lower, data.lower), data.entry)
    upper = np.minimum(np.where(is_moved, ends[1], data.upper), data.limit)
    mode, limit = data.mode if data.modes else None, data.limit if data.is_limited else None
    covariates = vars(data).get("covariates")
    found = Lifetimes.from_intervals(lower, upper, data.count, data.entry, covariates, mode, limit)
    found.unit, found.is_withdrawn = data.unit, data.is_withdrawn
    return found


def _is_multiple(times: Floats, step: float) -> Flags:
    return np.isclose(times / step, np.round(times / step), 0, 1e-6)
