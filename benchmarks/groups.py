"""A Weibull with a random effect. `python -m benchmarks.groups TOOL` runs one tool.

Each tool gives a row for the shape, the scale and the groups' standard deviation: the estimate, its
Monte Carlo error and its effective sample size.
"""

import json
import sys
import warnings
from collections.abc import Iterator
from functools import partial
from operator import attrgetter

import numpy as np
import pandas as pd

from benchmarks import agreement
from benchmarks.cases import Floats
from benchmarks.measure import Row, in_turns, process
from benchmarks.samples import batches


def lifezoo_nuts(frame: pd.DataFrame) -> Floats:
    import lifezoo as lz

    data = lz.Lifetimes(frame["hours"], frame["failed"], covariates=frame[["batch"]])
    table = lz.fit(data, "weibull", random="batch", seed=1).summary(["k", "scale", "sd(batch)"])
    return np.asarray(table[["estimate", "mcse", "ess_bulk"]], float)


def pymc_nuts(frame: pd.DataFrame) -> Floats:
    """As a user would write it, in the non-centred form."""
    import arviz as az
    import pymc as pm

    batch, failed, times = (frame[name].to_numpy() for name in ("batch", "failed", "hours"))
    with pm.Model():
        k, typical = pm.LogNormal("k", 0, 2, initval=1), pm.LogNormal("scale", 4.5, 3, initval=90)
        effects = pm.HalfNormal("sd", 1) * pm.Normal("z", shape=int(batch.max()) + 1)
        scale = typical * pm.math.exp(effects[batch])
        pm.Weibull("t", k, scale[failed == 1], observed=times[failed == 1])
        pm.Potential("running", -((times[failed == 0] / scale[failed == 0]) ** k))
        idata = pm.sample(1000, tune=1000, chains=4, random_seed=1, progressbar=False)
    table = az.summary(idata, var_names=["k", "scale", "sd"], round_to="none")
    return np.asarray(table.loc[["k", "scale", "sd"], ["mean", "mcse_mean", "ess_bulk"]], float)


def rows() -> Iterator[Row]:
    works = [partial(process, "-m", "benchmarks.groups", t) for t in ("lifezoo_nuts", "pymc_nuts")]
    for fill_caches in works:
        fill_caches()
    runs = in_turns(works, attrgetter("seconds"), 3)
    answers = [np.array(json.loads(run.output.splitlines()[-1])) for run in runs]
    pairs = [(run.seconds, each[:, 2].min()) for run, each in zip(runs, answers, strict=True)]
    own, peer = (seconds * 1e4 / worth for seconds, worth in pairs)
    note = ", against ".join(f"{worth:,.0f} in {seconds:.1f} s" for seconds, worth in pairs)
    same = agreement.of_draws(answers[:1], answers[1:])
    work = "A random effect, 200 groups of 5: whole process for 10,000 effective draws"
    yield Row(work, "Weibull", own, "PyMC", peer, 5, same, note)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps(globals()[sys.argv[1]](batches(200)).tolist()))
