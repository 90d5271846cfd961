"""Tests on GLS-detrended data: DF-GLS, the point-optimal test, and the M tests.

The deterministic terms are fitted to the quasi-differences at ``alpha = 1 + c / n``, with c = -7
for a constant and -13.5 for a trend, and subtracted, which leaves ``y``. The ADF regression of
``y`` with no terms gives the long-run variance ``s2 = (RSS / N) / (1 - sum(a))**2``.

References
----------
Elliott, G., Rothenberg, T. J. and Stock, J. H. (1996). Efficient tests for an autoregressive unit
root. Econometrica 64, 813-836.

Ng, S. and Perron, P. (2001). Lag length selection and the construction of unit root tests with
good size and power. Econometrica 69, 1519-1554.
"""

from abc import abstractmethod
from typing import ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import Field

from simstudy import kernels
from simstudy.core.protocols import Floats
from simstudy.methods.autoregressive import C_BAR, AutoregressiveTest, LagRule
from simstudy.methods.inference import Measured, measured
from simstudy.parts.lag_rules import TERMS


class _Fit(NamedTuple):
    y: Floats
    detrending_rss: Floats
    tau: Floats
    s2: Floats


class _GlsTest(AutoregressiveTest):
    trend: Literal["c", "ct"] = Field("c", description="a constant, or a constant and a trend")
    lags: LagRule = Field("maic_gls", description="a lag, a criterion, a formula or balc")

    @abstractmethod
    def from_fit(self, fit: _Fit) -> Floats: ...

    def measure(self, series: Floats) -> Measured:
        x, states = self.normalised(series)
        lags, (y, detrending_rss) = self.choose_lags(x), self.gls_detrended(x)
        tau, rss, estimates, _ = kernels.estimates.estimate_rows(y, 0, lags)
        lag_sum = estimates[:, kernels.estimates.LAG_SUM]
        with np.errstate(all="ignore"):
            s2 = rss / (x.shape[1] - lags - 1) / (1 - lag_sum) ** 2
            return measured(self.from_fit(_Fit(y, detrending_rss, tau, s2)), lags, states)


class DfGls(_GlsTest):
    """The DF-GLS test: tau of the GLS-detrended series."""

    name: ClassVar[str] = "dfgls"

    statistic: Literal["tau"] = Field("tau", description="the t ratio of the lagged level")

    def from_fit(self, fit: _Fit) -> Floats:
        return fit.tau


class PointOptimal(_GlsTest):
    """The point-optimal test of Elliott, Rothenberg and Stock.

    ``pt = (S(alpha) - alpha S(1)) / s2``, where ``S`` is the RSS of the quasi-differenced fit.
    """

    name: ClassVar[str] = "ers"

    statistic: Literal["pt"] = Field("pt", description="the feasible likelihood ratio")

    def from_fit(self, fit: _Fit) -> Floats:
        alpha = 1 + C_BAR[self.trend] / fit.y.shape[1]
        under_null = kernels.detrending.detrend_rows(fit.y, TERMS[self.trend], 1.0)[1]
        return (fit.detrending_rss - alpha * under_null) / fit.s2


class NgPerron(_GlsTest):
    """The M tests of Ng and Perron.

    With ``T = n - 1``, ``k = sum(y[t-1]**2) / (T**2 s2)`` and ``e = y[T]**2 / (T s2)``:
    ``mza = (e - 1) / (2 k)``, ``msb = sqrt(k)``, ``mzt = mza msb``, and ``mpt = c**2 k - c e``
    with a constant or ``c**2 k + (1 - c) e`` with a trend.
    """

    name: ClassVar[str] = "ngperron"

    statistic: Literal["mzt", "mza", "msb", "mpt"] = Field("mzt", description="which M test")

    def from_fit(self, fit: _Fit) -> Floats:
        steps, c = fit.y.shape[1] - 1, C_BAR[self.trend]
        k = (fit.y[:, :-1] ** 2).sum(axis=1) / (steps**2 * fit.s2)
        e = fit.y[:, -1] ** 2 / (steps * fit.s2)
        mza, msb = (e - 1) / (2 * k), np.sqrt(k)
        mpt = c**2 * k + (-c if self.trend == "c" else 1 - c) * e
        return {"mza": mza, "msb": msb, "mzt": mza * msb, "mpt": mpt}[self.statistic]
