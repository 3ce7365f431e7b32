"""How much annealing can still be done, by the clock and by the count of periods."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

from meanopt._search.annealing.engine import Effort
from meanopt._search.run.run import Run

SLICE_SECONDS = 0.02  # Between two reports to the run. Longer slices cost less, and show progress later.
LEAST_SLICES = 50  # In a short time limit.
REPORT_SHARE = (
    0.05  # Of the time. Where scoring a solution in Python is slow, slices grow so that it takes no more.
)
MEMORY = 0.8  # What is left of the measured speed after one more slice.


class Budget:
    """All amounts are periods on each thread. The result of a run without a time limit never depends on the clock.

    Attributes:
        counted: What is left of the user's `iterations` or of the default effort. Under a time limit alone, inf.
    """

    def __init__(self, run: Run[Any], effort: Effort) -> None:
        self._run, self._fixed_slice = run, effort.slice
        if run.iterations is not None:
            self.counted = run.iterations * effort.iteration / run.workers
        else:
            self.counted = math.inf if run.timed else effort.default
        self._whole, self._spent = self.counted, 0.0
        self._periods = self._seconds = 0.0  # Of the latest slices.
        self._report_seconds = 0.0

    def affordable(self, seconds: float) -> float:
        """What these seconds should pay for. It is inf without a time limit, and until the speed is known."""
        return seconds * self._periods / self._seconds if self._run.timed and self._periods else math.inf

    @property
    def left(self) -> float:
        return 0 if self._run.over() else max(0, min(self.counted, self.affordable(self._run.remaining)))

    @property
    def progress(self) -> float:
        """The share of all the periods or of all the time that is spent, whichever is larger."""
        by_time = self._run.clock.elapsed / self._run.time_limit if self._run.time_limit else 1.0
        return max(self._spent / self._whole if self._whole else 1.0, by_time)

    @property
    def slice(self) -> float:
        """The periods until the next report."""
        if not self._run.timed or self._run.iterations is not None:
            return self._fixed_slice
        seconds = max(
            min(SLICE_SECONDS, self._run.time_limit / LEAST_SLICES), self._report_seconds / REPORT_SHARE
        )
        return max(1, self.affordable(seconds)) if self._periods else 1

    def is_brief(self, periods: int) -> bool:
        """Whether so many take too little time for a hand-over to another thread to pay."""
        return periods * self._seconds < 1.5 * SLICE_SECONDS * self._periods

    def spend(self, periods: float, seconds: float, report_seconds: float) -> None:
        """Count one slice, and the report after it."""
        self.counted -= periods
        self._spent += periods
        self._periods = MEMORY * self._periods + periods
        self._seconds = MEMORY * self._seconds + max(seconds, 1e-6)
        self._report_seconds += (1 - MEMORY) * (report_seconds - self._report_seconds)

    @contextlib.contextmanager
    def phase(self, share: float) -> Iterator[None]:
        """A phase that may use this much of the time and of the periods that are left."""
        kept = (1 - share) * self.counted if self.counted < math.inf else 0.0
        self.counted -= kept
        with self._run.phase(share) if share < 1 else contextlib.nullcontext():
            yield
        self.counted += kept
