"""Windows, speeds, times as plain numbers and ERP exports: what `read` builds from them, without a search."""

import datetime as dt

import pytest

import meanopt as mo
from meanopt.problems import read
from meanopt.problems._plan.describe import describe
from meanopt.problems._plan.origin import origin_of
from meanopt.problems._report.summary import reasons
from tests.helpers.tables import read_streams, stream

MONDAY = {"now": "2027-03-01"}
STEPS = "job,step,machine,time (h)|A,1,Saw,4|A,2,Drill,1"
CUTS = "job,step,machine,time (h),setup (h)|A,1,Cut,4,1|A,2,S1,2,0"
PIECES = "job,step,machine,qty|A,1,Cut,60|A,2,S1,30"


def shop(text, **options):
    return read_streams(text, "ignore", **options)


def saw(header, *rows):
    return "|".join([f"machine,{header}", *(f"Saw,{row}" for row in rows), "Drill"])


def saws(header, first, second):
    return f"machine,group,{header}|S1,Cut,{first}|S2,Cut,{second}"


# The hours, from Monday at 0:00, in which the saw does not work during two days.
PAUSES = {
    "dated windows": (
        saw(
            "available from,available to,capacity hours",
            "2027-03-01 08:00,2027-03-01 12:00,4",
            "2027-03-02 06:00,2027-03-02 07:00,1",
        ),
        [(0, 8), (12, 30), (31, 48)],
    ),
    "whole days": (saw("from,until", "2027-03-02,2027-03-05"), [(0, 24)]),
    "open ends": (saw("shift start,shift end", ",2027-03-01 10:00", "2027-03-02 01:00,"), [(10, 25)]),
    "ends that stand for none": (saw("from,to", "2027-03-02,9999-12-31", "2027-03-03,2099-12-31"), [(0, 24)]),
    "an end alone": (saw("available until", "2027-03-01"), [(24, 48)]),
    "a date and times": (
        saw("date,start,end,is working day", "2027-03-01,22:00,02:00,1", "2027-03-02,09:00,17:00,0"),
        [(0, 22), (26, 48)],
    ),
    "a date and a time at each end": (
        saw("start date,start time,end date,end time", "2027-03-01,08:00,2027-03-02,09:00"),
        [(0, 8), (33, 48)],
    ),
    "a day without times": (saw("date,from,to", "2027-03-01,,", "2027-03-02,8:00,9:00"), [(0, 32), (33, 48)]),
    "a downtime": (saw("downtime start,downtime end", "2027-03-01 10:00,2027-03-01 12:00"), [(10, 12)]),
    "a numbered downtime": (saw("downtime start,downtime end", "10,12"), [(10, 12)]),
    "available each day": (saw("available from,available to", "08:00,16:00"), [(0, 8), (16, 32), (40, 48)]),
    "minutes of named days": (saw("shift start min,shift end min,days", "480,960,Tue"), [(0, 32), (40, 48)]),
    "minutes of each night": (saw("daily from (min),daily to (min)", "1320,1800"), [(6, 22), (30, 46)]),
    "hours of a date": (saw("date,start (h),end (h)", "2027-03-02,8.5,24"), [(0, 32.5)]),
    "minutes of the plan": (saw("once from (min),once to (min)", "480,960"), [(0, 8), (16, 48)]),
    "too large for a day": (saw("start (min),end (min)", "0,60", "1800,2400"), [(1, 30), (40, 48)]),
    "a numbered downtime on its date": (
        saw(
            "date,shift start (min),shift end (min),maintenance start (min),maintenance end (min)",
            "2027-03-01,480,960,0,0",
            "2027-03-02,480,960,600,660",
        ),
        [(0, 8), (16, 32), (34, 35), (40, 48)],
    ),
    "numbered downtimes of no length": (
        saw("date,downtime start (h),downtime end (h)", "2027-03-01,0,0"),
        [],
    ),
    "in maintenance for a while": (
        saw("status,downtime start,downtime end", "maintenance,2027-03-01 10:00,2027-03-01 12:00"),
        [(10, 12)],
    ),
}


