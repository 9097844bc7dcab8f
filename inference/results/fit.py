"""What every method's result offers."""

import os
from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from html import escape
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifezoo.common import printing
from lifezoo.common.arrays import Floats
from lifezoo.common.errors import LifezooError
from lifezoo.common.writing import writable
from lifezoo.inference.decisions.losses import Loss, as_loss
from lifezoo.inference.decisions.quantities import Quantities, Quantity, Target, resolve
from lifezoo.inference.goodness.anderson_darling import GoodnessOfFit, anderson_darling
from lifezoo.inference.prediction.forecast import Forecast
from lifezoo.inference.prediction.predictive import Predictive
from lifezoo.inference.results.estimator import Estimator
from lifezoo.inference.results.storage.writing import write_fit
from lifezoo.inference.target.likelihood import Likelihood
from lifezoo.inference.target.space import Space
from lifezoo.models.family import parameter_label
from lifezoo.models.priors.base import Prior

OF_ONE_ESTIMATE = ("far_from_exact", "no_estimate", "divergent_tail")
"""The warnings of a fit that are about one posterior mean, and not about all its answers."""

type Curve = Callable[[Space, Floats], Floats]
"""For each row of u, a row of real numbers: a function of time, at several times."""


@dataclass(frozen=True)
class Band:
    """A curve and its pointwise interval, with what a legend calls each."""

    lower: Floats
    centre: Floats
    upper: Floats
    line: str
    interval: str

    @classmethod
    def of_draws(cls, curves: Floats, prob: float) -> "Band":
        """The median and the equal-tailed interval of curves that are drawn from a posterior."""
        levels = [(1 - prob) / 2, 0.5, (1 + prob) / 2]
        ends = np.quantile(curves, levels, axis=0, method="inverted_cdf")
        return cls(ends[0], ends[1], ends[2], "posterior median", "credible band")


class _AbsentError(LifezooError, AttributeError):
    """A member that this method's result lacks, as `hasattr` can tell."""


class Fit(Estimator):
    """A family fitted to data by one method.

    Get one from `lifezoo.fit` or `lifezoo.load`.

    Attributes
    ----------
    family : Family
    data : Lifetimes
    method : str
    fixed : dict
        The parameters that were held at given values.
    priors : dict
        The prior used for each free parameter. Empty for maximum likelihood.
    warnings : list of LifezooWarning
        Each has a `code` and a `message`.
    """

    _title: str
    _request: tuple[int, Mapping[str, Any]]
    """The seed and the method's options, with which a saved fit is made again."""

    def __init__(self, likelihood: Likelihood) -> None:
        self._likelihood = likelihood
        self._space = likelihood.space
        self.family = likelihood.space.family
        self.data = likelihood.sample.data
        self._free = tuple(likelihood.space.free)
        self.fixed = dict(likelihood.space.fixed)
        self.priors: dict[str, Prior] = {}
        self._given: Mapping[str, Prior] = {}
        """The priors that the user chose, one by one or as a set."""
        self.warnings = []

    def _resolve(self, target: Target) -> Quantities:
        return resolve(target, self.family)

    def _role(self, quantity: Quantity) -> str:
        return self.family.parameters[quantity.parameter].role if quantity.parameter else ""

    @abstractmethod
    def _band(self, curve: Curve, prob: float) -> Band:
        """Pointwise intervals of a curve."""

    @abstractmethod
    def _remarks(self, loss: Loss) -> list[str]:
        """The method's own lines of a printed report."""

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

        Examples
        --------
        >>> import lifezoo as lz
        >>> flat = {"lam": lz.priors.Jeffreys()}  # so the posterior is gamma(4, 100)
        >>> fit = lz.fit([10, 20, 30, 40], "exponential", flat, method="quadrature")
        >>> round(fit.predictive().sf(100), 4)  # (100/200)⁴
        0.0625
        """
        raise self._needs_posterior("predictive distribution")

    def forecast(
        self, horizon: float, ages: ArrayLike | None = None, counts: ArrayLike | None = None
    ) -> Forecast:
        """The number of running units that will fail, with the parameters' uncertainty.

        Parameters
        ----------
        horizon : float
            The further time that each unit runs, in the data's unit. Failures are not replaced.
        ages, counts : array_like, optional
            The units' ages now, and how many have each age. By default, the data's suspensions.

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
        raise self._needs_posterior("forecast, which needs the parameters' uncertainty")

    def goodness_of_fit(self) -> GoodnessOfFit:
        """The Anderson–Darling test of the family, at its maximum likelihood estimates.

        Returns
        -------
        GoodnessOfFit
            Its `statistic` and `p_value` allow for censoring and for the estimation. `rough` says
            whether the p-value is only a guide.

        Raises
        ------
        NoEstimateError
            If the likelihood has no finite maximum.
        """
        return anderson_darling(self._likelihood)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, with its data and priors, as a NetCDF file that `lifezoo.load` opens.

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
        seed, options = self._request
        record = {"method": self.method, "seed": seed, "options": options, "fixed": self.fixed}
        priors = {"priors": self.priors, "given_priors": self._given}
        write_fit(path, self.family, self.data, record, priors, self.warnings, *self._saved())

    def _saved(self) -> tuple[Any, Floats | None]:
        """What a file holds of the result: its groups for xarray, and any draws."""
        return {"estimates": {name: self._point(name) for name in self._free}}, None

    def density(self, quantity: Target, x: ArrayLike) -> Any:
        """The marginal posterior density of one quantity, at each x.

        Parameters
        ----------
        quantity
            As for `estimate`, but not at an array of times.
        x : array_like

        Returns
        -------
        float or numpy.ndarray

        Raises
        ------
        LifezooError
            Unless the method is quadrature or conjugate.

        Examples
        --------
        >>> import lifezoo as lz
        >>> flat = {"lam": lz.priors.Jeffreys()}  # so the posterior is gamma(4, 100)
        >>> fit = lz.fit([10, 20, 30, 40], "exponential", flat, method="quadrature")
        >>> round(fit.density("lam", 0.01), 3)  # 100/(3!·e)
        6.131
        """
        raise LifezooError(f"The method {self.method} gives no densities. Use method quadrature.")

    @property
    def idata(self) -> Any:
        """The posterior's draws, for ArviZ."""
        raise _AbsentError(*self._needs_posterior("draws").args)

    def _point(self, name: str) -> float:
        """A parameter's estimate, with no warning raised, or NaN where there is none."""
        return float(self.estimate(name))

    def _real(self, quantity: Quantity, u: Floats) -> Floats:
        """The quantity on the real line, at each row of u."""
        return quantity.real(self._space, u)

    def __repr__(self) -> str:
        notes = [printing.wrap(f"Data: {note}") for note in self.data.notes]
        return "\n".join(
            [report(self, self.summary()), *printing.warning_lines(self.warnings), *notes]
        )

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"


def report(fit: Fit, summary: pd.DataFrame, loss: Loss | None = None, prob: float = 0.95) -> str:
    """A fit in plain text, without its warnings, around its summary at the level `prob`."""
    lines = [f"{fit.family.name}, by {fit._title}", f"  {fit.family.definition}"]
    lines += [f"  fitted to {fit.data}", ""]
    if len(summary):
        lines += [
            *printing.estimates(
                summary, fit._interval_name(prob), partial(parameter_label, fit.family)
            ),
            "",
        ]
    lines += [
        f"Fixed: {parameter_label(fit.family, name)} = {value:g}"
        for name, value in fit.fixed.items()
    ]
    return "\n".join(lines + fit._remarks(as_loss(loss)))
