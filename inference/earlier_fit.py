"""An earlier fit as the prior of a new one.

Its posterior is its prior times its data's likelihood. So fitting both samples together, under that
prior, is exact, and keeps every correlation. For its shape alone, the new units get a scale of
their own.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from lifezoo.common.errors import LifezooError, LifezooWarning, collected_warnings
from lifezoo.common.printing import p_value
from lifezoo.common.wording import as_typed, joined, listed
from lifezoo.data.covariates.parsing import parse
from lifezoo.data.lifetimes import Lifetimes, by_modes, rows_of
from lifezoo.inference.densities.default_priors import GivenPriors
from lifezoo.inference.densities.likelihood import Likelihood
from lifezoo.inference.densities.model import Model
from lifezoo.inference.densities.request import LIFE, Request
from lifezoo.inference.densities.search import likelihood_summits
from lifezoo.inference.goodness.life_stress import spelling
from lifezoo.inference.results.result import life_behind
from lifezoo.inference.results.uncertain_life import UncertainLife

_DESIGN = "design_version"
_CONFLICT = 0.01
"""The p-value under which the two samples are said to conflict."""


@dataclass(frozen=True)
class Earlier:
    """An earlier fit, and whether only its shape is to be taken."""

    life: UncertainLife
    shape_only: bool = False

    def __post_init__(self) -> None:
        if self.life.data is None or self.life.data.weight is not None:
            raise LifezooError(
                "An earlier fit is a prior through its data's likelihood, and this life has none. "
                "Give each parameter a prior."
            )

    @property
    def is_of_one_family(self) -> bool:
        """Whether it rests on priors or fixed values, which hold for its own family alone."""
        return bool(self.life.solution.given_priors or self.life.space.fixed)

    @property
    def formulas(self) -> dict[str, str]:
        """Its formulas, if the new data must have their columns."""
        if self.shape_only or self.life.condition or not self.life.life.has_formula:
            return {}
        return _without_design(self.life.space.request.formulas)

    def joined(
        self, new: Lifetimes, model: Model
    ) -> tuple[Lifetimes, Model, dict[Any, Any] | None]:
        """Both samples, their model, and the condition of the new units if they have one."""
        life, request = self.life, self.life.space.request
        if any(data.history or data.repair for data in (new, life.data)):
            raise LifezooError(
                "An earlier fit cannot be joined to repairs, or to covariates that change. Fit the "
                "rows of both together."
            )
        has_designs = self.shape_only or _DESIGN in request.columns
        model = self._with_its_priors(model, has_designs)
        if life.life.has_formula and not model.request:
            model = replace(model, request=request)
        old = by_modes(life.data, life.life.modes) if life.life.modes else life.data
        columns = [name for name in model.request.columns if name != _DESIGN]
        known = {str(name).casefold() for name in old.covariates}
        if absent := [name for name in columns if name.casefold() not in known]:
            raise LifezooError(f"The earlier fit does not say what {listed(absent)} its units had.")
        condition = life.condition.values if life.condition else {}
        if self.shape_only:  # where the new units stand does not then matter
            condition = {n: cells.iloc[0] for n, cells in old.covariates.items()} | condition
        lacking = {
            n: condition.get(n) for n in columns if n in old.covariates and n not in new.covariates
        }
        if missing := [name for name, value in lacking.items() if value is None]:
            advice = as_typed(", or give the earlier fit `at` the new units' condition", "")
            raise LifezooError(
                f"The earlier fit depends on {listed(missing)}. Add that to the new data{advice}."
            )
        before = old.covariates
        if has_designs:
            designs = before[_DESIGN].astype(str) if _DESIGN in request.columns else "earlier"
            before, lacking[_DESIGN] = before.assign(**{_DESIGN: designs}), "new"
            if self.shape_only:  # each earlier design keeps a scale of its own
                before[_DESIGN] = before[_DESIGN].replace(
                    "new", f"earlier {before[_DESIGN].nunique()}"
                )
            formulas = _without_design(model.request.formulas)
            terms = " + ".join(filter(None, [formulas.get(LIFE), _DESIGN]))
            model = model.with_formulas(formulas | {LIFE: terms})
        return (
            _together(new, old, [new.covariates.assign(**lacking), before]),
            model,
            lacking or None,
        )

    def _with_its_priors(self, model: Model, has_designs: bool) -> Model:
        life, fixed = self.life, dict(model.fixed or {})
        timed = [name for name, each in model.family.parameters.items() if each.time_power]
        if has_designs and (stated := [name for name in timed if name in {*model.priors, *fixed}]):
            raise LifezooError(
                f"With a shape from an earlier fit, {joined(stated)} is that of the earlier "
                "design. To state the new design's, give the shape a prior of its own too."
            )
        if not self.is_of_one_family:
            return model
        if model.family.name != life.family.name:
            raise LifezooError(
                f"The earlier fit has priors or fixed values of {life.family.name}, so fit that "
                "family."
            )
        kept = {
            name: prior for name, prior in life.solution.given_priors.items() if name not in fixed
        }
        priors = GivenPriors(kept | model.priors, model.priors.rest)
        return replace(model, priors=priors, fixed=life.space.fixed | fixed)

    def conflict(self, fit: UncertainLife) -> str:
        """A sentence, if a likelihood ratio test finds that the samples fit far better apart."""
        data, model = fit.data, Model.of(fit.space)
        is_new = np.arange(len(data)) < len(data) - len(self.life.data)
        with collected_warnings():
            likelihoods = [_alone(model, data)]
            for part in (rows_of(data, is_new), rows_of(data, ~is_new)):
                likelihoods.append(_alone(model, part))
            together, *apart = (
                likelihood_summits(each)[0].value if each.sample.data.failures else 0.0
                for each in likelihoods
            )
        freed = sum(len(each.space) for each in likelihoods[1:]) - len(likelihoods[0].space)
        chance = float(special.chdtrc(freed, max(2 * (sum(apart) - together), 0)))
        what = "the earlier fit" + "'s shape" * self.shape_only
        return f"The new data conflict with {what} ({p_value(chance)})" * (chance < _CONFLICT)

    def warnings(self, fit: UncertainLife) -> list[LifezooWarning]:
        """The doubt about a fit that keeps the earlier one as its prior, whatever the conflict."""
        try:
            conflict = self.conflict(fit)
        except LifezooError as refusal:
            message = f"The new data could not be tested against the earlier fit. {refusal}"
            return [LifezooWarning("earlier_fit_conflict", message)]
        shape = as_typed("priors={'shape': earlier}", "--shape-only")
        advice = f", or take only its shape, with {shape}" * (not self.shape_only)
        message = f"{conflict}, so the answer suits neither. Fit the new data alone{advice}."
        return [LifezooWarning("earlier_fit_conflict", message)] * bool(conflict)


def _alone(model: Model, part: Lifetimes) -> Likelihood:
    """One sample's likelihood, less the terms that do not vary in it."""
    constant = {
        str(name).casefold() for name, cells in part.covariates.items() if cells.nunique() < 2
    }
    formulas: dict[str, str] = {}
    for target, text in model.request.formulas.items():
        terms = [
            ":".join(map(spelling, term))
            for term in parse(text)
            if not any({name.casefold() for name in factor.names} <= constant for factor in term)
        ]
        formulas |= {target: " + ".join(terms)} if terms else {}
    request = Request(formulas, model.request.effect)
    return replace(model, request=request).likelihood(part)


