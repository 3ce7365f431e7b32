"""The state of a step function: a flat float array, or named entries that keep their types and shapes.

A *step* is a user's function that returns the cost of appending an item to an order, and its *state* is what it
carries from item to item. If the user gives the state as a dict, each key is an *entry*, which the step uses as
`state.name`. If the user gives a list or an array, the state is *flat*, and the step indexes it.

Either form is stored as a float64 array of 8-byte *words*, which the solvers copy without knowing their meaning. The
bits of a word may really hold an int64, or eight bools. This module lays the entries out in those words, and gives a
step that runs as Python the same attributes that `_jit/named_state.py` gives a compiled one.
"""

import functools
import keyword
import math
import operator
import re
import warnings
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np

from meanopt._errors import InputError
from meanopt._model.arrays import Array, frozen, numeric

FLOAT, INT, BOOL = DTYPES = ("float64", "int64", "bool")  # In the order in which entries lie in the words.
WORD_BYTES = 8
MAX_EXACT_INTEGER = 2**53  # Floats hold every integer up to here.
MAX_PYTHON_SCAN = 30  # Up to this many floats, a Python loop looks for NaN faster than NumPy.


class Entry(NamedTuple):
    """Where a named entry lies among the state's 8-byte words. Eight bools share a word."""

    name: str  # The attribute by which a step reads it.
    kind: str  # Its dtype: FLOAT, INT or BOOL.
    shape: tuple[int, ...]  # Empty for a single value.
    word: int  # The index of its first word.

    @property
    def width(self) -> int:
        """How many words it takes."""
        byte_count = math.prod(self.shape) * np.dtype(self.kind).itemsize
        return (byte_count + WORD_BYTES - 1) // WORD_BYTES

    @property
    def is_float(self) -> bool:
        """Whether the entry is a single float, and not an array, an int or a bool."""
        return self.kind == FLOAT and not self.shape

    def view(self, words: Array) -> Array:
        """The entry's share of `words`, as an array of its own type and shape."""
        values = words[self.word : self.word + self.width].view(self.kind)
        return values[: math.prod(self.shape)].reshape(self.shape)


class StateError(ValueError):
    """A step stored what its state cannot hold. The message completes a sentence about the step."""


def misfit(name: str, kind: str) -> str:
    """The error text for a step that stores a value which the entry `name`, of `kind` INT or BOOL, cannot hold.

    An entry's type is that of its initial value, so the advice is to change that value.
    """
    if kind == INT:
        return f"state.{name} began as an int, so it holds whole numbers below 2**63; begin it as a float, such as 0.0"
    return f"state.{name} began as a bool, so it holds True or False; begin it as a number, such as 0"


def unknown(name: str, names: Any) -> str:
    """The error text for a step that uses an entry that is not among `names`."""
    return f"the state has no entry {name!r}, only {', '.join(names)}; add it to the dict given as state"


def _convert_exactly(name: str, python_type: type, value: Any) -> Any:
    """A value for the entry `name` as an `int` or a `bool`. It is refused if converting would change it."""
    if type(value) is np.int64:  # Converted first, because NumPy's integers compare slowly.
        value = int(value)
    if not (-(2**63) <= value < 2**63 and (converted := python_type(value)) == value):
        raise StateError(f"stored {value}, but {misfit(name, INT if python_type is int else BOOL)}.")
    return converted


class _IntegerArray(np.ndarray[Any, Any]):
    """An entry that is an array of integers. It refuses a fraction, which a plain array would cut off in silence."""

    name: str | None = None  # The entry's name. Slices inherit it, and so are checked too.

    def __setitem__(self, index: Any, value: Any) -> None:
        if self.name and not isinstance(value, int | np.integer):
            for number in np.ravel(value).tolist():
                _convert_exactly(self.name, int, number)
        super().__setitem__(index, value)

    def __array_finalize__(self, source: Any) -> None:
        self.name = getattr(source, "name", None) if self.dtype.kind == "i" else None

    def __array_wrap__(self, array: Any, *_: Any, **__: Any) -> Any:
        """The result of arithmetic is no part of the state, so it is a plain array or number."""
        return array.view(np.ndarray)[()]


class State:
    """A named state as a step sees it in Python. `_state_class` makes a subclass with a property for each entry.

    Single floats and arrays live in `__words__`. A single int or bool lives in a hidden attribute as a Python value,
    and is not written back to the words: in Python, each order is scored from a fresh state, which is never copied.
    The class's own attributes have double underscores, because no entry's name may begin with those.
    """

    __slots__ = ("__words__",)
    __words__: Array
    __entries__: ClassVar[tuple[Entry, ...]]

    def __getitem__(self, index: Any, *_: Any) -> Any:
        """Refuse `state[...]`, for reading or writing, with advice to use an attribute."""
        names = [entry.name for entry in self.__entries__]
        name = index if isinstance(index, str) and index in names else names[0]
        raise StateError(f"indexed its state, whose entries have names; write state.{name}.")

    __setitem__ = __getitem__

    def __repr__(self) -> str:
        return f"State({state_values(self)})"


def _attribute_name(entry: Entry) -> str:
    """The hidden attribute behind the property of an entry that is not a single float."""
    return f"__{entry.word}_{entry.name}__"


def _float_property(word: int) -> property:
    """The property of an entry that is a single float, which is kept in word number `word`.

    It reads as an `np.float64`, as in a flat state, because Python's own float adds slowly to NumPy's integers.
    """

    def store(state: State, value: Any) -> None:
        state.__words__[word] = value

    return property(lambda state: state.__words__[word], store)


