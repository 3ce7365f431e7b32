"""Users' own functions and terms: compiled when possible, never stale, and loud when wrong."""

import types

import numba
import numpy as np
import pytest

import meanopt as mo
from meanopt._evaluation.evaluator import Evaluator, total
from meanopt._terms.part import Part
from tests.helpers.moves import no_change
from tests.helpers.oracle import lateness, least, random_matrix, tardiness_problem

VALUES = np.arange(1.0, 13.0)


def test_a_closure_and_its_helper_never_run_on_stale_data():
    values, settings = VALUES[:6].copy(), types.ModuleType("settings")
    settings.sign = 1

    def value(item):
        return settings.sign * values[item]

    def step(state, prev, item):
        state[0] += 1
        return state[0] * value(item)

    problem = mo.Problem(mo.Stepwise(step, 6, [0.0]))
    assert mo.solve(problem).order == [5, 4, 3, 2, 1, 0]
    values[0] = 99
    assert mo.solve(problem).order == [0, 5, 4, 3, 2, 1]
    settings.sign = -1
    assert mo.solve(problem).order == [1, 2, 3, 4, 5, 0]


def test_a_notebook_cell_that_is_run_again_uses_the_new_globals():
    cell, namespace = "def step(state, prev, item):\n    return abs(item - target) * (prev < 0)", {}
    for target in (2, 4):
        namespace["target"] = target
        exec(cell, namespace)
        assert mo.solve(mo.Problem(mo.Stepwise(namespace["step"], 6))).order[0] == target


def test_compiled_steps_take_many_kinds_of_data():
    @numba.njit
    def step(state, prev, item, grid, names, flags, factor, power):
        state[0] += np.zeros(2).sum() + grid[item, 1, 0]
        return factor * state[0] ** power + (prev >= 0 and names[prev] == names[item]) + flags[item]

    grid = np.asfortranarray(np.random.default_rng(0).integers(0, 250, (6, 2, 3), np.uint8))
    problem = mo.Problem(mo.Stepwise(step, 6, [0], (grid, [*"aabbcc"], [True, False] * 3, 0.5, 2)))
    assert mo.solve(problem).cost == least(problem)[1]


def test_a_step_that_needs_reference_counts_compiles_into_the_surrogate_of_a_maximum():
    def step(state, prev, item, hours):
        state[item % 2] += hours[item]
        return 0.0

    term = mo.Stepwise(step, 6, [0.0, 0.0], (VALUES[:6],), lambda state, hours: state.max())
    surrogate = term.moves(6, False).excess_over_level(0)
    evaluator = Evaluator([(Part(term), surrogate)], 6, False, bool)
    assert evaluator.call(total, np.arange(6)) == (1 + 3 + 5, 0)


def test_a_jitted_helper_whose_global_has_changed_is_warned_of_and_nothing_is_proved():
    cell = """
@numba.njit
def worth(item):
    return abs(item - target)

def step(state, prev, item, helper=worth):
    return helper(item) * (prev < 0)
"""
    exec(cell, namespace := {"numba": numba, "target": 2})
    problem = mo.Problem(mo.Stepwise(namespace["step"], 6))
    assert mo.solve(problem).order[0] == 2
    namespace["target"] = 4
    with pytest.warns(UserWarning, match="Python"):
        assert not mo.solve(problem).optimal


def test_what_numba_cannot_compile_runs_as_python_with_one_warning():
    table = {item: 12 - item for item in range(12)}

    def step(state, prev, item):
        state[0] += 1
        return state[0] * table[item]

    with pytest.warns(UserWarning, match="step runs as Python.*dict") as caught:
        assert mo.solve(mo.Problem(mo.Stepwise(step, 12, [0.0]))).order == list(range(12))
    assert len(caught) == 1


def out_of_range(state, prev, item, values):
    return values[item + 100 * (prev == 9 and item == 7)] * (item - prev) ** 2


def raises(state, prev, item, values):
    if prev == 9 and item == 7:
        raise KeyError("no such job")
    return (item - prev) ** 2


def not_a_number(state, prev, item, values):
    return np.nan if prev == 9 and item == 7 else (item - prev) ** 2


def divides(state, prev, item, values):
    return (item - prev) ** 2 + 1 / (abs(prev - 9) + abs(item - 7))


