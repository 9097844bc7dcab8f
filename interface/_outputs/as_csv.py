"""The commands' output for spreadsheets."""

import pandas as pd

from lifezoo._findings.condition_text import ratio_name
from lifezoo._findings.findings import Findings
from lifezoo._findings.groups import Groups
from lifezoo._findings.modes import forecast_table
from lifezoo._outputs import as_json
from lifezoo.inference.results.fit import Fit
from lifezoo.inference.results.fitted_life import FittedLife

_MEDIAN = "The posterior median."


def fit(findings: Findings) -> pd.DataFrame:
    """The parameters, the answer and the forecasts as rows, each with the warnings' codes."""
    result, answer, summary = findings.fit, findings.answer, findings.summary

    def name(basis: FittedLife) -> str:
        if isinstance(basis, Fit):
            return basis.family.name
        return "average" if basis is findings.average else "unknown"

    parts = [(summary if answer is None else summary[summary["role"] != ""], name(result))]
    for number, each in enumerate(findings.conditions):
        tables = [each.summary if each.answer is None else each.answer.table]
        tables += [findings.ratios[number].rename(ratio_name)] if number in findings.ratios else []
        where = str(each.fit.space.condition)
        parts += [(table.assign(condition=where), name(each.basis)) for table in tables]
        if each.averaged is not None:
            parts.append((each.averaged.assign(condition=where, note=_MEDIAN), "average"))
    if answer is not None:
        # What describes the fit's distribution of a quantity holds for its own answer too.
        spread = summary.filter(["sd", "se", "ess_bulk", "r_hat"] * (answer.basis is result))
        mix = {"condition": "the data's own mix"} if findings.conditions else {}
        parts.append((answer.table.join(spread).assign(**mix), name(answer.basis)))
    for label, mode in findings.modes.items():
        own = mode.alone, mode.shares, forecast_table(mode, findings.prob)
        parts += [(table.assign(mode=label), mode.family) for table in own]
        parts.append((mode.removed.assign(without=label), name(result)))
    forecasts = as_json.forecasts(findings)
    labels = [f"failures in the next {each['horizon']:g}" for each in forecasts]
    counts = pd.DataFrame(forecasts, labels).drop(columns=["horizon", "units"], errors="ignore")
    parts.append((counts, name(findings.forecaster)))
    if findings.averaged is not None:
        parts.append((findings.averaged.assign(note=_MEDIAN), "average"))
    table = pd.concat([part.assign(family=family) for part, family in parts if len(part)])
    codes = " ".join(
        dict.fromkeys(doubt.code for doubt in (*findings.warnings, *findings.fit_warnings))
    )
    table = table.assign(warnings=codes, time_unit=result.data.unit, source=findings.source)
    last = table.columns.intersection(["lower_bound", "upper_bound", "extrapolated"]).tolist()
    return table[[*table.columns.drop(last), *last]].rename_axis("quantity").reset_index()


def groups(found: Groups) -> pd.DataFrame:
    """Each group's rows, and then its ratios."""
    tables = [fit(own).assign(group=level) for level, own in found.findings.items()]
    for level, table in found.ratios.items():
        rows = table.rename(ratio_name).rename_axis("quantity").reset_index()
        tables.append(rows.assign(group=level))
    return pd.concat(tables)
