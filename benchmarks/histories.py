"""Repairs and cumulative exposure. `python -m benchmarks.histories TOOL N` runs one tool.

A posterior gives the ends of the shape's 95% interval, and a maximum the shape and the slope.
"""

import json
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.cases import Floats
from benchmarks.measure import Agreement, Row, peak_megabytes, process, timed

SIZES = [1000, 10_000, 100_000]
_STEPS, _STRESSES = np.array([0.0, 30, 60, 80, 100]), np.array([0.0, 0.5, 1, 1.5])


def repairs(machines: int) -> pd.DataFrame:
    """About ten for each machine, by a power law."""
    rng = np.random.default_rng(1)
    ends = rng.uniform(600, 1400, machines)
    machine = np.repeat(range(machines), rng.poisson(9.8 * (ends / 1000) ** 1.5))
    ages = ends[machine] * rng.random(len(machine)) ** (1 / 1.5)
    events = np.repeat([1, 0], [len(machine), machines])
    table = {"id": np.r_[machine, :machines], "time": np.r_[ages, ends], "event": events}
    return pd.DataFrame(table).sort_values(["id", "time"])


def exposure(units: int) -> pd.DataFrame:
    """Start–stop rows of up to four steps, whose stresses differ from unit to unit."""
    rng = np.random.default_rng(1)
    stress = _STRESSES + rng.normal(0, 0.3, (units, 4))
    speeds, spans = np.exp(stress), np.diff(_STEPS)
    left = 150 * rng.weibull(2, (units, 1)) - ((speeds * spans).cumsum(axis=1) - speeds * spans)
    unit, step = np.nonzero(left > 0)
    lasts = (left / speeds)[unit, step]
    stop = _STEPS[step] + np.minimum(lasts, spans[step])
    table = {"id": unit, "start": _STEPS[step], "stop": stop, "failed": lasts < spans[step]}
    return pd.DataFrame(table).assign(x=stress[unit, step])


def lifezoo_repairs(rows: pd.DataFrame) -> Floats:
    import lifezoo as lz

    data = lz.Repairs(rows["id"], rows["time"], rows["event"])
    fit = lz.fit(data, "weibull", "jeffreys", method="quadrature", check=False)
    return np.array(fit.interval("k", kind="equal_tail"))


def surpyval_repairs(rows: pd.DataFrame) -> Floats:
    from surpyval.recurrent import CrowAMSAA

    time, machine, event = (rows[name].to_numpy() for name in ("time", "id", "event"))
    return np.ravel(CrowAMSAA.fit_bayes(time, machine, 1 - event).param_cri("beta"))


def lifezoo_exposure(rows: pd.DataFrame) -> Floats:
    import lifezoo as lz

    data = lz.Lifetimes(
        rows["stop"], rows["failed"], entry=rows["start"], covariates=rows[["x"]], id=rows["id"]
    )
    fit = lz.fit(data, "weibull", formula="x", method="mle", check=False)
    return np.array([fit.estimate("k"), fit.estimate("x")])


def surpyval_exposure(rows: pd.DataFrame) -> Floats:
    import surpyval

    columns = (rows[name].to_numpy() for name in ("id", "start", "stop"))
    model = surpyval.WeibullAFT.fit_tvc(*columns, 1 - rows["failed"].to_numpy(), rows[["x"]].values)
    return np.asarray(model.params[1:] * [1, -1])


def _apart(tool: str, n: int) -> dict[str, Any]:
    return dict(json.loads(process("-m", "benchmarks.histories", tool, str(n)).output))


def rows() -> Iterator[Row]:
    for kind, n, work, target in (
        ("repairs", 2000, "The posterior of 2,000 machines with 20,000 repairs", 10),
        ("exposure", 10_000, "Cumulative exposure by MLE, 10,000 units", 2),
    ):
        own, peer = (_apart(f"{tool}_{kind}", n) for tool in ("lifezoo", "surpyval"))
        gap = np.abs(np.divide(own["answer"], peer["answer"]) - 1).max()
        same = Agreement(gap < 1e-3, f"within {gap:.0e}")
        yield Row(work, "Weibull", own["seconds"], "surpyval", peer["seconds"], target, same)


def growth() -> Iterator[tuple[str, list[tuple[float, float]]]]:
    """The seconds and the megabytes at each number of machines or units."""
    for kind in ("repairs", "exposure"):
        runs = [_apart(f"lifezoo_{kind}", n) for n in SIZES]
        yield kind, [(run["seconds"], run["megabytes"]) for run in runs]


def main(name: str, n: str) -> None:
    """The median of three runs, after a small sample has warmed the tool up."""
    tool, sample = globals()[name], globals()[name.split("_")[1]]
    tool(sample(100))
    frame = sample(int(n))
    runs = [timed(tool, frame) for _ in range(3)]
    seconds, answer = float(np.median([each for each, _ in runs])), runs[-1][1].tolist()
    print(json.dumps({"answer": answer, "seconds": seconds, "megabytes": peak_megabytes()}))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(*sys.argv[1:])
