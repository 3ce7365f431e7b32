"""SIMD vectors for the beam: a row of a batch as one value, which kernels add and multiply like a float.

A *batch* is a flat array of rows, each with `BATCH_SIZE` *columns*. A set of columns is an integer with a bit for
each. Plain loops would not do: LLVM unrolls a loop over so few columns, and then no longer vectorises it.
"""

import operator
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model

BATCH_SIZE = 32  # More spread the cost of a call, and fewer let the beam skip candidates more finely.
_FLOATS = ir.VectorType(ir.DoubleType(), BATCH_SIZE)
_FLAGS = ir.VectorType(ir.IntType(1), BATCH_SIZE)


class _Row(types.Type):
    """The Numba type of a vector of `BATCH_SIZE` floats."""

    def __init__(self) -> None:
        super().__init__("row")


_ROW = _Row()


@register_model(_Row)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, batch_type: Any) -> None:
        super().__init__(manager, batch_type, _FLOATS)


def _broadcast(builder: Any, value: Any) -> Any:
    """A vector with a number in every column. A vector is returned as it is."""
    if isinstance(value.type, ir.VectorType):
        return value
    empty = ir.VectorType(value.type, BATCH_SIZE)(None)
    index = ir.IntType(32)
    first = builder.insert_element(empty, value, index(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(index, BATCH_SIZE)(None))


def _row_pointer(context: Any, builder: Any, batch_type: Any, batch: Any, row: Any) -> Any:
    data = context.make_array(batch_type)(context, builder, batch).data
    vector = ir.VectorType(context.get_data_type(batch_type.dtype), BATCH_SIZE)
    return builder.bitcast(builder.gep(data, [builder.mul(row, row.type(BATCH_SIZE))]), vector.as_pointer())


def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.load(_row_pointer(context, builder, signature.args[0], *args[:2]), align=8)


def _as_bits(builder: Any, flags: Any) -> Any:
    return builder.zext(builder.bitcast(flags, ir.IntType(BATCH_SIZE)), ir.IntType(64))


@intrinsic
def read_row(typing: Any, batch: Any, row: Any) -> Any:
    """The row of a batch of floats that has this index."""
    return _ROW(batch, types.int64), _load


@intrinsic
def write_row(typing: Any, batch: Any, row: Any, values: Any) -> Any:
    """Store a vector as the row of a batch of floats that has this index."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _row_pointer(context, builder, batch, *args[:2]), align=8)
        return context.get_dummy_value()

    return types.none(batch, types.int64, _ROW), generate


@intrinsic
def where(typing: Any, columns: Any, value: Any) -> Any:
    """A vector with a number in a set of columns, and 0 in the others."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        flags = builder.bitcast(builder.trunc(args[0], ir.IntType(BATCH_SIZE)), _FLAGS)
        return builder.select(flags, _broadcast(builder, args[1]), _FLOATS(None))

    return _ROW(types.int64, types.float64), generate


@intrinsic
def columns_below(typing: Any, values: Any, limit: Any) -> Any:
    """The set of columns in which a vector is below a limit, or NaN."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _as_bits(builder, builder.fcmp_unordered("<", args[0], _broadcast(builder, args[1])))

    return types.int64(_ROW, types.float64), generate


@intrinsic
def columns_with(typing: Any, batch: Any, row: Any, bits: Any) -> Any:
    """The set of columns in which a row of a batch of integers has any of these bits."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        shared = builder.and_(_load(context, builder, signature, args), _broadcast(builder, args[2]))
        return _as_bits(builder, builder.icmp_unsigned("!=", shared, shared.type(None)))

    return types.int64(batch, types.int64, types.int64), generate


@intrinsic
def lowest_bit(typing: Any, bits: Any) -> Any:
    """The index of the lowest bit that is set. At least one must be."""
    return types.int64(types.int64), lambda _, builder, __, args: builder.cttz(args[0], cgutils.true_bit)


def _define_operator(instruction: str, *operators: Any) -> None:
    """Let these operators apply an LLVM instruction to two vectors, or to a vector and a float."""

    @intrinsic
    def apply(typing: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return getattr(builder, instruction)(*(_broadcast(builder, value) for value in args))

        return _ROW(a, b), generate

    def select(a: Any, b: Any) -> Any:
        if _ROW in (a, b) and {a, b} <= {_ROW, types.float64}:
            return lambda a, b: apply(a, b)
        return None

    for function in operators:
        overload(function, strict=False, jit_options={"forceinline": True})(select)


_define_operator("fadd", operator.add, operator.iadd)
_define_operator("fsub", operator.sub)
_define_operator("fmul", operator.mul)
