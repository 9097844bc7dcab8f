"""One member of a family, with SciPy's method names."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifezoo.common.arrays import Floats, as_floats, as_number, as_whole, unwrap
from lifezoo.common.errors import LifezooError
from lifezoo.common.wording import joined
from lifezoo.models import moments, shape_measures, zoo
from lifezoo.models.family import Family


class Distribution:
    """A family at given parameters. `lifezoo.Distribution` adds what any life can be asked."""

    def __init__(self, family: str | Family, /, **parameters: ArrayLike) -> None:
        self.family = zoo.family(family)
        declared = self.family.parameters
        self._values = [
            declared[name].checked(name, value).copy()
            for name, value in zip(declared, self.family.ordered(parameters), strict=True)
        ]
        self._shape = _common_shape("The parameters", *(value.shape for value in self._values))
        self._functions = self.family.functions

    @property
    def parameters(self) -> dict[str, Any]:
        """Each parameter's value, by name."""
        return dict(zip(self.family.parameters, map(unwrap, self._values), strict=True))

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value!r}" for name, value in self.parameters.items())
        return f"{self.family.name}({values})"

    def logpdf(self, t: ArrayLike) -> Any:
        """The log of the density.

        Parameters
        ----------
        t : array_like

        Returns
        -------
        float or numpy.ndarray
        """
        return self._at(self._functions.logpdf_at, t)

    def pdf(self, t: ArrayLike) -> Any:
        """The density.

        Parameters
        ----------
        t : array_like

        Returns
        -------
        float or numpy.ndarray
        """
        return _exp(self.logpdf(t))

    def logcdf(self, t: ArrayLike) -> Any:
        """The log of the probability of failing by time t.

        Parameters
        ----------
        t : array_like

        Returns
        -------
        float or numpy.ndarray
        """
        return self._at(partial(self._functions.checked, self._functions.logcdf), t)

    def cdf(self, t: ArrayLike) -> Any:
        """The probability of failing by time t.

        Parameters
        ----------
        t : array_like

        Returns
        -------
        float or numpy.ndarray
        """
        return _exp(self.logcdf(t))

    def logsf(self, t: ArrayLike) -> Any:
        """The log of the probability of surviving past time t.

        Parameters
        ----------
        t : array_like

        Returns
        -------
        float or numpy.ndarray
        """
        return self._at(partial(self._functions.checked, self._functions.logsf), t)

    def sf(self, t: ArrayLike) -> Any:
        """The probability of surviving past time t: the reliability.

        Parameters
        ----------
        t : array_like

        Returns
        -------
        float or numpy.ndarray
        """
        return _exp(self.logsf(t))

    def log_hazard(self, t: ArrayLike) -> Any:
        """The log of the hazard.

        Parameters
        ----------
        t : array_like

        Returns
        -------
        float or numpy.ndarray
        """
        return self._at(self._functions.log_hazard_at, t)

    def hazard(self, t: ArrayLike) -> Any:
        """The failure rate among units that survive to time t.

        Parameters
        ----------
        t : array_like

        Returns
        -------
        float or numpy.ndarray
        """
        return _exp(self.log_hazard(t))

    def log_cumulative_hazard(self, t: ArrayLike) -> Any:
        """The log of the cumulative hazard.

        Parameters
        ----------
        t : array_like

        Returns
        -------
        float or numpy.ndarray
        """
        return self._at(partial(self._functions.checked, self._functions.log_cumulative_hazard), t)

    def cumulative_hazard(self, t: ArrayLike) -> Any:
        """The hazard summed up to time t, which is −log S.

        Parameters
        ----------
        t : array_like

        Returns
        -------
        float or numpy.ndarray
        """
        return _exp(self.log_cumulative_hazard(t))

    def ppf(self, q: ArrayLike) -> Any:
        """The time by which a fraction q has failed.

        Parameters
        ----------
        q : array_like

        Returns
        -------
        float or numpy.ndarray

        Raises
        ------
        LifezooError
            If q is below 0 or above 1.
        """
        return self._quantile(q, lambda q: -np.log1p(-q))

    def isf(self, q: ArrayLike) -> Any:
        """The time that a fraction q survives.

        Parameters
        ----------
        q : array_like

        Returns
        -------
        float or numpy.ndarray

        Raises
        ------
        LifezooError
            If q is below 0 or above 1.
        """
        return self._quantile(q, lambda q: -np.log(q))

    def median(self) -> Any:
        """The time by which half have failed."""
        return self.ppf(0.5)

    def rvs(
        self,
        size: int | Sequence[int] | None = None,
        random_state: int | np.random.Generator | None = None,
    ) -> Any:
        """Random lifetimes.

        Parameters
        ----------
        size : int or sequence of int, optional
            The result's shape. By default, that of the parameters.
        random_state : int or numpy.random.Generator, optional

        Returns
        -------
        float or numpy.ndarray

        Raises
        ------
        LifezooError
            If the parameters do not broadcast to `size`, or `random_state` is no seed.
        """
        lengths = self._shape if size is None else np.ravel(size).tolist()
        shape = tuple(as_whole(length, "size", 0) for length in lengths)
        if _common_shape("size and the parameters", shape, self._shape) != shape:
            raise LifezooError(f"size {shape} is too small for parameters of shape {self._shape}.")
        try:
            generator = np.random.default_rng(random_state)
        except (TypeError, ValueError):
            raise LifezooError(
                "random_state is a whole number of zero or more, or a NumPy generator, unlike "
                f"{random_state!r}."
            ) from None
        return self._time_of(generator.standard_exponential(shape))

    def mode(self) -> Any:
        """The time of highest density."""
        return unwrap(moments.mode(self.family, self._flat()).reshape(self._shape))

    def moment(self, order: float) -> Any:
        """E[T^order], which is infinite where the tail is too heavy.

        Parameters
        ----------
        order : float
            It need not be whole, nor positive.

        Returns
        -------
        float or numpy.ndarray

        Raises
        ------
        LifezooError
            If the order is not finite.
        """
        if not np.isfinite(as_number(order, "A moment's order")):
            raise LifezooError(f"A moment's order must be finite, not {order}.")
        if order == 0:
            return unwrap(np.ones(self._shape))
        return _exp(moments.log_moment(self.family, self._flat(), order).reshape(self._shape))

    def mean(self) -> Any:
        """The mean life."""
        return self.moment(1)

    def var(self) -> Any:
        """The variance."""
        return _exp(moments.log_central_moment(self.family, self._flat(), 2).reshape(self._shape))

    def std(self) -> Any:
        """The standard deviation."""
        return _exp(
            moments.log_central_moment(self.family, self._flat(), 2).reshape(self._shape) / 2
        )

    def skew(self) -> Any:
        """The skewness."""
        return unwrap(shape_measures.skewness(self.family, self._flat()).reshape(self._shape))

    def kurtosis(self) -> Any:
        """The excess kurtosis, which is 0 for a normal distribution."""
        return unwrap(shape_measures.kurtosis(self.family, self._flat()).reshape(self._shape))

    def entropy(self) -> Any:
        """Shannon's differential entropy, in nats. It changes with the unit of time."""
        return unwrap(shape_measures.entropy(self.family, self._flat()).reshape(self._shape))

    def _flat(self) -> list[Floats]:
        return [np.broadcast_to(value, self._shape).ravel() for value in self._values]

    def _argument(self, value: ArrayLike, what: str) -> Floats:
        array = as_floats(value, what)
        _common_shape(f"{what} and the parameters", array.shape, self._shape)
        return array

    def _at(self, formula: Callable[..., Any], t: ArrayLike) -> Any:
        return unwrap(formula(self._argument(t, "The time"), *self._values))

    def _quantile(self, q: ArrayLike, to_H: Callable[[Floats], Any]) -> Any:
        fraction = self._argument(q, "The fraction")
        outside = (fraction < 0) | (fraction > 1)
        if outside.any():
            raise LifezooError(
                f"A fraction lies from 0 to 1, and {fraction[outside][0]:g} does not."
            )
        with np.errstate(divide="ignore"):
            return self._time_of(to_H(fraction))

    def _time_of(self, H: Floats) -> Any:
        return _exp(self._functions.checked_log_t(np.log(H), *self._values))


def _exp(values: Any) -> Any:
    with np.errstate(over="ignore"):
        return unwrap(np.exp(values))


def _common_shape(what: str, *shapes: tuple[int, ...]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        listed = joined(map(str, shapes))
        raise LifezooError(f"{what} have shapes {listed}, which do not broadcast.") from None
