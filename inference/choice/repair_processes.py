"""The default answer for repairs, where the process is unknown and machines may differ."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from lifezoo.common.arrays import as_whole
from lifezoo.common.errors import LifezooError, LifezooWarning, NoEstimateError, collected_warnings
from lifezoo.common.progress import track
from lifezoo.data.limits import MOST_RANDOM_GROUPS
from lifezoo.data.repairs import Repairs
from lifezoo.inference.choice.weighing import unranked
from lifezoo.inference.comparison.averaged_life import AveragedLife
from lifezoo.inference.comparison.mixing import average_of
from lifezoo.inference.comparison.posteriors import SEED, at_posterior_peak
from lifezoo.inference.comparison.usual_weights import support, usual_weights
from lifezoo.inference.densities.model import Model
from lifezoo.inference.densities.request import Request
from lifezoo.inference.goodness.adequacy import poor_fit_warnings
from lifezoo.inference.goodness.repair_checks import machines_differ
from lifezoo.models import zoo
from lifezoo.models.family import Family
from lifezoo.models.repairs import repaired

_PROCESSES = {
    ("minimal", "weibull"): ("power law", 6.0),
    ("minimal", "gompertz"): ("log-linear rate", 2.0),
    ("minimal", "falling_gompertz"): ("falling log-linear rate", 1.0),
    ("perfect", "weibull"): ("Weibull renewal", 2.0),
    ("perfect", "lognormal"): ("lognormal renewal", 1.0),
    ("partial", "weibull"): ("Kijima I", 3.0),
    ("kijima_ii", "weibull"): ("Kijima II", 2.0),
}
"""By kind of repair and family: a process's name, and its weight before the data are seen."""

_BATHTUB, _FEWEST_FOR_BATHTUB, _CLEAR = "competing_weibull_weibull", 30, 4.0
_SLIGHT = 0.02
"""A process with less weight is not worth sampling."""

_DIFFER = 2.0
"""The odds that machines differ, before the data are seen."""

_FEWEST, _MOST_UNKNOWN = 5, 0.3
"""The repairs that a choice of process needs, and the share that may follow no known repair."""


def default_process(
    data: Repairs,
    base: Model,
    family: Family | None = None,
    repair: str | None = None,
    seed: int = SEED,
) -> AveragedLife:
    """The average of the `base` model's processes, of any family or kind of repair that is given.

    Its warnings are not yet raised.
    """
    if not data.failures:
        raise NoEstimateError(
            "No machine was repaired, so the data show neither a rate nor a trend. For a bound on "
            "the MTBF, fit the machines' ages as lives with the exponential family."
        )
    remedies, compared = [], data.from_first_repairs() if data.begins.any() else data
    if repair is None and compared.failures < max(_FEWEST, (1 - _MOST_UNKNOWN) * data.failures):
        repair, compared = "minimal", data
        remedies = [
            "Too few repairs follow a known one to show what a repair does, so it was "
            "taken as minimal."
        ]
    models = _with_effects(data, _processes(data, base, family, repair))
    shared, supports, likelihoods = dict[Any, Any](), {}, {}
    for name, model in track(models.items(), "Weighing each process"):
        try:
            with collected_warnings():
                likelihoods[name] = likelihood = model.likelihood(compared, shared)
                supports[name] = support(likelihood, at_posterior_peak(likelihood))
        except LifezooError:
            if name == next(iter(models)):  # the plainest model's fault is the request's
                raise
    shares = usual_weights(supports)
    weights = usual_weights(
        {str(name): supports[str(name)] for name in shares.index[shares > _SLIGHT]}
    )
    kept = {
        name: likelihoods[name] if compared is data else models[name].likelihood(data)
        for name in weights.index
    }
    life = average_of(unranked(kept), weights, as_whole(seed, "seed", 0))
    life.remedies, life.weighted_by = remedies, "likelihood, the usual processes first"
    life.warnings += poor_fit_warnings(
        life.leader, "No other process that was tried fits clearly better."
    )
    if len(data.machines) > MOST_RANDOM_GROUPS and machines_differ(life.leader) < 0.01:
        message = (
            f"The machines differ, but over {MOST_RANDOM_GROUPS:,} cannot each have an effect. So "
            "the intervals are too narrow. Analyse the fleet in parts."
        )
        life.warnings.append(LifezooWarning("machines_differ", message))
    return life


def _processes(
    data: Repairs, base: Model, family: Family | None, repair: str | None
) -> dict[str, Model]:
    """The candidates by name, the plainest first."""
    models: dict[str, Model] = {}
    for (kind, usual), (name, weight) in _PROCESSES.items():
        if repair in (None, kind):
            model = replace(
                base, family=repaired(family or zoo.family(usual), kind), prior_weight=weight
            )
            models.setdefault(f"{family.name}, {kind}" if family else name, model)
    if "power law" in models and data.failures >= _FEWEST_FOR_BATHTUB:
        bathtub = replace(models["power law"], family=zoo.family(_BATHTUB), prior_weight=1.0)
        with suppress(LifezooError), collected_warnings():
            heights = [
                at_posterior_peak(each.likelihood(data)) for each in (bathtub, models["power law"])
            ]
            models |= {"two power laws": bathtub} if heights[0] > heights[1] + _CLEAR else {}
    return models


def _with_effects(data: Repairs, models: dict[str, Model]) -> dict[str, Model]:
    """The models, and each with a random effect for every machine, unless one was asked for."""
    request = next(iter(models.values())).request
    if request.random is not None or not 1 < len(data.machines) <= MOST_RANDOM_GROUPS:
        return models
    differing = Request(request.formulas, request.effect if request else "hazard", "id")
    return models | {
        f"{name}, machines differ": replace(
            model, request=differing, prior_weight=_DIFFER * (model.prior_weight or 1)
        )
        for name, model in models.items()
    }
