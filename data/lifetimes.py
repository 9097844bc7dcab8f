"""Lifetime observations under any mix of censoring."""

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any, NamedTuple, Self, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from lifezoo.common.arrays import Flags, Floats, Indices, as_number, as_whole
from lifezoo.common.errors import DataError, LifezooError
from lifezoo.common.wording import counted, label, listed, quoted
from lifezoo.data.checked_columns import (
    as_column,
    as_counts,
    as_covariates,
    as_limits,
    as_modes,
    as_times,
    refuse_rows,
)
from lifezoo.data.covariates.cells import find_column, numbers
from lifezoo.data.history import History, Profile, of_stretches
from lifezoo.data.limits import MOST_ROWS


class Chart(NamedTuple):
    """What a warranty chart says beyond its lives."""

    lots: str
    """The covariate that holds each row's ship period, in order."""
    shift: float = 0.0
    """What every age would gain if the periods were counted in the other usual way."""
    step: float = 1.0
    """The length of a period."""
    has_same_period: bool = False
    """Whether some units come back in the period of their shipment."""
    planned: tuple[tuple[float, float], ...] = ()
    """For each lot with no returns due yet: its `elapsed` time, at most 0, and its units."""


class Past(NamedTuple):
    """Virtual ages as sums of weight·q^power, with a sparse row of weights for each row."""

    powers: Floats
    weights: Any


