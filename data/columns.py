"""Deciding which column of a table plays which part. What is ambiguous is asked, not guessed."""

from collections.abc import Mapping, Sequence

import pandas as pd

from lifezoo.data.errors import DataError, LifezooWarning
from lifezoo.data.flags import is_worded, looks_like_flags
from lifezoo.data.headers import names_a_count, names_failures, role_of
from lifezoo.data.table import Table

_NAME_THE_FLAG = "Name it as event (--event) if 1 means failed, or as censored (--censored) if not"
_SUMS = ("total", "totals", "total:", "grand total", "subtotal", "sum", "average", "mean")


def assign(table: Table, chosen: Mapping[str, str | None], ignore: Sequence[str]) -> dict[str, int]:
    """The column for each part: those that the user chose, and the rest by their names."""
    columns = _Columns(table, chosen, ignore)
    columns.find_times()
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
        for column in taken:
            if taken.count(column) > 1:
                raise DataError(f"Column {table.label(column)} was given two parts to play.")
        roles = {i: role_of(name) for i, name in enumerate(table.names) if i not in taken}
        # An empty column that is named for a part stays, so that its gaps are reported.
        self.spare = {i: role for i, role in roles.items() if role or table.text(i).any()}
        self.time_is_unsure = False

    def named(self, *roles: str | None) -> list[int]:
        return [column for column, role in self.spare.items() if role in roles]

    def take(self, part: str, found: list[int] | None = None) -> None:
        """Give `part` to the one column in `found`, or named for it, unless it has one."""
        found = self.named(part) if found is None else found
        if part in self.parts or not found:
            return
        if len(found) > 1:
            or_name = "" if part == "suspensions" else f", or name the right one (--{part})"
            raise DataError(
                f"Columns {' and '.join(map(self.table.label, found))} could each hold the {part}. "
                f"Leave the other out (--ignore){or_name}."
            )
        self.parts[part] = found[0]
        del self.spare[found[0]]

    def holds_amounts(self, column: int) -> bool:
        """Whether a column holds numbers that are not flags."""
        text = self.table.text(column)
        numeric = text.str.fullmatch(r"[<>\s.,-]*\d[\d.,\s'e+-]*").any()
        return bool(numeric) and not looks_like_flags(self.table, column)

    def is_serial(self, column: int) -> bool:
        """Whether a column rises by one on every row."""
        values = pd.to_numeric(self.table.text(column), errors="coerce")
        return len(values) > 2 and bool((values.diff().iloc[1:] == 1).all())

    def find_times(self) -> None:
        if "time" not in self.parts and {"lower", "upper"} <= {*self.spare.values(), *self.parts}:
            self.take("lower")
            self.take("upper")
        if self.parts.keys() & {"lower", "upper"}:
            return
        if (found := self.named("start")) and "entry" not in self.parts:
            raise DataError(
                f"Column {self.table.label(found[0])} could mean late entry or an inspection "
                "interval. Name the columns with --entry and --time, or --lower and --upper, or "
                "--ignore it."
            )
        self.take("time")
        self.time_is_unsure = "time" not in self.parts
        self.take("time", self.named("maybe time"))
        self.take("time", [c for c in self.named("failures", "event") if self.holds_amounts(c)])
        if "time" in self.parts:
            return
        found = [column for column in self.named(None) if self.holds_amounts(column)]
        if len(self.spare) == 1:
            found = self.named(None, "failures")
        if len(found) != 1:
            raise DataError(
                "Which column holds the times? Name it, or give its position (--time). The "
                f"columns are {', '.join(map(repr, self.table.names[:12]))}."
            )
        self.take("time", found)

    def find_status(self) -> None:
        if self.parts.keys() & {"event", "censored", "lower", "upper"}:
            return
        # Beside a column of failure times, "censored" may hold the suspensions' own times.
        if names_failures(self.table.names[self.parts["time"]]):
            lists = [c for c in self.named("censored") if not looks_like_flags(self.table, c)]
            self.take("suspensions", lists)
            if lists:
                return
        found = self.named("event", "censored")
        found = found or [column for column in self.spare if is_worded(self.table, column)]
        if len(found) > 1:
            listed = " and ".join(map(self.table.label, found))
            raise DataError(f"Columns {listed} could each mark the failures. {_NAME_THE_FLAG}.")
        self.take("censored" if found and self.spare[found[0]] == "censored" else "event", found)

    def find_counts(self) -> None:
        for column in self.named("count"):
            if "count" not in self.parts and self.is_serial(column):
                raise DataError(
                    f"Column {self.table.label(column)} could count units or number the rows. Name "
                    "it as the count (--count), or leave it out (--ignore)."
                )
        self.take("count")

    def check_combination(self) -> None:
        parts = self.parts.keys()
        if {"event", "censored"} <= parts:
            raise DataError("Give an event column or a censored column, not both.")
        bounds = parts & {"lower", "upper"}
        if bounds and (len(bounds) == 1 or parts & {"time", "event", "censored"}):
            raise DataError("Give lower and upper together, in place of time, event and censored.")
        if "suspensions" in parts and parts & {"count", "entry"}:
            raise DataError(
                "With failures and suspensions in two columns, it is unclear which of them a count "
                "or an entry belongs to. Use one time column and an event column."
            )
        for column in self.named("failures"):
            raise DataError(
                f"Column {self.table.label(column)} could count the failures at each time. If so, "
                "name it as the count (--count), and give suspensions rows of their own. If it "
                "marks failures, name it as the event (--event)."
            )

    def account_for_the_rest(self) -> None:
        """Stop at, warn of, or list each column that plays no part."""
        table = self.table
        has_status = bool(self.parts.keys() & {"event", "censored", "upper", "suspensions"})
        for column, role in self.spare.items():
            table.refuse(table.text(column).isin(_SUMS), column, "marks a row of sums. Remove it.")
            if not has_status and (role == "censor" or looks_like_flags(table, column)):
                raise DataError(
                    f"Column {table.label(column)} looks like a censoring flag, but its name "
                    f"leaves it ambiguous which value means failed. {_NAME_THE_FLAG}; or leave it "
                    "out (--ignore)."
                )
            if part := self.possible_part(column, has_status):
                message = (
                    f"Column {table.label(column)} was not used, though it may hold {part}. If it "
                    "does, name it for that part; if not, leave it out (--ignore)."
                )
                LifezooWarning("unused_column", message).emit()
        if unused := sorted([*self.spare, *self.ignored]):
            table.notes.append(f"Not used: {', '.join(map(table.label, unused))}.")

    def possible_part(self, column: int, has_status: bool) -> str | None:
        """What a spare column might hold that would change the data."""
        text, role = self.table.text(column), self.spare[column]
        two_valued = text.nunique() == 2 < len(text) and not self.holds_amounts(column)
        if looks_like_flags(self.table, column) or (two_valued and not has_status):
            return "the status"
        if role not in (None, "time", "maybe time"):
            return "a status, a count or a bound, by its name"
        if self.is_serial(column) or not self.holds_amounts(column):
            return None
        if "count" not in self.parts and text.str.fullmatch(r"\d{1,9}(\.0)?").all():
            small = pd.to_numeric(text).min() <= 5
            if small or names_a_count(self.table.names[column]):
                return "counts"
        return "the times" if self.time_is_unsure else None
