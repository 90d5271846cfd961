"""The Dickey-Fuller family of statistics."""

import math
from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field

from simstudy.core.errors import InputError
from simstudy.core.protocols import Floats, Keys
from simstudy.core.records import Records
from simstudy.core.units import Risk, Tail
from simstudy.unitroot.methods.unit_root import AutoregressiveTest
from simstudy.unitroot.parts import fused, lag_rules, statistics
from simstudy.unitroot.parts.fused import FusedSimulatedTau
from simstudy.unitroot.parts.inference import Test
from simstudy.unitroot.parts.lag_rules import LagRule
from simstudy.unitroot.parts.monte_carlo import MonteCarlo
from simstudy.unitroot.parts.null_models import ResidualBootstrap
from simstudy.unitroot.parts.stack import Ints, Stack

Statistic = Literal["tau", "bias", "phi1", "phi2", "phi3", "t_constant", "t_trend"]
STATISTICS = {
    "n": ("tau", "bias"),
    "c": ("tau", "bias", "phi1", "t_constant"),
    "ct": ("tau", "bias", "phi2", "phi3", "t_constant", "t_trend"),
}
# The null and the alternative of the statistics that test more than the unit root.
_HYPOTHESES = {
    "phi1": ("unit root, no drift", "stationarity or a drift"),
    "phi2": ("unit root, no drift, no trend", "stationarity, a drift or a trend"),
    "phi3": ("unit root, no trend", "stationarity or a trend in the differences"),
    "t_constant": ("no constant", "a constant"),
    "t_trend": ("no trend", "a trend"),
}


class Adf(AutoregressiveTest):
    """The augmented Dickey-Fuller test; with no lags, the Dickey-Fuller test.

    The regression, on ``N = n - q - 1`` rows with the trend counted 1..N, is

        d[t] = constant + trend t + b x[t-1] + a_1 d[t-1] + ... + a_q d[t-q] + error.

    ``tau``, ``t_constant`` and ``t_trend`` are t ratios, and ``bias`` is ``N b / (1 - sum(a))``.
    The others are F statistics: ``phi1`` of b = constant = 0 without a trend, ``phi2`` of
    b = constant = trend = 0, and ``phi3`` of b = trend = 0.

    References
    ----------
    Dickey, D. A. and Fuller, W. A. (1979). Distribution of the estimators for autoregressive time
    series with a unit root. Journal of the American Statistical Association 74, 427-431.

    Dickey, D. A. and Fuller, W. A. (1981). Likelihood ratio statistics for autoregressive time
    series with a unit root. Econometrica 49, 1057-1072.
    """

    name = "adf"
    title = "ADF"
    reversible_tails = ("lower", "upper", "both")
    compile_options = ({}, *({"inference": "simulated", "lags": q} for q in (1, "maic_rescaled")))

    statistic: Statistic = Field("tau", description="phi1 needs trend c; phi2 and phi3 need ct")

    @property
    def tail(self) -> Tail:  # type: ignore[override]
        if self.statistic.startswith("t_"):
            return "both"
        return "upper" if self.statistic.startswith("phi") else "lower"

    @property
    def null_hypothesis(self) -> str:  # type: ignore[override]
        return _HYPOTHESES.get(self.statistic, ("unit root", ""))[0]

    @property
    def alternative(self) -> str:  # type: ignore[override]
        return _HYPOTHESES.get(self.statistic, ("unit root", ""))[1]

    @classmethod
    def choices(cls, option: str, given: Mapping[str, Any] = {}) -> tuple[str, ...]:
        if option == "statistic" and given.get("trend") in STATISTICS:
            return STATISTICS[given["trend"]]
        trends = tuple(t for t, names in STATISTICS.items() if given.get("statistic") in names)
        return trends if option == "trend" and trends else super().choices(option)

    def resolve(self, n: int) -> Self:
        if self.statistic not in STATISTICS[self.trend]:
            trends = " or ".join(t for t, names in STATISTICS.items() if self.statistic in names)
            raise InputError(f"statistic {self.statistic} needs trend {trends}, not {self.trend}")
        return super().resolve(n)

    def values(self, x: Stack, lags: Ints) -> Floats:
        if self.statistic == "tau":
            return statistics.tau(x, lags)
        if self.statistic == "bias":
            return statistics.bias(x, lags)
        return statistics.of_terms(self.statistic, x, lags)

    @property
    def simulation_loop(self) -> type[MonteCarlo]:  # type: ignore[override]
        return FusedSimulatedTau if self.statistic == "tau" else MonteCarlo

    @property
    def follows_paper(self) -> bool:
        """Whether this is the test of Maitra and Politis (2024), which keeps their conventions."""
        return (self.statistic, self.inference) == ("tau", "prepivoted") and self.lags != "maic_gls"

    @property
    def keeps_unrestricted(self) -> bool:
        return super().keeps_unrestricted or (self.follows_paper and self.trend == "n")

    def test(self, n: int) -> Test:
        if not self.follows_paper:
            return super().test(n)
        if self.lags != "balc":
            return self._prepivoted(self.lag_rule(n), self.is_chosen, n)
        if self.min_lag or math.ceil(1.5 * self.longest(n)) > lag_rules.longest_lag(n, self.trend):
            return super().test(n)  # the paper's BALC cannot leave out candidates
        test = self._prepivoted(self.first_rule(n), False, n)
        return fused.with_balc(test, lambda q: self.candidates(q, n), self.outer_draws, self.level)

    def _prepivoted(self, rule: LagRule, reselect: bool, n: int) -> Test:
        plan = self.resampling_plan(n)
        loop = MonteCarlo(
            lambda t: ResidualBootstrap(t.x, t.lags, t.keys, plan), self.draws, reselect
        )
        return fused.bootstrap_tau(self.values, rule, loop, self.resampling)

    @property
    def _once_made_every_draw(self) -> bool:
        """Whether release 0.1 stored these options with a stop level that it ignored.

        Such units must still make every draw. Newer ones are told apart by a risk, if only of 0.
        """
        return self.inference == "prepivoted" and not self.follows_paper

    def risk_for(self, chance: float | None, least_level: float) -> Risk | None:
        marker = Risk(0.0, 0.0) if self._once_made_every_draw else None
        return super().risk_for(chance, least_level) or marker

    def run(
        self, series: Floats, keys: Keys, stop_level: float | None, risk: Risk | None = None
    ) -> Records:
        stop_level = None if self._once_made_every_draw and not risk else stop_level
        return super().run(series, keys, stop_level, risk)
