"""Integer SIMD operations and table look-ups, for the random number generators."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from simstudy.unitroot.kernels.jit import cpu_features
from simstudy.unitroot.kernels.lanes import INDEX, LANES, Lanes, broadcast, data, row_pointer

# Only in 512-bit registers is `wide_product` quicker for eight words than for one after another.
HAS_WIDE_REGISTERS = "+avx512dq" in cpu_features()


@intrinsic
def pick(_: Any, table: Any, words: Any, row: Any) -> Any:
    """``table[words[row, :]]``: one entry of a contiguous table for each lane."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        entries = data(context, builder, table, args[0])
        indices = row_pointer(context, builder, words, args[1], row, args[2])
        indices = builder.bitcast(indices, INDEX.as_pointer())
        picked = ir.Constant(context.get_value_type(signature.return_type), None)
        for i in range(LANES):
            index = builder.zext(builder.load(builder.gep(indices, [INDEX(i)])), ir.IntType(64))
            entry = builder.load(builder.gep(entries, [index]))
            picked = builder.insert_element(picked, entry, INDEX(i))
        return picked

    return Lanes(table.dtype)(table, words, row), build


@intrinsic
def scale_words(_: Any, words: Any, size: Any) -> Any:
    """``floor(words * size / 2**32)``: random 32-bit words as indices below ``size``."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        # Even and odd lanes are multiplied where they lie, as halves of 64-bit lanes.
        pairs = ir.VectorType(ir.IntType(64), LANES // 2)
        low_half, shift = (ir.Constant(pairs, [c] * (LANES // 2)) for c in (2**32 - 1, 32))
        sizes = builder.bitcast(broadcast(context, builder, args[1], size, words), pairs)
        sizes, both = builder.and_(sizes, low_half), builder.bitcast(args[0], pairs)
        even = builder.mul(builder.and_(both, low_half), sizes)
        odd = builder.mul(builder.lshr(both, shift), sizes)
        merged = builder.or_(builder.lshr(even, shift), builder.and_(odd, builder.not_(low_half)))
        return builder.bitcast(merged, args[0].type)

    return words(words, size), build


@intrinsic
def pick_pairs(_: Any, table: Any, words: Any, at: Any) -> Any:
    """Both columns of ``table[words[at : at + LANES] % 256]``, with one load for each lane."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pair = ir.VectorType(context.get_value_type(table.dtype), 2)
        rows = builder.bitcast(data(context, builder, table, args[0]), pair.as_pointer())
        first = builder.gep(data(context, builder, words, args[1]), [args[2]])
        picked = []
        for i in (*range(0, LANES, 2), *range(1, LANES, 2)):
            word = builder.load(builder.gep(first, [INDEX(i)]))
            row = builder.gep(rows, [builder.and_(word, word.type(255))])
            picked.append(builder.load(row, align=8))
        while len(picked) > 2:
            halves = zip(picked[::2], picked[1::2], strict=True)
            picked = [_shuffled(builder, a, b, range(2 * a.type.count)) for a, b in halves]
        order = [i + half for i in range(0, LANES, 2) for half in (0, LANES)]
        columns = [
            _shuffled(builder, picked[0], picked[1], [i + j for i in order]) for j in range(2)
        ]
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(Lanes(table.dtype), 2)(table, words, types.intp), build


@intrinsic
def interleaved(_: Any, vectors: Any) -> Any:
    """The first lane of each of ``vectors``, then the second of each, and so on, in eights."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        parts, half = cgutils.unpack_tuple(builder, args[0]), len(vectors) // 2
        order = [i + other for i in range(LANES) for other in (0, LANES)]
        early, late = order[:LANES], order[LANES:]
        for _ in range(half.bit_length()):
            pairs = zip(parts[:half], parts[half:], strict=True)
            parts = [_shuffled(builder, a, b, each) for a, b in pairs for each in (early, late)]
        return context.make_tuple(builder, vectors, parts)

    return vectors(vectors), build


def _shuffled(builder: Any, a: Any, b: Any, order: Any) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(INDEX, len(order)), list(order)))


@intrinsic
def as_floats(_: Any, words: Any) -> Any:
    """Words below 2**52, in double precision. As digits of 2**52 they need no conversion."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        offset = ir.Constant(context.get_value_type(signature.return_type), [2.0**52] * LANES)
        both = builder.or_(args[0], builder.bitcast(offset, args[0].type))
        return builder.fsub(builder.bitcast(both, offset.type), offset)

    return Lanes(types.float64)(words), build


@intrinsic
def signed(_: Any, values: Any, words: Any) -> Any:
    """``values``, negated in the lanes whose word has its highest bit set."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = args[1].type
        signs = builder.and_(args[1], ir.Constant(bits, [2**63] * LANES))
        return builder.bitcast(builder.xor(builder.bitcast(args[0], bits), signs), args[0].type)

    return values(values, words), build


@intrinsic
def wide_product(_: Any, words: Any, factor: Any) -> Any:
    """The high and the low half of the product of a 64-bit word, or lanes of them, with another."""

    def of_one(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(arg, wide) for arg in args))
        high = builder.trunc(builder.lshr(product, wide(64)), args[0].type)
        low = builder.trunc(product, args[0].type)
        return context.make_tuple(builder, signature.return_type, [high, low])

    def of_lanes(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Long multiplication, with digits of 32 bits."""
        a, b = args[0], broadcast(context, builder, args[1], factor, words)
        mask, shift = (ir.Constant(a.type, [c] * LANES) for c in (2**32 - 1, 32))
        a0, b0 = builder.and_(a, mask), builder.and_(b, mask)
        a1, b1 = builder.lshr(a, shift), builder.lshr(b, shift)
        first = builder.add(builder.mul(a1, b0), builder.lshr(builder.mul(a0, b0), shift))
        second = builder.add(builder.mul(a0, b1), builder.and_(first, mask))
        carry = builder.add(builder.lshr(first, shift), builder.lshr(second, shift))
        high = builder.add(builder.mul(a1, b1), carry)
        return context.make_tuple(builder, signature.return_type, [high, builder.mul(a, b)])

    build = of_lanes if isinstance(words, Lanes) else of_one
    return types.UniTuple(words, 2)(words, factor), build
