"""From a file of repairs to their histories: ages, times between failures, or dated work orders."""

import inspect
from dataclasses import replace
from datetime import date
from typing import Any, cast

import numpy as np
import pandas as pd
from scipy import special

from lifezoo.common.arrays import as_number, as_whole
from lifezoo.common.errors import DataError, unknown
from lifezoo.common.progress import may_be_slow
from lifezoo.common.questions import NOT_OF_REPAIRS, Choice, Options, ask, settled
from lifezoo.common.wording import counted, label, option, quoted
from lifezoo.data import limits
from lifezoo.data.checked_columns import RowError
from lifezoo.data.reading.cells.contents import Field
from lifezoo.data.reading.cells.frames import Frame
from lifezoo.data.reading.cells.table import Column, Table
from lifezoo.data.reading.cells.texts import Texts
from lifezoo.data.reading.cells.units import SECONDS
from lifezoo.data.reading.columns.ages import as_moment
from lifezoo.data.reading.columns.histories import identifiers
from lifezoo.data.reading.columns.records import read_records
from lifezoo.data.reading.columns.roster import Roster, aside, choice
from lifezoo.data.reading.files.sources import Source
from lifezoo.data.reading.reader import read, readings
from lifezoo.data.repairs import Repairs

_BETWEEN = r"\b(between|m?tbf|inter ?(arrival|val)|gaps?|since (the )?(last|prev))"
_CUMULATIVE = r"\b(cum\b|cumul|accum|total|age|odo|meter|mileage|since (new|install))"
_BY_CHANCE = 0.01
"""Times are read as ages if gaps between failures would be in order with at most this chance."""

_MISSING = 0.03
"""The share of machines with no repair, and so with no row, that is worth a question."""


@may_be_slow("Reading")
def read_repairs(
    source: Source | Frame,
    *,
    end: float | str | date | None = None,
    begin: float | str | date | None = None,
    times: str | None = None,
    machines: int | None = None,
    **options: Any,
) -> Repairs:
    """Read histories of repairs, from any file or data frame that `read` takes.

    Parameters
    ----------
    source : path, open file or data frame
        A row is a repair or, if its status says that nothing failed, the end of an observation.
    end : float, date or "last", optional
        For the machines with no such row: the age or the date at which observation ended, or that
        it ended with each one's last repair.
    begin : float or date, optional
        When observation began, if the earlier repairs are missing. Where no column dates the
        machines' installation, their ages count from it.
    times : {"ages", "gaps"}, optional
        Whether a time counts from new or from the last repair, where the file does not show it.
    machines : int, optional
        The size of the fleet, if those with no repair have no row.
    **options
        The keywords of `read`, such as `id`, `time` and `entry`.

    Returns
    -------
    Repairs

    Raises
    ------
    DataError
        As for `read`, and if the end of observation is not known.

    Examples
    --------
    >>> import io, lifezoo as lz
    >>> lz.read_repairs(io.StringIO("pump,age\\nA,30\\nA,70\\nB,50"), end=100)
    <Repairs of 2 machines: 3 repairs>
    """
    defaults = {
        k: p.default for k, p in inspect.signature(read).parameters.items() if k != "source"
    }
    for name in options:
        if name not in defaults:
            raise DataError(
                unknown("keyword", name, [*defaults, "end", "begin", "times", "machines"])
            )
        if name in NOT_OF_REPAIRS and options[name] not in (None, (), []):
            raise DataError(f"{option(name)} does not apply to repairs.")
    if times not in (None, "ages", "gaps"):
        raise DataError(unknown("kind of times,", times, ("ages", "gaps")))
    if end is not None and options.get("as_of") is not None:
        raise DataError(f"{option('end')} and {option('as_of')} say the same. Give one.")
    own = {"end": end, "begin": begin, "times": times, "machines": machines}
    one_reading, given = readings(source, defaults | options | own, _repairs, _with_start)
    return cast(Repairs, settled(one_reading, given))


