"""The commands' output for spreadsheets."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from lifezoo._findings.condition_text import ratio_name, term_ratios
from lifezoo._findings.findings import Findings
from lifezoo._findings.groups import Groups
from lifezoo._findings.modes import forecast_table
from lifezoo.inference.planning.decision import Decision, described

_MEDIAN = "The posterior median."


def fit(findings: Findings) -> pd.DataFrame:
    """The parameters, the answer and the forecasts as rows, each with the warnings' codes."""
    result = findings.fit
    basis = "unknown" if findings.usual else result.family.name
    parts = [(findings.parameters, result.family.name)]
    for each in findings.answers:
        table, where = each.table, {}
        if findings.conditions:
            where["condition"] = str(each.basis.condition or "the data's own mix")
        if each.kind and not each.basis.condition:  # the fit's spread holds for its own answer too
            table = table.join(each.summary.filter(["sd", "se", "ess_bulk", "r_hat"]))
        parts.append((table.assign(**where), basis))
        if each.ratios is not None:
            parts.append((each.ratios.rename(ratio_name).assign(**where), basis))
        if each.averaged is not None:
            parts.append((each.averaged.assign(**where, note=_MEDIAN), "average"))
    parts += [(table, basis) for table in term_ratios(findings).values()]
    for label, mode in findings.modes.items():
        tables = mode.alone, mode.shares, forecast_table(mode, findings.asked.prob)
        parts += [(table.assign(mode=label), mode.family) for table in tables]
        parts.append((mode.removed.assign(without=label), result.family.name))
    forecasts = [*map(findings.forecast_row, findings.forecasts)]
    labels = [f"failures in the next {each['horizon']:g}" for each in forecasts]
    counts = pd.DataFrame(forecasts, labels).drop(columns=["horizon", "units"], errors="ignore")
    parts.append((counts, "average" if findings.forecaster is findings.average else basis))
    parts += [(decisions(findings.decisions), basis)] if findings.decisions else []
    table = pd.concat([part.assign(family=family) for part, family in parts if len(part)])
    doubts = findings.warnings + findings.fit_warnings
    codes = " ".join(dict.fromkeys(doubt.code for doubt in doubts))
    table = table.assign(warnings=codes, time_unit=result.data.unit, source=findings.source)
    last = table.columns.intersection(["lower_bound", "upper_bound", "extrapolated"]).tolist()
    return table[[*table.columns.drop(last), *last]].rename_axis("quantity").reset_index()


def decisions(made: Iterable[Decision]) -> pd.DataFrame:
    """The decisions' rows, each under its kind, and with any condition and horizon."""
    tables = []
    for each in made:
        about, record = described(each), each.to_dict()
        where: dict[str, Any] = {"horizon": record["horizon"]} if "horizon" in record else {}
        if about.life and about.life.condition:
            where["condition"] = str(about.life.condition)
        tables.append(each.table.assign(decision=about.key, **where))
    return pd.concat(tables)


def groups(split: Groups) -> pd.DataFrame:
    """Each group's rows, and then its ratios."""
    tables = [fit(findings).assign(group=level) for level, findings in split.findings.items()]
    for level, table in split.ratios.items():
        rows = table.rename(ratio_name).rename_axis("quantity").reset_index()
        tables.append(rows.assign(group=level))
    return pd.concat(tables)
