"""The commands' output for programs."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import pandas as pd

from lifezoo._findings.findings import Findings
from lifezoo._findings.groups import Groups
from lifezoo._findings.modes import Mode
from lifezoo.common.errors import LifezooWarning, NoEstimateError
from lifezoo.common.writing import jsonable
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.inference.comparison.averaged_life import AveragedLife
from lifezoo.inference.comparison.groups import OUTLASTS
from lifezoo.inference.comparison.ranking import Ranking
from lifezoo.inference.decisions.losses import Loss, as_loss
from lifezoo.inference.planning.decision import Decision, described
from lifezoo.inference.results.fit import Fit
from lifezoo.inference.results.text import in_user_units
from lifezoo.inference.results.uncertain_life import UncertainLife
from lifezoo.models.family import Family


def fit(findings: Findings) -> dict[str, Any]:
    """The document of one sample."""
    doubts = [*findings.warnings, *findings.fit_warnings]
    return _finished(_fit_keys(findings) | _ranking_keys(findings.ranking), doubts)


def groups(split: Groups, doubts: list[LifezooWarning]) -> dict[str, Any]:
    """The document of groups that were fitted one by one."""
    by_level = {level: _fit_keys(findings) for level, findings in split.findings.items()}
    for level, table in split.ratios.items():
        by_level[level] |= _compared(table)
    document = {"by": split.column, "base": split.base, "groups": by_level}
    return _finished(document | _data_keys(split.data), doubts)


def _fit_keys(findings: Findings) -> dict[str, Any]:
    """One sample's keys, all but the ranking and the warnings."""
    result, loss, leading = findings.fit, findings.asked.loss, findings.leading
    document: dict[str, Any] = {}
    if leading and leading.kind:
        answers, weights = leading.table.to_dict("index"), leading.basis.weights
        document = {"answers": answers, "interval": leading.kind, "weights": weights}
    priors = in_user_units(result.space, result.solution.priors)
    document |= {
        "family": result.family.name,
        "method": result.solution.method,
        **_data_keys(result.data),
        "prob": findings.asked.prob,
        "parameters": findings.parameters.to_dict("index"),
        "quantities": leading.summary.to_dict("index") if leading else {},
        "fixed": result.space.fixed,
        "priors": {name: repr(prior) for name, prior in priors.items()},
    }
    if findings.usual:
        del document["quantities"]
        document["remedies"] = findings.remedies
    if loss is not None:
        document["loss"] = repr(loss)
    document |= result.solution.statistics
    with suppress(AttributeError, NoEstimateError):
        document["log_marginal_likelihood"] = Fit(result).log_marginal_likelihood
    if bounds := findings.lower_bounds:
        document["lower_bounds"] = bounds
    if findings.goodness is not None:
        document["goodness_of_fit"] = findings.goodness
    if findings.forecasts:
        document["forecasts"] = [*map(findings.forecast_row, findings.forecasts)]
    if findings.modes:
        document["modes"] = {name: _mode(mode, findings) for name, mode in findings.modes.items()}
    document |= _regression(findings) | _decisions(findings.decisions)
    return document | _average(findings.average, leading.averaged if leading else None)


def _decisions(decisions: Iterable[Decision]) -> dict[str, Any]:
    """A list of each kind."""
    keys: dict[str, Any] = {}
    for each in decisions:
        keys.setdefault(described(each).key, []).append(each.to_dict())
    return keys


def decision(
    first: Decision,
    more: Iterable[Decision],
    doubts: list[LifezooWarning],
    data: Lifetimes | None = None,
) -> dict[str, Any]:
    """The document of a command that makes one decision, and perhaps some more."""
    return _finished(
        (_data_keys(data) if data else {}) | first.to_dict() | _decisions(more), doubts
    )


def _mode(mode: Mode, findings: Findings) -> dict[str, Any]:
    tables = {"answers": mode.alone, "shares": mode.shares, "without": mode.removed}
    return {
        "family": mode.family,
        "weights": mode.weights,
        "failures": mode.failures,
        **{key: table.to_dict("index") for key, table in tables.items()},
        "forecasts": [*map(findings.forecast_row, mode.forecasts)],
    }


