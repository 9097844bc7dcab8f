"""One block of replicates: simulate the samples, and put every question to every method."""

from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import replace
from functools import partial
from operator import methodcaller
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from lifezoo.common.arrays import Floats
from lifezoo.common.errors import LifezooError, collected_warnings
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.data.schemes.base import Samples, simulate_many
from lifezoo.inference import fitting
from lifezoo.inference.decisions.quantities import resolve_all
from lifezoo.inference.densities.built_up.order import in_order, under_priors
from lifezoo.inference.densities.regression.space import RegressionSpace
from lifezoo.inference.lives.profile import life_at
from lifezoo.inference.results.solution import OF_ONE_ESTIMATE
from lifezoo.inference.results.uncertain_life import UncertainLife
from lifezoo.inference.studies.labels import labelled
from lifezoo.inference.studies.plan import Plan, is_drawn
from lifezoo.inference.studies.stacks.answers import Answers, Questions
from lifezoo.inference.studies.stacks.methods import answer_at_once, stack_size
from lifezoo.inference.studies.stacks.stack import Stack
from lifezoo.models.distribution import Distribution
from lifezoo.models.priors.base import Density, draw

KEYS = ["truth", "scheme", "estimator", "quantity", "loss"]
"""The columns that hold positions in the plan's lists."""

COLUMNS = [*KEYS, "replicate", "true", "estimate", "lower", "upper", "rank", "warnings", "cause"]

_MOST_UNITS = 200_000
"""In the samples of one block, which are held together."""

_FOR_TRUTH, _FOR_SAMPLE, _FOR_FITS, _FOR_MODES, _FOR_GROUPS = range(5)


class Block(NamedTuple):
    """Some replicates of one truth and one scheme."""

    truth: int
    scheme: int
    indices: range


def ends_of(kinds: Iterable[str]) -> list[str]:
    """The further columns that hold the intervals of these kinds."""
    return [f"{end}_{kind}" for kind in kinds for end in ("lower", "upper")]


