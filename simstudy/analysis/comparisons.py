"""Estimates that set one cell against another: size-adjusted power and paired differences."""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.core import failure, records
from simstudy.core.protocols import Floats
from simstudy.store.manifest import Manifest
from simstudy.store.store import Store, Stored
from simstudy.study.grid import label


@dataclass(frozen=True)
class Sample:
    """One number for each replication that did not fail."""

    replications: NDArray[np.int64]
    values: Floats

    def minus(self, other: "Sample") -> "Sample":
        both, here, there = np.intersect1d(
            self.replications, other.replications, assume_unique=True, return_indices=True
        )
        return Sample(both, self.values[here] - other.values[there])

    @property
    def variance_of_mean(self) -> float:
        return float(self.values.var()) / len(self.values) if len(self.values) else math.nan


@dataclass(frozen=True)
class Estimate:
    """The mean of ``own``. To first order its error is that of ``own`` plus that of ``null``."""

    own: Sample
    null: Sample | None = None

    def minus(self, other: "Estimate") -> "Estimate":
        null = self.null.minus(other.null) if self.null and other.null else None
        return Estimate(self.own.minus(other.own), null)

    def mean_and_error(self) -> tuple[float, float]:
        if not len(self.own.values):
            return math.nan, math.nan
        variance = self.own.variance_of_mean + (self.null.variance_of_mean if self.null else 0)
        return float(self.own.values.mean()), math.sqrt(variance)


def raw(stored: Stored, level: float) -> Estimate:
    good = stored.table["status"] == failure.NONE
    decisions = records.rejects(stored.table[good], level).astype(float)
    return Estimate(Sample(stored.replications[good], decisions))


def size_adjusted(stored: Stored, null: Stored, level: float) -> Estimate | None:
    """The rejection rate when the cut-off on p-values gives exactly ``level`` under the null.

    A p-value equal to the cut-off rejects with the probability that makes the size exact. An error
    in the cut-off moves the power by the slope of the size-power curve, which gives the second
    part of the standard error.
    """
    own, reference = _pvalues(stored), _pvalues(null)
    if own is None or reference is None:
        return None
    ordered = np.sort(reference.values)

    def decisions(p: Floats, size: float) -> Floats:
        below, up_to = (np.searchsorted(ordered, p, side) for side in ("left", "right"))
        tied = np.clip((size * len(ordered) - below) / np.maximum(up_to - below, 1), 0, 1)
        return np.where(up_to > below, tied, below < size * len(ordered))

    at_level = Sample(own.replications, decisions(own.values, level))
    if stored is null:  # the level, by construction and without error
        return Estimate(Sample(own.replications, np.full(len(own.values), level)))
    step = min(level, 1 - level) / 2
    rise = decisions(own.values, level + step).mean() - decisions(own.values, level - step).mean()
    influence = -rise / (2 * step) * decisions(reference.values, level)
    return Estimate(at_level, Sample(reference.replications, influence))


def _pvalues(stored: Stored) -> Sample | None:
    good = stored.table["status"] == failure.NONE
    values = records.pvalues(stored.table[good])
    usable = len(values) and not np.isnan(values).any()
    return Sample(stored.replications[good], values) if usable else None


def comparisons(
    manifest: Manifest, store: Store
) -> Iterator[tuple[str, dict[str, Any], float, Any]]:
    """(variable, cell, level, value) for all that the config's ``analysis`` asks for."""
    analysis, method_axis = manifest.config["analysis"], manifest.config["method_axis"]
    null_at = {axis: label(value) for axis, value in analysis["null_at"].items()}
    if not null_at and not analysis["paired"]:
        return
    cells = {frozenset(cell.at.items()): cell for cell in manifest.cells}
    methods = manifest.axes.get(method_axis, [])
    read = functools.lru_cache(2 * len(methods) + 2)(store.read)

    def stored(at: dict[str, Any], level: float) -> Stored | None:
        cell = cells.get(frozenset(at.items()))
        return read(cell.units[repr(level)]) if cell and repr(level) in cell.units else None

    def plain(at: dict[str, Any], level: float) -> Estimate | None:
        own = stored(at, level)
        return raw(own, level) if own else None

    def adjusted(at: dict[str, Any], level: float) -> Estimate | None:
        own, null = stored(at, level), stored(at | null_at, level)
        return size_adjusted(own, null, level) if own and null else None

    kinds: dict[str, Callable[..., Estimate | None]] = {"difference": plain}
    if null_at:
        kinds["adjusted_difference"] = adjusted
    designs = {frozenset((cell.at | {method_axis: None}).items()) for cell in manifest.cells}
    for design, level in ((dict(d), level) for d in designs for level in manifest.levels):
        places = [design | {method_axis: method} for method in methods] or [
            {axis: design[axis] for axis in manifest.axes}
        ]
        for name, estimator in kinds.items():
            found = [estimator(at, level) for at in places]
            for at, own in zip(places, found, strict=True):
                if estimator is adjusted:
                    rate, error = own.mean_and_error() if own else (math.nan, math.nan)
                    yield from [
                        ("adjusted_rate", at, level, rate),
                        ("adjusted_mcse", at, level, error),
                    ]
                if analysis["paired"]:
                    pairs = [
                        own.minus(other).mean_and_error() if own and other else (math.nan, math.nan)
                        for other in found
                    ]
                    yield name, at, level, [mean for mean, _ in pairs]
                    yield f"{name}_mcse", at, level, [error for _, error in pairs]
