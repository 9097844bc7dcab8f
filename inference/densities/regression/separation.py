"""Conditions at which the data bound the life on one side only, as in a group with no failures.

The coefficients can then move for ever in a direction that leaves every known failure as it is,
and only makes survivors likelier to survive, or units that were found failed likelier to have.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from lifezoo.common.arrays import Flags, Floats, Indices
from lifezoo.common.wording import joined, label, listed, quoted
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.inference.densities.terms import informative

_SLIGHT = 1e-6


@dataclass(frozen=True)
class Separation:
    """A way in which the life runs off, with a `cause` such as "no unit failed where 'x' is 1"."""

    cause: str
    direction: Floats
    """The direction, in the intercept and the coordinates, in which the life runs off."""
    ways: Floats
    """Columns that span all the directions which leave the failures as they are."""
    lasting: Indices
    moves: Floats
    """The rows of survivors whose lives run off, and how each moves along the `ways`."""

    def lengthens(self, coded: Floats) -> bool:
        """Whether the life has no upper limit at a condition with these columns."""
        return bool(self.direction @ np.r_[1.0, coded] > _SLIGHT)

    def bearings(self, coded: Floats) -> Indices:
        """A number for each condition's columns, which those that run off in step share."""
        moves = self.ways[0] + coded.T @ self.ways[1:]
        sizes = np.linalg.norm(moves, axis=1, keepdims=True)
        moves = moves / np.where(sizes > _SLIGHT, sizes, np.inf)
        return np.unique(moves.round(6) + 0.0, axis=0, return_inverse=True)[1]

    def survivors(self, contrast: Floats) -> Indices:
        """The rows that bound a sum of the intercept and the coordinates, if it runs off.

        They are the survivors whose own lives run off most nearly in step with it.
        """
        if abs(run := self.direction @ contrast) <= _SLIGHT * np.abs(contrast).max():
            return self.lasting[:0]
        cosines = self.moves @ (contrast @ self.ways) / np.linalg.norm(self.moves, axis=1) / run
        return self.lasting[cosines > cosines.max(initial=0) * (1 - _SLIGHT)]

    def way_of(self, survivors: Indices) -> Floats | None:
        """The coordinates' step that moves these rows by 1, unless it needs the intercept too."""
        moves = self.moves[np.isin(self.lasting, survivors)].mean(axis=0)
        way = self.ways @ moves / (moves @ moves)
        return way[1:] if abs(way[0]) < _SLIGHT else None


def separation(
    data: Lifetimes, coded: Floats, columns: list[Any], has_intercept: bool
) -> Separation | None:
    """Any separation, from the life's coded columns and the names of the covariates behind them."""
    used = informative(data)
    is_pinned = used & data.event & (data.lower > data.entry)
    sides = np.where(data.event, -1.0, 1.0)

    def design(rows: Any) -> Floats:
        return np.vstack([np.full(len(rows), float(has_intercept)), coded[:, rows]])

    for step in dict.fromkeys([len(data) // 2000 + 1, 1]):  # most data are cleared by a few rows
        pinned, others = (np.flatnonzero(r[::step]) * step for r in (is_pinned, used & ~is_pinned))
        open_ways = _null_space(design(pinned), has_intercept)
        if not open_ways.size:
            return None
        moves = design(others).T @ open_ways * sides[others, None]
        way = _best_way(moves)
        if way is None and np.linalg.matrix_rank(moves, _SLIGHT) == moves.shape[1]:
            return None
    if way is None:
        return None
    moved = np.zeros(len(data), bool)
    moved[others] = moves @ way > _SLIGHT
    outcomes = {"no unit failed": ~data.event, "every unit had failed when first seen": data.event}
    causes = [
        f"{outcome} {_where(data.covariates.loc[used, columns], (moved & rows)[used])}"
        for outcome, rows in outcomes.items()
        if (moved & rows).any()
    ]
    lasts = (moved & ~data.event)[others]
    return Separation(
        ", and ".join(causes), open_ways @ way, open_ways, others[lasts], moves[lasts]
    )


def _null_space(design: Floats, has_intercept: bool) -> Floats:
    gram = design @ design.T
    gram[0, 0] += not has_intercept
    sizes, axes = np.linalg.eigh(gram)
    return np.asarray(axes[:, sizes <= 1e-13 * sizes[-1]])


def _best_way(moves: Floats) -> Floats | None:
    """A direction that takes no row the wrong way, and as many as it can the right way."""
    moves = np.unique(moves[np.abs(moves).max(axis=1, initial=0) > _SLIGHT].round(9), axis=0)
    way, still = np.zeros(moves.shape[1]), np.ones(len(moves), bool)
    while still.any():
        best = optimize.linprog(-moves[still].sum(axis=0), -moves, 0 * still, bounds=(-1, 1))
        if best.x is None or not (gained := still & (moves @ best.x > 100 * _SLIGHT)).any():
            break
        way, still = way + best.x, still & ~gained
    return way if way.any() else None


def _where(frame: pd.DataFrame, rows: Flags) -> str:
    for name, cells in frame.items():
        values = cells[rows].unique()
        if (cells.isin(values).to_numpy() == rows).all() and len(values) <= 12:
            return f"where {quoted(name)} is {listed(map(label, values)).replace(', ', ' or ')}"
    first, *rest = frame[rows].drop_duplicates().itertuples(index=False)
    named = joined(f"{quoted(n)} is {quoted(label(v))}" for n, v in zip(frame, first, strict=True))
    return f"where {named}" + f", and at {len(rest)} more such conditions" * bool(rest)
