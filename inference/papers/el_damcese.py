"""El-Damcese and Ramadan (2015): the modified extended exponential, on the air conditioning."""

from collections.abc import Iterator

import numpy as np

from lifezoo.data import datasets
from lifezoo.inference.fitting import fit
from lifezoo.inference.papers.cells import Cell, criteria, judged

TITLE = "El-Damcese and Ramadan (2015)"

_TABLE_1 = {
    "exponential": "152.629 307.259 308.661",
    "generalized_exponential": "152.205 308.411 311.213",
    "gamma": "152.167 308.334 311.137",
    "weibull": "151.949 307.878 310.681",
    "nadarajah_haghighi": "151.582 307.163 309.965",
    "modified_extended_exponential": "151.349 296.698 292.494",
}

# The estimate, and the ends of its 95% Wald interval.
_SECTION_6 = {"alpha": "0.22 0 75.24", "lam": "0.048 0 32.005", "beta": "0.01 0 392.695"}


def cells() -> Iterator[Cell]:
    """Table 1, and the estimates in the text."""
    data = datasets.load("air_conditioning")
    penalty = "The last family's criteria subtract the penalty. With it added, that family is last."
    yield from criteria("Table 1", data, _TABLE_1, penalty)

    found, table = fit(data, "MExED", method="mle", check=False), "Section 6"
    cause = (
        "The intervals are not those of the information matrix. Ends below zero are cut at zero."
    )
    for name, row in _SECTION_6.items():
        estimate, *printed = row.split()
        yield judged(table, name, estimate, found.estimate(name))
        ends = np.maximum(found.interval(name, kind="wald"), 0)
        for side, text, end in zip(("lower", "upper"), printed, ends, strict=True):
            yield judged(table, f"{name}, {side}", f"{float(text):.3f}", end, cause)
    for name, value in (("R(t)", 8.086e-14), ("h(t)", 0.572)):
        yield Cell(table, name, value, np.nan, "cannot be checked", "R and h name no time.")
