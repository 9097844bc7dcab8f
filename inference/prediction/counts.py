"""The number of failures among groups of units, given the parameters."""

from bisect import bisect_left
from typing import Any

import numpy as np
from scipy import special

from lifezoo._engine.quiet import quiet_special
from lifezoo.common.arrays import Floats, Indices, blocks

_WIDE = 12.0
"""Past this standard deviation, a normal cdf with a term for the skewness is good to 1e-4."""

_FEW = 16
"""For a group of so few units, a power is cheaper than its logarithm."""


class Counts:
    """A count's distribution at each row of `chances`, which has a column per group of `units`."""

    def __init__(self, chances: Floats, units: Floats) -> None:
        self._chances, self._units, variances = chances, units, chances * (1 - chances)
        self._tabulate(chances, variances, variances * (1 - 2 * chances), int(units.sum()))

    def _tabulate(self, means: Floats, variances: Floats, thirds: Floats, most: int) -> None:
        """From the cumulants of one unit's count in each group, and the greatest possible total."""
        units, self.most = self._units, most
        self.mean, self._sd, self._third = means @ units, np.sqrt(variances @ units), thirds @ units
        self._exact = np.flatnonzero(self._sd <= _WIDE)
        # The characteristic function gives the probabilities modulo a window that holds them all.
        mean = self.mean[self._exact]
        reach = 7 * self._sd[self._exact].max(initial=0.0) + 10
        size = int(min(2 * reach, most + 1))
        self._first = np.clip(np.round(mean - size / 2), 0, most + 1 - size)
        angles = 2 * np.pi * np.arange(size // 2 + 1) / size
        self._cdf = np.empty((len(mean), size))
        for rows in blocks(len(mean), 2**17 // (size * len(units))):
            wave = self._wave(self._exact[rows], angles, self._first[rows, None])
            self._cdf[rows] = np.cumsum(np.fft.irfft(wave, size), axis=1)
        del self._chances

    def _wave(self, rows: Indices, angles: Floats, first: Floats) -> Any:
        """The characteristic function of the count less `first`, by row and by angle."""
        chances, is_few = self._chances[rows, :, None], self._units <= _FEW
        each = 1 + chances[:, is_few] * np.expm1(-1j * angles)
        of_few = np.prod(each ** self._units[is_few, None], axis=1)
        p, units = chances[:, ~is_few], self._units[~is_few]
        # Counting the survivors of a likely failure keeps the phase small in a vast group.
        likely = p > 0.5
        rare = np.where(likely, 1 - p, p)
        with np.errstate(divide="ignore"):
            log_size = np.log1p(-4 * rare * (1 - rare) * np.sin(angles / 2) ** 2) / 2
        phase = np.arctan2(rare * np.sin(angles), 1 - rare + rare * np.cos(angles))
        phase = units @ np.where(likely, -phase, phase) + (units @ likely - first) * angles
        return of_few * np.exp(units @ np.maximum(log_size, -1e3) - 1j * phase)

    def quantile(self, weights: Floats, level: float) -> int:
        """The least count whose cdf, averaged over the rows with these weights, reaches a level."""
        return bisect_left(range(self.most), level, key=lambda k: float(weights @ self.cdf(k)))

    def cdf(self, k: float) -> Floats:
        """The probability of k failures or fewer."""
        with np.errstate(all="ignore"), quiet_special():
            z = (k + 0.5 - self.mean) / self._sd
            skew = self._third / self._sd**3 * (1 - z * z) * np.exp(-z * z / 2)
            found = special.ndtr(z) + skew / (6 * np.sqrt(2 * np.pi))
        at = np.clip(k - self._first, -1, self._cdf.shape[1] - 1).astype(int)
        found[self._exact] = np.where(at < 0, 0.0, self._cdf[np.arange(len(at)), at])
        return np.asarray(np.clip(found, 0, 1))


class RenewalCounts(Counts):
    """The same, where a unit's place may see several failures.

    The last axis of `chances` holds the probabilities of 0, 1, 2 and more of them.
    """

    def __init__(self, chances: Floats, units: Floats) -> None:
        self._chances, self._units, numbers = chances, units, np.arange(chances.shape[-1])
        gaps = numbers - (means := chances @ numbers)[..., None]
        second, third = ((chances * gaps**power).sum(axis=-1) for power in (2, 3))
        self._tabulate(means, second, third, int(units.sum() * numbers[-1]))

    def _wave(self, rows: Indices, angles: Floats, first: Floats) -> Any:
        turns = np.exp(-1j * np.arange(self._chances.shape[-1])[:, None] * angles)
        each = self._chances[rows] @ turns
        log_size, phase = np.log(np.abs(each) + 1e-300), np.angle(each)
        return np.exp(self._units @ log_size + 1j * (self._units @ phase + first * angles))
