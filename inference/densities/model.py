"""A model: all that is assumed of the lives, before any data are seen."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from lifezoo.common.errors import DataError
from lifezoo.common.wording import option
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.data.repairs import Repairs
from lifezoo.inference.densities.built_up.knots import with_knots_from
from lifezoo.inference.densities.built_up.parts import parts_of
from lifezoo.inference.densities.default_priors import GivenPriors
from lifezoo.inference.densities.likelihood import Likelihood, Sample
from lifezoo.inference.densities.regression.covariates import Covariates
from lifezoo.inference.densities.regression.space import RegressionSpace, mode_targets
from lifezoo.inference.densities.request import LIFE, Request
from lifezoo.inference.densities.space import Space
from lifezoo.models.family import Family
from lifezoo.models.repairs import repaired

type Shared = dict[Any, Any]
"""A cache for the models of one data set: its likelihood terms and each formula's columns."""


@dataclass(frozen=True, eq=False)
class Model:
    """A family, with its formulas, effect and random effect, its priors and its fixed values."""

    family: Family
    request: Request = field(default_factory=Request)
    priors: GivenPriors = field(default_factory=GivenPriors)
    fixed: Mapping[str, float] | None = None
    prior_weight: float | None = None
    """The model's weight in the default answer before the data are seen, if not its family's."""
    is_sampled: bool = False
    """Whether an average samples the posterior even if it is small enough to integrate."""

    @classmethod
    def of(cls, space: Space) -> "Model":
        """The model that a space was built from, with default priors."""
        return cls(space.baseline.family, space.request, fixed=space.fixed)

    def with_formulas(self, formulas: Mapping[str, str], is_bare: bool = False) -> "Model":
        """A copy of the model with its formulas replaced by these."""
        return replace(self, request=self.request.with_formulas(formulas, is_bare))

    def likelihood(self, data: Lifetimes, shared: Shared | None = None) -> "ModelLikelihood":
        """The model's likelihood of the data."""
        family = self.family.repair.family if self.family.repair else self.family
        kind = self.family.repair.kind if self.family.repair else data.repair and "minimal"
        data = data.under(kind) if isinstance(data, Repairs) else data
        family = with_knots_from(data, family)
        if (family := repaired(family, kind) if kind else family) is not self.family:
            return replace(self, family=family).likelihood(data, shared)
        shared = {} if shared is None else shared
        request = self._spelled_out(data)
        if not request and data.history and data.history.has_inner_gap:
            raise DataError(
                f"A gap in a unit's rows needs a formula with {option('effect', 'hazard')}, and "
                f"{data.history.gap()}."
            )
        if (key := str([kind, request.keywords]) if request or kind else None) not in shared:
            shared[key] = Covariates(data, request) if request else Sample(data)
        if not request:
            return ModelLikelihood(self, Space(self.family, self.fixed), shared[key])
        space = RegressionSpace(shared[key], self.family, self.fixed, self.priors)
        return ModelLikelihood(self, space, space.sample)

    def _spelled_out(self, data: Lifetimes) -> Request:
        """The request, with bare terms on each labelled mode, and on a cure's or a mixture's share.

        A user who states a coefficient of the whole life, or gives a mode's scale a formula, has
        one common effect in mind.
        """
        request, family = self.request, self.family
        if not (request.is_bare and family.recipe and isinstance(self.fixed, Mapping | None)):
            return request
        terms, names, fixed = request.formulas[LIFE], list(family.parameters), self.fixed or {}
        formulas, of_modes = dict(request.formulas), mode_targets(family)
        prefixes = tuple(f"{target}:" for target in (*names, *of_modes))

        def has_common(stated: Mapping[str, Any]) -> bool:
            return any(n not in names and not str(n).startswith((*prefixes, "sd(")) for n in stated)

        if has_common(fixed) or (data.history and not data.modes):
            return request
        has_scale = any(family.parameters[n].time_power for n in names if n in formulas)
        if data.modes and of_modes and not (has_common(self.priors) or has_scale):
            del formulas[LIFE]
            formulas = dict.fromkeys(of_modes, terms) | formulas
        # A hazard or odds ratio is of all the units, which a second effect would undo.
        for part in parts_of(family) if request.effect == "time" else ():
            if part.kind in ("cured", "mixture") and names[part.first] not in fixed:
                formulas.setdefault(names[part.first], terms)
        return request.with_formulas(formulas)


class ModelLikelihood(Likelihood):
    """A likelihood that knows the model which made it, as those in a comparison do."""

    def __init__(self, model: Model, space: Space, sample: Sample) -> None:
        super().__init__(space, sample)
        self.model = model
