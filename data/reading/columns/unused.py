"""The columns that play no part, and the doubts that they raise.

A column is doubted only if using it would change the data. Its name is one sign, and how its cells
lie beside the times and the status is another.
"""

import re
from collections.abc import Callable
from functools import cached_property

import numpy as np
import pandas as pd

from lifezoo.common.arrays import Flags, Floats
from lifezoo.common.errors import LifezooWarning
from lifezoo.common.wording import option
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.data.reading.cells import headers
from lifezoo.data.reading.cells.contents import holds_amounts, holds_units, is_serial
from lifezoo.data.reading.cells.flags import NO_FAULT, has_status_words, looks_like_flags
from lifezoo.data.reading.cells.table import NO_VALUE
from lifezoo.data.reading.cells.units import unit_in
from lifezoo.data.reading.columns.unassigned import TIMED, Roster, leave_out

_MOST_WARNINGS, _MOST_OF_A_KIND = 6, 2
_SAMPLE = 50_000
"""The rows in which repeats are sought."""


class _Spare:
    """An unused column, beside the data. Each `may_` method gives a verdict, or the rows."""

    def __init__(self, roster: Roster, data: Lifetimes, column: int) -> None:
        self.roster, self.table, self.parts, self.data = roster, roster.table, roster.parts, data
        self.column, self.role = column, roster.spare.get(column, "date")
        self.name, self.text = self.table.name(column), self.table.text(column)
        self.by_row = not self.parts.keys() & {"suspensions", "failure_count"}
        """Whether the data have the table's rows."""
        self.time_name = self.table.name(self.parts["time"]) if "time" in self.parts else ""

    @cached_property
    def numbers(self) -> Floats | None:
        """With NaN for a blank, if it holds amounts."""
        if self.role in ("date", "calendar") or not holds_amounts(self.table, self.column):
            return None
        return self.text.replace(r"[, '](\d{3})\b", r"\1").replace(",", ".").floats()

    def may_be_uncalculated(self) -> bool:
        return not self.roster.has_status() and bool(self.text.among([NO_VALUE]).any())

    def may_hold_units(self) -> bool:
        if unit_in(self.time_name) or self.column - 1 in self.roster.spare:
            return False
        return holds_units(self.table, self.column) and self.text.distinct(1) is None

    def may_mix_endpoints(self) -> bool:
        return headers.names_endpoints(self.name) and self.text.distinct(1) is None

    def may_total_failures(self) -> bool:
        is_named = headers.names_a_running_total(self.name)
        return is_named and not self.parts.keys() & {"count", "failure_count", "event", "censored"}

    def may_hold_survivors(self) -> bool:
        """Beside counts of failures, other counts may be of the units that did not fail."""
        counted = self.parts.get("count", self.parts.get("failure_count"))
        if self.numbers is None or counted is None or self.role in TIMED:
            return False
        if headers.tally_named(self.name) in ("on_test", "survivor_count"):
            return bool(self.data.event.all() or (self.numbers > self.data.n).any())
        alone = headers.names_failures(self.table.name(counted)) and self.data.event.all()
        return bool(alone) and self._is_whole and not headers.names_a_covariate(self.name)

    def may_hold_counts(self) -> bool:
        if self.parts.keys() & {"count", "failure_count"} or self.role in (*TIMED, "date"):
            return False
        if self.roster.among(headers.names_a_running_total) and not self.roster.has_status():
            return False
        if not self._is_whole or self._is_serial:
            return False
        counts, running = self.text.floats(), ~self.data.event
        is_hinted = headers.hints_at_a_count(self.name)
        if counts.max() <= 1 or (headers.names_a_covariate(self.name) and not is_hinted):
            return False
        if headers.names_a_count(self.name) and not (counts == 0).any():
            return True
        # A table with counts gives each time one row, and most are of a few failures.
        times = np.where(running, -1, 1)[:_SAMPLE] * self.data.time[:_SAMPLE]
        if not self.by_row or len(np.unique(times)) < 0.75 * len(times):
            return False
        if counts.min() >= 1 and 0 < running.sum() < len(running):
            is_numbering = len(counts) > 5 and len(np.unique(counts)) > 0.8 * counts.max()
            if counts[running].mean() >= 4 * counts[~running].mean() and not is_numbering:
                return True
        is_likely = is_hinted or len(self.roster.amounts(None)) == 1
        is_single = counts.min() == 1 and (counts == 1).mean() >= (0.5 if is_likely else 0.75)
        is_small = counts.min() <= 5 and is_likely and (np.diff(self.data.time) >= 0).all()
        return bool((is_hinted or counts.max() > 2) and (is_single or is_small))

    @cached_property
    def _is_serial(self) -> bool:
        return is_serial(self.table, self.column)

    @cached_property
    def _is_whole(self) -> bool:
        return bool(self.text.matches(r"\d{1,9}(\.0)?").all())

    def may_hold_the_status(self) -> bool:
        if self.role == "date" or headers.names_a_factor(self.name):
            return False
        if not self.roster.has_status():
            two_valued = len(self.text.distinct(2) or ()) == 2 < len(self.text)
            return (two_valued and self.numbers is None) or self._may_mark_survivors
        if self.roster.chosen & {"event", "censored"}:
            return False
        used = self.parts.get("event")
        is_open = used is not None and headers.qualifies_a_status(self.table.name(used))
        is_named = headers.names_an_event(self.name) or has_status_words(self.table, self.column)
        if not ((is_open or is_named) and looks_like_flags(self.table, self.column)):
            return False
        if not self.by_row:
            return True
        codes, failed = self.text.numbered(), self.data.event
        if failed.all() or not failed.any():
            return bool(codes.any())
        return bool(np.isin(codes[failed], codes[~failed]).any())

    def may_date_failures(self) -> bool:
        return self.role == "date" and self._may_mark_survivors

    @cached_property
    def _may_mark_survivors(self) -> bool:
        """Whether, with no status anywhere, its gaps or its words may stand for one."""
        blank = self.text.blank
        if self.roster.has_status() or blank.all() or not self.data.event.all():
            return False
        is_measure = self.numbers is not None and headers.names_a_measure(self.name)
        return (bool(blank.any()) and not is_measure) or headers.names_an_outcome(self.name)

    def may_hold_entries(self) -> bool:
        """Whether it is always the smaller of two times, and not by chance."""
        if self.numbers is None or "entry" in self.parts or "start_date" in self.parts:
            return False
        is_named = headers.names_an_entry(self.name)
        unit = unit_in(self.name)
        if not self.by_row or (is_named and unit and unit == unit_in(self.time_name)):
            return is_named
        known = ~np.isnan(self.numbers)
        own, times = self.numbers[known], self.data.time[known]
        if not own.any() or (own > times).any() or (own < 0).any() or self._is_serial:
            return False
        if is_named or (own < times).mean() < 0.9 or headers.names_no_life(self.name):
            return is_named
        below = np.searchsorted(np.sort(own), times, side="right") / len(own)
        is_telling = np.log(below).sum() < np.log(0.02) and own.mean() > times.mean() / 10
        return bool(is_telling or headers.are_a_pair(self.name, self.time_name))

    def may_start_intervals(self) -> bool:
        is_named = headers.names_last_inspection(self.name) and "time" in self.parts
        return is_named and self.numbers is not None

    def may_repeat_units(self) -> bool:
        """Whether it names units that each have a history: rising times, and one end."""
        if not self.by_row or self.role is not None or (self.data.count != 1).any():
            return False
        is_unit = headers.names_a_unit(self.name)
        ids, time, failed = self.text.numbered(_SAMPLE), self.data.time, self.data.event
        rows = pd.DataFrame({"id": ids, "time": time[:_SAMPLE], "failed": failed[:_SAMPLE]})
        rows = rows[~self.text.blank[:_SAMPLE]]
        units, repeats = rows.groupby("id"), rows["id"][rows["id"].duplicated()].nunique()
        if (
            repeats < (1 if is_unit else 3)
            or units.ngroups < 2
            or headers.names_a_factor(self.name)
        ):
            return False
        if self.data.entry.any() and is_unit:  # one life may be cut into stretches
            return bool(units["failed"].sum().max() > 1)
        ends, is_rising = rows[~rows["failed"]], bool((units["time"].diff().dropna() > 0).all())
        is_closed = len(ends) == ends["id"].nunique() == units.ngroups
        if is_closed and (ends["time"] == units["time"].transform("max")[ends.index]).all():
            return is_unit or is_rising or units.ngroups > 7
        is_telling = headers.names_a_serial(self.name) or not rows["time"].is_monotonic_increasing
        return is_unit and is_telling and is_rising

    def may_hide_failures(self) -> Flags | bool:
        """The running rows that have what else only the failed have, such as a mode."""
        failed, filled = self.data.event, ~(self.text.blank | self.text.among(NO_FAULT))
        if not self.by_row or self.role == "date" or self.numbers is not None or not failed.any():
            return False
        if filled[failed].mean() < 0.9 or filled[~failed].all():
            return False
        is_named = headers.names_a_mode(self.name)
        if not is_named and (failed.sum() < 5 or filled[~failed].mean() > 0.25):
            return False
        codes = self.text.numbered()
        is_any = is_named and not self.parts.keys() & {"event", "censored"}
        return np.asarray(~failed & filled & (is_any or np.isin(codes, codes[failed])))

    def may_truncate(self) -> bool:
        """Whether it is named for a limit that no failure passes, or plainly for truncation."""
        if self.numbers is None or "limit" in self.parts:
            return False
        if re.fullmatch(r"(?i)tr|r(ight)?.?trunc\w*", self.name):
            return True
        if re.match("(?i)trun[ct]", self.name) and self.by_row:
            return bool((self.numbers >= self.data.upper).any())
        is_named = re.search(r"(?i)limit|cut.?off|trunc", self.name)
        if not (is_named and self.by_row and self.data.event.all()):
            return False
        return not (self.numbers < self.data.upper).any()

    def may_play_its_part(self) -> bool:
        return self.role in ("lower", "upper", "start", "left_censored") and (
            self.numbers is not None
        )

    def may_hold_the_times(self) -> bool:
        if self.numbers is None or headers.names_a_covariate(self.name):
            return False
        if "start_date" in self.parts.keys() - self.roster.chosen:
            return headers.names_a_unit_of_time(self.name) and not headers.names_no_life(self.name)
        if not self.time_name or self.roster.time_was_chosen:
            return False
        if headers.names_an_age(self.name):
            is_human = self.roster.has_status() and not (self.numbers > 120).any()
            return not (is_human or headers.names_a_life_plainly(self.time_name))
        is_idle = headers.names_no_life(self.name) or self._is_serial
        return self.roster.time_is_unsure and not is_idle


