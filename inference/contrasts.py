"""What two independent fits say together: a ratio, or the chance that one outlasts the other."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import linalg, special

from lifezoo.data.arrays import Floats, as_number
from lifezoo.data.errors import LifezooError, NoEstimateError
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.inference import printing
from lifezoo.inference.differences import differences
from lifezoo.inference.draws_law import SampleLaw, as_nodes
from lifezoo.inference.estimator import Estimator, Row
from lifezoo.inference.interference import log_odds_above
from lifezoo.inference.law_estimator import IntervalEstimator
from lifezoo.inference.losses import (
    AbsoluteError,
    GeneralEntropy,
    Linex,
    Loss,
    SquaredError,
    bayes_estimate,
)
from lifezoo.inference.mle import MaximumLikelihoodFit
from lifezoo.inference.posterior_fit import PosteriorFit
from lifezoo.inference.quantities import Quantities, Quantity, Target, resolve
from lifezoo.inference.result import Fit
from lifezoo.inference.space import Space
from lifezoo.inference.weighted_law import Expectation
from lifezoo.models.parameters import DOMAINS

type OfBoth = Callable[[Floats, Floats], Floats]
"""From rows of each fit's u, a number on the real line."""

_PAIRS = 20_000


def stress_strength(strength: Fit, stress: Fit) -> "Contrast":
    """P(X > Y), where X is a new unit from the first fit and Y one from the second.

    The fits may be of different families, and must be of independent samples in one unit.
    """
    _check(strength, stress)

    def log_odds(u: Floats, v: Floats) -> Floats:
        return log_odds_above(strength._space, u, stress._space, v)

    return Contrast(strength, stress, _named("P(X > Y)", "unit"), log_odds, None)


def ratio(first: Fit, second: Fit, quantity: Target) -> "Contrast":
    """One quantity under the first fit, divided by the same under the second.

    The fits must be of independent samples. `quantity` is as for `Fit.estimate`.
    """
    _check(first, second)
    wanted = [resolve(quantity, fit.family) for fit in (first, second)]
    if wanted[0].shape:
        raise LifezooError("A ratio is of one quantity, not of an array of them.")
    top, bottom = (each.items[0] for each in wanted)
    signed = min(top.domain.lower, bottom.domain.lower) < 0

    def divided(u: Floats, v: Floats) -> Floats:
        x, y = top.real(first._space, u), bottom.real(second._space, v)
        with np.errstate(all="ignore"):
            if signed:
                return np.asarray(top.natural(x) / bottom.natural(y))
            return np.asarray(top.domain.log_value(x) - bottom.domain.log_value(y))

    named = _named(f"ratio of {top.label}", "real" if signed else "positive")
    return Contrast(first, second, named, divided, None if signed else (top, _reciprocal(bottom)))


def _reciprocal(quantity: Quantity) -> Quantity:
    def log_value(space: Space, u: Floats) -> Floats:
        return np.asarray(-quantity.domain.log_value(quantity.real(space, u)))

    return Quantity(
        f"1/{quantity.label}",
        log_value,
        lambda space, u: None,
        is_certain=quantity.is_certain,
        is_smooth=quantity.is_smooth,
    )


def _check(*fits: Any) -> None:
    for fit in fits:
        if not isinstance(fit, Fit):
            raise LifezooError(f"Give two fits from lifezoo.fit, not a {type(fit).__name__}.")
    if not any(
        all(isinstance(f, kind) for f in fits) for kind in (PosteriorFit, MaximumLikelihoodFit)
    ):
        raise LifezooError(
            f"Fits by {fits[0].method} and {fits[1].method} cannot be combined. Give two "
            "posteriors (nuts, quadrature or conjugate), or two fits by mle."
        )


def _are_the_same(first: Lifetimes, second: Lifetimes) -> bool:
    if (first.n, first.failures) != (second.n, second.failures):
        return False
    one, other = (d.to_frame().groupby(["lower", "upper", "entry"]).sum() for d in (first, second))
    return one.equals(other)


def _named(label: str, domain: str) -> Quantity:
    """A quantity that no single fit's parameters determine."""
    return Quantity(label, lambda space, u: u[:, 0], lambda space, u: None, DOMAINS[domain])


