"""BALC's search for the lag that gives the prepivoted test the best size on null series.

The answer is that of running every test, but most are never needed. The tests done so far bound
each candidate's final count of rejections. Work always goes to the candidate that can still come
closest to the target, and the first to finish while it leads has won. Series are taken from the
most negative tau up, so a candidate that rejects too often shows it within a few tests.
"""

import numpy as np

from simstudy.unitroot.kernels.batch import Floats, Ints
from simstudy.unitroot.kernels.counting import Budget, accepts
from simstudy.unitroot.kernels.jit import inlined, kernel
from simstudy.unitroot.kernels.prepivot import Workspace, count_at_lag
from simstudy.unitroot.kernels.sieve import Conventions, prepare
from simstudy.unitroot.kernels.streams import child


@kernel
def closest_lag(
    nulls: Floats,
    low: int,
    taus: Floats,
    order: Ints,
    coefficients: Floats,
    target: float,
    prefer_short: bool,
    key: np.uint64,
    conventions: Conventions,
    budget: Budget,
    work: Workspace,
    counts: Ints,
) -> tuple[int, int]:
    """The lag whose number of rejections among the rows of ``nulls`` is closest to ``target``.

    ``taus``, their ``order`` and ``coefficients`` are by candidate, from lag ``low`` on, and row.
    The test of row ``r`` at lag ``q`` draws from ``child(child(key, q), r)``. Also returns how many
    of the tests that were run failed (singular or explosive); these count as not rejecting.
    """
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
        tally = count_at_lag(work, lag, tau, child(child(key, lag), r), budget)
        rejections[leader] += not accepts(tally, budget)


@inlined
def _least_distance(rejections: int, untested: int, target: float) -> float:
    nearest = min(max(np.rint(target), rejections), rejections + untested)
    return abs(nearest - target)
