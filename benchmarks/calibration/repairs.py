"""How often the default answer's forecasts hold, in simulated fleets whose machines differ.

`python -m benchmarks.calibration.repairs [FLEETS]` prints the figures of docs/repairs.md.
"""

import sys
import warnings

import numpy as np
from joblib import Parallel, delayed
from scipy import stats

import lifezoo as lz

MACHINES, HORIZON = 25, 100.0
SHAPES, VARIANCES = (0.7, 1.0, 1.8), (0.15, 0.6)


def shares_held(seed: int) -> list[float]:
    """For one fleet: the chances that its count, and that a machine's, lie in their intervals.

    Each machine has a power law, times a gamma frailty, which is not the effect that is fitted.
    """
    warnings.simplefilter("ignore", lz.LifezooWarning)
    rng, k, variance = np.random.default_rng(seed), SHAPES[seed % 3], VARIANCES[seed % 2]
    factors, ends = rng.gamma(1 / variance, variance, MACHINES), rng.uniform(150, 300, MACHINES)
    so_far, by_then = (6 * factors * (age / 300) ** k for age in (ends, ends + HORIZON))
    machine = np.repeat(range(MACHINES), rng.poisson(so_far))
    ages = ends[machine] * rng.random(len(machine)) ** (1 / k)
    events = np.repeat([1, 0], [len(machine), MACHINES])
    data = lz.Repairs(np.r_[machine, :MACHINES], np.r_[ages, ends], events)
    answer = lz.analyse_repairs(data, horizon=HORIZON)
    lower, upper = answer.forecasts[0].interval(0.95)
    fleet, table = stats.poisson((by_then - so_far).sum()), answer.machines
    each = stats.poisson((by_then - so_far)[table.index.astype(int)])
    mtbf, truth = answer.table.loc["mtbf"], 1 / (k * so_far / ends).mean()
    return [
        fleet.cdf(upper) - fleet.cdf(lower - 1),
        np.mean(each.cdf(table["upper"]) - each.cdf(table["lower"] - 1)),
        mtbf["lower"] < truth < mtbf["upper"],
    ]


def main(fleets: int) -> None:
    shares = np.array(Parallel(-1)(delayed(shares_held)(seed) for seed in range(fleets)))
    for name, column in zip(("fleet", "machine", "MTBF"), shares.T, strict=True):
        print(f"{name}: {column.mean():.1%}, standard error {column.std() / fleets**0.5:.1%}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 120)
