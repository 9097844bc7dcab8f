"""The Kolmogorov–Smirnov, Cramér–von Mises and χ² tests, under censoring and estimation.

Each sets the Kaplan–Meier or Turnbull curve against the fitted cdf, as far as the data reach. A
regression's are those of its Cox–Snell residuals. The p-values come from a parametric bootstrap.
"""

from collections.abc import Callable
from dataclasses import astuple, dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from lifezoo.common.arrays import Floats, as_floats
from lifezoo.common.errors import LifezooError, unknown
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.data.limits import MOST_ROWS
from lifezoo.inference.densities.likelihood import Likelihood, cached
from lifezoo.inference.densities.maximum import maxima
from lifezoo.inference.goodness.anderson_darling import GoodnessOfFit, anderson_darling
from lifezoo.inference.goodness.nonparametric import survival_steps
from lifezoo.inference.goodness.replicated_data import Design
from lifezoo.inference.goodness.resampling import refits
from lifezoo.inference.goodness.rounding import of_intervals, step_of
from lifezoo.inference.lives.life import Life
from lifezoo.inference.lives.regression import life_of
from lifezoo.inference.lives.residuals import residuals

TESTS = ("anderson_darling", "kolmogorov_smirnov", "cramer_von_mises", "chi_square")

_SEED = 0
_RESAMPLES, _ENOUGH = 999, 100
"""The bootstrap ends early once so many samples are as far out as the data (Besag and Clifford)."""

type Statistics = Callable[[Likelihood, Floats], list[float]]


@dataclass(frozen=True)
class TestOfFit(GoodnessOfFit):
    """A test of a family, at its maximum likelihood estimates.

    Attributes
    ----------
    statistic, p_value, rough
        The p-value allows for the estimation and the censoring.
    naive_p_value : float
        What papers print, which takes the parameters as known, and so is far too large. For χ² it
        takes one degree of freedom for each. NaN unless the sample is complete.
    """

    naive_p_value: float


def run_test(likelihood: Likelihood, test: str, edges: ArrayLike | None = None) -> TestOfFit:
    """One of the `TESTS`. `edges` are the times between the cells of χ²."""
    if test not in TESTS:
        raise LifezooError(unknown("test", test, TESTS))
    if edges is not None and test != "chi_square":
        raise LifezooError("edges are those of the cells of test='chi_square'.")
    data, u = likelihood.sample.data, maxima(likelihood)[0].u
    is_complete = data.tally()["exact"] == data.n and not (data.entry.any() or data.is_limited)
    is_complete &= not step_of(likelihood)  # coarsely rounded times are tested as intervals
    n, size = data.n, len(likelihood.space)
    if test == "anderson_darling":
        statistic, chance, rough = astuple(anderson_darling(likelihood))
        return TestOfFit(
            statistic, chance, rough, _known_tail(statistic) if is_complete else np.nan
        )
    if test == "chi_square":
        cells = _cells(likelihood, edges)
        ((statistic, chance),) = _bootstrapped(likelihood, partial(_chi_square, cells))
        freedom = (cells if isinstance(cells, int) else len(cells) + 1) - 1 - size
        naive = special.chdtrc(freedom, statistic) if freedom > 0 else np.nan
    else:
        from scipy import stats  # slow to import, and most fits need none of it

        statistic, chance = _distance_tests(likelihood)[test == "cramer_von_mises"]
        naive = stats.kstwo.sf(statistic, n)
        if test == "cramer_von_mises" and is_complete and 1 < n <= MOST_ROWS:
            H = residuals(life_of(likelihood.space), data, u).expanded().time
            naive = stats.cramervonmises(H, "expon").pvalue
    rough = data.failures < 8 or not Design(data).is_clear
    return TestOfFit(statistic, chance, rough, float(naive) if is_complete else np.nan)


@cached
def _distance_tests(likelihood: Likelihood) -> list[tuple[float, float]]:
    return _bootstrapped(likelihood, _distances)


