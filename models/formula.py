"""A formula written once on PyTensor scalars, and run on NumPy arrays or PyTensor tensors.

Tracing flattens the scalar graph into a list of steps. PyTensor differentiates those, and
running them needs no compiler, so a family is ready in milliseconds.
"""

import math
import operator
from collections.abc import Callable, Sequence
from functools import cache, cached_property, reduce
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import pytensor
import pytensor.scalar as ps
import pytensor.tensor as pt
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import toposort
from pytensor.tensor.elemwise import Elemwise
from scipy import special

from lifezoo.data.errors import LifezooError

type Scalar = Any
"""A PyTensor scalar variable."""

type Tensor = Any
"""A PyTensor tensor variable."""

type Step = tuple[Any, tuple[int, ...]]
"""A scalar op and the positions of its arguments, or a constant and no arguments."""

_ABRUPT = (
    *(ps.LogicalComparison, ps.Switch, ps.Abs, ps.Sign, ps.Clip, ps.Maximum, ps.Minimum),
    *(ps.Floor, ps.Ceil, ps.Trunc, ps.RoundHalfToEven, ps.RoundHalfAwayFromZero, ps.Mod, ps.IntDiv),
)


class Formula:
    """An elementwise function of `arity` numbers, with one output or several."""

    def __init__(self, inputs: Sequence[Scalar], outputs: Sequence[Scalar]) -> None:
        self.arity = len(inputs)
        self._steps, self._outputs = _Flattener(inputs).flatten(outputs)
        self._derivatives: dict[tuple[tuple[int, ...], int], Formula] = {}

    @classmethod
    def trace(cls, function: Callable[..., Any], arity: int) -> "Formula":
        """Record what `function` does to `arity` scalars."""
        inputs = [ps.float64() for _ in range(arity)]
        result = function(*inputs)
        return cls(inputs, result if isinstance(result, list) else [result])

    def __call__(self, *arrays: Any) -> Any:
        """The first output, on NumPy arrays."""
        return self.evaluate(*arrays)[0]

    def evaluate(self, *arrays: Any) -> list[Any]:
        """Every output, on NumPy arrays, broadcast to one shape."""
        values: list[Any] = [np.asarray(array, dtype=np.float64) for array in arrays]
        shape = np.broadcast_shapes(*(value.shape for value in values))
        # Overflow is ordinary here: both sides of a switch are computed, and one is kept.
        with np.errstate(all="ignore"):
            for function, arguments, spent in self._numpy_steps:
                values.append(function(*[values[i] for i in arguments]) if arguments else function)
                for i in spent:
                    values[i] = None
        results = [values[i] for i in self._outputs]
        return [r if np.shape(r) == shape else np.broadcast_to(r, shape) for r in results]

    def scalars(self, *inputs: Scalar) -> list[Scalar]:
        """Every output, as part of a larger scalar graph."""
        return self._replay(inputs, lambda op: op, ps.constant)

    def scalar(self, *inputs: Scalar) -> Scalar:
        """The first output, as part of a larger scalar graph."""
        return self.scalars(*inputs)[0]

    def tensors(self, *inputs: Tensor) -> list[Tensor]:
        """Every output, on PyTensor tensors that broadcast against each other."""
        doubles = [pt.as_tensor_variable(value).astype("float64") for value in inputs]
        return self._replay(doubles, Elemwise, pt.constant)

    def tensor(self, *inputs: Tensor) -> Tensor:
        """The first output, on PyTensor tensors."""
        return self.tensors(*inputs)[0]

    def derivatives(self, wrt: tuple[int, ...], order: int) -> "Formula":
        """The value and its partial derivatives in the inputs `wrt`, as `partials` lists them."""
        if order == 0:
            return self
        if (wrt, order) not in self._derivatives:
            inputs = [ps.float64() for _ in range(self.arity)]
            outputs = self.derivatives(wrt, order - 1).scalars(*inputs)
            for index, value in zip(partials(len(wrt), order - 1), list(outputs), strict=True):
                if len(index) == order - 1:
                    outputs += gradient(value, [inputs[i] for i in wrt[max(index, default=0) :]])
            self._derivatives[wrt, order] = Formula(inputs, outputs)
        return self._derivatives[wrt, order]

    def with_gradients(self, wrt: tuple[int, ...]) -> "Formula":
        """Every output, and then the gradient of each in the inputs `wrt`."""
        if (wrt, -1) not in self._derivatives:
            inputs = [ps.float64() for _ in range(self.arity)]
            outputs = self.scalars(*inputs)
            slopes = [each for y in outputs for each in gradient(y, [inputs[i] for i in wrt])]
            self._derivatives[wrt, -1] = Formula(inputs, outputs + slopes)
        return self._derivatives[wrt, -1]

    @property
    def listing(self) -> tuple[list[Step], list[int]]:
        """The steps, whose positions follow those of the inputs, and the outputs' positions."""
        return self._steps, self._outputs

    @property
    def is_smooth(self) -> bool:
        """Whether it has no operation that can jump or make a corner."""
        return not any(isinstance(op, _ABRUPT) for op, _ in self._steps)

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


