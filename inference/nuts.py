"""The posterior by the No-U-Turn Sampler."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import product
from typing import Any

import arviz as az
import numpy as np

from lifezoo.data.arrays import Floats, as_probability, as_whole
from lifezoo.data.errors import LifezooWarning, NoEstimateError
from lifezoo.inference import printing
from lifezoo.inference.coordinates import Coordinates, anchored, plain
from lifezoo.inference.default_priors import choose_priors
from lifezoo.inference.diagnostics import Diagnostics, mixing, prior_warnings
from lifezoo.inference.export import inference_data, pymc_model
from lifezoo.inference.likelihood import Likelihood
from lifezoo.inference.posterior import Posterior
from lifezoo.inference.propriety import check_proper
from lifezoo.inference.quantities import Quantity
from lifezoo.inference.result import Fit, Row
from lifezoo.inference.sampler import Run, sample
from lifezoo.models.prior_base import Prior
from lifezoo.models.priors import EmpiricalBayes

_HEAVY_TAIL = 0.7
"""The Pareto index beyond which an average of draws is unreliable."""

_MOST_POINTWISE = 25_000_000
"""The most draws × units for which `idata` holds the pointwise log-likelihood: 200 MB."""


def fit_nuts(
    likelihood: Likelihood,
    priors: Mapping[str, Prior],
    seed: int | None,
    *,
    draws: int | None = None,
    tune: int = 1000,
    chains: int = 4,
    target_accept: float | None = None,
) -> "SampledFit":
    """Sample the posterior. If the checks fail, try again with more care."""
    length = 1000 if draws is None else as_whole(draws, "draws", 10)
    settings = {"tune": as_whole(tune, "tune", 10), "chains": as_whole(chains, "chains", 1)}
    if target_accept is not None:
        target_accept = as_probability(target_accept, "target_accept")
    if seed is None:
        seed = int(np.random.default_rng().integers(2**31))
    posterior = Posterior(likelihood, choose_priors(likelihood, priors))
    check_proper(posterior)

    runs = []
    seeds = np.random.default_rng(seed)
    for coordinates, accept in _attempts(posterior):
        run = sample(
            posterior,
            coordinates,
            draws=length,
            target_accept=target_accept or accept,
            seed=int(seeds.integers(1, 2**62)),
            **settings,
        )
        checks = Diagnostics.of(run.u, run.statistics["diverging"].to_numpy())
        runs.append((run, checks))
        too_short = draws is not None and draws * chains < 1000  # no setting would pass
        if not checks.faults() or (too_short and not checks.divergences):
            break
        if draws is None and checks.faults().keys() != {"divergences"}:
            length = 3000
    run, checks = min(runs, key=lambda each: (len(each[1].faults()), each[1].divergences))
    return SampledFit(posterior, run, checks, priors, seed)


def _attempts(posterior: Posterior) -> Iterator[tuple[Coordinates, float]]:
    """Coordinates and target acceptance rates, in the order in which to try them."""
    first = anchored(posterior) or plain(posterior)
    yield from [(first, 0.9), (first, 0.99)]
    if last := anchored(posterior, at_last=True):
        yield from [(last, 0.99), (plain(posterior), 0.99)]


class SampledFit(Fit):
    """A posterior, held as draws.

    Attributes
    ----------
    idata : xarray.DataTree
        The draws, with what ArviZ needs for summaries, LOO and power scaling.
    model : pymc.Model
        The priors and the likelihood, in the family's own parameters.
    diagnostics
        The worst `r_hat`, `ess_bulk` and `ess_tail`, and the number of `divergences`.
    seed : int
        The seed that gives these draws again.
    """

    method = "nuts"
    _title = "NUTS"
    _kinds = {"hpd": "HPD interval", "equal_tail": "equal-tailed interval"}  # noqa: RUF012

    def __init__(
        self,
        posterior: Posterior,
        run: Run,
        diagnostics: Diagnostics,
        given: Mapping[str, Prior],
        seed: int,
    ) -> None:
        super().__init__(posterior.likelihood)
        self._posterior, self._run = posterior, run
        self._u = run.u.reshape(-1, run.u.shape[-1])
        self._defaults = [name for name in posterior.priors if name not in given]
        self._last: tuple[Quantity, Floats] | None = None
        self.priors = dict(posterior.priors)
        self.diagnostics, self.seed = diagnostics, seed
        self.warnings += diagnostics.warnings() + prior_warnings(posterior, self._u, self._defaults)
        if any(isinstance(prior, EmpiricalBayes) for prior in given.values()):
            message = (
                "The empirical Bayes prior uses the data twice, so the intervals are too narrow."
            )
            self.warnings.append(LifezooWarning("empirical_prior", message))
        if self._defaults and not self.family.unit_free:
            message = (
                f"The parameters of {self.family.name} do not simply rescale with time, so with "
                "default priors the answer depends on the data's unit."
            )
            self.warnings.append(LifezooWarning("unit_dependent", message))

    @cached_property
    def idata(self) -> Any:
        size = len(self._u) * self.data.n
        if size > _MOST_POINTWISE:
            self._warn(
                "no_pointwise_likelihood",
                f"The pointwise log-likelihood would take {8e-9 * size:.1f} GB, so idata lacks it. "
                "For LOO or power scaling, call fit.to_idata(log_likelihood=True).",
            )
        return self.to_idata(log_likelihood=size <= _MOST_POINTWISE)

    def to_idata(self, *, log_likelihood: bool = True) -> Any:
        """A new `idata`, with or without the log-likelihood of each unit under each draw."""
        return inference_data(self._posterior, self._run, log_likelihood)

    @cached_property
    def model(self) -> Any:
        by_unit = len(self._u) * self.data.n <= _MOST_POINTWISE
        return pymc_model(self._posterior, np.median(self._u, axis=0), by_unit)

    def _draws(self, quantity: Quantity) -> Floats:
        """The quantity by chain and draw. The last one is kept, since a mean life is costly."""
        if self._last is None or self._last[0] is not quantity:
            draws = quantity.natural(self._real(quantity, self._u))
            if np.isnan(draws).any():
                raise NoEstimateError(f"{quantity.label} is not a number for some of the draws.")
            self._last = quantity, draws.reshape(self._run.u.shape[:2])
        return self._last[1]

    def _diverges(self, quantity: Quantity) -> bool:
        """Whether the quantity is infinite at a draw, or at a corner of the priors' support."""
        if np.isinf(self._draws(quantity)).any():
            return True
        if quantity.is_finite is None:
            return False
        posterior, centre = self._posterior, self._u.mean(axis=0)
        ends = np.clip(centre + np.array([[-12.0], [12.0]]), posterior.lower, posterior.upper)
        corners = np.array(list(product(*ends.T)))
        return not quantity.is_finite(self.family, self._space.values(corners)).all()

    def _mean(self, quantity: Quantity) -> tuple[float, str]:
        """The mean of the draws, and any reason to doubt it."""
        if self._diverges(quantity):
            raise NoEstimateError(
                f"{quantity.label} is infinite on part of the posterior, so it has no mean."
            )
        draws = self._draws(quantity)
        doubt = ""
        if _tail_index(draws) > _HEAVY_TAIL:
            doubt = (
                f"The posterior of {quantity.label} has so heavy a tail that a few draws decide "
                "its mean, which may not exist."
            )
        return float(draws.mean()), doubt

    def _estimate(self, quantity: Quantity) -> float:
        mean, doubt = self._mean(quantity)
        if doubt:
            self._warn("heavy_tail", f"{doubt} Use its median, from summary(), or its interval.")
        return mean

    def _bound(self, quantity: Quantity, below: float) -> float:
        return float(np.quantile(self._draws(quantity), below, method="inverted_cdf"))

    def _interval(self, quantity: Quantity, prob: float, kind: str) -> tuple[float, float]:
        if kind == "equal_tail":
            return self._bound(quantity, (1 - prob) / 2), self._bound(quantity, (1 + prob) / 2)
        draws = self._draws(quantity).ravel()  # by chain, ArviZ would answer for each chain
        if np.isfinite(draws).mean() <= prob:
            return float(draws.min()), float(draws.max())
        lower, upper = az.hdi(np.clip(draws, -8e307, 8e307), prob=prob)
        return float(lower), float(upper)

    def _row(self, quantity: Quantity, prob: float, kind: str) -> Row:
        draws = self._draws(quantity)
        try:
            estimate, doubt = self._mean(quantity)
        except NoEstimateError as refusal:
            doubt = str(refusal)
        more = dict.fromkeys(("sd", "mcse", "ess_bulk", "r_hat"), np.nan)
        if draws.min() < draws.max():
            more["r_hat"], more["ess_bulk"], _ = mixing(np.clip(draws, -8e307, 8e307))
        if doubt:
            estimate, doubt = self._bound(quantity, 0.5), f"{doubt} The median is shown."
        elif draws.min() < draws.max():
            size = np.abs(draws).max()  # so that squares neither overflow nor vanish in any unit
            more["sd"] = float(size * (draws / size).std(ddof=1))
            more["mcse"] = more["sd"] / float(np.sqrt(az.ess(draws / size, method="mean")))
        return Row(estimate, *self._ends(quantity, prob, kind), more, doubt)

    def _remarks(self) -> list[str]:
        chains, draws, _ = self._run.u.shape
        priors = [
            f"Prior: {name} ~ {prior!r}{' (default)' * (name in self._defaults)}"
            for name, prior in self.priors.items()
        ]
        sampling = (
            f"Estimates are posterior means, from {chains} × {draws} draws with seed {self.seed}."
        )
        return [*priors, sampling, printing.wrap(str(self.diagnostics))]


def _tail_index(draws: Floats) -> float:
    """Hill's estimate of the Pareto index of the distances from the median."""
    distances = np.sort(np.abs(draws - np.median(draws)).ravel())
    tail = distances[-int(np.sqrt(distances.size)) - 1 :]
    return float(np.log(tail[1:] / tail[0]).mean()) if tail[0] > 0 else 0.0
