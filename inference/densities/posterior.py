"""The log posterior on the real line, and its mode."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from scipy import special

from lifezoo._engine.derivatives import each_axis
from lifezoo._engine.newton import Summit, ascend
from lifezoo._engine.summand import Axis, Summand
from lifezoo._engine.sums import Sums
from lifezoo.common.arrays import Flags, Floats
from lifezoo.common.errors import NoEstimateError
from lifezoo.common.wording import joined
from lifezoo.inference.densities.built_up.adaptation import for_priors
from lifezoo.inference.densities.likelihood import Likelihood, Sample
from lifezoo.inference.densities.search import DEEPEST, from_nearby, further, regular, search
from lifezoo.models.priors.base import Density, coefficients, log_constant, real_line_kernel


class Posterior:
    """The log density of the points of a `Space`, less a constant."""

    def __init__(self, likelihood: Likelihood, priors: Mapping[str, Density]) -> None:
        if (space := for_priors(likelihood.space, priors)) is not likelihood.space:
            likelihood = Likelihood(space, likelihood.sample)
        self.likelihood, self.priors = likelihood, dict(priors)
        self.space, self.sample = likelihood.space, likelihood.sample
        domains = [parameter.support for parameter in self.space.free.values()]
        pairs = list(zip(self.priors.values(), domains, strict=True))
        self.kernels = [real_line_kernel(prior, domain) for prior, domain in pairs]
        self._coefficients = np.array([coefficients(prior) for prior in self.priors.values()]).T
        with np.errstate(divide="ignore"):
            bounds = np.array([domain.to_real(np.array(prior.support)) for prior, domain in pairs])
        rest = np.tile([-np.inf, np.inf], (len(self.space) - len(bounds), 1))
        self.lower, self.upper = np.vstack([bounds, rest]).T
        """The priors' bounds on the real line, infinite where a prior is not cut."""
        self.has_proper_priors = all(prior.proper for prior in self.priors.values())
        self.box = (
            np.maximum(self.lower, -self.space.limit),
            np.minimum(self.upper, self.space.limit),
        )

    def log_priors(self, u: Floats, order: int) -> Floats:
        """Each prior's term and its derivatives, indexed by order, point and parameter."""
        return each_axis(self.kernels, u, order, *self._coefficients)

    def __call__(self, u: Floats, order: int = 0) -> list[Floats]:
        """The value at each row of u and its derivatives, within the priors' bounds."""
        return self.sums(u, order)

    @cached_property
    def sums(self) -> Sums:
        """The log posterior's terms, in the form that the engine evaluates."""
        data = self.likelihood.sums
        return Sums([*data.summands, *self._log_prior.summands], data.size, data.constant)

    @cached_property
    def _log_prior(self) -> Sums:
        pairs = enumerate(zip(self.kernels, self._coefficients.T, strict=True))
        terms = [Summand(kernel, [Axis(i), *numbers]) for i, (kernel, numbers) in pairs]
        return Sums([*terms, *self.space.shared_priors()], len(self.space))

    def log_prior_constant(self) -> float:
        """The priors' log normalising constants, which the log marginal likelihood includes."""
        if improper := [name for name, prior in self.priors.items() if not prior.proper]:
            raise NoEstimateError(
                f"The prior of {joined(improper)} is improper, so the marginal likelihood "
                "is known only up to an arbitrary factor. Give a proper prior."
            )
        return sum(map(log_constant, self.priors.values()))

    def heading(self, far: Floats) -> str:
        """The way from the mode to a distant point, in words: "alpha → 0 and lam → 0"."""
        moves = (far - self.summits[0].u)[: len(self.priors)]
        runs = np.flatnonzero(np.abs(moves) >= min(6.0, np.abs(moves).max()))
        return self.space.heading({int(i): moves[i] > 0 for i in runs})

    def thinned(self, most: int) -> "Posterior":
        """This posterior on a thinned sample, which is cheap to search on."""
        return self.of_sample(self.sample.thinned(most))

    def of_sample(self, sample: Sample) -> "Posterior":
        """This posterior on a thinned or condensed form of its sample."""
        likelihood = self.likelihood.of_sample(sample)
        return self if likelihood is self.likelihood else Posterior(likelihood, self.priors)

    @cached_property
    def summits(self) -> list[Summit]:
        """The local maxima, the highest first."""
        known = self.likelihood.cache.get("summits", [])
        near = np.array([each.u for each in known if each.value > known[0].value - DEEPEST])
        summits = from_nearby(self, near, *self.box) or search(self, *self.box)
        best = summits[0].u
        prior_modes, _ = ascend(self._log_prior, best[None], *self.box, 100)
        starts, needed = self.starts_of_priors(best, prior_modes[0])
        # The race for the highest point gives up on lower peaks, which may yet hold mass.
        floor = summits[0].value - DEEPEST
        given_up = [s.u for s in summits[1:] if not s.is_peak and s.value > floor]
        starts = np.vstack([starts[needed], *given_up])
        return regular(self, further(self, *self.box, starts, summits))

    def settle_among(self, draws: Floats) -> None:
        """Take the centre of draws, by chain and draw, for the peak, if there is no real one."""

    @cached_property
    def peaks(self) -> list[tuple[Summit, float]]:
        """Each peak with its share of the mass by Laplace's method, the heaviest first."""
        peaks = [self.summits[0], *(summit for summit in self.summits[1:] if summit.is_peak)]
        if len(peaks) == 1:
            return [(peaks[0], 1.0)]
        volumes = [np.linalg.slogdet(self.normal_approximation(peak)[1])[1] / 2 for peak in peaks]
        shares = special.softmax(np.add(volumes, [peak.value for peak in peaks])).tolist()
        return sorted(zip(peaks, shares, strict=True), key=lambda pair: -pair[1])

    @property
    def main_peak(self) -> Summit:
        """The highest peak that holds a fair share of the mass, which a narrow one may not."""
        weighty = [peak for peak, share in self.peaks if share >= min(0.05, self.peaks[0][1])]
        return max(weighty or self.summits[:1], key=lambda peak: peak.value)

    @property
    def has_several_peaks(self) -> bool:
        """Whether more than one peak holds enough of the mass to show in an interval."""
        return self.peaks[0][1] < 1 - 1e-3

    def starts_of_priors(self, best: Floats, prior_mode: Floats) -> tuple[Floats, Flags]:
        """Starts between the best point so far and the priors' own mode, and which are needed.

        A prior that conflicts with the data has its own peak, which the data's starts may miss.
        """
        size, proper = len(self.space), [prior.proper for prior in self.priors.values()]
        alone = np.eye(size, dtype=bool)[self.space.may_conflict]
        moved = np.vstack([np.ones(size, bool), alone]) & proper
        starts = np.where(moved, prior_mode[..., None, :], best[..., None, :])
        return starts, np.abs(starts - best[..., None, :]).max(axis=-1) > 0.5

    def normal_approximation(self, mode: Summit | None = None) -> tuple[Floats, Floats]:
        """A centre inside the bounds, and a covariance that fits within them.

        The approximation is at the highest peak, unless another `mode` is given.
        """
        mode = mode or self.summits[0]
        width = self.upper - self.lower
        # Against a bound the density falls at the rate of its slope, however it curves.
        curvatures, axes = np.linalg.eigh(-mode.hessian)
        precision = (axes * np.maximum(np.abs(curvatures), 1e-2)) @ axes.T
        precision += np.diag(mode.gradient**2 + 12 / width**2)
        margin = 0.5 / np.sqrt(np.diag(precision))
        return np.clip(mode.u, self.lower + margin, self.upper - margin), np.linalg.inv(precision)