def _without_design(formulas: Mapping[str, str]) -> dict[str, str]:
    kept = {k: [t for t in text.split(" + ") if t != _DESIGN] for k, text in formulas.items()}
    return {target: " + ".join(terms) for target, terms in kept.items() if terms}


def of_new_design(life: UncertainLife) -> UncertainLife:
    """The new design's life, if this one differs only by design; or else the life itself."""
    return life.at({_DESIGN: "new"}) if life.space.request.columns == [_DESIGN] else life


def split_priors(priors: Any) -> tuple[Any, Earlier | None]:
    """The priors that are stated, and any fit that was given as the priors or as the shape's."""
    if life := life_behind(priors):
        return None, Earlier(life)
    given = {n: life_behind(p) for n, p in priors.items()} if isinstance(priors, Mapping) else {}
    if not (fits := {name: life for name, life in given.items() if life}):
        return priors, None
    life = next(iter(fits.values()))
    shapes = [
        name for name, parameter in life.family.parameters.items() if parameter.role == "shape"
    ]
    if len({*fits.values()}) > 1 or {*fits} not in ({"shape"}, {*shapes}):
        raise LifezooError(
            "A fit is the prior of all the parameters, or of all the shapes, and not of "
            f"{joined(fits)}. Give priors=earlier or priors={{'shape': earlier}}."
        )
    return {name: prior for name, prior in priors.items() if name not in fits}, Earlier(life, True)


