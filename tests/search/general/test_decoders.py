"""The general search on decoders: their clocks, their critical paths, and moves that drag items along."""

import itertools

import numpy as np
import pytest

import meanopt as mo
from meanopt._evaluation.evaluator import Evaluator, total
from meanopt._evaluation.random import new_rng_state
from meanopt._search.general.critical_path import new_critical_path, trace_path
from meanopt._search.general.engine import OrderEngine
from meanopt._search.general.precedences import direct_precedences, drag
from meanopt._search.general.proposals import Current
from meanopt._search.run.run import Run
from tests.helpers.oracle import tardiness_problem
from tests.helpers.surrogates import surrogate_of

JOBS = MACHINES = 6
N = JOBS * MACHINES


def operation(state, prev, item, ready, done, machine, duration):
    """An item waits for the words `ready` and `machine`, and sets `done` and `machine`. The last word counts."""
    end = max(state[ready[item]], state[machine[item]]) + duration[item]
    state[done[item]] = state[machine[item]] = end
    state[-1] += 1
    return 0.0


def makespan(state, *data):
    return state[:-1].max()


def job_shop(seed, has_job_clocks=True):
    """The problem and its durations. The state has a clock for each job, or else the end of each operation."""
    rng, items = np.random.default_rng(seed), np.arange(N)
    machine = N + np.concatenate([rng.permutation(MACHINES) for _ in range(JOBS)])
    duration = rng.integers(1, 100, N) * 1.0
    done = items // MACHINES if has_job_clocks else items
    ready = done if has_job_clocks else items - (items % MACHINES > 0)
    cost = mo.Stepwise(operation, N, np.zeros(N + MACHINES + 1), (ready, done, machine, duration), makespan)
    return mo.Problem(cost, precedences=[(k - 1, k) for k in range(N) if k % MACHINES]), duration


def at_random_order(problem, rng):
    """A `Current` and the precedences, as the kernels take them."""
    layout = problem._model.layout
    order = layout.random_order(rng)
    runs, unused = np.zeros((N, 3), np.int64), np.zeros(1, np.int64)
    current = Current(
        order=order,
        slots=np.argsort(order),
        leaders=unused[:0],
        runs=runs,
        dragged=np.zeros(N, bool),
        rng=new_rng_state(rng),
        focus=unused,
        lo=0,
        hi=N,
    )
    return current, direct_precedences(layout, bool)


@mo.kernel
def traced(path, precedences, current):
    return trace_path(path, precedences, current)


@mo.kernel
def dragged(precedences, current, source, target):
    return drag(precedences, current, source, target)


def test_clocks_are_the_words_that_rise_and_depend_on_the_order():
    clocks = surrogate_of(job_shop(0)[0]).clocks
    assert clocks.words.tolist() == [*range(JOBS), *range(N, N + MACHINES)]
    assert clocks.makespan_share == pytest.approx(1)
    assert not len(surrogate_of(tardiness_problem(12)).clocks.words)


@pytest.mark.parametrize("has_job_clocks", [True, False])
def test_the_durations_on_a_critical_path_add_up_to_the_makespan(has_job_clocks):
    for seed in range(10):
        problem, duration = job_shop(seed, has_job_clocks)
        current, precedences = at_random_order(problem, np.random.default_rng(seed))
        surrogate = surrogate_of(problem)
        evaluator = Evaluator(surrogate.moves, N, False, bool)
        evaluator.call(total, current.order)
        every_clock = surrogate.clocks._replace(words=np.arange(N + MACHINES))
        path = new_critical_path(evaluator.memories[0], every_clock, N)
        items = path.items[: traced(path, precedences, current)]
        assert duration[items].sum() == problem.cost(current.order)


def test_an_item_drags_along_just_those_that_it_must():
    problem, _ = job_shop(0)
    current, precedences = at_random_order(problem, np.random.default_rng(0))
    order, failed = current.order.tolist(), 0
    for source, target in itertools.permutations(range(N), 2):
        lo, hi, count = dragged(precedences, current, source, target)
        window = order[min(source, target) : max(source, target) + 1]
        same_job = [item for item in window if item // MACHINES == order[source] // MACHINES]
        others = [item for item in window if item not in same_job]
        if order[target] in same_job:
            failed += 1
            assert count == 0
        else:
            moved = [
                item for first, length, _ in current.runs[:count] for item in order[first : first + length]
            ]
            assert order[lo:hi] == window
            assert moved == (others + same_job if source < target else same_job + others)
    assert failed == N * (MACHINES - 1)


def test_a_decoder_anneals_its_smooth_form_and_judges_its_best_by_the_true_cost():
    shop, _ = job_shop(0)
    problem = mo.Problem(3 * shop.objective, precedences=shop.precedences)
    run = Run(problem._model, None, 100, 0, 1, None)
    run.offer(problem._model.layout.random_order(run.rng))
    engine = OrderEngine(run)
    engine.prepare()
    engine.restart([run.best.order], smooth=True, until_feasible=False)
    (chain,) = engine.chains
    chain.record.temperature, chain.record.cooling = 60.0, 1.0
    for _ in range(5):
        chain.advance(20)
        assert chain.record.cost > problem.cost(chain.current_order) + 1
        assert chain.record.best_cost == pytest.approx(problem.cost(chain.best))
        chain.forget_best()
        assert chain.record.best_cost == pytest.approx(problem.cost(chain.current_order))
