"""Compiles step functions into the engines' own small loops.

An engine writes its loop once, as a *template*: a function that is given the `StepFunctions` of a `Program` and returns
the loop. The engine's large kernels then call the compiled loop by address, so they never compile again.
"""

import functools
import itertools
import math
import warnings
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import attrs
import numba
import numpy as np
from numba import types

from meanopt._evaluation.compile_errors import reason_for
from meanopt._evaluation.user_code import jitted
from meanopt._jit.cache import Cache
from meanopt._jit.decorators import inline
from meanopt._jit.fingerprint import Fingerprint, fingerprint, sources
from meanopt._jit.intrinsics import on_stack, unpacker
from meanopt._jit.named_state import Zones, readers, viewer, zones
from meanopt._jit.pipeline import KernelCompiler, SubroutineCompiler
from meanopt._jit.step_data import Unfit, kind_of, words_of
from meanopt._model.arrays import Array
from meanopt._model.state import Entry

MOST_STATE = 10_000  # Words of state. It lives on the stack.
MACHINERY = sources(
    "step_data", "named_state", "intrinsics", "rewrite", "../_evaluation/program", "../_evaluation/user_code"
)


@attrs.frozen(eq=False)
class Step:
    """`step(state, prev, item, *data)` for each item, and then `finish(state, *data)`."""

    step: Callable[..., Any]
    finish: Callable[..., Any] | None
    state: Array  # Its words.
    data: tuple[Any, ...]
    entries: tuple[Entry, ...] = ()  # Without them, the state is a flat float array.


class StepFunctions(NamedTuple):
    """What a template builds with. All but `width` are compiled functions.

    A state is `width` words in a float array. A template may copy words, but must leave their meaning to these.
    """

    width: int
    allocate: Any  # () -> a state on the stack. Each call in the source has its own.
    unpack: Any  # (the program's table) -> data
    step: Any  # (state, prev, item, data) -> finite (cost, violation). A forbidden step is 1 of violation.
    finish: Any  # (state, data) -> the same
    compare: Any  # (state, other) -> (whether they are equal, whether no word of `state` is smaller)
    value: Any  # (state, k) -> word k as a float


class Uncompilable(Exception):
    """Says why Numba cannot compile a user's function."""


@inline
def _finite(cost: float, violation: float) -> tuple[float, float]:
    if violation < 0.0:
        violation = 0.0
    if abs(cost) < math.inf and violation < math.inf:
        return cost, violation
    if not (cost == math.inf and violation < math.inf):
        raise ValueError("it returned NaN, or an infinity other than a cost of +inf")
    return 0.0, violation + 1.0


class _Member(NamedTuple):
    """What the code for one step of a program depends on, beside its functions."""

    width: int
    entries: tuple[Entry, ...]
    kinds: tuple[Any, ...]  # Of its data, and then of its two factors if it has them.
    scaled: bool


def _part(function: Callable[..., Any]) -> Any:
    return numba.njit(
        function,
        pipeline_class=SubroutineCompiler,
        forceinline=True,
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
    )


def _add(before: Any, own: Any, member: _Member, word: int, datum: int) -> tuple[Any, Any]:
    """The step and finish of a program, with one more member whose state and data begin here."""
    (step_before, finish_before), (own_step, own_finish) = before, own
    own_state, last_datum = (
        viewer(word, member.width, member.entries),
        datum + len(member.kinds) - 2 * member.scaled,
    )
    as_violation = last_datum + 1  # A tuple's index must be a constant.

    def scaled(cost: float, violation: float, data: Any) -> tuple[float, float]:
        return data[last_datum] * cost, data[as_violation] * cost + violation

    weigh = _part(scaled if member.scaled else lambda cost, violation, data: (cost, violation))

    def step(state: Array, prev: int, item: int, data: Any) -> tuple[float, float]:
        cost, violation = _finite(*own_step(own_state(state), prev, item, *data[datum:last_datum]))
        return weigh(cost, violation, data)

    def finish(state: Array, data: Any) -> tuple[float, float]:
        cost, violation = _finite(*own_finish(own_state(state), *data[datum:last_datum]))
        return weigh(cost, violation, data)

    if step_before is None:
        return _part(step), _part(finish)
    return _both(step_before, _part(step)), _both(finish_before, _part(finish))