def _number(value: object) -> float | None:
    try:
        return float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return None


def _is_date(value: object) -> bool:
    return value not in (None, "last") and _number(value) is None


def _with_start(table: Table, options: Options) -> tuple[Table, Options]:
    """The table and the options as `read` takes dates: with an `as_of`, and a column of starts."""
    options = {**options, "as_of": options["end"]} if _is_date(options["end"]) else options
    fields = [Field(table, place) for place in table.columns]
    dates = [column for column in fields if column.holds_dates]
    is_timed = options["time"] or any(c.role == "time" and c not in dates for c in fields)
    if len(dates) != 1 or options["start_date"] or (is_timed and options["as_of"] is None):
        return table, options
    if not _is_date(options["begin"]):
        raise DataError(
            f"Column {dates[0].label} has dates, and none says when the machines started. Add a "
            f"column of those, or give the date on which the records begin as {option('begin')}."
        )
    place, cells = max(table.columns) + 1, Texts.of([str(options["begin"])] * len(table.rows))
    table = replace(table, columns={**table.columns, place: Column("the beginning", cells)})
    table.notes.append("The machines' ages count from the beginning of the records.")
    has_status = (
        options["event"]
        or options["censored"]
        or options["failed"]
        or any(c.role in ("event", "censored") for c in fields if c not in dates)
    )
    ended = {"end_date" if has_status else "failure_date": table.key(dates[0])}
    return table, {**options, **ended, "start_date": "the beginning", "begin": None}


def _repairs(roster: Roster) -> Repairs:
    table, options = roster.table, roster.options
    column = _find_machines(roster)
    rows = read_records(roster, are_lives=False)
    if column is not None:
        table.refuse(column.text.blank, column, "is a missing identifier.")
    places = (
        np.searchsorted(table.rows, rows.covariates.index)
        if rows.covariates.shape[1]
        else np.arange(len(rows))
    )
    ids = np.full(len(rows), "1") if column is None else identifiers(column)[places]
    for i in np.flatnonzero(rows.event & (rows.lower < rows.upper) & (rows.lower > 0))[:1]:
        raise DataError(
            f"In row {table.rows[places[i]]}, a repair needs one time, and not two bounds."
        )
    frame = pd.DataFrame(
        {"id": ids, "event": rows.event, "entry": rows.entry, "row": np.arange(len(rows))}
    )
    frame["time"] = np.where(rows.event, (rows.lower + rows.upper) / 2, rows.lower)
    frame["elapsed"] = np.nan if rows.elapsed is None else rows.elapsed
    frame = _as_ages(roster, frame)
    frame = frame.loc[frame.index.repeat(np.where(rows.event, rows.count, 1))]
    for i in np.flatnonzero(~rows.event & (rows.count != 1))[:1]:
        raise DataError(
            f"In row {table.rows[places[i]]}, one machine's end has a count. Give each its own row."
        )
    frame = _with_ends(roster, _with_beginning(roster, frame, rows.unit))
    covariates = rows.covariates.drop(
        columns=[] if column is None else [column.name], errors="ignore"
    )
    covariates = covariates.rename(
        columns=lambda name: f"{name} (column)" if str(name).casefold() == "id" else name
    )
    if options["machines"] is not None or len(frame) > len(rows):
        frame = _with_unrepaired(roster, frame, bool(roster.covariates))
    try:
        data = Repairs(
            frame["id"],
            frame["time"],
            frame["event"],
            covariates.iloc[frame["row"]],
            frame["entry"],
        )
    except RowError as error:
        raise DataError(
            f"In row {table.rows[places[frame['row'].iloc[error.index]]]}, {error.problem}"
        ) from None
    if rows.is_withdrawn is not None:
        gone = frame["id"][rows.is_withdrawn[frame["row"]] & ~rows.event[frame["row"]]]
        data.is_withdrawn = np.isin(data.machines, gone)[data.machine]
    data.unit, data.notes = rows.unit, rows.notes
    table.notes[:] = [note.replace("as a failure", "as a repair") for note in table.notes]
    return data