def _bootstrapped(likelihood: Likelihood, statistics: Statistics) -> list[tuple[float, float]]:
    """Each statistic with its p-value. Coarsely rounded times are tested as intervals."""
    if step := step_of(likelihood):
        likelihood = of_intervals(likelihood, step)
    u = maxima(likelihood)[0].u
    seen = np.array(statistics(likelihood, u))
    beyond, count = np.zeros(len(seen)), 0
    for again, estimate in refits(likelihood, u, _RESAMPLES, _SEED):
        beyond, count = beyond + (statistics(again, estimate) >= seen * (1 - 1e-9)), count + 1
        if beyond.min() >= _ENOUGH:
            break
    return list(zip(seen.tolist(), ((beyond + 1) / (count + 1)).tolist(), strict=True))


def fitted_and_seen(life: Life, data: Lifetimes, u: Floats) -> tuple[Floats, Floats]:
    """The corners of the P–P curve: the fitted share failed and the data's, given truncation."""
    steps = survival_steps(residuals(life, data, u))
    times = np.r_[steps.first, np.column_stack([steps.start, steps.end]).ravel(), steps.last]
    fitted = np.expm1(steps.first - times) / np.expm1(steps.first - steps.limit)
    seen = 1 - np.repeat(np.r_[1.0, steps.survival], 2)
    return (np.r_[fitted, 1.0], np.r_[seen, 1.0]) if seen[-1] == 1 else (fitted, seen)


def _distances(likelihood: Likelihood, u: Floats) -> list[float]:
    """Kolmogorov's greatest gap, and n times the integral of its square, which is W²."""
    fitted, seen = fitted_and_seen(life_of(likelihood.space), likelihood.sample.data, u)
    gap = seen - fitted
    squares = (gap[:-1] ** 2 + gap[:-1] * gap[1:] + gap[1:] ** 2) / 3
    return [float(np.abs(gap).max()), float(likelihood.sample.units * np.diff(fitted) @ squares)]


def _cells(likelihood: Likelihood, edges: ArrayLike | None) -> int | Floats:
    """The user's edges, or the number of equally likely cells: about five failures to each."""
    failures = likelihood.sample.data.failures
    if edges is None:
        return max(min(failures // 5, int(2 * failures**0.4)), len(likelihood.space.baseline) + 2)
    life_of(likelihood.space).require_condition()
    times = as_floats(edges, "edges")
    if times.ndim != 1 or not times.size or not (np.diff(np.r_[0.0, times, np.inf]) > 0).all():
        raise LifezooError("edges are the positive times between the cells, in rising order.")
    return times


def _chi_square(cells: int | Floats, likelihood: Likelihood, u: Floats) -> list[float]:
    """Pearson's statistic. Under censoring, the cells' shares are those of the data's curve."""
    life, data = life_of(likelihood.space), likelihood.sample.data
    fitted, seen = fitted_and_seen(life, data, u)
    if isinstance(cells, int):
        cuts = fitted[-1] * np.arange(1, cells) / (cells - (fitted[-1] < 1))
    else:
        first, *at, limit = np.exp(
            life.functions.logsf(np.r_[data.entry.min(), cells, data.limit.max()], *life.reals(u))
        )
        cuts = np.minimum((first - np.array(at)) / (first - limit * data.is_limited), fitted[-1])
    expected = np.diff(np.r_[0.0, cuts, 1.0])
    observed = np.diff(np.r_[0.0, np.interp(cuts * (1 + 1e-12), fitted, seen), 1.0])
    terms = (observed - expected)[expected > 0] ** 2 / expected[expected > 0]
    return [float(likelihood.sample.units * terms.sum())]


def _known_tail(statistic: float) -> float:
    """P(A² > x) for known parameters and large n, by Anderson and Darling's (1954) series."""
    if not 0.02 < statistic < 25:
        return float(statistic <= 0.02)
    j, w = np.arange(30), np.linspace(0.0, 30.0, 3001)[:, None]
    rate = ((4 * j + 1) * np.pi) ** 2 / (8 * statistic)
    areas = np.trapezoid(np.exp(statistic / (8 * (w**2 + 1)) - rate * (1 + w**2)), w, axis=0)
    below = np.sqrt(2 * np.pi) / statistic * (special.binom(-0.5, j) * (4 * j + 1)) @ areas
    return max(1 - float(below), 0.0)
