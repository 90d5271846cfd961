"""Random streams addressed by key, so that no result depends on the order of the work.

A 64-bit key has numbered children (SplitMix64; Steele, Lea and Flood 2014). Bootstrap draw ``i``
of a key runs its own xoshiro128+ generator (Blackman and Vigna 2021), seeded from children ``2i``
and ``2i + 1``. A 32-bit word ``w`` picks entry ``floor(w m / 2**32)`` of ``m``.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.unitroot.kernels.integer_intrinsics import pick, scale_words
from simstudy.unitroot.kernels.jit import inlined, subroutine
from simstudy.unitroot.kernels.lanes import LANES, load, store

AHEAD = 8  # rows


@inlined
def child(key: np.uint64, index: int) -> np.uint64:
    """The key's child number ``index``."""
    z = np.uint64(key) + np.uint64(index + 1) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


class Generators(NamedTuple):
    """The generators of eight draws, and a buffer for the indices that they give."""

    key: np.uint64
    first: int  # the number of the first draw
    block: int  # if not 0, draw i is draw ``i % block`` of the key's child ``i // block``
    indices: NDArray[np.uint32]  # at least four rows: they hold the seeds at first


class Resampler(NamedTuple):
    indices: NDArray[np.uint32]
    state: Any  # of the eight generators


@subroutine
def _seed(generators: Generators) -> None:
    out = generators.indices
    for i in range(LANES):
        key, draw = generators.key, generators.first + i
        if generators.block:
            key, draw = child(key, draw // generators.block), draw % generators.block
        for half in range(2):
            seed = child(key, 2 * draw + half)
            out[2 * half, i] = seed
            out[2 * half + 1, i] = seed >> np.uint64(32)


@inlined
def _draw_row(resampler: Resampler, size: int, row: int) -> Resampler:
    a, b, c, d = resampler.state
    store(resampler.indices, row, scale_words(a + d, size))
    shifted = b << 9
    c ^= a
    d ^= b
    b ^= c
    a ^= d
    c ^= shifted
    return Resampler(resampler.indices, (a, b, c, (d << 11) | (d >> 21)))


@subroutine
def draw_indices(generators: Generators, size: int, count: int) -> None:
    """Fill ``count`` rows of the indices with numbers below ``size``, one draw in each lane."""
    start_resampling(generators, size, count)


@inlined
def start_resampling(generators: Generators, size: int, count: int = AHEAD) -> Resampler:
    out = generators.indices
    _seed(generators)
    resampler = Resampler(out, (load(out, 0), load(out, 1), load(out, 2), load(out, 3)))
    for t in range(count):
        resampler = _draw_row(resampler, size, t)
    return resampler


@inlined
def resampled(pool: NDArray[Any], resampler: Resampler, t: int) -> tuple[Any, Resampler]:
    """The values of time ``t``, for t = 0, 1, ... after `start_resampling`.

    Drawing one row while an earlier one is looked up keeps more of the CPU busy.
    """
    resampler = _draw_row(resampler, len(pool), t + AHEAD)
    return pick(pool, resampler.indices, t), resampler
