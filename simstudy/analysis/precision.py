"""How many replications a unit needs, when the study sets ``target_mcse``.

A standard error is itself an estimate. For a rare event or a heavy tail it is too small just when
the value is, so a rule that trusted it would stop early on a value that is too low. Replications
are therefore added until the error meets the target and is also reliable.
"""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from simstudy.analysis.results import (
    CellResults,
    RunResults,
    value_and_error,
)
from simstudy.core.measures import Measure, installed_measures
from simstudy.core.records import MOST_NUMBERS_OF_A_CELL
from simstudy.core.units import Cell
from simstudy.store.manifest import Manifest
from simstudy.store.store import Spans, Store, missing_from
from simstudy.study.config import Config

if TYPE_CHECKING:
    import xarray as xr

_WITHOUT_TEST = "mean_estimate"  # the default target where there is no rate; the bias has its error
_RELIABLE = 0.2  # the relative standard error of a squared error at which it is trusted
_ENOUGH = 10_000  # an unreliable error alone never asks for more replications than this
_DOUBTFUL = 0.6  # above that relative error, three replications or fewer decide the error
_GROUPS = 20


def missing_work(asked: Manifest, store: Store) -> Spans:
    """What to compute next for the cells that were asked for. A target may then call for more."""
    wanted = dict.fromkeys(asked.units, asked.config["replications"])
    if asked.config["target_mcse"] is not None:
        run = RunResults(asked, store)
        for units, cells in _groups(run).items():
            results = [each for cell, level in cells if (each := run.at(cell.at, level))]
            count = _wanted(asked.config, store, units, results)
            wanted |= {unit: max(wanted[unit], count) for unit in units}
    return missing_from(store.done, {unit: [range(count)] for unit, count in wanted.items()})


def _groups(run: RunResults) -> dict[frozenset[str], list[tuple[Cell, float]]]:
    """Group the cells and levels by their units. Units that are compared grow together."""
    measure = installed_measures().find(run.manifest.config["target_measure"] or "")
    is_paired = measure and "reference" in measure.parameters
    groups: dict[frozenset[str], list[tuple[Cell, float]]] = {}
    for cell in run.manifest.cells:
        other = (is_paired and run.reference_of(cell)) or cell
        for level, unit in cell.units.items():
            units = frozenset([unit, other.units.get(level, unit)])
            units |= run.compared_units(cell, level)
            groups.setdefault(units, []).append((cell, float(level)))
    return groups


def _wanted(
    config: dict[str, Any], store: Store, units: frozenset[str], cells: list[CellResults]
) -> int:
    """How many replications these units should have, as far as their records tell.

    Each step looks only at the replications before it, so a resumed run takes the same steps.
    """
    count = config["replications"]
    while count < config["max_replications"]:
        if any(store.missing(unit, range(count)) for unit in units):
            break
        if (more := next_count([cell.before(count) for cell in cells], count)) == count:
            break
        count = more
    return count


