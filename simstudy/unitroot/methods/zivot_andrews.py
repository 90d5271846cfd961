"""A unit-root test that allows one break, at an unknown date, under the alternative."""

import math
from collections.abc import Sequence
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from simstudy.core.errors import InputError
from simstudy.core.protocols import Floats
from simstudy.unitroot import kernels
from simstudy.unitroot.methods.base import Details, dated
from simstudy.unitroot.methods.unit_root import AutoregressiveTest
from simstudy.unitroot.parts import lag_rules, null_tables
from simstudy.unitroot.parts.inference import Trial
from simstudy.unitroot.parts.lag_rules import LagRule
from simstudy.unitroot.parts.size_audit import Variant
from simstudy.unitroot.parts.stack import Ints, Stack

_TABLED_TRIM = 0.15
_BREAKS = {"intercept": "its level", "trend": "its slope", "both": "its level and slope"}


class ZivotAndrews(AutoregressiveTest):
    """The Zivot-Andrews test: the least tau over the dates of a break.

    With the break after observation T, the ADF regression with a constant and a trend gains
    ``1(t > T)`` for a break in the intercept, ``max(t - T, 0)`` for one in the trend, or both.
    T runs from ``m + 1`` to ``n - m``, with ``m = floor(trim n)``. A criterion chooses the lag in
    the regression without a break, or with ``lag_choice="each_date"`` anew for every T, as the
    authors did. Under the null there is a unit root and no break.

    References
    ----------
    Zivot, E. and Andrews, D. W. K. (1992). Further evidence on the Great Crash, the oil-price
    shock, and the unit-root hypothesis. Journal of Business and Economic Statistics 10, 251-270.
    """

    name = "zivot_andrews"
    title = "Zivot-Andrews"
    limit_rate = 0.5
    search_options: ClassVar[tuple[str, ...]] = (*AutoregressiveTest.search_options, "lag_choice")
    compile_options = ({}, {"lag_choice": "each_date"})

    trend: Literal["ct"] = Field("ct", description="always a constant and a trend")
    statistic: Literal["tau"] = Field("tau", description="the least t ratio of the lagged level")
    break_in: Literal["intercept", "trend", "both"] = Field("intercept", description="what breaks")
    trim: float = Field(
        _TABLED_TRIM, ge=0, lt=0.45, description="the share at each end that holds no break"
    )
    lag_choice: Literal["once", "each_date"] = Field(
        "once", description="apply aic, bic or gts without the break, or at each of its dates"
    )

    def resolve(self, n: int) -> Self:
        resolved = super().resolve(n)
        if resolved.lag_choice == "once":
            return resolved
        if self.lags not in ("aic", "bic", "gts"):
            raise InputError(f"lag_choice = each_date needs lags aic, bic or gts, not {self.lags}")
        if self.inference == "simulated" and resolved.simulated_lag == "held":
            raise InputError("lag_choice = each_date has no single lag for simulated_lag = held")
        return resolved

    @property
    def alternative(self) -> str:  # type: ignore[override]
        return f"stationarity around a linear trend with a break in {_BREAKS[self.break_in]}"

    @property
    def variant(self) -> Variant:
        statistic = self.break_in + "_each_date" * (self.lag_choice == "each_date")
        return super().variant._replace(statistic=statistic)

    def require_room(self, n: int, lag: int) -> None:
        needed = 2 * lag + (7 if self.break_in == "both" else 6)
        lag_rules.require_length(n, needed, f"{lag} lags and a break")

    def candidates(self, q: int, n: int) -> range:
        return super().candidates(q, n - 2)

    def rule(self, n: int) -> LagRule:
        if self.lag_choice == "once":
            return super().rule(n)
        return lambda x: self._search_with_lags(x)[2]

    def search(self, x: Stack, lags: Ints) -> tuple[Floats, Floats]:
        """Return the statistic of each series, and its T."""
        if self.lag_choice == "each_date":
            return self._search_with_lags(x)[:2]
        return kernels.breaks.least_tau(x.lanes, lags, *self._break(x.n))

    def _break(self, n: int) -> tuple[bool, bool, int]:
        """Return whether the level breaks, whether the slope does, and the dates trimmed."""
        step, slope = self.break_in != "trend", self.break_in != "intercept"
        return step, slope, lag_rules.whole_part(self.trim * n)

    def _search_with_lags(self, x: Stack) -> tuple[Floats, Floats, Ints]:
        """Return the least tau of each series, its T, and the lag that was chosen for that T."""
        chosen, taus = self._lags_by_date(x), np.full(x.lanes.shape, np.inf)
        for lag in np.unique(chosen[chosen >= 0]).tolist():
            tau = kernels.breaks.fits_by_date(x.lanes, lag, lag + 1, *self._break(x.n))[0]
            taus = np.where((chosen == lag) & ~np.isnan(tau), tau, taus)
        dates = taus.argmin(axis=1, keepdims=True)
        least, lags = (np.take_along_axis(a, dates, 1).ravel()[: x.count] for a in (taus, chosen))
        fits = np.isfinite(least)
        return (
            np.where(fits, least, np.nan),
            dates.ravel()[: x.count] * 1.0,
            np.where(fits, lags, -1),
        )

    def _lags_by_date(self, x: Stack) -> Ints:
        """Compare the lags on the rows of the longest. A date that has no fit there gets -1."""
        step, slope, trimmed = self._break(x.n)
        start = self.longest(x.n) + 1
        rows, chosen = x.n - start, np.full(x.lanes.shape, -1)
        best, shorter = np.full(x.lanes.shape, np.inf), np.inf
        for lag in range(self.shortest, start):
            tau, rss = kernels.breaks.fits_by_date(x.lanes, lag, start, step, slope, trimmed)
            if self.lags == "gts":  # the squared t ratio of the last lag is its F statistic
                gain = (shorter - rss) * (rows - lag - 3 - step - slope)
                wins, shorter = gain > kernels.lag_choice.SIGNIFICANT_T**2 * rss, rss
            else:
                score = rss * math.exp(lag * (2 if self.lags == "aic" else math.log(rows)) / rows)
                wins, best = score < best, np.fmin(score, best)
            chosen[wins & ~np.isnan(tau)] = lag
        return chosen

    def values(self, x: Stack, lags: Ints) -> Floats:
        return self.search(x, lags)[0]

    def details(self, trial: Trial, dates: Sequence[str] | None) -> Details:
        index = int(self.search(trial.x, trial.lags)[1][0])
        date = dates[index - 1] if dates else None
        words = f"Tau is least with the break after {dated(index, date)}."
        return Details({"break_index": index, "break_date": date}, words)

    def limit(self, width: int = 1) -> null_tables.Limit:
        tabled = self.trim == _TABLED_TRIM and null_tables.tabled(self.name, self.break_in, "ct")
        return tabled or self.simulated_limit(width)
