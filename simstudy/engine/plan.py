"""What a study will cost, from a short pilot on this machine."""

import math
from dataclasses import dataclass

from simstudy.core.units import Unit
from simstudy.engine.compute import compute_together, groups
from simstudy.engine.trial import tried
from simstudy.study.study import Study
from simstudy.usercode.process import close_host

_FIRST_LOOK = 0.01  # seconds for each unit
_MOST_UNITS = 600


@dataclass(frozen=True)
class Plan:
    cells: int
    tests: int  # cells that are the same test count once
    replications: int
    chunks: int
    core_hours: float


def measure(
    together: list[list[Unit]], replications: int, timeout: float | None, seconds: float = 8.0
) -> float:
    """Seconds for one replication of them all: a first look at each, then more at the costly."""
    wanted = range(min(max(replications, 2), 100_000))
    first = [
        compute_together(units, wanted, _FIRST_LOOK * len(units), timeout) for units in together
    ]
    total, found = sum(outcome.cost for outcome in first) or 1.0, 0.0
    for units, outcome in zip(together, first, strict=True):
        share, cost = seconds * outcome.cost / total, outcome.cost
        if share > _FIRST_LOOK and (rest := wanted[outcome.piece.stop :]):
            more = compute_together(units, rest, share, timeout)
            cost = (outcome.seconds + more.seconds) / (outcome.timed + more.timed)
        found += cost
    return found


def plan_study(study: Study) -> Plan:
    study = tried(study)
    count, units = study.config.replications, study.units
    # Ids are hashes, so the first few are a fair sample of a large grid.
    everything = sorted(groups({key: [range(count)] for key in units}, units))
    sample = everything[: math.ceil(_MOST_UNITS * len(everything) / len(units))]
    try:
        cost = measure([[units[key] for key in g] for g in sample], count, study.config.timeout)
    finally:
        close_host()
    seconds = count * cost * len(everything) / len(sample)
    chunks = len(units) * math.ceil(count / study.config.chunk_size)
    return Plan(len(study.cells), len(units), len(units) * count, chunks, seconds / 3600)
