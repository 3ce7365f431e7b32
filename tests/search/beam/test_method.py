"""How `method="beam"` treats the options and limits of `solve`."""

import itertools
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import meanopt as mo
from meanopt._search.beam import iterated_beam, method
from tests.helpers.beam import flow_shop, processing_times


@pytest.fixture
def before_each_sweep(monkeypatch):
    """Gives a way to register an action that runs just before every sweep, priced or unpriced."""

    def register(action):
        for module, name in [(iterated_beam, "sweep"), (method, "unpriced_sweep")]:

            def act_and_sweep(*args, sweep=getattr(module, name)):  # noqa: B008
                action()
                return sweep(*args)

            monkeypatch.setattr(module, name, act_and_sweep)

    return register


@pytest.fixture
def one_second_sweeps(fake_clock, before_each_sweep):
    """The clock stands still, but for one second at the start of each sweep."""

    def tick():
        fake_clock.seconds += 1

    before_each_sweep(tick)


@pytest.mark.parametrize(
    "options", [{"method": mo.Beam(64)}, {"method": "beam"}, {"iterations": 15_000}], ids=str
)
def test_the_same_seed_gives_the_same_order(options):
    problem = mo.Problem(flow_shop(32))
    first, second = (mo.solve(problem, seed=3, workers=2, **options) for _ in range(2))
    assert first.order == second.order
    assert [cost for _, cost in first.history] == [cost for _, cost in second.history]


def test_starts_an_initial_order_and_an_executor_are_honoured():
    problem = mo.Problem(flow_shop(30))
    good = mo.solve(problem, method=mo.Beam(256))
    longest_jobs = np.argsort(processing_times(30).sum(axis=1))[-2:].tolist()
    assert mo.solve(problem, method=mo.Beam(1), initial=good.order).cost <= good.cost
    assert mo.solve(problem, method=mo.Beam(8), starts=longest_jobs).order[0] in longest_jobs
    with ThreadPoolExecutor(2) as pool:
        assert mo.solve(problem, method=mo.Beam(256), executor=pool, workers=2).cost < 1.01 * good.cost


@pytest.mark.usefixtures("one_second_sweeps")
@pytest.mark.parametrize("term", [flow_shop(400), mo.Function(sum, 400)], ids=["priced", "unpriced"])
@pytest.mark.parametrize("limit", [0, 0.5], ids=["at once", "in the first sweep"])
def test_the_time_limit_ends_the_beam_with_an_allowed_order(term, limit):
    result = mo.solve(mo.Problem(term, precedences=[(9, 3)]), method=mo.Beam(2000), time_limit=limit)
    assert (sorted(result.order), result.feasible, result.stopped) == (list(range(400)), True, "time_limit")


@pytest.mark.usefixtures("one_second_sweeps")
def test_without_a_width_the_beam_sweeps_until_the_time_limit():
    result = mo.solve(mo.Problem(flow_shop(30)), method="beam", time_limit=10, workers=1)
    assert (result.runtime, result.stopped) == (10, "time_limit")


@pytest.mark.skipif(sys.platform == "win32", reason="It sends itself a POSIX signal.")
def test_ctrl_c_returns_the_best_so_far(before_each_sweep):
    sweeps = itertools.count(1)

    def interrupt_the_third_sweep():
        if next(sweeps) == 3:
            signal.raise_signal(signal.SIGINT)

    before_each_sweep(interrupt_the_third_sweep)
    result = mo.solve(mo.Problem(flow_shop(400)), method="beam", workers=1)
    assert result.stopped == "interrupted"
    assert result.cost < result.mean


def test_a_width_beyond_the_memory_is_narrowed_with_a_warning(monkeypatch):
    monkeypatch.setattr(iterated_beam, "MEMORY_LIMIT", 100_000)
    with pytest.warns(UserWarning, match=r"width 1,000,000,000 needs too much memory here; it is \d\d\d\."):
        assert mo.solve(mo.Problem(flow_shop(30)), method=mo.Beam(10**9)).feasible


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mo.Beam(0), "width of Beam is 0"),
        (lambda: mo.Beam(2.5), "width of Beam is 2.5"),
        (
            lambda: mo.solve(mo.Problem(flow_shop(7)), method="beam", iterations=5),
            "'beam' cannot use iterations",
        ),
        (lambda: mo.solve(mo.Lanes([mo.Problem(flow_shop(7))] * 2), method="beam"), "builds one order"),
    ],
)
def test_bad_options_are_refused(call, message):
    with pytest.raises(mo.InputError, match=message):
        call()
