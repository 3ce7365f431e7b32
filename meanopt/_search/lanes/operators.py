"""The operators of the lanes' search. The search learns which of them pay, so the list need not suit any one cost."""

from typing import Any

import numpy as np

from meanopt._objective.lanes_model import LanesModel
from meanopt._search.annealing.operators import Operators, new_operators
from meanopt._search.annealing.records import Record

# What a round begins with. If that alone is not accepted, ruin and recreate may follow.
NOTHING = 0
SWAP = 1  # Two items change places.
TWO_OPT = 2  # Or 2-opt*, between two lanes.
SPLIT = 3  # The tail of a lane goes to an unused one.
RETYPE = 4  # A lane changes places with one of another type.
REVISIT = 5  # A visit to a repeatable item is added, moved or dropped.

# How a round picks the items that are related to its *seed*, the random item that it starts from.
NEAR = 0  # By the arc costs.
ABREAST = 1  # About as far along their own lanes, like jobs that run at the same time.
ANYWHERE = 2
CHAINED = 3  # Each stands where the one before would best go, as in an ejection chain.

FEW, USUAL, MANY = 4, 10, 20  # Items that a round removes on average. More reach further, and take longer.
PLAIN_SIZES = (FEW, USUAL, MANY)  # Those of the first operators, which are plain ruin and recreate.
PRIZE_NOISE = 25.0  # The most by which prizes may look larger: some optional items only pay together.
MOVE_SIZE = 4.0  # An operator's size is its removed items plus this. More favours moves that remove none.
EXCHANGE_SIZE = 2.5  # The factor on the size of an operator with segment exchanges.
WORK_PER_ITEM = 100.0  # The initial estimate of the steps that removing and reinserting one item takes.


class OperatorRecord(Record):
    """One way to change a plan."""

    move: int  # The opening move: NOTHING, SWAP, TWO_OPT, SPLIT, RETYPE or REVISIT.
    worst: int  # Whether its seed is a costly item, as in worst removal.
    related: int  # NEAR, ABREAST, ANYWHERE or CHAINED.
    removed: int  # How many items it then removes and reinserts, on average. With 0, the move stands alone.
    empties: int  # Whether it removes all the items of one lane too.
    opens: int  # Whether it puts one removed item into an unused lane, whatever that costs.
    misplaces: int  # Whether it puts one into a random slot of a used lane.
    drops: int  # Whether it drops the visits that the ruin has made needless.
    exchanges: int  # Whether it improves the changed lanes by segment_exchange.py.
    prize_noise: float  # Prizes look larger by this to a random power from 0 to 1.


def _applicable(model: LanesModel, has_arcs: bool, asymmetric: bool) -> list[dict[str, float]]:
    """The operators that apply to a model, each as the fields in which its record differs from the default."""
    operators: list[dict[str, float]] = [{"removed": size} for size in PLAIN_SIZES]
    operators += [
        {"removed": USUAL, "related": ANYWHERE},
        {"removed": FEW, "related": ANYWHERE, "worst": True},
        {"removed": FEW, "misplaces": True},
        {"move": SWAP},
        {"move": TWO_OPT, "removed": USUAL},
    ]
    several = len(model.lanes) > 1
    if several:
        operators += [
            {"move": SWAP, "related": ABREAST, "worst": True},
            {"move": TWO_OPT, "related": ABREAST},
            {"removed": FEW, "related": ABREAST, "worst": True},
            {"move": SPLIT, "removed": USUAL},
            {"removed": USUAL, "opens": True},
            {"removed": USUAL, "empties": True},
        ]
    if several and has_arcs:
        operators += [{"removed": FEW, "related": CHAINED}]
    if asymmetric:
        operators += [{"removed": FEW, "exchanges": True, "related": related} for related in (NEAR, CHAINED)]
    if len(model.lane_types) > 1:
        operators += [
            {"move": RETYPE, "removed": USUAL},
            {"move": RETYPE, "removed": USUAL, "empties": True},
            {"removed": USUAL, "empties": True, "opens": True},
        ]
    if model.repeatable:
        operators += [{"removed": size, "drops": True} for size in PLAIN_SIZES]
        operators += [{"move": REVISIT}, {"move": REVISIT, "removed": USUAL}]
    if len(model.required) < len(model.assignable):
        operators += [
            {"removed": USUAL, "prize_noise": PRIZE_NOISE},
            {"removed": USUAL, "prize_noise": PRIZE_NOISE**-0.5},
        ]
    return operators


def operators_for(model: LanesModel, has_arcs: bool, asymmetric: bool) -> tuple[Any, Operators]:
    """The `OperatorRecord`s that apply to a model, and their initial records for adaptive selection."""
    operators = _applicable(model, has_arcs, asymmetric)
    table = OperatorRecord.zeros(len(operators))
    table.prize_noise = 1.0
    for record, fields in zip(table, operators, strict=True):
        for name, value in fields.items():
            record[name] = value
    # A round that moves more items also leads further than its gain shows, and takes about that much longer.
    sizes = (table.removed + MOVE_SIZE) * np.where(table.exchanges, EXCHANGE_SIZE, 1)
    return table, new_operators(sizes, WORK_PER_ITEM * sizes, np.ones(len(table)))
