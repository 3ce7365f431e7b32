"""A cache key changes with all that shapes the code, and with nothing else."""

import enum
import importlib
import pkgutil
import types
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import pytest
from numba.extending import overload

import meanopt as mo
from meanopt._evaluation.program import STEP_GENERATORS
from meanopt._jit.cache import KERNEL_GENERATORS, Cache
from meanopt._jit.fingerprint import fingerprint
from meanopt._jit.source_files import syntax_of


def _module(**values):
    module = types.ModuleType("settings")
    vars(module).update(values)
    return module


def _overloaded(factor):
    def plain(x):
        return x

    overload(plain)(lambda x: lambda x: factor * x)
    return plain


@pytest.mark.parametrize(
    "make",
    [
        lambda k: k,
        lambda k: (1, 1.0)[k],
        lambda k: np.full(3, k),
        lambda k: np.zeros(2, (np.int64, np.float64)[k]),
        lambda k: (0, (1, k)),
        lambda k: (np.floor, np.ceil)[k],
        lambda k: _module(x=_module(x=k)),
        lambda k: lambda: k,
        lambda k: lambda x=k: x,
        lambda k: numba.njit(lambda: k),
        lambda k: numba.njit(lambda: 0, fastmath=bool(k)),
        lambda k: enum.IntEnum("Mode", {"x": k}),
        lambda k: NamedTuple("Pair", [("ab"[k], int), ("ba"[k], int)]),
        lambda k: eval(f"lambda: {k}.5"),
        lambda k: numba.njit(lambda: 0, fastmath={("nnan", "ninf")[k]}),
        lambda k: numba.njit(lambda: 0, locals={"x": (numba.int64, numba.float64)[k]}),
        _overloaded,
    ],
)
def test_a_fingerprint_follows_all_that_a_function_reads(make):
    def digest(k):
        return fingerprint(eval("lambda: value.x", {"value": make(k)}))

    assert digest(0) == digest(0) != digest(1)
    assert digest(0).portable


def test_what_cannot_be_read_is_not_kept():
    ufunc = numba.vectorize(lambda x: x)
    assert not fingerprint(lambda x: ufunc(x)).portable
    assert not fingerprint(lambda x: print(x)).portable


def test_every_kernel_of_ours_can_be_kept():
    names = [
        found.name for found in pkgutil.walk_packages(mo.__path__, "meanopt.") if "plot" not in found.name
    ]
    values = [value for name in names for value in vars(importlib.import_module(name)).values()]
    kernels = [value for value in values if isinstance(getattr(value, "_cache", None), Cache)]
    assert len(kernels) > 40
    assert [kernel for kernel in kernels if not fingerprint(kernel).portable] == []


def test_the_digest_of_a_file_ignores_comments_docstrings_and_layout():
    bare = b"class A:\n    def f(x):\n        return g(x, 'a')"
    explained = b'''"""Module."""
class A:
    """Class."""

    def f(x):  # Comment.
        """Method."""
        return g(
            x,
            "a",
        )
'''
    assert syntax_of(bare) == syntax_of(explained) != syntax_of(bare.replace(b"'a'", b"'b'"))


def test_every_file_that_generates_code_is_in_a_digest():
    package = Path(mo.__file__).parent
    signs = ("@intrinsic", "register_model(", "@lower_", "Compiler):")
    generators = {
        path.relative_to(package).as_posix()
        for path in package.rglob("*.py")
        if any(sign in path.read_text(encoding="utf-8") for sign in signs)
    }
    assert "_jit/simd.py" in generators
    assert generators <= {*KERNEL_GENERATORS.paths, *STEP_GENERATORS.paths}
