"""The spares that a fleet needs, when each unit that fails is replaced by a new one."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from lifezoo.common.arrays import Floats, as_probability, blocks
from lifezoo.common.errors import LifezooError, NoEstimateError
from lifezoo.common.printing import number, percent, share, timed
from lifezoo.common.wording import counted
from lifezoo.inference.decisions.nodes import Nodes
from lifezoo.inference.integration.lattice_draws import draw
from lifezoo.inference.lives.life import Life
from lifezoo.inference.planning.decision import Curve, Decision, as_table
from lifezoo.inference.planning.doubt import reach
from lifezoo.inference.prediction.counts import Counts, RenewalCounts
from lifezoo.inference.prediction.forecast import Forecast, pooled_units
from lifezoo.inference.prediction.mixture import Mixing
from lifezoo.inference.results.result import Result, uncertain
from lifezoo.inference.results.uncertain_life import UncertainLife

_MOST_LIVES, _MOST_RENEWALS = 50, 500
_DRAWS, _GROUPS = 500, 64

_CELLS = 2**21
"""The budget of draws × groups × steps of time."""


def spares(
    life: Result,
    horizon: float,
    ages: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    prob: float = 0.95,
) -> "Spares":
    """The number of failures in a fleet, when each is replaced at once by a new unit.

    Parameters
    ----------
    life : Fit, Average or Distribution
    horizon : float
        The further time that the fleet runs: up to 50 median lives.
    ages, counts : array_like, optional
        The units' ages now, and how many have each age. By default, the data's running units.
    prob : float
        How sure the stock must be to suffice.

    Returns
    -------
    Spares
        A `Forecast`, whose `stock` is the number to hold.

    Raises
    ------
    LifezooError
        If the horizon is not positive or is too long, no unit runs, or the fit has no posterior.

    Examples
    --------
    >>> import lifezoo as lz
    >>> needed = lz.spares(lz.distribution("exponential", lam=0.2), 2.5, ages=[0], counts=[20])
    >>> round(needed.estimate(), 2), needed.stock  # a Poisson count of mean 20·2.5·0.2
    (10.0, 15)
    """
    return Spares(uncertain(life), horizon, ages, counts, as_probability(prob, "prob"))


class Spares(Decision, Forecast):
    """The predictive distribution of a fleet's failures, with those of the replacements.

    Get one from `lifezoo.spares`.

    Attributes
    ----------
    stock : int
        The fewest spares that suffice with the probability that was asked for.
    """

    _title, _key = "Spares", "spares"

    def __init__(
        self,
        life: UncertainLife,
        horizon: float,
        ages: ArrayLike | None,
        counts: ArrayLike | None,
        prob: float,
    ) -> None:
        if life.withheld:
            raise NoEstimateError(life.withheld)
        if life.data and life.data.repair:
            raise LifezooError("These machines are repaired, so their `forecast` counts the parts.")
        # A mode is a part of its own, which the others' failures leave in place.
        models = [
            (each.weight, replace(each.life, others_remove=False), each.solution.mixings()[0])
            for each in life.components
        ]
        Forecast.__init__(self, life.data, horizon, ages, counts, models, life.solution.request[0])
        self._basis, self.stock, level = life, int(self.ppf(prob)), percent(prob)
        far, (lower, upper) = reach(life, self._ages.max() + self.horizon), self.interval(prob)
        self.table = as_table({"failures": self.estimate(), "stock": self.stock})
        self.table.loc["failures", ["lower", "upper"]] = lower, upper
        self._record = {"horizon": self.horizon, "units": self.units, "estimate": self.estimate()}
        self._record |= {"lower": lower, "upper": upper, "stock": self.stock}
        self._record |= {"probability": self.cdf(self.stock), "extrapolated": bool(far)}
        self.headline = (
            f"Stock {counted(self.stock, 'spare')} to be {level} sure of keeping "
            f"{counted(self.units, 'unit')} running for {timed(self.horizon, life.unit, 6)}."
        )
        stocks = np.unique(self.ppf([0.5, 0.8, 0.9, 0.95, 0.99, prob]))
        self._parts = [
            f"Expect {number(self.estimate(), 3)} failures ({level} prediction interval {lower} to "
            f"{upper}), if each is replaced at once by a new unit, which may fail too.",
            [
                ["stock", "chance that it suffices"],
                *([f"{k:.0f}", share(self.cdf(k))] for k in stocks),
            ],
            far,
        ]
        least, most = self.ppf([0.005, max(prob, 0.998)])
        stocks = np.unique(np.linspace(least, most, 60).round())
        chosen = self.stock, self.cdf(self.stock), f"stock {self.stock}"
        labels = "Spares in stock", "Chance that they suffice"
        self._curve = Curve(
            *labels, stocks, self.cdf(stocks), "", None, chosen, (prob, level), True
        )

    def _of_model(
        self, share: float, life: Life, mixing: Mixing, seed: int
    ) -> tuple[Floats, Counts]:
        u = (
            mixing.u
            if isinstance(mixing, Nodes)
            else draw(mixing, 8000, np.random.default_rng(seed))
        )
        u = np.unique(u, axis=0) if len(u) == 2 else u  # a known life comes twice
        probes, fleet = u[:: 1 + len(u) // 16], (self._rows, self._ages, self._units)
        rows, ages, units, standing_for = pooled_units(life, probes, *fleet, self._risks, _GROUPS)
        life = life if rows is None else life.of_rows(rows)
        steps, size = self._steps(life.anew, probes), max(round(_DRAWS * share), 50)
        if len(u) > size:
            # Draws at even quantiles of the fleet's risk stand for them all.
            risks = [self._risks(life, u[some], ages) @ units for some in blocks(len(u), 1024)]
            u = u[
                np.concatenate(risks).argsort()[
                    ((np.arange(size) + 0.5) * len(u) / size).astype(int)
                ]
            ]
        steps = max(steps, min(_CELLS // (8 * len(u) * len(ages)), 2048))
        times = np.linspace(0, self.horizon, steps + 1)[:, None]
        tails = [
            _renewals(life, u[some], ages, times)
            for some in blocks(len(u), 2**17 // (steps * len(ages)))
        ]
        most = max(each.shape[-1] for each in tails)
        at_least = np.concatenate(
            [np.pad(t, [(0, 0), (0, 0), (0, most - t.shape[-1])]) for t in tails]
        )
        at_least = np.minimum(at_least * (standing_for / units)[:, None], 1.0)
        chances = -np.diff(at_least, prepend=1.0, append=0.0)
        return np.full(len(u), share / len(u)), RenewalCounts(chances, units)

    def _risks(self, life: Life, u: Floats, ages: Floats) -> Floats:
        """Roughly a unit's failures: the chance of its own, and more if new lives are short."""
        now, then = (life.hazards(u[:, None], times) for times in (ages, ages + self.horizon))
        anew = life.anew.hazards(u[:, None], self.horizon)
        return np.asarray(-np.expm1(now - then) * (1 + np.log1p(anew) / 2))

    def _steps(self, life: Life, probes: Floats) -> int:
        """Enough steps for a dozen to lie below the median life, and between its quartiles."""
        levels = np.log(-np.log([0.75, 0.5, 0.25]))[:, None]
        with np.errstate(all="ignore"):
            lives = np.exp(life.functions.log_t(levels, *life.reals(probes[:, None, None])))
            first, median, third = np.median(lives.reshape(-1, *lives.shape[-2:]), axis=0)
            width = np.fmin(median, third - first).min()
        if self.horizon > _MOST_LIVES * median.min():
            raise LifezooError(
                f"The horizon is {self.horizon / median.min():.0f} times the median life, and the "
                f"limit is {_MOST_LIVES}. Is it in the data's unit?"
            )
        return int(np.clip(12 * self.horizon / width, 16, 2048))


