"""A sample split by one covariate, and how each group's lives compare with another's."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd
from scipy import special

from lifezoo.common.arrays import Floats, Indices
from lifezoo.common.errors import DataError, NoEstimateError
from lifezoo.common.wording import and_more, listed, quoted
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.data.limits import MOST_GROUPS
from lifezoo.data.reading.cells.table import find_named
from lifezoo.inference.comparison.averaging import Average
from lifezoo.inference.comparison.contrasts import ratio, stress_strength
from lifezoo.inference.comparison.stress_strength import log_odds_above
from lifezoo.inference.decisions.quantities import Quantity
from lifezoo.inference.methods.mle.fit import MaximumLikelihoodFit
from lifezoo.inference.results.bayes_fit import BayesFit
from lifezoo.inference.results.fitted_life import FittedLife
from lifezoo.inference.target.space import Space

OUTLASTS = "chance of outlasting"
_PAIRS = 4000


def split(data: Lifetimes, column: str) -> tuple[str, dict[str, Lifetimes]]:
    """The column's own name, and the data for each of its values, in rising order."""
    names = [*map(str, data.covariates.columns)]
    found = [i for i in find_named(column, dict(enumerate(names))) if not column.isdecimal()]
    if len(found) != 1:
        others = f"The other columns are {listed(names)}." if names else "There are no others."
        raise DataError(
            f"{'Several columns' if found else 'No column'} beside the times and the status "
            f"{'are' if found else 'is'} called {quoted(column)}. {others}"
        )
    name, values = names[found[0]], data.covariates.iloc[:, found[0]]
    if len(missing := values.index[values.isna()].unique()):
        raise DataError(
            f"Row {missing[0]} has no value in column {quoted(name)}, and so no group."
            + and_more(len(missing))
        )
    groups, levels = values.factorize(sort=True)
    if not 2 <= len(levels) <= MOST_GROUPS:
        raise DataError(
            f"Column {quoted(name)} has {len(levels):,} different value{'s' * (len(levels) > 1)}. "
            f"To compare groups, it needs from 2 to {MOST_GROUPS}."
        )
    parts = {}
    for index, level in enumerate(levels):
        own = groups == index
        bounds = data.lower[own], data.upper[own]
        part = Lifetimes.from_intervals(
            *bounds, data.count[own], data.entry[own], data.covariates[own]
        )
        part.unit = data.unit
        parts[f"{level:.15g}" if isinstance(level, float) else str(level)] = part
    return name, parts


def contrasts(
    life: FittedLife, base: FittedLife, items: Sequence[Quantity], prob: float
) -> pd.DataFrame:
    """Each life as a multiple of the base's, and the chance that a new unit outlasts one of those.

    From posteriors: the ratios' medians and the chance's mean, with equal-tailed intervals.
    """
    rows = {}
    if isinstance(life, MaximumLikelihoodFit) and isinstance(base, MaximumLikelihoodFit):
        found = {item.label: ratio(life, base, item) for item in items}
        found[OUTLASTS] = stress_strength(life, base)
        rows = {label: [each.estimate(), *each.interval(prob)] for label, each in found.items()}
    else:
        generator, tails = np.random.default_rng(0), [(1 - prob) / 2, (1 + prob) / 2]
        first, second = (_Draws(each, generator) for each in (life, base))
        with np.errstate(all="ignore"):
            for item in items:  # a ratio of two infinite means is NaN, and so are its quantiles
                logs = first.values(item) - second.values(item)
                rows[item.label] = [
                    *np.exp(np.quantile(logs, [0.5, *tails], method="inverted_cdf"))
                ]
        chance = special.expit(first.log_odds_above(second))
        rows[OUTLASTS] = [chance.mean(), *np.quantile(chance, tails)]
    return pd.DataFrame.from_dict(rows, "index", columns=["estimate", "lower", "upper"])


class _Draws:
    """A posterior's points in a random order, each with the number of its family."""

    def __init__(self, life: FittedLife, generator: np.random.Generator) -> None:
        self._parts: list[tuple[Space, Floats]]
        if isinstance(life, Average):
            self._parts = life.samples
        elif isinstance(life, BayesFit):
            self._parts = [(life.space, life.points(_PAIRS))]
        else:
            raise NoEstimateError("A group with no failures has bounds alone, and so no ratios.")
        places = [(part, row) for part, (_, u) in enumerate(self._parts) for row in range(len(u))]
        self._part, self._row = np.resize(generator.permutation(places), (_PAIRS, 2)).T

    def _at(self, part: int, pairs: Indices) -> tuple[Space, Floats]:
        space, u = self._parts[part]
        return space, u[self._row[pairs]]

    def values(self, item: Quantity) -> Floats:
        found = np.empty(_PAIRS)
        for part in np.unique(self._part):
            pairs = np.flatnonzero(self._part == part)
            found[pairs] = item.real(*self._at(part, pairs))
        return found

    def log_odds_above(self, other: "_Draws") -> Floats:
        found = np.empty(_PAIRS)
        for own, others in product(np.unique(self._part), np.unique(other._part)):
            if (pairs := np.flatnonzero((self._part == own) & (other._part == others))).size:
                found[pairs] = log_odds_above(*self._at(own, pairs), *other._at(others, pairs))
        return found
