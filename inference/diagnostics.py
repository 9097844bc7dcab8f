"""Whether a sampler's draws can be trusted, and whether the data or the prior decided them."""

from collections.abc import Collection
from dataclasses import dataclass

import arviz as az
import numpy as np

from lifezoo.data.arrays import Floats
from lifezoo.data.errors import LifezooWarning
from lifezoo.inference.posterior import Posterior
from lifezoo.inference.search import likelihood_summits, undecided

MOST_R_HAT = 1.01
LEAST_ESS = 400


@dataclass(frozen=True)
class Diagnostics:
    """The worst value of each convergence check over the free parameters."""

    r_hat: float
    ess_bulk: float
    ess_tail: float
    divergences: int

    @classmethod
    def of(cls, u: Floats, diverging: Floats) -> "Diagnostics":
        """From draws indexed by chain, draw and parameter."""
        found = np.array([mixing(draws) for draws in np.moveaxis(u, -1, 0)])
        r_hat, (bulk, tail) = found[:, 0].max(), found[:, 1:].min(axis=0)
        return cls(float(r_hat), float(bulk), float(tail), int(diverging.sum()))

    def faults(self) -> dict[str, str]:
        """Each failed check, by its warning code."""
        faults = {}
        if not self.r_hat <= MOST_R_HAT:
            faults["r_hat"] = f"the chains disagree (R-hat {self.r_hat:.3f}, above {MOST_R_HAT})"
        if not min(self.ess_bulk, self.ess_tail) >= LEAST_ESS:
            least = np.min([self.ess_bulk, self.ess_tail])
            faults["low_ess"] = (
                f"its draws are worth {least:.0f} independent ones, under {LEAST_ESS}"
            )
        if self.divergences:
            faults["divergences"] = f"{self.divergences} draws diverged, so a region may be missed"
        return faults

    def warnings(self) -> list[LifezooWarning]:
        advice = "Do not rely on these numbers. Try more draws, tighter priors or a simpler family."
        return [
            LifezooWarning(code, f"NUTS did not converge: {fault}. {advice}")
            for code, fault in self.faults().items()
        ]

    def __str__(self) -> str:
        verdict = "NUTS did not converge" if self.faults() else "NUTS converged"
        agree = "agree" if "r_hat" not in self.faults() else "disagree"
        return (
            f"{verdict}: the chains {agree} (R-hat {self.r_hat:.3f}), the draws are worth "
            f"{self.ess_bulk:.0f} independent ones (bulk ESS), and there were "
            f"{self.divergences or 'no'} divergences."
        )


def mixing(draws: Floats) -> tuple[float, float, float]:
    """R-hat, bulk ESS and tail ESS of draws indexed by chain and draw."""
    with np.errstate(all="ignore"):
        # R-hat needs two chains, and a single one is compared with its own second half.
        halves = draws if len(draws) > 1 else draws[0, : draws.shape[1] // 2 * 2].reshape(2, -1)
        tail = az.ess(draws, method="tail", prob=(0.05, 0.95))
        return float(az.rhat(halves)), float(az.ess(draws, method="bulk")), float(tail)


def prior_warnings(
    posterior: Posterior, u: Floats, defaults: Collection[str]
) -> list[LifezooWarning]:
    """Warnings of parameters that the prior decides, or that a default prior holds back."""
    free = posterior.space.free
    slope = posterior.log_priors(u, 1)[1]
    centred = u - u.mean(axis=0)
    # Moving a prior moves the posterior mean by this share of the distance: near 0 where the
    # data decide, and 1 where they say nothing. A bound's own share is in the spread that is left.
    share = (
        -(centred * slope).mean(axis=0)
        + 12 * u.var(axis=0) / (posterior.upper - posterior.lower) ** 2
    )
    # Draws piled against a bound fall off at the mode's slope, and follow that bound wholly.
    share = np.maximum(share, np.abs(posterior.summits[0].gradient) * u.std(axis=0))
    decided = [name for name, own in zip(free, share, strict=True) if own > 0.6]
    if (share > 0.1).any() or not all(prior.proper for prior in posterior.priors.values()):
        best = likelihood_summits(posterior.likelihood)[0]
        if not best.is_peak:
            decided += undecided(best, posterior.space, posterior.sample)

    warnings = []
    if decided:
        names = " and ".join(f"{name} ({p.role})" for name, p in free.items() if name in decided)
        message = (
            f"The prior decides {names}: the data alone do not settle it. Check that the prior "
            "states what you know, and see how the answer moves under another."
        )
        warnings.append(LifezooWarning("prior_dominates", message))
    with np.errstate(all="ignore"):
        pull = np.abs(centred.T @ centred @ slope.mean(axis=0)) / len(u) / u.std(axis=0)
    held = [name for i, name in enumerate(free) if name in defaults and pull[i] > 0.7]
    if held:
        message = (
            f"The data favour values of {' and '.join(held)} far out in the default prior, which "
            "pulls the estimate by much of its standard deviation. Give a prior that suits "
            "these data, or choose another family."
        )
        warnings.append(LifezooWarning("prior_conflict", message))
    return warnings
