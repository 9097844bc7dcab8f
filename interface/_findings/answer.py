"""The table that every output leads with."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lifezoo.common.errors import (
    LifezooError,
    NoEstimateError,
    collected_warnings,
    unknown,
)
from lifezoo.common.progress import track
from lifezoo.common.wording import option
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.inference.comparison.averaging import Average
from lifezoo.inference.decisions.losses import Loss
from lifezoo.inference.decisions.quantities import Quantity, reliability
from lifezoo.inference.results import caveats
from lifezoo.inference.results.caveats import FAR
from lifezoo.inference.results.fit import Fit
from lifezoo.inference.results.fitted_life import FittedLife

NUMBERS = ["estimate", "lower", "upper", "lower_bound", "upper_bound"]

_UNSEEN = 0.1
"""An answer from new is an extrapolation, if this share fails before any unit was watched."""

_OF_ONE_ROW = ("inexact_integral", "inexact_quantile", "divergent_tail")


@dataclass(frozen=True)
class Answer:
    """For each quantity: its `NUMBERS`, any `risk`, whether it is `extrapolated`, and a `note`."""

    basis: FittedLife
    kind: str
    items: list[Quantity]
    table: pd.DataFrame

    @property
    def weights(self) -> dict[str, float]:
        """By family."""
        return weights_of(self.basis)

    def followed_by(self, more: "Answer") -> "Answer":
        """With these rows too."""
        table = pd.concat([self.table, more.table])
        return Answer(self.basis, self.kind, [*self.items, *more.items], table)


def weights_of(basis: FittedLife) -> dict[str, float]:
    """By family."""
    if not isinstance(basis, Average):
        return {basis.life_name: 1.0}
    return {str(name): weight for name, weight in basis.weights.items()}


def answer(
    basis: FittedLife,
    items: Sequence[Quantity],
    prob: float,
    kind: str | None = None,
    loss: Loss | None = None,
) -> Answer | None:
    """None, if the method has no intervals."""
    if not basis.interval_kinds:
        if kind is not None:
            raise basis.needs_posterior("intervals")
        return None
    # Equal tails keep closest to their level (docs/calibration.md), and are the plots' bands too.
    usual = "equal_tail" if "equal_tail" in basis.interval_kinds else "transformed"
    kind = (kind or usual).lower().replace("-", "_")
    if kind not in basis.interval_kinds:
        cause = unknown("kind of interval,", kind, basis.interval_kinds)
        if kind in ("wald", "profile") and basis.data.failures:
            cause = f"A {kind} interval needs {option('method', 'mle')} and {option('family')}."
        raise LifezooError(cause)
    rows = [_row(basis, item, prob, kind, loss) for item in track(items, "Finding the answer")]
    columns = [*NUMBERS, *["risk"] * (loss is not None), "extrapolated", "note"]
    columns += ["probability_exists"] * any("probability_exists" in row for row in rows)
    index = pd.Index([item.label for item in items], name="quantity")
    return Answer(basis, kind, list(items), pd.DataFrame(rows, index, columns))


def is_far(data: Lifetimes, age: float) -> bool:
    """Whether an age is far beyond the oldest unit's."""
    return bool(age > FAR * oldest(data))


def terms_outside(basis: FittedLife) -> list[str]:
    """Those in which a regression's condition lies outside the ones at which units failed."""
    return list(basis.regression.condition.outside) if basis.regression else []


def oldest(data: Lifetimes) -> float:
    """The greatest age at which a unit was seen."""
    return float(data.time[data.count > 0].max())


def first_watched(data: Lifetimes) -> float:
    """The least age at which a unit was seen, which is 0 unless all entered late."""
    return float(data.entry[data.count > 0].min())


def _row(
    basis: FittedLife, item: Quantity, prob: float, kind: str, loss: Loss | None
) -> dict[Any, Any]:
    """A numerical doubt about one of an average's quantities is no doubt about the rest."""
    with collected_warnings() as doubts:
        row = _numbers(basis, item, prob, kind, loss)
    for doubt in doubts:
        if doubt.code in caveats.CODES or (
            isinstance(basis, Average) and doubt.code in _OF_ONE_ROW
        ):
            row["note"] = row["note"] or doubt.message
        else:
            doubt.emit()
    # With no failures, it is the bound that will be quoted.
    length = row["lower_bound" if basis.is_one_sided else "estimate"] if item.is_life else 0.0
    is_beyond = is_far(basis.shown[0], item.age + length) or bool(terms_outside(basis))
    may_last = any(family.log_H_end for family in basis.families)
    if item.is_life and may_last and "equal_tail" in basis.interval_kinds:
        caveat = basis.caveat(item)
        is_withheld = caveat and caveat.code not in caveats.CODES
        row["probability_exists"] = np.nan if is_withheld else basis.probability_exists(item)
    return row | {"extrapolated": is_beyond or _rests_on_unseen_youth(basis, item, length)}


def _numbers(
    basis: FittedLife, item: Quantity, prob: float, kind: str, loss: Loss | None
) -> dict[Any, Any]:
    row: dict[Any, Any] = dict.fromkeys(NUMBERS, np.nan) | {"note": ""}
    try:
        if isinstance(basis, Fit) and (loss is not None or not basis.priors):
            row |= basis.summary([item], prob, kind, loss).iloc[0].to_dict()
        else:
            if (caveat := basis.caveat(item)) is None or caveat.chance > 0.5:
                row["estimate"] = basis.interval(item, 0.5, "upper")[1]
            row["lower"], row["upper"] = basis.interval(item, prob, kind)
        if kind in ("wald", "profile") and prob > 0.5:
            row["lower_bound"], row["upper_bound"] = basis.interval(item, 2 * prob - 1, kind)
        else:
            row["lower_bound"] = basis.interval(item, prob, "lower")[0]
            row["upper_bound"] = basis.interval(item, prob, "upper")[1]
    except NoEstimateError as refusal:
        row["note"] = row["note"] or str(refusal)
    if isinstance(basis, Average) and loss is not None:
        shown = " The median is shown."
        try:
            row["estimate"], shown = basis.estimate(item, loss), ""
            row["risk"] = basis.risk(item, loss)
        except NoEstimateError as refusal:
            row["note"] = f"{row['note']} {refusal}{shown}".strip()
    return row


def _rests_on_unseen_youth(basis: FittedLife, item: Quantity, length: float) -> bool:
    """Where every unit entered late, nothing is known of those that failed before."""
    if basis.data.is_limited and np.isfinite(last := basis.shown[0].limit.max()):
        # Nor, where every unit had to fail by a limit, of those that would fail after it.
        with collected_warnings(), suppress(NoEstimateError):
            if basis.interval(reliability(last), 0.5, "lower")[0] > _UNSEEN:
                return True
    if not (first := first_watched(basis.shown[0])):
        return False
    if item.age and (item.is_life or item.is_hazard):  # it is about the survivors alone
        return FAR * item.age < first
    with collected_warnings(), suppress(NoEstimateError):
        if basis.interval(reliability(first), 0.5, "lower")[0] < 1 - _UNSEEN:
            return True
    return FAR * (item.age + length) < first
