"""A regression's answers at its conditions, and its check of the shape, in words."""

from typing import Any

from lifezoo._findings import answer_text
from lifezoo._findings.findings import Findings
from lifezoo.common import printing
from lifezoo.common.wording import as_typed, joined
from lifezoo.inference.comparison.groups import OUTLASTS


def lines(findings: Findings) -> list[str]:
    """Each answer and each comparison, for a terminal."""
    found = []
    for each in findings.conditions:
        if each.answer is None:
            found += [printing.wrap(f"The life{answer_text.where(each.fit)}:")]
            found += [*printing.estimates(each.summary, None), ""]
        else:
            found += [*answer_text.lines(each, each.answer), ""]
    for number, table in findings.ratios.items():
        interval = f"{printing.percent(findings.prob)} interval"
        found += [printing.wrap(f"{ratio_title(findings, number)}:")]
        found += [*printing.estimates(table, interval, ratio_name), ""]
    assert findings.fit.regression is not None
    columns = findings.fit.regression.covariates.columns
    if columns and not findings.is_asked and findings.answer is None:
        example = as_typed(
            "use={" + ", ".join(f"{name!r}: VALUE" for name in columns) + "}",
            "--use " + ",".join(f"{name}=VALUE" for name in columns),
        )
        which = "another" if findings.conditions else "a"
        found += [printing.wrap(f"For the life at {which} condition, add {example}"), ""]
    return found


def ratio_title(findings: Findings, number: int) -> str:
    """What a later condition's ratios are of."""
    own, first = (findings.conditions[i].fit.space.condition for i in (number, 0))
    return f"At {own}, against {first}"


def ratio_name(label: Any) -> str:
    """That of a row of such a table."""
    return OUTLASTS if label == OUTLASTS else f"ratio of {label}"


def shapes(findings: Findings) -> str:
    """The tests of a common shape in a sentence, if there are any."""
    if findings.shapes is None or findings.shapes.empty:
        return ""
    chances, shape = findings.shapes["p_value"], findings.shapes["shape"].iloc[0]
    verdict = "speak against" if chances.min() * len(chances) < 0.05 else "do not contradict"
    each = joined(f"{printing.p_value(chance)} for {column}" for column, chance in chances.items())
    return f"The data {verdict} one shape {shape} at all levels ({each})."
