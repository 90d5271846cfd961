"""How many workers one driver can feed. Each is a thread whose DGP sleeps."""

import logging
import tempfile
import time
from pathlib import Path
from typing import Any

from distributed import Client, LocalCluster

from simstudy.clusters.remote import TASK_SECONDS, version_checked
from simstudy.dgps.arma11 import Arma11
from simstudy.engine.backlog import Backlog
from simstudy.engine.compute import compute, groups
from simstudy.engine.connection import Connection
from simstudy.engine.execute import execute
from simstudy.engine.folder import opened
from simstudy.engine.progress import Progress
from simstudy.study.study import load_study

SLEEP = 0.1  # seconds a replication
CELLS = 50
WORKERS = 500
SECONDS = 120  # of work for each worker


def slow_down() -> None:
    make = Arma11.generate_all

    def sleeping(self: Arma11, streams: Any, n: int) -> Any:
        time.sleep(SLEEP * len(streams))
        return make(self, streams, n)

    Arma11.generate_all = sleeping  # type: ignore[method-assign]


def feed(workers: int, folder: Path) -> tuple[float, float]:
    """The share of the time that the workers are busy, and the share of a core that it takes."""
    count = round(workers * SECONDS / SLEEP / CELLS)
    (folder / "s.yaml").write_text("dgp: arma11\nmethod: {name: adf, lags: 0}\ngrid: {n: [20]}")
    study = load_study(folder / "s.yaml", [f"replications={count}", f"grid.theta=range({CELLS})"])
    cluster = LocalCluster(
        n_workers=1,
        threads_per_worker=workers,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        silence_logs=logging.CRITICAL,
    )
    with cluster, Client(cluster) as client, opened(study, folder / "run") as run:
        client.run(slow_down)
        client.submit(compute, next(iter(study.units.values())), range(1)).result()  # loads kernels
        work = groups({unit: [range(count)] for unit in study.units}, study.units)
        backlog = Backlog(work, study.config.chunk_size, TASK_SECONDS)
        connection = Connection(client, TASK_SECONDS, lambda _: workers, version_checked)
        began, used = time.perf_counter(), time.process_time()
        execute(backlog, study, run.store, connection, Progress(backlog, "", shown=False))
        seconds = time.perf_counter() - began
        return SECONDS / seconds, (time.process_time() - used) / seconds


def main() -> None:
    print("| Workers | Busy | Driver and scheduler, share of a core |\n|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        busy, load = feed(WORKERS, Path(folder))
    print(f"| {WORKERS} | {busy:.0%} | {load:.0%} |", flush=True)
