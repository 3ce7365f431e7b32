"""Good first orders for any shop, by dispatching: of the operations that are ready, a priority rule picks the next.

The rule prefers one that can start soon, is short, needs little changeover and is urgent. How much each of those
counts, and how urgent each job is, is found by hill climbing over many passes.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from meanopt import kernel
from meanopt.problems._inputs import Array
from meanopt.problems._scheduling.objectives import BY_DUE_DATES
from meanopt.problems._scheduling.shop.model import ShopModel
from meanopt.problems._scheduling.shop.step import ShopData, final_cost, run_operation, times_of

WIDTH = 400  # Options compared for one choice, of the most urgent operations. More leave fewer gaps, and take longer.
PASSES_PER_OPERATION = 2  # More find a better rule, and leave less time for the search that follows.
MOST_WORK = 1e8  # The most options that all passes together compare.
BATCH_WORK = 2e6  # After so many, it yields even without a gain, so that it can be stopped.
# The first passes change only the weights. Later ones mostly change the urgency of a job or two.
RULE_PASSES = 60


class Queue(NamedTuple):
    """The operations, and the scratch space of a pass."""

    first_option: Array
    successors: Array  # Those of operation k lie from `first_successor[k]` up to `first_successor[k + 1]`.
    first_successor: Array
    waiting_for: Array  # How many of each one's predecessors are not yet placed.
    ready: Array  # Those that wait for none, by rising rank.
    rank: Array  # Operations with a fixed start come first, by that start, and then the others by their `delay`.
    delay: Array  # How much later than its start the rule takes an operation to be, for its lack of urgency.


@kernel
def _make_ready(queue: Queue, count: int, operation: int) -> int:
    """Add to the `count` operations that are ready, and return their new number."""
    slot = count
    while slot and queue.rank[queue.ready[slot - 1]] > queue.rank[operation]:
        queue.ready[slot] = queue.ready[slot - 1]
        slot -= 1
    queue.ready[slot] = operation
    return count + 1


@kernel
def _would_delay(state: Array, shop: ShopData, option: int, fixed: int) -> bool:
    """Whether an option would hold a machine, an operator or a tool when one with a fixed start needs it."""
    end = times_of(state, option, shop).end
    if shop.machine[option] == shop.machine[fixed]:
        changeover = (
            shop.changeover[shop.row_after[option], shop.column[fixed]] if len(shop.changeover) else 0
        )
        return end + changeover + shop.setup[fixed] > shop.release[fixed]
    for held in shop.awaited[shop.first_held[option] : shop.first_awaited[option + 1]]:
        for needed in shop.awaited[shop.first_held[fixed] : shop.first_awaited[fixed + 1]]:
            if held == needed and end > shop.release[fixed]:
                return True
    return False


@kernel
def _best_option(
    state: Array, shop: ShopData, queue: Queue, operation: int, weights: Array
) -> tuple[int, float]:
    """The option that ends an operation first, with little changeover, and its priority. The lowest goes first."""
    best, least, priority = -1, (np.inf, np.inf), 0.0
    for option in range(queue.first_option[operation], queue.first_option[operation + 1]):
        times = times_of(state, option, shop)
        waste = weights[1] * times.changeover
        if (times.violation, times.end + waste) < least:
            best, least = option, (times.violation, times.end + waste)
            priority = times.start + weights[0] * (times.end - times.start) + waste
    if shop.is_fixed[best]:
        return best, shop.release[best]
    return best, np.inf if least[0] else priority + queue.delay[operation]


@kernel
def _choose(state: Array, shop: ShopData, queue: Queue, count: int, weights: Array) -> tuple[int, int]:
    """The slot in `ready` of the next operation, and its option. One with a fixed start goes before all in its way."""
    chosen, option, least, compared, fixed_count = -1, -1, np.inf, 0, 0
    least_delay = 0.0
    for slot in range(count):
        operation = queue.ready[slot]
        candidate, priority = _best_option(state, shop, queue, operation, weights)
        if shop.is_fixed[candidate]:
            fixed_count += 1
        else:
            least_delay = least_delay if compared else queue.delay[operation]
            priority -= least_delay
            compared += queue.first_option[operation + 1] - queue.first_option[operation]
        if priority < least or chosen < 0:
            chosen, option, least = slot, candidate, priority
        if compared >= WIDTH:
            break
    for slot in range(min(chosen, fixed_count) - 1, -1, -1):
        fixed, _ = _best_option(state, shop, queue, queue.ready[slot], weights)
        if _would_delay(state, shop, option, fixed):
            chosen, option = slot, fixed
    return chosen, option


@kernel
def _dispatch(
    state: Array, shop: ShopData, queue: Queue, count: int, weights: Array, order: Array
) -> tuple[float, float]:
    """One pass, from the first state with `count` operations ready. Fills the order, and returns (violation, cost)."""
    violation = cost = 0.0
    for turn in range(len(order)):
        slot, order[turn] = _choose(state, shop, queue, count, weights)
        operation, count = queue.ready[slot], count - 1
        for later in range(slot, count):
            queue.ready[later] = queue.ready[later + 1]
        for after in queue.successors[
            queue.first_successor[operation] : queue.first_successor[operation + 1]
        ]:
            queue.waiting_for[after] -= 1
            if not queue.waiting_for[after]:
                count = _make_ready(queue, count, after)
        added, broken = run_operation(state, -1, order[turn], shop)
        violation, cost = violation + broken, cost + added
    return violation, cost + final_cost(state, shop)


class _Dispatcher:
    """Runs passes. A rule has four weights: on duration, changeover, slack, and remaining work over job weight."""

    def __init__(self, shop: ShopModel) -> None:
        self._shop, network, targets = shop, shop.network, shop.targets
        shortest = shop.shortest.astype(float)
        self.usual_duration = shortest.mean() or 1.0
        uses_due = targets.criterion in BY_DUE_DATES
        due = targets.finite_due(shortest.sum())[shop.job] if uses_due else np.zeros(network.n)
        work_ahead = -network.latest_starts(np.zeros(network.n), shortest)
        measures = np.array(
            [network.latest_starts(due, shortest), work_ahead / np.maximum(targets.weight[shop.job], 1e-9)]
        )
        spreads = np.subtract(*np.percentile(measures, [75, 25], axis=1))
        self._measures = measures * self.usual_duration / np.where(spreads > 0, spreads, np.inf)[:, None]
        self._is_fixed = ~np.isnan(shop.fixed_start)
        self._deadline = network.latest_starts(
            np.where(self._is_fixed, shop.release + shortest, np.inf), shortest
        )
        self._waiting_for = np.array(list(map(len, network.predecessors)), np.int64)
        sources = np.diff(shop.first_option)[self._waiting_for == 0].sum()
        self.work = network.n * min(WIDTH, int(sources))

    def run(self, weights: Array, job_delays: Array) -> tuple[tuple[float, float], Array]:
        """The (violation, cost) and the order that a rule gives."""
        shop, n = self._shop, self._shop.network.n
        delay = weights[2:] @ self._measures + job_delays[shop.job]
        delay[self._deadline < np.inf] = delay.min() - self.usual_duration  # A fixed start waits for these.
        by_rank = np.lexsort((self._deadline, np.where(self._is_fixed, 0, delay), ~self._is_fixed))
        sources = by_rank[self._waiting_for[by_rank] == 0]
        queue = Queue(
            shop.first_option,
            *shop.network.flat_successors,
            self._waiting_for.copy(),
            np.resize(sources, n),
            np.argsort(by_rank),
            delay,
        )
        order = np.empty(n, np.int64)
        return _dispatch(shop.initial[0].copy(), shop.data, queue, len(sources), weights, order), order


def dispatched_orders(shop: ShopModel) -> Generator[Array, None, tuple[Array, float]]:
    """Yields the best order so far, with one option of each operation. Returns the last, with its cost or `inf`."""
    dispatcher, rng = _Dispatcher(shop), np.random.default_rng(0)
    weights, job_delays = np.array([0.3, 0.5, 1.0, 0.5]), np.zeros(len(shop.targets.due))
    best, best_order = dispatcher.run(weights, job_delays)
    yield best_order
    for number in range(int(min(PASSES_PER_OPERATION * shop.network.n, MOST_WORK / dispatcher.work))):
        new_weights, new_delays = weights, job_delays.copy()
        if number < RULE_PASSES or rng.random() < 0.2:
            new_weights = weights * np.exp(rng.normal(size=len(weights)) * (rng.random(len(weights)) < 0.6))
        else:
            new_delays[rng.integers(len(new_delays), size=2)] += dispatcher.usual_duration * rng.normal(
                size=2
            )
        score, order = dispatcher.run(new_weights, new_delays)
        if score <= best:
            best, best_order, weights, job_delays = score, order, new_weights, new_delays
        if number % max(1, int(BATCH_WORK / dispatcher.work)) == 0:
            yield best_order
    yield best_order
    return best_order, np.inf if best[0] else best[1]
