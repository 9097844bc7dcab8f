"""A regression's rows as the likelihood sums them."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from lifezoo.common.arrays import Floats, Indices
from lifezoo.data.lifetimes import Lifetimes, mass_of
from lifezoo.inference.densities.likelihood import Group
from lifezoo.inference.densities.regression.coded import Coded
from lifezoo.inference.densities.regression.predictor import distinct
from lifezoo.inference.densities.terms import Term


@dataclass(frozen=True)
class CodedGroup(Group):
    """A term's rows, of which only those with equal covariates are ties."""

    coded: Coded
    spans: tuple[Any, ...] = ()
    """Under cumulative exposure: the time spent at each condition, by each of the log times."""

    @classmethod
    def of(cls, term: Term, data: Lifetimes, coded: Coded, spans: tuple[Any, ...] = ()) -> Self:
        """A term's rows with their ties collapsed. `coded` covers all the rows of the data."""
        rows = term.kind, term.log_times, mass_of(data)[term.rows], coded.take(term.rows), spans
        group = cls(*rows, mode=term.mode, powers=term.powers, past=term.past)
        columns = [*term.inputs, *group.coded.every_column()]
        columns += [each @ np.random.default_rng(0).random(each.shape[1]) for each in spans]
        if len(distinct([col[:2000] for col in columns])[0]) > 0.9 * len(term.rows[:2000]):
            return group  # ties are too few to be worth finding
        firsts, which = distinct(columns)
        return group.take(firsts, np.bincount(which, group.weights))

    def take(self, rows: Indices, weights: Floats) -> Self:
        spans = tuple(each[rows] for each in self.spans)
        return replace(super().take(rows, weights), coded=self.coded.take(rows), spans=spans)

    @property
    def lies_on_a_line(self) -> bool:
        return False

    def thinned(self, most: int) -> Self:
        """Rows at even steps, with more of those whose covariates are rare."""
        columns = [column for columns, _ in self.coded.parts.values() for column in columns]
        if len(self.weights) <= 2 * (most := max(most, 400 + 40 * len(columns))):
            return self
        leverage = np.zeros(len(self.weights))
        for column in columns:
            squares = np.square(column - column.mean())
            leverage += squares / max(squares.sum(), 1e-300) / len(columns)
        chances = np.minimum(most / 2 * (leverage + self.weights / self.weights.sum()), 1.0)
        (rows,) = np.diff(np.floor(np.cumsum(chances) + 0.5), prepend=0.0).nonzero()
        weights = self.weights[rows] / chances[rows]
        return self.take(rows, weights * self.weights.sum() / weights.sum())
