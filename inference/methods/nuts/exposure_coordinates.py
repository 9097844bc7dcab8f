"""Coordinates for a step-stress test, whose shape and coefficients lie along a curved ridge.

The data pin down the cumulative hazard at the failures' exposures. Those exposures, and their
spread, change with the coefficients. So the anchor moves with them, and each shape is measured
against the spread.
"""

from functools import cache, reduce

import numpy as np
from pytensor.scalar import log

from lifezoo._engine.finite_differences import gradients
from lifezoo._engine.formula import Formula, Scalar
from lifezoo._engine.summand import LogSum
from lifezoo.common.arrays import Floats
from lifezoo.inference.densities.posterior import Posterior
from lifezoo.inference.methods.nuts.coordinates import Coordinates, anchored, whitened
from lifezoo.models.built_up import log_sum

_MOST_TERMS, _MOST_STEPS = 3, 16


def by_exposure(posterior: Posterior) -> Coordinates | None:
    """The coordinates, or None unless all units went through the same few steps."""
    space, history = posterior.space, posterior.sample.data.history
    size, terms = len(space.baseline), len(space) - len(space.baseline)
    sums = [
        each
        for summand in posterior.sums.summands
        for each in summand.linears
        if isinstance(each, LogSum)
    ]
    if not (history and sums) or terms > _MOST_TERMS or sums[0].inner.rows > _MOST_STEPS:
        return None
    if sums[0].rows < 3 or (inner := anchored(posterior)) is None:
        return None
    mode, covariance = posterior.normal_approximation()
    order, rates = sums[0].at(mode[None], slice(None))[0].argsort(), sums[0].inner
    spent = sums[0].weights[order[[len(order) // 6, -1 - len(order) // 6]]].toarray()
    offsets = np.log(spent + 1e-300) + (0.0 if rates.offset is None else rates.offset)
    columns = np.zeros((terms, rates.rows))
    columns[rates.axes - size] = rates.columns
    numbers, places = np.r_[offsets.ravel(), columns.ravel()], _exposures(terms, rates.rows)

    def log_spread(u: Floats) -> Floats:
        return np.asarray(places.evaluate(*u.T[size:], *numbers)[1])

    # How far each shape follows the spread is read from the posterior's normal approximation.
    slope = gradients(log_spread, mode[None], 1e-3 * np.sqrt(np.diag(covariance)))[1][0]
    leans = np.clip((covariance @ slope)[:size] / (slope @ covariance @ slope + 1e-9), -2, 2)
    first = int(np.flatnonzero(powers := space.baseline.time_powers)[0])
    leans[first], log_H = 0.0, space.baseline.family.of_reals.functions.log_H

    def from_u(i: int, u: Floats) -> Floats:
        middle, spread = places.evaluate(*u.T[size:], *numbers)
        if i == first:
            return np.asarray(log_H(middle, *space.baseline.reals(u)))
        if i >= size:
            return u[:, i]
        return np.asarray(u[:, i] - powers[i] / powers[first] * u[:, first] - leans[i] * spread)

    constants = np.r_[leans, inner.constants[1:], numbers]
    formula = _formula(inner.formula, places, size, terms)
    return whitened(mode, covariance, formula, constants, from_u)


@cache
def _exposures(terms: int, steps: int) -> Formula:
    """From the coefficients, two units' log times in each step, and the steps' columns: the mean
    of those units' log exposures, and the log of their gap."""

    def both(*inputs: Scalar) -> list[Scalar]:
        logs, columns = inputs[terms : terms + 2 * steps], inputs[terms + 2 * steps :]
        rates = [
            sum(inputs[i] * columns[i * steps + j] for i in range(terms)) for j in range(steps)
        ]
        early, late = (
            reduce(log_sum, [logs[unit + j] + rates[j] for j in range(steps)])
            for unit in (0, steps)
        )
        return [(early + late) / 2, log((late - early) ** 2 + 0.01) / 2]

    return Formula.trace(both, terms + (2 + terms) * steps)


@cache
def _formula(anchor: Formula, places: Formula, size: int, terms: int) -> Formula:
    def to_u(*inputs: Scalar) -> list[Scalar]:
        coefficients, (*constants,) = inputs[size : size + terms], inputs[size + terms :]
        held = anchor.arity - 1
        middle, spread = places.scalars(*coefficients, *constants[held:])
        v = [inputs[i] + constants[i] * spread for i in range(size)]
        *own, log_jacobian = anchor.scalars(*v, middle, *constants[size:held])
        return [*own, *coefficients, log_jacobian]

    return Formula.trace(to_u, size + anchor.arity - 1 + places.arity)
