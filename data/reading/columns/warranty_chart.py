"""Warranty (Nevada) charts: a row for each period's shipments, and a column for its returns."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from lifezoo.common.arrays import Flags, Floats
from lifezoo.common.errors import DataError
from lifezoo.common.questions import Choice, Options, ask
from lifezoo.common.wording import option
from lifezoo.data.lifetimes import Chart, Lifetimes, revised
from lifezoo.data.reading.cells.dates import MONTH, is_date, is_month, month_numbers, read_dates
from lifezoo.data.reading.cells.headers import Heading, role_of
from lifezoo.data.reading.cells.numerals import NUMBER_LIKE, Numerals
from lifezoo.data.reading.cells.table import Column, Table
from lifezoo.data.reading.cells.texts import Texts
from lifezoo.data.reading.cells.times import Measures
from lifezoo.data.reading.cells.units import SECONDS, unit_in
from lifezoo.data.reading.columns.covariates import as_covariates
from lifezoo.data.rounding import unrounded
from lifezoo.data.warranty import under_warranty

_NUMBERED = r"(?:(?:month|week|quarter|year|period|mis|[mwq]) ?)?(\d{1,4})(?:\.0)?"
_QUARTER = r"q([1-4])[- /]?(\d{4})|(\d{4})[- /]?q([1-4])"
_SPELLED = rf"(?:{MONTH})\.?"
_NO_PERIOD = "is not a period such as Jan, 2024-01 or 3, written as the others are."
_WINDOW, _BY_CHANCE = 6, 0.005


def periods_in(names: Mapping[int, str]) -> list[int]:
    """The columns of returns, if these names are a chart's: two others, and then periods."""
    text, places = Texts.of([*names.values()]).folded(), np.array([*names])
    monthly = text.matches(_SPELLED) | is_month(text)
    periods = places[monthly | is_date(text) | text.matches(f"{_NUMBERED}|{_QUARTER}")].tolist()
    others = [name for i, name in names.items() if i not in periods]
    if len(periods) < 2 or any(role_of(name) in ("time", "event", "censored") for name in others):
        return []
    is_named = any(Heading(name).names_shipments for i, name in names.items() if i < periods[0])
    is_laid_out = is_named and periods[-1] - periods[0] < len(periods)
    is_laid_out &= periods[0] > 1 or not text.matches(r"\d+").any()
    return periods if is_laid_out or (others and monthly.sum() > 2) else []


