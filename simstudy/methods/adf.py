"""The Dickey-Fuller family of statistics."""

import math
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from simstudy import kernels
from simstudy.core import records
from simstudy.core.errors import InputError
from simstudy.core.protocols import Floats, Keys
from simstudy.methods.autoregressive import AutoregressiveTest
from simstudy.methods.balc import Balc
from simstudy.methods.inference import Measured, measured
from simstudy.methods.prepivoted import Prepivoted
from simstudy.methods.sieve import Lags
from simstudy.parts import lag_rules
from simstudy.parts.lag_rules import TERMS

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

    @property
    def stops_early(self) -> bool:  # type: ignore[override]
        return self.inference == "prepivoted"

    def resolve(self, n: int) -> Self:
        if self.statistic not in STATISTICS[self.trend]:
            trends = " or ".join(t for t, names in STATISTICS.items() if self.statistic in names)
            raise InputError(f"statistic {self.statistic} needs trend {trends}, not {self.trend}")
        return super().resolve(n)

    def measure(self, series: Floats) -> Measured:
        x, states = self.normalised(series)
        terms, lags = TERMS[self.trend], self.choose_lags(x)
        tau, rss, estimates, covariance = kernels.estimates.estimate_rows(x, terms, lags)
        rows = x.shape[1] - lags - 1
        with np.errstate(all="ignore"):
            if self.statistic == "tau":
                return measured(tau, lags, states)
            if self.statistic == "bias":
                _, _, lag_sum, b = estimates.T
                return measured(rows * b / (1 - lag_sum), lags, states)
            weights, shifts = self._restrictions(series, lags)
            errors = (weights * estimates[:, None]).sum(axis=2) + shifts
            half = (weights[:, :, None] * covariance[:, None]).sum(axis=3)
            variance = (half[:, :, None] * weights[:, None]).sum(axis=3)
            ratios = _uncorrelated_ratios(errors, variance)
            ratios /= np.sqrt(rss / (rows - terms - lags - 1))[:, None]
            is_t = self.statistic.startswith("t_")
            return measured(ratios[:, 0] if is_t else (ratios**2).mean(axis=1), lags, states)

    def _restrictions(self, series: Floats, lags: Lags) -> tuple[Floats, Floats]:
        """What the null sets to zero, as weights on the four estimates, plus a shift.

        The regression ran on the series less ``start + slope t``, so that part is put back.
        """
        y = kernels.batch.normalise(np.ascontiguousarray(series), 0)[0]  # the same unit
        n, zero, one = y.shape[1], np.zeros(len(y)), np.ones(len(y))
        start, slope = y[:, 0], (y[:, -1] - y[:, 0]) / (n - 1) * (self.trend == "ct")
        level, trend = [zero, zero, zero, one, zero], [zero, one, zero, zero, zero]
        drift = [one, zero, -slope, zero, slope]  # the constant, once level and trend are zero
        origin = -(n - lags) / 2  # where the trend 1..N would be 0, from the sample's centre
        chosen = {
            "phi1": [level, drift],
            "phi2": [level, trend, drift],
            "phi3": [level, trend],
            "t_constant": [[one, origin, -slope, -start - slope * (lags - 1), slope]],
            "t_trend": [[zero, one, zero, -slope, zero]],
        }[self.statistic]
        by_row = np.ascontiguousarray(np.moveaxis(np.array(chosen), 2, 0))
        return by_row[:, :, :4], by_row[:, :, 4]

    def run(self, series: Floats, keys: Keys, stop_level: float | None) -> records.Records:
        if fast := self.paper_method(series.shape[1]):
            return fast.run(series, keys, stop_level)
        return super().run(series, keys, stop_level)

    def null_statistics(self, row: Floats, key: np.uint64, lag: int) -> Floats:
        if fast := self.paper_method(len(row)):
            return fast.null_statistics(row, key, lag)
        return super().null_statistics(row, key, lag)

    def paper_method(self, n: int) -> Prepivoted | Balc | None:
        """Prepivoted tau is the paper's own test, which has faster kernels."""
        if (self.statistic, self.inference) != ("tau", "prepivoted") or self.lags == "maic_gls":
            return None
        shared = self.model_dump(include={"trend", "draws", "max_lag", "residuals"})
        if self.lags != "balc":
            return Prepivoted(lags=self.lags, min_lag=self.min_lag, **shared)
        fits = math.ceil(1.5 * shared["max_lag"]) <= lag_rules.longest_lag(n, self.trend)
        if fits and not self.min_lag:
            return Balc(outer_draws=self.outer_draws, level=self.level, **shared)
        return None


def _uncorrelated_ratios(errors: Floats, variance: Floats) -> Floats:
    """Standardise each error given those before it. The squares add up to the Wald statistic."""
    errors, variance = errors.copy(), variance.copy()
    for i in range(errors.shape[1]):
        for later in range(i + 1, errors.shape[1]):
            share = variance[:, later, i] / variance[:, i, i]
            errors[:, later] -= share * errors[:, i]
            variance[:, later] -= share[:, None] * variance[:, i]
    return errors / np.sqrt(np.diagonal(variance, axis1=1, axis2=2))
