"""What a fit can be asked about: parameters, reliabilities, lives, and functions of them."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifezoo.data.arrays import Flags, Floats, as_floats
from lifezoo.data.errors import LifezooError
from lifezoo.models import moments
from lifezoo.models.family import Family

type Values = Mapping[str, Floats]
"""Every parameter of a family, each as a flat array of the same length."""


@dataclass(frozen=True)
class Quantity:
    """A number that the parameters determine.

    It is computed on a scale that covers the real line, such as a life's log. That is the scale
    of its transformed Wald interval, and it keeps a reliability near 1 from rounding to 1.
    """

    label: str
    on_real_line: Callable[[Family, Values], Floats] = field(repr=False)
    from_real: Callable[[Any], Any] = field(repr=False)
    """An increasing function."""
    is_finite: Callable[[Family, Values], Flags] | None = field(default=None, repr=False)
    """For a quantity that some parameters make infinite: where it is not."""
    is_certain: bool = False
    """Whether no parameter affects it, as with the reliability at time zero."""

    def natural(self, real: Any) -> Any:
        """The quantity itself, from its value on the real line."""
        with np.errstate(over="ignore"):
            return self.from_real(real)


@dataclass(frozen=True)
class Quantities:
    """One quantity at an array of times or fractions."""

    items: tuple[Quantity, ...]
    shape: tuple[int, ...]


type Target = str | Quantity | Quantities | Callable[..., Any]


def reliability(t: ArrayLike) -> Quantity | Quantities:
    """The probability of surviving past time t, which may be an array."""
    return _at_times(
        t,
        lambda time: Quantity(
            f"R({time:g})",
            lambda family, v: -family.functions.log_cumulative_hazard(time, *v.values()),
            lambda real: np.exp(-np.exp(-real)),
            is_certain=time == 0,
        ),
    )


def hazard(t: ArrayLike) -> Quantity | Quantities:
    """The failure rate at time t, which may be an array."""
    return _at_times(
        t,
        lambda time: Quantity(
            f"h({time:g})",
            lambda family, v: family.functions.log_hazard_at(time, *v.values()),
            np.exp,
        ),
    )


def cumulative_hazard(t: ArrayLike) -> Quantity | Quantities:
    """The cumulative hazard at time t, which may be an array."""
    return _at_times(
        t,
        lambda time: Quantity(
            f"H({time:g})",
            lambda family, v: family.functions.log_cumulative_hazard(time, *v.values()),
            np.exp,
            is_certain=time == 0,
        ),
    )


def life(q: ArrayLike) -> Quantity | Quantities:
    """The time by which a fraction q has failed: `life(0.10)` is the B10 life."""
    fractions = as_floats(q, "A life's fraction")
    if not ((fractions > 0) & (fractions < 1)).all():
        raise LifezooError(f"A life's fraction lies between 0 and 1 (0.10 for B10), unlike {q!r}.")
    return _each(
        fractions,
        lambda fraction: Quantity(
            "median life" if fraction == 0.5 else f"B{100 * fraction:g} life",
            lambda family, v: family.functions.checked_log_t(
                np.log(-np.log1p(-fraction)), *v.values()
            ),
            np.exp,
        ),
    )


def mean_life() -> Quantity:
    """The mean time to failure."""
    return Quantity(
        "mean life",
        lambda family, v: moments.log_moment(family, list(v.values()), 1),
        np.exp,
        lambda family, v: moments.has_moment(family, list(v.values()), 1),
    )


def resolve(target: Target, family: Family) -> Quantities:
    """Any way of naming what to estimate, as an array of quantities."""
    if isinstance(target, Quantities):
        return target
    if isinstance(target, str):
        target = _parameter(target, family)
    elif target in (reliability, hazard, cumulative_hazard, life, mean_life):
        raise LifezooError(f"Call {target.__name__} to make the quantity: {target.__name__}(...).")
    elif callable(target):
        target = _function(target, family)
    if not isinstance(target, Quantity):
        raise LifezooError(
            f"Cannot estimate {target!r}. Give a parameter's name, a quantity such as "
            "lifezoo.life(0.1), or a function of the parameters."
        )
    return Quantities((target,), ())


def _parameter(name: str, family: Family) -> Quantity:
    family.check_names([name])
    domain = family.parameters[name].support
    return Quantity(name, lambda _, values: domain.to_real(values[name]), domain.from_real)


def _function(function: Callable[..., Any], family: Family) -> Quantity:
    """A function that takes, by name, whichever parameters it needs."""
    arguments = inspect.signature(function).parameters.values()
    takes_all = any(argument.kind is argument.VAR_KEYWORD for argument in arguments)
    named = [a for a in arguments if a.kind not in (a.VAR_KEYWORD, a.VAR_POSITIONAL)]
    family.check_names(a.name for a in named if a.default is a.empty)
    names = [n for n in family.parameters if takes_all or n in [a.name for a in named]]
    label = getattr(function, "__name__", "function").strip("<>")

    def evaluate(_: Family, values: Values) -> Floats:
        given = {name: values[name] for name in names}
        shape = next(iter(values.values())).shape
        with np.errstate(all="ignore"):
            try:
                result = np.asarray(function(**given), dtype=float)
                if result.shape == shape:
                    return result
            except (TypeError, ValueError):
                pass  # written for plain numbers, with `math` or `if`
            results = [function(**{n: v[i] for n, v in given.items()}) for i in range(shape[0])]
        if np.ndim(results[0]):
            raise LifezooError(f"The function {label} must return one number, not an array.")
        return as_floats(results, f"What the function {label} returns")

    return Quantity(label, evaluate, np.positive)


def _at_times(t: ArrayLike, make: Callable[[float], Quantity]) -> Quantity | Quantities:
    times = as_floats(t, "The time")
    if not ((times >= 0) & (times < np.inf)).all():
        raise LifezooError(f"A time must be finite and not negative, unlike {t!r}.")
    return _each(times, make)


def _each(points: Floats, make: Callable[[float], Quantity]) -> Quantity | Quantities:
    items = tuple(make(float(point)) for point in points.flat)
    return items[0] if points.ndim == 0 else Quantities(items, points.shape)
