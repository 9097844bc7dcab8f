"""Singh, Singh and Yadav: the Marshall–Olkin extended exponential."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from lifezoo.common.arrays import Floats
from lifezoo.data import datasets
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.data.schemes.life_tests import Complete
from lifezoo.inference.fitting import fit
from lifezoo.inference.papers.cells import Cell, criteria, judged, simulated
from lifezoo.inference.papers.singh_approximations import lindley, stacked, tierney_kadane
from lifezoo.inference.studies.study import study
from lifezoo.models.priors.kinds import Gamma

TITLE = "Singh, Singh and Yadav"

STUDIES: dict[str, dict[str, Any]] = {
    "Tables 1 and 2": {
        "family": "marshall_olkin_exponential",
        "truth": {"alpha": 2, "lam": 2},
        "schemes": [Complete(20), Complete(30), Complete(50)],
        "priors": {
            "Table 1": dict.fromkeys(("alpha", "lam"), Gamma(4, 2)),
            "Table 2": dict.fromkeys(("alpha", "lam"), Gamma(0.4, 0.2)),
        },
        "prob": None,
    }
}
_PLAN = STUDIES["Tables 1 and 2"]

# By table and estimator, and then for each n: the mean and the MSE of alpha's estimate, and lam's.
# The three tables print the same MLEs.
_MLE = """
    2.23773 1.39995  2.06460 0.39985
    2.21472 1.19207  2.04999 0.26914
    2.26295 1.00657  2.06143 0.19669"""
_PRINTED = {
    ("Table 1", "Tierney–Kadane"): """
        2.23737 1.40010  2.06445 0.39962
        2.21469 1.19255  2.04986 0.26902
        2.26278 1.00657  2.06138 0.19668""",
    ("Table 1", "Lindley"): """
        1.77297 0.26508  1.98913 0.26972
        1.95451 0.24508  2.00332 0.21117
        2.11909 0.39802  2.03343 0.16998""",
    ("Table 1", "MCMC"): """
        2.28136 1.15025  2.07794 0.30349
        2.23035 0.96397  2.05050 0.19768
        2.25792 0.88427  2.05326 0.16388""",
    ("Table 2", "Tierney–Kadane"): """
        2.23834 1.40243  2.06459 0.40017
        2.21525 1.19239  2.05007 0.26918
        2.26265 1.00658  2.06135 0.19668""",
    ("Table 2", "Lindley"): """
        2.28362 1.32136  2.00365 0.36720
        2.24926 1.14257  2.00974 0.25448
        2.28564 0.98506  2.03720 0.18914""",
    ("Table 2", "MCMC"): """
        2.18074 1.40399  2.00827 0.42792
        2.14724 1.18310  1.99070 0.28731
        2.21927 0.99635  2.02727 0.20304""",
    ("Table 3", "Tierney–Kadane"): """
        2.23750 1.40114  2.06448 0.40005
        2.21514 1.19233  2.05005 0.26916
        2.26262 1.00659  2.06137 0.19669""",
    ("Table 3", "Lindley"): """
        2.34036 1.60352  2.00526 0.37905
        2.28201 1.30748  2.01046 0.25955
        2.30415 1.07019  2.03762 0.19134""",
    ("Table 3", "MCMC"): """
        2.15852 1.46574  1.98538 0.47475
        2.12848 1.23519  1.97225 0.32177
        2.21263 1.01519  2.02207 0.21145""",
}

_FLAT = dict.fromkeys(("alpha", "lam"), Gamma(0, 0))
_IMPROPER = "Under the prior 1/(alpha·lam) the posterior is improper"

# Why an estimator's simulated figures differ from the printed ones.
_CAUSES = {
    "MLE": "The MLE of alpha has a long upper tail, of which the printed figures show none.",
    "MCMC": "The printed figures stay near the printed MLE's whatever the prior. Exact ones do "
    "not.",
    "Tierney–Kadane": "The printed Tierney–Kadane figures repeat the printed MLE's. A sample is "
    "left out as failed if no peak of its posterior is found, as happens when its MLE of alpha is "
    "small.",
    "Lindley": "Lindley's values expand about the MLE, whose long upper tail in alpha the printed "
    "figures lack. A sample is left out as failed if its value is negative.",
}

_TABLE_5 = {
    "exponential": "40.762 83.524 84.296",
    "generalized_exponential": "38.836 81.673 83.218",
    "gamma": "38.629 81.258 82.803",
    "marshall_olkin_exponential": "38.044 80.089 81.634",
}

# The column, the method that computes it, the printed alpha and lam, and why they differ.
_TABLE_4: list[tuple[str, dict[str, Any], str, str]] = [
    ("MLE", {"method": "mle"}, "8.62532 0.50074", "The MLE stopped early on a flat ridge."),
    (
        "Lindley",
        {"method": "lindley", "diagonal": True},
        "9.12253 0.48963",
        "Lindley's values expand about that MLE. They drop the covariance, as equations 2.8 and "
        "2.9 do.",
    ),
    (
        "Tierney–Kadane",
        {"method": "tierney_kadane"},
        "8.62534 0.50074",
        "The Tierney–Kadane column repeats the MLE.",
    ),
    (
        "MCMC",
        {"method": "quadrature"},
        "8.62581 0.49910",
        f"{_IMPROPER}, so no chain converges.",
    ),
]


def cells() -> Iterator[Cell]:
    """Tables 4 and 5, of the software failures."""
    data = datasets.load("software_failures")

    def estimate(name: str, options: dict[str, Any]) -> float:
        priors = None if options["method"] == "mle" else _FLAT
        return float(fit(data, "MOEED", priors, check=False, **options).estimate(name))

    for column, options, printed, cause in _TABLE_4:
        for name, text in zip(_FLAT, printed.split(), strict=True):
            compute, near = partial(estimate, name, options), 0.003 * float(text)
            yield judged("Table 4", f"{column}, {name}", text, compute, cause, near=near)
    yield from criteria("Table 5", data, _TABLE_5)


def simulated_cells(replicates: int) -> Iterator[Cell]:
    """Tables 1 to 3, all from the same samples. The exact posterior mean stands for MCMC's."""
    found = study(**_PLAN, replicates=replicates)
    rows = {prior: own.to_dict("records") for prior, own in found.table.groupby("prior")}
    samples = {
        scheme.n: [found.sample(replicate, index) for replicate in range(replicates)]
        for index, scheme in enumerate(_PLAN["schemes"])
    }
    stacks = {n: stacked(_PLAN["family"], own) for n, own in samples.items()}

    yield from _columns("Tables 1 and 2", "MLE", _MLE, rows[""])
    for table, priors in (_PLAN["priors"] | {"Table 3": _FLAT}).items():
        caveat = ""
        if priors is _FLAT:
            yield from _columns(table, "MLE", _MLE, rows[""])
            yield from _flat_prior_means(table, samples)
            caveat = f" {_IMPROPER}, so this approximates a mean that does not exist."
        else:
            yield from _columns(table, "MCMC", _PRINTED[table, "MCMC"], rows[table])
        for name, approximate in {"Tierney–Kadane": tierney_kadane, "Lindley": lindley}.items():
            own = [
                _statistics(n, quantity, estimates)
                for n, stack in stacks.items()
                for quantity, estimates in zip(priors, approximate(stack, priors).T, strict=True)
            ]
            printed = _PRINTED[table, name]
            yield from _columns(f"{table}, approximations", name, printed, own, caveat)