class Contrast:
    """One number that depends on two fits, with the uncertainty of both.

    Attributes
    ----------
    label : str
    warnings : list of LifezooWarning
        Those of both fits, and its own.
    """

    def __init__(
        self,
        first: Any,
        second: Any,
        quantity: Quantity,
        of_both: OfBoth,
        parts: tuple[Quantity, Quantity] | None,
    ) -> None:
        self._quantity, self.label = quantity, quantity.label
        self._answers: _Paired | _Linearised
        if isinstance(first, PosteriorFit):
            self._answers = _Paired(first, second, quantity, of_both, parts)
        else:
            self._answers = _Linearised(first, second, of_both)
        self.warnings = self._answers.warnings = [*first.warnings, *second.warnings]
        if _are_the_same(first.data, second.data):
            self._answers._warn(
                "same_data",
                "Both fits are of the same data, but are combined as if they were independent. "
                "The interval is too wide.",
            )
        if first.data.unit != second.data.unit and first.data.unit and second.data.unit:
            self._answers._warn(
                "different_units",
                f"One fit's times are in {first.data.unit!r} and the other's in "
                f"{second.data.unit!r}. Nothing was converted.",
            )

    def estimate(self, loss: Loss | None = None) -> float:
        """The Bayes estimate, by default the posterior mean, or the maximum likelihood estimate."""
        return float(self._answers.estimate(self._quantity, loss))

    def interval(self, prob: float = 0.95, kind: str | None = None) -> tuple[float, float]:
        """As `Fit.interval`. For maximum likelihood it is Wald's, on the log or the logit."""
        return self._answers.interval(self._quantity, prob, kind)

    def numerical_error(self, loss: Loss | None = None) -> float:
        """The Monte Carlo standard error of `estimate`."""
        return float(self._posterior().numerical_error(self._quantity, loss))

    @property
    def draws(self) -> Floats:
        """Draws from its posterior."""
        return self._posterior().law.values.copy()

    def probability_above(self, x: float) -> float:
        """The posterior probability that it exceeds x."""
        return float((self._posterior().law.values > as_number(x, "x")).mean())

    def _posterior(self) -> "_Paired":
        if not isinstance(self._answers, _Paired):
            raise self._answers._needs_posterior("posterior")
        return self._answers

    def __repr__(self) -> str:
        # A ratio's mean may be infinite, and the mean of its reciprocal is not its reciprocal.
        is_median = isinstance(self._answers, _Paired) and self._quantity.domain.upper > 1
        row = dict(zip(("lower", "upper"), self.interval(), strict=True))
        row["estimate"] = self.estimate(AbsoluteError() if is_median else None)
        estimate, ends = printing.estimate_and_interval(row)
        text = f"{self.label}: {'median ' * is_median}{estimate}"
        text += f", {self._answers._interval_name()} {ends}"
        return "\n".join([text, *printing.warning_lines(self.warnings)])


class _Paired(IntervalEstimator):
    """From pairs of draws."""

    method = "two posteriors"

    def __init__(
        self,
        first: PosteriorFit,
        second: PosteriorFit,
        quantity: Quantity,
        of_both: OfBoth,
        parts: tuple[Quantity, Quantity] | None,
    ) -> None:
        size = min(len(fit._sample(_PAIRS)) for fit in (first, second))
        # Two fits with one seed have matching draws, so the second's are paired out of step.
        u, v = first._sample(size), np.roll(second._sample(size), size // 3, axis=0)
        nodes = replace(as_nodes(u), records=of_both(u, v))
        self.law = _RatioLaw(quantity.label, quantity.domain, nodes)
        self.law.parts = list(zip((first, second), parts or (), (u, v), strict=False))

    def _resolve(self, target: Any) -> Quantities:
        return Quantities((target,), ())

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
                largest = factor.natural(factor.real(other._space, u).max())
                loss = Linex(-wanted.c * min(largest, 1e300))
            try:
                answer = fit._answer(quantity, bayes_estimate, loss)
            except NoEstimateError as refusal:
                raise NoEstimateError(
                    f"{self.describe(wanted)} does not exist. {refusal}"
                ) from None
            for doubt in answer.doubts:
                self.doubt(doubt.code, doubt.message)


class _Linearised(Estimator):
    """From two maxima, by the delta method."""

    method = "mle"
    _kinds = {"transformed": "confidence interval"}  # noqa: RUF012

    def __init__(
        self, first: MaximumLikelihoodFit, second: MaximumLikelihoodFit, of_both: OfBoth
    ) -> None:
        (real,), (slope,), _ = differences(
            lambda u: of_both(u[:, : len(first._u)], u[:, len(first._u) :]),
            np.r_[first._u, second._u][None],
            10 * np.r_[first._steps, second._steps],
        )
        covariance = linalg.block_diag(first._covariance, second._covariance)
        if not np.isfinite([real, *slope]).all():
            raise NoEstimateError("The ratio is zero, infinite or undefined at the estimates.")
        self._centre, self._error = float(real), float(np.sqrt(slope @ covariance @ slope))

    def _resolve(self, target: Any) -> Quantities:
        return Quantities((target,), ())

    def _estimate(self, quantity: Quantity, loss: Loss) -> float:
        if loss != SquaredError():
            raise self._needs_posterior(f"estimate under {loss!r}, having no posterior")
        return self._bound(quantity, 0.5)

    def _risk(self, quantity: Quantity, loss: Loss) -> float:
        raise self._needs_posterior("posterior risk")

    def _bound(self, quantity: Quantity, below: float) -> float:
        return float(quantity.natural(self._centre + special.ndtri(below) * self._error))

    def _interval(self, quantity: Quantity, prob: float, kind: str) -> tuple[float, float]:
        return self._bound(quantity, (1 - prob) / 2), self._bound(quantity, (1 + prob) / 2)

    def _row(self, quantity: Quantity, prob: float, kind: str, loss: Loss) -> Row:
        return Row(self._estimate(quantity, loss), *self._ends(quantity, prob, kind))
