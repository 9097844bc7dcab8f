"""Deciding which column of a table plays which part. What is ambiguous is asked, not guessed."""

from collections.abc import Mapping, Sequence

from lifezoo.data.errors import DataError, LifezooWarning
from lifezoo.data.flags import is_worded, looks_like_counts, looks_like_flags
from lifezoo.data.headers import role_of
from lifezoo.data.table import Table

_NAME_THE_FLAG = "Name it as event (--event) if 1 means failed, or as censored (--censored) if not"
_SUMS = ("total", "totals", "total:", "grand total", "subtotal", "sum", "average", "mean")


def assign(table: Table, chosen: Mapping[str, str | None], ignore: Sequence[str]) -> dict[str, int]:
    """The column for each part: those that the user chose, and the rest by their names."""
    parts = {part: table.find(name) for part, name in chosen.items() if name is not None}
    ignored = [table.find(name) for name in ignore]
    taken = [*parts.values(), *ignored]
    for column in taken:
        if taken.count(column) > 1:
            raise DataError(f"Column {table.label(column)} was given two parts to play.")
    spare = {i: role_of(name) for i, name in enumerate(table.names) if i not in taken}
    # An empty column that is named for a part stays, so that its gaps are reported.
    spare = {i: r for i, r in spare.items() if r or table.is_numeric(i) or table.text(i).any()}

    def take(part: str, *roles: str) -> None:
        found = [column for column, role in spare.items() if role in (roles or (part,))]
        if part in parts or not found:
            return
        if len(found) > 1:
            listed = " and ".join(map(table.label, found))
            raise DataError(
                f"Columns {listed} could each hold the {part}. Name the right one (--{part}), or "
                "leave the other out (--ignore)."
            )
        parts[part] = found[0]
        del spare[found[0]]

    if "time" not in parts and ({"lower", "upper"} <= {*spare.values(), *parts}):
        take("lower")
        take("upper")
    if not parts.keys() & {"lower", "upper"}:
        _refuse_start_and_stop(table, parts, spare)
        take("time")
        take("time", "failures")
        if not parts.keys() & {"event", "censored"}:
            _take_flags(table, parts, spare)
        if not parts.keys() & {"event", "censored"}:
            take("suspensions")
    take("count")
    take("entry")
    if not parts.keys() & {"time", "lower", "upper"}:
        parts["time"] = _only_candidate(table, spare)
        del spare[parts["time"]]
    _check_combination(parts)
    _account_for(table, parts, spare, ignored)
    return parts


def _refuse_start_and_stop(
    table: Table, parts: dict[str, int], spare: dict[int, str | None]
) -> None:
    found = [column for column, role in spare.items() if role == "start"]
    if found and "entry" not in parts:
        raise DataError(
            f"Column {table.label(found[0])} could mean late entry or an inspection interval. "
            "Name the columns with --entry and --time, or --lower and --upper, or --ignore it."
        )


def _take_flags(table: Table, parts: dict[str, int], spare: dict[int, str | None]) -> None:
    named = [column for column, role in spare.items() if role in ("event", "censored")]
    # A column called "censored" beside a time may hold the suspensions' own times.
    for column in list(named):
        has_gaps = (table.text(column) == "").any()
        if spare[column] == "censored" and has_gaps and not looks_like_flags(table, column):
            spare[column] = "suspensions"
            named.remove(column)
    found = named or [column for column in spare if is_worded(table, column)]
    if len(found) > 1:
        listed = " and ".join(map(table.label, found))
        raise DataError(f"Columns {listed} could each mark the failures. {_NAME_THE_FLAG}.")
    if found:
        parts["censored" if spare.pop(found[0]) == "censored" else "event"] = found[0]


def _only_candidate(table: Table, spare: dict[int, str | None]) -> int:
    numeric = [column for column in spare if table.text(column).str.match(r"[<>\s.,-]*\d").any()]
    if len(numeric) > 1:
        numeric = [column for column in numeric if not looks_like_flags(table, column)]
    if len(spare) == 1:
        numeric = list(spare)
    if len(numeric) != 1 or spare[numeric[0]] is not None:
        listed = ", ".join(map(repr, table.names[:12]))
        raise DataError(
            f"Which column holds the times? Name it, or give its position (--time). The columns "
            f"are {listed}."
        )
    return numeric[0]


def _check_combination(parts: dict[str, int]) -> None:
    if {"event", "censored"} <= parts.keys():
        raise DataError("Give an event column or a censored column, not both.")
    bounds = parts.keys() & {"lower", "upper"}
    if bounds and (len(bounds) == 1 or parts.keys() & {"time", "event", "censored"}):
        raise DataError("Give lower and upper together, in place of time, event and censored.")
    if "suspensions" in parts and parts.keys() & {"count", "entry"}:
        raise DataError(
            "With failures and suspensions in two columns, it is unclear which of them a count or "
            "an entry belongs to. Use one time column and an event column."
        )


def _account_for(
    table: Table, parts: dict[str, int], spare: dict[int, str | None], ignored: list[int]
) -> None:
    """Stop at, warn of, or list each column that plays no part."""
    has_status = bool(parts.keys() & {"event", "censored", "upper", "suspensions"})
    for column, role in spare.items():
        label = table.label(column)
        table.refuse(table.text(column).isin(_SUMS), column, "marks a row of sums. Remove the row.")
        flags = role == "censor" or looks_like_flags(table, column)
        if flags and not has_status:
            raise DataError(
                f"Column {label} looks like a censoring flag, but its name leaves it ambiguous "
                f"which value means failed. {_NAME_THE_FLAG}; or leave it out (--ignore)."
            )
        counts = "count" not in parts and looks_like_counts(table, column)
        if flags or counts or role not in (None, "time"):
            message = (
                f"Column {label} was not used, though it may hold flags, counts or bounds. If it "
                "does, name its part (such as --count); if not, leave it out (--ignore)."
            )
            LifezooWarning("unused_column", message).emit()
    if spare or ignored:
        table.notes.append(f"Not used: {', '.join(map(table.label, sorted([*spare, *ignored])))}.")
