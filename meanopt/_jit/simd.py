"""A row of a block as one value, which kernels add and multiply like a float.

The compiler would unroll a loop over so few lanes, and then no longer make vector instructions of it.
A set of lanes is an integer with a bit for each.
"""

import operator
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model

BATCH_SIZE = 32  # More spread the cost of a call, and fewer let the beam skip candidates more finely.
_FLOATS, _FLAGS = ir.VectorType(ir.DoubleType(), BATCH_SIZE), ir.VectorType(ir.IntType(1), BATCH_SIZE)


class _Row(types.Type):
    def __init__(self) -> None:
        super().__init__("row")


_ROW = _Row()


@register_model(_Row)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


def _spread(builder: Any, value: Any) -> Any:
    """A number in every lane. A row stays as it is."""
    if isinstance(value.type, ir.VectorType):
        return value
    empty, index = ir.VectorType(value.type, BATCH_SIZE)(None), ir.IntType(32)
    first = builder.insert_element(empty, value, index(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(index, BATCH_SIZE)(None))


def _pointer(context: Any, builder: Any, kind: Any, block: Any, row: Any) -> Any:
    data = context.make_array(kind)(context, builder, block).data
    vector = ir.VectorType(context.get_data_type(kind.dtype), BATCH_SIZE)
    return builder.bitcast(builder.gep(data, [builder.mul(row, row.type(BATCH_SIZE))]), vector.as_pointer())


def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.load(_pointer(context, builder, signature.args[0], *args[:2]), align=8)


def _as_bits(builder: Any, flags: Any) -> Any:
    return builder.zext(builder.bitcast(flags, ir.IntType(BATCH_SIZE)), ir.IntType(64))


@intrinsic
def read_row(typing: Any, block: Any, row: Any) -> Any:
    return _ROW(block, types.int64), _load


@intrinsic
def write_row(typing: Any, block: Any, row: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _pointer(context, builder, block, *args[:2]), align=8)
        return context.get_dummy_value()

    return types.none(block, types.int64, _ROW), generate


@intrinsic
def where(typing: Any, lanes: Any, value: Any) -> Any:
    """A number in some lanes, and 0 in the others."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        flags = builder.bitcast(builder.trunc(args[0], ir.IntType(BATCH_SIZE)), _FLAGS)
        return builder.select(flags, _spread(builder, args[1]), _FLOATS(None))

    return _ROW(types.int64, types.float64), generate


@intrinsic
def columns_below(typing: Any, values: Any, limit: Any) -> Any:
    """The lanes that are below a limit, or NaN."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _as_bits(builder, builder.fcmp_unordered("<", args[0], _spread(builder, args[1])))

    return types.int64(_ROW, types.float64), generate


@intrinsic
def columns_with(typing: Any, block: Any, row: Any, bits: Any) -> Any:
    """The lanes in which a row of integers has any of these bits."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        shared = builder.and_(_load(context, builder, signature, args), _spread(builder, args[2]))
        return _as_bits(builder, builder.icmp_unsigned("!=", shared, shared.type(None)))

    return types.int64(block, types.int64, types.int64), generate


@intrinsic
def lowest_bit(typing: Any, bits: Any) -> Any:
    """The place of the lowest bit that is set."""
    return types.int64(types.int64), lambda _, builder, __, args: builder.cttz(args[0], cgutils.true_bit)


def _define(instruction: str, *operators: Any) -> None:
    @intrinsic
    def apply(typing: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return getattr(builder, instruction)(*(_spread(builder, value) for value in args))

        return _ROW(a, b), generate

    def choose(a: Any, b: Any) -> Any:
        return (lambda a, b: apply(a, b)) if _ROW in (a, b) and {a, b} <= {_ROW, types.float64} else None

    for function in operators:
        overload(function, strict=False, jit_options={"forceinline": True})(choose)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub)
_define("fmul", operator.mul)
