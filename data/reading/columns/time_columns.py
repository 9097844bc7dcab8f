"""Deciding where the times are: in one column, between two bounds, or between dates."""

from itertools import pairwise

import numpy as np
import pandas as pd

from lifezoo.common.errors import DataError
from lifezoo.common.questions import Choice, ask
from lifezoo.common.wording import option
from lifezoo.data.reading.cells.contents import Field
from lifezoo.data.reading.cells.dates import is_date
from lifezoo.data.reading.cells.flags import holds_r_codes
from lifezoo.data.reading.cells.headers import DATE_PARTS
from lifezoo.data.reading.columns.roster import Roster, choice

_MOST_OFFERED, _OLDEST_PERSON = 5, 120


def find_dates(roster: Roster) -> bool:
    """Take the ages from dates, if that was asked for or no column holds them already."""
    if roster.chosen & {"time", "lower"}:
        return False
    table, starts = roster.table, roster.dated("start_date")
    ended = roster.dated("failure_date", "end_date") or roster.has("failure_date", "end_date")
    if roster.options["as_of"] is None and not roster.has(*DATE_PARTS):
        is_spanned = starts and (ended or roster.dated("return_date"))
        if roster.amounts("time", "lower", "upper") or not is_spanned:
            return False
        rivals = [c for c in roster.amounts(None) if c.names_a_unit_of_time]
        if rivals := [c for c in roster.amounts("maybe time") + rivals if not c.text.blank.any()]:
            said = f"The times could be in column {table.labels(rivals)}, or come from the dates."
            others = (choice(c.label, time=c) for c in rivals[:_MOST_OFFERED])
            raise ask(said, choice("From the dates", start_date=starts[0]), *others)
    for part in DATE_PARTS:
        roster.take(part, roster.dated(part))
    roster.take("failure_date", [] if ended else roster.dated("return_date"))
    if not roster.has("start_date"):
        raise DataError(
            f"Which column holds the dates of installation? Name it as {option('start_date')}. "
            f"The columns are {table.labels()}."
        )
    return True


def find_times(roster: Roster) -> None:
    """Take the column of times, or the two that bound them. A weak sign yields to any rival."""
    if not roster.has("time"):
        _find_bounds(roster)
    _find_coded_times(roster)
    if roster.has("lower"):
        return
    _find_pairs(roster)
    if roster.has("time"):
        return
    if found := roster.amounts("time") or roster.named("time"):
        # Beside a bare unit, as in "Hours", an odometer or a machine's age is as likely the life.
        ages = [c for c in roster.amounts("maybe time") if c.names_an_age and not c.names_an_entry]
        rivals = [c for c in ages if (c.numbers > _OLDEST_PERSON).any()]
        rivals *= not found[0].names_a_life_plainly
    else:
        found, rivals = _weakly_named_times(roster)
    if len(found) != 1 or {*rivals} - {*found}:
        raise _which_times(roster, [*dict.fromkeys([*found, *rivals])])
    roster.take("time", found)


def _weakly_named_times(roster: Roster) -> tuple[list[Field], list[Field]]:
    """The columns that a weak sign suggests, and all the others that could hold lives."""
    numeric, is_alone = roster.amounts(None, "maybe time"), len(roster.table.columns) == 1
    rivals = [c for c in numeric if not (c.names_no_life or c.tally or (c.numbers < 0).any())]
    rivals = [c for c in rivals if not c.is_serial or len(numeric) == 1]
    tallies = [c for c in roster.spare if c.tally]
    failures = [c for c in roster.amounts("failures", "event") if c.names_failures]
    if not failures and (running := [c for c in roster.named("censored") if c.says("^running .")]):
        return running, []
    ranged = [c for c in roster.named(None) if c.holds_ranges]
    if ranged and (tallies or roster.named("count") or is_alone):
        return ranged, []
    if maybe := roster.amounts("maybe time") or roster.named("maybe time"):
        # An age is the life beside a repair time, but a month may only say when the repair was.
        is_aged = any(column.names_an_age for column in maybe)
        return maybe, rivals + roster.amounts("other time") * (not is_aged)
    measured = [column for column in rivals if column.names_a_unit_of_time]
    if measured and (len(tallies) > 1 or not failures):
        return measured, []
    if failures := [c for c in failures if not c.holds_levels]:
        return failures, [c for c in rivals if not c.holds_levels]
    numeric += roster.amounts("other time")
    is_only = len(numeric) == 1 == len(rivals) and not rivals[0].holds_levels
    if not roster.dates and (is_alone or is_only):
        return rivals or roster.spare, []
    for column in [] if rivals else roster.named("calendar"):
        said = f"Column {column.label} seems to hold years of the calendar. Add a column of ages."
        raise ask(said, choice("They are ages", time=column))
    for column in [] if numeric else roster.dates:
        roster.table.refuse(is_date(column.text), column, f"is not a number. {_from_dates()}")
    return [], [*rivals, *numeric, *roster.amounts("count")]


def _from_dates() -> str:
    ends = f"{option('failure_date')} or {option('end_date')}"
    return f"For ages from dates, name the columns as {option('start_date')} and either {ends}."


