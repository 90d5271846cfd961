"""Eight numbers that move together: the vector type behind the bootstrap's speed.

A kernel keeps eight bootstrap draws side by side in the last axis of an array. ``load`` takes one
time point of all eight, ordinary operators work lane by lane, and ``store`` puts it back. LLVM
lowers this to whatever vector instructions the CPU has. Every operation is correctly rounded and
none is reordered, so the bits do not depend on the CPU.

Only this file and `integer_intrinsics` speak LLVM. Indices are not checked, and negative ones do
not wrap.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from simstudy.unitroot.kernels import LANES

INDEX = ir.IntType(32)


class Lanes(types.Type):
    """The numba type of eight floats or unsigned words, of 32 or 64 bits."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Lanes({dtype})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, LANES))


def data(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    return context.data_model_manager[kind].get(builder, array, "data")


def row_pointer(context: Any, builder: Any, kind: Any, array: Any, row_kind: Any, row: Any) -> Any:
    vector = context.get_value_type(Lanes(kind.dtype))
    offset = context.cast(builder, row, row_kind, types.intp)
    offset = builder.mul(offset, offset.type(LANES if kind.ndim == 2 else 1))
    first = builder.gep(data(context, builder, kind, array), [offset])
    return builder.bitcast(first, vector.as_pointer())


def broadcast(context: Any, builder: Any, value: Any, kind: Any, lanes: Lanes) -> Any:
    if isinstance(kind, Lanes):
        return value
    empty = ir.Constant(context.get_value_type(lanes), None)
    first = builder.insert_element(empty, context.cast(builder, value, kind, lanes.dtype), INDEX(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(INDEX, LANES), None))


def _all_lanes(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    pairs = zip(args, signature.args, strict=True)
    return [broadcast(context, builder, arg, kind, signature.return_type) for arg, kind in pairs]


def _is_rows(array: Any) -> bool:
    return isinstance(array, types.Array) and array.ndim <= 2 and array.layout == "C"


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """``array[row, :]`` of a (rows, LANES) array, or ``array[row : row + LANES]`` of a flat one."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(row_pointer(context, builder, array, args[0], row, args[1]), align=4)

    return (Lanes(array.dtype)(array, row), build) if _is_rows(array) else None


@intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    """The reverse of ``load``, for lanes or one number. Doubles are rounded to fit singles."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        lanes = broadcast(context, builder, args[2], value, Lanes(array.dtype))
        if value == Lanes(types.float64) and array.dtype == types.float32:
            lanes = builder.fptrunc(lanes, context.get_value_type(Lanes(array.dtype)))
        builder.store(lanes, row_pointer(context, builder, array, args[0], row, args[1]), align=4)

    return (types.void(array, row, value), build) if _is_rows(array) else None


@intrinsic
def splat(_: Any, like: Any, value: Any) -> Any:
    """One number in every lane, in the precision of the array or lanes ``like``."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return broadcast(context, builder, args[1], value, signature.return_type)

    return Lanes(like.dtype)(like, value), build


@intrinsic
def lane(_: Any, lanes: Any, index: Any) -> Any:
    """The number in one lane."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.extract_element(*args)

    return lanes.dtype(lanes, index), build


def _call_llvm(name: str) -> Callable[..., Any]:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes, args = signature.return_type, _all_lanes(context, builder, signature, args)
        function = cgutils.get_or_insert_function(
            builder.module,
            ir.FunctionType(args[0].type, [arg.type for arg in args]),
            f"llvm.{name}.v{LANES}f{lanes.dtype.bitwidth}",
        )
        return builder.call(function, args)

    return build


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """``a * b + c`` with one rounding. ``a`` and ``b`` may be plain numbers."""
    return c(a, b, c), _call_llvm("fma")


@intrinsic
def sqrt(_: Any, a: Any) -> Any:
    return a(a), _call_llvm("sqrt")


@intrinsic
def absolute(_: Any, a: Any) -> Any:
    return a(a), _call_llvm("fabs")


@intrinsic
def where_less(_: Any, a: Any, b: Any, yes: Any, no: Any) -> Any:
    """``yes`` in the lanes where ``a < b``, else ``no``. All but ``a`` may be plain numbers."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        left, right, chosen, other = _all_lanes(context, builder, signature, args)
        return builder.select(builder.fcmp_ordered("<", left, right), chosen, other)

    return a(a, b, yes, no), build


@intrinsic
def leading_less(_: Any, a: Any, b: Any) -> Any:
    """In how many lanes in a row, from the first on, ``a < b``."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<", *args), ir.IntType(LANES))
        others = builder.not_(builder.zext(bits, context.get_value_type(types.intp)))
        return builder.cttz(others, cgutils.true_bit)

    return types.intp(a, b), build


def _define(operators: list[Any], on_floats: str | None, on_words: str | None) -> None:
    def result(_: Any) -> Any:
        return lambda a, b: next((each for each in (a, b) if isinstance(each, Lanes)), None)

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes = signature.return_type
        instruction = on_floats if isinstance(lanes.dtype, types.Float) else on_words
        return getattr(builder, str(instruction))(*_all_lanes(context, builder, signature, args))

    for each in operators:
        type_callable(each)(result)
        for kinds in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
            lower_builtin(each, *kinds)(build)


_define([operator.add, operator.iadd], "fadd", "add")
_define([operator.sub, operator.isub], "fsub", "sub")
_define([operator.mul, operator.imul], "fmul", "mul")
_define([operator.truediv, operator.itruediv], "fdiv", None)
_define([operator.xor, operator.ixor], None, "xor")
_define([operator.and_], None, "and_")
_define([operator.or_], None, "or_")
_define([operator.lshift], None, "shl")
_define([operator.rshift], None, "lshr")


@type_callable(operator.neg)
def _negation(_: Any) -> Any:
    return lambda a: a if isinstance(a, Lanes) else None


@lower_builtin(operator.neg, Lanes)
def _negate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.fneg(args[0])
