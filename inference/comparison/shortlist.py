"""Which families of a ranking are worth a test of fit, and which are worth fitting to the end."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from lifezoo.common.errors import LifezooError
from lifezoo.common.progress import track
from lifezoo.inference.comparison.posteriors import at_posterior_peak, lacks_maximum, maximum_of
from lifezoo.inference.comparison.ranking import Shortlist
from lifezoo.inference.comparison.usual_weights import LEAST, support
from lifezoo.inference.densities.model import Model, ModelLikelihood
from lifezoo.inference.densities.search import falls_short, go_on_from, likelihood_summits
from lifezoo.inference.methods.mle.fit import criteria

SHOWN, _FAR_BEHIND = 5, 30.0
"""The families that the command lists, and a gap in AICc that leaves the rest no weight."""

_MARGIN = 0.1
"""In log-likelihood: how far short of being listed a search must fall to be given up."""


_SLACK, _SLACK_PER_TERM = 0.5, 0.15
"""In log-likelihood: what a family may gain by coefficients of its own, once it fits well."""

_PILOTS = ("weibull", "lognormal", "loglogistic")
_FEW_ROWS, _SOME_ROWS = 200, 2000
"""Up to so many, a regression's families are all fitted: for the first few, and for the table."""


def contenders(likelihoods: Mapping[str, ModelLikelihood]) -> Shortlist:
    """The shortlist for a table of every family, in which those far behind need no test."""
    given_up = _screened(likelihoods, _SOME_ROWS, _FAR_BEHIND)
    scores = _scores({name: each for name, each in likelihoods.items() if name not in given_up})
    best = min(scores.values(), default=np.inf)
    close = {name for name in scores if not scores[name] > best + _FAR_BEHIND}
    return Shortlist(close.union(_first(scores)), given_up)


def for_weights(likelihoods: Mapping[str, ModelLikelihood]) -> Shortlist:
    """The shortlist for a ranking that nobody will see, and that so needs no tests."""
    return Shortlist(set(), _screened(likelihoods, _SOME_ROWS, _FAR_BEHIND))


def first_few(likelihoods: Mapping[str, ModelLikelihood]) -> Shortlist:
    """The shortlist for a table of the first few families and those with a usual weight."""
    screened = _screened(likelihoods, _FEW_ROWS, 0.0)
    rest = {name: each for name, each in likelihoods.items() if name not in screened}
    tested, given_up = _raced(rest, _MARGIN)
    return Shortlist(tested, given_up | screened)


def _screened(likelihoods: Mapping[str, ModelLikelihood], few: int, reach: float) -> set[str]:
    """A regression's families that can gain no weight, nor come within `reach` of the best AICc.

    With the best pilot's effects taken out of the lives, each family is fitted to a thinned sample
    with no covariates. The rest then start from those peaks.
    """
    pilots = {name: likelihoods[name] for name in _PILOTS if name in likelihoods}
    if not pilots or not _is_screened(next(iter(pilots.values())), few):
        return set()
    if not (scores := _scores(pilots)):
        return set()
    pilot = pilots[_first(scores)[0]]
    peak, size = likelihood_summits(pilot)[0].u, len(pilot.space.baseline)
    groups = pilot.space.at_baseline(pilot.sample.groups, peak)
    orders = [np.lexsort(group.log_times[::-1]) for group in groups]
    groups = [g.take(order, g.weights[order]) for g, order in zip(groups, orders, strict=True)]
    sample = pilot.sample.with_groups(groups).thinned(100)
    plain = {
        name: ModelLikelihood(Model(each.model.family), each.space.baseline, sample)
        for name, each in likelihoods.items()
        if each.model.family.unit_free and each.space.is_centred
    }
    slack = _SLACK + _SLACK_PER_TERM * (len(peak) - size)
    kept, given_up = _raced(plain, slack + reach / 2)
    scores = _scores(left := {name: plain[name] for name in plain if name not in given_up})
    kept |= {name for name in scores if scores[name] < min(scores.values()) + reach}
    best = max((_support(plain[name]) for name in scores), default=-np.inf)
    for name, each in left.items():
        with suppress(LifezooError):
            top, whole = likelihood_summits(each)[0], likelihoods[name]
            if support(each, top.value) > best - slack:  # it may lead, though it has no peak
                kept.add(name)
            if name in kept and name not in pilots:
                go_on_from(whole, top, peak[size:])
    return plain.keys() - kept - pilots.keys() if scores else set()


def _is_screened(pilot: ModelLikelihood, few: int) -> bool:
    """Whether the model is a large regression whose terms only stretch each unit's life."""
    space, sample = pilot.space, pilot.sample
    is_plain = not (lacks_maximum(pilot) or sample.data.history or space.fixed)
    stretches = space.acts_on_time and space.is_centred and space.predictors
    return bool(is_plain and stretches and sample.rows > few)


def _raced(likelihoods: Mapping[str, ModelLikelihood], margin: float) -> Shortlist:
    """The first few and those within `margin` of a weight, and the searches that were given up.

    A third parameter often sends the search along a ridge for hundreds of steps. So the families
    with fewer go first, and say what the others have to reach.
    """
    small = {name: c for name, c in likelihoods.items() if len(c.model.family.parameters) < 3}
    scores = _scores(small)
    if len(scores) < SHOWN:
        return Shortlist(set(_scores(likelihoods)), set())
    last, least = scores[_first(scores)[-1]], _least_support([small[name] for name in scores])

    def floor(likelihood: ModelLikelihood) -> float:
        penalty = criteria(0.0, len(likelihood.space), likelihood.sample.units)["aicc"]
        if np.isinf(penalty):  # a maximum would then change the ranking's criterion
            return -np.inf
        return min((penalty - last) / 2, least - support(likelihood, 0.0)) - margin

    large = {name: c for name, c in likelihoods.items() if name not in small}
    given_up = {
        name
        for name, likelihood in track(large.items(), "Fitting each family")
        if falls_short(likelihood, floor(likelihood))
    }
    scores |= _scores({name: large[name] for name in large if name not in given_up})
    weighty = {name for name in scores if _support(likelihoods[name]) >= least - margin}
    return Shortlist(weighty.union(_first(scores)), given_up)


def _scores(likelihoods: Mapping[str, ModelLikelihood]) -> dict[str, float]:
    """The AICc of each that has one."""
    scores = {}
    for name, likelihood in track(likelihoods.items(), "Fitting each family"):
        if likelihood.model.family.unit_free and not lacks_maximum(likelihood):
            with suppress(LifezooError):
                scores[name] = maximum_of(likelihood).statistics["aicc"]
    return scores


def _first(scores: Mapping[str, float]) -> list[str]:
    return sorted(scores, key=scores.__getitem__)[:SHOWN]


def _support(likelihood: ModelLikelihood) -> float:
    return support(likelihood, maximum_of(likelihood).statistics["log_likelihood"])


def _least_support(fitted: list[ModelLikelihood]) -> float:
    """The support below which a family has no usual weight beside these."""
    leader = max(fitted, key=_support)
    try:
        return float(support(leader, at_posterior_peak(leader)) + np.log(LEAST))
    except LifezooError:
        return -np.inf
