"""Orders, routings and machines as a database exports them: what is asked, and what is not."""

import pytest

import meanopt as mo
from tests.helpers.tables import read_streams

ORDERS = "order,product,qty|A,Cap,60|B,Lid,30"
RATES = "product,machine,pieces per hour|Cap,P1,60|Cap,P3,20|Lid,P2,10|Lid,P3,15"
STEPS = "job,step,machine,time|A,1,Saw,4|A,2,Drill,1"


def quietly(text, **options):
    return read_streams(text, "error", **options)


def makespan(text, **options):
    return mo.solve(quietly(text, **options), time_limit=1, workers=1).cost


def test_a_list_of_what_can_be_made_where_is_questioned():
    with pytest.raises(mo.InputError, match=r"choose from, give --column step='order'.* --column step=$"):
        quietly(ORDERS, routings=RATES)
    with pytest.raises(UserWarning, match="taken for its steps in turn"):
        quietly(ORDERS, routings=RATES, kind="jobshop")


@pytest.mark.parametrize(("step", "hours"), [("order", 2), ("product", 2), ("", 6)])
def test_either_answer_works(step, hours):
    assert makespan(ORDERS, routings=RATES, columns={"step": step}) == hours


@pytest.mark.parametrize("jobs", ["AABB", "1122"])
def test_the_job_as_the_step_makes_its_rows_a_choice(jobs):
    rows = "job,machine,time|{},M1,1|{},M3,3|{},M2,3|{},M3,2".format(*jobs)
    assert makespan(rows) == 6
    assert makespan(rows, columns={"job": "job", "step": "job"}) == 2


@pytest.mark.parametrize(
    "machines", ["P3 P1 P2 P3", "P1 P2 P1 P2", "Cut Weld Drill Weld", "Cut1 Weld3 Cut2 Weld3"]
)
def test_routes_are_not_questioned(machines):
    routings = "product,machine,pieces per hour|Cap,{},60|Cap,{},20|Lid,{},10|Lid,{},15"
    quietly(ORDERS, routings=routings.format(*machines.split()))


def test_routings_may_repeat_the_orders_columns():
    orders = "order,qty,due|A,2,9|B,3,9"
    steps = "order,step,machine,hours per piece,qty,due|A,1,Saw,1,2,9|A,2,Drill,1,{},9|B,1,Saw,1,3,9"
    assert makespan(orders, routings=steps.format(2), objective="makespan") == 5
    quietly(orders, routings=steps.format(2), columns={"quantity": "routing qty"})
    with pytest.raises(mo.InputError, match="Both the orders and the routings give the quantity"):
        quietly(orders, routings=steps.format(4))


@pytest.mark.parametrize("machines", ["capacity|Saw,1|Drill,1", "hours run|Saw,900|Drill,20"])
def test_what_limits_no_machine_is_not_questioned(machines):
    quietly(STEPS, machines=f"machine,{machines}")


@pytest.mark.parametrize("machines", ["capacity|Saw,1|Drill,2", "capacity (h)|Saw,1|Drill,1"])
def test_other_capacities_are_questioned(machines):
    with pytest.raises(mo.InputError, match="may change the plan"):
        quietly(STEPS, machines=f"machine,{machines}")
