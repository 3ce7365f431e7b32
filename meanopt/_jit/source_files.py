"""Hashes of those of our source files that decide how machine code is generated, for the disk cache's keys.

A key covers a compiled function and the functions that it calls (`fingerprint.py`). That misses the compiler's
pipeline, and the code that Numba runs to generate LLVM for a type of ours. So the files that hold those go into the
keys whole.
"""

import ast
import functools
import hashlib
import sys
from pathlib import Path

from meanopt._jit import store

_PACKAGE = Path(__file__).parents[1]


def _drop_docstrings(scope: ast.Module | ast.ClassDef | ast.FunctionDef) -> None:
    if ast.get_docstring(scope, clean=False) is not None:
        del scope.body[0]
    for statement in scope.body:
        if isinstance(statement, ast.ClassDef | ast.FunctionDef):
            _drop_docstrings(statement)


def syntax_of(source: bytes) -> str:
    """Python source as a text that does not change with its comments, docstrings or layout."""
    tree = ast.parse(source)
    _drop_docstrings(tree)
    return ast.dump(tree, annotate_fields=False)


class SourceFiles:
    """Some files of meanopt, given by their paths within the package.

    They are read at once, because an upgrade may replace them while this process still runs the old code. They are
    parsed only when the digest is first needed.
    """

    def __init__(self, *paths: str) -> None:
        self.paths = paths
        self._sources = [(_PACKAGE / path).read_bytes() for path in paths]

    @functools.cached_property
    def digest(self) -> str:
        """A hash of the files' code, which ignores comments, docstrings and layout.

        It is itself cached on disk, under a hash of the raw bytes, because parsing would slow every start.
        """
        key = "sources-" + hashlib.sha256(repr((sys.version, self._sources)).encode()).hexdigest()[:40]
        if (digest := store.read(key)) is None:
            digest = hashlib.sha256("".join(map(syntax_of, self._sources)).encode()).digest()
            store.write(key, digest)
        return digest.hex()
