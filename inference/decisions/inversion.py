"""Quantiles and shortest intervals, from few evaluations of a costly cdf and its density."""

import math
from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np
from scipy import optimize, special

from lifezoo.models.parameters import DOMAINS, Domain

type Tails = Callable[[float], tuple[float, float, float]]
"""At a point of the real line: the probabilities below and above it, and the density."""


class Inversion:
    """A distribution on the real line, which `domain` maps to the number of interest.

    It is known by its `tails`, a rough `centre` and `spread`, the `ends` of its support, and the
    `least` tail probability that `tails` can tell from zero.
    """

    def __init__(
        self,
        tails: Tails,
        domain: Domain,
        centre: float,
        spread: float,
        ends: tuple[float, float] = (-np.inf, np.inf),
        least: float = 1e-13,
    ) -> None:
        self.tails, self._domain, self._ends, self._least = tails, domain, ends, least
        self._centre, self._spread = float(centre), float(max(spread, 1e-14 * abs(centre), 1e-300))
        self._known: dict[float, tuple[float, float, float]] = {}
        """By point: the log odds of lying below it, their slope, and the density."""

    def quantile(
        self, below: float, above: float | None = None, near: float | None = None
    ) -> float:
        """The point with these probabilities on either side. `near` is a guess at it."""
        above = 1 - below if above is None else above
        if below <= 0 or above <= 0:
            return self._ends[above <= 0]
        if near is not None and np.isfinite(near):
            self._visit(float(near))
        return self._solve(float(np.log(below) - np.log(above)))[0]

    def shortest(
        self, prob: float, near: tuple[float, float] | None = None, transformed: bool = False
    ) -> tuple[float, float]:
        """The ends of the interval with this probability that is shortest in the number itself.

        If `transformed`, it is shortest on the real line. `near` is a guess at the ends, from a
        distribution that is all but the same.
        """
        domain = DOMAINS["real"] if transformed else self._domain

        @cache
        def ends(split: float) -> list[tuple[float, float]]:
            """With the rest of the probability split between the tails at these log odds."""
            below, above = (float((1 - prob) * special.expit(side)) for side in (split, -split))
            return [self._solve(_logit(below)), self._solve(-_logit(above))]

        @cache
        def imbalance(split: float) -> float:
            """The log ratio of the densities at the ends, which is zero where it is shortest."""
            (lower, first), (upper, second) = ends(split)
            at_lower, at_upper = domain.log_jacobian([lower, upper]).tolist()
            ratio = _log(max(first, 1e-300)) - at_lower - (_log(max(second, 1e-300)) - at_upper)
            return 0.0 if math.isnan(ratio) else min(max(ratio, -1e3), 1e3)

        def balanced(splits: list[float]) -> list[tuple[float, float]]:
            roots = [
                optimize.brentq(imbalance, left, right, xtol=1e-7)
                for left, right in pairwise(splits)
                if imbalance(left) < 0 <= imbalance(right)
            ]
            return [(ends(root)[0][0], ends(root)[1][0]) for root in roots]

        if near is not None:
            if transformed and np.isinf(near).any():  # every interval is endless
                return self.quantile((1 - prob) / 2), self.quantile((1 + prob) / 2)
            if near[0] <= self._ends[0]:
                return self._ends[0], self.quantile(prob, near=near[1])
            if near[1] >= self._ends[1]:
                return self.quantile(1 - prob, near=near[0]), self._ends[1]
            below, above = special.expit([self._visit(near[0]), -self._visit(near[1])])
            for reach in (1e-3, 0.1) if min(below, above) > 0 else ():
                split = float(np.log(below / above))
                if found := balanced(sorted([split, split - np.copysign(reach, imbalance(split))])):
                    return found[0]

        # Go deeper into a tail while the density there is still the higher of the two.
        splits, deepest = [-4.0, -1.5, 0.5, 4.0], float(np.log((1 - prob) / self._least))
        while splits[0] > -deepest and imbalance(splits[0]) > 0:
            splits.insert(0, max(1.4 * splits[0], -deepest))
        while splits[-1] < deepest and imbalance(splits[-1]) < 0:
            splits.append(min(1.4 * splits[-1], deepest))
        # An end that lies deeper still may be nearer the deepest point than the support's end.
        tried = [(ends(split)[0][0], ends(split)[1][0]) for split in (0.5, splits[0], splits[-1])]
        found = balanced(splits) + tried
        found += [(self.quantile(1 - prob), self._ends[1]), (self._ends[0], self.quantile(prob))]
        with np.errstate(invalid="ignore"):
            widths = np.diff(domain.value(np.array(found)))[:, 0]
        if transformed and not np.isfinite(widths).any():
            return self.quantile((1 - prob) / 2), self.quantile((1 + prob) / 2)
        return found[int(np.argmin(np.where(np.isnan(widths), np.inf, widths)))]

    def _visit(self, x: float) -> float:
        """The log odds of lying below x."""
        below, above, density = [0.0 if each < 0 else float(each) for each in self.tails(x)]
        slope = density / below + density / above if below > 0 < above else math.nan
        self._known[float(x)] = (log_odds := _log(below) - _log(above)), slope, density
        return log_odds

    def _bracket(self, log_odds: float) -> tuple[float, float]:
        """The first known point that reaches these log odds, after the one before it."""
        low = -math.inf
        for x in sorted(self._known):
            if self._known[x][0] >= log_odds:
                return low, x
            low = x
        return low, math.inf

    def _solve(self, log_odds: float) -> tuple[float, float]:
        """The point with these log odds, and its density: Newton's method, kept in a bracket."""
        if not self._known:
            self._visit(self._centre)
        known, miss, centre, spread = self._known, math.inf, self._centre, self._spread
        for _ in range(300):
            low, high = self._bracket(log_odds)
            near = low if low in known else high
            if high in known and abs(known[high][0] - log_odds) < abs(known[near][0] - log_odds):
                near = high
            reached, slope, density = known[near]
            x = near + (log_odds - reached) / slope if 0 < slope < math.inf else math.nan
            # In units that grow with distance, so that a heavy tail is crossed in few steps.
            a, b = math.asinh((low - centre) / spread), math.asinh((high - centre) / spread)
            if abs(reached - log_odds) < 1e-8 or b - a < 1e-12 or math.nextafter(low, high) >= high:
                return (x if low <= x <= high else near), density
            if high <= self._ends[0] or b < -80:
                return self._ends[0], 0.0
            if low >= self._ends[1] or a > 80:
                return self._ends[1], 0.0
            if math.isinf(b - a):
                a, b = (b - 2 - abs(b), b) if math.isinf(a) else (a, a + 2 + abs(a))
            left, middle, right = (centre + spread * np.sinh([a, (a + b) / 2, b])).tolist()
            if not (max(low, left) < x < min(high, right) and abs(reached - log_odds) < miss / 2):
                x = middle
            miss = abs(reached - log_odds)
            self._visit(min(max(x, self._ends[0]), self._ends[1]))
        return near, density


def _logit(p: float) -> float:
    return float(special.logit(p))


def _log(x: float) -> float:
    return math.log(x) if x else -math.inf
