"""The doubts that only a built-up family raises."""

from contextlib import suppress

import numpy as np

from lifezoo.common.arrays import Floats
from lifezoo.common.errors import LifezooWarning, NoEstimateError
from lifezoo.common.wording import counted, listed, quoted
from lifezoo.inference.decisions.mode_share import chance_by_mode
from lifezoo.inference.densities.built_up.parts import Part
from lifezoo.inference.densities.built_up.plateau import plateau_warnings
from lifezoo.inference.densities.built_up.threshold import may_be_rounding, thresholds_of
from lifezoo.inference.densities.likelihood import Likelihood
from lifezoo.inference.densities.search import likelihood_summits
from lifezoo.inference.densities.space import Space
from lifezoo.inference.lives.regression import life_of

_BY_CHANCE = 1.7
"""What each further parameter of a mixture may gain in log-likelihood where none is needed."""

_ROUGH = 0.05
"""An error in the log-likelihood that could show in an interval."""


def built_up_warnings(likelihood: Likelihood, peak: Floats) -> list[LifezooWarning]:
    """Doubts about a fraction that never fails, and about modes."""
    data, family, warnings = likelihood.sample.data, likelihood.space.baseline.family, []
    for part in Part(family).inner() if family.modes and data.modes else []:
        size, failures = len(part.positions), int(data.count[data.mode.isin([part.mode])].sum())
        if failures <= size < data.failures:
            message = (
                f"Mode {quoted(part.mode)} has {counted(failures, 'failure')} for "
                f"{counted(size, 'parameter')}, so its own answers are rough. Merge it with "
                "another, or fix its shape."
            )
            warnings.append(LifezooWarning("few_failures", message))
    if thresholds_of(likelihood.space) and may_be_rounding(data):
        message = (
            "The first failures are tied, within a few rounding steps of zero. So the threshold "
            "may show only the rounding. Enter the times as intervals."
        )
        warnings.append(LifezooWarning("rests_on_threshold", message))
    if family.modes and not data.modes and likelihood.space.swaps and "mode1" not in family.modes:
        message = (
            f"No failure has a mode, so the names {listed(family.modes)} go to modes of one "
            "family in the order of their median lives, the shortest first. Label some failures, "
            "or give priors that tell the modes apart."
        )
        warnings.append(LifezooWarning("unlabelled_modes", message))
    warnings += _mixture_warnings(likelihood, peak)
    return plateau_warnings(likelihood, peak) + warnings + _rule_warnings(likelihood, peak)


def _mixture_warnings(likelihood: Likelihood, peak: Floats) -> list[LifezooWarning]:
    """Warn of a mixture that beats one of its parts by no more than chance would."""
    space, recipe = likelihood.space, likelihood.space.family.recipe
    if recipe is None or recipe.kind != "mixture" or space.fixed:
        return []
    height = max(likelihood(peak[None])[0][0], likelihood_summits(likelihood)[0].value)
    for part in dict.fromkeys(recipe.parts):
        with suppress(NoEstimateError):
            alone = likelihood_summits(Likelihood(Space(part), likelihood.sample))[0].value
            if height - alone < _BY_CHANCE * (len(space) - len(part.parameters)):
                message = (
                    f"The data do not call for two parts: {part.name} alone fits about as well. So "
                    "the parts may describe chance, and not two kinds of unit."
                )
                return [LifezooWarning("one_population", message)]
    return []


def _rule_warnings(likelihood: Likelihood, peak: Floats) -> list[LifezooWarning]:
    """Warn if the fixed Gauss rule for a mode's interval failures departs from an adaptive one."""
    data, family, error = likelihood.sample.data, likelihood.space.family, 0.0
    for term in [] if likelihood.space.paths else likelihood.sample.terms:
        if term.kind != "exact" and term.mode in family.modes:
            rows = term.rows[:: 1 + len(term.rows) // 2000]
            reals = life_of(likelihood.space).of_rows(rows).reals(peak)
            start, end, entry = data.lower[rows], data.upper[rows], data.entry[rows]
            chances = chance_by_mode(family, str(term.mode), start, end, reals, 1e-6)
            logsf = life_of(likelihood.space).functions.logsf
            exact = np.log(chances) + logsf(start, *reals) - logsf(entry, *reals)
            if data.is_limited:
                fall = logsf(data.limit[rows], *reals) - logsf(entry, *reals)
                exact -= np.where(data.limit[rows] < np.inf, np.log(-np.expm1(fall)), 0.0)
            gaps = likelihood.pointwise(peak[None], rows)[0] - exact
            error += abs(gaps @ data.count[rows]) * len(term.rows) / len(rows)
    message = (
        "A mode's hazard changes too sharply between inspections for the rule that shares their "
        f"failures out: the log-likelihood is off by about {error:.1g}. The estimates are rough."
    )
    return [LifezooWarning("inexact_integral", message)] * bool(error > _ROUGH)
