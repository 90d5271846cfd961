"""The Dickey-Fuller family of statistics."""

import math
from typing import ClassVar, Literal, Self

from pydantic import Field

from simstudy.core.errors import InputError
from simstudy.core.protocols import Floats, Keys
from simstudy.core.records import Records
from simstudy.core.units import Risk
from simstudy.unitroot.methods.balc import Balc
from simstudy.unitroot.methods.classical import AutoregressiveTest
from simstudy.unitroot.methods.prepivoted import PaperTest, Prepivoted
from simstudy.unitroot.parts import lag_rules
from simstudy.unitroot.parts.fused import FusedSimulatedTau
from simstudy.unitroot.parts.inference import Test
from simstudy.unitroot.parts.monte_carlo import MonteCarlo
from simstudy.unitroot.parts.stack import Ints, Stack
from simstudy.unitroot.parts.statistics import dickey_fuller

Statistic = Literal["tau", "bias", "phi1", "phi2", "phi3", "t_constant", "t_trend"]
STATISTICS = {
    "n": ("tau", "bias"),
    "c": ("tau", "bias", "phi1", "t_constant"),
    "ct": ("tau", "bias", "phi2", "phi3", "t_constant", "t_trend"),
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

    name: ClassVar[str] = "adf"

    statistic: Statistic = Field("tau", description="phi1 needs trend c; phi2 and phi3 need ct")

    def resolve(self, n: int) -> Self:
        if self.statistic not in STATISTICS[self.trend]:
            trends = " or ".join(t for t, names in STATISTICS.items() if self.statistic in names)
            raise InputError(f"statistic {self.statistic} needs trend {trends}, not {self.trend}")
        return super().resolve(n)

    def values(self, x: Stack, lags: Ints) -> Floats:
        if self.statistic == "tau":
            return dickey_fuller.tau(x, lags)
        if self.statistic == "bias":
            return dickey_fuller.bias(x, lags)
        return dickey_fuller.of_terms(self.statistic, x, lags)

    @property
    def over_walks(self) -> type[MonteCarlo]:
        return FusedSimulatedTau if self.statistic == "tau" else MonteCarlo

    @property
    def is_papers(self) -> bool:
        """Prepivoted tau is the paper's own test, with its streams and its p-value."""
        return (self.statistic, self.inference) == ("tau", "prepivoted") and self.lags != "maic_gls"

    @property
    def keeps_unrestricted(self) -> bool:
        return super().keeps_unrestricted or (self.is_papers and self.trend == "n")

    def test(self, n: int) -> Test:
        if self.is_papers and self.lags != "balc":
            return self._as(Prepivoted).test(n)
        room = lag_rules.longest_lag(n, self.trend)
        if self.is_papers and not self.min_lag and math.ceil(1.5 * self.longest(n)) <= room:
            return self._as(Balc).test(n)
        return super().test(n)

    def _as(self, model: type[PaperTest]) -> PaperTest:
        return model(**self.model_dump(include=set(model.model_fields)))

    @property
    def _once_made_every_draw(self) -> bool:
        """Release 0.1 gave these a stop level but never stopped. A risk of 0 marks ours."""
        return self.inference == "prepivoted" and not self.is_papers

    def risk_for(self, chance: float | None, least_level: float) -> Risk | None:
        marker = Risk(0.0, 0.0) if self._once_made_every_draw else None
        return super().risk_for(chance, least_level) or marker

    def run(
        self, series: Floats, keys: Keys, stop_level: float | None, risk: Risk | None = None
    ) -> Records:
        stop_level = None if self._once_made_every_draw and not risk else stop_level
        return super().run(series, keys, stop_level, risk)
