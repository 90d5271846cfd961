"""A few bytes of shared memory, which say what call the host is in, even after it has died."""

import mmap
from typing import NamedTuple

SIZE = 32
DGP = -1  # in place of the number of a method
_IDLE = -1


class Call(NamedTuple):
    slot: int  # DGP, or which of the methods that share the series
    replication: int


class Beacon:
    def __init__(self, memory: mmap.mmap) -> None:
        # The slot, the replication, the count of calls, and that of moments spent compiling.
        self._words = memoryview(memory).cast("q")
        self.leave()

    def enter(self, slot: int, replication: int) -> None:
        words = self._words
        words[2] += 1
        words[0] = slot
        words[1] = replication

    def leave(self) -> None:
        self._words[1] = _IDLE

    def excuse(self) -> None:
        """Start the clock of this call again."""
        self._words[3] += 1

    def call(self) -> Call | None:
        slot, replication = self._words[0], self._words[1]
        return None if replication == _IDLE else Call(slot, replication)

    def state(self) -> bytes:
        return self._words.tobytes()
