"""The places where a built-up family's likelihood grows without bound, which are no maxima."""

import numpy as np
from scipy import special

from lifezoo._engine.newton import Summit
from lifezoo.common.arrays import Floats
from lifezoo.inference.densities.built_up.order import log_quantile
from lifezoo.inference.densities.built_up.parts import Part, leaves_of
from lifezoo.inference.densities.built_up.threshold import thresholds_of
from lifezoo.inference.densities.likelihood import Sample
from lifezoo.inference.densities.space import Space

_NARROW = 1 / 8
"""The share of the failures' range in log time above which a part is no chance cluster."""

_BY_CHANCE = 0.01


def is_unbounded(space: Space, sample: Sample) -> bool:
    """Whether any maximum of the likelihood is only a local one."""
    return bool(thresholds_of(space) or unclaimed(space, sample))


def unclaimed(space: Space, sample: Sample) -> list[Part]:
    """The parts that could take one failure for themselves, while others explain the rest."""
    return [
        leaf
        for leaf in leaves_of(space.baseline.family)
        if "mixture" in leaf.within
        or ("competing" in leaf.within and leaf.mode not in sample.data.modes)
    ]


def irregularity(space: Space, sample: Sample, summit: Summit) -> str | None:
    """Why the end of a climb is to be passed over, if it is."""
    baseline, names = space.baseline, list(space.baseline.family.parameters)
    reals = baseline.reals(summit.u)
    for name in [] if summit.is_peak else thresholds_of(space):
        if reals[names.index(name)] > sample.log_times.min() - 3:
            return (
                f"no maximum short of the first failure: the likelihood keeps rising as {name} "
                "nears it"
            )
    if not (leaves := unclaimed(space, sample)):
        return None
    exact = [g for g in space.at_baseline(sample.groups, summit.u) if g.kind == "exact"]
    if exact:
        times, counts = np.hstack([(g.log_times[0], g.weights) for g in exact])
        last, terms = sample.log_times.max(), len(space) - len(baseline)
        if any(_is_spike(leaf, reals, times, counts, last, terms) for leaf in leaves):
            return "no regular maximum: every climb ends with one part on a few failures alone"
    return None


def _is_spike(
    leaf: Part, reals: list[Floats], times: Floats, counts: Floats, last: float, terms: int
) -> bool:
    """Whether a part holds only a cluster that chance and so many coefficients could line up."""
    with np.errstate(all="ignore"):
        ends = np.array([log_quantile(leaf, share, reals) for share in (0.02, 0.98)])
        for position in leaf.thresholds:
            ends = np.logaddexp(ends, reals[position])
        bulk = np.quantile(times, [0.05, 0.95], weights=counts, method="inverted_cdf")
        width = (ends[1] - ends[0]) / (bulk[1] - bulk[0])
    inside = (times >= ends[0]) & (times <= ends[1])
    distinct = len(np.unique(times[inside]))
    if width >= _NARROW:
        return bool(distinct <= len(leaf.positions) and ends[1] < last + np.ptp(ends) / 2)
    # The denser side, within two widths, shows how many failures chance would put there.
    sides = [(times < ends[0], ends[0] - times), (times > ends[1], times - ends[1])]
    beside = max(counts[side & (gap < 2 * np.ptp(ends))].sum() for side, gap in sides)
    held, expected = counts[inside].sum(), (beside + 1) / 2
    # Poisson's tail may underflow, and its first term cannot.
    first = held * np.log(expected) - expected - special.gammaln(held + 1)
    log_chance = max(np.log(tail), first) if (tail := special.pdtrc(held - 1, expected)) else first
    places = -(1 + terms) * np.log(max(width, 1e-300))
    return bool(distinct <= 3 or log_chance + places > np.log(_BY_CHANCE))
