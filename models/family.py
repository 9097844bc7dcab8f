"""A family of lifetime distributions: its parameters and its one formula."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from lifezoo._engine.formula import Formula, Scalar
from lifezoo.common.errors import LifezooError, unknown
from lifezoo.models.functions import Functions
from lifezoo.models.parameters import Parameter, with_role

type Definition = Callable[..., Scalar]
"""A function of scalars. The family's parameters come last, in their declared order."""

EVERY_AGE = np.sinh(np.linspace(-4.2, 4.2, 85))
"""Log times from 1e-14 to 1e14, since a formula may change its form at an age in any unit."""


class Recipe(NamedTuple):
    """How a family was built of others: by which builder, or by which generator on a built one."""

    kind: str
    parts: tuple["Family", ...]
    labels: tuple[str, ...] = ()


class Repair(NamedTuple):
    """What a repair does to a machine whose first life is of a family."""

    kind: str
    family: "Family"

    @property
    def is_partial(self) -> bool:
        """Whether it leaves a virtual age, by a parameter q that follows the family's own."""
        return self.kind not in ("minimal", "perfect")


class Knots(NamedTuple):
    """The times at which a piecewise or a spline family changes. A spline's may await the data."""

    name: str
    size: int
    """The number of pieces, or of intervals between a spline's knots."""
    inner: tuple[float, ...] = ()
    boundary: tuple[float, ...] = ()

    @property
    def times(self) -> tuple[float, ...]:
        return (*self.boundary[:1], *self.inner, *self.boundary[1:])

    @property
    def are_cuts(self) -> bool:
        """Whether the hazard jumps at them."""
        return self.name.startswith("piecewise")

    @property
    def are_placed(self) -> bool:
        return self.are_cuts or len(self.times) > self.size

    def __str__(self) -> str:
        return ", ".join(f"{time:g}" for time in self.times)


@dataclass(frozen=True, eq=False)
class Family:
    """A family of lifetime distributions.

    Get one from `lifezoo.family`, from a generator or a builder, or from `lifezoo.define_family`.

    Attributes
    ----------
    name : str
    definition : str
        The formula, as text.
    parameters : mapping of str to Parameter
    aliases : tuple of str
        Other names, such as a paper's abbreviation.
    elsewhere : mapping of str to str
        Under "SciPy" and "PyMC", the call that makes the same distribution there. Under a paper's
        authors, each parameter in that paper's symbols.
    knots : Knots or None
        For a piecewise or a spline family, `knots.times` are its cuts or its knots.

    Examples
    --------
    >>> import lifezoo as lz
    >>> lz.family("weibull")
    <Family weibull(k: shape, scale: scale): H = (t/scale)^k>
    """

    name: str
    definition: str
    parameters: Mapping[str, Parameter]
    log_H: Definition = field(repr=False)
    """The log cumulative hazard at log t. All else follows from it."""
    log_t: Definition | None = field(default=None, repr=False)
    """The inverse of `log_H`. Without it, quantiles are found numerically."""
    log_density: Definition | None = field(default=None, repr=False)
    """The log density of log t, where it is far cheaper than the slope of `log_H`."""
    mean: Definition | None = field(default=None, repr=False)
    """The mean, where integrating numerical quantiles for every draw would be slow."""
    stand_in: "Family | None" = field(default=None, repr=False)
    """Where `log_t` is lacking: a rough match that has it, to guide the sampler's coordinates."""
    aliases: tuple[str, ...] = ()
    elsewhere: Mapping[str, str] = field(default_factory=dict, repr=False)
    symbols: Mapping[str, str] = field(default_factory=dict, repr=False)
    """The Greek letters by which engineers know its parameters."""
    log_intensity: Definition | None = field(default=None, repr=False)
    """log(t·h), where the slope of `log_H` would lose it."""
    log_H_by_length: Definition | None = field(default=None, repr=False)
    """That of the density t·f/mean, which spares the mean remaining life an integral."""
    log_H_end: Definition | None = field(default=None, repr=False)
    """Where some units never fail: the limit of `log_H`, from the parameters alone."""
    modes: Mapping[str, "Family"] = field(default_factory=dict, repr=False)
    """The life under each of its competing modes alone, as a family of the same parameters."""
    mixed: tuple[tuple[Definition, "Family"], ...] = field(default=(), repr=False)
    """The same for the parts of a mixture, each after its log weight."""
    recipe: Recipe | None = field(default=None, repr=False)
    may_lose_digits: bool = field(default=False, repr=False)
    """Whether it is, or is built on, a user's formula, whose tails have not been tested."""
    knots: Knots | None = field(default=None, repr=False)
    repair: Repair | None = field(default=None, repr=False)

    @cached_property
    def functions(self) -> Functions:
        """Everything that is derived from the definition, each part built on first use."""
        return Functions(self)

    @cached_property
    def pymc(self) -> Any:
        """The family as a PyMC distribution class."""
        from lifezoo.models.pymc_distributions import distribution_class

        return distribution_class(self)

    @property
    def class_name(self) -> str:
        """The name of its PyMC distribution."""
        return "".join(word.capitalize() for word in re.split(r"[\W_]", self.name))

    @cached_property
    def unit_free(self) -> bool:
        """Whether a change of time unit only rescales the parameters, as they declare."""
        before, after = ([EVERY_AGE + shift, *ordinary_values(self, shift)] for shift in (0.0, 0.7))
        return differs_by(self.functions.log_H, before, after, 0.0)

    @cached_property
    def of_reals(self) -> "Family":
        """The same family as one of its parameters' logs or logits, which cannot overflow."""
        reals = {name: replace(p, domain="real") for name, p in self.parameters.items()}
        return lifted(self, reals, partial(from_reals, self))

    def check_names(self, names: Iterable[str]) -> None:
        """Refuse any name that is not one of the parameters.

        Parameters
        ----------
        names : iterable of str

        Raises
        ------
        LifezooError
            At the first such name.
        """
        for name in names:
            if name not in self.parameters:
                raise LifezooError(unknown(f"{self.name} parameter", name, self.parameters))

    def ordered[T](self, values: Mapping[str, T]) -> list[T]:
        """One value for each parameter, in the declared order.

        Parameters
        ----------
        values : mapping
            By parameter.

        Returns
        -------
        list

        Raises
        ------
        LifezooError
            If a parameter is missing or unknown.
        """
        self.check_names(values)
        missing = [name for name in self.parameters if name not in values]
        if missing:
            wanted = ", ".join(with_role(name, self.parameters[name].role) for name in missing)
            raise LifezooError(f"{self.name} needs a value for {wanted}.")
        return [values[name] for name in self.parameters]

    def __getstate__(self) -> dict[str, Any]:
        """The definition alone. What is derived from it is built again where it is needed."""
        return {item.name: getattr(self, item.name) for item in fields(self)}

    def __repr__(self) -> str:
        roles = ", ".join(f"{name}: {p.role}" for name, p in self.parameters.items())
        return f"<Family {self.name}({roles}): {self.definition}>"


