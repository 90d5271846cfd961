"""Cutting the missing work into jobs of about equal duration."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from simstudy.core.keys import digest
from simstudy.core.units import Unit
from simstudy.engine.backlog import PILOT_SECONDS
from simstudy.engine.compute import Group, compute_together
from simstudy.study import catalogue

MOST_REPLICATIONS = 2_000_000  # in one job, which keeps its output under about 70 MB
_SERIES_SECONDS = (1e-5, 3e-8)  # to make a series: once, and for each of its values


@dataclass
class Job:
    seconds: float = 0.0
    work: list[tuple[str, int, int]] = field(default_factory=list)  # unit, start, stop


def estimated_costs(
    groups: Iterable[Group], units: Mapping[str, Unit], timeout: float | None
) -> dict[Group, float]:
    """Seconds for one replication of each group: by the method's formula, or else timed."""
    costs, measured = {}, {}
    for group in groups:
        first, to_time = units[group[0]], []
        costs[group] = _SERIES_SECONDS[0] + _SERIES_SECONDS[1] * first.n
        for unit in (units[key] for key in group):
            formula = (
                None if unit.project else catalogue.build("method", unit.method).seconds(unit.n)
            )
            if formula is None:
                to_time.append(unit)
            else:
                costs[group] += formula
        kind = digest(first.dgp.name, first.n, [unit.method.to_json() for unit in to_time])
        if to_time and kind not in measured:
            seconds = PILOT_SECONDS * len(to_time)
            measured[kind] = compute_together(to_time, range(10_000), seconds, timeout).cost
        costs[group] += measured.get(kind, 0.0)
    return costs


def pack(
    missing: Mapping[Group, list[range]], costs: Mapping[Group, float], seconds: float
) -> Iterator[Job]:
    """Jobs of at most ``seconds`` each, unless a single replication takes longer.

    >>> a, b = ("a",), ("b",)
    >>> for job in pack({a: [range(5)], b: [range(2, 4)]}, {a: 1, b: 1.5}, 5):
    ...     print(job)
    Job(seconds=4.0, work=[('a', 0, 4)])
    Job(seconds=4.0, work=[('a', 4, 5), ('b', 2, 4)])
    """
    weights = {
        group: max(costs[group], len(group) * seconds / MOST_REPLICATIONS) for group in missing
    }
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
                load += len(taken) * weight
                gap = gap[len(taken) :]
    if job.work:
        yield job
