"""The lag of an ADF regression, chosen from the data, for eight series at once."""

import math
from typing import Any, NamedTuple

import numpy as np

from simstudy.kernels.batch import Batch, Floats, Ints, lagged_sums, load_series, new_batch
from simstudy.kernels.jit import inlined, kernel
from simstudy.kernels.lanes import LANES, fma, lane, load, splat
from simstudy.kernels.regression import columns, fit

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
    lags = np.empty((len(x), LANES), np.int64)
    _choose(x, search, new_batch(x.shape[1], terms, search.high), lags, np.empty(LANES))
    return lags.ravel()


@kernel
def _choose(x: Floats, search: Search, batch: Batch, lags: Ints, best: Floats) -> None:
    for g in range(len(x)):
        load_series(batch, x[g])
        lagged_sums(batch, search.high)
        _best_lags(batch, search, lags[g], best)


@inlined
def _best_lags(batch: Batch, search: Search, lags: Ints, best: Floats) -> None:
    """Walk down from the longest lag, handing each lag's share back to the level and response."""
    for i in range(LANES):
        lags[i], best[i] = -1, np.inf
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
        last_t_squared = (yy - xy * xy / xx - rss) / rss * (rows - batch.terms - lag - 1)
        persistence = b * b * level_squares / rss * rows
        per_lag = math.log(rows) if search.criterion == BIC else 2.0
        for i in range(LANES):
            if search.criterion == GENERAL_TO_SPECIFIC:
                kept = lag == search.low or lane(last_t_squared, i) > SIGNIFICANT_T**2
                score = -lag if kept else np.nan
            else:
                extra = lane(persistence, i) if search.criterion == MAIC else 0.0
                score = math.log(lane(rss, i) / rows) + per_lag * (lag + extra) / rows
            if score <= best[i] and not math.isnan(lane(tau, i)):
                lags[i], best[i] = lag, score


@inlined
def _hand_back(
    factor: Floats, level: int, response: int, column: int, xx: Any, xy: Any, yy: Any
) -> tuple[Any, Any, Any]:
    x, y = load(factor, level + column), load(factor, response + column)
    return fma(x, x, xx), fma(x, y, xy), fma(y, y, yy)
