"""Evenly spaced nodes along a guide's axes. One integer, its key, names each node."""

import numpy as np

from lifezoo.common.arrays import Flags, Floats, Indices
from lifezoo.inference.integration.guide import Guide, Lines


class Grid:
    """The endless grid with these steps. It finds the lines through it as they are needed."""

    def __init__(self, guide: Guide, steps: Floats) -> None:
        self.guide, self.steps = guide, steps
        self._bits = 60 // guide.size
        self._span, self._shifts = 2**self._bits, self._bits * np.arange(guide.size - 1, -1, -1)
        self.strides = 1 << self._shifts
        """What a step along each axis adds to a key."""
        self.least_step = 200 / self._span
        self._lines: dict[int, tuple[Indices, Lines]] = {0: (np.zeros(1, int), guide.root)}

    def keys(self, indices: Indices) -> Indices:
        """The key of each row of indices."""
        return np.asarray((indices + self._span // 2) @ self.strides)

    def indices(self, keys: Indices) -> Indices:
        """The inverse of `keys`."""
        return np.asarray(((keys >> self._shifts[:, None] & self._span - 1) - self._span // 2).T)

    def parities(self, keys: Indices) -> Indices:
        """For each node, a bit for each axis, which is set where its index is odd."""
        odd = keys >> self._shifts[:, None] & 1
        return np.asarray((odd << np.arange(self.guide.size)[:, None]).sum(axis=0))

    def place(self, keys: Indices, shift: Floats | None = None) -> tuple[Floats, Floats]:
        """v at each node, and the log volume of its cell.

        `shift` moves each within its cell, in steps. The shifted cells fill the space, once.
        """
        x = self.indices(keys) * self.steps
        moved = np.zeros((len(keys), self.guide.size))
        log_volume = np.full(len(keys), np.log(self.steps).sum())
        for level in range(self.guide.size):
            lines = self._through(level, keys)
            v, log_speed = lines.along(x[:, level])
            if shift is not None:
                off, log_speed = lines.along(x[:, level] + shift[:, level] * self.steps[level])
                moved += off - v
            log_volume += log_speed
        return v + moved, log_volume

    def nearest(self, v: Floats) -> Indices:
        """The key of a node beside each row of v."""
        indices = np.zeros(v.shape, int)
        for level in range(self.guide.size):
            x = self._through(level, self.keys(indices)).position(level, v)
            indices[:, level] = np.round(x / self.steps[level])
        return self.keys(indices)

    def _through(self, level: int, keys: Indices) -> Lines:
        """The line along one axis through each node."""
        names = keys >> self._shifts[level] + self._bits
        known, lines = self._lines.get(level, (np.zeros(0, int), None))
        at, found = find(known, names)
        if not found.all():
            new, first = np.unique(names[~found], return_index=True)
            members = keys[~found][first]
            x = (self.indices(members) * self.steps)[:, :level]
            added = self.guide.lines(x, self._through(level - 1, members).along(x[:, -1])[0])
            known = np.concatenate([known, new])
            known = known[order := known.argsort()]
            lines = (added if lines is None else lines.joined(added))[order]
            self._lines[level] = known, lines
            at, _ = find(known, names)
        assert lines is not None
        return lines[at]


def find(ordered: Indices, keys: Indices) -> tuple[Indices, Flags]:
    """Where each key stands among `ordered`, and whether it is there at all."""
    if ordered.size == 0:
        return np.zeros(keys.shape, int), np.zeros(keys.shape, bool)
    at = np.minimum(np.searchsorted(ordered, keys), len(ordered) - 1)
    return at, ordered[at] == keys
