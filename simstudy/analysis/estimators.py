"""The part of a cube that comes from estimates and further numbers."""

import functools
import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from simstudy.analysis.comparisons import rivals
from simstudy.analysis.estimands import UNNAMED, Estimand, estimands, measures, zipped
from simstudy.analysis.measures import Values
from simstudy.analysis.performance import Measured, covers
from simstudy.core.errors import InputError
from simstudy.core.units import Cell
from simstudy.store.manifest import Manifest
from simstudy.store.store import Store
from simstudy.study.analysis_section import Analysis
from simstudy.study.quantities import PERFORMANCE
from simstudy.study.truth import Truth
from simstudy.study.variables import VARIABLES

_MOST_ZIPPED, _FEWEST_ZIPPED, _ZIPPED_IN_ALL = 200, 10, 1_000_000
_UNNAMED_LABEL = "estimate"  # beside named estimands, none of which can be called so


def label_of(estimand: str) -> str:
    return estimand or _UNNAMED_LABEL


def true_value(truth: Truth, estimand: str, cell: Cell) -> float | None:
    """None also where today's formula fails in a cell that an earlier request left."""
    try:
        return truth.of(label_of(estimand), cell.at)
    except InputError:
        return None


def mean_names(keys: list[str]) -> dict[str, str]:
    """For each ``mean_KEY``, a name that a cube can store, and that is nobody else's."""
    names: dict[str, str] = {}
    taken = set(VARIABLES)
    for key in sorted(keys, key=lambda key: (not key.isidentifier(), key)):
        name = re.sub(r"[^\w.-]", "_", key)[:100]
        while taken & {name, f"{name}_mcse"}:
            name += "_"
        names[key] = name
        taken |= {name, f"{name}_mcse"}
    return names


@dataclass
class Performance:
    """The values of every cell, level and estimand, and what a reader of them must be told."""

    centiles: list[float]  # of the intervals that are kept for the zip plot
    found: list[tuple[Cell, float, str, Values]] = field(default_factory=list)
    extras: set[str] = field(default_factory=set)
    without_truth: set[str] = field(default_factory=set)
    incomplete: Counter[str] = field(default_factory=Counter)  # the most that lack each column
    understated: dict[str, float] = field(default_factory=lambda: defaultdict(float))

    @property
    def estimands(self) -> list[str]:
        return sorted({estimand for _, _, estimand, _ in self.found})


def performance_of(manifest: Manifest, store: Store) -> Performance:
    span = len(manifest.levels) * math.prod(map(len, manifest.axes.values()))
    count = min(max(_ZIPPED_IN_ALL // span, _FEWEST_ZIPPED), _MOST_ZIPPED)
    result = Performance([100 * (i + 0.5) / count for i in range(count)])
    truth = Truth(manifest.config, manifest.settings, manifest.defaults)
    analysis = Analysis.model_validate(manifest.config["analysis"])
    measured = []
    for cell, level, name, own, reference in _estimands(manifest, store, analysis):
        true = true_value(truth, name, cell)
        found = measures(own, true, level, reference, analysis.robust_mcse)
        is_estimated = bool(own.numbers.keys() & {"estimate", "lower", "upper"})
        values: Values = {"truth": true} if is_estimated and true is not None else {}
        if "coverage" in found and true is not None:
            total = sum(map(len, store.done(cell.units[repr(level)])))
            values |= _of_intervals(own, true, level, total, count)
        measured.append(found)
        result.found.append((cell, level, name, values))
        result.extras |= found.keys() - PERFORMANCE.keys()
        if is_estimated and true is None:
            result.without_truth.add(label_of(name))
        for key, numbers in own.numbers.items():
            column = f"{name}.{key}" if name != UNNAMED else key
            result.incomplete |= {column: int(np.isnan(numbers).sum())}
        if not analysis.robust_mcse:
            robust = measures(own, None, level, reference, robust=True)
            _note_understated(result, found, robust, len(own.replications))
    names = mean_names(list(result.extras))
    for (*_, values), found in zip(result.found, measured, strict=True):
        for key, (value, mcse) in found.items():
            values |= {names.get(key, key): value, f"{names.get(key, key)}_mcse": mcse}
    return result


def _estimands(
    manifest: Manifest, store: Store, analysis: Analysis
) -> Iterator[tuple[Cell, float, str, Estimand, Estimand | None]]:
    """Each with its cell, level and name, and the same estimand of the reference method."""
    methods = manifest.axes.get(manifest.config["method_axis"], [])
    reference = analysis.reference_among(methods)
    read: Callable[[str], dict[str, Estimand]] = functools.lru_cache(len(methods) + 1)(
        lambda unit: estimands(store.read(unit))
    )
    for level, cells in rivals(manifest.cells, manifest.config["method_axis"]):
        has_rival = reference is not None and reference in cells
        references = read(cells[reference].units[level]) if has_rival else {}
        for cell in cells.values():
            for name, own in read(cell.units[level]).items():
                yield cell, float(level), name, own, references.get(name)


def _of_intervals(own: Estimand, truth: float, level: float, total: int, count: int) -> Values:
    interval: Any = own.interval(level)
    lower, upper = interval
    covering = int(covers(lower, upper, truth).sum())
    unknown = total - int((~np.isnan(lower) & ~np.isnan(upper)).sum())
    low, high = zipped(lower, upper, truth, count)
    return {
        "coverage_floor": covering / total,
        "coverage_ceiling": (covering + unknown) / total,
        "zip_lower": low,
        "zip_upper": high,
    }


def _note_understated(
    result: Performance, normal: dict[str, Measured], robust: dict[str, Measured], count: int
) -> None:
    # For normal estimates the ratio of the two errors has a spread of about 2 / sqrt(count).
    limit = 1.1 + 8 / math.sqrt(count)
    for name, (_, error) in robust.items():
        if normal[name].mcse > 1e-4 * abs(normal[name].value) and error > limit * normal[name].mcse:
            result.understated[name] = max(result.understated[name], error / normal[name].mcse)


def remarks(result: Performance, manifest: Manifest, lost: list[str]) -> list[str]:
    """Cautions that only the records reveal. ``lost`` are the variables that an axis displaced."""
    found, truth = [], Truth(manifest.config, manifest.settings, manifest.defaults)
    if result.without_truth and not truth.formulas:
        found.append("Bias, RMSE and coverage need 'truth', such as truth=0.5 or truth=phi")
    elif result.without_truth:
        names = ", ".join(sorted(result.without_truth))
        found.append(f"'truth' has no value for {names}, in some or all of the cells")
    returned = list(map(label_of, result.estimands))
    if truth.by_estimand and (strays := [name for name in truth.formulas if name not in returned]):
        found.append(
            f"'truth' names {', '.join(strays)}, but the methods returned {', '.join(returned)}"
        )
    if incomplete := result.incomplete.most_common(5):
        counts = ", ".join(f"{column} in up to {count:,}" for column, count in incomplete)
        found.append(
            f"Some replications of a cell did not fail, yet lack a number: {counts}. "
            "The measures that need it leave them out"
        )
    if result.understated:
        found.append(
            f"The Monte Carlo standard errors of {', '.join(result.understated)} assume normal "
            f"estimates, and are too small here by a factor of up to "
            f"{max(result.understated.values()):.1f}. Set analysis.robust_mcse=true"
        )
    if lost := [name for name in lost if name != "truth"]:
        found.append(f"The results lack {', '.join(lost)}, for an axis has that name. Rename it")
    return found
