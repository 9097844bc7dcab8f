"""One run of nutpie through its public interface, on a log density in NumPy."""

from functools import partial

import numpy as np

from lifezoo._engine.native.kernel import numba_runs
from lifezoo.common.arrays import Floats
from lifezoo.inference.methods.nuts.chains import Run, Settings, start
from lifezoo.inference.methods.nuts.coordinates import Coordinates
from lifezoo.inference.target.posterior import Posterior


@np.errstate(all="ignore")
def log_density(posterior: Posterior, coordinates: Coordinates, z: Floats) -> tuple[float, Floats]:
    """The log posterior of a sampler's point, and its gradient."""
    size, v = len(z), coordinates.centre + coordinates.factor @ z
    formula = coordinates.formula.with_gradients(tuple(range(size)))
    # u and the log Jacobian, and then the gradient of each in v.
    chart = np.array(formula.evaluate(*v, *coordinates.constants), float)
    (value,), (in_u,) = posterior(chart[None, :size], 1)
    in_v = np.append(in_u, 1.0) @ chart[size + 1 :].reshape(size + 1, size)
    return value + chart[size] if np.isfinite(in_v).all() else -np.inf, in_v @ coordinates.factor


def sample(posterior: Posterior, coordinates: Coordinates, settings: Settings) -> Run:
    """The draws that follow the tuning."""
    numba_runs()  # nutpie does without Numba, but not with one that fails to load
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    size = len(posterior.space)
    model = from_pyfunc(
        size,
        lambda: partial(log_density, posterior, coordinates),
        lambda *seeds: lambda z: {"z": z},
        [np.dtype(float)],
        [(size,)],
        ["z"],
        make_initial_point_fn=partial(start, size),
    )
    with settings.running() as progress:
        trace = nutpie.sample(
            model,
            draws=settings.draws,
            tune=settings.tune,
            chains=settings.chains,
            cores=1,  # Python runs one thread at a time
            seed=settings.seed,
            target_accept=settings.target_accept,
            save_warmup=False,
            progress_bar=False,
            progress_callback=progress,
        )
    u = coordinates.points(trace["posterior"]["z"].to_numpy())
    return Run.restored(u, trace["sample_stats"].to_dataset())
