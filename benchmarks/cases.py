"""The families that are measured, in a form that every peer can take, and their data."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

type Floats = NDArray[np.float64]
type Sample = tuple[Floats, NDArray[np.bool_]]
"""Times, and where they are failures."""


@dataclass(frozen=True)
class Case:
    """The formulas are text that both Python and JAGS can read."""

    title: str
    family: str
    truth: dict[str, float]
    H: str
    log_h: str
    dataset: str
    """The real data of the whole-process fit."""
    priors: dict[str, tuple[float, float]]
    """Each gamma prior's shape and rate, for those data and for simulated ones."""

    def function(self, formula: str, math: Any) -> Any:
        """A formula as a function of t and the parameters, on one library's arrays."""
        names = {"exp": math.exp, "log": math.log}
        return eval(f"lambda t, {', '.join(self.truth)}: {formula}", names)

    def log_likelihood(self, sample: Sample, values: Floats) -> float:
        """By the formulas here, and so by neither side."""
        time, failed = sample
        H, log_h = (self.function(text, np)(time, *values) for text in (self.H, self.log_h))
        return float(log_h[failed].sum() - H.sum())

    def distribution(self) -> Any:
        import lifezoo as lz

        return lz.distribution(self.family, **self.truth)

    def scheme(self, n: int) -> Any:
        """A test that is stopped when about 30% of its units are still running."""
        import lifezoo as lz

        return lz.schemes.TypeI(n, self.distribution().ppf(0.7))

    def sample(self, n: int, seed: int) -> Sample:
        """Each unit has its own censoring time, so that no rows are tied."""
        life = self.distribution()
        time, end = life.rvs((2, n), seed)
        end = np.maximum(end, life.median()) * np.random.default_rng(seed).uniform(1, 1.2, n)
        return np.minimum(time, end), time <= end

    def gammas(self) -> dict[str, Any]:
        import lifezoo as lz

        return {name: lz.priors.Gamma(*each) for name, each in self.priors.items()}


CASES = {
    "weibull": Case(
        "Weibull",
        "weibull",
        {"k": 2.1, "scale": 82.0},
        "(t / scale) ** k",
        "log(k / scale) + (k - 1) * log(t / scale)",
        "ball_bearings",
        {"k": (1, 0.1), "scale": (1, 0.01)},
    ),
    "marshall_olkin": Case(
        "Marshall–Olkin",
        "marshall_olkin_exponential",
        {"alpha": 8.6, "lam": 0.5},
        "lam * t + log((1 - (1 - alpha) * exp(-lam * t)) / alpha)",
        "log(lam) - log(1 - (1 - alpha) * exp(-lam * t))",
        "software_failures",
        {"alpha": (1, 0.1), "lam": (1, 0.1)},
    ),
    "mexed": Case(
        "MExED",
        "modified_extended_exponential",
        {"alpha": 0.22, "lam": 0.048, "beta": 0.01},
        "(1 + lam * t + beta * t * t) ** alpha - 1",
        "log(alpha * (lam + 2 * beta * t)) + (alpha - 1) * log(1 + lam * t + beta * t * t)",
        "air_conditioning",
        {"alpha": (2, 4), "lam": (2, 20), "beta": (2, 100)},
    ),
}


def unit_by_unit(data: Any) -> Sample:
    """lifezoo's `Lifetimes`, for a peer."""
    rows = data.expanded()
    return rows.time, rows.event
