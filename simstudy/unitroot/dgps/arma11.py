"""The design of Maitra and Politis (2024)."""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from simstudy.core.protocols import DGP, Floats, Keys
from simstudy.unitroot import kernels


class Arma11(DGP):
    """``x[t] = phi x[t-1] + z[t] + theta z[t-1]``, with standard normal ``z``."""

    name = "arma11"

    phi: float = Field(1.0, ge=-1, le=1, description="the autoregressive coefficient")
    theta: float = Field(0.0, description="the moving-average coefficient")
    start: Literal["stationary", "zero"] = Field(
        "stationary", description="the law of x[0] if |phi| < 1; with a unit root it is 0"
    )
    burn_in: int = Field(0, ge=0, le=10**6, description="start-up values to drop")

    @classmethod
    def compile(cls) -> None:
        cls().generate_all(np.zeros((2, 4), np.uint64), 60)

    def generate(self, rng: np.random.Generator, n: int) -> Floats:
        return self._from(rng.standard_normal((1, n + self.burn_in + 2)))[0]

    def generate_all(self, streams: Keys, n: int) -> Floats | None:
        if self.burn_in > 4 * n:  # all the rows might not fit in memory
            return None
        return self._from(kernels.gaussian.normals(streams, n + self.burn_in + 2))

    def _from(self, normals: Floats) -> Floats:
        z, x0 = normals[:, 1:], np.zeros(len(normals))
        if abs(self.phi) < 1 and self.start == "stationary":
            # x[0] is z[0] plus a sum of earlier shocks, which is normal and independent of z[0].
            past = (self.phi + self.theta) / math.sqrt(1 - self.phi * self.phi)
            x0 = z[:, 0] + past * normals[:, 0]
        return kernels.filters.arma11(z, self.phi, self.theta, x0)[:, self.burn_in :]
