"""What the default answer mends in the data before any model is weighed, and what it must ask."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from lifezoo.common.errors import LifezooError
from lifezoo.common.questions import Choice, ask
from lifezoo.common.wording import listed, option, quoted
from lifezoo.data.lifetimes import Lifetimes, revised
from lifezoo.data.reading.cells.headers import Heading
from lifezoo.data.rounding import as_intervals, readouts_in_words, unrounded
from lifezoo.inference.densities.model import Model
from lifezoo.inference.densities.request import Request
from lifezoo.inference.densities.search import likelihood_summits
from lifezoo.inference.goodness.lots import differing_lots
from lifezoo.inference.goodness.pooling import FEW_LEVELS, explaining_columns
from lifezoo.inference.goodness.rounding import rounding_doubt, tied_step, uneven_readouts
from lifezoo.models import zoo

_CLEARLY = {"start": 3.0, "end": 1.0}
"""What a chart must gain in log-likelihood, if its units are to start there in their periods.

With no return in any period of shipment, the end is about as likely as the middle.
"""

_MANY = 5


def with_intervals(data: Lifetimes) -> tuple[Lifetimes, list[str]]:
    """The data, with any times that cannot be exact as intervals; and a line on what was done."""
    if data.chart and data.chart.shift:
        return best_counted(data)
    if (times := uneven_readouts(data)) is not None:
        line = (
            f"As {readouts_in_words(times)}, these were taken as readouts: each failure lies after "
            f"the one before. If the times are exact, give {option('rounded', 'exact')}."
        )
        return _noted_as(data, unrounded(data, "readout")), [line]
    _ask_about_one_time(data)
    likelihood = Model(zoo.family("weibull")).likelihood(data)
    if question := rounding_doubt(likelihood):
        raise ask(question.text, *question.choices)
    if step := tied_step(likelihood):
        line = (
            f"The times are in coarse steps of {step:g}, so each failure was taken as an interval."
        )
        return as_intervals(data, step, "nearest", by_periods=False), [line]
    return data, []


def _ask_about_one_time(data: Lifetimes) -> None:
    """No continuous lifetime makes several units fail at one moment, and none at any other."""
    failed = data.event & (data.count > 0)
    times = np.unique([data.lower[failed], data.upper[failed]])
    if len(times) == 1 and data.failures >= _MANY and not data.is_rounding_known:
        raise ask(
            f"All {data.failures} failures have the time {times[0]:g}. Is that exact?",
            Choice("No, they were found at one inspection then", {"rounded": "readout"}),
            Choice("Yes", {"rounded": "exact"}),
        )


def _noted_as(data: Lifetimes, mended: Lifetimes) -> Lifetimes:
    mended.notes = data.notes
    return mended


def best_counted(data: Lifetimes) -> tuple[Lifetimes, list[str]]:
    """A chart does not say when in its period a unit starts, but its early returns may."""
    if not (data.chart and data.chart.shift):
        return data, []
    shift, when = data.chart.shift, "start" if data.chart.shift > 0 else "end"
    other = revised(data, np.where(data.lower > 0, data.lower + shift, 0.0), data.upper + shift)
    other.warranty, other.chart = data.warranty + shift, data.chart._replace(shift=0.0)

    def height(own: Lifetimes) -> float:
        heights = [-np.inf]
        for name in ("weibull", "lognormal", "competing_weibull_weibull"):
            with suppress(LifezooError):
                likelihood = Model(zoo.family(name)).likelihood(own)
                heights.append(likelihood_summits(likelihood)[0].value - len(likelihood.space))
        return max(heights)

    if not height(other) > height(data) + _CLEARLY[when]:
        return data, []
    line = (
        f"The early returns fit best if units start at the {when} of "
        "their period, and not in its middle. So every age was made half a period "
        f"{'longer' if shift > 0 else 'shorter'}."
    )
    return other, [line]


def by_levels(data: Lifetimes, base: Model) -> tuple[Lifetimes, Model, list[str]]:
    """A regression on the one column of few levels, or the lots, that clearly explain the lives.

    With a line that says so. Where there is none, the data and the model are as they came.
    """
    for name in explaining_columns(data)[:1]:
        if _has_few_levels(data, name):
            line = (
                f"The lives clearly differ with {quoted(name)}, so each value has its own answer."
            )
            term = str(name) if str(name).isidentifier() else f"`{name}`"
            return data, replace(base, request=Request(f"C({term})")), [line]
    if (lots := differing_lots(data)) is None:
        return data, base, []
    name = "lots"
    while name in [str(own).casefold() for own in data.covariates.columns]:
        name += "_"
    split = revised(data, data.lower, data.upper, covariates=data.covariates.assign(**{name: lots}))
    line = (
        f"The lots of {listed(lots.categories[1:])} fail at another rate than the rest, so they "
        "have their own answer, and are forecast as such."
    )
    return split, replace(base, request=Request(name)), [line]


def _has_few_levels(data: Lifetimes, name: object) -> bool:
    """Whether a column has few levels and, as far as the data show, was known before failure."""
    cells = data.covariates[name]
    if cells.isna().any() or cells.nunique() > FEW_LEVELS or "`" in str(name):
        return False
    levels = cells.factorize()[0]
    units, failures = (np.bincount(levels, data.count * own) for own in (1, data.event))
    is_telling = ((failures == units) & (units >= _MANY)).any() and (failures < 0.1 * units).any()
    is_setting = (heading := Heading(str(name))).names_a_factor or heading.names_a_measure
    return is_setting or not is_telling
