"""A few bytes of shared memory that say which call the host is in, even after it has died."""

import mmap
from typing import NamedTuple

SIZE = 40
DGP = -1
_IDLE = -1
_COMPONENT, _REPLICATION, _BATCH_SIZE, _CALLS, _CLOCK_RESTARTS = range(5)


class Call(NamedTuple):
    """One call of a user's function."""

    component: int  # DGP, or the number of the method among those that share the data
    replication: int
    batch_size: int = 1  # the replications, from that one on, that the call computes together


class CurrentCall:
    """The host writes to it, and its parent reads from it."""

    def __init__(self, memory: mmap.mmap) -> None:
        self._fields = memoryview(memory).cast("q")
        self.leave()

    def enter(self, component: int, replication: int, batch_size: int = 1) -> None:
        fields = self._fields
        fields[_CALLS] += 1
        fields[_COMPONENT] = component
        fields[_BATCH_SIZE] = batch_size
        fields[_REPLICATION] = replication

    def leave(self) -> None:
        self._fields[_REPLICATION] = _IDLE

    def restart_clock(self) -> None:
        """Keep the time so far from counting towards the timeout."""
        self._fields[_CLOCK_RESTARTS] += 1

    def get(self) -> Call | None:
        call = Call(*self._fields[:3])
        return None if call.replication == _IDLE else call

    def state(self) -> bytes:
        """Bytes that change whenever a call starts or ends, or its clock is restarted."""
        return self._fields.tobytes()
