"""A formula written once on PyTensor scalars, and run on NumPy arrays or PyTensor tensors.

Tracing flattens the scalar graph into a list of steps. PyTensor differentiates those, and
running them needs no compiler, here or in `native`, so a family is ready in milliseconds.
"""

import json
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import combinations_with_replacement
from pathlib import Path
from typing import Any

import numpy as np
import pytensor
import pytensor.scalar as ps
import pytensor.tensor as pt
from pytensor.tensor.elemwise import Elemwise

from lifezoo._engine.cache import recall, source_digest
from lifezoo._engine.flattening import Flattener, Inlined
from lifezoo._engine.operations import Step, as_records, from_records, numpy_function
from lifezoo._engine.quiet import quiet_special
from lifezoo.common.errors import LifezooError

type Scalar = Any
"""A PyTensor scalar variable."""

type Tensor = Any
"""A PyTensor tensor variable."""

SOURCE = source_digest(*sorted(Path(__file__).parent.rglob("*.py")))
"""A checksum that changes with any module that defines an operation or its derivative."""

BLOCK = 16_384
"""The most elements to evaluate at once, which keeps the temporaries in the processor's cache."""

_JUMPS = (
    *(ps.LogicalComparison, ps.Sign, ps.Mod, ps.IntDiv),
    *(ps.Floor, ps.Ceil, ps.Trunc, ps.RoundHalfToEven, ps.RoundHalfAwayFromZero),
)
_ABRUPT = (*_JUMPS, ps.Switch, ps.Abs, ps.Clip, ps.Maximum, ps.Minimum)
_ARITHMETIC = (ps.Add, ps.Sub, ps.Mul, ps.Neg)
"""The operations that are exact on whole numbers."""


