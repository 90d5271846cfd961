"""Applying every measure to every cell of a run, and arranging the values as its cube."""

import importlib.metadata
import json
import platform
import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from simstudy._version import __version__
from simstudy.analysis import rates
from simstudy.analysis.cautions import Checks
from simstudy.analysis.cells import description, with_intervals
from simstudy.analysis.own_measures import StoredMeasures
from simstudy.analysis.results import RunResults, evaluate, storable_names
from simstudy.core import failure
from simstudy.core.estimands import UNNAMED, Estimand
from simstudy.core.keys import digest
from simstudy.core.measures import (
    ESTIMAND,
    RESERVED_NAMES,
    Measure,
    MeasureTable,
    Variable,
    installed_measures,
)
from simstudy.core.units import Label
from simstudy.engine.provenance import provenance
from simstudy.store.manifest import FORMAT, Manifest
from simstudy.store.store import Store

# Raise it when the same records give another cube. Older cubes are then summarised afresh.
ANALYSIS_VERSION = 4
_PACKAGES = ("numpy", "numba", "llvmlite", "xarray", "zarr")
_MOST_MESSAGES = 20

# A variable's values, by their indices along the axes and the levels, and by estimand.
Entries = dict[tuple[tuple[int, ...], Estimand | None], Any]
Found = dict[str, Entries]  # a measure's variables


def fingerprint(manifest: Manifest, store: Store) -> str:
    """A checksum of all that the cube is computed from."""
    done = {unit: [[s.start, s.stop] for s in store.done(unit)] for unit in manifest.units}
    evaluated = [store.evaluated.checksum] if manifest.summaries else []
    return digest(manifest.to_json(), done, ANALYSIS_VERSION, *evaluated)


def summarise(manifest: Manifest, store: Store) -> xr.Dataset:
    """The cube of a run, from one pass over its records."""
    run, table = RunResults(manifest, store), installed_measures()
    indices = {axis: {v: i for i, v in enumerate(values)} for axis, values in manifest.axes.items()}
    # By measure, and by key for one such as mean_KEY.
    found: dict[tuple[str, str], Found] = defaultdict(lambda: defaultdict(dict))
    estimands: dict[Estimand, None] = {}  # in the order in which they were first returned
    functions = provenance(manifest)
    checks, own, seen = Checks(run, functions), StoredMeasures(run), set()
    messages: Counter[str] = Counter()
    warnings: Counter[str] = Counter()
    has_tests = has_results = False
    for results in run:
        unit, at = results.unit, results.cell.at
        position = (*(indices[a][at[a]] for a in indices), manifest.levels.index(results.level))
        estimands |= dict.fromkeys(unit.estimands)
        for measure, key, estimand, inputs in results.calls(table):
            try:
                if values := evaluate(measure, inputs):
                    for name, value in values.items():
                        found[measure.name, key][name][position, estimand] = value
                    checks.look_at_measure(measure, inputs, values)
            except Exception as error:
                if measure.name not in table.plugins:
                    raise
                checks.note_raised(measure, error)
        for name, estimand, *pair in own.of(results):
            for variable, value in zip((name, f"{name}_mcse"), pair, strict=True):
                found[name, ""][variable][position, estimand] = value
        checks.look_at_cell(results)
        if results.unit_id not in seen:
            seen.add(results.unit_id)
            messages.update(unit.stored.messages.values())
            warnings.update(text for texts in unit.stored.warnings.values() for text in texts)
            has_tests |= len(unit.tests) > 0
            has_results |= len(unit.good) > 0

    table = table.with_plugins(own.measures(has_tests))
    measures = _named(found, table)
    # Before any replication succeeds, only `truth` tells that the study is not of tests.
    if not has_tests and (has_results or manifest.config.get("truth") is not None):
        measures = [each for each in measures if each[0].group != "tests"]
    dimensions = _Dimensions(measures, estimands, run)
    cube = with_intervals(dimensions.cube(table))
    cube.attrs = _attributes(manifest, store, messages)
    if dimensions.vector_axes:
        cube.attrs["vector_axes"] = dimensions.vector_axes
    if cautions := manifest.cautions() + checks.cautions() + own.cautions() + dimensions.cautions():
        cube.attrs["cautions"] = json.dumps(cautions)
    if functions:
        cube.attrs["functions"] = json.dumps(list(functions.values()))
    if warnings:
        cube.attrs["warnings"] = _commonest(warnings)
    return cube


