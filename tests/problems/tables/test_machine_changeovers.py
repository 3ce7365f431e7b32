"""A list of changeovers with a column of machines: what `read` gives each machine."""

import warnings

import pytest

import meanopt as mo
from meanopt.problems import read
from tests.helpers.tables import stream

STEPS = "job,step,machine,time,family|A,1,Saw,1,oak|A,2,Drill,1,oak|B,1,Saw,1,ash|B,2,Drill,1,ash"
JOBS = "job,machine,time,family|A,Saw,1,oak|B,Saw,1,ash|C,Drill,1,oak|D,Drill,1,ash"
WAITING = "job,machine,time,family,after|A,Saw,1,oak,|B,Saw,1,ash,A|C,Drill,1,oak,|D,Drill,1,ash,C"
GROUPS = "machine,group|Saw,Wood|Drill,Wood"


def least_changeovers(jobs, rows, **options):
    setups = stream(f"machine,from,to,changeover|{rows}")
    problem = read(stream(jobs), setups=setups, objective="setups", **options)
    return mo.solve(problem, time_limit=1, workers=1).cost


@pytest.mark.parametrize("jobs", [STEPS, JOBS, WAITING], ids=["operations", "jobs", "jobs that wait"])
@pytest.mark.parametrize(
    ("rows", "total"),
    [
        ("Saw,oak,ash,2|Saw,ash,oak,5|drill,oak,ash,30|Drill,ash,oak,40", 32),
        ("Saw,oak,ash,2", 2),
        ("Saw,oak,ash,2|,oak,ash,30", 32),
        ("Saw,ash,oak,9|all,oak,ash,3", 6),
        ("Saw;Drill,oak,ash,2", 4),
        ("Line 1,oak,ash,2|Line 2,oak,ash,2", 4),
    ],
)
def test_each_machine_has_its_own_rows(jobs, rows, total):
    assert least_changeovers(jobs, rows) == total


def test_a_machines_rows_win_over_its_groups():
    assert least_changeovers(STEPS, "Saw,oak,ash,2|Wood,oak,ash,30", machines=stream(GROUPS)) == 32


def test_one_machine_takes_its_rows():
    jobs = "job,machine,time,family|A,Drill,1,oak|B,Drill,1,ash"
    assert least_changeovers(jobs, "Saw,oak,ash,2|Drill,oak,ash,30") == 30


def test_a_name_that_may_be_misspelt_gets_a_notice():
    with pytest.warns(UserWarning, match="rows for 'Dril', which the plan lacks, and none for 'Drill'"):
        least_changeovers(STEPS, "Saw,oak,ash,2|Dril,oak,ash,30")


def test_a_machine_without_work_gets_no_notice():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert least_changeovers(STEPS, "Saw,oak,ash,2|Drill,oak,ash,3|Mill,oak,ash,9") == 5


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("L1,oak,ash,2|L2,oak,ash,3", "'L1', 'L2', none of which is a machine"),
        ("Drill,oak,ash,1|Saw,oak,ash,2|Saw,oak,ash,3", "Line 4.* has 3, but line 3 has 2 for the same pair"),
    ],
)
def test_unclear_rows_are_refused(rows, message):
    with pytest.raises(mo.InputError, match=message):
        least_changeovers(STEPS, rows)
