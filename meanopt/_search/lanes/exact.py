"""Proved optima for lanes: the best order of every set of items in each kind of lane, then the best sharing."""

import functools
import itertools
import math
from collections.abc import Iterator

import numpy as np

from meanopt._jit.decorators import cached_kernel, inline
from meanopt._jit.intrinsics import is_set
from meanopt._mean.plans import random_plans
from meanopt._mean.sampling import next_permutation
from meanopt._model.arrays import Array
from meanopt._model.score import Score
from meanopt._objective.lanes_model import LanesModel, encode_plan
from meanopt._search.lanes.board import Board
from meanopt._search.lanes.edits import appraise, trial_lane
from meanopt._search.lanes.kinds import Kind
from meanopt._search.lanes.worker import Worker
from meanopt._search.run.run import Run

MOST_ITEMS = 15
# Orders scored and steps of sharing: at most, and so few that `auto` prefers this method.
MOST_WORK, QUICK_WORK = 2.5e8, 1.2e6
PYTHON = 250  # How much more an order counts if Python scores it.
WITNESSED = 700  # Orders of single lanes that Python scores before a proof: all those of five items.


def _takers(plans: LanesModel) -> list[int]:
    """The lanes that matter. Of identical ones, one more than there are items will do."""
    seen = dict.fromkeys(plans.lane_types, 0)
    takers = []
    for index, lane in enumerate(plans.lanes):
        seen[lane] += 1
        takers += [index] * (seen[lane] <= len(plans.assignable) + 1)
    return takers


def work_of(plans: LanesModel, in_python: bool) -> float:
    if len(plans.assignable) > MOST_ITEMS:
        return math.inf
    orders = sum(math.e * math.factorial(int(lane.allowed.sum())) for lane in plans.lane_types)
    return orders * (PYTHON if in_python else 1) + len(_takers(plans)) * 3 ** len(plans.assignable) / 10


@inline
def _keep_if_better(board: Board, trial: int, score: Array, order: Array) -> None:
    lane = board.lanes[trial]
    if (lane.violation, lane.cost) < (score[0], score[1]):
        score[0], score[1] = lane.violation, lane.cost
        for slot in range(lane.count):
            order[slot] = board.stops[trial, 1 + slot]


@cached_kernel
def _best_orders(board: Board, kind: int, allowed: Array, scores: Array, orders: Array) -> None:
    """For each set of the shared items, its least (violation, cost) and the order with it."""
    trial = trial_lane(board, kind)
    for chosen in range(len(scores)):
        count, more = 0, True
        for bit, item in enumerate(board.shared):
            if chosen >> bit & 1:
                count, more = count + 1, more and allowed[item]
                board.stops[trial, count if more else 0] = item
        while more and not is_set(board.halt):
            appraise(board, trial, count, 0)
            _keep_if_better(board, trial, scores[chosen], orders[chosen])
            more = count > 1 and next_permutation(board.stops[trial, 1 : count + 1])


@cached_kernel
def _add_lane(before: Array, own: Array, largest: bool, after: Array, shares: Array) -> None:
    """For each set, its best score with one more lane, and that lane's share of it."""
    for chosen in range(len(before)):
        least, share = (math.inf, math.inf), chosen + 1
        while share:
            share = (share - 1) & chosen
            rest = before[chosen ^ share]
            score = (
                rest[0] + own[share, 0],
                max(rest[1], own[share, 1]) if largest else rest[1] + own[share, 1],
            )
            if score < least:
                least, shares[chosen] = score, share
        after[chosen, 0], after[chosen, 1] = least


def _witnesses(run: Run[LanesModel], worker: Worker, winner: Array) -> Iterator[tuple[Array, Score]]:
    """The winner and other plans, with their compiled scores. Few items are tried in all their orders."""
    plans = run.model
    yield winner, worker.score(winner)
    for lane in plans.lane_types:
        items, lanes = np.flatnonzero(lane.allowed).tolist(), [()] * len(plans.lanes)
        sizes = range(1, len(items) + 1)
        for order in itertools.islice(
            itertools.chain.from_iterable(itertools.permutations(items, size) for size in sizes),
            WITNESSED // len(plans.lane_types) // 2,
        ):
            index = plans.lanes.index(lane)
            plan = encode_plan([*lanes[:index], order, *lanes[index + 1 :]])
            run.cross_check(plan, worker.score(plan))
    for plan in itertools.islice(
        random_plans(plans), WITNESSED // 2 // min(len(plans.lanes), len(plans.assignable))
    ):
        yield plan, worker.score(plan)


def solve_exactly(run: Run[LanesModel], kinds: list[Kind]) -> None:
    plans, worker = run.model, Worker(run, kinds)
    shared = plans.assignable.tolist()
    inside = np.arange(1 << len(shared))[:, None] >> np.arange(len(shared)) & 1
    holds = dict(zip(shared, inside.T, strict=True))
    split = sum(((holds.get(a, 0) != holds.get(b, 0)) / 2 for a, b in plans.same_lane), np.zeros(len(inside)))
    tables = {}
    for kind, lane in enumerate(plans.lane_types):
        scores, orders = tables[lane] = np.full((len(inside), 2), np.inf), np.zeros(inside.shape, np.int64)
        task = functools.partial(worker.call, _best_orders, kind, lane.allowed, scores, orders)
        run.gather([task], worker.in_python)
        scores[:, 0] += split  # A pair that is apart has half of its violation in each place.
    best, shares = np.full((len(inside), 2), np.inf), {}
    best[0] = 0, -np.inf if plans.minimises_max else 0
    for index in _takers(plans):
        if run.over():
            return
        before, best, shares[index] = best, np.empty_like(best), np.zeros(len(best), np.int64)
        _add_lane(before, tables[plans.lanes[index]][0], plans.minimises_max, best, shares[index])
    prices = np.array([plans.optional.get(item, np.inf) for item in shared], np.float64)
    left_out = np.where(inside, 0, prices).sum(axis=1)
    chosen = int(np.lexsort((best[:, 1] + left_out, best[:, 0] + split, np.isinf(left_out)))[0])
    lanes = [np.empty(0, np.int64)] * len(plans.lanes)
    for index in reversed(shares):
        share = int(shares[index][chosen])
        lanes[index], chosen = tables[plans.lanes[index]][1][share, : share.bit_count()], chosen ^ share
    run.offer(winner := encode_plan(lanes))
    run.prove_best(_witnesses(run, worker, winner) if any(kind.foreign for kind in kinds) else ())
