"""A requirement on a life, such as R(43800) >= 0.95, and whether the data show that it is met."""

import re
from dataclasses import dataclass
from typing import cast

import numpy as np
import pandas as pd

from lifezoo.common.arrays import Flags, Floats, as_probability
from lifezoo.common.errors import LifezooError, NoEstimateError
from lifezoo.common.printing import digits, number, percent
from lifezoo.common.wording import quoted
from lifezoo.inference.decisions import quantities
from lifezoo.inference.decisions.quantities import Quantity
from lifezoo.inference.planning.decision import Curve, Decision
from lifezoo.inference.planning.doubt import reach
from lifezoo.inference.results.result import Result, uncertain
from lifezoo.inference.results.uncertain_life import UncertainLife

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_QUANTITY = (
    rf"(?P<of>[Rrh])\((?P<age>{_NUMBER})\)|[BbL](?P<percent>{_NUMBER})(?:life)?"
    r"|(?i:(?P<middle>median|mean|mt[tb]f)(?:life)?)"
)


def quantity_named(text: str) -> tuple[Quantity, float]:
    """A quantity as the answer's rows name it, such as R(500) or B10; and a life's fraction."""
    if not (match := re.fullmatch(_QUANTITY, "".join(str(text).split()))):
        raise LifezooError(
            f"{quoted(text)} is not a quantity such as R(5000), h(5000), B10, median or mean."
        )
    if match["of"]:
        make = quantities.hazard if match["of"] == "h" else quantities.reliability
        return cast(Quantity, make(float(match["age"]))), np.nan
    if match["middle"] and match["middle"].lower() != "median":
        return quantities.mean_life(), np.nan
    if not 0 < (fraction := float(match["percent"] or 50) / 100) < 1:
        raise LifezooError(f"In {quoted(text)}, the percentage must lie between 0 and 100.")
    return cast(Quantity, quantities.life(fraction)), fraction


@dataclass(frozen=True)
class Requirement:
    """The least that a life or a reliability may be, or the most that a hazard may."""

    quantity: Quantity
    limit: float
    fraction: float
    """The share failed, if the quantity is the life by which that many have."""

    @classmethod
    def parsed(cls, text: str) -> "Requirement":
        """From text such as "R(43800)>=0.95" or "B10 >= 5000"."""
        match = re.fullmatch(rf"([^<>≤≥]+)([<>]=?|[≤≥])({_NUMBER})(%?)", "".join(str(text).split()))
        if not match:
            raise LifezooError(
                f"{quoted(text)} is not a requirement such as 'R(43800)>=0.95', 'B10>=5000' or "
                "'h(100)<=1e-4'. In a shell, put it in quotes."
            )
        (quantity, fraction), limit = (
            quantity_named(match[1]),
            float(match[3]) / (100 if match[4] else 1),
        )
        if (match[2][0] in "<≤") != quantity.is_hazard:
            side = "most, with <=" if quantity.is_hazard else "least, with >="
            raise LifezooError(f"A requirement on {quantity.label} gives its {side}.")
        if not 0 < limit < quantity.domain.upper or quantity.is_certain:
            raise LifezooError(
                f"No test or data can show {quoted(text)}: the age must be positive, and "
                f"{quantity.label} is strictly {quantity.domain.wording}."
            )
        return cls(quantity, limit, fraction)

    def is_met(self, values: Floats | float) -> Flags:
        """Whether each value of the quantity meets it. NaN does not."""
        compare = np.less_equal if self.quantity.is_hazard else np.greater_equal
        return np.asarray(compare(values, self.limit))

    def __str__(self) -> str:
        return (
            f"{self.quantity.label} {'<=' if self.quantity.is_hazard else '>='} {self.limit:.10g}"
        )


