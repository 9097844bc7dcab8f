"""One block of replicates: simulate each sample, and put every question to every method."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifezoo.data.errors import LifezooError, LifezooWarning
from lifezoo.inference import fitting
from lifezoo.inference.likelihood import Likelihood, Sample
from lifezoo.inference.result import OF_ONE_ESTIMATE, Fit
from lifezoo.inference.studies.plan import Plan
from lifezoo.models.distribution import Distribution
from lifezoo.models.prior_base import Density, draw

KEYS = ["truth", "scheme", "estimator", "quantity", "loss"]
"""The columns that hold positions in the plan's lists."""

_COLUMNS = [*KEYS, "replicate", "true", "estimate", "lower", "upper", "warnings", "cause"]
_SIZE = 10


class Block(NamedTuple):
    """Replicates from `start`, of one truth and one scheme."""

    truth: int
    scheme: int
    start: int


def blocks_of(plan: Plan) -> list[Block]:
    """All of a plan's work."""
    return [
        Block(truth, scheme, start)
        for start in range(0, plan.replicates, _SIZE)
        for truth in range(len(plan.truths))
        for scheme in range(len(plan.schemes))
    ]


def run_block(plan: Plan, block: Block) -> pd.DataFrame:
    """A row for each replicate, estimator, quantity and loss."""
    indices = range(block.start, min(block.start + _SIZE, plan.replicates))
    return pd.DataFrame([row for i in indices for row in _rows(plan, block, i)], columns=_COLUMNS)


def _rows(plan: Plan, block: Block, index: int) -> Iterator[list[Any]]:
    space = plan.space
    streams = np.random.SeedSequence(plan.seed, spawn_key=(index,)).spawn(3)
    for_truth, for_sample, for_fits = map(np.random.default_rng, streams)
    values = {
        name: draw(value, for_truth.random(1))[0] if isinstance(value, Density) else value
        for name, value in plan.truths[block.truth].items()
    }
    with np.errstate(all="ignore"):
        u = np.array([space.free[name].support.to_real(value) for name, value in values.items()])
    true = [_attempt(partial(quantity.at, space, u))[0] for quantity in plan.quantities]

    def simulate() -> Likelihood:
        distribution = Distribution(space.family, **values, **space.fixed)
        return Likelihood(
            space, Sample(plan.schemes[block.scheme].simulate(distribution, for_sample))
        )

    likelihood, _, no_sample = _attempt(simulate)
    seed = int(for_fits.integers(2**31))
    for estimator, (method, prior) in enumerate(plan.estimators):
        request = method, likelihood, plan.priors.get(prior, {}), seed, plan.methods[method]
        fit, _, no_fit = (
            (None, [], no_sample) if no_sample else _attempt(partial(fitting.run, *request))
        )
        answers = _answers(plan, fit) if isinstance(fit, Fit) else None
        for quantity in range(len(plan.quantities)):
            for loss in range(len(plan.losses)):
                found = [np.nan, np.nan, np.nan, "", no_fit] if answers is None else next(answers)
                yield [*block[:2], estimator, quantity, loss, index, true[quantity], *found]


def _answers(plan: Plan, fit: Fit) -> Iterator[list[Any]]:
    """For each quantity and loss: the estimate, the interval, the warnings and any refusal."""
    doubts = fitting.data_warnings(fit._likelihood) + fit.warnings
    shared = [doubt.code for doubt in doubts if doubt.code not in OF_ONE_ESTIMATE]
    for quantity in plan.quantities:
        ends, of_ends, no_ends = (np.nan, np.nan), list[str](), ""
        if plan.prob is not None and fit._kinds:
            found, of_ends, no_ends = _attempt(partial(fit.interval, quantity, plan.prob))
            ends = ends if no_ends else found
        for loss in plan.losses:
            # The maximum is one estimate, which each loss then judges.
            ask = partial(fit.estimate, quantity, None if fit.method == "mle" else loss)
            estimate, own, cause = _attempt(ask)
            if not cause and not np.isfinite(estimate):
                estimate, cause = np.nan, f"The estimate of {quantity.label} is infinite."
            codes = " ".join(dict.fromkeys([*shared, *of_ends, *own]))
            yield [estimate, *ends, codes, cause or no_ends]


def _attempt(work: Callable[[], Any]) -> tuple[Any, list[str], str]:
    """A result or NaN, the codes of the warnings that it raised, and the cause of any refusal."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", LifezooWarning)
        try:
            result, cause = work(), ""
        except LifezooError as refusal:
            result, cause = np.nan, str(refusal)
    return result, [w.message.code for w in caught if isinstance(w.message, LifezooWarning)], cause
