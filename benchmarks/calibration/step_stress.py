"""How often a step-stress test's interval and bound hold the B10 life at a lower stress.

`python -m benchmarks.calibration.step_stress [TESTS]` prints the figures of
docs/changing-covariates.md.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import lifezoo as lz

STARTS, VOLTS = np.arange(0, 1000, 200), np.arange(20, 45, 5)
UNITS, SHAPE, SCALE, POWER, USE = 40, 2, 3000, 5, 12


def rank_of_truth(seed: int) -> float:
    """The posterior probability that the B10 life is below its true value."""
    warnings.simplefilter("ignore", lz.LifezooWarning)
    edges = np.r_[STARTS, 1e5]
    used = np.r_[0, np.cumsum(np.diff(edges) * (VOLTS / 20) ** POWER)]
    hours = np.interp(SCALE * np.random.default_rng(seed).weibull(SHAPE, UNITS), used, edges)
    data = lz.read(pd.DataFrame({"hours": hours}), profile={"start": STARTS, "volts": VOLTS})
    fit = lz.fit(data, "weibull", formula="log(volts)", seed=1, check=False)
    truth = SCALE * (-np.log(0.9)) ** (1 / SHAPE) * (20 / USE) ** POWER
    return float((fit.at(volts=USE).draws(lz.life(0.1)) < truth).mean())


def main(tests: int) -> None:
    ranks = np.array(Parallel(-1)(delayed(rank_of_truth)(seed) for seed in range(tests)))
    for name, held in (("interval", abs(ranks - 0.5) < 0.475), ("lower bound", ranks > 0.05)):
        print(f"{name}: {held.mean():.1%}, standard error {held.std() / tests**0.5:.1%}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 300)
