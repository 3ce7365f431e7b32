"""The beam against brute force, and its prices against slow, obvious code."""

import itertools
import math
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import meanopt as mo
from meanopt._evaluation.batches import COST, STATE
from meanopt._jit.decorators import cached_kernel
from meanopt._jit.simd import BATCH_SIZE
from meanopt._mean.beam.course import Course
from meanopt._mean.beam.item_prices import item_prices
from meanopt._mean.beam.prices import Pricing, Style
from meanopt._mean.beam.probes import nudged_totals, try_items
from meanopt._mean.beam.shortlist import new_shortlist, trim
from meanopt._mean.beam.state_prices import StatePrices
from meanopt._mean.beam.sweep import Scope, sweep
from meanopt._model.score import Score
from meanopt._search.beam import method as beam
from meanopt._search.beam import race, rounds
from meanopt.problems import FlowShop
from tests.helpers.oracle import least, random_matrix
from tests.helpers.paths import ROOT

N, MACHINES = 7, 4
NO_HALT = np.zeros(1, np.int64)
ENDS = [
    {},
    {"start": 2},
    {"end": 1},
    {"start": 2, "end": 5},
    {"cycle": True},
    {"cycle": True, "start": 3},
    {"items": [0, 2, 3, 5, 6], "start": 1},
    {"precedences": [(4, 0), (0, 2), (6, 1)]},
    {"cycle": True, "precedences": [(3, 0), (5, 0)]},
]


def flow(state, prev, job, times, deadline):
    end = 0.0
    for machine in range(len(state)):
        state[machine] = end = max(end, state[machine]) + times[job, machine]
    return end, end - deadline[job]


def times_of(n):
    return np.random.default_rng(n).integers(1, 100, (n, MACHINES))


def shop(n, deadline=None):
    return mo.Stepwise(flow, n, np.zeros(MACHINES), (times_of(n), deadline or [10**9] * n))


def forbidding(seed):
    return np.where(random_matrix(N, seed) < 15, np.inf, random_matrix(N, seed + 1))


def everything():
    arcs = mo.Adjacent(forbidding(1), np.arange(N) + 1.0)
    return 0.5 * shop(N) + arcs - mo.Position(random_matrix(N, 3)) + 3 * mo.Before(forbidding(4))


OBJECTIVES = {
    "deadlines": lambda: shop(N, [700, 260, 600, 300, 450, 400, 700]),
    "sum": everything,
    "together": lambda: mo.Adjacent(random_matrix(N), together=[(0, 6)]),
    "before": lambda: mo.Before(random_matrix(N)),
}


def score(problem, order):
    return problem.violation(order), problem.cost(order)


def parts_of(problem):
    model = problem._model
    return Course(model), model.partial(np.empty(0, np.int64))


def swept(problem, width, thinning=1, partial=None, style=None):
    course, whole = parts_of(problem)
    prices = Pricing(course, partial or whole, np.random.default_rng(0), NO_HALT).prices(style or Style())
    return sweep(course, prices, partial or whole, Scope(width, thinning, np.ones(problem.n, bool)), NO_HALT)


@pytest.mark.parametrize(
    ("name", "ends"),
    [*itertools.product(["sum"], ENDS), *itertools.product(["deadlines", "together", "before"], ENDS[3:5])],
    ids=str,
)
def test_a_beam_that_holds_every_order_finds_the_best(name, ends, monkeypatch):
    monkeypatch.setattr(beam, "plain_sweep", None)
    problem = mo.Problem(OBJECTIVES[name](), **ends)
    result, best = mo.solve(problem, method=mo.Beam(width=5040)), mo.solve(problem, method="exact")
    assert score(problem, result.order) == score(problem, best.order)


@pytest.mark.parametrize("n", [1, 2, 3, 6])
@pytest.mark.parametrize("ends", [{}, {"cycle": True}, {"start": 0}], ids=str)
def test_small_tours_are_solved(n, ends):
    problem = mo.Problem(mo.Adjacent(random_matrix(n)), **ends)
    assert score(problem, mo.solve(problem, method="beam").order) == least(problem)


