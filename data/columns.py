"""Deciding which column of a table plays which part. What is ambiguous is asked, not guessed."""

from collections.abc import Mapping, Sequence

from lifezoo.data.contents import holds_amounts, holds_dates, is_serial
from lifezoo.data.dates import is_date, is_numbered_date
from lifezoo.data.errors import DataError, LifezooWarning
from lifezoo.data.flags import is_worded, looks_like_flags
from lifezoo.data.headers import (
    DATE_PARTS,
    date_role_of,
    names_a_count,
    names_failures,
    names_interval_codes,
    names_running_time,
    role_of,
)
from lifezoo.data.table import Table
from lifezoo.data.wording import option

_NAME_THE_FLAG = (
    f"Name it as {option('event')} if 1 means failed, or as {option('censored')} if not"
)
_LEAVE_OUT = f"leave it out with {option('ignore')}"
_NAME_THE_DATES = (
    f"name the columns as {option('start_date')} and either {option('failure_date')} or "
    f"{option('end_date')}"
)
_MOST_WARNINGS = 10
_SUMS = ("total", "totals", "total:", "grand total", "subtotal", "sum", "average", "mean")


def assign(
    table: Table, chosen: Mapping[str, str | None], ignore: Sequence[str], as_of: bool
) -> dict[str, int]:
    """The column for each part: those that the user chose, and the rest by their names."""
    columns = _Columns(table, chosen, ignore)
    if not columns.find_dates(as_of):
        columns.find_times()
        columns.check_time_is_no_date()
    columns.find_status()
    columns.find_counts()
    columns.take("entry")
    columns.check_combination()
    columns.account_for_the_rest()
    return columns.parts


