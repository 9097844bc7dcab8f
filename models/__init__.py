"""The zoo. Each registered family is a PyMC distribution here, such as `Weibull`."""

from typing import Any


def _by_class_name() -> dict[str, Any]:
    from lifezoo.models.zoo import families, family

    return {family(name).class_name: family(name) for name in families()}


def __getattr__(name: str) -> Any:
    # Built on first use, since that imports PyMC.
    if name[:1].isupper():
        from lifezoo.models.zoo import shipped

        found = _by_class_name().get(name) or shipped(name)
        if found is not None and found.class_name == name:
            return found.pymc
        for known in filter(lambda known: known.lower() == name.lower(), _by_class_name()):
            raise AttributeError(f"lifezoo.models spells {name} as {known}.")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(_by_class_name())
