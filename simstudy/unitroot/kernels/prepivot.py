"""The prepivoted ADF test: count the bootstrap statistics that lie below the observed one.

At a fixed lag only the side of each draw matters, so draws are first screened in single precision,
which is twice as wide. If rounding could have put one on the wrong side, its batch is computed
again in double precision. The counts are those of double precision throughout.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.unitroot.kernels.batch import Floats, Ints, lagged_sums
from simstudy.unitroot.kernels.counting import Budget, Tally, counted, is_open
from simstudy.unitroot.kernels.jit import inlined, kernel, subroutine
from simstudy.unitroot.kernels.lanes import LANES, absolute, lane, store
from simstudy.unitroot.kernels.regression import error_gain, fit
from simstudy.unitroot.kernels.sieve import (
    Conventions,
    Sieve,
    Sieves,
    new_indices,
    new_sieve,
    simulate,
)
from simstudy.unitroot.kernels.streams import Generators, start_resampling

UNIT_ROUNDOFF = 2.0**-24  # of single precision


class Workspace(NamedTuple):
    double: Sieve
    single: Sieve
    indices: NDArray[np.uint32]
    taus: Floats
    burn_in: int


def new_workspace(n: int, conventions: Conventions, max_lag: int) -> Workspace:
    double, single = (new_sieve(n, conventions, max_lag, kind) for kind in (np.float64, np.float32))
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


@subroutine
def count_at_lag(
    work: Workspace, lag: int, observed: float, key: np.uint64, budget: Budget
) -> Tally:
    """Draw from the prepared ``work.double``, fitting every draw at ``lag``."""
    double, single, indices, taus, burn_in = work
    n = double.batch.n
    for j in range(len(double.ar)):
        single.ar[j] = double.ar[j]
    for t in range(n):
        single.pool[t] = double.pool[t]
    tally = Tally(0, 0, 0)
    while is_open(tally, budget):
        generators = Generators(key, tally.made, 0, indices)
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


@kernel
def count_rows(
    sieves: Sieves,
    observed: Floats,
    keys: NDArray[np.uint64],
    budget: Budget,
    work: Workspace,
    tallies: Ints,
) -> None:
    """Fill in each open row of ``tallies``, as `counting.count` would."""
    for r in range(len(observed)):
        if tallies[r, 3]:
            for j in range(sieves.ar.shape[1]):
                work.double.ar[j] = sieves.ar[r, j]
            for t in range(sieves.sizes[r]):
                work.double.pool[t] = sieves.pools[r, t]
            tally = count_at_lag(work, sieves.lags[r], observed[r], keys[r], budget)
            tallies[r, 0], tallies[r, 1], tallies[r, 2] = tally
