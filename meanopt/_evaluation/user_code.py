"""Compiled twins of users' functions. A twin is made afresh, so it freezes the values that its globals have now."""

import types
from typing import Any

import numba
from numba.extending import is_jitted

from meanopt._jit.fingerprint import cell_value, is_library, names_in, overloads, own_function
from meanopt._jit.rewrite import HelperCompiler, StepCompiler


class _Twins:
    def __init__(self) -> None:
        self._made: dict[Any, Any] = {}

    def of(self, value: Any, names: tuple[str, ...]) -> Any:
        """What compiled code reads in place of a value. `names` are the attributes that it may read."""
        if type(value) is tuple:
            return tuple(self.of(part, names) for part in value)
        if isinstance(value, types.ModuleType) and not is_library(value.__name__):
            return self._module(value, names)
        function = own_function(value)
        if function is None or (is_jitted(value) and (function.__module__ or "").startswith("meanopt._")):
            return value
        if any(map(own_function, overloads(value))):  # Its author has written what is to be compiled.
            return value
        return self._made.get((function, HelperCompiler)) or self.function(function, HelperCompiler)

    def _module(self, module: types.ModuleType, names: tuple[str, ...]) -> types.ModuleType:
        if (module, names) not in self._made:
            twin = self._made[module, names] = types.ModuleType(module.__name__)
            vars(twin).update(
                {name: self.of(vars(module)[name], names) for name in names & vars(module).keys()}
            )
        return self._made[module, names]

    def function(self, function: types.FunctionType, compiler: type) -> Any:
        # Loading a twin from the cache imports its module, so that must not be the user's.
        namespace, closure = function.__globals__ | {"__name__": __name__}, function.__closure__ or ()
        cells = tuple(types.CellType() for _ in closure)
        twin = types.FunctionType(
            function.__code__, namespace, function.__name__, function.__defaults__, cells
        )
        compiled = self._made[function, compiler] = numba.njit(
            twin,
            pipeline_class=compiler,
            boundscheck=True,
            forceinline=True,
            no_cpython_wrapper=True,
            no_cfunc_wrapper=True,
        )
        names = tuple(names_in(function.__code__))
        namespace |= {name: self.of(namespace[name], names) for name in names & namespace.keys()}
        for cell, original in zip(cells, closure, strict=True):
            cell.cell_contents = self.of(cell_value(original), names)
        return compiled


def jitted(step: Any) -> Any:
    """A step or a finish that returns two floats, and checks its indices. The helpers that it calls do too."""
    function = own_function(step)
    return step if function is None else _Twins().function(function, StepCompiler)