def _named(found: dict[tuple[str, str], Found], table: MeasureTable) -> list[tuple[Measure, Found]]:
    """The measures in the table's order, with ``mean_KEY`` replaced by one for each key."""
    measures = [(each, found[name, ""]) for name, each in table.items() if (name, "") in found]
    taken = [name for each, _ in measures for name in each.variables]
    by_key = {table[name].prefix + key: each for (name, key), each in found.items() if key}
    for given, name in sorted(storable_names(by_key, taken).items(), key=lambda pair: pair[1]):
        own = dict(zip(table[name].variables, by_key[given].values(), strict=True))
        measures.append((table[name], own))
    return measures


def _commonest(counts: Counter[str]) -> str:
    ranked = sorted(counts.items(), key=lambda item: (-item[1], item[0]))
    return json.dumps(dict(ranked[:_MOST_MESSAGES]))


def _attributes(manifest: Manifest, store: Store, messages: Counter[str]) -> dict[str, Any]:
    versions = {name: importlib.metadata.version(name) for name in _PACKAGES}
    return {
        "format": FORMAT,
        "axes": list(manifest.axes),
        "config": json.dumps(manifest.config),
        "settings": json.dumps(manifest.settings),
        "commands": manifest.commands,
        "exceptions": _commonest(messages),
        "versions": json.dumps(
            {"simstudy": __version__, "python": platform.python_version(), **versions}
        ),
        "fingerprint": fingerprint(manifest, store),
    }


