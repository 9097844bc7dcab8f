"""The table that every output leads with."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from lifezoo.common.errors import LifezooError, NoEstimateError, collected_warnings, unknown
from lifezoo.common.progress import track
from lifezoo.common.wording import option
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.inference.decisions.losses import Loss
from lifezoo.inference.decisions.quantities import Quantity, Target, reliability
from lifezoo.inference.results import caveats
from lifezoo.inference.results.caveats import FAR, Caveat
from lifezoo.inference.results.uncertain_life import UncertainLife

NUMBERS = ["estimate", "lower", "upper", "lower_bound", "upper_bound"]

_UNSEEN = 0.1
"""An answer from new is an extrapolation, if this share fails before any unit was watched."""


@dataclass(frozen=True)
class Questions:
    """What is asked of a sample. `kind` is that of the answers' intervals."""

    quantities: Sequence[Target]
    horizons: Sequence[float]
    loss: Loss | None
    prob: float
    kind: str | None = None
    conditions: Sequence[Mapping[Any, Any]] = ()
    """The conditions at which a regression answers. By default the data's own, if they are few."""
    in_full: bool = True
    """Whether a named family's own rows are wanted beside the answer's, as in JSON and CSV."""
    from_now: Mapping[Any, Any] | None = None
    """The running units' values in a forecast, where covariates change."""


@dataclass(frozen=True)
class Answer:
    """What is said of one life: a whole sample's, or that at a condition."""

    basis: UncertainLife
    items: list[Quantity]
    kind: str
    """The kind of the answer's intervals, or "" for a method that has none."""
    table: pd.DataFrame
    """For each quantity: its `NUMBERS`, any `risk`, whether it is `extrapolated`, and a `note`.

    A method with no intervals has its summary's rows instead.
    """
    summary: pd.DataFrame = field(default_factory=pd.DataFrame)
    """A named family's own rows of the quantities."""
    averaged: pd.DataFrame | None = None
    """The medians under Akaike weights, if those were asked for."""
    ratios: pd.DataFrame | None = None
    """At a later condition: its lives against those at the first."""


def answer(basis: UncertainLife, items: Sequence[Quantity], asked: Questions) -> Answer:
    """A life's estimates, intervals and bounds."""
    estimator, kind, loss = basis.estimator, asked.kind, asked.loss
    if not estimator.interval_kinds:
        estimator.kind(kind)
        table = basis.summary(items, asked.prob, loss=loss)
        return Answer(basis, list(items), "", table, table)
    # Equal tails keep closest to their level (docs/calibration.md), and are the plots' bands too.
    kind = (kind or estimator.central_kind).lower().replace("-", "_")
    if kind not in estimator.interval_kinds:
        cause = unknown("kind of interval,", kind, estimator.interval_kinds)
        if kind in ("wald", "profile", "bootstrap") and basis.data.failures:
            cause = f"A {kind} interval needs {option('method', 'mle')} and {option('family')}."
        raise LifezooError(cause)
    tracked = track(items, "Finding the answer")
    rows = [_row(basis, item.of(basis.life), asked.prob, kind, loss) for item in tracked]
    columns = [*NUMBERS, *["risk"] * (loss is not None), "extrapolated", "note"]
    columns += ["probability_exists"] * any("probability_exists" in row for row in rows)
    index = pd.Index([item.label for item in items], name="quantity")
    return Answer(basis, list(items), kind, pd.DataFrame(rows, index, columns))


def is_far(data: Lifetimes, age: float) -> bool:
    """Whether an age is far beyond the oldest unit's."""
    return bool(age > FAR * oldest(data))


def terms_outside(basis: UncertainLife) -> list[str]:
    """The terms in which a regression's condition lies outside the ones at which units failed."""
    return basis.condition.outside if basis.condition else []


def oldest(data: Lifetimes) -> float:
    """The greatest age at which a unit was seen."""
    return float(data.time[data.count > 0].max())


def first_watched(data: Lifetimes) -> float:
    """The least age at which a unit was seen, which is 0 unless all entered late."""
    return float(data.entry[data.count > 0].min())


def _row(
    basis: UncertainLife, item: Quantity, prob: float, kind: str, loss: Loss | None
) -> dict[Any, Any]:
    """One quantity's row. A doubt about it alone goes in its note, and is no doubt of the rest."""
    with collected_warnings() as doubts:
        row = _numbers(basis, item, prob, kind, loss)
    for doubt in doubts:
        if doubt.code in basis.row_doubts:
            row["note"] = row["note"] or doubt.message
        else:
            doubt.emit()
    if item.is_mean and row["upper"] == np.inf and not (row["note"] or basis.is_one_sided):
        row["note"] = "The data allow a tail so long that the mean is infinite."
    # With no failures, it is the bound that will be quoted.
    length = row["lower_bound" if basis.is_one_sided else "estimate"] if item.is_life else 0.0
    is_beyond = is_far(basis.shown[0], item.age + length) or bool(terms_outside(basis))
    may_last = any(each.life.family.log_H_end for each in basis.components)
    if item.is_life and may_last and basis.estimator.has_posterior:
        code, _, chance, _ = basis.caveat(item) or Caveat(caveats.CODES[0], "")
        row["probability_exists"] = chance if code in caveats.CODES else np.nan
    return row | {"extrapolated": is_beyond or _rests_on_unseen_youth(basis, item, length)}


def _numbers(
    basis: UncertainLife, item: Quantity, prob: float, kind: str, loss: Loss | None
) -> dict[Any, Any]:
    row: dict[Any, Any] = dict.fromkeys(NUMBERS, np.nan) | {"note": ""}
    try:
        if loss is not None or not basis.solution.priors:
            row |= basis.summary([item], prob, kind, loss).iloc[0].to_dict()
        else:
            if (caveat := basis.caveat(item)) is None or caveat.chance > 0.5:
                row["estimate"] = basis.median(item)
            row["lower"], row["upper"] = basis.interval(item, prob, kind)
        if kind in ("wald", "profile", "bootstrap") and prob > 0.5:
            row["lower_bound"], row["upper_bound"] = basis.interval(item, 2 * prob - 1, kind)
        else:
            row["lower_bound"] = basis.interval(item, prob, "lower")[0]
            row["upper_bound"] = basis.interval(item, prob, "upper")[1]
    except NoEstimateError as refusal:
        row["note"] = row["note"] or str(refusal)
    return row


def _rests_on_unseen_youth(basis: UncertainLife, item: Quantity, length: float) -> bool:
    """Whether an answer rests on unseen failures: those before the first entry, if all are late."""
    if basis.data.is_limited and np.isfinite(last := basis.shown[0].limit.max()):
        # Where every unit had to fail by a limit, the failures after it are unseen too.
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
