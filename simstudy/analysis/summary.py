"""Applying every measure to every cell of a run, and assembling the values into its cube."""

import importlib.metadata
import json
import platform
from collections import Counter, defaultdict
from typing import Any

import numpy as np
import xarray as xr

from simstudy._version import __version__
from simstudy.analysis import rates
from simstudy.analysis.cautions import Checks
from simstudy.analysis.cells import description, with_intervals
from simstudy.analysis.results import UNNAMED, RunResults, evaluate, label_of, storable_names
from simstudy.core import failure
from simstudy.core.keys import digest
from simstudy.core.measures import ESTIMAND, Measure, MeasureTable, Variable, installed_measures
from simstudy.engine.provenance import provenance
from simstudy.store.manifest import FORMAT, Manifest
from simstudy.store.store import Store

# Raise it when the same records give another cube. Older cubes are then summarised afresh.
ANALYSIS_VERSION = 3
_PACKAGES = ("numpy", "numba", "llvmlite", "xarray", "zarr")
_MOST_MESSAGES = 20
# A measure's values, by their indices along the axes and the levels, and by estimand.
Found = dict[tuple[tuple[int, ...], str | None], dict[str, Any]]


def fingerprint(manifest: Manifest, store: Store) -> str:
    """A checksum of all that the cube is computed from."""
    done = {unit: [[s.start, s.stop] for s in store.done(unit)] for unit in manifest.units}
    return digest(manifest.to_json(), done, ANALYSIS_VERSION)


def summarise(manifest: Manifest, store: Store) -> xr.Dataset:
    """The cube of a run, from one pass over its records."""
    run, table = RunResults(manifest, store), installed_measures()
    indices = {axis: {v: i for i, v in enumerate(values)} for axis, values in manifest.axes.items()}
    found: dict[tuple[str, str], Found] = defaultdict(dict)  # by measure, and by key for mean_KEY
    functions = provenance(manifest)
    checks, seen = Checks(run, functions), set()
    messages: Counter[str] = Counter()
    warnings: Counter[str] = Counter()
    has_tests = has_results = False
    for results in run:
        unit, at = results.unit, results.cell.at
        place = (*(indices[a][at[a]] for a in indices), manifest.levels.index(results.level))
        for measure, key, estimand, inputs in results.calls(table):
            try:
                if values := evaluate(measure, inputs):
                    found[measure.name, key][place, estimand] = values
                    checks.look_at_measure(measure, inputs, values)
            except Exception as error:
                if measure.name not in table.plugins:
                    raise
                checks.note_raised(measure, error)
        checks.look_at_cell(results)
        if results.unit_id not in seen:
            seen.add(results.unit_id)
            messages.update(unit.stored.messages.values())
            warnings.update(text for texts in unit.stored.warnings.values() for text in texts)
            has_tests |= len(unit.tests) > 0
            has_results |= len(unit.good) > 0

    measures = _named(found, table)
    # Before any replication succeeds, only `truth` tells that the study is not of tests.
    if not has_tests and (has_results or manifest.config.get("truth") is not None):
        measures = [each for each in measures if each[0].group != "tests"]
    cube, clashes = _assembled(measures, run, table)
    cube = with_intervals(cube)
    cube.attrs = _attributes(manifest, store, messages)
    if cautions := manifest.cautions() + checks.cautions(clashes):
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
        variables = list(table[name].variables)
        own = {at: dict(zip(variables, v.values(), strict=True)) for at, v in by_key[given].items()}
        measures.append((table[name], own))
    return measures


def _assembled(
    measures: list[tuple[Measure, Found]], run: RunResults, table: MeasureTable
) -> tuple[xr.Dataset, list[str]]:
    """The cube, and the names of the axes that keep a variable of the same name out of it."""
    axes, coordinates = run.manifest.axes, _coordinates(measures, run)
    runs_by_level = any(len(set(cell.units.values())) > 1 for cell in run.manifest.cells)
    estimand = f"{ESTIMAND}_" if ESTIMAND in axes else ESTIMAND
    estimands = {name: index for index, name in enumerate(coordinates[ESTIMAND])}
    arrays, clashes = {}, set()
    for measure, found in measures:
        for name, variable in measure.variables.items():
            if not (values := {at: each[name] for at, each in found.items() if name in each}):
                continue
            if clash := axes.keys() & {name, *variable.dimensions} - {ESTIMAND}:
                clashes |= clash
                continue
            own = ["level", *variable.dimensions]
            dimensions = [*axes, *(estimand if d == ESTIMAND else d for d in own)]
            shape = [*map(len, axes.values()), *(len(coordinates[d]) for d in own)]
            numbers = _array(variable, values, shape, estimands)
            array = xr.Variable(dimensions, numbers, {"long_name": variable.meaning})
            if name in table.plugins:
                array.attrs["measure"] = description(measure)
            if variable.level_if_needed and not runs_by_level:
                array = array.reduce(np.fmax.reduce, "level", keep_attrs=True)  # equal or NaN
            if {each for _, each in values} == {UNNAMED}:  # such as a count of iterations
                array = array.isel({estimand: estimands[UNNAMED]})
            arrays[name] = array
    cube = xr.Dataset(arrays)
    labels = coordinates | axes | {estimand: list(map(label_of, coordinates[ESTIMAND]))}
    cube = cube.assign_coords({name: _coordinate(labels[str(name)]) for name in cube.dims})
    if by_estimand := [name for name, array in arrays.items() if estimand in array.dims]:
        cube = cube.dropna(estimand, how="all", subset=by_estimand)
    return cube, sorted(clashes)


def _coordinates(measures: list[tuple[Measure, Found]], run: RunResults) -> dict[str, Any]:
    """The labels of the dimensions other than the axes."""
    lags = next(found for measure, found in measures if measure.name == "lag_counts")
    return {
        "level": run.manifest.levels,
        "selected_lag": list(range(max(len(each["lag_counts"]) for each in lags.values()))),
        "reason": list(failure.REASONS.values()),
        "probability": run.manifest.config["quantiles"],
        "nominal": rates.NOMINAL,
        "versus": run.methods,
        "zip_centile": [100 * (i + 0.5) / run.zip_count for i in range(run.zip_count)],
        ESTIMAND: sorted({e for _, found in measures for _, e in found if e is not None}),
    }


def _array(variable: Variable, values: Any, shape: list[int], estimands: dict[str, int]) -> Any:
    array = np.zeros(shape, np.int64) if variable.is_count else np.full(shape, np.nan)
    for (place, estimand), value in values.items():
        index = place if estimand is None else (*place, estimands[estimand])
        if len(index) < len(shape):
            array[index][: len(value)] = value
        else:
            array[index] = value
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
    """The labels as numbers, or all as text if any is text."""
    is_text = any(isinstance(label, str) for label in labels)
    return np.array([str(label) for label in labels] if is_text else labels)
