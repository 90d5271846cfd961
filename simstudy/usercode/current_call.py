"""A few bytes of shared memory that say which call the host is in, even after it has died."""

import contextlib
import mmap
import sys
import tempfile
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

SIZE = 40
DGP = -1
IDLE = -1
_COMPONENT, REPLICATION, _BATCH_SIZE, _CALLS, _CLOCK_RESTARTS = range(5)


class Call(NamedTuple):
    """One call of a user's function."""

    component: int  # DGP, or the number of the method among those that share the data
    replication: int
    batch_size: int = 1  # the replications, from that one on, that the call computes together

    @property
    def span(self) -> range:
        return range(self.replication, self.replication + self.batch_size)


class CurrentCall:
    """The host writes to it, and its parent reads from it."""

    def __init__(self, memory: mmap.mmap) -> None:
        self._fields = memoryview(memory).cast("q")
        self.leave()

    def begin(self, component: int | None, batch_size: int) -> memoryview:
        """Start a run of calls. The caller sets the result's item REPLICATION for each of them.

        Calls without a component belong to no replication, and the parent is not told of them.
        """
        if component is None:
            return memoryview(bytearray(SIZE)).cast("q")
        self._fields[_CALLS] += 1
        self._fields[_COMPONENT], self._fields[_BATCH_SIZE] = component, batch_size
        return self._fields

    def leave(self) -> None:
        self._fields[REPLICATION] = IDLE

    def restart_clock(self) -> None:
        """Keep the time so far from counting towards the timeout."""
        self._fields[_CLOCK_RESTARTS] += 1

    def get(self) -> Call | None:
        call = Call(*self._fields[:3])
        return None if call.replication == IDLE else call

    def state(self) -> bytes:
        """Bytes that change whenever a call starts or ends, or its clock is restarted."""
        return self._fields.tobytes()


@contextlib.contextmanager
def created() -> Iterator[tuple[str, CurrentCall]]:
    """New shared memory, and a name by which another process can attach to it meanwhile."""
    if sys.platform == "win32":  # where a mapped file cannot be deleted, and none is needed
        name = f"simstudy-{uuid.uuid4().hex}"
        yield name, attached(name)
    else:
        with tempfile.NamedTemporaryFile(prefix="simstudy-") as file:
            file.truncate(SIZE)
            yield file.name, attached(file.name)


def attached(name: str) -> CurrentCall:
    if sys.platform == "win32":
        return CurrentCall(mmap.mmap(-1, SIZE, tagname=name))
    with Path(name).open("r+b") as file:
        return CurrentCall(mmap.mmap(file.fileno(), SIZE))