class Lifetimes:
    """Failures and suspensions, under right, left or interval censoring, and any truncation.

    Every row says that `count` units failed after `lower` and by `upper`. The bounds are equal
    for an exact failure, and `upper` is infinite for units still running (right-censored).
    For left-censored, interval-censored or current status data, use `from_intervals`.

    Parameters
    ----------
    time : array_like
        The age at failure, or when last seen running.
    event : array_like of bool, optional
        True or 1 where the unit failed. By default all did.
    count : array_like of int, optional
        The number of units in each row.
    entry : array_like, optional
        The age at which observation began, if units that failed earlier would be missing:
        left truncation, or delayed entry.
    covariates : pandas.DataFrame or mapping, optional
        Other facts about each row, such as its supplier or its temperature, in the rows' order.
    mode : array_like, optional
        Each failure's mode, by any label, for competing risks. None, NaN or "" marks a masked
        failure, whose mode is unknown. A running unit's label is not used.
    limit : array_like, optional
        The age by which a unit had to fail to be in the data at all: right truncation.
    id : array_like, optional
        Each row's unit, for start–stop rows: a row's covariates hold from its `entry` to its time.
        The data then have one row for each unit, with its last values, and keep the rest as its
        history.

    Attributes
    ----------
    lower, upper, count, entry, limit : numpy.ndarray
        One read-only value for each row.
    mode : pandas.Categorical
        For each row, the mode of its failures, if that is known.
    notes : tuple of str
        Where the data came from, and how a file was read.
    unit : str
        The unit of time, if it is known. It labels plots, and changes no number.

    Raises
    ------
    DataError
        If the data are empty, a time is negative or missing, a unit fails at zero, or the columns
        disagree. So too if a unit's rows overlap or follow its failure. It names the first row at
        fault.

    Examples
    --------
    >>> import lifezoo as lz
    >>> lz.Lifetimes([120, 340, 500], event=[1, 1, 0], count=[1, 1, 8])
    <Lifetimes of 10 units: 2 failed, 8 right-censored>
    """

    lower: Floats
    upper: Floats
    count: NDArray[np.int64]
    entry: Floats
    notes: tuple[str, ...] = ()
    unit: str = ""
    is_withdrawn: Flags | None = None
    """The rows that a file shows to have left service, where it shows any."""
    warranty: float = np.inf
    """The age beyond which no failure is reported."""
    chart: Chart | None = None
    elapsed: Floats | None = None
    """For a chart or dated records: the time from each row's start to the end of the data."""
    is_rounding_known: bool = False
    """Whether the user has said how the failures' times were rounded, or that they were not."""
    modes: tuple[str, ...] = ()
    """The labels of the modes by which units failed."""
    weight: Floats | None = None
    """Each row's case weight, in the data of a fit that was given `weights`."""
    scheme: Any = None
    """The censoring scheme that simulated the data, which a bootstrap then repeats."""
    is_limited: bool = False
    """Whether any row is right-truncated."""
    history: History | None = None
    """The steps of any covariates that change. `covariates` then holds each unit's last values."""
    repair: str = ""
    """For `Repairs`, the kind of repair under which the rows are lives."""
    past: Past | None = None
    """Under partial repair, what each row's virtual age at its start is made of."""

    def __init__(
        self,
        time: ArrayLike,
        event: ArrayLike | None = None,
        count: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        covariates: pd.DataFrame | Mapping[str, ArrayLike] | None = None,
        mode: ArrayLike | None = None,
        limit: ArrayLike | None = None,
        id: ArrayLike | None = None,
    ) -> None:
        times = as_times(time, "time")
        failed = as_column(1 if event is None else event, "event", len(times))
        refuse_rows(
            (failed != 0) & (failed != 1),
            lambda i: f"the event is {failed[i]:g}. Use 1 for a failure and 0 for a suspension.",
        )
        self._store(times, np.where(failed == 1, times, np.inf), count, entry)
        self._add(covariates, mode, limit)
        if id is not None:
            self.__dict__ = vars(by_unit(self, id))

    @classmethod
    def from_intervals(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        count: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        covariates: pd.DataFrame | Mapping[str, ArrayLike] | None = None,
        mode: ArrayLike | None = None,
        limit: ArrayLike | None = None,
    ) -> Self:
        """Failures known to lie in (lower, upper].

        Parameters
        ----------
        lower, upper : array_like
            A lower bound of 0 is left-censored, an upper bound of infinity is right-censored, and
            equal bounds are an exact failure. In current status data, where each unit is inspected
            once at an age t, a row is (0, t] if it had failed and (t, inf) if not.
        count, entry, covariates, mode, limit : optional
            As for `Lifetimes`.

        Returns
        -------
        Lifetimes

        Raises
        ------
        DataError
            If an upper bound is below its lower bound, and as for `Lifetimes`.

        Examples
        --------
        >>> import lifezoo as lz
        >>> lz.Lifetimes.from_intervals([0, 5, 7, 9], [5, 9, 7, float("inf")]).tally()
        {'exact': 1, 'right': 1, 'left': 1, 'interval': 1}
        """
        lowers = as_times(lower, "lower bound")
        data = cls.__new__(cls)
        data._store(lowers, as_column(upper, "upper bound", len(lowers)), count, entry)
        data._add(covariates, mode, limit)
        return data

    @classmethod
    def from_test(cls, failures: ArrayLike, n: int, stop: float | None = None) -> Self:
        """A life test of n units, ended at its last failure (type II) or at `stop` (type I).

        Parameters
        ----------
        failures : array_like
            The failure times, in any order.
        n : int
            The units on test. Those that did not fail are suspended at its end.
        stop : float, optional
            The time at which it ended.

        Returns
        -------
        Lifetimes

        Raises
        ------
        DataError
            If there are more than n failures, one after `stop`, or neither a failure nor a `stop`.

        Examples
        --------
        >>> import lifezoo as lz
        >>> lz.Lifetimes.from_test([12, 30, 41], n=10).time.tolist()
        [12.0, 30.0, 41.0, 41.0]
        """
        times = as_times(failures, "failure time")
        try:
            n, end = as_whole(n, "n", 1), None if stop is None else as_number(stop, "stop")
        except LifezooError as error:
            raise DataError(str(error)) from None
        if len(times) > n:
            raise DataError(f"There are more failures ({len(times)}) than units on test (n = {n}).")
        if end is None:
            if len(times) == 0:
                raise DataError("A test with no failures needs `stop`, the time at which it ended.")
            end = times.max()
        elif not 0 < end < np.inf:
            raise DataError(f"stop must be a positive time, not {end:g}.")
        refuse_rows(
            times > end, lambda i: f"the failure at {times[i]:g} is after the stop at {end:g}."
        )
        return cls._with_withdrawals(times, np.array([end]), np.array([n - len(times)]))

    @classmethod
    def from_progressive(cls, failures: ArrayLike, removed: ArrayLike) -> Self:
        """A progressive type II test: `removed[i]` survivors are withdrawn at the i-th failure.

        Parameters
        ----------
        failures : array_like
            The failure times, in ascending order.
        removed : array_like of int
            One number for each failure.

        Returns
        -------
        Lifetimes

        Raises
        ------
        DataError
            If the failures are out of order, or `removed` is not a count for each.

        Examples
        --------
        >>> import lifezoo as lz
        >>> lz.Lifetimes.from_progressive([12, 30, 41], removed=[2, 0, 5])
        <Lifetimes of 10 units: 3 failed, 7 right-censored>
        """
        times = as_times(failures, "failure time")
        withdrawn = as_counts(removed, "number removed", len(times))
        refuse_rows(
            np.diff(times, prepend=0.0) < 0,
            lambda i: (
                f"the failure at {times[i]:g} is earlier than the one before it. List "
                "failures in the order in which they happened."
            ),
        )
        return cls._with_withdrawals(times, times, withdrawn)

    @classmethod
    def _with_withdrawals(cls, failures: Floats, times: Floats, counts: NDArray[Any]) -> Self:
        times, counts = times[counts > 0], counts[counts > 0]
        failed = np.arange(len(failures) + len(times)) < len(failures)
        return cls(np.r_[failures, times], failed, np.r_[np.ones(len(failures)), counts])

    def _store(self, lower: Floats, upper: Floats, count: Any, entry: Any) -> None:
        if len(lower) == 0:
            raise DataError("The data are empty: there is nothing to fit.")
        counts = as_counts(1 if count is None else count, "count", len(lower))
        entries = as_times(0 if entry is None else entry, "entry", len(lower))
        if not counts.any():
            raise DataError("Every count is zero: there is nothing to fit.")
        refuse_rows(
            upper < lower,
            lambda i: f"the upper bound {upper[i]:g} is below the lower bound {lower[i]:g}.",
        )
        refuse_rows(
            (upper == 0) & (counts > 0),
            lambda i: (
                "a unit fails at time zero, which no continuous lifetime does. Left-censor "
                "it at the first time that a failure could be seen: write '<1' in a file, or give "
                "bounds 0 and 1 to Lifetimes.from_intervals."
            ),
        )
        left = (lower == 0) & np.isfinite(upper) & (upper > 0)
        refuse_rows(
            np.where(left, entries >= upper, entries > lower),
            lambda i: (
                f"the entry at {entries[i]:g} is not before the time "
                f"{upper[i] if left[i] else lower[i]:g}. Both are ages, counted from when "
                "the unit was new."
            ),
        )
        # A late entrant that is found failed was still alive at its entry.
        self.lower, self.upper = np.maximum(lower, entries), upper
        self.count, self.entry = counts, entries
        for array in (self.lower, self.upper, self.count, self.entry):
            array.flags.writeable = False

    def _add(self, covariates: Any, mode: Any, limit: Any) -> None:
        if covariates is not None:
            self.covariates = as_covariates(covariates, len(self))
        if mode is not None:
            self.mode = as_modes(mode, self.event & (self.count > 0))
            self.modes = tuple(self.mode.categories)
        if limit is not None:
            self.limit = as_limits(limit, self.upper, self.entry, self.count)
            self.is_limited = bool(np.isfinite(self.limit[self.count > 0]).any())

    @cached_property
    def mode(self) -> pd.Categorical:
        """Each row's mode. It is missing for running units, and where it is unknown."""
        return pd.Categorical.from_codes(np.full(len(self), -1), pd.Index([], dtype=str))

    @cached_property
    def limit(self) -> Floats:
        """The age by which each row's units had to fail, or infinity."""
        return np.broadcast_to(np.inf, len(self))

    @cached_property
    def covariates(self) -> pd.DataFrame:
        """Other facts about each row. It has no columns if none were given."""
        return pd.DataFrame(index=pd.RangeIndex(len(self)))

    def __len__(self) -> int:
        """The number of rows."""
        return len(self.lower)

    @property
    def n(self) -> int:
        """The number of units."""
        return int(self.count.sum())

    @property
    def event(self) -> Flags:
        """For each row, whether its units failed, at a known time or not."""
        return np.isfinite(self.upper)

    @property
    def in_service(self) -> Flags:
        """For each row, whether its units are running, and neither removed nor out of warranty."""
        running = ~self.event & (self.count > 0) & (self.lower < self.warranty)
        return running if self.is_withdrawn is None else running & ~self.is_withdrawn

    @property
    def time(self) -> Floats:
        """For each row, the time at which it was found failed, or was last seen running."""
        return np.where(self.event, self.upper, self.lower)

    @property
    def failures(self) -> int:
        """The number of units that failed, at a known time or not."""
        return int(self.count @ self.event)

    def tally(self) -> dict[str, int]:
        """The numbers of units that are exact, right-, left- and interval-censored."""
        exact = self.lower == self.upper
        left = self.event & (self.lower == 0) & ~exact
        kinds = {"exact": exact, "right": ~self.event, "left": left}
        kinds["interval"] = self.event & ~exact & ~left
        return {kind: int(self.count[rows].sum()) for kind, rows in kinds.items()}

    def expanded(self) -> "Lifetimes":
        """The same data with one row for each unit.

        Raises
        ------
        DataError
            If that would pass the limit on rows.
        """
        if self.n > max(MOST_ROWS, len(self)):
            raise DataError(
                f"One row for each of {self.n:,} units is over the limit of {MOST_ROWS:,} rows. "
                "Use the data as they are: a row with a count stands for that many units."
            )
        rows = np.repeat(np.arange(len(self)), self.count)
        return units_of(self, rows, covariates=self.covariates.iloc[rows])

    def to_frame(self) -> pd.DataFrame:
        """The rows as a table, which `lifezoo.read` takes back once it is told of any modes."""
        names = ["lower", "upper", "count", "entry", *["limit"] * self.is_limited]
        return pd.DataFrame({k: getattr(self, k) for k in names + ["mode"] * bool(self.modes)})

    def __str__(self) -> str:
        tally = self.tally()
        text = f"{self.n} unit{'s' * (self.n != 1)}: {self.failures} failed"
        inexact = [f"{tally[k]} {k}-censored" for k in ("left", "interval") if tally[k]]
        if inexact:
            text += f" ({', '.join(inexact)})"
        text += f", {tally['right']} right-censored"
        late = int(self.count[self.entry > 0].sum())
        changes = self.history.covariates.columns if self.history else ()
        limited = int(self.count[np.isfinite(self.limit)].sum()) if self.is_limited else 0
        return (
            text
            + f"; {late} entered late" * bool(late)
            + f"; {limited} right-truncated" * bool(limited)
            + f"; {listed(changes)} change{'s' * (len(changes) == 1)} with age" * bool(len(changes))
        )

    def __repr__(self) -> str:
        return f"<Lifetimes of {self}>"


