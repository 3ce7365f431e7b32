"""Sets up one thread's annealing chain, and runs the compiled loop on it."""

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from meanopt._evaluation.evaluator import Evaluator
from meanopt._evaluation.random import new_rng_state
from meanopt._model.arrays import Array
from meanopt._search.general.loop import PERIOD, Chain, ChainRecord, anneal, keep_if_best, recount
from meanopt._search.general.operators import WHEEL, new_operators
from meanopt._search.general.precedences import Precedences
from meanopt._search.general.proposals import REVERSE, SHIFT, SHIFT_BLOCK, SUCCESSORS, SWAP, Current
from meanopt._search.run.run import Run

RESTING = 2  # Temperatures above its best order, within which a chain counts as at rest.


class Worker:
    """A chain with the evaluator that prices its moves. One thread uses it at a time.

    Attributes:
        record: The chain's numbers, through which the temperature and the penalty are set.
    """

    def __init__(self, run: Run, evaluator: Evaluator, precedences: Precedences) -> None:
        layout = run.model.layout
        self.evaluator, self._halt, self._m = evaluator, run.halt, len(layout.free)
        order, n = layout.between_ends(layout.free), layout.names.n
        # The small arrays are longer than they need be, to keep two threads out of one cache line.
        current = Current(
            order,
            slots=np.zeros(n, np.int64),
            successors=run.rng.choice(order, (n, SUCCESSORS)),
            runs=np.zeros((16, 3), np.int64),
            rng=new_rng_state(run.rng),
            focus=np.zeros(16, np.int64),
            lo=layout.lo,
            hi=layout.hi,
        )
        self.chain = Chain(
            current,
            new_operators(evaluator, self._m),
            precedences,
            record=ChainRecord.zeros(3),
            best=order.copy(),
            moved=order.copy(),
            changes=np.zeros((2, len(order))),
            samples=np.zeros((0, 2)),
        )
        self.record: ChainRecord = self.chain.record[0]
        self.record.cycle, self.record.goal, self.record.learning = layout.cycle, -math.inf, True

    def use(self, evaluator: Evaluator) -> None:
        """Price moves in another way from the next restart on."""
        self.evaluator = evaluator
        self.chain = self.chain._replace(operators=new_operators(evaluator, self._m))

    def restart(self, order: Array) -> None:
        """Make this the current order, and forget the best so far."""
        self.chain.current.order[:] = order
        self.record.best_violation = math.inf
        self.evaluator.call(recount, self.chain)

    def sample_moves(self, count: int) -> Array:
        """Two rows: the changes in cost and in violation by about `count` plain random moves. None is made."""
        operators, records = self.chain.operators, self.chain.record.copy()
        plain = np.flatnonzero(np.isin(operators.kinds[:, 0], (SHIFT, SWAP, REVERSE, SHIFT_BLOCK)))
        wheel = np.resize(plain if len(plain) else [0], WHEEL).astype(np.int16)
        records[0].periods, records[0].goal = 0, -math.inf
        chain = self.chain._replace(
            operators=operators._replace(
                wheel=wheel, draws=operators.draws.copy(), time=operators.time.copy()
            ),
            record=records,
            samples=np.zeros((count, 2)),
        )
        self.evaluator.call(anneal, chain, count // PERIOD, self._halt)
        return chain.samples[: records[0].sampled].T

    @contextlib.contextmanager
    def not_learning(self) -> Iterator[None]:
        """Keep the mix of moves as it is, and learn nothing from those made meanwhile."""
        operators = self.chain.operators
        saved = [(row, row.copy()) for row in (operators.draws, operators.time, operators.rewards)]
        self.record.learning = False
        try:
            yield
        finally:
            for row, copy in saved:
                row[:] = copy
            self.record.learning = True

    def forget_best(self) -> None:
        """Make the current order the best so far."""
        self.record.best_violation = math.inf
        keep_if_best(self.chain)

    def advance(self, periods: int) -> None:
        self.evaluator.call(anneal, self.chain, periods, self._halt)

    @property
    def at_rest(self) -> bool:
        """Whether it stands about as low as it has ever been. A chain that is still hot has been far lower by luck."""
        return self.record.cost - self.record.best_cost <= RESTING * self.record.temperature

    @property
    def best_score(self) -> tuple[float, float]:
        return self.record.best_violation, self.record.best_cost
