"""Jits a user's step function or finish.

A *step* returns the cost of appending an item to an order, and a *finish* that of the final state.

The helpers that these call are jitted with them, so they need no decorator. All are compiled from *fresh copies*, new
function objects with the same code, because Numba would reuse code that holds old values of their globals.
"""

from typing import Any

import numba
from numba.extending import is_jitted
from typing_extensions import override

from meanopt._jit.fresh_copies import FreshCopies
from meanopt._jit.inspection import python_function, selector_of, typing_templates
from meanopt._jit.rewrite import HelperCompiler, StepCompiler

_OPTIONS = {
    "nopython": True,
    "boundscheck": True,
    "forceinline": True,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


class _StepCopies(FreshCopies):
    """Jits each helper with the step's options, so that it too checks its indices and can assign to `state.name`."""

    @override
    def helper(self, helper: Any) -> Any:
        function = python_function(helper)
        # A library's functions, and the core's own jitted ones, are called as they are.
        if function is None or (is_jitted(helper) and (function.__module__ or "").startswith("meanopt._")):
            return helper
        selectors = map(selector_of, typing_templates(helper))
        if any(map(python_function, selectors)):  # The user has written an `@overload` for it.
            return super().helper(helper)
        return self.jitted(helper, _OPTIONS | {"pipeline_class": HelperCompiler})


def jit_step(step: Any) -> Any:
    """A fresh, jitted copy of a step or a finish, which returns `(cost, violation)` as two floats.

    Anything but a function is returned as it is, for Numba to refuse.
    """
    function = python_function(step)
    if function is None:
        return step
    return numba.jit(_StepCopies().function(function), pipeline_class=StepCompiler, **_OPTIONS)
