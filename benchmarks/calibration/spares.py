"""How often a 95% stock suffices, in simulated fleets.

`python -m benchmarks.calibration.spares [FLEETS]` prints the figures of docs/spares.md.
"""

import sys
import warnings

import numpy as np
from joblib import Parallel, delayed

import lifezoo as lz

LIFE = lz.distribution("weibull", k=2, scale=1)
UNITS, HORIZON, FUTURES = 300, 0.7, 400


def share_sufficed(is_named: bool, seed: int) -> float:
    """For one fleet's data: the share of its futures that the 95% stock covers."""
    warnings.simplefilter("ignore", lz.LifezooWarning)
    life, rng = LIFE, np.random.default_rng(seed)
    lives, seen = life.ppf(rng.random(UNITS)), rng.uniform(0.1, 1.5, UNITS)
    data = lz.Lifetimes(np.minimum(lives, seen), lives < seen)
    answer = (
        lz.fit(data, life.family, method="quadrature", seed=1, check=False)
        if is_named
        else lz.average(data)
    )
    stock, ages = lz.spares(answer, HORIZON).stock, seen[lives >= seen]
    clock = life.isf(life.sf(ages) * rng.random((FUTURES, len(ages)))) - ages
    failures = np.zeros(FUTURES)
    while (is_due := clock <= HORIZON).any():
        failures += is_due.sum(axis=1)
        clock += life.ppf(rng.random(clock.shape))
    return float((failures <= stock).mean())


def main(fleets: int) -> None:
    for is_named in (True, False):
        seeds = range(fleets)
        shares = Parallel(-1)(delayed(share_sufficed)(is_named, seed) for seed in seeds)
        error, how = np.std(shares) / len(seeds) ** 0.5, "named" if is_named else "default"
        print(f"{how}: {np.mean(shares):.1%}, standard error {error:.1%}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 400)