def test_it_agrees_with_plain_enumeration():
    problem = mo.Problem(OBJECTIVES["deadlines"](), start=3, end=0)
    assert score(problem, mo.solve(problem, method="beam").order) == least(problem)


@pytest.mark.parametrize("ends", [ENDS[3], ENDS[5], ENDS[6]], ids=str)
def test_terms_that_do_not_compile_into_it_take_the_plain_beam(ends):
    pairs = mo.Pairwise(random_matrix(N), random_matrix(N, 1)) + mo.Adjacent(forbidding(2))
    problem = mo.Problem(pairs, **ends, precedences=[(5, 0)] if "cycle" in ends else [])
    result, best = mo.solve(problem, method=mo.Beam(width=5040)), mo.solve(problem, method="exact")
    assert score(problem, result.order) == score(problem, best.order)


def test_a_python_function_takes_the_plain_beam():
    problem = mo.Problem(mo.Function(lambda order: sum(k * k * item % 7 for k, item in enumerate(order)), 5))
    assert score(problem, mo.solve(problem, method="beam").order) == least(problem)


def test_width_one_with_exact_means_is_the_rule():
    problem = mo.Problem(
        mo.Pairwise(random_matrix(20), random_matrix(20, 1)) + mo.Before(random_matrix(20, 2))
    )
    rule = mo.solve(problem, method="mean")
    assert mo.solve(problem, method=mo.Beam(width=1)).order == rule.order
    assert mo.solve(problem, method=mo.Beam(width=8)).cost < rule.cost
    ranking = mo.Problem(mo.Before(np.random.default_rng(0).random((70, 70))))
    assert swept(ranking, 1).tolist() == mo.solve(ranking, method="mean").order


def test_merging_rivals_is_exact_where_the_set_and_the_last_item_tell_all():
    problem = mo.Problem(mo.Adjacent(random_matrix(10), together=[(1, 2)]), start=0)
    assert problem.cost(swept(problem, 9 * math.comb(8, 4))) == mo.solve(problem, method="exact").cost


def test_a_sweep_fills_a_window_between_fixed_parts():
    problem = mo.Problem(shop(12))
    window = parts_of(problem)[1]._replace(lo=3, hi=8)
    every = ([0, 1, 2, *middle, 8, 9, 10, 11] for middle in itertools.permutations(range(3, 8)))
    assert swept(problem, 120, partial=window).tolist() == min(every, key=problem.cost)


@pytest.mark.parametrize("thinning", [1, 5])
def test_a_narrow_beam_keeps_a_long_chain_of_precedences(thinning):
    problem = mo.Problem(shop(150), precedences=list(itertools.pairwise(range(149, 5, -1))))
    order = swept(problem, 40, thinning).tolist()
    assert sorted(order) == list(range(150))
    assert problem.violation(order) == 0


@cached_kernel
def _trim(entries, size, width):
    return trim(entries, size, width)


@pytest.mark.parametrize("seed", range(8))
def test_the_shortlist_keeps_the_best_of_each_key_first(seed):
    rng, width = np.random.default_rng(seed), 50
    entries, size = new_shortlist(width), 120
    entries.guides[:size] = guides = rng.integers(0, 30, size)
    entries.keys[:size] = keys = rng.integers(0, 30 * (1 + seed), size)
    entries.codes[:size] = np.arange(size)
    cutoff = _trim(entries, size, width)
    champions = [min(np.flatnonzero(keys == key), key=guides.__getitem__) for key in set(keys)]
    expected = (sorted(guides[champions]) + sorted(np.delete(guides, champions)))[:width]
    assert sorted(guides[entries.codes[:width]]) == sorted(expected)
    assert cutoff == (max(expected) if len(champions) >= width else math.inf)


