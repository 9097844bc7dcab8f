"""One call for all that `lifezoo repairs` does."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from lifezoo._analysis import options as given
from lifezoo._analysis.deciding import costs_of
from lifezoo._analysis.sources import name_of, reading
from lifezoo.common.errors import LifezooError, LifezooWarning, each_once
from lifezoo.common.progress import may_be_slow
from lifezoo.common.wording import option
from lifezoo.data.reading.cells.frames import Frame
from lifezoo.data.reading.files.sources import Source
from lifezoo.data.reading.repairs import read_repairs
from lifezoo.data.repairs import Repairs
from lifezoo.inference.choice.default_answer import base_model
from lifezoo.inference.choice.repair_processes import default_process
from lifezoo.inference.densities.request import Formulas
from lifezoo.inference.fitting import fit_model
from lifezoo.inference.goodness.adequacy import adequacy_warnings
from lifezoo.inference.planning.doubt import positive
from lifezoo.inference.planning.outlook import Outlook
from lifezoo.inference.results.uncertain_life import UncertainLife
from lifezoo.models import zoo
from lifezoo.models.family import Family
from lifezoo.models.priors.base import Prior
from lifezoo.models.repairs import repair_named, repaired


@may_be_slow("Analysing")
def analyse_repairs(
    source: Source | Frame | Repairs,
    family: str | Family | None = None,
    *,
    repair: str | None = None,
    horizon: ArrayLike | None = None,
    at: ArrayLike | None = None,
    goal: float | None = None,
    planned_cost: float | None = None,
    failure_cost: float | None = None,
    discount: float | None = None,
    formula: Formulas = None,
    random: str | None = None,
    use: Mapping[Any, Any] | None = None,
    prior: Mapping[str, Prior] | None = None,
    fix: Mapping[str, float] | None = None,
    prob: float = 0.95,
    seed: int = 1,
    **reading_options: Any,
) -> Outlook:
    """Read repairs, weigh the processes, and say how the machines stand and what is to come.

    Parameters
    ----------
    source : path, data frame, Repairs, or the name of a bundled data set
    family, repair : optional
        As for `fit`. What is not given is averaged over. With both, the model is fitted as asked.
    horizon : float or list, optional
        Forecast the repairs within these further times. By default, a quarter of the present age.
    at : float or list, optional
        Add a new machine's mean count and MTBF at these ages.
    goal : float, optional
        Add the further time until the MTBF reaches this.
    planned_cost, failure_cost, discount : float, optional
        The costs of an overhaul and of a repair, for the best age of overhaul.
    formula, random : optional
        As for `fit`. The terms multiply the rate of repairs.
    use : mapping, optional
        With a formula, the condition for `at` and for the overhaul.
    prior, fix : mapping, optional
        By parameter, as for `fit`. They need a family and a kind of repair.
    prob : float
        The level of the intervals.
    seed : int
    **reading_options
        The keywords of `read_repairs`, such as `id` and `end`.

    Returns
    -------
    Outlook

    Raises
    ------
    DataError
        If the data are malformed, or raise a question that only you can answer.

    Warns
    -----
    LifezooWarning
        For each doubt that could not be mended. The result keeps them in `warnings`.
    """
    result = run_repairs(source, dict(locals()), reading_options, {})
    for warning in result.warnings:
        warning.emit()
    return result


def run_repairs(
    source: Any,
    options: given.Options,
    keywords: Mapping[str, Any],
    outputs: Mapping[str, str],
    method: str = "nuts",
) -> Outlook:
    """As `analyse_repairs`, with the warnings not yet raised. `outputs` are the files to come."""
    prob, horizons, ages = (
        given.level_of(options),
        *(given.numbers(options, k) for k in ("horizon", "at")),
    )
    costs = costs_of(options, "minimal")
    goal = options["goal"] if options["goal"] is None else positive(options["goal"], "goal")
    with fitted(source, options, keywords, outputs, method) as (life, doubts):
        result = Outlook(life, prob, horizons, ages, goal, costs)
    life.warnings[:] = each_once(life.warnings, doubts)
    return result


@contextmanager
def fitted(
    source: Any,
    options: given.Options,
    keywords: Mapping[str, Any],
    outputs: Mapping[str, str],
    method: str = "nuts",
) -> Iterator[tuple[UncertainLife, list[LifezooWarning]]]:
    """The life that answers, at any condition of use, and the warnings that are being gathered."""
    effect = "hazard" if options["formula"] or options["random"] else "time"
    request, conditions = given.request_of({**options, "effect": effect})
    priors, fixed = given.priors_and_fixed({**options, "priors": None}, request)
    family, repair = (
        options["family"] and zoo.family(options["family"]),
        options["repair"] and repair_named(options["repair"]),
    )
    if not (family and repair) and (method != "nuts" or (family and (priors or fixed))):
        raise LifezooError(
            f"That is for one model, so give {option('family')} and {option('repair')}."
        )
    base = base_model(request, priors, fixed)
    with reading(source, keywords, outputs, request.columns, read_repairs) as (data, doubts):
        if not isinstance(data, Repairs):
            raise LifezooError(
                f"{name_of(source)} holds separate lives, and no histories of repairs."
            )
        if family and repair:
            life = fit_model(
                replace(base, family=repaired(family, repair)), data, method, options["seed"], {}
            )
            life.warnings += adequacy_warnings(life.solution.likelihood) if data.failures else []
        else:
            life = default_process(data, base, family, repair, options["seed"])
        is_plain = not (life.life.is_one_life or life.space.predictors)
        yield (
            life.at(conditions[0] if conditions else {}) if conditions or is_plain else life,
            doubts,
        )
