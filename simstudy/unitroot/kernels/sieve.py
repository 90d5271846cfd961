"""The residual AR bootstrap under the unit root (Paparoditis and Politis 2005).

A draw resamples the residuals of an ADF regression, filters them through its lag coefficients from
zero presample values, and sums from zero.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.core import failure
from simstudy.unitroot.kernels.batch import Batch, Floats, Ints, aligned, new_batch
from simstudy.unitroot.kernels.jit import inlined, lane_kernel, subroutine
from simstudy.unitroot.kernels.lanes import LANES, fma, lane, load, splat, store
from simstudy.unitroot.kernels.regression import Fits, residuals
from simstudy.unitroot.kernels.streams import AHEAD, Resampler, resampled

# A filter whose largest root exceeds 1 + GROWTH / n multiplies a shock by about exp(GROWTH) within
# the sample. Beyond that the draws' regressions are numerically singular.
GROWTH = 10.0
BLOCK = 4


class Conventions(NamedTuple):
    terms: int
    centre: bool = True
    burn_in: int = 0


class Sieve(NamedTuple):
    """A fitted null model in single or double precision, and room for eight draws of it."""

    ar: NDArray[Any]  # zero beyond the lag
    pool: NDArray[Any]  # the residuals
    batch: Batch


class Sieves(NamedTuple):
    """The fitted null models of several series, one a row."""

    lags: Ints
    ar: Floats
    pools: Floats
    sizes: Ints  # how many residuals a pool has
    failures: NDArray[np.uint8]


def new_sieve(n: int, conventions: Conventions, max_lag: int, dtype: Any = np.float64) -> Sieve:
    batch = new_batch(n + conventions.burn_in, conventions.terms, max_lag, dtype)._replace(n=n)
    return Sieve(np.zeros(max_lag + BLOCK, dtype), np.zeros(n, dtype), batch)


def new_indices(count: int) -> NDArray[np.uint32]:
    return aligned((count + AHEAD, LANES), np.uint32)


def fit_sieves(
    rows: Floats, lags: Ints, start: int, fits: Fits, conventions: Conventions
) -> Sieves:
    """From the ADF fits of normalised series, made from time ``start`` on."""
    count, n = rows.shape
    failures = np.where(np.isnan(fits.tau), failure.SINGULAR, failure.NONE).astype(np.uint8)
    ar, sizes = np.zeros((count, max(lags.max(), 0) + BLOCK)), n - np.maximum(lags + 1, start)
    sieves = Sieves(lags, ar, np.zeros((count, n)), sizes, failures)
    _fit_sieves(rows, fits.coefficients, conventions, sieves)
    return sieves


@lane_kernel
def _fit_sieves(rows: Floats, coefficients: Floats, conventions: Conventions, out: Sieves) -> None:
    for r in range(len(rows)):
        if out.failures[r] == failure.NONE:
            lag = out.lags[r]
            x = rows[r, rows.shape[1] - out.sizes[r] - lag - 1 :]
            out.failures[r] = prepare(out.ar[r], out.pools[r], x, lag, coefficients[r], conventions)


@subroutine
def prepare(
    ar: Floats, pool: Floats, x: Floats, lag: int, coefficients: Floats, conventions: Conventions
) -> int:
    """Write the null model of series ``x`` into ``ar`` and ``pool``. Returns a failure code."""
    size, terms = len(x) - lag - 1, conventions.terms
    for j in range(lag):
        ar[j] = coefficients[terms + j]
    if _is_explosive(ar, lag, 1 + GROWTH / (len(pool) + conventions.burn_in)):
        return failure.EXPLOSIVE
    for j in range(len(ar)):
        ar[j] = coefficients[terms + j] if j < lag else 0.0
    residuals(x, terms, lag, coefficients, pool)
    if conventions.centre:
        mean = _total(pool, size) / size
        for t in range(0, size - size % LANES, LANES):
            store(pool, t, load(pool, t) - mean)
        for t in range(size - size % LANES, size):
            pool[t] -= mean
    return failure.NONE


@inlined
def _total(values: Floats, size: int) -> float:
    partial = splat(values, 0.0)
    for block in range(size // LANES):
        partial += load(values, block * LANES)
    total = 0.0
    for i in range(LANES):
        total += lane(partial, i)
    for t in range(size - size % LANES, size):
        total += values[t]
    return total


@subroutine
def _is_explosive(ar: Floats, lag: int, radius: float) -> bool:
    """Whether a root lies beyond ``radius``, by the step-down recursion. Overwrites ``ar``."""
    shrink = 1.0
    for j in range(lag):
        shrink /= radius
        ar[j] *= shrink
    for last in range(lag - 1, -1, -1):
        reflection = ar[last]
        if not abs(reflection) < 1:
            return True
        scale = 1 / (1 - reflection * reflection)
        for j in range((last + 1) // 2):
            near, far = ar[j], ar[last - 1 - j]
            ar[j] = (near + reflection * far) * scale
            ar[last - 1 - j] = (far + reflection * near) * scale
    return False


@subroutine
def simulate(sieve: Sieve, lag: int, resampler: Resampler | None, burn_in: int) -> None:
    """Resample the whole pool into eight null series in ``sieve.batch``.

    Without a ``resampler``, the pool holds the eight lanes of shocks themselves.

    The nearest four lags stay in registers. With more lags, time advances in blocks of four, so
    that the far lags reach only into finished blocks.
    """
    ar, pool, batch = sieve
    d, length = batch.d, batch.n + burn_in
    near = splat(d, ar[0]), splat(d, ar[1]), splat(d, ar[2]), splat(d, ar[3])
    d0 = d1 = d2 = d3 = x = xx = dd = splat(d, 0.0)
    one_by_one = length if lag <= BLOCK else length % BLOCK  # far lags are zero at the start
    for t in range(one_by_one):
        e0, resampler = _shock(pool, resampler, t)
        d0, d1, d2, d3 = d1, d2, d3, _filtered(e0, near, d3, d2, d1, d0)
        x, xx, dd = _append(batch, t, d3, x, xx, dd)
    for t in range(one_by_one, length, BLOCK):
        e0, resampler = _shock(pool, resampler, t)
        e1, resampler = _shock(pool, resampler, t + 1)
        e2, resampler = _shock(pool, resampler, t + 2)
        e3, resampler = _shock(pool, resampler, t + 3)
        e0, e1, e2, e3 = _add_far_lags(ar, lag, d, t, e0, e1, e2, e3)
        d0 = _filtered(e0, near, d3, d2, d1, d0)
        x, xx, dd = _append(batch, t, d0, x, xx, dd)
        d1 = _filtered(e1, near, d0, d3, d2, d1)
        x, xx, dd = _append(batch, t + 1, d1, x, xx, dd)
        d2 = _filtered(e2, near, d1, d0, d3, d2)
        x, xx, dd = _append(batch, t + 2, d2, x, xx, dd)
        d3 = _filtered(e3, near, d2, d1, d0, d3)
        x, xx, dd = _append(batch, t + 3, d3, x, xx, dd)
    if burn_in:
        x = xx = dd = splat(d, 0.0)
        for t in range(batch.n):
            x, xx, dd = _append(batch, t, load(d, burn_in + t), x, xx, dd)
        store(d, batch.n, 0.0)
    store(batch.sums, 0, xx)
    store(batch.sums, 1, dd)


@inlined
def _shock(pool: NDArray[Any], resampler: Resampler | None, t: int) -> tuple[Any, Resampler | None]:
    if resampler is None:
        return load(pool, t), resampler
    return resampled(pool, resampler, t)


@inlined
def _add_far_lags(
    ar: NDArray[Any], lag: int, d: NDArray[Any], t: int, e0: Any, e1: Any, e2: Any, e3: Any
) -> tuple[Any, Any, Any, Any]:
    # Odd and even lags add up apart, which makes eight independent sums.
    f0 = f1 = f2 = f3 = splat(d, 0.0)
    for pair in range((lag + 1) // 2, BLOCK // 2, -1):
        j = 2 * pair
        even, odd = ar[np.uint64(j - 1)], ar[np.uint64(j - 2)]  # unsigned: no wrap-around test
        d1, d2, d3 = load(d, t - j + 1), load(d, t - j + 2), load(d, t - j + 3)
        e0, f0 = fma(even, load(d, t - j), e0), fma(odd, d1, f0)
        e1, f1 = fma(even, d1, e1), fma(odd, d2, f1)
        e2, f2 = fma(even, d2, e2), fma(odd, d3, f2)
        e3, f3 = fma(even, d3, e3), fma(odd, load(d, t - j + 4), f3)
    return e0 + f0, e1 + f1, e2 + f2, e3 + f3


@inlined
def _filtered(shock: Any, near: Any, d1: Any, d2: Any, d3: Any, d4: Any) -> Any:
    # The newest difference comes last: only that one step waits for the previous time point.
    return fma(near[0], d1, fma(near[1], d2, fma(near[2], d3, fma(near[3], d4, shock))))


@inlined
def _append(batch: Batch, t: int, d: Any, x: Any, xx: Any, dd: Any) -> tuple[Any, Any, Any]:
    store(batch.d, t, d)
    store(batch.x, t, x + d)
    return x + d, fma(x, x, xx), fma(d, d, dd)
