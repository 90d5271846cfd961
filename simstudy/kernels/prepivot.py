"""The prepivoted ADF test: how many bootstrap statistics lie below the observed one?

At a fixed lag only the side of each draw matters, so draws are first screened in single precision,
which is twice as wide. If rounding could have put one on the wrong side, its batch is computed
again in double precision. The counts are those of double precision throughout.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.core import failure
from simstudy.kernels.batch import Floats, lagged_sums
from simstudy.kernels.jit import hot, inlined, kernel
from simstudy.kernels.lag_choice import Search, choose
from simstudy.kernels.lanes import LANES, absolute, lane, store
from simstudy.kernels.regression import error_gain, fit, fit_rows
from simstudy.kernels.sieve import Scheme, Sieve, new_indices, new_sieve, prepare, simulate
from simstudy.kernels.streams import draw_indices

UNIT_ROUNDOFF = 2.0**-24  # of single precision


class Budget(NamedTuple):
    draws: int
    enough: int  # this many draws below the statistic settle the decision
    screen: bool = True


class Tally(NamedTuple):
    below: int
    made: int
    singular: int  # draws without a statistic; they count as not below


class Workspace(NamedTuple):
    double: Sieve
    single: Sieve
    indices: NDArray[np.uint32]
    taus: Floats
    lags: NDArray[np.int64]


@kernel
def new_workspace(n: int, scheme: Scheme, max_lag: int) -> Workspace:
    return Workspace(
        new_sieve(n, scheme, max_lag, np.float64),
        new_sieve(n, scheme, max_lag, np.float32),
        new_indices(n, scheme),
        np.empty(LANES),
        np.empty(LANES, np.int64),
    )


@inlined
def drawn_taus(sieve: Sieve, lag: int, indices: NDArray[np.uint32], burn_in: int) -> Any:
    """Tau of eight draws, and how far rounding in single precision may have moved it."""
    simulate(sieve, lag, indices, burn_in)
    lagged_sums(sieve.batch, lag)
    tau = fit(sieve.batch, lag, lag + 1)
    # A sum of n terms is off by n roundoffs at the very worst; 64 more stand for the other steps.
    error = (sieve.batch.n + 64) * UNIT_ROUNDOFF
    return tau, (absolute(tau) + 1.0) * error_gain(sieve.batch, lag) * error


@inlined
def _counted(tally: Tally, taus: Floats, observed: float, budget: Budget) -> Tally:
    """Take the draws in their order, so that the stopping point is not a matter of batches."""
    below, made, singular = tally
    for i in range(min(LANES, budget.draws - made)):
        going = below < budget.enough
        made += going
        singular += going & math.isnan(taus[i])
        below += going & (taus[i] < observed)
    return Tally(below, made, singular)


@hot
def count_at_lag(
    work: Workspace, lag: int, observed: float, key: np.uint64, burn_in: int, budget: Budget
) -> Tally:
    """Draw from the prepared ``work.double``, fitting every draw at ``lag``."""
    double, single, indices, taus, _ = work
    n = double.batch.n
    for j in range(len(double.ar)):
        single.ar[j] = double.ar[j]
    for t in range(n):
        single.pool[t] = double.pool[t]
    tally = Tally(0, 0, 0)
    while tally.made < budget.draws and tally.below < budget.enough:
        draw_indices(key, tally.made, n - lag - 1, n + burn_in, indices)
        clear = budget.screen
        if clear:
            rough, allowance = drawn_taus(single, lag, indices, burn_in)
            for i in range(LANES):
                taus[i] = lane(rough, i)
                # An allowance above 0.1 is no longer a small error, so it bounds nothing.
                clear &= lane(allowance, i) < min(abs(taus[i] - observed), 0.1)
                clear &= math.isfinite(taus[i])
        if not clear:
            store(taus, 0, drawn_taus(double, lag, indices, burn_in)[0])
        tally = _counted(tally, taus, observed, budget)
    return tally


@kernel
def at_fixed_lags(
    series: Floats,
    lags: NDArray[np.int64],
    keys: NDArray[np.uint64],
    scheme: Scheme,
    budget: Budget,
) -> tuple[Floats, NDArray[np.int64], NDArray[np.uint8]]:
    """Test each normalised row at its lag: tau, the tally's three counts, and a status."""
    count, n = series.shape
    taus, tallies = np.full(count, np.nan), np.zeros((count, 3), np.int64)
    states = np.zeros(count, np.uint8)
    work = new_workspace(n, scheme, max(lags.max(), 0))
    for r in range(count):
        taus[r], states[r] = _fit_null(work, series[r : r + 1], lags[r], scheme)
        if states[r] == failure.NONE:
            tally = count_at_lag(work, lags[r], taus[r], keys[r], scheme.burn_in, budget)
            tallies[r, 0], tallies[r, 1], tallies[r, 2] = tally
    return taus, tallies, states


@kernel
def with_reselection(
    series: Floats,
    lags: NDArray[np.int64],
    observed: Floats,
    keys: NDArray[np.uint64],
    scheme: Scheme,
    search: Search,
    budget: Budget,
) -> tuple[NDArray[np.int64], NDArray[np.uint8]]:
    """Test each row, whose lag and tau ``search`` gave, choosing the lag again in every draw."""
    count, n = series.shape
    tallies, states = np.zeros((count, 3), np.int64), np.zeros(count, np.uint8)
    work = new_workspace(n, scheme, search.high)
    for r in range(count):
        states[r] = _fit_null(work, series[r : r + 1], lags[r], scheme)[1]
        tally = Tally(0, 0, 0)
        while (
            states[r] == failure.NONE and tally.made < budget.draws and tally.below < budget.enough
        ):
            draw_indices(keys[r], tally.made, n - lags[r] - 1, n + scheme.burn_in, work.indices)
            simulate(work.double, lags[r], work.indices, scheme.burn_in)
            choose(work.double.batch, search, work.lags, work.taus)
            tally = _counted(tally, work.taus, observed[r], budget)
        tallies[r, 0], tallies[r, 1], tallies[r, 2] = tally
    return tallies, states


@kernel
def _fit_null(work: Workspace, row: Floats, lag: int, scheme: Scheme) -> tuple[float, int]:
    if lag < 0:
        return np.nan, failure.SINGULAR
    tau, coefficients = fit_rows(row, scheme.terms, lag, lag, scheme.unrestricted)
    if np.isnan(tau[0, 0]):
        return np.nan, failure.SINGULAR
    return tau[0, 0], prepare(work.double, row[0], lag, coefficients[0, 0], scheme)
