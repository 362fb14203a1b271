"""Vector instructions for kernels: 32 numbers at a time, or a multiple of that.

Left to itself the compiler keeps a loop's running vector in memory. These operations keep it in
registers, and LLVM maps them to whatever the processor has (AVX-512, AVX2, NEON). They can be
called from kernels only. Masks, and all arithmetic but sums, need a width that is a power of two.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model
from numpy.typing import DTypeLike, NDArray

from lineplan_dsl.runtime.arrays import aligned_zeros
from lineplan_dsl.runtime.structs import Constant, Struct, first_element

NARROWEST = 32

_INDEX = ir.IntType(32)


class Vectors(Struct):
    """Rows of one width, end to end. A row of masks has one bit for each element."""

    flat: NDArray[Any]
    width: Constant[int]


def zeros(rows: int, width: int, dtype: DTypeLike) -> Vectors:
    return Vectors(aligned_zeros(rows * width, dtype), width)


def masks(rows: int, width: int) -> Vectors:
    return Vectors(aligned_zeros(rows * width // 32, np.uint32), width)


class Vector(types.Type):  # type: ignore[misc]
    """A mask, if its `dtype` is boolean."""

    def __init__(self, dtype: Any, width: int) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(name=f"Vector({dtype}, {width})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        is_mask, width = vector.dtype == types.boolean, vector.width
        kind = ir.IntType(width) if is_mask else ir.VectorType(element, width)
        if width & (width - 1):  # LLVM would carry it round a loop number by number
            kind = ir.ArrayType(ir.VectorType(element, NARROWEST), width // NARROWEST)
        super().__init__(manager, vector, kind)


def _pieces(builder: Any, vectors: Any) -> list[list[Any]]:
    """For each piece, that of each vector."""
    if not isinstance(kind := vectors[0].type, ir.ArrayType):
        return [list(vectors)]
    return [[builder.extract_value(each, at) for each in vectors] for at in range(kind.count)]


def _whole(builder: Any, kind: Any, pieces: list[Any]) -> Any:
    whole = ir.Constant(kind, None)
    for at, piece in enumerate(pieces):
        whole = builder.insert_value(whole, piece, at) if isinstance(kind, ir.ArrayType) else piece
    return whole


def _piecewise(emit_piece: Callable[..., Any]) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pieces = [emit_piece(builder, *each) for each in _pieces(builder, args)]
        return _whole(builder, args[0].type, pieces)

    return emit


def _operation(typer: Callable[..., Any]) -> Callable[..., Any]:
    operation: Callable[..., Any] = intrinsic(typer)
    return operation


def _row_of(rows: Any, dtype: Any = None) -> Vector:
    return Vector(dtype or rows.members["flat"][0].dtype, rows.members["width"][0].literal_value)


def _address(context: Any, builder: Any, signature: Any, args: Any, row: Vector) -> Any:
    rows = first_element(builder, signature.args[0], args[0], "flat", context.get_value_type(row))
    return builder.gep(rows, [context.cast(builder, args[1], signature.args[1], types.intp)])


def _call(builder: Any, name: str, result: Any, args: Any, **flags: Any) -> Any:
    shape = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), args, **flags)


def _loading(dtype: Any) -> Callable[..., Any]:
    def typer(_: Any, rows: Any, row: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            address = _address(context, builder, signature, args, signature.return_type)
            return builder.load(address, align=2)

        return _row_of(rows, dtype)(rows, row), emit

    return _operation(typer)


load, load_mask = _loading(None), _loading(types.boolean)


@_operation
def store(_: Any, rows: Any, row: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args, vector), align=2)

    return types.void(rows, row, vector), emit


@_operation
def repeat(_: Any, like: Any, value: Any) -> Any:
    """`value` in every element, of a row like those of `like`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = context.get_value_type(signature.return_type)
        vector, count = (kind.element, kind.count) if isinstance(kind, ir.ArrayType) else (kind, 1)
        element = context.cast(builder, args[1], value, signature.return_type.dtype)
        first = builder.insert_element(ir.Constant(vector, None), element, _INDEX(0))
        piece = builder.shuffle_vector(first, first, ir.VectorType(_INDEX, vector.count)(None))
        return _whole(builder, kind, [piece] * count)

    return _row_of(like)(like, value), emit


def _is_real(vector: Any) -> bool:
    return isinstance(vector.dtype, types.Float)


