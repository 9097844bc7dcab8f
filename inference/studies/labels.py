"""The modes of simulated failures."""

from collections.abc import Mapping

import numpy as np
from scipy import special

from lifezoo.data.lifetimes import Lifetimes
from lifezoo.inference.decisions.mode_share import chance_by_mode
from lifezoo.models.family import Family


def labelled(
    data: Lifetimes, family: Family, values: Mapping[str, float], generator: np.random.Generator
) -> Lifetimes:
    """Each failure gets a mode, by the chance of each at its time or within its interval."""
    reals = [own.support.to_real(values[name]) for name, own in family.parameters.items()]
    lower, upper = data.lower[data.event], data.upper[data.event]
    is_exact, odds = lower == upper, np.empty((len(lower), len(family.modes)))
    for column, (label, mode) in zip(odds.T, family.modes.items(), strict=True):
        column[is_exact] = mode.of_reals.functions.log_intensity(np.log(upper[is_exact]), *reals)
        if not is_exact.all():
            chances = chance_by_mode(family, label, lower[~is_exact], upper[~is_exact], reals, 1e-6)
            column[~is_exact] = np.log(np.maximum(chances, 1e-300))
    counts = generator.multinomial(data.count[data.event], special.softmax(odds, axis=1))
    rows, modes = counts.nonzero()
    running = ~data.event
    return Lifetimes.from_intervals(
        np.r_[lower[rows], data.lower[running]],
        np.r_[upper[rows], data.upper[running]],
        np.r_[counts[rows, modes], data.count[running]],
        mode=np.array([*family.modes, None], object)[np.r_[modes, np.full(running.sum(), -1)]],
    )