def gradient(value: Scalar, wrt: list[Scalar]) -> list[Scalar]:
    """The derivatives of a scalar, with zeros where it does not depend on a variable."""
    try:
        return list(pytensor.grad(value, wrt, disconnected_inputs="ignore"))
    except (NotImplementedError, TypeError) as error:
        raise LifezooError(f"PyTensor cannot differentiate this formula: {error}") from error


def derivative(function: Callable[..., Scalar], x: Scalar, *rest: Scalar) -> Scalar:
    """The derivative of `function` in its first argument alone."""
    traced = Formula.trace(function, 1 + len(rest))
    return traced.derivatives((0,), 1).scalars(x, *rest)[1]


@cache
def numpy_function(op: Any) -> Any:
    """What an operation does to arrays."""
    direct = {
        ps.Add: operator.add,
        ps.Sub: operator.sub,
        ps.Mul: operator.mul,
        ps.Clip: np.clip,
        ps.Softplus: lambda x: np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x))),
        ps.Log1mexp: lambda x: np.where(x < -0.693, np.log1p(-np.exp(x)), np.log(-np.expm1(x))),
        ps.math.TriGamma: lambda x: _polygamma(1, x),
        ps.math.PolyGamma: _polygamma,
    }
    if type(op) in direct:
        return direct[type(op)]
    if hasattr(op, "on_arrays"):
        return op.on_arrays
    if getattr(op, "nfunc_spec", None) is None:
        raise LifezooError(f"The operation {op} cannot be used in a family's formula.")
    module, _, name = op.nfunc_spec[0].rpartition(".")
    return getattr(special if module else np, name)


def _polygamma(n: int, x: Any) -> Any:
    """SciPy's own is not made of ufuncs alone, as a `Program` needs."""
    return (-1.0) ** (n + 1) * math.factorial(n) * special.zeta(n + 1, x) if n else special.psi(x)


