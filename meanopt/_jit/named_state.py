"""Lets a compiled step function write `state.clock`, where the user gave the state as a dict.

A *step* is a user's function that returns the cost of appending an item to an order, and its *state* is what it
carries from item to item. A *program* joins several steps, with their states side by side in one float64 array. Each
8-byte element of that array is a *word*, whose bits may really hold an int64 or up to eight bools. Within one step's
share the floats come first, then the ints, then the bools.

In compiled code a named state is a pointer to the step's first word, and each *entry* (a key of the dict) is an
attribute at a fixed offset. `_model/state.py` lays the entries out.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, lower_getattr_generic, models, register_model

from meanopt._jit.decorators import inline
from meanopt._jit.intrinsics import array_at
from meanopt._model.arrays import Array
from meanopt._model.state import BOOL, FLOAT, INT, Entry, misfit, unknown

NUMBERS = (types.Integer, types.Float, types.Boolean)
_BYTE_SUM = 0x0101010101010101  # A product with this has the sum of a word's bytes in its top byte.


class WordRanges(NamedTuple):
    """Where one step's state lies in a program's state. Each field is the index of a word."""

    floats: int  # Where its floats begin.
    ints: int  # Where its ints begin.
    bools: int  # Where its bools begin. They take a byte each.
    end: int  # Where the next step's state begins.


class Advice(numba.TypingError):
    """A compile error with our own advice to the user.

    Numba buries an error's text in a long message. The text is set between two `MARK`s, so that
    `_evaluation/compile_errors.py` can cut it out again.
    """

    MARK = "\N{SECTION SIGN}"

    def __init__(self, text: str) -> None:
        super().__init__(f"{self.MARK}{text}{self.MARK}")


class _StateType(types.Type):
    """The Numba type of a named state. Its name spells out the layout, because Numba compares types by name."""

    def __init__(self, entries: tuple[Entry, ...]) -> None:
        self.entries = {entry.name: entry for entry in entries}
        listed = (f"{e.name}: {e.kind}{list(e.shape) or ''} at {e.word}" for e in entries)
        super().__init__(f"state({', '.join(listed)})")

    def type_of(self, name: str) -> Any:
        """The Numba type of `state.name`: a number, or an array if the entry has a shape."""
        if name not in self.entries:
            raise Advice(unknown(name, self.entries))
        entry = self.entries[name]
        number = numba.from_dtype(np.dtype(entry.kind))
        return types.Array(number, len(entry.shape), "C") if entry.shape else number


@register_model(_StateType)
class _StateModel(models.PrimitiveModel):
    def __init__(self, manager: Any, state: Any) -> None:
        super().__init__(manager, state, ir.DoubleType().as_pointer())


@infer_getattr
class _StateAttributes(AttributeTemplate):
    key = _StateType

    def generic_resolve(self, state: _StateType, name: str) -> Any:
        return state.type_of(name)


def _entry_pointer(context: Any, builder: Any, state: _StateType, words: Any, name: str) -> Any:
    """Generate a pointer to the first element of an entry, given the pointer `words` to the step's state."""
    entry = state.entries[name]
    element = context.get_data_type(numba.from_dtype(np.dtype(entry.kind)))
    return builder.bitcast(cgutils.gep_inbounds(builder, words, entry.word), element.as_pointer())


@lower_getattr_generic(_StateType)
def _load_entry(context: Any, builder: Any, state: _StateType, words: Any, name: str) -> Any:
    """Generate `state.name`."""
    entry_type = state.type_of(name)
    pointer = _entry_pointer(context, builder, state, words, name)
    if shape := state.entries[name].shape:
        return array_at(context, builder, entry_type, pointer, [cgutils.intp_t(extent) for extent in shape])
    return context.unpack_value(builder, entry_type, pointer)


def _fill(cells: Array, value: Any) -> None:
    cells[:] = value


def _is_whole(value: float) -> bool:
    return abs(value) < 2.0**63 and value == np.floor(value)


def _is_zero_or_one(value: float) -> bool:
    return value == 0 or value == 1


def _store_entry(
    context: Any, builder: Any, state: _StateType, words: Any, name: str, value_type: Any, value: Any
) -> None:
    """Generate `state.name = value`, which raises if an int or a bool cannot hold the value."""
    entry_type, entry = state.type_of(name), state.entries[name]
    if entry.shape:
        cells = _load_entry(context, builder, state, words, name)
        context.compile_internal(builder, _fill, types.none(entry_type, value_type), [cells, value])
        return
    converted = context.cast(builder, value, value_type, entry_type)
    if entry.kind != FLOAT and value_type not in (entry_type, types.boolean):
        test = _is_whole if entry.kind == INT else _is_zero_or_one
        fits = context.compile_internal(builder, test, types.boolean(value_type), [value])
        with cgutils.if_unlikely(builder, builder.not_(fits)):
            context.call_conv.return_user_exc(builder, ValueError, (misfit(name, entry.kind),))
    context.pack_value(builder, entry_type, converted, _entry_pointer(context, builder, state, words, name))


