"""Histories of repairs, and what they show with no model."""

from collections.abc import Mapping
from copy import copy
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import linalg, sparse, special

from lifezoo.common.arrays import Flags, Floats, Indices, as_floats, as_probability, unwrap
from lifezoo.common.errors import DataError, NoEstimateError
from lifezoo.common.wording import counted, label, quoted
from lifezoo.data.checked_columns import as_column, as_covariates, as_times, refuse_rows
from lifezoo.data.history import as_identifiers
from lifezoo.data.lifetimes import Lifetimes, Past

MOST_REPAIRS = 4096
"""Of one machine under Kijima II, where each bears on all the later ones."""

_EXACT_POWERS, _NODES = 16, 8
_FEW_MACHINES = 5


class TrendTest(NamedTuple):
    """Tests that repairs come at a steady rate, which may differ between machines.

    Attributes
    ----------
    laplace : float
        Laplace's z. It is positive if repairs come more often with age.
    military : float
        The chi-square of MIL-HDBK-189, on twice as many degrees of freedom as there are repairs.
    p_value : float
        Two-sided, of Laplace's z. Where repairs cluster, that is first scaled down by the spread of
        the times between them, after Lewis and Robinson (1974).
    """

    laplace: float
    military: float
    p_value: float


class Repairs(Lifetimes):
    """The ages at which machines were repaired, and those at which their observation ended.

    Parameters
    ----------
    id : array_like
        Each row's machine. One label stands for all the rows.
    time : array_like
        The machine's age, counted from new. The rows may come in any order.
    event : array_like of bool, optional
        1 for a repair, and 0 where the machine's observation ends. A machine with no such row was
        watched until its last repair, as in a test that stops at a failure.
    covariates : pandas.DataFrame or mapping, optional
        What held in the time that leads up to each row. The machines are added, as "id".
    entry : array_like, optional
        The age at which the machine's observation began, if its earlier repairs are missing.

    Attributes
    ----------
    machines : list of str
        Their labels.
    failures : int
        The number of repairs.
    notes : tuple of str
    unit : str
        As for `Lifetimes`.

    Raises
    ------
    DataError
        If a time is negative or missing, or a row lies outside its machine's observation. It names
        the first row at fault.

    Examples
    --------
    >>> import lifezoo as lz
    >>> data = lz.Repairs(["A", "A", "A", "B"], [30, 70, 100, 50], event=[1, 1, 0, 0])
    >>> data
    <Repairs of 2 machines: 2 repairs>
    >>> data.mcf(80)  # 1/2 + 1/1
    1.5
    """

    machine: Indices
    since: Floats
    age: Floats
    """Each row is a machine's time from `since` to `age`. Its last row ends in no repair."""

    def __init__(
        self,
        id: ArrayLike,
        time: ArrayLike,
        event: ArrayLike | None = None,
        covariates: pd.DataFrame | Mapping[str, ArrayLike] | None = None,
        entry: ArrayLike | None = None,
    ) -> None:
        ages = as_times(time, "time")
        if not len(ages):
            raise DataError("The data are empty: there is nothing to fit.")
        events = as_column(1 if event is None else event, "event", len(ages))
        entries = as_times(0 if entry is None else entry, "entry", len(ages))
        machine, names = as_identifiers(id, len(ages))
        refuse_rows(
            (events != 0) & (events != 1),
            lambda i: (
                f"the event is {events[i]:g}. Use 1 for a repair and 0 for the end of observation."
            ),
        )
        begins, ends = np.full((2, len(names)), np.inf)
        np.minimum.at(begins, machine, entries)
        np.minimum.at(ends, machine[events == 0], ages[events == 0])
        begin, end = begins[machine], ends[machine]
        refuse_rows(
            (ages > end) | (ages < begin) | ((ages == begin) & (events == 1)),
            lambda i: (
                f"machine {quoted(names[machine[i]])} has a row at age {ages[i]:g}, but its "
                + (
                    f"observation ended at {end[i]:g}."
                    if ages[i] > end[i]
                    else f"observation began at {begin[i]:g}."
                )
            ),
        )
        order = np.lexsort((-events, ages, machine))
        is_last = np.r_[np.diff(machine[order]) > 0, True]
        # Each machine keeps its repairs, and its last row gives its end.
        rows, is_end = (
            np.r_[order[events[order] == 1], order[is_last]],
            np.arange(events.sum() + len(names)) >= events.sum(),
        )
        place = np.argsort(machine[rows], kind="stable")
        rows, is_end = rows[place], is_end[place]
        since = np.where(np.r_[True, is_end[:-1]], begin[rows], np.r_[0.0, ages[rows[:-1]]])
        frame: Any = (
            pd.DataFrame(index=rows)
            if covariates is None
            else as_covariates(covariates, len(ages)).iloc[rows]
        )
        if not any(str(name).casefold() == "id" for name in frame):
            frame = frame.assign(id=pd.Categorical.from_codes(machine[rows], pd.Index(names)))
        self._hold(machine[rows], since, ages[rows], ~is_end, frame, names.tolist())

    def _hold(
        self,
        machine: Indices,
        since: Floats,
        age: Floats,
        is_repair: Flags,
        frame: Any,
        names: list[str],
    ) -> None:
        super().__init__(age, is_repair, entry=since, covariates=frame)
        self.machine, self.since, self.age, self.machines = machine, since, age, names
        self.repair, self._views = "minimal", {"minimal": self}

    @classmethod
    def restored(cls, rows: Lifetimes, machine: Indices, since: Floats, age: Floats) -> Self:
        """The histories behind a saved fit's rows. Machines with no saved label get numbers.

        Parameters
        ----------
        rows : Lifetimes
            One for each repair, and then for the end, of each machine in turn.
        machine, since, age : array
            By row: the machine's number, and its ages at the row's start and end.

        Returns
        -------
        Repairs
        """
        data, names = cls.__new__(cls), [str(number + 1) for number in range(machine[-1] + 1)]
        if "id" in rows.covariates:
            names = [*map(label, rows.covariates["id"][~rows.event])]
        data._hold(machine, since, age, rows.event, rows.covariates, names)
        data.notes, data.unit, data.is_withdrawn = rows.notes, rows.unit, rows.is_withdrawn
        return data

    @property
    def is_first(self) -> Flags:
        """For each row, whether it is its machine's first."""
        return np.asarray(np.r_[True, ~self.event[:-1]])

    @property
    def begins(self) -> Floats:
        """The age at which each machine's observation began."""
        return self.since[self.is_first]

    @property
    def ends(self) -> Floats:
        """The age at which each machine's observation ended."""
        return self.age[~self.event]

    @property
    def first_lives(self) -> Lifetimes:
        """The time to each machine's first repair, counted from when its observation began."""
        return Lifetimes((self.age - self.since)[self.is_first], self.event[self.is_first])

    def under(self, repair: str) -> "Repairs":
        """The same histories, with their rows as lives under a kind of repair.

        Under minimal repair a row enters late. Under any other it is the time since a repair, so a
        late machine's first row, which follows an unknown one, counts for nothing. A repair at the
        very age of the last is placed half the times' finest step later.

        Parameters
        ----------
        repair : {"minimal", "perfect", "partial", "kijima_ii"}

        Returns
        -------
        Repairs

        Raises
        ------
        NoEstimateError
            If no repair follows a known one, and the kind is not minimal.
        """
        if repair not in self._views:
            self._views[repair] = view = copy(self._views["minimal"])
            gaps, is_late = self.age - self.since, self.is_first & (self.since > 0)
            step = np.diff(np.unique(np.r_[0.0, self.age])).min(initial=self.age.max())
            gaps = np.where(self.event & (gaps == 0), step / 2, gaps)
            if is_late.all():
                raise NoEstimateError(
                    "No repair follows a known one, so only minimal repair can be fitted."
                )
            view._store(gaps, np.where(self.event, gaps, np.inf), 1.0 * ~is_late, None)
            view.repair = repair
            if repair == "partial":
                view.past = Past(np.ones(1), sparse.csr_array(self.since[:, None]))
            elif repair == "kijima_ii":
                view.past = self._earlier_gaps(gaps)
        view = self._views[repair]
        view.notes, view.unit = self.notes, self.unit
        return view

    def _earlier_gaps(self, gaps: Floats) -> Past:
        """Kijima II's virtual ages: the gap of m repairs ago counts q^m times.

        Past the first powers, q^m is interpolated at Chebyshev's nodes in each doubling of m, to
        about 1e-7. So the work grows with the log of a machine's repairs.
        """
        counts = np.bincount(self.machine) - 1
        if self.begins.any():
            raise DataError(
                "Kijima II needs every repair since a machine was new. Use partial repair."
            )
        if (most := int(counts.max())) > MOST_REPAIRS:
            raise DataError(
                f"Kijima II takes up to {MOST_REPAIRS:,} repairs of one machine, not {most:,}."
            )
        powers, blocks = [np.arange(1.0, _EXACT_POWERS + 1)], [np.eye(_EXACT_POWERS)]
        nodes = np.polynomial.chebyshev.chebpts1(_NODES)
        inverse = np.linalg.inv(np.polynomial.chebyshev.chebvander(nodes, _NODES - 1))
        while (first := sum(map(len, blocks))) < most:
            powers.append(first * (1.5 + nodes / 2))
            places = 2 * np.arange(1, first + 1) / first - 1
            blocks.append(np.polynomial.chebyshev.chebvander(places, _NODES - 1) @ inverse)
        shares, firsts = linalg.block_diag(*blocks), np.flatnonzero(self.is_first)
        parts = []
        for count in np.unique(counts[counts > 0]).tolist():
            rows = firsts[counts == count, None] + np.arange(count)
            padded = np.pad(gaps[rows], [(0, 0), (count - 1, 0)])
            latest_first = np.lib.stride_tricks.sliding_window_view(padded, count, 1)[..., ::-1]
            weights = latest_first @ shares[:count]
            machine, place, power = weights.nonzero()
            parts.append((weights[machine, place, power], rows[machine, place] + 1, power))
        values: Any
        values, *indices = map(np.concatenate, zip(*parts, strict=True)) if parts else ([], [], [])
        return Past(
            np.concatenate(powers),
            sparse.csr_array((values, tuple(indices)), (len(self), shares.shape[1])),
        )

    def from_first_repairs(self) -> Self:
        """The histories less each late machine's time before its first known repair."""
        data, is_late = type(self).__new__(type(self)), self.is_first & (self.since > 0)
        data._hold(self.machine, self.since, self.age, self.event, self.covariates, self.machines)
        data._store(data.lower, data.upper, 1.0 * ~is_late, data.entry)
        return data

    @cached_property
    def _steps(self) -> tuple[Floats, Floats, Floats]:
        """The distinct ages of repairs, the repairs at each, and the machines then watched."""
        ages, repairs = np.unique(self.age[self.event], return_counts=True)
        watched = np.searchsorted(np.sort(self.begins), ages) - np.searchsorted(
            np.sort(self.ends), ages
        )
        return ages, repairs.astype(float), watched.astype(float)

    def mcf(self, age: ArrayLike) -> Any:
        """Nelson's mean cumulative function: the repairs of a machine by an age, with no model.

        Parameters
        ----------
        age : array_like

        Returns
        -------
        float or numpy.ndarray
            It counts from the first age at which any machine was watched, and is NaN past the last.
        """
        wanted, (ages, repairs, watched) = as_floats(age, "The age"), self._steps
        sums = np.r_[0.0, np.cumsum(repairs / watched)][np.searchsorted(ages, wanted, "right")]
        return unwrap(np.where(wanted <= self.ends.max(), sums, np.nan))

    def mcf_band(self, ages: ArrayLike | None = None, prob: float = 0.95) -> pd.DataFrame:
        """The mean cumulative function, with Lawless and Nadeau's (1995) robust standard error.

        Parameters
        ----------
        ages : array_like, optional
            By default, those of the repairs: up to 500 of them, evenly spaced by rank.
        prob : float

        Returns
        -------
        pandas.DataFrame
            By age: the `estimate`, its `se`, and the `lower` and `upper` ends of an interval on the
            log scale. Under five machines cannot show their own spread, so the error is then at
            least a Poisson count's.
        """
        steps, repairs, watched = self._steps
        wanted = (
            steps[:: 1 + len(steps) // 500]
            if ages is None
            else np.ravel(as_floats(ages, "The age"))
        )
        expected = np.r_[0.0, np.cumsum(repairs / watched**2)]
        own, machine = self.age[self.event], self.machine[self.event]
        jumps, spans = 1 / watched[np.searchsorted(steps, own)], np.array([self.begins, self.ends])
        places, variances = np.searchsorted(steps, spans, "right"), np.empty(len(wanted))
        for i, age in enumerate(wanted):
            before, after = expected[
                np.minimum(places, reached := np.searchsorted(steps, age, "right"))
            ]
            scores = np.bincount(machine, jumps * (own <= age), len(before)) - (after - before)
            variances[i] = max(scores @ scores, expected[reached] * (len(before) < _FEW_MACHINES))
        estimate, error = self.mcf(wanted), np.sqrt(variances)
        with np.errstate(invalid="ignore", divide="ignore"):
            factor = np.exp(
                np.nan_to_num(
                    special.ndtri((1 + as_probability(prob, "prob")) / 2) * error / estimate
                )
            )
        columns = {
            "estimate": estimate,
            "se": error + 0 * estimate,
            "lower": estimate / factor,
            "upper": estimate * factor,
        }
        return pd.DataFrame(columns, pd.Index(wanted, name="age"))

    def trend_test(self) -> TrendTest:
        """Whether the rate of repairs changes with age. One that ends an observation is left out.

        Returns
        -------
        TrendTest
        """
        begin, end = self.begins[self.machine], self.ends[self.machine]
        used = self.event & ~(np.r_[~self.event[1:], False] & (self.age == end))
        times, spans = (self.age - begin)[used], (end - begin)[used]
        if not used.any():
            return TrendTest(np.nan, np.nan, np.nan)
        z = float((times - spans / 2).sum() / np.sqrt(spans @ spans / 12))
        gaps, is_whole = self.age - self.since, self.event & ~(self.is_first & (self.since > 0))
        pairs = np.array([gaps[:-1], gaps[1:]])[:, is_whole[:-1] & is_whole[1:] & (gaps[1:] > 0)]
        # For gamma gaps of any scale, this mean is 1/(1 + 2/CV²). A slow trend hardly moves it.
        uneven = (
            np.square(np.diff(pairs, axis=0) / pairs.sum(axis=0)).mean() if pairs.size >= 20 else 0
        )
        spread = np.sqrt(max(2 * uneven / (1 - min(uneven, 0.99)), 1))
        return TrendTest(
            z, float(2 * np.log(spans / times).sum()), float(2 * special.ndtr(-abs(z) / spread))
        )

    def to_frame(self) -> pd.DataFrame:
        """The rows as a table: `id`, `time`, `event` and any `entry`."""
        columns = {
            "id": np.array(self.machines)[self.machine],
            "time": self.age,
            "event": 1 * self.event,
        }
        return pd.DataFrame(
            columns | ({"entry": self.begins[self.machine]} if self.begins.any() else {})
        )

    def __str__(self) -> str:
        late = int(np.count_nonzero(self.begins))
        text = f"{counted(len(self.machines), 'machine')}: {counted(self.event.sum(), 'repair')}"
        return text + f"; {late} entered late" * bool(late)

    def __repr__(self) -> str:
        return f"<Repairs of {self}>"
