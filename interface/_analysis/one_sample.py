"""From one sample and the options to its findings."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from lifezoo._analysis.parsing import parse_families
from lifezoo._findings.answer import Questions
from lifezoo._findings.findings import Findings, findings_of
from lifezoo.common.errors import LifezooError, LifezooWarning, collected_warnings, each_once
from lifezoo.common.progress import task
from lifezoo.common.wording import option
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.inference.choice.default_answer import default_answer
from lifezoo.inference.choice.mending import best_counted
from lifezoo.inference.choice.mode_families import refuse_many_modes
from lifezoo.inference.comparison.averaged_life import AveragedLife
from lifezoo.inference.comparison.mixing import average_of
from lifezoo.inference.comparison.posteriors import is_sampled
from lifezoo.inference.comparison.ranking import rank
from lifezoo.inference.densities.model import Model
from lifezoo.inference.densities.regression.condition import Condition
from lifezoo.inference.densities.regression.covariates import Covariates
from lifezoo.inference.earlier_fit import Earlier
from lifezoo.inference.fitting import fit_model
from lifezoo.inference.goodness.adequacy import adequacy_warnings
from lifezoo.inference.methods import weibayes
from lifezoo.inference.planning.decision import Decision
from lifezoo.inference.results.solution import OF_ONE_ESTIMATE
from lifezoo.inference.results.uncertain_life import UncertainLife
from lifezoo.models import zoo
from lifezoo.models.builders import competing
from lifezoo.models.family import Family


@dataclass(frozen=True)
class Plan:
    """What to fit to a sample, and what to ask of it."""

    source: str
    base: Model
    """The model, but for its family."""
    family: Any
    """The family as the user gave it, or None."""
    asked: Questions
    method: str
    seed: int
    settings: Mapping[str, Any]
    """The method's own options."""
    wants_modes: bool
    wants_average: bool
    ranks_all: bool
    earlier: Earlier | None = None
    decide: Callable[[Findings], list[Decision]] = lambda _: []

    def findings(self, data: Lifetimes) -> Findings:
        """One sample's findings. Their warnings are kept, and not raised."""
        if self.earlier:
            return self._with_earlier(self.earlier, data)
        if self.asked.conditions:  # a mistake in a condition need not wait for the fit
            covariates = Covariates(data, self.base.request)
            for condition in self.asked.conditions:
                Condition(covariates, condition)
        with collected_warnings() as doubts:
            family, known = self._family_of(data)
            if family:
                usual, fit = None, self._named_fit(data, family)
            else:
                usual = default_answer(data, self.base, self.ranks_all, known, self.seed)
                fit = self._leading_fit(usual)
            # An approximation checks its posterior means. Here the chosen loss is checked instead.
            if any(doubt.code in OF_ONE_ESTIMATE for doubt in fit.warnings):
                fit.warnings = [each for each in fit.warnings if each.code not in OF_ONE_ESTIMATE]
                for name in (n for n in fit.life.free if n not in fit.life.intercepts):
                    fit.estimate(name, self.asked.loss)
            average = self._akaike_average(fit, usual) if self.wants_average else None
            early = [*(usual or fit).warnings, *(average.warnings if average else [])]
            result = findings_of(self.source, fit, self.asked, usual, average)
            result.decisions = self.decide(result)
        if usual:  # the fit's own estimates are no part of the answer
            codes = {doubt.code for doubt in early}
            result.fit_warnings = [_placed(each) for each in fit.warnings if each.code not in codes]
            doubts = [doubt for doubt in doubts if doubt not in fit.warnings]
        result.warnings = each_once(early, doubts)
        return result

    def _with_earlier(self, earlier: Earlier, data: Lifetimes) -> Findings:
        base = replace(self.base, family=self._family_of(data)[0] or self.base.family)
        both, base, condition = earlier.joined(data, base)
        conditions = [{**(condition or {}), **each} for each in self.asked.conditions or [{}]]
        conditions = [
            each
            for each in conditions
            if each and len(each) >= len({*base.request.columns} - {base.request.random})
        ]
        asked = replace(self.asked, conditions=conditions or self.asked.conditions)
        findings = replace(self, earlier=None, base=base, asked=asked).findings(both)
        doubts = earlier.warnings(findings.fit)
        if doubts and findings.usual:  # a model that the user named is fitted as asked
            with suppress(LifezooError):
                return self._with_less_of(earlier, data, earlier.conflict(findings.fit))
        findings.warnings[:0] = doubts
        return findings

    def _with_less_of(self, earlier: Earlier, data: Lifetimes, conflict: str) -> Findings:
        """The findings with only the earlier fit's shape or, if that conflicts too, without it."""
        less = None if earlier.shape_only else replace(earlier, shape_only=True)
        findings, code = replace(self, earlier=less).findings(data), "earlier_fit_conflict"
        if all(doubt.code != code for doubt in findings.warnings):
            taken = "only its shape was taken" if less else "they were fitted alone"
            findings.warnings.insert(0, LifezooWarning(code, f"{conflict}, so {taken}."))
        return findings

    def _family_of(self, data: Lifetimes) -> tuple[Family | None, dict[str, Family]]:
        """The family, if the user has spelled it out; and those that were given for some modes."""
        if isinstance(self.family, Family) and self.family.modes:
            return self.family, {}
        if not (self.wants_modes or data.modes):
            return self.family and zoo.family(self.family), {}
        known = parse_families(self.family, data.modes)
        if any(family.modes for family in known.values()):
            raise LifezooError(
                f"With modes, {option('family')} is each mode's own family, such as weibull."
            )
        if len(data.modes) < 2:
            message = (
                "The failures have fewer than two modes, so the unit's life is fitted as a whole."
            )
            LifezooWarning("one_mode", message).emit()
            return next(iter(known.values()), None) or (self.family and zoo.family(self.family)), {}
        if self.wants_average:
            raise LifezooError(
                f"{option('average')} is of the plain families, so it cannot go with "
                f"{option('mode')}."
            )
        refuse_many_modes(data)
        if len(known) < len(data.modes):
            return None, known
        return competing({mode: known[mode] for mode in data.modes}), {}

    def _named_fit(self, data: Lifetimes, family: Family) -> UncertainLife:
        model, method = replace(self.base, family=family), self.method
        data, lines = best_counted(data)  # a chart's ages are no part of the model that was named
        if lines:
            data.notes = (*data.notes, *lines)
        # With no failure there is no maximum, but there may be bounds that need no prior either.
        lacks_maximum = method == "mle" and not (data.failures or model.request)
        if lacks_maximum and weibayes.applies(model.likelihood(data), model.priors):
            method = "quadrature"
        fit = fit_model(model, data, method, self.seed, self.settings)
        if data.failures:
            with task("Testing the fit"):
                fit.warnings += adequacy_warnings(fit.solution.likelihood)
        return fit

    def _leading_fit(self, usual: AveragedLife) -> UncertainLife:
        """The leading model's fit: by NUTS, if the method chosen for a plain family refuses it."""
        model = usual.leader.model
        if self.method == "nuts" and not self.settings:
            return usual.leading_fit(self.seed)
        try:
            return fit_model(model, usual.data, self.method, self.seed, self.settings)
        except LifezooError as refusal:
            is_as_asked = not model.family.recipe and model.request is self.base.request
            if self.method == "nuts" or is_as_asked or not is_sampled(usual.leader):
                raise
            usual.remedies.append(f"The leading model is fitted by NUTS. {refusal}")
            return usual.leading_fit()

    def _akaike_average(self, fit: UncertainLife, usual: AveragedLife | None) -> AveragedLife:
        if usual and usual.ranking.criterion:
            average = average_of(usual.ranking)
            average.refutations = usual.refutations
            return average
        if not fit.data.failures:
            raise LifezooError(
                f"No unit failed, so {option('average')} has nothing to weigh the families by."
            )
        priors, rivals = self.base.priors, map(zoo.family, zoo.families())
        given: dict[str | Family, Any] = {each: priors.rest for each in rivals if each.unit_free}
        given[fit.family] = priors
        request = usual.leader.model.request if usual else self.base.request
        ranking = rank(fit.data, given, priors=given, request=request)
        return average_of(replace(ranking, named=(fit.family.name,)))


def _placed(doubt: LifezooWarning) -> LifezooWarning:
    return LifezooWarning(doubt.code, f"This concerns the fit, and not the answer. {doubt.message}")
