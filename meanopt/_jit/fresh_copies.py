"""Keeps stale machine code of users' helper functions out of newly compiled code.

Numba compiles a helper once, with the values that its globals have then, and links that code into every later caller.
Our cache key (`fingerprint.py`) hashes the values that the globals have now. If a global has changed in between, the
stale code would run, and be cached under the new key. So we never compile a user's function itself. We compile a
*fresh copy*: a new function object with the same code, which Numba has not seen, and in which every helper that it
can reach is a fresh copy too.

Some helpers cannot be copied, such as a user's `@overload` of a NumPy function. `is_fresh` detects those in the
compiled code, which is then not cached. A *selector* is the function under `@overload`, which Python runs on the
arguments' types to choose an implementation.
"""

import inspect
import types
from typing import Any

import numba
from numba.core.compiler import Compiler
from numba.core.extending import _Intrinsic
from numba.extending import intrinsic, is_jitted, overload

from meanopt._jit.inspection import (
    LIBRARIES,
    all_typing_templates,
    cell_value,
    is_library,
    is_users,
    names_in,
    selector_of,
    typing_templates,
)
from meanopt._jit.pipeline import KernelCompiler


class FreshCopies:
    """Makes the copies for one compilation. Each helper is copied once, so helpers may be recursive."""

    def __init__(self) -> None:
        self._copies: dict[Any, Any] = {}  # By original function, or for a module by (module, names read).

    def function(self, function: types.FunctionType) -> types.FunctionType:
        """A plain copy of a plain function, whose globals, closure and defaults hold fresh helpers."""
        copy = _blank_copy(function)
        self._fill(copy, function)
        return copy

    def _fill(self, copy: types.FunctionType, function: types.FunctionType) -> None:
        """Fill the globals, closure and defaults of a `_blank_copy` with fresh copies of what `function` reads."""
        names = tuple(names_in(function.__code__))
        namespace = copy.__globals__
        namespace |= {name: self._value(namespace[name], names) for name in names & namespace.keys()}
        for cell, original in zip(copy.__closure__ or (), function.__closure__ or (), strict=True):
            cell.cell_contents = self._value(cell_value(original), names)
        copy.__defaults__ = self._value(function.__defaults__, names)
        keyword_defaults = function.__kwdefaults__ or {}
        copy.__kwdefaults__ = {name: self._value(value, names) for name, value in keyword_defaults.items()}

    def _value(self, value: Any, names: tuple[str, ...]) -> Any:
        """`value` with each user's function in it replaced by a fresh copy.

        `names` are the global and attribute names in the code that reads the value. Of a module, only the attributes
        with those names are copied.
        """
        if isinstance(value, tuple):
            members = [self._value(member, names) for member in value]
            if all(new is old for new, old in zip(members, value, strict=True)):
                return value
            return tuple.__new__(type(value), members)
        if isinstance(value, types.ModuleType) and not is_library(value.__name__):
            return self._module(value, names)
        if isinstance(value, _Intrinsic) and is_users(value._defn):
            return intrinsic(prefer_literal=value._prefer_literal)(value._defn)
        if is_jitted(value) or isinstance(value, types.FunctionType):
            return self._copies[value] if value in self._copies else self.helper(value)
        return value

    def helper(self, helper: Any) -> Any:
        """Make the fresh copy of a plain or jitted helper, with the Numba options that its author gave.

        A function of meanopt or of a library is returned as it is.
        """
        if not is_users(helper):
            return helper
        if not is_jitted(helper):
            return self._overloaded(helper)
        pipeline = helper._compiler.pipeline_class
        if pipeline in (Compiler, UserKernelCompiler):
            pipeline = KernelCompiler
        copy = self.jitted(
            helper, helper.targetoptions | {"pipeline_class": pipeline, "locals": helper.locals}
        )
        if not helper._can_compile:  # Its author declared its signatures, and arguments are cast to those.
            for signature in helper.nopython_signatures:
                copy.compile(signature)
            copy.disable_compile()
        return copy

    def jitted(self, helper: Any, options: dict[str, Any]) -> Any:
        """A copy of a plain or jitted function, under `numba.jit` with these options."""
        function = helper.py_func if is_jitted(helper) else helper
        copy = _blank_copy(function)
        compiled = self._copies[helper] = numba.jit(copy, **options)
        self._fill(copy, function)
        # Numba read the defaults when `numba.jit` was called, and `_fill` has replaced them since. `_fill` cannot
        # come first, because a recursive helper must find its own copy in `_copies`.
        compiled._compiler.pysig = inspect.signature(copy)
        return compiled

    def _module(self, module: types.ModuleType, names: tuple[str, ...]) -> types.ModuleType:
        """A stand-in for a user's module, with fresh copies of those of its attributes that are among `names`."""
        if (module, names) not in self._copies:
            copy = self._copies[module, names] = types.ModuleType(module.__name__)
            for name in names & vars(module).keys():
                setattr(copy, name, self._value(vars(module)[name], names))
        return self._copies[module, names]

    def _overloaded(self, function: types.FunctionType) -> types.FunctionType:
        """A stand-in for a plain function, with the same `@overload`s but no implementation compiled yet.

        The function itself is returned if it has no overloads, or was registered with Numba in another way.
        """
        templates = typing_templates(function)
        if not templates or not all(map(selector_of, templates)):
            return function
        stand_in = self._copies[function] = _blank_copy(function)
        for template in templates:
            register = overload(
                stand_in,
                jit_options=template._jit_options | {"pipeline_class": KernelCompiler, "cache": False},
                strict=False,
                inline=template._inline.value,
                prefer_literal=template.prefer_literal,
            )
            register(self._selector(selector_of(template)))
        return stand_in

    def _selector(self, original: Any) -> Any:
        """A selector that chooses the same implementation as the selector `original`, and returns a fresh copy."""

        def select(*args: Any, **keywords: Any) -> Any:
            selected = original(*args, **keywords)
            if isinstance(selected, tuple):
                signature, implementation = selected
                return signature, self.function(implementation)
            return selected and self.function(selected)

        select.__signature__ = inspect.signature(original)  # type: ignore[attr-defined]
        return select


