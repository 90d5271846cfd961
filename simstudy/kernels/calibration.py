"""Which lag gives the prepivoted test the best size on a set of null series?

The answer is that of running every test, but most are never needed. The tests done so far bound
each candidate's final count of rejections. Work always goes to the candidate that can still come
closest to the target, and the first to finish while it leads has won. Series are taken from the
most negative tau up, so a candidate that rejects too often shows it within a few tests.
"""

import numpy as np

from simstudy.core import failure
from simstudy.kernels.batch import Floats
from simstudy.kernels.jit import inlined, kernel
from simstudy.kernels.prepivot import Budget, count_at_lag, new_workspace
from simstudy.kernels.regression import fit_rows
from simstudy.kernels.sieve import Scheme, prepare
from simstudy.kernels.streams import child


@kernel
def closest_lag(
    nulls: Floats,
    low: int,
    high: int,
    target: float,
    prefer_short: bool,
    key: np.uint64,
    scheme: Scheme,
    budget: Budget,
) -> tuple[int, int]:
    """The lag whose number of rejections among the rows of ``nulls`` is closest to ``target``.

    The test of row ``r`` at lag ``q`` draws from ``child(child(key, q), r)``. Also returns how many
    of the tests that were run failed (singular or explosive); these count as not rejecting.
    """
    count, n = nulls.shape
    taus, coefficients = fit_rows(nulls, scheme.terms, low, high, scheme.unrestricted)
    work = new_workspace(n, scheme, high)
    candidates = high - low + 1
    order = np.empty((candidates, count), np.int64)
    done, rejections = np.zeros(candidates, np.int64), np.zeros(candidates, np.int64)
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
        if done[leader] == 0:
            for place, row in enumerate(np.argsort(taus[leader])):
                order[leader, place] = row
        r = order[leader, done[leader]]
        done[leader] += 1
        tau, fitted = taus[leader, r], coefficients[leader, r]
        if np.isnan(tau) or prepare(work.double, nulls[r], lag, fitted, scheme) != failure.NONE:
            failed += 1
            continue
        tally = count_at_lag(work, lag, tau, child(child(key, lag), r), scheme.burn_in, budget)
        rejections[leader] += tally.below < budget.enough


@inlined
def _least_distance(rejections: int, untested: int, target: float) -> float:
    nearest = min(max(np.rint(target), rejections), rejections + untested)
    return abs(nearest - target)