@pytest.mark.parametrize("case", PAUSES)
def test_when_a_machine_works(case):
    machines, expected = PAUSES[case]
    assert shop(STEPS, machines=machines, **MONDAY)._shop.availability[0].closed(48) == expected


@pytest.mark.parametrize("closed", ["machine,start,duration|Saw,10,2", "machine,start (min),end|Saw,600,720"])
def test_numbered_downtimes_add_to_the_windows(closed):
    problem = shop(STEPS, machines=saw("from,to", "2027-03-01,2027-03-01"), closed=closed, **MONDAY)
    assert problem._shop.availability[0].closed(48) == [(10, 12), (24, 48)]


@pytest.mark.parametrize(
    "closed",
    [
        "machine,start,end,status|Saw,10,12,|Saw,9,3,cancelled|Saw,tbd,,cancelled",
        "machine,from,to,status|Saw,2027-03-01 10:00,2027-03-01 12:00,|Saw,tbd,,cancelled",
    ],
)
def test_the_times_of_a_cancelled_closure_are_not_read(closed):
    assert shop(STEPS, closed=closed, **MONDAY)._shop.availability[0].closed(48) == [(10, 12)]


@pytest.mark.parametrize("closed", ["start,end,status|9,3,cancelled", "date,status|2027-03-01,cancelled"])
def test_all_closures_may_be_cancelled(closed):
    assert shop("job,time (h)|A,4", closed=closed, **MONDAY).cost([0]) == 4


def test_numbers_that_are_not_used_leave_due_times_in_working_hours():
    machines = "machine,hours,daily from (h),daily to (h)|Saw,08:00-16:00,6,22"
    assert shop("job,time (h),due|A,4,5", machines=machines, kind="machines", **MONDAY).cost([[0]]) == 0


def test_due_times_are_on_the_axis_of_numbered_downtimes():
    problem = shop("job,time (h),due|A,4,5", closed="start,end|1,3", **MONDAY)
    [visit] = problem.timetable([0])
    assert visit.end == dt.datetime(2027, 3, 1, 6)
    assert problem.cost([0]) == 1


def broken(problem, result):
    return reasons(describe(problem, result), mo.explain(problem, result)).get("Broken", [])


@pytest.mark.parametrize(
    "text, solution, name", [(STEPS, [0, 1], "A on Saw"), ("job,machine,time (h)|A,Saw,4", [[0], []], "A")]
)
@pytest.mark.parametrize(
    "header, row",
    [("available until", "2027-03-01 {}"), ("downtime start,downtime end", "2027-03-01 {},9999-12-31")],
)
@pytest.mark.parametrize("end, overrun", [("02:30", 1.5), ("03:00", 1), ("04:00", 0)])
def test_work_after_a_machines_end_is_infeasible(text, solution, name, header, row, end, overrun):
    problem = shop(text, machines=saw(header, row.format(end)), **MONDAY)
    result = mo.solve(problem, initial=solution, time_limit=0)
    assert (result.feasible, problem.violation(solution)) == (not overrun, overrun)
    assert problem.timetable(solution)[0].end == dt.datetime(2027, 3, 1, 4)
    sentence = f"Saw is not available after Mon 2027-03-01 {end}, but {name} ends {overrun} h later"
    assert broken(problem, result) == ([sentence] if overrun else [])


def test_a_machines_end_may_have_a_zone():
    machines = saw("available until", "2027-03-01T02:00Z")
    assert shop(STEPS, machines=machines, now="2027-03-01T00:00+01:00").violation([0, 1]) == 1


def test_a_missed_fixed_start_is_reported_beside_an_overrun():
    text = "job,step,machine,time (h),fixed start|A,1,Saw,2,|A,2,Drill,1,|B,1,Saw,2,2027-03-01 01:00"
    problem = shop(text, machines=saw("available until", "2027-03-01 03:00"), **MONDAY)
    assert problem.violation([0, 1, 2]) == 2
    assert len(broken(problem, mo.solve(problem, initial=[0, 1, 2], time_limit=0))) == 2


