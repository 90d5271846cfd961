"""The triangular factor of a regression on several series, for eight data sets at once.

Modified Gram-Schmidt gives the R of ``X = Q R``. Unlike cross products, it keeps its precision when
the series share a strong trend.
"""

from collections.abc import Sequence

import numpy as np

from simstudy.unitroot.kernels.batch import Floats, Ints, aligned
from simstudy.unitroot.kernels.jit import inlined, kernel
from simstudy.unitroot.kernels.lanes import LANES, fma, load, splat, sqrt, store, where_less

CONSTANT, TREND, LEVEL, DIFFERENCE = range(4)  # the trend is centred on the sample
Column = tuple[int, int, int]  # one of those kinds, the series, and its lag
_COLLINEAR = 1e-18  # the share of a column's sum of squares that the earlier ones must leave


def terms(count: int) -> list[Column]:
    """The columns of no terms, a constant, or a constant and a trend."""
    return [(CONSTANT, 0, 0), (TREND, 0, 0)][:count]


def factor(series: Sequence[Floats], columns: Sequence[Column], start: int) -> Floats:
    """Return R for each data set, on the times from ``start`` on. Collinear columns give NaN."""
    data, size = np.stack(series, axis=1), len(columns)
    work = aligned((size, data.shape[2] - start, LANES))
    out = np.zeros((len(data), size * size, LANES))
    _factor(data, np.array(columns, np.int64), start, work, out)
    return out.transpose(0, 2, 1).copy().reshape(-1, size, size)


@kernel
def _factor(data: Floats, columns: Ints, start: int, work: Floats, out: Floats) -> None:
    size, rows = len(columns), work.shape[1]
    for g in range(len(data)):
        for j in range(size):
            column, first = work[j], start - columns[j, 2]
            _fill(column, columns[j, 0], data[g, columns[j, 1]], first)
            total = _dot(column, column)
            for i in range(j):
                earlier = work[i]
                weight = _dot(earlier, column)
                store(out[g], i * size + j, weight)
                for t in range(rows):
                    store(column, t, fma(-weight, load(earlier, t), load(column, t)))
            left = _dot(column, column)
            norm = where_less(total * _COLLINEAR, left, sqrt(left), np.nan)
            store(out[g], j * size + j, norm)
            inverse = 1.0 / norm
            for t in range(rows):
                store(column, t, load(column, t) * inverse)


@inlined
def _fill(column: Floats, kind: int, x: Floats, first: int) -> None:
    for t in range(len(column)):
        if kind == DIFFERENCE:
            store(column, t, load(x, first + t) - load(x, first + t - 1))
        elif kind == LEVEL:
            store(column, t, load(x, first + t))
        else:
            store(column, t, 1.0 if kind == CONSTANT else t - (len(column) - 1) / 2)


@inlined
def _dot(a: Floats, b: Floats) -> Floats:
    """Two running sums keep the CPU busier than one."""
    even = odd = splat(a, 0.0)
    for t in range(1, len(a), 2):
        even, odd = fma(load(a, t - 1), load(b, t - 1), even), fma(load(a, t), load(b, t), odd)
    if len(a) % 2:
        even = fma(load(a, len(a) - 1), load(b, len(a) - 1), even)
    return even + odd
