"""The few operations that Numba has no words for. All use of its code generator is here.

The engines reach a term's kernels by address. So one cached engine serves every objective, and a new
model compiles only its own cost.
"""

import ctypes
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, overload

from meanopt._model.arrays import Array

TABLE = types.Array(types.float64, 2, "C", readonly=True)
MEMORY = types.Array(types.float64, 2, "C")
PAIR = types.UniTuple(types.float64, 2)
CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int64)


def code_address(function: Any, signature: Any) -> int:
    """Compile a jitted function for one signature, and return where its code is."""
    function.compile(signature)
    compiled = function.overloads[signature.args]
    if compiled.signature.return_type != signature.return_type:
        raise TypeError(f"{function.__name__} must return {signature.return_type}")
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


def to_words(values: Sequence[Any]) -> list[int]:
    """Words from which compiled code can rebuild numbers and C arrays. The caller keeps them alive."""
    words: list[int] = []
    for value in values:
        if isinstance(value, np.ndarray):
            words += [value.ctypes.data, *value.shape]
        else:
            words.append(int(np.array(value).view(np.int64)))
    return words


def array_at(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any]) -> Any:
    """A C array at a pointer or an address."""
    element = context.get_data_type(kind.dtype)
    size = cgutils.intp_t(context.get_abi_sizeof(element))
    strides = [size]
    for extent in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], extent))
    array = context.make_array(kind)(context, builder)
    data = (builder.inttoptr if data.type == cgutils.intp_t else builder.bitcast)(data, element.as_pointer())
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None)
    return array._getvalue()


def word_count(context: Any, kind: Any) -> int:
    """How many words describe a value of this type."""
    if isinstance(kind, types.BaseTuple):
        return sum(word_count(context, part) for part in kind)
    if isinstance(kind, types.Array):
        return 1 + kind.ndim
    return context.get_abi_sizeof(context.get_value_type(kind)) // 8


def rebuild(context: Any, builder: Any, words: Any, kinds: Sequence[Any]) -> list[Any]:
    """Undo `to_words`, given a pointer to its words."""
    words, values = builder.bitcast(words, cgutils.intp_t.as_pointer()), []
    for kind in kinds:
        if isinstance(kind, types.BaseTuple):
            values.append(context.make_tuple(builder, kind, rebuild(context, builder, words, kind)))
        elif isinstance(kind, types.Array):
            first, *shape = (builder.load(cgutils.gep(builder, words, k)) for k in range(1 + kind.ndim))
            values.append(array_at(context, builder, kind, first, shape))
        else:
            values.append(builder.load(builder.bitcast(words, context.get_value_type(kind).as_pointer())))
        words = cgutils.gep(builder, words, word_count(context, kind))
    return values


def unpacker(kinds: Sequence[Any]) -> Any:
    """A compiled function from an array of described words to a tuple of the given types."""
    result = types.Tuple(kinds)

    @intrinsic
    def unpack(typing: Any, words: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            data = context.make_array(words)(context, builder, args[0]).data
            return context.make_tuple(builder, result, rebuild(context, builder, data, kinds))

        return result(words), generate

    return unpack


def on_stack(element: Any, *shape: int) -> Any:
    """A compiled function that makes an array on the stack, where it can live in registers."""
    result = types.Array(element, len(shape), "C")

    @intrinsic
    def allocate(typing: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            space = cgutils.alloca_once(
                builder, ir.ArrayType(context.get_data_type(element), math.prod(shape) or 1)
            )
            return array_at(context, builder, result, space, [cgutils.intp_t(extent) for extent in shape])

        return result(), generate

    return allocate


def _invoker(result: Any) -> Any:
    @intrinsic
    def emit(typing: Any, row: Any, which: Any, rest: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            words = context.make_array(row)(context, builder, args[0]).data
            values = rebuild(context, builder, words, [TABLE, MEMORY])
            values += cgutils.unpack_tuple(builder, args[2])
            kinds = [TABLE, MEMORY, *rest]
            code = builder.load(builder.gep(words, [builder.add(args[1], cgutils.intp_t(6))]))
            code = builder.inttoptr(code, context.call_conv.get_function_type(result, kinds).as_pointer())
            status, value = context.call_conv.call_function(builder, code, result, kinds, values)
            with cgutils.if_unlikely(builder, status.is_error):
                context.call_conv.return_status_propagate(builder, status)
            return value

        return result(row, types.int64, rest), generate

    def invoke(row: Any, which: int, rest: tuple[Any, ...]) -> Any:
        """Call `functions[which](table, memory, *rest)`, where `row` is (table, memory, *functions).

        Compiled, the row holds the two arrays described and then the functions' addresses.
        """
        return row[2 + which](row[0], row[1], *rest)

    overload(invoke, inline="always", strict=False)(
        lambda row, which, rest: lambda row, which, rest: emit(row, which, rest)
    )
    return invoke


call_hook = _invoker(PAIR)
call_void_hook = _invoker(types.none)


@intrinsic
def _call_c(typing: Any, code: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.call(builder.inttoptr(args[0], ir.FunctionType(ir.IntType(64), []).as_pointer()), [])

    return types.int64(types.int64), generate


def call_back(code: int) -> int:
    """Call the `CALLBACK` at an address."""
    return CALLBACK(int(code))()


@intrinsic
def _load_fresh(typing: Any, flag: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load_atomic(context.make_array(flag)(context, builder, args[0]).data, "monotonic", 8)

    return types.int64(flag), generate


def is_set(flag: Array) -> bool:
    """Whether another thread has set `flag[0]`. The compiler may not hoist this read out of a loop."""
    return bool(flag[0])


overload(call_back, strict=False)(lambda code: lambda code: _call_c(code))
overload(is_set, strict=False)(lambda flag: lambda flag: _load_fresh(flag) != 0)


@intrinsic
def call_or_nan(typing: Any, function: Any, args: Any) -> Any:
    """`function(*args)` which returns two floats. If it raises, they are NaN."""
    call = function.get_call_type(typing, tuple(args), {})

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        compiled = function.dispatcher.overloads[call.args]
        context.add_linking_libs([compiled.library])
        starred = len(call.args) < len(args)
        given = [values[1]] if starred else cgutils.unpack_tuple(builder, values[1])
        status, pair = context.call_internal_no_propagate(builder, compiled.fndesc, call, given)
        nan = context.get_constant(types.float64, math.nan)
        parts = [builder.select(status.is_error, nan, part) for part in cgutils.unpack_tuple(builder, pair)]
        return context.make_tuple(builder, PAIR, parts)

    return PAIR(function, args), generate
