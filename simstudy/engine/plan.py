"""The size and the cost of a study, before it is run."""

import math
from dataclasses import dataclass

from simstudy.engine.compute import groups
from simstudy.engine.pricing import measure, seconds_of
from simstudy.engine.trial import tried
from simstudy.study.study import Study
from simstudy.usercode.process import close_host


@dataclass(frozen=True)
class Plan:
    """What `simstudy.plan` found."""

    cells: int
    tests: int  # cells that are the same test count once
    replications: int
    chunks: int
    core_hours: float
    gigabytes: float = 0.0  # of records on disk


def plan_study(study: Study) -> Plan:
    study = tried(study)
    count, units = study.config.replications, study.units
    together = groups({key: [range(count)] for key in units}, units)
    try:
        prices = measure(dict.fromkeys(together, count), units, study.config.timeout)
    finally:
        close_host()
    seconds = count * sum(seconds_of(group, prices) for group in together)
    size = count * sum(price.size for price in prices.values())
    chunks = len(units) * math.ceil(count / study.config.chunk_size)
    return Plan(
        len(study.cells), len(units), len(units) * count, chunks, seconds / 3600, size / 1e9
    )
