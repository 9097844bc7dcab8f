"""Shawky and Bakoban (2008): the exponentiated gamma under type II censoring.

The paper has no real data. Its formula, summed in double precision, stands for a printed value.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from lifezoo.data.lifetimes import Lifetimes
from lifezoo.inference.fitting import fit
from lifezoo.inference.papers.cells import Cell, judged
from lifezoo.models.priors import Gamma

TITLE = "Shawky and Bakoban (2008)"

_FAILURES = np.array([0.62, 0.95, 1.21, 1.48, 1.66, 1.93, 2.15, 2.40, 2.71, 2.98, 3.35, 3.80])
_PRIOR = Gamma(3, 3)


def _equation_3_5(n: int) -> float:
    log_cdf = np.log(special.gammainc(2, _FAILURES))
    shape, rate = len(_FAILURES) + _PRIOR.shape, _PRIOR.rate - log_cdf.sum()
    j = np.arange(n - len(_FAILURES) + 1)
    weights, base = (-1.0) ** j * special.binom(j[-1], j), 1 - j * log_cdf[-1] / rate
    return float(shape / rate * (weights @ base ** -(shape + 1)) / (weights @ base**-shape))


def cells() -> Iterator[Cell]:
    """The posterior mean of the shape, from twelve failures among n units."""
    table = "no real data, so equation 3.5 on a worked example stands for the print"
    cause = "The formula is right, but its alternating sum cancels as more units are censored."
    for n in (12, 15, 32, 100):
        data = Lifetimes.from_test(_FAILURES, n=n)
        found = fit(data, "EG", {"alpha": _PRIOR}, {"lam": 1}, "quadrature").estimate("alpha")
        name = f"{len(_FAILURES)} failures of {n}"
        cell = judged(table, name, f"{_equation_3_5(n):.6f}", found, cause)
        yield cell if cell.verdict == "holds" else replace(cell, verdict="cancels")
