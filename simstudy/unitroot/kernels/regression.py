"""The ADF regression of eight series at once, in O(q**3) after their lagged sums.

    d[t] = deterministic terms + a_1 d[t-1] + ... + a_q d[t-q] + b x[t-1] + error,  t = start..n-1

The columns stand in that order, with ``d[t]`` last, and the trend is centred on the sample. The
Cholesky factor of their cross products then holds the t statistic of ``b`` in its last row, and
the fits at all shorter lags as well.

`regress` fits each series of a stack at its own lag, and returns what the statistics need.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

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
from simstudy.unitroot.kernels.jit import inlined, interpretable, lane_kernel, subroutine
from simstudy.unitroot.kernels.lanes import (
    LANES,
    absolute,
    fma,
    lane,
    load,
    splat,
    sqrt,
    store,
    where_less,
)

# A column with less than this share of its sum of squares left is collinear with the others.
COLLINEAR = 1e-11


@inlined
def columns(batch: Batch, lag: int) -> int:
    return batch.terms + lag + 2


@subroutine
def fit(batch: Batch, lag: int, start: int) -> Any:
    """Tau of every lane, NaN for a singular fit. Leaves the factor in ``batch.matrix``."""
    _cross_products(batch, lag, start)
    if batch.terms:
        _deterministic_products(batch, lag, start)
    matrix, size = batch.matrix, columns(batch, lag)
    least_share = splat(matrix, 1.0)
    for j in range(size):
        pivot = _reduced(matrix, j * size, j * size, j)
        if j >= batch.terms:
            share = pivot / load(batch.sums, 0 if j == size - 2 else 1)
            least_share = where_less(least_share, share, least_share, share)
        root = sqrt(pivot)
        store(matrix, j * size + j, root)
        inverse = 1.0 / root
        for i in range(j + 1, size):
            store(matrix, i * size + j, _reduced(matrix, i * size, j * size, j) * inverse)
    last = size * size - 1
    freedom = splat(matrix, batch.n - start - (size - 1))
    tau = load(matrix, last - 1) / load(matrix, last) * sqrt(freedom)
    return where_less(least_share, COLLINEAR, np.nan, tau)


@inlined
def _reduced(matrix: NDArray[Any], row: int, other_row: int, j: int) -> Any:
    explained = splat(matrix, 0.0)
    for k in range(j):
        explained = fma(load(matrix, row + k), load(matrix, other_row + k), explained)
    return load(matrix, row + j) - explained


@inlined
def _cross_products(batch: Batch, lag: int, start: int) -> None:
    """The lower triangle, from the whole-sample sums and the values at the two ends."""
    x, d, matrix, size = batch.x, batch.d, batch.matrix, columns(batch, lag)
    first, end, before = batch.terms - 1, batch.n - 1, start - 1  # lag j is column first + j
    level, response = (size - 2) * size, (size - 1) * size

    # Moving both lags on by one moves the window: one product enters and one leaves.
    for gap in range(lag + 1):
        early = splat(d, 0.0)
        for t in range(gap, start):
            early = fma(load(d, t), load(d, t - gap), early)
        total = load(batch.sums, 1 + gap) - early
        store(matrix, response + (first + gap if gap else size - 1), total)
        for j in range(lag - gap):
            enters = load(d, before - j) * load(d, before - j - gap)
            total += fma(-load(d, end - j), load(d, end - j - gap), enters)
            store(matrix, (first + j + 1 + gap) * size + first + j + 1, total)

    early = splat(d, 0.0)
    for t in range(before):
        early = fma(load(x, t), load(x, t), early)
    store(matrix, level + size - 2, load(batch.sums, 0) - early)

    # 2 x[t-1] d[t] + d[t]**2 telescopes, and x[t-1] = x[t-j-1] + d[t-j] + ... + d[t-1].
    for j in range(lag + 1):
        row = (first + j) * size if j else response
        late, soon = load(x, end - j), load(x, before - j)
        total = ((late - soon) * (late + soon) - load(matrix, row + row // size)) * 0.5
        for i in range(1, j + 1):
            total += load(matrix, row + first + i)
        store(matrix, level + first + j if j else response + size - 2, total)


@subroutine
def _deterministic_products(batch: Batch, lag: int, start: int) -> None:
    x, matrix, size = batch.x, batch.matrix, columns(batch, lag)
    end, before, rows = batch.n - 1, start - 1, batch.n - start
    half = (rows - 1) / 2
    plain = timed = splat(x, 0.0)
    for t in range(before, end):
        plain += load(x, t)
        if batch.terms == 2:
            timed = fma(t - before - half, load(x, t), timed)
    store(matrix, 0, rows)
    store(matrix, (size - 2) * size, plain)
    if batch.terms == 2:
        store(matrix, size, 0.0)
        store(matrix, size + 1, rows * (rows * float(rows) - 1) / 12)
        store(matrix, (size - 2) * size + 1, timed)
    inner = plain - load(x, before)  # summation by parts leaves the levels between the two ends
    for j in range(lag + 1):
        row = (batch.terms - 1 + j if j else size - 1) * size
        late, soon = load(x, end - j), load(x, before - j)
        store(matrix, row, late - soon)
        if batch.terms == 2:
            store(matrix, row + 1, (late + soon) * half - inner)
        inner += soon - load(x, end - j - 1)


@subroutine
def error_gain(batch: Batch, lag: int) -> Any:
    """After ``fit``: how much a relative error in the cross products can grow on its way to tau.

    Tau depends on what is left of the level and of the response after the other columns. Each is
    a combination ``w`` of the columns with unit length, so errors of size ``e |c_i| |c_j|`` move
    its products by at most ``e (sum |w_i| |c_i|)**2``. Uses the matrix's first row as scratch.
    """
    matrix, size = batch.matrix, columns(batch, lag)
    d_norm = sqrt(load(batch.sums, 1))
    # The level's products are put together from up to `lag` products of differences.
    x_norm = sqrt(load(batch.sums, 0)) + d_norm * math.sqrt(lag)
    gain = splat(matrix, 0.0)
    for row in range(size - 2, size):
        reach = splat(matrix, 0.0)
        for j in range(row, -1, -1):
            total = splat(matrix, 1.0 if j == row else 0.0)
            for i in range(row, j, -1):
                total = fma(-load(matrix, i * size + j), load(matrix, i), total)
            diagonal = load(matrix, j * size + j)
            weight = total / diagonal
            if j:
                store(matrix, j, weight)
            norm = diagonal if j < batch.terms else x_norm if j == size - 2 else d_norm
            reach = fma(absolute(weight), norm, reach)
        gain = fma(reach, reach, gain)
    return gain


@subroutine
def solve(batch: Batch, lag: int, with_level: bool) -> None:
    """After ``fit``: overwrite the factor's last row with the coefficients, in column order."""
    matrix, size = batch.matrix, columns(batch, lag)
    response = (size - 1) * size
    if not with_level:
        store(matrix, response + size - 2, 0.0)
    for j in range(size - 2, -1, -1):
        total = load(matrix, response + j)
        for i in range(j + 1, size - 1):
            total = fma(-load(matrix, i * size + j), load(matrix, response + i), total)
        store(matrix, response + j, total / load(matrix, j * size + j))


