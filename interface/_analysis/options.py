"""An analysis's options, as Python gives them or as the command writes them, checked at once."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from lifezoo._analysis.parsing import (
    by_parameter_names,
    parse_condition,
    parse_fixed,
    parse_loss,
    parse_priors,
)
from lifezoo._findings.findings import at_times
from lifezoo.common.arrays import as_floats, as_probability
from lifezoo.common.errors import LifezooError
from lifezoo.common.wording import option
from lifezoo.data.reading.cells.frames import is_frame
from lifezoo.data.reading.reader import read_steps
from lifezoo.inference.decisions.losses import Loss, as_loss
from lifezoo.inference.decisions.quantities import Target, life, remaining_life, usual_lives
from lifezoo.inference.densities.default_priors import GivenPriors, as_priors
from lifezoo.inference.densities.request import Request
from lifezoo.models import zoo

type Options = Mapping[str, Any]


def request_of(options: Options) -> tuple[Request, list[Mapping[Any, Any]]]:
    """What the options ask of the covariates, and the conditions at which to answer."""
    formula = options["formula"]
    formula = [formula] if isinstance(formula, str) else formula or None
    request = Request(formula, options["effect"], options["random"])
    if several(options["use"]) and not request:
        raise LifezooError(
            f"{option('use')} gives the values of covariates, so give {option('formula')} too."
        )
    conditions: list[Mapping[Any, Any]] = []
    for each in several(options["use"]):
        is_file = isinstance(each, os.PathLike) or (
            isinstance(each, str) and "=" not in each and os.path.isfile(each)
        )
        each = read_steps(each).to_dict("list") if is_file or is_frame(each) else each
        if not isinstance(each, str | Mapping):
            raise LifezooError(
                f"A condition gives values by name, as in {{'kv': 20}}, not {each!r}."
            )
        condition = parse_condition(each) if isinstance(each, str) else each
        if condition not in conditions:
            conditions.append(condition)
    return request, conditions


def from_now_of(options: Options) -> Mapping[Any, Any] | None:
    """The values at which running units go on, if any are given."""
    if (values := options["from_now"]) is not None and not numbers(options, "horizon"):
        raise LifezooError(f"{option('from_now')} is for a forecast, so give {option('horizon')}.")
    return parse_condition(values) if isinstance(values, str) else values


def priors_and_fixed(
    options: Options, request: Request | None = None, has_modes: bool = False
) -> tuple[GivenPriors, dict[str, float]]:
    """The options' priors and fixed values, under the parameters' own names."""
    given, family = as_priors(options["priors"]), options["family"]
    priors = _merged(given, _by_name(options["prior"], parse_priors))
    fixed = _merged(*(_by_name(options.get(key), parse_fixed) for key in ("fix", "fixed")))
    if family is None and (priors or fixed):
        families, stated = map(zoo.family, zoo.families()), {**priors, **fixed}
        of_families = (by_parameter_names(stated, f).keys() & f.parameters for f in families)
        if not request or any(of_families):  # a coefficient is the same under every family
            raise LifezooError(
                f"{option('prior')} and {option('fix')} name one family's parameters, so give "
                f"{option('family')} too."
            )
    elif family is not None and not has_modes:  # a mode's parameters go by their full names
        priors, fixed = (by_parameter_names(each, zoo.family(family)) for each in (priors, fixed))
    return GivenPriors(priors, given.rest), fixed


def loss_of(options: Options) -> Loss | None:
    """The loss that the options choose, if any."""
    loss = options["loss"]
    return parse_loss(loss) if isinstance(loss, str | None) else as_loss(loss)


def quantities_of(options: Options) -> list[Target]:
    """The usual lives, and the quantities that options add."""
    percents = [percent for percent in numbers(options, "b_life") if percent not in (10, 50)]
    for percent in percents:
        if not 0 < percent < 100:
            raise LifezooError(
                f"{option('b_life')} takes a percentage between 0 and 100, not {percent:g}."
            )
    lives = [life(percent / 100) for percent in percents]
    remaining = [remaining_life(age, q) for age in numbers(options, "age") for q in (0.5, None)]
    return [*lives, *usual_lives(), *at_times(numbers(options, "at")), *remaining]


def level_of(options: Options) -> float:
    """The level of the intervals."""
    return as_probability(options["prob"], f"{option('prob')}, such as 0.9,")


def numbers(options: Options, name: str) -> list[float]:
    """The distinct values of an option that takes one number, or several."""
    given = () if options[name] is None else as_floats(options[name], option(name))
    return list(dict.fromkeys(np.ravel(given).tolist()))


def several(given: Any) -> list[Any]:
    """The values of an option that takes one, or a list."""
    return list(given) if isinstance(given, list | tuple) else [given] * (given is not None)


def _by_name(given: Any, parse: Any) -> dict[str, Any]:
    if isinstance(given, Mapping):
        return dict(given)
    if not all(isinstance(each, str) for each in several(given)):
        raise LifezooError(f"Give priors and fixed values by name, in a mapping, not {given!r}.")
    return dict(parse(several(given)))


def _merged(first: Mapping[str, Any], second: Mapping[str, Any]) -> dict[str, Any]:
    for name in first.keys() & second.keys():
        raise LifezooError(f"{name} is given twice.")
    return {**first, **second}


def heading_of(options: Options) -> dict[str, str]:
    """The report's title, product and author, as far as they are given."""
    return {key: str(options[key]) for key in ("title", "product", "author") if options[key]}


def check_heading(options: Options) -> None:
    """Refuse a heading that no report would carry."""
    if heading_of(options) and options["report"] is None:
        raise LifezooError(
            f"A title, a product and an author head a report, so give {option('report')}."
        )
