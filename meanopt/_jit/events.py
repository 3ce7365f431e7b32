"""Tells the rest of the package when the compiler is at work."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from numba.core import event

from meanopt._jit.cache import Cache


class _Listener(event.Listener):
    def __init__(self, start: Callable[[Any], None], end: Callable[[Any], None]) -> None:
        self._start, self._end = start, end

    def on_start(self, started: Any) -> None:
        self._start(started)

    def on_end(self, ended: Any) -> None:
        self._end(ended)


def watch_loading(nest: Callable[[int], None]) -> None:
    """From now on, a thread calls `nest(1)` as it begins to compile or load code, and `nest(-1)` after."""
    event.register("numba:compiler_lock", _Listener(lambda _: nest(1), lambda _: nest(-1)))


class Compiling:
    """What has been compiled since the watch began."""

    def __init__(self) -> None:
        self.kernels = 0  # That belong in the cache, the one at hand included.
        self._depth = 0

    @property
    def busy(self) -> bool:
        return self.kernels > 0 and self._depth > 0

    def nest(self, change: int) -> None:
        self._depth = max(0, self._depth + change)


@contextlib.contextmanager
def watch_compiling(notice: Callable[[Compiling], None] = lambda _: None) -> Iterator[Compiling]:
    """Meanwhile, call `notice` whenever a kernel that belongs in the cache begins to compile."""
    seen = Compiling()

    def start(started: Any) -> None:
        if isinstance(started.data["dispatcher"]._cache, Cache):
            seen.kernels += 1
            notice(seen)

    with (
        event.install_listener("numba:compile", _Listener(start, lambda _: None)),
        event.install_listener(
            "numba:compiler_lock", _Listener(lambda _: seen.nest(1), lambda _: seen.nest(-1))
        ),
    ):
        yield seen
