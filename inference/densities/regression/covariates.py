"""What a regression asks of the data, whatever the family."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd
from scipy import sparse

from lifezoo.common.arrays import Floats, Indices
from lifezoo.common.errors import DataError, LifezooError
from lifezoo.common.wording import option, quoted
from lifezoo.data.covariates.cells import codes, find_column, levels_of
from lifezoo.data.covariates.terms import Terms
from lifezoo.data.history import History, changing
from lifezoo.data.lifetimes import Lifetimes, by_step
from lifezoo.data.limits import MOST_RANDOM_GROUPS
from lifezoo.data.repairs import Repairs
from lifezoo.inference.densities.likelihood import Sample
from lifezoo.inference.densities.regression.coded import Coded
from lifezoo.inference.densities.regression.paths import Paths
from lifezoo.inference.densities.regression.predictor import Basis, Predictor, distinct
from lifezoo.inference.densities.regression.rows import CodedGroup
from lifezoo.inference.densities.regression.separation import Separation, separation
from lifezoo.inference.densities.request import LIFE, Request
from lifezoo.inference.densities.terms import informative, split


class Rows(NamedTuple):
    """A regression's data, as its likelihood takes them."""

    coded: Coded
    """Each row's covariates or, where those change, its last ones."""
    sample: Sample
    paths: Paths | None = None
    conditions: Coded | None = None
    """Under cumulative exposure, the distinct conditions at which the units spent their time."""


