"""Eight series side by side, with the few sums that all their ADF regressions follow from.

Time runs over t = 0..n-1, ``x`` is the level and ``d`` its difference.
"""

import ctypes
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.unitroot.kernels.jit import inlined, subroutine
from simstudy.unitroot.kernels.lanes import LANES, fma, load, splat, store

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_LINE = 64  # bytes


class Batch(NamedTuple):
    """Working arrays of shape (rows, LANES), in single or double precision."""

    n: int
    terms: int  # deterministic regressors: 0 none, 1 constant, 2 constant and trend
    x: NDArray[Any]
    d: NDArray[Any]  # a view with zeros around it, so that short lags need no special case
    sums: NDArray[Any]  # row 0: the sum of x[t]**2 over t < n - 1; row 1 + k: of d[t] d[t - k]
    matrix: NDArray[Any]  # the cross products of one regression, then their Cholesky factor


def aligned(shape: int | tuple[int, ...], dtype: Any = np.float64) -> NDArray[Any]:
    """An empty array that starts on a cache line, so that no row of lanes lies across two."""
    size = math.prod(shape if isinstance(shape, tuple) else [shape]) * np.dtype(dtype).itemsize
    room = np.empty(size + _LINE, np.uint8)
    address = ctypes.addressof(ctypes.c_char.from_buffer(room.data))  # `room.ctypes` is slower
    return np.ndarray(shape, dtype, room, -address % _LINE)


def new_batch(n: int, terms: int, max_lag: int, dtype: Any = np.float64) -> Batch:
    def zeros(rows: int) -> NDArray[Any]:
        array = aligned((rows, LANES), dtype)
        array.fill(0)
        return array

    margin = max_lag + LANES
    x, d = zeros(margin + n)[margin:], zeros(margin + n + 1)[margin:]
    return Batch(n, terms, x, d, zeros(margin), zeros((terms + max_lag + 2) ** 2))


@inlined
def has_lag(lags: Ints, lag: int) -> bool:
    """Whether a series of this group has this lag. Each lag is fitted once, in all the lanes."""
    found = False
    for i in range(len(lags)):
        found |= lags[i] == lag
    return found


@inlined
def longest(lags: Ints) -> int:
    found = -1
    for i in range(len(lags)):
        found = max(found, lags[i])
    return found


@subroutine
def load_series(batch: Batch, group: Floats) -> None:
    x = load(group, 0)
    xx = dd = splat(x, 0.0)
    store(batch.x, 0, x)
    store(batch.d, 0, 0.0)
    for t in range(1, batch.n):
        xx = fma(x, x, xx)
        d = load(group, t) - x
        dd = fma(d, d, dd)
        store(batch.d, t, d)
        x = load(group, t)
        store(batch.x, t, x)
    store(batch.sums, 0, xx)
    store(batch.sums, 1, dd)


@subroutine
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
