"""Estimates and intervals of one quantity at a time, read from its posterior distribution."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from lifezoo.common import printing
from lifezoo.common.arrays import Floats
from lifezoo.common.errors import LifezooError, NoEstimateError, unknown
from lifezoo.inference.decisions.laws import Certain, Distributed, Law
from lifezoo.inference.decisions.losses import Loss, SquaredError, bayes_estimate
from lifezoo.inference.decisions.quantities import Quantity
from lifezoo.inference.decisions.questions import Answer, Question, ask
from lifezoo.inference.decisions.weighted_law import WeightedLaw

_OF_THE_TAIL = {"heavy_tail", "divergent_tail"}
_SKEWED = 2.0
MEDIAN_SHOWN = "The median is shown."

type Ends = Callable[[], tuple[float, float]]
"""Works out a quantity's interval, or refuses."""


@dataclass(frozen=True)
class Row:
    """One quantity's line in a summary."""

    estimate: float
    lower: float
    upper: float
    more: dict[str, float] = field(default_factory=dict)
    note: str = ""


EQUAL_TAILS_FIRST = {
    "equal_tail": "equal-tailed interval",
    "hpd": "HPD interval",
    "transformed": "log-scale HPD interval",
}
"""The kinds of interval where a long tail is usual, and would make an HPD interval start at 0."""


