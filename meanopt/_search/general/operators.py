"""The general search's operators: each kind of move with each reach, and what it takes and is worth."""

from typing import NamedTuple

import numpy as np

from meanopt._evaluation.evaluator import Evaluator
from meanopt._model.arrays import Array
from meanopt._search.annealing.operators import Operators, new_operators
from meanopt._search.general.proposals import SCAN_ITEM, list_operators, typical_move

STREAK = 8  # Moves by one operator in a row, which the processor predicts better.
REWARDED_SPAN = 4  # A move over this many slots earns twice what one over none would.
SCAN_WEIGHT = 5  # Of a move that a scan chose among many, against one that was drawn blindly.
WHOLE_SCAN_WEIGHT = 10  # Of a scan over the whole order, which alone can mend a coarse fault in one move.

DRAWING_TIME = 15.0  # Nanoseconds for a move that is drawn, and dropped before it is priced.
SCAN_SETUP = 6  # What a scan costs to set up, in places.
SLOWEST = 2e6  # Nanoseconds for one move. Slower operators are left out, since a move cannot be interrupted.


class OperatorTable(NamedTuple):
    """What each operator is."""

    kinds: Array  # Rows of (kind of move, reach).
    work: Array  # The nanoseconds for pricing one move, or each place of a scan.


def operators_for(evaluator: Evaluator, m: int) -> tuple[OperatorTable, Operators]:
    """The operators for m free items, and their first records."""
    kinds = list_operators(m, evaluator.scans)
    work = np.array([evaluator.work(*typical_move(kind, reach, m)) for kind, reach in kinds.tolist()])
    quick = work <= max(SLOWEST, 4 * work.min())
    kinds, work = kinds[quick], work[quick]
    spans = np.array([typical_move(kind, reach, m)[1] for kind, reach in kinds.tolist()])
    scans = kinds[:, 0] >= SCAN_ITEM
    weights = np.where(scans, SCAN_WEIGHT * np.where(kinds[:, 1] == m, WHOLE_SCAN_WEIGHT, 1), 1.0)
    table = OperatorTable(kinds, np.where(scans, work / (spans + SCAN_SETUP), work))
    return table, new_operators(weights, work * np.where(scans, 1, STREAK), 1 + spans / REWARDED_SPAN)
