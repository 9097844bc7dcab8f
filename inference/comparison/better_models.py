"""Whether a cure, a threshold or a mixture clearly mends what the plain families fit poorly."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from lifezoo.common.errors import LifezooError
from lifezoo.inference.comparison.candidate import Candidate
from lifezoo.inference.comparison.ranking import USUAL, Ranking
from lifezoo.inference.decisions.quantities import life
from lifezoo.inference.goodness.rounding import rounding_warnings
from lifezoo.inference.results.caveats import has_threshold
from lifezoo.inference.target.built_up.threshold import may_be_rounding
from lifezoo.inference.target.likelihood import Likelihood
from lifezoo.inference.target.maximum import NoMaximumError
from lifezoo.inference.target.space import Space
from lifezoo.models import zoo

_DOUBTFUL, _POOR, _REFUTED = 0.1, 0.01, 0.002
"""The p-values under which others are tried, need gain less, and themselves mend nothing."""

ABSURD = 1000.0
"""A life that is this many times the oldest unit's age."""

_TRIED = {
    "cured_weibull": (4.0, "only a fraction of the units can fail"),
    "cured_lognormal": (5.5, "only a fraction of the units can fail"),
    "shifted_weibull": (4.5, "nothing fails before a threshold"),
    "shifted_lognormal": (6.0, "nothing fails before a threshold"),
    "mixture_weibull_weibull": (7.5, "the units are of two kinds, or fail in two ways"),
}
"""What each must gain in log-likelihood, which chance gives under once in a hundred samples."""


@dataclass(frozen=True)
class BetterModel:
    """`can_fail` is the share of the units that it lets fail."""

    name: str
    can_fail: float
    message: str


def better_model(ranking: Ranking, leader: str) -> BetterModel | None:
    """None for data that the leading family fits well, and extends to sensible ages."""
    table, leading = ranking.table, ranking.candidates[leader]
    sample, highest = leading.likelihood.sample, table["log_likelihood"]
    data, oldest = sample.data, np.exp(sample.log_times.max())
    is_absurd = leading.mle.estimate(life(0.5)) > ABSURD * oldest
    if not (is_absurd or table["p_value"][leader] < _DOUBTFUL or leader not in USUAL):
        return None
    found = []
    for name, (cost, meaning) in _TRIED.items():
        family, to_beat = zoo.family(name), highest[leader]
        if data.failures < 3 * len(family.parameters) - 1:
            continue
        if (
            may_be_rounding(data)
            if has_threshold(family)
            else family.log_H_end and data.failures == data.n
        ):
            continue
        if family.mixed and rounding_warnings(leading.likelihood):  # a part would fit the ties
            continue
        if table["p_value"][leader] < _POOR:  # which chance seldom gives either
            to_beat -= 0.4 * cost
        if family.log_H_end and (is_absurd or leader not in USUAL):
            # A heavy tail may be a plateau in disguise, and then need only be matched.
            handicap = -2 if is_absurd else 3 - table["parameters"][leader]
            matched = max(highest.filter(list(USUAL)).max() - 1, highest[leader] + handicap - cost)
            to_beat = min(to_beat, matched)
        candidate = Candidate(Likelihood(Space(family), sample), {})
        with suppress(LifezooError):
            if (margin := _height(candidate) - to_beat - cost) > 0 and _is_adequate(candidate):
                found.append((margin, name, meaning, candidate))
    if not found:
        return None
    _, name, meaning, best = max(found, key=lambda each: each[0])
    can_fail = best.mle.estimate("fraction") if best.family.log_H_end else 1.0
    meaning += f", about {100 * can_fail:.2g}%" * (can_fail < 1)
    message = f"The data look as if {meaning}, which no plain family allows for."
    return BetterModel(name, can_fail, f"{message} Fit that with --family {name}.")


def _height(candidate: Candidate) -> float:
    """A threshold with no maximum is judged at its posterior's peak."""
    try:
        return candidate.mle.log_likelihood
    except NoMaximumError:
        if not has_threshold(candidate.family):
            raise
        return candidate.at_posterior_peak()


def _is_adequate(candidate: Candidate) -> bool:
    with suppress(NoMaximumError):
        return not candidate.mle.goodness_of_fit().p_value < _REFUTED
    return True
