"""Taking a constant, or a constant and a trend, out of each series."""

import numpy as np

from simstudy.kernels.batch import Floats
from simstudy.kernels.jit import light
from simstudy.kernels.lanes import LANES, load, splat, store


def detrend(x: Floats, terms: int, alpha: float) -> tuple[Floats, Floats]:
    """Fit the terms to the quasi-differences ``x[0], x[t] - alpha x[t-1]`` and subtract them.

    ``alpha = 0`` is ordinary least squares. Also returns each fit's residual sum of squares.
    """
    out, rss = np.empty_like(x), np.empty((len(x), LANES))
    _detrend(x, terms, alpha, np.full(x.shape[1], 1 - alpha), np.empty(x.shape[1]), out, rss)
    return out, rss.ravel()


@light
def _detrend(
    series: Floats, terms: int, alpha: float, one: Floats, time: Floats, out: Floats, rss: Floats
) -> None:
    n = len(one)
    one[0], time[0] = 1.0, 0.0
    one_one, one_time, time_time = 1.0, 0.0, 0.0
    for t in range(1, n):
        time[t] = t - alpha * (t - 1)
        one_one += one[t] * one[t]
        one_time += one[t] * time[t]
    overlap = one_time / one_one
    for t in range(n):
        time[t] -= overlap * one[t]  # orthogonal regressors are fitted one at a time
        time_time += time[t] * time[t]

    for g in range(len(series)):
        x, y = series[g], out[g]
        on_one, on_time = load(x, 0) * one[0], load(x, 0) * time[0]
        for t in range(1, n):
            step = load(x, t) - alpha * load(x, t - 1)
            on_one += step * one[t]
            on_time += step * time[t]
        total = previous = zero = splat(x, 0.0)
        slope = on_time / time_time if terms == 2 else zero
        constant = on_one / one_one - slope * overlap if terms else zero
        for t in range(n):
            value = load(x, t) - constant - slope * t
            store(y, t, value)
            total += (value - alpha * previous) * (value - alpha * previous)
            previous = value
        store(rss, g, total)
