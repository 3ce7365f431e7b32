"""Named state, ragged data and mixed returns mean the same in compiled code as in Python."""

import pickle

import numpy as np
import pytest
from numba import types

import meanopt as mo
from meanopt._evaluation.evaluator import Evaluator, total
from meanopt._evaluation.program import Program
from meanopt._terms.part import Part
from tests.helpers.oracle import least

RNG = np.random.default_rng(0)
HOURS, MACHINE = RNG.integers(1, 9, 6), RNG.integers(0, 2, 6)


def shop(state, prev, job, hours, machine):
    state.free[machine[job]] += hours[job] / 2
    state.loads[machine[job], job % 2] += 1
    state.seen |= 1 << (job + 56)
    state.done[job] = True
    state.spare += state.free
    switched, state.last = state.last not in (-1, machine[job]), machine[job]
    state.odd = not state.odd
    state.clock = max(state.clock, state.free[machine[job]]) + switched
    if state.done[2] and not state.done[4]:
        return state.clock, 1
    return state.clock * state.odd + state.loads[0, 1] + (state.seen >> 59) + state.spare[1]


SHOP = {
    "odd": False,
    "last": -1,
    "free": np.zeros(2),
    "done": [False] * 6,
    "seen": 1,
    "loads": np.zeros((2, 2), np.int32),
    "spare": [0.0, 0.0],
    "clock": 0.0,
}


def shop_term():
    return mo.Stepwise(shop, 6, SHOP, (HOURS, MACHINE), lambda state, *_: state.free.max())


def test_every_kind_of_entry_compiles_and_agrees_with_python():
    problem = mo.Problem(shop_term())
    mo.check(problem)
    assert mo.solve(problem).cost == least(problem)[1]


def test_entries_keep_their_types_and_shapes():
    last = mo.Problem(pickle.loads(pickle.dumps(mo.Stepwise(shop, 6, SHOP, (HOURS, MACHINE))))).trace(
        range(6)
    )[-1]
    assert list(last)[4:] == list(SHOP)
    assert [type(last[name]) for name in ("odd", "last", "clock")] == [bool, int, float]
    assert last["seen"] == 63 * 2**56 + 1
    assert last["done"] == [True] * 6
    assert np.shape(last["loads"]) == (2, 2)


def _reader_template(functions):
    compare, value = functions.compare, functions.value
    return lambda state, other, k: (*compare(state, other), value(state, k))


def test_engines_read_words_by_their_meaning():
    def words(**changes):
        state = {"done": [True, False, True], "count": -1, "clock": 0.5} | changes
        return Program([(Part(mo.Stepwise(min, 1, state)).step, 1, 0)])

    program = words()
    assert program.floats.tolist() == [True, False, False]
    signature = (types.float64[::1], types.float64[::1], types.int64)
    loop = program.compile(_reader_template, signature)
    read = mo.kernel(lambda state, other, k: loop(state, other, k))
    assert [read(program.state, program.state, k) for k in range(3)] == [
        (True, True, x) for x in (0.5, -1, 2)
    ]
    for changes, later in [
        ({"count": -2}, True),
        ({"count": 0}, False),
        ({"done": [True, False, False]}, True),
        ({"done": [False, True, False]}, False),
    ]:
        assert read(program.state, words(**changes).state, 0)[:2] == (False, later)


def _first_step_template(functions):
    allocate, unpack, step = functions.allocate, functions.unpack, functions.step

    def loop(table, words):
        state = allocate()
        for k in range(len(state)):
            state[k] = words[k]
        return step(state, -1, 2, unpack(table))

    return loop


def test_a_program_adds_up_scaled_steps_with_states_of_their_own():
    flat = mo.Stepwise(lambda state, prev, item, hours: state[0] * hours[item], 3, [10.0], ([1, 2, 3],))
    named = mo.Stepwise(lambda state, prev, item: (state.count, 1), 3, {"count": -4})
    program = Program([(Part(flat).step, 0.5, 2), (Part(named).step, 3, 0)])
    loop = program.compile(_first_step_template, (types.float64[:, ::1], types.float64[::1]))
    assert mo.kernel(lambda *args: loop(*args))(program.table, program.state) == (15 - 12, 60 + 1)


def adds(state, prev, item):
    state.clock += 0.5 if (prev, item) == (9, 7) else 1.0
    return (item - prev) ** 2


def test_a_fraction_is_never_cut_off_to_fit_an_int():
    problem = mo.Problem(mo.Stepwise(adds, 12, {"clock": 0}))
    with pytest.raises(mo.InputError, match=r"item 7 .*stored 1.5, but state.clock began as an int.*0\.0"):
        problem.cost([9, 7, 0, 1, 2, 3, 4, 5, 6, 8, 10, 11])
    with pytest.raises(mo.InputError, match=r"item 7 .*failed with .*state.clock began as an int"):
        _compiled_total(problem, [9, 7, 0, 1, 2, 3, 4, 5, 6, 8, 10, 11])


