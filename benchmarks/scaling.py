"""Each method's time and memory as the sample grows. It has no peer."""

import json
import sys
import warnings
from collections.abc import Iterator

import numpy as np

import lifezoo as lz
from benchmarks.cases import CASES
from benchmarks.measure import peak_megabytes, process, timed

SIZES = [100, 1000, 10_000, 100_000, 1_000_000]
_METHODS = ["mle", "lindley", "tierney_kadane", "conjugate", "quadrature", "nuts"]


def rows() -> Iterator[tuple[str, list[tuple[float, float]]]]:
    """A method's seconds and megabytes at each size, each in a process of its own."""
    for method, *flags in [*([method] for method in _METHODS), ["nuts", "tied"]]:
        runs = [process("-m", "benchmarks.scaling", method, str(n), *flags) for n in SIZES]
        yield ", ".join([method, *flags]), [json.loads(run.output) for run in runs]


def _fit(method: str, time: np.ndarray, failed: np.ndarray) -> None:
    """The censored Weibull; or, for the conjugate method, its exponent on a complete sample."""
    case = CASES["weibull"]
    if method == "conjugate":
        fit = lz.fit(time, "exponentiated_weibull", fixed=case.truth, method=method, check=False)
    else:
        fit = lz.fit(lz.Lifetimes(time, failed), case.family, method=method, seed=1, check=False)
    fit.summary()


def main(method: str, n: str, *flags: str) -> None:
    time, failed = CASES["weibull"].sample(int(n), 1)
    time = np.ceil(time) if "tied" in flags else time
    _fit(method, time[:50], failed[:50])
    print(json.dumps([timed(_fit, method, time, failed)[0], peak_megabytes()]))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(*sys.argv[1:])
