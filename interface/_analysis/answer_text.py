"""The answer and the forecasts in words and cells, for the terminal and for the report."""

import numpy as np

from lifezoo._analysis.analysis import Analysis
from lifezoo._analysis.answer import Answer, first_watched, oldest, terms_outside
from lifezoo.common import printing
from lifezoo.common.wording import joined
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.inference.decisions.losses import in_words
from lifezoo.inference.goodness.common_effect import sharing_effects
from lifezoo.inference.results.fit import Fit
from lifezoo.inference.results.fitted_life import FittedLife

_FAR = "extrapolated"


def premise(basis: FittedLife) -> str:
    """What an answer takes for granted."""
    if not isinstance(basis, Fit):
        return "allowing for not knowing the family"
    fixed = [f"{basis.family.symbols.get(n, n)} = {value:g}" for n, value in basis.fixed.items()]
    alike = ", respond alike" * bool(basis.regression and sharing_effects(basis.regression))
    name = f"the modes are independent{alike}, and are of the families below" * bool(
        basis.family.modes
    )
    return (
        f"if {name or 'the family is ' + basis.family.name}"
        + f" with {', '.join(fixed)}" * bool(fixed)
    )


def where(basis: FittedLife) -> str:
    """As in " at volts = 20". Nothing, without covariates."""
    asked = basis.regression and basis.regression.condition
    return f" {'at' if asked.values else 'for'} {asked}" if asked else ""


def bound(answer: Answer, label: str) -> str:
    """One quantity's bound on the cautious side."""
    row = answer.table.loc[label].to_dict()
    is_hazard = any(item.is_hazard for item in answer.items if item.label == label)
    at = row["upper_bound" if is_hazard else "lower_bound"]
    digits = printing.digits(np.array([row["estimate"], row["lower"], row["upper"]]))
    return (
        "-"
        if np.isnan(at)
        else f"at {'most' if is_hazard else 'least'} {printing.number(at, digits)}"
    )


def rows(analysis: Analysis, answer: Answer) -> list[list[str]]:
    """The cells, under a row of titles. With no failures there are only bounds."""
    level, table = printing.percent(analysis.prob), answer.table
    found = [
        ["", "estimate", f"{level} interval", f"{level} sure to be", *table.filter(["risk"]), ""]
    ]
    for label, row in table.iterrows():
        found.append(
            [
                f"{label}{' *' * bool(row['note'])}",
                *printing.estimate_and_interval(row),
                bound(answer, str(label)),
                *map(printing.number, row.filter(["risk"])),
                _FAR * row["extrapolated"],
            ]
        )
    return [[row[0], row[3], row[-1]] for row in found] if answer.basis.is_one_sided else found


def remarks(analysis: Analysis, answer: Answer) -> list[str]:
    """How to read the table, and then each row's note."""
    data, basis = analysis.fit.data, answer.basis
    words = [f"Lives are in {data.unit}."] * bool(data.unit)
    if not basis.is_one_sided:
        estimates = "by maximum likelihood" if basis.method == "mle" else "posterior medians"
        if analysis.loss is not None:
            estimates = (
                f"the best under {in_words(analysis.loss)}, whose expected value is the risk"
            )
        words += [f"Estimates are {estimates}, with {basis.interval_kinds[answer.kind]}s."]
    elif data.failures:
        words += ["The data set no upper limit on the life here, so there are only bounds."]
    if outside := terms_outside(basis):
        words += [
            f"No unit failed near this value of {joined(outside)}, so what is {_FAR} rests on the "
            "formula."
        ]
    elif answer.table["extrapolated"].any():
        words += [_beyond(*basis.shown)]
    noted = answer.table[answer.table["note"] != ""].groupby("note", sort=False).groups
    notes = [f"* {joined(map(str, labels))}: {note}" for note, labels in noted.items()]
    return [" ".join(words)] * bool(words) + notes + _misfit(analysis)


def _misfit(analysis: Analysis) -> list[str]:
    """The warning itself comes last, far from the numbers that it spoils."""
    if analysis.better is None:
        return []
    return [f"These numbers rest on families that do not fit. Use --family {analysis.better.name}."]


def lines(analysis: Analysis, answer: Answer) -> list[str]:
    """The answer, for a terminal."""
    cells = rows(analysis, answer)
    align = "<<<" if answer.basis.is_one_sided else "<><<" + ">" * (len(cells[0]) - 5) + "<"
    return [
        printing.wrap(f"The answer{where(answer.basis)}, {premise(answer.basis)}:"),
        *printing.table(cells, align),
        *map(printing.paragraph, remarks(analysis, answer)),
    ]


def forecast_title(analysis: Analysis) -> str:
    """What the forecasts are of, and what they rest on."""
    running = analysis.forecasts[0].units
    basis = premise(analysis.forecaster)
    if analysis.forecaster is analysis.average:
        basis = "averaged over all families"
    return f"Failures to come among the {running} still running, {basis}"


def forecast_rows(analysis: Analysis) -> list[list[str]]:
    """Each forecast, under a row of titles."""
    prob, level, unit = analysis.prob, printing.percent(analysis.prob), analysis.fit.data.unit
    found = [
        ["in the next", "expected", f"{level} prediction interval", f"at most, with {level}", ""]
    ]
    for each in analysis.forecasts:
        (lower, upper), most = each.interval(prob), each.interval(prob, "upper")[1]
        horizon = f"{each.horizon:g} {printing.plain(unit)}".strip()
        expected, far = printing.number(each.estimate(), 3), _FAR * analysis.looks_far(each)
        found.append([horizon, expected, f"{lower} to {upper}", str(most), far])
    return found


def forecast_lines(analysis: Analysis) -> list[str]:
    """The forecasts, for a terminal."""
    return [
        f"{forecast_title(analysis)}:",
        *printing.table(forecast_rows(analysis), ">>>><"),
        *map(printing.paragraph, forecast_remarks(analysis)),
    ]


def forecast_remarks(analysis: Analysis) -> list[str]:
    """How to read the forecasts."""
    is_far = any(map(analysis.looks_far, analysis.forecasts))
    return [_beyond(analysis.fit.data, False)] * is_far + _misfit(analysis)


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