def read_chart(table: Table, options: Options) -> Lifetimes:
    """Each return as a failure within its period of age, and the rest as still running."""
    decimal, rounded, warranty = options["decimal"], options["rounded"], options["warranty"]
    numerals, date_order = Numerals(table, decimal), options["date_order"]
    periods = periods_in({column: table.name(column) for column in table.columns})
    label, shipped = _leading(table, periods[0])
    counts = np.column_stack([numerals.counts(c, blanks=True) for c in (shipped, *periods)])
    if label < 0:
        table = _with_periods(table, periods, ~np.isnan(counts[:, 1:]))
    if (is_sum := table.text(label).matches(r"(grand )?totals?\b.*|sum|summe|gesamt|")).any():
        sums = np.nansum(counts[~is_sum], axis=0)
        is_wrong = is_sum & (np.abs(counts - sums) > 0).any(axis=1)
        table.refuse(is_wrong, label, "is not a period, and its row is not the sum of the others.")
        table.notes.append(f"Left out {table.row_numbers(is_sum)}, the sum of the others.")
        table, counts = table.subset(~is_sum), counts[~is_sum]
    periods = _observed(table, periods, ~np.isnan(counts[:, 1:]))
    counts = counts[:, : len(periods) + 1]
    if (steps := np.diff(counts[:, 1:])[counts[:, 1:-1] > 0]).size and not (steps < 0).any():
        doubt = "No row's returns ever fall. If they are running totals, give the new ones instead."
        if (steps >= 0).sum() >= _WINDOW:
            table.doubt(periods[0], doubt, "Each cell counts new returns")
    ages, unit = _ages(table, label, periods, counts[:, 1:] > 0, date_order)
    is_planned = (ages[:, -1] < 0) & ~(counts[:, 1:] > 0).any(axis=1)
    is_planned |= (ages[:, -1] == 0) & np.isnan(counts[:, 1:]).all(axis=1)
    planned = [
        (age, n) for age, n in np.c_[ages[:, -1], counts[:, 0]][is_planned].tolist() if n > 0
    ]
    if is_planned.any():
        table.notes.append(
            f"Left out {table.row_numbers(is_planned)} from the fit: no returns are due yet."
        )
        table, counts, ages = table.subset(~is_planned), counts[~is_planned], ages[~is_planned]
    table.refuse(np.isnan(totals := counts[:, 0]), shipped, "is a missing count.")
    given, returns = ~np.isnan(counts[:, 1:]), np.nan_to_num(counts[:, 1:])
    for column, own, age in zip(periods, returns.T, ages.T, strict=True):
        table.refuse((own > 0) & (age < 0), column, "counts returns before the shipment.")
    running, reached = totals - returns.sum(axis=1), ages[:, -1]
    table.refuse(running < 0, shipped, "is fewer than the returns in its row.")

    step, is_withdrawn = float(np.diff(ages[0]).min()), np.zeros(len(ages), bool)
    is_numbered = re.fullmatch(_NUMBERED, table.name(periods[0]).lower())
    are_ages = is_numbered and len(ages) > 1 and (ages == ages[0]).all()
    seen = np.where(given, ages, 0).max(axis=1)
    if are_ages:  # later rows stop short
        reached = np.maximum.accumulate(seen[::-1])[::-1]
        is_full = given.all() and not returns[-1, -1]
        doubt = "Has every row reached every age? If not, empty the cells that are yet to come."
    else:
        is_full = ages[0, 0] > step * 1.5
        doubt = "The returns begin well after the shipments. Were there none before? Add any."
        is_cut = (seen > 0) & (seen < reached) & given[:, -1].any()
        is_band = is_cut.sum() > 1 and (seen[is_cut] == seen.max()).all()
        has_gaps = (~given & (ages > 0) & (ages < seen[:, None])).any()
        # Blanks end the observation, unless the chart writes them for zeros.
        if not has_gaps and (is_band or (given & (ages > 0) & (returns == 0)).any()):
            reached, is_withdrawn = np.where(is_cut, seen, reached), is_cut
            warranty = seen.max() if warranty is None and is_band else warranty
    if is_full:
        table.doubt(shipped, doubt, "The chart is complete as it stands")
    if warranty is None:
        _ask_for_warranty(ages, returns, running, reached, unit)

    row, place = np.nonzero(returns)
    failed, rows = ages[row, place], np.r_[row, : len(reached)]
    data = Lifetimes.from_intervals(
        np.r_[failed, reached],
        np.r_[np.where(failed > 0, failed, step), np.full(len(reached), np.inf)],
        np.r_[returns[row, place], running],
    )
    if unit and options["unit"] is not None:
        raise DataError(f"The chart is in {unit}, so {option('unit')} does not apply.")
    unit = unit or Measures(table, decimal, options["unit"]).unit()
    data.unit, data.is_withdrawn = unit, is_withdrawn[rows] if is_withdrawn.any() else None
    table.notes.insert(
        0,
        f"Read a warranty chart: the units in {table.label(shipped)} start at "
        f"{table.label(label)}, and each of {len(periods)} columns counts new returns. The other "
        "units are still running.",
    )
    if (failed == 0).any():
        table.notes.append("A return in the period of its shipment counts with those of the next.")
    if is_withdrawn.any():
        table.notes.append(f"Blank cells end the observation in {is_withdrawn.sum()} rows.")
    if unused := sorted(table.columns.keys() - {label, shipped, *periods}):
        table.notes.append(f"Not used: {table.labels(unused)}.")
    data.covariates = as_covariates(table, [c for c in unused if c < periods[0]], rows, decimal)
    lots = np.array(table.columns[label].cells.tolist(), object)
    in_order = pd.unique(lots[np.argsort(-ages[:, -1], kind="stable")])
    data.covariates[table.name(label)] = pd.Categorical(lots[rows], in_order, ordered=True)
    data = data if warranty is None else under_warranty(data, warranty)

    is_even = np.allclose(ages / step, np.round(ages / step))
    way = rounded or ("readout" if not is_even else "up" if are_ages else "nearest")
    data = unrounded(data, way, step)
    if way == "nearest":  # the last lot may have seen only a part of the first interval
        seen_to = np.where(data.event, reached[rows] + step / 2, np.inf)
        data = revised(data, data.lower, np.minimum(data.upper, seen_to))
    # Shipments may stand for the middle of their period, or for its start or its end.
    shift = step * (0.5 if (failed == 0).any() else -0.5) * (way == "nearest" and not rounded)
    if way == "nearest" and warranty and _is_half_covered(ages, returns, totals, warranty, step):
        lower, upper = np.minimum(data.lower, warranty), np.minimum(data.upper, warranty)
        data, shift = revised(data, lower, np.where(data.event, upper, np.inf)), 0.0
        data.warranty = warranty
    data.chart = Chart(table.name(label), shift, step, bool((failed == 0).any()), tuple(planned))
    data.elapsed = (reached if are_ages else ages[:, -1])[rows]
    return data