FORMULAS = {
    "log_H_by_length": 1,
    "log_H": 1,
    "log_t": 1,
    "log_density": 1,
    "log_intensity": 1,
    "mean": 0,
    "log_H_end": 0,
}
"""A family's definitions, with the number of arguments that come before its parameters."""


def lifted(
    family: Family, parameters: Mapping[str, Parameter], lift: Callable[[Definition], Definition]
) -> Family:
    """The same lives under other parameters, which `lift` makes each definition take."""
    own: dict[str, Any] = {name: (f := getattr(family, name)) and lift(f) for name in FORMULAS}
    return Family(
        family.name,
        family.definition,
        parameters,
        **own,
        modes={label: lifted(mode, parameters, lift) for label, mode in family.modes.items()},
        mixed=tuple((lift(share), lifted(part, parameters, lift)) for share, part in family.mixed),
        may_lose_digits=family.may_lose_digits,
    )


def suits_any_unit(family: Family) -> bool:
    """Whether a fit is the same in any unit of time, given that any knots are in that unit."""
    if family.knots or family.unit_free:
        return True
    return family.recipe is not None and all(map(suits_any_unit, family.recipe.parts))


def unused_name(name: str, family: Family) -> str:
    """For a parameter that is added to it: this name, or that with a number."""
    found, copies = name, 1
    while found in family.parameters:
        copies += 1
        found = f"{name}{copies}"
    return found


def from_reals(family: Family, definition: Definition) -> Definition:
    """A function whose last arguments are the parameters, as one of their logs or logits."""
    domains = [parameter.support for parameter in family.parameters.values()]

    def of_reals(*inputs: Scalar) -> Scalar:
        first = len(inputs) - len(domains)
        pairs = zip(domains, inputs[first:], strict=True)
        return definition(*inputs[:first], *(d.scalar_from_real(u) for d, u in pairs))

    return of_reals


def ordinary_values(family: Family, log_stretch: Any = 0.0) -> list[Any]:
    """Unremarkable parameters, no two alike, for times multiplied by exp(`log_stretch`)."""
    return [
        parameter.support.from_real(0.1 * (i + 1) + parameter.time_power * log_stretch)
        for i, parameter in enumerate(family.parameters.values())
    ]


def differs_by(formula: Formula, before: list[Any], after: list[Any], gain: Any) -> bool:
    """Whether new arguments add `gain` to a formula, wherever rounding lets that be seen."""
    first, second = formula(*before), formula(*after)
    with np.errstate(all="ignore"):
        excess = np.abs(second - first - gain) - 1e-9 * np.maximum(np.abs(first), 1.0)
        if (excess > 0).any():
            excess -= 10 * (formula.rounding_error(*before) + formula.rounding_error(*after))
    return not ((excess > 0) & np.isfinite(excess)).any() and bool((excess <= 0).any())


def parameter_label(family: Family, name: str) -> str:
    """A parameter with its role and any symbol, as in "β = k (shape)". Other names are kept."""
    if name not in family.parameters:
        return name
    symbol = f"{family.symbols[name]} = " if name in family.symbols else ""
    return symbol + with_role(name, family.parameters[name].role)
