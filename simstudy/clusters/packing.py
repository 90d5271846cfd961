"""Cutting the missing work into jobs of about equal duration."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from simstudy.core.keys import digest
from simstudy.core.units import Unit
from simstudy.engine.backlog import PILOT_SECONDS
from simstudy.engine.compute import compute
from simstudy.study import catalogue

MOST_REPLICATIONS = 2_000_000  # in one job, which keeps its output under about 70 MB
_SERIES_SECONDS = (1e-5, 3e-8)  # to make a series: once, and for each of its values


@dataclass
class Job:
    seconds: float = 0.0
    work: list[tuple[str, int, int]] = field(default_factory=list)  # unit, start, stop


def estimated_costs(units: Mapping[str, Unit]) -> dict[str, float]:
    """Seconds for one replication. A method's own formula spares an access point the compiling."""
    costs, measured = {}, {}
    for key, unit in units.items():
        formula = None if unit.sources else catalogue.build("method", unit.method).seconds(unit.n)
        if formula is not None:
            costs[key] = formula + _SERIES_SECONDS[0] + _SERIES_SECONDS[1] * unit.n
            continue
        kind = digest(unit.dgp.name, unit.n, unit.method.to_json())
        if kind not in measured:
            pilot = compute(unit, range(10_000), PILOT_SECONDS)
            measured[kind] = pilot.seconds / pilot.timed
        costs[key] = measured[kind]
    return costs


def pack(
    missing: Mapping[str, list[range]], costs: Mapping[str, float], seconds: float
) -> Iterator[Job]:
    """Jobs of at most ``seconds`` each, unless a single replication takes longer.

    >>> for job in pack({"a": [range(5)], "b": [range(2, 4)]}, {"a": 1, "b": 1.5}, 5):
    ...     print(job)
    Job(seconds=4.0, work=[('a', 0, 4)])
    Job(seconds=4.0, work=[('a', 4, 5), ('b', 2, 4)])
    """
    weights = {unit: max(costs[unit], seconds / MOST_REPLICATIONS) for unit in missing}
    total = sum(weights[unit] * len(gap) for unit, gaps in missing.items() for gap in gaps)
    share = total / max(math.ceil(total / seconds), 1)
    job, load = Job(), 0.0
    for unit, gaps in missing.items():
        weight = weights[unit]
        for gap in gaps:
            while gap:
                # Filling to just over an even share leaves no small job at the end.
                room = min(math.ceil((share - load) / weight), int((seconds - load) / weight))
                if room < 1 and job.work:
                    yield job
                    job, load = Job(), 0.0
                    continue
                taken = gap[: max(room, 1)]
                job.work.append((unit, taken.start, taken.stop))
                job.seconds += len(taken) * costs[unit]
                load += len(taken) * weight
                gap = gap[len(taken) :]
    if job.work:
        yield job