def walked(state, items, times):
    state = np.array(state, float)
    return sum(flow(state, -1, item, times, [0] * len(times))[0] for item in items), state


def test_nudged_walks_match_python():
    course, _ = parts_of(mo.Problem(shop(12)))
    rng, slots = np.random.default_rng(0), np.array([1, 5, 12])
    order, nudges = rng.permutation(12), rng.integers(-40, 40, (BATCH_SIZE + 9, MACHINES)).astype(float)
    totals = nudged_totals(course, order, slots, course.floats, nudges, NO_HALT)
    for k, slot in enumerate(slots):
        spent, state = walked(np.zeros(MACHINES), order[:slot], times_of(12))
        assert totals[0, k].tolist() == [
            spent + walked(state + x, order[slot:], times_of(12))[0] for x in nudges
        ]


def test_reduced_costs_match_python():
    course, whole = parts_of(mo.Problem(shop(12)))
    prices = Pricing(course, whole, rng := np.random.default_rng(0), NO_HALT).prices(Style())
    contexts = np.zeros((len(prices.state), course.rows, BATCH_SIZE))
    contexts[:, STATE:] = rng.integers(0, 300, (len(contexts), MACHINES, BATCH_SIZE))
    table = try_items(course, prices, contexts.reshape(len(contexts), -1), whole.free, NO_HALT)
    for stage, item, lane in itertools.product(range(len(contexts)), range(12), (0, 9, BATCH_SIZE - 1)):
        cost, state = walked(contexts[stage, STATE:, lane], [item], times_of(12))
        assert table[stage, item, lane] == pytest.approx(cost + prices.state[stage] @ state)


def test_a_makespan_that_is_paid_step_by_step_is_priced_as_if_paid_at_the_end():
    course, whole = parts_of(FlowShop(times_of(30)))
    samples = [np.random.default_rng(seed).permutation(30) for seed in range(3)]
    state = StatePrices(course, whole, np.arange(30), samples)
    state.learn(samples[0], 1, NO_HALT)
    assert state.prices(0, shrink=1)[-1] == pytest.approx([0.25, 0.25, 0.25, -0.75])


def test_the_plain_price_of_an_item_is_its_mean_ahead():
    table = np.random.default_rng(0).random((5, 6, 4))
    centred = table - table.mean(axis=1, keepdims=True)
    expected = [centred[min(depth + 1, 4) :].mean(axis=(0, 2)) for depth in range(5)]
    assert item_prices(table, np.ones(5, int), 0) == pytest.approx(np.array(expected), abs=1e-5)
    assert item_prices(table, np.ones(5, int), 0.01) == pytest.approx(np.array(expected), abs=0.005)


def test_the_weighted_price_of_an_item_is_its_balanced_soft_minimum_ahead():
    table, beta = np.random.default_rng(0).random((5, 6, 4)), 2.0
    residue = table - table.mean(axis=(0, 2))[:, None]
    heat = (residue - residue.mean(axis=1, keepdims=True)).std() / beta
    weights, items = np.exp(-table / heat), np.ones((6, 1))
    for _ in range(100):
        contexts = 1 / (weights * items).sum(axis=1, keepdims=True)
        items = 1 / (weights * contexts).sum(axis=(0, 2))[:, None]
    expected = -heat * np.log(
        [(weights * contexts)[min(depth + 1, 4) :].mean(axis=(0, 2)) for depth in range(5)]
    )
    expected -= expected.mean(axis=1, keepdims=True)
    assert item_prices(table, np.ones(5, int), beta) == pytest.approx(expected, abs=0.005)


def test_learnt_prices_beat_a_blind_beam_of_the_same_width():
    problem = mo.Problem(shop(60))
    course, whole = parts_of(problem)
    prices = Pricing(course, whole, np.random.default_rng(0), NO_HALT).prices(Style(bend=0))
    blind = prices._replace(state=0 * prices.state, items=0 * prices.items)
    order = sweep(course, blind, whole, Scope(32, 1, np.ones(60, bool)), NO_HALT)
    assert mo.solve(problem, method=mo.Beam(width=32)).cost < 0.97 * problem.cost(order)


