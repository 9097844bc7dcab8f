"""What a fit can be asked about: parameters, reliabilities, lives, and functions of them."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike
from pytensor.scalar import exp

from lifezoo._engine.derivatives import Jet
from lifezoo.common.arrays import Flags, Floats, as_floats, as_number, as_probability
from lifezoo.common.errors import LifezooError
from lifezoo.common.wording import option
from lifezoo.inference.decisions import life_formulas
from lifezoo.inference.decisions.user_function import UserFunction
from lifezoo.inference.densities.built_up.order import in_order
from lifezoo.inference.lives.life import Life
from lifezoo.inference.lives.profile import life_at
from lifezoo.models import moments
from lifezoo.models.parameters import DOMAINS, Domain
from lifezoo.models.shape_measures import log_restricted_mean

_RELIABILITY = Domain(
    0.0,
    1.0,
    "between 0 and 1",
    lambda value: -np.log(-np.log(value)),
    lambda real: np.exp(-np.exp(-real)),
    lambda real: exp(-exp(-real)),
    lambda real: -real - exp(-real),
)


def _no_jet(life: Life, u: Floats) -> None:
    return None


@dataclass(frozen=True, eq=False)
class Quantity:
    """A number that the parameters determine.

    It is computed on a scale that covers the real line, such as a life's log. That is the scale
    of its transformed Wald interval, and it keeps a reliability near 1 from rounding to 1.
    """

    label: str
    on_real_line: Callable[[Life, Floats], Floats] = field(repr=False)
    """The quantity under a life, at each row of u."""
    derivatives: Callable[[Life, Floats], Jet | None] = field(default=_no_jet, repr=False)
    """That with two derivatives by PyTensor, or None where PyTensor cannot follow it."""
    domain: Domain = field(default=DOMAINS["positive"], repr=False)
    is_mean: bool = field(default=False, repr=False)
    """Whether it is a mean, which a heavy tail makes infinite."""
    is_certain: bool = field(default=False, repr=False)
    """Whether no parameter affects it, as with the reliability at time zero."""
    parameter: str | None = field(default=None, repr=False)
    """The parameter's name, if the quantity is a coordinate or a fixed value."""
    is_smooth: Callable[[], bool] = field(default=lambda: True, repr=False)
    age: float = field(default=0.0, repr=False)
    """The age at which it is asked."""
    is_life: bool = field(default=False, repr=False)
    """Whether it is a length of time from that age."""
    is_hazard: bool = field(default=False, repr=False)
    """Whether more of it is worse, so that the cautious bound is the upper one."""
    role: str = field(default="", repr=False)
    """The role of a parameter, such as "shape". Other quantities have none."""
    is_named: bool = field(default=False, repr=False)
    """Whether it is a parameter or a function of them, and so needs no condition."""
    life: Life = field(default=cast(Life, None), repr=False)
    """The life that it is asked of, which `resolve` and `of` set."""

    def of(self, life: Life) -> "Quantity":
        """The same quantity of another life."""
        return self if life is self.life else replace(self, life=life)

    def is_like(self, other: "Quantity") -> bool:
        """Whether both are the same function of the same life."""
        return self.on_real_line is other.on_real_line and self.life is other.life

    def real(self, u: Floats) -> Floats:
        """The quantity on the real line, at each row of u."""
        if self.life.modes or not self.is_life:  # a lattice covers both orders of alike parts
            u = in_order(self.life.space, u)
        with np.errstate(all="ignore"):
            return np.broadcast_to(self.on_real_line(self.life, u), len(u))

    def jet(self, u: Floats) -> Jet | None:
        """`real` with two derivatives, or None where they must be taken by differences."""
        return self.derivatives(self.life, u) if self.life.has_formula else None

    def is_finite(self, u: Floats) -> Flags:
        """Whether a mean exists, at each row of u."""
        return moments.has_moment(self.life.of_reals, self.life.columns(u), 1, lenient=True)

    @property
    def axis(self) -> int | None:
        """The axis of u that is the quantity's real line, if there is one."""
        free = self.life.space.free
        is_free = self.parameter in free and free[self.parameter].support is self.domain
        return list(free).index(str(self.parameter)) if is_free else None

    def at(self, u: Floats) -> float:
        """The quantity itself, at one point."""
        return float(self.natural(self.real(u[None])[0]))

    def natural(self, real: Any) -> Any:
        """The quantity itself, from its value on the real line."""
        with np.errstate(over="ignore"):
            return self.domain.from_real(real)


@dataclass(frozen=True)
class Quantities:
    """One quantity at an array of times or fractions."""

    items: tuple[Quantity, ...]
    shape: tuple[int, ...]


type Target = str | Quantity | Quantities | Callable[..., Any]