def units_of(
    data: Lifetimes, rows: Any, count: ArrayLike | None = None, covariates: Any = None
) -> Lifetimes:
    """All that is known of the lives in some rows, for one unit of each unless `count` is given."""
    mode = data.mode[rows] if data.modes else None
    limit = data.limit[rows] if data.is_limited else None
    times = data.lower[rows], data.upper[rows]
    part = Lifetimes.from_intervals(*times, count, data.entry[rows], covariates, mode, limit)
    part.unit = data.unit
    part.past = data.past and Past(data.past.powers, data.past.weights[rows])
    part.history = None if covariates is None else data.history and data.history.take(rows)
    return part


def rows_of(data: Lifetimes, rows: Any) -> Lifetimes:
    """Some rows, with their counts and covariates."""
    part = units_of(data, rows, data.count[rows], data.covariates.iloc[rows])
    part.is_withdrawn = None if data.is_withdrawn is None else data.is_withdrawn[rows]
    part.weight = None if data.weight is None else data.weight[rows]
    part.elapsed = None if data.elapsed is None else data.elapsed[rows]
    part.warranty, part.chart = data.warranty, data.chart
    part.is_rounding_known = data.is_rounding_known
    return part


def revised(data: Lifetimes, lower: Floats, upper: Floats, **others: Any) -> Lifetimes:
    """The same rows with other bounds, and any other entries, covariates, modes or limits."""
    columns: dict[str, Any] = {
        "entry": data.entry,
        "covariates": vars(data).get("covariates"),
        "mode": data.mode if data.modes else None,
        "limit": data.limit if data.is_limited else None,
    }
    new = Lifetimes.from_intervals(lower, upper, data.count, **(columns | others))
    for name in (
        "notes",
        "unit",
        "is_withdrawn",
        "warranty",
        "chart",
        "is_rounding_known",
        "weight",
        "elapsed",
    ):
        setattr(new, name, getattr(data, name))
    return with_history(new, data.history) if data.history else new


