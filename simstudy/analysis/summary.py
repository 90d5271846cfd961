"""From the records of a run to its cube."""

import importlib.metadata
import json
import platform
from collections import Counter, defaultdict
from typing import Any

import numpy as np
import xarray as xr

from simstudy._version import __version__
from simstudy.analysis import estimates
from simstudy.analysis.comparisons import comparisons
from simstudy.analysis.intervals import with_intervals
from simstudy.analysis.measures import MEASURES, Results, Values
from simstudy.core import failure
from simstudy.core.keys import digest
from simstudy.core.units import Cell
from simstudy.store.manifest import FORMAT, Manifest
from simstudy.store.store import Store
from simstudy.study.variables import VARIABLES

# Raise it when the same records give another cube: stored cubes then give way to their records.
ANALYSIS_VERSION = 2
_PACKAGES = ("numpy", "numba", "llvmlite", "xarray", "zarr")
_MOST_MESSAGES = 20


def fingerprint(manifest: Manifest, store: Store) -> str:
    """Differs whenever the cube would."""
    done = {unit: [[s.start, s.stop] for s in store.done(unit)] for unit in manifest.units}
    return digest(manifest.to_json(), done, ANALYSIS_VERSION)


def summarise(manifest: Manifest, store: Store) -> xr.Dataset:
    """Apply every measure to every cell, and every comparison that the config asks for."""
    positions = {a: {v: i for i, v in enumerate(values)} for a, values in manifest.axes.items()}
    values: dict[str, dict[tuple[int, ...], Any]] = defaultdict(dict)

    def keep(cell: Cell, level: float, found: Values) -> None:
        place = [positions[axis][cell.at[axis]] for axis in manifest.axes]
        for name, value in found.items():
            values[name][(*place, manifest.levels.index(level))] = value

    messages: Counter[str] = Counter()
    warnings: Counter[str] = Counter()
    for unit, uses in _uses(manifest).items():
        stored = store.read(unit)
        messages.update(stored.messages.values())
        warnings.update(text for texts in stored.warnings.values() for text in texts)
        good = stored.table[stored.table["status"] == failure.NONE]
        for cell, level in uses:
            results = Results(cell, level, manifest.config, stored.table, good, stored)
            for measure in MEASURES:
                keep(cell, level, measure(results))
    for cell, level, found in comparisons(manifest, store):
        keep(cell, level, found)

    cube = with_intervals(_assembled(values, manifest))
    cube.attrs = _attributes(manifest, store, messages)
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


def _assembled(values: dict[str, dict[tuple[int, ...], Any]], manifest: Manifest) -> xr.Dataset:
    coordinates = {
        **manifest.axes,
        "level": manifest.levels,
        "selected_lag": list(range(max(map(len, values["lag_counts"].values())))),
        "reason": list(failure.REASONS.values()),
        "probability": manifest.config["quantiles"],
        "nominal": estimates.NOMINAL,
        "versus": manifest.axes.get(manifest.config["method_axis"], []),
    }
    cube = xr.Dataset(
        {
            name: _array(name, values[name], manifest, coordinates)
            for name in VARIABLES
            if name in values and name not in manifest.axes
        }
    )
    return cube.assign_coords({name: _coordinate(coordinates[str(name)]) for name in cube.dims})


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


def _array(
    name: str, values: dict[tuple[int, ...], Any], manifest: Manifest, coordinates: dict[str, Any]
) -> xr.Variable:
    variable = VARIABLES[name]
    dimensions = [*manifest.axes, *variable.dimensions]
    shape = [len(coordinates[dimension]) for dimension in dimensions]
    array = np.zeros(shape, np.int64) if variable.is_count else np.full(shape, np.nan)
    for where, value in values.items():
        if np.ndim(value):
            array[where][: len(value)] = value
        else:
            array[where] = value
    found = xr.Variable(dimensions, array, {"long_name": variable.meaning})
    if variable.level_if_needed and all(len(set(c.units.values())) == 1 for c in manifest.cells):
        return found.reduce(np.fmax.reduce, "level", keep_attrs=True)  # equal wherever computed
    return found


def _coordinate(labels: list[Any]) -> Any:
    """Numbers if all are; else text."""
    is_text = any(isinstance(label, str) for label in labels)
    return np.array([str(label) for label in labels] if is_text else labels)
