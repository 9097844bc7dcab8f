"""A regression's answers at its conditions, and its check of the shape, in words."""

from typing import Any

import pandas as pd

from lifezoo._findings import answer_text
from lifezoo._findings.accelerated_test import characteristic_life
from lifezoo._findings.findings import Findings
from lifezoo.common import printing
from lifezoo.common.wording import as_typed, joined
from lifezoo.inference.comparison.groups import OUTLASTS


def lines(findings: Findings) -> list[str]:
    """Each answer and each comparison, for a terminal."""
    text, interval = [], f"{printing.percent(findings.asked.prob)} interval"
    for each in findings.conditions:
        text += answer_text.lines(findings, each)
        is_use = findings.accelerated and each is findings.leading and each.kind
        if is_use and (eta := characteristic_life(each, findings.asked.prob)):
            text.append(printing.paragraph(eta))
        text.append("")
    text += answer_text.table_lines(ratios(findings), interval)
    if findings.leading is None and (columns := findings.columns):
        example = as_typed(
            "use={" + ", ".join(f"{name!r}: VALUE" for name in columns) + "}",
            "--use " + ",".join(f"{name}=VALUE" for name in columns),
        )
        which = "another" if findings.conditions else "a"
        text += [printing.wrap(f"For the life at {which} condition, add {example}"), ""]
    return text


def ratios(findings: Findings) -> dict[str, pd.DataFrame]:
    """Each later condition's lives against those at the first, and any terms' ratios, by title."""
    places = [each.basis.condition for each in findings.conditions]
    return {
        f"At {place}, against {places[0]}": each.ratios.rename(ratio_name)
        for place, each in zip(places, findings.conditions, strict=True)
        if each.ratios is not None
    } | term_ratios(findings)


def term_ratios(findings: Findings) -> dict[str, pd.DataFrame]:
    """Any table of the terms' hazard ratios or odds ratios, under its title."""
    if (table := findings.term_ratios) is None:
        return {}
    kind = table.columns[0]
    table = table.rename(columns={kind: "estimate"}, index=f"{kind} of {{}}".format)
    return {f"Each term's {kind}, for one unit of it or against the first level": table}


def ratio_name(label: Any) -> str:
    """What a table of ratios calls a quantity's row."""
    return OUTLASTS if label == OUTLASTS else f"ratio of {label}"


def shapes(findings: Findings) -> str:
    """The tests of a common shape in a sentence, if there are any."""
    if findings.shapes is None or findings.shapes.empty:
        return ""
    chances, shape = findings.shapes["p_value"], findings.shapes["shape"].iloc[0]
    verdict = "speak against" if chances.min() * len(chances) < 0.05 else "do not contradict"
    each = joined(f"{printing.p_value(chance)} for {column}" for column, chance in chances.items())
    return f"The data {verdict} one shape {shape} at all levels ({each})."
