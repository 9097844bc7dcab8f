"""The age at which to replace a unit that has not failed."""

from typing import cast

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from lifezoo.common.arrays import Floats, as_number, as_probability
from lifezoo.common.errors import LifezooError, unknown
from lifezoo.common.printing import number, percent, share, timed
from lifezoo.common.progress import may_be_slow
from lifezoo.common.wording import option
from lifezoo.data.reading.cells.units import SECONDS
from lifezoo.data.repairs import Repairs
from lifezoo.inference.lives.repaired import along, log_means
from lifezoo.inference.planning.decision import Curve, Decision, as_table
from lifezoo.inference.planning.doubt import Draws, positive, reach
from lifezoo.inference.results.result import Result, uncertain
from lifezoo.inference.results.uncertain_life import UncertainLife

_GAUSS = (1 + np.array([-1, 1]) / np.sqrt(3)) / 2

_LEAST_SAVING = 1e-4
"""A smaller share of the cost is no reason to replace anything."""

_MOST_A_YEAR = 0.4
"""A higher rate of discount is a yearly one that was given for a shorter unit."""


@may_be_slow("Finding the replacement age")
def replacement(
    life: Result | UncertainLife,
    planned: float,
    failure: float,
    discount: float = 0.0,
    *,
    repair: str | None = None,
    prob: float = 0.95,
) -> "Replacement":
    """The age of preventive replacement that minimises the posterior mean of the cost rate.

    Parameters
    ----------
    life : Fit, Average or Distribution
    planned, failure : float
        The whole cost of a planned replacement, and that of a failure.
    discount : float
        A continuous rate, per unit of the data's time. The cost rate is then the steady payment
        that has the same present value.
    repair : {"perfect", "minimal"}, optional
        Whether a unit that fails is replaced by a new one, which is the default, or is mended and
        stays as old as it was. A fit of `Repairs` knows what a repair does, and gives the age of
        an overhaul, which makes the machine new.
    prob : float
        The level of the intervals.

    Returns
    -------
    Replacement

    Raises
    ------
    LifezooError
        If a cost is not positive, a planned replacement costs no less than a failure, the discount
        is negative or over 40% a year, or the fit has no posterior.

    Examples
    --------
    >>> import lifezoo as lz
    >>> best = lz.replacement(lz.distribution("weibull", k=2.5, scale=1000), planned=1, failure=5)
    >>> round(best.age), round(best.saving, 2)
    (493, 0.39)
    """
    basis = uncertain(life)
    if repair not in (None, "perfect", "minimal"):
        raise LifezooError(unknown("kind of repair,", repair, ("perfect", "minimal")))
    is_fitted = bool(basis.data and basis.data.repair)
    if (
        is_fitted
        and repair
        and any(each.solution.data.repair != repair for each in basis.components)
    ):
        raise LifezooError("This fit says what a repair does, so leave `repair` out.")
    repair = "minimal" if is_fitted else repair or "perfect"
    costs, prob = (
        checked_costs(planned, failure, discount, basis.unit, repair),
        as_probability(prob, "prob"),
    )
    if is_fitted and any(each.solution.data.repair != "minimal" for each in basis.components):
        return Replacement(basis, _CostRate(_MeanCounts(basis), *costs, repair), prob)
    return Replacement(basis, _CostRate(Draws(basis, 4000), *costs, repair), prob)


def checked_costs(
    planned: float, failure: float, discount: float, unit: str = "", repair: str = "perfect"
) -> tuple[float, float, float]:
    """The two costs and the discount, unless they make no sense."""
    planned, failure = (
        as_number(planned, "The planned cost"),
        as_number(failure, "A failure's cost"),
    )
    if not (0 < planned < np.inf and 0 < failure < np.inf):
        raise LifezooError(f"Both costs must be positive sums, unlike {planned:g} and {failure:g}.")
    if repair == "perfect" and planned >= failure:
        raise LifezooError(
            f"A planned replacement costs {planned:g}, which is no less than a failure at "
            f"{failure:g}, so replacing early can never pay. A failure's cost includes the new "
            "part."
        )
    discount = as_number(discount, option("discount")) and positive(discount, "discount", "rate")
    if discount * (per_year := SECONDS["years"] / SECONDS.get(unit, np.inf)) > _MOST_A_YEAR:
        raise LifezooError(
            f"{option('discount')} is a rate per {unit[:-1]}, so {discount:g} is "
            f"{discount * per_year:.0%} a year. For {min(discount, 0.04):.0%} a year, give "
            f"{min(discount, 0.04) / per_year:.3g}."
        )
    return planned, failure, discount