@pytest.mark.parametrize("kind", ["job shop", "parallel"])
@pytest.mark.parametrize("end, makespan", [("2027-02-01", 15), ("2027-03-01 04:00", 11)])
def test_the_search_keeps_to_a_machines_end(kind, end, makespan):
    rows = [f"{job},Cut,{job}" for job in range(1, 6)]
    text = "|".join(
        ["job,machine,time (h)", *rows]
        if kind == "parallel"
        else ["job,machine,time (h),step", *(f"{row},1" for row in rows), "5,Cut,0,2"]
    )
    machines = f"machine,group,available until|S1,Cut,{end}|S2,Cut,2027-03-09"
    result = mo.solve(shop(text, machines=machines, **MONDAY), iterations=50)
    assert (result.feasible, result.cost) == (True, makespan)


SAP = (
    "Order,Activity,Work center,Setup time,Unit,Machine time,Unit,Labor,Unit,Base quantity,Operation quantity,"
    "System status|7,0010,Saw,5,MIN,1,H,1,H,100,200,CNF  REL|7,0035,Mill,0.5,H,2,H,1,H,100,200,REL PRT|"
    "7,0020,Bench,0,,,,3,MIN,10,200,REL|8,0010,Saw,5,MIN,30,S,0,,1,10,CRTD|9,0010,Saw,5,MIN,1,H,0,,1,1,DLFL REL"
)
# The duration of each operation on each of its machines.
TIMES = {
    "efficiency": (CUTS, {"machines": saws("efficiency", 0.8, "")}, [6, 5, 2.5]),
    "percentages": (CUTS, {"machines": saws("efficiency", 80, 200)}, [6, 3, 2.5]),
    "a decimal comma": (
        CUTS,
        {"machines": "machine;group;efficiency|S1;Cut;80,0 %|S2;Cut;200%"},
        [6, 3, 2.5],
    ),
    "a named decimal mark": (
        CUTS,
        {"machines": saws("time factor", '"1,250"', 1), "decimal": ","},
        [6, 5, 2.5],
    ),
    "relative speed": (CUTS, {"machines": saws("relative speed", 2, 1)}, [3, 5, 1]),
    "time factor": (CUTS, {"machines": saws("time factor", 2, 1)}, [9, 5, 4]),
    "one speed for all": (CUTS, {"machines": saws("speed", 1, 1.0)}, [5, 5, 2]),
    "a rate": (PIECES, {"machines": saws("pieces per hour", 30, 20)}, [2, 3, 1]),
    "a rate and an efficiency": (
        PIECES,
        {"machines": saws("pcs/h,efficiency", "30,50%", "20,100%")},
        [4, 3, 2],
    ),
    "a rate's unit": (
        PIECES,
        {"machines": saws("capacity,capacity unit", "30,PCS_PER_HOUR", "20,PCS_PER_HOUR")},
        [2, 3, 1],
    ),
    "a cycle time": (PIECES, {"machines": saws("cycle time (s)", 30, 20), "unit": "min"}, [30, 20, 15]),
    "a rate instead of the times": (
        "job,step,machine,qty,time|A,1,Cut,60,9|A,2,S1,30,9",
        {"machines": saws("speed (pcs/h)", 30, 20), "columns": {"duration": ""}},
        [2, 3, 1],
    ),
    "jobs that wait, on groups": (
        "job,machine,time,after|A,Cut,4,|B,S2,2,A",
        {"machines": saws("relative speed", 2, 1)},
        [2, 4, 2],
    ),
    "an export": (SAP, {"unit": "min"}, [60, 270, 10]),
    "technical names": (
        "AUFNR,VORNR,ARBPL,VGW01,VGE01,VGW02,VGE02,BMSCH,MGVRG|7,10,Saw,1,H,6,MIN,2,10|7,20,Mill,5,MIN,1,MIN,1,10",
        {},
        [90, 15],
    ),
    "one column of units": ("job,step,machine,time,setup,time unit|A,1,S,2,1,h|A,2,D,5,5,min", {}, [180, 10]),
    "a unit for stages": ("job,cut,weld,unit|A,1,2,h|B,5,6,min", {"kind": "jobshop"}, [60, 120, 5, 6]),
    "a unit for machines": ("job,step,M1,M2,unit|A,1,1,,h|A,2,5,6,min", {}, [60, 5, 6]),
    "a unit before the times": ("job,step,machine,unit,time|A,1,S,h,2|A,2,D,min,5", {}, [120, 5]),
    "a unit of the quantity": (
        "job,step,machine,quantity,unit,duration|A,1,S,9,EA,2|A,2,D,9,HR,5",
        {},
        [2, 5],
    ),
    "a unit of the quantity, after the times": (
        "job,step,machine,duration,quantity,unit|A,1,S,2,9,EA|A,2,D,5,9,HR",
        {},
        [2, 5],
    ),
    "a unit of the setup": (
        "job,step,machine,setup,unit,duration|A,1,S,30,MIN,2|A,2,D,60,MIN,5",
        {"unit": "h"},
        [2.5, 6],
    ),
    "no base for one piece": (
        "job,step,machine,qty,base quantity,min/pc|A,1,S,6,100,2|A,2,D,6,100,1",
        {},
        [12, 6],
    ),
    "no base for a rate": (
        "job,step,machine,qty,base quantity,pcs/h|A,1,S,6,100,2|A,2,D,6,100,1",
        {},
        [3, 6],
    ),
    "no base for a machine's rate": (
        "job,step,machine,qty,base quantity|A,1,Cut,60,100|A,2,S1,30,100",
        {"machines": saws("pieces per hour", 30, 20)},
        [2, 3, 1],
    ),
    "a base for chosen times": (
        "job,step,machine,qty,base quantity,time|A,1,S,50,10,2|A,2,D,50,10,1",
        {"columns": {"piece": "time"}},
        [10, 5],
    ),
    "a price beside a rate": (PIECES, {"machines": saws("Rate ($/h),pcs/h", "90,30", "70,20")}, [2, 3, 1]),
    "a price beside times": (CUTS, {"machines": saws("Machine rate per hour (EUR)", 90, 70)}, [5, 5, 2]),
    "grades": (CUTS, {"machines": saws("efficiency", "IE3", "IE4")}, [5, 5, 2]),
    "a blank speed in a later shift": (
        STEPS,
        {"machines": saw("hours,efficiency", "06:00-14:00,0.8", "14:00-22:00,"), **MONDAY},
        [5, 1],
    ),
    "a blank rate in a later shift": (
        "job,step,machine,qty|A,1,Saw,60|A,2,Saw,30",
        {"machines": "machine,hours,pcs/h|Saw,06:00-14:00,30|Saw,14:00-22:00,", **MONDAY},
        [2, 1],
    ),
    "a unit of something else": (
        "job,step,machine,time,length,unit|A,1,S,2,1,m|A,2,D,5,5,m",
        {"unit": "h"},
        [2, 5],
    ),
    "remarks that are understood": (
        "job,step,machine,time,status|A,1,S,2,Done (100%)|A,2,D,3,done (2027-02-26)|A,3,M,4,open (urgent)",
        {},
        [4],
    ),
}


