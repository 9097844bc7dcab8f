"""How a fleet of repaired machines stands: its rate, its trend, and the repairs to come."""

from collections.abc import Sequence
from typing import cast

import numpy as np
import pandas as pd

from lifezoo.common.arrays import Floats, Indices
from lifezoo.common.printing import number, p_value, percent, share, timed
from lifezoo.common.wording import as_typed
from lifezoo.data.repairs import Repairs
from lifezoo.inference.comparison.averaged_life import AveragedLife
from lifezoo.inference.comparison.averaging import Average
from lifezoo.inference.decisions.quantities import resolve_all
from lifezoo.inference.decisions.repair_quantities import mean_count, mtbf
from lifezoo.inference.lives.life import Life
from lifezoo.inference.lives.regression import life_of
from lifezoo.inference.lives.repaired import along, of_fleet
from lifezoo.inference.planning.decision import Decision, Part, described
from lifezoo.inference.planning.doubt import Draws, positive
from lifezoo.inference.planning.replacement import odds, replacement
from lifezoo.inference.prediction.repairs import RepairForecast, in_service
from lifezoo.inference.results.caveats import FAR
from lifezoo.inference.results.fit import Fit
from lifezoo.inference.results.text import meaning
from lifezoo.inference.results.uncertain_life import UncertainLife

_ENDS = ["estimate", "lower", "upper"]
_MOST_SHOWN, _CLEAR = 10, 0.95
_BEFORE, _AFTER = np.geomspace(1 / 63, 1, 37), np.geomspace(1, 256, 33)
"""Shares of the oldest machine's age at which to follow the past, and a growth test's future."""


