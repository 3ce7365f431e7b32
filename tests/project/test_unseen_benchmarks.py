"""The kinds of `planted` and `unseen`, on instances so small that every plan can be listed. Nothing here searches."""

import itertools
import math

import numpy as np
import pytest

import meanopt as mo
from benchmarks import planted, unseen
from meanopt._jit.decorators import JIT_ENABLED

ITEMS = 6
KINDS = planted.KINDS | unseen.KINDS

each_kind = pytest.mark.parametrize("kind", KINDS.values(), ids=list(KINDS))


def every_plan(items, lanes):
    """Every order of the items, cut in every way into this many lanes."""
    for order in itertools.permutations(range(items)):
        for cuts in itertools.combinations_with_replacement(range(items + 1), lanes - 1):
            yield [list(order[start:end]) for start, end in itertools.pairwise([0, *cuts, items])]


def lanes_of(model):
    return model.lanes if isinstance(model, mo.Lanes) else [model]


def cost_if_feasible(model, plan):
    solution = plan if isinstance(model, mo.Lanes) else plan[0]
    return math.inf if model.violation(solution) else model.cost(solution)


@pytest.mark.parametrize("seed", range(4))
@each_kind
def test_the_optimum_is_the_least_value_and_the_model_costs_the_value(kind, seed):
    items = 5 if kind is unseen.task_allocation else ITEMS  # Its three lanes make many more plans.
    data = kind.generate(items, np.random.default_rng(seed))
    model = kind.model(data)
    plans = sorted(every_plan(items, len(lanes_of(model))), key=lambda plan: kind.value(data, plan))
    best, worst = kind.value(data, plans[0]), kind.value(data, plans[-1])
    assert kind.optimum(data) == pytest.approx(best)
    assert best < worst

    # Few plans may be feasible, so the best are all compared, and the others only in a sample.
    for plan in plans[:20] + plans[:: len(plans) // 40]:
        assert cost_if_feasible(model, plan) == pytest.approx(kind.value(data, plan))


@pytest.mark.skipif(not JIT_ENABLED, reason="Nothing compiles without Numba.")
@each_kind
def test_the_step_compiles(kind):
    lane = lanes_of(kind.model(kind.generate(ITEMS, np.random.default_rng(0))))[0]
    assert lane.objective.moves(ITEMS, cycle=False) is not None


def test_no_suite_is_both_tuned_on_and_held_out():
    assert not planted.KINDS.keys() & unseen.KINDS.keys()