class _Columns:
    """The parts given so far, and the spare columns with the roles that their names suggest."""

    def __init__(
        self, table: Table, chosen: Mapping[str, str | None], ignore: Sequence[str]
    ) -> None:
        self.table = table
        self.parts = {part: table.find(name) for part, name in chosen.items() if name is not None}
        self.ignored = [table.find(name) for name in ignore]
        taken = [*self.parts.values(), *self.ignored]
        for column in self.parts.values():
            if taken.count(column) > 1:
                raise DataError(f"Column {table.label(column)} was given two parts to play.")
        free = sorted(table.columns.keys() - {*taken})
        self.dates = {i: date_role_of(table.name(i)) for i in free if holds_dates(self.table, i)}
        roles = {i: role_of(table.name(i)) for i in free if i not in self.dates}
        # An empty column that is named for a part stays, so that its gaps are reported.
        self.spare = {i: role for i, role in roles.items() if role or not table.text(i).blank.all()}
        self.time_was_chosen = bool(self.parts.keys() & {"time", "lower"})
        self.time_is_unsure = False

    def named(self, *roles: str | None) -> list[int]:
        return [column for column, role in self.spare.items() if role in roles]

    def amounts(self, *roles: str | None) -> list[int]:
        return [column for column in self.named(*roles) if holds_amounts(self.table, column)]

    def dated(self, *roles: str) -> list[int]:
        return [column for column, role in self.dates.items() if role in roles]

    def take(self, part: str, found: list[int] | None = None) -> None:
        """Give `part` to the one column in `found`, or named for it, unless it has one."""
        found = self.named(part) if found is None else found
        if part in self.parts or not found:
            return
        if len(found) > 1:
            or_name = "" if part == "suspensions" else f", or name the right one as {option(part)}"
            raise DataError(
                f"Columns {self.table.labels(found)} could each hold the {part.replace('_', ' ')}. "
                f"Leave the other out with {option('ignore')}{or_name}."
            )
        self.parts[part] = found[0]
        del (self.dates if part in DATE_PARTS else self.spare)[found[0]]

    def has_a_span(self) -> bool:
        """Whether the spare dates are named as both a start and an end."""
        return bool(self.dated("start_date") and self.dated("failure_date", "end_date"))

    def find_dates(self, as_of: bool) -> bool:
        """Take the ages from dates, if that was asked for or no column holds them already."""
        if self.time_was_chosen:
            return False
        if not (as_of or self.parts.keys() & {*DATE_PARTS}):
            timed = self.amounts("time", "lower", "upper")
            if timed or not self.has_a_span():
                return False
            for column in self.amounts("maybe time"):
                raise DataError(
                    f"The times could be in column {self.table.label(column)}, or come from the "
                    f"dates. Name it as {option('time')}, or {_LEAVE_OUT}."
                )
        for part in DATE_PARTS:
            self.take(part, self.dated(part))
        if "start_date" not in self.parts:
            raise DataError(
                f"Which column holds the dates of installation? Name it as {option('start_date')}. "
                f"The columns are {self.table.labels()}."
            )
        return True

    def find_times(self) -> None:
        if "time" not in self.parts and {"lower", "upper"} <= {*self.spare.values(), *self.parts}:
            self.take("lower")
            self.take("upper")
        self.find_coded_times()
        if "lower" in self.parts:
            return
        if (found := self.named("start")) and "entry" not in self.parts:
            raise DataError(
                f"Column {self.table.label(found[0])} could mean late entry or an inspection "
                f"interval. Name the columns as {option('entry')} and {option('time')}, or as "
                f"{option('lower')} and {option('upper')}, or {_LEAVE_OUT}."
            )
        self.take("time")
        if not self.amounts("failures", "event"):
            running = [c for c in self.named("censored") if names_running_time(self.table.name(c))]
            self.take("time", running)
        self.time_is_unsure = "time" not in self.parts
        self.take("time", self.named("maybe time"))
        self.take("time", self.amounts("failures", "event"))
        if "time" in self.parts:
            return
        found = self.amounts(None)
        if len(self.spare) == 1 and not self.dates:
            found = self.named(None, "failures")
        if not found:
            for column in self.dates:
                self.table.refuse(
                    is_date(self.table.text(column)),
                    column,
                    f"is not a number, but a date. For ages from dates, {_NAME_THE_DATES}.",
                )
        if len(found) != 1:
            raise DataError(
                f"Which column holds the times? Give its name or position as {option('time')}. The "
                f"columns are {self.table.labels()}."
            )
        self.take("time", found)

    def find_coded_times(self) -> None:
        """The layouts of surpyval (x, c, xl, xr) and brms (y, cens, y2), where 2 is an interval."""
        coded = [c for c in self.named("censored") if names_interval_codes(self.table.name(c))]
        ends = [c for c in self.named("upper") if not self.called(c, "right")]
        if "event" not in self.parts and ("upper" in self.parts or ends):
            self.take("censored", coded)
            if "censored" in self.parts and not self.named("lower"):
                self.take("upper", ends)
        if (coded or "censored" in self.parts) and not self.named("time", "maybe time"):
            xs = [column for column in self.spare if self.called(column, "x")]
            self.take("time", xs if coded or "lower" in self.parts else [])

    def called(self, column: int, name: str) -> bool:
        return self.table.name(column).lower() == name

    def check_time_is_no_date(self) -> None:
        """Beside dates, 44270 under "installed" or "failed" may be a date that lost its format."""
        if not (self.time_is_unsure and self.dates and "time" in self.parts):
            return
        column = self.parts["time"]
        text = self.table.text(column)
        if date_role_of(self.table.name(column)) and (is_numbered_date(text) | text.blank).all():
            raise DataError(
                f"Column {self.table.label(column)} could hold times, or a spreadsheet's dates as "
                f"numbers. Name it as {option('time')}, or {_NAME_THE_DATES}."
            )

    def find_status(self) -> None:
        if self.parts.keys() & {"event", "censored", "lower", "upper"}:
            return
        # Beside a column of failure times, "censored" may hold the suspensions' own times.
        if "time" in self.parts and names_failures(self.table.name(self.parts["time"])):
            lists = [c for c in self.named("censored") if not looks_like_flags(self.table, c)]
            self.take("suspensions", lists)
            if lists:
                return
        found = self.named("event", "censored")
        found = found or [column for column in self.spare if is_worded(self.table, column)]
        if len(found) > 1:
            listed = self.table.labels(found)
            raise DataError(f"Columns {listed} could each mark the failures. {_NAME_THE_FLAG}.")
        self.take("censored" if found and self.spare[found[0]] == "censored" else "event", found)

    def find_counts(self) -> None:
        # Beside x and c, n is surpyval's count whatever it holds.
        settled = "count" in self.parts or {"x", "c", "n"} <= {
            *map(self.table.name, self.table.columns)
        }
        for column in self.named("count"):
            if not settled and is_serial(self.table, column):
                raise DataError(
                    f"Column {self.table.label(column)} could count units or number the rows. Name "
                    f"it as {option('count')}, or {_LEAVE_OUT}."
                )
        self.take("count")

    def check_combination(self) -> None:
        parts = self.parts.keys()
        if {"event", "censored"} <= parts:
            raise DataError("Give an event column or a censored column, not both.")
        bounds = parts & {"lower", "upper"}
        coded = "censored" in parts and "upper" in parts and "start_date" not in parts
        if bounds and not coded and (len(bounds) == 1 or parts & {"time", "event", "censored"}):
            raise DataError(
                f"Give {option('lower')} and {option('upper')} together, in place of the time and "
                f"the status; or with {option('censored')}, where 2 marks an interval."
            )
        self.check_dates()
        if "suspensions" in parts and parts & {"count", "entry"}:
            raise DataError(
                "With failures and suspensions in two columns, it is unclear which of them a count "
                "or an entry belongs to. Use one time column and an event column."
            )
        for column in self.named("failures"):
            raise DataError(
                f"Column {self.table.label(column)} could count the failures at each time. If so, "
                f"name it as {option('count')}, and give suspensions rows of their own. If it "
                f"marks failures, name it as {option('event')}."
            )

    def check_dates(self) -> None:
        table, parts = self.table, self.parts.keys()
        spanned = parts & {"start_date", "end_date"}
        if (spanned and parts & {"time", "lower"}) or parts >= {"failure_date", "lower"}:
            raise DataError("Give the columns of times or those of dates, not both.")
        if self.has_status():
            return
        if "end_date" in parts:
            raise DataError(
                f"Column {table.label(self.parts['end_date'])} does not say which units failed. "
                f"If each date in it is a failure, name it as {option('failure_date')}; if not, "
                f"name a status column as {option('event')} or {option('censored')}."
            )
        if "start_date" in parts:
            raise DataError(f"No column dates the failures. Name it as {option('failure_date')}.")
        for column in self.dated("failure_date"):
            table.refuse(
                table.text(column).blank,
                column,
                "may mark a unit that is still running. If so, name the column as "
                f"{option('failure_date')} and the times as {option('time')}; if not, "
                f"{_LEAVE_OUT}.",
            )

    def has_status(self) -> bool:
        marking = {"event", "censored", "upper", "suspensions", "failure_date"}
        return bool(self.parts.keys() & marking)

    def account_for_the_rest(self) -> None:
        """Stop at, warn of, or list each column that plays no part."""
        table, has_status, doubts = self.table, self.has_status(), []
        for column in (*self.spare, *self.dates):
            table.refuse(table.text(column).among(_SUMS), column, "marks a row of sums. Remove it.")
        for column, role in self.spare.items():
            if not has_status and (role == "censor" or looks_like_flags(table, column)):
                raise DataError(
                    f"Column {table.label(column)} looks like a censoring flag, but its name "
                    f"leaves it ambiguous which value means failed. {_NAME_THE_FLAG}; or "
                    f"{_LEAVE_OUT}."
                )
            if part := self.possible_part(column, has_status):
                doubts.append(
                    f"Column {table.label(column)} was not used, though it may hold {part}. If it "
                    f"does, name it for that part; if not, {_LEAVE_OUT}."
                )
        if self.has_a_span() and "time" in self.parts and not self.time_was_chosen:
            doubts.insert(
                0,
                f"The times were taken from column {table.label(self.parts['time'])}, though the "
                f"dates could give them too. To confirm it, name it as {option('time')}; to use "
                f"the dates, {_LEAVE_OUT}.",
            )
        for message in doubts[:_MOST_WARNINGS]:
            LifezooWarning("unused_column", message).emit()
        if unused := sorted({*self.spare, *self.dates, *self.ignored}):
            table.notes.append(f"Not used: {table.labels(unused)}.")

    def possible_part(self, column: int, has_status: bool) -> str | None:
        """What a spare column might hold that would change the data."""
        text, role = self.table.text(column), self.spare[column]
        two_valued = len(text.distinct(2) or ()) == 2 < len(text) and not holds_amounts(
            self.table, column
        )
        if looks_like_flags(self.table, column) or (two_valued and not has_status):
            return "the status"
        if self.called(column, "tr"):
            return "surpyval's right truncation, which is not supported"
        if role not in (None, "time", "maybe time"):
            return "a status, a count or a bound, by its name"
        if is_serial(self.table, column) or not holds_amounts(self.table, column):
            return None
        if "count" not in self.parts and text.matches(r"\d{1,9}(\.0)?").all():
            small = text.floats().min() <= 5
            if small or names_a_count(self.table.name(column)):
                return "counts"
        return "the times" if self.time_is_unsure else None
