"""A regression's data on one scale: as cumulative hazards, or as lives at one condition."""

import numpy as np

from lifezoo.common.arrays import Floats
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.inference.lives.life import Life
from lifezoo.inference.lives.repaired import virtual_ages


def residuals(life: Life, data: Lifetimes, u: Floats) -> Lifetimes:
    """Cox–Snell residuals: if the model holds, standard exponential lives, censored alike."""
    logs = _log_hazards(life, data, u)
    if data.repair:  # each time between repairs is measured from the hazard at its start
        gaps = np.maximum(np.exp(logs[0]) - np.exp(logs[2]), 0.0)
        # Repairs at one age were rounded to it, so they lie closer than any others.
        gaps = np.where(data.event & (gaps == 0), gaps[gaps > 0].min(initial=1.0) / 2, gaps)
        return Lifetimes(gaps, data.event, data.count)
    return _as_lifetimes(data, logs)


def moved(life: Life, data: Lifetimes, u: Floats) -> Lifetimes:
    """Each unit's times as they would have been at the life's condition, or that of its row.

    Times between repairs become those to a new machine's first failure.
    """
    rows, logs = data, _log_hazards(life, data, u)
    if data.repair:
        rows = residuals(life, data, u)
        with np.errstate(divide="ignore"):
            logs = np.log([rows.lower, rows.upper, rows.entry, rows.limit])
    there = _as_lifetimes(rows, life.functions.log_t(logs, *life.reals(u)))
    there.unit = data.unit
    return there


def _log_hazards(life: Life, data: Lifetimes, u: Floats) -> Floats:
    times = np.array([data.lower, data.upper, data.entry, data.limit])
    own = life.of_data
    if data.past:
        times[:3] += virtual_ages(life, data.past, u)
    return np.asarray(own.functions.log_cumulative_hazard(times, *own.reals(u)))


def _as_lifetimes(data: Lifetimes, logs: Floats) -> Lifetimes:
    """The data at these log times, with none rounded to zero or infinity or put out of order."""
    times = np.array([data.lower, data.upper, data.entry, data.limit])
    mapped = np.exp(np.nan_to_num(logs).clip(-600, 600))
    lower, upper, entry, limit = np.where((times > 0) & (times < np.inf), mapped, times)
    upper, entry = np.maximum(lower, upper), np.minimum(entry, lower)
    limit = np.maximum(limit, np.nextafter(upper, np.inf))
    new = Lifetimes.from_intervals(lower, upper, data.count, entry, None, data.mode, limit)
    new.weight = data.weight
    return new
