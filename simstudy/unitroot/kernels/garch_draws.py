"""Steps iii to ix of Zhong and Samaranayake: bootstrap series with a unit root and GARCH errors."""

import math
from typing import NamedTuple

import numpy as np

from simstudy.unitroot.kernels.batch import Floats, Ints
from simstudy.unitroot.kernels.garch_fit import fill_columns
from simstudy.unitroot.kernels.integer_intrinsics import pick
from simstudy.unitroot.kernels.jit import allocating
from simstudy.unitroot.kernels.lanes import LANES, fma, load, splat, sqrt, store
from simstudy.unitroot.kernels.streams import Generators, draw_indices


class Null(NamedTuple):
    """The fitted model without its lagged level and deterministic terms."""

    ar: Floats
    omega: float
    alpha: float
    beta: float
    presample: float  # the squared error and the variance at time 0
    pool: Floats  # the centred standardised residuals, then their negatives


@allocating
def null_model(x: Floats, lags: int, terms: int, estimates: Floats) -> Null:
    """Steps iii to v, and the symmetric pool of step vi."""
    k, rows = lags + 1 + terms, len(x) - lags - 1
    omega, alpha, beta = estimates[k], estimates[k + 1], estimates[k + 2]
    columns, pool = np.zeros((k + 1, rows)), np.zeros(2 * rows)
    fill_columns(x, lags, terms, columns)
    errors, presample, mean = columns[k], 0.0, 0.0
    for t in range(rows):
        for j in range(k):
            errors[t] -= estimates[j] * columns[j, t]
        presample += errors[t] ** 2 / rows
    h = omega + (alpha + beta) * presample
    for t in range(rows):
        pool[t] = errors[t] / math.sqrt(h)
        mean += pool[t] / rows
        h = omega + alpha * errors[t] ** 2 + beta * h
    for t in range(rows):
        pool[t], pool[rows + t] = pool[t] - mean, mean - pool[t]
    return Null(estimates[1 : lags + 1], omega, alpha, beta, presample, pool)


@allocating
def null_series(null: Null, key: np.uint64, firsts: Ints, out: Floats) -> None:
    """Steps vi to ix for groups of eight draws: the last n of 2 n values that start from zeros."""
    ar, omega, alpha, beta, presample, pool = null
    n = out.shape[1]
    d, indices = np.zeros((2 * n, LANES)), np.zeros((2 * n, LANES), np.uint32)
    for g in range(len(out)):
        draw_indices(Generators(key, firsts[g], 0, indices), len(pool), 2 * n)
        h, level = splat(d, omega + (alpha + beta) * presample), splat(d, 0.0)
        for t in range(2 * n):
            eta = pick(pool, indices, t)
            if t >= len(ar):
                change = sqrt(h) * eta
                for j in range(len(ar)):
                    change = fma(ar[j], load(d, t - 1 - j), change)
                level += change
                store(d, t, change)
            store(out[g], max(t - n, 0), level)
            h = fma(alpha * eta * eta + beta, h, splat(d, omega))