class Estimator:
    """Answers for one quantity at a time. A method with no posterior overrides what is read of it.

    Doubts are raised as warnings, which the life that asked then keeps.
    """

    method: str
    peak: Floats
    """The likeliest point u."""
    interval_kinds: Mapping[str, str] = {
        "hpd": "HPD interval",
        "transformed": "log-scale HPD interval",
        "equal_tail": "equal-tailed interval",
    }
    """The kinds of two-sided interval, the default first, and what a report calls each."""
    central_kind = "equal_tail"
    """The kind of interval that leaves as much out on either side."""
    repeats_doubts = True
    """Whether a summary raises a warning again that the fit has raised already."""
    _last: tuple[Quantity, Law] | None = None

    @property
    def has_posterior(self) -> bool:
        """Whether each quantity has a whole posterior distribution, with quantiles."""
        return "equal_tail" in self.interval_kinds

    def needs_posterior(self, what: str) -> LifezooError:
        """The refusal of something that this method cannot give."""
        advice = "Use method quadrature or nuts."
        return LifezooError(f"The method {self.method} gives no {what}. {advice}")

    def interval_name(self, prob: float = 0.95) -> str | None:
        """What a table calls the default interval, if there is one."""
        name = next(iter(self.interval_kinds.values()), None)
        return name and f"{printing.percent(prob)} {name}"

    def kind(self, kind: str | None) -> str:
        """A kind of interval, checked, or else the default kind."""
        known = [*self.interval_kinds, "lower", "upper"]
        if kind is not None and kind not in known:
            raise LifezooError(unknown(f"kind of interval for {self.method},", kind, known))
        return kind or known[0]

    def new_law(self, quantity: Quantity) -> Law:
        """The posterior distribution of a quantity that the free parameters affect."""
        raise self.needs_posterior("posterior")

    def law(self, quantity: Quantity) -> Law:
        """A quantity's posterior. The last is cached, since a summary asks several things of it."""
        if quantity.parameter and quantity.parameter in (fixed := quantity.life.space.fixed):
            return Certain(quantity.label, fixed[quantity.parameter])
        if quantity.is_certain:
            return Certain(quantity.label, quantity.at(self.peak))
        if self._last is None or not self._last[0].is_like(quantity):
            self._last = quantity, self.new_law(quantity)
        return self._last[1]

    def answer(self, quantity: Quantity, question: Question, loss: Loss) -> Answer:
        """A number with its error and its doubts, which are not raised."""
        return ask(self.law(quantity), lambda law: question(loss, law))

    def estimate(self, quantity: Quantity, loss: Loss) -> float:
        """The estimate that minimises the expected loss."""
        return raised(self.answer(quantity, bayes_estimate, loss))

    def read_law[T](self, quantity: Quantity, question: Callable[[Distributed], T]) -> T:
        """An answer from a quantity's law, with its doubts raised as warnings."""
        law = self.law(quantity)
        if not isinstance(law, Distributed):
            raise self.needs_posterior("intervals")
        law.doubts = []
        answer = question(law)
        for doubt in law.doubts:
            doubt.emit()
        return answer

    def bound(self, quantity: Quantity, below: float) -> float:
        """The value that has this probability below it."""
        return self.read_law(quantity, lambda law: law.quantile(below))

    def interval(self, quantity: Quantity, prob: float, kind: str) -> tuple[float, float]:
        """A two-sided interval."""
        if kind == "equal_tail":
            return self.bound(quantity, (1 - prob) / 2), self.bound(quantity, (1 + prob) / 2)
        return self.read_law(quantity, lambda law: law.shortest(prob, kind == "transformed"))

    def ends(self, quantity: Quantity, prob: float, kind: str) -> tuple[float, float]:
        """An interval of any kind. A one-sided one runs to the end of the quantity's range."""
        if kind == "lower":
            return self.bound(quantity, 1 - prob), float(quantity.natural(np.inf))
        if kind == "upper":
            return float(quantity.natural(-np.inf)), self.bound(quantity, prob)
        return self.interval(quantity, prob, kind)

    def columns(self, quantity: Quantity, error: float) -> dict[str, float]:
        """The method's own part of a summary's row. The error is NaN if the median is shown."""
        return {}

    def row(self, quantity: Quantity, ends: Ends, loss: Loss) -> Row:
        """A summary's line. The median stands in for an estimate that a long tail decides."""
        lower, upper = ends()
        try:
            answer = self.answer(quantity, bayes_estimate, loss)
        except NoEstimateError as refusal:
            reason = str(refusal)
        else:
            tail = {d.code: d.message for d in answer.doubts if d.code in _OF_THE_TAIL}
            reason = next(iter(tail.values()), "")
            # A tail that moves only the fourth figure leaves the estimate worth showing.
            if not tail or ("heavy_tail" not in tail and answer.error < 1e-3 * abs(answer.value)):
                raised(replace(answer, doubts=[d for d in answer.doubts if d.code not in tail]))
                note = f"{reason} {self._skew_note(quantity, answer.value, loss)}".strip()
                return Row(answer.value, lower, upper, self.columns(quantity, answer.error), note)
        if quantity.label in quantity.life.intercepts:
            reason = "With all terms at zero it is too vague for a mean."
        median, note = self.bound(quantity, 0.5), f"{reason} {MEDIAN_SHOWN}"
        return Row(median, lower, upper, self.columns(quantity, np.nan), note)

    def _skew_note(self, quantity: Quantity, estimate: float, loss: Loss) -> str:
        """A note on a mean that is several times the median: it is right, but no typical value."""
        law = self.law(quantity)
        if loss != SquaredError() or quantity.domain.lower < 0 or not isinstance(law, WeightedLaw):
            return ""
        if not estimate > _SKEWED * quantity.natural(law.centre):
            return ""
        median = printing.number(self.bound(quantity, 0.5))
        return f"A long tail draws this mean far above the posterior median, {median}."

    def __getstate__(self) -> dict[str, Any]:
        """Leave out what is cached for speed, which may hold a user's function."""
        return {name: value for name, value in vars(self).items() if name not in ("_last", "model")}


def raised(answer: Answer) -> float:
    """An answer's value, once its doubts are raised as warnings."""
    for doubt in answer.doubts:
        doubt.emit()
    return answer.value


def levels_of(prob: float, kind: str) -> list[float]:
    """The probability below each end of an interval that is not an end of the range."""
    return {"lower": [1 - prob], "upper": [prob]}.get(kind, [(1 - prob) / 2, (1 + prob) / 2])