class _Dimensions:
    """The dimensions of a cube: the axes, ``level``, ``estimand``, the vectors' axes, and others.

    A variable has the axis of each vector that it has values for. An estimand that lacks one of
    those axes has the same value all along it.
    """

    def __init__(
        self, measures: list[tuple[Measure, Found]], order: Iterable[Estimand], run: RunResults
    ) -> None:
        self._measures, self._axes, self._clashes = measures, run.manifest.axes, set[str]()
        self._runs_by_level = any(len(set(c.units.values())) > 1 for c in run.manifest.cells)
        used = dict.fromkeys(e for _, f in measures for entries in f.values() for _, e in entries)
        self._estimands = [e for e in dict.fromkeys([*order, *used]) if e and e in used]
        lags = next(found for measure, found in measures if measure.name == "lag_counts")
        self._labels: dict[str, list[Any]] = {
            "level": run.manifest.levels,
            "selected_lag": list(range(max(map(len, lags["lag_counts"].values())))),
            "reason": list(failure.REASONS.values()),
            "probability": run.manifest.config["quantiles"],
            "nominal": rates.NOMINAL,
            "versus": run.methods,
            "zip_centile": [100 * (i + 0.5) / run.zip_count for i in range(run.zip_count)],
        }
        taken = {*self._axes, *self._labels, *RESERVED_NAMES, "measure"}
        taken |= {name for measure, _ in measures for name in measure.variables}
        self._dimensions: dict[str, str] = {}  # of `estimand` and the vectors' axes, by their names
        for axis in dict.fromkeys([ESTIMAND, *(e.axis for e in self._estimands if e.axis)]):
            name = re.sub(r"[^\w -]", "_", axis)[:100]
            while name in taken:
                name += "_"
            self._dimensions[axis] = name
            taken.add(name)

    @property
    def vector_axes(self) -> list[str]:
        """The dimensions that vectors gave, other than ``estimand``."""
        return list(self._dimensions.values())[1:]

    def cube(self, table: MeasureTable) -> xr.Dataset:
        variables = []
        for measure, found in self._measures:
            for name, variable in measure.variables.items():
                if not found.get(name):
                    continue
                if clash := self._axes.keys() & {name, *variable.dimensions} - {ESTIMAND}:
                    self._clashes |= clash
                else:
                    variables.append((measure, name, variable, found[name]))
        self._label_estimands([(measure, entries) for measure, *_, entries in variables])
        arrays = {}
        for measure, name, variable, entries in variables:
            arrays[name] = self._array(variable, entries)
            if name in table.plugins:
                arrays[name].attrs["measure"] = description(measure)
        cube, labels = xr.Dataset(arrays), self._labels | self._axes
        cube = cube.assign_coords({name: _coordinate(labels[str(name)]) for name in cube.dims})
        for axis, dimension in list(self._dimensions.items())[1:]:
            having = {str(e.coordinate): e.name for e in self._estimands if e.axis == axis}
            if dimension in cube.dims and all(having.values()):
                cube[dimension].attrs["estimands"] = json.dumps(list(having))
        return cube

    def cautions(self) -> list[str]:
        found = [
            f"The vectors' axis {axis!r} is called {name} in the results, where its own name is "
            "taken or cannot be stored. To choose the name, rename the index of the Series"
            for axis, name in list(self._dimensions.items())[1:]
            if name != axis
        ]
        if lost := ", ".join(sorted(self._clashes - {"truth"})):
            found.append(f"The results lack {lost}, because an axis has that name. Rename the axis")
        return found

    def _label_estimands(self, variables: list[tuple[Measure, Entries]]) -> None:
        """Choose the labels of ``estimand`` and of the vectors' axes.

        The unnamed estimand gets a label only if a default measure has it beside other estimands.
        So a further number, such as a count of steps, adds no row to the results.
        """
        listed: set[Label] = set()
        for measure, entries in variables:
            own = {e.coordinate for _, e in entries if e}
            is_beside = measure.by_default and len(own) > 1
            listed |= own if is_beside else own - {UNNAMED.coordinate}
        for axis, dimension in self._dimensions.items():
            if axis == ESTIMAND:
                labels = [e.coordinate for e in self._estimands if e.coordinate in listed]
            else:
                labels = [e.label for e in self._estimands if e.axis == axis]
            self._labels[dimension] = _merged(labels)

    def _array(self, variable: Variable, entries: Entries) -> xr.Variable:
        estimands, along = {e for _, e in entries if e}, set[str]()
        if any(e.coordinate != UNNAMED.coordinate for e in estimands):
            along.add(ESTIMAND)
            if UNNAMED.coordinate not in self._labels[self._dimensions[ESTIMAND]]:
                estimands = {e for e in estimands if e.coordinate != UNNAMED.coordinate}
        along |= {e.axis for e in estimands}
        own = {axis: name for axis, name in self._dimensions.items() if axis in along}
        dimensions = ["level", *own.values(), *(d for d in variable.dimensions if d != ESTIMAND)]
        shape = [*map(len, self._axes.values()), *(len(self._labels[d]) for d in dimensions)]
        numbers = np.zeros(shape, np.int64) if variable.is_count else np.full(shape, np.nan)

        indices: dict[Estimand | None, list[Any]] = {e: [] for e in [None, *estimands]}
        for axis, name in own.items():
            index_of = {str(label): index for index, label in enumerate(self._labels[name])}
            for e in estimands:
                label = e.coordinate if axis == ESTIMAND else e.label if axis == e.axis else None
                indices[e].append(slice(None) if label is None else index_of[str(label)])
        for (position, estimand), value in entries.items():
            if estimand not in indices:
                continue
            index = (*position, *indices[estimand])
            numbers[(*index, slice(len(value))) if len(index) < len(shape) else index] = value

        array = xr.Variable([*self._axes, *dimensions], numbers, {"long_name": variable.meaning})
        if variable.level_if_needed and not self._runs_by_level:
            return array.reduce(np.fmax.reduce, "level", keep_attrs=True)  # equal or NaN
        return array


def _merged(labels: list[Label]) -> list[Label]:
    """Each label once, in order of appearance. Numbers are sorted, unless they all descend.

    >>> _merged([1, 2, 0]), _merged([0.1, 0.05, 0.01]), _merged(["b", "a", "b"])
    ([0, 1, 2], [0.1, 0.05, 0.01], ['b', 'a'])
    """
    distinct = list({str(label): label for label in labels}.values())
    if any(isinstance(label, str) for label in distinct):
        return distinct
    return distinct if distinct == sorted(distinct, reverse=True) else sorted(distinct)


def _coordinate(labels: list[Any]) -> Any:
    """The labels as numbers, or all as text if any is text."""
    is_text = any(isinstance(label, str) for label in labels)
    return np.array([str(label) for label in labels] if is_text else labels)
