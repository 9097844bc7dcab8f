"""One condition that a regression is asked about, and how it stands to those in the data."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lifezoo.common.arrays import Flags, Floats
from lifezoo.common.errors import LifezooError
from lifezoo.common.printing import plain, timed
from lifezoo.common.wording import as_typed, counted, label, listed, quoted
from lifezoo.data.covariates.cells import ASKED, codes
from lifezoo.data.history import Profile
from lifezoo.data.lifetimes import Lifetimes, by_step
from lifezoo.inference.densities.regression.covariates import Covariates
from lifezoo.inference.densities.terms import informative

_OUTSIDE, FAR = 0.25, 2.5
"""Distances in a term's ranges: past the failures to be marked, past the data to be warned of."""


class Condition:
    """A value for each covariate. With a random effect, a group too, or else a new group.

    A profile has a list of values for each covariate, and one of the steps' times.
    """

    def __init__(self, covariates: Covariates, given: Mapping[Any, Any]) -> None:
        self._covariates, random = covariates, covariates.random
        known = list(dict.fromkeys([*covariates.columns, *[random] * (random is not None)]))
        self.durations: Floats | None = None
        """The length of each of a profile's steps. Unless the last is endless, they repeat."""
        if is_profile := _is_profile(given, known):
            self.durations, table = Profile.of(pd.DataFrame(given), covariates.data.unit)
            spellings = {str(name).casefold() for name in known}
            given = {k: v.tolist() for k, v in table.items() if str(k).casefold() in spellings}
        values: dict[Any, Any] = {}
        for name, value in given.items():
            match = [col for col in known if str(col) == str(name)]
            match = match or [col for col in known if str(col).casefold() == str(name).casefold()]
            if not match:
                raise LifezooError(
                    f"The fit has no covariate {quoted(name)}: only {listed(known)}."
                )
            if match[0] in values or np.ndim(value) != is_profile:
                raise LifezooError(
                    f"A condition takes one value of {quoted(name)}. A profile of several needs "
                    "their 'start', 'stop' or 'duration'."
                )
            values[match[0]] = value.item() if isinstance(value, np.generic) else value
        if missing := [name for name in covariates.columns if name not in values]:
            example = ",".join(f"{name}=VALUE" for name in covariates.columns)
            hint = as_typed("", f" One --use takes them all, as in {plain(example)}.")
            raise LifezooError(
                f"The condition needs a value for {listed(missing)}.{hint * bool(values)}"
            )
        self.values = {name: values[name] for name in known if name in values}
        self.frame = asked({k: v if is_profile else [v] for k, v in self.values.items()})
        self._factors = {k: terms.evaluated(self.frame) for k, terms in covariates.terms.items()}
        for name in covariates.columns:  # as the command gives them, numbers are text
            is_number = covariates.data.covariates[name].dtype.kind in "iuf"
            if is_number and isinstance(self.values[name], str):
                self.values[name] = float(self.values[name])
        if self.durations is not None:
            self.values["duration"] = [t if t < np.inf else None for t in self.durations.tolist()]
        self.group: int | None = None
        """The index of the random effect's group. A new group comes after those of the data."""
        if covariates.groups:
            self.group, advice = len(covariates.groups), " For a new group, leave it out."
            if random in values:
                self.group = int(codes(self.frame[random], covariates.groups, advice)[0])

    @property
    def is_new_group(self) -> bool:
        return self.group == len(self._covariates.groups)

    def __str__(self) -> str:
        if self.durations is not None:
            steps, period = counted(len(self.durations), "step"), self.durations.sum()
            if period == np.inf:
                return f"a profile of {steps}"
            return (
                f"a cycle of {steps} that repeats every "
                f"{timed(period, self._covariates.data.unit, 6)}"
            )
        parts = [f"{name} = {label(value)}" for name, value in self.values.items()]
        return plain(", ".join(parts + [f"a new {self._covariates.random}"] * self.is_new_group))

    @cached_property
    def _in_data(self) -> list[tuple[str, bool, Any, Any]]:
        """Each factor's name, whether it is a number, its values here, and that in each row.

        A power of a covariate that has a term already does not count as a number of its own.
        """
        frame, factors = self._covariates.seen.covariates, []
        for target, terms in self._covariates.terms.items():
            firsts = {tuple(factor.names): factor for factor in reversed(terms.factors)}
            for factor, seen in terms.evaluated(frame).items():
                is_number = factor.text not in terms.levels and factor in firsts.values()
                factors.append((factor.text, is_number, self._factors[target][factor], seen))
        return factors

    def _beyond(self, rows: Flags, distance: float) -> dict[str, float]:
        distances = {}
        for name, is_number, here, seen in self._in_data:
            seen = seen[rows]
            if is_number and len(seen) and (most := seen.max()) > (least := seen.min()):
                distances[name] = max(least - here.min(), here.max() - most) / (most - least)
        return {name: far for name, far in distances.items() if far > distance}

    @property
    def far(self) -> dict[str, float]:
        """The terms in which the condition is far outside the data, each with how many ranges."""
        return self._beyond(informative(self._covariates.seen), FAR)

    @property
    def is_extrapolated(self) -> bool:
        """Whether any value in the condition lies outside that covariate's range in the data."""
        return bool(outside_data(self.frame[self._covariates.columns], self._covariates.data).any())

    @cached_property
    def outside(self) -> list[str]:
        """The terms in which the condition is clearly outside those at which units failed."""
        used = informative(self._covariates.seen)
        failed = used & self._covariates.seen.event
        return list(self._beyond(failed, _OUTSIDE) | self._beyond(used, _OUTSIDE))

    @cached_property
    def rows(self) -> Flags:
        """The rows of the data that are at this condition."""
        if self._covariates.has_paths or self.durations is not None:
            # Units that kept to one step are no fair sample of it.
            return np.zeros(len(self._covariates.data), bool)
        return self.seen_rows

    @cached_property
    def seen_rows(self) -> Flags:
        """The same for the rows of the covariates' `seen`, each of which is one step of a unit."""
        data = self._covariates.seen
        is_here = data.count > 0
        for _, _, here, seen in self._in_data:
            is_here &= np.isclose(seen, here, rtol=1e-12, atol=0)
        if self.group is not None:
            cells = data.covariates[self._covariates.random]
            is_here &= codes(cells, self._covariates.groups) == self.group
        return is_here


def _is_profile(given: Mapping[Any, Any], known: list[Any]) -> bool:
    """Whether a condition has lists of values, and something beside the covariates to time them."""
    spellings = {str(name).casefold() for name in known}
    has_times = any(
        str(name).casefold() not in spellings and np.ndim(given[name]) for name in given
    )
    return has_times and len({len(value) for value in given.values() if np.ndim(value)}) == 1


def asked(columns: Mapping[Any, Any]) -> pd.DataFrame:
    """A table of conditions, whose faults are not blamed on a row of the data."""
    return pd.DataFrame(dict(columns)).rename_axis(ASKED)


def outside_data(rows: pd.DataFrame, data: Lifetimes) -> Flags:
    """Whether each of a table's rows has a number outside that covariate's range in the data."""
    data = by_step(data)[0] if data.history else data
    seen = data.covariates.loc[informative(data), list(rows.columns)].select_dtypes("number")
    asked = rows[seen.columns].apply(pd.to_numeric, errors="coerce")
    return np.asarray(((asked < seen.min()) | (asked > seen.max())).any(axis=1))
