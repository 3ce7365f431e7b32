"""Named state in compiled code: a pointer to the state's words, with an attribute for each entry."""

from collections.abc import Sequence
from typing import Any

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

# Of one step's words: where its floats, its ints and its bools begin, and where they end.
Zones = tuple[int, int, int, int]
NUMBERS = (types.Integer, types.Float, types.Boolean)
BYTES = 0x0101010101010101  # A product with this has the sum of a word's bytes in its top byte.


class Advice(numba.TypingError):
    """A refusal to compile, in our own words. They are marked so that they can be found among Numba's."""

    MARK = "\N{SECTION SIGN}"

    def __init__(self, text: str) -> None:
        super().__init__(f"{self.MARK}{text}{self.MARK}")


class _StateType(types.Type):
    def __init__(self, entries: tuple[Entry, ...]) -> None:
        self.entries = {entry.name: entry for entry in entries}
        listed = (f"{e.name}: {e.kind}{list(e.shape) or ''} at {e.word}" for e in entries)
        super().__init__(f"state({', '.join(listed)})")

    def type_of(self, name: str) -> Any:
        if name not in self.entries:
            raise Advice(unknown(name, self.entries))
        entry = self.entries[name]
        number = numba.from_dtype(np.dtype(entry.kind))
        return types.Array(number, len(entry.shape), "C") if entry.shape else number


@register_model(_StateType)
class _StateModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.DoubleType().as_pointer())


@infer_getattr
class _StateAttributes(AttributeTemplate):
    key = _StateType

    def generic_resolve(self, state: _StateType, name: str) -> Any:
        return state.type_of(name)


def _place(context: Any, builder: Any, state: _StateType, words: Any, name: str) -> Any:
    entry = state.entries[name]
    element = context.get_data_type(numba.from_dtype(np.dtype(entry.kind)))
    return builder.bitcast(cgutils.gep_inbounds(builder, words, entry.word), element.as_pointer())


@lower_getattr_generic(_StateType)
def _read(context: Any, builder: Any, state: _StateType, words: Any, name: str) -> Any:
    kind, place = state.type_of(name), _place(context, builder, state, words, name)
    if shape := state.entries[name].shape:
        return array_at(context, builder, kind, place, [cgutils.intp_t(extent) for extent in shape])
    return context.unpack_value(builder, kind, place)


def _fill(cells: Array, value: Any) -> None:
    cells[:] = value


def _is_whole(value: float) -> bool:
    return abs(value) < 2.0**63 and value == np.floor(value)


def _is_truth(value: float) -> bool:
    return value == 0 or value == 1


def _write(
    context: Any, builder: Any, state: _StateType, words: Any, name: str, given: Any, value: Any
) -> None:
    kind, entry = state.type_of(name), state.entries[name]
    if entry.shape:
        cells = _read(context, builder, state, words, name)
        context.compile_internal(builder, _fill, types.none(kind, given), [cells, value])
        return
    held = context.cast(builder, value, given, kind)
    if entry.kind != FLOAT and given not in (kind, types.boolean):
        test = _is_whole if entry.kind == INT else _is_truth
        fits = context.compile_internal(builder, test, types.boolean(given), [value])
        with cgutils.if_unlikely(builder, builder.not_(fits)):
            context.call_conv.return_user_exc(builder, ValueError, (misfit(name, entry.kind),))
    context.pack_value(builder, kind, held, _place(context, builder, state, words, name))


@intrinsic(prefer_literal=True)
def assign(typing: Any, target: Any, attribute: Any, given: Any) -> Any:
    """`target.attribute = given`. Numba's own would cut a fraction off to fit an int."""
    name, given = attribute.literal_value, types.unliteral(given)
    if not isinstance(target, _StateType):
        plain = typing.resolve_setattr(target, name, given)
        return plain and (
            types.none(target, attribute, plain.args[1]),
            lambda context, builder, _, args: (
                context.get_setattr(name, plain)(builder, args[::2]) or context.get_dummy_value()
            ),
        )
    if not isinstance(target.type_of(name), types.Array) and not isinstance(given, NUMBERS):
        raise Advice(f"state.{name} holds one number, and this stores something else; store a number")

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        _write(context, builder, target, args[0], name, given, args[2])
        return context.get_dummy_value()

    return types.none(target, attribute, given), generate


def viewer(word: int, width: int, entries: tuple[Entry, ...]) -> Any:
    """A compiled function from a program's words to the state of the step whose own begin at `word`."""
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


def zones(word: int, width: int, entries: Sequence[Entry]) -> Zones:
    ints = sum(entry.width for entry in entries if entry.kind == FLOAT) if entries else width
    return word, word + ints, word + width - sum(e.width for e in entries if e.kind == BOOL), word + width


@intrinsic
def _bits(typing: Any, word: Any) -> Any:
    return types.int64(types.float64), lambda _, builder, __, args: builder.bitcast(args[0], ir.IntType(64))


def _compare_floats(state: Array, other: Array) -> tuple[bool, bool]:
    same = later = True
    for k in range(len(state)):
        same &= state[k] == other[k]
        later &= state[k] >= other[k]
    return same, later


def _float(state: Array, k: int) -> float:
    return state[k]


def readers(every: tuple[Zones, ...]) -> tuple[Any, Any]:
    """`Pieces.compare` and `Pieces.value` for these steps. The value of a word of bools is how many are set."""
    if all(ints == end for _, ints, _, end in every):
        return inline(_compare_floats), inline(_float)

    def compare(state: Array, other: Array) -> tuple[bool, bool]:
        same = later = True
        for floats, ints, bools, end in every:
            for k in range(floats, ints):
                same &= state[k] == other[k]
                later &= state[k] >= other[k]
            for k in range(ints, end):
                ours, theirs = _bits(state[k]), _bits(other[k])
                same &= ours == theirs
                later &= ours >= theirs if k < bools else ours & theirs == theirs
        return same, later

    def value(state: Array, k: int) -> float:
        for _, ints, bools, end in every:
            if ints <= k < end:
                return float(_bits(state[k]) if k < bools else _bits(state[k]) * BYTES >> 56)
        return state[k]

    return inline(compare), inline(value)
