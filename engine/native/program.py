"""A formula as the interpreter runs it: NumPy's own operations on it, with registers allotted."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from lifezoo._engine.formula import Formula
from lifezoo._engine.native.interpreter import MOST_OPERANDS, SPREAD
from lifezoo._engine.native.primitives import ARITHMETIC, LANES, WORD, address_of
from lifezoo._engine.native.ufunc_loops import loop_of
from lifezoo._engine.operations import numpy_function
from lifezoo.common.errors import LifezooError

_CODES = {function: code for code, function in enumerate(ARITHMETIC)}

_IN_DOUBLES: dict[Any, Callable[..., Any]] = {
    np.square: lambda x: x * x,
    np.isnan: lambda x: x != x,
    np.isinf: lambda x: abs(x) == np.inf,
    np.bitwise_and: np.multiply,
    np.bitwise_or: np.maximum,
    np.bitwise_xor: np.not_equal,
    np.invert: lambda x: x == 0,
    np.clip: lambda x, lower, upper: np.minimum(np.maximum(x, lower), upper),
    np.around: np.rint,
}
"""Functions that have no loop from doubles to doubles, or no need of one."""

_NEAREST_CACHE, _MOST_ROOM = 4096, 32_768
"""In doubles: what registers should fit in, and what they may take for the sake of speed."""


class _Value(NDArrayOperatorsMixin):
    """Stands in for an array, and records what NumPy is asked to do with it."""

    __slots__ = ("by_row", "operands", "recorder", "register", "step")

    def __init__(self, recorder: "_Recorder", by_row: bool) -> None:
        self.recorder, self.by_row = recorder, by_row
        self.step, self.register = (0, 0), 0
        self.operands: list[_Value] = []

    def __array_ufunc__(self, ufunc: Any, method: Any, *inputs: Any, **options: Any) -> Any:
        return self.recorder.apply(ufunc, inputs)

    def __array_function__(self, function: Any, types: Any, inputs: Any, options: Any) -> Any:
        return self.recorder.apply(function, inputs)


class _Recorder:
    """Sorts steps into those that run once for a point, and those that run for its every row."""

    def __init__(self) -> None:
        self.constants: dict[str, tuple[_Value, float]] = {}
        self.for_point: list[_Value] = []
        self.for_rows: list[_Value] = []
        self.spread: dict[int, _Value] = {}
        """By the id of a value that is the same for all rows: a copy of it in every lane."""

    def apply(self, function: Any, inputs: Any) -> Any:
        if function in _CODES:
            return self.record((_CODES[function], 0), inputs)
        if function in _IN_DOUBLES:
            return _IN_DOUBLES[function](*inputs)
        if not isinstance(function, np.ufunc):
            raise LifezooError(f"{function.__name__} cannot be used in a family's formula.")
        return self.record(loop_of(function), inputs)

    def record(self, step: tuple[int, int], inputs: Any) -> _Value:
        operands = [self.value(each) for each in inputs]
        result = _Value(self, any(each.by_row for each in operands))
        result.step = step
        result.operands = list(map(self.in_every_lane, operands)) if result.by_row else operands
        (self.for_rows if result.by_row else self.for_point).append(result)
        return result

    def value(self, item: Any) -> _Value:
        if isinstance(item, _Value):
            return item
        if (key := repr(float(item))) not in self.constants:
            constant = _Value(self, False)
            self.constants[key], self.spread[id(constant)] = (constant, float(item)), constant
        return self.constants[key][0]

    def in_every_lane(self, value: _Value) -> _Value:
        if value.by_row:
            return value
        if id(value) not in self.spread:
            self.spread[id(value)] = self.record((SPREAD, 0), [value])
        return self.spread[id(value)]


class Program:
    """The steps of a formula whose inputs differ `by_row`, or are the same for all of a point's."""

    def __init__(self, formula: Formula, by_row: tuple[bool, ...]) -> None:
        recorder = _Recorder()
        values: list[Any] = [_Value(recorder, each) for each in by_row]
        inputs, (steps, positions) = [_Value(recorder, True), *values], formula.listing
        for op, arguments in steps:
            operands = [values[i] for i in arguments]
            if hasattr(op, "loop"):
                values.append(recorder.record(op.loop(), operands))
            else:
                values.append(numpy_function(op)(*operands) if arguments else op)
        outputs = [recorder.in_every_lane(recorder.value(values[i])) for i in positions]

        constants = [value for value, _ in recorder.constants.values()]
        lasting = [*recorder.spread.values(), *outputs]
        count = _allot([*inputs, *constants], recorder.for_point + recorder.for_rows, lasting)
        fitting = min(max(_NEAREST_CACHE // count, 128), 256, _MOST_ROOM // count)
        block = max(fitting // LANES, 1) * LANES
        # With no gap between its arguments, a ufunc may take them to overlap, and round otherwise.
        stride = (block + LANES) * WORD

        def encoded(value: _Value) -> list[int]:
            operands = [each.register * stride for each in value.operands]
            spare = [0] * (MOST_OPERANDS - len(operands))
            return [*value.step, len(operands), value.register * stride, *operands, *spare]

        lists: list[list[Any]] = [
            [value.register * stride for value in inputs],
            [[value.register * stride, bits(x)] for value, x in recorder.constants.values()],
            list(map(encoded, recorder.for_point)),
            list(map(encoded, recorder.for_rows)),
            [value.register * stride for value in outputs],
        ]
        self._lists = [np.array(each, dtype=np.int64) for each in lists]
        places = [word for each in self._lists for word in (address_of(each), len(each))]
        self._words = np.array([block, *places], dtype=np.int64)
        self.address = int(address_of(self._words))
        self.room = count * stride // WORD
        """The doubles that its registers take."""
        self.cost = len(recorder.for_rows) + len(outputs)
        """The operations on each row."""


def bits(number: float) -> int:
    """A double, as it is stored among integers."""
    return int(np.float64(number).view(np.int64))


def _allot(given: list[_Value], steps: list[_Value], lasting: list[_Value]) -> int:
    """Give each value a register, which is free again after its last use. How many there are."""
    last_use = {id(operand): step for step in steps for operand in step.operands}
    for value in (*given, *lasting):
        last_use.pop(id(value), None)
    for register, value in enumerate(given):
        value.register = register
    count, free = len(given), list[int]()
    for step in steps:
        if not free:
            free, count = [count], count + 1
        step.register = free.pop()
        for operand in step.operands:
            if last_use.get(id(operand)) is step:
                del last_use[id(operand)]
                free.append(operand.register)
    return count
