"""One tool's fit in a process of its own: `python -m benchmarks.one_fit TOOL CASE SAMPLE [--warm]`.

It prints the answer, the fit's own time and the process's peak memory, as JSON.
"""

import json
import sys
import tempfile
import warnings
from typing import Any

import numpy as np

from benchmarks import tools
from benchmarks.cases import CASES, Sample
from benchmarks.measure import attempt, peak_megabytes, process, timed


def apart(tool: str, case: str, sample: Sample, warm: bool = False, **how: Any) -> dict[str, Any]:
    """Run this module. `whole` is the time of the process."""
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := f"{folder}/sample.npy", sample)
        done = process("-m", "benchmarks.one_fit", tool, case, path, *["--warm"] * warm, **how)
    found = json.loads(done.output.splitlines()[-1])
    answer = None if found["answer"] is None else np.array(found["answer"])
    return dict(found, whole=done.seconds, answer=answer)


def main(name: str, key: str, path: str, *flags: str) -> None:
    tool, case, (time, failed) = getattr(tools, name), CASES[key], np.load(path)
    if "--warm" in flags:
        attempt(tool, case, (time[:100], failed[:100] > 0))
    seconds, answer = timed(attempt, tool, case, (time, failed > 0))
    listed = None if answer is None else answer.tolist()
    print(json.dumps({"answer": listed, "seconds": seconds, "megabytes": peak_megabytes()}))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(*sys.argv[1:])
