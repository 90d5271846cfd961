"""A random walk with a bubble that collapses."""

import math
from typing import Self

import numpy as np
from pydantic import Field

from simstudy.core.errors import InputError
from simstudy.core.protocols import Floats
from simstudy.unitroot.dgps.linear import Linear
from simstudy.unitroot.parts.lag_rules import whole_part


class CollapsingBubble(Linear):
    """A random walk plus a bubble ``b``, which is zero at first.

    During the episode ``b[t] = b[t-1] + growth y[t-1]``, so the series ``y`` has the root
    ``1 + growth``. After it, ``b[t] = (1 - collapse) b[t-1]``. With no growth, ``y`` is the walk.
    """

    name = "bubble"

    growth: float = Field(0.06, ge=0, description="the explosive root less 1; 0 gives the null")
    bubble_from: float = Field(0.4, ge=0, lt=1, description="the share of the sample before it")
    bubble_to: float = Field(0.55, gt=0, le=1, description="the share before it collapses")
    collapse: float = Field(
        1.0, ge=0, le=1, description="the share of the bubble that is lost in each later step"
    )
    intercept: float = Field(20.0, description="the level at which the walk starts")

    def ar(self, n: int) -> tuple[float, ...]:
        return (1.0,)

    def episode(self, n: int) -> range:
        """The explosive times, counted from 0."""
        return range(max(whole_part(self.bubble_from * n), 1), whole_part(self.bubble_to * n))

    def resolve(self, n: int) -> Self:
        if not self.episode(n):
            raise InputError(
                f"bubble_from = {self.bubble_from:g} and bubble_to = {self.bubble_to:g} leave no "
                f"time for a bubble at n = {n}"
            )
        if len(self.episode(n)) * math.log10(1 + self.growth) > 100:
            raise InputError(f"a bubble with growth = {self.growth:g} overflows at n = {n}")
        return super().resolve(n)

    def add_terms(self, x: Floats) -> Floats:
        y, n = super().add_terms(x), x.shape[-1]
        bubble, episode = np.zeros(y.shape[:-1]), self.episode(n)
        for t in range(episode.start, n):
            bubble = (
                bubble + self.growth * y[..., t - 1]
                if t in episode
                else bubble * (1 - self.collapse)
            )
            y[..., t] += bubble
        return y