def _observed(table: Table, periods: list[int], given: Flags) -> list[int]:
    """The columns before any empty ones at the end, which are yet to come unless blanks are 0."""
    last = len(np.trim_zeros(given.any(axis=0), "b"))
    if not 1 < last < len(periods) or periods[last] in table.as_written:
        return periods
    if not given[given.any(axis=1), last - 1].all():
        doubt = f"Is {table.labels(periods[last:])} empty because it is yet to come?"
        future = Choice("Yes", {"ignore": [*map(table.key, periods[last:])]})
        table.doubt(periods[last], doubt, "No, nothing was returned", future)
    return periods[:last]


def _is_half_covered(
    ages: Floats, returns: Floats, shipped: Floats, end: float, step: float
) -> bool:
    """Whether the warranty runs out in the middle of its last period, as the returns then show.

    It does if it is counted from each unit's own day, and not in whole periods.
    """
    cells = ages == end, (ages < end) & (ages > end - 3.5 * step)
    (last, before), (units, earlier) = (
        [(counts * own).sum() for own in cells] for counts in (returns, shipped[:, None])
    )
    return bool(end > 2 * step and last * earlier < 0.75 * before * units)


def _ask_for_warranty(
    ages: Floats, returns: Floats, running: Floats, reached: Floats, unit: str
) -> None:
    """Refuse a chart whose returns stop at one age, though many more were due."""
    last, every = ages[returns > 0].max(initial=0.0), np.unique(ages[ages > 0])
    later = every[(every > last) & (every <= reached.max())]
    if not (width := min(len(later), int((every <= last).sum()) // 2, _WINDOW)):
        return
    before = every[every <= last][-width:]
    at_risk = [running @ (reached[:, None] >= own).sum(axis=1) for own in (before, later[:width])]
    counts = np.array([returns[ages == age].sum() for age in before])
    # Returns that were dying away, as those of a few defectives do, need no warranty to end them.
    is_steady = counts[-max(width // 2, 1) :].mean() > 0.6 * counts.mean()
    if is_steady and (at_risk[0] / sum(at_risk)) ** counts.sum() < _BY_CHANCE:
        beyond = int(np.ceil(reached.max())) + 1
        raise ask(
            f"No unit is returned past an age of {last:g} {unit or 'periods'}, though "
            f"{counts.sum():.0f} are in the last {width} before it. Does the warranty end there?",
            Choice("Yes, so later zeros are no survival", {"warranty": int(last)}),
            Choice("No, later returns would have been recorded", {"warranty": beyond}),
        )


def _with_periods(table: Table, periods: list[int], given: Flags) -> Table:
    """For a chart whose rows name no period: each ships just before its first filled column."""
    heads = Texts.of([table.name(column) for column in periods]).folded()
    if not heads.matches(_NUMBERED).all() or not given.any(axis=1).all():
        raise DataError("This looks like a warranty chart. Give it a column of the ship periods.")
    starts = heads.replace(f"^{_NUMBERED}$", r"\1").floats()[given.argmax(axis=1)] - 1
    is_staggered = given[:, -1].all() and np.ptp(starts)
    labels = [f"{s:g}" if is_staggered else f"lot {i + 1}" for i, s in enumerate(starts)]
    return replace(table, columns={-1: Column("period", Texts.of(labels)), **table.columns})


def _leading(table: Table, first: int) -> tuple[int, int]:
    """The column of the shipments' periods, and that of their numbers."""
    text = {column: table.text(column) for column in table.columns if column < first}
    dated = [c for c, t in text.items() if (t.matches(_SPELLED) | is_month(t) | is_date(t)).any()]
    others = [c for c in text if not Heading(table.name(c)).names_shipments]
    label = (dated or others or [*text][:-1] or [-1])[0]
    numbers = [c for c, t in text.items() if c != label and t.matches(NUMBER_LIKE).any()]
    found = [column for column in numbers if Heading(table.name(column)).names_shipments] or numbers
    if len(found) != 1:
        raise DataError(
            "This looks like a warranty chart. Before the returns, give it one column of periods "
            f"and one of units shipped. Its columns are {table.labels()}."
        )
    return label, found[0]


def _ages(
    table: Table, label: int, periods: list[int], returned: Flags, date_order: str | None
) -> tuple[Floats, str]:
    """The age of each row's units in each column, and its unit."""
    names = [table.name(column) for column in periods]
    heads, rows = Texts.of(names).folded(), table.text(label)
    if heads.matches(_NUMBERED).all():
        ends, starts = (t.replace(f"^{_NUMBERED}$", r"\1").floats() for t in (heads, rows))
        # Numbers are periods of the calendar if the rows have such too, and no return precedes.
        if np.isnan(starts).any() or (returned & (ends < starts[:, None])).any():
            starts = np.zeros(len(rows))
        unit = unit_in(re.sub(r"\d", "", f"{names[0]} {table.name(label)}"))
        unit = unit if unit in SECONDS else "months" * bool(_months(rows).all())
    elif heads.matches(_QUARTER).all():
        table.refuse(~rows.matches(_QUARTER), label, _NO_PERIOD)
        years = (t.replace(f"^(?:{_QUARTER})$", r"\2\3.\1\4").floats() for t in (heads, rows))
        (ends, starts), unit = (np.round(4 * (y // 1) + 10 * (y % 1)) for y in years), "quarters"
    else:
        ends, starts, unit = _calendar(table, label, names, date_order)
    if not (np.diff(ends) > 0).all():
        raise DataError(f"The chart's columns must be periods in order: {table.labels(periods)}.")
    return ends - starts[:, None], unit


def _months(text: Texts) -> Floats:
    """From 1 to 12, and 0 where no month is named."""
    return np.nan_to_num(month_numbers(text.replace(r"[-./ \d]", "")).floats())


def _calendar(
    table: Table, label: int, names: list[str], date_order: str | None
) -> tuple[Floats, Floats, str]:
    heads, rows = Texts.of(names).folded(), table.text(label)
    if heads.matches(_SPELLED).any() or rows.matches(_SPELLED).any():  # with no year
        ends, starts = _months(heads), _months(rows)
        table.refuse(starts == 0, label, _NO_PERIOD)
        if not ends.all():
            raise DataError("Write the chart's months alike: all with their years, or all by name.")
        ends, starts = (np.cumsum(np.diff(x, prepend=starts[0]) % 12) for x in (ends, starts))
        return ends, starts, "months"
    table.refuse(~(is_month(rows) | is_date(rows)), label, _NO_PERIOD)
    cells = Column(table.name(label), Texts.of([*table.columns[label].cells.tolist(), *names]))
    both = Table({0: cells}, np.r_[table.rows, np.full(len(names), table.rows[0] - 1)], table.notes)
    (moments,) = read_dates(both, [0], date_order, may_mix=True)
    at, unit = moments.months(), "months"
    if not np.diff(at[len(rows) :]).all():
        at, unit = moments.at / 1e6 / SECONDS["days"], "days"
    return at[len(rows) :], at[: len(rows)], unit
