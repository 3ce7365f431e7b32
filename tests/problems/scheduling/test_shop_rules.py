"""The rules of shops in random combinations, against brute force and a plain checker of timetables."""

import datetime as dt
import math
import pickle
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import meanopt as mo
from meanopt.problems import FlowShop, JobShop, Machine, Operation, ParallelMachines, SingleMachine
from meanopt.problems._scheduling.shop.bound import lower_bound
from tests.helpers.criteria import CRITERIA
from tests.helpers.shops import RULES, PlainShop, moment

OBJECTIVES = [*CRITERIA, "setups"]
WEEKDAYS = "Mon-Fri 08:00-16:00"


def random_shop(seed, among=RULES, **sizes):
    rng, objective = np.random.default_rng(seed), OBJECTIVES[seed % len(OBJECTIVES)]
    rules = [rule for rule in among if rng.random() < 0.5] + ["changeovers"] * (objective == "setups")
    return PlainShop(rng, rules, objective, **sizes)


def checked_cost(plain, shop, order):
    options = [shop._options[item] for item in order]
    operators = [
        next((name for kind, name in option.resources if kind == "operator"), None) for option in options
    ]
    rows = sorted(zip(shop.timetable(order), operators, strict=True), key=lambda row: row[0].item)
    return plain.checked_cost(rows)


@pytest.mark.parametrize("seed", range(30))
def test_a_small_shop_is_solved_as_by_brute_force(seed):
    plain = random_shop(seed)
    shop, best = plain.problem(), plain.least_cost()
    result = mo.solve(shop, method="exact")
    assert (result.cost if result.feasible else math.inf) == best
    assert lower_bound(shop._shop) <= best
    if result.feasible:
        assert checked_cost(plain, shop, result.order) == best


@pytest.mark.parametrize("seed", range(12))
def test_every_order_that_is_suggested_or_found_keeps_the_rules(seed):
    plain = random_shop(seed, routings=(4, 3, 4, 2, 3, 4), machine_count=4)
    shop = plain.problem()
    suggested = [order[: len(plain.operations)].tolist() for order in shop.objective.suggest()]
    result = mo.solve(shop, iterations=20)
    assert result.feasible and result.cost <= shop.cost(suggested[-1])
    for order in (suggested[-1], result.order):
        assert checked_cost(plain, shop, order) == shop.cost(order)


@pytest.mark.parametrize("seed", range(18))
def test_parallel_machines_are_solved_as_by_brute_force(seed):
    rules = ["choice", "changeovers", "own setups", "hours", "closed", "free", "fixed", "pieces"]
    plain = random_shop(seed, rules, routings=(1,) * 4)
    jobs, has_families = plain.operations, plain.changeover is not None
    problem = ParallelMachines(
        [[job.times.get(machine, math.inf) for machine in (0, 1)] for job in jobs],
        plain.machines(),
        families=[job.family for job in jobs] if has_families else None,
        job_setups=[job.setup for job in jobs],
        fixed_starts=[moment(job.fixed) for job in jobs],
        **plain.arguments(),
    )
    result, best = mo.solve(problem), plain.least_cost()
    assert problem._known_bound <= best
    cost = plain.checked_cost([(visit, None) for visit in sorted(problem.timetable(result.lanes))])
    if plain.objective == "lateness":  # An idle machine counts as 0.
        cost, best, found = (max(0, value) for value in (cost, best, result.cost))
        assert cost == best == found
    else:
        assert cost == best == result.cost


@pytest.mark.parametrize("seed", range(18))
def test_one_machine_is_solved_as_by_brute_force(seed):
    plain = random_shop(
        seed, ["changeovers", "own setups", "fixed", "pieces"], routings=(1,) * 4, machine_count=1
    )
    jobs = plain.operations
    problem = SingleMachine(
        [job.times[0] for job in jobs],
        families=None if plain.changeover is None else [job.family for job in jobs],
        job_setups=[job.setup for job in jobs],
        fixed_starts={0: moment(jobs[0].fixed)},
        **plain.arguments(),
    )
    result = mo.solve(problem)
    rows = [(visit._replace(machine=0), None) for visit in sorted(problem.timetable(result.order))]
    assert plain.checked_cost(rows) == plain.least_cost() == result.cost


def times_of(problem, order):
    return [(visit.start, visit.end) for visit in problem.timetable(order)]