def with_history(data: Lifetimes, history: History) -> Lifetimes:
    """The data themselves, given this history and each unit's last values in it."""
    data.history, data.covariates = (
        history,
        history.values(data.covariates, history.step_at(data.time)),
    )
    return data


def by_unit(rows: Lifetimes, ids: Any) -> Lifetimes:
    """Start–stop rows as one row for each unit, with a history if any covariate changes."""
    stretches = rows.entry, rows.time, rows.event, rows.count, rows.covariates
    first, last, history = of_stretches(ids, *stretches)
    data = rows_of(rows, last)
    data.notes, data.entry, data.history = rows.notes, rows.entry[first], history
    data.entry.flags.writeable = False
    return data


def under_profile(data: Lifetimes, profile: Profile) -> Lifetimes:
    """The data, if every unit went through these steps. A column that they share must agree."""
    if data.history:
        raise DataError("The units have histories of their own, so no one profile holds for all.")
    history, frame = profile.history(data.time), data.covariates
    spellings = {str(name).strip().casefold(): name for name in frame}
    for name, cells in history.covariates.items():
        if (own := spellings.get(str(name).strip().casefold())) is not None:
            # A unit that fails as a step begins may be listed under either.
            ages = data.lower, data.time, data.time * (1 + 1e-9)
            steps = np.array([*map(label, cells)])[[history.step_at(age) for age in ages]]
            given = np.array([*map(label, frame[own])])
            for row in np.flatnonzero((steps != given).all(axis=0) & frame[own].notna())[:1]:
                number = frame.index[row] if frame.index.name == "row" else row + 1
                raise DataError(
                    f"In row {number}, {quoted(own)} is {quoted(given[row])} at age "
                    f"{data.time[row]:g}, where the profile has {quoted(steps[1, row])}."
                )
            frame = frame.drop(columns=own)
    new = with_history(revised(data, data.lower, data.upper, covariates=frame), history)
    new.notes = (
        *data.notes,
        f"All units followed one profile of {counted(len(history.start), 'step')}.",
    )
    return new


