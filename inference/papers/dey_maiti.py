"""Dey and Maiti (2011): the exponentiated exponential with a known rate, on the ball bearings."""

from collections.abc import Iterator
from functools import partial

from lifezoo.data import datasets
from lifezoo.inference.decisions.losses import GeneralEntropy, SquaredLog, WeightedQuadratic
from lifezoo.inference.fitting import fit
from lifezoo.inference.methods.exact_risk import exact_risk
from lifezoo.inference.papers.cells import Cell, judged
from lifezoo.inference.results.fit import Fit
from lifezoo.models.priors.base import Prior
from lifezoo.models.priors.kinds import EmpiricalBayes, Jeffreys

TITLE = "Dey and Maiti (2011)"

_PRIORS: dict[str, Prior] = {f"c1 = {c1:g}": Jeffreys(c1) for c1 in (0.5, 1, 1.5, 2, 5)}
_PRIORS["empirical Bayes"] = EmpiricalBayes()
_LOSSES = {
    "weighted quadratic": WeightedQuadratic(),
    "squared log": SquaredLog(),
    **{f"entropy {gamma:g}": GeneralEntropy(gamma) for gamma in (0.5, 1, 1.5)},
}
_LEVELS = (0.99, 0.95, 0.90)
_CUT_OFF = 0.001

# Each has a row for each prior. Table 1 has an estimate and its risk for each loss.
_TABLE_1 = """
4.607 0.0454  4.936 0.0444  4.881 0.0055  4.826 0.0225  4.771 0.0511
4.387 0.0476  4.717 0.0465  4.662 0.0058  4.607 0.0236  4.551 0.0535
4.168 0.0541  4.498 0.0531  4.443 0.0066  4.387 0.0269  4.332 0.0611
3.949 0.0649  4.278 0.0649  4.223 0.0081  4.168 0.0327  4.113 0.0741
2.632 0.2207  2.962 0.3052  2.907 0.0364  2.852 0.1395  2.796 0.3012
4.936 0.0503  5.101 0.0455  5.073 0.4281  5.046 1.0691  5.018 2.0264
"""
_TABLE_2 = """
2.631 7.997  2.999 7.079  3.019 6.531
2.472 7.718  2.902 6.878  2.999 6.361
2.314 7.437  2.729 6.612  2.961 6.214
2.158 7.154  2.558 6.344  2.782 5.954
2.061 7.052  2.365 6.131  2.532 5.691
2.108 7.065  2.236 6.452  2.871 6.141
"""
_TABLE_3 = """
33.359  62.788   57.977   53.098   48.026
30.572  61.338   56.432   51.431   46.169
26.726  59.822   54.812   49.673   44.173
24.755  58.233   53.111   47.813   42.017
18.285  46.701   40.504   33.421   27.315
55.329  13.047  320.483  315.724  190.144
"""
_TABLE_4_EQUAL_TAIL = """
0.031 37.61  0.159 25.25  0.324 20.19
0.033 39.53  0.167 26.49  0.338 21.17
0.034 41.66  0.175 27.87  0.354 22.25
0.036 44.03  0.183 29.41  0.372 23.45
0.051 66.78  0.262 43.76  0.532 34.63
0.015 17.32  0.078 11.85  0.158  9.55
"""
_TABLE_4_SHORTEST = """
5.966 199.82  10.712 148.26  14.176 124.48
5.257 198.29  10.217 147.45  13.812 123.37
4.552 196.67   9.654 146.41  12.103 122.28
3.856 194.97   8.671 144.69  10.916 121.24
0.398 182.53   2.635 131.90   4.939 110.22
7.819 220.83  16.206 168.96  26.138 146.11
"""


def cells() -> Iterator[Cell]:
    """Tables 1 to 4."""
    data = datasets.load("ball_bearings")
    fits = {
        name: fit(data, "GE", {"alpha": prior}, {"lam": 0.0314}, "conjugate", check=False)
        for name, prior in _PRIORS.items()
    }
    for name, row in _rows(_TABLE_1):
        yield from _estimates(name, fits[name], row)
    for name, row in _rows(_TABLE_2):
        ends = [fits[name].interval("alpha", prob) for prob in _LEVELS]
        cause = "The wrong intervals do not solve the paper's equations for them."
        yield from _intervals("Table 2", name, row, ends, cause, 0.0)
    for name, row in _rows(_TABLE_3):
        yield from _predictions(name, fits[name], row)
    for name, row in _rows(_TABLE_4_EQUAL_TAIL):
        ends = [fits[name].predictive().interval(prob, "equal_tail") for prob in _LEVELS]
        cause = (
            "These invert the baseline's survival function, where equation 6.3 has its cdf. The "
            "empirical Bayes row also has T for 2T."
        )
        yield from _intervals("Table 4, equal-tailed", name, row, ends, cause, 0.0)
    for name, row in _rows(_TABLE_4_SHORTEST):
        ends = [fits[name].predictive().interval(prob) for prob in _LEVELS]
        cause = "The wrong intervals do not have equal densities at their ends."
        yield from _intervals("Table 4, shortest", name, row, ends, cause, 0.015)


def _rows(table: str) -> Iterator[tuple[str, list[str]]]:
    return zip(_PRIORS, (line.split() for line in table.strip().splitlines()), strict=True)


def _estimates(name: str, found: Fit, row: list[str]) -> Iterator[Cell]:
    prior = _PRIORS[name]
    table = "Table 1(b)" if prior == EmpiricalBayes() else "Table 1(a)"
    for (label, loss), estimate, risk in zip(_LOSSES.items(), row[::2], row[1::2], strict=True):
        yield judged(table, f"{name}, {label}", estimate, found.estimate("alpha", loss))
        computed, cause = exact_risk(loss, found.data.n, prior), "Equation 4.8 lacks a factor 2^−γ."
        yield judged(table, f"{name}, {label}, risk", risk, computed, cause)


def _predictions(name: str, found: Fit, row: list[str]) -> Iterator[Cell]:
    next_unit = found.predictive()
    infinite = (
        "Every negative moment of the next life is infinite, so only the squared-log loss has a "
        "minimum. The other printed numbers reflect where an integrator stopped."
    )
    other = "The empirical Bayes row does not follow from its predictive density."
    for (label, loss), printed in zip(_LOSSES.items(), row, strict=True):
        cell, exists = f"{name}, {label}", loss == SquaredLog()
        yield judged(
            "Table 3",
            cell,
            printed,
            partial(next_unit.estimate, loss),
            other if exists else infinite,
        )
        if not exists:
            cut, table = next_unit.estimate(loss, lower=_CUT_OFF), f"Table 3, cut at {_CUT_OFF:g}"
            cause = "The more a loss weighs short lives, the more its value depends on the cut-off."
            cause = other if _PRIORS[name] == EmpiricalBayes() else cause
            yield judged(table, cell, printed, cut, cause, within=0.003, near=0.01 * cut)


def _intervals(
    table: str,
    name: str,
    row: list[str],
    ends: list[tuple[float, float]],
    cause: str,
    within: float,
) -> Iterator[Cell]:
    cells = [f"{name}, {prob:.0%}, {side}" for prob in _LEVELS for side in ("lower", "upper")]
    computed = [end for pair in ends for end in pair]
    for cell, printed, value in zip(cells, row, computed, strict=True):
        yield judged(table, cell, printed, value, cause, within)
