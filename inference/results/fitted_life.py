"""A life distribution with uncertain parameters: what the answer and the curve plots rest on."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lifezoo.common.arrays import Floats
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.inference.prediction.forecast import Forecast
from lifezoo.inference.results.estimator import Estimator
from lifezoo.inference.target.space import Space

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


class FittedLife(Estimator, ABC):
    """It need not be one family's, nor have parameters of its own.

    Quantities and curves are functions of a `Space` and of points u. So a life that is a part of a
    larger model supplies its own space, and leaves the points to that model.
    """

    data: Lifetimes
    """Those that its curves are drawn against."""
    life_name: str

    @abstractmethod
    def band(self, curve: Curve, prob: float) -> Band:
        """Pointwise intervals of a curve."""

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
        raise self.needs_posterior("forecast, which needs the parameters' uncertainty")
