"""The ADF regression of each series at its own lag, and what the statistics read from it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simstudy.unitroot.kernels.batch import (
    Batch,
    Floats,
    Ints,
    aligned,
    has_lag,
    lagged_sums,
    load_series,
    longest,
    new_batch,
)
from simstudy.unitroot.kernels.jit import hot, inlined, light
from simstudy.unitroot.kernels.lanes import LANES, fma, lane, load, splat, store
from simstudy.unitroot.kernels.regression import columns, fit, solve

CONSTANT, TREND, LAG_SUM, LEVEL = range(4)  # the trend is centred on the sample


class Fits(NamedTuple):
    """One row a series. One whose lag is -1, or whose fit is singular, has NaN."""

    tau: Floats
    rss: Floats
    estimates: Floats  # those that were wanted
    covariance: Floats  # of those, per unit error variance
    coefficients: Floats  # of the terms, the lags and the level, then zeros


def regress(
    x: Floats,
    terms: int,
    lags: Ints,
    start: int = 0,
    wanted: Sequence[int] = (),
    with_level: bool | None = None,
) -> Fits:
    """Fit each series from time ``start`` on, or else on its longest sample.

    ``lags`` may have several rows, whose fits then follow each other and share their sums.
    The coefficients are left out unless ``with_level`` says whether to impose the unit root.
    """
    lags = np.atleast_2d(lags)
    count, k, most = lags.size, len(wanted), max(int(lags.max()), 0)
    fits = Fits(
        tau=np.full(count, np.nan),
        rss=np.full(count, np.nan),
        estimates=np.full((count, k), np.nan),
        covariance=np.full((count, k, k), np.nan),
        coefficients=np.zeros((count, 0 if with_level is None else terms + most + 1)),
    )
    work = np.empty((k, terms + most + 1 + k + 1, LANES))
    batch = new_batch(x.shape[1], terms, most)
    _regress(x, lags, start, np.array(wanted, np.int64), bool(with_level), batch, work, fits)
    return fits


@light
def _regress(
    x: Floats,
    lags: Ints,
    start: int,
    wanted: Ints,
    with_level: bool,
    batch: Batch,
    work: Floats,
    fits: Fits,
) -> None:
    for g in range(len(x)):
        load_series(batch, x[g])
        summed = 0
        for row in range(len(lags)):
            summed = max(summed, longest(lags[row, g * LANES : (g + 1) * LANES]))
        lagged_sums(batch, summed)
        for row in range(len(lags)):
            own = lags[row, g * LANES : (g + 1) * LANES]
            for lag in range(longest(own) + 1):
                if not has_lag(own, lag):
                    continue
                tau, size = fit(batch, lag, max(start, lag + 1)), columns(batch, lag)
                _combine(batch, size, wanted, work)
                if fits.coefficients.shape[1]:
                    solve(batch, lag, with_level)
                for i in range(len(own)):
                    if own[i] == lag and not np.isnan(lane(tau, i)):
                        r = row * lags.shape[1] + g * LANES + i
                        fits.tau[r] = lane(tau, i)
                        _copy_out(batch.matrix, size, work, i, fits, r)


@inlined
def _copy_out(factor: Floats, size: int, work: Floats, i: int, fits: Fits, r: int) -> None:
    """From lane ``i`` to row ``r``."""
    root = factor[size * size - 1, i]
    fits.rss[r] = root * root
    for k in range(len(work)):
        fits.estimates[r, k] = work[k, size - 1, i]
        for m in range(k + 1):
            fits.covariance[r, k, m] = fits.covariance[r, m, k] = work[k, size + m, i]
    for j in range(min(size - 1, fits.coefficients.shape[1])):
        fits.coefficients[r, j] = factor[(size - 1) * size + j, i]


@hot
def _combine(batch: Batch, size: int, wanted: Ints, work: Floats) -> None:
    """With X'X = L L' and u = inv(L) c, c'beta is u times the last row, with variance u'u.

    ``work[k]`` gets u, then the estimate, then its covariances with the earlier ones and itself.
    """
    factor = batch.matrix
    for k in range(len(wanted)):
        u, estimate = work[k], splat(factor, 0.0)
        for j in range(size - 1):
            group = j if j < batch.terms else LEVEL if j == size - 2 else LAG_SUM
            total = splat(factor, 1.0 if group == wanted[k] else 0.0)
            for m in range(j):
                total -= load(factor, j * size + m) * load(u, m)
            store(u, j, total / load(factor, j * size + j))
            estimate += load(u, j) * load(factor, (size - 1) * size + j)
        store(u, size - 1, estimate)
        for other in range(k + 1):
            total = splat(factor, 0.0)
            for j in range(size - 1):
                total += load(u, j) * load(work[other], j)
            store(u, size + other, total)


def plain_residuals(x: Floats, terms: int, coefficients: Floats) -> Floats:
    """The residuals at lag 0, given each series' coefficients."""
    padded = np.resize(coefficients, (len(x), LANES, terms + 1)).transpose(0, 2, 1).copy()
    out = aligned((len(x), x.shape[1] - 1, LANES))
    _plain_residuals(x, terms, padded, out)
    return out


@light
def _plain_residuals(x: Floats, terms: int, coefficients: Floats, out: Floats) -> None:
    rows = out.shape[1]
    for g in range(len(x)):
        y, errors, b = x[g], out[g], load(coefficients[g], terms)
        constant = load(coefficients[g], 0) if terms else splat(y, 0.0)
        slope = load(coefficients[g], 1) if terms == 2 else splat(y, 0.0)
        for t in range(rows):
            level, d = load(y, t), load(y, t + 1) - load(y, t)
            # Rounded as `regression.residuals` rounds, since stored statistics rest on that.
            error = fma(-b, level, d) if t < rows - rows % LANES else d - b * level
            store(errors, t, error - (constant + slope * (t - (rows - 1) / 2)))
