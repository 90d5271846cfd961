"""A Dask cluster on this machine: one process a core, and every port on loopback."""

import contextlib
import logging
import os
import signal
import sys
from collections.abc import Iterator
from multiprocessing import resource_tracker
from types import ModuleType

import dask
from distributed import Client, LocalCluster
from distributed.core import Status

from simstudy.core.capacity import default_workers
from simstudy.engine.connection import LOCAL_TASK_SECONDS, Connection

_DASK_SETTINGS = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.scheduler.worker-ttl": None,  # a user's function may hold the GIL for long
    "distributed.scheduler.active-memory-manager.start": False,
    # By default Dask has glibc return each freed array at once, so that the next one page-faults.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 2**27,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 2**25,
}


@contextlib.contextmanager
def local_cluster(workers: int | None) -> Iterator[Connection]:
    count = workers or default_workers()
    with contextlib.ExitStack() as stack:
        stack.enter_context(dask.config.set(_DASK_SETTINGS))
        stack.callback(_restore_environment, dict(os.environ))
        stack.enter_context(_main_module_hidden())
        stack.enter_context(quiet_dask())
        with _interrupts_held_back():
            cluster = LocalCluster(
                n_workers=count,
                threads_per_worker=1,
                processes=True,
                host="127.0.0.1",
                # Without these, HTTP is served on every interface even with no dashboard.
                dashboard_address="127.0.0.1:0",
                worker_dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                memory_limit=0,
                silence_logs=logging.CRITICAL,
            )
            stack.callback(_close_at_once, cluster)
            client = stack.enter_context(Client(cluster, set_as_default=False))
        yield Connection(client, LOCAL_TASK_SECONDS, lambda seconds_left: count)


@contextlib.contextmanager
def quiet_dask() -> Iterator[None]:
    """Silence Dask's log of lost connections, since simstudy reports those that matter."""
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


def _restore_environment(before: dict[str, str]) -> None:
    """Undo the workers' variables, such as thread counts, that Dask sets in this process."""
    for name in os.environ.keys() - before.keys():
        del os.environ[name]
    os.environ.update(before)


def _close_at_once(cluster: LocalCluster) -> None:
    """Kill the workers without waiting for their tasks, whose results are no longer wanted."""
    for nanny in cluster.workers.values():
        if nanny.process is not None and nanny.process.process is not None:
            nanny.status = Status.closing_gracefully  # or it would start another
            with contextlib.suppress(Exception):
                cluster.sync(nanny.process.process.kill)
    cluster.close()


@contextlib.contextmanager
def _interrupts_held_back() -> Iterator[None]:
    """Block SIGINT while workers start. They inherit that, so Ctrl-C reaches only the driver."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # starting it clears the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextlib.contextmanager
def _main_module_hidden() -> Iterator[None]:
    """Hide ``__main__``, or new workers would rerun a script that has no main guard."""
    main = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main
