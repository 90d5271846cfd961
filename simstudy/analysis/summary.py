"""From the records of a run to its cube."""

import importlib.metadata
import json
import platform
from collections import Counter, defaultdict
from typing import Any

import numpy as np
import xarray as xr

from simstudy._version import __version__
from simstudy.analysis import estimates, estimators
from simstudy.analysis.comparisons import comparisons
from simstudy.analysis.estimands import UNNAMED
from simstudy.analysis.intervals import with_intervals
from simstudy.analysis.measures import MEASURES, Results, Values
from simstudy.core import failure
from simstudy.core.keys import digest
from simstudy.core.units import Cell
from simstudy.store.manifest import FORMAT, Manifest
from simstudy.store.store import Store
from simstudy.study.variables import ESTIMAND, VARIABLES, Variable, variable_of

# Raise it when the same records give another cube: stored cubes then give way to their records.
ANALYSIS_VERSION = 2
_PACKAGES = ("numpy", "numba", "llvmlite", "xarray", "zarr")
_MOST_MESSAGES = 20
_OF_TESTS = ("reject", "mcse", "adjusted_", "difference", "cutoff_tie", "pvalue_cdf")  # prefixes
Places = dict[tuple[int, ...], Any]  # a variable's values, by their position in the cube


def fingerprint(manifest: Manifest, store: Store) -> str:
    """Differs whenever the cube would."""
    done = {unit: [[s.start, s.stop] for s in store.done(unit)] for unit in manifest.units}
    return digest(manifest.to_json(), done, ANALYSIS_VERSION)


def summarise(manifest: Manifest, store: Store) -> xr.Dataset:
    """Apply every measure to every cell, and every comparison that the config asks for."""
    positions = {a: {v: i for i, v in enumerate(values)} for a, values in manifest.axes.items()}
    values: dict[str, Places] = defaultdict(dict)

    def keep(cell: Cell, level: float, found: Values, *estimand: int) -> None:
        place = [positions[axis][cell.at[axis]] for axis in manifest.axes]
        for name, value in found.items():
            values[name][(*place, manifest.levels.index(level), *estimand)] = value

    messages: Counter[str] = Counter()
    warnings: Counter[str] = Counter()
    has_tests, has_numbers, has_results = False, False, False
    for unit, uses in _uses(manifest).items():
        stored = store.read(unit)
        messages.update(stored.messages.values())
        warnings.update(text for texts in stored.warnings.values() for text in texts)
        good = stored.table[stored.table["status"] == failure.NONE]
        tests = estimates.decided(good)
        has_tests, has_results = has_tests or len(tests) > 0, has_results or len(good) > 0
        has_numbers |= bool(stored.columns)
        for cell, level in uses:
            results = Results(cell, level, manifest.config, stored.table, good, tests, stored)
            for measure in MEASURES:
                keep(cell, level, measure(results))
    for cell, level, found in comparisons(manifest, store):
        keep(cell, level, found)
    # Before any replication succeeds, only `truth` tells that the study is not of tests.
    if not has_tests and (has_results or manifest.config.get("truth") is not None):
        for name in [name for name in values if name.startswith(_OF_TESTS)]:
            del values[name]

    coordinates, cautions = _coordinates(values, manifest), []
    if has_numbers:
        performance = estimators.performance_of(manifest, store)
        estimands = performance.estimands
        for cell, level, estimand, found in performance.found:
            keep(cell, level, found, estimands.index(estimand))
        coordinates |= {ESTIMAND: estimands, "zip_centile": performance.centiles}
        lost = [name for name in manifest.axes if name in values or name == "zip_centile"]
        cautions = estimators.remarks(performance, manifest, lost)

    cube = with_intervals(_assembled(values, manifest, coordinates))
    cube.attrs = _attributes(manifest, store, messages)
    if cautions:
        cube.attrs["cautions"] = json.dumps(cautions)
    if warnings:
        cube.attrs["warnings"] = _commonest(warnings)
    return cube


def _uses(manifest: Manifest) -> dict[str, list[tuple[Cell, float]]]:
    """The cells and levels that each unit serves, so that its records are read once."""
    uses = defaultdict(list)
    for cell in manifest.cells:
        for level, unit in cell.units.items():
            uses[unit].append((cell, float(level)))
    return uses


def _coordinates(values: dict[str, Places], manifest: Manifest) -> dict[str, Any]:
    """The labels of the dimensions other than the axes."""
    return {
        "level": manifest.levels,
        "selected_lag": list(range(max(map(len, values["lag_counts"].values())))),
        "reason": list(failure.REASONS.values()),
        "probability": manifest.config["quantiles"],
        "nominal": estimates.NOMINAL,
        "versus": manifest.axes.get(manifest.config["method_axis"], []),
    }


def _assembled(
    values: dict[str, Places], manifest: Manifest, coordinates: dict[str, Any]
) -> xr.Dataset:
    axes = manifest.axes
    runs_by_level = any(len(set(cell.units.values())) > 1 for cell in manifest.cells)
    estimand = f"{ESTIMAND}_" if ESTIMAND in axes else ESTIMAND
    arrays = {}
    for name in [*VARIABLES, *sorted(values.keys() - VARIABLES.keys())]:
        variable = variable_of(name)
        if name not in values or axes.keys() & {name, *variable.dimensions} - {ESTIMAND}:
            continue
        dimensions = [*axes, *(estimand if d == ESTIMAND else d for d in variable.dimensions)]
        shape = [*map(len, axes.values()), *(len(coordinates[d]) for d in variable.dimensions)]
        meaning = {"long_name": variable.meaning}
        array = xr.Variable(dimensions, _array(variable, values[name], shape), meaning)
        if variable.level_if_needed and not runs_by_level:
            array = array.reduce(np.fmax.reduce, "level", keep_attrs=True)  # equal where computed
        if estimand in array.dims:
            # A number that belongs to no estimand, such as a count of iterations, is kept apart.
            at = len(axes) + 1
            if {coordinates[ESTIMAND][where[at]] for where in values[name]} == {UNNAMED}:
                array = array.isel({estimand: coordinates[ESTIMAND].index(UNNAMED)})
        arrays[name] = array
    cube = xr.Dataset(arrays)
    labels = coordinates | axes
    labels[estimand] = list(map(estimators.label_of, coordinates.get(ESTIMAND, [])))
    cube = cube.assign_coords({name: _coordinate(labels[str(name)]) for name in cube.dims})
    if estimand not in cube.dims:
        return cube
    by_estimand = [name for name, array in arrays.items() if estimand in array.dims]
    return cube.dropna(estimand, how="all", subset=by_estimand)


def _array(variable: Variable, values: Places, shape: list[int]) -> Any:
    array = np.zeros(shape, np.int64) if variable.is_count else np.full(shape, np.nan)
    for where, value in values.items():
        if np.ndim(value):
            array[where][: len(value)] = value
        else:
            array[where] = value
    return array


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


def _coordinate(labels: list[Any]) -> Any:
    """Numbers if all are; else text."""
    is_text = any(isinstance(label, str) for label in labels)
    return np.array([str(label) for label in labels] if is_text else labels)
