"""Tells the rest of the package when the compiler is at work."""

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
    """The progress of the compiler since `watch_compiling` began."""

    def __init__(self) -> None:
        self.kernels = 0  # How many cacheable kernels have begun to compile.
        self._depth = 0  # How many nested calls hold, or wait for, the compiler's lock.

    @property
    def busy(self) -> bool:
        """Whether the compiler is at work now, on a run that has had to compile a kernel."""
        return self.kernels > 0 and self._depth > 0

    def change_depth(self, change: int) -> None:
        self._depth = max(0, self._depth + change)


@contextlib.contextmanager
def watch_compiling(on_kernel: Callable[[Compiling], None] = lambda _: None) -> Iterator[Compiling]:
    """Within the block, call `on_kernel` whenever a cacheable kernel begins to compile."""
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
