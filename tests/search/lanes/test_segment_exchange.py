"""The exchange of segments within a lane, against trying every exchange."""

import itertools

import numpy as np
import pytest

import meanopt as mo
from meanopt._jit.decorators import cached_kernel
from meanopt._objective.lanes_model import encode_plan
from meanopt._search.lanes.arc_costs import measure_arc_costs
from meanopt._search.lanes.edits import load_plan
from meanopt._search.lanes.lane_types import compile_types
from meanopt._search.lanes.segment_exchange import _improve_lane
from meanopt._search.lanes.worker import Worker
from meanopt._search.run.run import Run
from tests.helpers.oracle import random_matrix

SIZE = 10
COSTS = random_matrix(SIZE)


@cached_kernel
def improve(ws, plan, saved):
    load_plan(ws, plan)
    _improve_lane(ws, 0, saved)


@pytest.fixture(scope="module")
def improved():
    """Gives a lane after its exchanges, from the lane and the items that it had before the round."""
    model = mo.Lanes([mo.Problem(mo.Adjacent(COSTS), start=0, cycle=True)] * 2)._lanes_model
    run, types = Run(model, None, None, 0, 1, None), compile_types(model)
    worker = Worker(run, types, measure_arc_costs(run, types))

    def after_exchanges(items, saved):
        worker.call(improve, encode_plan([items, []]), np.array(saved, np.int32))
        return worker.ws.stops[0, 1 : len(items) + 1].tolist()

    return after_exchanges


def length(items):
    return sum(COSTS[arc] for arc in itertools.pairwise([0, *items, 0]))


def least_after_one_exchange(items):
    cuts = itertools.combinations(range(len(items) + 1), 3)
    return min(length(items[:a] + items[b:c] + items[a:b] + items[c:]) for a, b, c in cuts)


@pytest.mark.parametrize("seed", range(20))
def test_no_exchange_gains_afterwards(improved, seed):
    newcomer, *items = (1 + np.random.default_rng(seed).permutation(SIZE - 1)).tolist()
    settled = improved(items, saved=[])
    assert sorted(settled) == sorted(items)
    assert length(settled) <= min(length(items), least_after_one_exchange(settled))

    grown = improved([*settled[:3], newcomer, *settled[3:]], saved=settled)
    assert sorted(grown) == list(range(1, SIZE))
    assert length(grown) <= least_after_one_exchange(grown)


def test_a_lane_without_new_arcs_is_left_alone(improved):
    items = list(range(1, SIZE))
    assert least_after_one_exchange(items) < length(items)
    assert improved(items, saved=items) == items