def _compiled_total(problem, order):
    model = problem._model
    return Evaluator(model.moves_of(model.parts), problem.n, False, bool).call(total, np.array(order))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("state.free[0] += 0.5", "state.free began as an int"),
        ("state.free[:] = [1, 2.5]", "state.free began as an int"),
        ("state.count = 1 << 63", r"below 2\*\*63"),
        ("state.on = 2", "state.on began as a bool"),
        ("state.clok = 1", "no entry 'clok', only free, count, on, clock"),
        ("state.clock += state.clok", "no entry 'clok'"),
        ("state['clock'] += 1", "write state.clock"),
        ("state.clock = float('nan')", "put NaN in the state"),
        ("state.ends[-1] = float('nan')", "put NaN in the state"),
    ],
)
def test_what_the_state_cannot_hold_is_an_error(line, message):
    exec(f"def step(state, prev, item):\n    {line}\n    return 0", namespace := {})
    state = {"free": [0, 0], "count": 0, "on": False, "clock": 0.0, "ends": np.zeros(40)}
    with pytest.raises(mo.InputError, match=message):
        mo.Problem(mo.Stepwise(namespace["step"], 2, state)).cost([0, 1])


@pytest.mark.parametrize(
    "state",
    [{"a b": 0}, {"if": 0}, {1: 0}, {"a": "x"}, {"a": None}, {"a": 2**70}, {"a": np.nan}, {"a": [[1], []]}],
)
def test_a_bad_state_is_refused(state):
    with pytest.raises(mo.InputError, match="state"):
        mo.Stepwise(adds, 2, state)


@pytest.mark.parametrize("state", [np.zeros(1, np.int64), [2**60 + 1]])
def test_integers_in_a_flat_state_point_to_named_state(state):
    with pytest.warns(UserWarning, match="held as floats.*name the state") as caught:
        mo.Stepwise(adds, 2, state)
    assert caught[0].filename == __file__


def test_ragged_lists_compile_and_mean_what_they_do_in_python():
    def step(state, prev, job, after, routes, tools, rows):
        for before in after[job]:
            state.clock = max(state.clock, state.end[before])
        for machine, hours in routes[job]:
            state.clock += hours * (1 + machine)
        state.end[job] = state.clock
        cost = state.clock + sum(after[job]) + (prev in tools[job]) + len(routes[prev]) + rows[job].sum()
        if after[job]:
            cost += max(after[job]) + after[job][-1] + state.end[after[job]].min()
        return (cost, 1.0) if not tools[job] and prev == 1 else cost

    after = [[], [0], [0, 1], [], [3]]
    routes = [[(0, 1.5)], [(1, 2), (0, 1)], [], [(1, 0.25)], [(0, 3), (1, 1), (0, 2)]]
    data = (after, routes, [{1}, {2, 3}, set(), {0}, set()], [np.arange(k) for k in range(5)])
    problem = mo.Problem(mo.Stepwise(step, 5, {"clock": 0.0, "end": np.zeros(5)}, data))
    cost = problem.cost(range(5))
    after[1].append(4)
    assert problem.cost(range(5)) == cost
    mo.check(problem)


TABLE = [1, 2, 3]


def reads_a_list(state, prev, item, rows):
    return TABLE[item]


def indexes_by_a_float(state, prev, item, rows):
    return np.ones(3)[state[0]]


def joins_lists(state, prev, item, rows):
    return len(rows[item] + rows[prev])


def slices_a_list(state, prev, item, rows):
    return len(rows[item][1:])


def forgets_to_return(state, prev, item, rows):  # noqa: RET503
    if item:
        return 1.0


def _mixed(item):
    if item:
        return 1.0, 1.0
    return 0.0


def has_a_mixed_helper(state, prev, item, rows):
    return _mixed(item)


def reads_a_mixed_variable(state, prev, item, rows):
    result = 0.0
    if item:
        result = (1.0, 1.0)
    print(result)
    return result


def has_a_generator(state, prev, item, rows):
    return sum(x for x in rows[item])


def takes_too_few(state, prev, item):
    return 0


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (reads_a_list, r"`return TABLE\[item\]`.*through data"),
        (indexes_by_a_float, r"`return np.ones.*an index is a float"),
        (joins_lists, r"`return len\(rows.*ragged list.*Write a loop"),
        (slices_a_list, "ragged list can only be indexed by a number"),
        (forgets_to_return, "here it returns nothing"),
        (has_a_mixed_helper, r"`return .*a helper returns"),
        (reads_a_mixed_variable, "result holds different kinds"),
        (has_a_generator, r"`return sum\(x.*Write a loop"),
        (takes_too_few, r"takes \(state, prev, item, \*data\)"),
    ],
)
def test_what_does_not_compile_is_told_with_its_line_and_a_remedy(step, message):
    with pytest.warns(UserWarning, match=rf"runs as Python.* line \d+ of test_state.py.*{message}") as caught:
        assert mo.Stepwise(step, 3, [0.0], ([[1], [], [0, 2]],)).moves(3, False) is None
    assert "Numba" not in str(caught[0].message)
