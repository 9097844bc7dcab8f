"""One number from two fits, or two conditions of one: by their draws, or by the delta method."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import linalg, special

from lifezoo._engine.finite_differences import gradients
from lifezoo.common.arrays import Floats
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
from lifezoo.inference.methods.mle.fit import MaximumLikelihoodFit
from lifezoo.inference.results.estimator import EQUAL_TAILS_FIRST, Estimator, Row
from lifezoo.inference.results.fitted_life import FittedLife
from lifezoo.inference.results.posterior_fit import PosteriorFit

type OfBoth = Callable[[Floats, Floats], Floats]
"""From rows of each fit's u, a number on the real line."""

_PAIRS = 20_000


def are_of_one_fit(first: FittedLife, second: FittedLife) -> bool:
    """Whether they are conditions or modes of one fit, and so have one point u between them."""
    return first.whole is second.whole and (first.regression is not None or first is not second)


class Paired(Estimator):
    """From pairs of draws."""

    method, interval_kinds = "two posteriors", EQUAL_TAILS_FIRST

    def __init__(
        self,
        first: PosteriorFit,
        second: PosteriorFit,
        quantity: Quantity,
        of_both: OfBoth,
        parts: tuple[Quantity, Quantity] | None,
    ) -> None:
        size = min(len(fit.points(_PAIRS)) for fit in (first, second))
        # Two fits with one seed have matching draws, so the second's are paired out of step.
        u, v = first.points(size), np.roll(second.points(size), size // 3, axis=0)
        if are_of_one_fit(first, second):  # then nor do the factors show what is infinite
            v, parts = u, None
        nodes = replace(as_nodes(u), records=of_both(u, v))
        self.law = _RatioLaw(quantity.label, quantity.domain, nodes)
        self.law.parts = list(zip((first, second), parts or (), (u, v), strict=False))

    def _law(self, quantity: Quantity) -> SampleLaw:
        return self.law


class _RatioLaw(SampleLaw):
    """Draws cannot show that an expectation of a product is infinite, but its factors' fits can."""

    parts: list[tuple[PosteriorFit, Quantity, Floats]]
    """Each factor, with its fit and its draws."""

    def _check_finite(self, wanted: Expectation) -> None:
        super()._check_finite(wanted)
        for (fit, quantity, _), (other, factor, u) in zip(
            self.parts, self.parts[::-1], strict=True
        ):
            loss: Loss
            if wanted.log and wanted.c is not None:
                loss = GeneralEntropy(-wanted.c)
            elif wanted.log or not wanted.grows:
                return
            elif wanted.c is None:
                loss = SquaredError() if wanted.power == 1 else GeneralEntropy(-wanted.power)
            else:
                largest = factor.natural(factor.real(other.space, u).max())
                loss = Linex(-wanted.c * min(largest, 1e300))
            try:
                answer = fit.answer(quantity, bayes_estimate, loss)
            except NoEstimateError as refusal:
                raise NoEstimateError(
                    f"For this ratio {self.describe(wanted)} does not exist. {refusal}"
                ) from None
            for doubt in answer.doubts:
                self.doubt(doubt.code, doubt.message)


class Linearised(Estimator):
    """From two maxima, by the delta method."""

    method = "mle"
    interval_kinds = {"transformed": "confidence interval"}  # noqa: RUF012

    def __init__(
        self, first: MaximumLikelihoodFit, second: MaximumLikelihoodFit, of_both: OfBoth
    ) -> None:
        walds = [first.wald] if are_of_one_fit(first, second) else [first.wald, second.wald]
        (real,), (slope,) = gradients(
            lambda u: of_both(u[:, : len(first.space)], u[:, -len(second.space) :]),
            np.hstack([wald.u for wald in walds]),
            10 * np.concatenate([wald.steps[0] for wald in walds]),
        )
        covariance = linalg.block_diag(*(wald.covariance[0] for wald in walds))
        if not np.isfinite([real, *slope]).all():
            raise NoEstimateError("The ratio is zero, infinite or undefined at the estimates.")
        self._centre, self._error = float(real), float(np.sqrt(slope @ covariance @ slope))

    def _estimate(self, quantity: Quantity, loss: Loss) -> float:
        if loss != SquaredError():
            raise self.needs_posterior(f"estimate under {loss!r}, having no posterior")
        return self._bound(quantity, 0.5)

    def _risk(self, quantity: Quantity, loss: Loss) -> float:
        raise self.needs_posterior("posterior risk")

    def _bound(self, quantity: Quantity, below: float) -> float:
        return float(quantity.natural(self._centre + special.ndtri(below) * self._error))

    def _interval(self, quantity: Quantity, prob: float, kind: str) -> tuple[float, float]:
        return self._bound(quantity, (1 - prob) / 2), self._bound(quantity, (1 + prob) / 2)

    def _row(self, quantity: Quantity, prob: float, kind: str, loss: Loss) -> Row:
        return Row(self._estimate(quantity, loss), *self._ends(quantity, prob, kind))
