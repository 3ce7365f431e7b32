"""The bundled problems' fast moves agree with their costs, and their first orders are good."""

import numpy as np
import pytest

import meanopt as mo
from benchmarks.scale import neh
from meanopt import problems
from meanopt.problems import FlowShop, Latency, SingleMachine
from tests.helpers.oracle import random_matrix


def test_the_search_starts_no_worse_than_the_textbook_rules():
    times = random_matrix(60)[:, :8]
    assert mo.solve(shop := FlowShop(times), iterations=0).cost <= shop.cost(neh(times))
    machine = SingleMachine(times[:, 0], due=30 * times[:, 1])
    assert mo.solve(machine, iterations=0).cost <= machine.cost(np.argsort(times[:, 1], kind="stable"))


@pytest.mark.parametrize("seed", range(3))
def test_speed_hooks_agree_with_the_cost_on_longer_orders(seed):
    a = random_matrix(30, seed)
    for problem in (
        SingleMachine(a[0], weights=a[1], due=15 * a[2]),
        SingleMachine(a[0] / 3, weights=a[1], due=15 * a[2], setups=a, first_setups=a[3]),
        FlowShop(a[:, :5] / 3),
        FlowShop(a[:, :1], objective="flowtime"),
        FlowShop(a[:, :5], objective="flowtime"),
        Latency(a),
        problems.QuadraticAssignment(a, a.T % 7),
    ):
        mo.check(problem, seed=seed)
        result = mo.solve(problem, iterations=50)
        assert result.cost < result.mean