class Formula:
    """An elementwise function of `arity` numbers, with one output or several."""

    def __init__(self, arity: int, steps: list[Step], outputs: list[int]) -> None:
        self.arity, self._steps, self._outputs = arity, steps, outputs
        self._derived: dict[tuple[Any, ...], Formula] = {}

    @classmethod
    def trace(cls, function: Callable[..., Any], arity: int) -> "Formula":
        """Record what `function` does to `arity` scalars."""
        inputs = [ps.float64() for _ in range(arity)]
        result = function(*inputs)
        outputs = result if isinstance(result, list) else [result]
        return cls(arity, *Flattener(inputs).flatten(outputs))

    def __call__(self, *arrays: Any) -> Any:
        """The first output, on NumPy arrays."""
        return self.evaluate(*arrays)[0]

    def evaluate(self, *arrays: Any) -> list[Any]:
        """Every output, on NumPy arrays, broadcast to one shape."""
        values: list[Any] = [np.asarray(array, dtype=np.float64) for array in arrays]
        shapes = {value.shape for value in values if value.ndim}
        shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
        with np.errstate(all="ignore"), quiet_special():
            for function, arguments, spent in self._numpy_steps:
                values.append(function(*[values[i] for i in arguments]) if arguments else function)
                for i in spent:
                    values[i] = None
        results = [values[i] for i in self._outputs]
        return [r if r.shape == shape else np.broadcast_to(r, shape) for r in results]

    def rounding_error(self, *arrays: Any) -> Any:
        """About how far rounding moves the first output, as where 1 − exp(−t) rounds to 1.

        It is the largest change in six runs that disturb each step's last digit at random. They
        take every jump as the first, undisturbed run does.
        """
        generator = np.random.default_rng(0)
        values: list[Any] = [np.asarray(array, dtype=np.float64)[..., None] for array in arrays]
        with np.errstate(all="ignore"), quiet_special():
            for op, arguments in self._steps:
                own = [values[i] for i in arguments]
                value = numpy_function(op)(*own) if arguments else op
                if isinstance(op, _JUMPS):
                    value = value[..., :1]
                elif arguments and value.dtype == float and not isinstance(op, _ABRUPT):
                    is_whole = isinstance(op, _ARITHMETIC) and sum(x % 1.0 for x in own) == 0
                    noise = np.r_[0.0, generator.choice([-(2.0**-52), 2.0**-52], 6)]
                    value = np.where(is_whole, value, value * (1 + noise))
                values.append(value)
            runs = np.atleast_1d(values[self._outputs[0]])
            exact = runs[..., :1]
            is_same = (runs == exact) | (np.isnan(runs) & np.isnan(exact))
            gaps = np.where(is_same, 0.0, np.abs(runs - exact))
        return np.where(np.isnan(gaps), np.inf, gaps).max(axis=-1)

    def scalars(self, *inputs: Scalar) -> list[Scalar]:
        """Every output, as part of a larger trace."""
        return Inlined(self._steps, self._outputs)(*inputs)

    def scalar(self, *inputs: Scalar) -> Scalar:
        """The first output, as part of a larger trace."""
        return self.scalars(*inputs)[0]

    def tensors(self, *inputs: Tensor) -> list[Tensor]:
        """Every output, on PyTensor tensors that broadcast against each other."""
        doubles = [pt.as_tensor_variable(value).astype("float64") for value in inputs]
        return self._replay(doubles, _on_tensors, pt.constant)

    def tensor(self, *inputs: Tensor) -> Tensor:
        """The first output, on PyTensor tensors."""
        return self.tensors(*inputs)[0]

    def derivatives(self, wrt: tuple[int, ...], order: int) -> "Formula":
        """The value and its partial derivatives in the inputs `wrt`, as `partials` lists them."""

        def extended(*inputs: Scalar) -> list[Scalar]:
            outputs = self.derivatives(wrt, order - 1).graph(inputs)
            for index, value in zip(partials(len(wrt), order - 1), list(outputs), strict=True):
                if len(index) == order - 1:
                    outputs += _gradient(value, [inputs[i] for i in wrt[max(index, default=0) :]])
            return outputs

        return self._derive(("derivatives", wrt, order), extended) if order else self

    def with_gradients(self, wrt: tuple[int, ...]) -> "Formula":
        """Every output, and then the gradient of each in the inputs `wrt`."""

        def extended(*inputs: Scalar) -> list[Scalar]:
            outputs, variables = self.graph(inputs), [inputs[i] for i in wrt]
            return outputs + [slope for each in outputs for slope in _gradient(each, variables)]

        return self._derive(("gradients", wrt), extended)

    def _derive(self, what: tuple[Any, ...], function: Callable[..., Any]) -> "Formula":
        """A trace that differentiates. It is slow, and so is kept on disk."""
        if what not in self._derived:
            # All on which a derivative depends, beside the formula.
            config = pytensor.config
            provenance = SOURCE, pytensor.__version__, config.floatX, config.cast_policy
            try:
                key = what, self.arity, self._text, provenance
                text = recall(key, lambda: Formula.trace(function, self.arity)._text)
            except KeyError:  # an operation from another library, which has no name on disk
                self._derived[what] = Formula.trace(function, self.arity)
            else:
                records, outputs = json.loads(text)
                self._derived[what] = Formula(self.arity, from_records(records), outputs)
        return self._derived[what]

    @cached_property
    def _text(self) -> bytes:
        return json.dumps([as_records(self._steps), self._outputs]).encode()

    def graph(self, inputs: Sequence[Scalar]) -> list[Scalar]:
        """Every output, with a node for each step, as PyTensor needs to differentiate it."""
        return self._replay(inputs, lambda op: op, ps.constant)

    @property
    def listing(self) -> tuple[list[Step], list[int]]:
        """The steps, whose positions follow those of the inputs, and the outputs' positions."""
        return self._steps, self._outputs

    @cached_property
    def used(self) -> set[int]:
        """The positions of the inputs and the steps on which any output depends."""
        return {i for _, arguments in self._steps for i in arguments}.union(self._outputs)

    @property
    def is_smooth(self) -> bool:
        """Whether the formula has no operation that can jump or make a corner."""
        return not any(isinstance(op, _ABRUPT) for op, _ in self._steps)

    def __reduce__(self) -> tuple[Any, ...]:
        """The steps alone. What is derived from them is built again where it is needed."""
        return Formula, (self.arity, self._steps, self._outputs)

    def _replay(
        self, inputs: Sequence[Any], lift: Callable[[Any], Any], constant: Callable[[Any], Any]
    ) -> list[Any]:
        values = list(inputs)
        for op, arguments in self._steps:
            values.append(lift(op)(*[values[i] for i in arguments]) if arguments else constant(op))
        return [values[i] for i in self._outputs]

    @cached_property
    def _numpy_steps(self) -> list[tuple[Any, tuple[int, ...], list[int]]]:
        """Each step's function and arguments, and the arrays that no later step needs."""
        needed = set(self._outputs)
        steps = []
        for op, arguments in reversed(self._steps):
            spent = [i for i in arguments if i not in needed]
            needed.update(arguments)
            steps.append((numpy_function(op) if arguments else op, arguments, spent))
        return steps[::-1]


def partials(dimension: int, order: int) -> list[tuple[int, ...]]:
    """The distinct partial derivatives up to `order`: (), (0,), (1,), (0, 0), (0, 1), (1, 1)."""
    return [
        index
        for length in range(order + 1)
        for index in combinations_with_replacement(range(dimension), length)
    ]


def _gradient(value: Scalar, wrt: list[Scalar]) -> list[Scalar]:
    """The derivatives of a scalar, with zeros where it does not depend on a variable."""
    try:
        return list(pytensor.grad(value, wrt, disconnected_inputs="ignore"))
    except (NotImplementedError, TypeError) as error:
        raise LifezooError(f"PyTensor cannot differentiate this formula: {error}") from error


def derivative(function: Callable[..., Scalar], x: Scalar, *rest: Scalar) -> Scalar:
    """The derivative of `function` in its first argument alone."""
    traced = Formula.trace(function, 1 + len(rest))
    return traced.derivatives((0,), 1).scalars(x, *rest)[1]


def _on_tensors(op: Any) -> Any:
    return op.on_tensors() if hasattr(op, "on_tensors") else Elemwise(op)
