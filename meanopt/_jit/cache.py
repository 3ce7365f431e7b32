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
from meanopt._jit.fingerprint import fingerprint, sources

_VERSIONS = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
_SETTINGS = ("OPT", "BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "USING_SVML")


def _described(kind: Any) -> Any:
    """A type's name leaves out the fields of a named tuple, and the code behind a type of our own."""
    if isinstance(kind, numba.types.BaseTuple):
        return getattr(kind, "instance_class", None), str(kind), *map(_described, kind)
    package, _, file = type(kind).__module__.rpartition(".")
    return (kind, sources(file, "intrinsics")) if package == __package__ else kind


def _imports(library: Any) -> list[str]:
    """The symbols that compiled code needs from the process."""
    module = library._final_module
    wanted = (
        symbol.name for symbol in (*module.functions, *module.global_variables) if symbol.is_declaration
    )
    return [name for name in wanted if not name.startswith("llvm.")]


class Cache(NullCache):
    """What a dispatcher asks before it compiles, and tells after. Any fault in here only means compiling again."""

    def __init__(self, name: str, source: Any) -> None:
        """`source` is what the code is made from: the function itself, or whatever builds it."""
        self._name, self._source = re.sub(r"\W", "", name, flags=re.ASCII)[:40], source
        self.wait: Callable[[], object] | None = None  # Returns when another process has compiled it.
        self._keys: dict[Any, str | None] = {}

    def _key(self, signature: Any, context: Any) -> str | None:
        kinds = (*signature.args, signature.return_type) if hasattr(signature, "args") else signature
        settings = tuple(repr(getattr(numba.config, name, None)) for name in _SETTINGS)
        setting = (_VERSIONS, settings, context.codegen().magic_tuple(), sources("pipeline"))
        digest, lasting = fingerprint((setting, self._source, *map(_described, kinds)))
        return f"{self._name}-{digest[:40]}" if lasting else None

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
            imports, compiled = pickle.loads(content)
            if not all(map(binding.address_of_symbol, imports)):
                context.refresh()  # It loads all of Numba, which takes longer than the rest of a start.
            return CompileResult._rebuild(context, *compiled)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):
            key = self._keys.pop(signature)
            if key is not None and not compiled.lifted and not compiled.library.has_dynamic_globals:
                store.write(key, dumps((_imports(compiled.library), compiled._reduce())))
