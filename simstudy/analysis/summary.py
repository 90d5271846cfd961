"""From the records of a run to its cube."""

import importlib.metadata
import json
import platform
from collections import defaultdict
from typing import Any

import numpy as np
import xarray as xr

from simstudy._version import __version__
from simstudy.analysis import estimates
from simstudy.analysis.comparisons import comparisons
from simstudy.core import failure, records
from simstudy.core.keys import digest
from simstudy.store.manifest import FORMAT, Manifest
from simstudy.store.store import Store, Stored
from simstudy.study.variables import VARIABLES

_PACKAGES = ("numpy", "numba", "llvmlite", "xarray", "zarr")
_MOST_MESSAGES = 20


def fingerprint(manifest: Manifest, store: Store) -> str:
    """Differs whenever the cube would."""
    done = {unit: [[s.start, s.stop] for s in store.done(unit)] for unit in manifest.units}
    return digest(manifest.to_json(), done)


def summarise(manifest: Manifest, store: Store) -> xr.Dataset:
    config = manifest.config
    users: dict[str, list[tuple[tuple[int, ...], float, int]]] = defaultdict(list)
    positions = {a: {v: i for i, v in enumerate(values)} for a, values in manifest.axes.items()}

    def place(at: dict[str, Any]) -> tuple[int, ...]:
        return tuple(positions[axis][at[axis]] for axis in manifest.axes)

    for cell in manifest.cells:
        for level, unit in cell.units.items():
            users[unit].append((place(cell.at), float(level), cell.replications))

    values: dict[str, dict[tuple[int, ...], Any]] = defaultdict(dict)
    messages: dict[str, int] = defaultdict(int)
    for unit, uses in users.items():
        stored = store.read(unit)
        for text in stored.messages.values():
            messages[text] += 1
        whole_cell = estimates.distribution(stored.table, config)
        for where, rate_level, planned in uses:
            for name, value in _at_level(stored, rate_level, planned).items():
                values[name][(*where, manifest.levels.index(rate_level))] = value
            for name, value in whole_cell.items():
                values[name].setdefault(where, value)
    for name, at, rate_level, value in comparisons(manifest, store):
        values[name][(*place(at), manifest.levels.index(rate_level))] = value

    coordinates = {
        **manifest.axes,
        "level": manifest.levels,
        "selected_lag": list(range(max(map(len, values["lag_counts"].values())))),
        "reason": list(failure.REASONS.values()),
        "probability": config["quantiles"],
        "nominal": estimates.NOMINAL,
        "versus": manifest.axes.get(config["method_axis"], []),
    }
    cube = xr.Dataset(
        {
            name: _array(name, values[name], manifest, coordinates)
            for name in VARIABLES
            if name in values
        }
    )
    cube = cube.assign_coords({name: _coordinate(coordinates[str(name)]) for name in cube.dims})
    commonest = sorted(messages.items(), key=lambda item: (-item[1], item[0]))[:_MOST_MESSAGES]
    versions = {name: importlib.metadata.version(name) for name in _PACKAGES}
    cube.attrs = {
        "format": FORMAT,
        "axes": list(manifest.axes),
        "config": json.dumps(config),
        "settings": json.dumps(manifest.settings),
        "commands": manifest.commands,
        "exceptions": json.dumps(dict(commonest)),
        "versions": json.dumps(
            {"simstudy": __version__, "python": platform.python_version(), **versions}
        ),
        "fingerprint": fingerprint(manifest, store),
    }
    return cube


def _at_level(stored: Stored, level: float, planned: int) -> dict[str, Any]:
    table = stored.table
    good = table[table["status"] == failure.NONE]
    rejections, rate, mcse = estimates.rejection_rate(good, level)
    return {
        "rejection_rate": rate,
        "mcse": mcse,
        "replications": len(table),
        "failures": len(table) - len(good),
        "planned": max(planned, len(table)),
        "rejections": rejections,
        "bad_draws": table["bad_draws"].sum(),
        "warp_speed": (good["pvalue_kind"] == records.POOLED).any(),
        "lag_counts": np.bincount(good["lag"][good["lag"] >= 0], minlength=1),
        "failure_counts": [(table["status"] == code).sum() for code in failure.REASONS],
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
    return xr.Variable(dimensions, array, {"long_name": variable.meaning})


def _coordinate(labels: list[Any]) -> Any:
    """Numbers if all are; else text."""
    is_text = any(isinstance(label, str) for label in labels)
    return np.array([str(label) for label in labels] if is_text else labels)
