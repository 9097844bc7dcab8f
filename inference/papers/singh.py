"""Singh, Singh and Yadav: the Marshall–Olkin extended exponential, on the software failures."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from lifezoo.data import datasets
from lifezoo.inference.fitting import fit
from lifezoo.inference.papers.cells import Cell, criteria, judged
from lifezoo.models.priors import Gamma

TITLE = "Singh, Singh and Yadav"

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
    """Tables 4 and 5."""
    data, flat = datasets.load("software_failures"), dict.fromkeys(("alpha", "lam"), Gamma(0, 0))

    def estimate(name: str, options: dict[str, Any]) -> float:
        priors = None if options["method"] == "mle" else flat
        return float(fit(data, "MOEED", priors, **options).estimate(name))

    for column, options, printed, cause in _TABLE_4:
        for name, text in zip(flat, printed.split(), strict=True):
            compute, near = partial(estimate, name, options), 0.003 * float(text)
            yield judged("Table 4", f"{column}, {name}", text, compute, cause, near=near)
    yield from criteria("Table 5", data, _TABLE_5)