def verdict(life: Result, require: str, prob: float = 0.95) -> "Verdict":
    """Whether the data show that a requirement is met, by its quantity's one-sided bound.

    Parameters
    ----------
    life : Fit, Average or Distribution
    require : str
        Such as "R(43800) >= 0.95", "B10 >= 5000", "mean >= 1e5" or "h(100) <= 1e-4".
    prob : float
        How sure the verdict must be.

    Returns
    -------
    Verdict

    Raises
    ------
    LifezooError
        If the requirement cannot be read or makes no sense, or the method gives no bounds.

    Examples
    --------
    >>> import lifezoo as lz
    >>> fit = lz.fit(lz.datasets.load("ball_bearings"), "weibull", method="quadrature")
    >>> [lz.verdict(fit, f"B10 >= {least}").outcome for least in (10, 25, 60)]
    ['met', 'not shown', 'not met']
    """
    return Verdict(uncertain(life), Requirement.parsed(require), as_probability(prob, "prob"))


class Verdict(Decision):
    """The verdict on a requirement.

    Get one from `lifezoo.verdict`.

    Attributes
    ----------
    outcome : {"met", "not met", "not shown"}
        The last says that the data leave both open.
    is_met : bool
    """

    _title, _key = "The requirement", "requirements"

    def __init__(self, life: UncertainLife, requirement: Requirement, prob: float) -> None:
        self._basis, quantity, level = life, requirement.quantity, percent(prob)
        lower = upper = estimate = np.nan
        try:
            lower = life.interval(quantity, prob, "lower")[0]
            upper = life.interval(quantity, prob, "upper")[1]
            estimate = (
                np.nan if life.data is not None and life.is_one_sided else life.median(quantity)
            )
            note = reach(life, requirement.limit if quantity.is_life else quantity.age)
        except NoEstimateError as refusal:
            note, caveat = str(refusal), life.caveat(life.resolve(quantity).items[0])
            if (
                np.isnan(lower)
                and caveat
                and caveat.code == "may_not_exist"
                and life.solution.priors
            ):
                lower = np.inf  # so few units can fail that the life is surely endless
        cautious, hopeful = (upper, lower) if quantity.is_hazard else (lower, upper)
        self.is_met = bool(requirement.is_met(cautious))
        is_refuted = not (np.isnan(hopeful) or requirement.is_met(hopeful))
        self.outcome = "met" if self.is_met else "not met" if is_refuted else "not shown"
        numbers = {"estimate": estimate, "lower_bound": lower, "upper_bound": upper}
        index = pd.Index([str(requirement)], name="quantity")
        self.table = pd.DataFrame([numbers | {"verdict": self.outcome, "note": note}], index)
        self._record = {"requirement": str(requirement), "verdict": self.outcome, **numbers}
        self._record |= {"condition": life.condition and life.condition.values, "note": note}

        def shown(value: float) -> str:
            places = digits(np.array([value, 0, 10 * abs(value - requirement.limit)]))
            return f"{number(value, places)} {life.unit * quantity.is_life}".strip()

        bound, side = (upper, "most") if is_refuted != quantity.is_hazard else (lower, "least")
        outcome = self.outcome + " to be met" * (self.outcome == "not shown")
        self.headline = f"The requirement {requirement} is {outcome}{life.life.where}."
        if np.isfinite(bound):
            self.headline += f" {quantity.label} is {level} sure to be at {side} {shown(bound)}."
        about = f"Its estimate is {shown(estimate)}." * bool(np.isfinite(estimate))
        more = " More units or a longer test could settle it." * (
            self.outcome == "not shown" and np.isfinite(bound).item()
        )
        self._parts = [f"{about}{more}".strip(), note]
        self._curve = Curve(
            "",
            quantity.label + f" ({life.unit})" * bool(life.unit and quantity.is_life),
            [0],
            [estimate],
            "estimate",
            ([lower], [upper], f"one-sided {level} bounds"),
            level=(requirement.limit, "required"),
            is_discrete=True,
            names=[self.outcome],
        )
