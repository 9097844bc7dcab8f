"""The commands' output for programs."""

import json
import math
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

import pandas as pd

from lifezoo._analysis.analysis import Analysis
from lifezoo._analysis.answer import weights_of
from lifezoo._analysis.modes import Mode
from lifezoo.common.errors import LifezooWarning, NoEstimateError
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.inference.comparison.averaging import Average
from lifezoo.inference.comparison.groups import OUTLASTS
from lifezoo.inference.comparison.ranking import Ranking
from lifezoo.inference.decisions.losses import Loss, as_loss
from lifezoo.models.family import Family

_OF_SOME_METHODS = (
    *("log_likelihood", "aic", "aicc", "bic", "seed", "log_marginal_likelihood"),
    *("integration_error", "posterior_shape", "posterior_rate"),
)


def fit(analysis: Analysis) -> str:
    """A fit."""
    return dump(fit_document(analysis), analysis.ranking, analysis.fit.warnings)


def fit_document(analysis: Analysis) -> dict[str, Any]:
    """Its keys, but for the ranking and the warnings."""
    result, loss, rows = analysis.fit, analysis.loss, analysis.summary.to_dict("index")
    if analysis.is_asked:
        rows |= analysis.leading.summary.to_dict("index")
    document = {
        **_answer(analysis.leading),
        "family": result.family.name,
        "method": result.method,
        **data_keys(result.data),
        "prob": analysis.prob,
        "parameters": {k: row for k, row in rows.items() if k in result.free},
        "quantities": {k: row for k, row in rows.items() if k not in result.free},
        "fixed": result.fixed,
        "priors": {name: repr(prior) for name, prior in result.priors.items()},
    }
    if loss is not None:
        document["loss"] = repr(loss)
    for name in _OF_SOME_METHODS:
        with suppress(AttributeError, NoEstimateError):
            document[name] = getattr(result, name)
    if hasattr(result, "diagnostics"):
        document["diagnostics"] = asdict(result.diagnostics)
    if bounds := analysis.leading.lower_bounds:
        document["lower_bounds"] = bounds
    if analysis.goodness is not None:
        document["goodness_of_fit"] = asdict(analysis.goodness)
    if analysis.forecasts:
        document["forecasts"] = forecasts(analysis)
    if analysis.modes:
        document["modes"] = {label: _mode(own, analysis) for label, own in analysis.modes.items()}
    if analysis.rivals is not None:
        document["rivals"] = analysis.rivals.to_dict("index")
    return document | _regression(analysis) | _average(analysis.average, analysis.leading.averaged)


def _mode(mode: Mode, analysis: Analysis) -> dict[str, Any]:
    tables = {"answers": mode.alone, "shares": mode.shares, "without": mode.removed}
    return {
        "family": mode.family,
        "failures": mode.failures,
        **{key: table.to_dict("index") for key, table in tables.items()},
        "forecasts": forecasts(replace(analysis, forecasts=mode.forecasts)),
    }


def _regression(analysis: Analysis) -> dict[str, Any]:
    if (space := analysis.fit.regression) is None or not analysis.summary["role"].any():
        return {}
    conditions = []
    for number, each in enumerate(analysis.conditions):
        own = {"condition": each.fit.condition, "quantities": each.summary.to_dict("index")}
        own |= {} if each.answer is None else {"answers": each.answer.table.to_dict("index")}
        conditions.append(
            own | (compared(analysis.ratios[number]) if number in analysis.ratios else {})
        )
    document = space.covariates.request.keywords | {"conditions": conditions}
    if analysis.shapes is not None:
        document["shape_test"] = analysis.shapes.to_dict("index")
    return document | {"weights": weights_of(analysis.basis)}


def compared(ratios: pd.DataFrame) -> dict[str, Any]:
    """The keys of one group or condition against another."""
    rows = ratios.to_dict("index")
    return {"outlasts": rows.pop(OUTLASTS), "ratios": rows}


def _answer(analysis: Analysis) -> dict[str, Any]:
    if (found := analysis.answer) is None:
        return {}
    return {
        "answers": found.table.to_dict("index"),
        "interval": found.kind,
        "weights": found.weights,
    }


def forecasts(analysis: Analysis) -> list[dict[str, Any]]:
    """Each forecast's numbers."""
    rows = []
    for each in analysis.forecasts:
        lower, upper = each.interval(analysis.prob)
        rows.append(
            {
                "horizon": each.horizon,
                "units": each.units,
                "estimate": each.estimate(),
                "lower": lower,
                "upper": upper,
                "upper_bound": each.interval(analysis.prob, "upper")[1],
                "extrapolated": analysis.looks_far(each),
            }
        )
    return rows


def compare(
    data: Lifetimes,
    ranking: Ranking,
    average: Average | None,
    averaged: pd.DataFrame | None,
    doubts: list[LifezooWarning],
) -> str:
    """A ranking."""
    return dump(data_keys(data) | _average(average, averaged), ranking, doubts)


def methods(
    data: Lifetimes,
    family: Family,
    table: pd.DataFrame,
    loss: Loss | None,
    doubts: list[LifezooWarning],
) -> str:
    """A comparison of methods."""
    document = {"family": family.name, **data_keys(data), "loss": repr(as_loss(loss))}
    return dump(document | {"estimates": table.reset_index().to_dict("records")}, None, doubts)


def study(table: pd.DataFrame, doubts: list[LifezooWarning]) -> str:
    """A simulation study."""
    return dump({"table": table.to_dict("records")}, None, doubts)


def reproduction(table: pd.DataFrame) -> str:
    """The papers' tables."""
    return dump({"cells": table.to_dict("records")}, None, [])


def data_keys(data: Lifetimes) -> dict[str, Any]:
    """What was read."""
    return {
        "n": data.n,
        "failures": data.failures,
        "units": data.tally(),
        "notes": data.notes,
        "time_unit": data.unit,
    }


def _average(average: Average | None, medians: pd.DataFrame | None) -> dict[str, Any]:
    if average is None or medians is None:
        return {}
    return {
        "average": {"weights": average.weights.to_dict(), "quantities": medians.to_dict("index")}
    }


def dump(document: dict[str, Any], ranking: Ranking | None, doubts: list[LifezooWarning]) -> str:
    """The text, with the last keys."""
    if ranking is not None:
        document["criterion"] = ranking.criterion
        document["ranking"] = ranking.table.reset_index().to_dict("records")
    document["warnings"] = [{"code": doubt.code, "message": doubt.message} for doubt in doubts]
    return json.dumps(_finite(document), indent=2, allow_nan=False)


def _finite(value: Any) -> Any:
    """JSON has no infinity and no NaN: they become null."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
