"""What the lanes' kernels work on: the problem as arrays, and one plan that they edit."""

from typing import Any

import numpy as np

from meanopt._jit.bundle import Bundle
from meanopt._model.arrays import Array

NEAR = 64  # Neighbours kept for each item.
KEYS = (
    4  # Ways to sort items before inserting them, beside their price: their cost alone, and words of state.
)
OUT, PENDING = -1, -2  # As an item's lane: it is left out, or waits to be inserted.
FIRST = -2  # As a kind's closing stop: the lane returns to its first item.


def _record(whole: str, real: str = "") -> np.dtype[Any]:
    fields = [(name, "i8") for name in whole.split()] + [(name, "f8") for name in real.split()]
    return np.dtype(fields)


# A kind's lanes are roster[begin:end], and the first `used` of them have items. Its whole terms are
# wholes[first_whole:end_whole], and they see the stops from `skip_head` up to `skip_tail` before the end.
KIND = _record("opening closing skip_head skip_tail begin end used first_whole end_whole ruled")
# `saved` and `seen` are stamps: of the round that last saved the lane, and the last pass that looked at it.
LANE = _record("kind count rank saved seen", "cost violation bulk")
# `mate` is the next item in a ring of those that share a lane. `price` is inf unless the item is optional.
ITEM = _record("lane slot mate seen probed place chosen", "price key")
STATE = _record(
    # Counts: rounds, passes and the last that listed lanes; items pending; words in the journal; audits' clocks.
    "turn passes listing pending written scans audits insertions worse "
    # The lane and item at hand, for an error. The guesses in force. Whether "max", `optional` and `same_lane` apply.
    "lane placing ordered bounded decisive largest chooses tied",
    # What energy is made of, and how it is annealed, with the range of both the temperature and the penalty.
    "penalty slope surcharge target left_out temperature wanted gain tiny huge "
    # How often each guess fails, what else insertion learns, and the best plan's score.
    "unordered unbounded undecided refund reach best_cost best_violation best_total",
)


class Board(Bundle):
    """The problem, and one thread's plan. One more lane than the problem has is there for trials."""

    loops: Array  # For each kind, the row that `ask` calls.
    states: Array  # For each kind, row 0 of its lanes.
    allowed: Array  # [kind, item]
    shared: Array
    starts: Array  # [kind, item]: where its links begin. They end where the next item's begin.
    links: Array  # An item that must come before this one, or the complement of one that must come after.
    wholes: Array
    scales: Array
    size: Array

    state: Array  # One STATE record.
    kinds: Array
    lanes: Array
    items: Array
    roster: Array
    stops: Array  # [lane, slot]
    rows: Array  # [lane, slot + 1, column]
    threads: Array
    pairs: Array  # [kind, item, next]: see nearness.py. It has no kinds if there is no table.
    arcs: Array  # [lane, slot]: that table's entry for the step into the slot.
    floors: Array  # Scratch: what the table says of each place in a lane.
    ring: Array  # Scratch, with the next, for polish.py.
    ring_arcs: Array
    bounds: Array  # Scratch: the same for each listed lane.
    order: Array  # Scratch, for whole terms.
    pending: Array
    listed: Array  # Scratch, for the lanes that an item tries.
    journal: Array  # For each lane that this round has touched: its index, its count and its items.
    alone: Array  # [kind, item]: (cost, violation, bulk) of a lane with only this item. NaN until needed.
    keys: Array
    near: Array  # For each item, the nearest others.
    distances: Array  # To those.
    best: Array  # As a plan.
    rng: Array
    halt: Array