class FleetRates:
    """Draws of rates of repair: the machines' mean at some ages, and each one's at its own."""

    def __init__(self, life: UncertainLife, rows: Indices, ages: Floats, prob: float) -> None:
        """There are enough draws to put some in each tail of an interval of level `prob`."""
        data, self.ages = cast(Repairs, life.data), ages
        is_solved = any(each.solution.data.repair != "minimal" for each in life.components)
        size = min(2e7 / len(rows) / len(ages), 500 if is_solved else 4000)
        size = int(max(size, 200, min(10 / (1 - prob), 1e4)))
        self.draws, own = Draws(life, size), np.log(np.clip(data.age[rows], ages[0], ages[-1]))
        later = np.clip(np.searchsorted(np.log(ages), own), 1, len(ages) - 1)
        near, each = (
            (own - np.log(ages[later - 1])) / np.diff(np.log(ages))[later - 1],
            np.arange(len(rows)),
        )

        @np.errstate(all="ignore")
        def curves(model: Life, u: Floats) -> Floats:
            logs = np.broadcast_to(
                of_fleet(model, rows, u, ages)[1], (len(u), len(rows), len(ages))
            )
            now = logs[:, each, later - 1] * (1 - near) + logs[:, each, later] * near
            return np.hstack([np.exp(logs).mean(axis=1), np.exp(now)])

        table = self.draws.each(curves, max(len(rows) * len(ages) // 8, 1))
        self.rates, self.present = np.split(table, [len(ages)], axis=1)

    def rate_at(self, age: float) -> Floats:
        """The machines' mean rate at one age."""
        with np.errstate(divide="ignore"):
            return np.exp(
                along(np.log(self.ages), np.log(self.rates + 1e-300), np.log([age]))[:, 0]
            )

    def summary(self, values: Floats, prob: float) -> list[Floats]:
        """The posterior median of some values, and the ends of their equal-tailed interval."""
        return [self.draws.quantiles(values, 0.5), *self.draws.interval(values, prob)]


class Outlook(Decision):
    """The state of machines that are repaired, or of a test of reliability growth.

    Get one from `lifezoo.analyse_repairs`.

    Attributes
    ----------
    table : pandas.DataFrame
        The present `rate` and `mtbf` of a machine, the `growth_rate`, and what else was asked for.
    machines : pandas.DataFrame
        Each one's `age`, `repairs` and present `mtbf`, and its forecast for the first horizon.
    forecasts : list of Forecast
    probability_improving : float
        That repairs come less often now than at half the present age.
    overhaul : Replacement or None
    life : Average or Fit
    data : Repairs
    warnings : list of LifezooWarning
    """

    _title, _key = "Repairs", "repairs"

    def __init__(
        self,
        life: UncertainLife,
        prob: float,
        horizons: Sequence[float] = (),
        ages: Sequence[float] = (),
        goal: float | None = None,
        costs: tuple[float, float, float] | None = None,
    ) -> None:
        """A condition of the life holds for the `ages` and the overhaul. The fleet has its own."""
        self._basis, self._prob, self._level = life, prob, percent(prob)
        self.life = Average(life) if isinstance(life, AveragedLife) else Fit(life)
        self.data, self.warnings, whole = cast(Repairs, life.data), life.warnings, life.whole
        data, unit, rows = self.data, life.unit, in_service(self.data, whole.life)
        now = float(np.median(data.age[rows])) or float(data.age.max())
        fleet = FleetRates(whole, rows, data.age.max() * _BEFORE, prob)
        rate, growth = (
            fleet.present.mean(axis=1),
            np.log2(fleet.rate_at(now / 2) / fleet.rate_at(now)),
        )
        numbers = {"rate": rate, "mtbf": 1 / rate, "growth_rate": growth}
        self.table = pd.DataFrame.from_dict(
            {k: fleet.summary(v, prob) for k, v in numbers.items()}, "index", float, _ENDS
        ).rename_axis("quantity")
        self.probability_improving = min(float(fleet.draws.mean(growth > 0)), 1.0)
        self._record = {
            "n_machines": len(data.machines),
            "repairs": int(data.event.sum()),
            "time_unit": unit,
        }
        self._record |= {"prob": prob, "notes": data.notes, **self.table.to_dict("index")}  # type: ignore[dict-item]
        self._record |= {
            "probability_improving": self.probability_improving,
            "trend_test": data.trend_test()._asdict(),
        }
        self._record |= {"weights": life.weights, "remedies": life.remedies}
        self.headline, self._parts = self._headline(), [*life.remedies, *self._present(now)]
        if goal is not None:
            self._parts += self._goal(
                FleetRates(whole, rows, now * _AFTER, prob), positive(goal, "goal")
            )
        self.forecasts = [whole.forecast(each) for each in horizons or [float(f"{now / 4:.0e}")]]
        self._parts += self._forecasts() + self._machines(rows, fleet) + self._at_ages(ages)
        self.overhaul = replacement(life, *costs, prob=prob) if costs else None
        if self.overhaul:
            self._record["overhaul"] = self.overhaul.to_dict()
            self.table.loc["overhaul_age"] = self.overhaul.table.loc["age"]
            self._parts += [self.overhaul.headline, *described(self.overhaul).parts]
        self._parts += self._models()

    def _cells(self, name: str) -> tuple[str, str]:
        estimate, lower, upper = (number(each, 3) for each in self.table.loc[name].to_numpy())
        return estimate, f"{lower} to {upper}"

    def _headline(self) -> str:
        (estimate, ends), chance = self._cells("mtbf"), self.probability_improving
        trend = "no trend is clear"
        if max(chance, 1 - chance) > _CLEAR:
            trend = f"things are getting {'better' if chance > 0.5 else 'worse'}"
        whose = " of a machine" * (len(self.data.machines) > 1)
        return (
            f"The MTBF{whose} is now {f'{estimate} {self.data.unit}'.strip()} ({self._level} "
            f"interval {ends}), and {trend}."
        )

    def _present(self, now: float) -> list[Part]:
        data, chance, test = self.data, self.probability_improving, self.data.trend_test()
        per = data.unit.removesuffix("s") or "unit of time"
        names = {
            "mtbf": "MTBF now",
            "rate": f"repairs per machine and {per}",
            "growth_rate": "growth rate",
        }
        cells = [
            ["", "estimate", f"{self._level} interval"],
            *([v, *self._cells(k)] for k, v in names.items()),
        ]
        words = (
            f"These are at age {timed(now, data.unit)}. The growth rate is the slope of log MTBF "
            "against log age, over the later half of that age. "
            f"The probability that it is {'rising' if chance > 0.5 else 'falling'} is "
            f"{odds(max(chance, 1 - chance))}."
        )
        if np.isfinite(test.laplace):
            words += (
                f" Laplace's test of trend gives z = {test.laplace:.2f} ({p_value(test.p_value)})."
            )
        if len(data.machines) == 1 and not data.begins.any() and data.failures > 1:
            shape = data.failures / np.log(data.age.max() / data.age[data.event]).sum()
            self._record["crow_amsaa"] = crow = {
                "beta": shape,
                "mtbf": data.age.max() / shape / data.failures,
            }
            words += (
                f" Crow's power law, by maximum likelihood, has β = {shape:.3g} and an MTBF of "
                f"{number(crow['mtbf'])}."
            )
        return [cells, words]

    def _goal(self, future: FleetRates, goal: float) -> list[Part]:
        """The further time until the MTBF first reaches a goal, if the growth goes on."""
        gaps, logs = np.log(np.maximum(future.rates * goal, 1e-300)), np.log(future.ages)
        first, each = (gaps <= 0).argmax(axis=1), np.arange(len(gaps))
        before, after = gaps[each, np.maximum(first - 1, 0)], gaps[each, first]
        with np.errstate(all="ignore"):
            log_age = logs[first] - after / (after - before) * (logs[1] - logs[0])
        times = np.where(
            first > 0, np.exp(log_age) - future.ages[0], np.where(after > 0, np.inf, 0)
        )
        self.table.loc["time_to_goal"] = np.array(future.summary(times, self._prob))
        reached, sure = (
            float(future.draws.mean(times == 0)),
            float(future.draws.quantiles(times, self._prob)),
        )
        self._record["goal"] = {"mtbf": goal, "probability_reached": reached, "upper_bound": sure}
        self._record["goal"] |= self.table.loc["time_to_goal"].to_dict()
        unit, median = self.data.unit, self.table["estimate"]["time_to_goal"]
        words = (
            f"The probability that the MTBF has reached {timed(goal, unit, 6)} is {odds(reached)}."
        )
        if median == np.inf:
            return [f"{words} At this growth, it probably never will."]
        if median > 0:
            words += f" If growth goes on as it has, that takes about {timed(median, unit)} more."
        if 0 < sure < np.inf:
            words += f" To be {self._level} sure takes {timed(sure, unit)} more."
        return [words]

    def _forecasts(self) -> list[Part]:
        data, rows = self.data, []
        cells = [
            [
                "in the next",
                "repairs",
                f"{self._level} prediction interval",
                f"at most, with {self._level}",
                "",
            ]
        ]
        for each in self.forecasts:
            (lower, upper), most = each.interval(self._prob), each.interval(self._prob, "upper")[1]
            is_far = bool(each.horizon > (FAR - 1) * data.age.max())
            rows.append(
                {
                    "horizon": each.horizon,
                    "units": each.units,
                    "estimate": each.estimate(),
                    "lower": lower,
                    "upper": upper,
                    "upper_bound": most,
                    "extrapolated": is_far,
                }
            )
            self.table.loc[f"repairs in {each.horizon:g}"] = each.estimate(), lower, upper
            cells.append(
                [
                    timed(each.horizon, data.unit, 6),
                    number(each.estimate(), 3),
                    f"{lower} to {upper}",
                    str(most),
                    "extrapolated" * is_far,
                ]
            )
        self._record["forecasts"] = rows
        return [cells]

    def _machines(self, rows: Indices, fleet: FleetRates) -> list[Part]:
        data, first = self.data, cast(RepairForecast, self.forecasts[0])
        table = first.by_machine(self._prob)
        table.insert(1, "repairs", np.bincount(data.machine)[data.machine[rows]] - 1)
        table.insert(2, "mtbf", 1 / fleet.draws.quantiles(fleet.present, 0.5))
        self.machines = table = table.sort_values("estimate", ascending=False, kind="stable")
        self._record["machines"] = table.reset_index().to_dict("records")
        if len(table) == 1:
            return []
        cells = [
            [
                "machine",
                "age",
                "repairs so far",
                "MTBF now",
                f"in the next {timed(first.horizon, data.unit, 6)}",
                f"{self._level} interval",
            ]
        ]
        for row in self._record["machines"][:_MOST_SHOWN]:
            numbers = (
                timed(row["age"], "", 4),
                str(row["repairs"]),
                number(row["mtbf"], 3),
                number(row["estimate"], 2),
            )
            cells.append([row["machine"], *numbers, f"{row['lower']} to {row['upper']}"])
        more = (
            f"Of {len(table)} machines, these expect the most. "
            f"{as_typed('`machines`', '--csv')} has them all."
        )
        return [cells, more * (len(table) > _MOST_SHOWN)]

    def _at_ages(self, ages: Sequence[float]) -> list[Part]:
        life, cells = cast(UncertainLife, self._basis), []
        for item in resolve_all(
            life.life, [of_age(age) for age in ages for of_age in (mean_count, mtbf)]
        ):
            self.table.loc[item.label] = (
                life.median(item),
                *life.interval(item, self._prob, "equal_tail"),
            )
            self._record.setdefault("answers", {})[item.label] = self.table.loc[
                item.label
            ].to_dict()
            cells.append(
                [
                    item.label,
                    *self._cells(item.label),
                    "extrapolated" * bool(item.age > FAR * self.data.age.max()),
                ]
            )
        place = life.life.where if life.space.predictors else ""
        return (
            [[[f"a new machine{place}", "estimate", f"{self._level} interval", ""], *cells]]
            if cells
            else []
        )

    def _models(self) -> list[Part]:
        """The processes that answer, each with its weight and its parameters' medians."""
        life, parameters = cast(UncertainLife, self._basis), {}
        cells = [["process", "weight", "posterior medians"]]
        for name, weight, model, solution in life.components:
            values = life_of(model.space).values(solution.points(4000))
            parameters[name] = {key: float(np.median(values[key])) for key in model.space.free}
            listed = ", ".join(
                f"{key} {number(value, 3)}" for key, value in parameters[name].items()
            )
            cells.append([name, share(weight), listed])
        self._record["parameters"] = parameters
        return [cells, meaning(life.space) * bool(life.space.predictors)]
