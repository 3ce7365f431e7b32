"""The limits and the threads of a solve.

Compiled loops do not see Ctrl-C or the clock. So they run on worker threads without the GIL and poll
`halt`, while the calling thread watches the time and raises that flag.
"""

import contextlib
import math
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import Any, TypeVar

import numpy as np

from meanopt._evaluation.python_moves import Halted, PythonTerm
from meanopt._search.run.clock import Clock

T = TypeVar("T")
TICK = 0.02  # Seconds between two looks at the clock while waiting.


class Limits:
    """The time limit, the reason for stopping, and the pool of threads.

    A solve is divided into nested *phases*, each with a deadline of its own.

    Attributes:
        halt: A flag that is set while the current phase is over. Kernels poll it.
        stopped: Why the whole solve has ended, once it has.
    """

    def __init__(self, time_limit: float | None, workers: int, clock: Clock | None) -> None:
        self.time_limit = math.inf if time_limit is None else time_limit
        self.workers = workers
        self.clock = clock or Clock()
        self.halt = np.zeros(1, np.int64)
        self.stopped: str | None = None
        self._deadline = self.time_limit  # Of the current phase.
        self._cutoff = math.inf  # Ends all the phases that are open, and leaves the rest of the time.
        self._reserve = 0.0  # Seconds kept back for what follows the search.
        self._pool = ThreadPoolExecutor(workers, "meanopt", self.clock.attach)

    @property
    def timed(self) -> bool:
        return self.time_limit < math.inf

    @property
    def remaining(self) -> float:
        """The seconds that the current phase has left."""
        return max(
            0.0, min(self._deadline, self._cutoff, self.time_limit - self._reserve) - self.clock.elapsed
        )

    def stop(self, reason: str) -> None:
        """End the whole solve. The first reason that is given counts."""
        self.stopped = self.stopped or reason
        self.halt[0] = 1

    def over(self) -> bool:
        """Whether the current phase must end. If the clock says so, this sets `halt` for the kernels."""
        if not self.halt[0] and self.timed and self.remaining == 0:
            self.halt[0] = 1
            if min(self._deadline, self._cutoff) >= self.time_limit:
                self.stop("time_limit")
        return bool(self.halt[0])

    @contextlib.contextmanager
    def phase(self, fraction: float) -> Iterator[None]:
        """A phase that may use this much of the remaining time. `Halted` ends it quietly."""
        outer = self._deadline
        self._deadline = min(outer, self.clock.elapsed + fraction * self.remaining)
        try:
            with contextlib.suppress(Halted):
                yield
        finally:
            self._deadline, self.halt[0] = outer, self.stopped is not None

    def gather(self, tasks: Sequence[Callable[[], T]], here: bool = False) -> list[T]:
        """Run tasks on the pool's threads, and watch the clock meanwhile. Returns their results.

        With `here`, a lone task stays on the calling thread, where users' Python code expects to run.
        """
        if here and len(tasks) == 1:
            return [tasks[0]()]
        self.over()
        futures = [self._pool.submit(task) for task in tasks]
        try:
            while True:
                done, pending = wait(
                    futures, TICK if self.over() else min(TICK, self.remaining), FIRST_EXCEPTION
                )
                if any(not isinstance(future.exception(), Halted | None) for future in done):
                    self.halt[0] = 1
                if not pending:
                    break
        except KeyboardInterrupt:
            self.stop("interrupted")
            if wait(futures, 0.2).not_done:
                raise
        # A real error comes before the `Halted` that it caused in the other tasks.
        for future in sorted(futures, key=lambda future: isinstance(future.exception(), Halted)):
            future.result()
        return [future.result() for future in futures]

    def call(self, function: Callable[..., T], *args: Any) -> T:
        """As `gather`, for one call."""
        return self.gather([lambda: function(*args)])[0]

    @contextlib.contextmanager
    def _guarded(self) -> Iterator[None]:
        """Ctrl-C and `Halted` end the body quietly."""
        on_main_thread = threading.current_thread() is threading.main_thread()
        handles_ctrl_c = on_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        try:
            if handles_ctrl_c:
                signal.signal(signal.SIGINT, self._interrupt)
            yield
        except KeyboardInterrupt:
            self.stop("interrupted")
        except Exception as error:  # A signal inside Numba's own glue surfaces as other errors.
            if not isinstance(error, Halted) and self.stopped != "interrupted":
                raise
        finally:
            if handles_ctrl_c:
                signal.signal(signal.SIGINT, signal.default_int_handler)
            self.halt[0] = 1
            self._pool.shutdown(wait=False, cancel_futures=True)

    def _interrupt(self, _: int, frame: Any) -> None:
        """The handler of Ctrl-C."""
        self.stop("interrupted")
        in_callback = frame is not None and frame.f_code is PythonTerm.answer.__code__
        if not in_callback:  # An exception cannot leave a callback from compiled code, but `halt` is seen.
            raise KeyboardInterrupt