def reliability(t: ArrayLike) -> Quantity | Quantities:
    """The probability of surviving past time t, which may be an array.

    Parameters
    ----------
    t : array_like
        Times, in the data's unit.

    Returns
    -------
    quantity
        For `Fit.estimate`, `Fit.interval` and `Fit.summary`.

    Raises
    ------
    LifezooError
        If a time is negative or not finite.

    Examples
    --------
    >>> import lifezoo as lz
    >>> fit = lz.fit([10, 20, 30, 40], "exponential", method="mle")  # lam = 4/100
    >>> fit.estimate(lz.reliability([25, 50])).round(4).tolist()  # 1/e and 1/e²
    [0.3679, 0.1353]
    """
    return _at_times(
        t,
        lambda time: Quantity(
            f"R({time:g})",
            lambda life, u: -_log_H(time, life, u),
            lambda life, u: [-part for part in _log_H_jet(time, life, u)],
            _RELIABILITY,
            is_certain=time == 0,
        ),
    )


def hazard(t: ArrayLike) -> Quantity | Quantities:
    """The failure rate at time t, which may be an array.

    Parameters
    ----------
    t : array_like
        Times, in the data's unit.

    Returns
    -------
    quantity
        For `Fit.estimate`, `Fit.interval` and `Fit.summary`.

    Raises
    ------
    LifezooError
        If a time is negative or not finite.
    """
    return _at_times(
        t,
        lambda time: Quantity(
            f"h({time:g})",
            lambda life, u: life.functions.log_hazard_at(time, *life.reals(u)),
            lambda life, u: life.jet(life.functions.log_hazard, u, time),
            is_hazard=True,
        ),
    )


def cumulative_hazard(t: ArrayLike) -> Quantity | Quantities:
    """The cumulative hazard at time t, which may be an array.

    Parameters
    ----------
    t : array_like
        Times, in the data's unit.

    Returns
    -------
    quantity
        For `Fit.estimate`, `Fit.interval` and `Fit.summary`.

    Raises
    ------
    LifezooError
        If a time is negative or not finite.
    """
    return _at_times(
        t,
        lambda time: Quantity(
            f"H({time:g})",
            partial(_log_H, time),
            partial(_log_H_jet, time),
            is_certain=time == 0,
            is_hazard=True,
        ),
    )


def life(q: ArrayLike) -> Quantity | Quantities:
    """The time by which a fraction q has failed: `life(0.10)` is the B10 life.

    Parameters
    ----------
    q : array_like

    Returns
    -------
    quantity
        For `Fit.estimate`, `Fit.interval` and `Fit.summary`.

    Raises
    ------
    LifezooError
        Unless 0 < q < 1.

    Examples
    --------
    >>> import lifezoo as lz
    >>> fit = lz.fit([10, 20, 30, 40], "exponential", method="mle")  # lam = 4/100
    >>> round(fit.estimate(lz.life(0.10)), 3)  # −25·ln 0.9
    2.634
    """
    fractions = as_floats(q, "A life's fraction")
    if not ((fractions > 0) & (fractions < 1)).all():
        raise LifezooError(f"A life's fraction lies between 0 and 1 (0.10 for B10), unlike {q!r}.")
    return _each(
        fractions,
        lambda fraction: Quantity(
            "median life" if fraction == 0.5 else f"B{100 * fraction:g} life",
            partial(life_formulas.log_life, np.log(-np.log1p(-fraction))),
            partial(life_formulas.log_life_jet, np.log(-np.log1p(-fraction))),
            is_life=True,
        ),
    )


def mean_life(upto: float | None = None) -> Quantity:
    """The mean time to failure or, up to a time, the restricted mean survival time.

    Parameters
    ----------
    upto : float, optional
        Count each life only as far as this. That mean exists whatever the tail.

    Returns
    -------
    quantity
        For `Fit.estimate`, `Fit.interval` and `Fit.summary`.

    Raises
    ------
    LifezooError
        Unless `upto` is a positive time.

    Examples
    --------
    >>> import lifezoo as lz
    >>> fit = lz.fit([10, 20, 30, 40], "exponential", method="mle")  # lam = 4/100
    >>> round(fit.estimate(lz.mean_life(upto=25)), 3)  # 25·(1 − 1/e)
    15.803
    """
    if upto is None or (upto := as_number(upto, "upto")) == np.inf:
        mean = life_formulas.log_mean, life_formulas.log_mean_jet
        return Quantity("mean life", *mean, is_mean=True, is_life=True)
    if not upto > 0:
        raise LifezooError(f"upto must be a positive time, not {upto:g}.")
    area = partial(log_restricted_mean, upto)
    return Quantity(
        f"mean life up to {upto:g}", lambda life, u: life.log_mean_of(area, u), age=upto
    )


def usual_lives() -> list[Target]:
    """What a summary shows unless it is asked for more: the B10, median and mean lives."""
    return [life(0.1), life(0.5), mean_life()]


