"""One run of `pymc.sample` on a fit's PyMC model: the plain route, which the others speed up."""

import numpy as np
import pymc as pm

from lifezoo._engine.native.kernel import numba_runs
from lifezoo.common.errors import FILTERS_LOCK
from lifezoo.inference.methods.nuts.chains import Run, Settings
from lifezoo.inference.target.posterior import Posterior


def sample(posterior: Posterior, model: pm.Model, settings: Settings) -> Run:
    """The draws that follow the tuning. The chains start around the posterior's peak."""
    space = posterior.space
    peak = space.values(posterior.normal_approximation(posterior.peaks[0][0])[0])
    uncompiled = {"compile_kwargs": {"mode": "FAST_COMPILE"}, "cores": 1}
    with FILTERS_LOCK, settings.running(counted=False), np.errstate(all="ignore"):
        trace = pm.sample(
            settings.draws,
            tune=settings.tune,
            chains=settings.chains,
            target_accept=settings.target_accept,
            random_seed=settings.seed,
            initvals={name: peak[name] for name in space.free},
            model=model,
            quiet=True,
            compute_convergence_checks=False,
            **({} if numba_runs() else uncompiled),
        )
        draws = trace["posterior"]
        reals = [each.support.to_real(draws[name].to_numpy()) for name, each in space.free.items()]
    u = np.clip(np.stack(reals, axis=-1), *posterior.box)
    return Run.restored(u, trace["sample_stats"].to_dataset())
