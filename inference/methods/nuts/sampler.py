"""One run of nutpie on a posterior.

Its Rust core is called directly. The package around that core imports ArviZ, Matplotlib and Numba,
and turns each trace into xarray, all of which takes longer than sampling does.
"""

import json
import os
import sys
from collections.abc import Callable
from functools import cache, partial
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from typing import Any

import numpy as np
import pyarrow as pa  # type: ignore[import-untyped]

from lifezoo.common.arrays import Floats
from lifezoo.common.errors import NoEstimateError
from lifezoo.common.progress import on_terminal, task
from lifezoo.inference.methods.nuts.chains import Run
from lifezoo.inference.methods.nuts.coordinates import Coordinates
from lifezoo.inference.methods.nuts.sampled_density import SampledDensity, copy_draw, log_density
from lifezoo.inference.target.posterior import Posterior

_PROGRESS_MILLISECONDS = 100


def sample(
    posterior: Posterior,
    coordinates: Coordinates,
    *,
    draws: int,
    tune: int,
    chains: int,
    target_accept: float,
    seed: int,
) -> Run:
    """The draws that follow the tuning."""
    core, size = _core(), len(posterior.space)
    settings = core.PyNutsSettings.Diag(seed)
    settings.update(
        {"target_accept": target_accept, "num_tune": tune, "num_draws": draws, "num_chains": chains}
    )
    model = _model(SampledDensity(posterior, coordinates), size)
    try:
        with task("Sampling", chains * (tune + draws)) as reached:
            points, statistics = _trace(model, settings, chains, reached)
    except RuntimeError as error:
        raise NoEstimateError(
            f"NUTS could not run on this posterior ({str(error).splitlines()[0]}). Give the "
            "parameters tighter priors, or choose a simpler family."
        ) from error
    z = np.array([pa.array(chain.column("z")).flatten() for chain in points])
    z = z.reshape(chains, -1, size)[:, tune:]
    u = coordinates.points(z.reshape(-1, size)).reshape(z.shape)
    source = {
        "inference_library": "nutpie",
        "inference_library_version": core.__version__,
        "inference_library_settings": json.dumps(settings.as_dict()),
    }
    return Run(u, _columns([pa.record_batch(chain).slice(tune) for chain in statistics]), source)


@cache
def _core() -> Any:
    name = "nutpie._lib"
    if name not in sys.modules:
        package: Any = find_spec("nutpie")
        found: Any = PathFinder.find_spec(name, package.submodule_search_locations)
        module = module_from_spec(found)
        found.loader.exec_module(module)
        sys.modules[name] = module
    return sys.modules[name]


def _model(density: SampledDensity, size: int) -> Any:
    core, sizes = _core(), dict[str, int]()
    return core.PyMcModel(
        core.LogpFunc(log_density.address, density.address, density),
        core.ExpandFunc(size, size, copy_draw.address, density.address, density),
        core.PyVariable.new_variables(["z"], ["float64"], [[size]], sizes, {}),
        size,
        sizes,
        {},
        partial(_start, size),
        None,
    )


def _start(size: int, seed: int) -> Floats:
    """Within about a standard deviation of the mode: the start that PyMC takes for this seed."""
    return np.random.default_rng(seed).spawn(1)[0].uniform(-1.0, 1.0, size)


def _trace(model: Any, settings: Any, chains: int, reached: Callable[[int], None]) -> Any:
    """Each chain's points, and each one's statistics, in Arrow's batches."""
    core = _core()
    sampler = core.PySampler.from_pymc(
        settings,
        min(chains, os.cpu_count() or 1),
        model,
        core.ProgressType.none(),
        (lambda each: reached(sum(c.finished_draws for c in each))) if on_terminal() else None,
        _PROGRESS_MILLISECONDS,
        core.PyStorage.arrow(),
    )
    try:
        sampler.wait(None)
    except BaseException:
        if not sampler.is_empty(ignore_error=True):
            sampler.abort()
        raise
    return sampler.take_results().get_arrow_trace()


def _columns(chains: list[pa.RecordBatch]) -> dict[str, Any]:
    """The statistics that have one value for a draw, by chain and draw. The rest are empty."""
    table, columns = pa.Table.from_batches(chains), {}
    for name, column in zip(table.column_names, table.columns, strict=True):
        if not pa.types.is_nested(column.type):
            filled = column.fill_null(0) if pa.types.is_integer(column.type) else column
            columns[name] = filled.to_numpy().reshape(len(chains), -1).copy()
    return columns
