"""Sets up one thread's board, and runs kernels on it."""

import math
import mmap
from collections.abc import Callable
from typing import Any

import numpy as np

from meanopt._errors import InputError
from meanopt._evaluation import lane_loops
from meanopt._evaluation.random import new_rng_state
from meanopt._jit.decorators import JIT_ENABLED
from meanopt._model.arrays import Array
from meanopt._model.score import Score
from meanopt._objective.lanes_model import LanesModel
from meanopt._search.lanes.board import FIRST, ITEM, KEYS, KIND, LANE, NEAR, OUT, STATE, Board
from meanopt._search.lanes.edits import load
from meanopt._search.lanes.kinds import Kind, WholeRows
from meanopt._search.run.run import Run


def _records(count: int, fields: np.dtype[Any]) -> Any:
    return np.zeros(count, fields).view(np.recarray)


def _roomy(kind: Any, *shape: int) -> Array:
    """Zeros with room for every item in every lane. Only the pages that are used take memory."""
    return np.frombuffer(mmap.mmap(-1, math.prod(shape) * np.dtype(kind).itemsize), kind).reshape(shape)


def _links(kinds: list[Kind], n: int) -> tuple[Array, Array]:
    """The precedences as the board has them."""
    if not any(kind.lane.model.layout.precedences for kind in kinds):
        return np.zeros((1, 1), np.int64), np.empty(0, np.int64)
    starts, links, total = [], [], 0
    for kind in kinds:
        first, second = kind.lane.model.layout.precedence_pairs.T
        owners = np.r_[second, first]
        links.append(np.r_[first, ~second][np.argsort(owners, kind="stable")])
        starts.append(total + np.r_[0, np.cumsum(np.bincount(owners, minlength=n))])
        total += len(owners)
    return np.array(starts, np.int64), np.concatenate(links)


def _rules(plans: LanesModel, kinds: list[Kind], wholes: WholeRows) -> dict[str, Any]:
    states = np.zeros((len(kinds), lane_loops.STATE + max(1, *(len(kind.loops.state) for kind in kinds))))
    for row, kind in zip(states, kinds, strict=True):
        row[lane_loops.STATE :][: len(kind.loops.state)] = kind.loops.state
    threads = np.zeros((lane_loops.THREADS + 1, states.shape[1]))
    loops: Any = [kind.loops.row(threads) for kind in kinds]
    starts, links = _links(kinds, plans.names.n)
    return {
        "loops": np.array(loops, np.int64) if JIT_ENABLED else loops,
        "threads": threads,
        "states": states,
        "allowed": plans.allowed(True),
        "shared": plans.assignable.astype(np.int64),
        "starts": starts,
        "links": links,
        "wholes": wholes.rows,
        "scales": wholes.scales,
        "size": wholes.size,
    }


def _kind_records(kinds: list[Kind], counts: Array) -> Any:
    records = _records(len(kinds), KIND)
    records.end, records.end_whole = np.cumsum(counts), np.cumsum([len(kind.wholes) for kind in kinds])
    records.begin[1:], records.first_whole[1:] = records.end[:-1], records.end_whole[:-1]
    for record, kind in zip(records, kinds, strict=True):
        layout = kind.lane.model.layout
        record.opening = next(iter(layout.head), -1)
        record.closing = next(iter(layout.head), FIRST) if layout.cycle else next(iter(layout.tail), -1)
        record.skip_head, record.skip_tail, record.ruled = (
            not layout.head,
            not layout.tail,
            len(layout.precedence_pairs),
        )
    return records


def _item_records(plans: LanesModel) -> Any:
    items = _records(plans.names.n, ITEM)
    items.lane, items.mate, items.price = OUT, np.arange(len(items)), math.inf
    items.price[list(plans.optional)] = list(plans.optional.values())
    for group in plans.groups:
        items.mate[group] = np.roll(group, -1)
    return items


