"""Eight series side by side, with the few sums that all their ADF regressions follow from.

Time runs over t = 0..n-1, ``x`` is the level and ``d`` its difference.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.core import failure
from simstudy.kernels.jit import hot, kernel
from simstudy.kernels.lanes import LANES, fma, load, splat, store

Floats = NDArray[np.float64]

_ROUNDING = 16 * np.finfo(np.float64).eps


class Batch(NamedTuple):
    """Working arrays of shape (rows, LANES), in single or double precision."""

    n: int
    terms: int  # deterministic regressors: 0 none, 1 constant, 2 constant and trend
    x: NDArray[Any]
    d: NDArray[Any]  # a view with zeros around it, so that short lags need no special case
    sums: NDArray[Any]  # row 0: the sum of x[t]**2 over t < n - 1; row 1 + k: of d[t] d[t - k]
    matrix: NDArray[Any]  # the cross products of one regression, then their Cholesky factor


@kernel
def new_batch(n: int, terms: int, max_lag: int, dtype: Any) -> Batch:
    margin = max_lag + LANES
    return Batch(
        n,
        terms,
        np.zeros((margin + n, LANES), dtype)[margin:],
        np.zeros((margin + n + 1, LANES), dtype)[margin:],
        np.zeros((margin, LANES), dtype),
        np.zeros(((terms + max_lag + 2) ** 2, LANES), dtype),
    )


@hot
def load_series(batch: Batch, series: Floats, first: int) -> None:
    """Put the rows of ``series`` from ``first`` on into the lanes; the last row fills any rest."""
    for i in range(LANES):
        row = series[min(first + i, len(series) - 1)]
        for t in range(batch.n):
            batch.x[t, i] = row[t]
    x = load(batch.x, 0)
    xx = dd = splat(x, 0.0)
    store(batch.d, 0, 0.0)
    for t in range(1, batch.n):
        xx = fma(x, x, xx)
        d = load(batch.x, t) - x
        dd = fma(d, d, dd)
        store(batch.d, t, d)
        x = load(batch.x, t)
    store(batch.sums, 0, xx)
    store(batch.sums, 1, dd)


@hot
def lagged_sums(batch: Batch, max_lag: int) -> None:
    """Sum ``d[t] d[t - k]`` for k = 1..max_lag: the O(n q) part of a regression.

    Four lags at two time points make eight independent sums, enough to keep the CPU busy.
    """
    d = batch.d
    for k in range(1, max_lag + 1, 4):
        even0 = even1 = even2 = even3 = odd0 = odd1 = odd2 = odd3 = splat(d, 0.0)
        for pair in range((batch.n + 1) // 2):
            t = 2 * pair
            now, after = load(d, t), load(d, t + 1)
            back0, back1 = load(d, t - k), load(d, t - k - 1)
            back2, back3 = load(d, t - k - 2), load(d, t - k - 3)
            even0, odd0 = fma(now, back0, even0), fma(after, load(d, t - k + 1), odd0)
            even1, odd1 = fma(now, back1, even1), fma(after, back0, odd1)
            even2, odd2 = fma(now, back2, even2), fma(after, back1, odd2)
            even3, odd3 = fma(now, back3, even3), fma(after, back2, odd3)
        store(batch.sums, k + 1, even0 + odd0)
        store(batch.sums, k + 2, even1 + odd1)
        store(batch.sums, k + 3, even2 + odd2)
        store(batch.sums, k + 4, even3 + odd3)


@kernel
def normalise(series: Floats, terms: int) -> tuple[Floats, NDArray[np.uint8]]:
    """Each row without its offset, slope and unit, and the status of each row.

    Only what the regression's deterministic terms absorb is taken out, so no statistic changes,
    but sums of squares can neither overflow nor cancel. A row that fails comes back as zeros.
    """
    count, n = series.shape
    out, state = np.zeros((count, n)), np.zeros(count, np.uint8)
    for r in range(count):
        x, size, finite = out[r], 0.0, True
        for t in range(n):
            size = max(size, abs(series[r, t]))
            finite &= math.isfinite(series[r, t])
        if not finite:
            state[r] = failure.NOT_FINITE
            continue
        unit = _inverse_power_of_two(size)
        start = series[r, 0] * unit
        slope = (series[r, n - 1] * unit - start) / (n - 1)
        wiggle = 0.0
        for t in range(1, n):
            wiggle = max(wiggle, abs(series[r, t] * unit - series[r, t - 1] * unit - slope))
        if wiggle <= _ROUNDING * size * unit:
            state[r] = failure.CONSTANT
            continue
        start, slope = start if terms >= 1 else 0.0, slope if terms == 2 else 0.0
        rescale = _inverse_power_of_two(wiggle)
        for t in range(n):
            x[t] = (series[r, t] * unit - start - slope * t) * rescale
    return out, state


@hot
def _inverse_power_of_two(size: float) -> float:
    return math.ldexp(1.0, min(-math.frexp(size)[1], 1000))
