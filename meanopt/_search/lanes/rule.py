"""The mean rule on lanes: append next the item, and to the lane, whose completions are cheapest on average.

An optional item may be left out instead. Means are enumerated once few items are free, and sampled before that.
"""

import math

import numpy as np

from meanopt._jit.decorators import cached_kernel, inline, subroutine
from meanopt._jit.intrinsics import is_set
from meanopt._mean.plans import Enumeration, random_plans
from meanopt._model.arrays import Array
from meanopt._objective.lanes_model import LanesModel, encode_plan
from meanopt._search.lanes.board import Board
from meanopt._search.lanes.edits import appraise, load, trial_lane
from meanopt._search.lanes.kinds import Kind
from meanopt._search.lanes.worker import Worker
from meanopt._search.run.run import Run

SAMPLES = 8  # Completions for each choice. All choices share them.


@subroutine
def _changed(board: Board, index: int, item: int, slot: int) -> tuple[float, float]:
    """A lane's (violation, cost) without an item, or with it in a slot from 1 up."""
    trial, count = trial_lane(board, board.lanes[index].kind), 0
    for other in board.stops[index, 1 : board.lanes[index].count + 1]:
        if other != item:
            count += 1
            board.stops[trial, count + (0 < slot <= count)] = other
    board.stops[trial, slot] = item
    appraise(board, trial, count + (slot > 0), 0)
    return board.lanes[trial].violation, board.lanes[trial].cost


@inline
def _combined(board: Board, a: int, cost_a: float, b: int, cost_b: float) -> float:
    """The lanes' largest cost, or the change in their sum, with new costs for two, which may be one."""
    lanes = board.lanes
    if not board.state[0].largest:
        return cost_b - lanes[b].cost + (cost_a - lanes[a].cost if a != b else 0.0)
    largest = -math.inf
    for index in range(len(lanes) - 1):
        largest = max(largest, cost_b if index == b else cost_a if index == a else lanes[index].cost)
    return largest


@cached_kernel
def _add_sample(board: Board, plan: Array, placed: Array, choices: Array, sums: Array) -> None:
    """Add to each choice of (item, lane) the (violation, cost) of a completion, changed to begin with it."""
    load(board, plan)
    lanes, last, without = board.lanes, -1, (0.0, 0.0)
    for k, (item, index) in enumerate(choices):
        source = board.items[item].lane
        if item != last:
            if is_set(board.halt):
                return
            last, without = item, _changed(board, source, item, 0)
        target = source if index < 0 else index
        violation, cost = without if index < 0 else _changed(board, index, item, placed[index] + 1)
        sums[k, 0] += (
            violation - lanes[target].violation + (without[0] - lanes[source].violation) * (target != source)
        )
        sums[k, 1] += _combined(board, source, without[1], target, cost)


class _Builder:
    def __init__(self, run: Run[LanesModel], kinds: list[Kind]) -> None:
        self.run, self.plans, self.worker = run, run.model, Worker(run, kinds)
        self.exact = Enumeration(self.plans, run.over)
        self.lanes: list[list[int]] = [[] for _ in self.plans.lanes]
        self.free = self.plans.assignable.tolist()
        board = self.worker.board
        # For each item, whether it may go to each lane, and in the last column whether it may be left out.
        self.open = np.c_[board.allowed[self.plans.type_of_lane].T, np.isfinite(board.items["price"])]
        self.mates = {item: group for group in self.plans.groups for item in group}
        for group in self.plans.groups:
            self.open[group] = self.open[group].all(axis=0)

    def _sampled(self, choices: Array) -> Array:
        sums, placed = np.zeros((len(choices), 2)), np.array([len(lane) for lane in self.lanes], np.int64)
        completions = random_plans(self.plans, self.run.rng, self.lanes, np.array(self.free))
        plans = [next(completions) for _ in range(SAMPLES)]
        self.run.gather(
            [lambda: [self.worker.call(_add_sample, plan, placed, choices, sums) for plan in plans]],
            self.worker.in_python,
        )
        return sums / SAMPLES

    def _enumerated(self, item: int, index: int) -> tuple[float, float]:
        lanes = [lane + [item] * (k == index) for k, lane in enumerate(self.lanes)]
        mean = self.exact.mean(lanes, [other for other in self.free if other != item])
        return (math.inf, math.inf) if mean is None else mean[:2]

    def choose(self) -> None:
        rows, columns = np.nonzero(self.open[self.free])
        choices = np.c_[np.array(self.free)[rows], np.where(columns < len(self.lanes), columns, -1)].astype(
            np.int64
        )
        choices = np.ascontiguousarray(choices)
        if self.exact.reaches(self.free):
            means = np.array([self._enumerated(*choice) for choice in choices.tolist()])
        else:
            means = self._sampled(choices)
        if self.run.over():
            return
        means[:, 1] += np.where(choices[:, 1] < 0, self.worker.board.items["price"][choices[:, 0]], 0)
        fewest = means[:, 0] <= means[:, 0].min() + 1e-12 * np.abs(means[:, 0]).max()
        item, index = choices[np.where(fewest, means[:, 1], np.inf).argmin()].tolist()
        self.free.remove(item)
        if index >= 0:
            self.lanes[index].append(item)
        self.open[self.mates.get(item, item)] = np.arange(-len(self.lanes) - 1, 0) == index - (
            len(self.lanes) + 1
        ) * (index >= 0)


def build_plan(run: Run[LanesModel], kinds: list[Kind]) -> None:
    """If the run ends first, the items that are still free are dealt out."""
    builder = _Builder(run, kinds)
    try:
        while builder.free and not run.over():
            builder.choose()
    finally:
        run.offer(run.model.completed(encode_plan(builder.lanes)))
