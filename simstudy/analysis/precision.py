"""How many replications a unit needs, when the study sets ``target_mcse``."""

import math

from simstudy.analysis.estimates import rejection_rate
from simstudy.core import failure, records
from simstudy.store.store import Store
from simstudy.study.study import Study


def missing_work(study: Study, store: Store) -> dict[str, list[range]]:
    """What to compute next, by unit. With a target, more may be needed once that is done."""
    levels: dict[str, set[float]] = {}
    for cell in study.cells:
        for level, unit in cell.units.items():
            levels.setdefault(unit, set()).add(float(level))
    gaps = {u: store.missing(u, range(_wanted(study, store, u, levels[u]))) for u in study.units}
    return {unit: spans for unit, spans in gaps.items() if spans}


def _wanted(study: Study, store: Store, unit: str, levels: set[float]) -> int:
    """Each step looks only at the replications before it, so a resumed run takes the same steps."""
    config, count = study.config, study.config.replications
    if config.target_mcse is None:
        return count
    stored = store.read(unit).table
    while count < config.max_replications and not store.missing(unit, range(count)):
        good = stored[:count][stored["status"][:count] == failure.NONE]
        usable = len(good)
        needed = max(_variance(good, level) for level in levels) / config.target_mcse**2
        if needed <= usable or not usable:
            break
        count = min(100 * math.ceil(count * needed / usable / 100), config.max_replications)
    return count


def _variance(good: records.Records, level: float) -> float:
    """The variance of the rate, times the number of replications."""
    rejections, _, mcse = rejection_rate(good, level)
    # Two more of each outcome keep a rate of 0 or 1 from looking exact (Agresti and Coull).
    rate = (rejections + 2) / (len(good) + 4)
    # The error of a warp-speed rate is above the binomial one.
    return max(rate * (1 - rate), mcse**2 * len(good) if len(good) else 0)
