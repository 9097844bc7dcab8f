"""Whether a sampler's draws can be trusted."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from lifezoo.common.arrays import Floats
from lifezoo.common.errors import LifezooWarning
from lifezoo.inference.decisions.arviz_arrays import array_stats
from lifezoo.inference.densities.posterior import Posterior
from lifezoo.inference.integration.lattice import Lattice
from lifezoo.inference.integration.marginal import Marginal

MOST_R_HAT = 1.01
LEAST_ESS = 400
METROPOLIS = "Metropolis–Hastings"


@dataclass(frozen=True)
class Diagnostics:
    """The worst value of each convergence check over the free parameters."""

    r_hat: float
    ess_bulk: float
    ess_tail: float
    divergences: int

    @classmethod
    def of(cls, u: Floats, diverging: Floats) -> "Diagnostics":
        """The checks of draws indexed by chain, draw and parameter."""
        found = np.array([[*mixing(draws), _tail_ess(draws)] for draws in np.moveaxis(u, -1, 0)])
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
        return f"NUTS {self._mixed}, and there were {self.divergences or 'no'} divergences."

    @property
    def _mixed(self) -> str:
        """The verdict, with R-hat and the effective sizes."""
        faults = self.faults()
        tail = f", or {self.ess_tail:.0f} in the tails" * (not self.ess_tail >= LEAST_ESS)
        return (
            f"{'did not converge' if faults else 'converged'}: the chains "
            f"{'disagree' if 'r_hat' in faults else 'agree'} (R-hat {self.r_hat:.3f}), the draws "
            f"are worth {self.ess_bulk:.0f} independent ones (bulk ESS){tail}"
        )


class MetropolisDiagnostics(Diagnostics):
    """The checks of draws by Metropolis–Hastings, which cannot diverge."""

    def __str__(self) -> str:
        return f"{METROPOLIS} {self._mixed.replace('), the draws', '), and the draws')}."


def mixing(draws: Floats) -> tuple[float, float]:
    """R-hat and bulk ESS of draws indexed by chain and draw.

    Both are of the split chains' normal scores (Vehtari et al., 2021), so those are found once.
    """
    stats, half = array_stats(), draws.shape[1] // 2
    split = np.vstack([draws[:, :half], draws[:, -half:]])
    with np.errstate(all="ignore"):
        scores = [_normal_scores(each) for each in (split, np.abs(split - np.median(split)))]
        r_hat = max(float(stats.rhat(each, method="identity")) for each in scores)
        if len(draws) == 1:  # its halves stand for two chains, which are split again
            r_hat = float(stats.rhat(draws[0, : 2 * half].reshape(2, -1)))
        return r_hat, float(stats.ess(scores[0], method="identity"))


def _normal_scores(values: Floats) -> Floats:
    """Tied values, as when a chain stands still, share their mean rank."""
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2
    return np.asarray(special.ndtri((ranks - 3 / 8) / (values.size + 1 / 4))[places])


def _tail_ess(draws: Floats) -> float:
    with np.errstate(all="ignore"):
        return float(array_stats().ess(draws, method="tail", prob=(0.05, 0.95)))


def missed_mass(
    posterior: Posterior, lattice: Lattice | None, u: Floats, checks: Diagnostics
) -> list[LifezooWarning]:
    """A warning if the exact posterior has mass that the draws, one to a row, do not show."""
    if lattice is None:
        return _missed_peak(posterior, u)
    worth = max(np.nan_to_num(min(checks.ess_bulk, checks.ess_tail)), LEAST_ESS)
    levels = np.array([0.0, 0.01, 0.25, 0.5, 0.75, 0.99, 1.0])
    # Past the last draw by a margin, a tail that was explored holds well under one draw's worth.
    allowed = 0.002 + 3 / worth + 4 * np.sqrt(levels * (1 - levels) / worth)
    worst = []
    for index, draws in enumerate(u.T):
        points = np.quantile(draws, levels)
        points[[0, -1]] += np.array([-0.5, 0.5]) * (points[4] - points[2])
        exact = Marginal(replace(lattice, records=lattice.u[:, index]))
        gaps = np.array([exact.tails(point)[0] for point in points]) - levels
        excesses = np.abs(gaps) / allowed
        # With several peaks the largest gap may be chance, and point away from the missing one.
        telling = excesses if posterior.has_several_peaks else np.abs(gaps)
        worst.append((excesses.max(), gaps[telling.argmax()], index))
    excess, gap, index = max(worst)
    if excess <= 1:
        return []
    advice = "Nearly improper priors cause this."
    if posterior.has_several_peaks:
        advice = "The posterior has several peaks, which chains seldom cross."
    advice += " So the estimates come from quadrature. Do not rely on the draws."
    message = (
        f"NUTS has missed about {abs(gap):.1%} of the posterior, which quadrature finds as "
        f"{posterior.space.heading({index: gap < 0})}. {advice}"
    )
    return [LifezooWarning("missed_mass", message)]


def _missed_peak(posterior: Posterior, u: Floats) -> list[LifezooWarning]:
    """A warning if a peak has far too few of the draws about it. It needs no exact posterior."""
    if len(posterior.peaks) == 1:
        return []
    costs = []
    for peak, _ in posterior.peaks:
        centre, covariance = posterior.normal_approximation(peak)
        distances = (np.linalg.solve(covariance, (u - centre).T).T * (u - centre)).sum(axis=1)
        costs.append(distances / 2 - peak.value)
    visits = np.bincount(np.argmin(costs, axis=0), minlength=len(costs)) / len(u)
    pairs = zip(posterior.peaks, visits, strict=True)
    missed = sum(share for (_, share), seen in pairs if seen < share / 5)
    if missed < 0.005:
        return []
    message = (
        f"The posterior has several peaks, and NUTS has missed very roughly {missed:.0%} of it. "
        "Fix a parameter, give tighter priors or choose another family."
    )
    if posterior.space.family.mixed:
        message += " In a mixture either part may be the earlier, unless a prior says which."
    return [LifezooWarning("missed_mass", message)]
