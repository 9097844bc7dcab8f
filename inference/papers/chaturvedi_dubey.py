"""Chaturvedi and Dubey (2018): the exponential-logarithmic, with p known.

The paper has no tables. Its series, which has a sum for each unit, stands for a printed value.
"""

from collections.abc import Iterator

import numpy as np

from lifezoo.inference.decisions.losses import Linex
from lifezoo.inference.fitting import fit
from lifezoo.inference.papers.cells import Cell, judged
from lifezoo.models.priors.kinds import Gamma

TITLE = "Chaturvedi and Dubey (2018)"

_TIMES, _P, _PRIOR, _C = np.array([0.5, 1.2, 2.0]), 0.5, Gamma(2, 1), 1.0
_TERMS = 50


def cells() -> Iterator[Cell]:
    """The estimates of the rate, and the LINEX risk, from three lifetimes."""
    z = 1 + np.indices([_TERMS] * len(_TIMES)).reshape(len(_TIMES), -1)
    weights, rates = (1 - _P) ** z.sum(axis=0), _TIMES @ z + _PRIOR.rate
    shape = len(_TIMES) + _PRIOR.shape
    total = weights @ rates**-shape
    mean = shape * (weights @ rates ** -(shape + 1)) / total
    linex = -np.log(weights @ (rates + _C) ** -shape / total) / _C

    found = fit(_TIMES, "EL", {"lam": _PRIOR}, {"p": _P}, "quadrature", check=False)
    table = "no tables, so its series on a worked example stand for the print"
    for cell, series, computed in [
        ("Equation 4.2, mean", mean, found.estimate("lam")),
        (f"Equation 5.6, LINEX({_C:g})", linex, found.estimate("lam", Linex(_C))),
        ("Its risk", _C * (mean - linex), found.risk("lam", Linex(_C))),
    ]:
        yield judged(table, cell, f"{series:.7f}", computed)
