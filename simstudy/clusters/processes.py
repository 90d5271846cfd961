"""Workers on this machine without Dask: a thread for each, which drives one host process.

They start in a tenth of the time that a Dask cluster takes, and give the same numbers.
"""

import contextlib
import queue
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future

from simstudy.core.capacity import default_workers
from simstudy.engine.batches import Outcome
from simstudy.engine.compute import Task
from simstudy.engine.connection import LOCAL_TASK_SECONDS, Connection
from simstudy.usercode.process import hosting

Perform = Callable[[Task], list[Outcome]]


class _Pool:
    """Stands in for a Dask client. Each thread closes its own host, which dies with that thread."""

    def __init__(self, workers: int) -> None:
        self._waiting: queue.SimpleQueue[tuple[Perform, Task, Future] | None] = queue.SimpleQueue()
        self._stop = threading.Event()
        self._threads = [threading.Thread(target=self._work, daemon=True) for _ in range(workers)]
        for thread in self._threads:
            thread.start()

    def submit(self, perform: Perform, task: Task, pure: bool) -> Future[list[Outcome]]:
        future: Future[list[Outcome]] = Future()
        self._waiting.put((perform, task._replace(isolated=True), future))
        return future

    def _work(self) -> None:
        with hosting(until=self._stop):
            for perform, task, future in iter(self._waiting.get, None):
                if self._stop.is_set():
                    return
                try:
                    future.set_result(perform(task))
                except BaseException as error:
                    future.set_exception(error)

    def close(self) -> None:
        """Interrupt any tasks that are still running, and wait for the hosts to end."""
        self._stop.set()
        for _ in self._threads:
            self._waiting.put(None)
        for thread in self._threads:
            thread.join()


@contextlib.contextmanager
def local_processes(workers: int | None) -> Iterator[Connection]:
    count = workers or default_workers()
    with contextlib.closing(_Pool(count)) as pool:
        yield Connection(pool, LOCAL_TASK_SECONDS, lambda seconds_left: count, is_dask=False)
