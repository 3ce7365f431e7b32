"""Passes the `data` of a user's step function (numbers, arrays, tuples and ragged lists) to compiled code.

`common_type` finds a value's Numba type, and `encode` writes the value as 8-byte *words*: a number is one word, an
array is its address and its shape, and a tuple is its members in turn. Compiled code reads the words at run time. So
a step is compiled once for the types of its data, whatever their values.

Lists get a read-only Numba type of our own, which most of this module defines. It supports indexing, `in`, `len`,
loops, truth tests, and for numbers `sum`, `min`, `max` and use as an array's index, all with Python's meaning. Any
other use fails to compile.
"""

import numbers
import operator
from collections.abc import Sequence
from typing import Any

import numba
import numpy as np
from numba.core import cgutils, types
from numba.core.imputils import RefType, iternext_impl
from numba.extending import intrinsic, lower_builtin, models, overload, register_model

from meanopt._jit.intrinsics import array_at, from_words, to_words, word_count

CONTAINERS = (list, tuple, range, set, frozenset)  # What compiled code can take as a list.
# Tuples that share one length, up to this, are records such as (machine, hours): each field gets its own type. Longer
# tuples, or tuples of different lengths, are taken as lists.
LONGEST_RECORD = 8


class _ListIterator(types.SimpleIteratorType):
    def __init__(self, element: Any) -> None:
        super().__init__(f"iterator({element})", element)


class _List(types.SimpleIterableType):
    """The Numba type of a read-only list.

    A value is two words: the address at which the words of its elements lie end to end, and the number of elements.
    """

    def __init__(self, element: Any) -> None:
        self.dtype = element
        super().__init__(f"list of {element}", _ListIterator(element))


@register_model(_List)
class _ListModel(models.StructModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, [("first", types.int64), ("count", types.int64)])


