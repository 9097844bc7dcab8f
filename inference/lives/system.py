"""The life of a system of parts, at least k of which must work."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn
from zlib import crc32

import numpy as np

from lifezoo._engine.sinh_rule import QUARTILES, log_integrals
from lifezoo.common.arrays import Floats, Indices, blocks
from lifezoo.common.errors import LifezooError
from lifezoo.inference.densities.space import Space
from lifezoo.inference.lives.life import Life
from lifezoo.models.family import Family
from lifezoo.models.functions import Functions
from lifezoo.models.parameters import Parameter

DRAWS = 2**14

type Logs = list[Floats]
"""The logs of the survival and of the cdf and, if it is wanted, of the density of log t."""


class Part:
    """One life's draws, set against the numbers of a system's draws.

    Their order depends on the draws alone. So lives of one fit keep in step, and all others are
    independent.
    """

    def __init__(self, points: Sequence[tuple[Life, Floats]]) -> None:
        self._points, sizes = points, [len(u) for _, u in points]
        generator = np.random.default_rng(crc32(np.ascontiguousarray(points[0][1]).tobytes()))
        self._places = places = generator.permutation(DRAWS) * sum(sizes) // DRAWS
        self._models = np.searchsorted(np.cumsum(sizes), places, "right")
        self._rows = places - np.r_[0, np.cumsum(sizes)][self._models]
        self.may_last = any(life.family.log_H_end for life, _ in points)
        self.is_known = sum(sizes) == 1

    def each(self, function: Callable[[Life, Floats], Floats]) -> Floats:
        """A function of the part's life and rows of u, under each of a system's draws."""
        return np.concatenate([function(life, u) for life, u in self._points])[self._places]

    def logs(self, log_t: Floats, draws: Indices, has_density: bool) -> Logs:
        """At each pair of a log time, which may be infinite, and a draw."""
        log_H, log_density = np.empty((2, len(draws)))
        for number, (life, u) in enumerate(self._points):
            own: Any = self._models[draws] == number if len(self._points) > 1 else slice(None)
            x, reals, functions = log_t[own], life.reals(u[self._rows[draws[own]]]), life.functions
            log_H[own] = functions.log_H(x, *reals)
            if not np.isfinite(x).all():
                end = np.where(x > 0, functions.log_H_end(*reals), -np.inf)
                log_H[own] = np.where(np.isfinite(x), log_H[own], end)
            if has_density:
                log_density[own] = functions.log_density(x, *reals)
        H = np.exp(log_H)
        log_F = np.where(log_H < -30, log_H, np.log(-np.expm1(-H)))
        return [-H, log_F, *[log_density] * has_density]


class Structure:
    """Parts, or structures of them, of which so many must work. Each listing is a unit."""

    def __init__(self, needed: int, parts: Sequence["Part | Structure"]) -> None:
        self.needed, self.parts = needed, Counter(parts)
        self.may_last: bool = sum(part.may_last for part in parts) >= needed
        self.is_known: bool = all(part.is_known for part in parts)

    def logs(self, log_t: Floats, draws: Indices, has_density: bool) -> Logs:
        """As `Part.logs`, by sums of positive terms, so that both tails keep their digits.

        It counts the parts that work or those that have failed, whichever settles it sooner. The
        density sums each part's own, times the chance that the others leave the outcome to it.
        """
        fatal = self.parts.total() - self.needed + 1
        counts_failures, enough = fatal <= self.needed, min(fatal, self.needed)
        exactly, deciding = np.full((2, enough, len(draws)), -np.inf)
        exactly[0], reached = 0.0, np.full(len(draws), -np.inf)
        for part, copies in self.parts.items():
            works, failed, *density = part.logs(log_t, draws, has_density)
            counted, other = (failed, works) if counts_failures else (works, failed)
            for _ in range(copies):
                reached = np.logaddexp(reached, exactly[-1] + counted)
                if density:
                    deciding = np.logaddexp(
                        _with_one_more(deciding, counted, other), exactly + density[0]
                    )
                exactly = _with_one_more(exactly, counted, other)
        short = np.logaddexp.reduce(exactly)
        return [
            *((short, reached) if counts_failures else (reached, short)),
            *[deciding[-1]] * has_density,
        ]


def _with_one_more(by_count: Floats, counted: Floats, other: Floats) -> Floats:
    after = by_count + other
    after[1:] = np.logaddexp(after[1:], by_count[:-1] + counted)
    return after


@dataclass(frozen=True, eq=False)
class SystemLife(Life):
    """A structure's life. Its one coordinate is the number of a draw."""

    has_formula = False

    @classmethod
    def of(cls, structure: Structure) -> "SystemLife":
        """The life of this structure."""
        draw, end = (
            {"draw": Parameter("coordinate", "real")},
            _no_formula if structure.may_last else None,
        )
        family = Family("system", "a system of parts", draw, _no_formula, log_H_end=end)
        vars(family).update(functions=_Functions(family, structure), of_reals=family)
        return cls(Space(family))

    @property
    def free(self) -> tuple[str, ...]:
        return ()

    def named(self, name: str) -> NoReturn:
        _no_formula()

    def values(self, u: Floats) -> NoReturn:
        _no_formula()


