"""What a sheet offers, whatever the kind of its workbook."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import islice

from lifezoo.common.wording import and_more, listed
from lifezoo.data import limits
from lifezoo.data.reading.cells.contents import is_value
from lifezoo.data.reading.files.grid import Grid, Record, batched
from lifezoo.data.reading.files.layout import HEAD


@dataclass
class Sheet(ABC):
    """Its notes, merged cells and totals are known once its rows have been read."""

    title: str
    hidden: bool
    notes: list[str] = field(default_factory=list, init=False)
    merged: list[tuple[int, int, int, int]] = field(default_factory=list, init=False)
    totals: list[tuple[int, int, str]] = field(default_factory=list, init=False)

    @abstractmethod
    def records(self) -> Generator[Record]:
        """Each row's number, and its values."""

    def content(self) -> int:
        """0 if its top, where any table begins, is empty; 1 if it has words; 2 if numbers."""
        with closing(self._counted()) as records:
            cells = Grid.of(batched(islice(records, HEAD), typed=True)).cells
        return 2 if is_value(cells).any() else int(not cells.blank.all())

    def grid(self) -> Grid:
        grid = Grid.of(batched(self._counted(), typed=True))
        grid.notes, grid.merged, grid.totals = self.notes, self.merged, self.totals
        return grid

    def _counted(self) -> Generator[Record]:
        """A workbook stores a text once, however many cells show it."""
        length = 0
        with closing(self.records()) as records:
            for number, values in records:
                length += sum(len(value) for value in values if isinstance(value, str))
                limits.check(length, limits.MOST_UNPACKED_BYTES, "characters in the sheet")
                yield number, values

    def note_hidden(self, rows: Sequence[int], columns: Sequence[str]) -> None:
        self.notes = []
        if rows:
            self.notes.append(
                f"Row {rows[0]} is hidden or filtered out, and was read like the others."
                + and_more(len(rows))
            )
        if columns:
            self.notes.append(f"Hidden columns, from {listed(columns)}, were read like the others.")
