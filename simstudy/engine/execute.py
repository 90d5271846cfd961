"""Sending tasks to Dask workers and storing what comes back. Workers never touch the store."""

import queue
from collections import Counter
from collections.abc import Mapping
from concurrent.futures import CancelledError
from typing import Any

from distributed import KilledWorker

from simstudy.core.errors import SimstudyError
from simstudy.core.units import Unit
from simstudy.engine.backlog import Backlog, Task
from simstudy.engine.compute import compute
from simstudy.engine.connection import Connection
from simstudy.engine.progress import Progress
from simstudy.store.store import Store

_MOST_LOSSES = 3  # of one task; Dask itself tries each submission on several workers
_FETCH_SECONDS = 10


def execute(
    backlog: Backlog,
    units: Mapping[str, Unit],
    store: Store,
    connection: Connection,
    progress: Progress,
) -> None:
    running: dict[Any, Task] = {}
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    losses: Counter[Task] = Counter()

    def submit(task: Task) -> None:
        work = units[task.unit], task.replications, task.seconds
        future = connection.client.submit(*connection.packed(compute, *work), pure=False)
        running[future] = task
        future.add_done_callback(finished.put)

    while backlog:
        workers = connection.workers(backlog.seconds_left if backlog.is_measured else None)
        while len(running) < 2 * workers and (task := backlog.take(workers)):
            submit(task)
        progress.update(workers)
        try:
            future = finished.get(timeout=0.5)
        except queue.Empty:
            continue
        task = running.pop(future)
        try:
            outcome = future.result(_FETCH_SECONDS)
        except TimeoutError:
            if future.status == "error":
                raise
            # Its worker left with the result. Dask computes it again, once there is another.
            running[future] = task
            finished.put(future)
            continue
        except (KilledWorker, CancelledError):
            losses[task] += 1
            if losses[task] >= _MOST_LOSSES or connection.client.status != "running":
                raise SimstudyError(
                    f"workers were lost again and again while computing {units[task.unit]}, from "
                    f"replication {task.replications.start} on. Finished work is saved"
                ) from None
            submit(task)
            continue
        store.add(task.unit, outcome.piece)
        if backlog.finish(task, outcome):
            store.compact(task.unit)
    progress.update(1)
