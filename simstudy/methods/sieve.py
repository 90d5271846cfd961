"""What the tests built on the residual AR bootstrap share: its conventions and its p-value."""

import bisect
from collections.abc import Sequence
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from simstudy import kernels
from simstudy.core import failure, records
from simstudy.core.protocols import Floats, Keys, Method
from simstudy.methods.draws import require_draws
from simstudy.parts.lag_rules import TERMS, Trend

Lags = NDArray[np.int64]
States = NDArray[np.uint8]


class SieveMethod(Method):
    """The defaults are the conventions that reproduce Maitra and Politis (2024)."""

    stops_early: ClassVar[bool] = True

    trend: Trend = Field("n", description="deterministic terms: none, constant, constant and trend")
    draws: int = Field(1000, ge=1, le=10**7, description="bootstrap draws of one test (B)")
    residuals: Literal["unrestricted", "restricted"] = Field(
        "unrestricted", description="resample the fit with, or without, the lagged level"
    )
    centre: bool = Field(True, description="centre the residuals")
    draw_burn_in: int = Field(0, ge=0, le=10**6, description="start-up values dropped from a draw")
    pvalue_rule: Literal["share", "plus_one"] = Field(
        "share", description="draws strictly below over B, or with 1 added to both"
    )
    detrend: Literal["every_draw", "once"] = Field(
        "every_draw", description="'once' detrends the data but not the draws: an invalid test"
    )

    def check_levels(self, levels: Sequence[float]) -> None:
        require_draws("draws", self.draws, levels)

    def pvalue(self, below: Any, made: Any) -> Any:
        extra = int(self.pvalue_rule == "plus_one")
        return (below + extra) / np.maximum(made + extra, 1)

    def plan(self, stop_level: float | None) -> Any:
        """Draw until enough lie below the statistic that all B draws could not reject."""
        enough = self.draws + 1
        if stop_level is not None:
            counts = range(enough)
            enough = bisect.bisect_left(
                counts, stop_level, key=lambda k: self.pvalue(k, self.draws)
            )
        return kernels.prepivot.Budget(self.draws, enough)

    def scheme(self) -> Any:
        terms = TERMS[self.trend] if self.detrend == "every_draw" else 0
        unrestricted = self.residuals == "unrestricted"
        return kernels.sieve.Scheme(terms, self.centre, unrestricted, self.draw_burn_in)

    def normalised(self, series: Floats) -> tuple[Floats, States]:
        x, states = kernels.batch.normalise(np.ascontiguousarray(series), TERMS[self.trend])
        if self.detrend == "once" and self.trend != "n":
            x -= x.mean(axis=1, keepdims=True)
            if self.trend == "ct":
                time = np.arange(x.shape[1]) - (x.shape[1] - 1) / 2
                x -= (x * time).sum(axis=1, keepdims=True) / (time**2).sum() * time
        return x, states

    def drawn_statistics(self, row: Floats, key: np.uint64, lag: int, search: Any) -> Floats:
        """The bootstrap statistics behind one p-value: all B, or the first that fit in memory."""
        x, scheme = self.normalised(row[None])[0][0], self.scheme()
        draws = min(self.draws, max(2**25 // len(x), 200))
        nulls = kernels.sieve.null_series(x, lag, scheme, key, draws)[0]
        return kernels.lag_choice.choose_rows(nulls, scheme.terms, search)[1]

    def at_lags(
        self, x: Floats, lags: Lags, keys: Keys, stop_level: float | None, earlier: States
    ) -> records.Records:
        """The prepivoted test of each normalised row at its own fixed lag."""
        taus, tallies, states = kernels.prepivot.at_fixed_lags(
            x, lags, keys, self.scheme(), self.plan(stop_level)
        )
        return self.tabulate(taus, lags, tallies, first_failure(earlier, states))

    def tabulate(self, taus: Floats, lags: Lags, tallies: Lags, states: States) -> records.Records:
        below, made, singular = tallies.T
        table = records.blank(len(taus))
        table["statistic"], table["lag"] = taus, lags
        table["pvalue"], table["draws"], table["bad_draws"] = (
            self.pvalue(below, made),
            made,
            singular,
        )
        table["pvalue_kind"] = np.where(made < self.draws, records.STOPPED, records.EXACT)
        return records.mark_failures(table, states)


def first_failure(earlier: States, later: States) -> States:
    return np.where(earlier != failure.NONE, earlier, later)


def draw_seconds(n: int, lag: float) -> float:
    """The rough cost of one screened draw, fitted to the benchmark."""
    return 1e-9 * (n * (0.65 + 0.045 * lag) + 12 + 0.015 * (lag + 6) ** 3)
