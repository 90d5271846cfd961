"""Bootstrap-assisted lag choice (BALC), and a control that picks a candidate at random."""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, Self

from pydantic import Field

from simstudy.core.errors import InputError
from simstudy.unitroot.methods.base import capped_search, require_draws
from simstudy.unitroot.methods.prepivoted import PaperTest, draw_seconds
from simstudy.unitroot.parts import lag_rules, tuning
from simstudy.unitroot.parts.fused import with_balc
from simstudy.unitroot.parts.inference import Test
from simstudy.unitroot.parts.lag_rules import ByCriterion, Formula


class _AroundAic(PaperTest):
    """A prepivoted test at one of the candidate lags around the AIC's choice."""

    draws: int = Field(100, ge=1, le=10**7, description="bootstrap draws of one test (B2)")
    max_lag: int | Formula | None = Field(None, description="the AIC's longest lag; default sqrt")
    low_factor: float = Field(0.5, ge=0, le=1, description="candidates start at floor(this * q)")
    high_factor: float = Field(1.5, ge=1, description="candidates end at ceil(this * q)")

    def resolve(self, n: int) -> Self:
        longest = self.longest(n)
        if longest < 1:
            raise InputError(f"max_lag = {longest}: the AIC needs at least one lag to choose from")
        lag_rules.require_room(n, self.candidates(longest)[-1], self.trend)
        return super().resolve(n).model_copy(update={"max_lag": longest})

    def fitted(self, n: int) -> tuple[Self, list[str]]:
        if capped := capped_search(self, n, lag_rules.longest_fair_lag(n, self.trend)):
            return capped
        resolved = self.model_copy(update={"max_lag": 1, "high_factor": 1.0}).resolve(n)
        return resolved, [f"The candidate lags are capped at 1: {n} values leave no room for more."]

    def longest(self, n: int) -> int:
        return lag_rules.lag_from("sqrt" if self.max_lag is None else self.max_lag, n)

    def at_aic(self, n: int) -> Test:
        return self.at_held_lag(ByCriterion("aic", 1, self.longest(n)))

    def candidates(self, q: int) -> range:
        low, high = self.low_factor * q, self.high_factor * q
        return range(lag_rules.whole_part(low), math.ceil(high - 1e-9) + 1)


class Balc(_AroundAic):
    """The prepivoted ADF test at the lag with the best size on null series drawn from the data."""

    name = "balc"
    title = "BALC"

    outer_draws: int = Field(250, ge=1, le=10**5, description="null series (B1)")
    level: float = Field(0.05, gt=0, lt=1, description="the size to aim for; set by `levels`")
    tie: Literal["smallest", "largest"] = Field("smallest", description="the lag that wins a tie")

    @classmethod
    def implied(cls, options: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
        if "a" in options or options.get("lags", "balc") != "balc":
            raise InputError(
                "balc chooses the lag itself: bound it with max_lag, or use prepivoted"
            )
        return super().implied({k: v for k, v in options.items() if k != "lags"})

    def check_levels(self, levels: Sequence[float]) -> None:
        super().check_levels(levels)
        require_draws("outer_draws", self.outer_draws, levels)

    def seconds(self, n: int) -> float | None:
        if self.resampling != "iid":
            return None
        return self.outer_draws * (0.8 * self.draws * draw_seconds(n, 5) + 1.5e-6)

    def test(self, n: int) -> Test:
        prefer_short = self.tie == "smallest"
        return with_balc(
            self.at_aic(n), self.candidates, self.outer_draws, self.level, prefer_short
        )


class RandomCandidate(_AroundAic):
    """A control for BALC: the prepivoted test at one of its candidates (but not 0), at random."""

    name = "random_candidate"
    title = "Random candidate"

    def seconds(self, n: int) -> float | None:
        if self.resampling != "iid":
            return None
        return self.draws * draw_seconds(n, 5) + 3 * draw_seconds(n, math.sqrt(n))

    def test(self, n: int) -> Test:
        return replace(self.at_aic(n), tuning=functools.partial(tuning.at_random, self.candidates))
