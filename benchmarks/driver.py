"""How many workers one driver can feed. Each is a thread whose DGP sleeps.

Run as ``python -m benchmarks.driver``, which takes over ten minutes.
"""

import logging
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import dask
import numpy as np
from distributed import Client, LocalCluster

from simstudy.clusters.remote import TASK_SECONDS, version_checked
from simstudy.engine.backlog import Backlog
from simstudy.engine.compute import compute, groups
from simstudy.engine.connection import Connection
from simstudy.engine.execute import execute
from simstudy.engine.folder import opened
from simstudy.engine.progress import Progress
from simstudy.study.study import load_study
from simstudy.unitroot.dgps.arma11 import Arma11

RATE = 2500  # replications a second in all. Each has some real work, which this machine must do
CELLS = 50
THREADS = 500  # in one process
WORKERS = {500: 120, 2000: 240, 4000: 240}  # and the seconds of work for each

_naps: list[tuple[float, float]] = []


def slow_down(seconds: float) -> None:
    sys.setswitchinterval(1)  # or hundreds of threads wake every 5 ms to ask for the GIL
    make = Arma11.generate_all

    def sleeping(self: Arma11, streams: Any, n: int) -> Any:
        _naps.append((time.time(), seconds * len(streams)))
        time.sleep(seconds * len(streams))
        return make(self, streams, n)

    Arma11.generate_all = sleeping  # type: ignore[method-assign]


def naps() -> list[tuple[float, float]]:
    return _naps


def feed(workers: int, work_seconds: float, folder: Path) -> str:
    count = round(work_seconds * RATE / CELLS)
    (folder / "s.yaml").write_text("dgp: arma11\nmethod: {name: adf, lags: 0}\ngrid: {n: [20]}")
    study = load_study(folder / "s.yaml", [f"replications={count}", f"grid.theta=range({CELLS})"])
    cluster = LocalCluster(
        n_workers=workers // THREADS,
        threads_per_worker=THREADS,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        silence_logs=logging.CRITICAL,
    )
    with cluster, Client(cluster) as client, opened(study, folder / "run") as run:
        client.run(slow_down, workers / RATE)
        client.run(compute, next(iter(study.units.values())), range(1))  # loads the kernels
        work = groups({unit: [range(count)] for unit in study.units}, study.units)
        backlog = Backlog(work, study.config.chunk_size, TASK_SECONDS)
        connection = Connection(client, TASK_SECONDS, lambda _: workers, version_checked)
        began, used = time.time(), time.process_time()
        execute(backlog, study, run.store, connection, Progress(backlog, "", shown=False))
        seconds, used = time.time() - began, time.process_time() - used
        starts, lengths = np.concatenate([*client.run(naps).values()]).T
    first, last = began + seconds / 4, began + 3 * seconds / 4
    middle = (np.clip(starts + lengths, first, last) - np.clip(starts, first, last)).sum()
    return (
        f"| {workers:,} | {work_seconds} | {work_seconds / seconds:.0%} "
        f"| {middle / workers / (last - first):.0%} | {used / seconds:.0%} |"
    )


def main() -> None:
    print(
        "| Workers | Seconds of work each | Busy | In the middle half | Driver's share of a core |"
    )
    print("|--:|--:|--:|--:|--:|")
    # Dask's profiler would spend a worker's time on visiting its hundreds of threads.
    with dask.config.set({"distributed.worker.profile.enabled": False}):
        for workers, seconds in WORKERS.items():
            with tempfile.TemporaryDirectory() as folder:
                print(feed(workers, seconds, Path(folder)), flush=True)


if __name__ == "__main__":
    main()
