"""The lag rules of the tests that correct for serial correlation with lagged differences."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import Field

from simstudy import kernels
from simstudy.core.errors import InputError
from simstudy.core.protocols import Floats
from simstudy.methods.inference import Lag, UnitRootTest, chosen_lags
from simstudy.methods.sieve import Lags
from simstudy.parts import lag_rules
from simstudy.parts.lag_rules import TERMS, Criterion, Formula

LagRule = Lag | Criterion | Literal["maic_gls", "balc"] | Formula

# Where the power envelope is one half (Elliott, Rothenberg and Stock 1996).
C_BAR = {"n": -7.0, "c": -7.0, "ct": -13.5}
MAX_LAGS = lag_rules.DEFAULT_MAX_LAG | {"maic_gls": "schwert12", "balc": "sqrt"}


class AutoregressiveTest(UnitRootTest):
    lags: LagRule = Field("aic", description="a lag, a criterion, a formula or balc")
    min_lag: Lag = Field(0, description="the shortest lag a criterion may choose")

    def resolve(self, n: int) -> Self:
        resolved = super().resolve(n)
        shortest = resolved._shortest()
        if isinstance(resolved.max_lag, int) and resolved.max_lag < shortest:
            raise InputError(f"max_lag = {resolved.max_lag} is less than min_lag = {shortest}")
        return resolved

    def _shortest(self) -> int:
        return max(self.min_lag, 1) if self.lags == "balc" else self.min_lag

    def default_max_lag(self, n: int) -> int:
        return lag_rules.lag_from(MAX_LAGS[str(self.lags)], n)

    def require_room(self, n: int, lag: int) -> None:
        lag_rules.require_room(n, lag, self.trend)

    def candidates(self, row: Floats) -> tuple[int, range]:
        """Those of BALC, as far as the series has room for them."""
        q = int(self._by("aic", self.normalised(row[None])[0], TERMS[self.trend])[0])
        longest = min(math.ceil(1.5 * q), lag_rules.longest_lag(len(row), self.trend))
        return q, range(max(q // 2, self.min_lag), longest + 1)

    def choose_lags(self, x: Floats) -> Lags:
        """The lag of each normalised row."""
        if isinstance(self.lags, int):
            return np.full(len(x), self.lags)
        if self.lags == "maic_gls":
            return self._by("maic", self.gls_detrended(x)[0], 0)
        return self._by(self.lags, x, TERMS[self.trend])

    def _by(self, criterion: str, x: Floats, terms: int) -> Lags:
        assert isinstance(self.max_lag, int)  # resolved
        return chosen_lags(x, terms, criterion, self._shortest(), self.max_lag)

    def gls_detrended(self, x: Floats) -> tuple[Floats, Floats]:
        """The rows net of their terms fitted at ``alpha = 1 + c / n``, and that fit's RSS."""
        alpha = 1 + C_BAR[self.trend] / x.shape[1]
        return kernels.detrending.detrend_rows(x, TERMS[self.trend], alpha)
