"""What two lives say together: a ratio, or the chance that one outlasts the other."""

from functools import partial
from typing import cast

import numpy as np

from lifezoo.common import printing
from lifezoo.common.arrays import Floats, as_number, as_probability
from lifezoo.common.errors import LifezooError, LifezooWarning, NoEstimateError, each_once, recorded
from lifezoo.common.progress import may_be_slow
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.data.reading.cells.units import SECONDS
from lifezoo.inference.comparison.stress_strength import log_odds_above
from lifezoo.inference.comparison.two_fit_estimators import Linearised, OfBoth, Paired, share_draws
from lifezoo.inference.decisions.draws_law import SampleLaw
from lifezoo.inference.decisions.losses import AbsoluteError, Loss, as_loss, bayes_estimate
from lifezoo.inference.decisions.quantities import Quantity, Target
from lifezoo.inference.lives.life import Life
from lifezoo.inference.results.estimator import Estimator
from lifezoo.inference.results.result import Result, uncertain
from lifezoo.inference.results.uncertain_life import UncertainLife
from lifezoo.models.parameters import DOMAINS

type AnyLife = Result | UncertainLife


@may_be_slow("Comparing the two")
def stress_strength(strength: AnyLife, stress: AnyLife) -> "Contrast":
    """P(X > Y), where X is a new unit from the first life and Y one from the second.

    Parameters
    ----------
    strength, stress : Fit, Average or Distribution
        Of independent samples in one unit, whose families may differ. Or two conditions or modes of
        one fit or average, which share their draws.

    Returns
    -------
    Contrast

    Raises
    ------
    LifezooError
        Unless both are posteriors (nuts, quadrature or conjugate), or both are by mle.

    Examples
    --------
    >>> import lifezoo as lz
    >>> old = lz.fit([10, 20, 30, 40], "exponential", method="mle")
    >>> new = lz.fit([20, 40, 60, 80], "exponential", method="mle")
    >>> round(lz.stress_strength(new, old).estimate(), 4)  # 50/(50 + 25)
    0.6667
    """
    sides = uncertain(strength), uncertain(stress)
    for side in sides:
        side.life.require_condition()
    return Contrast(*sides, _named("P(X > Y)", "unit"), log_odds_above, None)


@may_be_slow("Comparing the two")
def ratio(first: AnyLife, second: AnyLife, quantity: Target) -> "Contrast":
    """One quantity under the first life, divided by the same under the second.

    Parameters
    ----------
    first, second : Fit, Average or Distribution
        As for `stress_strength`.
    quantity
        As for `Fit.estimate`.

    Returns
    -------
    Contrast

    Raises
    ------
    LifezooError
        If the fits cannot be combined, or the quantity is at an array of times.

    Examples
    --------
    >>> import lifezoo as lz
    >>> old = lz.fit([10, 20, 30, 40], "exponential", method="mle")
    >>> new = lz.fit([20, 40, 60, 80], "exponential", method="mle")
    >>> round(lz.ratio(new, old, lz.life(0.10)).estimate(), 4)
    2.0
    """
    sides, (top, bottom) = _resolved(first, second, quantity)
    signed = min(top.domain.lower, bottom.domain.lower) < 0

    def divided(life: Life, u: Floats, other: Life, v: Floats) -> Floats:
        x, y = top.of(life).real(u), bottom.of(other).real(v)
        with np.errstate(all="ignore"):
            if signed:
                return np.asarray(top.natural(x) / bottom.natural(y))
            return np.asarray(top.domain.log_value(x) - bottom.domain.log_value(y))

    named = _named(f"ratio of {top.label}", "real" if signed else "positive")
    return Contrast(*sides, named, divided, None if signed else (top, _reciprocal(bottom)))


@may_be_slow("Comparing the two")
def difference(first: AnyLife, second: AnyLife, quantity: Target) -> "Contrast":
    """One quantity under the first life, less the same under the second.

    Parameters
    ----------
    first, second, quantity
        As for `ratio`.

    Returns
    -------
    Contrast

    Examples
    --------
    >>> import lifezoo as lz
    >>> old = lz.fit([10, 20, 30, 40], "exponential", method="mle")
    >>> new = lz.fit([20, 40, 60, 80], "exponential", method="mle")
    >>> round(lz.difference(new, old, lz.mean_life()).estimate(), 4)
    25.0
    """
    sides, (one, other) = _resolved(first, second, quantity)

    @np.errstate(invalid="ignore")
    def less(life: Life, u: Floats, rival: Life, v: Floats) -> Floats:
        return np.asarray(
            one.natural(one.of(life).real(u)) - other.natural(other.of(rival).real(v))
        )

    return Contrast(*sides, _named(f"difference in {one.label}", "real"), less, None)


def _resolved(
    first: AnyLife, second: AnyLife, target: Target
) -> tuple[tuple[UncertainLife, UncertainLife], list[Quantity]]:
    """Both lives, and one quantity of each. A quantity that may well not exist is refused."""
    sides, items = (uncertain(first), uncertain(second)), list[Quantity]()
    for side in sides:
        if (wanted := side.resolve(target)).shape:
            raise LifezooError(
                "A ratio or a difference is of one quantity, not of an array of them."
            )
        if (caveat := side.caveat(wanted.items[0])) and caveat.chance <= 0.5:
            raise NoEstimateError(caveat.message)
        if caveat and caveat.code == "may_not_exist" and not caveat.has_median:
            raise NoEstimateError(f"{caveat.message} Only a posterior can allow for that.")
        items += wanted.items
    return sides, items


