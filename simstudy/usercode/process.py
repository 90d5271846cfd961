"""Starting the host process, calling it, and noticing when a user's function is lost in it."""

import contextlib
import dataclasses
import json
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from simstudy.core.project import Project
from simstudy.usercode import current_call
from simstudy.usercode.process_group import ProcessGroup
from simstudy.usercode.workdir import workdir_of

_POLL_SECONDS = 0.05
_START = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    "from simstudy.usercode.host import serve; serve(sys.argv[2])"
)
# The user's own settings win. Dask gives its workers the same.
_ENVIRONMENT = {
    "PYTHONHASHSEED": "0",
    **dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1"),
    # glibc would return each freed array at once, so that the next one page-faults.
    "MALLOC_TRIM_THRESHOLD_": str(2**27),
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
}
# Windows has no signals. It gives the cause of a crash as the exit status.
_WINDOWS_STATUSES: dict[int | None, str] = {
    0xC0000005: "access violation",
    0xC0000017: "out of memory",
    0xC000001D: "illegal instruction",
    0xC0000094: "integer division by zero",
    0xC00000FD: "stack overflow",
    0xC0000374: "heap corruption",
    0xC0000409: "aborted",
}
_hosts = threading.local()


class LostError(Exception):
    """The host process ended, or was stopped because a call took too long."""

    def __init__(self, call: current_call.Call | None, status: int | None) -> None:
        self.call, self.timed_out = call, status is None
        self.cause = _WINDOWS_STATUSES.get(status, f"exit status {status}")
        if status is not None and status < 0:
            names = {int(each): each.name for each in signal.Signals}
            self.cause = names.get(-status, f"signal {-status}")
        super().__init__(self.cause)


class Host:
    def __init__(self, project: Project, is_trial: bool) -> None:
        folder = workdir_of(project)
        paths = json.dumps([str(Path(entry).absolute()) for entry in sys.path])
        with current_call.created() as (name, self._current):
            self._group = ProcessGroup(
                [sys.executable, "-c", _START, paths, name],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=_ENVIRONMENT | dict(os.environ),
            )
            self._process = self._group.process
            self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
            arguments = self._process.stdout, self._replies
            threading.Thread(target=_listen, args=arguments, daemon=True).start()
            pickles = {key: project.contents[key] for key in project.pickles}
            self.ask((dataclasses.replace(project, contents=pickles), str(folder), is_trial))

    def ask(
        self,
        request: Any,
        timeout: float | None = None,
        waiting: Callable[[current_call.Call | None, float], None] = lambda call, seconds: None,
    ) -> Any:
        """Send a request and return the answer. Meanwhile, tell ``waiting`` of the current call."""
        assert self._process.stdin
        try:
            with contextlib.suppress(OSError):  # the host's end is noticed below
                pickle.dump(request, self._process.stdin)
                self._process.stdin.flush()
            error, value = self._reply(timeout, waiting)
        except BaseException:
            self.close()
            raise
        if error is not None:
            raise error
        return value

    def _reply(self, timeout: float | None, waiting: Callable[..., None]) -> Any:
        seen, seconds = self._current.state(), 0.0
        while True:
            began = time.monotonic()
            if (stop := getattr(_hosts, "stop", None)) and stop.is_set():
                raise KeyboardInterrupt
            with contextlib.suppress(queue.Empty):
                if reply := self._replies.get(timeout=_POLL_SECONDS):
                    return reply
                with contextlib.suppress(subprocess.TimeoutExpired):
                    self._process.wait(_POLL_SECONDS)
            if self._process.poll() is not None:
                raise LostError(self._current.get(), self._process.returncode)
            # A long gap means that this process was suspended, perhaps with the host.
            seconds += min(time.monotonic() - began, 1.0)
            call = self._current.get()
            if (now := self._current.state()) != seen:
                seen, seconds = now, 0.0
            if call and timeout is not None and seconds > timeout:
                raise LostError(call, None)
            waiting(call, seconds)

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def close(self) -> None:
        """Let an idle host end by itself, so that the files which it writes are whole."""
        assert self._process.stdin
        with contextlib.suppress(OSError, subprocess.TimeoutExpired):
            self._process.stdin.close()
            self._process.wait(0 if self._current.get() else 1)
        self._group.kill()
        self._process.kill()
        self._process.wait()


def _listen(stream: IO[bytes], replies: queue.SimpleQueue[Any]) -> None:
    with stream, contextlib.suppress(EOFError, pickle.UnpicklingError):
        while True:
            replies.put(pickle.load(stream))
    replies.put(None)


def host_for(project: Project, is_trial: bool = False) -> Host:
    """Return this thread's host, started if need be. In a trial it may read unlisted files."""
    key = project.id, project.origin, is_trial
    if getattr(_hosts, "key", None) != key or not _hosts.host.is_alive:
        close_host()
        _hosts.host, _hosts.key = Host(project, is_trial), key
    return _hosts.host


@contextlib.contextmanager
def hosting(until: threading.Event) -> Iterator[None]:
    """For a thread that Ctrl-C does not reach: the event interrupts its wait for a host."""
    _hosts.stop = until
    try:
        yield
    finally:
        close_host()


def close_host() -> None:
    if getattr(_hosts, "key", None):
        _hosts.key = None
        _hosts.host.close()
