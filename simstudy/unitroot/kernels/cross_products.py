"""Least squares from cross products, for the tests that fit many related regressions.

A matrix of ``size`` columns is an array of shape (size * size, LANES), with entry (i, j) in row
``i * size + j``. Only its lower triangle is used. The response is the last column.
"""

from typing import Any

import numpy as np

from simstudy.unitroot.kernels.batch import Floats, aligned
from simstudy.unitroot.kernels.jit import inlined, kernel
from simstudy.unitroot.kernels.lanes import fma, load, splat, sqrt, store, where_less
from simstudy.unitroot.kernels.regression import COLLINEAR


@inlined
def clear(matrix: Floats) -> None:
    for i in range(len(matrix)):
        store(matrix, i, 0.0)


@inlined
def add_row(matrix: Floats, row: Floats, weight: float) -> None:
    """Add one row of a regression to its cross products. A weight of -1 takes it out again."""
    size = len(row)
    for i in range(size):
        value = weight * load(row, i)
        for j in range(i + 1):
            store(matrix, i * size + j, fma(value, load(row, j), load(matrix, i * size + j)))


@inlined
def cholesky(matrix: Floats, size: int, factor: Floats) -> None:
    """Write the Cholesky factor. It is NaN from the first collinear column on."""
    for j in range(size):
        inverse = splat(matrix, 0.0)
        for i in range(j, size):
            value = load(matrix, i * size + j)
            for k in range(j):
                value = fma(-load(factor, i * size + k), load(factor, j * size + k), value)
            if i == j:
                least = COLLINEAR * load(matrix, j * size + j)
                inverse = where_less(least, value, 1.0 / sqrt(value), np.nan)
            store(factor, i * size + j, value * inverse)


@inlined
def last_t_ratio(matrix: Floats, size: int, rows: int, factor: Floats) -> Any:
    """The t ratio of the last regressor, or NaN for a singular fit."""
    cholesky(matrix, size, factor)
    last = size * size - 1
    return load(factor, last - 1) / load(factor, last) * np.sqrt(rows - size + 1)


def projections(matrices: Floats, order: list[int]) -> Floats:
    """Return the last row of each series' Cholesky factor, with the columns in this order.

    The square of an entry is what that regressor takes off the residual sum of squares, after
    those before it. The square of the last entry is what is left. ``matrices`` has the shape
    (groups, size, size, LANES).
    """
    size, low, high = len(order), np.minimum.outer(order, order), np.maximum.outer(order, order)
    ordered = np.ascontiguousarray(matrices[:, high.ravel(), low.ravel()])
    factors = aligned(ordered.shape)
    _factor_each(ordered, size, factors)
    # Contiguous rows are summed in the same order, however many series there are.
    return np.ascontiguousarray(factors[:, -size:].transpose(0, 2, 1)).reshape(-1, size)


@kernel
def _factor_each(matrices: Floats, size: int, factors: Floats) -> None:
    for g in range(len(matrices)):
        cholesky(matrices[g], size, factors[g])
