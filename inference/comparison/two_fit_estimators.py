"""One number from two lives: by their draws, or by the delta method."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace

import numpy as np
from scipy import linalg, special

from lifezoo._engine.finite_differences import gradients
from lifezoo.common.arrays import Flags, Floats, Indices
from lifezoo.common.errors import NoEstimateError
from lifezoo.inference.decisions.draws_law import SampleLaw, as_nodes
from lifezoo.inference.decisions.losses import (
    GeneralEntropy,
    Linex,
    Loss,
    SquaredError,
    bayes_estimate,
)
from lifezoo.inference.decisions.quantities import Quantity
from lifezoo.inference.decisions.weighted_law import Expectation
from lifezoo.inference.lives.life import Life
from lifezoo.inference.prediction.mixed_statistic import shuffled, tagged
from lifezoo.inference.results.estimator import EQUAL_TAILS_FIRST, Estimator, levels_of
from lifezoo.inference.results.few_failures import one_more_among
from lifezoo.inference.results.result import uncertain
from lifezoo.inference.results.uncertain_life import UncertainLife
from lifezoo.inference.systems import k_of_n

type OfBoth = Callable[[Life, Floats, Life, Floats], Floats]
"""From each life and its rows of u, a number on the real line."""

_FEWEST_PAIRS, _NEGLIGIBLE = 4000, 0.0025


def share_draws(first: UncertainLife, second: UncertainLife) -> bool:
    """Whether two lives are conditions or modes of one fit, and so share each point u."""
    return first.whole is second.whole and bool(first.life.where or first is not second)


def _share_parts(first: UncertainLife, second: UncertainLife) -> bool:
    """Whether one life is a system, and some fit has a part in both."""
    if first.leaves == [first] and second.leaves == [second]:
        return False
    return bool({part.whole for part in first.leaves} & {part.whole for part in second.leaves})


class _Draws:
    """A life's draws as one sequence of tagged rows. Those of several models are shuffled."""

    def __init__(self, life: UncertainLife) -> None:
        self.lives, points = zip(*life.draws(), strict=True)
        rows = tagged(points, self.lives)
        self.rows = shuffled(rows) if len(points) > 1 else rows

    def at(self, rows: Flags) -> tuple[Life, Floats]:
        """The life and the rows of u of some draws that share a model."""
        life = self.lives[int(self.rows[rows][0, 0])]
        return life, self.rows[rows, 1 : 1 + len(life.space)]

    def with_one_more(self, survivors: Indices) -> tuple["_Draws", Floats]:
        """The draws and their weights, after one more failure among these rows of the data."""
        moved, weights, models = copy(self), np.empty(len(self.rows)), self.rows[:, 0]
        moved.rows = self.rows.copy()
        for rows in models == np.unique(models)[:, None]:
            u, weights[rows] = one_more_among(survivors, *self.at(rows))
            moved.rows[rows, 1 : 1 + u.shape[1]] = u
        return moved, weights


def _records(of_both: OfBoth, u: _Draws, v: _Draws) -> Floats:
    records, models = np.empty(len(u.rows)), np.column_stack([u.rows[:, 0], v.rows[:, 0]])
    for pair in np.unique(models, axis=0):
        rows = (models == pair).all(axis=1)
        records[rows] = of_both(*u.at(rows), *v.at(rows))
    return records


