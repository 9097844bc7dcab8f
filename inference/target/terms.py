"""The log-likelihood of censored rows, as a sum of five kinds of term.

NumPy, the sampler and `observe` all evaluate the terms that are defined here.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from pytensor.scalar import exp

from lifezoo._engine.formula import Formula, Scalar
from lifezoo._engine.special.logspace import log_cdf, log_subtract
from lifezoo.common.arrays import Flags, Floats, Indices
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.models.family import Family, from_reals

_NARROW = 1e-7
"""Below this width in log t, density × width is closer than a difference of two cdfs."""


@dataclass(frozen=True)
class Term:
    """The rows that share one formula, and the log times that it takes: one array, or two."""

    kind: str
    rows: Indices
    log_times: Floats


def split(data: Lifetimes) -> tuple[list[Term], Floats]:
    """The terms, and the part of each row's log-likelihood that no parameter affects."""
    used = informative(data)
    with np.errstate(all="ignore"):
        lower, upper, entry = np.log([data.lower, data.upper, data.entry])
        width = np.log1p((data.upper - data.lower) / data.lower)
        exact = used & (width < _NARROW)
        # The formula for an exact failure is the density of log t.
        constant = np.where(exact, np.where(width > 0, np.log(width), -lower), 0.0)
        middle = lower + width / 2
    left = used & (data.lower == 0)
    kinds = {
        "exact": (exact, [middle]),
        "right": (used & ~data.event, [lower]),
        "left": (left, [upper]),
        "interval": (used & data.event & ~exact & ~left, [lower, upper]),
        "entry": (used & (data.entry > 0), [entry]),
    }
    terms = [
        Term(kind, np.flatnonzero(rows), np.array([times[rows] for times in log_times]))
        for kind, (rows, log_times) in kinds.items()
        if rows.any()
    ]
    return terms, constant


def informative(data: Lifetimes) -> Flags:
    """The rows that add to the likelihood: not empty ones, nor suspensions at entry or at zero."""
    return (data.count > 0) & (data.event | (data.lower > data.entry))


@cache
def term_formula(family: Family, kind: str) -> Formula:
    """One row's term, as a formula of its log times and then the parameters."""
    log_H = family.functions.log_H.scalar

    def interval(lower: Scalar, upper: Scalar, *parameters: Scalar) -> Scalar:
        """S(lower) × P(failure by upper | alive at lower), so that no cdfs are subtracted."""
        before, after = log_H(lower, *parameters), log_H(upper, *parameters)
        return log_cdf(log_subtract(after, before)) - exp(before)

    function = {
        "exact": family.functions.log_density.scalar,
        "right": lambda *inputs: -exp(log_H(*inputs)),
        "left": lambda *inputs: log_cdf(log_H(*inputs)),
        "interval": interval,
        "entry": lambda *inputs: exp(log_H(*inputs)),
    }[kind]
    return Formula.trace(function, (2 if kind == "interval" else 1) + len(family.parameters))


@cache
def on_real_line(formula: Formula, family: Family) -> Formula:
    """A formula whose last arguments are the parameters, as one of their transforms instead."""
    return Formula.trace(from_reals(family, formula.scalar), formula.arity)
