"""Where the blocks run: here, on the local cores, or on a Dask cluster. All give the same rows."""

import threading
import time
from collections.abc import Generator
from functools import lru_cache
from typing import Any

import cloudpickle
import joblib
import pandas as pd
from joblib.externals.loky.process_executor import TerminatedWorkerError

from lifezoo.common.errors import LifezooError
from lifezoo.inference.studies.plan import Plan
from lifezoo.inference.studies.replicate import Block, run_block

type Results = Generator[tuple[Block, pd.DataFrame]]

_WORTH_WORKERS = 5.0
"""Seconds of work, beside which starting processes is cheap."""

_ONE_AT_A_TIME = threading.Lock()
"""PyTensor's graphs are not safe among a worker's threads."""


def locally(plan: Plan, blocks: list[Block], workers: int | None) -> Results:
    """One worker is this process. By default work starts here, and spreads if it lasts."""
    count, waiting = workers or joblib.cpu_count(), blocks[::-1]
    until = time.monotonic() + _WORTH_WORKERS * (workers is None)
    while waiting and (count == 1 or time.monotonic() < until):
        block = waiting.pop()
        yield block, run_block(plan, block)
    if waiting:
        packed = cloudpickle.dumps(plan)
        pool = joblib.Parallel(min(count, len(waiting) + 1), return_as="generator_unordered")
        try:
            yield from pool(joblib.delayed(_work)(block, packed) for block in waiting[::-1])
        except TerminatedWorkerError:
            raise _lost("A worker process was killed, perhaps for lack of memory") from None


def on_cluster(plan: Plan, blocks: list[Block], client: Any) -> Results:
    """Through a Dask client. The scheduler gives a lost worker's blocks to another."""
    distributed = dask_distributed()
    if not isinstance(client, distributed.Client):
        raise LifezooError(f"client must be a dask.distributed.Client, not {client!r}.")
    futures = client.map(_work, blocks, packed=cloudpickle.dumps(plan), pure=False)
    try:
        for future in distributed.as_completed(futures):
            yield future.result()
    except (distributed.KilledWorker, distributed.CancelledError) as error:
        raise _lost(f"The cluster could not finish ({type(error).__name__})") from None
    finally:
        if client.status == "running":
            client.cancel(futures)


def dask_distributed() -> Any:
    """The module, which is an extra."""
    try:
        import distributed
    except ImportError:
        raise LifezooError(
            "A cluster needs Dask: install lifezoo's extra, as in pip install '.[dask]'."
        ) from None
    return distributed


def _lost(what: str) -> LifezooError:
    return LifezooError(f"{what}. With a checkpoint, running the study again resumes it.")


def _work(block: Block, packed: bytes) -> tuple[Block, pd.DataFrame]:
    with _ONE_AT_A_TIME:
        return block, run_block(_unpacked(packed), block)


@lru_cache(maxsize=4)
def _unpacked(packed: bytes) -> Any:
    """One plan for all of a worker's blocks, so that its family is compiled once."""
    return cloudpickle.loads(packed)