class _MeanCounts(Draws):
    """Draws whose cumulative hazard is that of the mean process: the mean count of repairs."""

    def __init__(self, life: UncertainLife) -> None:
        super().__init__(life, 500)
        self._ages = cast(Repairs, life.data).age.max() * np.geomspace(4.0**-4, 4.0**3, 113)
        self._logs = self.each(lambda model, u: log_means(model, u, self._ages)[0])

    def cumulative_hazard(self, times: ArrayLike) -> Floats:
        logs = along(np.log(self._ages), self._logs, np.log(np.ravel(times)))
        return np.exp(np.minimum(logs, 230.0))


class _CostRate:
    """Each draw's cost per unit of time, as a function of the age of replacement.

    It is a cycle's expected cost over its expected length, both discounted.
    """

    def __init__(
        self, draws: Draws, planned: float, failure: float, discount: float, repair: str
    ) -> None:
        self.draws, self.planned, self.failure, self.discount = draws, planned, failure, discount
        self.is_minimal, self.knots = repair == "minimal", _knots(draws)
        self._areas = np.cumsum(self._panels(np.r_[0.0, self.knots]), axis=1)
        self.at_knots = self._rates(self.knots, self._areas)
        if not (discount or self.is_minimal):  # in the long run, a unit that never fails is free
            self.at_knots[draws.cumulative_hazard(self.knots[-1])[:, 0] < 10, -1] = 0.0

    def _panels(self, knots: Floats) -> Floats:
        """The discounted integral between knots: of survival or, under minimal repair, of H."""
        nodes = knots[:-1, None] + np.diff(knots)[:, None] * _GAUSS
        H = self.draws.cumulative_hazard(nodes).reshape(-1, *nodes.shape)
        heights = np.minimum(H, 1e100) if self.is_minimal else np.exp(-H)
        return np.asarray((heights * np.exp(-self.discount * nodes)).mean(axis=2) * np.diff(knots))

    def _rates(self, ages: Floats, areas: Floats) -> Floats:
        H, delta = np.minimum(self.draws.cumulative_hazard(ages), 1e100), self.discount
        worth = np.exp(-delta * ages)
        if self.is_minimal:
            cost = self.planned * worth + self.failure * (H * worth + delta * areas)
            return np.asarray(cost / (-np.expm1(-delta * ages) / delta if delta else ages))
        failures = -np.expm1(-H - delta * ages) - delta * areas
        return np.asarray((self.planned * np.exp(-H) * worth + self.failure * failures) / areas)

    def at(self, age: float) -> Floats:
        """Each draw's cost rate at any age between the knots."""
        i = max(int(np.searchsorted(self.knots, age)) - 1, 0)
        areas = self._areas[:, i, None] + self._panels(np.array([self.knots[i], age]))
        return self._rates(np.array([age]), areas)[:, 0]


