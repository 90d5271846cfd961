"""A unit-root test that allows one break, at an unknown date, under the alternative."""

from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from simstudy.core.errors import InfeasibleTestError
from simstudy.core.protocols import Floats
from simstudy.unitroot import kernels
from simstudy.unitroot.methods.base import Details, dated
from simstudy.unitroot.methods.classical import AutoregressiveTest
from simstudy.unitroot.parts import lag_rules, null_tables
from simstudy.unitroot.parts.inference import Trial
from simstudy.unitroot.parts.size_audit import Variant
from simstudy.unitroot.parts.stack import Ints, Stack

_TABLED_TRIM = 0.15
_BREAKS = {"intercept": "its level", "trend": "its slope", "both": "its level and slope"}


class ZivotAndrews(AutoregressiveTest):
    """The Zivot-Andrews test: the least tau over the dates of a break.

    With the break after observation T, the ADF regression with a constant and a trend gains
    ``1(t > T)`` for a break in the intercept, ``max(t - T, 0)`` for one in the trend, or both.
    T runs from ``m + 1`` to ``n - m``, with ``m = floor(trim n)``. A criterion chooses the lag in
    the regression without a break. Under the null there is a unit root and no break.

    References
    ----------
    Zivot, E. and Andrews, D. W. K. (1992). Further evidence on the Great Crash, the oil-price
    shock, and the unit-root hypothesis. Journal of Business and Economic Statistics 10, 251-270.
    """

    name = "zivot_andrews"
    title = "Zivot-Andrews"
    limit_rate = 0.5

    trend: Literal["ct"] = Field("ct", description="always a constant and a trend")
    statistic: Literal["tau"] = Field("tau", description="the least t ratio of the lagged level")
    break_in: Literal["intercept", "trend", "both"] = Field("intercept", description="what breaks")
    trim: float = Field(
        _TABLED_TRIM, ge=0, lt=0.45, description="the share at each end that holds no break"
    )

    @property
    def alternative(self) -> str:  # type: ignore[override]
        return f"stationarity around a linear trend with a break in {_BREAKS[self.break_in]}"

    @property
    def variant(self) -> Variant:
        return super().variant._replace(statistic=self.break_in)

    def require_room(self, n: int, lag: int) -> None:
        needed = 2 * lag + (7 if self.break_in == "both" else 6)
        if n < needed:
            raise InfeasibleTestError(
                f"n = {n} is too short for {lag} lags and a break: "
                f"that needs at least {needed} observations"
            )

    def candidates(self, q: int, n: int) -> range:
        return super().candidates(q, n - 2)

    def search(self, x: Stack, lags: Ints) -> tuple[Floats, Floats]:
        """The statistic of each series, and its T."""
        step, slope = self.break_in != "trend", self.break_in != "intercept"
        trimmed = lag_rules.whole_part(self.trim * x.n)
        return kernels.breaks.least_tau(x.lanes, lags, step, slope, trimmed)

    def values(self, x: Stack, lags: Ints) -> Floats:
        return self.search(x, lags)[0]

    def details(self, trial: Trial, dates: Sequence[str] | None) -> Details:
        index = int(self.search(trial.x, trial.lags)[1][0])
        date = dates[index - 1] if dates else None
        words = f"Tau is least with the break after {dated(index, date)}."
        return Details({"break_index": index, "break_date": date}, words)

    def limit(self, width: int = 1) -> null_tables.Limit:
        return super().limit(width) if self.trim == _TABLED_TRIM else self.simulated_limit(width)
