"""The doubt about a life, as weighted draws that a decision averages over."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from lifezoo.common.arrays import Flags, Floats, as_number, blocks
from lifezoo.common.errors import LifezooError, NoEstimateError
from lifezoo.common.printing import timed
from lifezoo.common.wording import option
from lifezoo.data.repairs import Repairs
from lifezoo.inference.decisions.quantities import Quantity, reliability
from lifezoo.inference.lives.life import Life
from lifezoo.inference.results.caveats import FAR
from lifezoo.inference.results.uncertain_life import UncertainLife


class Draws:
    """About `size` draws from all of a life's models, or as many as a sampler made."""

    def __init__(self, life: UncertainLife, size: int) -> None:
        if life.withheld:
            raise NoEstimateError(life.withheld)
        self._points, weights = [], []
        for _, weight, model, solution in life.components:
            self._points.append((model, u := solution.points(max(round(size * weight), 50))))
            weights.append(np.full(len(u), weight / len(u)))
        self.weights = np.concatenate(weights) / sum(life.weights.values())

    def each(self, function: Callable[[Life, Floats], Floats], width: int = 1) -> Floats:
        """A function of a life and rows of u, with a row of `width` numbers for each draw."""
        return np.concatenate(
            [
                function(life, u[rows])
                for life, u in self._points
                for rows in blocks(len(u), 2**17 // width)
            ]
        )

    def of(self, quantity: Quantity) -> Floats:
        """A quantity under each draw."""
        return self.each(lambda life, u: quantity.natural(quantity.of(life).real(u)))

    def cumulative_hazard(self, times: ArrayLike) -> Floats:
        """By draw, and then by time."""
        ages = np.ravel(times)
        return self.each(lambda life, u: life.hazards(u[:, None], ages), len(ages))

    def mean(self, values: Floats | Flags) -> Floats:
        """The posterior mean of values whose first axis is the draws'."""
        return np.asarray(np.tensordot(self.weights, values, 1))

    def quantiles(self, values: Floats, levels: ArrayLike) -> Floats:
        """Their posterior quantiles, by level."""
        at = np.asarray(levels, float)
        return np.asarray(np.quantile(values, at, 0, weights=self.weights, method="inverted_cdf"))

    def interval(self, values: Floats, prob: float) -> Floats:
        """Their equal-tailed intervals' lower and upper ends."""
        return self.quantiles(values, [(1 - prob) / 2, (1 + prob) / 2])


def reach(life: UncertainLife, age: float) -> str:
    """A sentence if an age is far beyond the data, or a refusal if they refute the life there."""
    if life.life.is_one_life:
        caveat = life.caveat(life.resolve(reliability(age)).items[0])
        if caveat and not caveat.chance:
            raise NoEstimateError(f"This needs the life up to age {age:.4g}. {caveat.message}")
    if life.data is None:
        of_parts = (reach(part, age) for part in dict.fromkeys(life.leaves) if part is not life)
        return next((f"In one part's data, n{far[1:]}" for far in of_parts if far), "")
    if life.condition and life.condition.outside:
        return "No unit failed near this condition, so this is extrapolated by the formula."
    data = life.shown[0] if life.life.is_one_life else life.data
    oldest = (
        life.data.age.max() if isinstance(life.data, Repairs) else data.time[data.count > 0].max()
    )
    if age <= FAR * oldest:
        return ""
    return (
        f"No unit was seen past age {timed(oldest, life.unit)}, so this is extrapolated: it "
        "rests on the curve's shape and not on data."
    )


def positive(value: object, name: str, what: str = "time") -> float:
    """An argument that must be a positive number."""
    if not 0 < (number := as_number(value, option(name))) < np.inf:
        raise LifezooError(f"{option(name)} must be a positive {what}, not {number:g}.")
    return number
