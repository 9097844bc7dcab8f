"""Whether a posterior has finite mass, judged by how it falls far from its mode."""

import numpy as np

from lifezoo.data.arrays import Floats
from lifezoo.data.errors import ImproperPosteriorError, LifezooError, NoEstimateError
from lifezoo.inference.default_priors import default_prior
from lifezoo.inference.newton import Summit, climb
from lifezoo.inference.posterior import Posterior
from lifezoo.inference.search import headings, undecided
from lifezoo.models.parameters import Parameter

_DISTANCES = (
    1.0,
    2.0,
    4.0,
    6.0,
    8.0,
    11.0,
    16.0,
    22.0,
    32.0,
    45.0,
    *(2.0**n for n in range(6, 23)),
)

_SHARPEST = 1e22
"""A curvature at which the posterior is only some thousands of doubles wide."""


def check_proper(posterior: Posterior) -> None:
    """Refuse a posterior with infinite mass, or with no peak that a double can hold."""
    space, sample, mode = posterior.space, posterior.sample, posterior.summits[0]
    improper = [i for i, prior in enumerate(posterior.priors.values()) if not prior.proper]
    if not mode.is_peak or (np.abs(mode.u) >= space.limit).any():
        runs = headings(mode, space, sample)
        where = f"as {runs}" if runs else "along " + " and ".join(undecided(mode, space, sample))
        if improper:
            raise _improper(posterior, where)
        if runs:
            raise _beyond_precision(posterior, f"keeps rising {where}")
    if not (np.abs(mode.hessian) < _SHARPEST).all():
        raise _beyond_precision(posterior, "is a spike")
    thin = posterior.thinned(100)
    for index in improper:
        for side, bound in ((-1, posterior.lower[index]), (1, posterior.upper[index])):
            far = _unbounded_tail(thin, mode, index, side) if np.isinf(bound) else None
            if far is not None:
                raise _improper(posterior, f"as {headings(far, space, sample)}")


def _unbounded_tail(posterior: Posterior, mode: Summit, index: int, side: int) -> Summit | None:
    """Follow the ridge outward in one coordinate. Its far end, if its mass does not converge."""
    lower, upper = (bound.copy() for bound in posterior.box)
    others = np.arange(len(lower)) != index
    heights, last, before = {}, mode.u, mode.u
    for distance in _DISTANCES:
        lower[index] = upper[index] = mode.u[index] + side * distance
        moved = last[index] - before[index]
        ahead = last + (last - before) * ((lower[index] - last[index]) / moved if moved else 0.0)
        starts = np.array([ahead, last, mode.u])
        summit = max(climb(posterior, starts, lower, upper, 60), key=lambda found: found.value)
        if summit.value < mode.value - 1e6 or not np.isfinite(summit.hessian).all():
            return None
        # Laplace's approximation to the mass across the ridge.
        across = np.linalg.eigvalsh(-summit.hessian[np.ix_(others, others)])
        heights[distance] = summit.value - np.log(np.maximum(across, 1e-4)).sum() / 2
        last, before = summit.u, last
        if distance < 64:
            continue
        near, far = (heights[distance / n] - heights[2 * distance / n] for n in (4, 2))
        if far > 1e-3 and far > 1.8 * near > 0:  # it falls exponentially
            return None
        # The mass is finite if the density falls faster than 1/distance. But a fall that is like
        # a power may turn at last, as the Weibull's does under flat priors at a distance of n.
        if far <= np.log(2) if distance == 64 else max(near, far) < -1:
            return summit
    return None


def _beyond_precision(posterior: Posterior, how: str) -> NoEstimateError:
    return NoEstimateError(
        f"The posterior of {posterior.space.family.name} {how}, beyond the precision of the "
        "arithmetic. Times with no spread cause this: enter rounded times as intervals, fix the "
        "shape, or give it a tighter prior."
    )


def _improper(posterior: Posterior, where: str) -> ImproperPosteriorError:
    space = posterior.space
    mends = {
        name: _weak_prior(space.free[name], posterior.sample.log_typical)
        for name, prior in posterior.priors.items()
        if not prior.proper
    }
    example = " and ".join(f"{name} ~ {prior}" for name, prior in mends.items())
    return ImproperPosteriorError(
        f"The posterior of {space.family.name} is improper: it has infinite mass {where}, so it "
        f"has no means and no intervals. Give {' and '.join(mends)} a proper prior, such as "
        f"{example}, or leave the default."
    )


def _weak_prior(parameter: Parameter, log_typical: float) -> str:
    """A proper prior in the data's unit, to be typed as it is printed."""
    if parameter.domain == "positive":
        return f"Gamma(1, {0.1 * np.exp(-parameter.time_power * log_typical):.1g})"
    return repr(default_prior(parameter, log_typical))


def unbounded(posterior: Posterior, far: Floats) -> LifezooError:
    """The refusal of a posterior whose mass was still growing at a far point."""
    where = f"as {posterior.heading(far)}"
    if all(prior.proper for prior in posterior.priors.values()):
        return NoEstimateError(
            f"The posterior of {posterior.space.family.name} is all but improper: its mass runs "
            f"on {where}, beyond the precision of the arithmetic. Give tighter priors."
        )
    return _improper(posterior, where)
