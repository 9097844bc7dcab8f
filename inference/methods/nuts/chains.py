"""What one run of a sampler is asked for, and what it gave."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lifezoo.common.arrays import Floats
from lifezoo.common.errors import NoEstimateError
from lifezoo.common.progress import on_terminal, task
from lifezoo.inference.methods.nuts.diagnostics import (
    METROPOLIS,
    Diagnostics,
    MetropolisDiagnostics,
)

_ARVIZ = {
    "tree_depth": "depth",
    "reached_max_treedepth": "maxdepth_reached",
    "lp": "logp",
    "acceptance_rate": "mean_tree_accept",
}
"""The names that ArviZ looks for, with nutpie's for the same statistics."""


@dataclass(frozen=True)
class Settings:
    """`draws` and `tune` are for each chain."""

    draws: int
    tune: int
    chains: int
    target_accept: float
    seed: int
    max_depth: int = 10

    @contextmanager
    def running(self, counted: bool = True) -> Iterator[Callable[[list[Any]], None] | None]:
        """Show a bar, and give nutpie's callback for it. A sampler's failure becomes a refusal."""
        total = self.chains * (self.tune + self.draws) if counted else None

        def report(chains: list[Any]) -> None:
            reached(sum(chain.finished_draws for chain in chains))

        try:
            with task("Sampling", total) as reached:
                yield report if on_terminal() else None
        except RuntimeError as error:
            raise NoEstimateError(
                f"NUTS could not run on this posterior ({str(error).splitlines()[0]}). Give the "
                "parameters tighter priors, or choose a simpler family."
            ) from error


def start(size: int, seed: int) -> Floats:
    """Within about a standard deviation of the mode: the start that PyMC takes for this seed."""
    return np.random.default_rng(seed).spawn(1)[0].uniform(-1.0, 1.0, size)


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
        """From ArviZ's group sample_stats, less any statistic with several values for a draw."""
        columns = {name: each.to_numpy() for name, each in statistics.items() if each.ndim == 2}
        return cls(u, columns, statistics.attrs)

    @cached_property
    def checks(self) -> Diagnostics:
        kind = Diagnostics if self.sampler == "NUTS" else MetropolisDiagnostics
        return kind.of(self.u, self.columns["diverging"])

    @property
    def sampler(self) -> str:
        """The name of the algorithm that made the draws."""
        return METROPOLIS if self.source.get("inference_library") == METROPOLIS else "NUTS"

    @property
    def statistics(self) -> Any:
        """ArviZ's group sample_stats."""
        import arviz as az

        known = {name: self.columns[own] for name, own in _ARVIZ.items() if own in self.columns}
        return az.dict_to_dataset({**self.columns, **known}).assign_attrs(self.source)