class Worker:
    def __init__(self, run: Run[LanesModel], kinds: list[Kind], pairs: Array | None = None) -> None:
        self.plans = plans = run.model
        self._kinds, self._wholes = kinds, WholeRows(kinds, run.over)
        self.in_python = bool(self._wholes.links)
        rules = _rules(plans, kinds, self._wholes)
        n, m, shared = plans.names.n, len(plans.lanes), len(plans.assignable)
        lanes = _records(m + 1, LANE)
        lanes.kind[:m] = plans.type_of_lane
        roster = np.argsort(lanes.kind[:m], kind="stable").astype(np.int64)
        lanes.rank[roster] = np.arange(m)
        longest, width = max(int(kind.lane.allowed.sum()) for kind in kinds), rules["states"].shape[1]
        rows = _roomy(np.float64, m + 1, longest + 4, width)
        rows[:, 0] = rules["states"][lanes.kind]
        self.board = Board(
            **rules,
            state=_records(2, STATE),  # The second keeps threads out of one cache line.
            kinds=_kind_records(kinds, np.bincount(lanes.kind[:m])),
            lanes=lanes,
            items=_item_records(plans),
            roster=roster,
            stops=_roomy(np.int32, m + 1, longest + 3),
            rows=rows,
            pairs=np.zeros((0, 0, 0), np.float32) if pairs is None else pairs,
            arcs=_roomy(np.float32, m + 1, longest + 3),
            floors=np.zeros(longest + 3),
            ring=np.zeros(2 * longest + 3, np.int32),
            ring_arcs=np.zeros(2 * longest + 3, np.float32),
            bounds=np.zeros(m + 1),
            order=np.zeros(longest + 2, np.int64),
            pending=np.zeros(shared, np.int64),
            listed=np.zeros(m + 1, np.int64),
            journal=np.zeros(shared + 2 * m, np.int64),
            alone=np.full((len(kinds), n, 3), np.nan),
            keys=np.full((n, KEYS), np.nan),
            near=np.zeros((n, max(0, min(NEAR, shared - 1))), np.int32),
            distances=np.zeros((n, NEAR), np.float32),
            best=np.zeros(m + shared, np.int64),
            rng=new_rng_state(run.rng),
            halt=run.halt,
        )
        self.state: Any = self.board.state[0]
        self.state.largest, self.state.tied = plans.minimises_max, bool(plans.groups)
        self.state.chooses = len(plans.required) < shared
        self.state.best_violation = math.inf
        self.state.slope = self.state.penalty = 1.0

    @property
    def best(self) -> Array:
        plan, m = self.board.best, len(self.plans.lanes)
        return plan[: m + plan[:m].sum()].copy()

    @property
    def best_score(self) -> tuple[float, float]:
        return float(self.state.best_violation), float(self.state.best_cost)

    def score(self, plan: Array) -> Score:
        """A plan's score as compiled code has it."""
        self.call(load, plan)
        lanes, plans = self.board.lanes[:-1], self.plans
        cost = lanes["cost"].max() if plans.minimises_max else lanes["cost"].sum()
        left_out = sum(plans.optional[item] for item in plans.skipped(plan))
        return Score(float(lanes["violation"].sum()) + plans.separated_pairs(plan), float(cost) + left_out)

    def call(self, kernel: Callable[..., Any], *args: Any) -> Any:
        """Run `kernel(board, *args)`, and give errors in user code their proper form."""
        try:
            return kernel(self.board, *args)
        except Exception as error:
            for link in self._wholes.links:
                if link.error is not None:
                    raise link.error from link.error.__cause__
            if not isinstance(error, LookupError | ArithmeticError | ValueError | AssertionError):
                raise
            self._replay()
            raise InputError(f"A compiled step failed with {type(error).__name__}: {error}.") from error

    def _replay(self) -> None:
        """Score in Python what the kernel was looking at, where an error names its item."""
        record, item = self.board.lanes[self.state.lane], self.state.placing
        lane = self._kinds[record.kind].lane
        items = self.board.stops[self.state.lane, 1 : record.count + 1].astype(np.int64)
        lane.score(items)
        for place in range(len(items) + 1) if lane.allowed[item] and item not in items else ():
            lane.score(np.insert(items, place, item))