@register_model(_ListIterator)
class _ListIteratorModel(models.StructModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        members = [("elements", _List(numba_type.yield_type)), ("index", types.EphemeralPointer(types.int64))]
        super().__init__(manager, numba_type, members)


def _load_element(context: Any, builder: Any, numba_type: Any, elements: Any, index: Any) -> Any:
    """Generate the load of `elements[index]` without a bounds check. `numba_type` is the type of an element."""
    words = builder.inttoptr(builder.extract_value(elements, 0), cgutils.intp_t.as_pointer())
    offset = builder.mul(index, cgutils.intp_t(word_count(context, numba_type)))
    return from_words(context, builder, builder.gep(words, [offset]), [numba_type])[0]


@lower_builtin("getiter", _List)
def _getiter(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    iterator = context.make_helper(builder, signature.return_type)
    iterator.elements = args[0]
    iterator.index = cgutils.alloca_once_value(builder, cgutils.intp_t(0))
    return iterator._getvalue()


@lower_builtin("iternext", _ListIterator)
@iternext_impl(RefType.UNTRACKED)
def _iternext(context: Any, builder: Any, signature: Any, args: Any, result: Any) -> None:
    iterator = context.make_helper(builder, signature.args[0], args[0])
    index = builder.load(iterator.index)
    more = builder.icmp_signed("<", index, builder.extract_value(iterator.elements, 1))
    result.set_valid(more)
    with builder.if_then(more):
        result.yield_(_load_element(context, builder, signature.args[0].yield_type, iterator.elements, index))
        builder.store(builder.add(index, cgutils.intp_t(1)), iterator.index)


@intrinsic
def _count(typing: Any, elements: Any) -> Any:
    return types.int64(elements), lambda _, builder, __, args: builder.extract_value(args[0], 1)


@intrinsic
def _element(typing: Any, elements: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _load_element(context, builder, elements.dtype, *args)

    return elements.dtype(elements, types.int64), generate


@intrinsic
def _as_array(typing: Any, elements: Any) -> Any:
    """A list of numbers as an array, without a copy."""
    if not isinstance(elements.dtype, types.Number):
        return None
    result = types.Array(elements.dtype, 1, "C", readonly=True)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first, count = cgutils.unpack_tuple(builder, args[0], 2)
        return array_at(context, builder, result, first, [count])

    return result(elements), generate


def _checked_element(elements: Any, index: Any) -> Any:
    if not -_count(elements) <= index < _count(elements):
        raise IndexError("list index out of range")
    return _element(elements, index if index >= 0 else index + _count(elements))


def _contains(elements: Any, value: Any) -> Any:
    found = False
    for element in elements:
        found |= element == value
    return found


def _extend(function: Any, implementation: Any, *numba_types: Any) -> None:
    """Make compiled code run `implementation` for `function`, if the arguments' Numba types are of these classes."""

    def select(*args: Any) -> Any:
        matches = len(args) == len(numba_types) and all(map(isinstance, args, numba_types))
        return implementation if matches else None

    overload(function, strict=False, jit_options={"forceinline": True, "boundscheck": True})(select)


_extend(len, lambda elements: _count(elements), _List)
_extend(bool, lambda elements: _count(elements) > 0, _List)
_extend(operator.not_, lambda elements: _count(elements) == 0, _List)
_extend(sum, lambda elements: _as_array(elements).sum(), _List)
_extend(min, lambda elements: _as_array(elements).min(), _List)
_extend(max, lambda elements: _as_array(elements).max(), _List)
_extend(operator.contains, _contains, _List, types.Type)
_extend(operator.getitem, _checked_element, _List, types.Integer)
_extend(operator.getitem, lambda array, elements: array[_as_array(elements)], types.Array, _List)


class UnsupportedData(Exception):
    """Compiled code cannot take some data. The message is a phrase that completes "data[0] holds ..."."""


def common_type(values: Sequence[Any]) -> Any:
    """The one Numba type that can stand for each of these values.

    Raises:
        UnsupportedData: If there is none.
    """
    if all(isinstance(value, numbers.Integral | np.bool_) for value in values):
        if any(not -(2**63) <= int(value) < 2**63 for value in values):
            raise UnsupportedData("an integer beyond 64 bits")
        return types.int64
    if all(isinstance(value, numbers.Integral | float | np.floating) for value in values):
        return types.float64
    if all(isinstance(value, np.ndarray) and value.dtype.kind in "bifU" for value in values):
        filled = [value for value in values if value.size]  # An empty array fits any type of element.
        numba_types = {numba.typeof(value).copy(readonly=True) for value in filled or values[:1]}
        if len(numba_types) > 1 or len({value.ndim for value in values}) > 1:
            raise UnsupportedData("arrays of different types or dimensions")
        return numba_types.pop()
    if not all(isinstance(value, CONTAINERS) for value in values):
        raise UnsupportedData(" beside ".join(sorted({f"a {type(value).__name__}" for value in values})))
    first = values[0]
    if isinstance(first, tuple) and all(type(v) is type(first) and len(v) == len(first) for v in values):
        is_named = hasattr(first, "_fields")
        if is_named or 0 < len(first) <= LONGEST_RECORD:
            fields = [common_type(column) for column in zip(*values, strict=True)]
            return types.BaseTuple.from_types(fields, type(first) if is_named else None)
    return _List(common_type([element for value in values for element in value]))


def encode(value: Any, numba_type: Any, keep_alive: list[Any]) -> list[int]:
    """The words of `value`, given its type from `common_type`.

    The words hold bare addresses, so the arrays that they point at are appended to `keep_alive`.
    """
    if isinstance(numba_type, types.BaseTuple):
        return [
            word
            for member, member_type in zip(value, numba_type, strict=True)
            for word in encode(member, member_type, keep_alive)
        ]
    if isinstance(numba_type, _List):
        elements = np.array(
            [word for element in value for word in encode(element, numba_type.dtype, keep_alive)], np.int64
        )
        keep_alive.append(elements)
        return [elements.ctypes.data, len(value)]
    if isinstance(numba_type, types.Array):
        keep_alive.append(value)
        return to_words([value])
    return [int(value)] if numba_type == types.int64 else to_words([float(value)])
