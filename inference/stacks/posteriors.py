"""The posteriors of a stack, and which of them have one clear peak and a finite mass."""

from collections.abc import Collection

import numpy as np

from lifezoo.data.arrays import Flags, Floats
from lifezoo.inference.default_priors import default_prior
from lifezoo.inference.jets import Jet, add, each_axis, separable
from lifezoo.inference.newton import Summits, ascend, climb
from lifezoo.inference.posterior import Posterior
from lifezoo.inference.propriety import SHARPEST, open_sides, ridge
from lifezoo.inference.stacks.stack import (
    Stack,
    climbed,
    held,
    highest,
    of_tagged,
    tagged,
    untagged,
)
from lifezoo.models.prior_base import coefficients

_NEGLIGIBLE = 25.0
"""A second peak this far below the first, in the log, changes no answer."""


class Posteriors:
    """With the priors of an `example`, save that the `defaults` follow each sample's own times."""

    def __init__(self, stack: Stack, example: Posterior, defaults: Collection[str]) -> None:
        self.stack, self.example = stack, example
        by_parameter = [
            [coefficients(default_prior(parameter, each)) for each in stack.centre.log_typical]
            if name in defaults
            else [coefficients(example.priors[name])] * len(stack)
            for name, parameter in stack.space.free.items()
        ]
        self._coefficients = np.moveaxis(np.array(by_parameter), -1, 0)

    def log_priors(self, points: Floats, order: int) -> Floats:
        """As `Posterior.log_priors`."""
        owners, u = untagged(points)
        return each_axis(self.example.kernels, u, order, *self._coefficients[:, :, owners])

    def _log_prior(self, points: Floats, order: int) -> Jet:
        return of_tagged(separable(self.log_priors(points, order)))

    def __call__(self, points: Floats, order: int = 0) -> Jet:
        return add(self.stack(points, order), self._log_prior(points, order))

    def clear_modes(self) -> Summits:
        """The mode of each posterior that is proper and has no other peak to speak of."""
        summits = climbed(self, self.stack.starts, self.example.box)
        modes = highest(summits)
        inside = (np.abs(modes.u[:, 1:]) < self.stack.space.limit).all(axis=1)
        modes = modes[modes.is_peak & inside & (np.abs(modes.hessian) < SHARPEST).all(axis=(1, 2))]
        modes = modes[~self._rivalled(modes, summits)]
        if len(modes.u):
            modes = modes[~self._rivalled(modes, self._from_priors(modes))]
        for index, side in open_sides(self.example):
            if len(modes.u):
                modes = modes[self._converges(modes, index, side)]
        return modes

    def _from_priors(self, modes: Summits) -> Summits:
        own, _ = ascend(self._log_prior, modes.u, *held(modes.u, self.example.box), 100)
        owners, best = untagged(modes.u)
        starts, needed = self.example.starts_of_priors(best, untagged(own)[1])
        needed[0, 0] = True  # so that there is something to climb
        starts = tagged(owners[np.nonzero(needed)[0]], starts[needed])
        return climb(self, starts, *held(starts, self.example.box), 60, race=False)

    @staticmethod
    def _rivalled(modes: Summits, others: Summits) -> Flags:
        others = others[np.isin(others.u[:, 0], modes.u[:, 0]) & others.is_peak]
        own = modes[np.searchsorted(modes.u[:, 0], others.u[:, 0])]
        gap = others.u - own.u
        apart = -np.einsum("pi,pij,pj->p", gap, own.hessian, gap) > 1e-3
        return np.isin(modes.u[:, 0], others.u[apart & (others.value > own.value - _NEGLIGIBLE), 0])

    def _converges(self, modes: Summits, index: int, side: int) -> Flags:
        converges = np.zeros(len(modes.u), bool)
        box = held(modes.u, self.example.box)
        for point in ridge(self, modes.u, modes.value, box, 1 + index, side):
            converges |= point.converges
            if converges.all() or point.is_judged:
                break
        return converges
