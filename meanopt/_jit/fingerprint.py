"""A function's *fingerprint*: a hash of everything that its compiled code depends on, for use as a cache key.

Numba turns the globals and closure cells that a function reads into constants, and links in the functions that it
calls. So the hash covers the function's bytecode, those values and, recursively, those functions. Paths, line numbers
and file times are left out, so moving a function does not change its fingerprint.
"""

import contextlib
import enum
import hashlib
import types
from collections.abc import Iterator
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core.extending import _Intrinsic
from numba.extending import is_jitted

from meanopt._jit.inspection import (
    cell_value,
    is_library,
    is_users,
    names_in,
    python_function,
    selector_of,
    typing_templates,
)

# Values of these types are fully described by their repr.
_LITERALS = (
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

# The values that could be hashed only by their `id`. They are kept alive, so that no other object gets that id.
_opaque_values: dict[int, Any] = {}


class Fingerprint(NamedTuple):
    digest: str  # SHA-256, in hexadecimal.
    portable: bool  # Whether it means the same in another process, so that the code may be cached on disk.


def fingerprint(value: Any) -> Fingerprint:
    """Digest a value, such as a function or a tuple of them, and all that can be reached from it."""
    hasher = _Hasher()
    hasher.add(value)
    return Fingerprint(hasher.digest.hexdigest(), hasher.portable)


class _Hasher:
    """Walks a value and all that it refers to, and feeds them into one SHA-256. `portable` is as in `Fingerprint`."""

    def __init__(self) -> None:
        self.digest = hashlib.sha256()
        self.portable = True
        # The serial number of each function, module or container met so far.
        self._visited: dict[Any, int] = {}
        # True inside a user's overload selector or intrinsic. Python runs those during compilation, so unlike
        # compiled code they can read lists, dicts and any other object.
        self._in_python = False

    def add(self, value: Any, names: tuple[str, ...] = ()) -> None:
        """Hash a value.

        `names` are the global and attribute names in the code that reads the value. Of a user's module, only the
        attributes with those names are hashed.
        """
        self._add_repr(type(value).__name__)
        if isinstance(value, enum.Enum):
            self.add((type(value), value.name))
        elif isinstance(value, np.ndarray | np.generic):
            self._add_repr(value.dtype, value.shape)
            self.digest.update(value.tobytes())
        elif isinstance(value, _LITERALS):
            self._add_repr(value)
        elif isinstance(value, tuple):
            self._add_repr(len(value), getattr(value, "_fields", None))
            for member in value:
                self.add(member, names)
        elif isinstance(value, frozenset):
            self._add_repr(sorted(map(repr, value)))
        elif isinstance(value, types.CodeType):
            self._add_repr(value.co_code, value.co_exceptiontable, value.co_argcount, value.co_kwonlyargcount)
            self._add_repr(value.co_flags, value.co_names, value.co_varnames, value.co_freevars)
            self.add(value.co_consts)
        elif isinstance(value, types.ModuleType):
            self._add_repr(value.__name__)
            if not is_library(value.__name__) and self._first_visit((value, names)):
                self.add(tuple(vars(value).get(name) for name in names), names)
        elif isinstance(value, _Intrinsic):
            self._add_generator(value._defn)
        elif function := python_function(value):
            with self._running_in_python(self._in_python and not is_jitted(value)):
                self._add_function(function)
            self._add_options(value)
        else:
            self._add_object(value, names)

    def _add_repr(self, *values: Any) -> None:
        self.digest.update(repr(values).encode(errors="backslashreplace"))

    def _first_visit(self, key: Any) -> bool:
        """Hash the serial number of `key`, and return whether it is new, so that the caller must hash its content.

        This ends the walk at a recursive function, and hashes a shared helper only once.
        """
        key = key, self._in_python
        visited = key in self._visited
        self._add_repr(self._visited.setdefault(key, len(self._visited)))
        return not visited

    def _add_function(self, function: types.FunctionType) -> None:
        if self._first_visit(function):
            names = tuple(names_in(function.__code__))
            values = [function.__globals__.get(name) for name in names]
            values += map(cell_value, function.__closure__ or ())
            values += (function.__kwdefaults__ or {}).values()
            self.add((function.__code__, function.__defaults__, *values), names)
            if "print" in names:  # A compiled `print` refers to Python objects of this process.
                self.portable = False
            # Called from Python, a jitted helper runs as it was first compiled, perhaps with old values of globals.
            if self._in_python and _calls_jitted(function):
                self.portable = False

    def _add_options(self, function: Any) -> None:
        """Hash the options and declared signatures of a jitted function, or the `@overload`s of a plain one."""
        if is_jitted(function):
            declared = () if function._can_compile else tuple(map(str, function.nopython_signatures))
            self.add((_items(function.targetoptions), _items(function.locals), declared))
            return
        for template in typing_templates(function):
            if selector := selector_of(template):
                self.add(_items(template._jit_options))
                self._add_generator(selector)
            else:  # The template's code comes from a lowering function, which we cannot find.
                self.portable = False

    def _add_generator(self, function: Any) -> None:
        """Hash a function that Python runs during compilation: an intrinsic, or the selector under `@overload`."""
        with self._running_in_python(is_users(function)):
            self.add(function)

    @contextlib.contextmanager
    def _running_in_python(self, in_python: bool) -> Iterator[None]:
        outer, self._in_python = self._in_python, in_python
        yield
        self._in_python = outer

    def _add_object(self, value: Any, names: tuple[str, ...]) -> None:
        """Hash a value for which `add` has no case: by its name, and where that is not enough, by content or `id`."""
        module = getattr(value, "__module__", None)
        self._add_repr(module, getattr(value, "__name__", None))
        if isinstance(value, enum.EnumMeta):
            self.add(tuple((name, member.value) for name, member in value.__members__.items()))  # type: ignore[var-annotated]
        elif isinstance(value, type) and issubclass(value, tuple):
            self.add((getattr(value, "_fields", None), getattr(value.__new__, "__defaults__", None)))
        elif self._in_python and type(value) in (list, dict):
            if self._first_visit(id(value)):
                self.add(tuple(value.items() if isinstance(value, dict) else value), names)
        elif _is_opaque(value) or (self._in_python and not _is_library_callable(value, module)):
            self._add_repr(id(value))
            _opaque_values[id(value)] = value
            self.portable = False


def _items(options: dict[str, Any]) -> tuple[Any, ...]:
    """A dict of options as sorted pairs. A set, as `fastmath` may be, becomes a frozenset, whose content is hashed."""
    return tuple(
        (name, frozenset(value) if isinstance(value, set) else value)
        for name, value in sorted(options.items())
    )


def _calls_jitted(function: types.FunctionType) -> bool:
    """Whether a function may call a jitted one in its own body, and not only in the functions that it defines."""
    names = function.__code__.co_names
    values = [function.__globals__.get(name) for name in names]
    values += map(cell_value, function.__closure__ or ())
    modules = [value for value in values if isinstance(value, types.ModuleType)]
    values += (vars(module).get(name) for module in modules for name in names)
    return any(map(is_jitted, values))


def _is_library_callable(value: Any, module: str | None) -> bool:
    return isinstance(value, np.ufunc) or (callable(value) and is_library(module))


def _is_opaque(value: Any) -> bool:
    """Whether compiled code could depend on content of a value that we cannot hash.

    It cannot for a list, a dict or a set, because Numba refuses those as globals.
    """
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