def _continues(new: Lifetimes, old: Lifetimes) -> bool:
    """Whether the earlier data's lots are in the new ones, with the same sizes and returns."""
    if new.elapsed is None or old.elapsed is None:
        return False

    def lots(data: Lifetimes) -> list[tuple[int, set[tuple[float, int]]]]:
        rows = pd.DataFrame({"lot": data.elapsed, "age": data.upper, "units": data.count})
        by_age = rows[data.count > 0].groupby(["lot", "age"])["units"].sum()
        return [
            (lot.sum(), {*lot[start].drop(np.inf, errors="ignore").items()})
            for start, lot in by_age.groupby("lot")
        ]

    returned, later = [lot for lot in lots(old) if lot[1]], lots(new)
    return len(returned) > 2 and all(
        any(units == size and returns <= more for size, more in later)
        for units, returns in returned
    )


def _together(new: Lifetimes, old: Lifetimes, frames: list[pd.DataFrame]) -> Lifetimes:
    """The new rows, and then the earlier ones, whose units are no part of any forecast."""
    if new.unit and old.unit and new.unit != old.unit:
        raise LifezooError(f"The earlier fit is in {old.unit}, and the new data are in {new.unit}.")
    seen, again = (np.unique(each.upper[each.lower == each.upper]) for each in (old, new))
    # Times on a coarse grid repeat by chance, but then so do the new sample's own.
    is_fine = len(seen) > 0.9 * old.tally()["exact"] and len(again) > 0.9 * new.tally()["exact"]
    is_repeat = np.isin(seen, again).sum() >= max(min(len(seen), len(again)), 3)
    if (is_fine and is_repeat) or _continues(new, old) or new.to_frame().equals(old.to_frame()):
        raise LifezooError(
            "One of the new and the earlier data holds every failure of the other, which would "
            "then count twice. Fit the larger alone."
        )
    lower, upper, count, entry, limit = (
        np.r_[getattr(new, name), getattr(old, name)]
        for name in ("lower", "upper", "count", "entry", "limit")
    )
    mode = np.r_[new.mode.astype(object), old.mode.astype(object)] if new.modes else None
    # A column that only the new rows have, such as their identifiers, is kept for them.
    lots = [new.chart.lots] if new.chart else []
    shared = frames[1].columns.intersection(frames[0].columns).difference(lots)
    frame = pd.concat([frames[0], frames[1][shared]]).astype(
        frames[0].dtypes.filter(lots).to_dict()
    )
    data = Lifetimes.from_intervals(lower, upper, count, entry, frame, mode, limit)
    is_gone = np.zeros(len(new), bool) if new.is_withdrawn is None else new.is_withdrawn
    data.is_withdrawn, data.unit = np.r_[is_gone, np.ones(len(old), bool)], new.unit or old.unit
    data.warranty, data.is_rounding_known = new.warranty, new.is_rounding_known
    data.chart = new.chart and new.chart._replace(shift=0.0)
    data.elapsed = None if new.elapsed is None else np.r_[new.elapsed, np.full(len(old), np.inf)]
    data.notes = (*new.notes, f"These include the earlier fit's {old}.")
    return data