def _no_formula(*_: object) -> NoReturn:
    raise LifezooError(
        "A system has no parameters or formula of its own. Ask its parts for theirs."
    )


class _Functions(Functions):
    """A structure's functions of a time and the number of a draw. They replace the formulas."""

    def __init__(self, family: Family, structure: Structure) -> None:
        super().__init__(family)
        self._structure = structure
        log_H = self._function(_log_H, False)
        log_density = self._function(lambda logs: logs[2], True)
        log_intensity = self._function(lambda logs: logs[2] - logs[0], True)

        def of_time(function: Callable[..., Floats], power: int) -> Callable[..., Floats]:
            @np.errstate(all="ignore")
            def at(t: Any, draw: Any) -> Floats:
                log_t = np.log(np.maximum(t, 1e-300 * power))
                return function(log_t, draw) - log_t if power else function(log_t, draw)

            return at

        vars(self).update(
            log_H=log_H,
            log_density=log_density,
            log_intensity=log_intensity,
            log_H_end=lambda draw: log_H(np.inf, draw),
            log_cumulative_hazard=of_time(log_H, 0),
            logsf=of_time(self._function(lambda logs: -np.exp(_log_H(logs)), False), 0),
            logpdf=of_time(log_density, 1),
            log_hazard=of_time(log_intensity, 1),
            closed_mean=self._mean,
        )

    def _function(self, pick: Callable[[Logs], Floats], has_density: bool) -> Callable[..., Floats]:
        @np.errstate(all="ignore")
        def at(log_t: Any, draw: Any) -> Floats:
            log_t, draw = np.broadcast_arrays(np.asarray(log_t, float), draw)
            times, draws, result = log_t.ravel(), draw.astype(np.intp).ravel(), np.empty(log_t.size)
            for some in blocks(log_t.size, 2**14):
                result[some] = pick(self._structure.logs(times[some], draws[some], has_density))
            return result.reshape(log_t.shape)

        return at

    @np.errstate(all="ignore")
    def _mean(self, draws: Floats) -> Floats:
        """The integral of the survival, which is infinite where t·S(t) does not die away."""
        rows = np.flatnonzero(self.log_H(700.0, draws) > np.log(710))
        own, means = draws[rows, None], np.full(len(draws), np.inf)

        def survival(log_t: Floats, some: Indices) -> list[Floats]:
            return [log_t - np.exp(self.log_H(log_t, own[some]))]

        if rows.size:
            means[rows] = np.exp(log_integrals(survival, self.log_t(QUARTILES, own), 7.0)[0][0])
        return means


def _log_H(logs: Logs) -> Floats:
    works, failed = logs[:2]
    early = np.where(failed < -30, failed, np.log(-np.log1p(-np.exp(failed))))
    return np.where(failed < works, early, np.log(-works))
