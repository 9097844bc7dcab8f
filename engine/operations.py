"""The scalar operations of a formula: what each does to arrays, and its name in a file."""

import inspect
import math
import operator
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pytensor.scalar as ps
from scipy import special

from lifezoo.common.errors import LifezooError

type Step = tuple[Any, tuple[int, ...]]
"""A scalar op and the positions of its arguments, or a constant and no arguments."""

_BY_NAME = {
    type(op).__name__: op
    for op in reversed([*vars(ps.basic).values(), *vars(ps.math).values()])
    if isinstance(op, ps.ScalarOp)
}
_OWN_NAMES: dict[Any, str] = {}


def register(op: Any) -> None:
    """Let one of lifezoo's own operations be written to a file, under its name."""
    _BY_NAME[op.name], _OWN_NAMES[op] = op, op.name


def as_records(steps: Sequence[Step]) -> list[Any]:
    """Steps as plain data: each a constant, or a name and the positions of its arguments.

    Raises KeyError, with the operation, for one that has no name.
    """
    return [[_name(op), *arguments] if arguments else op.item() for op, arguments in steps]


def from_records(records: Sequence[Any]) -> list[Step]:
    """The inverse of `as_records`."""
    return [
        (_BY_NAME[each[0]], tuple(each[1:])) if isinstance(each, list) else (np.array(each)[()], ())
        for each in records
    ]


def _name(op: Any) -> str:
    name = type(op).__name__
    return name if type(_BY_NAME.get(name)) is type(op) else _OWN_NAMES[op]


@cache
def numpy_function(op: Any) -> Any:
    """What an operation does to arrays."""
    direct = {
        ps.Add: operator.add,
        ps.Sub: operator.sub,
        ps.Mul: operator.mul,
        ps.Clip: np.clip,
        ps.Sigmoid: lambda x: 1 / (1 + np.exp(-x)),  # SciPy's is the same, but not vectorised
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
    return _special(name) if module else getattr(np, name)


def _special(name: str) -> Any:
    """Without the wrapper that SCIPY_ARRAY_API puts on it, which a `Program` cannot record."""
    return inspect.unwrap(getattr(special, name))


def _polygamma(n: int, x: Any) -> Any:
    """SciPy's own is not made of ufuncs alone, as a `Program` needs."""
    if n == 0:
        return _special("psi")(x)
    return (-1.0) ** (n + 1) * math.factorial(n) * _special("zeta")(n + 1, x)