def fragile(state, prev, item, table, trap):
    """Its state is an index, a divisor, a loop's counter and an infinity."""
    if prev == trap and item == 0:
        return math.nan
    cost = table[int(state[0]), item] / (1 + state[1])
    while state[2] % 3:
        state[2] += 1
    state[0], state[1], state[2] = item, item % 2, state[2] + item
    state[3] = min(state[3], item) if item % 5 == 0 else state[3]
    return cost


def fragile_problem(trap):
    return mo.Problem(mo.Stepwise(fragile, 12, [0, 0, 0, np.inf], (random_matrix(12), trap)))


@pytest.mark.filterwarnings("error")
def test_a_nudged_state_never_fails_a_solve():
    problem = fragile_problem(trap=99)
    course, _ = parts_of(problem)
    nudges = np.array([[0.0], [50.0], [0.0]])
    totals = nudged_totals(
        course, np.arange(12), np.array([3]), course.floats[:1], nudges[[1, 0, 1, 2]], NO_HALT
    )
    assert np.isnan(totals[COST, 0]).tolist() == [True, False, True, False]
    result = mo.solve(problem, method=mo.Beam(width=64))
    assert result.cost < result.mean / 2


def test_a_step_that_fails_on_a_real_order_is_reported():
    problem = fragile_problem(trap=7)
    with pytest.raises(mo.InputError, match=r"item 0 \(prev=7\)"):
        problem.cost(swept(problem, 64))


def named(state, prev, job, duration):
    state.clock += duration[job]
    state.balance += 1 if job % 2 else -1
    return state.clock + 40 * abs(state.balance)


def test_only_floats_are_priced_and_a_clock_costs_the_jobs_that_are_left():
    problem = mo.Problem(mo.Stepwise(named, N, {"balance": -1, "clock": 0.0}, (times_of(N)[:, 0],)))
    samples = [np.random.default_rng(seed).permutation(N) for seed in range(3)]
    state = StatePrices(*parts_of(problem), np.arange(N), samples)
    state.learn(samples[0], 1, NO_HALT)
    assert state.prices(0, 0) == pytest.approx(np.arange(N - 1, -1, -1)[:, None])
    assert problem.cost(swept(problem, 200)) == mo.solve(problem, method="exact").cost


@pytest.mark.parametrize(
    "options", [{"method": mo.Beam(64)}, {"method": "beam"}, {"iterations": 15_000}], ids=str
)
def test_the_same_seed_gives_the_same_order(options):
    problem = mo.Problem(shop(32))
    first, second = (mo.solve(problem, seed=3, workers=2, **options) for _ in range(2))
    assert (first.order, [cost for _, cost in first.history]) == (
        second.order,
        [c for _, c in second.history],
    )


def test_starts_an_initial_order_and_an_executor_are_honoured():
    problem = mo.Problem(shop(30))
    good, worst = mo.solve(problem, method=mo.Beam(256)), np.argsort(times_of(30).sum(axis=1))[-2:].tolist()
    assert mo.solve(problem, method=mo.Beam(1), initial=good.order).cost <= good.cost
    assert mo.solve(problem, method=mo.Beam(8), starts=worst).order[0] in worst
    with ThreadPoolExecutor(2) as pool:
        assert mo.solve(problem, method=mo.Beam(256), executor=pool, workers=2).cost < 1.01 * good.cost


@pytest.mark.parametrize("term", [shop(400), mo.Function(sum, 400)], ids=["priced", "plain"])
@pytest.mark.parametrize("limit", [0, 0.05])
def test_the_time_limit_ends_it_with_an_allowed_order(term, limit):
    result = mo.solve(mo.Problem(term, precedences=[(9, 3)]), method=mo.Beam(2000), time_limit=limit)
    assert (sorted(result.order), result.feasible, result.stopped) == (list(range(400)), True, "time_limit")


