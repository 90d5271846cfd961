"""The design of Maitra and Politis (2024)."""

import math
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from simstudy import kernels
from simstudy.core.protocols import DGP, Floats


class Arma11(DGP):
    """``x[t] = phi x[t-1] + z[t] + theta z[t-1]``, with standard normal ``z``."""

    name: ClassVar[str] = "arma11"

    phi: float = Field(1.0, ge=-1, le=1, description="the autoregressive coefficient")
    theta: float = Field(0.0, description="the moving-average coefficient")
    start: Literal["stationary", "zero"] = Field(
        "stationary", description="the law of x[0] if |phi| < 1; with a unit root it is 0"
    )
    burn_in: int = Field(0, ge=0, le=10**6, description="start-up values to drop")

    def generate(self, rng: np.random.Generator, n: int) -> Floats:
        normals = rng.standard_normal(n + self.burn_in + 2)
        z, x0 = normals[1:], 0.0
        if abs(self.phi) < 1 and self.start == "stationary":
            # x[0] is z[0] plus a sum of earlier shocks, which is normal and independent of z[0].
            past = (self.phi + self.theta) / math.sqrt(1 - self.phi * self.phi)
            x0 = z[0] + past * normals[0]
        return kernels.arma.arma11(z, self.phi, self.theta, x0)[self.burn_in :]