@intrinsic(prefer_literal=True)
def assign(typing: Any, target: Any, attribute: Any, value_type: Any) -> Any:
    """`target.attribute = value`, in place of Numba's own assignment, which cuts a fraction off to fit an int."""
    # `rewrite.py` sends every assignment to an attribute here, so a target that is no state gets Numba's own setter.
    # The arguments are Numba types, and `attribute` is that of a literal string.
    name, value_type = attribute.literal_value, types.unliteral(value_type)
    if not isinstance(target, _StateType):
        setter = typing.resolve_setattr(target, name, value_type)
        if setter is None:
            return None

        def generate_as_usual(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return context.get_setattr(name, setter)(builder, (args[0], args[2])) or context.get_dummy_value()

        return types.none(target, attribute, setter.args[1]), generate_as_usual
    if not isinstance(target.type_of(name), types.Array) and not isinstance(value_type, NUMBERS):
        raise Advice(f"state.{name} holds one number, and this stores something else; store a number")

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        _store_entry(context, builder, target, args[0], name, value_type, args[2])
        return context.get_dummy_value()

    return types.none(target, attribute, value_type), generate


def state_viewer(word: int, width: int, entries: tuple[Entry, ...]) -> Any:
    """Make `view(program_state)` for compiled code, which returns one step's state without copying it.

    That state is the `width` words from index `word` on. It is a named state with these `entries`, or a flat float
    array if there are none.
    """
    result = _StateType(entries) if entries else types.float64[::1]

    @intrinsic
    def view(typing: Any, words: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            first = cgutils.gep_inbounds(
                builder, context.make_array(words)(context, builder, args[0]).data, word
            )
            return first if entries else array_at(context, builder, result, first, [cgutils.intp_t(width)])

        return result(words), generate

    return view


def word_ranges(word: int, width: int, entries: Sequence[Entry]) -> WordRanges:
    """The ranges of a state of `width` words that begins at `word`. Without entries, all are floats."""
    float_words = sum(entry.width for entry in entries if entry.kind == FLOAT) if entries else width
    bool_words = sum(entry.width for entry in entries if entry.kind == BOOL)
    end = word + width
    return WordRanges(floats=word, ints=word + float_words, bools=end - bool_words, end=end)


@intrinsic
def _bits(typing: Any, word: Any) -> Any:
    """The integer that is stored in a word of a float array."""
    return types.int64(types.float64), lambda _, builder, __, args: builder.bitcast(args[0], ir.IntType(64))


def _compare_floats(state: Array, other: Array) -> tuple[bool, bool]:
    equal = no_smaller = True
    for k in range(len(state)):
        equal &= state[k] == other[k]
        no_smaller &= state[k] >= other[k]
    return equal, no_smaller


def _float(state: Array, k: int) -> float:
    return state[k]


def state_readers(ranges: Sequence[WordRanges]) -> tuple[Any, Any]:
    """Make the compiled functions `(compare, value)` for a program's state, given each of its steps' ranges.

    `compare(state, other)` returns whether the states are equal, and whether no word of `state` is smaller than that
    of `other`. `value(state, k)` returns word k as a float. Both read each word as the type that it really holds. A
    word of bools counts as no smaller if it has every bool set that the other has, and its value is the number of
    bools that are set.
    """
    if all(step.ints == step.end for step in ranges):  # Every word is a float.
        return inline(_compare_floats), inline(_float)
    steps = tuple(map(tuple, ranges))  # Plain tuples, as constants of the compiled code.

    def compare(state: Array, other: Array) -> tuple[bool, bool]:
        equal = no_smaller = True
        for floats, ints, bools, end in steps:
            for k in range(floats, ints):
                equal &= state[k] == other[k]
                no_smaller &= state[k] >= other[k]
            for k in range(ints, end):
                ours, theirs = _bits(state[k]), _bits(other[k])
                equal &= ours == theirs
                no_smaller &= ours >= theirs if k < bools else ours & theirs == theirs
        return equal, no_smaller

    def value(state: Array, k: int) -> float:
        for _, ints, bools, end in steps:
            if ints <= k < end:
                return float(_bits(state[k]) if k < bools else _bits(state[k]) * _BYTE_SUM >> 56)
        return state[k]

    return inline(compare), inline(value)
