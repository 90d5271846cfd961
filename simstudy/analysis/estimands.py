"""What a method returned of each estimand, and the measures that follow from it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.analysis import performance
from simstudy.analysis.performance import UNKNOWN, Measured
from simstudy.core import failure
from simstudy.core.protocols import Floats
from simstudy.store.store import Stored

UNNAMED = ""  # the estimand of the keys at the top of what a method returns
_KEYS = ("estimate", "se", "lower", "upper", "pvalue")


@dataclass(frozen=True)
class Estimand:
    """The numbers of the replications that did not fail, by key. NaN where one gave none."""

    replications: NDArray[np.int64]
    numbers: dict[str, Floats]

    @property
    def extras(self) -> list[str]:
        return [key for key in self.numbers if key not in _KEYS]

    def interval(self, level: float) -> tuple[Floats, Floats] | None:
        """As returned, open at an end that never is; or else the normal one from ``se``."""
        numbers, endless = self.numbers, np.full(len(self.replications), np.inf)
        if "lower" in numbers or "upper" in numbers:
            return numbers.get("lower", -endless), numbers.get("upper", endless)
        if "estimate" not in numbers or "se" not in numbers:
            return None
        reach = NormalDist().inv_cdf(1 - level / 2) * numbers["se"]
        return numbers["estimate"] - reach, numbers["estimate"] + reach

    def paired_with(self, other: "Estimand | None") -> tuple[Floats, Floats] | None:
        """The estimates of both, from the replications in which neither failed."""
        if other is None or "estimate" not in self.numbers or "estimate" not in other.numbers:
            return None
        _, here, there = np.intersect1d(
            self.replications, other.replications, assume_unique=True, return_indices=True
        )
        return self.numbers["estimate"][here], other.numbers["estimate"][there]


def estimands(stored: Stored, count: int | None = None) -> dict[str, Estimand]:
    """By name, from the replications before ``count``. ``slope.se`` is the se of ``slope``."""
    good = stored.table["status"] == failure.NONE
    if count is not None:
        good &= stored.replications < count
    columns = {column: values[good] for column, values in stored.columns.items()}
    parts = (column.rpartition(".") for column in columns)
    named = sorted({name for name, _, key in parts if name and key in _KEYS}, key=len, reverse=True)
    found: dict[str, dict[str, Floats]] = {}
    for column, values in columns.items():
        if not np.isnan(values).all():
            name = next((name for name in named if column.startswith(f"{name}.")), UNNAMED)
            found.setdefault(name, {})[column[len(name) + 1 :] if name else column] = values
    return {name: Estimand(stored.replications[good], numbers) for name, numbers in found.items()}


def measures(
    own: Estimand, truth: float | None, level: float, reference: Estimand | None, robust: bool
) -> dict[str, Measured]:
    """Every measure that these numbers allow, by name. The extras give ``mean_KEY``."""
    estimate, se, pvalue = (own.numbers.get(key) for key in ("estimate", "se", "pvalue"))
    lower, upper = own.interval(level) or (None, None)
    paired, rival = own.paired_with(reference) or (None, None)
    recipes: dict[str, tuple[Any, ...]] = {
        "mean_estimate": (performance.mean, estimate),
        "bias": (performance.bias, estimate, truth),
        "relative_bias": (performance.relative_bias, estimate, truth),
        "empirical_se": (performance.empirical_se, estimate, robust),
        "model_se": (performance.model_se, se),
        "relative_error": (performance.relative_error, estimate, se, robust),
        "mse": (performance.mse, estimate, truth),
        "rmse": (performance.rmse, estimate, truth),
        "relative_precision": (performance.relative_precision, paired, rival, robust),
        "coverage": (performance.coverage, lower, upper, truth),
        "bias_eliminated_coverage": (
            performance.bias_eliminated_coverage,
            *(estimate, lower, upper, robust),
        ),
        "interval_width": (performance.interval_width, lower, upper),
        "power": (performance.power, pvalue, level),
        **{f"mean_{key}": (performance.mean, own.numbers[key]) for key in own.extras},
    }
    return {
        name: _where_complete(*recipe)
        for name, recipe in recipes.items()
        if not any(argument is None for argument in recipe)
    }


def _where_complete(measure: Callable[..., Measured], *arguments: Any) -> Measured:
    """A measure of the replications that gave all the numbers it needs."""
    complete = ~np.any([np.isnan(a) for a in arguments if isinstance(a, np.ndarray)], axis=0)
    if not complete.any():
        return UNKNOWN
    with np.errstate(all="ignore"):  # an endless interval has a width, but that has no error
        return measure(*(a[complete] if isinstance(a, np.ndarray) else a for a in arguments))


def zipped(lower: Floats, upper: Floats, truth: float, count: int) -> tuple[Floats, Floats]:
    """``count`` of the intervals, less the truth, at evenly spaced ranks of how far they are off.

    That is the distance of the midpoint in half-widths: for normal intervals, the order of |z|.
    """
    complete = ~(np.isnan(lower) | np.isnan(upper))
    lower, upper = lower[complete], upper[complete]
    if not len(lower):
        return np.full(count, math.nan), np.full(count, math.nan)
    misses = ~performance.covers(lower, upper, truth)
    lower, upper = lower - truth, upper - truth
    with np.errstate(all="ignore"):
        distance = np.abs(lower + upper) / (upper - lower)
    nearest = np.minimum(np.abs(lower), np.abs(upper))  # orders the one-sided intervals
    distance = np.where(np.isnan(distance), np.where(misses, nearest, -nearest), distance)
    order = np.lexsort([distance, misses])
    kept = order[((np.arange(count) + 0.5) * len(order) / count).astype(int)]
    return lower[kept], upper[kept]
