"""From a table whose columns have their parts to lifetimes, with every doubt on the way."""

from lifezoo.common.errors import DataError
from lifezoo.common.questions import Choice, ask
from lifezoo.common.wording import and_more
from lifezoo.data.checked_columns import RowError
from lifezoo.data.lifetimes import Lifetimes, by_modes
from lifezoo.data.reading.cells.times import Measures
from lifezoo.data.reading.columns import histories, status, summary_rows, unused
from lifezoo.data.reading.columns.bounds import Observations
from lifezoo.data.reading.columns.covariates import as_covariates
from lifezoo.data.reading.columns.modes_and_limits import tell_of_modes
from lifezoo.data.reading.columns.roster import STATUS_PARTS, Roster, aside
from lifezoo.data.reading.columns.rows import Rows
from lifezoo.data.rounding import ROUNDED_TO_ZERO, readouts_of, unrounded
from lifezoo.data.warranty import under_warranty

_FEW_AT_ZERO = 0.2
"""A greater share of failures at time zero may be dead on arrival, and is asked about."""


def read_records(roster: Roster, are_lives: bool = True) -> Lifetimes:
    """The lifetimes. Doubts that do not stop the reading are left in the table's `questions`.

    Unless the rows `are_lives`, they are returned as they stand, whatever units they share.
    """
    table, parts, options = roster.table, roster.parts, roster.options
    _note_parts(roster)
    summary_rows.check_summaries(roster)
    unused.ask_about_endpoints(roster)
    if roster.has("end_date") and not roster.has(*STATUS_PARTS):
        status.ask_if_all_failed(roster)
    measures = Measures(table, options["decimal"], options["unit"])
    rows, unit = Observations(roster, measures).rows(), measures.unit()
    if not (are_lives and histories.ask_about_histories(roster, rows)):
        unused.ask_about_spare_columns(roster, rows)
        if rows.failed.all() and not roster.has("event", "censored", "left_censored"):
            status.ask_if_all_failed(roster)
    status.doubt_status(roster, rows)
    if rows.failed.all() and not roster.has(*STATUS_PARTS, "left_censored", "at_risk"):
        summary_rows.doubt_last_time(parts["time"], rows.upper)
        if len(table.columns) > 1:
            table.notes.append("No column gives a status, so every row was taken as a failure.")
    is_by_unit = are_lives and roster.has("id")
    has_steps = is_by_unit and histories.are_stretches(roster, rows)
    rows = histories.one_row_for_each_unit(roster, rows) if is_by_unit and not has_steps else rows
    data = _as_lifetimes(roster, rows)
    data.unit = unit
    if kept := {*roster.spare, *roster.covariates, *roster.given("sample", "id")}:
        data.covariates = as_covariates(table, kept, rows.index, options["decimal"])
    tell_of_modes(roster, data, rows.index)
    data.is_withdrawn = None if table.is_withdrawn is None else table.is_withdrawn[rows.index]
    if table.elapsed is not None:
        data.elapsed = measures.from_seconds(table.elapsed)[rows.index]
    data = histories.with_steps(roster, data) if has_steps else data
    if len(roster.mode_counts) > 1 and (wanted := {word.casefold() for word in options["failed"]}):
        data = by_modes(data, [mode for mode in data.modes if mode.casefold() in wanted])
    is_read_out = "time" in parts and parts["time"].names_a_readout
    is_read_out = is_read_out and readouts_of(data) is not None
    if way := options["rounded"] or "readout" * is_read_out:
        data = unrounded(data, way)
    return data if options["warranty"] is None else under_warranty(data, options["warranty"])


def _note_parts(roster: Roster) -> None:
    """Note which column plays each part but the status, which has a note of its own."""
    table, parts = roster.table, roster.parts
    used = {p: c.label for p, c in parts.items() if p not in ("event", "censored", "left_censored")}
    used |= {"each mode's failures": table.labels(roster.mode_counts)} if roster.mode_counts else {}
    table.notes.insert(0, ", ".join(f"{p.replace('_', ' ')} from {used[p]}" for p in used) + ".")
    if spare := sorted({*roster.spare, *roster.dates, *roster.ignored}):
        table.notes.append(f"Not used: {table.labels(spare)}.")


def _as_lifetimes(roster: Roster, rows: Rows) -> Lifetimes:
    table, rounded, early = roster.table, roster.options["rounded"], rows.upper == 0
    lower, upper = rows.lower.copy(), rows.upper.copy()
    if rounded in ("down", "nearest"):
        lower[early] = upper[early] = ROUNDED_TO_ZERO
    elif 0 < rows.count @ early <= _FEW_AT_ZERO * (rows.count @ rows.failed):
        upper[early] = least = rows.time[rows.time > 0].min()
        said = f"The failure in row {table.rows[rows.index[early.argmax()]]} is at time zero, so it"
        table.notes.append(f"{said} is left-censored at {least:.4g}.{and_more(early.sum())}")
    try:
        return Lifetimes.from_intervals(
            lower, upper, rows.count, rows.entry, None, rows.mode, rows.limit
        )
    except RowError as error:
        if table.questions:  # a doubt may be the cause
            raise ask(table.questions[0].text, *table.questions[0].choices) from None
        said = f"In row {table.rows[rows.index[error.index]]}, {error.problem}"
        said = said if roster.has("lower") else said.replace("lower bound", "time")
        guessed = {"limit", "entry"} & roster.parts.keys() - roster.chosen
        choices = [aside(roster.parts[p], meaning=f"It is no {p}") for p in guessed if p in said]
        if early[error.index] and rounded is None:
            choices = [Choice("The times are completed steps", {"rounded": "down"})]
        raise ask(said, *choices) if choices else DataError(said) from None