@pytest.mark.parametrize("case", TIMES)
def test_how_long_work_takes(case):
    text, options, expected = TIMES[case]
    assert shop(text, **options)._shop.duration.tolist() == expected


def test_parallel_machines_go_by_their_rates():
    problem = shop("order,quantity|A,60|B,30", machines=saws("units per hour", 30, 20))
    assert [problem.cost(plan) for plan in ([[0, 1], []], [[1], [0]])] == [3, 3]
    assert problem.cost([[0], [1]]) == 2


def test_the_columns_of_a_saved_plan_count_as_used():
    problem = shop("item,job,machine,time,start,end|A on S,A,S,2,0,2|A on D,A,D,3,2,5")
    assert not origin_of(problem).unused_columns


@pytest.mark.parametrize(
    "text, options, unused",
    [
        ("job,duration,start,end|A,2,0,2|B,3,2,5", {}, []),
        ("job,duration,due,start,end,lateness|A,2,4,0,2,-2|B,3,4,2,5,1", {}, []),
        ("job,duration,machine,start,end|A,2,M1,0,2|B,3,M2,0,3", {}, []),
        ("job,duration (h),start,end|A,2,2027-03-01 00:00,2027-03-01 02:00", MONDAY, []),
        ("job,duration (h),start,end|A,2,08:00,10:00", {"now": "08:00"}, []),
        ("job,duration,start,end|A,2,0,2|B,3,1,9", {}, ["start", "end"]),
        ("job,duration,start,end|A,2,0,4|B,3,4,9", {}, ["start", "end"]),
    ],
)
def test_the_times_of_saved_jobs_count_as_used_and_windows_do_not(text, options, unused):
    assert origin_of(shop(text, **options)).unused_columns == unused


