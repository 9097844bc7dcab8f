"""A function's value and derivatives at many points, and the rules that combine them."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from lifezoo._engine.formula import Formula, partials
from lifezoo.common.arrays import Floats

type Jet = list[Floats]
"""The values, the gradients, the Hessians and so on. The first axis of each is the points."""


def unpack(outputs: Floats | Sequence[Floats], size: int, order: int) -> Jet:
    """From the outputs of `Formula.derivatives` in `size` variables."""
    jet = [np.empty((len(outputs[0]),) + (size,) * n) for n in range(order + 1)]
    for index, values in zip(partials(size, order), outputs, strict=True):
        for place in set(permutations(index)):
            jet[len(index)].T[place] = values
    return jet


def each_axis(formulas: Sequence[Formula], x: Floats, order: int, *constants: Floats) -> Floats:
    """One formula on each column of x, with derivatives: indexed by order, point and column."""
    terms = [
        formula.derivatives((0,), order).evaluate(x[:, i], *(each[i] for each in constants))
        for i, formula in enumerate(formulas)
    ]
    return np.stack(terms, axis=-1)


def separable(terms: Floats) -> Jet:
    """The sum of functions of one variable each, given as by `each_axis`."""
    points, size = terms[0].shape
    with np.errstate(invalid="ignore", over="ignore"):
        jet = [terms[0].sum(axis=1)]
    for n in range(1, len(terms)):
        jet.append(np.zeros((points,) + (size,) * n))
        jet[n].T[(np.arange(size),) * n] = terms[n].T
    return jet


def add(first: Jet, second: Jet) -> Jet:
    """The sum of two log densities. A point at which it overflows is ruled out."""
    with np.errstate(invalid="ignore", over="ignore"):
        value, *rest = (a + b for a, b in zip(first, second, strict=True))
    return [np.where(np.isfinite(value), value, -np.inf), *rest]


def compose(outer: Formula, inner: Jet) -> Jet:
    """A formula of one variable, applied to a jet of second order."""
    value, slope, bend = outer.derivatives((0,), 2).evaluate(inner[0])
    with np.errstate(invalid="ignore", over="ignore"):
        gradient = slope[:, None] * inner[1]
        across = (bend[:, None] * inner[1])[:, :, None] * inner[1][:, None, :]
        return [value, gradient, slope[:, None, None] * inner[2] + across]


def substitute(jet: Jet, change: Floats) -> Jet:
    """A jet in u, as one in v, to third order at most. `change` is u(v), as by `each_axis`."""
    result, same = [jet[0]], np.eye(change.shape[-1])
    with np.errstate(invalid="ignore", over="ignore"):
        own = separable(change[: len(jet)] * jet[1]) if len(jet) > 1 else []
        for n in range(1, len(jet)):
            term = jet[n]
            for _ in range(n):
                term = np.moveaxis(np.einsum("p...i,pi->p...i", term, change[1]), -1, 1)
            result.append(term + own[n] if n > 1 else term)
        if len(jet) > 3:
            mixed = np.einsum("pik,pi,pk,ij->pijk", jet[2], change[2], change[1], same)
            result[3] += mixed + mixed.swapaxes(2, 3) + mixed.swapaxes(1, 3)
    return result
