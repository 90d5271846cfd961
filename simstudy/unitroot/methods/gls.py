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

from pydantic import Field

from simstudy.core.protocols import Floats
from simstudy.unitroot.methods.unit_root import ANY_LAGS, AnyLags, AutoregressiveTest
from simstudy.unitroot.parts import statistics
from simstudy.unitroot.parts.fused import FusedSimulatedGlsTau
from simstudy.unitroot.parts.monte_carlo import MonteCarlo
from simstudy.unitroot.parts.stack import Ints, Stack


class _GlsTest(AutoregressiveTest):
    unwritten: ClassVar[dict[str, Any]] = AutoregressiveTest.unwritten | {"lags": "maic_gls"}

    trend: Literal["c", "ct"] = Field("c", description="a constant, or a constant and a trend")
    lags: AnyLags = Field("maic", description=ANY_LAGS)


class DfGls(_GlsTest):
    """The DF-GLS test: tau of the GLS-detrended series."""

    name = "dfgls"
    title = "DF-GLS"

    statistic: Literal["tau"] = Field("tau", description="the t ratio of the lagged level")

    def values(self, x: Stack, lags: Ints) -> Floats:
        return statistics.gls_tau(x, lags)

    @property
    def simulation_loop(self) -> type[MonteCarlo]:
        return FusedSimulatedGlsTau


class PointOptimal(_GlsTest):
    """The point-optimal test of Elliott, Rothenberg and Stock.

    ``pt = (S(alpha) - alpha S(1)) / s2``, where ``S`` is the RSS of the quasi-differenced fit.
    """

    name = "ers"
    title = "ERS"

    statistic: Literal["pt"] = Field("pt", description="the feasible likelihood ratio")

    def values(self, x: Stack, lags: Ints) -> Floats:
        return statistics.point_optimal(x, lags)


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
        return statistics.modified(self.statistic, x, lags)
