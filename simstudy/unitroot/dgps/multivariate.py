"""Several series that are correlated, and may be cointegrated."""

import math

import numpy as np
from pydantic import Field

from simstudy.core.protocols import DGP, Floats
from simstudy.unitroot import kernels


class Multivariate(DGP):
    """ARMA(1,1) series from zero, one a column, whose normal shocks share a common factor.

    With ``error_phi``, the first series is instead the sum of the others plus an ARMA(1,1) error
    with that root. They are cointegrated if ``phi`` is 1 and ``error_phi`` is less.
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