def _may_hold(part: str, remedy: str) -> str:
    return f"Column {{}} was not used, though it may hold {part}. If it does, {remedy}"


def _rules() -> dict[Callable[[_Spare], Flags | bool], str]:
    """The gravest first. A column gets the first doubt that fits it."""
    return {
        _Spare.may_be_uncalculated: _may_hold(
            "the status: its formulas have no saved value", "open the workbook and save it again"
        ),
        _Spare.may_hold_units: _may_hold("each row's unit of time", "call it 'Unit'"),
        _Spare.may_mix_endpoints: _may_hold("several kinds of event", "keep the rows of one"),
        _Spare.may_total_failures: _may_hold(
            "a total or a share of failures",
            "give the new 'Failures' and the units 'On test' at each time",
        ),
        _Spare.may_hold_survivors: _may_hold(
            "units that did not fail",
            "call it 'Suspensions', or 'On test' if it includes the failures",
        ),
        _Spare.may_truncate: _may_hold(
            "the age by which a unit had to fail to be recorded", f"name it as {option('limit')}"
        ),
        _Spare.may_hold_counts: _may_hold("counts of units", f"name it as {option('count')}"),
        _Spare.may_hold_the_status: _may_hold(
            "the status",
            f"name it as {option('event')}, with the values that mean failed as {option('failed')}",
        ),
        _Spare.may_date_failures: _may_hold(
            "dates of failure",
            f"name it as {option('failure_date')} and the times as {option('time')}",
        ),
        _Spare.may_repeat_units: (
            "The identifiers in column {} repeat with rising times, so the rows look like repairs "
            "or inspections of the same units. Each was read as a new unit's life. If they are, "
            "keep each unit's first failure or last sighting, or give the times between repairs"
        ),
        _Spare.may_start_intervals: _may_hold(
            "the starts of intervals",
            f"name it as {option('lower')} and the ends as {option('upper')}",
        ),
        _Spare.may_hold_entries: _may_hold(
            "ages at late entry",
            f"name it as {option('entry')}, with times counted from age zero. If it holds the last "
            f"inspections, name the two as {option('lower')} and {option('upper')}",
        ),
        _Spare.may_hide_failures: (
            "Column {} is filled in as for a failure in {}, but such a unit was read as still "
            "running. If it failed, give its date or time of failure and its status"
        ),
        _Spare.may_play_its_part: _may_hold("a bound, by its name", "name it for that part"),
        _Spare.may_hold_the_times: _may_hold("the times", f"name it as {option('time')}"),
    }


def doubt_the_rest(roster: Roster, data: Lifetimes) -> None:
    """Warn of the choices of column that were in doubt, and of the spare columns that matter."""
    rules = _rules()
    found: dict[str, list[str]] = {message: [] for message in rules.values()}
    for column in (*roster.spare, *roster.dates):
        spare = _Spare(roster, data, column)
        for rule, message in rules.items():
            if np.any(verdict := rule(spare)):
                rows = roster.table.row_numbers(verdict) if isinstance(verdict, np.ndarray) else ""
                doubt = message.format(roster.table.label(column), rows)
                found[message].append(f"{doubt}; if not, {leave_out()}.")
                break
    doubts = [*roster.doubts, *(d for own in found.values() for d in own[:_MOST_OF_A_KIND])]
    for message in doubts[:_MOST_WARNINGS]:
        LifezooWarning("unused_column", message).emit()
