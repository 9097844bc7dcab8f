"""The cells of a text file or a sheet, before any row is known to be a header."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lifezoo.common.arrays import Flags
from lifezoo.data import limits
from lifezoo.data.reading.cells.frames import typed_cells
from lifezoo.data.reading.cells.table import Column
from lifezoo.data.reading.cells.texts import Texts

type Whole = NDArray[np.int32]
type Record = tuple[int, Sequence[Any]]

_BATCH = 100_000


class Batch(NamedTuple):
    """Some rows: their numbers, where each ends among the cells, and the cells."""

    numbers: ArrayLike
    ends: ArrayLike
    cells: Texts
    native: Flags | None = None


@dataclass
class Grid:
    """The rows that hold anything, with their cells end to end."""

    cells: Texts
    native: Flags | None
    numbers: Whole
    """Each row's number in the source."""
    starts: Whole
    """Where each row begins in `cells`."""
    widths: Whole
    """Each row's length, up to its last filled cell."""
    delimiter: str = ""
    """What stood between the cells. A sheet has nothing."""
    is_aligned: bool = False
    """Whether runs of spaces stood for that delimiter."""
    notes: list[str] = field(default_factory=list)
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)
    """The left, top, right and bottom of each merged range, counted from 1."""
    totals: list[tuple[int, int, str]] = field(default_factory=list)
    """The row's number, the position and the text of each formula that sums up its own column."""

    @classmethod
    def of(cls, batches: Iterable[Batch]) -> "Grid":
        """The batches' rows, one after another."""
        texts, natives, shapes, total = [], [], [], 0
        for numbers, ends, cells, native in batches:
            starts = np.r_[0, ends].astype(np.int32)
            filled = np.r_[-1, np.flatnonzero(~cells.blank)]
            widths = filled[np.searchsorted(filled, starts[1:]) - 1] + 1 - starts[:-1]
            shape = np.array([numbers, starts[:-1] + total, widths], dtype=np.int32)
            shapes.append(shape[:, widths > 0])
            texts.append(cells)
            natives += [] if native is None else [native]
            total += len(cells)
            limits.check(total, limits.MOST_CELLS, "cells")
        native = np.concatenate(natives) if natives else None
        return cls(Texts.joined(texts), native, *np.concatenate(shapes, axis=1))

    def filled(self, rows: slice) -> tuple[Whole, Whole]:
        """The filled cells of these rows, in reading order: their rows' indices, and their own."""
        starts, widths = self.starts[rows], self.widths[rows]
        if len(starts) == 0:
            return starts, starts
        blank = self.cells.blank[starts[0] : starts[-1] + widths[-1]]
        found = np.flatnonzero(~blank).astype(np.int32) + starts[0]
        return (np.searchsorted(self.starts, found, side="right") - 1).astype(np.int32), found

    def positions(self, rows: NDArray[Any]) -> list[int]:
        """The positions at which any of these rows has a filled cell."""
        used: set[int] = set()
        # Longest rows first, so that each position looks only at the rows that reach it.
        widths = np.bincount(self.widths[rows])
        reaching = len(rows) - np.cumsum(widths)
        starts = self.starts[rows[np.argsort(-self.widths[rows], kind="stable")]]
        for position, many in enumerate(reaching[:-1]):
            if not self.cells.blank[starts[:many] + position].all():
                used.add(position)
                limits.check_shape(len(rows), len(used))
        return sorted(used)

    def column(self, name: str, indices: NDArray[Any], absent: Flags | None = None) -> Column:
        """The cells at these indices, and blanks where `absent`."""
        native = None if self.native is None else self.native.take(indices, mode="clip")
        if native is not None and absent is not None:
            native &= ~absent
        return Column(name, self.cells.take(indices, absent).packed(), native)


def batched(records: Iterable[Record], typed: bool = False) -> Iterator[Batch]:
    """Rows of strings, or if `typed` of any values, a few at a time: Python's objects are large."""
    numbers: list[int] = []
    ends: list[int] = []
    cells: list[Any] = []

    def batch() -> Batch:
        return Batch(numbers, ends, *(typed_cells(cells) if typed else (Texts.of(cells), None)))

    for number, record in records:
        cells += record
        numbers.append(number)
        ends.append(len(cells))
        if len(cells) > _BATCH:
            yield batch()
            numbers, ends, cells = [], [], []
    yield batch()
