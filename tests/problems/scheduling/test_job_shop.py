"""Job shops, against plain code."""

import datetime as dt
import itertools

import numpy as np
import pandas as pd
import pytest

import meanopt as mo
from meanopt.problems import JobShop, Machine, read
from meanopt.problems._scheduling.shop.list_search import improved_lists
from meanopt.problems._time.closed import NEVER
from tests.helpers.criteria import CRITERIA, schedule_cost

WEIGHTS, DUE, RELEASE = [3, 1, 2], [15, 20, 12], [2, 0, 5]


def judged(goal, ends):
    return schedule_cost(goal, ends, WEIGHTS, DUE)


@pytest.mark.parametrize("goal", CRITERIA)
def test_a_job_shop_costs_what_plain_code_says(goal):
    operations = [(0, "saw", 7), (1, "mill", 9), (0, "mill", 5), (2, "saw", 8), (1, "saw", 4), (0, "saw", 2)]
    shop = JobShop(operations, weights=WEIGHTS, due=DUE, release=RELEASE, objective=goal)
    orders = [order for order in itertools.permutations(range(6)) if not shop.violation(order)]
    assert len(orders) == 720 // 12
    for order in orders:
        ends, free, starts = dict(enumerate(RELEASE)), {"saw": 0, "mill": 0}, []
        for job, machine, duration in map(operations.__getitem__, order):
            starts.append(max(ends[job], free[machine]))
            ends[job] = free[machine] = starts[-1] + duration
        assert shop.cost(order) == judged(goal, ends)
        assert [visit.start for visit in shop.timetable(order)] == starts
    assert shop.labels[::5] == ("0 on saw", "0 on saw (2)")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: JobShop([("a", 3)]), r"give \(job, machine, duration\)"),
        (lambda: JobShop([("a", "saw", -3)]), "-3 for operation 'a on saw'"),
        (lambda: JobShop([("a", "saw", 3)], due={"b": 1}), "'b', which is no job"),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises(mo.InputError, match=message):
        make()


def test_a_series_goes_by_job_even_if_the_jobs_are_numbered_from_0():
    frame = pd.DataFrame(
        {"job": [1, 0], "machine": "saw", "duration": [1, 5], "due": [1, 4], "weight": [7, 3]}
    )
    by_job = frame.groupby("job").first()
    shop = JobShop(frame[["job", "machine", "duration"]], due=by_job.due, weights=by_job.weight)
    assert shop.cost([0, 1]) == 3 * (6 - 4)


def random_flexible_shop(seed, jobs, steps, machines, shortest=1):
    rng = np.random.default_rng(seed)
    choices = (rng.permutation(machines)[: rng.integers(1, 3)].tolist() for _ in range(jobs * steps))
    return [(k // steps, {m: int(rng.integers(shortest, 9)) for m in own}) for k, own in enumerate(choices)]


def least_makespan(operations, steps):
    """Every way to interleave the jobs, with every choice of machines."""
    least = np.inf
    for turns in set(itertools.permutations(job for job, _ in operations)):
        order = [job * steps + turns[:slot].count(job) for slot, job in enumerate(turns)]
        for machines in itertools.product(*(operations[k][1] for k in order)):
            free = {}
            for k, machine in zip(order, machines, strict=True):
                job, times = operations[k]
                end = max(free.get(("job", job), 0), free.get(machine, 0)) + times[machine]
                free["job", job] = free[machine] = end
            least = min(least, max(free.values()))
    return least


@pytest.mark.parametrize("seed", range(5))
def test_a_choice_of_machines_is_solved_as_by_brute_force(seed):
    operations = random_flexible_shop(seed, jobs=3, steps=2, machines=3)
    shop = JobShop(operations)
    result = mo.solve(shop)
    assert result.cost == least_makespan(operations, steps=2)
    for visit in shop.timetable(result.order):
        assert (visit.machine, visit.end - visit.start) in {
            pair for job, times in operations if job == visit.label for pair in times.items()
        }


@pytest.mark.parametrize("shortest", [0, 1])
def test_the_tabu_search_keeps_the_routings_and_improves(shortest):
    shop = JobShop(random_flexible_shop(1, jobs=6, steps=4, machines=4, shortest=shortest))
    orders = [order[:24].tolist() for order in shop.objective.suggest()]
    assert not any(map(shop.violation, orders))
    costs = list(map(shop.cost, orders))
    assert costs == sorted(costs, reverse=True) and costs[-1] < costs[0]


@pytest.mark.parametrize("objective", ["makespan", "tardiness", "completion"])
def test_the_list_search_keeps_the_precedences_and_improves(objective):
    rng = np.random.default_rng(0)
    shop = JobShop(
        [(job, None, time) for job, time in enumerate(rng.integers(1, 99, 16).tolist())],
        machines=3,
        due=rng.integers(0, 200, 16).tolist(),
        precedences=[(0, 5), (2, 5), (5, 9), (3, 4), (7, 15)],
        objective=objective,
    )
    first = np.arange(16) * 3
    orders = [order.tolist() for order in improved_lists(shop._shop, first, shop.cost(first.tolist()))]
    assert not any(map(shop.violation, orders))
    costs = list(map(shop.cost, orders))
    assert costs == sorted(costs, reverse=True) and costs[-1] < shop.cost(first.tolist()) / 2


def test_a_list_of_machines_shares_one_duration():
    shop = JobShop([("a", ["saw", "mill"], 3), ("b", "saw", 4)])
    assert (shop.labels, shop.one_of) == (("a on saw", "a on mill", "b on saw"), ((0, 1),))


def test_the_published_flexible_format(file):
    text = "2 2 1.5\n2 2 1 5 2 3 1 1 4\n1 1 2 6\n"
    assert mo.solve(read(file(text))).cost == 9
    for broken, message in (
        (text.replace("2 3 1", "7 3 1"), "Line 2 names a machine"),
        ("3" + text[1:], "job 3"),
    ):
        with pytest.raises(mo.InputError, match=message):
            read(file(broken))


def test_the_list_search_keeps_to_a_machines_end():
    start = dt.datetime(2027, 3, 1)
    machines = [Machine(0), Machine(1, closed=[(start + dt.timedelta(hours=10), NEVER)])]
    shop = JobShop([(job, None, job + 1) for job in range(9)], machines=machines, now=start, unit="hours")
    orders = [order.tolist() for order in improved_lists(shop._shop, np.arange(9) * 2, 45.0)]
    assert not any(map(shop.violation, orders))
    assert shop.cost(orders[-1]) == 35
