"""The deterministic terms of a DGP, and its breaks."""

import math

import numpy as np
from pydantic import Field

from simstudy.core.protocols import Floats, Settings


class Deterministic(Settings):
    """A line, with one date after which level, slope and error variance may change."""

    intercept: float = Field(0.0, description="added to the series")
    slope: float = Field(0.0, description="a linear trend: slope * t is added to the series")
    level_break: float = Field(0.0, description="the change of level after the break")
    trend_break: float = Field(0.0, description="the change of slope after the break")
    variance_ratio: float = Field(1.0, gt=0, description="the errors' variance after the break")
    break_at: float = Field(0.5, gt=0, lt=1, description="the share of the sample before the break")

    def before_break(self, n: int) -> int:
        return math.floor(self.break_at * n + 1e-9)  # 0.29 * 100 is just below 29

    def add_terms(self, x: Floats) -> Floats:
        n = x.shape[-1]
        if self.intercept or self.slope:
            x += self.intercept + self.slope * np.arange(1, n + 1)
        if self.level_break or self.trend_break:
            before = self.before_break(n)
            x[..., before:] += self.level_break + self.trend_break * np.arange(1, n - before + 1)
        return x
