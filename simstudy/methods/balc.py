"""Bootstrap-assisted lag choice (BALC), and a control that picks a candidate at random.

References
----------
Maitra, S. and Politis, D. N. (2024). Prepivoted augmented Dickey-Fuller test with
bootstrap-assisted lag length selection. Stats 7, 1226-1243. Section 5.1.
"""

import math
from collections.abc import Sequence
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from simstudy import kernels
from simstudy.core import failure, records
from simstudy.core.errors import InputError
from simstudy.core.keys import children
from simstudy.core.protocols import Floats, Keys
from simstudy.methods.draws import require_draws
from simstudy.methods.sieve import Lags, SieveMethod, draw_seconds
from simstudy.parts import lag_rules
from simstudy.parts.lag_rules import Formula

_OUTER, _INNER, _FINAL = range(3)  # each use of randomness has its own stream


class _AroundAic(SieveMethod):
    """A prepivoted test at one of the candidate lags around the AIC's choice."""

    draws: int = Field(100, ge=1, le=10**7, description="bootstrap draws of one test (B2)")
    max_lag: int | Formula | None = Field(None, description="the AIC's longest lag; default sqrt")
    low_factor: float = Field(0.5, ge=0, le=1, description="candidates start at floor(this * q)")
    high_factor: float = Field(1.5, ge=1, description="candidates end at ceil(this * q)")

    def resolve(self, n: int) -> Self:
        longest = lag_rules.lag_from("sqrt" if self.max_lag is None else self.max_lag, n)
        if longest < 1:
            raise InputError(f"max_lag = {longest}: the AIC needs at least one lag to choose from")
        lag_rules.require_room(n, self.candidates(longest)[-1], self.trend)
        return self.model_copy(update={"max_lag": longest})

    def aic_lags(self, x: Floats) -> Lags:
        search = kernels.lag_choice.Search(kernels.lag_choice.AIC, 1, self.max_lag)
        return kernels.lag_choice.choose_rows(x, self.scheme().terms, search)[0]

    def null_statistics(self, row: Floats, key: np.uint64, lag: int) -> Floats:
        """The draws behind the p-value of one series, which ``run`` tested at ``lag``."""
        search = kernels.lag_choice.Search(kernels.lag_choice.AIC, lag, lag)
        return self.drawn_statistics(row, children(key, _FINAL)[0], lag, search)

    def candidates(self, q: int) -> range:
        low, high = self.low_factor * q, self.high_factor * q
        return range(lag_rules.whole_part(low), math.ceil(high - 1e-9) + 1)


class Balc(_AroundAic):
    """The prepivoted ADF test at the lag with the best size on null series drawn from the data."""

    name: ClassVar[str] = "balc"

    outer_draws: int = Field(250, ge=1, le=10**5, description="null series (B1)")
    level: float = Field(0.05, gt=0, lt=1, description="the size to aim for; set by `levels`")
    tie: Literal["smallest", "largest"] = Field("smallest", description="the lag that wins a tie")

    def check_levels(self, levels: Sequence[float]) -> None:
        super().check_levels(levels)
        require_draws("outer_draws", self.outer_draws, levels)

    def seconds(self, n: int) -> float:
        return self.outer_draws * (0.8 * self.draws * draw_seconds(n, 5) + 1.5e-6)

    def run(self, series: Floats, keys: Keys, stop_level: float | None) -> records.Records:
        scheme, inner_plan = self.scheme(), self.plan(self.level)
        outer_keys, inner_keys = children(keys, _OUTER), children(keys, _INNER)
        target = round(self.level * self.outer_draws, 9)

        # 1. The data, one series a row.
        x, states = self.normalised(series)

        # 2. The lag that the AIC chooses.
        q_aic = self.aic_lags(x)

        q_star, failed_tests = np.full(len(x), -1), np.zeros(len(x), np.int32)
        for r in np.flatnonzero(q_aic >= 0):
            # 3. B1 series under the null, from the fit at that lag.
            nulls, states[r] = kernels.sieve.null_series(
                x[r], q_aic[r], scheme, outer_keys[r], self.outer_draws
            )
            if states[r] != failure.NONE:
                continue

            # 4. A prepivoted test with B2 draws, of each of them at each candidate lag.
            # 5. The candidate whose share of rejections is closest to the level.
            lags = self.candidates(q_aic[r])
            q_star[r], failed_tests[r] = kernels.calibration.closest_lag(
                nulls, lags[0], lags[-1], target, self.tie == "smallest",
                inner_keys[r], scheme, inner_plan,
            )  # fmt: skip

        # 6. A prepivoted test of the data at that lag.
        # 7. It rejects if its p-value is less than the level.
        table = self.at_lags(x, q_star, children(keys, _FINAL), stop_level, states)
        table["bad_draws"] += failed_tests
        return table


class RandomCandidate(_AroundAic):
    """A control for BALC: the prepivoted test at one of its candidates (but not 0), at random."""

    name: ClassVar[str] = "random_candidate"

    def seconds(self, n: int) -> float:
        return self.draws * draw_seconds(n, 5) + 3 * draw_seconds(n, math.sqrt(n))

    def run(self, series: Floats, keys: Keys, stop_level: float | None) -> records.Records:
        x, states = self.normalised(series)
        lags = self.aic_lags(x)
        for r, word in enumerate(children(keys, _OUTER)):
            if lags[r] >= 0:
                candidates = [q for q in self.candidates(lags[r]) if q >= 1]
                lags[r] = candidates[int(word) * len(candidates) >> 64]
        return self.at_lags(x, lags, children(keys, _FINAL), stop_level, states)