def _figures(estimator: str, printed: str) -> Iterator[tuple[str, str, tuple[int, str], str]]:
    """Each printed figure's name, its text, its n and quantity, and the statistic that it is."""
    sizes = [scheme.n for scheme in _PLAN["schemes"]]
    places = product(sizes, _PLAN["truth"], ("mean", "MSE"))
    for (n, quantity, word), text in zip(places, printed.split(), strict=True):
        yield f"n = {n}, {estimator} of {quantity}, {word}", text, (n, quantity), word.lower()


def _columns(
    table: str, estimator: str, printed: str, rows: list[dict[Any, Any]], caveat: str = ""
) -> Iterator[Cell]:
    """One estimator's figures, judged by a study's rows."""
    by_place = {(row["n"], row["quantity"]): row for row in rows}
    for name, text, place, statistic in _figures(estimator, printed):
        yield simulated(table, name, text, by_place[place], statistic, _CAUSES[estimator] + caveat)


def _flat_prior_means(table: str, samples: dict[int, list[Lifetimes]]) -> Iterator[Cell]:
    """Table 3's MCMC columns. The first sample whose posterior is refused settles a figure."""

    def exact(n: int, quantity: str, statistic: str) -> float:
        fits = (
            fit(data, _PLAN["family"], _FLAT, method="quadrature", check=False)
            for data in samples[n]
        )
        estimates = np.array([each.estimate(quantity) for each in fits])
        return float(_statistics(n, quantity, estimates)[statistic])

    cause = f"{_IMPROPER} for every sample, so no chain converges."
    for name, text, place, statistic in _figures("MCMC", _PRINTED[table, "MCMC"]):
        yield judged(table, name, text, partial(exact, *place, statistic), cause)


def _statistics(n: int, quantity: str, estimates: Floats) -> dict[str, Any]:
    """As a row of a study's table, from estimates that are NaN where a sample has none."""
    used = pd.Series(estimates).dropna()
    row = {"n": n, "quantity": quantity, "used": len(used), "failed": len(estimates) - len(used)}
    for name, terms in {"mean": used, "mse": (used - _PLAN["truth"][quantity]) ** 2}.items():
        row |= {name: terms.mean(), f"{name}_se": terms.sem()}
    return row
