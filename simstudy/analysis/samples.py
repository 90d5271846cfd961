"""Means over replications, which keep enough of their parts to be paired with one another."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simstudy.core.protocols import Floats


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
