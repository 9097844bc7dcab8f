"""A graph of PyTensor scalars, as a flat list of steps."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
import pytensor.scalar as ps
from pytensor.graph.basic import Apply, Constant
from pytensor.graph.traversal import toposort

from lifezoo._engine.operations import Step, numpy_function
from lifezoo.common.errors import LifezooError


class Inlined:
    """Steps that are flat already, as one node of a graph. A node for each would be far slower."""

    def __init__(self, steps: list[Step], outputs: list[int]) -> None:
        self.steps, self.outputs = steps, outputs

    def __call__(self, *inputs: Any) -> list[Any]:
        results = [ps.float64() for _ in self.outputs]
        Apply(self, [ps.as_scalar(value) for value in inputs], results)
        return results


class Flattener:
    """Lists a graph's steps, each once, without the arithmetic that changes nothing."""

    def __init__(self, inputs: Sequence[Any]) -> None:
        self._arity = len(inputs)
        self._position = {variable: i for i, variable in enumerate(inputs)}
        self._steps: list[Step] = [(None, ())] * self._arity
        self._seen: dict[Any, int] = {}

    def flatten(self, outputs: Sequence[Any]) -> tuple[list[Step], list[int]]:
        for node in toposort(outputs, blockers=self._position):
            arguments = [self._locate(variable) for variable in node.inputs]
            if isinstance(node.op, Inlined):
                self._position.update(
                    zip(node.outputs, self._inline(node.op, arguments), strict=True)
                )
                continue
            if len(node.outputs) > 1:
                raise LifezooError(f"The operation {node.op} cannot be used in a family's formula.")
            if isinstance(node.op, ps.Cast) and node.inputs[0].dtype == "bool":
                position = self._apply(ps.switch, *arguments, *map(self._constant, (1, 0)))
            elif isinstance(node.op, ps.Add | ps.Mul):
                position = reduce(lambda a, b, op=node.op: self._apply(op, a, b), arguments)  # type: ignore[misc]
            else:
                position = self._apply(node.op, *arguments)
            self._position[node.outputs[0]] = position
        return self._prune([self._locate(variable) for variable in outputs])

    def _inline(self, inner: Inlined, positions: list[int]) -> list[int]:
        for op, arguments in inner.steps:
            own = [positions[i] for i in arguments]
            positions.append(self._apply(op, *own) if own else self._constant(op))
        return [positions[i] for i in inner.outputs]

    def _locate(self, variable: Any) -> int:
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
            case ps.Switch(), _ if arguments[1] == last or known[1:] == [0, 0]:  # of either sign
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