def next_count(cells: list[CellResults], count: int) -> int:
    """One step of the rule: how many replications to have, given the first ``count``."""
    config, needs = cells[0].run.manifest.config, [0.0]
    for error in (error for cell in cells for error in _errors(cell)):
        if config["target_mcse"] < error.mcse < math.inf:
            needs.append(max(count * (error.mcse / config["target_mcse"]) ** 2, count + 1))
        if count < _ENOUGH and (noise := error.noise()) > _RELIABLE:
            growth = min(max((noise / _RELIABLE) ** 2, 2), 10)
            needs.append(min(count * growth, _ENOUGH))
    width = max(sum(map(len, cell.unit.estimands.values())) for cell in cells)
    most = min(config["max_replications"], MOST_NUMBERS_OF_A_CELL // max(width, 1))
    return max(min(100 * math.ceil(min(max(needs), most) / 100), most), count)


def doubtful_target(cell: CellResults) -> str | None:
    """The target measure's name, if the rule has stopped although its error is unreliable."""
    config, count = cell.run.manifest.config, len(cell.unit.stored.table)
    if config.get("target_mcse") is None or count < min(_ENOUGH, config["max_replications"]):
        return None
    for error in _errors(cell):
        noise = error.noise()
        # A number that is the same in `_ENOUGH` replications is taken to be a constant.
        if noise > _DOUBTFUL and (noise < math.inf or count < _ENOUGH):
            return error.measure.name
    return None


class _Error(NamedTuple):
    """The Monte Carlo standard error of the target measure, for one estimand of a cell."""

    measure: Measure
    mcse: float
    inputs: dict[str, Any] | None = None  # None for a rate, whose error follows from its value

    def noise(self) -> float:
        """The relative standard error of ``mcse ** 2``, by a jackknife over groups.

        For an event that occurred k times it is about 1 / sqrt(k). If the error is 0 or unknown,
        because all the replications agree or there is just one, it is infinite.
        """
        if self.inputs is None:
            return 0.0
        names = self.measure.parameters.keys() & self.inputs.keys()
        arrays = {k: self.inputs[k] for k in names if isinstance(self.inputs[k], np.ndarray)}
        count = max(map(len, arrays.values()), default=0)
        group, squares = np.arange(count) % _GROUPS, []
        for left_out in range(min(_GROUPS, count)):
            rest = {name: values[group != left_out] for name, values in arrays.items()}
            error = value_and_error(self.measure, self.inputs | rest)[1]
            squares.append(error * error)
        if count < 3 or not 0 < np.mean(squares) < math.inf:
            return math.inf
        return float(np.std(squares) / np.mean(squares) * math.sqrt(len(squares) - 1))


def _errors(cell: CellResults) -> Iterator[_Error]:
    tests = cell.unit.tests
    name = cell.run.manifest.config.get("target_measure")
    measure = installed_measures().find(name or ("rejection_rate" if len(tests) else _WITHOUT_TEST))
    if measure is None or not (measure.by_estimand or len(tests)):
        return
    if "reference" in measure.parameters and cell.run.reference_of(cell.cell) is cell.cell:
        return  # the reference method against itself has no error
    usable = len(cell.unit.good if measure.by_estimand else tests)
    for _, inputs in cell.inputs_for(measure):
        value, mcse = value_and_error(measure, inputs)
        if not math.isfinite(value):
            continue
        if measure.scale == "proportion":
            yield _Error(measure, _of_rate(value, mcse, usable))
        else:
            is_mean = "values" in inputs and measure.name.startswith("mean_")
            is_share = is_mean and np.isin(inputs["values"], (0, 1)).all()
            yield _Error(measure, _of_rate(value, 0, usable) if is_share else mcse, inputs)


def _of_rate(rate: float, mcse: float, count: int) -> float:
    """A rate's standard error, which is not 0 when the rate is 0 or 1."""
    rate = (round(rate * count, 0) + 2) / (count + 4)  # as by Agresti and Coull
    return max(math.sqrt(rate * (1 - rate) / count), mcse)  # that of a warp-speed rate is larger


def shortfall(cube: "xr.Dataset", config: Config) -> str | None:
    """The warning for a finished run that did not reach its ``target_mcse``, if any."""
    if config.target_mcse is None:
        return None
    name = config.target_measure or ("rejection_rate" if "mcse" in cube else _WITHOUT_TEST)
    measure = installed_measures()[name]
    if measure.error not in cube.data_vars:
        return f"target_mcse had no effect: the methods return nothing that gives {name}"
    error = cube[measure.error]
    beyond = [dimension for dimension in error.dims if dimension not in cube.attrs["axes"]]
    if short := int((error > config.target_mcse).any(beyond).sum()):
        advice = "raise max_replications"
        if cube["replications"].max() < config.max_replications:
            advice = f"a cell can hold at most {MOST_NUMBERS_OF_A_CELL:,} returned numbers"
        return f"{short} cells are short of target_mcse: {advice}"
    return None
