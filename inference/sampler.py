"""One run of nutpie on a posterior.

The PyMC model that is sampled holds all its numbers as data. It is compiled once for each
structure, and serves any later data, prior values and fixed values of that structure.
"""

from typing import Any

import numpy as np
import nutpie
import pymc as pm
import pytensor

from lifezoo.data.arrays import Floats
from lifezoo.data.errors import NoEstimateError
from lifezoo.inference.coordinates import Coordinates
from lifezoo.inference.posterior import Posterior
from lifezoo.inference.progress import on_terminal, task
from lifezoo.models.prior_base import coefficients

_COMPILED: dict[tuple[Any, ...], Any] = {}


def sample(
    posterior: Posterior,
    coordinates: Coordinates,
    *,
    draws: int,
    tune: int,
    chains: int,
    target_accept: float,
    seed: int,
) -> tuple[Floats, Any]:
    """The draws of u, by chain, draw and parameter, and nutpie's statistics for each draw."""
    numbers = _numbers(posterior, coordinates)
    structure = (posterior.space.family, posterior.space.positions, coordinates.formula)
    key = (*structure, *posterior.kernels, *numbers)
    if key not in _COMPILED:
        # With fastmath, code from Numba's disk cache rounds differently from freshly compiled code,
        # and a seed would not give the same draws twice.
        with pytensor.config.change_flags(numba__fastmath=False):
            _COMPILED[key] = nutpie.compile_pymc_model(sampled_model(posterior, coordinates))
    compiled = _COMPILED[key]
    used = {variable.name for variable in compiled.shared_var_keys}
    try:
        with task("Sampling", chains * (tune + draws)) as reached:
            trace = nutpie.sample(
                compiled.with_data(**{name: numbers[name] for name in used}),
                draws=draws,
                tune=tune,
                chains=chains,
                target_accept=target_accept,
                seed=seed,
                save_warmup=False,
                progress_bar=False,
                progress_callback=(lambda each: reached(sum(c.finished_draws for c in each)))
                if on_terminal()
                else None,
            )
    except RuntimeError as error:
        raise NoEstimateError(
            f"NUTS could not run on this posterior ({str(error).splitlines()[0]}). Give the "
            "parameters tighter priors, or choose a simpler family."
        ) from error
    z = trace.posterior["z"].to_numpy()
    if z.shape[:2] != (chains, draws) or np.isnan(z).any():
        raise KeyboardInterrupt  # nutpie swallows it, and returns what it had
    u = coordinates.points(z.reshape(-1, z.shape[-1])).reshape(z.shape)
    return u, trace.sample_stats.to_dataset()


def _numbers(posterior: Posterior, coordinates: Coordinates) -> dict[str, Floats]:
    """Every number in the sampled model, by the name of its data container."""
    scalars = [
        *coordinates.centre,
        *coordinates.factor.flat,
        *coordinates.constants,
        *(value for prior in posterior.priors.values() for value in coefficients(prior)),
        *posterior.space.reals(np.zeros(len(posterior.space))),
    ]
    numbers = {"scalars": np.array(scalars, dtype=float)}
    for group in posterior.sample.groups:
        numbers[f"{group.kind}_weights"] = group.weights
        numbers |= {f"{group.kind}_{i}": times for i, times in enumerate(group.log_times)}
    return numbers


def sampled_model(posterior: Posterior, coordinates: Coordinates) -> Any:
    """The PyMC model of z."""
    space, size = posterior.space, len(posterior.space)
    numbers = _numbers(posterior, coordinates)
    with pm.Model(model=None) as model:
        data = {name: pm.Data(name, value) for name, value in numbers.items()}
        scalars = (data["scalars"][i] for i in range(len(numbers["scalars"])))

        def take(count: int) -> list[Any]:
            return [next(scalars) for _ in range(count)]

        z = pm.Flat("z", shape=size)
        v = [centre + sum(f * z[j] for j, f in enumerate(take(size))) for centre in take(size)]
        *u, total = coordinates.formula.tensors(*v, *take(len(coordinates.constants)))
        for kernel, real in zip(posterior.kernels, u, strict=True):
            total += kernel.tensor(real, *take(2))
        reals = take(len(space.family.parameters))
        for position, real in zip(space.positions, u, strict=True):
            reals[position] = real
        for group in posterior.sample.groups:
            log_times = [data[f"{group.kind}_{i}"] for i in range(len(group.log_times))]
            terms = posterior.likelihood.formula(group.kind).tensor(*log_times, *reals)
            total += (data[f"{group.kind}_weights"] * terms).sum()
        pm.Potential("log_posterior", total)
    return model