def _blank_copy(function: types.FunctionType) -> types.FunctionType:
    """A function with the same code, its own dict of globals, and empty closure cells.

    The copy names this module as its own, because loading a function from the cache imports its module, and a user's
    script must not be imported. That name is also how `is_fresh` tells a copy from an original.
    """
    namespace = function.__globals__ | {"__name__": __name__}
    cells = tuple(types.CellType() for _ in function.__closure__ or ())
    return types.FunctionType(function.__code__, namespace, function.__name__, function.__defaults__, cells)


class UserKernelCompiler(KernelCompiler):
    """Compiles a fresh copy in place of a user's kernel."""

    def compile_extra(self, function: Any) -> Any:
        return super().compile_extra(FreshCopies().function(function))


def _environment_prefix(module: str) -> str:
    """The prefix of the symbols that Numba emits for the *environments* of a module's functions.

    Every compiled function has such a global variable, whose name is mangled by the Itanium C++ ABI.
    """
    return "_ZN08NumbaEnv" + "".join(f"{len(name)}{name}" for name in module.split("."))


_GENERATED = "_3cdynamic_3e"  # "<dynamic>", mangled: the module of functions that Numba writes itself.
# The modules whose functions may be in cached code. Fresh copies count as meanopt's.
_TRUSTED = tuple(map(_environment_prefix, (*LIBRARIES, "meanopt", _GENERATED)))


def _leaves_no_trace(template: Any) -> bool:
    """Whether a Numba typing template is a user's overload that could be in compiled code without our knowing.

    That is an overload of a function that is not the user's, so that we do not copy it, and which leaves no symbol
    that names the user's module, as when Numba inlines it.
    """
    selector = selector_of(template)
    if not is_users(selector) or is_users(template.key):
        return False
    if selector.__module__ is None:  # Written with `exec`, as are Numba's own overloads of some operators.
        return not isinstance(template.key, types.BuiltinFunctionType)
    return not template._inline.is_never_inline


def is_fresh(library: Any) -> bool:
    """Whether all users' code in a compiled LLVM library came from fresh copies, so that it is safe to cache.

    Every function that is linked in leaves an environment symbol that names its module, even where LLVM has inlined
    it. A symbol that names a user's module marks code that may be stale, or that the cache key does not cover.
    """
    symbols = [variable.name for variable in library._final_module.global_variables]
    environments = [symbol for symbol in symbols if symbol.startswith("_ZN08NumbaEnv")]
    if not all(symbol.startswith(_TRUSTED) for symbol in environments):
        return False
    has_copies = any(symbol.startswith(_environment_prefix(__name__)) for symbol in environments)
    return not (has_copies and any(map(_leaves_no_trace, all_typing_templates())))
