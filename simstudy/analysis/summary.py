"""Applying every measure to every cell of a run, and assembling the values into its cube."""

import importlib.metadata
import json
import platform
from collections import Counter, defaultdict
from typing import Any

import xarray as xr

from simstudy._version import __version__
from simstudy.analysis.assembly import Found, Layout
from simstudy.analysis.cautions import Checks
from simstudy.analysis.cells import with_intervals
from simstudy.analysis.own_measures import StoredMeasures
from simstudy.analysis.results import RunResults, evaluate, storable_names
from simstudy.core.estimands import Estimand
from simstudy.core.keys import digest
from simstudy.core.measures import Measure, MeasureTable, installed_measures
from simstudy.engine.provenance import provenance
from simstudy.store.manifest import FORMAT, Manifest
from simstudy.store.store import Store

# Raise it when the same records give another cube. Older cubes are then summarised afresh.
ANALYSIS_VERSION = 4
_PACKAGES = ("numpy", "numba", "llvmlite", "xarray", "zarr")
_MOST_MESSAGES = 20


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
        place = (*(indices[a][at[a]] for a in indices), manifest.levels.index(results.level))
        estimands |= dict.fromkeys(unit.estimands)
        for measure, key, estimand, inputs in results.calls(table):
            try:
                if values := evaluate(measure, inputs):
                    for name, value in values.items():
                        found[measure.name, key][name][place, estimand] = value
                    checks.look_at_measure(measure, inputs, values)
            except Exception as error:
                if measure.name not in table.plugins:
                    raise
                checks.note_raised(measure, error)
        for name, estimand, *pair in own.of(results):
            for variable, value in zip((name, f"{name}_mcse"), pair, strict=True):
                found[name, ""][variable][place, estimand] = value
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
    layout = Layout(measures, estimands, run)
    cube = with_intervals(layout.cube(table))
    cube.attrs = _attributes(manifest, store, messages)
    if layout.vector_axes:
        cube.attrs["vector_axes"] = layout.vector_axes
    if cautions := manifest.cautions() + checks.cautions() + own.cautions() + layout.cautions():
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
