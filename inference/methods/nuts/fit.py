"""The posterior by the No-U-Turn Sampler."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import islice, product
from typing import Any

import numpy as np

from lifezoo._engine.choice import either
from lifezoo.common.arrays import as_probability
from lifezoo.common.errors import LifezooError, unknown
from lifezoo.inference.decisions.arviz_arrays import array_stats
from lifezoo.inference.decisions.draws_law import DrawsLaw, as_nodes
from lifezoo.inference.decisions.laws import Law
from lifezoo.inference.decisions.losses import Loss, SquaredError, bayes_estimate
from lifezoo.inference.decisions.quantities import Quantity
from lifezoo.inference.decisions.questions import Answer, Question
from lifezoo.inference.densities.built_up.order import in_order
from lifezoo.inference.densities.condensed import on_few_rows
from lifezoo.inference.densities.gauss_rows import CUTS
from lifezoo.inference.densities.likelihood import Likelihood
from lifezoo.inference.densities.posterior import Posterior
from lifezoo.inference.densities.propriety import check_proper
from lifezoo.inference.densities.regression.jumps import ACCEPTANCE, DEPTH, has_jumps
from lifezoo.inference.integration.cross_check import Reference, departs, unreached
from lifezoo.inference.lives.life import Life
from lifezoo.inference.methods.nuts import (
    adapted_proposals,
    independence_sampler,
    native_sampler,
    portable_sampler,
)
from lifezoo.inference.methods.nuts.chains import Run, Settings
from lifezoo.inference.methods.nuts.coordinates import Coordinates, anchored, grouped, plain
from lifezoo.inference.methods.nuts.diagnostics import missed_mass, mixing
from lifezoo.inference.methods.nuts.exposure_coordinates import by_exposure
from lifezoo.inference.methods.nuts.grouped_posterior import GroupedPosterior, posterior_of
from lifezoo.inference.methods.nuts.part_coordinates import by_parts
from lifezoo.inference.prediction.mixture import Mixing
from lifezoo.inference.results.prior_checks import influence_warnings
from lifezoo.inference.results.whole_posterior import WholePosterior, as_model, draw_shape
from lifezoo.models.priors.base import Prior

_DRAWS, _TUNE, _CHAINS = 1000, 1000, 4
_BRIEF_TUNE = 400
"""The tuning of a first run, in coordinates that are whitened already and leave little to learn."""

_MANY_ROWS = 3000

_SAMPLERS = "nutpie", "pymc"


def fit_nuts(
    likelihood: Likelihood,
    priors: Mapping[str, Prior],
    seed: int,
    *,
    draws: int | None = None,
    tune: int | None = None,
    chains: int = _CHAINS,
    target_accept: float | None = None,
    sampler: str = "nutpie",
) -> "Sampled":
    """Sample the posterior. If the checks fail, try again with more care."""
    posterior = posterior_of(likelihood, priors)
    _prepare(posterior)
    Reference(posterior)  # an unbounded posterior is refused before it is sampled
    model = None
    if sampler == "pymc":
        size = int(chains) * int(draws or _DRAWS)
        model = as_model(posterior, posterior.normal_approximation()[0], size)
    run = _best_run(posterior, model, seed, draws, tune, chains, target_accept)
    fit = Sampled(posterior, priors, run, seed)
    if model is not None:
        fit.model = model
    return fit


def sampled(posterior: Posterior, seed: int, most_runs: int | None = None) -> Run:
    """The draws alone, under the default settings, and after at most `most_runs` attempts.

    Where NUTS would be slow and the posterior is nearly normal, they are by a cheaper sampler.
    """
    _prepare(posterior)
    run = _without_gradients(posterior, Settings(_DRAWS, 0, _CHAINS, 1.0, seed))
    if run and not run.checks.faults():
        return run
    return _best_run(posterior, None, seed, None, None, _CHAINS, None, most_runs)


def _without_gradients(posterior: Posterior, settings: Settings) -> Run | None:
    space, few = posterior.space, posterior.of_sample(posterior.sample.condensed(CUTS[0]))
    is_cheap = sum(summand.rows for summand in few.sums.summands) < _MANY_ROWS
    if is_cheap or space.sd or space.swaps or has_jumps(space) or len(posterior.peaks) > 1:
        return None
    coordinates = _first_coordinates(posterior)
    return _on_few_rows(
        posterior, lambda few: independence_sampler.sample(few, coordinates, settings)
    )


def sampled_once(posterior: Posterior, seed: int) -> Run:
    """One short run, for a model that will supply only a small share of an average's draws."""
    _prepare(posterior)
    if drawn := _without_gradients(posterior, Settings(_DRAWS // 4, 0, _CHAINS, 1.0, seed)):
        return drawn
    run, accept = next(_attempts(posterior, None, [], seed))
    drawn = run(Settings(_DRAWS // 4, _BRIEF_TUNE // 2, _CHAINS, accept, seed + 1))
    return replace(drawn, u=in_order(posterior.space, drawn.u))


def is_short(run: Run) -> bool:
    """Whether a run is one of `sampled_once`, whose checks cannot be expected to pass."""
    return len(run.u[0]) < _DRAWS


def _prepare(posterior: Posterior) -> None:
    if isinstance(posterior, GroupedPosterior):
        posterior.settle(posterior.first_guess())
    else:
        check_proper(posterior)


def _best_run(
    posterior: Posterior,
    model: Any,
    seed: int,
    draws: int | None,
    tune: int | None,
    chains: int,
    target_accept: float | None,
    most_runs: int | None = None,
) -> Run:
    length, seeds = _DRAWS if draws is None else int(draws), np.random.default_rng(seed)
    is_default = all(option is None for option in (model, draws, tune, target_accept))
    runs: list[Run] = []
    for run, accept in islice(_attempts(posterior, model, runs, seed), most_runs):
        accept, own_seed = float(target_accept or accept), int(seeds.integers(1, 2**62))
        is_brief = not runs and model is None and not posterior.space.sd
        steps = (_BRIEF_TUNE if is_brief else _TUNE) if tune is None else int(tune)
        settings = Settings(length, steps, int(chains), accept, own_seed)
        if has_jumps(posterior.space):
            settings = replace(settings, target_accept=target_accept or ACCEPTANCE, max_depth=DEPTH)
        runs.append(run(settings))
        if posterior.space.swaps:
            runs[-1] = replace(runs[-1], u=in_order(posterior.space, runs[-1].u))
        checks = runs[-1].checks
        too_short = draws is not None and draws * chains < 1000  # no setting would pass
        if not checks.faults() or (too_short and not checks.divergences):
            break
        is_slow = checks.faults().keys() != {"divergences"}
        # Smaller steps usually mend divergences alone, so NUTS first gets a second run for those.
        may_leap = is_default and (is_slow or most_runs or len(runs) > 1)
        if may_leap and (leaping := _by_leaps(posterior, runs, own_seed)):
            return leaping
        if draws is None and is_slow:
            length = 3 * _DRAWS
    best = min(runs, key=lambda run: (len(run.checks.faults()), run.checks.divergences))
    posterior.settle_among(best.u)
    return best


def _by_leaps(posterior: Posterior, runs: list[Run], seed: int) -> Run | None:
    """A run that passes its checks, by proposals that are fitted to these failed runs.

    One sample of a plain family needs none, since quadrature supplies what its draws miss.
    """
    space, rough = posterior.space, np.concatenate([run.u for run in runs], axis=1)
    if len(space) > adapted_proposals.MOST_PARAMETERS or space.sd or has_jumps(space):
        return None
    if not (space.baseline.family.recipe or space.predictors):
        return None
    rough = rough[:, np.arange(_DRAWS) * rough.shape[1] // _DRAWS]
    run = _on_few_rows(posterior, lambda few: adapted_proposals.sample(few, rough, seed))
    return run if run and not run.checks.faults() else None


def _on_few_rows(posterior: Posterior, sample: Callable[[Posterior], Run | None]) -> Run | None:
    peak = posterior.summits[0].u[None]
    return on_few_rows(posterior, sample, lambda run: np.concatenate(run.u) if run else peak)


def check_nuts(
    likelihood: Likelihood,
    draws: int | None,
    tune: int | None,
    chains: int,
    target_accept: float | None,
    sampler: str,
) -> None:
    """Refuse settings that are out of range."""
    if sampler not in _SAMPLERS:
        raise LifezooError(unknown("sampler", sampler, _SAMPLERS))
    draw_shape(chains, _DRAWS if draws is None else draws)
    draw_shape(chains, _TUNE if tune is None else tune, "tune")
    if target_accept is not None:
        as_probability(target_accept, "target_accept")


def from_draws(
    likelihood: Likelihood, priors: Mapping[str, Prior], seed: int, run: Run
) -> "Sampled":
    """The fit that an earlier run gave."""
    posterior = posterior_of(likelihood, priors)
    posterior.settle_among(run.u)
    return Sampled(posterior, priors, run, seed)


def _attempts(
    posterior: Posterior, model: Any, runs: list[Run], seed: int
) -> Iterator[tuple[Callable[[Settings], Run], float]]:
    """Ways to sample and target acceptance rates, in the order in which to try them.

    `runs` grows by the result of each.
    """
    if model is not None:
        from lifezoo.inference.methods.nuts import pymc_sampler  # imports PyMC

        yield from product([partial(pymc_sampler.sample, posterior, model)], (0.9, 0.99))
        return
    if isinstance(posterior, GroupedPosterior):
        guess = grouped(posterior, posterior.summits[0].u)
        last_run = _in_coordinates(posterior, guess, Settings(150, 200, 2, 0.8, seed % 2**62 + 1))
        for accept in (0.9, 0.99, 0.998):
            coordinates = grouped(posterior, np.median(last_run.u, axis=(0, 1)))
            yield partial(_in_coordinates, posterior, coordinates), accept
            last_run = runs[-1]
        return
    first = _first_coordinates(posterior)
    yield from product([partial(_in_coordinates, posterior, first)], (0.9, 0.99))
    if last := anchored(posterior, at_last=True) or by_parts(posterior, at_last=True):
        yield partial(_in_coordinates, posterior, last), 0.99
        yield partial(_in_coordinates, posterior, plain(posterior)), 0.99


def _first_coordinates(posterior: Posterior) -> Coordinates:
    return by_exposure(posterior) or anchored(posterior) or by_parts(posterior) or plain(posterior)


def _in_coordinates(posterior: Posterior, coordinates: Coordinates, settings: Settings) -> Run:
    sample = either(native_sampler.sample, portable_sampler.sample)
    return on_few_rows(
        posterior, lambda few: sample(few, coordinates, settings), lambda run: np.concatenate(run.u)
    )


class Sampled(WholePosterior):
    """A posterior held as draws, which are checked against quadrature where that is affordable."""

    method = "nuts"
    title = "NUTS"

    def __init__(
        self, posterior: Posterior, given: Mapping[str, Prior], run: Run, seed: int
    ) -> None:
        self.run, self.chains, nodes = run, run.u, as_nodes(run.u)
        self.title = run.sampler
        self._reference = Reference(posterior)
        self.divergent = run.columns["diverging"].nonzero()[1]
        rough = self._reference.lattice
        self.lattice = rough if rough and rough.error() <= 0.01 else None
        """The exact posterior, which answers in place of draws that lack a part of it."""
        is_smooth = not has_jumps(posterior.space)  # if not, no curvature gives a peak's mass
        missed = missed_mass(posterior, self.lattice, nodes.u, run.checks) if is_smooth else []
        self.size = len(nodes.u)
        self._is_drawn = not (missed and self.lattice)
        super().__init__(posterior, given, (missed and self.lattice) or nodes, seed)
        self.statistics = {"seed": seed, "diagnostics": run.checks}
        influences = influence_warnings(posterior, nodes, given)
        self.warnings[:0] = run.checks.warnings() + missed + influences

    def idata(
        self, life: Life, log_likelihood: bool, predictive: bool = False, prior: bool = False
    ) -> Any:
        idata = super().idata(life, log_likelihood, predictive, prior)
        idata["sample_stats"] = self.run.statistics
        return idata

    def mixings(self) -> list[Mixing]:
        exact = self._reference.lattice
        return [self.mixing, exact] if exact and self._is_drawn else [self.mixing]

    def _law_of_pieces(self, quantity: Quantity) -> Law:
        """Chains seldom cross between peaks, so the draws may lack one."""
        return self._reference.law(quantity) or self.law(quantity)

    def answer(self, quantity: Quantity, question: Question, loss: Loss) -> Answer:
        answer = super().answer(quantity, question, loss)
        law = self.law(quantity)
        if not isinstance(law, DrawsLaw):
            return answer
        if question is bayes_estimate and loss == SquaredError() and np.ptp(law.values) > 0:
            # For a plain mean, the effective sample size is steadier than the jackknife.
            size = np.abs(law.values).max()
            draws = law.values.reshape(self.run.u.shape[:2]) / size
            error = size * draws.std(ddof=1) / np.sqrt(array_stats().ess(draws, method="mean"))
            answer = replace(answer, error=float(error))
        exact, size = self._reference.answer(quantity, question, loss)
        doubts = exact.doubts or answer.doubts
        if not doubts and departs(answer, exact, 0.1 * size + 5 * answer.error):
            doubts = [unreached(quantity.label, answer, exact)]
        return replace(answer, doubts=doubts)

    def columns(self, quantity: Quantity, error: float) -> dict[str, float]:
        more = dict.fromkeys(("sd", "mcse", "ess_bulk", "r_hat"), np.nan)
        law = self.law(quantity)
        if isinstance(law, DrawsLaw) and law.values.min() < law.values.max():
            draws = np.clip(law.values, -8e307, 8e307).reshape(self.run.u.shape[:2])
            more["r_hat"], more["ess_bulk"] = mixing(draws)
            if not np.isnan(error):
                size = np.abs(draws).max()  # so that squares hold in any unit
                more["sd"], more["mcse"] = float(size * (draws / size).std(ddof=1)), error
        return more

    def remarks(self, loss: Loss) -> list[str]:
        chains, draws, _ = self.run.u.shape
        source = f"{chains} × {draws} draws with seed {self.seed}"
        if not self._is_drawn:
            source = f"quadrature, since {source} missed a part"
        return self._remarks(loss, f"Estimates are {{}}, from {source}.", str(self.run.checks))
