"""A beam that is wide enough finds the optimum, priced or unpriced, and one of width 1 is the rule."""

import itertools
import os
import subprocess
import sys

import numpy as np
import pytest

import meanopt as mo
from meanopt._search.beam import method
from tests.helpers.beam import flow_shop
from tests.helpers.oracle import least, random_matrix
from tests.helpers.paths import ROOT

N = 7
EVERY_ORDER = mo.Beam(width=5040)
PATH = {"start": 2, "end": 5}
FREE_CYCLE = {"cycle": True}
FIXED_CYCLE = {"cycle": True, "start": 3}
SUBSET = {"items": [0, 2, 3, 5, 6], "start": 1}
LAYOUTS = [
    {},
    {"start": 2},
    {"end": 1},
    PATH,
    FREE_CYCLE,
    FIXED_CYCLE,
    SUBSET,
    {"precedences": [(4, 0), (0, 2), (6, 1)]},
    {"cycle": True, "precedences": [(3, 0), (5, 0)]},
]


def matrix_with_forbidden(seed):
    return np.where(random_matrix(N, seed) < 15, np.inf, random_matrix(N, seed + 1))


def sum_of_all_priced_terms():
    arcs = mo.Adjacent(matrix_with_forbidden(1), np.arange(N) + 1.0)
    return (
        0.5 * flow_shop(N) + arcs - mo.Position(random_matrix(N, 3)) + 3 * mo.Before(matrix_with_forbidden(4))
    )


OBJECTIVES = {
    "deadlines": lambda: flow_shop(N, [700, 260, 600, 300, 450, 400, 700]),
    "sum": sum_of_all_priced_terms,
    "together": lambda: mo.Adjacent(random_matrix(N), together=[(0, 6)]),
    "before": lambda: mo.Before(random_matrix(N)),
}


def solved_score(problem, method):
    order = mo.solve(problem, method=method).order
    return problem.violation(order), problem.cost(order)


@pytest.mark.parametrize(
    ("name", "layout"),
    [
        *itertools.product(["sum"], LAYOUTS),
        *itertools.product(["deadlines", "together", "before"], [PATH, FREE_CYCLE]),
    ],
    ids=str,
)
def test_a_priced_beam_that_holds_every_order_finds_the_best(name, layout, monkeypatch):
    monkeypatch.setattr(method, "unpriced_sweep", None)
    problem = mo.Problem(OBJECTIVES[name](), **layout)
    assert solved_score(problem, EVERY_ORDER) == solved_score(problem, "exact")


@pytest.mark.parametrize("n", [1, 2, 3, 6])
@pytest.mark.parametrize("layout", [{}, FREE_CYCLE, {"start": 0}], ids=str)
def test_the_default_beam_solves_small_tours(n, layout):
    problem = mo.Problem(mo.Adjacent(random_matrix(n)), **layout)
    assert solved_score(problem, "beam") == least(problem)


def test_the_default_beam_agrees_with_enumeration_in_python():
    problem = mo.Problem(OBJECTIVES["deadlines"](), start=3, end=0)
    assert solved_score(problem, "beam") == least(problem)


@pytest.mark.parametrize("layout", [PATH, FIXED_CYCLE | {"precedences": [(5, 0)]}, SUBSET], ids=str)
def test_an_unpriced_beam_that_holds_every_order_finds_the_best(layout):
    objective = mo.Pairwise(random_matrix(N), random_matrix(N, 1)) + mo.Adjacent(matrix_with_forbidden(2))
    problem = mo.Problem(objective, **layout)
    assert solved_score(problem, EVERY_ORDER) == solved_score(problem, "exact")


def test_a_python_function_takes_the_unpriced_beam():
    problem = mo.Problem(mo.Function(lambda order: sum(k * k * item % 7 for k, item in enumerate(order)), 5))
    assert solved_score(problem, "beam") == least(problem)


def test_width_one_with_exact_means_is_the_rule_and_a_wider_beam_beats_it():
    problem = mo.Problem(
        mo.Pairwise(random_matrix(20), random_matrix(20, 1)) + mo.Before(random_matrix(20, 2))
    )
    rule = mo.solve(problem, method="mean")
    assert mo.solve(problem, method=mo.Beam(width=1)).order == rule.order
    assert mo.solve(problem, method=mo.Beam(width=8)).cost < rule.cost


def test_the_beam_works_without_the_compiler():
    program = """
import meanopt as mo
from tests.helpers.oracle import least, tardiness_problem
problem = tardiness_problem(5)
print(mo.solve(problem, method="beam").cost == least(problem)[1])
"""
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONWARNINGS": "ignore"}
    assert subprocess.check_output([sys.executable, "-c", program], env=environment, cwd=ROOT) == b"True\n"
