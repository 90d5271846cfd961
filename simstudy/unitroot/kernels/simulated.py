"""The ADF and DF-GLS tests with simulated inference: count the Gaussian walks with a lower tau."""

from simstudy.unitroot.kernels.batch import Batch, Floats, Ints, lagged_sums, load_series
from simstudy.unitroot.kernels.counting import Budget, Tally, counted, is_open
from simstudy.unitroot.kernels.detrending import Terms, detrend_group
from simstudy.unitroot.kernels.gaussian import NO_WORDS, Buffers, next_walks
from simstudy.unitroot.kernels.jit import kernel
from simstudy.unitroot.kernels.lanes import store
from simstudy.unitroot.kernels.philox import Words
from simstudy.unitroot.kernels.regression import fit


@kernel
def count_rows(
    streams: Words,
    lags: Ints,
    observed: Floats,
    budget: Budget,
    first: Terms,
    buffers: Buffers,
    batch: Batch,
    taus: Floats,
    tallies: Ints,
) -> None:
    """Fill in each open row of ``tallies``, as `counting.count` would.

    The terms ``first`` are taken out of each walk before its regression.
    """
    for r in range(len(observed)):
        tally, buffered, lag = Tally(0, 0, 0), NO_WORDS, lags[r]
        while tallies[r, 3] and is_open(tally, budget):
            buffered = next_walks(streams[r], buffered, 0.0, True, buffers, batch.x)
            if first.number:
                detrend_group(batch.x, first, batch.x)
            load_series(batch, batch.x)
            lagged_sums(batch, lag)
            store(taus, 0, fit(batch, lag, lag + 1))
            tally = counted(tally, taus, observed[r], budget)
        tallies[r, 0], tallies[r, 1], tallies[r, 2] = tally
