"""Explicit SIMD vectors for Numba, with which the beam search works on `BATCH_SIZE` of its nodes at once.

A *batch* is a flat array that holds a matrix row by row. Each of its `BATCH_SIZE` *columns* is one node (a prefix of
an order), and each row is one field, such as the cost so far. `read_row` loads a row as one *vector*, which compiled
code can add, subtract and multiply like a float. A *set of columns* is an integer whose bit c is set if column c is
in the set.

Plain loops would not do, because LLVM unrolls a loop over so few columns, and then no longer vectorises it.
"""

import operator
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model

# A larger batch shares the cost of calling the user's step function among more nodes. A smaller one lets the beam
# skip candidates more finely. A set of columns must fit into one int64.
BATCH_SIZE = 32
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
    """Generate a vector that has the scalar `value` in every column. If `value` is a vector, it is returned."""
    if isinstance(value.type, ir.VectorType):
        return value
    empty = ir.VectorType(value.type, BATCH_SIZE)(None)
    index = ir.IntType(32)
    first = builder.insert_element(empty, value, index(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(index, BATCH_SIZE)(None))  # All indices are 0.


def _row_pointer(context: Any, builder: Any, batch_type: Any, batch: Any, row: Any) -> Any:
    """Generate a pointer to row `row` of `batch`, as a vector. `batch_type` is the Numba type of that array."""
    data = context.make_array(batch_type)(context, builder, batch).data
    vector = ir.VectorType(context.get_data_type(batch_type.dtype), BATCH_SIZE)
    return builder.bitcast(builder.gep(data, [builder.mul(row, row.type(BATCH_SIZE))]), vector.as_pointer())


def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """Generate the load of a row, for an intrinsic whose first two arguments are `(batch, row)`."""
    return builder.load(_row_pointer(context, builder, signature.args[0], *args[:2]), align=8)


def _as_bits(builder: Any, flags: Any) -> Any:
    """Generate the set of columns, an int64, from a vector of one-bit flags."""
    return builder.zext(builder.bitcast(flags, ir.IntType(BATCH_SIZE)), ir.IntType(64))


@intrinsic
def read_row(typing: Any, batch: Any, row: Any) -> Any:
    """Load row number `row` of a float batch as a vector."""
    return _ROW(batch, types.int64), _load


@intrinsic
def write_row(typing: Any, batch: Any, row: Any, values: Any) -> Any:
    """Store the vector `values` as row number `row` of a float batch."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _row_pointer(context, builder, batch, *args[:2]), align=8)
        return context.get_dummy_value()

    return types.none(batch, types.int64, _ROW), generate


@intrinsic
def where(typing: Any, columns: Any, value: Any) -> Any:
    """A vector that has the float `value` in the set `columns`, and 0 in the other columns."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        flags = builder.bitcast(builder.trunc(args[0], ir.IntType(BATCH_SIZE)), _FLAGS)
        return builder.select(flags, _broadcast(builder, args[1]), _FLOATS(None))

    return _ROW(types.int64, types.float64), generate


@intrinsic
def columns_below(typing: Any, values: Any, limit: Any) -> Any:
    """The set of columns in which the vector `values` is less than `limit` or holds a NaN.

    NaN is included because it marks a node whose step raised an error, which the caller must get to see.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _as_bits(builder, builder.fcmp_unordered("<", args[0], _broadcast(builder, args[1])))

    return types.int64(_ROW, types.float64), generate


@intrinsic
def columns_with(typing: Any, batch: Any, row: Any, bits: Any) -> Any:
    """The set of columns in which row number `row` of an int64 batch has any of the bits of the mask `bits`."""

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

    # Numba calls this with the operands' types, to get the implementation. None leaves them to other overloads.
    def select(a: Any, b: Any) -> Any:
        if _ROW in (a, b) and {a, b} <= {_ROW, types.float64}:
            return lambda a, b: apply(a, b)
        return None

    for function in operators:
        overload(function, strict=False, jit_options={"forceinline": True})(select)


_define_operator("fadd", operator.add, operator.iadd)
_define_operator("fsub", operator.sub)
_define_operator("fmul", operator.mul)