def _renewals(life: Life, u: Floats, ages: Floats, times: Floats) -> Floats:
    """By draw and age: the probabilities of at least 1, 2 and more failures by the last time.

    n + 1 failures need a first one, and then n new lives within the time that is left. Each such
    convolution is a Stieltjes sum over the steps of time, by the trapezoid rule.
    """
    old, new = (
        life.hazards(u[:, None, None], ages + times),
        life.anew.hazards(u[:, None, None], times),
    )
    first, fresh = -np.diff(np.expm1(old[:, :1] - old), axis=1), -np.expm1(-new)
    steps, within, tails = len(times) - 1, fresh, [first.sum(axis=1)]
    size = fft.next_fast_len(2 * steps, real=True)
    wave = fft.rfft(np.diff(fresh, axis=1), size, axis=1)
    while len(tails) < _MOST_RENEWALS and (within[:, -1] * tails[0]).max() > 1e-8 * tails[0].max():
        middles = (within[:, 1:] + within[:, :-1]) / 2
        tails.append(np.minimum((first * middles[:, ::-1]).sum(axis=1), tails[-1]))
        later = fft.irfft(fft.rfft(middles, size, axis=1) * wave, size, axis=1)[:, :steps]
        within = np.pad(np.maximum(later, 0.0), [(0, 0), (1, 0), (0, 0)])
    return np.stack(tails, axis=-1)
