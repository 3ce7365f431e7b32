"""One thread's Markov chain of orders: its state, the Metropolis test, and the making of a move."""

import math

import numpy as np

from meanopt._evaluation.evaluator import TermTable, total, update
from meanopt._evaluation.moves import write_runs
from meanopt._evaluation.random import random_below
from meanopt._evaluation.stepwise_moves import TOTALS_ROW, WEIGHTED_STATE
from meanopt._jit.bundle import Bundle
from meanopt._jit.decorators import cached_kernel, inline, subroutine, unsigned
from meanopt._model.arrays import Array
from meanopt._search.annealing.chain import ChainRecord
from meanopt._search.annealing.operators import Operators, reward
from meanopt._search.general.arc_moves import ArcSearch
from meanopt._search.general.choices import Choices
from meanopt._search.general.critical_path import CriticalPath
from meanopt._search.general.operators import OperatorTable
from meanopt._search.general.precedences import Precedences
from meanopt._search.general.proposals import FOCUS_WIDTH, Current, note_slots_of_groups

# Moves drawn from a critical path before another is traced, unless the cost changes. Fewer vary more, and take longer.
PATH_USES = 48
QUANTILES = 1024  # Of the exponential distribution, as a table. More are more exact, and crowd the cache.
EXPONENTIAL = -np.log((np.arange(QUANTILES) + 0.5) / QUANTILES)  # For the mean 1.


class OrderRecord(ChainRecord):
    """The scalar state of one thread's chain."""

    peak_violation: float  # The largest since the last recount. A violation tiny beside it is rounding error.
    peak_cost: float  # The same for the cost's size.
    # In a decoder, the factor on its step's cost, and else 0. The best is judged without the weights of its clocks.
    decoder_factor: float
    judged_cost: float  # The current order's cost, as the best is judged.
    goal: float  # A feasible order that costs no more than this ends the call.
    moves_due: float  # Moves left in this period. A scan counts one for each place, and may overdraw it.
    periods: int
    cycle: int  # Whether the order is a cycle.
    path_length: int  # Of the critical path.
    path_uses: int  # The moves drawn from it.
    sampled: int  # How many moves have gone into `samples`.


class ChainState(Bundle):
    """The Markov chain of one thread: all that it keeps between calls."""

    current: Current
    table: OperatorTable  # What each operator is,
    operators: Operators  # and how well it has paid.
    kernels: Array  # For each operator, the address of the kernel that makes its moves.
    choices: Choices
    precedences: Precedences
    path: CriticalPath
    arcs: ArcSearch
    record: Array  # One OrderRecord.
    best: Array  # The best order.
    moved: Array  # Scratch, for the items that a move rewrites.
    changes: Array  # Two rows of scratch for scans.
    # If it has rows, moves other than scans are not made, but their (cost, violation) is noted here.
    samples: Array


@inline
def exponential(rng: Array) -> float:
    """A draw from the exponential distribution with mean 1."""
    return EXPONENTIAL[unsigned(random_below(rng, QUANTILES))]


@inline
def _keep_if_best(chain: ChainState) -> None:
    """Store the current order as the best if it has less violation, or the same and a lower cost."""
    record: OrderRecord = chain.record[0]
    record.judged_cost = record.cost
    if record.decoder_factor:
        record.judged_cost -= record.decoder_factor * chain.path.memory[TOTALS_ROW, WEIGHTED_STATE]
    if record.violation < record.best_violation or (
        record.violation == record.best_violation and record.judged_cost < record.best_cost
    ):
        record.best_cost, record.best_violation = record.judged_cost, record.violation
        for slot, item in enumerate(chain.current.order):
            chain.best[slot] = item


@subroutine
def make_move(
    terms: TermTable,
    chain: ChainState,
    operator: int,
    lo: int,
    hi: int,
    count: int,
    cost: float,
    violation: float,
) -> None:
    """Apply the move in `current.runs[:count]` to the slots from `lo` up to `hi`, and reward its operator.

    `cost` and `violation` are the changes that it makes.
    """
    current = chain.current
    record: OrderRecord = chain.record[0]
    write_runs(current.order, lo, current.runs[:count], chain.moved)
    for slot in range(lo, hi):
        current.order[slot] = chain.moved[slot]
        current.slots[chain.moved[slot]] = slot
    note_slots_of_groups(current, lo, hi)
    joint, move_hash = lo, current.order[hi - 1]
    for k in range(count):
        move_hash = (move_hash * 40503 + current.order[joint]) % 2147483647
        joint += current.runs[k, 1]
    change = (cost + record.penalty * violation) / record.temperature
    earned = reward(chain.operators, operator, move_hash, change, 1 + (hi - lo) * chain.table.reward_per_slot)
    if change > 0:
        record.uphill += earned
    update(terms, current.order, lo, hi)
    if cost:
        record.path_uses = PATH_USES
    record.cost += cost
    record.violation += violation
    record.peak_violation = max(record.peak_violation, record.violation)
    if record.violation < 1e-11 * record.peak_violation:
        record.violation = record.peak_violation = 0.0
    record.peak_cost = max(record.peak_cost, abs(record.cost))
    if abs(record.cost) < 1e-6 * record.peak_cost:  # The sum of the changes has lost too many digits.
        record.cost = total(terms, current.order)[0]
        record.peak_cost = abs(record.cost)
    _keep_if_best(chain)


@cached_kernel
def recount(terms: TermTable, chain: ChainState) -> None:
    """Recompute the slots, the cost, the violation and the terms' memory from the current order."""
    current = chain.current
    record: OrderRecord = chain.record[0]
    for slot, item in enumerate(current.order):
        current.slots[item] = slot
    note_slots_of_groups(current, 0, len(current.order))
    record.cost, record.violation = total(terms, current.order)
    record.path_uses = PATH_USES
    record.peak_violation, record.peak_cost = record.violation, abs(record.cost)
    update(terms, current.order, 0, len(current.order))
    _keep_if_best(chain)


@inline
def draw_limit(chain: ChainState) -> float:
    """The threshold of the Metropolis test. It is drawn before a move is priced, so the pricing can give up early."""
    return math.inf if len(chain.samples) else chain.record[0].temperature * exponential(chain.current.rng)


@inline
def passes(chain: ChainState, cost: float, violation: float, limit: float) -> bool:
    """The Metropolis test. While moves are sampled, they are noted instead, and none passes."""
    current = chain.current
    record: OrderRecord = chain.record[0]
    if len(chain.samples):
        sample = chain.samples[record.sampled % len(chain.samples)]
        sample[0], sample[1] = cost, violation
        record.sampled += 1
        current.focus[0] = current.lo + random_below(current.rng, current.hi - current.lo + FOCUS_WIDTH - 1)
        return False
    if cost + record.penalty * violation <= limit:
        return True
    record.refused += 1
    return False
