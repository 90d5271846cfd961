"""The prepivoted ADF test: count the bootstrap statistics that lie below the observed one.

At a fixed lag only the side of each draw matters, so draws are first screened in single precision,
which is twice as wide. If rounding could have put one on the wrong side, its batch is computed
again in double precision. The counts are those of double precision throughout.

BALC's search for the lag with the best size gives the answer of running every test, but most are
never needed. The tests done so far bound each candidate's final count of rejections. Work always
goes to the candidate that can still come closest to the target, and the first to finish while it
leads has won. Series are taken from the most negative tau up, so a candidate that rejects too often
shows it within a few tests.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.unitroot.kernels import interpreted
from simstudy.unitroot.kernels.batch import Floats, Ints, lagged_sums
from simstudy.unitroot.kernels.counting import Budget, Tally, accepts, counted, is_open
from simstudy.unitroot.kernels.jit import awaits_cache, inlined, lane_kernel, subroutine
from simstudy.unitroot.kernels.lanes import LANES, absolute, lane, load, store
from simstudy.unitroot.kernels.regression import error_gain, fit
from simstudy.unitroot.kernels.sieve import (
    Conventions,
    Sieve,
    Sieves,
    new_indices,
    new_sieve,
    prepare,
    simulate,
)
from simstudy.unitroot.kernels.streams import Generators, child, start_resampling

UNIT_ROUNDOFF = 2.0**-24  # of single precision


class Workspace(NamedTuple):
    double: Sieve
    single: Sieve | None  # None if the draws are not screened
    indices: NDArray[np.uint32]
    taus: Floats
    burn_in: int


class Rows(NamedTuple):
    """Series to test, each with its own null model. See `count_rows`."""

    lags: Ints
    ar: Floats
    pools: Floats
    sizes: Ints
    observed: Floats
    keys: NDArray[np.uint64]
    tallies: Ints


class Calibration(NamedTuple):
    """BALC's null series, fitted at every candidate. See `closest_lag`."""

    nulls: Floats
    low: int  # the lag of the first candidate
    taus: Floats  # by candidate and null series, as are the next two
    order: Ints
    coefficients: Floats
    target: float
    prefer_short: bool
    key: np.uint64
    conventions: Conventions
    counts: Ints  # zeros, in two rows: each candidate's tests so far, and its rejections


_FLOATS, _INTS, _KEYS = np.empty((0, 0)), np.empty((0, 0), np.int64), np.zeros(1, np.uint64)
_NO_ROWS = Rows(_INTS.ravel(), _FLOATS, _FLOATS, _INTS.ravel(), _FLOATS.ravel(), _KEYS, _INTS)
_NO_CALIBRATION = Calibration(
    _FLOATS, 0, _FLOATS, _INTS, np.empty((0, 0, 0)), 0.0, True, _KEYS[0], Conventions(0), _INTS
)


def new_workspace(n: int, conventions: Conventions, max_lag: int) -> Workspace:
    """A first `simstudy test` goes without the screen, which takes two seconds to compile."""
    is_hurried = interpreted.is_wanted() and awaits_cache(screened_taus)
    double = new_sieve(n, conventions, max_lag, np.float64)
    single = None if is_hurried else new_sieve(n, conventions, max_lag, np.float32)
    indices = new_indices(n + conventions.burn_in)
    return Workspace(double, single, indices, np.empty(LANES), conventions.burn_in)


@inlined
def drawn_taus(sieve: Sieve, lag: int, generators: Generators, burn_in: int) -> Any:
    ar, pool, batch = sieve
    size = batch.n - lag - 1
    simulate(Sieve(ar, pool[:size], batch), lag, start_resampling(generators, size), burn_in)
    lagged_sums(batch, lag)
    return fit(batch, lag, lag + 1)


@inlined
def screened_taus(sieve: Sieve, lag: int, generators: Generators, burn_in: int) -> Any:
    """Tau of eight draws, and how far rounding in single precision may have moved it."""
    tau = drawn_taus(sieve, lag, generators, burn_in)
    # A sum of n terms is off by n roundoffs at the very worst; 64 more stand for the other steps.
    error = (sieve.batch.n + 64) * UNIT_ROUNDOFF
    return tau, (absolute(tau) + 1.0) * error_gain(sieve.batch, lag) * error