def remaining_life(age: ArrayLike, q: float | None = None) -> Quantity | Quantities:
    """The further life of a unit that is running at some age.

    Parameters
    ----------
    age : array_like
    q : float, optional
        Ask for the further time by which this fraction of such units fail, and not for the mean.

    Returns
    -------
    quantity
        For `Fit.estimate`, `Fit.interval` and `Fit.summary`.

    Raises
    ------
    LifezooError
        Unless 0 ≤ age < ∞ and 0 < q < 1.

    Examples
    --------
    >>> import lifezoo as lz
    >>> fit = lz.fit([10, 20, 30, 40], "exponential", method="mle")  # lam = 4/100
    >>> round(fit.estimate(lz.remaining_life(60)), 3)  # the exponential has no memory
    25.0
    """
    fraction = None if q is None else as_probability(q, "A remaining life's fraction")

    def at(time: float) -> Quantity:
        if fraction is None:
            mean = partial(life_formulas.log_mean_remaining, time)
            return Quantity(f"mean remaining life at {time:g}", mean, is_mean=True)
        name = "median" if fraction == 0.5 else f"B{100 * fraction:g}"
        quantile = partial(life_formulas.log_remaining, time, np.log(-np.log1p(-fraction)))
        return Quantity(f"{name} remaining life at {time:g}", quantile)

    return _at_times(age, lambda time: replace(at(time), is_life=True))


MAKERS = (reliability, hazard, cumulative_hazard, life, mean_life, remaining_life)


def resolve(target: Target, life: Life) -> Quantities:
    """Any way of naming what to estimate, as an array of quantities of one life."""
    if any(target is maker for maker in MAKERS):
        name = getattr(target, "__name__", "")
        raise LifezooError(f"Call {name} to make the quantity: {name}(...).")
    if isinstance(target, str):
        target = _parameter(life.named(target), life)
    elif callable(target):
        user = UserFunction(target, life)
        target = Quantity(
            user.label,
            user.values,
            user.jet,
            DOMAINS["real"],
            is_smooth=user.is_smooth,
            is_named=True,
        )
    if isinstance(target, Quantity):
        target = Quantities((target,), ())
    if not isinstance(target, Quantities):
        raise LifezooError(
            f"Cannot estimate {target!r}. Give a parameter's name, a quantity such as "
            "lifezoo.life(0.1), or a function of the parameters."
        )
    return Quantities(tuple(item.of(life) for item in target.items), target.shape)


def resolve_all(
    life: Life, targets: Iterable[Target] | Target, use: Mapping[Any, Any] | None = None
) -> list[Quantity]:
    """The targets' quantities in one flat list. All but parameters are at any condition of use."""
    if use is not None and not isinstance(use, Mapping):
        raise LifezooError(f"{option('use')} gives the values of a formula's covariates.")
    placed = life if use is None else life_at(life, use)
    items = [item for target in as_list(targets) for item in resolve(target, life).items]
    if not all(item.is_named for item in items):
        placed.require_condition()
    return [item if item.is_named else item.of(placed) for item in items]


def distinctly_labelled(items: list[Quantity]) -> list[Quantity]:
    """The quantities, with a number after each label that has come before."""
    seen: Counter[str] = Counter()
    labels = []
    for item in items:
        seen[item.label] += 1
        labels.append(item.label if seen[item.label] == 1 else f"{item.label} {seen[item.label]}")
    return [replace(item, label=label) for item, label in zip(items, labels, strict=True)]


def as_list(targets: Iterable[Target] | Target) -> list[Target]:
    """One target or several, as a list."""
    if isinstance(targets, str) or not isinstance(targets, Iterable):
        return [targets]
    return list(targets)


def _parameter(name: str, life: Life) -> Quantity:
    declared, size = life.parameters[name], len(life.space)

    def jet(life: Life, u: Floats) -> Jet | None:
        if (axis := quantity.of(life).axis) is None:
            return None
        return [
            u[:, axis],
            np.tile(np.eye(size)[axis], (len(u), 1)),
            np.zeros((len(u), size, size)),
        ]

    quantity = Quantity(
        name,
        lambda life, u: life.reported(name, declared, u),
        jet,
        declared.support,
        parameter=None if life.is_moved(name) else name,
        role=declared.role,
        is_named=True,
    )
    return quantity


def _log_H(time: float, life: Life, u: Floats) -> Floats:
    return life.functions.checked(life.functions.log_cumulative_hazard, time, *life.reals(u))


def _log_H_jet(time: float, life: Life, u: Floats) -> Jet:
    return life.jet(life.functions.log_cumulative_hazard, u, time)


def _at_times(t: ArrayLike, make: Callable[[float], Quantity]) -> Quantity | Quantities:
    times = as_floats(t, "The time")
    if not ((times >= 0) & (times < np.inf)).all():
        raise LifezooError(f"A time must be finite and not negative, unlike {t!r}.")
    return _each(times, lambda time: replace(make(time), age=time))


def _each(points: Floats, make: Callable[[float], Quantity]) -> Quantity | Quantities:
    items = tuple(make(float(point)) for point in points.flat)
    return items[0] if points.ndim == 0 else Quantities(items, points.shape)