@pytest.mark.parametrize("step", [out_of_range, raises, not_a_number, divides])
def test_faults_name_the_item(step):
    problem = mo.Problem(mo.Stepwise(step, 12, data=(VALUES,)))
    with pytest.raises(mo.InputError, match=r"item 7 \(prev=9\)"):
        problem.cost([9, 7, 0, 1, 2, 3, 4, 5, 6, 8, 10, 11])
    with pytest.raises(mo.InputError, match=r"item 7 \(prev=9\)"):
        mo.solve(problem, iterations=100_000, workers=2)


def test_a_fault_inside_the_compiled_search_names_the_item(monkeypatch):
    monkeypatch.setattr("meanopt._solve.record_mean", lambda run: None)
    with pytest.raises(mo.InputError, match=r"item 7 \(prev=9\), step failed with IndexError"):
        mo.solve(mo.Problem(mo.Stepwise(out_of_range, 12, data=(VALUES,))))


def test_faults_in_a_function_come_through():
    calls = iter(range(2000))
    with pytest.raises(StopIteration):
        mo.solve(mo.Problem(mo.Function(lambda order: next(calls) * 0 + order[0], 12)))
    with pytest.raises(mo.InputError, match=r"returned None.*order was \["):
        mo.solve(mo.Problem(mo.Function(lambda order: None, 12)))


def test_a_late_reward_is_not_cut_off_by_early_exits():
    def step(state, prev, item, matrix):
        state[0] += matrix[prev, item]
        return matrix[prev, item]

    matrix = random_matrix(14)
    np.fill_diagonal(matrix, 0)
    problem = mo.Problem(mo.Stepwise(step, 14, [0.0], (matrix,), lambda state, _: -2 * state[0]), start=0)
    longest = mo.solve(mo.Problem(-mo.Adjacent(matrix), start=0), method="exact")
    assert mo.solve(problem).cost == problem.cost(longest.order)


def test_stepwise_costs_are_integers_for_integer_data():
    assert type(mo.solve(tardiness_problem(12)).cost) is int
    with pytest.raises(mo.InputError, match="give a tuple"):
        mo.Stepwise(lateness, 3, data=VALUES)


@mo.kernel
def first_total(table, memory, order):
    return table[0, order[0]], 0.0


@mo.kernel
def first_delta(table, memory, order, lo, hi, runs, limit, penalty):
    return (table[0, order[runs[0, 0]]] - table[0, order[0]] if lo == 0 else 0.0), 0.0


class First(mo.Term):
    n = 12

    def cost(self, order, cycle):
        return -VALUES[order[0]]

    def mean(self, prefix, free, suffix, cycle):
        return -VALUES[prefix[:1] if len(prefix) else free if len(free) else suffix[:1]].mean()

    def moves(self, size, cycle):
        return mo.Moves(table=[-VALUES], total=first_total, delta=first_delta)

    def bound(self, items):
        return -VALUES[items].max()


def test_a_term_with_its_own_hooks():
    mo.check(mo.Problem(First()))
    result = mo.solve(mo.Problem(First()), iterations=100_000)
    assert (result.order[0], result.stopped) == (11, "optimal")


@pytest.mark.parametrize(
    ("flaw", "message"),
    [
        ({"mean": lambda *_: 1.0}, "mean gives 1 .* enumeration gives"),
        ({"cost": lambda *_: np.random.default_rng().random()}, "must not keep state"),
        ({"bound": lambda *_: 0}, "bound gives 0"),
        ({"moves": lambda *_: mo.Moves(table=[VALUES], total=first_total, delta=first_delta)}, "total gives"),
        (
            {"moves": lambda *_: mo.Moves(table=[-VALUES], total=first_total, delta=no_change)},
            "delta gives",
        ),
        ({"moves": lambda *_: mo.Moves(table=[[0.0]], total=first_total, delta=first_delta)}, "IndexError"),
    ],
)
def test_check_says_what_disagrees(flaw, message):
    with pytest.raises(mo.InputError, match=message):
        mo.check(mo.Problem(type("Flawed", (First,), flaw)()))


def test_helpers_may_call_themselves_or_have_an_overload():
    def ways(k):
        return 1 if k < 2 else ways(k - 1) + ways(k - 2)

    def worth(item):
        return {0: 0}.get(item, item)

    numba.extending.overload(worth)(lambda item: lambda item: item)
    mo.check(mo.Problem(mo.Stepwise(lambda state, prev, item: ways(item) * worth(prev + 1), 6)))
