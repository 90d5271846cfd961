"""Several series that are correlated, and may be cointegrated."""

import math
from typing import Self

import numpy as np
from pydantic import Field

from simstudy.core.errors import InputError
from simstudy.core.protocols import DGP, Floats
from simstudy.unitroot import kernels


class Multivariate(DGP):
    """ARMA(1,1) series, one in each column, whose normal shocks share a common factor.

    They start from zero. With ``error_phi``, the first is instead the sum of the others plus an
    ARMA(1,1) error with that root. The series are then cointegrated if ``phi`` is 1 and
    ``error_phi`` is less.
    """

    name = "multivariate"

    series: int = Field(2, ge=2, le=10_000, description="how many series")
    phi: float = Field(1.0, ge=-1, le=1, description="the autoregressive coefficient of each")
    theta: float = Field(0.0, description="the moving-average coefficient of each")
    correlation: float = Field(0.0, ge=0, lt=1, description="between the shocks of any two series")
    error_phi: float | None = Field(
        None, ge=-1, le=1, description="the root of the first series less the sum of the others"
    )

    def generate(self, rng: np.random.Generator, n: int) -> Floats:
        z = rng.standard_normal((self.series + 1, n + 1))
        z = math.sqrt(1 - self.correlation) * z[1:] + math.sqrt(self.correlation) * z[0]
        x = kernels.filters.arma11(z, self.phi, self.theta, 0.0).T.copy()
        if self.error_phi is not None:
            error = kernels.filters.arma11(z[:1], self.error_phi, self.theta, 0.0)[0]
            x[:, 0] = x[:, 1:].sum(axis=1) + error
        return x


class Cointegrated(DGP):
    """Series that start from zero and have a given cointegrating rank, one in each column.

    The last ``series - rank`` are random walks. Each of the first ``rank`` is the sum of those
    walks plus an AR(1) error of its own. All the shocks are AR(1) with the coefficient ``ar``, so
    the error-correction model has one lagged difference, or none if ``ar`` is 0.
    """

    name = "cointegrated"

    series: int = Field(3, ge=2, le=1000, description="how many series")
    rank: int = Field(1, ge=0, description="how many combinations of them are stationary")
    error_phi: float = Field(0.5, gt=-1, lt=1, description="the root of those combinations")
    ar: float = Field(0.0, gt=-1, lt=1, description="the autocorrelation of the shocks")
    drift: float = Field(0.0, description="the mean step of each walk")

    def resolve(self, n: int) -> Self:
        if self.rank > self.series:
            raise InputError(f"rank = {self.rank} is more than the {self.series} series")
        return self

    def generate(self, rng: np.random.Generator, n: int) -> Floats:
        shocks = kernels.filters.arma11(
            rng.standard_normal((self.series, n + 2)), self.ar, 0.0, 0.0
        )
        walks = (shocks[self.rank :, 1:] + self.drift).cumsum(axis=1)
        errors = kernels.filters.arma11(shocks[: self.rank], self.error_phi, 0.0, 0.0)
        return np.concatenate([errors + walks.sum(axis=0), walks]).T.copy()