def _both(first: Any, second: Any) -> Any:
    def both(*args: Any) -> tuple[float, float]:
        a, b = first(*args), second(*args)
        return a[0] + b[0], a[1] + b[1]

    return _part(both)


@inline
def _nothing(*args: Any) -> tuple[float, float]:
    return 0.0, 0.0


def _no_finish(state: Array, *data: Any) -> float:
    return 0.0


@attrs.frozen
class _Code:
    """Equal for programs that compile to the same code."""

    mark: Fingerprint
    members: tuple[_Member, ...]
    functions: tuple[tuple[Any, Any], ...] = attrs.field(eq=False)

    @property
    def zones(self) -> tuple[Zones, ...]:
        words = itertools.accumulate((member.width for member in self.members), initial=0)
        return tuple(zones(word, m.width, m.entries) for word, m in zip(words, self.members, strict=False))

    def pieces(self) -> StepFunctions:
        chained, word, datum = (None, None), 0, 0
        for member, (step, finish) in zip(self.members, self.functions, strict=True):
            chained = _add(chained, (jitted(step), jitted(finish or _no_finish)), member, word, datum)
            word, datum = word + member.width, datum + len(member.kinds)
        unpack = unpacker([kind for member in self.members for kind in member.kinds])
        step, finish = chained if self.members else (_nothing, _nothing)
        return StepFunctions(word, on_stack(types.float64, word), unpack, step, finish, *readers(self.zones))


@functools.lru_cache(maxsize=64)
def _compile(code: _Code, template: Callable[..., Any], signature: Any, options: tuple[Any, ...]) -> Any:
    """The loop, or why there is none. Reference counting is slow, so only a step that allocates gets it."""
    source = (template, options, code.functions, code.members, MACHINERY)
    for allocates in (False, True):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", numba.NumbaWarning)
                loop = numba.njit(
                    template(code.pieces(), *options),
                    pipeline_class=KernelCompiler,
                    _nrt=allocates,
                    no_cpython_wrapper=True,
                    no_cfunc_wrapper=True,
                )
                loop._cache = Cache(loop.__name__, source)
                loop.compile(signature)
            return loop
        except Exception as error:  # Numba raises many unrelated types for code that it does not support.
            reason = reason_for(error, [f for pair in code.functions for f in pair if f])
    return reason


def _kind(index: int, value: Any) -> Any:
    try:
        return kind_of([value])
    except Unfit as unfit:
        raise Uncompilable(
            f"data[{index}] holds {unfit}. Give numbers, arrays and lists of them, indexed by item."
        ) from None


class Program:
    """Any number of steps as one, with their states side by side. It keeps their data alive.

    Attributes:
        state: The words before the first step.
        floats: Which of those words are floats. Only they may be nudged.
        table: Words that describe the data, for `Pieces.unpack`.

    Raises:
        Uncompilable: Here for the data, and in `compile` for the code.
    """

    def __init__(self, steps: Sequence[tuple[Step, float, float]]) -> None:
        """Each step comes with the factors by which its cost counts as cost, and as violation."""
        self.state = np.concatenate([np.empty(0), *(step.state for step, _, _ in steps)])
        if len(self.state) > MOST_STATE:
            raise Uncompilable(
                f"its state has {len(self.state)} numbers, and compiled steps take up to {MOST_STATE:,}. "
                "Move what never changes to data."
            )
        self._kept: list[Any] = []
        members, words = [], []
        for step, *factors in steps:
            scaled = factors != [1, 0]
            data = [*step.data, *map(float, factors if scaled else ())]
            kinds = tuple(map(_kind, range(len(data)), data))
            members.append(_Member(len(step.state), step.entries, kinds, scaled))
            words += [word for pair in zip(data, kinds, strict=True) for word in words_of(*pair, self._kept)]
        functions = tuple((step.step, step.finish) for step, _, _ in steps)
        self._code = _Code(fingerprint(functions), tuple(members), functions)
        self.table = np.array([[*words, 0]], np.int64).view(np.float64)
        self.floats = np.zeros(len(self.state), bool)
        for floats, ints, _, _ in self._code.zones:
            self.floats[floats:ints] = True

    def compile(self, template: Callable[..., Any], signature: Any, *options: Hashable) -> Any:
        """Compile `template(pieces, *options)`. Programs with the same functions and types share the result."""
        loop = _compile(self._code, template, signature, options)
        if isinstance(loop, str):
            raise Uncompilable(loop)
        return loop
