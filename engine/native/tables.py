"""Summands, laid out in memory for the interpreter."""

from collections.abc import Sequence
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from lifezoo._engine.formula import Formula
from lifezoo._engine.native.interpreter import AXIS, COLUMN, LINEAR, LOG_SUM, NUMBER, log_densities
from lifezoo._engine.native.primitives import LANES, WORD, address_of
from lifezoo._engine.native.program import Program, bits
from lifezoo._engine.quiet import quiet_special
from lifezoo._engine.summand import Argument, Axis, Entry, Linear, LogSum
from lifezoo.common.arrays import Floats, Indices, blocks

_MOST_WORK = 1_000_000_000
"""The operations in one call of machine code, which cannot be interrupted: a part of a second."""

_PROGRAMS: WeakKeyDictionary[Formula, dict[tuple[bool, ...], Program]] = WeakKeyDictionary()


class Table:
    """Each entry's program, and the addresses of its rows. It keeps all of those alive."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        self._entries, self._programs = entries, []
        self._linears: list[Indices] = []
        size = 1 + sum(7 + 3 * formula.arity + len(targets) for _, formula, targets in entries)
        self._words = np.empty(size, np.int64)
        self.address, self._cost = int(address_of(self._words)), 0
        words = [len(entries)] * (1 + len(entries))
        for i, (summand, formula, targets) in enumerate(entries, 1):
            sources = [self._source(each) for each in (summand.weights, *summand.arguments)]
            program = _program(formula, tuple(kind >= COLUMN for kind, _, _ in sources[1:]))
            start = self.address + len(words) * WORD
            words[i] = start + len(targets) * WORD
            words += [*targets, program.address, start, summand.rows]
            words += [word for source in sources for word in source]
            self._programs.append(program)
            width = sum(len(each.axes) for each in summand.linears)
            self._cost += summand.rows * (program.cost + 2 * width)
        self._words[:] = words
        self.room = max(program.room for program in self._programs) + LANES
        """The doubles that the interpreter needs to work in."""

    def __call__(self, u: Floats, samples: Indices, constant: float, totals: Floats) -> None:
        """Set the totals at each row of u. The first is a log density, and gains the constant."""
        most, room = 1 + _MOST_WORK // (1 + self._cost), np.empty(self.room)
        with quiet_special():  # a ufunc's loop would set an exception that nothing here reads
            for part in blocks(len(u), most):
                log_densities(self.address, u[part], samples[part], constant, room, totals[part])

    def _source(self, argument: Argument) -> tuple[int, int, int]:
        if isinstance(argument, Axis):
            return AXIS, 0, argument.index
        if isinstance(argument, LogSum):
            sparse = argument.starts, argument.terms, argument.weights.data
            return LOG_SUM, self._linear(argument.inner, *sparse), 0
        if isinstance(argument, Linear):
            return LINEAR, self._linear(argument), 0
        if argument.ndim == 0:
            return NUMBER, bits(float(argument)), 0
        return COLUMN, address_of(argument), argument.shape[1] * WORD if argument.ndim == 2 else 0

    def _linear(self, linear: Linear, *more: Any) -> int:
        """The address of a linear argument's words, which end with those of any `more` arrays."""
        axes, columns, rest = linear.axes, linear.columns, (linear.offset, linear.picks, *more)
        words = [len(axes), address_of(axes), address_of(columns), columns.strides[0]]
        words += [0 if each is None else address_of(each) for each in rest]
        self._linears.append(np.array(words, np.int64))
        return int(address_of(self._linears[-1]))


def _program(formula: Formula, by_row: tuple[bool, ...]) -> Program:
    known = _PROGRAMS.setdefault(formula, {})
    return known.get(by_row) or known.setdefault(by_row, Program(formula, by_row))
