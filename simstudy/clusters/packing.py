"""Cutting the missing work into jobs of about equal duration."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from simstudy.engine.compute import Group
from simstudy.engine.pricing import Price, seconds_of

MOST_BYTES = 10**9  # of one job's output, which is the most that OSPool transfers directly
_TEST_SECONDS, _TEST_JOBS = 2.0, 5  # for each group, and in all


@dataclass
class Job:
    """The work of one job, with its estimated time and the size of its output."""

    seconds: float = 0.0
    work: list[tuple[str, int, int]] = field(default_factory=list)  # unit, start, stop
    size: float = field(default=0.0, repr=False)  # of its output, in bytes


def pack(
    missing: Mapping[Group, list[range]], prices: Mapping[str, Price], seconds: float
) -> Iterator[Job]:
    """Jobs of at most ``seconds`` and `MOST_BYTES` each, unless a single replication takes more.

    >>> prices = {"a": Price(0, 1, 9), "b": Price(0, 1.5, 9)}
    >>> for job in pack({("a",): [range(5)], ("b",): [range(2, 4)]}, prices, 5):
    ...     print(job)
    Job(seconds=4.0, work=[('a', 0, 4)])
    Job(seconds=4.0, work=[('a', 4, 5), ('b', 2, 4)])
    """
    costs = {group: seconds_of(group, prices) for group in missing}
    sizes = {group: sum(prices[unit].size for unit in group) for group in missing}
    weights = {group: max(costs[group], seconds * sizes[group] / MOST_BYTES) for group in missing}
    total = sum(weights[group] * len(gap) for group, gaps in missing.items() for gap in gaps)
    share = total / max(math.ceil(total / seconds), 1)
    job, load = Job(), 0.0
    for group, gaps in missing.items():
        weight = weights[group]
        for gap in gaps:
            while gap:
                # Filling to just over an even share leaves no small job at the end.
                room = min(math.ceil((share - load) / weight), int((seconds - load) / weight))
                if room < 1 and job.work:
                    yield job
                    job, load = Job(), 0.0
                    continue
                taken = gap[: max(room, 1)]
                job.work += [(unit, taken.start, taken.stop) for unit in group]
                job.seconds += len(taken) * costs[group]
                job.size += len(taken) * sizes[group]
                load += len(taken) * weight
                gap = gap[len(taken) :]
    if job.work:
        yield job


def pack_test(missing: Mapping[Group, list[range]], prices: Mapping[str, Price]) -> Iterator[Job]:
    """A few short jobs, with the first missing replications of each of these groups."""
    counts = {g: int(_TEST_SECONDS / max(seconds_of(g, prices), 1e-5)) for g in missing}
    first = {group: [gaps[0][: max(counts[group], 3)]] for group, gaps in missing.items()}
    total = sum(seconds_of(group, prices) * len(gap) for group, [gap] in first.items())
    longest = max(seconds_of(group, prices) for group in missing)
    return pack(first, prices, max(1.1 * total / _TEST_JOBS, 60, 3 * longest))
