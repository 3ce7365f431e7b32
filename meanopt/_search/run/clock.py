"""A stopwatch that stands still while its threads compile or load code."""

import contextlib
import importlib
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any

from meanopt._jit.events import watch_loading

_current = threading.local()


class Clock:
    """The seconds of one solve. They are split into `elapsed` and `compile_time`."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._started = time.perf_counter()
        self._pauses = 0  # How many are open.
        self._paused = 0.0  # The seconds of all pauses,
        self._since = 0.0  # up to this moment.

    def attach(self) -> None:
        """Charge what the calling thread compiles to this clock."""
        _current.clock = self

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """As `attach`, for the length of the body."""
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
            return max(0.0, time.perf_counter() - self._started - self.compile_time)


def import_paused(name: str) -> Any:
    """Import a slow module only when it is needed. That counts as loading code."""
    clock = None if name in sys.modules else getattr(_current, "clock", None)
    with clock.paused() if clock else contextlib.nullcontext():
        return importlib.import_module(name)


def _charge(change: int) -> None:
    if clock := getattr(_current, "clock", None):
        clock.count_pause(change)


watch_loading(_charge)
