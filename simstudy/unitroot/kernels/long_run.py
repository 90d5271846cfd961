"""Sums of squares, and the long-run variance of residuals with Bartlett's weights."""

import numpy as np

from simstudy.unitroot.kernels.batch import Floats, Ints, has_lag, longest
from simstudy.unitroot.kernels.jit import inlined, interpretable
from simstudy.unitroot.kernels.lanes import LANES, lane, load, splat, store


def squares(x: Floats, start: int, stop: int) -> Floats:
    """The sum of ``x[t]**2`` over these times, added pairwise with the roundings of NumPy's sum."""
    if stop - start > 128:
        middle = start + (stop - start) // 16 * 8
        return squares(x, start, middle) + squares(x, middle, stop)
    out = np.empty((len(x), LANES))
    _squares(x, start, stop, out)
    return out.ravel()


@interpretable
def _squares(x: Floats, start: int, stop: int, out: Floats) -> None:
    whole = stop - (stop - start) % 8
    for g in range(len(x)):
        y = x[g]
        total = _pair(y, start, whole) + _pair(y, start + 2, whole)
        total += _pair(y, start + 4, whole) + _pair(y, start + 6, whole)
        for t in range(whole, stop):
            total += load(y, t) * load(y, t)
        store(out, g, total)


@inlined
def _pair(y: Floats, first: int, stop: int) -> Floats:
    even = odd = splat(y, 0.0)
    for t in range(first, stop, 8):
        even, odd = even + load(y, t) * load(y, t), odd + load(y, t + 1) * load(y, t + 1)
    return even + odd


def bartlett(errors: Floats, bandwidths: Ints) -> Floats:
    """``g[0] + 2 sum((1 - j / (l + 1)) g[j])`` over j = 1..l, for autocovariances ``g``.

    That is the mean square of the sums over a moving window of ``l + 1`` values, which costs O(n)
    at any bandwidth and cannot come out negative.
    """
    out = np.full(len(bandwidths), np.nan)
    _bartlett(errors, bandwidths, out)
    return out


@interpretable
def _bartlett(errors: Floats, bandwidths: Ints, out: Floats) -> None:
    n = errors.shape[1]
    for g in range(len(errors)):
        u, own = errors[g], bandwidths[g * LANES : (g + 1) * LANES]
        for width in range(1, longest(own) + 2):
            if not has_lag(own, width - 1):
                continue
            window = total = zero = splat(u, 0.0)
            for t in range(n + width - 1):
                leaves = load(u, t - width) if t >= width else zero
                window += (load(u, t) if t < n else zero) - leaves
                total += window * window
            for i in range(len(own)):
                if own[i] == width - 1:
                    out[g * LANES + i] = lane(total, i) / (n * width)


def automatic_bandwidths(errors: Floats, most: int) -> Ints:
    """The rule of Newey and West (1994), as Hobijn, Franses and Ooms (2004) use it for KPSS."""
    n, ratios = errors.shape[1], np.empty((len(errors), LANES))
    _moment_ratios(errors, int(n ** (2 / 9)), ratios)
    return np.fmin(1.1447 * (ratios.ravel() ** 2 * n) ** (1 / 3), most).astype(np.int64)


@interpretable
def _moment_ratios(errors: Floats, reach: int, out: Floats) -> None:
    for g in range(len(errors)):
        u = errors[g]
        s0 = s1 = splat(u, 0.0)
        for j in range(reach + 1):
            product = splat(u, 0.0)
            for t in range(j, len(u)):
                product += load(u, t) * load(u, t - j)
            s0 += 2 * product if j else product
            s1 += 2 * j * product
        store(out, g, s1 / s0)
