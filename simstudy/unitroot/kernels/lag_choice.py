"""The lag of an ADF regression, chosen from the data, for eight series at once."""

import math
from typing import Any, NamedTuple

import numpy as np

from simstudy.unitroot.kernels.batch import Batch, Floats, Ints, lagged_sums, load_series, new_batch
from simstudy.unitroot.kernels.jit import inlined, interpretable, lane_kernel
from simstudy.unitroot.kernels.lanes import LANES, fma, lane, load, splat, store, where_less
from simstudy.unitroot.kernels.regression import columns, fit

AIC, BIC, MAIC, GENERAL_TO_SPECIFIC = range(4)
CRITERIA = {"aic": AIC, "bic": BIC, "maic": MAIC, "gts": GENERAL_TO_SPECIFIC}
SIGNIFICANT_T = 1.6  # Ng and Perron (1995)


class Search(NamedTuple):
    criterion: int
    low: int
    high: int
    common_sample: bool = True  # compare all lags on the rows of the longest


def choose(x: Floats, terms: int, search: Search) -> Ints:
    """The lag of each series, the smallest on a tie; -1 where the fit is singular."""
    lags = np.empty((len(x), LANES))
    _choose(x, search, new_batch(x.shape[1], terms, search.high), lags, np.empty(LANES))
    return lags.ravel().astype(np.int64)


@interpretable
@lane_kernel
def _choose(x: Floats, search: Search, batch: Batch, lags: Floats, work: Floats) -> None:
    for g in range(len(x)):
        load_series(batch, x[g])
        lagged_sums(batch, search.high)
        store(lags, g, _best_lags(batch, search, work))


@inlined
def _best_lags(batch: Batch, search: Search, work: Floats) -> Any:
    """Walk down from the longest lag, handing each lag's share back to the level and response."""
    lags, best = splat(work, -1.0), splat(work, np.inf)
    factor = batch.matrix
    for lag in range(search.high, search.low - 1, -1):
        if lag == search.high or not search.common_sample:
            tau = fit(batch, lag, lag + 1)
            size, rows = columns(batch, lag), batch.n - lag - 1
            level, response = (size - 2) * size, (size - 1) * size
            level_squares = splat(factor, 0.0)  # net of the deterministic terms
            for j in range(batch.terms, size - 1):
                level_squares = fma(load(factor, level + j), load(factor, level + j), level_squares)
            xx = xy = splat(factor, 0.0)
            yy = load(factor, response + size - 1) * load(factor, response + size - 1)
            xx, xy, yy = _hand_back(factor, level, response, size - 2, xx, xy, yy)
        b = xy / xx
        rss = yy - b * xy
        if lag > search.low:
            xx, xy, yy = _hand_back(factor, level, response, batch.terms + lag - 1, xx, xy, yy)
        if search.criterion == GENERAL_TO_SPECIFIC:
            t_squared = (yy - xy * xy / xx - rss) / rss * (rows - batch.terms - lag - 1)
            t_squared = splat(rss, np.inf) if lag == search.low else t_squared
            score = where_less(-t_squared, -SIGNIFICANT_T * SIGNIFICANT_T, -lag, np.inf)
        elif search.criterion == MAIC:
            for i in range(LANES):
                work[i] = math.log(lane(rss, i) / rows)
            score = load(work, 0) + 2.0 * (lag + b * b * level_squares / rss * rows) / rows
        else:  # the criterion's exponential, which needs no logarithm in each lane
            per_lag = math.log(rows) if search.criterion == BIC else 2.0
            score = rss * (math.exp(per_lag * lag / rows) / rows)
        score = where_less(score + 0.0 * tau, np.inf, score, np.inf)  # NaN is never the best
        lags = where_less(score, np.inf, where_less(best, score, lags, lag), lags)
        best = where_less(best, score, best, score)
    return lags


@inlined
def _hand_back(
    factor: Floats, level: int, response: int, column: int, xx: Any, xy: Any, yy: Any
) -> tuple[Any, Any, Any]:
    x, y = load(factor, level + column), load(factor, response + column)
    return fma(x, x, xx), fma(x, y, xy), fma(y, y, yy)