def _find_machines(roster: Roster) -> Field | None:
    """The column that names the machines, or None if all the rows are of one."""
    labels = [c for c in roster.spare if not c.holds_amounts or c.names_a_unit or c.holds_counts]
    if not roster.has("id"):
        named = [c for c in labels if c.names_a_unit and not (c.is_serial and not c.names_a_serial)]
        repeating = [
            c
            for c in labels
            if 1 < len(np.unique(c.text.numbered())) < len(c.text) and not c.holds_flags
        ]
        roster.take("id", [c for c in named if c in repeating] or named)
        if repeating and not roster.has("id"):
            choices = [choice(f"Column {c.label}", id=c) for c in repeating[:5]]
            raise ask(
                "Which column names the machines?",
                *choices,
                aside(*repeating, meaning="All the rows are of one machine"),
            )
    return roster.parts.get("id")


def _as_ages(roster: Roster, frame: pd.DataFrame) -> pd.DataFrame:
    """The rows with each time counted from new."""
    by_machine, way = frame.groupby("id", sort=False), roster.options["times"]
    if start := roster.given("start_date"):
        if way:
            raise DataError(f"The times come from dates, so {option('times')} does not apply.")
        starts = pd.Series(start[0].text.numbered()[frame["row"]]).groupby(frame["id"])
        if (starts.nunique() > 1).any():  # each row runs from a repair of its own
            if frame["elapsed"].isna().all():
                raise DataError(
                    "A machine's rows have several dates of start. Give the last date of the "
                    f"records as {option('end')}."
                )
            oldest = by_machine["elapsed"].transform("max")
            return frame.assign(time=frame["time"] + oldest - frame["elapsed"], elapsed=oldest)
        return frame
    if (by_machine["entry"].nunique() > 1).any():
        ordered = frame.sort_values(["entry", "time"])
        before = ordered.groupby("id")["time"].shift()
        for i in ordered.index[before.notna() & ~np.isclose(ordered["entry"], before)][:1]:
            raise DataError(
                f"In row {roster.table.rows[i]}, machine {quoted(frame['id'][i])} starts at "
                f"{frame['entry'][i]:g}, which is not where its row before stopped."
            )
        return frame
    way = way or _way_shown(roster.parts["time"], frame)
    roster.table.notes.append(
        "Each time counts from " + ("new." if way == "ages" else "the machine's last repair.")
    )
    return (
        frame if way == "ages" else frame.assign(time=frame["entry"] + by_machine["time"].cumsum())
    )


def _way_shown(column: Field, frame: pd.DataFrame) -> str:
    """Whether the times are ages or gaps, by their heading or by an order that is no chance."""
    by_machine = frame.groupby("id", sort=False)["time"]
    if column.says(_BETWEEN) or column.says(_CUMULATIVE) or by_machine.size().max() == 1:
        return "gaps" if column.says(_BETWEEN) else "ages"
    sizes, steps = by_machine.size(), by_machine.diff()
    is_sorted = not ((steps < 0).any() and (steps > 0).any())
    if is_sorted and special.gammaln(sizes + 1).sum() > -np.log(_BY_CHANCE):
        return "ages"
    ends = frame[~frame["event"]].set_index("id")["time"]
    if (
        ends.index.is_unique
        and (ends >= by_machine.max()[ends.index]).all()
        and np.log(sizes[ends.index]).sum() > -np.log(_BY_CHANCE)
    ):
        return "ages"
    choices = [
        Choice("From new", {"times": "ages"}),
        Choice("From the last repair", {"times": "gaps"}),
    ]
    raise ask(
        f"From when does each time in column {column.label} count?",
        *choices[:: 1 if is_sorted else -1],
    )


