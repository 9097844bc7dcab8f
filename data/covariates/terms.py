"""A formula's terms on some data: the design matrix, with a name for each of its columns."""

from collections.abc import Mapping
from itertools import product
from math import prod
from typing import Any

import numpy as np
import pandas as pd

from lifezoo.common.arrays import Floats
from lifezoo.common.errors import DataError
from lifezoo.common.wording import listed, option, quoted
from lifezoo.data.covariates.cells import Column, codes, find_column, holds_levels, levels_of
from lifezoo.data.covariates.factors import BOLTZMANN, Factor
from lifezoo.data.covariates.parsing import Term, parse
from lifezoo.data.limits import MOST_COEFFICIENTS

type Coding = tuple[tuple[Factor, int | None], ...]
"""One column of the matrix: a product of factors, each a number or the indicator of a level."""


class Terms:
    """A factor's first level has no column, unless an interaction lacks the term that covers it."""

    def __init__(
        self, text: str, frame: pd.DataFrame, levels: Mapping[str, list[str]] | None = None
    ) -> None:
        """`levels` are those of an earlier fit, by factor."""
        self.text, self.terms = text, parse(text)
        self.factors = list(dict.fromkeys(factor for term in self.terms for factor in term))
        self._columns = {n: find_column(n, frame.columns) for f in self.factors for n in f.names}
        self.columns: list[Any] = list(dict.fromkeys(self._columns.values()))
        """Those of the table that it uses."""
        self.levels = dict(levels) if levels is not None else self._levels(frame)
        ranges = [self._ranges(term) for term in self.terms]
        if (count := sum(prod(map(len, each)) for each in ranges)) > MOST_COEFFICIENTS:
            raise DataError(
                f"The formula makes {count:,} coefficients, and the limit is {MOST_COEFFICIENTS}. "
                "Leave out some interactions, or merge some levels."
            )
        self._codings: list[Coding] = []
        self.owners: list[int] = []
        """For each column, the number of its term."""
        for number, (term, each) in enumerate(zip(self.terms, ranges, strict=True)):
            own = [tuple(zip(term, at[::-1], strict=True)) for at in product(*each[::-1])]
            numeric = {factor for factor, level in own[0] if level is None}
            if {level for _, level in own[0]} - {None} == {0} and self._is_spanned(numeric, term):
                own = own[1:]  # all the cells would sum to a column that is there already
            self._codings += own
            self.owners += [number] * len(own)
        self.names = [self._name(coding) for coding in self._codings]

    def cells(self, factor: Factor, frame: pd.DataFrame) -> dict[str, Column]:
        """The columns that a factor takes."""
        return {name: frame[self._columns[name]] for name in factor.names}

    def _levels(self, frame: pd.DataFrame) -> dict[str, list[str]]:
        found = {}
        for factor in self.factors:
            cells = frame[self._columns[factor.names[0]]]
            if factor.function == "C" or (factor.is_name and holds_levels(cells)):
                remedy = f"Merge some, or give each a random effect with {option('random')}."
                levels, first = levels_of(cells, MOST_COEFFICIENTS, remedy), factor.first_level
                if len(levels) == 1:
                    raise constant(factor.text)
                if first is not None and first not in levels:
                    raise DataError(
                        f"Column {quoted(cells.name)} has no level {quoted(first)}, but only "
                        f"{listed(levels)}."
                    )
                found[factor.text] = sorted(levels, key=lambda level: level != first)
        return found

    def _spanning(self, part: set[Factor], term: Term) -> Term | None:
        """The first term before `term` that is this product, alone or crossed with levels."""
        for other in self.terms[: self.terms.index(term)]:
            if part <= set(other) and all(f.text in self.levels for f in set(other) - part):
                return other
        return None

    def _is_spanned(self, part: set[Factor], term: Term) -> bool:
        return not part or self._spanning(part, term) is not None

    def _is_covered(self, term: Term, factor: Factor) -> bool:
        return self._is_spanned(set(term) - {factor}, term)

    def _ranges(self, term: Term) -> list[Any]:
        return [
            range(self._is_covered(term, factor), len(self.levels[factor.text]))
            if factor.text in self.levels
            else [None]
            for factor in term
        ]

    def _name(self, coding: Coding) -> str:
        term = tuple(factor for factor, _ in coding)
        return ":".join(
            factor.text
            if level is None
            else f"{factor.text}[{'T.' * self._is_covered(term, factor)}"
            f"{self.levels[factor.text][level]}]"
            for factor, level in coding
        )

    def within(self, number: int) -> list[int]:
        """The matrix's columns that a new origin or a new first level would mix into a term.

        They are those of the terms of fewer covariates, as x is for x:z, of the earlier terms of
        the same covariates, as x is for I(x**2), and of any that stands in for a missing margin.
        """
        term, used = self.terms[number], [self.columns_of(each) for each in self.terms]
        margins = [set(term) - {factor} for factor in term if factor.text in self.levels]
        covers = [self._spanning(margin, term) for margin in margins if margin]
        return [
            i
            for i, owner in enumerate(self.owners)
            if used[owner] < used[number]
            or (used[owner] == used[number] and owner < number)
            or self.terms[owner] in covers
        ]

    def columns_of(self, term: Term) -> frozenset[Any]:
        """The table's columns that a term uses."""
        return frozenset(self._columns[name] for factor in term for name in factor.names)

    def evaluated(self, frame: pd.DataFrame) -> dict[Factor, Any]:
        """Each factor's number in each row, or the place of its level."""
        return {
            factor: codes(frame[self._columns[factor.names[0]]], self.levels[factor.text])
            if factor.text in self.levels
            else factor.values(self.cells(factor, frame))
            for factor in self.factors
        }

    def matrix(self, frame: pd.DataFrame) -> tuple[Floats, Floats | None]:
        """By column and then by row. And the −ln T that Eyring's law adds to the log of life."""
        values, matrix = self.evaluated(frame), np.ones((len(self._codings), len(frame)))
        for column, coding in zip(matrix, self._codings, strict=True):
            for factor, level in coding:
                column *= values[factor] if level is None else values[factor] == level
        eyring = [values[t[0]] for t in self.terms if len(t) == 1 and t[0].function == "eyring"]
        return matrix, np.log(BOLTZMANN * np.array(eyring)).sum(axis=0) if eyring else None


def constant(name: str) -> DataError:
    """The refusal of a term that does not vary."""
    return DataError(
        f"{quoted(name)} is constant: it is the same for every unit, so the data cannot show its "
        "effect. Leave it out of the formula or, if its coefficient is known, fix that."
    )
