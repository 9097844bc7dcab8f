"""Times and flags that can be read, and yet make little sense."""

import numpy as np

from lifezoo.common.errors import LifezooWarning
from lifezoo.common.wording import option
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.data.reading.cells.units import WITH_A_UNIT
from lifezoo.data.reading.columns.unassigned import Roster


def doubt_values(roster: Roster, data: Lifetimes) -> None:
    """Warn of placeholders, of mixed units, and of a status that may be the wrong way round."""
    if "time" in roster.parts:
        _doubt_nines(roster, data)
        _doubt_clusters(roster, data)
        _doubt_polarity(roster, data)


def _doubt_nines(roster: Roster, data: Lifetimes) -> None:
    table, column = roster.table, roster.parts["time"]
    if (nines := table.text(column).matches(r"9{3,}(\.0*)?")).any():
        greatest = table.text(column).floats()[nines].max()
        if 0 < 2 * data.time[data.time != greatest].max(initial=0) < greatest:
            table.doubt(
                nines & (table.text(column).floats() == greatest),
                column,
                "was read as a time, though it looks like a placeholder. If it is one, give the "
                "unit's age so far.",
            )


def _doubt_clusters(roster: Roster, data: Lifetimes) -> None:
    logs = np.unique(np.log10(data.upper[data.event & (data.count > 0)]))
    has_units = roster.table.text(roster.parts["time"]).matches(WITH_A_UNIT).any()
    if len(logs) < 4 or has_units or "unit" in roster.parts:
        return
    split = 2 + int(np.diff(logs)[1:-1].argmax())
    low, high = logs[:split], logs[split:]
    gap, apart = high[0] - low[-1], np.median(high) - np.median(low)
    if gap > 1.3 * max(1, np.ptp(low), np.ptp(high)) and 2.2 < apart < 3.8:
        LifezooWarning(
            "doubtful_value",
            f"The failures in column {roster.table.label(roster.parts['time'])} fall in two "
            f"clusters about a thousand times apart: up to {10 ** low[-1]:.4g}, and from "
            f"{10 ** high[0]:.4g}. Check for mixed units, or for thousands separators that were "
            "taken as decimal marks. If the times are right, look for two kinds of failure.",
        ).emit()


def _doubt_polarity(roster: Roster, data: Lifetimes) -> None:
    """Where a test stops, it is the running units that share the greatest time."""
    table, parts = roster.table, roster.parts
    role = next((role for role in ("event", "censored") if role in parts), None)
    if role is None or role in roster.chosen or "=" in table.name(parts[role]):
        return
    if not table.text(parts[role]).matches(r"[012](\.0)?").all() or "upper" in parts:
        return
    last, failed = data.time == data.time.max(), data.event

    def is_stopped(running: np.ndarray) -> bool:
        if (~last).sum() < 3:
            return False
        is_shared = last.sum() > 1 or data.count[last].sum() > 1 == np.median(data.count[~last])
        return bool((running == last).all() and is_shared)

    if is_stopped(failed):
        why = "all the failures share the greatest time, as survivors do"
    elif roster.called(parts[role], "cens") and not (
        is_stopped(~failed) or roster.called(parts["time"], "y")
    ):
        why = "a column of that name is used both ways"
    else:
        return
    LifezooWarning(
        "doubtful_status",
        f"Check the status in column {table.label(parts[role])}: {why}. {data.failures} of "
        f"{data.n} units were read as failed. To settle it, give the value that means failed as "
        f"{option('failed')}; or name it as {option('event')} if 1 means failed, and as "
        f"{option('censored')} if 1 means still running.",
    ).emit()
