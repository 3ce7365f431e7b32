"""The general search's operators, each a kind of move with a reach, and their estimated times and reward weights."""

from typing import NamedTuple

import numpy as np

from meanopt._evaluation.evaluator import Evaluator
from meanopt._model.arrays import Array
from meanopt._search.annealing.operators import Operators, new_operators
from meanopt._search.general.proposals import DRAG_CRITICAL, SCAN_ITEM, list_operators, typical_move

STREAK = 8  # Moves by one operator in a row, which the processor predicts better.
REWARDED_SPAN = 4  # A move over this many slots earns twice what one over none would.
SCAN_WEIGHT = 5  # The factor on a scan's rewards, since it picks its move among many.
# A further factor for a scan over the whole order, which alone can mend a coarse fault in one move.
WHOLE_SCAN_WEIGHT = 300
CRITICAL_WEIGHT = 10  # The factor on the rewards for moves on a critical path, as the cost depends on those.

DRAWING_TIME = 15.0  # Nanoseconds for a move that is drawn, and dropped before it is priced.
ARC_SEARCH_TIME = 45.0  # Further nanoseconds for seeking a move by arc costs.
SCAN_SETUP = 6  # Setting up a scan takes as long as pricing this many places.
SLOWEST = 2e6  # Nanoseconds for one move. Slower operators are left out, since a move cannot be interrupted.


class OperatorTable(NamedTuple):
    """What each operator is."""

    kinds: Array  # Rows of (kind of move, reach).
    work: Array  # The nanoseconds for pricing one move, or each place of a scan.


def operators_for(
    evaluator: Evaluator, m: int, has_precedences: bool, has_clocks: bool, has_arcs: bool
) -> tuple[OperatorTable, Operators]:
    """The operators for m free items, and their initial records for adaptive selection."""
    drags = has_precedences and evaluator.takes_any_runs
    kinds = list_operators(m, evaluator.scans, drags, has_clocks, has_arcs)
    work = np.array([evaluator.work(*typical_move(kind, reach, m)) for kind, reach in kinds.tolist()])
    quick = work <= max(SLOWEST, 4 * work.min())
    kinds, work = kinds[quick], work[quick]
    spans = np.array([typical_move(kind, reach, m)[1] for kind, reach in kinds.tolist()])
    scans = kinds[:, 0] >= SCAN_ITEM
    weights = np.where(scans, SCAN_WEIGHT * np.where(kinds[:, 1] == m, WHOLE_SCAN_WEIGHT, 1), 1.0)
    weights[~scans & (kinds[:, 0] >= DRAG_CRITICAL)] = CRITICAL_WEIGHT
    table = OperatorTable(kinds, np.where(scans, work / (spans + SCAN_SETUP), work))
    return table, new_operators(weights, work * np.where(scans, 1, STREAK), 1 + spans / REWARDED_SPAN)
