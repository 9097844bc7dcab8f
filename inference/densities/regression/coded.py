"""Rows' covariates as columns of numbers, in the coordinates of a fit."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifezoo._engine.summand import room_for
from lifezoo.common.arrays import Floats, Indices


@dataclass(frozen=True)
class Coded:
    """For each predictor, its columns and any offset; and each row's group, if there are groups."""

    parts: Mapping[str, tuple[Floats, Floats | None]]
    groups: Indices | None = None

    def take(self, rows: Indices) -> "Coded":
        """The coded covariates of these rows alone."""
        parts = {}
        for target, (columns, offset) in self.parts.items():
            taken = room_for(len(columns), len(rows))
            for source, column in zip(columns, taken, strict=True):
                np.take(source, rows, out=column)
            parts[target] = taken, None if offset is None else offset[rows]
        return Coded(parts, None if self.groups is None else self.groups[rows])

    def followed_by(self, other: "Coded") -> "Coded":
        """These rows, and then the other's."""

        def both(first: Any, second: Any) -> Any:
            return None if first is None else np.concatenate([first, second], axis=-1)

        parts = {
            k: (both(x, other.parts[k][0]), both(y, other.parts[k][1]))
            for k, (x, y) in self.parts.items()
        }
        return Coded(parts, both(self.groups, other.groups))

    def every_column(self) -> list[Any]:
        """All columns, offsets and groups. Rows that are equal in them have one distribution."""
        columns = [col for columns, offset in self.parts.values() for col in (*columns, offset)]
        return [col for col in (*columns, self.groups) if col is not None]