class Paired(Estimator):
    """One number's posterior, from pairs of the two lives' draws."""

    method, interval_kinds = "two posteriors", EQUAL_TAILS_FIRST

    def __init__(
        self,
        first: UncertainLife,
        second: UncertainLife,
        quantity: Quantity,
        of_both: OfBoth,
        parts: tuple[Quantity, Quantity] | None,
    ) -> None:
        in_step = share_draws(first, second)
        if _share_parts(first, second):  # as systems, they number the draws of each part alike
            (first, second), in_step = (
                (uncertain(k_of_n(1, life)) for life in (first, second)),
                True,
            )
        u, v = _Draws(first), _Draws(second)
        size = min((n for n in (len(u.rows), len(v.rows)) if n > 1), default=_FEWEST_PAIRS)
        # Two fits with one seed have matching draws, so the second's are paired out of step.
        shift = 0 if in_step else size // 3
        for side, places in ((u, np.arange(size)), (v, np.roll(np.arange(size), shift))):
            side.rows = side.rows[places * len(side.rows) // size]
        records, self._with_one_more = _records(of_both, u, v), []
        for place, life in enumerate((first, second)):
            if (survivors := life.survivors()) is not None:
                sides = [copy(u), copy(v)]
                sides[place], weights = sides[place].with_one_more(survivors)
                if in_step:
                    sides[1 - place].rows = sides[place].rows
                self._with_one_more.append((_records(of_both, *sides), weights))
        # The ratio of two infinite means is undefined. A few such draws cannot move an interval.
        if (is_undefined := np.isnan(records)).mean() > _NEGLIGIBLE:
            raise NoEstimateError(f"The {quantity.label} is undefined on part of the posterior.")
        records = records[~is_undefined]
        nodes = replace(as_nodes(records[:, None]), records=records)
        self.sample = _RatioLaw(quantity.label, quantity.domain, nodes)
        # Where the draws are shared, the factors do not show what is infinite.
        factors = parts if parts and shift else ()
        self.sample.parts = list(zip((first, second), factors, strict=False))

    def law(self, quantity: Quantity) -> SampleLaw:
        return self.sample

    def ends(self, quantity: Quantity, prob: float, kind: str) -> tuple[float, float]:
        """Where only survivors bound a life, an interval allows for one more of them failing."""
        ends, levels = [*super().ends(quantity, prob, kind)], levels_of(prob, kind)
        for reals, weights in self._with_one_more if prob > 0.5 else ():
            found = np.nanquantile(reals, levels, weights=weights, method="inverted_cdf")
            ends.extend(quantity.natural(found))
        return float(min(ends)), float(max(ends))


class _RatioLaw(SampleLaw):
    """Draws cannot show that an expectation of a product is infinite, but its factors' fits can."""

    parts: list[tuple[UncertainLife, Quantity]]
    """Each factor, with its life."""

    def _check_finite(self, wanted: Expectation) -> None:
        super()._check_finite(wanted)
        for (fit, quantity), (other, factor) in zip(self.parts, self.parts[::-1], strict=True):
            loss: Loss
            if wanted.log and wanted.c is not None:
                loss = GeneralEntropy(-wanted.c)
            elif wanted.log or not wanted.grows:
                return
            elif wanted.c is None:
                loss = SquaredError() if wanted.power == 1 else GeneralEntropy(-wanted.power)
            else:
                largest = max(factor.of(life).real(u).max() for life, u in other.draws())
                loss = Linex(-wanted.c * min(factor.natural(largest), 1e300))
            try:
                answer = fit.estimator.answer(quantity, bayes_estimate, loss)
            except NoEstimateError as refusal:
                raise NoEstimateError(
                    f"For this ratio {self.describe(wanted)} does not exist. {refusal}"
                ) from None
            for doubt in answer.doubts:
                self.doubt(doubt.code, doubt.message)


class Linearised(Estimator):
    """One number's confidence intervals, from two maxima by the delta method."""

    method = "mle"
    interval_kinds = {"transformed": "confidence interval"}  # noqa: RUF012

    def __init__(self, first: UncertainLife, second: UncertainLife, of_both: OfBoth) -> None:
        solutions = [life.solution for life in (first, second)][share_draws(first, second) :]
        covariances, steps = zip(*filter(None, (each.normal() for each in solutions)), strict=True)

        def of_estimates(u: Floats) -> Floats:
            of_first, of_second = u[:, : len(first.space)], u[:, -len(second.space) :]
            return of_both(first.life, of_first, second.life, of_second)

        centre = np.hstack([each.peak for each in solutions])[None]
        (real,), (slope,) = gradients(of_estimates, centre, 10 * np.concatenate(steps))
        if not np.isfinite([real, *slope]).all():
            raise NoEstimateError(
                "It is infinite or undefined at the estimates, or is a ratio of zero."
            )
        variance = slope @ linalg.block_diag(*covariances) @ slope
        self._centre, self._error = float(real), float(np.sqrt(variance))

    def estimate(self, quantity: Quantity, loss: Loss) -> float:
        if loss != SquaredError():
            raise self.needs_posterior(f"estimate under {loss!r}, having no posterior")
        return self.bound(quantity, 0.5)

    def bound(self, quantity: Quantity, below: float) -> float:
        return float(quantity.natural(self._centre + special.ndtri(below) * self._error))

    def interval(self, quantity: Quantity, prob: float, kind: str) -> tuple[float, float]:
        return super().interval(quantity, prob, "equal_tail")
