"""Covariates that act on each competing mode by coefficients of its own."""

from dataclasses import replace
from functools import cache, partial

from lifezoo.models.built_up import in_series
from lifezoo.models.effects import with_effect
from lifezoo.models.family import Definition, Family, lifted, unused_name
from lifezoo.models.parameters import Parameter


@cache
def with_mode_effects(family: Family, kind: str, labels: tuple[str, ...]) -> Family:
    """A family of modes with one more parameter for each of these: the sum of that mode's terms."""
    if not labels:
        return family
    count, parameters = len(labels), dict(family.parameters)
    for number in range(1, count + 1):
        parameters[unused_name(f"effect_{number}_", family)] = Parameter("effect", "real")

    def lift(label: str, function: Definition) -> Definition:
        own = [labels.index(label) - count] if label in labels else []
        return lambda *inputs: function(*inputs[:-count], *(inputs[place] for place in own))

    modes = {
        label: lifted(
            with_effect(mode, kind) if label in labels else mode, parameters, partial(lift, label)
        )
        for label, mode in family.modes.items()
    }
    return replace(in_series(modes), name=family.name, definition=family.definition)
