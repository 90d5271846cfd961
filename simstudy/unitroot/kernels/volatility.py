"""Dividing the differences of a series by their local volatility, in O(n).

The variance is a mean of the squared residuals with Gaussian weights of bandwidth n / 10. So wide a
Gaussian is a sum of 26 cosines to within rounding, and a cosine of ``t - s`` splits into products
of a function of ``t`` and one of ``s``.
"""

import functools

import numpy as np

from simstudy.unitroot.kernels.batch import Floats
from simstudy.unitroot.kernels.jit import kernel
from simstudy.unitroot.kernels.lanes import LANES, fma, load, splat, sqrt, store, where_less

_BANDWIDTH, _PERIOD, _WAVES = 0.1, 1.85, 26  # the first two as shares of n


@functools.lru_cache(maxsize=2)
def _waves(n: int) -> tuple[Floats, Floats]:
    """Rows whose inner products are the weights, and the sum of each time's weights."""
    frequencies = 2 * np.pi * np.arange(_WAVES) / _PERIOD
    sizes = np.exp(-((frequencies * _BANDWIDTH) ** 2) / 4) * np.where(frequencies, 2**0.5, 1)
    angles = np.outer(np.arange(n - 1) / n, frequencies)
    waves = np.hstack([sizes * np.cos(angles), sizes * np.sin(angles)])
    return waves, (waves * waves.sum(axis=0)).sum(axis=1)


def rescaled(x: Floats, errors: Floats) -> Floats:
    """The sums of ``d[t] / sigma[t]``, where ``errors`` are those of times 1 to n - 1."""
    out = np.empty_like(x)
    _rescale(x, errors, *_waves(x.shape[1]), np.empty((2 * _WAVES, LANES)), out)
    return out


@kernel
def _rescale(
    series: Floats, errors: Floats, waves: Floats, totals: Floats, loads: Floats, out: Floats
) -> None:
    for g in range(len(series)):
        x, e, y, zero = series[g], errors[g], out[g], splat(loads, 0.0)
        for k in range(0, len(loads), 4):
            a = b = c = d = zero
            for t in range(len(e)):
                w, square = waves[t, k:], load(e, t) * load(e, t)
                a, b = fma(w[0], square, a), fma(w[1], square, b)
                c, d = fma(w[2], square, c), fma(w[3], square, d)
            for j, value in enumerate((a, b, c, d)):
                store(loads, k + j, value)
        level, least = zero, load(loads, 0) * 1e-13  # what rounding leaves of a variance of 0
        for t in range(len(e)):
            a = b = zero
            for k in range(_WAVES):
                a = fma(waves[t, k], load(loads, k), a)
                b = fma(waves[t, _WAVES + k], load(loads, _WAVES + k), b)
            sigma = sqrt(where_less(a + b, least, least, a + b) / totals[t])
            if t == 0:
                level = load(x, 0) / sigma
                store(y, 0, level)
            level += (load(x, t + 1) - load(x, t)) / sigma
            store(y, t + 1, level)
