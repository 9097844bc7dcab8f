"""New samples from a fitted family, censored as the data were.

A survivor's copy is withdrawn when it was. A failed unit's copy takes a later withdrawal from the
product-limit estimate of the censoring, as in Davison and Hinkley's (1997) conditional bootstrap.
"""

from typing import Any

import numpy as np

from lifezoo.common.arrays import Floats, Indices
from lifezoo.common.errors import LifezooError
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.inference.densities.terms import informative
from lifezoo.inference.lives.life import Life

MOST_FAILURES = 200_000
"""Each simulated failure is a row of its own."""


class Design:
    """How the data were observed, as far as they show it."""

    def __init__(self, data: Lifetimes) -> None:
        if data.repair:
            raise LifezooError("Histories of repairs are not resampled.")
        used = self._rows = np.flatnonzero(informative(data))
        self._lower, self._time, self._entry = data.lower[used], data.time[used], data.entry[used]
        self._count, self._failed = data.count[used], data.event[used]
        self._limit = data.limit[used]
        inexact = self._failed & (self._lower < self._time)
        self._exact = self._failed & ~inexact
        self._cells = np.unique([self._lower[inexact], self._time[inexact]], axis=1)
        (starts, ends), known = self._cells, np.sort(self._time[self._exact])
        self._mixed = (np.searchsorted(known, ends) > np.searchsorted(known, starts, "right")).any()
        """Whether some units were watched while others were only inspected."""
        self._one_schedule = (starts[1:] >= ends[:-1]).all()
        all_left = inexact.any() and (self._lower == self._entry)[inexact].all()
        self._seen_once = all_left and (self._mixed or not known.size)
        self.is_clear = bool((self._one_schedule or self._seen_once) and not self._mixed)
        """Whether the data show when every unit was inspected."""
        self._withdrawals, self._hazard = self._censoring()

    def _censoring(self) -> tuple[Floats, Floats]:
        """The times of withdrawal, and the censoring's cumulative hazard before each."""
        times, which = np.unique(self._time[~self._failed], return_inverse=True)
        withdrawn = np.bincount(which, self._count[~self._failed], len(times))

        def passed(at: Indices) -> Floats:
            return np.cumsum(np.bincount(at, self._count, len(times) + 1))[:-1]

        entered = passed(np.searchsorted(times, self._entry, "right"))
        staying = entered - passed(np.searchsorted(times, self._time))
        steps = np.where(staying > 0, np.log1p(withdrawn / np.maximum(staying, 1)), 40.0)
        return np.r_[times, np.inf], np.r_[0.0, np.cumsum(steps)]

    def simulate(
        self, life: Life, u: Floats, generator: np.random.Generator, copies: int = 1
    ) -> Lifetimes:
        """A sample at the point u, with `copies` units for each of the data's."""
        return self.with_origins(life, u, generator, copies)[0]

    def with_origins(
        self, life: Life, u: Floats, generator: np.random.Generator, copies: int
    ) -> tuple[Lifetimes, Indices]:
        """A simulated sample, and for each of its rows the data's row whose covariates it has."""
        counts = self._count * copies
        _refuse_many(counts[self._failed].sum())
        rows = np.repeat(np.arange(len(counts)), np.where(self._failed, counts, 1))
        counts, stop = np.where(self._failed, 1, counts)[rows], self._time[rows]
        since = self._hazard[np.searchsorted(self._withdrawals, stop)]
        reached = np.searchsorted(self._hazard, since + generator.exponential(size=len(rows)))
        goes_on = (self._exact if self._seen_once else self._failed)[rows]
        limit = self._limit[rows]
        stop = np.where(goes_on, self._withdrawals[reached - 1], stop)
        stop = np.where(limit < np.inf, limit, stop)

        each = life.of_rows(self._rows[rows])
        before, after = (
            -each.functions.logsf(t, *each.reals(u)) for t in (self._entry[rows], stop)
        )
        with np.errstate(invalid="ignore"):
            chance = np.clip(np.nan_to_num(-np.expm1(before - after), nan=1.0), 0, 1)
        failures = generator.binomial(counts, np.where(limit < np.inf, 1.0, chance))
        _refuse_many(failures.sum())
        own = np.repeat(np.arange(len(rows)), failures)
        H = before[own] - np.log1p(-chance[own] * generator.random(len(own)))
        with np.errstate(divide="ignore", over="ignore"):
            each = life.of_rows(self._rows[rows[own]])
            times = np.exp(each.functions.log_t(np.log(H), *each.reals(u))) if len(own) else H
        entry = self._entry[rows[own]]
        times = np.clip(times, np.nextafter(entry, np.inf), np.minimum(stop[own], 1e300))
        lower, upper = self._recorded(times, rows[own], generator)
        lower, upper = np.maximum(lower, entry), np.minimum(upper, stop[own])
        left = failures < counts
        # A unit that never fails, and is never withdrawn, was last seen as the data end.
        stop = np.where(stop < np.inf, stop, np.maximum(self._time.max(), times.max(initial=0.0)))
        sample = Lifetimes.from_intervals(
            np.r_[lower, stop[left]],
            np.r_[upper, np.full(left.sum(), np.inf)],
            np.r_[np.ones(len(own)), (counts - failures)[left]],
            np.r_[entry, self._entry[rows[left]]],
            limit=np.r_[limit[own], limit[left]],
        )
        return sample, self._rows[np.r_[rows[own], rows[left]]]

    def _recorded(
        self, times: Floats, rows: Indices, generator: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """The inspections on either side of each failure, or its own time twice."""
        if self._cells.size == 0:
            return times, times
        watched = self._exact[rows]
        if self._seen_once:
            return np.where(watched, times, 0.0), np.where(watched, times, self._time[rows])
        if self._one_schedule:
            grid = np.unique(np.r_[0.0, self._cells.ravel(), np.inf])
            at = np.searchsorted(grid, times)
            if not self._mixed:  # as under a limit of detection, all are watched outside the cells
                watched = self._exact.any() & ~np.isin(grid[at], self._cells[1])
            return np.where(watched, times, grid[at - 1]), np.where(watched, times, grid[at])
        # Each unit is inspected as often as when it failed. A survivor borrows another's period.
        failed = np.flatnonzero(self._failed)
        shares = self._count[failed] / self._count[failed].sum()
        like = np.where(self._failed[rows], rows, generator.choice(failed, len(rows), p=shares))
        period = (self._time - self._lower)[like]
        with np.errstate(invalid="ignore", divide="ignore"):
            upper = times + np.nan_to_num((self._lower[rows] - times) % period)
        return np.minimum(upper - period, times), upper


def _refuse_many(failures: Any) -> None:
    if failures > MOST_FAILURES:
        raise LifezooError(
            f"A simulated sample would have {failures:,} failures. The limit is {MOST_FAILURES:,}."
        )
