"""Whether two tools gave the same answers."""

from collections.abc import Sequence

import numpy as np

from benchmarks.cases import Case, Floats, Sample
from benchmarks.measure import Agreement


def of_maxima(
    case: Case, samples: Sequence[Sample], own: Sequence[Floats], peers: Sequence[Floats | None]
) -> Agreement:
    """The estimates are within 2% of an interval's length, or else the peer's are less likely."""
    same = short = 0
    for sample, ours, theirs in zip(samples, own, peers, strict=True):
        with np.errstate(all="ignore"):
            if theirs is None or not np.isfinite(theirs[:, 0]).all():
                short += 1
            elif (
                abs(np.log(theirs[:, 0] / ours[:, 0])) < 0.02 * np.log(ours[:, 2] / ours[:, 1])
            ).all():
                same += 1
            else:
                short += case.log_likelihood(sample, theirs[:, 0]) < case.log_likelihood(
                    sample, ours[:, 0]
                )
    words = f"{same} of {len(own)} the same" + f"; the peer fell short in {short}" * bool(short)
    return Agreement(same > 0 and same + short == len(own), words)


def of_posteriors(own: Sequence[Floats], peers: Sequence[Floats | None]) -> Agreement:
    """The ends of the intervals are within 1% of their length."""
    pairs = [(ours, theirs) for ours, theirs in zip(own, peers, strict=True) if theirs is not None]
    if not pairs:
        return Agreement(True, "not compared: the peer raises an error")
    worst = float(np.max([abs(a - b)[:, 1:] / np.diff(a[:, 1:]) for a, b in pairs]))
    failed = f"; the peer failed in {len(own) - len(pairs)}" * (len(pairs) < len(own))
    return Agreement(worst < 0.01, f"intervals within {worst:.0e}{failed}")


def of_draws(own: Sequence[Floats], peers: Sequence[Floats]) -> Agreement:
    """The means are within five Monte Carlo errors, which are themselves rough."""
    ours, theirs = np.array(own), np.array(peers)
    worst = (abs(ours - theirs)[..., 0] / np.hypot(ours[..., 1], theirs[..., 1])).max()
    return Agreement(bool(worst < 5), f"means within {worst:.1f} errors")
