"""A linear predictor, in coordinates that are centred, scaled and free of the user's coding.

Each term's columns become orthonormal over the distinct conditions in the data, after those of the
terms that it contains. Independent normal priors on these coordinates then say the same whatever a
covariate's unit and origin, and whichever level of a factor comes first.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from lifezoo.common.arrays import Flags, Floats, Indices, blocks
from lifezoo.common.errors import DataError
from lifezoo.common.wording import listed, quoted
from lifezoo.data.covariates.terms import Terms, constant

_DEPENDENT = 1e-11
"""A column is collinear if the earlier ones leave less than this share of its variance."""


@dataclass(frozen=True)
class Basis:
    """The coefficients are `to_user` · u, and the predictor is zero at the `centre`."""

    centre: Floats
    """Of each free column, and last of the offset."""
    to_user: Floats


class Predictor:
    """The part of a formula that acts on the life, or on one parameter."""

    def __init__(
        self, terms: Terms, fixed: Mapping[str, float], eyring: float, basis: Basis | None = None
    ) -> None:
        """`eyring` is the factor of that law's offset. Without a basis, `choose_basis` is next."""
        self.terms, self.fixed, self._eyring = terms, dict(fixed), eyring
        self._free = [i for i, name in enumerate(terms.names) if name not in fixed]
        self.names = [terms.names[i] for i in self._free]
        owners = [terms.owners[i] for i in self._free]
        self.block_sizes = [owners.count(owner) for owner in owners]
        """For each free column, how many its term has."""
        size = len(self.names)
        self.basis = basis or Basis(np.zeros(size + 1), np.eye(size))

    def raw(self, frame: pd.DataFrame) -> tuple[Floats, Floats | None]:
        """The free columns in the user's units, and what the rest add."""
        matrix, offset = self.terms.matrix(frame)
        offset = None if offset is None else self._eyring * offset
        if not self.fixed:
            return matrix, offset
        known = np.array([self.fixed.get(name, 0.0) for name in self.terms.names]) @ matrix
        return matrix[self._free], known if offset is None else known + offset

    def coded(self, matrix: Floats, offset: Floats | None) -> tuple[Floats, Floats | None]:
        """The same in the basis. The matrix is overwritten."""
        centre, to_user = self.basis.centre, self.basis.to_user
        for rows in blocks(matrix.shape[1], 8192):
            matrix[:, rows] = to_user.T @ (matrix[:, rows] - centre[:-1, None])
        return matrix, None if offset is None else offset - centre[-1]

    def choose_basis(
        self,
        matrix: Floats,
        offset: Floats | None,
        used: Flags,
        weights: Floats | None,
        own: Collection[str],
    ) -> None:
        """Centred by these weights, if any. Each with its `own` prior stays a coordinate."""
        size, centre = len(matrix), np.zeros(len(matrix) + 1)
        if weights is not None:
            shares = weights / weights.sum()
            centre = np.r_[matrix @ shares, 0.0 if offset is None else offset @ shares]
        seen = matrix if used.all() else matrix[:, used]
        _refuse_dependent(seen, self.names)
        to_user = np.zeros((size, size))
        for term in dict.fromkeys(self.terms.owners[i] for i in self._free):
            block = [j for j, i in enumerate(self._free) if self.terms.owners[i] == term]
            within = self.terms.within(term)
            inner = [j for j, i in enumerate(self._free) if i in within]
            to_user[np.ix_(inner + block, block)] = _orthonormal(seen[inner + block])[
                :, len(inner) :
            ]
        if kept := [j for j, name in enumerate(self.names) if name in own]:
            from_user = linalg.solve_triangular(to_user, np.eye(size))
            from_user[kept] = np.diag(2 ** np.round(np.log2(np.diag(from_user))))[kept]
            to_user = linalg.solve_triangular(from_user, np.eye(size))
        self.basis = Basis(centre, to_user)


def distinct(columns: Collection[Any]) -> tuple[Indices, Indices]:
    """The first of each set of equal rows, and the number of each row's set."""
    first, *rest = columns
    which, found = pd.factorize(first)
    for column in rest:
        if len(found) < len(first):
            own, values = pd.factorize(column)
            which, found = pd.factorize(which * len(values) + own)
    firsts = np.empty(len(found), np.intp)
    firsts[which[::-1]] = np.arange(len(which))[::-1]
    return firsts, which


def _orthonormal(columns: Floats) -> Floats:
    """The triangular matrix that makes them so, once they are centred."""
    if len(columns) == 1:
        ordered = np.sort(columns[0])
        values = ordered[np.r_[True, ordered[1:] != ordered[:-1]]]
        size = np.abs(values[[0, -1]]).max()  # so that squares hold in any unit
        return np.array([[1 / size / (values / size).std()]])
    rows = columns[:, distinct(columns)[0]]
    rows = rows - rows.mean(axis=1, keepdims=True)
    root = np.linalg.qr(rows.T, mode="r") / np.sqrt(rows.shape[1])
    return linalg.solve_triangular(root * np.sign(np.diag(root))[:, None], np.eye(len(rows)))


def _refuse_dependent(matrix: Floats, names: list[str]) -> None:
    least, most = matrix.min(axis=1), matrix.max(axis=1)
    for j in np.flatnonzero(most - least <= 1e-13 * np.abs(most)).tolist():
        if ":" in names[j] and not most[j]:
            raise DataError(
                f"No unit has the levels of {quoted(names[j])} together, so the data cannot show "
                "that interaction. Leave it out, merge levels, or fix its coefficient at 0."
            )
        raise constant(names[j])
    mean, gram = matrix.mean(axis=1, keepdims=True), np.zeros((len(matrix), len(matrix)))
    for rows in blocks(matrix.shape[1], 8192):
        part = (matrix[:, rows] - mean) / (most - least)[:, None]
        gram += part @ part.T
    left = gram = gram / np.sqrt(np.outer(np.diag(gram), np.diag(gram)))
    for j in range(len(gram)):
        if left[j, j] < _DEPENDENT:
            parts = np.abs(np.linalg.solve(gram[:j, :j], gram[:j, j]))
            raise DataError(
                f"The terms are collinear: in these data, {quoted(names[j])} follows exactly from "
                f"{listed(names[i] for i in np.flatnonzero(parts > 1e-4))}, so their effects "
                "cannot be told apart. Leave one out."
            )
        left = left - np.outer(left[j], left[j]) / left[j, j]
