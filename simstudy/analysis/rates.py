"""Summaries of a test's records: rejection rates, their differences, p-values and quantiles."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.core import records
from simstudy.core.protocols import Floats

# The levels at which the distribution of the p-values is stored; denser where tests are used.
# They are whole percents, at which the p-values of B = 100 draws can be exact.
NOMINAL = [k / 100 for k in [*range(1, 10), *range(10, 100, 2)]]
_SECTIONS = 20
_FEWEST_BEYOND = 5


def decides(table: records.Records) -> NDArray[np.bool_]:
    """Which records hold a p-value or a decision. An estimator's records may hold neither."""
    has_pvalue = ~np.isnan(table["pvalue"]) | (table["pvalue_kind"] == records.POOLED)
    return has_pvalue | (table["reject"] >= 0)


def rejection_rate(
    good: records.Records, level: float, rule: str | None = None
) -> tuple[int, float, float]:
    """The rejections, their rate and its standard error, from records that did not fail."""
    if not len(good):
        return 0, math.nan, math.nan
    rejections = int(records.rejects(good, level, rule).sum())
    rate = rejections / len(good)
    variance = rate * (1 - rate) / len(good)
    if (good["pvalue_kind"] == records.POOLED).any() and len(good) >= _SECTIONS:
        # The pooled critical value has an error of its own, which sections of the cell reveal.
        rates = [
            records.rejects(part, level, rule).mean() for part in np.array_split(good, _SECTIONS)
        ]
        variance = max(variance, float(np.var(rates, ddof=1)) / _SECTIONS)
    return rejections, rate, math.sqrt(variance)


def quantiles(sample: Floats, probabilities: Floats) -> tuple[Floats, Floats]:
    """Sample quantiles and their standard errors.

    The error is read off the order statistics two binomial standard errors to either side. It is
    NaN for a quantile so far out that the sample ends before them.
    """
    if not len(sample):
        return np.full(len(probabilities), np.nan), np.full(len(probabilities), np.nan)
    spread = np.sqrt(probabilities * (1 - probabilities) / len(sample))
    low, high = np.maximum(probabilities - 2 * spread, 0), np.minimum(probabilities + 2 * spread, 1)
    lower, middle, upper = np.quantile(sample, [low, probabilities, high])
    errors = (upper - lower) / (high - low) * spread
    return middle, np.where(within_reach(probabilities, len(sample)), errors, np.nan)


def within_reach(probability: Any, count: Any) -> Any:
    """Whether enough of ``count`` values lie to each side of a quantile to judge its error."""
    return np.minimum(probability, 1 - probability) * count > _FEWEST_BEYOND - 1e-9


def ordered_pvalues(good: records.Records) -> Floats:
    """The p-values, with each bound moved one float towards the p-value that it bounds."""
    p, kinds = records.pvalues(good), good["pvalue_kind"]
    towards = np.select([kinds == records.AT_MOST, kinds == records.AT_LEAST], [-1, 2], p)
    return np.nextafter(p, towards)


def pvalue_cdf(good: records.Records, rule: str | None = None) -> Floats:
    """The share of p-values that reject at each of ``NOMINAL``; NaN where a bound hides it."""
    p, kinds, nominal = ordered_pvalues(good), good["pvalue_kind"], np.array(NOMINAL)
    if not len(p) or np.isnan(p).any():
        return np.full(len(nominal), np.nan)
    first = p[kinds == records.AT_MOST].max(initial=0)
    last = p[kinds == records.AT_LEAST].min(initial=1)
    shares = [records.below(p, level, rule).mean() for level in NOMINAL]
    return np.where((first < nominal) & (nominal < last), shares, np.nan)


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
    """A rate that keeps its replications, so that it can be paired with another.

    It is the mean of ``own``. For a size-adjusted rate, ``null`` adds the error of the cut-off.
    """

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
