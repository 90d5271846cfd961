"""The stored results of a run, cell by cell, in the form in which measures take them."""

import functools
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.analysis import rates
from simstudy.analysis.adjustment import Adjusted, size_adjusted, tail_of
from simstudy.core import failure, records
from simstudy.core.errors import InputError
from simstudy.core.estimands import STANDARD_KEYS, UNNAMED, Estimand, split_columns
from simstudy.core.measures import Measure, MeasureTable, installed_measures
from simstudy.core.protocols import Floats
from simstudy.core.units import Cell, Label
from simstudy.engine.evaluation import Calls
from simstudy.store.manifest import Manifest
from simstudy.store.store import Store, Stored
from simstudy.study.analysis_section import Analysis

Values = dict[str, Any]  # by variable: a number, or a list along the variable's last dimension
_MOST_ZIPPED, _FEWEST_ZIPPED, _ZIPPED_IN_ALL = 200, 10, 1_000_000  # intervals kept for zip plots


class UnitResults:
    """The records of a unit. ``good`` did not fail; ``tests`` also hold a p-value or a decision.

    With ``common``, only the replications of these numbers are good, and ``stored`` marks the rest
    as failed. ``status`` always holds the method's own failure codes.
    """

    def __init__(self, stored: Stored, common: NDArray[np.int64] | None = None) -> None:
        self._own, self._common, self.status = stored, common, stored.table["status"]
        if common is not None:
            stored = replace(stored, table=stored.table.copy())
            stored.table["status"][~np.isin(stored.replications, common)] = failure.EXCEPTION
        self.stored, self.is_good = stored, stored.table["status"] == failure.NONE
        self.good = stored.table[self.is_good]
        self.is_test = rates.decides(self.good)
        self.tests = self.good if self.is_test.all() else self.good[self.is_test]

    @property
    def replications(self) -> NDArray[np.int64]:
        """The numbers of the good replications."""
        return self.stored.replications[self.is_good]

    @functools.cached_property
    def estimands(self) -> dict[Estimand, dict[str, Floats]]:
        """The good replications' numbers by estimand and key, in the order they were returned."""
        found: dict[Estimand, dict[str, Floats]] = {}
        columns, rows = self.stored.columns, slice(None) if self.is_good.all() else self.is_good
        for column, estimands, key in split_columns(columns, self.stored.axes):
            good = columns[column][rows].reshape(-1, len(estimands))
            for index in np.flatnonzero(~np.isnan(good).all(axis=0)):
                found.setdefault(estimands[index], {})[key] = good[:, index]
        return found

    @functools.cached_property
    def positions(self) -> dict[Estimand, tuple[int, int]]:
        """For each element of a vector: its index, and the length of that vector."""
        found: dict[Estimand, tuple[int, int]] = {}
        columns = split_columns(self.stored.columns, self.stored.axes)
        for _, estimands, _ in sorted(columns, key=lambda each: each[2] in STANDARD_KEYS):
            found |= {e: (i, len(estimands)) for i, e in enumerate(estimands) if e.axis}
        return found

    @property
    def every_estimand(self) -> dict[Estimand, dict[str, Floats]]:
        """`estimands`, and always the unnamed one, since that holds the method's own test."""
        return self.estimands | {UNNAMED: self.estimands.get(UNNAMED, {})}

    def before(self, count: int) -> "UnitResults":
        """Only the replications numbered below ``count``."""
        first = slice(np.searchsorted(self._own.replications, count))
        return UnitResults(self._own.select(first), self._common)