def _which_times(roster: Roster, candidates: list[Field]) -> DataError:
    """The question among these columns, two of which may be an entry and a time, or two bounds."""
    said = f"Which column holds the times? The columns are {roster.table.labels()}."
    choices: list[Choice] = []
    sides = [c for c in candidates if c.bound]
    pairs = pairwise(sides if len(sides) > 1 else sorted(candidates))
    for low, high in [] if roster.has("entry") else pairs:
        overlap = np.nanmax(low.numbers, initial=0) >= np.nanmin(high.numbers, initial=np.inf)
        is_below = (overlap or len(low.text) < 5) and not (low.numbers > high.numbers).any()
        if low.bound == "lower" or is_below:
            said += f" {low.label} could mean late entry or an inspection interval."
            if np.isfinite(high.numbers).all():
                choices.append(choice("An age at late entry, and the time", entry=low, time=high))
            choices.append(choice("The bounds of each failure", lower=low, upper=high))
            candidates = [c for c in candidates if not c.bound]
            break
    choices += [choice(c.label, time=c) for c in candidates[:_MOST_OFFERED]]
    said += f" Name it as {option('time')}." * (not choices)
    return ask(f"{said} {_from_dates()}" if roster.dates else said, *choices)


def _find_pairs(roster: Roster) -> None:
    """Ages in and out; or the failures' times in one column, and the other units' in a second."""
    given = roster.given("time")
    timed = roster.amounts("time", "maybe time", "censored") + given
    ins, outs = ([c for c in timed if c.names_an_age and c.untimed == way] for way in ("in", "out"))
    if ins and outs and given in ([], outs):
        roster.take("entry", ins)
        roster.take("time", outs)
    partial = [c for c in timed if c.text.blank.any() and c.names_an_event and c.role != "censored"]
    for seen in timed if len(partial) == 1 and given in ([], partial) else ():
        gaps, is_listed = partial[0].text.blank, seen.role == "censored"
        is_later = seen.names_the_age_so_far and not (seen.numbers < partial[0].numbers).any()
        # Two lists of times may share rows too, but those rows are no units.
        is_later &= not is_listed or any(column.names_a_unit for column in roster.spare)
        is_pair = not is_listed if (seen.text.blank | gaps).all() else is_later
        if is_pair and not (seen.text.blank & gaps).any():
            roster.take("time", partial)
            return roster.take("last_seen", [seen])


def _find_bounds(roster: Roster) -> None:
    inspected = [c for c in roster.spare if c.names_last_inspection]
    found_failed = [c for c in roster.spare if c.names_end_of_state]
    for lower, upper in ((roster.named("lower"), roster.named("upper")), (inspected, found_failed)):
        if (lower or roster.has("lower")) and (upper or roster.has("upper")):
            roster.take("lower", lower)
            return roster.take("upper", upper)
    pair = [c for c in roster.spare if c.says("^time[12]?$")]  # as R's Surv calls them
    if len(pair) != 2:
        pair = [c for c in roster.spare if c.bound and c.role != "calendar"]
        pair = [column for column in pair if np.isfinite(column.numbers).any()]
        pair *= [column.bound for column in pair] == ["lower", "upper"]
    if not pair or roster.has("entry") or {*roster.amounts("time")} - {*pair}:
        return
    units = roster.given("id") or [column for column in roster.spare if column.names_a_unit]
    if any(_follow_on(unit, *pair) for unit in units):
        roster.take("entry", pair[:1])
        return roster.take("time", pair[1:])
    # Each row may be one unit's time on watch, unless it counts units or has an open end.
    statuses = roster.given("event", "censored") + roster.named("event", "censored")
    counts = [c for c in roster.spare if c.role == "count" or (c.tally and c not in statuses)]
    is_bounded = bool(counts or roster.has("count")) and not statuses
    is_bounded |= any(column.cells.folded().among(["*", "inf"]).any() for column in pair)
    is_bounded |= any(holds_r_codes(roster.table, column) for column in statuses)
    rivals = [c for c in roster.amounts("maybe time") if c not in pair and not c.names_an_age]
    if not is_bounded or rivals:
        raise _which_times(roster, [*pair, *rivals])
    roster.take("lower", pair[:1])
    roster.take("upper", pair[1:])


def _follow_on(unit: Field, start: Field, stop: Field) -> bool:
    """Whether most of a unit's later rows start where another of its rows stops."""
    ids = unit.text.numbered()
    starts, stops = (pd.MultiIndex.from_arrays([ids, each.numbers]) for each in (start, stop))
    later = len(ids) - len(np.unique(ids))
    return bool(later and (starts.isin(stops) & (start.numbers < stop.numbers)).sum() > later / 2)


def _find_coded_times(roster: Roster) -> None:
    """The layouts of surpyval (x, c, xl, xr) and brms (y, cens, y2), where 2 is an interval."""
    coded = [c for c in roster.named("censored") if c.names_interval_codes]
    ends = [c for c in roster.named("upper") if not c.says("^right$")]
    if not roster.has("event") and (roster.has("upper") or ends):
        roster.take("censored", coded or roster.named("censored") * (not roster.has("lower")))
        roster.take("upper", ends * (roster.has("censored") and not roster.named("lower")))
    is_coded = coded or (roster.has("censored") and roster.has("lower", "upper"))
    if is_coded and not roster.named("time", "maybe time"):
        roster.take("time", [c for c in roster.spare if c.says("^[xy]$" if ends else "^x$")])