@pytest.mark.parametrize(
    "kind, text, options",
    [
        ("tardiness", "job,qty|A,60|B,30", {}),
        ("setups", "job,qty|A,60|B,30", {"setups": ",A,B|A,0,1|B,1,0"}),
        ("flowshop", "job,step,machine,qty|A,1,S1,60|A,2,S2,60", {}),
    ],
)
def test_a_kind_without_machines_refuses_their_rates(kind, text, options):
    with pytest.raises(mo.InputError, match="The option machines does not apply"):
        shop(text, kind=kind, machines=saws("pieces per hour", 30, 20), **options)


@pytest.mark.parametrize(
    "header", ["Rate ($/h)", "Machine rate per hour (EUR)", "rate (per h)", "speed (m/min)"]
)
def test_a_rate_that_names_no_pieces_gives_no_times(header):
    with pytest.raises(mo.InputError):
        shop(PIECES, machines=saws(header, 30, 20))


def test_a_remark_gets_a_notice_under_a_kind():
    with pytest.warns(UserWarning, match=r"Line 2, column 'status' has 'Done \(Ann\)'"):
        assert read(stream("job,time,status|A,2,Done (Ann)|B,3,open"), "tardiness").n == 1


def test_a_record_of_the_past_may_have_remarks():
    assert shop("job,time,status|A,2,Done (Ann)|B,3,Done").n == 2


