"""NumPy's ``Philox`` bit generator: Philox4x64-10 (Salmon, Moraes, Dror and Shaw 2011).

Each value of a counter gives a block of four words. So a stream is four numbers: the key's two
words, the counter's third word, and how many words it has used.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.unitroot.kernels.integer_intrinsics import (
    HAS_WIDE_REGISTERS,
    interleaved,
    wide_product,
)
from simstudy.unitroot.kernels.jit import inlined, subroutine
from simstudy.unitroot.kernels.lanes import LANES, load, store

Words = NDArray[np.uint64]
U = np.uint64

_ROUNDS = 10
_MULTIPLIERS = U(0xD2E7470EE14C6C93), U(0xCA5A826395121157)
_KEY_STEPS = U(0x9E3779B97F4A7C15), U(0xBB67AE8584CAA73B)
_COUNTERS = np.arange(1, LANES + 1, dtype=U)


@inlined
def _round(block: Any, low: U, high: U) -> Any:
    a, b, c, d = block
    a_high, a_low = wide_product(a, _MULTIPLIERS[0])
    c_high, c_low = wide_product(c, _MULTIPLIERS[1])
    return c_high ^ b ^ low, c_low, a_high ^ d ^ high, a_low


@inlined
def _key(stream: Any, number: int) -> tuple[U, U]:
    return stream[0] + U(number) * _KEY_STEPS[0], stream[1] + U(number) * _KEY_STEPS[1]


@inlined
def _begun(stream: Any, counter: Any) -> Any:
    """A block after two rounds, half of whose products are the same for the whole stream."""
    zero = counter ^ counter
    block = _round((counter, zero, zero ^ stream[2], zero), *_key(stream, 0))
    return _round(block, *_key(stream, 1))


@inlined
def _block(stream: Any, number: int) -> Any:
    block = _begun(stream, U(number + 1))
    for each in range(2, _ROUNDS):
        block = _round(block, *_key(stream, each))
    return block


@subroutine
def word(stream: Words, at: int) -> U:
    return _block(stream, at // 4)[at % 4]


@subroutine
def _one_by_one(stream: Words, first: int, count: int, out: Words) -> int:
    own, count = (stream[0], stream[1], stream[2]), (count + LANES - 1) & -LANES
    for at in range(0, count, 4):
        block = _block(own, (first + at) >> 2)
        for i in range(4):
            out[U(at + i)] = block[i]
    return count


@subroutine
def _in_lanes(stream: Words, first: int, count: int, out: Words) -> int:
    """Four times eight blocks at once, since each round has to wait for the one before."""
    own = stream[0], stream[1], stream[2]
    for at in range(0, count, 128):
        counters = load(_COUNTERS, 0) + U((first + at) >> 2)
        p, q = _begun(own, counters), _begun(own, counters + 8)
        r, s = _begun(own, counters + 16), _begun(own, counters + 24)
        for each in range(2, _ROUNDS):
            low, high = _key(own, each)
            p, q = _round(p, low, high), _round(q, low, high)
            r, s = _round(r, low, high), _round(s, low, high)
        _put(out, at, p)
        _put(out, at + 32, q)
        _put(out, at + 64, r)
        _put(out, at + 96, s)
    return (count + 127) & -128


@inlined
def _put(out: Words, at: int, blocks: Any) -> None:
    in_order = interleaved(blocks)
    for i in range(4):
        store(out, at + LANES * i, in_order[i])


# ``make_words(stream, first, count, out)`` writes at least ``count`` words, from word ``first`` on,
# and returns how many. ``first`` is a multiple of 4, and the length of ``out`` one of 128.
make_words = _in_lanes if HAS_WIDE_REGISTERS else _one_by_one