def _regression(findings: Findings) -> dict[str, Any]:
    if not (request := findings.fit.space.request):
        return {}
    conditions = []
    for each in findings.conditions:
        keys: dict[str, Any] = {"condition": each.basis.condition and each.basis.condition.values}
        keys |= {} if findings.usual else {"quantities": each.summary.to_dict("index")}
        keys |= {"answers": each.table.to_dict("index")} if each.kind else {}
        conditions.append(keys | ({} if each.ratios is None else _compared(each.ratios)))
    document = request.keywords | {"conditions": conditions}
    if (table := findings.term_ratios) is not None:
        document["term_ratios"] = table.rename(columns={table.columns[0]: "estimate"}).to_dict(
            "index"
        )
    if findings.shapes is not None:
        document["shape_test"] = findings.shapes.to_dict("index")
    return document | {"weights": findings.basis.weights}


def _compared(ratios: pd.DataFrame) -> dict[str, Any]:
    """The keys of one group or condition against another."""
    rows = ratios.to_dict("index")
    return {"outlasts": rows.pop(OUTLASTS), "ratios": rows}


type Ranked = tuple[Ranking, AveragedLife | None, pd.DataFrame | None]
"""A ranking, and any average over it with its table of medians."""


def compare(
    data: Lifetimes, by_mode: Mapping[str, Ranked], doubts: list[LifezooWarning]
) -> dict[str, Any]:
    """The document of a ranking, or of one for each mode."""
    modes = {
        mode: _average(average, medians) | _ranking_keys(ranking)
        for mode, (ranking, average, medians) in by_mode.items()
    }
    return _finished(_data_keys(data) | ({"modes": modes} if data.modes else modes[""]), doubts)


def methods(
    data: Lifetimes,
    family: Family,
    table: pd.DataFrame,
    loss: Loss | None,
    doubts: list[LifezooWarning],
) -> dict[str, Any]:
    """A comparison of methods."""
    document = {"family": family.name, **_data_keys(data), "loss": repr(as_loss(loss))}
    return _finished(document | {"estimates": table.reset_index().to_dict("records")}, doubts)


def estimates(
    life: UncertainLife, table: pd.DataFrame, doubts: list[LifezooWarning]
) -> dict[str, Any]:
    """One fit's summary."""
    document = {
        "family": life.family.name,
        "method": life.solution.method,
        "notes": life.data.notes,
    }
    return _finished(
        document | {"estimates": table.to_dict("index"), **life.solution.statistics}, doubts
    )


def study(table: pd.DataFrame, doubts: list[LifezooWarning]) -> dict[str, Any]:
    """A simulation study."""
    return _finished({"table": table.to_dict("records")}, doubts)


def reproduction(table: pd.DataFrame) -> dict[str, Any]:
    """The papers' tables."""
    return _finished({"cells": table.to_dict("records")}, [])


def _data_keys(data: Lifetimes) -> dict[str, Any]:
    """What was read."""
    return {
        "n": data.n,
        "failures": data.failures,
        "units": data.tally(),
        "notes": data.notes,
        "time_unit": data.unit,
    }


def _average(average: AveragedLife | None, medians: pd.DataFrame | None) -> dict[str, Any]:
    if average is None or medians is None:
        return {}
    return {"average": {"weights": average.weights, "quantities": medians.to_dict("index")}}


def _ranking_keys(ranking: Ranking | None) -> dict[str, Any]:
    if ranking is None:
        return {}
    rows = ranking.table.reset_index().to_dict("records")
    return {"criterion": ranking.criterion, "ranking": rows}


def _finished(document: dict[str, Any], doubts: list[LifezooWarning]) -> dict[str, Any]:
    """A document with its warnings, and with only what JSON can hold."""
    document["warnings"] = [{"code": doubt.code, "message": doubt.message} for doubt in doubts]
    plain: dict[str, Any] = jsonable(document)
    return plain
