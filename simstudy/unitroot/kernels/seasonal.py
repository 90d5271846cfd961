"""The cross products of the HEGY regression."""

from simstudy.unitroot.kernels.batch import Floats, aligned
from simstudy.unitroot.kernels.cross_products import add_row, clear
from simstudy.unitroot.kernels.jit import kernel
from simstudy.unitroot.kernels.lanes import LANES, fma, load, splat, store


def cross_products(x: Floats, weights: Floats, lag: int, means: int) -> Floats:
    """Return the cross products of each group, of shape (groups, size, size, LANES).

    The columns are a trend, one filter for each row of ``weights``, the lagged seasonal
    differences, and the seasonal difference. They are net of the means of ``means`` seasons.
    """
    size = len(weights) + lag + 2
    out = aligned((len(x), size * size, LANES))
    _cross_products(x, weights, aligned((size, LANES)), aligned((size, LANES)), means, out)
    return out.reshape(len(x), size, size, LANES)


@kernel
def _cross_products(
    x: Floats, weights: Floats, row: Floats, total: Floats, means: int, out: Floats
) -> None:
    n, period, size = x.shape[1], len(weights), len(row)
    lag = size - period - 2
    rows = n - period - lag
    for g in range(len(x)):
        y, matrix = x[g], out[g]
        clear(matrix)
        for season in range(means):
            count = 0
            clear(total)
            for t in range(period + lag + season, n, means):
                store(row, 0, n - t - rows / 2)
                for k in range(period):
                    value = splat(y, 0.0)
                    for j in range(period):
                        value = fma(weights[k, j], load(y, t - 1 - j), value)
                    store(row, 1 + k, value)
                for j in range(1, lag + 1):
                    store(row, period + j, load(y, t - j) - load(y, t - j - period))
                store(row, size - 1, load(y, t) - load(y, t - period))
                add_row(matrix, row, 1.0)
                for j in range(size):
                    store(total, j, load(total, j) + load(row, j))
                count += 1
            add_row(matrix, total, -1 / count)