def _checked_property(entry: Entry) -> property:
    """The property of any other entry. An array is overwritten in place, and an int or a bool is checked."""
    attribute = _attribute_name(entry)
    python_type = int if entry.kind == INT else bool

    def store(state: State, value: Any) -> None:
        if entry.shape:
            getattr(state, attribute)[...] = value
        else:
            setattr(state, attribute, _convert_exactly(entry.name, python_type, value))

    return property(operator.attrgetter(attribute), store)


@functools.lru_cache(maxsize=256)
def _state_class(entries: tuple[Entry, ...]) -> type[State]:
    """The subclass of `State` that has these entries."""
    attributes = tuple(_attribute_name(entry) for entry in entries if not entry.is_float)
    properties = {
        entry.name: _float_property(entry.word) if entry.is_float else _checked_property(entry)
        for entry in entries
    }
    return type("State", (State,), {"__slots__": attributes, "__entries__": entries, **properties})


class InitialState(NamedTuple):
    """The state before the first step."""

    words: Array  # Read-only, and typed as floats whatever they hold.
    entries: tuple[Entry, ...] = ()  # In the user's order. A flat state has none.

    def fresh(self) -> tuple[Array | State, Array]:
        """A new state for a step to change in Python, and a view of all the floats in it, in which to look for NaN."""
        words = self.words.copy()
        if not self.entries:
            return words, words
        state = _state_class(self.entries)()
        state.__words__ = words
        for entry in (entry for entry in self.entries if not entry.is_float):
            values: Any = entry.view(words)
            if entry.shape and entry.kind == INT:
                values = values.view(_IntegerArray)
                values.name = entry.name
            setattr(state, _attribute_name(entry), values if entry.shape else values.item())
        float_count = sum(entry.width for entry in self.entries if entry.kind == FLOAT)
        return state, words[:float_count]


def has_nan(floats: Array) -> bool:
    if len(floats) > MAX_PYTHON_SCAN:
        return bool(np.isnan(floats).any())
    return any(map(math.isnan, floats.tolist()))


def state_values(state: Array | State) -> dict[str, Any]:
    """Each entry by name, as plain numbers and lists. A flat state is one entry, called "state"."""
    if isinstance(state, np.ndarray):
        return {"state": state.tolist()} if len(state) else {}
    return {entry.name: np.asarray(getattr(state, entry.name)).tolist() for entry in state.__entries__}


def describe_error(error: Exception, state: Array | State) -> str:
    """An exception from a step as the rest of a sentence, such as "raised KeyError: 3.", to follow the step's name."""
    if isinstance(error, StateError):
        return str(error)
    missing = re.fullmatch(r"'State' object has no attribute '(\w+)'.*", str(error))
    if missing and isinstance(error, AttributeError) and isinstance(state, State):
        return f"used state.{missing[1]}, but {unknown(missing[1], state_values(state))}."
    return f"raised {type(error).__name__}: {error}."


def _checked_entry(name: Any, value: Any) -> Array:
    """Check one key and value of a user's dict of state, and return the value as an array of one of DTYPES."""
    if not isinstance(name, str) or not name.isidentifier() or keyword.iskeyword(name) or name[:2] == "__":
        raise InputError(
            f"state has the key {name!r}, which cannot follow 'state.'; use a name such as 'clock'."
        )
    try:
        values = np.asarray(value)
    except ValueError:
        raise InputError(f"The rows of state[{name!r}] differ in length; pad them to one length.") from None
    if values.dtype.kind not in "biuf" or (values.dtype.kind == "u" and values.max(initial=0) >= 2**63):
        raise InputError(
            f"state[{name!r}] is {value!r}; give a float, a bool, an int below 2**63, or a list or array of them."
        )
    if np.isnan(values).any():
        raise InputError(f"state[{name!r}] holds NaN; begin with a number, such as 0.0 or inf.")
    return values.astype({"f": FLOAT, "b": BOOL}.get(values.dtype.kind, INT))


def _named_state(state: Mapping[Any, Any]) -> InitialState:
    """Lay a user's dict of state out in words: the floats first, then the ints, then the bools."""
    values_by_name = {name: _checked_entry(name, value) for name, value in state.items()}
    entries = {}
    word_count = 0
    for name, values in sorted(values_by_name.items(), key=lambda pair: DTYPES.index(pair[1].dtype.name)):
        entries[name] = Entry(name, values.dtype.name, values.shape, word_count)
        word_count += entries[name].width
    words = np.zeros(word_count)
    for name, values in values_by_name.items():
        entries[name].view(words)[...] = values
    return InitialState(frozen(words), tuple(entries[name] for name in values_by_name))


def initial_state(state: Any) -> InitialState:
    """Check what a user gave as `state`: a dict of named entries, or a flat list of numbers."""
    if isinstance(state, Mapping):
        return _named_state(state)
    values = numeric(state, "state", 1)
    is_integer_array = isinstance(state, np.ndarray) and state.dtype.kind in "iu" and state.size > 0
    loses_bits = (
        values.dtype.kind == "i" and np.abs(values, dtype=np.float64).max(initial=0) > MAX_EXACT_INTEGER
    )
    if is_integer_array or loses_bits:
        warnings.warn(
            "state has integers, but a list or array is held as floats, which lose bits above 2**53. "
            'To keep integers, name the state: state={"seen": 0} gives the step state.seen.',
            stacklevel=3,
        )
    return InitialState(frozen(values.astype(np.float64)))
