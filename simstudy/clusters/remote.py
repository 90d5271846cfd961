"""Dask workers on other machines: checking their version, and waiting for them to arrive."""

import contextlib
import logging
import pickle
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import dask
from distributed import Client
from distributed.versions import VersionMismatchWarning

from simstudy._version import __version__
from simstudy.clusters.local import quiet_dask
from simstudy.core.errors import SimstudyError
from simstudy.engine.connection import Connection
from simstudy.study.cluster_section import Existing

log = logging.getLogger(__name__)
TASK_SECONDS = 10.0
_CONNECT_SECONDS = 10
_FIRST_NOTICE = 30.0


def version_checked(function: Callable[..., Any], *arguments: Any) -> tuple[Any, ...]:
    """A task that runs only on a worker with this version of simstudy.

    An inner function travels by value, and the call travels as bytes. So the check comes before
    anything of simstudy's is unpickled, and works on a worker that has no simstudy at all.
    """

    def compute(wanted: str, call: bytes) -> Any:
        from distributed import get_worker

        try:
            from simstudy._version import __version__ as found
        except ImportError:
            found = "none"
        if found != wanted:
            raise ImportError(
                f"refused the worker at {get_worker().address}: its version of simstudy is "
                f"{found}, and this one is {wanted}. Install the same on every worker",
                name="simstudy",
            )
        work, given = pickle.loads(call)
        return work(*given)

    return compute, __version__, pickle.dumps((function, arguments))


class WorkerTimeout:
    """Warns while there is no worker, and raises once there was none for ``limit`` seconds."""

    def __init__(self, limit: float, advice: str) -> None:
        self._limit, self._advice = limit, advice
        self._since, self._notice = time.monotonic(), _FIRST_NOTICE

    def note(self, workers: int) -> None:
        if workers:
            self._since, self._notice = time.monotonic(), _FIRST_NOTICE
        waited = time.monotonic() - self._since
        if waited > self._limit:
            raise SimstudyError(
                f"no worker arrived in {self._limit:g} s (cluster.wait). {self._advice}"
            )
        if waited > self._notice:
            self._notice *= 4
            log.warning("Still waiting for a worker after %.0f s. %s", waited, self._advice)


@contextlib.contextmanager
def remote_errors() -> Iterator[None]:
    """Report a worker's ImportError as a fault of its installation, without a traceback."""
    with quiet_dask(), warnings.catch_warnings(action="ignore", category=VersionMismatchWarning):
        try:
            yield
        except ImportError as error:
            raise SimstudyError(str(error)) from None


@contextlib.contextmanager
def existing_cluster(settings: Existing, most: int | None) -> Iterator[Connection]:
    """A client of a scheduler that someone else runs. Its TLS keys come from Dask's own config."""
    address = settings.address
    timeout = WorkerTimeout(
        settings.wait,
        f"Start some with `dask worker {address}`; their logs are wherever you start them",
    )
    lost = SimstudyError(f"lost the Dask scheduler at {address}. Finished work is saved")
    threads, counted = 0, -float("inf")

    def workers(seconds_left: float | None) -> int:
        nonlocal threads, counted
        if client.status != "running":
            raise lost
        if time.monotonic() - counted > 1:
            threads, counted = sum(client.nthreads().values()), time.monotonic()
        timeout.note(threads)
        return max(min(threads, most or threads), 1)

    with remote_errors(), dask.config.set({"distributed.comm.timeouts.connect": _CONNECT_SECONDS}):
        try:
            client = Client(address, set_as_default=False)
        except (OSError, TypeError, RuntimeError) as error:
            raise SimstudyError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        with client:
            try:
                yield Connection(client, TASK_SECONDS, workers, version_checked)
            except Exception:  # whichever call first meets the broken connection raises its own
                if client.status != "running":
                    raise lost from None
                raise
