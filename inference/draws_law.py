"""A quantity's law, from a sampler's draws."""

import arviz as az
import numpy as np

from lifezoo.data.arrays import Floats
from lifezoo.inference.infinite import infinite_in_part, refuse_infinite
from lifezoo.inference.integration.nodes import Integrands, Nodes
from lifezoo.inference.posterior import Posterior
from lifezoo.inference.quantities import Quantity
from lifezoo.inference.weighted_law import Expectation, WeightedLaw

_HEAVY_TAIL = 0.7
"""The Pareto index beyond which an average of draws is unreliable."""

_BLOCKS = 40


def as_nodes(u: Floats) -> Nodes:
    """Draws by chain and draw, with the jackknife's weightings: each leaves out a run of them."""
    u = u.reshape(-1, u.shape[-1])
    count = min(_BLOCKS, len(u))
    weightings = np.vstack([np.ones(count), 1 - np.eye(count)])
    log_weights = np.full(len(u), -np.log(len(u)))
    return Nodes(u, np.zeros(len(u)), log_weights, np.arange(len(u)) * count // len(u), weightings)


class DrawsLaw(WeightedLaw):
    """The law of the records of `as_nodes`. Its errors are Monte Carlo standard errors."""

    def __init__(self, posterior: Posterior, nodes: Nodes, quantity: Quantity) -> None:
        super().__init__(quantity.label, quantity.domain, nodes, 0.0)
        self._posterior, self._quantity, self._all = posterior, quantity, nodes
        self.values = np.asarray(quantity.natural(nodes.records))

    def _nodes(self, integrands: Integrands, wanted: Expectation) -> Nodes:
        what = self.describe(wanted)
        if wanted.grows:
            refuse_infinite(self._posterior, self._quantity, what)
            if np.isinf(self.values).any():
                raise infinite_in_part(self._posterior, self._quantity, what)
        with np.errstate(all="ignore"):
            log_size, sign = integrands(self._all.records)[0]
            heavy = _tail_index(sign * np.exp(log_size - log_size.max())) > _HEAVY_TAIL
        if heavy:
            self.doubt(
                "heavy_tail",
                f"The posterior has so heavy a tail that a few draws decide {what}. Use the "
                "median, the interval or method quadrature.",
            )
        return self._all

    def error(self, values: Floats) -> float:
        with np.errstate(all="ignore"):
            size = np.abs(values).max() or 1.0  # so that squares hold in any unit
            return float(size * np.sqrt(len(values) - 2) * (values[1:] / size).std())

    def quantile(self, p: float) -> float:
        return float(np.quantile(self.values, p, method="inverted_cdf"))

    def median(self) -> Floats:
        kept = self._all.weightings[:, self._all.classes] > 0
        return np.array([np.quantile(self.values[k], 0.5, method="inverted_cdf") for k in kept])

    def deviation(self, about: Floats) -> Floats:
        nodes, (gap,) = self._summed(
            lambda real: [(self._from(about[0], real, False)[0], 1.0)], Expectation(None, False)
        )
        return nodes.mean(*gap)

    def shortest(self, prob: float) -> tuple[float, float]:
        if np.isfinite(self.values).mean() <= prob:
            return float(self.values.min()), float(self.values.max())
        lower, upper = az.hdi(np.clip(self.values, -8e307, 8e307), prob=prob)
        return float(lower), float(upper)


def _tail_index(draws: Floats) -> float:
    """Hill's estimate of the Pareto index of the distances from the median."""
    distances = np.sort(np.abs(draws - np.median(draws)))
    tail = distances[-int(np.sqrt(distances.size)) - 1 :]
    if tail[0] == 0:  # a rare event's indicator, or a few draws that outweigh all others
        return np.inf if len(np.unique(tail)) > 2 else 0.0
    return float(np.log(tail[1:] / tail[0]).mean())
