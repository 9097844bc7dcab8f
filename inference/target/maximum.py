"""The maximum of a likelihood, or the reason why it has none."""

from lifezoo._engine.newton import Summit
from lifezoo.common.errors import NoEstimateError
from lifezoo.common.wording import joined
from lifezoo.inference.target.likelihood import Likelihood, Sample
from lifezoo.inference.target.search import headings, likelihood_summits, undecided


def maxima(likelihood: Likelihood) -> list[Summit]:
    """The likelihood's summits, of which the first is a peak."""
    refuse_no_failures(likelihood.sample)
    if len(likelihood.space) > len(likelihood.space.free):
        raise NoEstimateError("With a random effect there is a posterior, and no maximum.")
    if separation := likelihood.space.separation:
        raise NoEstimateError(
            f"The likelihood has no finite maximum, since {separation.cause}: it keeps rising as "
            "the life there runs off. The default method gives one-sided bounds."
        )
    summits = likelihood_summits(likelihood)
    if not summits[0].is_peak:
        raise NoMaximumError(likelihood.space.family.name, _why_no_peak(summits[0], likelihood))
    return summits


def refuse_no_failures(sample: Sample) -> None:
    """Without a failure, no family has a maximum."""
    if sample.data.failures == 0:
        raise NoEstimateError(
            "No unit failed, so the likelihood has no finite maximum: it rises for ever as the "
            "life grows. The default method gives one-sided bounds, if you fix the shape or "
            "supply your own prior."
        )


class NoMaximumError(NoEstimateError):
    """A likelihood whose highest values lie at a boundary, at infinity or along a ridge."""

    def __init__(self, family: str, cause: str) -> None:
        super().__init__(family, cause)
        self.family, self.cause = family, cause

    def __str__(self) -> str:
        return (
            f"For {self.family} on these data there is {self.cause}. Choose a simpler family, fix "
            "a parameter, or use a Bayesian fit."
        )


def _why_no_peak(summit: Summit, likelihood: Likelihood) -> str:
    if runs := headings(summit, likelihood.space, likelihood.sample):
        return f"no finite maximum: the likelihood keeps rising as {runs}"
    names = joined(undecided(summit, likelihood.space, likelihood.sample))
    if summit.settled:
        return f"no single finite maximum: the likelihood levels off along {names}"
    return f"no maximum within reach: the likelihood was still rising along {names}"
