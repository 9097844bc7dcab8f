"""A user's function of PyTensor tensors, as a `Formula`."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
import pytensor.scalar as ps
import pytensor.tensor as pt
from pytensor.compile.builders import OpFromGraph
from pytensor.graph.basic import Constant
from pytensor.graph.rewriting.utils import rewrite_graph
from pytensor.graph.traversal import toposort
from pytensor.tensor.elemwise import DimShuffle, Elemwise
from pytensor.tensor.special import LogAddExp

from lifezoo._engine.formula import Formula, Scalar, Tensor
from lifezoo._engine.special import logspace
from lifezoo._engine.special.incomplete_gamma import gamma_log_H
from lifezoo.common.errors import FILTERS_LOCK, LifezooError


def formula_of(function: Callable[..., Any], arity: int) -> Formula:
    """Record what `function` does to `arity` tensors with no axes."""
    inputs = [pt.dscalar() for _ in range(arity)]
    written = pt.as_tensor_variable(function(*inputs))
    # Rewriting turns forms such as log(1 − exp(x)) into ones that hold in the tails.
    with FILTERS_LOCK:
        output = rewrite_graph(written, include=("canonicalize", "stabilize"))
    return Formula.trace(lambda *scalars: _lower(inputs, [output], scalars), arity)


def _lower(
    inputs: Sequence[Tensor], outputs: Sequence[Tensor], scalars: Sequence[Scalar]
) -> list[Scalar]:
    """The scalar graph that does what an elementwise tensor graph does."""
    lowered = dict(zip(inputs, scalars, strict=True))

    def find(variable: Tensor) -> Scalar:
        if isinstance(variable, Constant) and variable.ndim == 0:
            return ps.constant(variable.data[()])
        if variable not in lowered:
            raise LifezooError(
                f"A family's formula may use only its arguments and plain numbers, not {variable}."
            )
        return lowered[variable]

    for node in toposort(outputs):
        arguments = [find(variable) for variable in node.inputs]
        if isinstance(node.op, LogAddExp):  # its own graph rounds a small term away
            results = [reduce(logspace.log_add, arguments)]
        elif isinstance(node.op, OpFromGraph):
            results = _lower(node.op.inner_inputs, node.op.inner_outputs, arguments)
        elif isinstance(node.op, DimShuffle) and node.outputs[0].ndim == 0:
            results = arguments
        elif isinstance(node.op, Elemwise):
            results = [_in_doubles(node, arguments)]
        else:
            raise LifezooError(f"A family's formula must be elementwise, and {node.op} is not.")
        lowered.update(zip(node.outputs, results, strict=True))
    return [find(variable) for variable in outputs]


def _in_doubles(node: Any, arguments: list[Scalar]) -> Scalar:
    """An elementwise node's value as PyTensor has it, though a formula has no integers."""
    op, given = node.op.scalar_op, [np.dtype(variable.dtype) for variable in node.inputs]
    result = np.dtype(node.outputs[0].dtype)
    if isinstance(op, ps.AND | ps.OR | ps.XOR | ps.Invert):
        if result.kind != "b":
            raise LifezooError("In a family's formula, &, |, ^ and ~ may only join comparisons.")
        return op(*arguments)
    rounds = isinstance(op, ps.Cast) and result.kind == "f" and given[0] == np.float64 != result
    if rounds or result.kind == "c":
        raise LifezooError(
            f"A family's formula works on real numbers to full precision, and cannot use {result}."
        )
    numbers = [
        ps.cast(value, "float64") if kind.kind == "b" and (i or op != ps.switch) else value
        for i, (value, kind) in enumerate(zip(arguments, given, strict=True))
    ]
    value = numbers[0] if isinstance(op, ps.Cast) else _scalar_result(op, numbers)
    if result.kind == "b":  # so a sum of comparisons is true if any of them is
        return value if value.dtype == "bool" else ps.neq(value, 0.0)
    if result.kind == "f" or isinstance(op, ps.Switch):
        return value
    value = ps.trunc(ps.cast(value, "float64")) if isinstance(op, ps.Cast | ps.Pow) else value
    least, span = float(np.iinfo(result).min), 2.0 ** (8 * result.itemsize)
    # Short integers wrap round, as a comparison times 100 does when it is doubled.
    return value if result == np.int64 else value - span * ps.floor((value - least) / span)


def _scalar_result(op: Any, arguments: list[Scalar]) -> Scalar:
    if not isinstance(op, ps.math.GammaInc | ps.math.GammaIncC):
        return op(*arguments)
    # PyTensor's own incomplete gamma has too few derivatives for a Hessian.
    k, x = (ps.cast(value, "float64") for value in arguments)
    log_H = gamma_log_H(ps.log(x), k)
    is_lower = isinstance(op, ps.math.GammaInc)
    return ps.exp(logspace.log_cdf(log_H) if is_lower else -ps.exp(log_H))