class _Flattener:
    """Lists a graph's steps, each once, without the arithmetic that changes nothing."""

    def __init__(self, inputs: Sequence[Scalar]) -> None:
        self._arity = len(inputs)
        self._position = {variable: i for i, variable in enumerate(inputs)}
        self._steps: list[Step] = [(None, ())] * self._arity
        self._seen: dict[Any, int] = {}

    def flatten(self, outputs: Sequence[Scalar]) -> tuple[list[Step], list[int]]:
        for node in toposort(outputs, blockers=self._position):
            if len(node.outputs) > 1:
                raise LifezooError(f"The operation {node.op} cannot be used in a family's formula.")
            arguments = [self._locate(variable) for variable in node.inputs]
            if isinstance(node.op, ps.Cast) and node.inputs[0].dtype == "bool":
                position = self._apply(ps.switch, *arguments, *map(self._constant, (1, 0)))
            elif isinstance(node.op, ps.Add | ps.Mul):
                position = reduce(lambda a, b, op=node.op: self._apply(op, a, b), arguments)  # type: ignore[misc]
            else:
                position = self._apply(node.op, *arguments)
            self._position[node.outputs[0]] = position
        return self._prune([self._locate(variable) for variable in outputs])

    def _locate(self, variable: Scalar) -> int:
        if isinstance(variable, Constant):
            return self._constant(variable.data)
        return self._position[variable]

    def _constant(self, value: Any) -> int:
        number = value if isinstance(value, np.bool_) else np.float64(value)
        return self._record(repr(number), (number, ()))

    def _record(self, key: Any, step: Step) -> int:
        if key not in self._seen:
            self._seen[key] = len(self._steps)
            self._steps.append(step)
        return self._seen[key]

    def _apply(self, op: Any, *arguments: int) -> int:
        if isinstance(op, ps.Identity | ps.Cast | ps.Second):
            return arguments[-1]
        known = [None if self._steps[i][1] else self._steps[i][0] for i in arguments]
        if all(value is not None for value in known) and not isinstance(op, ps.math.PolyGamma):
            with np.errstate(all="ignore"):
                return self._constant(numpy_function(op)(*known))
        shorter = self._shorten(op, arguments, known)
        if shorter is not None:
            return shorter
        if isinstance(op, ps.Add | ps.Mul):
            arguments = tuple(sorted(arguments))
        if isinstance(op, ps.math.PolyGamma):
            order = np.int64(known[0])  # type: ignore[arg-type]
            arguments = (self._record(repr(order), (order, ())), arguments[1])
        return self._record((op, arguments), (op, arguments))

    def _shorten(self, op: Any, arguments: tuple[int, ...], known: list[Any]) -> int | None:
        first, last = arguments[0], arguments[-1]
        match op, known:
            case (ps.Mul(), [0, _] | [_, 0]) | (ps.TrueDiv(), [0, _]):
                return self._constant(0)
            case (ps.Add(), [0, _]) | (ps.Mul(), [1, _]):
                return last
            case (ps.Add() | ps.Sub(), [_, 0]) | (ps.Mul() | ps.TrueDiv(), [_, 1]):
                return first
            # Not only shorter: PyTensor's scalar product misdifferentiates a repeated factor.
            case ps.Mul(), _ if first == last:
                return self._apply(ps.sqr, first)
            case ps.Switch(), _ if arguments[1] == last:
                return last
            case ps.Neg(), _:
                return self._inside(first, ps.Neg)
            # Fitting passes exp(u) and sigmoid(u) for parameters. Their logs must stay exact
            # where the parameters themselves would overflow or round to 1.
            case ps.Log(), _ if (u := self._inside(first, ps.Sigmoid)) is not None:
                return self._apply(ps.neg, self._apply(ps.softplus, self._apply(ps.neg, u)))
            case ps.Log(), _:
                return self._inside(first, ps.Exp)
            case ps.Log1p(), _ if (u := self._inside(first, ps.Neg, ps.Sigmoid)) is not None:
                return self._apply(ps.neg, self._apply(ps.softplus, u))
        return None

    def _inside(self, position: int, *kinds: type) -> int | None:
        """The position of x, if `position` holds x inside these operations."""
        for kind in kinds:
            op, arguments = self._steps[position]
            if not isinstance(op, kind):
                return None
            position = arguments[0]
        return position

    def _prune(self, outputs: list[int]) -> tuple[list[Step], list[int]]:
        needed = {*range(self._arity), *outputs}
        for position in reversed(range(len(self._steps))):
            if position in needed:
                needed.update(self._steps[position][1])
        moved = {old: new for new, old in enumerate(sorted(needed))}
        kept = [self._steps[position] for position in moved][self._arity :]
        steps = [(op, tuple(moved[i] for i in arguments)) for op, arguments in kept]
        return steps, [moved[i] for i in outputs]
