"""The log-likelihood of censored rows, as a sum of a few kinds of term.

NumPy, the sampler and `observe` all evaluate the terms that are defined here.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, reduce
from typing import Any

import numpy as np
from pytensor.scalar import exp, log

from lifezoo._engine.formula import Formula, Scalar
from lifezoo._engine.special.logspace import log_cdf, log_subtract
from lifezoo.common.arrays import Flags, Floats, Indices
from lifezoo.data.lifetimes import Lifetimes, Past
from lifezoo.models.built_up import log_sum, without
from lifezoo.models.family import Family, from_reals
from lifezoo.models.repairs import REPAIR_FACTOR

_NARROW = 1e-7
"""Below this width in log t, density × width is closer than a difference of two cdfs."""

TRUNCATIONS = ("entry", "limit", "window")
"""The kinds of term that divide by a unit's chance of being in the data."""

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_POWERS = 16
_ROOT = 3.0
"""The nodes are spaced in this root of time, which suits a hazard that is infinite at zero."""


@dataclass(frozen=True)
class Term:
    """The rows that share one formula, and the log times that it takes: one array, or two."""

    kind: str
    rows: Indices
    log_times: Floats
    mode: str | None = None
    """The mode by which these rows failed, where it is known."""
    powers: tuple[float, ...] = ()
    past: Floats | None = None
    """After a partial repair, a row's virtual age is the sum of these weights times q^`powers`."""

    @property
    def inputs(self) -> list[Floats]:
        """What its formula takes before the parameters."""
        return [*self.log_times, *(() if self.past is None else self.past)]

    def among(self, rows: Flags) -> "Term":
        """The term for only those of the data's rows that are marked."""
        kept = rows[self.rows]
        past = None if self.past is None else self.past[:, kept]
        return replace(self, rows=self.rows[kept], log_times=self.log_times[:, kept], past=past)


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
    if data.is_limited:
        limited, late = used & (data.limit < np.inf), data.entry > 0
        limit = np.log(np.where(limited, data.limit, 1.0))
        kinds |= {"entry": (used & late & ~limited, [entry]), "limit": (limited & ~late, [limit])}
        kinds["window"] = limited & late, [entry, limit]
    terms = []
    for kind, (rows, log_times) in kinds.items():
        by_mode: dict[str | None, Flags] = {None: rows}
        if data.modes and kind in ("exact", "left", "interval"):
            codes = enumerate([None, *data.modes], -1)
            by_mode = {mode: rows & (data.mode.codes == code) for code, mode in codes}
        terms += [
            Term(kind, np.flatnonzero(mask), np.array([times[mask] for times in log_times]), mode)
            for mode, mask in by_mode.items()
            if mask.any()
        ]
    if data.past:
        terms = [part for term in terms for part in _by_past(term, data.past)]
    return terms, constant


def _by_past(term: Term, past: Past) -> Iterator[Term]:
    """A term's rows by how many powers of q they need, rounded up so that formulas are few."""
    needed = np.diff(past.weights.indptr)
    sizes = np.minimum(
        np.where(needed > 1, -(-needed // _POWERS) * _POWERS, needed), len(past.powers)
    )
    for size in np.unique(sizes[term.rows]).tolist():
        part = term.among(sizes == size)
        weights = np.ascontiguousarray(past.weights[part.rows][:, :size].toarray().T)
        yield (
            replace(part, powers=tuple(past.powers[:size].tolist()), past=weights) if size else part
        )


def informative(data: Lifetimes) -> Flags:
    """The rows that add to the likelihood: not empty ones, nor suspensions at entry or at zero."""
    return (data.count > 0) & (data.event | (data.lower > data.entry))


def term_formula(family: Family, kind: str, mode: str | None = None) -> Formula:
    """One row's term, as a formula of its log times and then the parameters."""
    return _of_any_mode(family, kind) if mode not in family.modes else _of_mode(family, kind, mode)


def rows_formula(family: Family, rows: Any) -> Formula:
    """The formula of a term or of a group of rows: of its `inputs`, and then the parameters."""
    if rows.powers:
        return _after_repair(family, rows.kind, rows.powers)
    return term_formula(family, rows.kind, rows.mode)


def parts_of_term(family: Family, rows: Any) -> list[Formula]:
    """Formulas whose sum is `rows_formula`: one for each of many modes, where the term splits so.

    Each then depends on its own mode's parameters alone, and has few derivatives.
    """
    is_labelled = rows.kind == "exact" and rows.mode in family.modes
    if len(family.modes) < 3 or rows.powers or not (is_labelled or rows.kind in ("right", "entry")):
        return [rows_formula(family, rows)]
    others = "right" if is_labelled else rows.kind
    return [
        _of_any_mode(mode, rows.kind if label == rows.mode else others)
        for label, mode in family.modes.items()
    ]


@cache
def _after_repair(family: Family, kind: str, powers: tuple[float, ...]) -> Formula:
    """The term of a time since a repair, for a unit that the repair left at a virtual age."""
    place = [parameter.role for parameter in family.parameters.values()].index(REPAIR_FACTOR)

    def term(log_gap: Scalar, *rest: Scalar) -> Scalar:
        weights, parameters = rest[: len(powers)], rest[len(powers) :]
        log_q = log(parameters[place])
        # The first power is taken out, so that a tiny q does not round the age to zero.
        parts = [w * exp((power - 1) * log_q) for w, power in zip(weights, powers, strict=True)]
        before = log_q + log(sum(parts[1:], weights[0]))
        after = log_sum(before, log_gap)
        own = _of_any_mode(family, kind).scalar(after, *parameters)
        own += _of_any_mode(family, "entry").scalar(before, *parameters)
        return own + log_gap - after if kind == "exact" else own

    return Formula.trace(term, 1 + len(powers) + len(family.parameters))


@cache
def _of_mode(family: Family, kind: str, mode: str) -> Formula:
    """The mode's own term, times the chance that the unit outlasted the other modes.

    Over an interval that chance is a mean, by Gauss's rule.
    """
    of_mode, size = family.modes[mode], 2 if kind == "interval" else 1
    outlasts = _of_any_mode(without(family, frozenset([mode])), "right").scalar

    def term(*inputs: Scalar) -> Scalar:
        alone = _of_any_mode(of_mode, kind).scalar(*inputs)
        (*ends, upper), rest = inputs[:size], inputs[size:]
        if kind == "exact":
            return alone + outlasts(*inputs)
        start = exp((ends[0] - upper) / _ROOT) if ends else 0.0
        nodes = [upper + _ROOT * log(start + (1 - start) * (x + 1) / 2) for x in _NODES]
        weights = [
            np.log(weight) - x / _ROOT + of_mode.functions.log_density.scalar(x, *rest)
            for weight, x in zip(_WEIGHTS, nodes, strict=True)
        ]
        lasted = [weight + outlasts(x, *rest) for weight, x in zip(weights, nodes, strict=True)]
        return alone + reduce(log_sum, lasted) - reduce(log_sum, weights)

    return Formula.trace(term, size + len(family.parameters))


@cache
def _of_any_mode(family: Family, kind: str) -> Formula:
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
        "limit": lambda *inputs: -log_cdf(log_H(*inputs)),
        "window": lambda *inputs: -interval(*inputs),
    }[kind]
    return Formula.trace(function, 1 + (kind in ("interval", "window")) + len(family.parameters))


@cache
def on_real_line(formula: Formula, family: Family) -> Formula:
    """A formula whose last arguments are the parameters, as one of their transforms instead."""
    return Formula.trace(from_reals(family, formula.scalar), formula.arity)