QUESTIONS = {
    "Line 3, column 'status' has 'Done \\(partly\\)'": ("job,time,status|A,2,Done|B,3,Done (partly)", {}),
    "Line 2.*'100', which is not clearly a factor": (CUTS, {"machines": saws("relative speed", 100, 80)}),
    "Line 3.*'120', which is not clearly a factor": (CUTS, {"machines": saws("time factor", 1, 120)}),
    "'daily from \\(min\\)' may change the plan": (
        STEPS,
        {"machines": saw("hours,daily from (min),daily to (min)", "08:00-16:00,360,600"), **MONDAY},
    ),
    "'once from \\(h\\)' may change the plan": (
        STEPS,
        {"machines": saw("from,to,once from (h),once to (h)", "2027-03-01,2027-03-05,3,9"), **MONDAY},
    ),
    "not clearly a time on the row's days": (
        STEPS,
        {"machines": saw("days,downtime start (min),downtime end (min)", "Tue,600,660"), **MONDAY},
    ),
    "'broken', which is not clearly for the row's downtime": (
        STEPS,
        {
            "machines": saw("status,maintenance start,maintenance end", "broken,2027-04-01,2027-04-02"),
            **MONDAY,
        },
    ),
    "'maintenance', which is not clearly for the row's span": (
        STEPS,
        {"machines": saw("status,start,end", "maintenance,2027-03-01,2027-03-02"), **MONDAY},
    ),
    "has '20270301', which is not clearly a date": (STEPS, {"machines": saw("from,to", "20270301,20270302")}),
    "may say when a machine is down": (
        STEPS,
        {"machines": saw("start,end,reason", "2027-03-01,2027-03-02,Belt")},
    ),
    "may be for one piece": ("order,step,machine,machine time,operation quantity|A,1,S,2,50|A,2,D,1,50", {}),
    "Line 3 gives its machine other weekly hours than line 2": (
        STEPS,
        {"machines": saw("from,to,hours", "2027-03-01,2027-03-05,08:00-16:00", "2027-03-08,,06:00-22:00")},
    ),
    "Line 2, column 'shift start' has '480'.*'daily from \\(minutes\\)'.*'once from": (
        STEPS,
        {"machines": saw("shift start,shift end", "480,960")},
    ),
    "name the unit in the header": (STEPS, {"machines": saw("from,to,days", "600,1400,Mon")}),
    "column 'day' has '1', which is not days": (STEPS, {"machines": saw("day,from (h),to (h)", "1,8,16")}),
    "count from the start of the plan; give its date.*--unit": (
        "job,time|A,4",
        {"closed": "start,end|1,3"},
    ),
    "give --now as a date alone": (
        "job,time (h),due|A,4,30",
        {"machines": saw("daily from (h),daily to (h)", "8,16"), "now": "2027-03-01 09:00"},
    ),
    "It has 'day' beside times in plain numbers": (STEPS, {"closed": "day,start,end|2,1,3", **MONDAY}),
    "Line 3, column 'end' has '4', which is not after": (STEPS, {"closed": "start,end|1,3|5,4", **MONDAY}),
    "Line 2, column 'to'.*not after the start;": (
        STEPS,
        {"machines": saw("from,to", "2027-03-05,2027-03-01")},
    ),
    "say when the plan starts, as with --now 2027-02-01": (
        STEPS,
        {"machines": saw("from,to", "2027-02-01,2027-02-05"), **MONDAY},
    ),
    "'available hours' may change the plan": (STEPS, {"machines": saw("available hours", 8)}),
    "if line 2 takes the time divided by 2, head it relative speed": (
        CUTS,
        {"machines": saws("speed", 2, 1)},
    ),
    "if it is a rate, head it with its unit": (PIECES, {"machines": saws("speed", 30, 20)}),
    "give --column duration= to go by the quantities": (
        "job,qty,time|A,60,9",
        {"machines": saws("speed (pcs/h)", 30, 20)},
    ),
    "Line 2.*may mean 1250 or 1.25": (CUTS, {"machines": saws("time factor", '"1,250"', 1)}),
    "Line 3.*'fast', which is not a number above 0": (CUTS, {"machines": saws("time factor", 2, "fast")}),
    "the time divided by 1,000": (CUTS, {"machines": saws("speed", '"1,000"', '"1,000"')}),
    "Line 2.*'inf', which is not a finite number": (STEPS, {"closed": "start,end|3,inf", **MONDAY}),
    "Line 3.*not clearly a share or a percentage": (CUTS, {"machines": saws("efficiency", 80, 0.9)}),
    "Line 2.*not a number above 0": (PIECES, {"machines": saws("pcs/h", 0, 20)}),
    "Line 3.*not as in line 2": (STEPS, {"machines": saw("efficiency", 0.8, 0.9)}),
    "may be for the base quantity or for a whole order": (
        "order,step,machine,processing time,base quantity,quantity|A,1,S,2,10,50|A,2,D,1,10,50",
        {},
    ),
    "Line 3, column 'unit' has 'PC', which is not a unit of time": ("job,time,unit|A,2,MIN|B,3,PC", {}),
    "Line 2 and line 3 share a job and a step": (
        "job,step,machine,qty,min/pc|A,1,S,5,1|A,1,D,9,1|A,2,M,5,1",
        {},
    ),
    "Line 2, column 'status' has 'Done \\(partly\\)', whose remark": (
        "job,time,status|A,2,Done (partly)|B,3,open",
        {},
    ),
}


@pytest.mark.parametrize("message", QUESTIONS)
def test_what_is_unclear_is_asked(message):
    text, options = QUESTIONS[message]
    with pytest.raises(mo.InputError, match=message):
        shop(text, **options)
