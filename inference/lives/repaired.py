"""Virtual ages and counts of repairs, from a machine's life and its kind of repair."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import numpy as np
from scipy import special

from lifezoo.common.arrays import Floats, Indices, blocks
from lifezoo.common.errors import LifezooError
from lifezoo.data.lifetimes import Past
from lifezoo.inference.densities.request import LIFE
from lifezoo.inference.lives.life import Life
from lifezoo.models.family import Repair

_CELLS, _PAST = 44, 4
"""The steps up to the last age asked about, and those beyond, which give the slope there."""

_FEW = 32
"""So few points, as about a maximum, can afford a finer grid."""

_MOST_ROUNDS, _MEAN_ROUNDS = 1000, 128
"""The repairs that a path follows, in a forecast and for a mean. The rest are extrapolated."""

_PAIR = (1 + np.array([-1, 1]) / np.sqrt(3)) / 2
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_NEAR, _NEAR_WEIGHTS = ((1 + _NODES) / 2) ** 4, 2 * _WEIGHTS * ((1 + _NODES) / 2) ** 3
"""A rule on (0, 1) that crowds at 0, where a life far shorter than a step has all its area."""


_EFFECTS = np.array([0, 0.25, 0.75, 1])
_FROM_EFFECTS = np.linalg.inv(np.polynomial.polynomial.polyvander(_EFFECTS, 3))


def repair_of(life: Life) -> Repair:
    """A life's kind of repair. A life that has none is refused."""
    if (repair := life.space.baseline.family.repair) is None:
        raise LifezooError(
            "This is for machines that are repaired. Fit lifezoo.Repairs, or see "
            "lifezoo.spares for "
            "units that are replaced."
        )
    life.require_formula("a count of repairs")
    return repair


def virtual_ages(life: Life, past: Past, u: Floats) -> Floats:
    """The age that each row's last repair left, with the rows along the last axis."""
    q = special.expit(life.space.baseline.reals(u)[-1])
    return np.asarray((past.weights @ (np.asarray(q)[..., None] ** past.powers).T).T)


