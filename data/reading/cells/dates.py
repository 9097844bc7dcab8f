"""Dates as people write them. The order of day and month is shown by the values, or asked."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lifezoo.common.arrays import Flags, Floats
from lifezoo.common.errors import DataError
from lifezoo.common.questions import Choice
from lifezoo.common.wording import option
from lifezoo.data.reading.cells.languages import MONTHS
from lifezoo.data.reading.cells.table import Table
from lifezoo.data.reading.cells.texts import Texts

type Whole = NDArray[np.int64]

_ORDERS = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}
MONTH = "|".join(MONTHS)
_GAP = r"(?:st|nd|rd|th|er)?(?:[-/., 年月]+| del? )"
_WHOLE_MONTHS = {
    r"((?:19|20)\d\d)[-/](0?[1-9]|1[0-2])": r"\1-\2-01",
    r"(0?[1-9]|1[0-2])[-/.]((?:19|20)\d\d)": r"\2-\1-01",
    rf"((?:19|20)\d\d){_GAP}({MONTH})": r"\1-\2-01",
    rf"({MONTH}){_GAP}'?(\d\d|\d{{4}})": r"\1-01-\2",
}
"""Each way to write a month, and then its first day."""
_DATE = (
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    rf"(?P<first>\d{{4}}|\d\d?|{MONTH}){_GAP}(?P<second>\d\d?|{MONTH}){_GAP}"
    r"(?P<third>\d{4}|\d\d?)日?"
    r"(?:[t, ]+(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:\.\d+)?))?"
    r" ?(?P<half>[ap]m)? ?(?P<zone>z|utc|gmt|[-+][01]\d(?::?[0-5]\d)?)?)?"
)
_COMPACT = r"((?:19|20)\d\d)([01]\d)([0-3]\d)"
_SERIAL = r"[1-7]\d{4}(\.\d+)?"
_SERIAL_OF_1970 = 25_569
_NOT_YET = ("running", "still running", "in service", "active", "ongoing", "present")
_FIRST_YEAR, _LAST_YEAR = 1901, 2199
_PIVOT = 69  # as POSIX has it
MICROSECONDS_A_DAY = 86_400_000_000


def is_date(text: Texts) -> Flags:
    """Which cells are written as dates."""
    found = text.matches(_DATE)
    return found & ~text.matches(r"[\d, ]*") if found.any() else found


def is_month(text: Texts) -> Flags:
    """Which cells are a month of some year."""
    return text.matches("|".join(_WHOLE_MONTHS))


def is_numbered_date(text: Texts) -> Flags:
    """Which cells could be dates written as one number: 20240131, or a spreadsheet's 45322."""
    return text.matches(f"{_COMPACT}|{_SERIAL}")


@dataclass
class Moments:
    """A column of dates, in microseconds from 1970: in UTC where `zoned`."""

    at: Whole
    given: Flags
    zoned: Flags
    by_month: bool
    """Whether only the months were written."""

    def months(self) -> Floats:
        """Each one's month, counted from 1970."""
        return self.at.astype("datetime64[us]").astype("datetime64[M]").astype(float)


def read_dates(
    table: Table, columns: Sequence[int], order: str | None, may_mix: bool = False
) -> list[Moments]:
    """The dates in these columns, which share one order of day, month and year."""
    if order is not None and order not in _ORDERS:
        raise DataError(f"{option('date_order')} must be dmy, mdy or ymd, not {order!r}.")
    written = [_Written(table, column) for column in columns]
    for dates in written:
        if not may_mix and (dates.given & ~dates.by_month).any():
            table.refuse(dates.by_month, dates.column, "has no day, though others beside it do.")
    if any(dates.open.any() for dates in written):
        order = order or _order_shown(written)
        table.notes.append(f"Read the dates as {_ORDERS[order]}.")
    return [dates.moments(order or "dmy") for dates in written]


def _order_shown(written: list["_Written"]) -> str:
    """The order under which the most cells are dates, unless another does as well and differs."""
    faults = {order: sum(int(w.days(order)[1].sum()) for w in written) for order in _ORDERS}
    best, *rivals = (order for order in faults if faults[order] == min(faults.values()))
    for dates in written:
        dates.refuse_impossible(dates.days(best)[1], best)
    for dates in written:
        for rival in rivals:
            dates.table.refuse(
                dates.open & (dates.days(rival)[0] != dates.days(best)[0]),
                dates.column,
                f"could be {_ORDERS[best]} or {_ORDERS[rival]}.",
                *(
                    Choice(_ORDERS[own].capitalize(), {"date_order": own})
                    for own in (best, *rivals)
                ),
            )
    return best


