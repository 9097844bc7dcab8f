"""What every Bayesian method's result shares: priors, and decisions under a loss."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifezoo.data.arrays import Floats
from lifezoo.data.errors import LifezooWarning, NoEstimateError
from lifezoo.inference.laws import Certain, Law
from lifezoo.inference.losses import Loss, SquaredError, bayes_estimate, expected_loss
from lifezoo.inference.posterior import Posterior
from lifezoo.inference.prior_checks import choice_warnings
from lifezoo.inference.quantities import Quantity, Target
from lifezoo.inference.result import Fit
from lifezoo.models.prior_base import Prior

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


class BayesFit[L: Law](Fit):
    """A fit that gives each quantity a law."""

    def __init__(self, posterior: Posterior, given: Mapping[str, Prior]) -> None:
        super().__init__(posterior.likelihood)
        self._posterior, self._given = posterior, given
        self._last: tuple[Quantity, L] | None = None
        self.priors = dict(posterior.priors)
        self.warnings += choice_warnings(posterior, given)

    @abstractmethod
    def _new_law(self, quantity: Quantity) -> L: ...

    def _law(self, quantity: Quantity) -> L | Certain:
        """The last one is kept, since a summary asks several things of each."""
        if quantity.parameter in self.fixed:
            return Certain(quantity.label, self.fixed[quantity.parameter])
        if quantity.is_certain:
            real = self._real(quantity, self._posterior.summits[0].u[None])[0]
            return Certain(quantity.label, float(quantity.natural(real)))
        if self._last is None or self._last[0] is not quantity:
            self._last = quantity, self._new_law(quantity)
        return self._last[1]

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
        """
        return self._each(
            lambda item, loss: self._answer(item, bayes_estimate, loss).error, quantity, loss
        )

    def _prior_lines(self) -> list[str]:
        return [
            f"Prior: {name} ~ {prior!r}{' (default)' * (name not in self._given)}"
            for name, prior in self.priors.items()
        ]

    @staticmethod
    def _meaning(loss: Loss) -> str:
        return "posterior means" if loss == SquaredError() else f"Bayes estimates under {loss!r}"
