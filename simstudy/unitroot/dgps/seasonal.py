"""A seasonal autoregression."""

import numpy as np
from pydantic import Field

from simstudy.core.protocols import Floats
from simstudy.unitroot.dgps.linear import Linear


class Seasonal(Linear):
    """``(1 - phi L)(1 - seasonal_phi L**period) x[t] = e[t]``: by default, a seasonal walk."""

    name = "seasonal"

    period: int = Field(4, ge=2, le=400, description="the observations in a cycle")
    seasonal_phi: float = Field(1.0, description="1 gives a unit root at every seasonal frequency")
    phi: float = Field(0.0, description="an ordinary autoregressive root")
    amplitude: float = Field(0.0, description="of fixed seasonal means: cos(2 pi t / period)")

    def ar(self, n: int) -> tuple[float, ...]:
        return (
            self.phi,
            *[0.0] * (self.period - 2),
            self.seasonal_phi,
            -self.phi * self.seasonal_phi,
        )

    def add_terms(self, x: Floats) -> Floats:
        seasons = np.arange(1, x.shape[-1] + 1) % self.period
        return super().add_terms(x) + self.amplitude * np.cos(2 * np.pi * seasons / self.period)
