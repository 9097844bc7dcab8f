"""The returns and the cost that a warranty has still to bring."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifezoo.common.arrays import Floats, as_floats, as_number, as_probability, as_whole
from lifezoo.common.errors import LifezooError
from lifezoo.common.printing import number, percent, share, timed
from lifezoo.common.progress import may_be_slow
from lifezoo.common.wording import as_typed, counted, option
from lifezoo.data.reading.cells.units import SECONDS
from lifezoo.inference.planning import warranty_checks as checks
from lifezoo.inference.planning.decision import Curve, Decision, Part
from lifezoo.inference.planning.doubt import Draws, positive, reach
from lifezoo.inference.planning.returns import Shipments, new_units, returns
from lifezoo.inference.results.result import Result, uncertain
from lifezoo.inference.results.uncertain_life import UncertainLife

_MOST_PERIODS = 240
_ENDS = ["estimate", "lower", "upper"]


@may_be_slow("Forecasting the returns")
def warranty(
    life: Result | UncertainLife,
    periods: int = 12,
    *,
    length: float | None = None,
    cost: float | None = None,
    shipments: ArrayLike | None = None,
    period: float | None = None,
    lot: str | None = None,
    lengths: ArrayLike | None = None,
    prob: float = 0.95,
) -> "Warranty":
    """The returns within the warranty, in each coming period and in total.

    Parameters
    ----------
    life : Fit, Average or Distribution
        Its data's running units are the fleet. Each unit can come back once.
    periods : int
        How many to forecast, up to 240.
    length : float, optional
        The age at which the warranty ends. By default, the `warranty` that the data were read with.
    cost : float, optional
        Of one return.
    shipments : list of int, optional
        The units to be shipped in each coming period. By default, a chart's planned rows.
    period : float, optional
        In the data's unit. By default a chart's own, a month for days, and otherwise 1.
    lot : str, optional
        The column that names each unit's lot. By default, the period in which it started.
    lengths : list of float, optional
        Other lengths of warranty, for the share of new units that each would bring back.
    prob : float
        The level of the intervals.

    Returns
    -------
    Warranty

    Raises
    ------
    LifezooError
        If the warranty's length is not known, a number makes no sense, no unit is or will be under
        warranty, or the fit has no posterior.

    Examples
    --------
    >>> import lifezoo as lz
    >>> life = lz.distribution("exponential", lam=0.01)
    >>> coming = lz.warranty(life, 24, length=12, shipments=[1000])
    >>> round(float(coming.total["estimate"]), 1)  # 1000·(1 − exp(−0.12))
    113.1
    """
    basis, prob = uncertain(life), as_probability(prob, "prob")
    periods = as_whole(periods, option("periods"), 1)
    if periods > _MOST_PERIODS:
        raise LifezooError(f"{option('periods')} is at most {_MOST_PERIODS}. Make them longer.")
    if basis.life.others_remove:
        raise LifezooError(
            "A unit that comes back by another mode is a return too. Give the whole life."
        )
    step, price = _period(basis, period), None if cost is None else positive(cost, "cost", "sum")
    offset = checks.age_offset(basis.data)
    end, new = (
        _end(basis, length, checks.cover_offset(basis.data)),
        _shipments(basis, shipments, step, offset),
    )
    others = [positive(each, "lengths") for each in np.ravel([] if lengths is None else lengths)]
    return Warranty(
        basis, np.linspace(0, step * periods, periods + 1), end, new, price, lot, others, prob
    )


class Warranty(Decision):
    """A forecast of returns.

    Get one from `lifezoo.warranty`.

    Attributes
    ----------
    periods : pandas.DataFrame
        For each coming period, the expected returns as `estimate`, and the prediction interval's
        `lower` and `upper`. With a cost: `cost`, `cost_lower` and `cost_upper`.
    total : pandas.Series
        The same, for all those periods together.
    lengths : pandas.DataFrame
        By length of warranty, the share of new units that come back.
    lots : pandas.DataFrame
        Each lot's `units` and `returns`, its rate over the rest's, and whether it `differs`.
    check : dict or None
        The last period's `actual` returns, and their forecast from the data before it.
    """

    _title, _key = "Warranty returns", "warranty"

    def __init__(
        self,
        life: UncertainLife,
        edges: Floats,
        end: float,
        new: Shipments,
        cost: float | None,
        lot: str | None,
        others: list[float],
        prob: float,
    ) -> None:
        self._basis, data, unit, step = life, life.data, life.unit, float(edges[1])
        self._level, self._cost = percent(prob), cost
        covered = (
            np.zeros(0, bool) if data is None else life.life.running(data) & (data.lower < end)
        )
        running, planned = int(data.count @ covered) if covered.any() else 0, int(new.units.sum())
        if not running + planned:
            raise LifezooError(
                "No unit is running under the warranty. Give the "
                f"{as_typed('`shipments`', '--ship')} to come."
            )
        oldest = max([*new.ages, data.lower[covered].max() if running else -np.inf]) + edges[-1]
        far, length = reach(life, max(min(oldest, end), 0)), end - checks.cover_offset(data)
        counts, added = returns(life, new, edges, end, prob)
        self.table = pd.DataFrame(
            counts, pd.Index([*range(1, len(edges)), "total"], name="period"), _ENDS
        )
        self.table = self.table.astype({"lower": int, "upper": int})
        if cost:
            self.table[["cost", "cost_lower", "cost_upper"]] = cost * counts
        self.periods, self.total = self.table.iloc[:-1], self.table.iloc[-1]
        self.lengths = self._by_length(life, sorted({length, *others} - {np.inf}), prob)
        self.lots = checks.lots_of(life, lot, step, prob)
        self.check, unchecked = checks.last_period(life, step, end, prob)

        rows = self.table.reset_index().to_dict("records")
        self._record = {"warranty": length, "period": step, "time_unit": unit, "prob": prob}
        self._record |= {"running": running, "planned": planned, "extrapolated": bool(far)}
        self._record |= {"periods": rows[:-1], "total": {k: rows[-1][k] for k in self.table}}
        self._record |= {"from_planned": added, "check": self.check}
        self._record |= {
            k: getattr(self, k).reset_index().to_dict("records") for k in ("lengths", "lots")
        }

        _, expected, ends, *price = self._cells(rows[-1])
        is_month = step == _month(unit)
        span = counted(len(edges) - 1, "month") if is_month else timed(edges[-1], unit, 4)
        self.headline = (
            f"Expect {expected} returns in the next {span} ({self._level} prediction interval "
            f"{ends})" + (f", which cost {price[0]} ({price[1]})." if price else ".")
        )
        fleet = (
            f"These come from the {counted(running, 'unit')} now under " if running else "Under "
        )
        fleet += (
            f"a warranty of {timed(length, unit, 4)}" if end < np.inf else "an endless warranty"
        )
        if planned:
            fleet += (
                f", {'and ' * bool(running)}{planned} yet to start, which bring {number(added, 3)}"
            )
        titles = [
            "month" if is_month else "period",
            "returns",
            f"{self._level} prediction interval",
        ]
        titles += ["cost", "its interval"] * bool(cost)
        self._parts = [
            f"{fleet}. Each unit can come back once.",
            [titles, *map(self._cells, rows)],
            far,
            unchecked or self._check_in_words(),
            *self._length_parts(unit),
            *checks.lot_parts(self.lots, self._level),
        ]
        band = self.periods["lower"], self.periods["upper"], f"{self._level} prediction interval"
        self._curve = Curve(
            "Months from now" if is_month else f"Periods of {timed(step, unit, 4)} from now",
            "Returns",
            np.arange(1, len(edges)),
            self.periods["estimate"],
            "expected",
            band,
            is_discrete=True,
        )

    def _cells(self, row: dict[Any, Any]) -> list[str]:
        cells = [
            str(row["period"]),
            number(row["estimate"], 3),
            f"{row['lower']} to {row['upper']}",
        ]
        if self._cost:
            mean, low, high = (number(row[key], 3) for key in ("cost", "cost_lower", "cost_upper"))
            cells += [mean, f"{low} to {high}"]
        return cells

    def _by_length(self, life: UncertainLife, lengths: list[float], prob: float) -> pd.DataFrame:
        new, offset, rows = new_units(life), checks.cover_offset(life.data), {}
        draws = Draws(new, 2000)
        for length in lengths:
            try:
                is_far = bool(reach(new, length))
            except LifezooError:  # the data refute what would be said of that age
                rows[length] = [np.nan] * 3 + [True]
                continue
            failed = -np.expm1(-draws.cumulative_hazard(length + offset)[:, 0])
            rows[length] = [float(draws.mean(failed)), *draws.interval(failed, prob), is_far]
        table = pd.DataFrame(
            [*rows.values()], pd.Index(rows, name="length"), [*_ENDS, "extrapolated"]
        )
        return table.assign(cost_per_unit=self._cost * table["estimate"]) if self._cost else table

    def _length_parts(self, unit: str) -> list[Part]:
        rows = [["warranty", "new units returned", f"{self._level} interval"]]
        rows[0] += ["cost per unit sold"] * bool(self._cost) + [""]
        for row in self.lengths.dropna().reset_index().to_dict("records"):
            mean, low, high = (share(row[key]) for key in _ENDS)
            price = [number(row["cost_per_unit"], 3)] if self._cost else []
            far = "extrapolated" * row["extrapolated"]
            rows.append([timed(row["length"], unit, 4), mean, f"{low} to {high}", *price, far])
        return [rows] if rows[1:] else []

    def _check_in_words(self) -> str:
        if (check := self.check) is None:
            return ""
        verdict = (
            "within that"
            if check["held"]
            else "outside that. If that recurs, something has changed"
        )
        return (
            f"A check: without the last period's data, its forecast would have been "
            f"{number(check['estimate'], 3)} ({check['lower']} to {check['upper']}). There were "
            f"{check['actual']}, {verdict}."
        )


def _month(unit: str) -> float:
    return SECONDS["months"] / SECONDS.get(unit, np.nan)


def _period(life: UncertainLife, period: float | None) -> float:
    chart, unit = life.data and life.data.chart, life.unit
    if period is not None:
        return positive(period, "period")
    if chart:
        return chart.step
    if unit not in ("", "days", "weeks", "months", "quarters", "years"):
        raise LifezooError(
            f"How many {unit} does a unit run in one period? Give that as {option('period')}."
        )
    return _month(unit) if unit == "days" else 1.0


def _end(life: UncertainLife, length: float | None, offset: float) -> float:
    """The age at which the warranty ends, as the data count ages."""
    known = np.inf if life.data is None else life.data.warranty
    if length is None:
        if np.isinf(known):
            raise LifezooError(
                f"How long is the warranty? Give {option('length')}, in "
                f"{life.unit or 'the unit of time'}, or infinity to count every failure."
            )
        return known
    if not (end := as_number(length, option("length"))) > 0:
        raise LifezooError(f"{option('length')} must be a positive time, not {end:g}.")
    if end > known and (life.data.lower >= known).any():
        raise LifezooError(
            f"No unit was watched past age {known:g}, so it is not known how many of the older "
            "ones still run. For what a longer warranty costs on new units, give "
            f"{as_typed('`lengths`', '--length')}."
        )
    return min(end + offset, known) if end <= known else end + offset


def _shipments(
    life: UncertainLife, given: ArrayLike | None, step: float, offset: float
) -> Shipments:
    """Lots start in the middle of their periods, or when a chart's own lots do."""
    chart = life.data and life.data.chart
    elapsed, units = np.reshape(chart.planned if chart else [], (-1, 2)).T
    if given is not None:
        counts = np.ravel(as_floats(given, "The shipments"))
        if not ((counts >= 0) & (counts % 1 == 0)).all() or len(counts) > _MOST_PERIODS:
            raise LifezooError(
                f"{as_typed('`shipments`', '--ship')} gives a whole number of units for each of up "
                f"to {_MOST_PERIODS} periods."
            )
        starts = step * (np.arange(len(counts)) + (1 if chart else 0.5))
        elapsed, units = np.r_[elapsed[elapsed == 0], -starts], np.r_[units[elapsed == 0], counts]
    first_due = 0.9 * chart.step if chart and not chart.has_same_period else 0.0
    return Shipments((elapsed + offset)[units > 0], units[units > 0], first_due)
