"""How much the general search can still do, by the clock and by the count of its moves."""

import contextlib
import math
from collections.abc import Iterator

from meanopt._evaluation.evaluator import Evaluator
from meanopt._search.general.loop import PERIOD
from meanopt._search.run.run import Run

MOVES_PER_ITEM = 10  # In one iteration.
SLICE = 0.02  # Seconds between two reports to the run. Fewer cost less, and show progress later.


def _moves(run: Run, evaluator: Evaluator, m: int) -> float:
    if run.iterations is not None:
        return run.iterations * MOVES_PER_ITEM * m / run.workers
    if run.timed:
        return math.inf
    if evaluator.in_python:
        return min(150 * m * m, 100_000)
    return max(min(3000 * m * m, 2e9 / evaluator.work("swap", m / 8, 1)), 500 * m)


class Budget:
    """All amounts are in periods of the compiled loop, on each worker. Nothing reads the clock of an untimed run."""

    def __init__(self, run: Run, evaluator: Evaluator) -> None:
        m = len(run.model.layout.free)
        self.run, self.sweep = run, m * m / PERIOD  # A sweep tries about every move of one item.
        self.counted = _moves(run, evaluator, m) / PERIOD
        self._fixed_slice = 4 if evaluator.in_python else max(4, 200_000 // m)
        self._done, self._seconds = 0.0, 0.0  # Periods run and the time that they took, both fading.

    def affordable(self, seconds: float) -> float:
        return seconds * self._done / self._seconds if self.run.timed and self._done else math.inf

    @property
    def left(self) -> float:
        return 0 if self.run.over() else max(0, min(self.counted, self.affordable(self.run.remaining)))

    @property
    def slice(self) -> float:
        """Periods between two looks at the clock. It must not depend on the clock unless the result may."""
        if self.run.timed and self.run.iterations is None:
            return max(1, self.affordable(min(SLICE, self.run.time_limit / 50))) if self._done else 1
        return self._fixed_slice

    def is_brief(self, periods: int) -> bool:
        """Whether a hand-over to a thread would not pay."""
        return periods * self._seconds < 1.5 * SLICE * self._done

    def spend(self, periods: float, seconds: float) -> None:
        self.counted -= periods
        self._done = 0.8 * self._done + periods
        self._seconds = 0.8 * self._seconds + max(seconds, 1e-6)

    @contextlib.contextmanager
    def share(self, fraction: float) -> Iterator[None]:
        """A phase that may use this much of the time and of the moves that are left."""
        kept = (1 - fraction) * self.counted if self.counted < math.inf else 0.0
        self.counted -= kept
        with self.run.phase(fraction) if fraction < 1 else contextlib.nullcontext():
            yield
        self.counted += kept