class Covariates:
    """A request joined to its data. Families that need the same columns share them."""

    def __init__(
        self, data: Lifetimes, request: Request, levels: Mapping[str, Any] | None = None
    ) -> None:
        """`levels` are those of an earlier fit: each predictor's, and the groups'."""
        self.data, self.request, self.effect = data, request, request.effect
        self.changing = _changing(data, request)
        """The model's columns that change during a unit's life."""
        self.has_paths = bool(self.changing or (data.history and data.history.has_inner_gap))
        self._steps = by_step(data) if self.has_paths else (data, np.empty(0, np.intp), np.empty(0))
        self.seen = self._steps[0]
        """The data, with a row for each step that a unit was seen in."""
        frame, known, counts = self.seen.covariates, levels or {"terms": {}}, self.seen.count
        knots = known.get("knots", {})
        self.terms = {
            target: Terms(text, frame, known["terms"].get(target), knots.get(target), counts)
            for target, text in sorted(request.formulas.items(), key=lambda pair: pair[0] != LIFE)
        }
        self.columns = list(dict.fromkeys(c for t in self.terms.values() for c in t.columns))
        """The columns for which a condition must give a value."""
        self.random: Any = None
        self.groups: list[str] = []
        if request.random is not None:
            self.random = find_column(request.random, frame.columns)
            self.groups = known.get("groups") or self._groups()
        self._refuse_changes()
        self._sample = Sample(data)
        self._predictors: dict[Any, Predictor] = {}
        self._coded: dict[Predictor, tuple[Floats, Floats | None]] = {}
        self._samples: dict[Any, Rows] = {}
        self._separations: dict[Any, Separation | None] = {}

    def _refuse_changes(self) -> None:
        """Refuse covariates that change, or gaps, where the model cannot follow them."""
        data, hazard = self.data, option("effect", "hazard")
        if isinstance(data, Repairs) and self.effect == "time":
            for name in changing(data.covariates[self.columns], data.machine)[:1]:
                raise DataError(
                    f"{quoted(name)} changes between a machine's repairs. That needs {hazard}."
                )
        if not (self.has_paths and data.history):
            return
        if self.random in self.changing:
            raise DataError(f"A unit stays in one group, but {quoted(self.random)} changes.")
        if data.is_limited:
            raise DataError("Covariates that change cannot go with right truncation.")
        if self.effect == "time" and (gap := data.history.gap()):
            raise DataError(
                f"Cumulative exposure needs each unit's whole past, but {gap}. Add a row for that "
                f"time, or use {hazard}, which needs no past."
            )
        spanning = data.history.step_at(data.lower * (1 + 1e-9) + 1e-300) < data.history.step_at(
            data.time
        )
        for row in np.flatnonzero(spanning & data.event & (self.effect != "time"))[:1]:
            raise DataError(
                f"The failure between {data.lower[row]:g} and {data.upper[row]:g} spans a change "
                f"of step, which only {option('effect', 'time')} allows for."
            )

    def _groups(self) -> list[str]:
        name = quoted(self.random)
        groups = levels_of(self.data.covariates[self.random], MOST_RANDOM_GROUPS, "Merge some.")
        if len(groups) < 2:
            raise DataError(f"Column {name} is constant, and a random effect needs two groups.")
        if LIFE in self.terms and any(
            len(term) == 1 and term[0].text in self.terms[LIFE].levels
            for term in self.terms[LIFE].terms
            if find_column(term[0].names[0], self.data.covariates.columns) == self.random
        ):
            raise LifezooError(f"Column {name} is both a factor and a random effect. Choose one.")
        return groups

    @property
    def levels(self) -> dict[str, Any]:
        """The factors' and the groups' levels, and any knots, as the constructor takes them."""
        found = {"terms": {k: t.levels for k, t in self.terms.items()}, "groups": self.groups}
        knots = {target: terms.knots for target, terms in self.terms.items() if terms.knots}
        return {**found, "knots": knots} if knots else found

    def predictor(
        self,
        target: str,
        fixed: Mapping[str, float],
        with_priors: Collection[str],
        centre: str | None,
        basis: Basis | None,
        mode: str | None = None,
    ) -> Predictor:
        """A target's predictor, centred at the mean of the "units" or the "failures", or at zero.

        A predictor of the life of one `mode` counts that mode's failures alone.
        """
        key = target, tuple(fixed.items()), tuple(with_priors), centre, mode
        if key not in self._predictors:
            eyring = (1.0 if self.effect == "time" else -1.0) * (target == LIFE or bool(mode))
            made, data = Predictor(self.terms[target], fixed, eyring, basis), self.seen
            raw, used = made.raw(data.covariates), informative(data)
            counted = used & data.event if centre == "failures" and data.failures else used
            if centre == "failures" and mode in data.modes:
                counted = counted & np.asarray(data.mode.isin([mode]))
            if basis is None:
                made.choose_basis(*raw, data, centre and 1.0 * data.count * counted, with_priors)  # type: ignore[arg-type]
            self._predictors[key], self._coded[made] = made, made.coded(*raw)
        return self._predictors[key]

    def rows(self, predictors: Mapping[str, Predictor]) -> Rows:
        """The data, coded by these predictors."""
        key = tuple(predictors.values())
        if key not in self._samples:
            coded = Coded(
                {k: self._coded[p] for k, p in predictors.items()}, self._groups_of(self.seen)
            )
            if self.has_paths:
                self._samples[key] = self._along_paths(predictors, coded)
            else:
                terms = [CodedGroup.of(term, self.data, coded) for term in self._sample.terms]
                self._samples[key] = Rows(coded, self._sample.with_groups([*terms]))
        return self._samples[key]

    def _groups_of(self, data: Lifetimes) -> Indices | None:
        return codes(data.covariates[self.random], self.groups) if self.groups else None

    def _along_paths(self, predictors: Mapping[str, Predictor], seen: Coded) -> Rows:
        data, history, (_, unit, start) = self.data, cast(History, self.data.history), self._steps
        last = seen.take(np.flatnonzero(np.r_[np.diff(unit) > 0, True]))
        whose, step = history.steps()
        every = seen
        if len(step) > len(unit):  # a profile goes on after a unit has left it
            frame = history.values(data.covariates[self.columns].iloc[whose], step)
            parts = {target: each.coded(*each.raw(frame)) for target, each in predictors.items()}
            every = Coded(parts, None if last.groups is None else last.groups[whose])
        is_exposure = self.effect == "time"
        paths = Paths(
            np.bincount(whose), history.start[step], history.stop[step], every, is_exposure
        )
        if not is_exposure:
            groups = [CodedGroup.of(term, self.seen, seen) for term in split(self.seen)[0]]
            return Rows(last, self._sample.with_groups([*groups]), paths)
        firsts, which = distinct(Coded({LIFE: seen.parts[LIFE]}).every_column())

        def spans(rows: Indices, log_times: Floats) -> Any:
            ages = np.zeros(len(data))
            ages[rows] = np.exp(log_times)
            stop = np.where(np.r_[np.diff(unit) > 0, True], np.inf, self.seen.lower)
            spent = np.clip(ages[unit], start, stop) - start
            return sparse.csr_array((spent, (unit, which)), (len(data), len(firsts)))[rows]

        groups = [
            CodedGroup.of(
                term, data, last, tuple(spans(term.rows, each) for each in term.log_times)
            )
            for term in self._sample.terms
        ]
        return Rows(last, self._sample.with_groups([*groups]), paths, seen.take(firsts))

    def separation(self, predictor: Predictor, has_intercept: bool) -> Separation | None:
        """Any separation in a life's predictor. None if all the data are one-sided."""
        if (key := (predictor, has_intercept)) not in self._separations:
            inputs = self.seen, self._coded[predictor][0], predictor.terms.columns, has_intercept
            self._separations[key] = None if self._sample.one_sided() else separation(*inputs)
        return self._separations[key]

    def conditions(self) -> Indices:
        """The first row of `seen` at each of the data's conditions, in rising order."""
        frame = self.seen.covariates[self.columns]
        if not self.columns:
            return np.zeros(1, np.intp)
        sortable = (col.astype(str) if col.dtype == object else col for _, col in frame.items())
        ranks = [cells.factorize(sort=True)[0] for cells in sortable]
        firsts, _ = distinct(ranks)
        return np.asarray(firsts[np.lexsort([rank[firsts] for rank in ranks[::-1]])])

    def left_out(self) -> pd.DataFrame:
        """The covariates that neither a formula nor the random effect uses."""
        frame = self.data.covariates
        return frame.loc[:, ~np.asarray(frame.columns.isin([*self.columns, self.random]))]


def _changing(data: Lifetimes, request: Request) -> list[Any]:
    if data.history is None:
        return []
    used = [find_column(name, data.covariates.columns) for name in request.columns]
    return [name for name in data.history.covariates if name in used]
