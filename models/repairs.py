"""A family as the life of a machine that is repaired each time it fails."""

import re
from dataclasses import replace
from functools import cache

from lifezoo.common.errors import LifezooError, unknown
from lifezoo.models.family import Family, Repair, lifted, unused_name
from lifezoo.models.parameters import Parameter, Threshold

REPAIRS = {
    "minimal": "a repair leaves the machine as old as it was",
    "perfect": "a repair makes the machine as good as new",
    "partial": "a repair keeps the share q of the age gained since the last (Kijima I)",
    "kijima_ii": "a repair keeps the share q of the whole virtual age (Kijima II)",
}
REPAIR_FACTOR = "share of age kept"
"""The role of q."""


def repair_named(name: object) -> str:
    """A key of `REPAIRS`, from its name in any letter case."""
    key = re.sub(r"[\s_-]*(ii|2)$", "_ii", str(name).lower())
    key = "partial" if re.fullmatch(r"kijima[\s_-]*[i1]", key) else key
    if key not in REPAIRS:
        raise LifezooError(unknown("kind of repair,", name, REPAIRS))
    return key


@cache
def repaired(family: Family, kind: str) -> Family:
    """The family under this kind of repair. Its functions describe a machine's first life."""
    repair, changed = Repair(kind, family), family
    if repair.is_partial:
        if any(isinstance(each, Threshold) for each in family.parameters.values()):
            raise LifezooError("A threshold cannot go with partial repair.")
        parameters = {
            **family.parameters,
            unused_name("q", family): Parameter(REPAIR_FACTOR, "unit"),
        }
        changed = lifted(
            family, parameters, lambda function: lambda *inputs: function(*inputs[:-1])
        )
    definition = f"{family.definition}, and {REPAIRS[kind]}"
    return replace(changed, definition=definition, symbols=family.symbols, repair=repair)
