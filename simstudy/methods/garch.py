"""The bootstrap unit-root test for autoregressions with GARCH(1,1) errors."""

import bisect
from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field

from simstudy import kernels
from simstudy.core import failure, records
from simstudy.core.errors import InfeasibleTestError
from simstudy.core.protocols import Floats, Keys, Method
from simstudy.methods.draws import require_draws
from simstudy.parts.lag_rules import TERMS, Trend

_MOST_VALUES = 2**17  # in one block of draws: a megabyte


class Garch(Method):
    """A bootstrap test that fits the ADF regression with GARCH(1,1) errors by maximum likelihood.

    The model is ``d[t] = r x[t-1] + sum(delta[j] d[t-j]) + e[t]``, where ``e[t]`` has conditional
    variance ``h[t] = omega + alpha e[t-1]**2 + beta h[t-1]``. The statistic is
    ``r sqrt(-d2 l / d r2)`` at the maximum of the Gaussian log likelihood ``l``. The p-value is
    the share of B bootstrap statistics, drawn under ``r = 0``, that lie strictly below it. A draw
    whose fit fails is counted in ``bad_draws``, and as not below.

    References
    ----------
    Zhong, X. and Samaranayake, V. A. Bootstrap-based unit root tests for higher order
    autoregressive models with GARCH(1,1) errors. Section 3.
    """

    name: ClassVar[str] = "garch"
    stops_early: ClassVar[bool] = True

    trend: Trend = Field("n", description="deterministic terms: none, constant, constant and trend")
    lags: int = Field(1, ge=0, description="lagged differences: p - 1 for an AR(p)")
    draws: int = Field(1000, ge=1, le=10**7, description="bootstrap draws of one test (B)")

    def resolve(self, n: int) -> Self:
        parameters = self.lags + 1 + TERMS[self.trend] + 3
        least = parameters + 1 + self.lags + 1
        if n < least:
            raise InfeasibleTestError(
                f"n = {n} is too short for a GARCH fit with lags = {self.lags} and "
                f"trend = {self.trend}: it needs at least {least} values"
            )
        return self

    def check_levels(self, levels: Sequence[float]) -> None:
        require_draws("draws", self.draws, levels)

    def seconds(self, n: int) -> float:
        k = self.lags + 1 + TERMS[self.trend]
        return self.draws * 1e-9 * (2000 + n * (30 + 10 * k + 1.1 * k * k))

    def run(self, series: Floats, keys: Keys, stop_level: float | None) -> records.Records:
        x, states = kernels.batch.normalise(np.ascontiguousarray(series), TERMS[self.trend])
        fits = self._fit(x)  # steps i and ii
        states = np.where(states != failure.NONE, states, fits.status)
        table = records.blank(len(x))
        table["statistic"], table["lag"] = fits.statistic, self.lags
        for r in np.flatnonzero(states == failure.NONE):
            null = self._null(x[r], fits.estimates[r])  # steps iii to v
            if _explodes(null.ar, x.shape[1]):
                states[r] = failure.EXPLOSIVE
                continue
            drawn = self._draw(null, x.shape[1], keys[r], fits.statistic[r], stop_level)
            table["pvalue"][r] = np.mean(drawn < fits.statistic[r])  # step xii
            table["draws"][r], table["bad_draws"][r] = len(drawn), np.isnan(drawn).sum()
        table["pvalue_kind"] = np.where(table["draws"] < self.draws, records.STOPPED, records.EXACT)
        return records.mark_failures(table, states)

    def null_statistics(self, row: Floats, key: np.uint64, lag: int) -> Floats:
        """The draws behind the p-value of one series, which ``run`` tested without failure."""
        x = kernels.batch.normalise(np.ascontiguousarray(row[None]), TERMS[self.trend])[0]
        null = self._null(x[0], self._fit(x).estimates[0])
        return self._draw(null, len(row), key, -np.inf, None)

    def _fit(self, series: Floats) -> Any:
        starts, rules = kernels.garch_start.STARTS, kernels.garch_fit.Rules()
        return kernels.garch_fit.fit(series, self.lags, TERMS[self.trend], starts, rules)

    def _null(self, x: Floats, estimates: Floats) -> Any:
        return kernels.garch_draws.null_model(x, self.lags, TERMS[self.trend], estimates)

    def _draw(
        self, null: Any, n: int, key: np.uint64, observed: float, stop_level: float | None
    ) -> Floats:
        """Steps vi to xi: the bootstrap statistics, up to the one that settles the decision."""
        enough = self.draws + 1
        if stop_level is not None:
            enough = bisect.bisect_left(range(enough), stop_level, key=lambda k: k / self.draws)
        drawn, made, below = np.empty(self.draws), 0, 0
        while made < self.draws and below < enough:
            # About as many as it should take to settle. The size of a block changes no result.
            expected = (enough - below) * (made + 1) // (below + 1)
            count = min(max(min(expected, _MOST_VALUES // n), 16), self.draws - made)
            block = self._fit(kernels.garch_draws.null_series(null, n, key, made, count)).statistic
            running = below + np.cumsum(block < observed)
            count = min(count, int(np.searchsorted(running, enough)) + 1)
            drawn[made : made + count] = block[:count]
            made, below = made + count, int(running[count - 1])
        return drawn[:made]


def _explodes(ar: Floats, n: int) -> bool:
    """Whether the lags multiply a shock by more than exp(10) within a draw's 2 n values."""
    return bool(np.abs(ar).sum() > 1 and np.abs(np.roots([1, *-ar])).max() > 1 + 5 / n)
