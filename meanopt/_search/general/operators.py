"""Adaptive operator selection: the general search draws more of the moves that pay for their time.

An *operator* is a kind of move together with how far it may reach. It earns a reward for each accepted move, by how
much that changes the cost and how far it goes. Time is not measured but estimated, so that a seed repeats its run.
"""

from typing import NamedTuple

import numpy as np

from meanopt._evaluation.evaluator import Evaluator
from meanopt._jit.decorators import cached_kernel, inline
from meanopt._model.arrays import Array
from meanopt._search.general.proposals import SCAN_ITEM, list_operators, typical_move

WHEEL = 4096  # Places on the roulette wheel, a power of two.
STREAK = 8  # Moves by one operator in a row, which the processor predicts better.
RECENT_MOVES = 4096  # Remembered, to tell a new move from one that is made again.
REWARDED_SPAN = 4  # A move over this many slots earns twice what one over none would.
NEUTRAL_REWARD = 1e-4  # For a move that changes no cost.
REPEAT_SHARE = 0.02  # What is left of the reward for a move that is made again.
SCAN_WEIGHT = 5  # Of a move that a scan chose among many, against one that was drawn blindly.
WHOLE_SCAN_WEIGHT = 10  # Of a scan over the whole order, which alone can mend a coarse fault in one move.
EVEN_SHARE = 0.1  # Of the time, which all operators share alike so that none drops out.
FORGET_ABOVE, FORGET = 40.0, 0.9  # An operator's record fades by this factor once it has earned this much.

DRAWING_TIME = 15.0  # Nanoseconds for a move that is drawn, and dropped before it is priced.
SCAN_SETUP = 6  # What a scan costs to set up, in places.
SLOWEST = 2e6  # Nanoseconds for one move. Slower operators are left out, since a move cannot be interrupted.


class Operators(NamedTuple):
    """The operators of one thread, and their records. Most arrays have an entry for each."""

    kinds: Array  # Rows of (kind of move, reach).
    work: Array  # The nanoseconds for pricing one move, or each place of a scan.
    weights: Array  # Factors on the rewards.
    draws: Array
    time: Array  # The nanoseconds that those took.
    rewards: Array
    shares: Array  # Scratch.
    recent_moves: Array  # A hash table of moves.
    wheel: Array  # Each operator appears as often as it should be drawn.


@inline
def reward(operators: Operators, operator: int, span: int, move_hash: int, change: float) -> None:
    """Credit an accepted move. `change` is in temperatures. A move that only flickers to and fro earns little."""
    earned = max(NEUTRAL_REWARD, min(1.0, abs(change)))
    if earned > NEUTRAL_REWARD:
        if operators.recent_moves[move_hash % RECENT_MOVES] == move_hash:
            earned *= REPEAT_SHARE
        operators.recent_moves[move_hash % RECENT_MOVES] = move_hash
    operators.rewards[operator] += earned * (1 + span / REWARDED_SPAN)


@cached_kernel
def refill_wheel(operators: Operators) -> None:
    """Give each operator a share of the time in proportion to its rewards for the time that it has had."""
    shares, draws, time, rewards = operators.shares, operators.draws, operators.time, operators.rewards
    count, all_rates, all_draws = len(draws), 0.0, 0.0
    for k in range(count):
        shares[k] = operators.weights[k] * rewards[k] / time[k]
        all_rates += shares[k]
    for k in range(count):
        shares[k] = (shares[k] / all_rates + EVEN_SHARE / count) * draws[k] / time[k]
        all_draws += shares[k]
    place, edge = 0, 0.0
    for k in range(count):
        edge += shares[k] / all_draws * (WHEEL - count) + 1
        while place < min(WHEEL, round(edge)):
            operators.wheel[place] = k
            place += 1
        if rewards[k] > FORGET_ABOVE:
            draws[k] *= FORGET
            time[k] *= FORGET
            rewards[k] *= FORGET


def new_operators(evaluator: Evaluator, m: int) -> Operators:
    """The operators for m free items. At first, each counts as having succeeded once in four draws."""
    kinds = list_operators(m, evaluator.scans)
    work = np.array([evaluator.work(*typical_move(kind, reach, m)) for kind, reach in kinds.tolist()])
    quick = work <= max(SLOWEST, 4 * work.min())
    kinds, work = kinds[quick], work[quick]
    spans = np.array([typical_move(kind, reach, m)[1] for kind, reach in kinds.tolist()])
    scans = kinds[:, 0] >= SCAN_ITEM
    operators = Operators(
        kinds,
        work=np.where(scans, work / (spans + SCAN_SETUP), work),
        weights=np.where(scans, SCAN_WEIGHT * np.where(kinds[:, 1] == m, WHOLE_SCAN_WEIGHT, 1), 1.0),
        draws=np.full(len(kinds), 4.0),
        time=4 * work * np.where(scans, 1, STREAK),
        rewards=1 + spans / REWARDED_SPAN,
        shares=np.ones(len(kinds)),
        recent_moves=np.zeros(RECENT_MOVES, np.int32),
        wheel=np.zeros(WHEEL, np.int16),
    )
    refill_wheel(operators)
    return operators
