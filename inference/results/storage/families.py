"""A user's family as plain data: its formula is a list of named operations, never code."""

from dataclasses import asdict
from typing import Any

from lifezoo._engine.formula import Formula
from lifezoo._engine.operations import as_records, from_records
from lifezoo.common.errors import LifezooError
from lifezoo.models import flexible, zoo
from lifezoo.models.family import FORMULAS, Family, Knots, Recipe
from lifezoo.models.parameters import Parameter
from lifezoo.models.repairs import repaired


def family_record(family: Family) -> dict[str, Any]:
    """A family's name and, unless lifezoo knows it by that name, its definition."""
    if family.repair:
        return {"repair": family.repair.kind, "of": family_record(family.repair.family)}
    if zoo.shipped(family.name) is family:
        return {"name": family.name}
    if family.knots:
        return family.knots._asdict()
    if recipe := family.recipe:
        parts = [*map(family_record, recipe.parts)]
        return {"name": family.name, "kind": recipe.kind, "parts": parts, "labels": recipe.labels}
    formulas = {
        part: _steps(Formula.trace(function, leading + len(family.parameters)))
        for part, leading in FORMULAS.items()
        if (function := getattr(family, part)) is not None
    }
    parameters = {name: asdict(parameter) for name, parameter in family.parameters.items()}
    record = {"name": family.name, "definition": family.definition, "parameters": parameters}
    return record | {"formulas": formulas}


def has_knots(family: Family) -> bool:
    """Whether a family's record holds knots, which came with format 3."""
    return bool(family.knots or (family.recipe and any(map(has_knots, family.recipe.parts))))


def family_of(record: dict[str, Any]) -> Family:
    """The inverse of `family_record`."""
    if "repair" in record:
        return repaired(family_of(record["of"]), record["repair"])
    if "parts" in record:
        inner = tuple(map(family_of, record["parts"]))
        return zoo.built(Recipe(record["kind"], inner, tuple(record["labels"])))
    if "inner" in record:
        times = tuple(record["inner"]), tuple(record["boundary"])
        return flexible.with_knots(Knots(record["name"], record["size"], *times))
    if "formulas" not in record:
        return zoo.shipped(record["name"]) or zoo.family(record["name"])
    parameters = {name: Parameter(**each) for name, each in record["parameters"].items()}
    parts = {
        part: _formula(steps, FORMULAS[part] + len(parameters)).scalar
        for part, steps in record["formulas"].items()
    }
    described = record["name"], record["definition"], parameters
    return Family(*described, **parts, may_lose_digits=True)  # type: ignore[arg-type]


def _steps(formula: Formula) -> dict[str, Any]:
    steps, (output,) = formula.listing
    try:
        return {"steps": as_records(steps), "output": output}
    except KeyError as error:
        raise LifezooError(
            f"A family whose formula uses {error.args[0]} cannot be saved."
        ) from None


def _formula(record: dict[str, Any], arity: int) -> Formula:
    """A stored formula, traced through PyTensor to check each step, since it may be damaged."""
    stored = Formula(arity, from_records(record["steps"]), [record["output"]])
    return Formula.trace(lambda *inputs: stored.graph(inputs), arity)
