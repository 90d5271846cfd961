"""Tests on GLS-detrended data: DF-GLS, the point-optimal test, and the M tests.

The deterministic terms are fitted to the quasi-differences at ``alpha = 1 + c / n``, with c = -7
for a constant and -13.5 for a trend, and subtracted, which leaves ``y``. The ADF regression of
``y`` with no terms gives the long-run variance ``s2 = (RSS / N) / (1 - sum(a))**2``.

By default, MAIC chooses the lag on the OLS-detrended series (Perron and Qu 2007). On the
GLS-detrended one, it takes so long a lag far from a unit root that the tests lose most of their
power there.

References
----------
Elliott, G., Rothenberg, T. J. and Stock, J. H. (1996). Efficient tests for an autoregressive unit
root. Econometrica 64, 813-836.

Ng, S. and Perron, P. (2001). Lag length selection and the construction of unit root tests with
good size and power. Econometrica 69, 1519-1554.

Perron, P. and Qu, Z. (2007). A simple modification to improve the finite sample properties of Ng
and Perron's unit root tests. Economics Letters 94, 12-19.
"""

from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from simstudy.core.protocols import Floats
from simstudy.unitroot import kernels
from simstudy.unitroot.methods.unit_root import ANY_LAGS, AnyLags, AutoregressiveTest
from simstudy.unitroot.parts import statistics
from simstudy.unitroot.parts.fused import FusedSimulatedGlsTau
from simstudy.unitroot.parts.lag_rules import C_BAR, gls_alpha, gls_detrended
from simstudy.unitroot.parts.stack import Ints, Stack


class _GlsTest(AutoregressiveTest):
    unwritten: ClassVar[dict[str, Any]] = AutoregressiveTest.unwritten | {"lags": "maic_gls"}

    trend: Literal["c", "ct"] = Field("c", description="a constant, or a constant and a trend")
    lags: AnyLags = Field("maic", description=ANY_LAGS)


class DfGls(_GlsTest):
    """The DF-GLS test: tau of the GLS-detrended series."""

    name = "dfgls"
    title = "DF-GLS"
    simulation_loop = FusedSimulatedGlsTau

    statistic: Literal["tau"] = Field("tau", description="the t ratio of the lagged level")

    def values(self, x: Stack, lags: Ints) -> Floats:
        return statistics.gls_tau(x, lags)


class PointOptimal(_GlsTest):
    """The point-optimal test of Elliott, Rothenberg and Stock.

    ``pt = (S(alpha) - alpha S(1)) / s2``, where ``S`` is the RSS of the quasi-differenced fit.
    """

    name = "ers"
    title = "ERS"

    statistic: Literal["pt"] = Field("pt", description="the feasible likelihood ratio")

    def values(self, x: Stack, lags: Ints) -> Floats:
        y, rss = gls_detrended(x)
        under_null = Stack(y.lanes, y.count, x.terms).detrended(1.0)[1]
        return (rss - gls_alpha(x) * under_null) / _long_run_variance(y, lags)


class NgPerron(_GlsTest):
    """The M tests of Ng and Perron.

    With ``T = n - 1``, ``k = sum(y[t-1]**2) / (T**2 s2)`` and ``e = y[T]**2 / (T s2)``:
    ``mza = (e - 1) / (2 k)``, ``msb = sqrt(k)``, ``mzt = mza msb``, and ``mpt = c**2 k - c e``
    with a constant or ``c**2 k + (1 - c) e`` with a trend.
    """

    name = "ngperron"
    title = "Ng-Perron"

    statistic: Literal["mzt", "mza", "msb", "mpt"] = Field("mzt", description="which M test")

    def values(self, x: Stack, lags: Ints) -> Floats:
        y, steps, c = gls_detrended(x)[0], x.n - 1, C_BAR[x.terms]
        s2 = _long_run_variance(y, lags)
        k = y.squares(steps) / (steps**2 * s2)
        e = y.lanes[:, -1].ravel()[: x.count] ** 2 / (steps * s2)
        mza, msb = (e - 1) / (2 * k), np.sqrt(k)
        mpt = c**2 * k + (-c if x.terms == 1 else 1 - c) * e
        return {"mza": mza, "msb": msb, "mzt": mza * msb, "mpt": mpt}[self.statistic]


def _long_run_variance(y: Stack, lags: Ints) -> Floats:
    fits = kernels.regression.regress(y.lanes, 0, lags, wanted=[kernels.regression.LAG_SUM])
    return fits.rss / (y.n - lags - 1) / (1 - fits.estimates[:, 0]) ** 2
