"""The parameters of a regression: the family's own, the coefficients, and any groups' effects.

The coordinates u are in that order, with the groups' standard deviation before the coefficients.
The family's parameters hold at the centre of the design, and are reported at zero covariates.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from pytensor.scalar import exp

from lifezoo._engine.formula import Formula, Scalar
from lifezoo._engine.summand import Axis, Linear, LogSum, Summand
from lifezoo.common.arrays import Floats, Indices, as_number
from lifezoo.common.errors import LifezooError, unknown
from lifezoo.common.wording import option, quoted
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.inference.densities.built_up.parts import Part
from lifezoo.inference.densities.built_up.threshold import thresholds_of
from lifezoo.inference.densities.likelihood import Group
from lifezoo.inference.densities.regression.coded import Coded
from lifezoo.inference.densities.regression.covariates import Covariates
from lifezoo.inference.densities.regression.paths import AlongPaths
from lifezoo.inference.densities.regression.predictor import Basis, Predictor
from lifezoo.inference.densities.regression.rows import CodedGroup
from lifezoo.inference.densities.request import LIFE
from lifezoo.inference.densities.space import Space
from lifezoo.inference.densities.terms import Term, informative
from lifezoo.models.effects import absorption, with_effect, with_mode_effects
from lifezoo.models.family import Family
from lifezoo.models.parameters import Domain, Parameter
from lifezoo.models.priors.kinds import Normal

_SPREADS = {"time": 3.0, "hazard": 5.0, "odds": 5.0, "shape": 1.0, "share": 1.5}
"""The default prior's spread of what a term adds to a log, among the data's conditions."""

_GROUP_SPREADS = {"time": 1.0, "hazard": 2.0, "odds": 2.0}

COEFFICIENT = Parameter("coefficient", "real")
_GROUP = Formula.trace(lambda effect, log_sd: -log_sd - (effect * exp(-log_sd)) ** 2 / 2, 2)


@dataclass(frozen=True)
class Scaled(Parameter):
    """A coefficient that is its coordinate times a power of two, and so can take a user's prior."""

    unit: float = 1.0

    @property
    def support(self) -> Domain:
        return _scaled_line(self.unit)


@cache
def _scaled_line(unit: float) -> Domain:
    def value(u: Any) -> Any:
        return u * unit

    return Domain(
        -np.inf, np.inf, "finite", lambda x: x / unit, value, value, lambda u: np.log(unit)
    )


def mode_targets(family: Family) -> dict[str, str]:
    """Each mode's label, by what a formula for that mode's life calls it."""
    taken = {LIFE, *family.parameters}
    return {label + f" {LIFE}" * (label in taken): label for label in family.modes}


