"""Reports when Numba is compiling or loading code, so that a solve can leave that time out and tell the user.

Numba holds one global lock for both jobs, and sends an event when a thread asks for the lock and when it lets go. A
thread may take the lock again while it holds it, so listeners count the *depth* of nesting.
"""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from numba.core import event

from meanopt._jit.cache import Cache


class _Listener(event.Listener):
    """Calls one function when an event of Numba's starts, and another when it ends."""

    def __init__(self, start: Callable[[Any], None], end: Callable[[Any], None]) -> None:
        self._start, self._end = start, end

    def on_start(self, started: Any) -> None:
        self._start(started)

    def on_end(self, ended: Any) -> None:
        self._end(ended)


def watch_loading(change_depth: Callable[[int], None]) -> None:
    """From now on, a thread calls `change_depth(1)` before it compiles or loads code, and `change_depth(-1)` after."""
    event.register("numba:compiler_lock", _Listener(lambda _: change_depth(1), lambda _: change_depth(-1)))


class Compiling:
    """The compiler's progress since `watch_compiling` began. A *kernel* is a compiled function with a disk cache."""

    def __init__(self) -> None:
        self.kernels = 0  # How many kernels have missed the cache and begun to compile.
        self._depth = 0  # How many nested calls hold, or wait for, the compiler's lock.

    @property
    def busy(self) -> bool:
        """Whether Numba is at work now. It stays false while all kernels so far have only been loaded."""
        return self.kernels > 0 and self._depth > 0

    def change_depth(self, change: int) -> None:
        self._depth = max(0, self._depth + change)


@contextlib.contextmanager
def watch_compiling(on_kernel: Callable[[Compiling], None] = lambda _: None) -> Iterator[Compiling]:
    """Yield a `Compiling` that is kept up to date, and call `on_kernel` with it when a kernel begins to compile."""
    compiling = Compiling()

    def start(started: Any) -> None:
        if isinstance(started.data["dispatcher"]._cache, Cache):
            compiling.kernels += 1
            on_kernel(compiling)

    with (
        event.install_listener("numba:compile", _Listener(start, lambda _: None)),
        event.install_listener(
            "numba:compiler_lock",
            _Listener(lambda _: compiling.change_depth(1), lambda _: compiling.change_depth(-1)),
        ),
    ):
        yield compiling
