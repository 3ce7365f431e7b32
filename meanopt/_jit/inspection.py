"""Inspects Python functions: who wrote them, what they read, and what Numba compiles in their place.

A function belongs to one of `LIBRARIES`, to meanopt, or else to the user. The cache needs to know which, because it
hashes the code of all but the libraries' functions.
"""

import types
from collections.abc import Iterator
from typing import Any

from numba.core.typing.templates import builtin_registry
from numba.extending import is_jitted

# Packages whose code changes only with their version, so that a name is enough to identify a function.
LIBRARIES = ("numpy", "numba", "llvmlite", "math", "cmath", "operator", "scipy", "builtins")


def _package(module: str | None) -> str:
    return (module or "").partition(".")[0]


def is_library(module: str | None) -> bool:
    return _package(module) in LIBRARIES


def python_function(value: Any) -> types.FunctionType | None:
    """The Python function behind a plain or jitted function. It is None for a library's, and for other values."""
    function = value.py_func if is_jitted(value) else value
    if isinstance(function, types.FunctionType) and not is_library(function.__module__):
        return function
    return None


def is_users(value: Any) -> bool:
    """Whether a value is a plain or jitted function that is neither a library's nor meanopt's."""
    function = python_function(value)
    return function is not None and _package(function.__module__) != "meanopt"


def names_in(code: types.CodeType) -> Iterator[str]:
    """The globals and attributes that code may read, also in the functions nested in it."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from names_in(constant)


def cell_value(cell: types.CellType) -> Any:
    """The value of a closure's variable, or None if it is not assigned yet."""
    try:
        return cell.cell_contents
    except ValueError:
        return None


def typing_templates(function: Any) -> list[Any]:
    """Numba's typing templates for a plain function: one for each `overload`, `register_jitable` or the like."""
    numba_types = (numba_type for value, numba_type in builtin_registry.globals if value is function)
    return [template for numba_type in numba_types for template in numba_type.templates]


def all_typing_templates() -> list[Any]:
    """The typing templates that have been registered with Numba for any function, operator, method or attribute."""
    return [*builtin_registry.functions, *builtin_registry.attributes]


def selector_of(template: Any) -> Any:
    """The function under `@overload`, which Python runs on the arguments' types to select an implementation.

    It is None for a template that was registered in another way.
    """
    return getattr(template, "_overload_func", None)
