"""A table's columns of times, all in one unit."""

import numpy as np

from lifezoo.common.arrays import Floats
from lifezoo.common.errors import DataError
from lifezoo.common.wording import joined, option, quoted
from lifezoo.data.reading.cells.dates import is_date
from lifezoo.data.reading.cells.durations import DURATION_LIKE, read_seconds
from lifezoo.data.reading.cells.numerals import Numerals
from lifezoo.data.reading.cells.table import Table
from lifezoo.data.reading.cells.texts import Texts
from lifezoo.data.reading.cells.units import SECONDS, UNIT, WITH_A_UNIT, unit_called, unit_in


class Measures:
    """Reads times. Those that carry a unit are converted; plain numbers never are."""

    def __init__(self, table: Table, decimal: str | None, unit: str | None) -> None:
        if unit is not None and not (isinstance(unit, str) and unit.isprintable()):
            raise DataError(f"{option('unit')} must be a word such as hours, not {unit!r}.")
        self.numerals = Numerals(table, decimal)
        self.units: int | None = None
        """The column that gives each row's unit."""
        self._table = table
        self._asked = (unit_called(unit) or unit) if unit else None
        self._converted: str | None = None
        self._plain: dict[int, str] = {}

    def read(self, column: int, text: Texts | None = None) -> Floats:
        """The column, or `text` in its place, as times. A blank is NaN."""
        table = self._table
        text = table.text(column) if text is None else text
        named = unit_in(table.name(column))
        has_unit, is_duration = text.matches(WITH_A_UNIT), text.matches(DURATION_LIKE)
        if (has_unit & ~is_duration).any():
            if (bare := ~has_unit & ~text.blank).any():
                remedy = (
                    "Move the unit to the column's name, as in 'time (h)', or give each its own."
                )
                is_rare = has_unit.sum() <= bare.sum()
                table.refuse(has_unit & is_rare, column, f"has a unit, unlike others. {remedy}")
                table.refuse(bare, column, f"is not a number with a unit, as others are. {remedy}")
            numbers = self.numerals.read(column, text.replace(r" *[^\d., ].*", ""))
            times = self._in_one_unit(column, numbers, text.replace(r"^[\d., ]+", ""), column)
        elif is_duration.any():
            times = self.from_seconds(read_seconds(table, column, text), named)
        else:
            table.refuse(is_date(text), column, "is not a number, but a date.")
            times = self.numerals.read(column, text)
            if self.units is not None:
                times = self._in_one_unit(column, times, table.text(self.units), self.units)
            elif not np.isnan(times).all():
                self._plain[column] = named
        table.refuse(times < 0, column, "is a negative time.")
        return times

    def _in_one_unit(self, column: int, numbers: Floats, words: Texts, source: int) -> Floats:
        """Times with a unit each, which the column `source` gives. By default, in the least."""
        unknown = ~words.matches(UNIT) & ~(words.blank & np.isnan(numbers))
        self._table.refuse(unknown, source, "gives the time no unit such as hours or cycles.")
        units = {word: unit_called(word) for word in (words.distinct(len(words)) or set()) - {""}}
        kinds = sorted({str(unit) for unit in units.values()})
        if not {*kinds} <= SECONDS.keys():
            if len(kinds) > 1:
                raise DataError(
                    f"Column {self._table.label(source)} mixes {joined(kinds)}, which cannot be "
                    "converted. Give all times in one unit."
                )
            self._plain[column] = kinds[0]
            return numbers
        seconds = np.zeros(len(numbers))
        for word, unit in units.items():
            seconds[words.among([word])] = SECONDS[str(unit)]
        named, least = unit_in(self._table.name(column)), min(kinds, key=SECONDS.__getitem__)
        return numbers * self.from_seconds(seconds, named if named in SECONDS else least)

    def from_seconds(self, seconds: Floats, named: str = "") -> Floats:
        """In the unit that was asked for, or that the column names, or else in days."""
        if self._converted is None:
            unit = self._asked or (named if named in SECONDS else "days")
            if unit not in SECONDS:
                raise DataError(
                    f"For dates and durations, {option('unit')} must be one of "
                    f"{', '.join(SECONDS)}, not {quoted(unit)}."
                )
            length = f" of {SECONDS[unit] / SECONDS['days']} days" * (unit in ("months", "years"))
            other = "" if self._asked else f"; {option('unit')} sets another"
            self._table.notes.append(f"The unit of time is {unit}{length}{other}.")
            self._converted = unit
        return seconds / SECONDS[self._converted]

    def unit(self) -> str:
        """The unit of all that was read, or "" if nothing shows it."""
        unit = self._converted or self._asked
        for column, named in self._plain.items():
            label = self._table.label(column)
            if named and unit and named != unit:
                raise DataError(
                    f"Column {label} is in {named} by its name, but the unit of time is {unit}. "
                    f"Plain numbers are not converted: give all times, and {option('unit')} if "
                    "it is set, in one unit."
                )
            if self._converted and not (named or self._asked):
                raise DataError(
                    f"Column {label} holds plain numbers beside dates or durations. Give their "
                    f"{option('unit')}."
                )
            unit = unit or named
        return unit or ""
