"""Rows that are not separate lives: one unit's visits, repairs or wear, and steps of stress."""

from functools import cached_property

import numpy as np
import pandas as pd

from lifezoo.common.arrays import Floats, Indices
from lifezoo.common.errors import DataError
from lifezoo.common.wording import as_typed, counted, option
from lifezoo.data.checked_columns import RowError
from lifezoo.data.lifetimes import Lifetimes, by_unit
from lifezoo.data.reading.cells.contents import Field
from lifezoo.data.reading.columns.roster import STATUS_PARTS, Roster, aside, choice
from lifezoo.data.reading.columns.rows import SAMPLE, Rows

_SEPARATE = "No, each row is a life of its own"
_WEAR = (
    "So the rows look like measurements of wear or degradation. Give the time at which each unit "
    "crossed its limit, or was last seen within it."
)
_STEPS = "as in a step-stress test."


class _Units:
    """The rows, grouped by a column's values and then in order of time."""

    def __init__(self, column: Field, rows: Rows, most: int | None = None) -> None:
        self.column, self.rows, self.ids = column, rows, column.text.numbered(most)
        named = np.flatnonzero(~column.text.blank[:most])
        self.sizes = np.bincount(self.ids[named], minlength=1)
        self.repeated = named[self.sizes[self.ids[named]] > 1]

    @cached_property
    def pairs(self) -> tuple[Indices, Indices]:
        """Each row that a later one of its unit follows, and that later row."""
        rows, own = self.rows, self.repeated
        order = own[np.lexsort((~rows.failed[own], rows.time[own], self.ids[own]))]
        same = np.diff(self.ids[order]) == 0
        return order[:-1][same], order[1:][same]

    def is_constant(self, values: np.ndarray) -> bool:
        """Whether all of each unit's rows have one value."""
        return bool((values[self.pairs[0]] == values[self.pairs[1]]).all())

    def kind(self, starts: Field | None) -> str:
        """What a unit's rows are, if their pattern shows it. Without a name it must be plain."""
        column, (earlier, later) = self.column, self.pairs
        times, failed, many = self.rows.time, self.rows.failed, (self.sizes > 1).sum()
        is_known, went_on = column.names_a_unit or many >= 10, failed[earlier].any()
        if self.is_constant(times) and self.is_constant(failed):
            is_plain = went_on and 2 * len(earlier) >= len(self.ids) and is_known
            is_plain = is_plain and not _rank_correlation(column.numbers, times) > 0.99
            return "visits" if column.names_a_unit or is_plain else ""
        if is_known and (self.rows.entry[later] == times[earlier]).mean() > 0.5:
            return "repairs" if went_on else "stretches"
        # A history has one last row that is no failure, one date of installation, or rising ages.
        is_closed = failed[earlier].all() and not failed[np.setdiff1d(later, earlier)].any()
        is_rising = ((later > earlier) | (times[later] == times[earlier])).all()
        if starts is not None:
            is_rising = self.is_constant(starts.text.numbered())
        elif len(self.sizes) > 1 and not column.names_a_serial:  # the file may merely be sorted
            is_rising &= (np.diff(times) < 0).any()
        if column.names_a_unit and (is_closed or is_rising):
            return "repairs" if went_on else "inspections"
        is_plain = many > 7 or (many > 2 and (np.abs(later - earlier) == 1).all())
        is_history = is_rising and failed.all() and many > 7 and len(later) > 1.5 * many
        is_history |= is_closed or not (went_on or failed[later].sum() < (3 if is_rising else 8))
        is_setting = column.names_a_factor or column.names_a_measure
        kind = "repairs" if went_on else "inspections"
        return kind if is_history and is_plain and not is_setting else ""

    def may_name_units(self) -> bool:
        """Specimens may be numbered anew at each stress, and a few machines may be a factor."""
        is_renumbered = (np.diff(self.column.text.floats(r"\d+")) == 1).mean() > 0.6
        is_factor = (len(self.sizes) < 5 or self.sizes.mean() > 8) and not self.rows.failed.all()
        is_likely = self.column.names_a_unit and not (is_renumbered or is_factor)
        return len(self.sizes) > 1 and bool(self.column.names_a_serial or is_likely)


def _for_repairs() -> str:
    command = as_typed("lifezoo.analyse_repairs", "`lifezoo repairs`")
    return f"Those are not separate lives: give the file to {command}."


def _rank_correlation(values: Floats, times: Floats) -> float:
    frame = pd.DataFrame({"value": values[:SAMPLE], "time": times[:SAMPLE]})
    return abs(float(frame.corr("spearman").to_numpy()[0, 1]))


