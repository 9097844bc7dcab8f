"""The log posterior on the real line, and its mode."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from lifezoo.data.arrays import Floats
from lifezoo.inference.likelihood import Likelihood
from lifezoo.inference.newton import Summit
from lifezoo.inference.search import search
from lifezoo.models.prior_base import Density, coefficients, real_line_kernel


class Posterior:
    """The log density of the points of a `Space`, less a constant."""

    def __init__(self, likelihood: Likelihood, priors: Mapping[str, Density]) -> None:
        self.likelihood, self.priors = likelihood, dict(priors)
        self.space, self.sample = likelihood.space, likelihood.sample
        domains = [parameter.support for parameter in self.space.free.values()]
        pairs = list(zip(self.priors.values(), domains, strict=True))
        self.kernels = [real_line_kernel(type(prior), domain) for prior, domain in pairs]
        with np.errstate(divide="ignore"):
            bounds = np.array([domain.to_real(np.array(prior.support)) for prior, domain in pairs])
        self.lower, self.upper = bounds.T
        """The priors' bounds on the real line, infinite where a prior is not cut."""
        self.box = (
            np.maximum(self.lower, -self.space.limit),
            np.minimum(self.upper, self.space.limit),
        )

    def log_priors(self, u: Floats, order: int) -> Floats:
        """Each prior's term and its derivatives, indexed by order, point and parameter."""
        terms = [
            kernel.derivatives((0,), order).evaluate(u[:, i], *coefficients(prior))
            for i, (kernel, prior) in enumerate(
                zip(self.kernels, self.priors.values(), strict=True)
            )
        ]
        return np.stack(terms, axis=-1)

    def __call__(self, u: Floats, order: int = 0) -> list[Floats]:
        """The value at each row of u and its derivatives, within the priors' bounds."""
        result, terms = self.likelihood(u, order), self.log_priors(u, order)
        diagonal = np.arange(len(self.space))
        with np.errstate(invalid="ignore", over="ignore"):
            total = result[0] + terms[0].sum(axis=1)
            result[0] = np.where(np.isfinite(total), total, -np.inf)
            for n in range(1, order + 1):
                result[n].T[(diagonal,) * n] += terms[n].T
        return result

    def thinned(self, most: int) -> "Posterior":
        """A close stand-in that is cheap to search on. Or itself, if it is cheap already."""
        thin = self.likelihood.thinned(most)
        return self if thin is self.likelihood else Posterior(thin, self.priors)

    @cached_property
    def summits(self) -> list[Summit]:
        """The local maxima, the highest first."""
        return search(self, *self.box)

    def normal_approximation(self) -> tuple[Floats, Floats]:
        """A centre inside the bounds, and a covariance that fits within them."""
        mode = self.summits[0]
        width = self.upper - self.lower
        # Against a bound the density falls at the rate of its slope, however it curves.
        curvatures, axes = np.linalg.eigh(-mode.hessian)
        precision = (axes * np.maximum(np.abs(curvatures), 1e-2)) @ axes.T
        precision += np.diag(mode.gradient**2 + 12 / width**2)
        margin = 0.5 / np.sqrt(np.diag(precision))
        return np.clip(mode.u, self.lower + margin, self.upper - margin), np.linalg.inv(precision)
