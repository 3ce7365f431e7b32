"""A digest of everything that compiling a function depends on.

Numba freezes the globals and closure cells that a function reads, and copies in the functions that it calls. So
compiled code is reused only under a digest of all those. Paths, line numbers and times are no part of it.
"""

import enum
import functools
import hashlib
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core.extending import _Intrinsic
from numba.core.typing.templates import builtin_registry
from numba.extending import is_jitted

_LIBRARIES = {"numpy", "numba", "llvmlite", "math", "cmath", "operator", "scipy", "builtins"}
_PLAIN = (
    type(None),
    type(...),
    bool,
    int,
    float,
    complex,
    str,
    bytes,
    range,
    slice,
    np.dtype,
    numba.types.Type,
)


class Fingerprint(NamedTuple):
    digest: str
    lasting: bool  # Whether it means the same in another process.


def is_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _LIBRARIES


def own_function(value: Any) -> types.FunctionType | None:
    """The Python function behind a value, unless it is a library's."""
    function = value.py_func if is_jitted(value) else value
    return (
        function if isinstance(function, types.FunctionType) and not is_library(function.__module__) else None
    )


def names_in(code: types.CodeType) -> Iterator[str]:
    """The globals and attributes that code may read."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from names_in(constant)


def cell_value(cell: types.CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # It is not assigned yet.
        return None


@functools.cache
def sources(*names: str) -> str:
    """A digest of some files of this package, which shape the code without being called by it."""
    return hashlib.sha256(
        b"".join((Path(__file__).parent / f"{name}.py").read_bytes() for name in names)
    ).hexdigest()


def overloads(function: Any) -> tuple[Any, ...]:
    """What Numba has been told to compile in place of a plain function."""
    kinds = (kind for value, kind in builtin_registry.globals if value is function)
    return tuple(getattr(template, "_overload_func", None) for kind in kinds for template in kind.templates)


class _Reader:
    def __init__(self) -> None:
        self.digest, self.lasting = hashlib.sha256(), True
        self._seen: dict[Any, int] = {}

    def note(self, *words: Any) -> None:
        self.digest.update(repr(words).encode(errors="backslashreplace"))

    def _is_new(self, key: Any) -> bool:
        known = key in self._seen
        self.note(self._seen.setdefault(key, len(self._seen)))
        return not known

    def read(self, value: Any, names: tuple[str, ...] = ()) -> None:
        """`names` are the attributes that may be read of a module."""
        self.note(type(value).__name__)
        if isinstance(value, enum.Enum):
            self.read((type(value), value.name))
        elif isinstance(value, np.ndarray | np.generic):
            self.note(value.dtype, value.shape)
            self.digest.update(value.tobytes())
        elif isinstance(value, _PLAIN):
            self.note(value)
        elif isinstance(value, tuple):
            self.note(len(value), getattr(value, "_fields", None))
            for part in value:
                self.read(part, names)
        elif isinstance(value, frozenset):
            self.note(sorted(map(repr, value)))
        elif isinstance(value, types.CodeType):
            self.note(value.co_code, value.co_exceptiontable, value.co_argcount, value.co_kwonlyargcount)
            self.note(value.co_flags, value.co_names, value.co_varnames, value.co_freevars)
            self.read(value.co_consts)
        elif isinstance(value, types.ModuleType):
            self.note(value.__name__)
            if not is_library(value.__name__) and self._is_new((value, names)):
                self.read(tuple(vars(value).get(name) for name in names), names)
        elif isinstance(value, _Intrinsic):
            self.read(value._defn)
        elif function := own_function(value):
            self._function(function)
            self.read(tuple(sorted(value.targetoptions.items())) if is_jitted(value) else overloads(value))
        else:
            self._other(value)

    def _function(self, function: types.FunctionType) -> None:
        if self._is_new(function):
            names = tuple(names_in(function.__code__))
            read = [function.__globals__.get(name) for name in names]
            read += map(cell_value, function.__closure__ or ())
            read += (function.__kwdefaults__ or {}).values()
            self.read((function.__code__, function.__defaults__, *read), names)
            self.lasting &= "print" not in names  # It needs Python objects of this process.

    def _other(self, value: Any) -> None:
        self.note(getattr(value, "__module__", None), getattr(value, "__name__", None))
        if isinstance(value, enum.EnumMeta):
            self.read(tuple((name, member.value) for name, member in value.__members__.items()))  # type: ignore[var-annotated]
        elif isinstance(value, type) and issubclass(value, tuple):
            self.read((getattr(value, "_fields", None), getattr(value.__new__, "__defaults__", None)))
        elif _is_opaque(value):
            self.note(id(value))
            _opaque[id(value)], self.lasting = value, False


_opaque: dict[int, Any] = {}  # Kept alive, so that no other value gets the same id.


def _is_opaque(value: Any) -> bool:
    """Whether compiled code could depend on something in a value that is not read here."""
    if isinstance(value, list | dict | set | np.ufunc | types.BuiltinFunctionType | types.FunctionType):
        return False
    if isinstance(value, type):
        return hasattr(value, "class_type")  # A jitclass.
    if type(value).__module__.startswith("numba."):  # Such as a function under @vectorize.
        return True
    try:
        numba.typeof(value)
    except Exception:  # Numba cannot freeze it, so no code that compiles reads it.
        return False
    return True


def fingerprint(value: Any) -> Fingerprint:
    reader = _Reader()
    reader.read(value)
    return Fingerprint(reader.digest.hexdigest(), reader.lasting)
