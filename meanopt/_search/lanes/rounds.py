"""The compiled loop of the lanes' search: take the plan apart, put it together, and accept by annealing."""

import math
from typing import NamedTuple

from meanopt._evaluation.random import random_below
from meanopt._jit.decorators import cached_kernel, inline, subroutine
from meanopt._jit.intrinsics import is_set
from meanopt._search.lanes.board import OUT, PENDING, Board
from meanopt._search.lanes.edits import begin_round, close_gaps, count_left_out, load, take, undo, write_plan
from meanopt._search.lanes.grafts import graft
from meanopt._search.lanes.nearness import know_neighbours
from meanopt._search.lanes.placing import reinsert
from meanopt._search.lanes.polish import needs_polish, polish_touched
from meanopt._search.lanes.pricing import energy_of
from meanopt._search.lanes.ruin import force, remove_strings, uniform

TIE = 1e-11  # Energies that differ by this share are equal but for rounding.
REMOVED, REMOVED_WITH_POLISH = (
    10.0,
    4.0,
)  # Items that a round takes, on average. More reach further, and slower.
GRAFTS, FORCED = 0.3, 0.05  # The shares of rounds that begin with a graft, and that place an item at random.
# In this share, optional items look this much more or less valuable, as some only pay together, or only go together.
WHIMS, WHIM = 0.1, 5.0
FEASIBLE = 0.15  # The penalty adapts so that this share of the rounds end feasible.

# Under "max", the target lies this share below the best plan, or with optional items within this of the current one.
BELOW, AROUND = 0.005, 0.3
DEEP = (
    0.05  # In this share of the rounds it lies that much lower, so that a large gain can pay for a new lane.
)
# The surcharge grows by this gain while the energy misleads for over this share of the rounds, up to a limit.
SURCHARGE_GAIN, MISLED, MOST_SURCHARGE = 0.002, 0.9, 1000.0
# The search for a temperature takes steps of the first over the count of worse plans, plus the second.
FIRST_STEPS, LAST_STEPS = 10.0, 0.005


class Standing(NamedTuple):
    energy: float
    cost: float
    violation: float
    largest: float  # Of the lanes' costs.
    total: float


@subroutine
def standing(board: Board) -> Standing:
    state = board.state[0]
    energy = total = violation = 0.0
    largest = worst = -math.inf
    for kind in board.kinds:
        for index in board.roster[kind.begin : kind.begin + kind.used]:
            lane = board.lanes[index]
            value = lane.cost + state.penalty * lane.violation
            energy += energy_of(state, value) - energy_of(state, 0.0)
            total, violation = total + lane.cost, violation + lane.violation
            largest, worst = max(largest, lane.cost), max(worst, value)
        if kind.begin + kind.used < kind.end:
            largest, worst = max(largest, 0.0), max(worst, 0.0)
    if state.largest and state.chooses:  # Prices must be weighed against the true cost.
        energy = worst + state.slope * (total + state.penalty * violation)
    cost = largest if state.largest else total
    return Standing(energy + state.left_out, cost + state.left_out, violation, largest, total)


@subroutine
def _note_best(board: Board, now: Standing) -> None:
    state = board.state[0]
    if (now.violation, now.cost + TIE * abs(now.cost)) < (state.best_violation, state.best_cost):
        state.best_violation, state.best_cost, state.best_total = now.violation, now.cost, now.total
        write_plan(board, board.best)
        count_left_out(board)  # This clears rounding errors.


@inline
def _complete(board: Board) -> None:
    """Take up `best`, insert all that it lacks and reunite mates. Even if cut short, that becomes the best."""
    load(board, board.best)
    begin_round(board)
    for item in board.shared:
        lane = board.items[item].lane
        if lane == OUT or (lane != PENDING and lane != board.items[board.items[item].mate].lane):
            take(board, item)
    close_gaps(board)
    reinsert(board, math.inf, 1.0)
    board.state[0].best_violation = math.inf
    _note_best(board, standing(board))


@inline
def _aim(board: Board, now: Standing) -> None:
    """For a largest cost, set the target above which a lane pays the surcharge."""
    state = board.state[0]
    if state.chooses:
        state.target = now.largest + abs(now.largest) * AROUND * (2 * uniform(board) - 1) ** 3
        return
    goal = state.best_cost if state.best_violation <= now.violation else now.largest
    state.target = goal - max(BELOW * abs(goal), 1.0 if goal % 1 == 0 and abs(goal) > 10 else 0.0)
    if uniform(board) < DEEP:
        state.target -= AROUND * abs(goal) * uniform(board)
    behind = state.surcharge * (now.largest - goal)
    misled = behind > 0 and behind + state.slope * (now.total - state.best_total) < 0
    state.surcharge = min(
        max(state.surcharge * (1 + SURCHARGE_GAIN * (misled - MISLED)), 1.0), MOST_SURCHARGE
    )


@inline
def _rebuild(board: Board, seed: int, ceiling: float) -> bool:
    """Remove and reinsert. Returns False once the energy is sure to end above the ceiling."""
    state, rough = board.state[0], needs_polish(board)
    remove_strings(board, seed, REMOVED_WITH_POLISH if rough else REMOVED)
    if rough:
        polish_touched(board)
    if state.pending and uniform(board) < FORCED:
        force(board)
    unsure = rough or (state.largest and state.chooses)
    eagerness = WHIM ** (3 * uniform(board) - 1) if state.chooses and uniform(board) < WHIMS else 1.0
    done = reinsert(
        board, math.inf if unsure or eagerness > 1 else ceiling - standing(board).energy, eagerness
    )
    if rough and done:
        polish_touched(board)
    return done


@inline
def _propose(board: Board, now: Standing, ceiling: float, grafting: bool) -> bool:
    """Change the plan. A graft stands alone, unless only its violation is too much. Returns if it is whole."""
    seed = board.shared[random_below(board.rng, len(board.shared))]
    know_neighbours(board, seed)
    if grafting:
        if not graft(board, seed):
            return False
        after = standing(board)
        if after.energy <= ceiling:
            return True
        if after.violation <= now.violation or after.cost - now.cost > ceiling - now.energy:
            return False
    return _rebuild(board, seed, ceiling)


@inline
def _round(board: Board, now: Standing) -> Standing:
    state = board.state[0]
    begin_round(board)
    left_out, tie, grafting = state.left_out, TIE * abs(now.energy), uniform(board) < GRAFTS
    ceiling = now.energy + tie - state.temperature * math.log(uniform(board))
    after, accepted = now, _propose(board, now, ceiling, grafting)
    if accepted:
        after = standing(board)
        accepted = after.energy <= ceiling
        _note_best(board, after)
    if state.wanted and not grafting and (not accepted or after.energy > now.energy + tie):
        state.worse += 1
        step = min(1.0, FIRST_STEPS / state.worse + LAST_STEPS) * (state.wanted - accepted)
        state.temperature = min(max(state.temperature * math.exp(step), state.tiny), state.huge)
    if accepted:
        return after
    undo(board)
    state.left_out = left_out
    return now


@cached_kernel
def anneal(board: Board, rounds: int) -> None:
    """Run some rounds. With none, start from `best` instead: one kernel compiles sooner than two."""
    state = board.state[0]
    if not rounds:
        _complete(board)
    for _ in range(rounds):
        if is_set(board.halt):
            return
        if state.largest:
            _aim(board, standing(board))
        now = _round(board, standing(board))
        state.penalty *= 1.0 + state.gain * ((now.violation > 0) - 1 + FEASIBLE)
        state.penalty = min(max(state.penalty, state.tiny), state.huge)
