"""A warranty's past: how the lots compare, and how the last period went."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from lifezoo.common.errors import LifezooError, collected_warnings
from lifezoo.common.printing import number
from lifezoo.common.wording import counted, label, listed
from lifezoo.data.covariates.cells import find_column
from lifezoo.data.lifetimes import Lifetimes, revised, rows_of
from lifezoo.inference.comparison.averaged_life import component
from lifezoo.inference.comparison.posteriors import mixing_of
from lifezoo.inference.densities.default_priors import GivenPriors
from lifezoo.inference.densities.model import Model
from lifezoo.inference.planning.decision import Part
from lifezoo.inference.planning.returns import Shipments, returns
from lifezoo.inference.results.uncertain_life import UncertainLife

_LOT_COLUMNS = ["units", "returns", "estimate", "lower", "upper", "differs"]
_MOST_SHOWN = 60

_BY_CHANCE = 0.01
"""The most often that any of several lots which are alike is said to differ."""


def age_offset(data: Lifetimes | None) -> float:
    """By how much a chart's ages exceed its whole periods, since lots start within theirs."""
    if data is None or not data.chart or data.elapsed is None or not data.in_service.any():
        return 0.0
    return float(np.median((data.lower - data.elapsed)[data.in_service]))


def cover_offset(data: Lifetimes | None) -> float:
    """By how much the age at which a chart's warranty ends exceeds its stated length."""
    offset = age_offset(data)
    if data is None or not data.chart or np.isinf(data.warranty):
        return offset
    step = data.chart.step
    return float(data.warranty - step * np.ceil((data.warranty - offset) / step - 1e-6))


def lots_of(life: UncertainLife, column: str | None, step: float, prob: float) -> pd.DataFrame:
    """Each lot's rate of return over that of the others which do not differ, at like ages.

    Given the total, a lot's returns are binomial, with odds that are this ratio times the ratio of
    the cumulative hazards that its units and the rest have run through.
    """
    data, labels = life.data, _labels(life.data, column, step)
    if labels is None or len(labels.categories) < 2 or not data.failures:
        return pd.DataFrame(columns=_LOT_COLUMNS).rename_axis("lot")
    model, rows = life.life, np.arange(len(data))
    model = model if model.is_one_life else model.of_rows(rows)
    ages = np.array([data.entry, np.where(data.event, (data.lower + data.upper) / 2, data.lower)])
    before, after = model.hazards(life.solution.peak[None, None], ages)
    is_used = (labels.codes >= 0) & (life.condition.rows if life.condition else True)
    units, failures, exposure = (
        np.bincount(labels.codes[is_used], (data.count * each)[is_used], len(labels.categories))
        for each in (1, data.event, after - before)
    )
    differs, tail = np.zeros(len(units), bool), (1 - prob) / 2
    with np.errstate(all="ignore"):
        while True:  # a lot that differs leaves the rest, beside which the others would look odd
            others, beside = (own @ ~differs - own * ~differs for own in (failures, exposure))
            alike, total = exposure / (exposure + beside), (failures + others).astype(int)
            tails = np.fmin(
                special.bdtr(failures, total, alike), special.bdtr(others, total, 1 - alike)
            )
            tails = np.where(differs | ~(exposure * beside > 0), 1.0, tails)
            if not 2 * len(units) * tails.min() < _BY_CHANCE:
                break
            differs[tails.argmin()] = True
        lower = np.nan_to_num(special.betaincinv(failures, others + 1, tail))
        upper = np.nan_to_num(special.betaincinv(failures + 1, others, 1 - tail), nan=1.0)
        ratios = [failures / others, lower / (1 - lower), upper / (1 - upper)] / (exposure / beside)
    columns = units.astype(int), failures.astype(int), *ratios, differs
    names = pd.Index(map(label, labels.categories), name="lot")
    return pd.DataFrame(dict(zip(_LOT_COLUMNS, columns, strict=True)), names)[exposure > 0]


def _labels(data: Lifetimes | None, column: str | None, step: float) -> pd.Categorical | None:
    if data is None:
        return None
    if name := column or (data.chart and data.chart.lots):
        return pd.Categorical(data.covariates[find_column(name, data.covariates.columns)])
    if data.elapsed is None:
        return None
    ago: Any = pd.Categorical(
        np.where(data.elapsed < np.inf, -np.round(data.elapsed / step), np.nan)
    )
    return pd.Categorical(
        ago.rename_categories(lambda each: f"{counted(int(-each), 'period')} ago")
    )


def lot_parts(lots: pd.DataFrame, level: str) -> list[Part]:
    """The lots in cells and words. Of many, those with the clearest excess."""
    if lots.empty:
        return []
    shown, differing = lots, lots.index[lots["differs"]]
    words = f"Beyond chance, these lots differ from the rest: {listed(differing)}."
    words = words if len(differing) else "No lot differs from the rest beyond chance."
    if len(lots) > _MOST_SHOWN:
        shown = lots.sort_values(["differs", "lower"], ascending=False)[:_MOST_SHOWN]
        words += (
            f" Of the {len(lots)} lots, those {_MOST_SHOWN} with the clearest excess are shown."
        )
    rows = [["lot", "units", "returns", "rate against the rest", f"{level} interval", ""]]
    for name, (units, failures, *ratios, differs) in zip(
        shown.index, shown.to_numpy(), strict=True
    ):
        ratio, low, high = (number(each, 2) for each in ratios)
        rows.append(
            [name, str(units), str(failures), ratio, f"{low} to {high}", "differs" * differs]
        )
    return [rows, words]


def last_period(
    life: UncertainLife, step: float, end: float, prob: float
) -> tuple[dict[str, Any] | None, str]:
    """The leading model's forecast of the last period from the data before, or why it has none."""
    if (data := life.data) is None:
        return None, ""
    if data.elapsed is None or data.is_limited or life.life.modes:
        return (
            None,
            "The last period's forecast is checked only for a chart, or for records with dates.",
        )
    then = data.elapsed + age_offset(data) - step
    had_started = then > np.maximum(data.entry, 0.9 * data.chart.step if data.chart else 0.0)
    try:
        data, then = rows_of(data, had_started), then[had_started]
        is_later = np.where(data.event, (data.lower + data.upper) / 2, data.lower) > then
        mode = pd.Series(data.mode, dtype=object).mask(is_later) if data.modes else None
        ends = np.where(is_later, then, data.lower), np.where(is_later, np.inf, data.upper)
        earlier = revised(data, *ends, mode=mode)
        earlier.is_withdrawn = ~is_later
        priors = GivenPriors(life.solution.given_priors)
        with collected_warnings():  # they are of a fit that is no part of the answer
            likelihood = replace(Model.of(life.space), priors=priors).likelihood(earlier)
            before = UncertainLife([component("", 1.0, likelihood, mixing_of(likelihood))], [])
            before = before.at(life.condition.values) if life.condition else before
            none = Shipments(np.empty(0), np.empty(0))
            (expected, lower, upper), _ = returns(before, none, np.array([0, step]), end, prob)[0]
    except LifezooError as refusal:
        return None, f"The data before the last period give no forecast to check. {refusal}"
    came = is_later & data.event & (data.lower < end)
    actual = int(data.count @ (came & before.condition.rows if before.condition else came))
    check = {"actual": actual, "estimate": expected, "lower": int(lower), "upper": int(upper)}
    return check | {"held": bool(lower <= actual <= upper)}, ""
