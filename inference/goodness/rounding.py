"""Failure times that are rounded so coarsely that their ties, or the way of rounding, matter."""

from contextlib import suppress

import numpy as np

from lifezoo.common.errors import LifezooWarning, NoEstimateError
from lifezoo.common.wording import option
from lifezoo.data.rounding import as_intervals, common_step
from lifezoo.inference.target.built_up.threshold import thresholds_of
from lifezoo.inference.target.likelihood import Likelihood, Sample
from lifezoo.inference.target.maximum import maxima

_COARSE = 0.1
"""What ties may add to Anderson and Darling's statistic, whose 5% point is about 0.75."""

_TELLING, _MATERIAL = 1.5, 0.15
"""A shift of the estimates that matters: in standard errors, and in some parameter's log."""


def step_of(likelihood: Likelihood) -> float | None:
    """The step of which all the times are multiples, if it is coarse. It is for one plain life."""
    space, sample, data = likelihood.space, likelihood.sample, likelihood.sample.data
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


def of_intervals(likelihood: Likelihood, step: float, rounded: str = "nearest") -> Likelihood:
    """The same family's, for times that were rounded so."""
    data = as_intervals(likelihood.sample.data, step, rounded, by_periods=True)
    return Likelihood(likelihood.space, Sample(data))


def rounding_warnings(likelihood: Likelihood) -> list[LifezooWarning]:
    """One, if times that were rounded up or to the nearest step would give other estimates."""
    if (step := step_of(likelihood)) is None:
        return []
    with suppress(NoEstimateError):
        peak = maxima(likelihood)[0]
        gaps = [
            maxima(of_intervals(likelihood, step, way))[0].u - peak.u for way in ("up", "nearest")
        ]
        shift = np.sqrt(max(-gap @ peak.hessian @ gap for gap in gaps))
        if shift > _TELLING and np.abs(gaps).max() > _MATERIAL:
            message = (
                f"The times are in steps of {step:g}, and were taken as exact. As intervals they "
                f"move the estimates by up to {shift:.2g} standard errors. Give "
                f"{option('rounded')} as up, down or nearest. The last suits a warranty chart of "
                "calendar periods."
            )
            return [LifezooWarning("rounded_times", message)]
    return []