class RegressionSpace(Space):
    """The layout of a regression's parameters. `RegressionLife` gives its life at a condition."""

    def __init__(
        self,
        covariates: Covariates,
        family: Family,
        fixed: Mapping[str, float] | None,
        with_priors: Collection[str],
        bases: Mapping[str, Basis] | None = None,
    ) -> None:
        """`with_priors` names the parameters with a user's prior. `bases` are an earlier fit's."""
        if not isinstance(fixed, Mapping | None):
            raise LifezooError("fixed maps parameter names to values, such as {'lam': 1}.")
        self.covariates, self.request, effect = covariates, covariates.request, covariates.effect
        self._plain, of_modes = family, mode_targets(family)
        self.mode_effects = {k: label for k, label in of_modes.items() if k in covariates.terms}
        self.effects = [*self.mode_effects, LIFE]
        """The predictors that act on a life. Their sums follow the family's parameters."""
        by_mode = with_mode_effects(family, effect, tuple(self.mode_effects.values()))
        self.family = with_effect(by_mode, effect)
        varied = tuple(target for target in covariates.terms if target not in self.effects)
        for name in varied:
            if name not in family.parameters:
                known = [LIFE, *of_modes, *family.parameters]
                raise LifezooError(unknown(f"part of {family.name} for a formula,", name, known))
        can_absorb = effect == "time" or not self.mode_effects
        self.absorption = absorption(family, effect, varied) if can_absorb else None
        self.absorbing = {target: self._absorbers(target) for target in self.effects}
        """By predictor of a life: the parameters that can stand for its intercept."""
        for target, names in self.absorbing.items():
            if target in covariates.terms and len(names) == 1 and names[0] in varied:
                raise LifezooError(
                    f"An effect on {effect} is one on {names[0]} of {family.name}, so give all "
                    f"their terms in the formula for {target}."
                )
        self.sd = f"sd({covariates.random})" if covariates.groups else None
        self.labels = self._coefficient_labels()
        held = {self.named(name): value for name, value in (fixed or {}).items()}
        self.with_priors = [self.named(name) for name in with_priors]
        if self.sd in held:
            raise LifezooError(f"{self.sd} cannot be fixed. Give it a tight prior.")
        self._baseline = Space(family, {n: held[n] for n in held if n in family.parameters}, True)
        self.fixed = self._baseline.fixed | {
            name: float(COEFFICIENT.checked(name, as_number(value, f"Fixed {name}")))
            for name, value in held.items()
            if name not in family.parameters
        }
        self.predictors = {k: self._predictor(k, (bases or {}).get(k)) for k in covariates.terms}
        self._lay_out()
        self._refuse_changes()
        self.everywhere, self.sample, self.paths, self._conditions = covariates.rows(
            self.predictors
        )
        self._refuse_lone_units()
        if (first := self.first_effect) is not None:
            predictor, absorbers = self.predictors[first], self.absorbing[first]
            self.is_centred = bool(predictor.basis.centre.any())
            is_held = bool(absorbers) and set(absorbers) <= set(self.fixed)
            self.separation = covariates.separation(predictor, not is_held)

    def _absorbers(self, target: str) -> list[str]:
        names, mode = list(self._plain.parameters), self.mode_effects.get(target)
        whole, absorption = Part(self._plain), self.absorption
        part = next((part for part in whole.inner() if mode and part.mode == mode), whole)
        return [names[i] for i in part.positions if absorption and absorption.direction[i]]

    def _refuse_changes(self) -> None:
        """Refuse covariates that change, where they act on other than the life."""
        covariates, is_exposure = self.covariates, self.request.effect == "time"
        for target, terms in covariates.terms.items():
            if (
                self._plain.repair
                and target in self._plain.parameters.keys() - self._plain.repair.family.parameters
            ):
                raise LifezooError(f"All repairs share one {target}, so it takes no formula.")
            changes = [name for name in terms.columns if name in covariates.changing]
            if changes and target != LIFE and (is_exposure or target not in self.effects):
                raise LifezooError(
                    f"{quoted(changes[0])} changes with age, so it can act on the whole life, and "
                    f"not on {target}. Give its terms as {option('formula', 'life ~ ...')}."
                )
        if covariates.changing and is_exposure and thresholds_of(Space(self._plain)):
            raise LifezooError("A threshold cannot go with cumulative exposure.")

    def _refuse_lone_units(self) -> None:
        data, groups = self.covariates.data, self.everywhere.groups
        sizes = [2] if groups is None else np.bincount(groups, data.count * informative(data))
        if max(sizes) <= 1 < len(self._baseline):
            raise LifezooError(
                f"Each value of {quoted(self.covariates.random)} has only one unit, so the spread "
                "between groups cannot be told from that within them. Leave out the random "
                "effect, or fix the family's shape."
            )

    def _coefficient_labels(self) -> dict[str, dict[str, str]]:
        """Coefficients' names by predictor and column, prefixed where they could be ambiguous."""
        taken = self._plain.parameters
        labels = {
            target: {
                n: n if target == LIFE and n not in taken else f"{target}:{n}" for n in terms.names
            }
            for target, terms in self.covariates.terms.items()
        }
        every = [label for named in labels.values() for label in named.values()]
        if len({*every}) < sum(len(t.names) for t in self.covariates.terms.values()):
            raise LifezooError("Two coefficients would have one name. Rename a column.")
        return labels

    def named(self, name: str) -> str:
        """The space's name for a parameter or coefficient, ignoring spaces and kinds of quote."""
        known = [*self._plain.parameters, *(n for d in self.labels.values() for n in d.values())]
        known += [self.sd] if self.sd else []
        matches = [n for n in known if n == name]
        matches = matches or [n for n in known if _loosely(n) == _loosely(str(name))]
        if len(matches) != 1:
            raise LifezooError(unknown("parameter or coefficient", name, known))
        return matches[0]

    def _predictor(self, target: str, basis: Basis | None) -> Predictor:
        labels = self.labels[target]
        fixed = {name: self.fixed[label] for name, label in labels.items() if label in self.fixed}
        with_priors = [name for name, label in labels.items() if label in self.with_priors]
        # What a user says of a parameter is of the value that is reported, so that is not moved.
        mean_of = "failures" if self.absorbing.get(target, [target]) else "units"
        centre = None if self.stated(target) else mean_of
        mode = self.mode_effects.get(target)
        return self.covariates.predictor(target, fixed, with_priors, centre, basis, mode)

    def stated(self, target: str) -> list[str]:
        """The parameters that stand for a predictor's intercept, and are fixed or have a prior."""
        intercepts = self.absorbing.get(target, [target])
        return [name for name in intercepts if name in self.fixed or name in self.with_priors]

    def _lay_out(self) -> None:
        base, effect = self._baseline, self.covariates.effect
        self.free = dict(base.free)
        if self.sd:
            self.free[self.sd] = Parameter("standard deviation")
            self.default_priors = {self.sd: Normal(0, _GROUP_SPREADS[effect], lower=0)}
        self.axes: dict[str, Indices] = {}
        for target, predictor in self.predictors.items():
            self.axes[target] = len(self.free) + np.arange(len(predictor.names))
            kind = effect
            if target not in self.effects:
                kind = "share" if self._plain.parameters[target].domain == "unit" else "shape"
            spread, units = _SPREADS[kind], predictor.basis.to_user
            for j, name in enumerate(predictor.names):
                label, sd = self.labels[target][name], spread / np.sqrt(predictor.block_sizes[j])
                self.free[label] = (
                    Scaled("coefficient", "real", unit=float(units[j, j]))
                    if label in self.with_priors
                    else Parameter("coefficient", "real", spread=float(sd))
                )
        if not self.free:
            raise LifezooError("Every parameter is fixed, so there is nothing to fit.")
        self._size = len(self.free) + (len(self.covariates.groups) + 1) * bool(self.sd)
        self.time_powers = np.r_[base.time_powers, np.zeros(self._size - len(base))]
        self.limit = np.r_[base.limit, np.full(self._size - len(base), np.inf)]
        names = list(self._plain.parameters)
        moving = [i for i, name in enumerate(names) if name in base.free or name in self.axes]
        self.positions = (*moving, *range(len(names), len(names) + len(self.effects)))

    def __len__(self) -> int:
        return self._size

    @property
    def baseline(self) -> Space:
        return self._baseline

    @property
    def stretches(self) -> bool:
        return self._baseline.stretches

    @property
    def may_conflict(self) -> list[int]:
        names = [*self._plain.parameters, *self.with_priors]
        return [i for i, name in enumerate(self.free) if name in names]

    @cached_property
    def rays(self) -> Floats:
        if len(self) <= 4:
            return super().rays
        base, rest = self._baseline.rays, np.eye(len(self.free), len(self))[len(self._baseline) :]
        return np.vstack([np.pad(base, [(0, 0), (0, len(self) - base.shape[1])]), rest, -rest])

    def arguments_of(self, group: Group) -> list[Any]:
        assert isinstance(group, CodedGroup)
        coded, rows = group.coded, len(group.weights)
        arguments = list(self._baseline.arguments)
        for i, (name, base) in enumerate(zip(self._plain.parameters, arguments, strict=True)):
            if name in self.axes:
                (columns, offset), axes = coded.parts[name], list(self.axes[name])
                if isinstance(base, Axis):
                    columns, axes = np.vstack([np.ones(rows), columns]), [base.index, *axes]
                else:
                    offset = np.full(rows, base) + (0.0 if offset is None else offset)
                arguments[i] = Linear(axes, columns, offset)
        arguments += [Linear(list(self.axes[k]), *coded.parts[k]) for k in self.mode_effects]
        columns, offset = coded.parts.get(LIFE, (np.zeros((0, rows)), None))
        picks = None if coded.groups is None else len(self.free) + coded.groups
        return [*arguments, Linear(list(self.axes.get(LIFE, [])), columns, offset, picks)]

    def summand(self, formula: Formula, group: Any) -> Summand:
        if not self._conditions:
            return super().summand(formula, group)
        columns, offset = self._conditions.parts[LIFE]
        rates = Linear(list(self.axes[LIFE]), -columns, None if offset is None else -offset)
        *reals, last = self.arguments_of(group)
        of_group = Linear([], np.zeros((0, last.rows)), picks=last.picks) if self.sd else 0.0
        arguments = [*(LogSum(spans, rates) for spans in group.spans), *reals, of_group]
        if group.kind != "exact":
            return Summand(formula, arguments, group.weights)
        now = Linear(list(last.axes), last.columns, last.offset)
        return Summand(_per_log_age(formula), [*group.log_times, now, *arguments], group.weights)

    def row_terms(
        self, formula: Formula, term: Term, data: Lifetimes, origins: Indices
    ) -> Callable[[Floats], Floats]:
        if not self.paths:
            return super().row_terms(formula, term, data, origins)
        paths, logsf = self.paths.take(origins), self.functions.logsf
        along, ages = AlongPaths(self.functions, paths), np.exp(term.log_times)
        last = paths.coded.take(paths.step_at(data.time[term.rows]))

        def terms(u: Floats) -> Floats:
            reals, steps = self.reals_at(last, u), self.reals_at(paths.coded, u)
            if paths.is_exposure:  # the ages that would give these exposures at the last values
                logs = [np.log(along.accumulated(age, *steps)) + reals[-1] for age in ages]
                return np.asarray(
                    formula(*logs, *reals) + (term.kind == "exact") * (term.log_times[0] - logs[0])
                )
            since = ages[0] if term.kind == "entry" else data.lower[term.rows]
            excess = along.logsf(since, *steps) - logsf(since, *reals)
            return np.asarray(
                formula(*term.log_times, *reals) + (-excess if term.kind == "entry" else excess)
            )

        return terms

    def at_baseline(self, groups: list[Group], u: Floats) -> list[Group]:
        if self.covariates.effect != "time":
            return groups

        def effect(group: Group) -> Any:
            sums = self.effects_on(group.mode, self.arguments_of(group))
            return sum(eta.at(u[None], slice(None)) for eta in sums)

        return [Group(g.kind, g.log_times - effect(g), g.weights, mode=g.mode) for g in groups]

    def effects_on(self, mode: str | None, reals: list[Any]) -> list[Any]:
        """The linear predictors among the `reals` that act on the life under this mode."""
        pairs = zip([*self.mode_effects.values(), mode], reals[-len(self.effects) :], strict=True)
        return [real for label, real in pairs if label == mode]

    def shared_priors(self) -> list[Summand]:
        if not self.sd:
            return []
        picks = np.arange(len(self.free), len(self))
        effects = Linear([], np.zeros((0, len(picks))), picks=picks)
        return [Summand(_GROUP, [effects, Axis(len(self._baseline))], np.ones(len(picks)))]

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """Every parameter, coefficient and group effect that can be asked for by name."""
        by_name = dict(self._plain.parameters)
        for name in (name for labels in self.labels.values() for name in labels.values()):
            declared = self.free.get(name)
            by_name[name] = declared if isinstance(declared, Scaled) else COEFFICIENT
        if self.sd:
            by_name[self.sd] = self.free[self.sd]
        effects = (f"{self.covariates.random}[{group}]" for group in self.covariates.groups)
        return by_name | dict.fromkeys(effects, Parameter("group effect", "real"))

    def coefficients(self, u: Any) -> dict[str, Any]:
        """The free coefficients by predictor, in the user's units. u may be a tensor."""
        return {k: u[..., self.axes[k]] @ p.basis.to_user.T for k, p in self.predictors.items()}

    def row_reals(self, u: Any, rows: Indices) -> list[Any]:
        return self.reals_at(self.everywhere.take(rows), u)

    def reals_at(self, coded: Coded, u: Any, is_one_row: bool = False) -> list[Any]:
        """As `row_reals`, for any covariates. A single row needs no axis of its own."""
        points, row = (u, 0) if is_one_row else (u if u.ndim == 1 else u[..., 0, :], slice(None))

        def added(target: str) -> Any:
            columns, offset = coded.parts[target]
            total = points[..., self.axes[target]] @ columns + (0.0 if offset is None else offset)
            return total[..., row]

        pairs = zip(self._plain.parameters, self._baseline.reals(u), strict=True)
        reals = [real + added(name) if name in self.axes else real for name, real in pairs]
        effect = added(LIFE) if LIFE in self.axes else 0.0 * u[..., 0]
        if coded.groups is not None:
            effect = effect + points[..., len(self.free) + coded.groups[row]]
        return [*reals, *map(added, self.mode_effects), effect]


@cache
def _per_log_age(formula: Formula) -> Formula:
    """The density of log exposure, as that of log age. It first takes that, and the last effect."""

    def term(log_t: Scalar, effect: Scalar, log_exposure: Scalar, *reals: Scalar) -> Scalar:
        return formula.scalar(log_exposure, *reals) + log_t - effect - log_exposure

    return Formula.trace(term, 2 + formula.arity)


def _loosely(name: str) -> str:
    return "".join(name.replace('"', "'").replace("`", "").replace("^", "**").split())