def blocks_of(plan: Plan) -> list[Block]:
    """All of a plan's work. The blocks depend on the plan alone, and not on where it runs."""
    size = 10 if plan.design else min(stack_size(method, plan.space) for method in plan.methods)
    size = max(1, min(size, _MOST_UNITS // max(scheme.n for scheme in plan.schemes)))
    return [
        Block(truth, scheme, range(start, min(start + size, plan.replicates)))
        for start in range(0, plan.replicates, size)
        for truth in range(len(plan.truths))
        for scheme in range(len(plan.schemes))
    ]


def run_block(plan: Plan, block: Block) -> pd.DataFrame:
    """A row for each estimator, replicate, quantity and loss."""
    space, values = plan.space, _true_values(plan, block)
    stack, doubts, no_sample = _attempt(lambda: _stack(plan, block, values))
    if (no_sample or doubts) and len(block.indices) > 1:  # to find the replicates at fault
        alone = [block._replace(indices=range(i, i + 1)) for i in block.indices]
        return pd.concat([run_block(plan, each) for each in alone], ignore_index=True)

    u = _true_points(plan, block, values)
    if space.family.recipe and not (
        no_sample or plan.design
    ):  # alike parts are ordered as a fit orders them
        ordered = stack.single(0).space
        for priors in plan.priors.values():
            ordered = under_priors(ordered, priors)
        space = copy(space)
        space.swaps = ordered.swaps
        u = in_order(space, u)
    reals = [_attempt(partial(quantity.real, u))[0] for quantity in plan.quantities]
    truths = np.column_stack([np.broadcast_to(real, len(u)) for real in reals])
    ranked = truths if plan.prob or is_drawn(plan.truths[block.truth]) else None
    questions = Questions(
        plan.quantities, plan.losses, plan.prob, ranked, plan.tolerance, plan.intervals
    )
    true = np.column_stack([q.natural(x) for q, x in zip(plan.quantities, truths.T, strict=True)])

    frames = []
    for position, estimator in enumerate(plan.estimators):
        if no_sample:
            answers = Answers(questions, 1)
            answers.cause[:] = no_sample
        else:
            answers = _answers(plan, block, estimator, stack, questions)
        for code in dict.fromkeys(doubts):
            answers.warn(np.arange(len(u)), code)
        frames.append(_rows(block, position, true, answers))
    return pd.concat(frames, ignore_index=True)


def sample_of(plan: Plan, truth: int, scheme: int, index: int) -> Lifetimes:
    """One replicate's data."""
    block = Block(truth, scheme, range(index, index + 1))
    samples = _stack(plan, block, _true_values(plan, block))
    return samples.lifetimes(0) if isinstance(samples, Stack) else samples[0]


def _generator(plan: Plan, index: int, purpose: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(plan.seed, spawn_key=(index, purpose)))


def _true_values(plan: Plan, block: Block) -> dict[str, Floats]:
    truth = plan.truths[block.truth]
    values = {name: np.full(len(block.indices), np.nan) for name in truth}
    drawn = {name: prior for name, prior in truth.items() if isinstance(prior, Density)}
    if drawn:
        uniform = np.array(
            [_generator(plan, i, _FOR_TRUTH).random(len(drawn)) for i in block.indices]
        )
        values |= dict(zip(drawn, map(draw, drawn.values(), uniform.T), strict=True))
    for name in truth.keys() - drawn.keys():
        values[name][:] = truth[name]
    return values


@np.errstate(all="ignore")
def _true_points(plan: Plan, block: Block, values: Mapping[str, Floats]) -> Floats:
    """Each replicate's true parameters as a point u, with any groups' effects drawn afresh."""
    space = plan.space
    u = np.column_stack([space.free[name].support.to_real(v) for name, v in values.items()])
    if not space.sd:
        return u
    generators = [_generator(plan, index, _FOR_GROUPS) for index in block.indices]
    effects = [generator.standard_normal(len(space) - u.shape[1]) for generator in generators]
    return np.hstack([u, values[space.sd][:, None] * effects])


def _stack(plan: Plan, block: Block, values: Mapping[str, Floats]) -> Stack | list[Lifetimes]:
    """The block's samples. Those with covariates are fitted one by one, and so form no stack."""
    if plan.design is not None:
        simulate = partial(plan.design.simulate, cast(RegressionSpace, plan.space))
        return [
            simulate(u, plan.schemes[block.scheme], _generator(plan, index, _FOR_SAMPLE))
            for u, index in zip(_true_points(plan, block, values), block.indices, strict=True)
        ]
    samples, family = _samples(plan, block, values), plan.space.family

    def lifetimes(row: int) -> Lifetimes:
        data = samples.lifetimes(row)
        if family.modes:
            truth = {name: value[row] for name, value in values.items()} | plan.space.fixed
            data = labelled(data, family, truth, _generator(plan, block.indices[row], _FOR_MODES))
        data.scheme = plan.schemes[block.scheme]
        return data

    return Stack(plan.space, samples, lifetimes)


def _samples(plan: Plan, block: Block, values: Mapping[str, Floats]) -> Samples:
    columns = {name: value[:, None] for name, value in values.items()}
    distribution = Distribution(plan.space.family, **columns, **plan.space.fixed)
    generators = [_generator(plan, index, _FOR_SAMPLE) for index in block.indices]
    return simulate_many(plan.schemes[block.scheme], distribution, generators)


def _answers(
    plan: Plan,
    block: Block,
    estimator: tuple[str, str],
    stack: Stack | list[Lifetimes],
    questions: Questions,
) -> Answers:
    """In one pass where that goes without a hitch, and by a fit of its own for any other sample."""
    method, priors = estimator[0], plan.priors.get(estimator[1], {})
    answers = Answers(questions, len(stack))
    if isinstance(stack, Stack):
        at_once, doubts, refusal = _attempt(
            partial(answer_at_once, method, stack, priors, questions)
        )
        answers = answers if doubts or refusal else at_once

    options = {**plan.methods[method]}
    if method == "quadrature":
        options["tolerance"] = plan.tolerance

    def fit(row: int) -> UncertainLife:
        seed = int(_generator(plan, block.indices[row], _FOR_FITS).integers(2**31))
        if isinstance(stack, Stack):
            likelihood = stack.single(row)
        else:
            assert plan.design is not None
            likelihood = plan.design.likelihood(stack[row], priors)
        return fitting.run(plan.method(method), likelihood, priors, seed, options)

    # One pass gives only the default interval. The first fit shows whether others are needed.
    done = np.flatnonzero(answers.done).tolist() if plan.intervals else []
    for row in done:
        found, _, cause = _attempt(partial(fit, row))
        if cause:
            answers.done[row] = False
        elif (kinds := _kinds(found, plan.intervals)) in ([], [found.estimator.kind(None)]):
            for kind in kinds:
                answers.by_kind[kind][done] = answers.ends[done]
            break
        else:
            _ask_kinds(found, questions, None, answers, row)

    for row in np.flatnonzero(~answers.done).tolist():
        answers.estimate[row] = answers.ends[row] = answers.rank[row] = np.nan
        for ends in answers.by_kind.values():
            ends[row] = np.nan
        answers.warnings[row] = ""
        found, _, cause = _attempt(partial(fit, row))
        answers.cause[row] = cause
        if not cause:
            asked = resolve_all(found.life, plan.targets, plan.use) or questions.quantities
            for ask in (_ask, _ask_kinds):
                ask(found, replace(questions, quantities=asked), plan.use, answers, row)
    return answers


def _ask(fit: UncertainLife, questions: Questions, use: Any, answers: Answers, row: int) -> None:
    """Record one fit's answers, with the codes of their warnings and the cause of any refusal."""
    doubts = fitting.data_warnings(fit.solution.likelihood) + fit.warnings
    whole, solution = fit, fit.solution
    placed = fit if use is None else fit.view(lambda life: life_at(life, use))
    shared = [doubt.code for doubt in doubts if doubt.code not in OF_ONE_ESTIMATE]
    for i, quantity in enumerate(questions.quantities):
        of_ends, no_ends, fit = list[str](), "", whole if quantity.is_named else placed
        if questions.prob is not None and solution.interval_kinds:
            ask_ends = partial(fit.interval, quantity, questions.prob)
            answers.ends[row, i], of_ends, no_ends = _attempt(ask_ends)
        if questions.truths is not None:
            below = methodcaller("below", questions.truths[row, i])
            answers.rank[row, i] = _attempt(
                partial(solution.read_law, quantity.of(fit.life), below)
            )[0]
        for j, loss in enumerate(questions.losses):
            # The maximum is one estimate, which each loss then judges.
            ask = partial(fit.estimate, quantity, loss if solution.priors else None)
            estimate, own, cause = _attempt(ask)
            if not cause and not np.isfinite(estimate):
                estimate, cause = np.nan, f"The estimate of {quantity.label} is infinite."
            answers.estimate[row, i, j], answers.cause[row, i, j] = estimate, cause or no_ends
            answers.warnings[row, i, j] = " ".join(dict.fromkeys([*shared, *of_ends, *own]))


def _kinds(fit: UncertainLife, wanted: Iterable[str]) -> list[str]:
    """The wanted kinds of interval that a fit's method has."""
    return [kind for kind in wanted if not _attempt(partial(fit.estimator.kind, kind))[2]]


def _ask_kinds(
    fit: UncertainLife, questions: Questions, use: Any, answers: Answers, row: int
) -> None:
    """Add one fit's intervals of each kind to its answers, which have the default's already."""
    for kind in _kinds(fit, questions.kinds):
        if kind == fit.estimator.kind(None):
            answers.by_kind[kind][row] = answers.ends[row]
            continue
        placed = fit if use is None else fit.view(lambda life: life_at(life, use))
        for i, quantity in enumerate(questions.quantities):
            interval = (fit if quantity.is_named else placed).interval
            ask = partial(interval, quantity, cast(float, questions.prob), kind=kind)
            answers.by_kind[kind][row, i], codes, cause = _attempt(ask)
            answers.cause[row, i] = [known or cause for known in answers.cause[row, i]]
            answers.warnings[row, i] = [
                " ".join(dict.fromkeys(known.split() + codes)) for known in answers.warnings[row, i]
            ]


def _rows(block: Block, estimator: int, true: Floats, answers: Answers) -> pd.DataFrame:
    row, quantity, loss = np.indices(answers.estimate.shape).reshape(3, -1)
    columns = [
        *(block.truth, block.scheme, estimator, quantity, loss, block.indices.start + row),
        *(true[row, quantity], answers.estimate.ravel(), *answers.ends[row, quantity].T),
        *(answers.rank[row, quantity], answers.warnings.ravel(), answers.cause.ravel()),
        *(end for ends in answers.by_kind.values() for end in ends[row, quantity].T),
    ]
    return pd.DataFrame(dict(zip(COLUMNS + ends_of(answers.by_kind), columns, strict=True)))


def _attempt(work: Callable[[], Any]) -> tuple[Any, list[str], str]:
    """A result or NaN, the codes of the warnings that it raised, and the cause of any refusal."""
    with collected_warnings() as caught:
        try:
            result, cause = work(), ""
        except LifezooError as refusal:
            result, cause = np.nan, str(refusal)
    return result, [warning.code for warning in caught], cause