class _Written:
    """A column of dates taken apart, before the order of the parts is known."""

    def __init__(self, table: Table, column: int) -> None:
        self.table, self.column = table, column
        text = table.text(column).without(_NOT_YET).replace(f"^{_COMPACT}$", r"\1-\2-\3")
        self.by_month = is_month(text)
        for form, first_day in _WHOLE_MONTHS.items() if self.by_month.any() else ():
            text = text.replace(f"^{form}$", first_day)
        self.serials = text.floats(_SERIAL)
        self.parts = text.groups(_DATE)
        self.given, self.spelled = ~text.blank, ~self.parts["first"].blank
        table.refuse(
            self.given & ~self.spelled & np.isnan(self.serials),
            column,
            "is not a date such as 2024-01-31, 31/01/2024, 31 Jan 2024 or 2024-01.",
        )
        fields = [self.parts[name] for name in ("first", "second", "third")]
        self.fields = [_whole(month_numbers(field)) for field in fields]
        self.year_first = fields[0].matches(r"\d{4}")
        self.year_last = fields[2].matches(r"\d{4}")
        self.month_first, self.month_second = (field.matches(MONTH) for field in fields[:2])
        self.open = self.spelled & ~(self.year_first | self.month_first | self.month_second)
        self.short_year = self.spelled & ~self.year_first & ~self.year_last
        # In 1.2.3, no part is a year.
        self.yearless = self.short_year & fields[0].matches(r"\D*\d?") & fields[2].matches(r"\d")

    def days(self, order: str) -> tuple[Whole, Flags]:
        """Days from 1970 under this order, and the cells that are then no date."""
        first, second, third = self.fields
        ymd = self.year_first | ((order == "ymd") & ~self.month_first & ~self.year_last)
        mdy = self.month_first | (self.open & (order == "mdy"))
        year = np.where(ymd, first, third)
        year += self.short_year * np.where(year < _PIVOT, 2000, 1900).astype(year.dtype)
        month = np.where(mdy, first, second)
        day = np.where(ymd, third, np.where(mdy, second, first))
        months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
        dates = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
        wrong = (month < 1) | (month > 12) | (dates.astype(months.dtype) != months) | self.yearless
        wrong |= (year < _FIRST_YEAR) | (year > _LAST_YEAR) | (self.month_first & self.month_second)
        wrong |= self.open & self.year_last & (order == "ymd")
        return dates.astype(np.int64), wrong & self.spelled

    def refuse_impossible(self, wrong: Flags, order: str) -> None:
        """Name the first cell that is in no calendar."""
        reading = f" as {_ORDERS[order]}" if (wrong & self.open).any() else ""
        problem = f"is not a date from {_FIRST_YEAR} to {_LAST_YEAR}{reading}."
        problem += " If it stands for no date, empty the cell."
        self.table.refuse(wrong, self.column, problem)

    def moments(self, order: str) -> Moments:
        """The dates under this order, with their times of day."""
        days, wrong = self.days(order)
        self.refuse_impossible(wrong, order)
        self._ask_if_half_converted()
        at, label = days * MICROSECONDS_A_DAY, self.table.label(self.column)
        if not self.parts["hour"].blank.all():
            at += self._time_of_day()
        if (numbered := self.given & ~self.spelled).any():
            seconds = np.round((self.serials[numbered] - _SERIAL_OF_1970) * 86_400)
            at[numbered] = seconds.astype(np.int64) * 10**6
            self.table.notes.append(f"Read the numbers in {label} as a spreadsheet's dates.")
        if self.short_year.any():
            self.table.notes.append(
                f"Read the two-digit years in {label} as lying within {1900 + _PIVOT} to "
                f"{1999 + _PIVOT}."
            )
        return Moments(at, self.given, ~self.parts["zone"].blank, bool(self.by_month.any()))

    def _time_of_day(self) -> Whole:
        hour, half = _whole(self.parts["hour"]), self.parts["half"]
        late = hour > np.where(half.blank, 23, 12)
        self.table.refuse(late, self.column, "has an hour that no clock shows.")
        hour = np.where(half.blank, hour, hour % 12 + 12 * half.among(["pm"]))
        zone = _whole(self.parts["zone"].replace(":", "").replace(r"^(.\d\d)$", r"\100"))
        offset = np.sign(zone) * (abs(zone) // 100 * 60 + abs(zone) % 100)
        minutes = (hour * 60 + _whole(self.parts["minute"]) - offset).astype(np.int64)
        fraction = np.round(np.nan_to_num(self.parts["seconds"].floats()) * 1e6)
        return np.asarray(minutes * 60_000_000 + fraction.astype(np.int64))

    def _ask_if_half_converted(self) -> None:
        """A spreadsheet in another locale swaps the dates that it can, and leaves the rest."""
        first, second, third = self.fields
        left_as_text = self.open.any() and (np.maximum(first, second)[self.open] > 12).all()
        swappable = (third[self.year_first] <= 12).all()
        if left_as_text and swappable and (self.year_first & (second != third)).any():
            message = (
                f"In column {self.table.label(self.column)}, the dates up to the 12th of a month "
                "are stored in one form and the later ones in another. A spreadsheet may have "
                "swapped day and month in the former: check them against the source."
            )
            self.table.doubt(self.column, message, "They are right as they stand")


def month_numbers(field: Texts) -> Texts:
    """With the names of months as their numbers."""
    if field.matches(MONTH).any():
        for number, month in enumerate(MONTHS, start=1):
            field = field.replace(f"^(?:{month})$", str(number))
    return field


def _whole(field: Texts) -> NDArray[np.int32]:
    return np.nan_to_num(field.floats(), copy=False).astype(np.int32)
