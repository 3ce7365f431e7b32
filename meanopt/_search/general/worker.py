"""Sets up one thread's annealing chain, and runs the compiled loop on it."""

import math
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from meanopt._evaluation.evaluator import Evaluator
from meanopt._evaluation.random import new_rng_state
from meanopt._model.arrays import Array
from meanopt._search.annealing.engine import Samples
from meanopt._search.annealing.operators import not_learning, only
from meanopt._search.general.arc_costs import NO_ARC_COSTS, ArcCosts
from meanopt._search.general.arc_moves import new_arc_search
from meanopt._search.general.chain import ChainState, OrderRecord, recount
from meanopt._search.general.choices import new_choices
from meanopt._search.general.critical_path import Clocks, new_critical_path
from meanopt._search.general.loop import PERIOD, anneal, with_kernels
from meanopt._search.general.operators import operators_for
from meanopt._search.general.precedences import Precedences
from meanopt._search.general.proposals import (
    DRAG_CRITICAL,
    PASS_CRITICAL,
    REVERSE,
    SHIFT,
    SHIFT_BLOCK,
    SWAP,
    Current,
)
from meanopt._search.run.run import Run

# The kinds of move that calibrate the temperature. In a decoder nearly all of the usual ones change no cost.
SAMPLED = (SHIFT, SWAP, REVERSE, SHIFT_BLOCK)
SAMPLED_IN_DECODERS = (DRAG_CRITICAL, PASS_CRITICAL)
PADDING = 64  # Spare entries of the small arrays, which keep two threads out of one cache line.


class Worker:
    """A `Chain` of the annealing driver, with the evaluator that prices its moves. One thread uses it at a time.

    Attributes:
        record: The chain's scalar state, through which the temperature and the penalty are set.
    """

    def __init__(self, run: Run, evaluator: Evaluator, clocks: Clocks, precedences: Precedences) -> None:
        layout = run.model.layout
        self.evaluator, self._halt, self._m = evaluator, run.halt, len(layout.free)
        self._size, self._has_choice = layout.size, layout.candidates.has_choice
        order, n = layout.between_ends(layout.free), layout.names.n
        current = Current(
            order=order,
            slots=np.zeros(n, np.int64),
            leaders=layout.groups.rings.leaders[: n if self._has_choice else 0],
            runs=np.zeros((len(order) + PADDING, 3), np.int64),
            dragged=np.zeros(len(order) + PADDING, bool),
            rng=new_rng_state(run.rng),
            focus=np.zeros(PADDING, np.int64),
            lo=layout.lo,
            hi=layout.hi,
        )
        chain = ChainState(
            current=current,
            kernels=np.zeros(0, np.int64),
            choices=new_choices(layout, clocks.durations, evaluator.takes_substitutes),
            precedences=precedences,
            record=OrderRecord.zeros(3),
            best=order.copy(),
            moved=order.copy(),
            changes=np.zeros((2, len(order))),
            samples=np.zeros((0, 2)),
            **self._fields_for(precedences, clocks, NO_ARC_COSTS),
        )
        self._chain = with_kernels(evaluator.terms, chain)
        self.record = OrderRecord.first_of(self._chain.record)
        self.record.penalty = 1.0
        self.record.cycle, self.record.goal, self.record.learning = layout.cycle, -math.inf, True

    def _fields_for(self, precedences: Precedences, clocks: Clocks, arcs: ArcCosts) -> dict[str, Any]:
        """The fields of the chain that depend on the evaluator."""
        table, operators = operators_for(
            self.evaluator,
            self._m,
            has_precedences=len(precedences.others) > 0,
            has_clocks=len(clocks.words) > 0,
            has_arcs=len(arcs.table) > 0,
            has_choice=self._has_choice,
        )
        path = new_critical_path(self.evaluator.memories[-1], clocks, self._size)
        return {"table": table, "operators": operators, "path": path, "arcs": new_arc_search(arcs)}

    def use(self, evaluator: Evaluator, clocks: Clocks, arcs: ArcCosts) -> None:
        """Price moves with this evaluator from the next restart on. The operators' records start afresh."""
        self.evaluator = evaluator
        chain = self._chain.replace(**self._fields_for(self._chain.precedences, clocks, arcs))
        self._chain = with_kernels(evaluator.terms, chain)

    def restart(self, order: Array) -> None:
        """Make this the current order, and forget the best so far."""
        self._chain.current.order[:] = order
        self.record.best_violation = math.inf
        self.evaluator.call(recount, self._chain)

    def sample_moves(self, count: int) -> Samples:
        """Price about `count` plain random moves, and make none."""
        operators, records = self._chain.operators, self._chain.record.copy()
        kinds = self._chain.table.kinds[:, 0]
        plain = np.flatnonzero(np.isin(kinds, SAMPLED_IN_DECODERS if PASS_CRITICAL in kinds else SAMPLED))
        records[0].periods, records[0].goal = 0, -math.inf
        chain = self._chain.replace(
            operators=only(operators, plain if len(plain) else [0]).replace(
                draws=operators.draws.copy(), time=operators.time.copy()
            ),
            record=records,
            samples=np.zeros((count, 2)),
        )
        self.evaluator.call(anneal, chain, count // PERIOD, self._halt)
        costs, violations = chain.samples[: records[0].sampled].T
        return Samples(costs, violations, (self.record.violation, self.record.cost))

    def advance(self, periods: int) -> int:
        before = self.record.periods
        self.evaluator.call(anneal, self._chain, periods, self._halt)
        return self.record.periods - before

    def forget_best(self) -> None:
        record = self.record
        self._chain.best[:] = self.current_order
        record.best_violation, record.best_cost = record.violation, record.judged_cost

    def not_learning(self) -> AbstractContextManager[None]:
        return not_learning(self._chain.operators, self.record)

    @property
    def current_order(self) -> Array:
        return self._chain.current.order

    @property
    def best(self) -> Array:
        return self._chain.best.copy()
