"""What a report says of an accelerated test: its matrix, its acceleration factors, and η."""

import numpy as np

from lifezoo._findings.answer import Answer
from lifezoo.common import printing
from lifezoo.common.errors import LifezooError, collected_warnings
from lifezoo.inference.comparison.contrasts import ratio
from lifezoo.inference.decisions.quantities import life
from lifezoo.inference.lives.regression import regression_of

_MOST_CONDITIONS = 24


def matrix(use: Answer, prob: float) -> list[list[str]]:
    """The cells of each condition's units, failures, longest time and acceleration factor.

    That factor is the median life in use over the median life at the condition.
    """
    data, whole, level = (
        regression_of(use.basis.space).covariates.seen,
        use.basis.whole,
        printing.percent(prob),
    )
    rows = [
        ["condition", "units", "failed", "longest time", "acceleration factor", f"{level} interval"]
    ]
    for values in whole.life.conditions(_MOST_CONDITIONS):
        with collected_warnings():  # the answer has raised its own
            tested = whole.at(values)
            try:
                factor = ratio(use.basis, tested, life(0.5))
                estimate, lower, upper = (
                    printing.number(n, 3)
                    for n in (factor.interval(0.5, "upper")[1], *factor.interval(prob))
                )
                ends = f"{lower} to {upper}"
            except LifezooError:
                estimate = ends = "-"
        assert tested.condition is not None
        count = data.count * tested.condition.seen_rows
        longest = printing.timed(data.time[count > 0].max(), data.unit, 4)
        rows.append(
            [
                str(tested.condition),
                str(count.sum()),
                str(count @ data.event),
                longest,
                estimate,
                ends,
            ]
        )
    return rows if rows[1:] else []


def characteristic_life(use: Answer, prob: float) -> str:
    """η at the condition of use, in a sentence, if the data give it."""
    eta = life(-np.expm1(-1))
    try:
        with collected_warnings():
            numbers = use.basis.median(eta), *use.basis.interval(eta, prob, use.kind)
    except LifezooError:
        return ""
    estimate, lower, upper = (printing.number(each, 3) for each in numbers)
    return (
        f"The characteristic life η{use.basis.life.where}, by which 63.2% have failed, is about "
        f"{f'{estimate} {use.basis.unit}'.strip()} ({printing.percent(prob)} interval {lower} to "
        f"{upper})."
    )
