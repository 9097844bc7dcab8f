"""Whether a covariate that a fit leaves out clearly explains the lives.

Each is cut into a few groups, whose failures are set against those that a log-rank test expects.
That needs no family, and holds even where the groups were watched for different times.
"""

import re
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from scipy import special

from lifezoo.common.arrays import Floats, Indices
from lifezoo.common.errors import LifezooWarning
from lifezoo.common.printing import plain
from lifezoo.common.wording import as_typed, listed, option, quoted
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.data.limits import MOST_GROUPS
from lifezoo.data.reading.cells.headers import Heading
from lifezoo.inference.goodness.lots import differing_lots

_FALSE_ALARMS = 0.02
"""The chance of a false alarm in a whole file, however many columns it has."""

_CLEAR = 1.5
"""In a large sample any difference shows, so one group's rate must be this many times another's."""

FEW_LEVELS = 6
"""Numbers with more levels are cut into thirds."""

_KNOWN: WeakKeyDictionary[Lifetimes, list[Any]] = WeakKeyDictionary()


def explaining_columns(data: Lifetimes, residuals: Lifetimes | None = None) -> list[Any]:
    """The covariates that clearly explain the lives, the clearest first, and at most three.

    A regression's `residuals` are tested in place of its data, by the covariates that they hold.
    """
    if "covariates" not in vars(data):  # an empty frame takes a tenth of a small fit's time
        return []
    if data.is_limited:  # the log-rank test does not allow for it
        return []
    if (tested := data if residuals is None else residuals) not in _KNOWN:
        tests = [
            (*_log_rank(tested, groups), name)
            for name, values in tested.covariates.items()
            if data.failures > 1 and (groups := _groups(data, str(name), values)) is not None
        ]
        tests.sort(key=lambda test: test[0])
        level = _FALSE_ALARMS / max(len(tests), 1)
        _KNOWN[tested] = [name for p, ratio, name in tests if p < level and ratio > _CLEAR][:3]
    return _KNOWN[tested]


def pooling_warnings(data: Lifetimes, residuals: Lifetimes | None = None) -> list[LifezooWarning]:
    """One for each of the `explaining_columns`, and one for a chart's lots that differ."""
    doubts = [
        _warning(str(name), residuals is None, data.covariates[[name]].nunique().iloc[0])
        for name in explaining_columns(data, residuals)
    ]
    if residuals is None and (lots := differing_lots(data)) is not None:
        message = (
            f"The lots of {listed(lots.categories[1:])} fail at another rate than the rest, but "
            f"all were fitted as one, so forecasts may be far out. {no_family()} fits them apart."
        )
        doubts.append(LifezooWarning("pooled", message))
    return doubts


def no_family() -> str:
    """What gives the answer that allows for not knowing the model, to begin a sentence."""
    return as_typed("With no family, lifezoo.analyse", "With no --family, the command")


def _warning(name: str, is_one_sample: bool, levels: int) -> LifezooWarning:
    term, heat = name if name.isidentifier() else f"`{name}`", ""
    if re.search(r"(?i)\btemp(erature)?(\b|_)|celsius", name):
        heat = " (for heat that hastens failure, inside arrhenius(), in Celsius)"
    how, remedy = "the formula leaves it out", f"Add {quoted(term)}{heat} to the formula."
    if is_one_sample:
        how = "all units were fitted as one"
        remedy = f"Model its effect with {plain(option('formula', term))}{heat}"
        by = f", or fit each value by itself with {plain(option('by', name))}"
        remedy += by * bool(levels <= MOST_GROUPS) + "."
    return LifezooWarning(
        "pooled",
        f"The lives clearly differ with column {quoted(name)}, but {how}. So the answer is for "
        f"this mix of its values, and for no one of them. {remedy} If the mix is what you want, "
        f"leave the column out with {option('ignore')}.",
    )


def _groups(data: Lifetimes, name: str, values: "pd.Series[float]") -> Indices | None:
    """Each row's group, or −1 for none. None if the column names units or records the outcome."""
    if data.chart and name == data.chart.lots:  # it has a test of its own
        return None
    if data.history and name in data.history.covariates:  # its last value depends on the life
        return None
    heading = Heading(name)
    if heading.names_a_unit or heading.says(r"\bid$") or _is_a_result(heading):
        return None
    if re.search(r"(?i)limit|trunc", name) and data.event.all():  # the reader has asked about it
        return None
    known, levels = values.notna().to_numpy(), values.nunique()
    if 0 < data.event.sum() < len(data):
        shares = known[data.event].mean(), known[~data.event].mean()
        if min(shares) < 0.2 * max(shares):
            return None
    is_setting = heading.names_a_factor or heading.names_a_measure
    if values.dtype.kind in "iuf" and levels > FEW_LEVELS:
        is_numbering = levels == len(values) > np.ptp(values) and (values % 1 == 0).all()
        ranks = values.rank().to_numpy()[known]
        with np.errstate(all="ignore"):
            tie = np.corrcoef(ranks, pd.Series(data.time[known]).rank())[0, 1]
        if not is_setting and (is_numbering or abs(tie) > 0.95):
            return None
        values = pd.qcut(values, 3, labels=False, duplicates="drop")
    groups = values.factorize()[0]
    if not 1 <= groups.max() < min(MOST_GROUPS, data.n / 2):
        return None
    by_group = pd.DataFrame({"failed": data.event, "time": data.time})[known].groupby(groups[known])
    is_status = (by_group["failed"].nunique() == 1).all() and not data.event[known].all()
    spans = by_group["time"].agg(["min", "max"]).sort_values("min").to_numpy()
    is_of_time = (spans[1:, 0] > spans[:-1, 1]).all()
    return None if (is_status or is_of_time) and not is_setting else groups


def _log_rank(data: Lifetimes, groups: Indices) -> tuple[float, float]:
    """The p-value, and the ratio of the highest rate to the lowest.

    A failure in an interval counts at its end. The deviance is used, as few may be expected.
    """
    used = groups >= 0
    time, entry, units = data.time[used], data.entry[used], data.count[used].astype(float)
    failures = units * data.event[used]
    ages, which = np.unique(time, return_inverse=True)
    joins = np.searchsorted(ages, entry, side="right")
    leaving = np.bincount(which, units) - np.bincount(joins, units, len(ages) + 1)[1:]
    at_risk = np.cumsum(leaving[::-1])[::-1]
    steps = np.bincount(which, failures) / np.maximum(at_risk, 1)
    hazard = np.r_[0.0, np.cumsum(steps)]
    seen: Floats = np.bincount(groups[used], failures).astype(float)
    expected = np.bincount(groups[used], units * (hazard[which + 1] - hazard[joins]))
    deviance = 2 * special.kl_div(seen, np.maximum(expected, 1e-300)).sum()
    rates = (seen + 0.5) / (expected + 0.5)
    return float(special.chdtrc(len(seen) - 1, deviance)), float(rates.max() / rates.min())


def _is_a_result(heading: Heading) -> bool:
    """Whether a column is known only once a life has ended, as a mode or a cost is."""
    is_time = heading.is_timed and heading.says(r"(time|s)\b") and not heading.names_an_age
    is_late = heading.says(
        r"\b(cost|price|paid|repair\w*|rank|rma|claim|comments?|notes?|remarks?)\b"
    )
    is_mode = heading.names_an_outcome and not heading.says(r"\b(operat|control|load|test)\w* mode")
    is_time = is_time or heading.role in ("time", "other time")
    return is_time or is_late or is_mode or heading.names_an_event
