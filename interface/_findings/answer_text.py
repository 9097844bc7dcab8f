"""The answer and the forecasts in words and cells, for the terminal and for the report."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lifezoo._findings.answer import Answer, first_watched, oldest, terms_outside
from lifezoo._findings.findings import Findings
from lifezoo.common import printing
from lifezoo.common.wording import counted, joined
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.inference.decisions.losses import in_words

_FAR = "extrapolated"


def bound(answer: Answer, label: str) -> str:
    """One quantity's bound on the cautious side."""
    row = answer.table.loc[label].to_dict()
    is_hazard = any(item.is_hazard for item in answer.items if item.label == label)
    at = row["upper_bound" if is_hazard else "lower_bound"]
    digits = printing.digits(np.array([row["estimate"], row["lower"], row["upper"]]))
    side = "most" if is_hazard else "least"
    if not at < np.inf:
        return "-" if np.isnan(at) or is_hazard else "infinite"
    return f"at {side} {printing.number(at * (at > 1e-99), digits)}"


def rows(findings: Findings, answer: Answer) -> list[list[str]]:
    """An answer's cells, under a row of titles. With no failures there are only bounds."""
    level, table = printing.percent(findings.asked.prob), answer.table
    titles = ["", "estimate", f"{level} interval", f"{level} sure to be"]
    cells = [[*titles, *table.filter(["risk"]), ""]]
    for label, row in table.iterrows():
        name, risk = f"{label}{' *' * bool(row['note'])}", row.filter(["risk"])
        numbers = [*printing.estimate_and_interval(row), bound(answer, str(label))]
        cells.append([name, *numbers, *map(printing.number, risk), _FAR * row["extrapolated"]])
    return [[row[0], row[3], row[-1]] for row in cells] if answer.basis.is_one_sided else cells


def remarks(findings: Findings, answer: Answer) -> list[str]:
    """How to read the table, and then each row's note."""
    data, basis = findings.basis.data, answer.basis
    words = [f"Lives are in {data.unit}."] * bool(data.unit)
    if not basis.is_one_sided:
        estimates = "posterior medians" if basis.solution.priors else f"by {basis.solution.title}"
        if (loss := findings.asked.loss) is not None:
            estimates = f"the best under {in_words(loss)}, whose expected value is the risk"
        interval = basis.estimator.interval_kinds[answer.kind]
        words += [f"Estimates are {estimates}, with {interval}s."]
        if _bound_passes_interval(answer):
            words += ["With so few failures, each bound allows for one more being about to happen."]
    elif data.failures:
        words += ["The data set no upper limit on the life here, so there are only bounds."]
    if answer.table[["lower_bound", "upper_bound"]].isna().all(axis=None):
        words = []  # no number is given
    elif outside := terms_outside(basis):
        words += [
            f"No unit failed near this value of {joined(outside)}, so what is {_FAR} rests on the "
            "formula."
        ]
    elif answer.table["extrapolated"].any():
        words += [_beyond(*basis.shown)]
    noted = answer.table[answer.table["note"] != ""].groupby("note", sort=False).groups
    notes = [f"* {joined(map(str, labels))}: {note}" for note, labels in noted.items()]
    return [" ".join(words)] * bool(words) + notes


def _bound_passes_interval(answer: Answer) -> bool:
    """Whether a one-sided bound lies outside its two-sided interval, which needs a word."""
    table = answer.table
    is_outside = (table["lower_bound"] < table["lower"]) | (table["upper_bound"] > table["upper"])
    return answer.kind == "equal_tail" and bool(is_outside.any())


def lines(findings: Findings, answer: Answer) -> list[str]:
    """The answer, for a terminal."""
    if not answer.kind:
        title = printing.wrap(f"The life{answer.basis.life.where}:")
        return [title, *printing.estimates(answer.table, None)]
    cells = rows(findings, answer)
    align = "<<<" if answer.basis.is_one_sided else "<><<" + ">" * (len(cells[0]) - 5) + "<"
    return [
        printing.wrap(f"The answer{answer.basis.life.where}, {answer.basis.premise}:"),
        *printing.table(cells, align),
        *map(printing.paragraph, remarks(findings, answer)),
    ]


def table_lines(tables: Mapping[str, pd.DataFrame], interval: str | None) -> list[str]:
    """Tables of estimates under their titles, for a terminal."""
    text = []
    for title, table in tables.items():
        text.append(printing.wrap(f"{title}:"))
        text += [*printing.estimates(table, interval, printing.plain), ""]
    return text


def forecast_title(findings: Findings) -> str:
    """What the forecasts are of, and what they rest on."""
    running = findings.forecasts[0].units
    basis = findings.forecaster.premise
    if findings.forecaster is findings.average:
        basis = "averaged over all families"
    return f"Failures to come among the {running} still running, {basis}"


def forecast_rows(findings: Findings) -> list[list[str]]:
    """Each forecast, under a row of titles."""
    level, unit = printing.percent(findings.asked.prob), printing.plain(findings.basis.data.unit)
    interval, most = f"{level} prediction interval", f"at most, with {level}"
    cells = [["in the next", "expected", interval, most, ""]]
    for row in map(findings.forecast_row, findings.forecasts):
        horizon, ends = printing.timed(row["horizon"], unit, 6), f"{row['lower']} to {row['upper']}"
        expected, far = printing.number(row["estimate"], 3), _FAR * row["extrapolated"]
        cells.append([horizon, expected, ends, str(row["upper_bound"]), far])
    return cells


def forecast_lines(findings: Findings) -> list[str]:
    """The forecasts, for a terminal."""
    return [
        f"{forecast_title(findings)}:",
        *printing.table(forecast_rows(findings), ">>>><"),
        *map(printing.paragraph, forecast_remarks(findings)),
    ]


def forecast_remarks(findings: Findings) -> list[str]:
    """How to read the forecasts."""
    is_far = any(map(findings.looks_far, findings.forecasts))
    premises = [each.premise for each in findings.forecasts[:1] if each.premise]
    return (
        premises + [_beyond(findings.basis.data, False)] * is_far + _left_out(findings.basis.data)
    )


def _left_out(data: Lifetimes) -> list[str]:
    """The units that did not fail, and yet are no part of a forecast."""
    gone, words = data.n - data.failures - int(data.count @ data.in_service), []
    if np.isfinite(data.warranty):
        words += ["It counts only the failures within the warranty."]
    if gone:
        cause = "are past it, or were removed" if words else "the file shows as removed"
        words += [f"It leaves out {counted(gone, 'unit')} that {cause}."]
    return [" ".join(words)] * bool(words)


def _beyond(data: Lifetimes, is_moved: bool) -> str:
    if data.is_limited and np.isfinite(last := data.limit[data.count > 0].max()):
        return (
            f"A unit that outlived age {last:g} could not be in the data, so what is {_FAR} rests "
            "on the curve's shape, which alone says how many did."
        )
    young = f"before age {first_watched(data):g} or " * bool(first_watched(data))
    return (
        f"{'Moved to this condition, no' if is_moved else 'No'} unit was seen {young}past age "
        f"{oldest(data):g}, so what is {_FAR} rests on the curve's shape and not on data."
    )
