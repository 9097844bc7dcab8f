"""The commands' output for spreadsheets."""

import pandas as pd

from lifezoo._analysis.analysis import Analysis
from lifezoo._analysis.condition_text import ratio_name
from lifezoo._analysis.modes import forecast_table
from lifezoo._command import as_json
from lifezoo.inference.results.fit import Fit
from lifezoo.inference.results.fitted_life import FittedLife

_MEDIAN = "The posterior median."


def fit(analysis: Analysis) -> pd.DataFrame:
    """The parameters, the answer and the forecasts as rows, each with the warnings' codes."""
    result, answer, summary = analysis.fit, analysis.answer, analysis.summary

    def name(basis: FittedLife) -> str:
        if isinstance(basis, Fit):
            return basis.family.name
        return "average" if basis is analysis.average else "unknown"

    parts = [(summary if answer is None else summary[summary["role"] != ""], name(result))]
    for number, each in enumerate(analysis.conditions):
        tables = [each.summary if each.answer is None else each.answer.table]
        tables += [analysis.ratios[number].rename(ratio_name)] if number in analysis.ratios else []
        where = str(each.fit.space.condition)
        parts += [(table.assign(condition=where), name(each.basis)) for table in tables]
        if each.averaged is not None:
            parts.append((each.averaged.assign(condition=where, note=_MEDIAN), "average"))
    if answer is not None:
        # What describes the fit's distribution of a quantity holds for its own answer too.
        spread = summary.filter(["sd", "se", "ess_bulk", "r_hat"] * (answer.basis is result))
        parts.append((answer.table.join(spread), name(answer.basis)))
    for label, mode in analysis.modes.items():
        own = mode.alone, mode.shares, forecast_table(mode, analysis.prob)
        parts += [(table.assign(mode=label), mode.family) for table in own]
        parts.append((mode.removed.assign(without=label), name(result)))
    forecasts = as_json.forecasts(analysis)
    labels = [f"failures in the next {each['horizon']:g}" for each in forecasts]
    counts = pd.DataFrame(forecasts, labels).drop(columns=["horizon", "units"], errors="ignore")
    parts.append((counts, name(analysis.forecaster)))
    if analysis.averaged is not None:
        parts.append((analysis.averaged.assign(note=_MEDIAN), "average"))
    table = pd.concat([part.assign(family=family) for part, family in parts if len(part)])
    codes = " ".join(dict.fromkeys(doubt.code for doubt in result.warnings))
    table = table.assign(warnings=codes, time_unit=result.data.unit, source=analysis.source)
    last = table.columns.intersection(["lower_bound", "upper_bound", "extrapolated"]).tolist()
    return table[[*table.columns.drop(last), *last]].rename_axis("quantity").reset_index()