def _knots(draws: Draws) -> Floats:
    """Ages that crowd where the draws' failures do, and run on until none that matter are left."""
    levels = np.linspace(-12, 3.5, 63)
    logs = draws.each(
        lambda life, u: life.functions.log_t(levels, *life.columns(u[:: 1 + len(u) // 16, None]))
    )
    logs = logs[np.abs(logs) < 600]
    crowded = np.quantile(logs, np.linspace(0, 1, 120))
    first, last = np.quantile(logs, [0.01, 0.99])
    return np.exp(
        np.unique(np.r_[crowded, np.linspace(first, last, 60), last + np.arange(0.5, 20, 0.5)])
    )


class Replacement(Decision):
    """The best age of replacement.

    Get one from `lifezoo.replacement`.

    Attributes
    ----------
    age : float
        It is infinite if no age pays.
    cost_rate, run_to_failure : float
        The expected cost per unit of time at that age, and with no planned replacement.
    saving : float
        The share of `run_to_failure` that is saved.
    probability_pays : float
        The posterior probability that some age beats running to failure.
    probability_saves : float
        That `age` does.
    """

    _title, _key = "When to replace", "replacement"

    def __init__(self, life: UncertainLife, rate: _CostRate, prob: float) -> None:
        self._basis, draws, knots, unit = life, rate.draws, rate.knots, life.unit
        means, endless = draws.mean(rate.at_knots), rate.at_knots[:, -1]
        self.age, rates, best = np.inf, endless, int(means.argmin())
        if means[best] < (1 - _LEAST_SAVING) * means[-1]:
            low, high = np.log(knots[[max(best - 2, 0), min(best + 2, len(knots) - 1)]])
            least = optimize.minimize_scalar(
                lambda log_age: float(draws.mean(rate.at(np.exp(log_age)))),
                bounds=(float(low), float(high)),
                method="bounded",
                options={"xatol": 1e-6},
            )
            rates = rate.at(age := float(np.exp(least.x)))
            self.age = age
        self.cost_rate, pays = float(draws.mean(rates)), self.age < np.inf
        # Under minimal repair, a unit that wears out and is never replaced costs without limit.
        is_endless = rate.is_minimal and pays and means[-1] > 100 * self.cost_rate
        self.run_to_failure = np.inf if is_endless else float(means[-1])
        self.saving = 1 - self.cost_rate / self.run_to_failure if pays else 0.0
        is_better = rate.at_knots.min(axis=1) < (1 - _LEAST_SAVING) * endless
        self.probability_pays = min(float(draws.mean(is_better)), 1.0)
        self.probability_saves = min(float(draws.mean(rates < endless)), 1.0)
        far = reach(life, self.age) if pays else ""

        names = [
            "age",
            "cost_rate",
            "run_to_failure",
            "saving",
            "probability_pays",
            "probability_saves",
        ]
        numbers, ends = {name: getattr(self, name) for name in names}, draws.interval(rates, prob)
        self.table = as_table(numbers)
        own_best = draws.interval(
            np.where(is_better, knots[rate.at_knots.argmin(axis=1)], np.inf), prob
        )
        self.table.loc["age", ["lower", "upper"]] = own_best
        self.table.loc["cost_rate", ["lower", "upper"]] = ends
        self._record = numbers | {"cost_rate_lower": ends[0], "cost_rate_upper": ends[1]}
        self._record |= {"age_lower": own_best[0], "age_upper": own_best[1]}
        self._record |= {
            "planned": rate.planned,
            "failure": rate.failure,
            "discount": rate.discount,
        }
        self._record |= {
            "condition": life.condition and life.condition.values,
            "extrapolated": bool(far),
        }

        per, level, where = (
            f"per {unit.removesuffix('s') or 'unit of time'}",
            percent(prob),
            life.life.where,
        )
        self.headline = f"No age of replacement pays{where}: run each unit until it fails."
        verb = "Overhaul" if life.data and life.data.repair else "Replace"
        if verb == "Overhaul":
            where = where * bool(life.space.predictors)
            self.headline = f"No age of overhaul pays{where}: only repair each machine as it fails."
        rows = [["", f"cost {per}", f"{level} interval"]]
        if pays:
            self.headline = f"{verb} at age {timed(self.age, unit)}{where}."
            if not rate.is_minimal:
                self.headline += f" That costs {share(self.saving)} less than running to failure."
            rows += [
                _cells(
                    f"{verb.lower().removesuffix('e')}ed at {timed(self.age, unit)}",
                    draws,
                    rates,
                    prob,
                )
            ]
        if self.run_to_failure < np.inf:
            rows += [
                _cells(
                    "only repaired" if verb == "Overhaul" else "run to failure",
                    draws,
                    endless,
                    prob,
                )
            ]
        planned, act = (
            ("An overhaul", "overhauling")
            if verb == "Overhaul"
            else ("A planned replacement", "replacing")
        )
        costs = f"{planned} costs {rate.planned:g} and a failure {rate.failure:g}"
        costs += f", discounted at {rate.discount:.3g} {per}" * bool(rate.discount)
        chances = f"The probability that {act} pays at all is {odds(self.probability_pays)}"
        chances += f", and that this age does, {odds(self.probability_saves)}" * pays
        self._parts = [rows, f"{costs}. {chances}.", far]
        if pays and own_best[0] < own_best[1]:
            first, second = (timed(end, unit, 2) for end in own_best)
            span = f"between {first} and {second}" if own_best[1] < np.inf else f"over {first}"
            self._parts.insert(
                2, f"If the life were known, the best age would be {span} ({level})."
            )

        failed = draws.mean(-np.expm1(-draws.cumulative_hazard(knots)))
        typical = knots[min(int(np.searchsorted(failed, 0.9 * failed[-1])), len(knots) - 1)]
        last = max(3 * self.age, min(typical, 6 * self.age)) if pays else min(typical, knots[-41])
        is_shown = (means < 2 * (self.cost_rate if rate.is_minimal else means[-1])) & (
            knots <= last
        )
        is_shown = is_shown if is_shown.sum() > 5 else (knots <= last) & (failed > failed[-1] / 20)
        lower, upper = draws.interval(rate.at_knots[:, is_shown], prob)
        self._curve = Curve(
            f"Age of replacement{f' ({unit})' * bool(unit)}",
            f"Cost {per}",
            knots[is_shown],
            means[is_shown],
            "expected",
            (lower, upper, f"{level} interval"),
            (self.age, self.cost_rate, "the best age") if pays else None,
            (self.run_to_failure, "run to failure") if self.run_to_failure < np.inf else None,
        )


def odds(chance: float) -> str:
    """A probability from a few thousand draws, which cannot tell it from certainty."""
    return "over 99.9%" if chance > 0.999 else "under 0.1%" if chance < 0.001 else share(chance)


def _cells(name: str, draws: Draws, rates: Floats, prob: float) -> list[str]:
    lower, upper = (number(end, 3) for end in draws.interval(rates, prob))
    return [name, number(float(draws.mean(rates)), 3), f"{lower} to {upper}"]
