"""The stopwatch of a solve. It stands still while code is compiled or loaded, which a time limit does not count.

Several solves may run at once, so each thread is *attached* to the clock of the solve that it works for. A clock
pauses whenever a thread that is attached to it compiles or loads code.
"""

import contextlib
import importlib
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any

from meanopt._jit.events import watch_loading

_current = threading.local()  # Its attribute `clock` is the clock that the thread is attached to.


class Clock:
    """Splits the seconds since it was made into `compile_time`, during pauses, and `elapsed`, outside them."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._started = time.perf_counter()
        self._pauses = 0  # How many pauses are open. Those of different threads may overlap.
        self._paused = 0.0  # The seconds spent paused, counted up to `_since`.
        self._since = 0.0  # When a pause was last opened or closed.

    def attach(self) -> None:
        """From now on, pause this clock whenever the calling thread compiles or loads code."""
        _current.clock = self

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """Attach the calling thread to this clock within a `with` block, and to its earlier clock afterwards."""
        outer = getattr(_current, "clock", None)
        self.attach()
        try:
            yield
        finally:
            _current.clock = outer

    def count_pause(self, change: int) -> None:
        """Open a pause with 1, and close one with -1. The clock stands still while any is open."""
        with self._lock:
            self._paused, self._since = self.compile_time, time.perf_counter()
            self._pauses += change

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        self.count_pause(1)
        try:
            yield
        finally:
            self.count_pause(-1)

    @property
    def compile_time(self) -> float:
        with self._lock:
            return self._paused + (time.perf_counter() - self._since if self._pauses > 0 else 0.0)

    @property
    def elapsed(self) -> float:
        with self._lock:
            now = self._since if self._pauses > 0 else time.perf_counter()
            return max(0.0, now - self._started - self._paused)


def import_paused(name: str) -> Any:
    """Import a module that is slow to load, with the calling thread's clock paused meanwhile."""
    clock = None if name in sys.modules else getattr(_current, "clock", None)
    with clock.paused() if clock else contextlib.nullcontext():
        return importlib.import_module(name)


def _pause_attached_clock(change: int) -> None:
    """Called with 1 when the calling thread begins to compile or load a kernel, and with -1 when it has finished."""
    if clock := getattr(_current, "clock", None):
        clock.count_pause(change)


watch_loading(_pause_attached_clock)
