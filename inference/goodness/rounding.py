"""Failure times that are rounded so coarsely that their ties, or the way of rounding, matter."""

from contextlib import suppress

import numpy as np

from lifezoo.common.arrays import Floats
from lifezoo.common.errors import LifezooWarning, NoEstimateError
from lifezoo.common.questions import Choice, Question
from lifezoo.common.wording import option, spelled
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.data.rounding import as_intervals, common_step, readouts_in_words, readouts_of
from lifezoo.inference.densities.built_up.threshold import thresholds_of
from lifezoo.inference.densities.likelihood import Likelihood, Sample
from lifezoo.inference.densities.maximum import maxima

_COARSE = 0.1
"""What ties may add to Anderson and Darling's statistic, whose 5% point is about 0.75."""

_TIES = 1.5
"""The failures at each distinct time, on average."""

_TELLING, _MATERIAL = 1.5, 0.15
"""A shift of the estimates that matters: in standard errors, and in some parameter's log."""


def step_of(likelihood: Likelihood) -> float | None:
    """The step of which all the times are multiples, if it is coarse. It is for one plain life."""
    space, sample, data = likelihood.space, likelihood.sample, likelihood.sample.data
    if data.is_rounding_known or data.repair:
        return None
    if space.baseline is not space or space.family.modes or thresholds_of(space):
        return None
    exact = [group for group in sample.groups if group.kind == "exact"]
    if len(exact) != 1 or len(exact[0].weights) < 3 or data.is_limited or data.entry.any():
        return None
    failures = exact[0].weights.sum()
    shares = exact[0].weights / failures
    middles = shares.cumsum() - shares / 2
    if (failures * shares**3 / (12 * middles * (1 - middles))).sum() < _COARSE:
        return None
    # A few ties among times that lie many steps apart are no fault of the rounding.
    step, gaps = common_step(data), np.diff(np.exp(exact[0].log_times[0]))
    return step if step and np.median(gaps) < 1.25 * step else None


def tied_step(likelihood: Likelihood) -> float | None:
    """The times' coarse step, if failures are tied often enough to show rounding to it."""
    data = likelihood.sample.data
    is_tied = data.failures >= _TIES * len(np.unique(data.upper[data.event]))
    return step_of(likelihood) if is_tied else None


def of_intervals(likelihood: Likelihood, step: float, rounded: str = "nearest") -> Likelihood:
    """A likelihood made again for times that were rounded so."""
    data = as_intervals(likelihood.sample.data, step, rounded, by_periods=True)
    return Likelihood(likelihood.space, Sample(data))


def rounding_doubt(likelihood: Likelihood) -> Question | None:
    """What must be asked, if coarse times give other answers as the intervals they may be."""
    if (step := tied_step(likelihood)) is None:
        return None
    with suppress(NoEstimateError):
        peak = maxima(likelihood)[0]
        gaps = [
            maxima(of_intervals(likelihood, step, way))[0].u - peak.u for way in ("up", "nearest")
        ]
        shift = np.sqrt(max(-gap @ peak.hessian @ gap for gap in gaps))
        if shift > _TELLING and np.abs(gaps).max() > _MATERIAL:
            places = {
                "up": f"After {2 * step:g}, as at an inspection",
                "nearest": "Around that time",
                "down": f"Before {4 * step:g}, as in completed periods",
                "exact": "At exactly that time",
            }
            return Question(
                f"The times are in steps of {step:g}, and the way in which they were rounded moves "
                f"the estimates by up to {shift:.2g} standard errors. Where does a failure at "
                f"{3 * step:g} lie?",
                [Choice(place, {"rounded": way}) for way, place in places.items()],
            )
    return None


def uneven_readouts(data: Lifetimes) -> Floats | None:
    """The few times that all the failures share, unless they are merely steps of one length."""
    if data.is_rounding_known or data.repair or (times := readouts_of(data)) is None:
        return None
    step = common_step(data)
    return None if step and len(times) > 2 and np.median(np.diff(times)) < 1.25 * step else times


def rounding_warnings(likelihood: Likelihood) -> list[LifezooWarning]:
    """One, if a fit takes times as exact that look like readouts, or are coarsely rounded."""
    if (times := uneven_readouts(likelihood.sample.data)) is not None:
        message = (
            f"The times were taken as exact, though {readouts_in_words(times)}. If the failures "
            f"were found at inspections then, give {option('rounded', 'readout')}: as exact times "
            "they make early life look too long."
        )
        return [LifezooWarning("rounded_times", message)]
    if (doubt := rounding_doubt(likelihood)) is None:
        return []
    ways = "; ".join(f"{own.meaning.lower()}: {spelled(own.options)}" for own in doubt.choices)
    return [
        LifezooWarning("rounded_times", f"{doubt.text} It was taken as exact. Say if it is {ways}.")
    ]
