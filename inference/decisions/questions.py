"""One question put to a law, and its answer with the error and the doubts."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifezoo.common.arrays import Floats
from lifezoo.common.errors import LifezooWarning, NoEstimateError
from lifezoo.inference.decisions.laws import Law
from lifezoo.inference.decisions.losses import Loss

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
