"""Singh, Singh and Yadav: the Marshall–Olkin extended exponential."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from lifezoo.data import datasets
from lifezoo.data.schemes.life_tests import Complete
from lifezoo.inference.fitting import fit
from lifezoo.inference.papers.cells import Cell, criteria, judged, simulated
from lifezoo.inference.studies.study import study
from lifezoo.models.priors import Gamma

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

# By the study's prior, and then for each n: the mean and the MSE of alpha's estimate, and lam's.
# Both tables have the same MLEs.
_SIMULATED = {
    "": """
        2.23773 1.39995  2.06460 0.39985
        2.21472 1.19207  2.04999 0.26914
        2.26295 1.00657  2.06143 0.19669""",
    "Table 1": """
        2.28136 1.15025  2.07794 0.30349
        2.23035 0.96397  2.05050 0.19768
        2.25792 0.88427  2.05326 0.16388""",
    "Table 2": """
        2.18074 1.40399  2.00827 0.42792
        2.14724 1.18310  1.99070 0.28731
        2.21927 0.99635  2.02727 0.20304""",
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
        "Under the prior 1/(alpha·lam) the posterior is improper, so no chain converges.",
    ),
]


def cells() -> Iterator[Cell]:
    """Tables 4 and 5, of the software failures."""
    data, flat = datasets.load("software_failures"), dict.fromkeys(("alpha", "lam"), Gamma(0, 0))

    def estimate(name: str, options: dict[str, Any]) -> float:
        priors = None if options["method"] == "mle" else flat
        return float(fit(data, "MOEED", priors, **options).estimate(name))

    for column, options, printed, cause in _TABLE_4:
        for name, text in zip(flat, printed.split(), strict=True):
            compute, near = partial(estimate, name, options), 0.003 * float(text)
            yield judged("Table 4", f"{column}, {name}", text, compute, cause, near=near)
    yield from criteria("Table 5", data, _TABLE_5)


def simulated_cells(replicates: int) -> Iterator[Cell]:
    """The MLE and MCMC columns of Tables 1 and 2. The exact posterior mean stands for MCMC's."""
    ((both, plan),) = STUDIES.items()
    found = study(**plan, replicates=replicates).table
    for prior, figures in _SIMULATED.items():
        printed, estimator = iter(figures.split()), "MCMC" if prior else "MLE"
        cause = (
            "The printed figures stay near the printed MLE's whatever the prior. Exact ones do not."
            if prior
            else "The MLE of alpha has a long upper tail, of which the printed figures show none."
        )
        for row in found[found["prior"] == prior].to_dict("records"):
            for statistic, word in (("mean", "mean"), ("mse", "MSE")):
                name = f"n = {row['n']}, {estimator} of {row['quantity']}, {word}"
                yield simulated(prior or both, name, next(printed), row, statistic, cause)
