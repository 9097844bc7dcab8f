"""The mean and the quantiles under any set of competing modes, from one table of their hazards.

An answer by modes asks for the life without each mode in turn, at the same draws. The modes'
cumulative hazards add up, so each is tabulated once, on times about a typical draw's quartiles.
A result is NaN where those times are too few or too coarse for it.
"""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from lifezoo._engine.sinh_rule import QUARTILES
from lifezoo.common.arrays import Floats
from lifezoo.inference.lives.life import Life
from lifezoo.models.family import Family
from lifezoo.models.moments import has_moment

_STEP = 0.1
_NODES = _STEP * np.arange(-44, 31)
_AROUND = np.array([-1, 0, -2, 1, -3, 2, -4, 3, -5, 4])
"""The nodes that a polynomial goes through, the nearest first."""

_FEWEST, _MOST = 256, 16_384
"""The points for which a table is worth making, and fits in memory."""


class ModeGrid:
    """Each mode's cumulative hazard, by point and time."""

    @np.errstate(all="ignore")
    def __init__(self, family: Family, reals: Floats) -> None:
        low, high = family.of_reals.functions.log_t(QUARTILES, *np.median(reals, axis=1))
        self._log_t = (low + high) / 2 + (high - low) * np.sinh(_NODES)
        self._lengths = _STEP * (high - low) * np.cosh(_NODES)
        self._reals, self._modes = reals, {k: mode.of_reals for k, mode in family.modes.items()}
        self._H = {
            label: np.exp(mode.functions.log_H(self._log_t, *reals[..., None]))
            for label, mode in self._modes.items()
        }

    def _total(self, modes: Iterable[str]) -> Floats:
        return np.asarray(sum(self._H[label] for label in modes))

    @np.errstate(all="ignore")
    def log_mean(self, modes: list[str]) -> Floats:
        """The log of the mean life, by the trapezoid rule."""
        terms = self._lengths * np.exp(self._log_t - self._log_t[-1] - self._total(modes))
        mean, coarse = terms.sum(axis=1), 2 * terms[:, ::2].sum(axis=1)
        # Halving the step about squares the error.
        is_clear = (np.abs(coarse / mean - 1) < 1e-5) & (terms[:, 0] + terms[:, -1] < 1e-10 * mean)
        for label in modes:  # the mean is finite if any one mode's is
            if has_moment(self._modes[label], list(self._reals), 1).all():
                return np.where(is_clear, np.log(mean) + self._log_t[-1], np.nan)
        return np.full(len(mean), np.nan)

    @np.errstate(all="ignore")
    def log_t(self, modes: list[str], log_H: float) -> Floats:
        """The log of the time at which `log_H` is reached, by Neville's inverse interpolation."""
        total = self._total(modes)
        nodes = (total < np.exp(log_H)).sum(axis=1) + _AROUND[:, None]
        is_inside = ((nodes >= 0) & (nodes < len(_NODES))).all(axis=0)
        nodes = nodes.clip(0, len(_NODES) - 1)
        misses, found = np.log(total[np.arange(len(total)), nodes]) - log_H, self._log_t[nodes]
        for gap in range(1, len(_AROUND)):
            before, first, last = found[0], misses[:-gap], misses[gap:]
            found = (last * found[:-1] - first * found[1:]) / (last - first)
        return np.where(is_inside & (np.abs(found[0] - before) < 1e-8), found[0], np.nan)


def mode_grid(life: Life, u: Floats) -> ModeGrid | None:
    """The table of all the family's modes, if several act on the life and the points are many."""
    if not (life.has_formula and len(life.family.modes) > 2 and _FEWEST < len(u) <= _MOST):
        return None
    return _tabulated(life.space.family, np.array(life.columns(u), float).tobytes(), len(u))


@lru_cache(maxsize=4)
def _tabulated(family: Family, reals: bytes, points: int) -> ModeGrid:
    return ModeGrid(family, np.frombuffer(reals).reshape(-1, points))
