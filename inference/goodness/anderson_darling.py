"""An Anderson–Darling test that allows for censoring, late entry and estimated parameters.

On the scale u = F(t), a unit is spread evenly over what is known of it: a point if it failed at a
known time. D(u) sums those distributions, less what each would be given only its entry and limit,
and A² = ∫ D²/(u·(1 − u)) du / n. For complete data that is the usual statistic.

If the family is right, D tends to a Gaussian process, less its projection on the scores (Durbin,
1973). So A² is a weighted sum of chi-squares, whose weights are that process's eigenvalues.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, special

from lifezoo._engine.finite_differences import slopes, steps_for
from lifezoo.common.arrays import Floats, Indices, blocks
from lifezoo.common.errors import NoEstimateError
from lifezoo.data.lifetimes import Lifetimes, units_of
from lifezoo.data.limits import MOST_UNITS
from lifezoo.inference.densities.likelihood import Likelihood, Sample, cached
from lifezoo.inference.densities.maximum import maxima, refuse_weights
from lifezoo.inference.densities.model import Model
from lifezoo.inference.densities.regression.predictor import distinct
from lifezoo.inference.densities.terms import informative
from lifezoo.inference.goodness.replicated_data import Design
from lifezoo.inference.goodness.rounding import of_intervals, step_of
from lifezoo.inference.lives.life import Life
from lifezoo.inference.lives.regression import life_of
from lifezoo.inference.lives.residuals import residuals
from lifezoo.models import zoo

_CELLS = 160
_NEAR_ONE = 1 - 1e-13
_SIMULATED, _SELF_SUFFICIENT = 5000, 100
"""The failures from which a covariance is estimated, and the fewest that will do."""

_LEAST_FAILURES = 8
"""With fewer failures, the limiting distribution is only a guide."""


@dataclass(frozen=True)
class GoodnessOfFit:
    """The Anderson–Darling test of a family, at its maximum likelihood estimates.

    Attributes
    ----------
    statistic : float
    p_value : float
        The chance of so large a statistic if the family is right. NaN if the data have too few
        distinct outcomes to contradict it.
    rough : bool
        Whether the p-value is only a guide: there are too few failures, or too few to show when
        the units were inspected.
    """

    statistic: float
    p_value: float
    rough: bool


@cached
def anderson_darling(likelihood: Likelihood) -> GoodnessOfFit:
    """The test at the likelihood's maximum. Coarsely rounded times are tested as intervals."""
    refuse_weights(likelihood.sample, "test of fit")
    peak = maxima(likelihood)[0]
    if likelihood.sample.data.repair:  # the times between repairs, on the scale of the fitted H
        left = residuals(life_of(likelihood.space), likelihood.sample.data, peak.u)
        return replace(
            anderson_darling(Model(zoo.family("exponential")).likelihood(left)), rough=True
        )
    if step := step_of(likelihood):
        with suppress(NoEstimateError):
            rounded = of_intervals(likelihood, step)
            peak, likelihood = maxima(rounded)[0], rounded
    u, space = peak.u, likelihood.space
    rows = _Rows(likelihood, u, steps_for(peak.hessian))
    data, is_rough = likelihood.sample.data, likelihood.sample.data.failures < _LEAST_FAILURES
    with np.errstate(all="ignore"):
        if space.family.modes and data.modes:  # the scores need each failure's mode
            gram = rows.summed_gram(data, np.arange(len(data)))
            is_rough |= data.failures < _SELF_SUFFICIENT
        elif rows.are_exact and not likelihood.space.request and not data.is_limited:
            gram = rows.expected_gram()
        else:
            design, copies, origins = Design(data), 1, np.arange(len(data))
            # The rows' own terms hold under any inspections, but few of them give false alarms.
            if data.failures < (_SIMULATED if design.is_clear else _SELF_SUFFICIENT):
                is_rough |= not design.is_clear
                copies = min(_SIMULATED // data.failures + 1, MOST_UNITS // data.n)
                data, origins = design.with_origins(
                    life_of(likelihood.space), u, np.random.default_rng(0), copies
                )
            gram = rows.summed_gram(data, origins) / copies
        chance = _chi_squares_above(rows.statistic, _eigenvalues(gram, rows.cell_weights))
    return GoodnessOfFit(rows.statistic, chance, is_rough)


class _Rows:
    """The data on the scale of the fitted cdf, given survival to the first entry."""

    def __init__(self, likelihood: Likelihood, u: Floats, steps: Floats) -> None:
        self._life = life_of(likelihood.space)
        times, self._count = _times_and_counts(likelihood.sample.data)
        life = self._life.of_rows(np.flatnonzero(informative(likelihood.sample.data)))
        self._u, self._steps, self._units = u, steps, likelihood.sample.units
        self._first, self._failed = float(_H(life, times[0], u).min()), np.isfinite(times[2])
        self._entry, self._lower, self._upper, self._limit = self._shares(life, times)
        self.are_exact = not any(t.kind in ("left", "interval") for t in likelihood.sample.terms)
        self.statistic = self._integral() / self._units

        # Cells that crowd at both ends of the data's range, and then widen through the tail.
        last = max(self._lower.max(), self._upper[self._failed].max())
        if self.are_exact and last > self._lower[~self._failed].max(initial=0.0):
            last = _NEAR_ONE
        within = last * np.sin(np.linspace(0, np.pi / 2, _CELLS + 1)) ** 2
        self._edges = np.unique(np.r_[within, np.geomspace(last, _NEAR_ONE, 24)[1:-1], _NEAR_ONE])
        self._middles = self._edges[:-1] / 2 + self._edges[1:] / 2
        self.cell_weights = np.diff(self._edges) / self._middles / (1 - self._middles) / self._units

    def _shares(self, life: Life, times: Floats) -> Floats:
        shares = -np.expm1(self._first - _H(life, times, self._u))
        return np.where(times < np.inf, np.clip(shares, 0.0, _NEAR_ONE), _NEAR_ONE)

    def _integral(self) -> float:
        """∫ D²/(u·(1 − u)) du, in closed form: D is linear between the rows' ends."""
        lower = np.r_[self._lower, self._entry]
        upper = np.r_[self._upper, self._limit]
        weights = np.r_[self._count, -self._count]
        is_point = upper - lower <= 1e-9
        rates = np.where(is_point, 0.0, weights / np.where(is_point, 1.0, upper - lower))
        knots, at = np.unique(np.r_[lower, upper], return_inverse=True)
        start, end = at.reshape(2, -1)
        slope = np.cumsum(np.bincount(start, rates, len(knots)) - np.bincount(end, rates))[:-1]
        widths = np.diff(knots)
        jumps = np.bincount(end, weights * is_point)[:-1]
        height = np.cumsum(jumps + np.r_[0.0, (slope * widths)[:-1]])
        at_zero, at_one = height - slope * knots[:-1], height + slope * (1 - knots[:-1])
        low = np.log1p(widths / np.maximum(knots[:-1], 1e-300))
        high = np.log1p(widths / (1 - knots[1:]))
        return max(float((at_zero**2 * low + at_one**2 * high - slope**2 * widths).sum()), 0.0)

    def expected_gram(self) -> Floats:
        """The covariance of D and the scores, as integrals of the counting process's martingale."""
        edges, functions, size = self._edges, self._life.functions, len(self._middles)
        H = -np.log1p(-edges)

        def at_edges(where: Floats, counts: Floats) -> Floats:
            return np.bincount(np.searchsorted(self._middles, where), counts, size + 1)

        entered = at_edges(self._entry, self._count)
        withdrawn = at_edges(self._lower, self._count * ~self._failed)
        staying = np.cumsum(entered - at_edges(self._lower, self._count))
        kept = np.where(withdrawn > 0, staying / (staying + withdrawn), 1.0)
        # The expected number at risk, with the data's own shares withdrawn, is the steadier one.
        failing, at_risk = np.zeros(size), 0.0
        for cell, share in enumerate(-np.expm1(-np.diff(H))):
            at_risk = (at_risk + entered[cell]) * kept[cell]
            failing[cell] = at_risk * share
            at_risk -= failing[cell]

        times = np.exp(functions.log_t(np.log(H + self._first), *self._life.reals(self._u)))
        scores = slopes(
            lambda u: np.diff(_H(self._life, times, u[:, None, :])), self._u, self._steps
        )
        later = np.triu(np.ones((size, size)), 1) + np.eye(size) / 2
        effects = later * (1 - self._middles) / (1 - self._middles[:, None])
        both = np.hstack([effects, scores / np.diff(H)[:, None]])
        both = np.nan_to_num(both, posinf=0.0, neginf=0.0)
        return np.asarray((both.T * failing) @ both)

    def summed_gram(self, data: Lifetimes, origins: Indices) -> Floats:
        """The covariance of D and the scores, summed over units that copy the rows `origins`."""

        def spread(lower: Floats, upper: Floats | float) -> Floats:
            share = (self._middles[:, None] - lower) / np.maximum(upper - lower, 1e-300)
            return np.asarray(np.clip(share, 0, 1).T)

        times, count = _times_and_counts(data)
        gram: Floats | float = 0.0
        used = np.flatnonzero(informative(data))
        if self._life.is_one_life and not data.modes:  # inspected units are much alike
            firsts, which = distinct(list(times))
            times, count, used = times[:, firsts], np.bincount(which, count), used[firsts]
        if len(count) > 4 * _SIMULATED and np.ptp(count) == 0:  # an even share of them will do
            step = max(min(len(count) // (2 * _SIMULATED), data.failures // _SIMULATED), 1)
            some = np.random.default_rng(0).permutation(len(count))[::step]
            some.sort()
            times, count, used = times[:, some], count[some] * len(count) / len(some), used[some]
        for rows in blocks(len(count), 4096):
            life = self._life.of_rows(origins[used[rows]])
            own = Likelihood(life.space, Sample(units_of(data, used[rows])), origins[used[rows]])
            entry, lower, upper, limit = self._shares(life, times[:, rows])
            effects = spread(lower, upper) - spread(entry, limit)
            both = np.hstack([effects, slopes(own.pointwise, self._u, self._steps)])
            gram = gram + (both.T * count[rows]) @ both
        return np.asarray(gram)


def _H(life: Life, times: Floats, u: Floats) -> Floats:
    return np.asarray(-life.functions.logsf(times, *life.reals(u)))


def _times_and_counts(data: Lifetimes) -> tuple[Floats, Floats]:
    """The entries, bounds and limits of the rows that matter, and their counts."""
    used = informative(data)
    times = np.array([data.entry, data.lower, data.upper, data.limit])
    return times[:, used], data.count[used].astype(float)


def _eigenvalues(gram: Floats, cell_weights: Floats) -> Floats:
    """The eigenvalues of D's covariance, once the scores (the last columns) are projected out."""
    size = len(cell_weights)
    if not np.isfinite(gram).all():
        return np.empty(0)
    scale = np.r_[np.sqrt(cell_weights), 1 / np.sqrt(np.maximum(np.diag(gram)[size:], 1e-300))]
    gram = gram * np.outer(scale, scale)
    own, cross = gram[:size, :size], gram[size:, :size]
    inverse = np.linalg.pinv(gram[size:, size:], 1e-11, hermitian=True)
    values = np.linalg.eigvalsh(own - cross.T @ inverse @ cross)
    return np.asarray(values[values > 1e-6 * np.trace(own)])


def _chi_squares_above(x: float, weights: Floats) -> float:
    """P(Σ weights·χ²₁ > x), by the saddlepoint approximation (Kuonen, 1999)."""
    if weights.size == 0:
        return np.nan
    x, weights = max(x / weights.max(), 1e-12), weights / weights.max()
    if abs(x / weights.sum() - 1) < 1e-3:  # the formula is 0/0 at the mean
        x = 1.001 * weights.sum()
    gap = optimize.brentq(
        lambda gap: (weights / (1 - weights + gap * weights)).sum() - x,
        0.5 / x,
        2 * len(weights) / x + 1,
        xtol=1e-300,
    )
    left = 1 - weights + gap * weights
    w = np.sign(1 - gap) * np.sqrt((1 - gap) * x + np.log(left).sum())
    v = (1 - gap) * np.sqrt(((weights / left) ** 2).sum() / 2)
    return float(special.ndtr(-w - np.log(v / w) / w))
