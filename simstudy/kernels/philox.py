"""The standard normals of NumPy's ``Generator(Philox(...))``, bit for bit, a few times faster.

Philox4x64-10 (Salmon, Moraes, Dror and Shaw 2011) gives four words for each value of a counter, so
a stream's whole state is the number of words used. The ziggurat is that of Marsaglia and Tsang
(2000), with NumPy's tables.
"""

import math
from typing import Any

import numpy as np
from numba.np.random import _constants as ziggurat
from numpy.typing import NDArray

from simstudy.kernels.batch import Floats, Ints
from simstudy.kernels.jit import hot, inlined, kernel
from simstudy.kernels.lanes import LANES, load, splat, store, wide_product

Words = NDArray[np.uint64]
U = np.uint64

_MULTIPLIERS = U(0xD2E7470EE14C6C93), U(0xCA5A826395121157)
_KEY_STEPS = U(0x9E3779B97F4A7C15), U(0xBB67AE8584CAA73B)
_INSIDE, _HEIGHTS = ziggurat.ki_double, ziggurat.fi_double
_WIDTHS = np.append(ziggurat.wi_double, -ziggurat.wi_double)  # a word's ninth bit is its sign
_EDGE, _INVERSE_EDGE = ziggurat.ziggurat_nor_r, ziggurat.ziggurat_nor_inv_r
_BUFFER = 1024


@inlined
def _block(stream: Any, number: int) -> tuple[U, U, U, U]:
    """A stream is the key's two words, the counter's third word, and the words used."""
    low, high, a, b, c, d = stream[0], stream[1], U(number + 1), U(0), stream[2], U(0)
    for _ in range(10):
        a_high, a_low = wide_product(_MULTIPLIERS[0], a)
        c_high, c_low = wide_product(_MULTIPLIERS[1], c)
        a, b, c, d = c_high ^ b ^ low, c_low, a_high ^ d ^ high, a_low
        low, high = low + _KEY_STEPS[0], high + _KEY_STEPS[1]
    return a, b, c, d


@hot
def _uniform(stream: Words, at: int) -> float:
    return (_block(stream, at // 4)[at % 4] >> U(11)) * 2.0**-53


@hot
def _fill(stream: Words, words: Words, out: Floats) -> None:
    done, used, key = 0, np.int64(stream[3]), (stream[0], stream[1], stream[2])
    while done < len(out):
        first, count = used - used % 4, min(len(words), (len(out) - done) * 33 // 32 + 4) // 4
        for j in range(count):
            at = U(4 * j)
            words[at], words[at + U(1)], words[at + U(2)], words[at + U(3)] = _block(
                key, first // 4 + j
            )
        while done < len(out) and used < first + 4 * count:
            word, used = words[U(used - first)], used + 1
            layer, size = word & U(255), np.int64((word >> U(9)) & U(2**52 - 1))
            x = size * _WIDTHS[word & U(511)]
            if size >= np.int64(_INSIDE[layer]):
                x, used = _outside(stream, used, np.int64(layer), size, x)
                if math.isnan(x):
                    continue
            out[U(done)], done = x, done + 1
    stream[3] = used


@hot
def _outside(stream: Words, used: int, layer: int, size: int, x: float) -> tuple[float, int]:
    """The rare value beyond its layer's rectangle: NaN if it is turned down."""
    if layer:
        height = (_HEIGHTS[layer - 1] - _HEIGHTS[layer]) * _uniform(stream, used) + _HEIGHTS[layer]
        return (x if height < math.exp(-0.5 * x * x) else np.nan), used + 1
    while True:
        beyond = -_INVERSE_EDGE * math.log1p(-_uniform(stream, used))
        height, used = -math.log1p(-_uniform(stream, used + 1)), used + 2
        if height + height > beyond * beyond:
            return (-(_EDGE + beyond) if (size >> 8) & 1 else _EDGE + beyond), used


def normals(streams: Words, count: int) -> Floats:
    """The next ``count`` values of each stream, one a row."""
    out = np.empty((len(streams), count))
    _normals(streams, np.empty(_BUFFER, U), out)
    return out


@kernel
def _normals(streams: Words, words: Words, out: Floats) -> None:
    for r in range(len(out)):
        _fill(streams[r], words, out[r])


def walks(streams: Words, rows: Ints, n: int, drift: float, summed: bool) -> Floats:
    """For each of ``rows``, the next eight series of its stream: random walks, or their steps."""
    out = np.empty((len(rows), n, LANES))
    _walks(streams, rows, drift, summed, np.empty(_BUFFER, U), np.empty(LANES * n), out)
    return out


@kernel
def _walks(
    streams: Words, rows: Ints, drift: float, summed: bool, words: Words, z: Floats, out: Floats
) -> None:
    n = out.shape[1]
    for g in range(len(out)):
        _fill(streams[rows[g]], words, z)
        x, level = out[g], splat(z, 0.0)
        for t in range(n):
            for i in range(LANES):
                x[t, i] = z[U(i * n + t)]
        for t in range(n if summed else 0):
            level += load(x, t) + drift
            store(x, t, level)
