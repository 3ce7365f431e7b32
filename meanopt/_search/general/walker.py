"""Sets up what one worker needs to run the compiled loop."""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from meanopt._evaluation.evaluator import Evaluator
from meanopt._evaluation.python_moves import Halted
from meanopt._evaluation.random import new_rng_state
from meanopt._model.arrays import Array
from meanopt._model.layout import Layout
from meanopt._search.general.loop import (
    NEAR,
    PERIOD,
    RECENT,
    SCANNING,
    STATE,
    STREAK,
    WHEEL,
    Arms,
    Chain,
    Links,
    anneal,
    note_best,
    recount,
    review,
)
from meanopt._search.general.proposals import (
    BLOCK,
    REMEMBERED,
    REVERSE,
    SCAN_ITEM,
    SHIFT,
    SWAP,
    Tour,
    arms_for,
    typical,
)
from meanopt._search.run.run import Run

RESTING = 2  # Temperatures above its best order, within which a walker counts as at rest.
SCAN_WORTH = 5  # Of a move that a scan chose among many, against one that was drawn blindly.
WHOLE_WORTH = 10  # Of a scan over the whole order, which alone can mend a coarse fault in one move.
SLOWEST = 2e6  # Nanoseconds for one move. Slower kinds are left out, since a move cannot be interrupted.


def links_of(layout: Layout, over: Callable[[], bool]) -> Links:
    """The precedences that do not follow from others, listed at both their items."""
    reachable: dict[int, int] = {}
    direct: list[list[int]] = [[] for _ in range(layout.names.n)]
    order = layout.closest_allowed(layout.free).tolist() if layout.precedences else []
    rank = {item: k for k, item in enumerate(order)}
    for item in reversed(order):
        if over():
            raise Halted
        reachable[item] = 0
        for later in sorted(layout.successors.get(item, ()), key=rank.__getitem__):
            if not reachable[item] >> later & 1:
                direct[item].append(later)
                direct[later].append(item)
                reachable[item] |= reachable[later] | 1 << later
    return Links(
        np.array([other for row in direct for other in row], np.int64), np.cumsum([0, *map(len, direct)])
    )


def _arms(evaluator: Evaluator, m: int) -> Arms:
    """At first, each arm counts as having succeeded once in four tries."""
    kinds = arms_for(m, evaluator.scans)
    work = np.array([evaluator.work(*typical(kind, reach, m)) for kind, reach in kinds.tolist()])
    quick = work <= max(SLOWEST, 4 * work.min())
    kinds, work = kinds[quick], work[quick]
    spans = np.array([typical(kind, reach, m)[1] for kind, reach in kinds.tolist()])
    scans = kinds[:, 0] >= SCAN_ITEM
    ones = np.ones(len(kinds))
    arms = Arms(
        kinds,
        work=np.where(scans, work / (spans + SCANNING), work),
        worth=np.where(scans, SCAN_WORTH * np.where(kinds[:, 1] == m, WHOLE_WORTH, 1), 1.0),
        tried=4 * ones,
        spent=4 * work * np.where(scans, 1, STREAK),
        earned=1 + spans / NEAR,
        shares=ones.copy(),
        recent=np.zeros(RECENT, np.int32),
        wheel=np.zeros(WHEEL, np.int16),
    )
    review(arms)
    return arms


class Walker:
    def __init__(self, run: Run, evaluator: Evaluator, links: Links) -> None:
        layout, self.evaluator, self.halt = run.model.layout, evaluator, run.halt
        order, n = layout.between_ends(layout.free), layout.names.n
        self._m = len(layout.free)
        followers = run.rng.choice(order, (n, REMEMBERED))
        runs = np.zeros((16, 3), np.int64)  # Like the state, padded to keep threads out of one cache line.
        tour = Tour(
            order,
            np.zeros(n, np.int64),
            followers,
            runs,
            new_rng_state(run.rng),
            np.zeros(16, np.int64),
            layout.lo,
            layout.hi,
        )
        state, scratch = np.zeros(3, STATE).view(np.recarray), np.zeros((2, len(order)))
        self.chain = Chain(
            tour,
            _arms(evaluator, self._m),
            state,
            order.copy(),
            order.copy(),
            scratch,
            links,
            np.zeros((0, 3)),
        )
        self.state: Any = state[0]
        self.state.cycle, self.state.goal, self.state.learning = layout.cycle, -math.inf, 1

    def follow(self, evaluator: Evaluator) -> None:
        """Price moves in another way from the next restart on."""
        self.evaluator, self.chain = evaluator, self.chain._replace(arms=_arms(evaluator, self._m))

    def restart(self, order: Array) -> None:
        """Stand at an order, and forget the best so far."""
        self.chain.tour.order[:] = order
        self.state.best_violation = math.inf
        self.evaluator.call(recount, self.chain)

    def survey(self, moves: int) -> Array:
        """The changes in cost and in violation by random moves from the current order. None is made."""
        arms, state = self.chain.arms, self.chain.state.copy()
        usual = np.flatnonzero(np.isin(arms.kinds[:, 0], (SHIFT, SWAP, REVERSE, BLOCK)))
        wheel = np.resize(usual if len(usual) else [0], WHEEL).astype(np.int16)
        state[0].periods, state[0].goal = 0, -math.inf
        chain = self.chain._replace(
            arms=arms._replace(wheel=wheel, tried=arms.tried.copy(), spent=arms.spent.copy()),
            state=state,
            notes=np.zeros((moves, 3)),
        )
        self.evaluator.call(anneal, chain, moves // PERIOD, self.halt)
        return chain.notes[: int(state[0].noted), 1:].T

    @contextlib.contextmanager
    def unheeding(self) -> Iterator[None]:
        """Keep the mix of moves as it is, and learn nothing from those made meanwhile."""
        arms = self.chain.arms
        kept, self.state.learning = [(row, row.copy()) for row in (arms.tried, arms.spent, arms.earned)], 0
        try:
            yield
        finally:
            for row, copy in kept:
                row[:] = copy
            self.state.learning = 1

    def forget_best(self) -> None:
        self.state.best_violation = math.inf
        note_best(self.chain)

    def advance(self, periods: int) -> None:
        self.evaluator.call(anneal, self.chain, periods, self.halt)

    @property
    def at_rest(self) -> bool:
        """Whether it stands about as low as it has ever been. One that is still hot has stood far lower by luck."""
        return self.state.cost - self.state.best_cost <= RESTING * self.state.temperature

    @property
    def best(self) -> tuple[float, float]:
        return self.state.best_violation, self.state.best_cost