class Machines:
    """Machines under one family and kind of repair, each with its own parameters."""

    def __init__(self, life: Life, reals: list[Any]) -> None:
        """The `reals` broadcast against each other, and are flattened."""
        self.life, self.repair, self._functions = life, repair_of(life), life.functions
        self.reals = [each.ravel() for each in np.broadcast_arrays(*reals)]
        self.size, place = len(self.reals[0]), len(self.repair.family.parameters)
        self._kept = np.full(self.size, 1.0 * (self.repair.kind == "minimal"))
        self._kept = special.expit(self.reals[place]) if self.repair.is_partial else self._kept

    @np.errstate(all="ignore")
    def repairs(
        self, virtual: Floats, age: Floats, end: Floats, uniforms: Callable[[Indices], Floats]
    ) -> Iterator[tuple[Indices, Floats]]:
        """Round after round: the machines that fail again by their `end`, and their ages then.

        `uniforms` gives a random number for each of some machines.
        """
        active, functions = np.arange(self.size), self._functions
        for _ in range(_MOST_ROUNDS):
            reals = [each[active] for each in self.reals]
            H = -functions.logsf(virtual, *reals) - np.log(uniforms(active))
            reached = np.maximum(np.exp(functions.log_t(np.log(H), *reals)), virtual)
            age = age + reached - virtual
            is_due = age <= end[active]
            active, age, reached = active[is_due], age[is_due], reached[is_due]
            if not active.size:
                return
            yield active, age
            virtual = self._kept[active] * (age if self.repair.kind == "partial" else reached)

    def counts(
        self, virtual: Floats, age: Floats, horizon: float, generator: np.random.Generator
    ) -> Floats:
        """Each machine's simulated repairs in a further time."""
        counts, last = np.zeros(self.size), age.copy()
        for active, ages in self.repairs(
            virtual, age, age + horizon, lambda some: generator.random(len(some))
        ):
            counts[active], last[active] = counts[active] + 1, ages
        spans = np.where(counts < _MOST_ROUNDS, horizon, np.maximum(last - age, 1e-9 * horizon))
        return np.round(counts * horizon / spans)

    @np.errstate(all="ignore")
    def log_means(self, ages: Floats) -> tuple[Floats, Floats]:
        """By machine and age: the logs of the mean count of repairs from new, and of its rate."""
        reals = [each[:, None] for each in self.reals]
        counts = np.array(self._functions.log_cumulative_hazard(ages, *reals))
        rates = np.array(self._functions.log_hazard_at(ages, *reals))
        left = (ages > 0) & (self.repair.kind != "minimal")
        is_simulated = self.repair.kind == "kijima_ii"
        solve, width = (self._simulated, 0.08) if is_simulated else (self._solved, 0.02)
        fine = 6 if self.size <= _FEW else 1
        while left.any():  # one grid serves the ages down to a quarter of its last
            near = left & (ages > ages[left].max() / 4)
            grid = ages[left].max() * np.arange(1, fine * (_CELLS + _PAST) + 1) / (fine * _CELLS)
            parts = [solve(some, grid) for some in blocks(self.size, 128)]
            logs = np.log(np.maximum(np.concatenate(parts), 1e-300))
            before, at, after = (
                along(np.log(grid), logs, np.log(ages[near]) + x) for x in (-width, 0, width)
            )
            # Where even one failure is rare, a second is not worth the grid's rounding.
            is_rare = counts[:, near] < -9
            slopes = np.log(np.maximum(after - before, 1e-300) / (2 * width) / ages[near])
            counts[:, near] = np.where(is_rare, counts[:, near], at)
            rates[:, near], left = np.where(is_rare, rates[:, near], at + slopes), left & ~near
        return counts, rates

    def _solved(self, some: slice, grid: Floats) -> Floats:
        """The mean counts on an even grid, where a repair's effect depends on its age alone.

        At any age a machine has either never failed, or has lasted since its last repair. So
        F(t) = ∫ S(t − s | repaired at s) dM(s), which is solved for M step by step.
        """
        logsf, step, size = self._functions.logsf, grid[0], len(grid)
        reals, kept = [each[some, None, None] for each in self.reals], self._kept[some, None, None]
        virtual = kept * (grid - step / 2)[: size if self.repair.is_partial else 1, None]
        before = logsf(virtual, *reals)

        def lasts(times: Floats) -> Floats:
            return np.asarray(np.nan_to_num(np.exp(logsf(virtual + times, *reals) - before)))

        later = sum(lasts(step * (np.arange(1, size) + x)) for x in _PAIR) / 2
        means = np.concatenate([(lasts(step * _NEAR) @ _NEAR_WEIGHTS)[..., None], later], axis=2)
        means = np.broadcast_to(means, (len(means), size, size))
        failed, repairs = (
            -np.expm1(logsf(grid, *(each[..., 0] for each in reals))),
            np.zeros(means.shape[:2]),
        )
        for i in range(size):
            earlier = np.arange(i)
            rest = failed[:, i] - (repairs[:, :i] * means[:, earlier, i - earlier]).sum(axis=1)
            repairs[:, i] = np.maximum(rest, 0) / np.maximum(means[:, i, 0], 1e-200)
        return np.cumsum(repairs, axis=1)

    def _simulated(self, some: slice, grid: Floats) -> Floats:
        """The same by Sobol's paths, which all the machines share. The first failure is exact."""
        from scipy.stats import qmc  # slow to import

        reals, size = [each[some, None] for each in self.reals], len(grid)
        machines, paths = (
            len(reals[0]),
            2 ** int(np.clip(np.log2(2**15 / max(self.size, 1) ** 0.8), 7, 14)),
        )
        copies = Machines(self.life, [np.repeat(each, paths) for each in reals])
        generator = np.random.default_rng(0)
        tables = (qmc.Sobol(32, seed=generator).random(paths) for _ in range(_MEAN_ROUNDS))
        columns = (column for table in tables for column in generator.permutation(table).T)
        new, end = np.zeros(copies.size), np.full(copies.size, grid[-1])
        counts, reached = np.zeros((machines, size)), np.full((2, copies.size), np.nan)
        rounds = copies.repairs(new, new, end, lambda own: next(columns)[own % paths])
        for number, (active, ages) in enumerate(islice(rounds, _MEAN_ROUNDS), start=1):
            cells = active // paths * size + np.minimum(ages // grid[0], size - 1).astype(np.intp)
            counts += np.bincount(cells, minlength=counts.size).reshape(counts.shape) * (number > 1)
            if number in (_MEAN_ROUNDS // 2, _MEAN_ROUNDS):
                reached[number // _MEAN_ROUNDS, active] = ages
        counts = counts.cumsum(axis=1) / paths - np.expm1(self._functions.logsf(grid, *reals))
        if not np.isnan(reached[1]).all():  # those paths go on as the power of age that they had
            half, last = reached.reshape(2, machines, paths)
            doubling = np.nansum(np.log(last / half), axis=1) / np.isfinite(last).sum(axis=1)
            factors = (grid / last[..., None]) ** (np.log(2) / doubling[:, None, None])
            counts += _MEAN_ROUNDS * np.minimum(np.fmax(factors - 1, 0), 1e100).mean(axis=1)
        return np.asarray(counts)


def along(x: Floats, curves: Floats, at: Floats) -> Floats:
    """Curves over a rising x, on their last axis, at other places. Their ends go on straight."""
    i = np.clip(np.searchsorted(x, at), 1, len(x) - 1)
    share = (at - x[i - 1]) / (x[i] - x[i - 1])
    return np.asarray(curves[..., i - 1] * (1 - share) + curves[..., i] * share)


def log_means(life: Life, u: Floats, ages: Floats) -> tuple[Floats, Floats]:
    """By row of u and by age: the logs of the mean count of repairs from new, and of its rate."""
    return Machines(life, life.columns(u)).log_means(ages)


def of_fleet(life: Life, rows: Indices, u: Floats, ages: Floats) -> Floats:
    """`log_means` by row of u, by the machine of each of these rows, and by age: first the counts.

    Where those must be solved for, that is done at four effects, and interpolated between them.
    """
    own = life.of_data.of_rows(rows)
    reals, shape = own.reals(u[:, None]), (2, len(u), -1, len(ages))
    has_one_effect = np.shape(reals[-1])[1:] == (len(rows),) and life.space.predictors.keys() <= {
        LIFE
    }
    if repair_of(life).kind == "minimal" or len(rows) <= 4 or not has_one_effect:
        return np.reshape(Machines(own, reals).log_means(ages), shape)
    effects = np.broadcast_to(reals[-1], (len(u), len(rows)))
    least, span = effects.min(axis=1, keepdims=True), np.ptp(effects, axis=1, keepdims=True) + 1e-9
    solved = np.reshape(
        Machines(own, [*reals[:-1], least + span * _EFFECTS]).log_means(ages), shape
    )
    shares = np.polynomial.polynomial.polyvander((effects - least) / span, 3) @ _FROM_EFFECTS
    return np.asarray(shares @ solved)