@subroutine
def residuals(x: Floats, terms: int, lag: int, coefficients: Floats, out: Floats) -> None:
    """Write the ``n - lag - 1`` residuals of one series into ``out``, eight times at a time."""
    start, rows = lag + 1, len(x) - lag - 1
    b = coefficients[terms + lag]
    whole = rows - rows % LANES
    for t in range(start, start + whole, LANES):
        newer = load(x, t - 1)
        error = fma(-b, newer, load(x, t) - newer)
        for j in range(lag):
            older = load(x, t - j - 2)
            error = fma(coefficients[terms + j], older - newer, error)
            newer = older
        store(out, t - start, error)
    for t in range(start + whole, start + rows):
        rest = x[t] - x[t - 1] - b * x[t - 1]
        for j in range(lag):
            rest -= coefficients[terms + j] * (x[t - j - 1] - x[t - j - 2])
        out[t - start] = rest
    if terms:
        slope = coefficients[1] if terms == 2 else 0.0
        for t in range(rows):
            out[t] -= coefficients[0] + slope * (t - (rows - 1) / 2)


CONSTANT, TREND, LAG_SUM, LEVEL = range(4)  # the trend is centred on the sample


class Fits(NamedTuple):
    """The fits, with one row for each series. A lag of -1 or a singular fit gives NaN."""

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


@interpretable
@lane_kernel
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
    """Copy the results of lane ``i`` to row ``r``."""
    root = factor[size * size - 1, i]
    fits.rss[r] = root * root
    for k in range(len(work)):
        fits.estimates[r, k] = work[k, size - 1, i]
        for m in range(k + 1):
            fits.covariance[r, k, m] = fits.covariance[r, m, k] = work[k, size + m, i]
    for j in range(min(size - 1, fits.coefficients.shape[1])):
        fits.coefficients[r, j] = factor[(size - 1) * size + j, i]


@subroutine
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


@interpretable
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
