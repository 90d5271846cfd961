"""The least tau over the dates of one break, from a single fit without it.

Let L be the Cholesky factor of that fit. A break's regressor ``w`` enters through ``inv(L) X'w``.
Moving the break one date back adds one row of X to that for a step, and the step's total to that
for a change of slope. So a date costs one triangular solve, whatever the length of the series.
"""

from typing import Any

import numpy as np

from simstudy.unitroot.kernels.batch import (
    Batch,
    Floats,
    Ints,
    has_lag,
    lagged_sums,
    load_series,
    longest,
    new_batch,
)
from simstudy.unitroot.kernels.jit import inlined, interpretable, subroutine
from simstudy.unitroot.kernels.lanes import LANES, fma, lane, load, splat, sqrt, store, where_less
from simstudy.unitroot.kernels.regression import COLLINEAR, columns, fit


def least_tau(
    x: Floats, lags: Ints, step: bool, slope: bool, trimmed: int
) -> tuple[Floats, Floats]:
    """Return each series' least tau, and how many of its values come before that break."""
    most, out = max(int(lags.max()), 0), np.full((2, len(lags)), np.nan)
    work, fits = np.empty((4, most + 4, LANES)), np.empty((2, x.shape[1], LANES))
    _least_tau(x, lags, step, slope, trimmed, new_batch(x.shape[1], 2, most), work, fits, out)
    return out[0], out[1]


def fits_by_date(
    x: Floats, lag: int, start: int, step: bool, slope: bool, trimmed: int
) -> tuple[Floats, Floats]:
    """Return tau and the RSS of the fits from time ``start`` on, laid out as ``x``.

    The place in time is the number of values before the break. It is NaN where there is no fit.
    """
    fits, work = np.full((len(x), 2, *x.shape[1:]), np.nan), np.empty((4, lag + 4, LANES))
    _fits_by_date(x, lag, start, step, slope, trimmed, new_batch(x.shape[1], 2, lag), work, fits)
    return fits[:, 0], fits[:, 1]


@interpretable
def _fits_by_date(
    x: Floats,
    lag: int,
    start: int,
    step: bool,
    slope: bool,
    trimmed: int,
    batch: Batch,
    work: Floats,
    fits: Floats,
) -> None:
    for g in range(len(x)):
        load_series(batch, x[g])
        lagged_sums(batch, lag)
        plain = fit(batch, lag, start)
        _search(batch, lag, start, step, slope, trimmed, work, fits[g])
        for t in range(batch.n):  # a singular fit without the break spoils every date
            store(fits[g, 0], t, load(fits[g, 0], t) + 0.0 * plain)


@interpretable
def _least_tau(
    x: Floats,
    lags: Ints,
    step: bool,
    slope: bool,
    trimmed: int,
    batch: Batch,
    work: Floats,
    fits: Floats,
    out: Floats,
) -> None:
    for g in range(len(x)):
        own = lags[g * LANES : (g + 1) * LANES]
        load_series(batch, x[g])
        lagged_sums(batch, longest(own))
        for lag in range(longest(own) + 1):
            if has_lag(own, lag):
                plain = fit(batch, lag, lag + 1)
                least, dates = _search(batch, lag, lag + 1, step, slope, trimmed, work, fits)
                for i in range(len(own)):
                    if own[i] == lag and np.isfinite(lane(plain + least, i)):
                        out[0, g * LANES + i], out[1, g * LANES + i] = (
                            lane(least, i),
                            lane(dates, i),
                        )


@subroutine
def _search(
    batch: Batch,
    lag: int,
    start: int,
    step: bool,
    slope: bool,
    trimmed: int,
    work: Floats,
    fits: Floats,
) -> tuple[Any, Any]:
    """Return the least tau and its date, and put each date's tau and RSS in ``fits``."""
    factor, n, size = batch.matrix, batch.n, columns(batch, lag)
    row, steps, slopes, inverses, zero = work[0], work[1], work[2], work[3], splat(factor, 0.0)
    for j in range(size):
        store(inverses, j, 1.0 / load(factor, j * size + j))
        store(steps, j, 0.0)
        store(slopes, j, 0.0)
    x_root, y_root = load(factor, (size - 2) * (size + 1)), load(factor, size * size - 1)
    y_on_x, freedom = load(factor, size * size - 2), n - start + 1 - size - step - slope
    least, dates = splat(factor, np.inf), zero
    for t in range(n - 1, max(trimmed, start + slope), -1):  # the first time after the break
        ss = sr = rr = zero  # of the step and the ramp, what the terms and the lags explain
        for j in range(size):
            value = _regressor(batch, lag, start, t, j)
            for k in range(j):
                value = fma(-load(factor, j * size + k), load(row, k), value)
            store(row, j, value * load(inverses, j))
            s = load(steps, j) + load(row, j)
            r = load(slopes, j) + s
            store(steps, j, s)
            store(slopes, j, r)
            if j < size - 2:
                ss, sr, rr = fma(s, s, ss), fma(s, r, sr), fma(r, r, rr)
        m = float(n - t)
        if m < max(trimmed, step + slope):
            continue
        ss, sr, rr = m - ss, m * (m + 1) / 2 - sr, m * (m + 1) * (2 * m + 1) / 6 - rr
        sx, rx = load(steps, size - 2) * x_root, load(slopes, size - 2) * x_root
        sy = load(steps, size - 2) * y_on_x + load(steps, size - 1) * y_root
        ry = load(slopes, size - 2) * y_on_x + load(slopes, size - 1) * y_root
        xx, xy, yy = x_root * x_root, x_root * y_on_x, y_on_x * y_on_x + y_root * y_root
        if step:
            w = 1.0 / ss
            xx, xy, yy = xx - w * sx * sx, xy - w * sx * sy, yy - w * sy * sy
            rr, rx, ry = rr - w * sr * sr, rx - w * sr * sx, ry - w * sr * sy
        if slope:
            w = 1.0 / rr
            xx, xy, yy = xx - w * rx * rx, xy - w * rx * ry, yy - w * ry * ry
        rss = yy - xy * xy / xx
        tau = where_less(rss, COLLINEAR * y_root * y_root, -np.inf, xy / sqrt(xx * rss / freedom))
        tau = where_less(xx, COLLINEAR * x_root * x_root, np.inf, tau)
        store(fits[0], t, tau)
        store(fits[1], t, rss)
        least, dates = where_less(tau, least, tau, least), where_less(tau, least, t, dates)
    return least, dates


@inlined
def _regressor(batch: Batch, lag: int, start: int, t: int, j: int) -> Any:
    """Column ``j`` at time ``t``, in the order of `regression`."""
    if j < 2:
        return splat(batch.x, t - (batch.n + start - 1) / 2 if j else 1.0)
    if j == lag + 2:
        return load(batch.x, t - 1)
    return load(batch.d, t - j + 1 if j < lag + 2 else t)
