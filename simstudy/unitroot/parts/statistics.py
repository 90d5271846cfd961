"""The statistics of the ADF regression, and those that several tests share.

Each takes a stack of series and the lag of each, and returns one value for each series.
"""

import numpy as np

from simstudy.core.protocols import Floats
from simstudy.unitroot import kernels
from simstudy.unitroot.parts.lag_rules import gls_detrended
from simstudy.unitroot.parts.stack import Ints, Stack


def tau(x: Stack, lags: Ints, start: int = 0) -> Floats:
    return kernels.regression.regress(x.lanes, x.terms, lags, start).tau


def bias(x: Stack, lags: Ints) -> Floats:
    wanted = kernels.regression.LAG_SUM, kernels.regression.LEVEL
    lag_sum, b = kernels.regression.regress(x.lanes, x.terms, lags, wanted=wanted).estimates.T
    return (x.n - lags - 1) * b / (1 - lag_sum)


def of_terms(name: str, x: Stack, lags: Ints) -> Floats:
    """Return the t ratio of a deterministic term, or an F statistic, by its name in `Adf`."""
    fits = kernels.regression.regress(x.lanes, x.terms, lags, wanted=range(4))
    weights, shifts = _restrictions(name, x, lags)
    errors = (weights * fits.estimates[:, None]).sum(axis=2) + shifts
    half = (weights[:, :, None] * fits.covariance[:, None]).sum(axis=3)
    variance = (half[:, :, None] * weights[:, None]).sum(axis=3)
    ratios = _uncorrelated_ratios(errors, variance)
    ratios /= np.sqrt(fits.rss / (x.n - 2 * lags - x.terms - 2))[:, None]
    return ratios[:, 0] if name.startswith("t_") else (ratios**2).mean(axis=1)


def _restrictions(name: str, x: Stack, lags: Ints) -> tuple[Floats, Floats]:
    """Return the combinations that the null sets to zero, as weights on 4 estimates and a shift.

    Normalising took ``start + slope t`` out of the data, so that part is put back.
    """
    n, one = x.n, np.ones(x.count)
    start = slope = zero = np.zeros(x.count)
    if x.raw is not None:
        y = kernels.detrending.normalise(x.raw, 0)[0]  # the same unit
        start, slope = y[:, 0], (y[:, -1] - y[:, 0]) / (n - 1) * (x.terms == 2)
    level, trend = [zero, zero, zero, one, zero], [zero, one, zero, zero, zero]
    drift = [one, zero, -slope, zero, slope]  # the constant, once level and trend are zero
    origin = -(n - lags) / 2  # where the trend 1..N would be 0, from the sample's centre
    chosen = {
        "phi1": [level, drift],
        "phi2": [level, trend, drift],
        "phi3": [level, trend],
        "t_constant": [[one, origin, -slope, -start - slope * (lags - 1), slope]],
        "t_trend": [[zero, one, zero, -slope, zero]],
    }[name]
    by_row = np.ascontiguousarray(np.moveaxis(np.array(chosen), 2, 0))
    return by_row[:, :, :4], by_row[:, :, 4]


def _uncorrelated_ratios(errors: Floats, variance: Floats) -> Floats:
    """Standardise each error given those before it. The squares add up to the Wald statistic."""
    errors, variance = errors.copy(), variance.copy()
    for i in range(errors.shape[1]):
        for later in range(i + 1, errors.shape[1]):
            share = variance[:, later, i] / variance[:, i, i]
            errors[:, later] -= share * errors[:, i]
            variance[:, later] -= share[:, None] * variance[:, i]
    return errors / np.sqrt(np.diagonal(variance, axis1=1, axis2=2))


def gls_tau(x: Stack, lags: Ints) -> Floats:
    return tau(gls_detrended(x)[0], lags)


def kpss(x: Stack, bandwidths: Ints) -> Floats:
    errors = x.detrended()[0].lanes
    sums = Stack(errors.cumsum(axis=1), x.count, 0)
    return sums.squares(x.n) / (x.n**2 * kernels.long_run.bartlett(errors, bandwidths))
