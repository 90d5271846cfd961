"""The work that is left, and how to cut it into tasks of about equal duration."""

from collections import OrderedDict, deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from simstudy.engine.batches import Outcome
from simstudy.engine.compute import Group

PILOT_SECONDS = 0.03  # for each unit
_SHORTEST_TASK = 0.1
_DRIVER_SECONDS = 0.01  # that it takes to send a task and store its outcome, at the most
_MOST_CUTS = 500  # in one task
_CUT_SECONDS = 3e-4  # that even an empty one takes


class Cut(NamedTuple):
    """A range of replications of one group, as part of a task."""

    group: Group
    replications: range
    seconds: float  # the worker hands back what it has by then


@dataclass
class _Queue:
    """The replications that one group lacks, and their measured cost."""

    waiting: deque[range]
    left: int  # replications waiting or running
    is_piloted: bool = False
    timed: int = 0
    seconds: float = 0.0

    @property
    def cost(self) -> float:
        return self.seconds / self.timed if self.timed else 0.0


class Backlog:
    """Every group of units first gets a short pilot, which counts, and measures its cost.

    After that it goes out in cuts of ``task_seconds``. Each finished task is a checkpoint, and the
    cuts of a single cell keep all workers busy. Small cuts share a task.
    """

    def __init__(self, missing: Mapping[Group, list[range]], chunk_size: int, task_seconds: float):
        self._queues = {
            group: _Queue(deque(gaps), sum(map(len, gaps)))
            for group, gaps in missing.items()
            if gaps
        }
        self._unpiloted = deque(self._queues)
        self._ready: OrderedDict[Group, None] = OrderedDict()
        self._chunk_size, self.task_seconds = chunk_size, task_seconds
        self._groups, self._pilots, self._pilot_seconds = len(self._queues), 0, 0.0
        self.seconds_done = self.seconds_left = 0.0

    def __bool__(self) -> bool:
        return bool(self._queues)

    @property
    def is_measured(self) -> bool:
        return self._pilots == self._groups

    @property
    def share_done(self) -> float:
        """The share done, by cost. Groups without a pilot are taken to be like the others."""
        total = (self.seconds_done + max(self.seconds_left, 0)) * self._groups
        return self.seconds_done * self._pilots / total if self and total else float(not self)

    def take(self, workers: int) -> list[Cut]:
        """The next task; empty while all that is left is running or waits for its pilot."""
        return self._take_pilots(workers) if self._unpiloted else self._take_timed(workers)

    def _take_pilots(self, workers: int) -> list[Cut]:
        """Put more pilots in one task as they prove short, and fewer again towards the end."""
        usual = self._pilot_seconds / max(self._pilots, 1) + _CUT_SECONDS
        count = min(4 * self._pilots, self.task_seconds / usual, _MOST_CUTS)
        count = min(count, max(len(self._unpiloted) / (2 * workers), _SHORTEST_TASK / usual))
        cuts, room = list[Cut](), self._chunk_size
        while self._unpiloted and (not cuts or len(cuts) < count):
            if cuts and len(self._queues[self._unpiloted[0]].waiting[0]) > room:
                break
            group = self._unpiloted.popleft()
            cuts.append(Cut(group, self._cut(group, room), PILOT_SECONDS * len(group)))
            room -= len(cuts[-1].replications)
        return cuts

    def _take_timed(self, workers: int) -> list[Cut]:
        # Tasks shrink towards the end, so that the workers finish together.
        # With hundreds of workers they grow, so that the driver keeps up.
        shortest = max(_SHORTEST_TASK, _DRIVER_SECONDS * workers)
        longest = max(self.task_seconds, 4 * shortest)
        seconds = min(longest, max(self.seconds_left / (4 * workers), shortest))
        cuts, room, free = list[Cut](), self._chunk_size, seconds
        while self._ready and len(cuts) < _MOST_CUTS:
            group = next(iter(self._ready))
            queue = self._queues[group]
            size = min(int(free / max(queue.cost, 1e-9)), room)
            if cuts and size < len(queue.waiting[0]):
                break
            cuts.append(Cut(group, self._cut(group, max(size, 1)), 2 * seconds))
            room -= len(cuts[-1].replications)
            free -= len(cuts[-1].replications) * queue.cost + _CUT_SECONDS
        return cuts

    def _cut(self, group: Group, size: int) -> range:
        waiting = self._queues[group].waiting
        gap = waiting.popleft()
        if gap[size:]:
            waiting.appendleft(gap[size:])
        if not waiting:
            self._ready.pop(group, None)
        return gap[:size]

    def finish(self, cuts: Sequence[Cut], outcomes: Sequence[Outcome]) -> list[str]:
        """Take note of what came of a task's first cuts. Returns the units that are complete."""
        for cut in reversed(cuts[len(outcomes) :]):
            self._put_back(cut.group, cut.replications)
        complete: list[str] = []
        for cut, outcome in zip(cuts, outcomes, strict=False):
            queue, count = self._queues[cut.group], len(outcome.piece.table)
            if not queue.is_piloted:
                queue.is_piloted = True
                self._pilots += 1
                self._pilot_seconds += count * outcome.cost
            self.seconds_left -= queue.left * queue.cost
            queue.left -= count
            queue.timed, queue.seconds = (
                queue.timed + outcome.timed,
                queue.seconds + outcome.seconds,
            )
            self.seconds_left += queue.left * queue.cost
            self.seconds_done += count * queue.cost
            self._put_back(cut.group, cut.replications[count:])
            if not queue.left:
                del self._queues[cut.group]
                complete += cut.group
        return complete

    def _put_back(self, group: Group, rest: range) -> None:
        queue = self._queues[group]
        if rest:
            if queue.waiting and queue.waiting[0].start == rest.stop:
                rest = range(rest.start, queue.waiting.popleft().stop)
            queue.waiting.appendleft(rest)
        if not queue.is_piloted:
            self._unpiloted.appendleft(group)
        elif queue.waiting:
            self._ready[group] = None
