"""A unit-root test that allows breaks under the null as well as under the alternative."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from pydantic import Field

from simstudy.core.errors import InfeasibleTestError
from simstudy.core.protocols import Floats
from simstudy.unitroot import kernels
from simstudy.unitroot.methods.base import INFERENCE, Details, dated
from simstudy.unitroot.methods.options import LAGS
from simstudy.unitroot.methods.unit_root import AutoregressiveTest
from simstudy.unitroot.parts.inference import Trial
from simstudy.unitroot.parts.lag_rules import Criterion, Formula, Lag, require_length
from simstudy.unitroot.parts.size_audit import Variant
from simstudy.unitroot.parts.stack import Ints, Stack


class LeeStrazicich(AutoregressiveTest):
    """The minimum LM test of Lee and Strazicich, with one or two breaks at unknown dates.

    The terms ``w`` are a constant and, for a break after observation B, the impulse
    ``1(t = B + 1)``. A break in the slope adds the step ``1(t > B)``. The differences ``d`` are
    regressed on them, and the residuals ``e`` are summed to ``s``. Tau is the t ratio of ``b`` in

        d[t] = c'w[t] + b s[t-1] + a_1 e[t-1] + ... + a_q e[t-q] + error,

    and the statistic is its least value over the dates. B runs from ``m + 1`` to ``n - m``, with
    ``m = round(trim n)``. A criterion chooses the lag in the ADF regression without a break.

    References
    ----------
    Lee, J. and Strazicich, M. C. (2003). Minimum Lagrange multiplier unit root test with two
    structural breaks. Review of Economics and Statistics 85, 1082-1089.

    Lee, J. and Strazicich, M. C. (2013). Minimum LM unit root test with one structural break.
    Economics Bulletin 33, 2483-2492.
    """

    name = "lee_strazicich"
    title = "Lee-Strazicich"

    trend: Literal["ct"] = Field("ct", description="always a constant and a trend")
    statistic: Literal["tau"] = Field("tau", description="the least LM t ratio")
    lags: Lag | Criterion | Formula = Field("aic", description=LAGS)
    inference: Literal["simulated", "prepivoted"] = Field("simulated", description=INFERENCE)
    resampling: Literal["iid", "wild"] = Field("iid", description="wild for a changing variance")
    breaks: Literal[1, 2] = Field(1, description="how many")
    break_in: Literal["intercept", "both"] = Field(
        "intercept", description="the level (model A), or the level and the slope (model C)"
    )
    trim: float = Field(0.1, ge=0, lt=0.45, description="the share at each end that holds no break")

    @property
    def alternative(self) -> str:  # type: ignore[override]
        breaks = "one break" if self.breaks == 1 else "two breaks"
        part = "its level" if self.break_in == "intercept" else "its level and slope"
        return f"stationarity around a linear trend with up to {breaks} in {part}"

    @property
    def variant(self) -> Variant:
        return super().variant._replace(statistic=f"{self.break_in}_{self.breaks}")

    def cautions(self, n: int) -> list[str]:
        note = (
            f"{self.title} with two breaks in level and slope rejects too often on a series this "
            "short, if its unit root comes with a large break."
        )
        is_off = (self.breaks, self.break_in) == (2, "both") and n < 100
        return super().cautions(n) + [note] * is_off

    def break_dates(self, n: int) -> range:
        """Return the values of B. Each side of a break keeps at least two observations."""
        trimmed = round(self.trim * n)
        return range(max(trimmed + 1, 2), min(n - trimmed, n - 2) + 1)

    def require_room(self, n: int, lag: int) -> None:
        terms = 1 + (self.break_in == "both")  # of each break
        needed = 2 * lag + 4 + self.breaks * terms
        require_length(n, needed, f"{lag} lags and breaks = {self.breaks}")
        if len(self.break_dates(n)) <= (self.breaks - 1) * (terms + 1):
            raise InfeasibleTestError(
                f"n = {n} with trim = {self.trim:g} leaves too few dates for breaks = {self.breaks}"
            )

    def search(self, x: Stack, lags: Ints) -> Floats:
        """Return a row for each series, which holds the statistic and then B of each break."""
        found = np.full((x.count, 1 + self.breaks), np.nan)
        for lag, rows, own in x.by_lag(lags):
            found[rows] = kernels.lm_breaks.least_tau(
                own.lanes, lag, self.breaks, self.break_in == "both", self.break_dates(x.n)
            )[: own.count]
        return found

    def values(self, x: Stack, lags: Ints) -> Floats:
        return self.search(x, lags)[:, 0]

    def details(self, trial: Trial, dates: Sequence[str] | None) -> Details:
        indices = self.search(trial.x, trial.lags)[0, 1:].astype(int).tolist()
        labels = [dates[index - 1] if dates else None for index in indices]
        values = {"break_index": indices[0], "break_date": labels[0]}
        values |= {"break_indices": indices, "break_dates": labels}
        places = " and ".join(map(dated, indices, labels))
        return Details(
            values, f"Tau is least with the break{'s' * (self.breaks - 1)} after {places}."
        )
