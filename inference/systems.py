"""Systems in series, in parallel and k of n, whose parts are any lives."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from lifezoo.common import printing
from lifezoo.common.arrays import as_whole
from lifezoo.common.errors import LifezooError, each_once
from lifezoo.common.wording import counted, joined
from lifezoo.inference.decisions.quantities import Quantity, reliability
from lifezoo.inference.lives.system import DRAWS, Part, Structure, SystemLife
from lifezoo.inference.results.caveats import Caveat, age_of
from lifezoo.inference.results.few_failures import weights_for_one_more
from lifezoo.inference.results.known import Drawn
from lifezoo.inference.results.result import Result, uncertain
from lifezoo.inference.results.storage.writing import system_tree
from lifezoo.inference.results.uncertain_life import Component, UncertainLife

MOST_PARTS = 200


def series(*parts: Result) -> "System":
    """A system that fails with its first part.

    Parameters
    ----------
    *parts
        As for `k_of_n`.

    Returns
    -------
    System
    """
    return k_of_n(max(len(parts), 1), *parts)


def parallel(*parts: Result) -> "System":
    """A system that fails with its last part. All of them run from the start.

    Parameters
    ----------
    *parts
        As for `k_of_n`.

    Returns
    -------
    System

    Examples
    --------
    >>> import lifezoo as lz
    >>> motor = lz.distribution("exponential", lam=0.01)
    >>> round(lz.parallel(motor, motor).estimate(lz.mean_life()), 3)  # 100/2 + 100
    150.0
    """
    return k_of_n(1, *parts)


def k_of_n(k: int, *parts: Result | UncertainLife) -> "System":
    """A system that works while at least k of its parts do.

    Parameters
    ----------
    k : int
    *parts : Fit, Average, Distribution, PriorLife or System
        Each is a unit of its own, and they fail independently. Those that come from one fit share
        the doubt about its parameters.

    Returns
    -------
    System

    Raises
    ------
    LifezooError
        If there are fewer than k parts or over 200, their units of time differ, or a part has no
        posterior or needs a condition.
    """
    lives = [*map(uncertain, parts)]
    if as_whole(k, "k", 1) > len(lives):
        raise LifezooError(f"A system of {counted(len(lives), 'part')} cannot have {k} at work.")
    if sum(len(life.leaves) for life in lives) > MOST_PARTS:
        raise LifezooError(f"A system has at most {MOST_PARTS} parts.")
    if len(units := sorted({life.unit for life in lives} - {""})) > 1:
        raise LifezooError(
            f"The parts' lives are in {joined(units)}. Fit them all in one unit of time."
        )
    pieces = {life: life.as_part() for life in dict.fromkeys(lives)}
    structure = Structure(k, [pieces[life] for life in lives])
    model = SystemLife.of(structure)
    draws = Drawn(model.space, np.arange(2.0 if structure.is_known else DRAWS)[:, None])
    warnings = each_once(*(life.warnings for life in pieces))
    components = [Component("system", 1.0, model, draws)]
    return System(UncertainSystem(components, warnings, parts=lives, structure=structure))


@dataclass(eq=False, kw_only=True)
class UncertainSystem(UncertainLife):
    """The life behind a `System`."""

    parts: list[UncertainLife]
    structure: Structure
    _ages: tuple[object, float] = None, np.nan
    """The last quantity's function, and the age that it is about."""

    @property
    def leaves(self) -> list[UncertainLife]:
        return [leaf for part in self.parts for leaf in part.leaves]

    def as_part(self) -> Structure:
        return self.structure

    @property
    def unit(self) -> str:
        return max(part.unit for part in self.parts)

    @property
    def premise(self) -> str:
        return "if the parts fail independently"

    def caveat(self, quantity: Quantity) -> Caveat | None:
        """Nothing is said of an age at which a part's data refute its life."""
        if self._ages[0] is not quantity.on_real_line:
            self._ages = quantity.on_real_line, age_of(quantity, self.plausible_points)
        for part in dict.fromkeys(self.leaves) if np.isfinite(age := self._ages[1]) else ():
            caveat = part.caveat(part.resolve(reliability(age)).items[0])
            if caveat and not caveat.chance:
                return caveat
        return super().caveat(quantity)

    def cautious_bounds(self, quantity: Quantity, prob: float, below: list[float]) -> list[float]:
        """For each part with few failures, the bound after one more in that part's data."""
        bounds = []
        for part in dict.fromkeys(self.leaves):
            if awaited := part.awaited():
                expected = Part(part.draws(DRAWS)).each(partial(weights_for_one_more, awaited))
                reals = quantity.real(self.solution.points(DRAWS))
                real = np.quantile(reals, below, weights=expected, method="inverted_cdf")
                bounds += list(quantity.natural(real))
        return bounds

    def as_tree(self) -> Any:
        distinct = list(dict.fromkeys(self.parts))
        numbers = [distinct.index(part) for part in self.parts]
        return system_tree(self.structure.needed, numbers, [part.as_tree() for part in distinct])

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (self.structure.needed, self.parts)


def _rebuilt(needed: int, parts: list[Any]) -> UncertainLife:
    return uncertain(k_of_n(needed, *parts))


class System(Result):
    """The life of a system. It answers as a fit does, and may be a part of a larger one.

    Get one from `lifezoo.series`, `lifezoo.parallel` or `lifezoo.k_of_n`.

    Attributes
    ----------
    warnings : list of LifezooWarning
        Those of its parts.
    """

    _life: UncertainSystem

    def __init__(self, life: UncertainSystem) -> None:
        self._life, self.warnings = life, life.warnings

    def __repr__(self) -> str:
        life = self._life
        needed, parts = life.structure.needed, counted(len(life.parts), "part")
        lines = [f"A system of {parts}, {needed} of which must work", ""]
        lines += printing.estimates(self.summary(kind="equal_tail"), "95% interval")
        return "\n".join(lines + printing.warning_lines(self.warnings))
