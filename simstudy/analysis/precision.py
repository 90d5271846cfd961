"""How many replications a unit needs, when the study sets ``target_mcse``."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from simstudy.analysis.comparisons import rivals
from simstudy.analysis.estimands import estimands, measures
from simstudy.analysis.estimates import decided, rejection_rate
from simstudy.analysis.estimators import mean_names, true_value
from simstudy.core import failure
from simstudy.core.units import Cell
from simstudy.store.store import Store, Stored
from simstudy.study.config import Config
from simstudy.study.quantities import PERFORMANCE, quantity_of
from simstudy.study.study import Study
from simstudy.study.truth import Truth

if TYPE_CHECKING:
    import xarray as xr

_WITHOUT_TEST = "mean_estimate"  # the default target where there is no rate; the bias has its error


class _Aim(NamedTuple):
    """One standard error to bring down."""

    cell: Cell
    level: float
    unit: str
    reference: str | None = None  # the unit that it is measured against


def missing_work(study: Study, store: Store) -> dict[str, list[range]]:
    """What to compute next, by unit. With a target, more may be needed once that is done."""
    wanted = dict.fromkeys(study.units, study.config.replications)
    if study.config.target_mcse is not None:
        truth = study.truth
        for units, aims in _groups(study).items():
            count = _wanted(study.config, truth, store, units, aims)
            wanted |= {unit: max(wanted[unit], count) for unit in units}
    gaps = {unit: store.missing(unit, range(count)) for unit, count in wanted.items()}
    return {unit: spans for unit, spans in gaps.items() if spans}


def _groups(study: Study) -> dict[frozenset[str], list[_Aim]]:
    """The units that grow together: each alone, or with the reference that it is paired with."""
    config, reference = study.config, None
    if config.target_measure == "relative_precision":
        reference = config.analysis.reference_among(study.axes[config.method_axis])
    groups: dict[frozenset[str], list[_Aim]] = {}
    for level, cells in rivals(study.cells, config.method_axis):
        other = cells[reference].units[level] if reference and reference in cells else None
        for cell in cells.values():
            aim = _Aim(cell, float(level), cell.units[level], other)
            groups.setdefault(frozenset([aim.unit, other or aim.unit]), []).append(aim)
    return groups


def _wanted(
    config: Config, truth: Truth, store: Store, units: frozenset[str], aims: list[_Aim]
) -> int:
    """Each step looks only at the replications before it, so a resumed run takes the same steps."""
    count, stored = config.replications, {unit: store.read(unit) for unit in units}
    while (target := config.target_mcse) and count < config.max_replications:
        if any(store.missing(unit, range(count)) for unit in units):
            break
        spreads = [each for aim in aims for each in _spreads(config, truth, stored, aim, count)]
        needs = [(variance / target**2, usable) for variance, usable in spreads]
        counts = [count * needed / usable for needed, usable in needs if usable < needed < math.inf]
        if not counts:
            break
        needed = min(max(*counts, count + 1), config.max_replications)
        count = min(100 * math.ceil(needed / 100), config.max_replications)
    return count


def _spreads(
    config: Config, truth: Truth, stored: dict[str, Stored], aim: _Aim, count: int
) -> Iterator[tuple[float, int]]:
    """For each estimand, the target's variance times its usable replications, and their number."""
    table = stored[aim.unit].table[:count]
    tests = decided(table[table["status"] == failure.NONE])
    name = config.target_measure or ("rejection_rate" if len(tests) else _WITHOUT_TEST)
    if name == "rejection_rate":
        if len(tests):
            _, rate, mcse = rejection_rate(tests, aim.level)
            yield _of_rate(rate, mcse, len(tests)), len(tests)
        return
    references = estimands(stored[aim.reference], count) if aim.reference else {}
    for estimand, own in estimands(stored[aim.unit], count).items():
        true, robust = true_value(truth, estimand, aim.cell), config.analysis.robust_mcse
        found = measures(own, true, aim.level, references.get(estimand), robust)
        names = mean_names(list(found.keys() - PERFORMANCE.keys()))
        for key, (value, mcse) in found.items():
            if names.get(key, key) == name:
                is_rate = name in PERFORMANCE and PERFORMANCE[name].scale == "proportion"
                usable = len(own.replications)
                yield _of_rate(value, mcse, usable) if is_rate else mcse * mcse * usable, usable


def _of_rate(rate: float, mcse: float, count: int) -> float:
    # Two more of each outcome keep a rate of 0 or 1 from looking exact (Agresti and Coull).
    rate = (round(rate * count, 0) + 2) / (count + 4)
    # The error of a warp-speed rate is above the binomial one.
    return max(rate * (1 - rate), mcse**2 * count)


def shortfall(cube: "xr.Dataset", config: Config) -> str | None:
    """What to say of a finished run that did not reach its ``target_mcse``."""
    if config.target_mcse is None:
        return None
    name = config.target_measure or ("rejection_rate" if "mcse" in cube else _WITHOUT_TEST)
    quantity = quantity_of(name)
    if quantity is None or quantity.error not in cube.data_vars:
        return f"target_mcse had no effect: the methods return nothing that gives {name}"
    error = cube[quantity.error]
    beyond = [dimension for dimension in error.dims if dimension not in cube.attrs["axes"]]
    if short := int((error > config.target_mcse).any(beyond).sum()):
        return f"{short} cells are short of target_mcse: raise max_replications"
    return None
