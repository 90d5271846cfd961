"""The largest Dickey-Fuller tau over the windows that end at each time, in O(n**2).

A window grows backwards from its end, and each further row updates its running sums. The sums are
centred on the window's last row, so they keep their digits however far the series has moved.
"""

from typing import Any

import numpy as np

from simstudy.unitroot.kernels.batch import Floats, aligned
from simstudy.unitroot.kernels.cross_products import add_row, clear, last_t_ratio
from simstudy.unitroot.kernels.jit import inlined, kernel, subroutine
from simstudy.unitroot.kernels.lanes import (
    LANES,
    absolute,
    fma,
    load,
    splat,
    sqrt,
    store,
    where_less,
)
from simstudy.unitroot.kernels.regression import COLLINEAR


def largest_taus(x: Floats, lag: int, min_rows: int, every_start: bool) -> Floats:
    """Return the largest tau of the windows that end at each time, laid out as ``x`` is.

    Without ``every_start``, all windows start at the first row. Singular windows are passed over,
    and a time that has no other gets minus infinity.
    """
    size, out, steps = lag + 3, np.full(x.shape, -np.inf), aligned(x.shape)
    steps[:, 1:] = np.diff(x, axis=1)
    if every_start and not lag:
        _without_lags(x, steps, min_rows, 1 / np.arange(1, x.shape[1]), out)
    else:
        work, row = aligned((2, size * size, LANES)), aligned((size, LANES))
        _with_lags(x, steps, min_rows, every_start, work, row, out)
    return out


@kernel
def _without_lags(x: Floats, steps: Floats, min_rows: int, inverses: Floats, out: Floats) -> None:
    for g in range(len(x)):
        for end in range(min_rows, x.shape[1]):
            store(out[g], end, _largest_plain_tau(x[g], steps[g], end, min_rows, inverses))


@subroutine
def _largest_plain_tau(x: Floats, d: Floats, end: int, min_rows: int, inverses: Floats) -> Any:
    """Five sums stay in registers, and comparing ``tau |tau|`` saves the square roots."""
    last_level, last_step = load(x, end - 1), load(d, end)
    sx = sd = sxx = sxd = sdd = splat(x, 0.0)
    best = splat(x, -np.inf)
    for back in range(end):
        level, step = load(x, end - back - 1) - last_level, load(d, end - back) - last_step
        sx, sd = sx + level, sd + step
        sxx, sxd, sdd = fma(level, level, sxx), fma(level, step, sxd), fma(step, step, sdd)
        if back + 1 >= min_rows:
            share = -inverses[back]
            xx, xd = fma(share * sx, sx, sxx), fma(share * sx, sd, sxd)
            total = xx * fma(share * sd, sd, sdd)
            rest = fma(-xd, xd, total)
            square = (back - 1.0) * xd * absolute(xd) / rest
            square = where_less(COLLINEAR * total, rest, square, -np.inf)
            best = where_less(best, square, square, best)
    return where_less(best, 0.0, -sqrt(-best), sqrt(best))


@kernel
def _with_lags(
    x: Floats,
    steps: Floats,
    min_rows: int,
    every_start: bool,
    work: Floats,
    row: Floats,
    out: Floats,
) -> None:
    n, size, sums, factor = x.shape[1], len(row), work[0], work[1]
    first = size - 2  # the time of the regression's first row
    for g in range(len(x)):
        levels, d, largest = x[g], steps[g], out[g]
        # Either a pass backwards from each end, or one pass forwards from the first row.
        for origin in range(first + min_rows - 1, n) if every_start else range(first, first + 1):
            clear(sums)
            for count in range(origin - first + 1 if every_start else n - first):
                t = origin - count if every_start else origin + count
                _centred_row(levels, d, t, origin, row)
                add_row(sums, row, 1.0)
                if count + 1 >= min_rows:
                    tau, end = last_t_ratio(sums, size, count + 1, factor), max(t, origin)
                    best = load(largest, end)
                    store(largest, end, where_less(best, tau, tau, best))


@inlined
def _centred_row(x: Floats, d: Floats, t: int, origin: int, row: Floats) -> None:
    """The constant, then the lags, the level and the difference less their values at ``origin``."""
    lag = len(row) - 3
    store(row, 0, 1.0)
    for j in range(1, lag + 1):
        store(row, j, load(d, t - j) - load(d, origin - j))
    store(row, lag + 1, load(x, t - 1) - load(x, origin - 1))
    store(row, lag + 2, load(d, t) - load(d, origin))
