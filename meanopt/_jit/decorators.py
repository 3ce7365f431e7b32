"""How functions become machine code: lazily, without the GIL, and cached on disk where possible.

They all run without reference counting, which would otherwise cost an
atomic operation for each array in each named tuple passed. They cannot allocate arrays.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import types

from meanopt._jit.cache import Cache
from meanopt._jit.pipeline import KernelCompiler, SubroutineCompiler

F = TypeVar("F", bound=Callable[..., Any])

JIT_ENABLED = not numba.config.DISABLE_JIT

# Casts for kernels. An unsigned index spares the test for a negative one.
int64: Any = np.int64
unsigned: Any = np.uint32

_jit = functools.partial(
    numba.jit, nopython=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=False
)


def _cached(function: F, **options: Any) -> F:
    compiled = _jit(function, pipeline_class=KernelCompiler, **options)
    if JIT_ENABLED:
        compiled._cache = Cache(function.__name__, (function.__module__, compiled))
    return compiled


def kernel(function: F) -> F:
    """Compile a function with Numba on first use, and keep it on disk where a cache can be written.

    Use it on the functions of [`Moves`][meanopt.Moves] and their helpers. Indices are not checked, it
    cannot allocate arrays, and global variables are frozen at compilation. So pass all as arguments.
    """
    return _cached(function, forceinline=True)


def cached_kernel(function: F) -> F:
    """A kernel that allocates nothing."""
    return _cached(function, forceinline=False)


def _widened(kind: Any) -> Any:
    return types.int64 if isinstance(kind, types.Integer) else types.unliteral(kind)


def _part(function: F, **options: Any) -> F:
    """Numba would compile a part again for each literal and each width of integer. These take int64."""
    compiled = _jit(function, pipeline_class=SubroutineCompiler, no_cpython_wrapper=True, **options)
    if JIT_ENABLED:
        template = compiled.get_call_template
        compiled.get_call_template = lambda args, keywords: template(tuple(map(_widened, args)), keywords)
    return compiled


def subroutine(function: F) -> F:
    """A part of a kernel. Only compiled code may call it."""
    return _part(function, forceinline=False)  # Unless told, Numba does as for its first caller.


def inline(function: F) -> F:
    """A part of a kernel that is small or has one caller, and is copied there. Only compiled code may call it."""
    return _part(function, forceinline=True)
