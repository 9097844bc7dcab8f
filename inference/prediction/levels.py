"""The probabilities at which a prediction is asked for its quantiles."""

from numpy.typing import ArrayLike

from lifezoo.common.arrays import Floats, as_floats
from lifezoo.common.errors import LifezooError

BELOW = {"equal_tail": 0.5, "lower": 1.0, "upper": 0.0}
"""For each kind of interval, the share of the remaining probability that lies below it."""


def tails_outside(prob: float, kind: str) -> tuple[float, float]:
    """The probabilities below and above an interval."""
    return (1 - prob) * BELOW[kind], (1 - prob) * (1 - BELOW[kind])


def as_levels(q: ArrayLike) -> Floats:
    """`q` as an array of probabilities, which may be 0 or 1."""
    levels = as_floats(q, "The probability")
    if not ((levels >= 0) & (levels <= 1)).all():
        raise LifezooError(f"A probability lies between 0 and 1, unlike {q!r}.")
    return levels
