"""The commands' output for spreadsheets."""

import pandas as pd

from lifezoo import _json
from lifezoo._analysis import Analysis


def fit(analysis: Analysis) -> pd.DataFrame:
    """Every answer as a row, each with the warnings' codes."""
    result = analysis.fit
    forecasts = [_json.forecast(each, analysis.prob) for each in analysis.forecasts]
    labels = [f"failures in the next {each['horizon']:g}" for each in forecasts]
    counts = pd.DataFrame(forecasts, labels, ["estimate", "lower", "upper"])
    parts = [analysis.summary.assign(family=result.family.name)]
    parts += [counts.assign(family="average" if analysis.average else result.family.name)]
    if analysis.averaged is not None:
        parts.append(analysis.averaged.assign(family="average", note="The posterior median."))
    table = pd.concat([part for part in parts if len(part)]).rename_axis("quantity").reset_index()
    codes = " ".join(dict.fromkeys(doubt.code for doubt in result.warnings))
    return table.assign(warnings=codes, time_unit=result.data.unit, source=analysis.source)