@pytest.mark.skipif(sys.platform == "win32", reason="It sends itself a POSIX signal.")
def test_ctrl_c_returns_the_best_so_far():
    timer = threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT))

    def arm(_):
        if timer.ident is None:
            timer.start()

    try:
        result = mo.solve(mo.Problem(shop(400)), method="beam", time_limit=60, callback=arm)
    finally:
        timer.cancel()
    assert result.stopped == "interrupted"
    assert result.cost < result.mean


def test_a_width_beyond_the_memory_is_narrowed_with_a_warning(monkeypatch):
    monkeypatch.setattr(rounds, "MEMORY", 100_000)
    with pytest.warns(UserWarning, match=r"width 1,000,000,000 needs too much memory here; it is \d\d\d\."):
        assert mo.solve(mo.Problem(shop(30)), method=mo.Beam(10**9)).feasible


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mo.Beam(0), "width of Beam is 0"),
        (lambda: mo.Beam(2.5), "width of Beam is 2.5"),
        (lambda: mo.solve(mo.Problem(shop(N)), method="beam", iterations=5), "'beam' cannot use iterations"),
        (lambda: mo.solve(mo.Lanes([mo.Problem(shop(N))] * 2), method="beam"), "builds one order"),
    ],
)
def test_bad_options_are_refused(call, message):
    with pytest.raises(mo.InputError, match=message):
        call()


def test_auto_gains_from_the_beam_on_a_large_flow_shop(monkeypatch):
    problem = mo.Problem(shop(200))
    raced = mo.solve(problem, iterations=400)
    monkeypatch.setattr(race, "beam_enters", lambda run: False)
    assert raced.cost < mo.solve(problem, iterations=400).cost


@pytest.mark.parametrize(
    ("term", "options"),
    [
        (shop(20), {}),
        (shop(60), {"time_limit": 0.1}),
        (shop(60), {"iterations": 20}),
        (mo.Before(random_matrix(60)), {"time_limit": 0.4}),
        (shop(60) + mo.Function(sum, 60), {"time_limit": 0.4}),
    ],
    ids=["small", "short", "few iterations", "closed form", "python"],
)
def test_auto_does_not_compile_a_beam_that_it_cannot_use(monkeypatch, term, options):
    monkeypatch.setattr(rounds, "Course", None)
    assert mo.solve(mo.Problem(term), **options).feasible


def test_auto_does_without_the_beam_where_most_items_have_a_precedence(monkeypatch):
    monkeypatch.setattr(rounds, "Course", None)
    problem = mo.Problem(shop(60), precedences=[(k, k + 30) for k in range(30)])
    assert mo.solve(problem, time_limit=0.4).feasible


@pytest.mark.parametrize(
    ("costs", "leader", "rival", "stays"),
    [
        ([150, 120, 110, 104], 100, 100, True),
        ([150, 120, 119, 118], 100, 100, False),
        ([50, 50, 50, 50], 49, 100, True),
        ([90, 90, 90, 90], 85, 100, False),
    ],
    ids=["catching up", "stalled behind", "stalled far ahead", "overtaken"],
)
def test_the_beam_stays_in_the_race_while_it_is_promising(costs, leader, rival, stays):
    records = [(2.0**k, Score(0, cost)) for k, cost in enumerate(costs)]
    assert race._promising(records, Score(0, leader), Score(0, rival)) == stays


def test_it_works_without_the_compiler():
    program = """
import meanopt as mo
from tests.helpers.oracle import least, tardiness_problem
problem = tardiness_problem(5)
print(mo.solve(problem, method="beam").cost == least(problem)[1])
"""
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONWARNINGS": "ignore"}
    root = str(ROOT)
    assert subprocess.check_output([sys.executable, "-c", program], env=environment, cwd=root) == b"True\n"
