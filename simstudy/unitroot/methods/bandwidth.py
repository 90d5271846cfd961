"""The tests that correct for serial correlation with a long-run variance: PP and KPSS."""

import math
from dataclasses import replace
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from simstudy.core.errors import InputError
from simstudy.core.protocols import Floats
from simstudy.unitroot import kernels
from simstudy.unitroot.methods.base import INFERENCE, Options
from simstudy.unitroot.methods.options import Residuals
from simstudy.unitroot.methods.unit_root import UnitRootTest
from simstudy.unitroot.parts import lag_rules, null_tables, statistics
from simstudy.unitroot.parts.inference import Trial
from simstudy.unitroot.parts.lag_rules import TERMS, ByCriterion, Formula, Lag, LagRule
from simstudy.unitroot.parts.null_models import (
    Gaussian,
    NullModel,
    Resampling,
    StationaryBootstrap,
    partial_sums,
)
from simstudy.unitroot.parts.stack import Ints, Stack, normalised

Bandwidth = Lag | Literal["auto", "balc"] | Formula
_DESCRIPTION = "the Bartlett bandwidth: a number, a formula, auto (Newey-West) or balc"


class BandwidthTest(UnitRootTest):
    """The base class of a test whose ``lags`` is the bandwidth of a long-run variance.

    Examples
    --------
    A test like KPSS, from the largest partial sum of the detrended series:

    >>> class Cusum(BandwidthTest):
    ...     statistic: Literal["max"] = "max"
    ...     tail, null_hypothesis, alternative = "upper", "stationary", "a unit root"
    ...
    ...     def null_series(self, shocks):
    ...         return shocks
    ...
    ...     def values(self, x, lags):
    ...         e = x.detrended()[0].rows
    ...         windows = (np.convolve(row, np.ones(q + 1)) for row, q in zip(e, lags))
    ...         variance = np.array([w @ w for w in windows]) / (x.n * (lags + 1))
    ...         return np.abs(e.cumsum(axis=1)).max(axis=1) / np.sqrt(x.n * variance)
    >>> import simstudy
    >>> walk = np.random.default_rng(0).standard_normal(500).cumsum()
    >>> simstudy.test(walk, Cusum, inference="simulated", draws=199).reject
    True
    """

    searches_seasonal_lags = False  # `max_lag` bounds a bandwidth here

    lags: Bandwidth = Field("schwert4", description=_DESCRIPTION)

    def errors(self, x: Stack) -> Floats:
        """Return the residuals that ``lags="auto"`` looks at, laid out as ``x.lanes``."""
        return x.plain_fit()[1]

    def resolve_capped(self, n: int) -> tuple[Self, list[str]]:
        return self.resolve(n), []  # `longest` already fits the series

    def longest(self, n: int) -> int:
        if self.max_lag is not None:
            return super().longest(n)
        # As the bandwidth nears n, KPSS tends to 1/2 whatever the data.
        return n // 3 if self.lags == "auto" else min(lag_rules.lag_from("schwert12", n), n // 3)

    def require_room(self, n: int, lag: int) -> None:
        needed = max(lag + 2, TERMS[self.trend] + 3)
        lag_rules.require_length(n, needed, f"bandwidth {lag} with trend '{self.trend}'")

    def rule(self, n: int) -> LagRule:
        most = self.longest(n)
        return lambda x: kernels.long_run.automatic_bandwidths(self.errors(x), most)[: x.count]

    def first_rule(self, n: int) -> LagRule:
        """The null model takes the AIC's lag, since a bandwidth is no autoregressive order."""
        return ByCriterion("aic", 0, min(math.isqrt(n), (n - TERMS[self.trend] - 2) // 3))

    def candidates(self, q: int, n: int) -> range:
        return range(self.longest(n) + 1)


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

    name = "pp"
    title = "Phillips-Perron"

    statistic: Literal["z_t", "z_pi"] = Field("z_t", description="corrects tau, or the bias")
    tuning_residuals: Residuals | None = Field(
        None, description="for lags=balc, unless residuals is set; by default restricted"
    )

    unwritten: ClassVar[dict[str, Any]] = {
        "simulated_lag": "held",
        "tuning_residuals": "unrestricted",
    }

    def with_residuals(self, unrestricted: bool) -> Self:
        if self.resampling == "block":
            return super().with_residuals(unrestricted).reset("tuning_residuals")
        if self.lags != "balc" or self.residuals:
            return self.reset("tuning_residuals")
        return self.model_copy(update={"tuning_residuals": self.tuning_residuals or "restricted"})

    def resampling_plan(self, n: int) -> Resampling:
        residuals = self.residuals or (self.tuning_residuals if self.lags == "balc" else None)
        return super().resampling_plan(n)._replace(unrestricted=residuals == "unrestricted")

    def values(self, x: Stack, lags: Ints) -> Floats:
        (fits, errors), rows = x.plain_fit(), x.n - 1
        g, v = fits.rss / rows, kernels.long_run.bartlett(errors, lags)
        scaled_se = rows * np.sqrt(fits.covariance[:, 0, 0])
        if self.statistic == "z_t":
            return np.sqrt(g / v) * fits.tau - (v - g) * scaled_se / (2 * np.sqrt(v))
        return rows * fits.estimates[:, 0] - (v - g) * scaled_se**2 / 2

    def bootstrap(self, trial: Trial) -> NullModel:
        lags = np.where(trial.lags < 0, -1, self.first_rule(trial.x.n)(trial.x))
        return super().bootstrap(replace(trial, lags=lags))

    def limit(self, width: int = 1) -> null_tables.Limit:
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

    name = "kpss"
    title = "KPSS"
    tail = "upper"
    null_hypothesis = "stationary"
    alternative = "a unit root"

    trend: Literal["c", "ct"] = Field("c", description="a constant, or a constant and a trend")
    statistic: Literal["eta"] = Field("eta", description="the Lagrange multiplier statistic")
    lags: Bandwidth = Field("auto", description=_DESCRIPTION)
    inference: Literal["asymptotic", "simulated"] = Field("asymptotic", description=INFERENCE)

    @classmethod
    def accepted(cls, options: Options) -> Options:
        return super().accepted({k: v for k, v in options.items() if k != "resampling"})

    def resolve(self, n: int) -> Self:
        if self.resampling != "iid":
            raise InputError("kpss has no bootstrap under the unit root, so it takes no resampling")
        if self.null_drift:
            raise InputError("kpss simulates white noise, which has no drift")
        return super(Kpss, self.reset("null_model")).resolve(n)  # white noise is its own null

    @property
    def keeps_unrestricted(self) -> bool:
        return True  # its bootstrap has no use for the option

    def values(self, x: Stack, lags: Ints) -> Floats:
        return statistics.kpss(x, lags)

    def errors(self, x: Stack) -> Floats:
        return x.detrended()[0].lanes

    def first_rule(self, n: int) -> LagRule:
        rule = super().first_rule(n + 1)
        return lambda x: rule(normalised(partial_sums(x).rows, x.terms)[0])

    def simulation(self, trial: Trial) -> NullModel:
        return Gaussian(trial.x, trial.keys, walks=False)

    def bootstrap(self, trial: Trial) -> NullModel:
        return StationaryBootstrap(trial.x, trial.lags, trial.keys)

    def rows_used(self, n: int, lag: int) -> int:
        return n