def _reciprocal(quantity: Quantity) -> Quantity:
    def log_value(life: Life, u: Floats) -> Floats:
        return np.asarray(-quantity.domain.log_value(quantity.of(life).real(u)))

    return Quantity(
        f"1/{quantity.label}",
        log_value,
        life=quantity.life,
        is_certain=quantity.is_certain,
        is_smooth=quantity.is_smooth,
    )


def _are_the_same(first: Lifetimes, second: Lifetimes) -> bool:
    if (first.n, first.failures) != (second.n, second.failures):
        return False
    one, other = (
        d.to_frame().groupby(["lower", "upper", "entry"])["count"].sum() for d in (first, second)
    )
    return one.equals(other)


def _named(label: str, domain: str) -> Quantity:
    """A quantity that no single fit's parameters determine."""
    return Quantity(label, lambda life, u: u[:, 0], domain=DOMAINS[domain])


class Contrast:
    """One number that depends on two lives, with the uncertainty of both.

    Get one from `lifezoo.ratio`, `lifezoo.difference` or `lifezoo.stress_strength`.

    Attributes
    ----------
    label : str
    warnings : list of LifezooWarning
        The warnings of both lives, and of the contrast itself.
    """

    def __init__(
        self,
        first: UncertainLife,
        second: UncertainLife,
        quantity: Quantity,
        of_both: OfBoth,
        parts: tuple[Quantity, Quantity] | None,
    ) -> None:
        self._quantity, self.label = quantity, quantity.label
        self._estimator: Estimator
        if first.estimator.has_posterior and second.estimator.has_posterior:
            self._estimator = Paired(first, second, quantity, of_both, parts)
        elif first.solution.normal() and second.solution.normal():
            self._estimator = Linearised(first, second, of_both)
        else:
            raise LifezooError(
                f"Fits by {first.estimator.method} and {second.estimator.method} cannot be "
                "combined. Give two posteriors (nuts, quadrature or conjugate), or two fits by mle."
            )
        self.warnings = each_once(first.warnings, second.warnings)
        if first.data and second.data:
            recorded(self.warnings, partial(self._check_samples, first, second))

    def _check_samples(self, first: UncertainLife, second: UncertainLife) -> None:
        if not share_draws(first, second) and _are_the_same(first.data, second.data):
            LifezooWarning(
                "same_data",
                "Both fits are of the same data, but are combined as if they were independent. "
                "The interval is too wide.",
            ).emit()
        if len(units := {first.data.unit, second.data.unit} - {""}) > 1:
            said = f"The fits' times are in {first.data.unit!r} and in {second.data.unit!r}."
            if units <= SECONDS.keys():
                raise LifezooError(f"{said} Convert one sample's times, and fit it again.")
            LifezooWarning("different_units", f"{said} Nothing was converted.").emit()

    def estimate(self, loss: Loss | None = None) -> float:
        """The Bayes estimate, by default the posterior mean, or the maximum likelihood estimate.

        Parameters
        ----------
        loss : Loss, optional
            By default squared error.

        Returns
        -------
        float

        Raises
        ------
        NoEstimateError
            If an expectation that the loss needs is infinite.
        """
        return recorded(
            self.warnings, lambda: self._estimator.estimate(self._quantity, as_loss(loss))
        )

    def interval(self, prob: float = 0.95, kind: str | None = None) -> tuple[float, float]:
        """A credible interval or, for maximum likelihood, Wald's on the log or the logit.

        Parameters
        ----------
        prob : float
            The level, between 0 and 1.
        kind : str, optional
            "equal_tail" (the default), "hpd" or "transformed" for posteriors. "lower" or "upper"
            for any fits.

        Returns
        -------
        (lower, upper)
        """
        prob, kind = as_probability(prob, "prob"), self._estimator.kind(kind)
        return recorded(self.warnings, partial(self._estimator.ends, self._quantity, prob, kind))

    def numerical_error(self, loss: Loss | None = None) -> float:
        """The Monte Carlo standard error of `estimate`.

        Parameters
        ----------
        loss : Loss, optional
            By default squared error.

        Returns
        -------
        float

        Raises
        ------
        LifezooError
            For fits by maximum likelihood.
        """
        return self._estimator.answer(self._quantity, bayes_estimate, as_loss(loss)).error

    @property
    def draws(self) -> Floats:
        """Draws from the posterior of the contrast."""
        return cast(SampleLaw, self._estimator.law(self._quantity)).values.copy()

    def probability_above(self, x: float) -> float:
        """The posterior probability that it exceeds x.

        Parameters
        ----------
        x : float

        Returns
        -------
        float
            The share of the `draws` that do.

        Raises
        ------
        LifezooError
            For fits by maximum likelihood.
        """
        return float((self.draws > as_number(x, "x")).mean())

    def __repr__(self) -> str:
        # A ratio's mean may be infinite, and the mean of its reciprocal is not its reciprocal.
        is_median = self._estimator.has_posterior and self._quantity.domain.upper > 1
        row = dict(zip(("lower", "upper"), self.interval(), strict=True))
        row["estimate"] = self.estimate(AbsoluteError() if is_median else None)
        estimate, ends = printing.estimate_and_interval(row)
        text = f"{self.label}: {'median ' * is_median}{estimate}"
        text += f", {self._estimator.interval_name()} {ends}"
        return "\n".join([text, *printing.warning_lines(self.warnings)])
