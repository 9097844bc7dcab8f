"""A user's family as plain data: its formula is a list of named operations, never code."""

from dataclasses import asdict
from functools import cache
from typing import Any

import numpy as np
import pytensor.scalar as ps

from lifezoo.data.errors import LifezooError
from lifezoo.models import zoo
from lifezoo.models.family import Family
from lifezoo.models.formula import Formula
from lifezoo.models.incomplete_gamma import TailIntegral
from lifezoo.models.parameters import Parameter

_FORMULAS = {"log_H": 1, "log_t": 1, "log_density": 1, "mean": 0}
"""The parts of a family, with the number of arguments that come before its parameters."""


def family_record(family: Family) -> dict[str, Any]:
    """Its name and, unless lifezoo knows it by that, its definition."""
    if zoo.shipped(family.name) is family:
        return {"name": family.name}
    formulas = {
        part: _steps(Formula.trace(function, leading + len(family.parameters)))
        for part, leading in _FORMULAS.items()
        if (function := getattr(family, part)) is not None
    }
    parameters = {name: asdict(parameter) for name, parameter in family.parameters.items()}
    record = {"name": family.name, "definition": family.definition, "parameters": parameters}
    return record | {"formulas": formulas}


def family_of(record: dict[str, Any]) -> Family:
    """The inverse of `family_record`."""
    if "formulas" not in record:
        return zoo.shipped(record["name"]) or zoo.family(record["name"])
    parameters = {name: Parameter(**each) for name, each in record["parameters"].items()}
    parts = {
        part: _formula(steps, _FORMULAS[part] + len(parameters)).scalar
        for part, steps in record["formulas"].items()
    }
    return Family(record["name"], record["definition"], parameters, **parts)  # type: ignore[arg-type]


@cache
def _operations() -> dict[str, Any]:
    """PyTensor's elementwise operations, by the names of their classes."""
    found = [op for module in (ps.basic, ps.math) for op in vars(module).values()]
    tails = [TailIntegral(i, j) for i in range(4) for j in range(4)]
    return {_name(op): op for op in [*found[::-1], *tails] if isinstance(op, ps.ScalarOp)}


def _name(op: Any) -> str:
    return str(op.name) if isinstance(op, TailIntegral) else type(op).__name__


def _steps(formula: Formula) -> dict[str, Any]:
    """Each step is a constant, or an operation and the positions of its arguments."""
    steps, (output,) = formula.listing
    for op, arguments in steps:
        if arguments and _name(op) not in _operations():
            raise LifezooError(f"A family whose formula uses {op} cannot be saved.")
    listed = [[_name(op), *arguments] if arguments else op.item() for op, arguments in steps]
    return {"steps": listed, "output": output}


def _formula(record: dict[str, Any], arity: int) -> Formula:
    def replay(*inputs: Any) -> Any:
        values = list(inputs)
        for step in record["steps"]:
            if isinstance(step, list):
                values.append(_operations()[step[0]](*[values[i] for i in step[1:]]))
            else:
                values.append(ps.constant(np.array(step)[()]))
        return values[record["output"]]

    return Formula.trace(replay, arity)
