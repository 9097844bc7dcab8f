"""How often each test of fit rejects a true family, and a bootstrap interval holds the truth.

`python -m benchmarks.calibration.resampling [SAMPLES]` prints the table of docs/calibration.md.
"""

import sys
import warnings

import numpy as np
from joblib import Parallel, delayed

import lifezoo as lz
from lifezoo.inference.goodness import distance_tests

TRUTH = lz.distribution("weibull", k=1.5, scale=1)
SCHEMES = {
    "complete": lz.schemes.Complete(30),
    "type I, half censored": lz.schemes.TypeI(40, stop=0.78),
    "progressive, half withdrawn": lz.schemes.ProgressiveTypeII(40, [1] * 20),
}


def outcomes(scheme: lz.schemes.Scheme, seed: int) -> list[bool]:
    """For one sample: which tests reject at 5%, and which 90% intervals hold the truth."""
    distance_tests._SEED = seed  # or the same few draws would judge every sample
    distance_tests._RESAMPLES = 39  # a Monte Carlo test keeps its level with any such number
    warnings.simplefilter("ignore", lz.LifezooWarning)
    drawn = scheme.simulate(TRUTH, seed)
    data = lz.Lifetimes(drawn.time, drawn.event, drawn.count)  # which no longer know their scheme
    fit = lz.fit(data, "weibull", method="mle", seed=seed, resamples=99, check=False)
    tests = [fit.goodness_of_fit(test) for test in distance_tests.TESTS]
    held = [
        lower <= TRUTH.estimate(quantity) <= upper
        for quantity in ("k", lz.life(0.5))
        for lower, upper in [fit.interval(quantity, 0.9, "bootstrap")]
    ]
    return [*(test.p_value <= 0.05 for test in tests), tests[1].naive_p_value <= 0.05, *held]


def main(samples: int) -> None:
    print("scheme", *distance_tests.TESTS, "naive K-S", "k held", "median held", sep=" | ")
    for name, scheme in SCHEMES.items():
        rows = Parallel(-1)(delayed(outcomes)(scheme, seed) for seed in range(samples))
        shares = np.mean(rows, axis=0)
        print(name, *(f"{share:.1%}" for share in shares), sep=" | ", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 400)