@_operation
def add(_: Any, left: Any, right: Any) -> Any:
    """The sum. Integers are held at their largest value where they would overflow."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        if _is_real(left):
            return builder.fadd(a, b)
        return _call(
            builder, f"llvm.uadd.sat.v{a.type.count}i{left.dtype.bitwidth}", a.type, [a, b]
        )

    return left(left, right), _piecewise(emit)


def _real_arithmetic(instruction: str) -> Callable[..., Any]:
    def typer(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return getattr(builder, instruction)(*args)

        return left(left, right), emit

    return _operation(typer)


multiply, divide = map(_real_arithmetic, ("fmul", "fdiv"))


@_operation
def subtract(_: Any, left: Any, right: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fsub(*args) if _is_real(left) else builder.sub(*args)

    return left(left, right), emit


@_operation
def minimum(_: Any, left: Any, right: Any) -> Any:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        if _is_real(left):
            return builder.select(builder.fcmp_ordered("<", a, b), a, b)
        return _call(builder, f"llvm.umin.v{a.type.count}i{left.dtype.bitwidth}", a.type, [a, b])

    return left(left, right), _piecewise(emit)


def _has_mask_registers(context: Any) -> bool:
    return "+avx512bw" in context.codegen().magic_tuple()[2]


@_operation
def below(_: Any, left: Any, right: Any) -> Any:
    """A mask with one bit for each element in which `left < right`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        compare = builder.fcmp_ordered if _is_real(left) else builder.icmp_unsigned
        return builder.bitcast(compare("<", *args), ir.IntType(left.width))

    return Vector(types.boolean, left.width)(left, right), emit


@_operation
def any_below(_: Any, left: Any, right: Any) -> Any:
    """For integers."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        flags = reduce(
            builder.or_, (builder.icmp_unsigned("<", *x) for x in _pieces(builder, args))
        )
        return _call(
            builder, f"llvm.vector.reduce.or.v{flags.type.count}i1", ir.IntType(1), [flags]
        )

    return types.boolean(left, right), emit


@_operation
def choose(_: Any, mask: Any, where_set: Any, elsewhere: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if _has_mask_registers(context):
            return builder.select(
                builder.bitcast(args[0], ir.VectorType(ir.IntType(1), mask.width)), args[1], args[2]
            )
        # Elsewhere the compiler would unpack the bits one by one, so each element tests its own.
        bits, width = where_set.dtype.bitwidth, mask.width
        packed = builder.bitcast(args[0], ir.VectorType(ir.IntType(bits), width // bits))
        word_of = ir.VectorType(_INDEX, width)([index // bits for index in range(width)])
        bit = ir.VectorType(ir.IntType(bits), width)([1 << index % bits for index in range(width)])
        own = builder.and_(builder.shuffle_vector(packed, packed, word_of), bit)
        return builder.select(builder.icmp_unsigned("==", own, bit), args[1], args[2])

    return where_set(mask, where_set, elsewhere), emit


@_operation
def where_below(_: Any, left: Any, right: Any, value: Any) -> Any:
    """`value` where `left < right`, and 0 elsewhere."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        compare = builder.fcmp_ordered if _is_real(left) else builder.icmp_unsigned
        return builder.select(compare("<", *args[:2]), args[2], ir.Constant(args[2].type, None))

    return value(left, right, value), emit


def _as_singles(builder: Any, value: Any) -> Any:
    singles = ir.VectorType(ir.FloatType(), value.type.count)
    return value if value.type == singles else builder.uitofp(value, singles)


@_operation
def add_product(_: Any, sums: Any, left: Any, right: Any) -> Any:
    """`sums + left * right`, in single precision."""

    def emit(builder: Any, total: Any, *factors: Any) -> Any:
        singles = [_as_singles(builder, factor) for factor in factors]
        return _call(builder, f"llvm.fmuladd.v{total.type.count}f32", total.type, [*singles, total])

    return sums(sums, left, right), _piecewise(emit)


@_operation
def dot(_: Any, left: Any, right: Any) -> Any:
    """The sum over all elements of `left * right`, in single precision."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pieces = ([_as_singles(builder, x) for x in piece] for piece in _pieces(builder, args))
        product = reduce(builder.fadd, (builder.fmul(*factors) for factors in pieces))
        name, single = f"llvm.vector.reduce.fadd.v{product.type.count}f32", ir.FloatType()
        return _call(builder, name, single, [single(0), product], fastmath=("reassoc", "nsz"))

    return types.float32(left, right), emit
