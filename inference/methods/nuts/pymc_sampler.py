"""One run of `pymc.sample` on a fit's PyMC model: the plain route, which the others speed up."""

import numpy as np
import pymc as pm

from lifezoo._engine.native.kernel import numba_runs
from lifezoo.common.errors import FILTERS_LOCK
from lifezoo.inference.methods.nuts.chains import Run, Settings
from lifezoo.inference.results.export import variables_of
from lifezoo.inference.target.posterior import Posterior


def sample(posterior: Posterior, model: pm.Model, settings: Settings) -> Run:
    """The draws that follow the tuning. The chains start around the posterior's peak."""
    variables = variables_of(posterior)
    peak = variables.sampled(posterior.normal_approximation(posterior.peaks[0][0])[0])
    uncompiled = {"compile_kwargs": {"mode": "FAST_COMPILE"}, "cores": 1}
    with FILTERS_LOCK, settings.running(counted=False), np.errstate(all="ignore"):
        trace = pm.sample(
            settings.draws,
            tune=settings.tune,
            chains=settings.chains,
            target_accept=settings.target_accept,
            random_seed=settings.seed,
            initvals=peak,
            model=model,
            quiet=True,
            compute_convergence_checks=False,
            **({} if numba_runs() else uncompiled),
        )
        u = variables.points(trace["posterior"], np.random.default_rng(settings.seed))
    return Run.restored(np.clip(u, *posterior.box), trace["sample_stats"].to_dataset())
