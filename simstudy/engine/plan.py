"""What a study will cost, from a short pilot on this machine."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from simstudy.core.units import Unit
from simstudy.engine.compute import compute
from simstudy.engine.folder import try_user_code
from simstudy.study.study import Study

_FIRST_LOOK = 0.01  # seconds for each unit
_MOST_UNITS = 600


@dataclass(frozen=True)
class Plan:
    cells: int
    tests: int  # cells that are the same test count once
    replications: int
    chunks: int
    core_hours: float


def measure(units: Mapping[str, Unit], replications: int, seconds: float = 8.0) -> dict[str, float]:
    """Seconds for one replication of each unit: a first look at all, then more at the costly."""
    wanted = range(min(max(replications, 2), 100_000))
    first = {key: compute(unit, wanted, _FIRST_LOOK) for key, unit in units.items()}
    costs = {key: outcome.seconds / outcome.timed for key, outcome in first.items()}
    total = sum(costs.values())
    for key, outcome in first.items():
        share = seconds * costs[key] / total
        if share > _FIRST_LOOK and (rest := wanted[outcome.piece.stop :]):
            more = compute(units[key], rest, share)
            costs[key] = (outcome.seconds + more.seconds) / (outcome.timed + more.timed)
    return costs


def plan_study(study: Study) -> Plan:
    try_user_code(study)
    count, units = study.config.replications, study.units
    # Ids are hashes, so the first few are a fair sample of a large grid.
    sample = {key: units[key] for key in sorted(units)[:_MOST_UNITS]}
    seconds = count * sum(measure(sample, count).values()) * len(units) / len(sample)
    chunks = len(units) * math.ceil(count / study.config.chunk_size)
    return Plan(len(study.cells), len(units), len(units) * count, chunks, seconds / 3600)
