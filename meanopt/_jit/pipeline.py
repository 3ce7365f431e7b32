"""Numba's compiler, less the work that our kernels do not need.

Left alone, Numba optimises each part of a kernel and turns it into machine code, and does both again in every
caller, up to the kernel. Here a part is only simplified, and a whole kernel is optimised once.
"""

import gc
import secrets
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

WRAPPER = "_ZN7cpython"  # How the name of the function begins that unpacks a call from Python.


def _wrappers(module: Any) -> list[Any]:
    return [function for function in module.functions if function.name.startswith(WRAPPER)]


class _KernelLibrary(JITCodeLibrary):
    """A wrapper has a module to itself. It is long and spends its time inside Python, so it is not optimised."""

    def add_ir_module(self, module: Any) -> None:
        for wrapper in _wrappers(module):
            wrapper.attributes.add("noinline")
            wrapper.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        if not _wrappers(module):
            super()._optimize_functions(module)


class _PartLibrary(_KernelLibrary):
    """Code that is only ever copied into its callers."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        return self

    def set_env(self, name: str, environment: Any) -> None:
        """There is no machine code to point at the part's Python objects, and it has none."""


class KernelCompiler(Compiler):
    library = _KernelLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        collecting = gc.isenabled()
        gc.disable()  # The compiler makes millions of objects, and nearly all live until it is done.
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()

    def define_pipelines(self) -> Any:
        # Numba tells closures of one name apart by a count, which another process's cached code may share.
        self.state.func_id.unique_id = secrets.randbits(60)
        return super().define_pipelines()


class SubroutineCompiler(KernelCompiler):
    library = _PartLibrary
