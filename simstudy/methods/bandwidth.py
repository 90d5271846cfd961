"""The tests that correct for serial correlation with a long-run variance: PP and KPSS."""

import math
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from simstudy import kernels
from simstudy.core.errors import InfeasibleTestError, InputError
from simstudy.core.protocols import Floats
from simstudy.methods.inference import Lag, Measured, Residuals, UnitRootTest, chosen_lags, measured
from simstudy.methods.sieve import Lags
from simstudy.parts import lag_rules, null_tables
from simstudy.parts.lag_rules import TERMS, Formula

Bandwidth = Lag | Literal["auto", "balc"] | Formula
_DESCRIPTION = "the Bartlett bandwidth: a number, a formula, auto (Newey-West) or balc"


class BandwidthTest(UnitRootTest):
    def default_max_lag(self, n: int) -> int:
        # As the bandwidth nears n, KPSS tends to 1/2 whatever the data.
        return n // 3 if self.lags == "auto" else min(lag_rules.lag_from("schwert12", n), n // 3)

    def require_room(self, n: int, lag: int) -> None:
        needed = max(lag + 2, TERMS[self.trend] + 3)
        if n < needed:
            raise InfeasibleTestError(
                f"n = {n} is too short for bandwidth {lag} with trend '{self.trend}': "
                f"that needs at least {needed} observations"
            )

    def long_run_variance(self, errors: Floats) -> tuple[Floats, Lags]:
        if isinstance(self.lags, int):
            bandwidths = np.full(len(errors), self.lags)
        else:
            bandwidths = kernels.long_run.automatic_bandwidths(errors, self.max_lag)
        return kernels.long_run.bartlett(errors, bandwidths), bandwidths

    def sieve_lag(self, row: Floats, lag: int) -> int:
        """The AIC's: a bandwidth is not the order of an autoregression."""
        longest = min(math.isqrt(len(row)), (len(row) - TERMS[self.trend] - 2) // 3)
        x = self.normalised(row[None])[0]
        return int(chosen_lags(x, TERMS[self.trend], "aic", 0, longest)[0])

    def candidates(self, row: Floats) -> tuple[int, range]:
        assert isinstance(self.max_lag, int)  # resolved
        return self.sieve_lag(row, 0), range(self.max_lag + 1)


class PhillipsPerron(BandwidthTest):
    """The Phillips-Perron test.

    The Dickey-Fuller regression on N rows gives ``b``, its standard error ``se``, ``tau`` and the
    error variance ``s**2``. Its residuals have mean square ``g`` and long-run variance ``v``:

        z_t  = sqrt(g / v) tau - (v - g) N se / (2 s sqrt(v))
        z_pi = N b - (v - g) (N se / s)**2 / 2

    References
    ----------
    Phillips, P. C. B. and Perron, P. (1988). Testing for a unit root in time series regression.
    Biometrika 75, 335-346.
    """

    name: ClassVar[str] = "pp"

    statistic: Literal["z_t", "z_pi"] = Field("z_t", description="corrects tau, or the bias")
    lags: Bandwidth = Field("schwert4", description=_DESCRIPTION)
    residuals: Residuals | None = Field(  # type: ignore[assignment]
        None, description="by default, restricted for p-values and unrestricted for lags=balc"
    )

    def draws_unrestricted(self) -> bool:
        # PP's null law depends on the lag coefficients, which the unrestricted fit biases upwards:
        # p-values from that fit reject about twice too often at n = 50.
        return self.lags == "balc" if self.residuals is None else super().draws_unrestricted()

    def measure(self, series: Floats) -> Measured:
        x, states = self.normalised(series)
        terms, rows, level = TERMS[self.trend], x.shape[1] - 1, kernels.estimates.LEVEL
        no_lags = np.zeros(len(x), np.int64)
        tau, rss, estimates, covariance = kernels.estimates.estimate_rows(x, terms, no_lags)
        v, bandwidths = self.long_run_variance(kernels.estimates.residual_rows(x, terms, 0))
        with np.errstate(all="ignore"):
            g, scaled_se = rss / rows, rows * np.sqrt(covariance[:, level, level])
            if self.statistic == "z_t":
                values = np.sqrt(g / v) * tau - (v - g) * scaled_se / (2 * np.sqrt(v))
            else:
                values = rows * estimates[:, level] - (v - g) * scaled_se**2 / 2
        return measured(values, bandwidths, states)

    def limit(self) -> null_tables.Limit:
        return null_tables.limit("adf", "tau" if self.statistic == "z_t" else "bias", self.trend)

    def rows_used(self, n: int, lag: int) -> int:
        return n - 1


class Kpss(BandwidthTest):
    """The KPSS test, whose null is stationarity around a mean or a trend.

    ``eta = sum(S[t]**2) / (n**2 v)``, where ``S`` are the partial sums of the detrended series and
    ``v`` is its long-run variance.

    References
    ----------
    Kwiatkowski, D., Phillips, P. C. B., Schmidt, P. and Shin, Y. (1992). Testing the null
    hypothesis of stationarity against the alternative of a unit root. Journal of Econometrics 54,
    159-178.
    """

    name: ClassVar[str] = "kpss"
    tests_stationarity: ClassVar[bool] = True

    trend: Literal["c", "ct"] = Field("c", description="a constant, or a constant and a trend")
    statistic: Literal["eta"] = Field("eta", description="the Lagrange multiplier statistic")
    lags: Bandwidth = Field("auto", description=_DESCRIPTION)
    inference: Literal["asymptotic", "simulated"] = Field(
        "asymptotic", description="where the p-value comes from"
    )

    def resolve(self, n: int) -> Self:
        if self.null_drift:
            raise InputError("kpss simulates white noise, which has no drift")
        return super(Kpss, self._without("null_model")).resolve(n)  # white noise is its own null

    def measure(self, series: Floats) -> Measured:
        x, states = self.normalised(series)
        errors = kernels.detrending.detrend_rows(x, TERMS[self.trend], 0.0)[0]
        v, bandwidths = self.long_run_variance(errors)
        with np.errstate(all="ignore"):
            eta = (errors.cumsum(axis=1) ** 2).sum(axis=1) / (x.shape[1] ** 2 * v)
        return measured(eta, bandwidths, states)

    # The bootstrap models the differences of a series. Given the partial sums, it models the
    # series itself as an autoregression, and the differences of its draws are stationary.

    def sieve_lag(self, row: Floats, lag: int) -> int:
        return super().sieve_lag(self._partial_sums(row), lag)

    def null_series(self, row: Floats, lag: int, key: np.uint64, count: int) -> tuple[Floats, int]:
        scheme = kernels.sieve.Scheme(0, True, False, len(row))
        sums, state = kernels.sieve.null_series(self._partial_sums(row), lag, scheme, key, count)
        return np.diff(sums, axis=1), state

    def _partial_sums(self, row: Floats) -> Floats:
        x = self.normalised(row[None])[0]
        return np.append(
            0.0, kernels.detrending.detrend_rows(x, TERMS[self.trend], 0.0)[0].cumsum()
        )

    def rows_used(self, n: int, lag: int) -> int:
        return n
