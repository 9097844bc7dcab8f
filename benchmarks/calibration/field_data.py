"""Files of the kinds that the field produces, each drawn by NumPy from a known truth.

A kind gives the file's table, the options that state the question, and the true answers.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

Cdf = Callable[[float], float]

_BOLTZMANN = 8.617333262e-5


@dataclass(frozen=True)
class Sample:
    """`truths` are by the answer's labels. `coming` is the count that then fails in the horizon."""

    table: pd.DataFrame
    options: list[Any]
    truths: dict[str, float]
    coming: int | None = None
    condition: dict[str, Any] = field(default_factory=dict)
    """That at which the truths hold, where the command finds the conditions by itself."""


def _weibull(shape: float, scale: float) -> Cdf:
    return lambda t: -np.expm1(-((t / scale) ** shape))


def _b10(cdf: Cdf) -> dict[str, float]:
    return {"B10 life": np.exp(optimize.brentq(lambda x: cdf(np.exp(x)) - 0.1, -20, 25))}


def _records(lives: Any, ages: Any, horizon: float, truths: dict[str, float], *more: Any) -> Sample:
    table = pd.DataFrame({"hours": np.minimum(lives, ages), "failed": 1 * (lives <= ages)})
    coming = int(((lives > ages) & (lives <= ages + horizon)).sum())
    return Sample(table, ["--horizon", horizon, *more], truths, coming)


def chart(
    generator: np.random.Generator,
    shape: float = 0.75,
    scale: float = 900.0,
    worse: float = 1.0,
    warranty: float = np.inf,
) -> Sample:
    """18 months of 900 units, each shipped on its own day. The last five may be worse."""
    months, units, horizon = 18, 900, 6
    scales = np.where(np.arange(months) >= months - 5, scale / worse ** (1 / shape), scale)
    lives = scales[:, None] * generator.weibull(shape, (months, units))
    returned = np.arange(months)[:, None] + generator.random((months, units)) + lives
    returned[lives > warranty] = np.inf
    names = pd.period_range("2031-01", periods=months, freq="M").strftime("%Y-%m")
    table = pd.DataFrame({"Month": names, "Shipped": units})
    for month, name in enumerate(names):
        ages = month - np.arange(months)
        counts = pd.Series((np.floor(returned) == month).sum(axis=1), dtype="Int64")
        table[name] = counts.where((ages >= 0) & (ages <= warranty))
    coming = int(((returned >= months) & (returned < months + horizon)).sum())
    truths = _b10(lambda t: _weibull(shape, scales)(t).mean())
    return Sample(table, ["--horizon", horizon], truths, coming)


def modes_under_heat(generator: np.random.Generator) -> Sample:
    """The mode that leads in use, with 0.35 eV, is the rarer in the test, beside one with 0.9."""
    celsius = np.repeat([100, 125, 150], 40)

    def scales(degrees: Any) -> tuple[Any, Any]:
        x = (1 / (degrees + 273.15) - 1 / 398.15) / _BOLTZMANN
        return 1500 * np.exp(0.9 * x), 2600 * np.exp(0.35 * x)

    lives = np.array(scales(celsius)) * generator.weibull([[2.0], [2.5]], (2, len(celsius)))
    failed = lives.min(axis=0) < 5000
    causes = np.where(failed, np.array(["oxide", "solder"])[lives.argmin(axis=0)], "")
    table = pd.DataFrame({"hours": lives.min(axis=0).clip(max=5000), "failed": 1 * failed})
    oxide, solder = (_weibull(*own) for own in zip((2.0, 2.5), scales(50), strict=True))
    options = ["--mode", "cause", "--formula", "arrhenius(celsius)", "--use", "celsius=50"]
    truths = _b10(lambda t: 1 - (1 - oxide(t)) * (1 - solder(t)))
    return Sample(table.assign(celsius=celsius, cause=causes), options, truths)


def readouts_under_heat(generator: np.random.Generator) -> Sample:
    """Each failure's time is that of the readout at which it was found."""
    celsius, readouts = np.repeat([105, 125, 145], 40), np.array([96, 250, 600, 1200, 3000])

    def scale(degrees: Any) -> Any:
        return 900 * np.exp(0.7 * (1 / (degrees + 273.15) - 1 / 398.15) / _BOLTZMANN)

    lives = scale(celsius) * generator.weibull(1.6, len(celsius))
    found = readouts[np.searchsorted(readouts, lives).clip(max=len(readouts) - 1)]
    table = pd.DataFrame({"hours": found, "failed": 1 * (lives <= 3000), "celsius": celsius})
    options = ["--formula", "arrhenius(celsius)", "--use", "celsius=60"]
    return Sample(table, options, _b10(_weibull(1.6, scale(60))))


