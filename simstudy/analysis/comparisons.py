"""Estimates that set one cell against another: size-adjusted power and paired differences."""

import functools
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from simstudy.analysis.adjustment import Adjusted, size_adjusted, tail_of
from simstudy.analysis.estimates import decides
from simstudy.analysis.measures import Values
from simstudy.analysis.samples import Estimate, Sample
from simstudy.core import failure, records
from simstudy.core.units import Cell
from simstudy.store.manifest import Manifest
from simstudy.store.store import Store, Stored
from simstudy.study.analysis_section import Analysis

_ADJUSTED = ("adjusted_rate", "adjusted_mcse", "adjusted_floor", "adjusted_ceiling", "cutoff_tie")


def comparisons(manifest: Manifest, store: Store) -> Iterator[tuple[Cell, float, Values]]:
    """All that the config's ``analysis`` asks for, by cell and level."""
    analysis = Analysis.model_validate(manifest.config["analysis"])
    if not analysis.adjusts_size and not analysis.paired:
        return
    method_axis = manifest.config["method_axis"]
    methods = manifest.axes.get(method_axis, [])
    cells = {frozenset(cell.at.items()): cell for cell in manifest.cells}
    read = functools.lru_cache(2 * len(methods) + 2)(store.read)

    def adjusted(cell: Cell, level: str) -> Adjusted | None:
        null_at = analysis.null_of(cell.at.get(method_axis))
        null = cells.get(frozenset((cell.at | null_at).items()))
        if not null_at or null is None or level not in null.units:
            return None
        unit = cell.units[level]
        if _has_no_test(read(unit)):
            return None
        tail = tail_of(manifest.units[unit])
        return size_adjusted(read(unit), read(null.units[level]), float(level), tail)

    for level, group in rivals(manifest.cells, method_axis):
        if analysis.paired:
            rates = {m: _raw(read(cell.units[level]), float(level)) for m, cell in group.items()}
            for method, cell in group.items():
                yield cell, float(level), _differences("difference", method, rates, methods)
        if not analysis.adjusts_size:
            continue
        found = {method: adjusted(cell, level) for method, cell in group.items()}
        for method, cell in group.items():
            values = _adjusted_values(found[method])
            if analysis.paired:
                alike = {  # the powers of tests of different nulls do not compare
                    other: each.estimate
                    for other, each in found.items()
                    if each and analysis.null_of(other) == analysis.null_of(method)
                }
                values |= _differences("adjusted_difference", method, alike, methods)
            yield cell, float(level), values


def rivals(cells: list[Cell], method_axis: str) -> list[tuple[str, dict[Any, Cell]]]:
    """A level, and by their method the cells that differ in nothing else."""
    groups: dict[Any, dict[Any, Cell]] = defaultdict(dict)
    for cell in cells:
        design = frozenset((cell.at | {method_axis: None}).items())
        for level in cell.units:
            groups[design, level][cell.at.get(method_axis)] = cell
    return [(level, group) for (_, level), group in groups.items()]


def _has_no_test(stored: Stored) -> bool:
    return bool((stored.table["status"] == failure.NONE).any() and not decides(stored.table).any())


def _raw(stored: Stored, level: float) -> Estimate:
    good = (stored.table["status"] == failure.NONE) & decides(stored.table)
    decisions = records.rejects(stored.table[good], level).astype(float)
    return Estimate(Sample(stored.replications[good], decisions))


def _adjusted_values(adjusted: Adjusted | None) -> Values:
    if adjusted is None:
        return dict.fromkeys(_ADJUSTED, math.nan)
    rate, error = adjusted.estimate.mean_and_error()
    return {
        "adjusted_rate": round(rate, 15),  # so that under the null it is the level itself
        "adjusted_mcse": round(error, 15),
        "adjusted_floor": adjusted.floor,
        "adjusted_ceiling": adjusted.ceiling,
        "cutoff_tie": adjusted.tie,
    }


def _differences(name: str, own: Any, rates: dict[Any, Estimate], methods: list[Any]) -> Values:
    pairs = [
        rates[own].minus(rates[other]).mean_and_error()
        if own in rates and other in rates
        else (math.nan, math.nan)
        for other in methods
    ]
    return {name: [mean for mean, _ in pairs], f"{name}_mcse": [error for _, error in pairs]}
