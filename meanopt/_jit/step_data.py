"""How a step's `data` reaches compiled code: as words that describe numbers, arrays, tuples and ragged lists.

A compiled list can be indexed, searched, measured and looped over. Whatever compiles means what it does in Python.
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

from meanopt._jit.intrinsics import array_at, rebuild, to_words, word_count

CONTAINERS = (list, tuple, range, set, frozenset)
LONGEST_RECORD = 8  # Tuples of one length up to this, such as (machine, hours), have a type for each place.


class _Cursor(types.SimpleIteratorType):
    def __init__(self, item: Any) -> None:
        super().__init__(f"cursor({item})", item)


class _List(types.SimpleIterableType):
    """Two words: where the items' words are, and how many items there are."""

    def __init__(self, item: Any) -> None:
        self.dtype = item
        super().__init__(f"list of {item}", _Cursor(item))


@register_model(_List)
class _ListModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [("first", types.int64), ("count", types.int64)])


@register_model(_Cursor)
class _CursorModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        members = [("items", _List(kind.yield_type)), ("index", types.EphemeralPointer(types.int64))]
        super().__init__(manager, kind, members)


def _item(context: Any, builder: Any, kind: Any, items: Any, index: Any) -> Any:
    words = builder.inttoptr(builder.extract_value(items, 0), cgutils.intp_t.as_pointer())
    offset = builder.mul(index, cgutils.intp_t(word_count(context, kind)))
    return rebuild(context, builder, builder.gep(words, [offset]), [kind])[0]


@lower_builtin("getiter", _List)
def _begin(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    cursor = context.make_helper(builder, signature.return_type)
    cursor.items, cursor.index = args[0], cgutils.alloca_once_value(builder, cgutils.intp_t(0))
    return cursor._getvalue()


@lower_builtin("iternext", _Cursor)
@iternext_impl(RefType.UNTRACKED)
def _next(context: Any, builder: Any, signature: Any, args: Any, result: Any) -> None:
    cursor = context.make_helper(builder, signature.args[0], args[0])
    index = builder.load(cursor.index)
    result.set_valid(more := builder.icmp_signed("<", index, builder.extract_value(cursor.items, 1)))
    with builder.if_then(more):
        result.yield_(_item(context, builder, signature.args[0].yield_type, cursor.items, index))
        builder.store(builder.add(index, cgutils.intp_t(1)), cursor.index)


@intrinsic
def _count(typing: Any, items: Any) -> Any:
    return types.int64(items), lambda _, builder, __, args: builder.extract_value(args[0], 1)


@intrinsic
def _at(typing: Any, items: Any, index: Any) -> Any:
    return items.dtype(items, types.int64), lambda context, builder, _, args: _item(
        context, builder, items.dtype, *args
    )


@intrinsic
def _as_array(typing: Any, items: Any) -> Any:
    if not isinstance(items.dtype, types.Number):
        return None
    result = types.Array(items.dtype, 1, "C", readonly=True)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first, count = cgutils.unpack_tuple(builder, args[0], 2)
        return array_at(context, builder, result, first, [count])

    return result(items), generate


def _checked_item(items: Any, index: Any) -> Any:
    if not -_count(items) <= index < _count(items):
        raise IndexError("list index out of range")
    return _at(items, index if index >= 0 else index + _count(items))


def _contains(items: Any, value: Any) -> Any:
    found = False
    for item in items:
        found |= item == value
    return found


def _extend(function: Any, code: Any, *kinds: Any) -> None:
    """Let compiled code call `function` on arguments of these kinds."""

    def choose(*args: Any) -> Any:
        return code if len(args) == len(kinds) and all(map(isinstance, args, kinds)) else None

    overload(function, strict=False, jit_options={"forceinline": True, "boundscheck": True})(choose)


_extend(len, lambda items: _count(items), _List)
_extend(bool, lambda items: _count(items) > 0, _List)
_extend(operator.not_, lambda items: _count(items) == 0, _List)
_extend(sum, lambda items: _as_array(items).sum(), _List)
_extend(min, lambda items: _as_array(items).min(), _List)
_extend(max, lambda items: _as_array(items).max(), _List)
_extend(operator.contains, _contains, _List, types.Type)
_extend(operator.getitem, _checked_item, _List, types.Integer)
_extend(operator.getitem, lambda array, items: array[_as_array(items)], types.Array, _List)


class Unfit(Exception):
    """Says what compiled code cannot be given."""


def kind_of(values: Sequence[Any]) -> Any:
    """The one compiled type that can stand for each of these values."""
    if all(isinstance(value, numbers.Integral | np.bool_) for value in values):
        if any(not -(2**63) <= int(value) < 2**63 for value in values):
            raise Unfit("an integer beyond 64 bits")
        return types.int64
    if all(isinstance(value, numbers.Integral | float | np.floating) for value in values):
        return types.float64
    if all(isinstance(value, np.ndarray) and value.dtype.kind in "bifU" for value in values):
        kinds = {
            numba.typeof(value).copy(readonly=True) for value in [v for v in values if v.size] or values[:1]
        }
        if len(kinds) > 1 or len({value.ndim for value in values}) > 1:
            raise Unfit("arrays of different types or dimensions")
        return kinds.pop()
    if not all(isinstance(value, CONTAINERS) for value in values):
        raise Unfit(" beside ".join(sorted({f"a {type(value).__name__}" for value in values})))
    first = values[0]
    if isinstance(first, tuple) and all(type(v) is type(first) and len(v) == len(first) for v in values):
        named = hasattr(first, "_fields")
        if named or 0 < len(first) <= LONGEST_RECORD:
            fields = [kind_of(column) for column in zip(*values, strict=True)]
            return types.BaseTuple.from_types(fields, type(first) if named else None)
    return _List(kind_of([item for value in values for item in value]))


def words_of(value: Any, kind: Any, kept: list[Any]) -> list[int]:
    """Describe a value as one of this type. The words hold for as long as `kept` does."""
    if isinstance(kind, types.BaseTuple):
        return [word for part, its in zip(value, kind, strict=True) for word in words_of(part, its, kept)]
    if isinstance(kind, _List):
        items = np.array([word for item in value for word in words_of(item, kind.dtype, kept)], np.int64)
        kept.append(items)
        return [items.ctypes.data, len(value)]
    if isinstance(kind, types.Array):
        kept.append(value)
        return to_words([value])
    return [int(value)] if kind == types.int64 else to_words([float(value)])
