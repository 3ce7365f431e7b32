"""Numba's compiler, less the work that our kernels do not need.

Left alone, Numba optimises each subroutine and turns it into machine code, and does both again in every caller, up
to the kernel. Here a subroutine is only simplified, and a whole kernel is optimised once.
"""

import gc
import secrets
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_WRAPPER_PREFIX = "_ZN7cpython"  # Begins the name of a wrapper, the function that unpacks a call from Python.


def _wrappers(module: Any) -> list[Any]:
    return [function for function in module.functions if function.name.startswith(_WRAPPER_PREFIX)]


class _KernelLibrary(JITCodeLibrary):
    """A kernel's LLVM code. Its wrapper, which has a module to itself, is not optimised.

    A wrapper is long, and spends its time inside Python.
    """

    def add_ir_module(self, module: Any) -> None:
        for wrapper in _wrappers(module):
            wrapper.attributes.add("noinline")
            wrapper.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        if not _wrappers(module):
            super()._optimize_functions(module)


class _SubroutineLibrary(_KernelLibrary):
    """A subroutine's LLVM code, which is linked into its callers and never becomes machine code by itself."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        """Numba calls `codegen.set_env`, which this sends to the method below."""
        return self

    def set_env(self, name: str, environment: Any) -> None:
        """Do nothing: a subroutine has no Python objects, and no machine code that could point at them."""


class KernelCompiler(Compiler):
    """The pipeline for a function that becomes machine code."""

    library_class = _KernelLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        was_collecting = gc.isenabled()
        gc.disable()  # The compiler makes millions of objects, and nearly all live until it is done.
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()

    def define_pipelines(self) -> Any:
        # Numba tells closures of one name apart by a count, which another process's cached code may share.
        self.state.func_id.unique_id = secrets.randbits(60)
        return super().define_pipelines()


class SubroutineCompiler(KernelCompiler):
    """The pipeline for a function that is only linked into others."""

    library_class = _SubroutineLibrary
