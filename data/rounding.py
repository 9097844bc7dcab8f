"""Times that were rounded to steps, or found at readouts, as the intervals that they stand for."""

import numpy as np

from lifezoo.common.arrays import Flags, Floats
from lifezoo.common.errors import DataError, unknown
from lifezoo.common.wording import joined, option
from lifezoo.data.lifetimes import Lifetimes, revised

_ABOVE = {"up": 0.0, "nearest": 0.5, "down": 1.0}
"""How far above a rounded time its interval ends, in steps."""

WAYS = (*_ABOVE, "readout", "exact")

ROUNDED_TO_ZERO = 1e-300
"""It stands for a failure's time of 0 until that has become an interval."""

_MOST_READOUTS, _LEAST_FAILURES, _LEAST_TIES = 24, 12, 3
_MOST_SCHEDULES = 12


def unrounded(data: Lifetimes, way: str, step: float | None = None) -> Lifetimes:
    """With each exact failure as the interval that this way of rounding implies, and a note.

    A warranty chart gives its `step`, and then every other age is also the end of its own period.
    """
    if way not in WAYS:
        raise DataError(unknown("way of rounding,", way, WAYS))
    if way == "readout":
        new, note = _between_readouts(data), "Each failure lies after the readout before its own"
    elif way == "exact":
        new, note = revised(data, data.lower, data.upper), "Failure times are exact"
    else:
        own = step or _step_of(data)
        new = as_intervals(data, own, way, by_periods=step is not None)
        note = f"Failure times are intervals of {own:g}"
    new.notes, new.is_rounding_known = (*data.notes, f"{note} (rounded: {way})."), True
    return new


def common_step(data: Lifetimes) -> float | None:
    """The least gap between the failures' times, if all are multiples of it."""
    times = np.r_[data.lower[data.event], data.upper[data.event]]
    times = np.unique(np.r_[0.0, times[times > ROUNDED_TO_ZERO]])
    if len(times) < 2:
        return None
    step = float(np.diff(times).min())
    return step if _is_multiple(times, step).all() else None


def _step_of(data: Lifetimes) -> float:
    """The greatest step that divides every failure time."""
    times = np.unique(data.time[data.event & (data.upper > ROUNDED_TO_ZERO)])
    if times.any() and (times % 1 == 0).all() and times[-1] < 2**53:
        return float(np.gcd.reduce(times.astype(np.int64)))
    if (step := common_step(data)) is None:
        raise DataError(
            f"{option('rounded')} needs failure times that are all multiples of one step. For "
            f"inspections at uneven times, give {option('rounded', 'readout')}; give other "
            f"intervals as {option('lower')} and {option('upper')}."
        )
    return step


def as_intervals(data: Lifetimes, step: float, rounded: str, by_periods: bool) -> Lifetimes:
    """With each exact failure as its interval, and each limit at the end of its step.

    Where time is counted `by_periods`, as in a warranty chart, every other age is also the end of
    its own period.
    """
    above, is_exact = _ABOVE[rounded], data.lower == data.upper
    moves_all = by_periods and above < 1

    def end_of(times: Floats) -> Floats:
        return np.asarray(step * (np.round(times / step) + above))

    is_moved = is_exact | (moves_all & _is_multiple(data.lower, step))
    lower = end_of(data.lower - step * is_exact)
    if not (data.upper == ROUNDED_TO_ZERO).any():  # the first interval then reaches back to zero
        lower = np.where(data.event & (lower < 0.9 * step), 0.0, lower)
    lower = np.maximum(np.where(is_moved, lower, data.lower), data.entry)
    limit = np.where(_is_multiple(data.limit, step), end_of(data.limit), data.limit)
    upper = np.minimum(np.where(is_moved, end_of(data.upper), data.upper), limit)
    new = revised(data, lower, upper, limit=limit if data.is_limited else None)
    if moves_all and np.isfinite(data.warranty):
        new.warranty = float(step * (np.floor(data.warranty / step + 1e-6) + above))
    return new


def readouts_of(data: Lifetimes) -> Floats | None:
    """The few times that all the failures share, if they look like those of inspections."""
    failed = data.event & (data.count > 0)
    if data.failures < _LEAST_FAILURES or (data.lower[failed] < data.upper[failed]).any():
        return None
    times = np.unique(data.upper[failed])
    if not 1 < len(times) <= min(data.failures / _LEAST_TIES, _MOST_READOUTS):
        return None
    # Inspections are planned, and so come at round times.
    return times if all(time % 1 == 0 or float(f"{time:.2g}") == time for time in times) else None


def readouts_in_words(times: Floats) -> str:
    """As in "the failures fall at only 3 times, 168, 500 and 1000"."""
    shown = joined(f"{time:g}" for time in times) if len(times) < 7 else ""
    shown = shown or f"from {times[0]:g} to {times[-1]:g}"
    return f"the failures fall at only {len(times)} times, {shown}"


def _between_readouts(data: Lifetimes) -> Lifetimes:
    lower, is_exact = data.lower.copy(), data.lower == data.upper
    for rows in _schedules(data):
        times, running = (np.unique(data.time[rows & own]) for own in (data.event, ~data.event))
        if len(running) <= len(times):  # a few withdrawals, which were at readouts too
            times = np.union1d(times, running)
        own = rows & is_exact
        lower[own] = np.r_[0.0, times][np.searchsorted(times, data.upper[own])]
    return revised(data, np.maximum(lower, data.entry), data.upper)


def _schedules(data: Lifetimes) -> list[Flags]:
    """The rows of each level of a covariate whose levels were read out at different times.

    Or else all the rows. It shows where one level has many failures on both sides of another's
    readout, and none at it.
    """
    times, which = np.unique(data.time, return_inverse=True)
    for _, cells in data.covariates.items():
        levels, labels = cells.factorize(use_na_sentinel=False)
        if 1 < len(labels) <= _MOST_SCHEDULES:
            failures = np.zeros((len(labels), len(times)))
            np.add.at(failures, (levels, which), data.count * data.event)
            before = failures.cumsum(axis=1)
            is_skipped = (failures == 0) & (np.minimum(before, before[:, -1:] - before) >= 5)
            if (is_skipped & failures.any(axis=0)).any():
                return [levels == level for level in range(len(labels))]
    return [np.ones(len(data), bool)]


def _is_multiple(times: Floats, step: float) -> Flags:
    return np.isclose(times / step, np.round(times / step), 0, 1e-6)