@pytest.mark.parametrize(
    ("options", "times", "cost"),
    [
        ({"fixed_starts": {1: 0}}, [(0, 3), (3, 4), (3, 5), (5, 9)], 9),
        ({"fixed_starts": {1: -2}}, [(-2, 1), (1, 2), (1, 3), (3, 7)], 7),
        ({"fixed_starts": {1: 4}}, [(0, 2), (2, 6), (4, 7), (7, 8)], 8),
        ({"fixed_starts": {1: 1}, "no_wait": True}, [(1, 4), (4, 5), (4, 6), (6, 10)], 10),
        ({"quantities": [2, 1]}, [(0, 4), (4, 12), (4, 7), (12, 13)], 13),
    ],
)
def test_a_flow_shop_keeps_fixed_starts_and_counts_pieces(options, times, cost):
    shop = FlowShop([[2, 4], [3, 1]], **options)
    result = mo.solve(shop)
    assert (times_of(shop, result.order), result.cost) == (times, cost)


def test_work_under_way_that_needs_no_more_time_on_a_machine_holds_up_none():
    for problem in (
        SingleMachine([10, 1], fixed_starts=[-5, -2]),
        FlowShop([[3, 1], [0, 2]], fixed_starts=[-1, -1]),
    ):
        assert (problem.prefix, problem.violation([1, 0])) == ((1, 0), 0)


def test_the_bound_counts_what_comes_before_and_after_the_busiest_machine():
    times = [[2, 5, 1], [3, 5, 2]]
    shop = JobShop([(job, machine, times[job][machine]) for job in range(2) for machine in range(3)])
    assert lower_bound(shop._shop) == FlowShop(times).objective.bound(np.arange(2)) == 2 + 10 + 1


@pytest.mark.parametrize(
    "closed",
    [
        "2027-03-05",
        dt.date(2027, 3, 5),
        ["2027-03-05..2027-03-07"],
        [(dt.datetime(2027, 3, 4, 16), "2027-03-05")],
    ],
)
def test_work_pauses_over_a_closed_day(closed):
    times = {"now": "2027-03-04", "hours": WEEKDAYS, "closed": closed, "unit": "h"}
    expected = [(moment(3 * 24 + 8), moment(3 * 24 + 16)), (moment(7 * 24 + 8), moment(7 * 24 + 10))]
    assert times_of(SingleMachine([8, 2], **times), [0, 1]) == expected
    assert times_of(FlowShop([[8, 2]], **times), [0]) == expected


def test_a_machine_follows_summer_time_and_repeats_its_week():
    berlin, machines = ZoneInfo("Europe/Berlin"), [Machine("oven"), Machine("saw", hours="Mon 08:00-10:00")]
    for zone in (berlin, None):
        shop = JobShop(
            [("a", "saw", 21)], machines=machines, now=dt.datetime(2027, 3, 1, tzinfo=zone), unit="h"
        )
        assert times_of(shop, [0]) == [
            tuple(dt.datetime(2027, *at, tzinfo=zone) for at in ((3, 1, 8), (5, 10, 9)))
        ]


def test_lateness_counts_the_hours_in_which_any_machine_works():
    machines = [Machine("short", hours="Mon-Fri 08:00-11:00"), Machine("long")]
    shop = JobShop(
        [("a", "short", 4)],
        machines=machines,
        due={"a": "2027-03-01T11:00"},
        hours=WEEKDAYS,
        now="2027-03-01",
        unit="h",
    )
    assert shop.cost([0]) == 5 + 1


def test_groups_shared_steps_and_teams_give_the_items():
    machines = [Machine("saw 1", group="saws"), Machine("saw 2", group="saws"), "drill"]
    operations = [
        Operation("a", "saws", 3),
        Operation("a", "drill", 2, step="hole", operator="Ann"),
        Operation("a", "drill", 4, step="hole", operator={"Bob", "Cy"}),
    ]
    shop = pickle.loads(pickle.dumps(JobShop(operations, machines=machines)))
    assert shop.labels == ("a on saw 1", "a on saw 2", "a on drill with Ann", "a on drill with Bob and Cy")
    assert (shop.one_of, mo.solve(shop).cost) == (((0, 1), (2, 3)), 5)


def test_a_machine_may_have_its_own_changeovers_and_forbid_one():
    machines = [Machine("saw", setups={("a", "b"): math.inf, ("b", "a"): 4}), "drill"]
    shop = JobShop(
        [("a", "saw", 1), ("a", "saw", 1), ("b", "saw", 2), ("b", "drill", 1), ("a", "drill", 1)],
        machines=machines,
    )
    assert (shop.violation([0, 1, 2, 3, 4]), mo.solve(shop).cost) == (1, 2 + 4 + 2 + 1)


