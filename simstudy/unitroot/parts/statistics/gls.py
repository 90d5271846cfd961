"""The statistics of the GLS-detrended series. `methods.gls` has their formulas."""

import numpy as np

from simstudy.core.protocols import Floats
from simstudy.unitroot import kernels
from simstudy.unitroot.parts.lag_rules import C_BAR, gls_alpha, gls_detrended
from simstudy.unitroot.parts.stack import Ints, Stack
from simstudy.unitroot.parts.statistics import dickey_fuller


def tau(x: Stack, lags: Ints) -> Floats:
    return dickey_fuller.tau(gls_detrended(x)[0], lags)


def point_optimal(x: Stack, lags: Ints) -> Floats:
    y, rss = gls_detrended(x)
    under_null = Stack(y.lanes, y.count, x.terms).detrended(1.0)[1]
    return (rss - gls_alpha(x) * under_null) / _long_run_variance(y, lags)


def modified(name: str, x: Stack, lags: Ints) -> Floats:
    y, steps, c = gls_detrended(x)[0], x.n - 1, C_BAR[x.terms]
    s2 = _long_run_variance(y, lags)
    k = y.squares(steps) / (steps**2 * s2)
    e = y.lanes[:, -1].ravel()[: x.count] ** 2 / (steps * s2)
    mza, msb = (e - 1) / (2 * k), np.sqrt(k)
    mpt = c**2 * k + (-c if x.terms == 1 else 1 - c) * e
    return {"mza": mza, "msb": msb, "mzt": mza * msb, "mpt": mpt}[name]


def _long_run_variance(y: Stack, lags: Ints) -> Floats:
    fits = kernels.estimates.regress(y.lanes, 0, lags, wanted=[kernels.estimates.LAG_SUM])
    return fits.rss / (y.n - lags - 1) / (1 - fits.estimates[:, 0]) ** 2
