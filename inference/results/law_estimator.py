"""Estimates and intervals that are read from each quantity's law."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lifezoo.common import printing
from lifezoo.common.arrays import Floats
from lifezoo.common.errors import LifezooWarning, NoEstimateError
from lifezoo.inference.decisions.laws import Certain, Distributed, Law
from lifezoo.inference.decisions.losses import Loss, SquaredError, bayes_estimate, expected_loss
from lifezoo.inference.decisions.quantities import Quantity, Target
from lifezoo.inference.decisions.weighted_law import WeightedLaw
from lifezoo.inference.results.estimator import Estimator, Row

_OF_THE_TAIL = {"heavy_tail", "divergent_tail"}
_SKEWED = 2.0

type Question = Callable[[Loss, Law], Floats]
"""`bayes_estimate` or `expected_loss`."""


@dataclass(frozen=True)
class Answer:
    """A number, its numerical error, and any reasons to doubt it."""

    value: float
    error: float
    doubts: list[LifezooWarning]
    exact: float = np.nan
    """Where quadrature has checked another method: its own answer."""


def ask(law: Law, question: Callable[[Law], Floats]) -> Answer:
    """One answer from a law, with the doubts that it alone raises."""
    law.doubts = []
    values = question(law)
    if not np.isfinite(values[0]):
        raise NoEstimateError(f"This answer about {law.label} is beyond the range of a double.")
    return Answer(float(values[0]), law.error(values), law.doubts)


class LawEstimator[L: Law](Estimator):
    """Decisions under a loss."""

    @abstractmethod
    def _law(self, quantity: Quantity) -> L | Certain: ...

    def _answer(self, quantity: Quantity, question: Question, loss: Loss) -> Answer:
        return ask(self._law(quantity), lambda law: question(loss, law))

    def _voiced(self, answer: Answer, again: bool = True) -> Answer:
        for doubt in answer.doubts:
            self._warn(doubt.code, doubt.message, again)
        return answer

    def _estimate(self, quantity: Quantity, loss: Loss) -> float:
        return self._voiced(self._answer(quantity, bayes_estimate, loss)).value

    def _risk(self, quantity: Quantity, loss: Loss) -> float:
        return self._voiced(self._answer(quantity, expected_loss, loss)).value

    def _shown_risk(self, quantity: Quantity, loss: Loss) -> tuple[float, *tuple[str, ...]]:
        try:
            answer = self._answer(quantity, expected_loss, loss)
        except NoEstimateError as refusal:
            return np.nan, str(refusal)
        return answer.value, *(doubt.message for doubt in answer.doubts)

    def numerical_error(self, quantity: Target, loss: Loss | None = None) -> Any:
        """How far `estimate(quantity, loss)` may be from the exact Bayes estimate.

        For quadrature it is the rule's error estimate, and for NUTS the Monte Carlo standard
        error. For Lindley and Tierney–Kadane it is the distance from the exact answer, or NaN
        where there is none to compare with.

        Parameters
        ----------
        quantity, loss
            As for `estimate`.

        Returns
        -------
        float or numpy.ndarray

        Raises
        ------
        NoEstimateError
            If the estimate does not exist.
        """
        return self._each(
            lambda item, loss: self._answer(item, bayes_estimate, loss).error, quantity, loss
        )


class IntervalEstimator(LawEstimator[Distributed]):
    """Those, and credible intervals."""

    _kinds = {  # noqa: RUF012
        "hpd": "HPD interval",
        "transformed": "log-scale HPD interval",
        "equal_tail": "equal-tailed interval",
    }

    def _columns(self, quantity: Quantity, error: float) -> dict[str, float]:
        """The method's own part of a summary's row. The error is NaN if the median is shown."""
        return {}

    def _read[T](self, quantity: Quantity, question: Callable[[Distributed], T]) -> T:
        """An answer from a quantity's law, with its doubts raised as warnings."""
        law = self._law(quantity)
        law.doubts = []
        found = question(law)
        for doubt in law.doubts:
            self._warn(doubt.code, doubt.message)
        return found

    def _bound(self, quantity: Quantity, below: float) -> float:
        return self._read(quantity, lambda law: law.quantile(below))

    def _interval(self, quantity: Quantity, prob: float, kind: str) -> tuple[float, float]:
        if kind == "equal_tail":
            return self._bound(quantity, (1 - prob) / 2), self._bound(quantity, (1 + prob) / 2)
        return self._read(quantity, lambda law: law.shortest(prob, kind == "transformed"))

    def _skew_note(self, quantity: Quantity, estimate: float, loss: Loss) -> str:
        """A mean that is several times the median is right, but is no typical value."""
        law = self._law(quantity)
        if loss != SquaredError() or quantity.domain.lower < 0 or not isinstance(law, WeightedLaw):
            return ""
        if not estimate > _SKEWED * quantity.natural(law.centre):
            return ""
        median = printing.number(self._bound(quantity, 0.5))
        return f"A long tail draws this mean far above the posterior median, {median}."

    def _row(self, quantity: Quantity, prob: float, kind: str, loss: Loss) -> Row:
        ends = self._ends(quantity, prob, kind)
        try:
            answer = self._answer(quantity, bayes_estimate, loss)
        except NoEstimateError as refusal:
            reason = str(refusal)
        else:
            tail = {d.code: d.message for d in answer.doubts if d.code in _OF_THE_TAIL}
            reason = next(iter(tail.values()), "")
            # A tail that moves only the fourth figure leaves the estimate worth showing.
            if not tail or ("heavy_tail" not in tail and answer.error < 1e-3 * abs(answer.value)):
                self._voiced(
                    replace(answer, doubts=[d for d in answer.doubts if d.code not in tail])
                )
                note = f"{reason} {self._skew_note(quantity, answer.value, loss)}".strip()
                return Row(answer.value, *ends, self._columns(quantity, answer.error), note)
        note = f"{reason} The median is shown."
        return Row(self._bound(quantity, 0.5), *ends, self._columns(quantity, np.nan), note)
