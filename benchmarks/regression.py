"""A censored Weibull on ten covariates. `python -m benchmarks.regression TOOL N` runs one tool.

Each tool gives a row for each coefficient on the log of life: its estimate, and then its standard
error or, from a sampler, its Monte Carlo error and its effective sample size.
"""

import json
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import agreement
from benchmarks.cases import Floats
from benchmarks.measure import Agreement, Row, in_turns, peak_megabytes, process, timed

SIZES = [1000, 10_000, 100_000, 1_000_000]
_NAMES = [f"x{i}" for i in range(10)]
_FORMULA = " + ".join(_NAMES)

_SURVREG = f"""
library(survival)
d <- read.csv(commandArgs(TRUE)[1])
fit <- function() survreg(Surv(time, failed) ~ {_FORMULA}, d)
invisible(fit())
rounds <- if (nrow(d) > 5000) 1 else 20
seconds <- replicate(5, system.time(for (i in 1:rounds) fit())[["elapsed"]])
cat(median(seconds) / rounds, coef(fit())[-1])
"""


def sample(n: int) -> pd.DataFrame:
    generator = np.random.default_rng(1)
    frame = pd.DataFrame(generator.normal(size=(n, 10)), columns=_NAMES)
    life = 100 * np.exp(frame.to_numpy() @ np.linspace(-0.5, 0.5, 10)) * generator.weibull(1.5, n)
    end = generator.uniform(50, 350, n)
    return frame.assign(time=np.minimum(life, end), failed=1 * (life <= end))


def _fit(frame: pd.DataFrame, **options: Any) -> Any:
    import lifezoo as lz

    data = lz.Lifetimes(frame["time"], frame["failed"], covariates=frame[_NAMES])
    return lz.fit(data, "weibull", formula=_FORMULA, check=False, **options)


def lifezoo_mle(frame: pd.DataFrame) -> Floats:
    fit = _fit(frame, method="mle")
    return np.c_[[*map(fit.estimate, _NAMES)], np.sqrt(np.diag(fit.covariance)[2:])]


def lifelines_mle(frame: pd.DataFrame) -> Floats:
    import lifelines

    fitter = lifelines.WeibullAFTFitter().fit(frame, "time", "failed")
    return np.c_[fitter.params_["lambda_"][_NAMES], fitter.standard_errors_["lambda_"][_NAMES]]


def surpyval_mle(frame: pd.DataFrame) -> Floats:
    import surpyval

    columns = (frame[name].to_numpy() for name in ("time", _NAMES))
    model = surpyval.WeibullAFT.fit(*columns, c=1 - frame["failed"].to_numpy())
    return np.c_[-model.params[2:], np.asarray(model.standard_errors())[2:]]


def lifezoo_nuts(frame: pd.DataFrame) -> Floats:
    table = _fit(frame, seed=1).summary(_NAMES)
    return np.asarray(table[["estimate", "mcse", "ess_bulk"]], float)


def pymc_nuts(frame: pd.DataFrame) -> Floats:
    """As a user would write it, with priors as weak as lifezoo's."""
    import arviz as az
    import pymc as pm

    with pm.Model():
        k, intercept = pm.LogNormal("k", 0, 2, initval=1), pm.Normal("intercept", 4.5, 3)
        scale = pm.math.exp(intercept + frame[_NAMES].to_numpy() @ pm.Normal("b", 0, 3, shape=10))
        failed, times = frame["failed"].to_numpy() == 1, frame["time"].to_numpy()
        pm.Weibull("t", k, scale[failed], observed=times[failed])
        pm.Potential("running", -((times[~failed] / scale[~failed]) ** k))
        idata = pm.sample(1000, tune=1000, chains=4, random_seed=1, progressbar=False)
    table = az.summary(idata, var_names=["b"], round_to="none")
    return np.asarray(table[["mean", "mcse_mean", "ess_bulk"]], float)


def _apart(tool: str, n: int, rounds: int = 0) -> dict[str, Any]:
    done = process("-m", "benchmarks.regression", tool, str(n), str(rounds))
    found = json.loads(done.output.splitlines()[-1])
    return dict(found, whole=done.seconds, answer=np.array(found["answer"]))


def _survreg(n: int, own: Floats) -> tuple[str, bool]:
    if shutil.which("Rscript") is None:
        return "R is not installed", True
    with tempfile.TemporaryDirectory() as folder:
        sample(n).to_csv(path := f"{folder}/sample.csv", index=False)
        command = ["Rscript", "-e", _SURVREG.strip().replace("\n", "; "), path]
        seconds, *found = map(float, subprocess.check_output(command, text=True).split())
    return f"R's survreg {1000 * seconds:.0f} ms", bool(np.allclose(found, own[:, 0], atol=1e-5))


def rows() -> Iterator[Row]:
    for n, rounds, target in ((1000, 15, 10), (100_000, 3, 4)):
        names = "lifezoo", "lifelines", "surpyval"
        works = [partial(_apart, f"{name}_mle", n, rounds) for name in names]
        peers = dict(zip(names, in_turns(works, itemgetter("seconds"), 5), strict=True))
        own = peers.pop("lifezoo")
        fastest, other = sorted(peers, key=lambda name: peers[name]["seconds"])
        gaps = [
            np.abs(peer["answer"] - own["answer"]) / own["answer"][:, 1:] for peer in peers.values()
        ]
        in_r, r_agrees = _survreg(n, own["answer"])
        same = Agreement(np.max(gaps) < 0.05 and r_agrees, f"within {np.max(gaps):.0e} of an error")
        work, note = (
            f"Regression by MLE, n = {n:,}",
            f"{other} {peers[other]['seconds']:.2g} s; {in_r}",
        )
        yield Row(
            work, "Weibull", own["seconds"], fastest, peers[fastest]["seconds"], target, same, note
        )

    works = [partial(_apart, tool, 1000) for tool in ("lifezoo_nuts", "pymc_nuts")]
    for fill_caches in works:
        fill_caches()
    own, peer = in_turns(works, itemgetter("whole"), 3)
    worth = [each["answer"][:, 2].min() for each in (own, peer)]
    times = own["whole"] * 1e4 / worth[0], peer["whole"] * 1e4 / worth[1]
    note = (
        f"{worth[0]:,.0f} in {own['whole']:.1f} s, against {worth[1]:,.0f} in {peer['whole']:.1f} s"
    )
    same = agreement.of_draws([own["answer"]], [peer["answer"]])
    work = "Regression by NUTS, n = 1,000: whole process for 10,000 effective draws"
    yield Row(work, "Weibull", times[0], "PyMC", times[1], 3, same, note)


def growth() -> list[tuple[float, float]]:
    """The seconds and the megabytes of a maximum at each size."""
    return [
        (run["seconds"], run["megabytes"]) for run in (_apart("lifezoo_mle", n, 1) for n in SIZES)
    ]


def main(name: str, n: str, rounds: str) -> None:
    """With any `rounds`, the time is their median, after a small sample has warmed the tool up."""
    tool, frame = globals()[name], sample(int(n))
    if int(rounds):
        tool(frame[:500])
    runs = [timed(tool, frame) for _ in range(int(rounds) or 1)]
    seconds, answer = float(np.median([each for each, _ in runs])), runs[-1][1].tolist()
    print(json.dumps({"answer": answer, "seconds": seconds, "megabytes": peak_megabytes()}))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(*sys.argv[1:])