def test_a_plan_that_meets_the_bound_is_optimal_despite_choices_until_a_term_is_added():
    shop = JobShop([(job, ["saw", "mill"], 2) for job in range(20)])
    assert mo.solve(shop).optimal
    assert not mo.solve(shop.plus(mo.Position(-np.ones((40, 40)))), iterations=1).optimal


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: JobShop([Operation("a", "saw", 1, after=[2]), ("a", "mill", 1)]),
            "cycle, 'a on .*' before 'a on",
        ),
        (lambda: JobShop([Operation("a", "saw", 1, after=["cut"])]), "after 'cut', which is not one step"),
        (lambda: JobShop([("a", "saw", 1)], machines=["mill"]), "'saw', which is no machine"),
        (lambda: JobShop([("a", "saw", 1)], precedences=[("a", "b")]), "pairs of the names of jobs"),
        (lambda: JobShop([("a", "saw", 1)], objective="setups"), "needs changeover times"),
        (lambda: JobShop([("a", "saw", 1)], machines=["saw", "saw"]), "share the name 'saw'"),
        (
            lambda: JobShop([("a", "saw", 2), Operation("a", "mill", 1, fixed_start=1)]),
            "waits for operation 'a on saw'",
        ),
        (
            lambda: JobShop([Operation(job, job, 2, tool="jig", fixed_start=job) for job in (1, 2)]),
            "collide, as they need an operator or a tool",
        ),
        (lambda: SingleMachine([3, 3], fixed_starts=[0, 2]), "job 0 and job 1 collide"),
        (lambda: ParallelMachines([3] * 3, 2, fixed_starts=[0, 0, 2]), "they need 2 machines"),
        (lambda: FlowShop([[3], [3]], fixed_starts=[1, 2]), "collide, as they need the first machine"),
        (lambda: SingleMachine([3], quantities=[-1]), "The quantity is -1"),
        (lambda: SingleMachine([3], closed="soon"), "give a date"),
        (lambda: SingleMachine([3], closed="2027-03-05..2027-03-01"), "a span that ends after it begins"),
        (lambda: SingleMachine([3], closed=("2027-03-05", "2027-03-09")), "two days or a span"),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises(mo.InputError, match=message):
        make()


def test_numbered_steps_give_the_order_of_a_job():
    shop = JobShop([Operation("a", "mill", 1, step=20), Operation("a", "saw", 2, step=10)])
    assert mo.solve(shop).labels == ["a on saw", "a on mill"]


def test_hours_without_days_are_on_the_days_of_the_shop():
    saw = Machine("saw", hours="08:00-12:00")
    shop = JobShop([("a", "saw", 1)], machines=[saw], hours=WEEKDAYS, now="2027-03-06", unit="hours")
    assert shop.timetable([0])[0].start == dt.datetime(2027, 3, 8, 8)


def test_a_closed_span_may_end_at_a_time_of_day():
    shop = JobShop(
        [("a", "saw", 1)], closed="2027-03-08 08:00-12:00", hours=WEEKDAYS, now="2027-03-08", unit="hours"
    )
    assert shop.timetable([0])[0].start == dt.datetime(2027, 3, 8, 12)


def test_a_tuple_is_the_name_of_one_machine():
    assert JobShop([("a", ("hall", 2), 1)]).timetable([0])[0].machine == ("hall", 2)


@pytest.mark.parametrize(
    "operation, message",
    [(("a", None, 1), "give machines="), (Operation("a", "saw", 1, after=[("b", [1])]), "not one step")],
)
def test_an_unsound_operation_has_a_remedy(operation, message):
    with pytest.raises(mo.InputError, match=message):
        JobShop([operation])


def test_parallel_machines_stop_once_no_job_is_late_unless_a_term_is_added():
    problem = ParallelMachines([1] * 60, 3, due=[20] * 60)
    result = mo.solve(problem, iterations=100)
    assert (result.cost, result.optimal) == (0, True)
    rewarded = problem.plus(mo.Adjacent(-np.random.default_rng(0).random((60, 60))))
    assert not mo.solve(rewarded, iterations=100).optimal


def test_fixed_starts_may_collide_if_one_of_the_jobs_can_be_turned_down():
    result = mo.solve(ParallelMachines([5, 5], 1, fixed_starts={0: 10, 1: 12}, optional={1: 3}))
    assert (result.cost, result.feasible, list(result.skipped)) == (18, True, [1])


def test_families_may_have_changeovers_on_some_machines_only():
    machines = [Machine("A", setups=[[0, 7], [7, 0]]), "B"]
    problem = ParallelMachines([1, 1, 1], machines, families=[0, 1, 0])
    assert (problem.cost([[0, 1], [2]]), problem.cost([[2], [0, 1]])) == (9, 2)


def test_lateness_needs_a_due_date_that_cannot_be_turned_down():
    with pytest.raises(mo.InputError, match="a job that must be done"):
        ParallelMachines([1, 1, 100], 1, due=[None, None, 5], optional={2: 150}, objective="lateness")
