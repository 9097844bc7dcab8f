"""What one run of the sampler gave."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from lifezoo.common.arrays import Floats
from lifezoo.inference.methods.nuts.diagnostics import Diagnostics

_ARVIZ = {
    "tree_depth": "depth",
    "reached_max_treedepth": "maxdepth_reached",
    "lp": "logp",
    "acceptance_rate": "mean_tree_accept",
}
"""The names that ArviZ looks for, with nutpie's for the same statistics."""


@dataclass(frozen=True)
class Run:
    """The draws of u, by chain, draw and parameter, and nutpie's statistics for each draw."""

    u: Floats
    columns: Mapping[str, Any]
    """Each statistic, by chain and draw."""
    source: Mapping[str, Any]
    """The sampler's name, version and settings."""

    @classmethod
    def restored(cls, u: Floats, statistics: Any) -> "Run":
        """From the `statistics` of an earlier one."""
        return cls(
            u, {name: each.to_numpy() for name, each in statistics.items()}, statistics.attrs
        )

    @cached_property
    def checks(self) -> Diagnostics:
        return Diagnostics.of(self.u, self.columns["diverging"])

    @property
    def statistics(self) -> Any:
        """ArviZ's group sample_stats."""
        import arviz as az

        known = {name: self.columns[own] for name, own in _ARVIZ.items() if own in self.columns}
        return az.dict_to_dataset({**self.columns, **known}).assign_attrs(self.source)
