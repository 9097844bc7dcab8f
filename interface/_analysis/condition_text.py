"""A regression's answers at its conditions, and its check of the shape, in words."""

from typing import Any

from lifezoo._analysis import answer_text
from lifezoo._analysis.analysis import Analysis
from lifezoo.common import printing
from lifezoo.common.wording import joined
from lifezoo.inference.comparison.groups import OUTLASTS


def lines(analysis: Analysis) -> list[str]:
    """Each answer and each comparison, for a terminal."""
    found = []
    for each in analysis.conditions:
        if each.answer is None:
            found += [printing.wrap(f"The life{answer_text.where(each.fit)}:")]
            found += [*printing.estimates(each.summary, None), ""]
        else:
            found += [*answer_text.lines(each, each.answer), ""]
    for number, table in analysis.ratios.items():
        interval = f"{printing.percent(analysis.prob)} interval"
        found += [printing.wrap(f"{ratio_title(analysis, number)}:")]
        found += [*printing.estimates(table, interval, ratio_name), ""]
    assert analysis.fit.regression is not None
    if (columns := analysis.fit.regression.covariates.columns) and not analysis.is_asked:
        example = ",".join(f"{name}=VALUE" for name in columns)
        which = "another" if analysis.conditions else "a"
        found += [printing.wrap(f"For the life at {which} condition, add --use {example}"), ""]
    return found


def ratio_title(analysis: Analysis, number: int) -> str:
    """What a later condition's ratios are of."""
    own, first = (analysis.conditions[i].fit.space.condition for i in (number, 0))
    return f"At {own}, against {first}"


def ratio_name(label: Any) -> str:
    """That of a row of such a table."""
    return OUTLASTS if label == OUTLASTS else f"ratio of {label}"


def shapes(analysis: Analysis) -> str:
    """The tests of a common shape in a sentence, if there are any."""
    if analysis.shapes is None or analysis.shapes.empty:
        return ""
    chances, shape = analysis.shapes["p_value"], analysis.shapes["shape"].iloc[0]
    verdict = "speak against" if chances.min() * len(chances) < 0.05 else "do not contradict"
    each = joined(f"{printing.p_value(chance)} for {column}" for column, chance in chances.items())
    return f"The data {verdict} one shape {shape} at all levels ({each})."
