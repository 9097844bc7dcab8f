"""The doubts that only a built-up family raises."""

import numpy as np

from lifezoo.common.arrays import Floats
from lifezoo.common.errors import LifezooWarning
from lifezoo.common.wording import quoted
from lifezoo.inference.decisions.mode_share import chance_by_mode
from lifezoo.inference.target.built_up.parts import Part
from lifezoo.inference.target.built_up.plateau import plateau_warnings
from lifezoo.inference.target.likelihood import Likelihood

_ROUGH = 0.05
"""An error in the log-likelihood that could show in an interval."""


def built_up_warnings(likelihood: Likelihood, peak: Floats) -> list[LifezooWarning]:
    """Doubts about a fraction that never fails, and about modes."""
    data, family, warnings = likelihood.sample.data, likelihood.space.baseline.family, []
    for part in Part(family).inner() if family.modes and data.modes else []:
        size, failures = len(part.positions), int(data.count[data.mode.isin([part.mode])].sum())
        if failures <= size < data.failures:
            message = (
                f"Mode {quoted(part.mode)} has {failures} failure{'s' * (failures != 1)} for "
                f"{size} parameter{'s' * (size > 1)}, so its own answers are rough. Merge it with "
                "another, or fix its shape."
            )
            warnings.append(LifezooWarning("few_failures", message))
    return plateau_warnings(likelihood, peak) + warnings + _rule_warnings(likelihood, peak)


def _rule_warnings(likelihood: Likelihood, peak: Floats) -> list[LifezooWarning]:
    """The short rule for a known mode's failure in an interval, against one that adapts."""
    data, family, error = likelihood.sample.data, likelihood.space.family, 0.0
    for term in likelihood.sample.terms:
        if term.kind != "exact" and term.mode in family.modes:
            rows = term.rows[:: 1 + len(term.rows) // 2000]
            reals = likelihood.space.of_rows(rows).reals(peak)
            start, end, entry = data.lower[rows], data.upper[rows], data.entry[rows]
            chances = chance_by_mode(family, str(term.mode), start, end, reals, 1e-6)
            logsf = likelihood.space.functions.logsf
            exact = np.log(chances) + logsf(start, *reals) - logsf(entry, *reals)
            if data.is_limited:
                fall = logsf(data.limit[rows], *reals) - logsf(entry, *reals)
                exact -= np.where(data.limit[rows] < np.inf, np.log(-np.expm1(fall)), 0.0)
            gaps = likelihood.of_rows(rows).pointwise(peak[None])[0] - exact
            error += abs(gaps @ data.count[rows]) * len(term.rows) / len(rows)
    message = (
        "A mode's hazard changes too sharply between inspections for the rule that shares their "
        f"failures out: the log-likelihood is off by about {error:.1g}. The estimates are rough."
    )
    return [LifezooWarning("inexact_integral", message)] * bool(error > _ROUGH)
