"""A posterior with a normal effect for each group. Draws stand in for its peak."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize, special

from lifezoo._engine.newton import Summit
from lifezoo.common.arrays import Floats
from lifezoo.common.errors import LifezooError
from lifezoo.inference.densities.default_priors import choose_priors
from lifezoo.inference.densities.likelihood import Likelihood
from lifezoo.inference.densities.posterior import Posterior
from lifezoo.inference.densities.propriety import check_proper
from lifezoo.inference.densities.regression.covariates import Covariates
from lifezoo.inference.densities.regression.space import RegressionSpace
from lifezoo.inference.densities.request import Request
from lifezoo.inference.methods.nuts.group_coordinates import group_slopes, with_likeliest_effects
from lifezoo.models.priors.base import Density, Prior, draw

_RULE, _SHARES = np.sqrt(3) * np.array([-1, 0, 1]), np.array([1, 4, 1]) / 6
"""Gauss and Hermite's rule of three nodes."""

_NODES = np.sinh(np.linspace(-3.0, 3.0, 41))


class GroupedPosterior(Posterior):
    """`settle` gives it the point that takes the place of its peak."""

    space: RegressionSpace

    def settle(self, u: Floats) -> None:
        peak = Summit(u, float(self(u[None])[0][0]), np.zeros(len(u)), np.zeros((0, 0)), True, True)
        vars(self).update(summits=[peak], peaks=[(peak, 1.0)])

    def settle_among(self, draws: Floats) -> None:
        self.settle(np.median(draws, axis=(0, 1)))

    def normal_approximation(self, mode: Summit | None = None) -> tuple[Floats, Floats]:
        """The centre of the draws, with no covariance."""
        return self.summits[0].u, np.zeros((0, 0))

    def first_guess(self) -> Floats:
        """A start, from the posterior without the groups, which is refused if it is improper."""
        space = self.space
        assert space.sd is not None
        if not self.priors[space.sd].proper:
            raise LifezooError(f"{space.sd} needs a proper prior, such as Normal(0, 1).")
        rest: dict[str, Density] = {n: prior for n, prior in self.priors.items() if n != space.sd}
        centre = np.zeros(0)
        if rest:
            asked = Request(space.covariates.request.formulas, space.covariates.effect)
            bases = {target: predictor.basis for target, predictor in space.predictors.items()}
            covariates = Covariates(self.sample.data, asked, space.covariates.levels)
            own = [name for name in space.with_priors if name != space.sd]
            alone = RegressionSpace(covariates, space.baseline.family, space.fixed, own, bases)
            pooled = Posterior(Likelihood(alone, alone.sample), rest)
            check_proper(pooled)
            centre = pooled.normal_approximation()[0]
        log_sd = np.log(draw(self.priors[space.sd], np.array([0.4])))
        free = np.insert(centre, len(space.baseline), log_sd)
        return with_likeliest_effects(self, np.pad(free, (0, len(space) - len(free))))

    @cached_property
    def marginal_peak(self) -> Floats:
        """The free parameters about where their own posterior peaks, and then each group's effect.

        It maximises the variational bound in which each effect is normal, which needs no draws.
        """
        size, u = len(self.priors), self.first_guess()
        spreads = (
            np.abs(group_slopes(self, u)[1]) + np.exp(-2 * u[len(self.space.baseline)])
        ) ** -0.5
        nudges = 1e-4 * np.eye(size, len(u))
        bends = np.diag(self(u - nudges, 1)[1] - self(u + nudges, 1)[1]) / 2e-4
        start, scales = (
            u[:size].copy(),
            np.clip(np.nan_to_num(np.abs(bends), nan=1.0), 1, None) ** -0.5,
        )
        best = -np.inf, u.copy(), spreads

        @np.errstate(all="ignore")
        def loss(z: Floats) -> tuple[float, Floats]:
            nonlocal best
            u, spreads = np.r_[start + scales * z, best[1][size:]], best[2]
            for _ in range(30):
                values, slopes = self(u + _RULE[:, None] * np.r_[np.zeros(size), spreads], 1)
                slope, bend = (
                    _SHARES @ slopes[:, size:],
                    -(_SHARES * _RULE) @ slopes[:, size:] / spreads,
                )
                bound = _SHARES @ values + np.log(spreads).sum()
                if not np.isfinite([bound, *slope]).all():
                    return 1e10, np.zeros(size)
                wanted = np.clip(np.maximum(bend, 1e-300) ** -0.5, spreads / 4, 2 * spreads)
                step = np.clip(slope * wanted**2, -1.0, 1.0)
                if max(np.abs(step / spreads).max(), np.abs(wanted / spreads - 1).max()) < 1e-3:
                    break
                u[size:], spreads = u[size:] + step, wanted**0.75 * spreads**0.25
            best = max(best, (bound, u, spreads), key=lambda each: each[0])
            return -bound, -scales * (_SHARES @ slopes[:, :size])

        bounds = optimize.Bounds(*((end[:size] - start) / scales for end in self.box))
        options: Any = {"gtol": 3e-3, "maxiter": 60, "ftol": 1e-10}
        optimize.minimize(
            loss, np.zeros(size), method="L-BFGS-B", jac=True, bounds=bounds, options=options
        )
        return best[1]

    def integrated_log_likelihood(self, u: Floats) -> float:
        """The log-likelihood at the point u, with the groups' effects integrated out."""
        size, groups = len(self.priors), self.space.everywhere.groups
        assert groups is not None
        u, sd = with_likeliest_effects(self, u), np.exp(u[len(self.space.baseline)])
        widths = (np.abs(group_slopes(self, u)[1]) + sd**-2) ** -0.5
        points = u + _NODES[:, None] * np.r_[np.zeros(size), widths]
        by_row = self.likelihood.pointwise(points) * self.sample.data.count
        by_group = [
            np.bincount(groups, np.nan_to_num(row, nan=-np.inf), len(widths)) for row in by_row
        ]
        steps = np.hypot(1, _NODES)[:, None] * np.arcsinh(_NODES[21]) * widths
        terms = (
            by_group - (points[:, size:] / sd) ** 2 / 2 + np.log(steps / sd / np.sqrt(2 * np.pi))
        )
        return float(special.logsumexp(terms, axis=0).sum())


def posterior_of(likelihood: Likelihood, priors: Mapping[str, Prior]) -> Posterior:
    """The posterior under these priors and the defaults, with or without groups' effects."""
    kind = GroupedPosterior if len(likelihood.space) > len(likelihood.space.free) else Posterior
    return kind(likelihood, choose_priors(likelihood, priors))
