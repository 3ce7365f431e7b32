"""The benchmarks' held-out kinds, on instances so small that every plan can be listed. Nothing here searches."""

import itertools
import math

import numpy as np
import pytest

import meanopt as mo
from benchmarks.unseen import KINDS

ITEMS = 6


def every_plan(lanes):
    """Every order of the items, cut in every way into this many lanes."""
    for order in itertools.permutations(range(ITEMS)):
        for cuts in itertools.combinations_with_replacement(range(ITEMS + 1), lanes - 1):
            yield [list(order[start:end]) for start, end in itertools.pairwise([0, *cuts, ITEMS])]


def lane_count(model):
    return len(model.lanes) if isinstance(model, mo.Lanes) else 1


def cost_if_feasible(model, plan):
    solution = plan if isinstance(model, mo.Lanes) else plan[0]
    return math.inf if model.violation(solution) else model.cost(solution)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", KINDS.values(), ids=range(len(KINDS)))
def test_the_optimum_is_the_least_value_and_the_model_costs_the_value(kind, seed):
    data = kind.generate(ITEMS, np.random.default_rng(seed))
    model = kind.model(data)
    plans = sorted(every_plan(lane_count(model)), key=lambda plan: kind.value(data, plan))
    best, worst = kind.value(data, plans[0]), kind.value(data, plans[-1])
    assert kind.optimum(data) == pytest.approx(best)
    assert best < worst

    # Few plans may be feasible, so the best are all compared, and the others only in a sample.
    for plan in plans[:20] + plans[:: len(plans) // 40]:
        assert cost_if_feasible(model, plan) == pytest.approx(kind.value(data, plan))
