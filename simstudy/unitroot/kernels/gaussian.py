"""The standard normals of NumPy's ``Generator(Philox(...))``, bit for bit, a few times faster.

The ziggurat is that of Marsaglia and Tsang (2000), with NumPy's tables. A word's lowest eight bits
choose a layer, the ninth is a sign, and the next 52 are a size. Nearly every size lies inside its
layer's rectangle and gives a value at once, so eight words are tried together.
"""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from simstudy.unitroot.kernels.batch import Floats, Ints, aligned
from simstudy.unitroot.kernels.integer_intrinsics import as_floats, interleaved, pick_pairs, signed
from simstudy.unitroot.kernels.jit import inlined, kernel, subroutine
from simstudy.unitroot.kernels.lanes import LANES, leading_less, load, splat, store, where_less
from simstudy.unitroot.kernels.philox import U, Words, make_words, word

_WIDTHS, _LIMITS, _HEIGHTS = np.loadtxt(
    Path(__file__).with_name("ziggurat.csv"), delimiter=","
).T.copy()
_LAYERS = np.column_stack([_WIDTHS, _LIMITS])  # a limit is the least size outside the rectangle
_EDGE, _INVERSE_EDGE = 3.654152885361009, 0.2736612373297583
_SIZE = U(2**52 - 1)
_BUFFER = 1024

Span = tuple[int, int]  # the number of a first word, and how many there are
NO_WORDS = 0, 0


class Buffers(NamedTuple):
    words: Words
    values: Floats  # what each word gives at once, or NaN
    steps: Floats  # of eight series


def new_buffers(n: int) -> Buffers:
    return Buffers(aligned(_BUFFER, U), aligned(_BUFFER), aligned(LANES * (n + 1)))


@subroutine
def _fill(stream: Words, buffers: Buffers, buffered: Span, count: int, out: Floats) -> Span:
    """The stream's next ``count`` values. It may write eight more.

    ``buffered`` says which of the stream's words are in the buffers, before and after.
    """
    (first, made), words, done = buffered, buffers.words, 0
    at: Any = np.int64(stream[3]) - first
    while done < count:
        if at + LANES >= made:
            first, at = (first + at) & ~3, (first + at) & 3
            made = _refill(stream, first, (count - done) * 33 // 32 + 2 * LANES, buffers)
        values = load(buffers.values, at)
        store(out, done, values)
        inside = leading_less(values, splat(values, np.inf))
        if inside == LANES:
            done, at = done + LANES, at + LANES
            continue
        done, at = done + inside, at + inside
        if done >= count:
            break
        if words[U(at)] & U(255):
            out[U(done)], is_taken = _in_wedge(words[U(at)], words[U(at + 1)])
            done, at = done + is_taken, at + 2
        else:
            out[done], used = _in_tail(stream, first + at)
            done, at = done + 1, at + used
    stream[3] = first + at - (done - count)  # each value too many took one word
    return first, made


@subroutine
def _refill(stream: Words, first: int, wanted: int, buffers: Buffers) -> int:
    made = make_words(stream, first, min(wanted, _BUFFER), buffers.words)
    for at in range(0, made, LANES):
        bits = load(buffers.words, at)
        size = as_floats((bits >> 9) & _SIZE)
        width, outside = pick_pairs(_LAYERS, buffers.words, at)
        store(
            buffers.values, at, where_less(size, outside, signed(size * width, bits << 55), np.nan)
        )
    return made


@inlined
def _uniform(bits: U) -> float:
    return np.int64(bits >> U(11)) * 2.0**-53


@inlined
def _in_wedge(bits: U, more: U) -> tuple[float, bool]:
    """A value outside its rectangle, and whether it lies under the curve."""
    layer = bits & U(255)
    x = np.int64((bits >> U(9)) & _SIZE) * _WIDTHS[layer] * (1 - np.int64((bits >> U(7)) & U(2)))
    height = (_HEIGHTS[layer - U(1)] - _HEIGHTS[layer]) * _uniform(more) + _HEIGHTS[layer]
    # The curve is exp(rise) times its value at the layer's edge: 1 + rise, and up to rise**2 more.
    edge = _WIDTHS[layer] * 2.0**52
    rise = 0.5 * (edge - x) * (edge + x)
    gap = height - _HEIGHTS[layer] * (1 + rise)
    if abs(gap) > _HEIGHTS[layer] * rise * rise + 1e-9:
        return x, gap < 0
    return x, height < math.exp(-0.5 * x * x)


@subroutine
def _in_tail(stream: Words, at: int) -> tuple[float, int]:
    """A value beyond the lowest layer's rectangle, and how many words it took."""
    used = 1
    while True:
        beyond = -_INVERSE_EDGE * math.log1p(-_uniform(word(stream, at + used)))
        height, used = -math.log1p(-_uniform(word(stream, at + used + 1))), used + 2
        if height + height > beyond * beyond:
            is_negative = (word(stream, at) >> U(17)) & U(1)
            return (-(_EDGE + beyond) if is_negative else _EDGE + beyond), used


def normals(streams: Words, count: int) -> Floats:
    """The next ``count`` values of each stream, one a row."""
    out = np.empty(len(streams) * count + LANES)
    _normals(streams, new_buffers(0), count, out)
    return out[:-LANES].reshape(len(streams), count)


@kernel
def _normals(streams: Words, buffers: Buffers, count: int, out: Floats) -> None:
    for r in range(len(streams)):
        _fill(streams[r], buffers, NO_WORDS, count, out[r * count :])


def walks(streams: Words, rows: Ints, n: int, drift: float, summed: bool) -> Floats:
    """For each of ``rows``, the next eight series of its stream: random walks, or their steps."""
    out = aligned((len(rows), n, LANES))
    _walks(streams, rows, drift, summed, new_buffers(n), out)
    return out


@kernel
def _walks(
    streams: Words, rows: Ints, drift: float, summed: bool, buffers: Buffers, out: Floats
) -> None:
    buffered = NO_WORDS
    for g in range(len(out)):
        buffered = buffered if g and rows[g] == rows[g - 1] else NO_WORDS
        buffered = next_walks(streams[rows[g]], buffered, drift, summed, buffers, out[g])


@inlined
def next_walks(
    stream: Words, buffered: Span, drift: float, summed: bool, buffers: Buffers, x: Floats
) -> Span:
    buffered = _fill(stream, buffers, buffered, LANES * len(x), buffers.steps)
    _into_lanes(buffers.steps, drift, summed, x)
    return buffered


@inlined
def _into_lanes(z: Floats, drift: float, summed: bool, x: Floats) -> None:
    """Eight series of steps, which follow each other in ``z``, side by side."""
    n, level = len(x), splat(z, 0.0)
    for t in range(0, n, LANES):
        early = load(z, t), load(z, n + t), load(z, 2 * n + t), load(z, 3 * n + t)
        late = load(z, 4 * n + t), load(z, 5 * n + t), load(z, 6 * n + t), load(z, 7 * n + t)
        steps = interleaved(early + late)
        for i in range(LANES):
            level += steps[i] + drift
            if t + i < n:
                store(x, t + i, level if summed else steps[i])
