"""How many replications a unit needs, when the study sets ``target_mcse``."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from simstudy.analysis.rates import rejection_rate
from simstudy.analysis.results import (
    STANDARD_KEYS,
    CellResults,
    RunResults,
    evaluate,
    storable_names,
)
from simstudy.core.measures import installed_measures
from simstudy.core.units import Cell
from simstudy.engine.folder import manifest_of
from simstudy.store.store import Store
from simstudy.study.config import Config
from simstudy.study.study import Study

if TYPE_CHECKING:
    import xarray as xr

_WITHOUT_TEST = "mean_estimate"  # the default target where there is no rate; the bias has its error


def missing_work(study: Study, store: Store) -> dict[str, list[range]]:
    """What to compute next, by unit. With a target, more may be needed once that is done."""
    wanted = dict.fromkeys(study.units, study.config.replications)
    if study.config.target_mcse is not None:
        run = RunResults(manifest_of(study), store)
        for units, cells in _groups(run, study.config).items():
            results = [each for cell, level in cells if (each := run.at(cell.at, level))]
            count = _wanted(study.config, store, units, results)
            wanted |= {unit: max(wanted[unit], count) for unit in units}
    gaps = {unit: store.missing(unit, range(count)) for unit, count in wanted.items()}
    return {unit: spans for unit, spans in gaps.items() if spans}


def _groups(run: RunResults, config: Config) -> dict[frozenset[str], list[tuple[Cell, float]]]:
    """The cells and levels that each unit serves. A unit grows together with its reference."""
    measure = installed_measures().find(config.target_measure or "")
    is_paired = measure and "reference" in measure.parameters
    groups: dict[frozenset[str], list[tuple[Cell, float]]] = {}
    for cell in run.manifest.cells:
        other = (is_paired and run.reference_of(cell)) or cell
        for level, unit in cell.units.items():
            units = frozenset([unit, other.units.get(level, unit)])
            groups.setdefault(units, []).append((cell, float(level)))
    return groups


def _wanted(config: Config, store: Store, units: frozenset[str], cells: list[CellResults]) -> int:
    """Each step looks only at the replications before it, so a resumed run takes the same steps."""
    count = config.replications
    while (target := config.target_mcse) and count < config.max_replications:
        if any(store.missing(unit, range(count)) for unit in units):
            break
        spreads = [s for cell in cells for s in _spreads(config.target_measure, cell.before(count))]
        needs = [(variance / target**2, usable) for variance, usable in spreads]
        counts = [count * needed / usable for needed, usable in needs if usable < needed < math.inf]
        if not counts:
            break
        needed = min(max(*counts, count + 1), config.max_replications)
        count = min(100 * math.ceil(needed / 100), config.max_replications)
    return count


def _spreads(name: str | None, cell: CellResults) -> Iterator[tuple[float, int]]:
    """For each estimand, the target's variance times its usable replications, and their number."""
    tests, usable = cell.unit.tests, len(cell.unit.good)
    measure = installed_measures()[name or ("rejection_rate" if len(tests) else _WITHOUT_TEST)]
    if not measure.by_estimand:
        if len(tests):
            _, rate, mcse = rejection_rate(tests, cell.level)
            yield _of_rate(rate, mcse, len(tests)), len(tests)
        return
    for estimand, numbers in cell.unit.every_estimand.items():
        inputs, family = cell.inputs(estimand), measure.name.partition("_")[0] + "_"
        for given, stored in storable_names(
            family + k for k in numbers.keys() - STANDARD_KEYS
        ).items():
            if stored == measure.name:
                inputs["values"] = numbers[given.removeprefix(family)]
        if found := evaluate(measure, inputs):
            value, mcse = found.values()
            is_rate = measure.scale == "proportion"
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
    measure = installed_measures()[name]
    if measure.error not in cube.data_vars:
        return f"target_mcse had no effect: the methods return nothing that gives {name}"
    error = cube[measure.error]
    beyond = [dimension for dimension in error.dims if dimension not in cube.attrs["axes"]]
    if short := int((error > config.target_mcse).any(beyond).sum()):
        return f"{short} cells are short of target_mcse: raise max_replications"
    return None
