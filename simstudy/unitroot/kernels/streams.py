"""Random streams addressed by key, so that no result depends on the order of the work.

A 64-bit key has numbered children (SplitMix64; Steele, Lea and Flood 2014). Bootstrap draw ``i``
of a key runs its own xoshiro128+ generator (Blackman and Vigna 2021), seeded from children ``2i``
and ``2i + 1``. A 32-bit word ``w`` picks entry ``floor(w m / 2**32)`` of ``m``.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.unitroot.kernels.jit import hot, inlined
from simstudy.unitroot.kernels.lanes import LANES, load, store
from simstudy.unitroot.kernels.words import pick, scale_words

AHEAD = 8  # rows


@inlined
def child(key: np.uint64, index: int) -> np.uint64:
    """The key's child number ``index``."""
    z = np.uint64(key) + np.uint64(index + 1) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


class Dice(NamedTuple):
    """The generators of eight draws, and room for the indices that they give."""

    key: np.uint64
    first: int  # the number of the first draw
    block: int  # if not 0, draw i is draw ``i % block`` of the key's child ``i // block``
    indices: NDArray[np.uint32]  # at least four rows: they hold the seeds at first


class Rolling(NamedTuple):
    indices: NDArray[np.uint32]
    state: Any  # of the eight generators


@hot
def _seed(dice: Dice) -> None:
    out = dice.indices
    for i in range(LANES):
        key, draw = dice.key, dice.first + i
        if dice.block:
            key, draw = child(key, draw // dice.block), draw % dice.block
        for half in range(2):
            seed = child(key, 2 * draw + half)
            out[2 * half, i] = seed
            out[2 * half + 1, i] = seed >> np.uint64(32)


@inlined
def _roll_row(rolling: Rolling, size: int, row: int) -> Rolling:
    a, b, c, d = rolling.state
    store(rolling.indices, row, scale_words(a + d, size))
    shifted = b << 9
    c ^= a
    d ^= b
    b ^= c
    a ^= d
    c ^= shifted
    return Rolling(rolling.indices, (a, b, c, (d << 11) | (d >> 21)))


@hot
def roll(dice: Dice, size: int, count: int) -> None:
    """Fill ``count`` rows of ``dice.indices`` with numbers below ``size``, a draw in each lane."""
    start_rolling(dice, size, count)


@inlined
def start_rolling(dice: Dice, size: int, count: int = AHEAD) -> Rolling:
    out = dice.indices
    _seed(dice)
    rolling = Rolling(out, (load(out, 0), load(out, 1), load(out, 2), load(out, 3)))
    for t in range(count):
        rolling = _roll_row(rolling, size, t)
    return rolling


@inlined
def resampled(pool: NDArray[Any], rolling: Rolling, t: int) -> tuple[Any, Rolling]:
    """The values of time ``t``, for t = 0, 1, ... after `start_rolling`.

    Rolling one row while an earlier one is looked up keeps more of the CPU busy.
    """
    rolling = _roll_row(rolling, len(pool), t + AHEAD)
    return pick(pool, rolling.indices, t), rolling
