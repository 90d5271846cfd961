"""Sending tasks to workers and storing what comes back. Workers never touch the store."""

import contextlib
import dataclasses
import queue
import uuid
from collections.abc import Iterator
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import Any

from simstudy.core.errors import SimstudyError
from simstudy.engine.backlog import Backlog, Cut
from simstudy.engine.batches import Outcome, Slice
from simstudy.engine.compute import Task, perform, without_project
from simstudy.engine.connection import Connection
from simstudy.engine.progress import Progress
from simstudy.store.store import Store
from simstudy.study.study import Study
from simstudy.usercode.workdir import ContentsNeededError

_MOST_LOSSES = 3  # of one task; Dask itself tries each submission on several workers
_FETCH_SECONDS = 10
_SMALL_PROJECT = 2**18  # bytes. A larger one is sent only when a worker asks for it

_Done = tuple[list[Cut], list[Outcome]]


@dataclass
class _Sent:
    cuts: list[Cut]
    losses: int = 0
    with_contents: bool = False


def execute(
    backlog: Backlog, study: Study, store: Store, connection: Connection, progress: Progress
) -> None:
    running: dict[Any, _Sent] = {}
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    whole = light = study.project
    lost: tuple[type[BaseException], ...] = ()
    if connection.is_dask:
        from distributed import KilledWorker

        lost = KilledWorker, CancelledError
    if connection.is_dask and whole and sum(map(len, whole.contents.values())) > _SMALL_PROJECT:
        light = dataclasses.replace(whole, contents={})

    def submit(sent: _Sent, topic: str | None) -> None:
        slices = [
            Slice(without_project(study.units[unit] for unit in group), replications, seconds)
            for group, replications, seconds in sent.cuts
        ]
        project = whole if sent.with_contents else light
        task = Task(slices, project, 2 * backlog.task_seconds, study.config.timeout, topic)
        future = connection.client.submit(*connection.packed(perform, task), pure=False)
        running[future] = sent
        future.add_done_callback(finished.put)

    def received(future: Any, fetched: list[Outcome] | None, topic: str | None) -> list[_Done]:
        """Return a finished task's outcomes, or nothing if it must be sent or awaited again."""
        sent = running.pop(future)
        try:
            return [(sent.cuts, fetched or future.result(_FETCH_SECONDS))]
        except TimeoutError:
            if not connection.is_dask or future.status == "error":
                raise
            # Its worker left with the result. Dask computes it again, once there is another.
            running[future] = sent
            finished.put(future)
        except ContentsNeededError:
            submit(dataclasses.replace(sent, with_contents=True), topic)
        except lost:
            sent.losses += 1
            if sent.losses >= _MOST_LOSSES or connection.client.status != "running":
                raise _lost(sent.cuts[0], study) from None
            submit(sent, topic)
        return []

    hears = connection.is_dask and whole
    with _hearing(connection.client, progress) if hears else contextlib.nullcontext() as topic:
        while backlog:
            workers = connection.workers(backlog.seconds_left if backlog.is_measured else None)
            while len(running) < 2 * workers and (cuts := backlog.take(workers)):
                submit(_Sent(cuts), topic)
            progress.update(workers)
            # All that has finished is fetched and written at once, so a busy driver gets faster.
            futures, results = list(_drained(finished)), list[_Done]()
            is_joint = connection.is_dask and len(futures) > 1
            fetched = _together(connection.client, futures) if is_joint else {}
            try:
                for future in futures:
                    results += received(future, fetched.get(future), topic)
            finally:
                _save(results, backlog, store)
    progress.update(1)


def _drained(finished: queue.SimpleQueue[Any]) -> Iterator[Any]:
    with contextlib.suppress(queue.Empty):
        yield finished.get(timeout=0.5)
        for _ in range(finished.qsize()):
            yield finished.get()


def _together(client: Any, futures: list[Any]) -> dict[Any, list[Outcome]]:
    """The results, in one request. After any trouble each is asked for alone, to learn the cause.

    Requests must not overlap: Dask joins them, and one that times out then cancels the others.
    """
    with contextlib.suppress(Exception):
        good = [future for future in futures if future.status == "finished"]
        results = client.sync(client.gather, good, callback_timeout=_FETCH_SECONDS)
        return dict(zip(good, results, strict=True))
    return {}


def _save(results: list[_Done], backlog: Backlog, store: Store) -> None:
    store.add_all(
        pair
        for cuts, outcomes in results
        for cut, outcome in zip(cuts, outcomes, strict=False)
        for pair in zip(cut.group, outcome.pieces, strict=True)
    )
    for cuts, outcomes in results:
        for cut, outcome in zip(cuts, outcomes, strict=False):
            for unit, timing in zip(cut.group, outcome.timings, strict=False):
                store.timings.add(unit, timing)
    store.compact([unit for result in results for unit in backlog.finish(*result)])


@contextlib.contextmanager
def _hearing(client: Any, progress: Progress) -> Iterator[str]:
    """A topic under which workers can add a line to the progress."""
    topic = f"simstudy-{uuid.uuid4().hex}"
    client.subscribe_topic(topic, lambda event: progress.say(event[1]))
    try:
        yield topic
    finally:
        with contextlib.suppress(Exception):  # the scheduler may be gone
            client.unsubscribe_topic(topic)


def _lost(cut: Cut, study: Study) -> SimstudyError:
    return SimstudyError(
        f"workers were lost again and again while computing {study.units[cut.group[0]]}, from "
        f"replication {cut.replications.start} on. Finished work is saved"
    )