def _with_beginning(roster: Roster, frame: pd.DataFrame, unit: str) -> pd.DataFrame:
    """The rows with the age at which each machine's observation began."""
    options = roster.options
    if (begin := options["begin"]) is None:
        return frame
    if roster.has("entry"):
        raise DataError(f"{option('begin')} and the column of entries say the same. Give one.")
    if not _is_date(begin):
        return frame.assign(entry=as_number(_number(begin), option("begin")))
    if frame["elapsed"].isna().any():
        raise DataError(
            f"A date of {option('begin')} needs dated rows, and a date of {option('end')}."
        )
    first, last = (as_moment(each, options["date_order"]) for each in (begin, options["as_of"]))
    return frame.assign(
        entry=np.maximum(frame["elapsed"] - (last - first) / SECONDS[unit], 0).round(9)
    )


def _with_ends(roster: Roster, frame: pd.DataFrame) -> pd.DataFrame:
    """The rows, and an end for each machine that has none."""
    end, by_machine = roster.options["end"], frame.groupby("id", sort=False)
    lasts = frame[by_machine["event"].transform("all")].sort_values("time").groupby("id").tail(1)
    if lasts.empty:
        if end is not None and not _is_date(end):
            raise DataError(
                f"Every machine has a row for its end, so {option('end')} does not apply."
            )
        return frame
    if roster.options["as_of"] is not None:
        ages = np.maximum(lasts["elapsed"], lasts["time"])
    elif end is None:
        what = "date" if roster.has("start_date") else "age"
        whose = f" for {len(lasts)} of the machines" * (len(lasts) < by_machine.ngroups)
        said = (
            f"When did observation end{whose}? The time since the last repair bears "
            "on the rate and "
            f"its trend. Give the {what} as {option('end')}, or a row for each "
            "machine's end, unless:"
        )
        raise ask(said, Choice("It ended with the last repair", {"end": "last"}))
    else:
        ages = lasts["time"] if end == "last" else as_number(_number(end), option("end"))
    where = (
        "with its last repair" if end == "last" else f"at {label(end or roster.options['as_of'])}"
    )
    roster.table.notes.append(f"For {counted(len(lasts), 'machine')}, observation ended {where}.")
    return pd.concat([frame, lasts.assign(time=ages, event=False)], ignore_index=True)


def _with_unrepaired(roster: Roster, frame: pd.DataFrame, has_covariates: bool) -> pd.DataFrame:
    """The rows, and one for each machine that the file leaves out because it needed no repair."""
    repairs, size = frame.groupby("id")["event"].sum(), roster.options["machines"]
    once, twice = (repairs == 1).sum(), (repairs == 2).sum()
    unseen = once * (once - 1) / (2 * twice + 2)  # Chao's (1987) estimate
    if size is None:
        if (
            repairs.min() > 0
            and once > 2
            and unseen > _MISSING * len(repairs)
            and roster.options["end"] != "last"
        ):
            said = (
                f"Each of the {len(repairs)} machines has a repair, and {once} have only one, so "
                "some probably had none and are missing. Without them the rate is too high. Give "
                f"the size of the fleet as {option('machines')}, or a row for each, unless:"
            )
            roster.doubt(said, Choice("None is missing", {"machines": len(repairs)}))
        return frame
    missing, ends = (
        as_whole(size, option("machines"), len(repairs)) - len(repairs),
        frame[~frame["event"]],
    )
    limits.check(missing, limits.MOST_ROWS, "machines")
    if missing and (has_covariates or len(ends[["entry", "time"]].drop_duplicates()) > 1):
        raise DataError(
            "The machines differ in age or in covariates, so give each one with no repair a "
            "row of its own."
        )
    added = ends.iloc[np.zeros(missing, int)].assign(
        id=[f"(unlisted {n + 1})" for n in range(missing)]
    )
    return pd.concat([frame, added], ignore_index=True)