def by_step(data: Lifetimes) -> tuple[Lifetimes, Indices, Floats]:
    """A row for each step that each unit was watched in; each row's unit; and its step's start."""
    history = cast(History, data.history)
    unit, step = history.steps()
    last = history.step_at(data.time)[unit]
    unit, step, is_last = (each[step <= last] for each in (unit, step, step == last))
    start = history.start[step]
    lower = np.where(is_last, np.maximum(data.lower[unit], start), history.stop[step])
    entry = np.minimum(np.maximum(start, data.entry[unit]), lower)
    frame = history.values(data.covariates.iloc[unit], step)
    frame.index = history.covariates.index[step] if history.names is not None else frame.index
    mode = data.mode[unit] if data.modes else None
    upper = np.where(is_last, data.upper[unit], np.inf)
    rows = Lifetimes.from_intervals(lower, upper, data.count[unit], entry, frame, mode)
    rows.weight = None if data.weight is None else data.weight[unit]
    return rows, unit, start


def weighted(data: Lifetimes, weights: Any) -> Lifetimes:
    """The data with case weights: the name of a covariate, or a number for each row."""
    if data.repair:
        raise DataError("Histories of repairs take no case weights.")
    if isinstance(weights, str):
        weights = numbers(data.covariates[find_column(weights, data.covariates.columns)])
    weights = as_column(weights, "weight", len(data))
    refuse_rows(
        ~((weights > 0) & (weights < np.inf)),
        lambda i: f"the weight is {weights[i]:g}. Give a positive one, or leave the row out.",
    )
    new = revised(data, data.lower, data.upper)
    new.weight = weights
    return new


def mass_of(data: Lifetimes) -> Floats:
    """What each row counts for in a likelihood: its units, times any case weight."""
    return np.asarray(data.count * (1.0 if data.weight is None else data.weight), float)


def by_modes(data: Lifetimes, labels: Collection[str]) -> Lifetimes:
    """As if only these modes were failures: a unit that failed otherwise was withdrawn then.

    One that failed otherwise within an interval is withdrawn at its middle.
    """
    is_own = np.asarray(data.mode.isin(list(labels)))
    lower = np.where(data.event & ~is_own, data.lower / 2 + data.upper / 2, data.lower)
    return revised(data, lower, np.where(is_own, data.upper, np.inf), mode=None, limit=None)


def shareable_notes(data: Lifetimes) -> list[str]:
    """The data's notes, less the one that names the columns which were not used."""
    return [note for note in data.notes if not note.startswith("Not used: ")]


def ran_on(data: Lifetimes) -> bool:
    """Whether some unit was last seen running at an age at which none failed."""
    exact, running = data.lower == data.upper, ~data.event & (data.count > 0)
    return not np.isin(data.lower[running], data.upper[exact]).all()
