"""What a user can ask of any life: of a fit, an average or a plain distribution."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifezoo.common.arrays import Floats, unwrap
from lifezoo.common.errors import LifezooError
from lifezoo.common.progress import may_be_slow
from lifezoo.common.writing import PathLike, writable
from lifezoo.inference.decisions.losses import Loss, as_loss, bayes_estimate, expected_loss
from lifezoo.inference.decisions.quantities import Target
from lifezoo.inference.prediction.forecast import Forecast
from lifezoo.inference.prediction.predictive import Predictive
from lifezoo.inference.results.estimator import raised
from lifezoo.inference.results.storage.writing import write
from lifezoo.inference.results.uncertain_life import UncertainLife


class Result:
    """The public face of an `UncertainLife`."""

    _life: UncertainLife

    def estimate(self, quantity: Target, loss: Loss | None = None) -> Any:
        """The Bayes estimate, or the maximum likelihood estimate.

        Parameters
        ----------
        quantity
            A parameter's name; `reliability(t)`, `hazard(t)`, `cumulative_hazard(t)`, `life(q)`,
            `mean_life()` or `remaining_life(age)`; or a function that takes parameters by name.
        loss : Loss, optional
            From `lifezoo.losses`. By default squared error, which gives the posterior mean.

        Returns
        -------
        float, or an array for a quantity at an array of times

        Raises
        ------
        NoEstimateError
            If an expectation that the loss needs is infinite, or an approximation leaves the
            quantity's range.
        LifezooError
            If the method has no estimate under this loss: maximum likelihood takes only squared
            error, and the approximations give no median.

        Examples
        --------
        >>> import lifezoo as lz
        >>> flat = {"lam": lz.priors.Jeffreys()}  # so the posterior is gamma(4, 100)
        >>> fit = lz.fit([10, 20, 30, 40], "exponential", flat, method="quadrature")
        >>> round(fit.estimate(lz.reliability(25)), 4)  # (100/125)⁴
        0.4096
        >>> round(fit.estimate("lam", lz.losses.Entropy()), 4)  # (4 − 1)/100
        0.03
        """
        return self._life.estimate(quantity, loss)

    def risk(self, quantity: Target, loss: Loss | None = None) -> Any:
        """The posterior risk: the expected loss of `estimate(quantity, loss)`.

        Parameters
        ----------
        quantity, loss
            As for `estimate`.

        Returns
        -------
        float or numpy.ndarray

        Raises
        ------
        NoEstimateError
            If it is infinite, or an approximation puts it below zero.
        LifezooError
            For maximum likelihood, which has no posterior.

        Examples
        --------
        >>> import lifezoo as lz
        >>> flat = {"lam": lz.priors.Jeffreys()}  # so the posterior is gamma(4, 100)
        >>> fit = lz.fit([10, 20, 30, 40], "exponential", flat, method="quadrature")
        >>> round(fit.risk("lam"), 6)  # the variance, 4/100²
        0.0004
        """
        ask = partial(self._life.estimator.answer, question=expected_loss, loss=as_loss(loss))
        return unwrap(self._life.each(quantity, lambda item: raised(ask(item))))

    def numerical_error(self, quantity: Target, loss: Loss | None = None) -> Any:
        """How far `estimate(quantity, loss)` may be from the exact Bayes estimate.

        For quadrature it is the rule's error estimate, and for NUTS the Monte Carlo standard
        error. For Lindley and Tierney–Kadane it is the distance from the exact answer, or NaN
        where there is none to compare with.

        Parameters
        ----------
        quantity, loss
            As for `estimate`.

        Returns
        -------
        float or numpy.ndarray

        Raises
        ------
        NoEstimateError
            If the estimate does not exist.
        LifezooError
            For maximum likelihood, which has no posterior.
        """
        ask = partial(self._life.estimator.answer, question=bayes_estimate, loss=as_loss(loss))
        return unwrap(self._life.each(quantity, lambda item: ask(item).error))

    def interval(
        self, quantity: Target, prob: float = 0.95, kind: str | None = None
    ) -> tuple[Any, Any]:
        """A credible or confidence interval.

        Parameters
        ----------
        quantity
            As for `estimate`.
        prob : float
        kind : str, optional
            For a posterior, "hpd" (a fit's default), "equal_tail" (an average's) or "transformed",
            which is the HPD interval of the log, or of log(−log R) for a reliability. For maximum
            likelihood, "transformed" (the default), "wald", "profile" or "bootstrap", which
            is the percentile interval of a parametric bootstrap. For either, "lower" or "upper"
            gives a one-sided bound, with the end of the quantity's range on the other side. Under
            default priors and with few failures, a bound allows for one more.

        Returns
        -------
        (lower, upper)
            Floats, or arrays for a quantity at an array of times.

        Raises
        ------
        LifezooError
            If the method has no interval of this kind. Lindley and Tierney–Kadane have none.

        Examples
        --------
        >>> import lifezoo as lz
        >>> flat = {"lam": lz.priors.Jeffreys()}  # so the posterior is gamma(4, 100)
        >>> fit = lz.fit([10, 20, 30, 40], "exponential", flat, method="quadrature")
        >>> ends = fit.interval("lam", kind="equal_tail")
        >>> [round(200 * end, 2) for end in ends]  # chi-square with 8 degrees of freedom
        [2.18, 17.53]
        """
        return self._life.interval(quantity, prob, kind)

    def summary(
        self,
        quantities: Iterable[Target] | None = None,
        prob: float = 0.95,
        kind: str | None = None,
        loss: Loss | None = None,
    ) -> pd.DataFrame:
        """A table of estimates and intervals.

        Parameters
        ----------
        quantities : list, optional
            By default the free parameters, and the B10, median and mean lives. A regression has
            those lives only at a condition.
        prob, kind
            As for `interval`.
        loss : Loss, optional
            As for `estimate`. It adds a column of posterior risks.

        Returns
        -------
        pandas.DataFrame
            A row for each quantity: its `role`, `estimate`, `lower` and `upper`, the method's own
            columns, and a `note`. Where a posterior's tail makes the estimate infinite or
            doubtful, the median is shown, and the note says so.

        Examples
        --------
        >>> import lifezoo as lz
        >>> fit = lz.fit([10, 20, 30, 40], "exponential", method="mle")  # lam = 4/100
        >>> fit.summary()["estimate"].round(2).to_dict()
        {'lam': 0.04, 'B10 life': 2.63, 'median life': 17.33, 'mean life': 25.0}
        """
        return self._life.summary(quantities, prob, kind, loss)

    def draws(self, quantity: Target) -> Floats:
        """A quantity's value under each posterior draw.

        Parameters
        ----------
        quantity
            As for `estimate`.

        Returns
        -------
        numpy.ndarray
            The draws come first, and then any axes of the quantity. Every quantity, condition and
            mode of one fit has them in the same order, so that they can be combined.
        """
        wanted, points = self._life.resolve(quantity), self._life.draws(None)
        values = [
            item.natural(np.concatenate([item.of(life).real(u) for life, u in points]))
            for item in wanted.items
        ]
        order = (
            np.random.default_rng(0).permutation(len(values[0])) if len(points) > 1 else slice(None)
        )
        return np.transpose(values)[order].reshape(-1, *wanted.shape)

    def predictive(self, k: int = 1, m: int = 1, age: float = 0.0) -> Predictive:
        """The posterior predictive distribution of a time to failure.

        Parameters
        ----------
        k, m : int
            Predict the k-th failure among m units. By default, the life of the next unit.
        age : float
            Predict the further life of units that are among the data's survivors at this age.

        Returns
        -------
        Predictive

        Raises
        ------
        LifezooError
            Unless the method is nuts, quadrature or conjugate, 1 ≤ k ≤ m, and 0 ≤ age < ∞.
            An average also refuses a condition outside data that refute its formula.

        Examples
        --------
        >>> import lifezoo as lz
        >>> flat = {"lam": lz.priors.Jeffreys()}  # so the posterior is gamma(4, 100)
        >>> fit = lz.fit([10, 20, 30, 40], "exponential", flat, method="quadrature")
        >>> round(fit.predictive().sf(100), 4)  # (100/200)⁴
        0.0625
        """
        return self._life.predictive(k, m, age)

    def forecast(
        self,
        horizon: float,
        ages: ArrayLike | None = None,
        counts: ArrayLike | None = None,
        *,
        from_now: Mapping[Any, Any] | None = None,
    ) -> Forecast:
        """The number of running units that will fail, with the parameters' uncertainty.

        Parameters
        ----------
        horizon : float
            The further time that each unit runs, in the data's unit. Failures are not replaced.
        ages, counts : array_like, optional
            The units' ages now, and how many have each age. By default, the data's suspensions,
            each under its own covariates, or those at the condition. Those that a file shows as
            removed are left out, and none runs past the data's warranty. Machines that are
            repaired may each fail any number of times.
        from_now : mapping, optional
            Where covariates change, each unit goes on from its own past, at its last values but for
            these.

        Returns
        -------
        Forecast

        Raises
        ------
        LifezooError
            Unless the method is nuts, quadrature or conjugate, the horizon is positive, and some
            unit is running.

        Examples
        --------
        >>> import lifezoo as lz
        >>> flat = {"lam": lz.priors.Jeffreys()}  # so the posterior is gamma(4, 100)
        >>> fit = lz.fit([10, 20, 30, 40], "exponential", flat, method="quadrature")
        >>> coming = fit.forecast(25, ages=[0], counts=[10])
        >>> round(coming.estimate(), 2)  # 10·(1 − (100/125)⁴)
        5.9
        """
        if from_now is not None and (ages is not None or not isinstance(from_now, Mapping)):
            raise LifezooError("from_now gives values by name for the data's own running units.")
        life = self._life if from_now is None else self._life.going_on(from_now)
        return life.forecast(horizon, ages, counts)

    @may_be_slow("Saving")
    def save(self, path: PathLike) -> None:
        """Write the life, with its data, models and priors, as NetCDF that `lifezoo.load` opens.

        Parameters
        ----------
        path : str or path
            A file that is there is replaced, in one step.

        Raises
        ------
        LifezooError
            If the path cannot be written, or a prior or a formula of your own cannot be stored.
        """
        writable(path)
        write(self._life.as_tree(), path)


def life_behind(thing: object) -> UncertainLife | None:
    """What lies behind a fit, an average or a distribution, or None for anything else."""
    return life if isinstance(life := getattr(thing, "_life", thing), UncertainLife) else None


def uncertain(life: "Result | UncertainLife") -> UncertainLife:
    """What lies behind a fit, an average or a distribution. Anything else is refused."""
    if (behind := life_behind(life)) is None:
        raise LifezooError(
            f"Give a fit, an average or a distribution, and not a {type(life).__name__}."
        )
    return behind
