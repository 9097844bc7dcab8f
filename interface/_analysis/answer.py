"""The table that every output leads with, and the families that it rests on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lifezoo.common.errors import (
    LifezooError,
    LifezooWarning,
    NoEstimateError,
    collected_warnings,
    unknown,
)
from lifezoo.common.progress import track
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.inference import fitting
from lifezoo.inference.comparison.averaging import Average
from lifezoo.inference.comparison.ranking import rank
from lifezoo.inference.decisions.losses import Loss
from lifezoo.inference.decisions.quantities import Quantity
from lifezoo.inference.results.fit import Fit

NUMBERS = ["estimate", "lower", "upper", "lower_bound", "upper_bound"]

_FEWEST_TO_CHOOSE = 4

_FAR = 1.5
"""An answer about an age this many times the oldest unit's is marked as an extrapolation."""


@dataclass(frozen=True)
class Answer:
    """For each quantity: its `NUMBERS`, any `risk`, whether it is `extrapolated`, and a `note`."""

    basis: Fit | Average
    kind: str
    items: list[Quantity]
    table: pd.DataFrame

    @property
    def weights(self) -> dict[str, float]:
        """By family."""
        if isinstance(self.basis, Fit):
            return {self.basis.family.name: 1.0}
        return {str(name): weight for name, weight in self.basis.weights.items()}

    def first(self, count: int) -> "Answer":
        """With no more than so many rows."""
        return Answer(self.basis, self.kind, self.items[:count], self.table[:count])


def weigh_families(data: Lifetimes, priors: str) -> Fit | Average:
    """What answers where no family is given: an average or, if the data cannot tell, a Weibull."""
    if data.failures == 0:
        raise LifezooError(
            "No unit failed, so the data cannot choose a family or its shape. With a shape from "
            "earlier tests or a handbook, as in --family weibull --fix beta=2, the fit gives "
            "one-sided bounds on life and reliability. Or give priors, as in --family weibull "
            "--prior k=lognormal:1..3 --prior scale=lognormal:LOW..HIGH."
        )
    if data.failures >= _FEWEST_TO_CHOOSE:
        ranking = rank(data, priors=priors)
        if np.isfinite(ranking.table["aicc"]["weibull"]):
            return Average(ranking, usual=True)
    message = (
        "There are too few distinct failures to choose a family, so the Weibull was assumed. Give "
        "--family if you know better."
    )
    LifezooWarning("family_assumed", message).emit()
    return fitting.fit(data, "weibull", priors, method="quadrature", seed=0)


def answer(
    basis: Fit | Average,
    items: Sequence[Quantity],
    prob: float,
    kind: str | None = None,
    loss: Loss | None = None,
) -> Answer | None:
    """None, if the method has no intervals."""
    if not basis._kinds:
        basis._kind(kind)
        return None
    kind = (kind or "transformed").lower().replace("-", "_")
    if kind not in basis._kinds:
        cause = unknown("kind of interval,", kind, basis._kinds)
        if kind in ("wald", "profile"):
            cause = f"A {kind} interval needs --method mle and --family."
        raise LifezooError(cause)
    rows = [
        _noted_row(basis, item, prob, kind, loss) for item in track(items, "Finding the answer")
    ]
    columns = [*NUMBERS, *["risk"] * (loss is not None), "extrapolated", "note"]
    index = pd.Index([item.label for item in items], name="quantity")
    return Answer(basis, kind, list(items), pd.DataFrame(rows, index, columns))


def is_far(data: Lifetimes, age: float) -> bool:
    """Whether an age is far beyond the oldest unit's."""
    return bool(age > _FAR * oldest(data))


def oldest(data: Lifetimes) -> float:
    """The greatest age at which a unit was seen."""
    return float(data.time[data.count > 0].max())


def _noted_row(
    basis: Fit | Average, item: Quantity, prob: float, kind: str, loss: Loss | None
) -> dict[Any, Any]:
    """A rough limit of one averaged quantity is that row's note, and no doubt about the rest."""
    with collected_warnings() as doubts:
        row = _row(basis, item, prob, kind, loss)
    for doubt in doubts:
        if isinstance(basis, Average) and doubt.code == "inexact_integral":
            row["note"] = f"{row['note']} {doubt.message}".strip()
        else:
            doubt.emit()
    return row


def _row(
    basis: Fit | Average, item: Quantity, prob: float, kind: str, loss: Loss | None
) -> dict[Any, Any]:
    row: dict[Any, Any] = dict.fromkeys(NUMBERS, np.nan) | {"note": ""}
    try:
        if "hpd" in basis._kinds and loss is None:
            row["estimate"] = basis._bound(item, 0.5)
            row["lower"], row["upper"] = basis.interval(item, prob, kind)
        else:
            row |= basis.summary([item], prob, kind, loss).iloc[0].to_dict()
        if kind in ("wald", "profile") and prob > 0.5:
            bounds = basis.interval(item, 2 * prob - 1, kind)
        else:
            bounds = basis.interval(item, prob, "lower")[0], basis.interval(item, prob, "upper")[1]
        row["lower_bound"], row["upper_bound"] = bounds
    except NoEstimateError as refusal:
        row["note"] = row["note"] or str(refusal)
    # With no failures, it is the bound that will be quoted.
    length = row["estimate" if basis.data.failures else "lower_bound"] if item.is_life else 0.0
    return row | {"extrapolated": is_far(basis.data, item.age + length)}
