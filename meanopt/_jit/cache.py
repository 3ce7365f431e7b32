"""Caches compiled functions on disk, in place of Numba's own cache.

Numba's cache watches only the file that defines a function, so it misses a change to a global's value or to a callee
in another file. Here an entry's key is a *fingerprint*: a hash of the function's code, of all that it reads and
calls, of its argument types and of the toolchain. `store.py` keeps the entries as files.
"""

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

# The source files that decide how machine code is generated. They are part of every key, so a change to the code in
# one of them invalidates the whole cache. `_evaluation/program.py` lists more, which affect only users' step
# functions.
KERNEL_GENERATORS = SourceFiles(
    "_jit/bundle.py",
    "_jit/decorators.py",
    "_jit/fresh_copies.py",
    "_jit/intrinsics.py",
    "_jit/pipeline.py",
    "_jit/simd.py",
)
_VERSIONS = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
# The settings in `numba.config` that change the generated code.
_NUMBA_SETTINGS = ("OPT", "BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "USING_SVML")


def _with_fields(numba_type: Any) -> Any:
    """A Numba type in the form to hash: a tuple type is joined by its Python class, and so are the tuples within it.

    The name of a named tuple's type leaves out the names of its fields. Without the class, code that was compiled
    before two fields changed places would still be loaded.
    """
    if isinstance(numba_type, numba.types.BaseTuple):
        return getattr(numba_type, "instance_class", None), str(numba_type), *map(_with_fields, numba_type)
    return numba_type


def _external_symbols(library: Any) -> list[str]:
    """The names of the functions and variables that a compiled LLVM library uses but does not define."""
    module = library._final_module
    symbols = (*module.functions, *module.global_variables)
    return [
        symbol.name for symbol in symbols if symbol.is_declaration and not symbol.name.startswith("llvm.")
    ]


class Cache(NullCache):
    """The cache of one jitted function. Numba calls `load_overload` before it compiles, and `save_overload` after.

    Both methods swallow every exception, because the only harm in a failed cache is that we compile again.

    Args:
        name: The prefix of the cache files' names.
        source: The Python objects that the code is made from, which are hashed into the key. For a plain kernel that
            is the function itself. For a function built at run time, it is the factory and its arguments.

    Attributes:
        wait: None, or a function that blocks until another process has compiled the same code. On a miss it is
            called, and the disk is read again.
    """

    def __init__(self, name: str, source: Any) -> None:
        self._name = re.sub(r"\W", "", name, flags=re.ASCII)[:40]
        self._source = source
        # For each signature, its key from the lookup, which is used again to save the code.
        self._keys: dict[Any, str | None] = {}
        self.wait: Callable[[], object] | None = None

    def _key(self, signature: Any, context: Any) -> str | None:
        """The key of the code for one signature, or None if that code must not be cached.

        It must not if it depends on something that only this process can identify, such as an instance of a jitclass,
        which the fingerprint can hash only by its `id`.
        """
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
        """Numba's `CompileResult` for a signature, rebuilt from the disk, or None on a miss."""
        with contextlib.suppress(Exception):
            self._keys[signature] = key = self._key(signature, context)
            if key is None or (content := self._read(key)) is None:
                return None
            symbols, compiled = pickle.loads(content)
            # Refresh only if a symbol is missing, because a refresh loads all of Numba's implementations, which
            # takes longer than the rest of start-up.
            if not all(map(binding.address_of_symbol, symbols)):
                context.refresh()
            return CompileResult._rebuild(context, *compiled)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Write a `CompileResult` to the disk, if another process could safely load it."""
        with contextlib.suppress(Exception):
            key, library = self._keys.pop(signature), compiled.library
            if (
                key is not None
                and not compiled.lifted  # Lifted code is compiled apart, and is not in the library.
                and not library.has_dynamic_globals  # Those are addresses that hold only in this process.
                # A user's helper that was compiled earlier may hold old values of globals, which the key does not
                # describe. `is_fresh` says that no such helper is linked in.
                and is_fresh(library)
            ):
                store.write(key, dumps((_external_symbols(library), compiled._reduce())))