def ask_about_histories(roster: Roster, rows: Rows) -> bool:
    """Whether it had to ask if the rows are separate lives, each under one stress."""
    table, asked = roster.table, len(roster.table.questions)
    if not rows.are_the_tables or roster.has("id"):
        return False
    others = sorted([*roster.named(None), *roster.covariates], key=lambda c: not c.names_a_unit)
    others = [c for c in others if not c.says("^column 1$") or len(table.columns) < 4]
    labels = [c for c in others if c.names_a_unit or c.holds_counts or not c.holds_amounts]
    units = [_Units(c, rows, None if c.names_a_unit else SAMPLE) for c in labels]
    units = [own for own in units if own.repeated.size and (rows.count == 1).all()]
    # One word under "Unit" is a unit of measure.
    units = [u for u in units if len(u.sizes) > 1 or u.column.text.matches(r".*\d.*").all()]
    measures = [c for c in others if c.holds_amounts and not (c.is_serial or c.names_a_unit)]
    if not roster.has(*STATUS_PARTS) and rows.failed.all():
        named = next((own for own in units if own.column.names_a_unit), None)
        for column in [c for c in measures if _drifts(c, rows, named)][:1]:
            said = f"Column {column.label} drifts with the time, and no row has a status. {_WEAR}"
            table.doubt(column, said, "No, each row is a failure")
            return len(table.questions) > asked
    if not any(_ask_about_units(roster, own, measures) for own in units) and roster.has("time"):
        time, numeric = roster.parts["time"], roster.amounts(None, "time", "maybe time")
        if _is_of_one_machine(time, rows, numeric):
            said = f"Column {time.label} looks like one machine's history of repairs, as in a"
            table.doubt(time, f"{said} test of reliability growth. {_for_repairs()}", _SEPARATE)
    is_open = len(table.questions) == asked and roster.options["profile"] is None
    for column in [c for c in measures if is_open and _is_stepped(c, rows)][:1]:
        said = f"Each value of {column.label} has its own span of time, {_STEPS} If so, give"
        said += f" the table of steps as {option('profile')}."
        table.doubt(column, said, "No, each unit had one value all its life")
    return len(table.questions) > asked


def _ask_about_units(roster: Roster, units: _Units, measures: list[Field]) -> bool:
    """Whether the column names units that have several rows. If so, it is asked about."""
    column, kind = units.column, units.kind(roster.parts.get("start_date"))
    earlier, later = units.pairs
    stresses = [c.numbers for c in measures if c.names_a_measure and c.holds_levels]
    if kind == "repairs" and any((own[earlier] != own[later]).all() for own in stresses):
        return False  # specimens, numbered anew at each stress
    said = f"The identifiers in column {column.label} repeat"
    one = choice("Take each unit's earliest failure, or else its last sighting", id=column)
    if kind == "repairs":
        said += f" after a failure, so the rows look like repairs of machines. {_for_repairs()}"
    elif kind:
        said += f", and a unit's rows look like {kind} of one life."
        changing = [c for c in measures if not units.is_constant(c.text.numbered())]
        if kind == "stretches":
            said += f" {roster.table.labels(changing)} changes between them, {_STEPS}" * bool(
                changing
            )
            one = choice("Yes, they are start–stop rows of its units", id=column)
    elif column not in roster.covariates and units.may_name_units():
        said += ". Are the rows separate lives, as paired organs and times between repairs are?"
        said += f" If they are of several endpoints, choose one with {option('where')}."
        roster.doubt(said, aside(column, meaning="Yes"), one)
        return True
    if kind:
        roster.table.doubt(column, said, _SEPARATE, one)
    return bool(kind)


def _is_of_one_machine(time: Field, rows: Rows, numeric: list[Field]) -> bool:
    """Times are one machine's if one column sums up another, or they rise and are so named."""
    gaps, sums = np.diff(rows.time), rows.time.cumsum()
    if len(gaps) < 3 or not rows.failed[:-1].all() or (rows.count != 1).any():
        return False
    is_summed = np.ptp(gaps) > 0 and any(np.allclose(c.numbers[1:], gaps, 0.02) for c in numeric)
    is_summed |= np.ptp(rows.time) > 0 and any(np.allclose(c.numbers, sums, 0.02) for c in numeric)
    is_named = time.says(r"\b(cum\b|cumul|accum|total test|system)")
    return bool(is_summed or (is_named and (gaps >= 0).all()))


