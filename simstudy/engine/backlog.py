"""The work that is left, and how to cut it into tasks of about equal duration."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from simstudy.engine.compute import Outcome

PILOT_SECONDS = 0.03
_SHORTEST_TASK = 0.1


class Task(NamedTuple):
    unit: str
    replications: range
    seconds: float  # the worker hands back what it has by then


@dataclass
class _Line:
    waiting: deque[range]
    left: int  # replications waiting or running
    piloting: bool = False
    timed: int = 0
    seconds: float = 0.0

    @property
    def cost(self) -> float:
        return self.seconds / self.timed if self.timed else 0.0


class Backlog:
    """Every unit first gets a short pilot, whose results count, and which measures its cost.

    After that a chunk goes out in slices of ``task_seconds``. Each finished slice is a checkpoint,
    and the slices of a single cell keep all workers busy.
    """

    def __init__(self, missing: Mapping[str, list[range]], chunk_size: int, task_seconds: float):
        self._lines = {
            unit: _Line(deque(gaps), sum(map(len, gaps))) for unit, gaps in missing.items() if gaps
        }
        self._unpiloted = deque(self._lines)
        self._ready: dict[str, None] = {}
        self._chunk_size, self._task_seconds = chunk_size, task_seconds
        self.seconds_done = self.seconds_left = 0.0

    def __bool__(self) -> bool:
        return bool(self._lines)

    @property
    def is_measured(self) -> bool:
        return not self._unpiloted and not any(line.piloting for line in self._lines.values())

    def take(self, workers: int) -> Task | None:
        """The next task; None while all that is left is running or waits for its pilot."""
        if self._unpiloted:
            unit = self._unpiloted.popleft()
            self._lines[unit].piloting = True
            return Task(unit, self._cut(unit, self._chunk_size), PILOT_SECONDS)
        if not self._ready:
            return None
        unit = next(iter(self._ready))
        # Slices shrink towards the end, so that the workers finish together.
        seconds = min(self._task_seconds, max(self.seconds_left / (4 * workers), _SHORTEST_TASK))
        size = int(seconds / max(self._lines[unit].cost, 1e-9))
        return Task(unit, self._cut(unit, min(max(size, 1), self._chunk_size)), 2 * seconds)

    def _cut(self, unit: str, size: int) -> range:
        waiting = self._lines[unit].waiting
        gap = waiting.popleft()
        if gap[size:]:
            waiting.appendleft(gap[size:])
        if not waiting:
            self._ready.pop(unit, None)
        return gap[:size]

    def finish(self, task: Task, outcome: Outcome) -> bool:
        """Take note of a task's outcome, and say whether it completes its unit."""
        line, count = self._lines[task.unit], len(outcome.piece.table)
        self.seconds_left -= line.left * line.cost
        line.left -= count
        line.timed, line.seconds = line.timed + outcome.timed, line.seconds + outcome.seconds
        line.piloting = False
        self.seconds_left += line.left * line.cost
        self.seconds_done += count * line.cost
        if rest := task.replications[count:]:
            if line.waiting and line.waiting[0].start == rest.stop:
                rest = range(rest.start, line.waiting.popleft().stop)
            line.waiting.appendleft(rest)
        if line.waiting:
            self._ready[task.unit] = None
        if not line.left:
            del self._lines[task.unit]
        return not line.left