def two_shapes(generator: np.random.Generator, shape: float = 3.2, units: int = 45) -> Sample:
    """Supplier B's shape is 1.2. No formula is given, so the command must find the column too."""
    lives = np.r_[1500 * generator.weibull(shape, units), 550 * generator.weibull(1.2, units)]
    found = _records(lives, 1600.0, 300, _b10(_weibull(1.2, 550)))
    table = found.table.assign(supplier=np.repeat(["A", "B"], units))
    return Sample(table, found.options, found.truths, found.coming, {"supplier": "B"})


def two_shapes_by_formula(generator: np.random.Generator, shape: float = 3.2) -> Sample:
    """The two suppliers have about the same median life."""
    lives = np.r_[1000 * generator.weibull(shape, 45), 1200 * generator.weibull(1.2, 45)]
    table = _records(lives, 1800.0, 1, {}).table.assign(supplier=np.repeat(["A", "B"], 45))
    return Sample(
        table, ["--formula", "supplier", "--use", "supplier=B"], _b10(_weibull(1.2, 1200))
    )


def few_defectives(
    generator: np.random.Generator, units: int = 2000, oldest: float = 600
) -> Sample:
    """2.5% can fail. The units have 20 ages."""
    lives = np.where(generator.random(units) < 0.025, 80 * generator.weibull(1.1, units), np.inf)
    ages = oldest * np.resize(np.arange(1, 21) / 20, units)
    truths = {f"R({2 * oldest:g})": 1 - 0.025 * _weibull(1.1, 80)(2 * oldest)}
    return _records(lives, ages, oldest / 2, truths, "--at", 2 * oldest)


def two_populations(generator: np.random.Generator, units: int = 160, weak: float = 120) -> Sample:
    """A fifth of the units are weak."""
    is_weak = generator.random(units) < 0.2
    lives = np.where(
        is_weak, weak * generator.weibull(2, units), 1000 * generator.weibull(3, units)
    )
    truths = _b10(lambda t: 0.2 * _weibull(2, weak)(t) + 0.8 * _weibull(3, 1000)(t))
    return _records(lives, 1000.0, 200, truths)


def early_and_wear(generator: np.random.Generator, units: int = 300) -> Sample:
    """Two modes with no labels, of shapes 0.5 and 4."""
    lives = np.minimum(30_000 * generator.weibull(0.5, units), 1000 * generator.weibull(4, units))
    early, wear = _weibull(0.5, 30_000), _weibull(4, 1000)
    truths = _b10(lambda t: 1 - (1 - early(t)) * (1 - wear(t)))
    return _records(lives, generator.uniform(400, 1100, units), 200, truths)


def threshold(generator: np.random.Generator, units: int = 60) -> Sample:
    """Nothing fails before 500, and the shape after that is 1.2."""
    lives = 500 + 300 * generator.weibull(1.2, units)
    return _records(lives, 900.0, 150, _b10(lambda t: _weibull(1.2, 300)(max(t - 500, 0))))


def scrapped_units(generator: np.random.Generator) -> Sample:
    """A third of the fleet is scrapped, at ages that have nothing to do with its health."""
    lives, ages = 2000 * generator.weibull(1.8, 400), generator.uniform(200, 1800, 400)
    scrapped = np.where(generator.random(400) < 1 / 3, generator.random(400) * ages, np.inf)
    ends = np.array([lives, scrapped, ages])
    status = np.array(["failed", "scrapped", "running"])[ends.argmin(axis=0)]
    table = pd.DataFrame({"hours": ends.min(axis=0), "status": status})
    coming = int(((status == "running") & (lives <= ages + 400)).sum())
    return Sample(
        table, ["--failed", "failed", "--horizon", 400], _b10(_weibull(1.8, 2000)), coming
    )


KINDS: dict[str, Callable[[np.random.Generator], Sample]] = {
    "warranty chart": chart,
    "chart with bad lots": partial(chart, shape=1.3, scale=150, worse=3),
    "chart past its warranty": partial(chart, shape=1.3, scale=120, warranty=9),
    "two modes under heat": modes_under_heat,
    "readouts under heat": readouts_under_heat,
    "two suppliers' shapes": two_shapes_by_formula,
    "two suppliers, no formula": two_shapes,
    "a few defectives": few_defectives,
    "two populations": two_populations,
    "early failures and wear": early_and_wear,
    "a threshold": threshold,
    "scrapped units": scrapped_units,
}

AT_THE_EDGE: dict[str, Callable[[np.random.Generator], Sample]] = {
    "chart with bad lots": partial(chart, shape=1.3, scale=150, worse=1.55),
    "two suppliers' shapes": partial(two_shapes_by_formula, shape=1.9),
    "a few defectives": partial(few_defectives, units=1200, oldest=250),
    "two populations": partial(two_populations, units=80, weak=220),
    "early failures and wear": partial(early_and_wear, units=80),
    "a threshold": partial(threshold, units=20),
}
"""The same, so small or so mild that the richer model is found about half of the time."""