class RunResults:
    """The results of a run. Iterating gives every cell at each of its levels.

    Only a few units are held in memory at a time.
    """

    def __init__(self, manifest: Manifest, store: Store) -> None:
        self.manifest, self.store = manifest, store
        self.calls = Calls(manifest, store)
        self.truth = self.calls.truth
        self.analysis = Analysis.model_validate(manifest.config["analysis"])
        self.method_axis: str = manifest.config["method_axis"]
        self.methods = manifest.axes.get(self.method_axis, [])
        self.size = len(manifest.levels) * math.prod(map(len, manifest.axes.values()))
        self.zip_count = min(max(_ZIPPED_IN_ALL // self.size, _FEWEST_ZIPPED), _MOST_ZIPPED)
        self._cells = {self._key(cell.at): cell for cell in manifest.cells}
        cache = functools.lru_cache(2 * len(self.methods) + 2 if self.analysis.paired else 3)
        self._unit = cache(self._read)
        self._at = cache(self._results)
        self._common = functools.lru_cache(8)(self._common_replications)

    def _key(self, at: Mapping[str, Any]) -> tuple[Label, ...]:
        return tuple(at[axis] for axis in self.manifest.axes)

    def _results(self, key: tuple[Label, ...], level: str) -> "CellResults":
        cell = self._cells[key]
        unit = self._unit(cell.units[level], self.compared_units(cell, level))
        return CellResults(self, cell, float(level), unit)

    def _read(self, unit: str, compared: frozenset[str]) -> UnitResults:
        common = self._common(compared) if compared else None
        return UnitResults(self.store.read(unit), common)

    def _common_replications(self, units: frozenset[str]) -> NDArray[np.int64] | None:
        """The replications that succeeded in all of these units which have begun."""
        begun = (UnitResults(self.store.read(unit)) for unit in units if self.store.done(unit))
        good = [unit.replications for unit in begun]
        return functools.reduce(np.intersect1d, good) if good else None

    def compared_units(self, cell: Cell, level: str) -> frozenset[str]:
        """With ``analysis.common_replications``, the units of all methods on this cell's data."""
        methods = self.methods if self.analysis.common_replications else []
        cells = (self._cells.get(self._key(cell.at | {self.method_axis: m})) for m in methods)
        return frozenset(each.units[level] for each in cells if each and level in each.units)

    def at(self, at: Mapping[str, Any], level: float) -> "CellResults | None":
        """The cell with these axis values; None if the run lacks it at this level."""
        cell = self._cells.get(key := self._key(at))
        return self._at(key, repr(level)) if cell and repr(level) in cell.units else None

    def reference_of(self, cell: Cell) -> Cell | None:
        """The cell of the method that relative precision is against, on the same data."""
        method = self.analysis.reference_among(self.methods)
        at = cell.at | {self.method_axis: method}
        return None if method is None else self._cells.get(self._key(at))

    def __iter__(self) -> Iterator["CellResults"]:
        groups: dict[Any, list[tuple[tuple[Label, ...], str]]] = {}
        together = self.analysis.paired or self.analysis.common_replications
        for key, cell in self._cells.items():
            # Methods that are compared with one another come together, so each is read once.
            scenario = self._key(cell.at | {self.method_axis: ""}) if together else key
            for level in cell.units:
                groups.setdefault((scenario, level), []).append((key, level))
        return (self._at(*each) for group in groups.values() for each in group)


@dataclass(frozen=True)
class CellResults:
    """The results of one cell at one level."""

    run: RunResults
    cell: Cell
    level: float
    unit: UnitResults

    @property
    def unit_id(self) -> str:
        return self.cell.units[repr(self.level)]

    @property
    def has_decisions_only(self) -> bool:
        return self.run.manifest.units[self.unit_id].decisions_only

    @property
    def rule(self) -> str:
        return self.run.analysis.rejection_rule

    @property
    def null_at(self) -> dict[str, Any]:
        """The axis values at which the null of this cell's method holds; empty if not given."""
        return self.run.analysis.null_of(self.cell.at.get(self.run.method_axis))

    def of_method(self, method: Label) -> "CellResults | None":
        """The results of another method on the same data."""
        return self.run.at(self.cell.at | {self.run.method_axis: method}, self.level)

    def before(self, count: int) -> "CellResults":
        return replace(self, unit=self.unit.before(count))

    @functools.cached_property
    def decisions(self) -> rates.Estimate:
        """1 or 0 for each replication that holds a test."""
        rejects = records.rejects(self.unit.tests, self.level, self.rule)
        replications = self.unit.replications[self.unit.is_test]
        return rates.Estimate(rates.Sample(replications, rejects.astype(float)))

    @functools.cached_property
    def adjusted(self) -> Adjusted | None:
        """The size-adjusted rate; None without a null cell or without p-values."""
        null = self.run.at(self.cell.at | self.null_at, self.level) if self.null_at else None
        if null is None or not len(self.unit.tests):
            return None
        stored, tail = self.unit.stored, tail_of(self.run.manifest.units[self.unit_id])
        under_null = stored if null.unit_id == self.unit_id else null.unit.stored
        return size_adjusted(stored, under_null, self.level, tail)

    def truth(self, estimand: Estimand) -> float | None:
        """The true value. None without one, or if today's formula fails in an older cell."""
        try:
            return self.run.truth.of(estimand, self.cell.at, self.unit.positions.get(estimand))
        except InputError:
            return None

    def calls(self, table: MeasureTable) -> Iterator[tuple[Measure, str, Estimand | None, Values]]:
        """Each measure to try on this cell, with the KEY in its name, its estimand and inputs."""
        yield from ((m, "", None, {"cell": self}) for m in table.values() if not m.by_estimand)
        # A plug-in may take the statistics or p-values of a method that returns no further number.
        has_more = table.plugins or self._is_users
        for estimand in self.unit.every_estimand if has_more else self.unit.estimands:
            inputs = self.inputs(estimand)
            for measure in (each for each in table.values() if each.by_estimand):
                if not measure.prefix:
                    yield measure, "", estimand, inputs
                    continue
                for key, values in self._summarised(measure, estimand, inputs).items():
                    yield measure, key, estimand, {"values": values}

    def inputs_for(self, measure: Measure) -> Iterator[tuple[Estimand, Values]]:
        """The inputs of a single measure, such as ``rmse`` or ``mean_steps``, for each estimand."""
        if not measure.by_estimand:
            yield UNNAMED, {"cell": self}
            return
        prefix = measure.name.partition("_")[0] + "_"
        for estimand in self.unit.every_estimand:
            inputs = self.inputs(estimand)
            numbers = self._summarised(measure, estimand, inputs)
            for given, stored in storable_names(prefix + key for key in numbers).items():
                if stored == measure.name:
                    inputs["values"] = numbers[given.removeprefix(prefix)]
            yield estimand, inputs

    def _summarised(
        self, measure: Measure, estimand: Estimand, inputs: Values
    ) -> dict[str, Floats]:
        """The numbers that a measure such as ``median_KEY`` is computed for, by key."""
        own = self.unit.estimands.get(estimand, {})
        if measure.name.startswith("mean_"):  # the standard keys have measures of their own
            return {key: values for key, values in own.items() if key not in STANDARD_KEYS}
        fields = ("statistic", "pvalue", "lag") if estimand == UNNAMED and self._is_users else ()
        return own | {key: inputs[key] for key in fields if key in inputs}

    @property
    def _is_users(self) -> bool:
        unit = self.run.manifest.units.get(self.unit_id)
        return unit is not None and unit.method.is_users

    def inputs(self, estimand: Estimand) -> dict[str, Any]:
        """All that a measure's function can take, by name. A missing number is NaN in its array."""
        numbers = self.unit.estimands.get(estimand, {})
        _, length = self.unit.positions.get(estimand, (0, 1))
        has_room = length * self.run.size * self.run.zip_count <= _ZIPPED_IN_ALL
        found: dict[str, Any] = {key: np.ascontiguousarray(v) for key, v in numbers.items()} | {
            "estimand": str(estimand) if estimand.axis else estimand.name,
            "level": self.level,
            "truth": self.truth(estimand),
            "robust": self.run.analysis.robust_mcse,
            "replications": len(self.unit.stored.table),
            "zip_count": self.run.zip_count if has_room or not estimand.axis else 0,
        }
        if "lower" in found or "upper" in found:  # open at an end that is never returned
            endless = np.full(len(self.unit.good), np.inf)
            found = {"lower": -endless, "upper": endless} | found
        elif "estimate" in found and "se" in found:
            reach = NormalDist().inv_cdf(1 - self.level / 2) * found["se"]
            found |= {"lower": found["estimate"] - reach, "upper": found["estimate"] + reach}
        if estimand == UNNAMED:
            found |= self._test_inputs()
        elif "pvalue" in found:
            rejects = records.below(found["pvalue"], self.level, self.rule)
            found["reject"] = np.where(np.isnan(found["pvalue"]), np.nan, rejects)
        found["reference"] = self._reference_estimates(estimand) if "estimate" in found else None
        return {name: value for name, value in found.items() if value is not None}

    def _test_inputs(self) -> dict[str, Floats]:
        good = self.unit.good
        found = {
            "statistic": good["statistic"],
            "lag": np.where(good["lag"] < 0, np.nan, good["lag"]),
        }
        if len(self.unit.tests):
            found["pvalue"], found["reject"] = records.pvalues(good), np.full(len(good), np.nan)
            found["reject"][self.unit.is_test] = self.decisions.own.values
        return {name: values for name, values in found.items() if not np.isnan(values).all()}

    def _reference_estimates(self, estimand: Estimand) -> Floats | None:
        """The reference method's estimates, lined up with this cell's good replications."""
        other = self._reference
        if other is None or "estimate" not in other.unit.estimands.get(estimand, {}):
            return None
        here, there = self._shared_with_reference
        estimates = np.full(len(self.unit.good), np.nan)
        estimates[here] = other.unit.estimands[estimand]["estimate"][there]
        return estimates

    @property
    def _reference(self) -> "CellResults | None":
        cell = self.run.reference_of(self.cell)
        return self.run.at(cell.at, self.level) if cell else None

    @functools.cached_property
    def _shared_with_reference(self) -> tuple[Any, ...]:
        """The rows, here and in the reference, of the replications that are good in both."""
        assert self._reference
        both = self.unit.replications, self._reference.unit.replications
        return np.intersect1d(*both, assume_unique=True, return_indices=True)[1:]


def evaluate(measure: Measure, inputs: Mapping[str, Any]) -> Values:
    """Compute a measure from the replications that have all its inputs.

    The result is empty if the measure does not apply.
    """
    if measure.stores and not measure.by_estimand:  # the quick way, for grids of many cells
        return measure.function(**inputs)
    if any(required and name not in inputs for name, required in measure.parameters.items()):
        return {}
    given = {name: inputs[name] for name in measure.parameters if name in inputs}
    if arrays := {name: each for name, each in given.items() if isinstance(each, np.ndarray)}:
        complete = ~np.any([np.isnan(each) for each in arrays.values()], axis=0)
        if not measure.stores and not complete.any():
            return dict.fromkeys(measure.variables, math.nan)
        given |= {name: each[complete] for name, each in arrays.items()}
    with np.errstate(all="ignore"):  # such as for the error of an infinite interval's width
        result = measure.function(**given)
    if result is None or measure.stores:
        return result or {}
    if np.shape(result) != (2,):
        raise TypeError("it must return two numbers, the value and its standard error")
    return {measure.name: float(result[0]), measure.error: float(result[1])}


def value_and_error(measure: Measure, inputs: Mapping[str, Any]) -> tuple[float, float]:
    """Both are NaN if the measure does not apply, or if it is a plug-in's and raises.

    The cube's cautions report such a plug-in.
    """
    try:
        found = evaluate(measure, inputs)
    except Exception:
        if measure.name not in installed_measures().plugins:
            raise
        found = {}
    return found.get(measure.name, math.nan), found.get(measure.error, math.nan)


def storable_names(names: Iterable[str], taken: Iterable[str] = ()) -> dict[str, str]:
    """For each name such as ``mean_a/b``, a distinct one that a cube can store: ``mean_a_b``."""
    found, used = {}, {"mean_estimate", "mean_estimate_mcse", *taken}
    for given in sorted(names, key=lambda name: (not name.isidentifier(), name)):
        name = re.sub(r"[^\w.-]", "_", given)[:100]
        while used & {name, f"{name}_mcse"}:
            name += "_"
        found[given] = name
        used |= {name, f"{name}_mcse"}
    return found