def _drifts(column: Field, rows: Rows, units: _Units | None) -> bool:
    """Whether its values move one way from each planned time to the next."""
    values, times = column.numbers, rows.time[:SAMPLE]
    steps = np.diff(np.unique(times))
    is_planned = 2 * len(steps) < len(times) or (len(steps) > 3 and np.allclose(steps, steps[0]))
    is_varied = len(np.unique(values[:SAMPLE])) > min(len(times) / 3, 30) and len(steps) > 1
    if not is_varied or column.names_a_running_total or column.tally or np.isinf(values).any():
        return False
    if units is None:
        is_named = column.says(r"\b(wear|crack|drift|degrad|corro|loss|resist|thick)")
        is_measured = len(times) > 5 and (is_named or (is_planned and not column.holds_counts))
        return is_measured and _rank_correlation(values, times) > (0.4 if is_planned else 0.8)
    earlier, later = units.pairs
    drift = np.nan_to_num(np.sign(values[later] - values[earlier])).mean()
    return bool(abs(drift) > (0.5 if is_planned else 0.9 if len(later) > 7 else 1))


def _is_stepped(column: Field, rows: Rows) -> bool:
    """Whether each level's times begin about where those of the level below it end."""
    frame = pd.DataFrame({"level": column.numbers[:SAMPLE], "time": rows.time[:SAMPLE]})
    spans = frame.groupby("level")["time"].agg(["min", "max"]).to_numpy()
    if not 2 <= len(spans) <= len(frame) / 2 or rows.failed.sum() < 7:
        return False
    gaps, widths = spans[1:, 0] - spans[:-1, 1], spans[:, 1] - spans[:, 0]
    is_in_turn = (gaps >= 0).all() and not column.says("thick|diameter|size|mass|length|^ph$")
    return bool(is_in_turn and gaps.sum() < widths.sum() * (1 if len(gaps) > 1 else 0.25))


def identifiers(column: Field) -> np.ndarray:
    """Each row's unit, as its first row spells it."""
    _, firsts, which = np.unique(column.text.numbered(), return_index=True, return_inverse=True)
    return np.asarray(column.table.columns[column].cells.to_numpy()[firsts[which]])


def are_stretches(roster: Roster, rows: Rows) -> bool:
    """Whether a unit's rows each have a start of their own, and so are no sightings of it."""
    return not _Units(roster.parts["id"], rows).is_constant(rows.entry) and rows.are_the_tables


def with_steps(roster: Roster, rows: Lifetimes) -> Lifetimes:
    """Start–stop rows as one row for each unit, with the history of what changes."""
    table, column = roster.table, roster.parts["id"]
    table.refuse(column.text.blank, column, "is a missing identifier.")
    try:
        data = by_unit(rows, identifiers(column))
    except RowError as error:
        raise DataError(f"In row {table.rows[error.index]}, {error.problem}") from None
    table.notes.append(
        f"The {len(rows)} rows are steps in the lives of {counted(len(data), 'unit')}."
    )
    return data


def one_row_for_each_unit(roster: Roster, rows: Rows) -> Rows:
    """Each unit's earliest failure or else its last sighting, with its first covariates."""
    table, column = roster.table, roster.parts["id"]
    if not rows.are_the_tables or (rows.count != 1).any():
        raise DataError(f"{option('id')} names single units, so it cannot go with counts of them.")
    table.refuse(column.text.blank, column, "is a missing identifier.")
    units = _Units(column, rows)
    for other in (c for c in roster.covariates if not units.is_constant(c.text.numbered())):
        raise DataError(
            f"Column {other.label} changes within a unit, and the rows do not say from when each "
            f"value held. Add a column of starts and give it as {option('entry')}, or choose one "
            f"row of each unit with {option('where')}."
        )
    ends = np.lexsort((np.where(rows.failed, rows.time, -rows.time), ~rows.failed, units.ids))
    is_first = np.diff(units.ids[ends], prepend=-1) != 0
    last, first = ends[is_first], np.lexsort((rows.time, units.ids))[is_first]
    table.notes.append(
        f"The {len(ends)} rows are of {len(last)} units. Each has its earliest failure or else its "
        "last sighting, and its earliest row's covariates."
    )
    if table.is_withdrawn is not None:
        table.is_withdrawn[first] = table.is_withdrawn[last]
    limit, mode = (None if own is None else own[last] for own in (rows.limit, rows.mode))
    lower, upper, count = rows.lower[last], rows.upper[last], rows.count[last]
    return Rows(lower, upper, first, count, rows.entry[first], limit, mode, are_the_tables=False)
