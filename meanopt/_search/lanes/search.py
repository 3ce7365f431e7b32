"""Spends the budget of the lanes' search.

A small budget goes into one cooling. A larger one fills a pool with short ones, and then cools crossings of its
plans, which take some lanes from one parent and the rest from the other.
"""

import numpy as np

from meanopt._model.arrays import Array
from meanopt._objective.lanes_model import LanesModel, encode_plan
from meanopt._search.lanes.annealer import Annealer
from meanopt._search.lanes.lane_types import LaneType
from meanopt._search.run.run import Run

FEWEST_COOLINGS, MOST_COOLINGS = 6, 60  # With time for fewer, there is one. With time for more, they grow.
WARMING = 0.03  # The share of the budget in which the first temperature is found.
COOLING = 300  # Rounds for each item in a short cooling. Fewer try more plans, each less well.
FILLING = 0.4  # The share of the budget that fills the pool.
REHEAT = 0.4  # A crossing starts at this share of the first temperature. More forgets its parents.
POOL = 10  # Plans kept, at most.


def _crossover(run: Run[LanesModel], near: Array, mother: Array, father: Array) -> Array:
    """The father's lanes around some item, each in place of the mother's most similar one. It lacks items."""
    plans, m = run.model, len(run.model.lanes)
    own, other = plans.split(mother), plans.split(father)
    here, there = (plans.lane_of(plan) for plan in (mother, father))
    seed = run.rng.choice(plans.assignable)
    around = there[np.r_[seed, near[seed], run.rng.permutation(plans.assignable)]]
    used = list(dict.fromkeys(around[around >= 0].tolist()))
    taken = used[: run.rng.integers(1, len(used) // 2 + 2)]
    child = [items[~np.isin(there[items], taken)] for items in own]
    free = set(range(m))
    for source in taken:
        overlap = np.bincount(here[other[source]] + 1, minlength=m + 1)[1:]
        alike = (k for k in sorted(free) if plans.lanes[k] is plans.lanes[source])
        free.remove(index := max(alike, key=lambda k: (overlap[k], -len(child[k]))))
        child[index] = other[source]
    return encode_plan(child)


def _breed(run: Run[LanesModel], annealer: Annealer, coolings: float) -> None:
    size, length = min(POOL, round(FILLING * coolings * run.workers)), 1 / coolings
    near, filled = annealer.workers[0].ws.neighbours, size / run.workers * length
    pool = annealer.cool(length, 1)
    while annealer.progress < 1:
        pool = sorted({one.score: one for one in pool}.values(), key=lambda one: one.score)[:size]
        if fresh := len(pool) < 2 or annealer.progress < filled:
            annealer.stand_at([run.model.empty()] * run.workers)
        else:
            pairs = (np.sort(run.rng.choice(len(pool), 2, replace=False)) for _ in annealer.workers)
            annealer.stand_at([_crossover(run, near, pool[a].plan, pool[b].plan) for a, b in pairs])
        pool += annealer.cool(length, 1 if fresh else REHEAT)


def search(run: Run[LanesModel], types: list[LaneType]) -> None:
    annealer = Annealer(run, types)
    if any(lane_type.runs_user_code for lane_type in types):
        run.check_before_search(annealer.workers[0].score)
    annealer.start(run.best.order if run.best else run.model.empty())
    if run.over():
        return
    try:
        annealer.warm(WARMING)
        coolings = annealer.done / max(annealer.progress, 1e-9) / (COOLING * annealer.size)
        if coolings < FEWEST_COOLINGS:
            annealer.cool(1, 1)
        else:
            _breed(run, annealer, min(coolings, MOST_COOLINGS))
    finally:
        annealer.report()
