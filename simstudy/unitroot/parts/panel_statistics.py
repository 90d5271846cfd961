"""The statistics of a panel: what each member contributes, and how the contributions are pooled.

`methods.panel.Panel` gives the formulas. A contribution is a function of a stack of members and
the lag of each. Pooling takes the contributions with the members along axis 1.
"""

import math

import numpy as np

from simstudy.core.protocols import Floats
from simstudy.unitroot import kernels
from simstudy.unitroot.parts import statistics
from simstudy.unitroot.parts.stack import Ints, Stack

# MacKinnon (1994), as statsmodels gives it, for 0 to 2 terms. The normal quantile of the p-value is
# one polynomial up to a point and another beyond it, within the range where they rise.
_MACKINNON = (
    ((-19.04, math.inf), -1.04, (0.6344, 1.2378, 0.032496), (0.4797, 0.93557, -0.06999, 0.033066)),
    ((-18.83, 2.74), -1.61, (2.1659, 1.4412, 0.038269), (1.7339, 0.93202, -0.12745, -0.010368)),
    ((-16.18, 0.7), -2.89, (3.2512, 1.6047, 0.049588), (2.5261, 0.61654, -0.37956, -0.060285)),
)
# Table 2 of Levin, Lin and Chu (2002), as R's plm gives it: the length, then the adjustments of the
# mean and of the standard deviation with no terms, a constant, and a trend.
_LLC = np.array(
    [
        [25, 0.004, 1.049, -0.554, 0.919, -0.703, 1.003],
        [30, 0.003, 1.035, -0.546, 0.889, -0.674, 0.949],
        [35, 0.002, 1.027, -0.541, 0.867, -0.653, 0.906],
        [40, 0.002, 1.021, -0.537, 0.850, -0.637, 0.871],
        [45, 0.001, 1.017, -0.533, 0.837, -0.624, 0.842],
        [50, 0.001, 1.014, -0.531, 0.826, -0.614, 0.818],
        [60, 0.001, 1.011, -0.527, 0.810, -0.598, 0.780],
        [70, 0.000, 1.008, -0.524, 0.798, -0.587, 0.751],
        [80, 0.000, 1.007, -0.521, 0.789, -0.578, 0.728],
        [90, 0.000, 1.006, -0.520, 0.782, -0.571, 0.710],
        [100, 0.000, 1.005, -0.518, 0.776, -0.566, 0.695],
        [250, 0.000, 1.001, -0.509, 0.742, -0.533, 0.603],
        [500, 0.000, 1.000, -0.500, 0.707, -0.500, 0.500],
    ]
).T
_KPSS_MOMENTS = {1: (1 / 6, 1 / 45), 2: (1 / 15, 11 / 6300)}  # mean and variance, by the terms


def fisher(x: Stack, lags: Ints) -> Floats:
    """Minus twice the logarithm of the p-value of tau."""
    from scipy.special import log_ndtr

    ends, join, low, high = _MACKINNON[x.terms]
    tau = np.clip(statistics.tau(x, lags), *ends)
    quantile = np.where(tau <= join, np.polyval(low[::-1], tau), np.polyval(high[::-1], tau))
    return -2 * log_ndtr(quantile)


def augmented_tau(x: Stack, lags: Ints) -> Floats:
    """Tau of the ADF regression augmented with the cross-section mean, which is ``x.others[0]``."""
    triangular, taus = kernels.triangular, np.full(x.count, np.nan)
    level, difference = triangular.LEVEL, triangular.DIFFERENCE
    for lag, rows, own in x.by_lag(lags):
        columns = [*triangular.terms(x.terms), (level, 1, 1), (difference, 1, 0)]
        columns += [(difference, i, j) for j in range(1, lag + 1) for i in (0, 1)]
        columns += [(level, 0, 1), (difference, 0, 0)]
        r = triangular.factor(own.each_lanes, columns, lag + 1)[: own.count]
        taus[rows] = r[:, -2, -1] / r[:, -1, -1] * math.sqrt(x.n - lag - len(columns))
    return taus


def llc_sums(x: Stack, lags: Ints) -> Floats:
    """The sums behind the pooled regression, in units of each member's residual variance."""
    fits = kernels.regression.regress(x.lanes, x.terms, lags, wanted=[kernels.regression.LEVEL])
    rows, slope = x.n - lags - 1, fits.estimates[:, 0]
    variance = fits.rss / rows
    xx = 1 / (fits.covariance[:, 0, 0] * variance)
    steps = Stack(np.diff(x.lanes, axis=1), x.count, x.terms).detrended()[0]
    bandwidths = np.full(x.count, round(3.21 * x.n ** (1 / 3)))
    ratio = np.sqrt(kernels.long_run.bartlett(steps.lanes, bandwidths) / variance)
    return np.column_stack([xx, slope * xx, rows + slope**2 * xx, rows, ratio])


def llc(sums: Floats, n: int, terms: int) -> Floats:
    xx, xy, yy, rows, ratios = np.moveaxis(sums.sum(axis=1), -1, 0)
    variance = (yy - xy**2 / xx) / rows
    error = np.sqrt(variance / xx)
    mean, deviation = (np.interp(n, _LLC[0], _LLC[2 * terms + i]) for i in (1, 2))
    return (xy / xx / error - rows * ratios / sums.shape[1] * error * mean / variance) / deviation


def hadri(kpss: Floats, terms: int) -> Floats:
    mean, variance = _KPSS_MOMENTS[terms]
    return (kpss.mean(axis=1) - mean) * math.sqrt(kpss.shape[1] / variance)


def are_dependent(data: Floats) -> bool:
    """Whether the shocks of the columns are correlated. NaN marks the dates outside a sample.

    This is the scaled Lagrange multiplier test of Pesaran (2004), on the residuals of an AR(3) in
    each of the first 500 columns. Independent series pass it about 99 times in 100.
    """
    errors = np.zeros(data[:, :500].shape)
    for column, y in zip(errors.T, data.T, strict=False):
        dates = np.flatnonzero(~np.isnan(y))
        y = (y[dates] - y[dates[0]]) / np.ptp(y[dates])
        design = np.column_stack([np.ones(len(y) - 3), y[2:-1], y[1:-2], y[:-3]])
        column[dates[3:]] = y[3:] - design @ np.linalg.lstsq(design, y[3:])[0]
    present = (errors != 0).astype(float)
    shared, squares = present.T @ present, np.square(errors).T @ present
    pairs = np.triu(shared >= 5, 1)
    r2 = np.square(errors.T @ errors)[pairs] / (squares * squares.T)[pairs]
    return bool(((shared[pairs] - 1) * r2 - 1).sum() > 4 * math.sqrt(2 * pairs.sum()))
