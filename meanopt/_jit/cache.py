"""Keeps a function's machine code in the store, under the fingerprint of all that it was made from."""

import contextlib
import pickle
import re
import sys
from collections.abc import Callable
from typing import Any

import llvmlite
import numba
import numpy as np
from llvmlite import binding
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from meanopt._jit import store
from meanopt._jit.fingerprint import fingerprint
from meanopt._jit.fresh_copies import is_fresh
from meanopt._jit.source_files import SourceFiles

# The files that can shape any kernel. Those that shape only compiled steps are listed in `program.py`.
KERNEL_GENERATORS = SourceFiles(
    "_jit/bundle.py",
    "_jit/decorators.py",
    "_jit/fresh_copies.py",
    "_jit/intrinsics.py",
    "_jit/pipeline.py",
    "_jit/simd.py",
)
_VERSIONS = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
_NUMBA_SETTINGS = ("OPT", "BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "USING_SVML")


def _with_fields(numba_type: Any) -> Any:
    """A type, and the class of each named tuple in it, whose fields the type's name leaves out."""
    if isinstance(numba_type, numba.types.BaseTuple):
        return getattr(numba_type, "instance_class", None), str(numba_type), *map(_with_fields, numba_type)
    return numba_type


def _external_symbols(library: Any) -> list[str]:
    """The symbols that compiled code needs from the process."""
    module = library._final_module
    symbols = (*module.functions, *module.global_variables)
    return [
        symbol.name for symbol in symbols if symbol.is_declaration and not symbol.name.startswith("llvm.")
    ]


class Cache(NullCache):
    """Takes the place of Numba's own cache in a dispatcher. Any fault in here only means compiling again.

    Args:
        name: Begins the names of the entries' files.
        source: What the code is made from, for `fingerprint`: the function itself, or whatever builds it.

    Attributes:
        wait: If set, it is called on a miss, and returns when another process has compiled the function.
    """

    def __init__(self, name: str, source: Any) -> None:
        self._name = re.sub(r"\W", "", name, flags=re.ASCII)[:40]
        self._source = source
        self._keys: dict[Any, str | None] = {}  # By signature, from the miss until the code is saved.
        self.wait: Callable[[], object] | None = None

    def _key(self, signature: Any, context: Any) -> str | None:
        """The key in the store, or None if the code is of no use to another process."""
        numba_types = (*signature.args, signature.return_type) if hasattr(signature, "args") else signature
        settings = tuple(repr(getattr(numba.config, name, None)) for name in _NUMBA_SETTINGS)
        toolchain = (_VERSIONS, settings, context.codegen().magic_tuple(), KERNEL_GENERATORS.digest)
        digest, portable = fingerprint((toolchain, self._source, *map(_with_fields, numba_types)))
        return f"{self._name}-{digest[:40]}" if portable else None

    def _read(self, key: str) -> bytes | None:
        if (content := store.read(key)) is None and self.wait:
            self.wait()
            return store.read(key)
        return content

    def load_overload(self, signature: Any, context: Any) -> Any:
        with contextlib.suppress(Exception):
            self._keys[signature] = key = self._key(signature, context)
            if key is None or (content := self._read(key)) is None:
                return None
            symbols, compiled = pickle.loads(content)
            if not all(map(binding.address_of_symbol, symbols)):
                context.refresh()  # It loads all of Numba, which takes longer than the rest of a start.
            return CompileResult._rebuild(context, *compiled)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):
            key, library = self._keys.pop(signature), compiled.library
            if (
                key is not None
                and not compiled.lifted
                and not library.has_dynamic_globals
                and is_fresh(library)
            ):
                store.write(key, dumps((_external_symbols(library), compiled._reduce())))
