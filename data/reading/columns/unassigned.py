"""A table's columns while their parts are being decided."""

from collections.abc import Callable, Mapping, Sequence

from lifezoo.common.errors import DataError
from lifezoo.common.wording import option
from lifezoo.data.reading.cells.contents import holds_amounts, holds_dates, holds_years
from lifezoo.data.reading.cells.headers import DATE_PARTS, date_role_of, names_units, role_of
from lifezoo.data.reading.cells.table import Table


def name_the_flag() -> str:
    """The advice for a status column whose meaning is in doubt."""
    return (
        f"Give the values that mean failed as {option('failed')}; or, for 1 and 0, name it as "
        f"{option('event')} if 1 means failed and as {option('censored')} if not. Give a value "
        f"that means failed before that time as {option('left_censored')}"
    )


def leave_out() -> str:
    """The advice for a column that plays no part."""
    return f"leave it out with {option('ignore')}"


STATUS_PARTS = frozenset(
    {"event", "censored", "upper", "suspensions", "failure_count", "failure_date", "last_seen"}
)
"""The parts that tell failures from units still running."""
TIMED = ("time", "maybe time", "other time", "calendar")


class Roster:
    """The parts given so far, and the spare columns with the roles that their names suggest."""

    def __init__(
        self,
        table: Table,
        chosen: Mapping[str, str | None],
        ignore: Sequence[str],
        covariates: Sequence[str],
    ) -> None:
        self.table = table
        self.parts = {part: table.find(name) for part, name in chosen.items() if name is not None}
        self.ignored = [table.find(name) for name in ignore]
        self.covariates = list(dict.fromkeys(map(table.find, covariates)))
        self.guessed_limit = False
        # One column may give both the status and the mode.
        shared = self.parts.get("mode", -1) in (self.parts.get("event"), self.parts.get("censored"))
        taken = [
            *(c for part, c in self.parts.items() if part != "mode" or not shared),
            *self.ignored,
            *self.covariates,
        ]
        for column in (*self.parts.values(), *self.covariates):
            if taken.count(column) > 1:
                raise DataError(f"Column {table.label(column)} was given two parts to play.")
        free = sorted(table.columns.keys() - {*taken})
        self.dates = {i: date_role_of(table.name(i)) for i in free if holds_dates(self.table, i)}
        roles = {i: role_of(table.name(i)) for i in free if i not in self.dates}
        # An empty column that is named for a part stays, so that its gaps are reported.
        self.spare = {i: role for i, role in roles.items() if role or not table.text(i).blank.all()}
        self.time_was_chosen = bool(self.parts.keys() & {"time", "lower"})
        self.time_is_unsure = False
        for column in self.named(None, "time", "maybe time", "other time", "start"):
            if holds_years(table, column):
                self.spare[column] = "calendar"
        for column in self.named("count"):  # "Units" may hold hours, and "Nombre" a name
            text = table.text(column)
            if names_units(table.name(column)) or self.called(column, "nombre"):
                self.spare[column] = "count" if text.matches(r"(\d.*)?").any() else None
        self.chosen = {*self.parts}
        self.doubts: list[str] = []

    def named(self, *roles: str | None) -> list[int]:
        """The spare columns with these roles."""
        return [column for column, role in self.spare.items() if role in roles]

    def amounts(self, *roles: str | None) -> list[int]:
        """Those of them that hold numbers."""
        return [column for column in self.named(*roles) if holds_amounts(self.table, column)]

    def dated(self, *roles: str) -> list[int]:
        """The spare columns of dates with these roles."""
        return [column for column, role in self.dates.items() if role in roles]

    def called(self, column: int, name: str) -> bool:
        """Whether this is the column's whole name."""
        return self.table.name(column).lower() == name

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
        ends = self.dated("failure_date", "end_date", "return_date")
        return bool(self.dated("start_date") and ends)

    def has_status(self) -> bool:
        """Whether some column tells failures from units still running."""
        return bool(self.parts.keys() & STATUS_PARTS)

    def among(self, test: Callable[[str], object]) -> list[int]:
        """The spare columns whose names pass a test."""
        return [column for column in self.spare if test(self.table.name(column))]
