"""A helper that was compiled before one of its globals changed reaches neither new code nor the disk."""

import textwrap

import numba
import numpy as np
import pytest
from numba import types

import meanopt as mo
from meanopt._evaluation import program
from meanopt._jit.cache import Cache

IMPORTS = """
import collections, types
import numpy as np
from numba import float64, int64, njit
from numba.extending import intrinsic, overload, register_jitable
import meanopt as mo

@njit
def jitted(x):
    return RATE * x
"""

# Each defines `price(x)`, which comes to RATE * x by another route.
ROUTES = {
    "global": "def price(x): return jitted(x)",
    "default": "def price(x, helper=jitted): return helper(x)",
    "containers": """
        module = types.ModuleType("helpers")
        module.tools = (collections.namedtuple("Tools", "helper")(jitted),)
        price = (lambda closed: lambda x: closed.tools[0].helper(x))(module)
    """,
    "kernel": """
        helper = mo.kernel(lambda x: jitted(x))
        def price(x): return helper(x)
    """,
    "register_jitable": """
        helper = register_jitable(lambda x: RATE * x)
        def price(x): return helper(x)
    """,
    "overload": """
        def helper(x): return RATE * x
        overload(helper)(lambda x: lambda x: jitted(x))
        def price(x): return helper(x)
    """,
    "inlined overload that reads a dict": """
        def helper(x): return RATE * x
        @overload(helper, inline="always")
        def select(x):
            rate = SETTINGS["rate"]
            return lambda x: rate * x
        def price(x): return helper(x)
    """,
    "intrinsic": """
        @intrinsic
        def rate(typing):
            value = RATE
            return float64(), lambda context, *_: context.get_constant(float64, value)
        def price(x): return rate() * x
    """,
}


class Notebook:
    """A user's namespace, in which `price` has been compiled and run with a RATE of 2."""

    def __init__(self, source):
        self.names = {"__name__": "notebook", "SETTINGS": {}}
        self.set_rate(2.0)
        exec(IMPORTS + textwrap.dedent(source), self.names)
        self.price = self.names["price"]

    def set_rate(self, rate):
        self.names["RATE"] = self.names["SETTINGS"]["rate"] = rate


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


@pytest.fixture
def no_compiling(monkeypatch):
    """A function after whose call any miss in the cache fails the test."""
    return lambda: monkeypatch.setattr(
        Cache, "save_overload", lambda *_: pytest.fail("It was compiled again.")
    )


def one_step(functions):
    allocate, step = functions.allocate, functions.step
    return lambda item: step(allocate(), -1, item, ())[0]


def in_a_step(price):
    """The price of 10 from a newly built loop, as in a new process."""
    program._compile.cache_clear()
    step = program.Step(lambda state, prev, item: price(item), None, np.zeros(0), ())
    loop = program.Program([(step, 1, 0)]).compile(one_step, (types.int64,))
    return numba.njit(lambda x: loop(x))(10)


def in_a_kernel(price):
    """The price of 10 from a new kernel, such as a hook of `Moves`."""
    return mo.kernel(lambda x: price(x))(10)


@pytest.mark.parametrize("route", ROUTES)
def test_a_step_is_compiled_and_cached_with_the_new_value(route, no_compiling):
    notebook = Notebook(ROUTES[route])
    assert numba.njit(notebook.price)(10) == in_a_step(notebook.price) == 20
    notebook.set_rate(5.0)
    assert in_a_step(notebook.price) == 50
    no_compiling()
    assert in_a_step(notebook.price) == 50


@pytest.mark.parametrize("route", ROUTES)
def test_a_kernel_is_compiled_and_cached_with_the_new_value(route, no_compiling):
    notebook = Notebook(ROUTES[route])
    price = numba.njit(notebook.price)
    assert price(10) == 20
    notebook.set_rate(5.0)
    assert in_a_kernel(price) == 50
    no_compiling()
    assert in_a_kernel(price) == 50


def test_a_copy_casts_its_arguments_to_the_declared_types():
    whole = numba.njit("int64(int64)")(lambda x: x)
    assert mo.kernel(lambda x: whole(x))(2.5) == whole(2.5) == 2


@pytest.mark.parametrize(
    "source",
    [
        pytest.param(
            """
            overload(np.base_repr)(lambda x: lambda x: RATE * x)
            def price(x): return np.base_repr(x)
            """,
            id="an overload of a library's function",
        ),
        pytest.param(
            """
            class Config: rate = RATE
            def helper(x): return RATE * x
            @overload(helper)
            def select(x):
                rate = Config.rate
                return lambda x: rate * x
            def price(x): return helper(x)
            """,
            id="an overload that reads an object",
        ),
        pytest.param(
            """
            def helper(x): return RATE * x
            @overload(helper)
            def select(x):
                rate = jitted(1)
                return lambda x: rate * x
            def price(x): return helper(x)
            """,
            id="an overload that runs a jitted function",
        ),
    ],
)
def test_what_the_fingerprint_cannot_follow_is_not_cached(source, tmp_path):
    assert in_a_step(Notebook(source).price) == 20
    assert [path for path in tmp_path.rglob("*.nbc") if not path.name.startswith("sources-")] == []