@inlined
def _copy(source: Floats, target: NDArray[Any], size: int) -> None:
    for t in range(0, size - size % LANES, LANES):
        store(target, t, load(source, t))
    for t in range(size - size % LANES, size):
        target[t] = source[t]


@subroutine
def count_at_lag(
    work: Workspace, single: Sieve | None, lag: int, observed: float, key: np.uint64, budget: Budget
) -> Tally:
    """Draw from the prepared ``work.double``, fitting every draw at ``lag``.

    ``single`` is ``work.single``. numba leaves out the code for None only if that is an argument.
    """
    double, _, indices, taus, burn_in = work
    if single is not None:
        for j in range(len(double.ar)):
            single.ar[j] = double.ar[j]
        _copy(double.pool, single.pool, double.batch.n)
    tally = Tally(0, 0, 0)
    while is_open(tally, budget):
        generators, clear = Generators(key, tally.made, 0, indices), False
        if single is not None:
            rough, allowance = screened_taus(single, lag, generators, burn_in)
            clear = True
            for i in range(LANES):
                taus[i] = lane(rough, i)
                # An allowance above 0.1 is no longer a small error, so it bounds nothing.
                clear &= lane(allowance, i) < min(abs(taus[i] - observed), 0.1)
                clear &= math.isfinite(taus[i])
        if not clear:
            store(taus, 0, drawn_taus(double, lag, generators, burn_in))
        tally = counted(tally, taus, observed, budget)
    return tally


def count_rows(
    sieves: Sieves,
    observed: Floats,
    keys: NDArray[np.uint64],
    budget: Budget,
    work: Workspace,
    tallies: Ints,
) -> None:
    """Fill in each open row of ``tallies``, as `counting.count` would."""
    rows = Rows(sieves.lags, sieves.ar, sieves.pools, sieves.sizes, observed, keys, tallies)
    _run_tests(rows, _NO_CALIBRATION, budget, work)


def closest_lag(calibration: Calibration, budget: Budget, work: Workspace) -> tuple[int, int]:
    """The lag whose number of rejections among the rows of ``nulls`` is closest to ``target``.

    The test of row ``r`` at lag ``q`` draws from ``child(child(key, q), r)``. Also returns how many
    of the tests that were run failed (singular or explosive); these count as not rejecting.
    """
    return _run_tests(_NO_ROWS, calibration, budget, work)


@lane_kernel
def _run_tests(
    rows: Rows, calibration: Calibration, budget: Budget, work: Workspace
) -> tuple[int, int]:
    """One kernel does both jobs, so that `count_at_lag`, the bulk of each, is compiled once."""
    for r in range(len(rows.observed)):
        if rows.tallies[r, 3]:
            for j in range(rows.ar.shape[1]):
                work.double.ar[j] = rows.ar[r, j]
            _copy(rows.pools[r], work.double.pool, rows.sizes[r])
            lag, observed, key = rows.lags[r], rows.observed[r], rows.keys[r]
            tally = count_at_lag(work, work.single, lag, observed, key, budget)
            rows.tallies[r, 0], rows.tallies[r, 1], rows.tallies[r, 2] = tally
    return _calibrate(calibration, budget, work) if len(calibration.taus) else (-1, 0)


@inlined
def _calibrate(calibration: Calibration, budget: Budget, work: Workspace) -> tuple[int, int]:
    nulls, low, taus, order, coefficients, target, prefer_short, key, conventions, counts = (
        calibration
    )
    candidates, count = taus.shape
    done, rejections, ar, pool = counts[0], counts[1], work.double.ar, work.double.pool
    failed = 0
    while True:
        leader, lead = 0, np.inf
        for c in range(candidates):
            distance = _least_distance(rejections[c], count - done[c], target)
            if distance < lead or (distance == lead and not prefer_short):
                leader, lead = c, distance
        lag = low + leader
        if done[leader] == count:
            return lag, failed
        r = order[leader, done[leader]]
        done[leader] += 1
        tau, fitted = taus[leader, r], coefficients[leader, r]
        if np.isnan(tau) or prepare(ar, pool, nulls[r], lag, fitted, conventions):
            failed += 1
            continue
        tally = count_at_lag(work, work.single, lag, tau, child(child(key, lag), r), budget)
        rejections[leader] += not accepts(tally, budget)


@inlined
def _least_distance(rejections: int, untested: int, target: float) -> float:
    nearest = min(max(np.rint(target), rejections), rejections + untested)
    return abs(nearest - target)
