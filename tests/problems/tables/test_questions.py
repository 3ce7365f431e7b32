"""The errors and notices for tables that are unclear. In the tables here, | ends a line."""

import pytest

import meanopt as mo
from tests.helpers.table_texts import NOW, depot_and_stop
from tests.helpers.tables import table


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("job,duration (h),due|A,1,270304|B,1,270305", {}, "look like dates"),
        ("job,duration (h),due|A,1,46450", {}, "serial"),
        ("job,duration (h),due|A,1,13/03/2027|B,1,03/14/2027", {}, "Line 2.*day first.*line 3"),
        ("job,duration (h),due|A,1,2027-02-30", {}, "no day 30"),
        ("job,duration (h),due|A,1,2027-03-04|B,1,ASAP", {}, "Line 3.*'ASAP'"),
        ("job,duration,due|A,1,2027-03-04", {}, "--unit"),
        ("job,duration,due|A,1:30,2", {}, "--unit"),
        ("job,duration (min)|A,1:30", {}, "h:mm or m:ss"),
        ("job,duration|A,90 min|B,2", {}, "Line 3.*unit"),
        ("job,duration (h),due (months)|A,1,2", {}, "do not convert"),
        ("job,duration (h),order date,eräpv|A,1,2027-03-01,2027-03-04", {}, "'eräpv' may be a constraint"),
        ("job,duration,after|a,2,|b,1,z", {}, "Line 3.*'z'"),
        ("job,duration,after|a,2,|a,1,|b,1,a", {}, "Line 4.*several"),
        ("job,family,duration|a,red,1|b,tan,1", {"setups": ",red,jet|red,1,2|jet,3,4"}, "family 'tan'"),
        ("job,machine,duration|a,M2,2|a,M1,3|b,M1,1|b,M2,2", {"kind": "flowshop"}, "--kind jobshop"),
        ("job,duration|a,1", {"columns": {"score": "duration"}}, "has no use"),
        ("job,duration|a,1", {"speed": 50}, "speed does not apply"),
        ("job,duration|a,1", {"machines": 2, "start": "a"}, "--start does not apply"),
        (depot_and_stop("demand", 0, 4), {}, "--capacity Q.*--column demand=$"),
        (depot_and_stop("kg,volume", "0,0", "4,1"), {"capacity": 5}, "Both 'kg' and 'volume'"),
        (depot_and_stop("avaa,sulkee", "8:00,18:00", "9:00,12:00"), {}, "'avaa' may be a constraint"),
        (depot_and_stop("from,to", "8,18", "9,12"), {}, "'from' may be a constraint"),
        (depot_and_stop("opens,closes,service (min)", "8,18,0", "9,12,5"), {"speed": 50}, "time of day"),
        (
            depot_and_stop("opening hours", "8:00-18:00", "Mo-Fr 9:00-12:00"),
            {"speed": 50},
            "Line 3.*one window",
        ),
        (depot_and_stop("note", "", ""), {"travel": ",D,B|D,0,1|B,1,0"}, "no row for the stop 'A'"),
        ("name,lat,lon|a,122,37", {}, "Line 2.*swapped"),
        ("from,to,km,min|a,b,1,2", {}, "--column value=NAME"),
        ("from,to,km|a,b,1|A,b,2", {}, "Line 3.*line 2 has 1 for the same pair"),
        ("to,minutes|a,1", {}, "both a from and a to"),
        ("winner,loser|a,b|c,c", {}, "Line 3"),
    ],
)
def test_an_unclear_table_gets_an_error_that_names_the_cause(text, options, message):
    with pytest.raises(mo.InputError, match=message):
        table(text, **options)


@pytest.mark.parametrize(
    ("text", "options", "notice"),
    [
        ("name,lat,lon|a,60,11|b,0,0", {}, r"line 3 is at \(0, 0\)"),
        ("from,to,km|St Ives,b,1|b,St. Ives,2", {}, "count as two items"),
        ("0 -1 2|1 0 3|2 3 0", {}, "-1 among positive"),
        ("from,to,km|a,b,-1|b,c,2", {}, "-1 among positive"),
        ("0 0 0 0|1 0 0 0|2 3 0 0|4 5 6 0", {}, "triangle"),
        ("job,duration (h),due|a,1,2027-03-04", {}, "starts at the present"),
        ("job,duration (h),due|a,1,2027-03-05 00:00", {"now": NOW}, "start of its day"),
        ("job,duration,priority|a,1,2", {}, "--column weight='priority'"),
        ("job,family,duration|a,red,1", {}, "--setups"),
        ("job,duration,due,target|a,1,2,3", {}, "'target' may give the due too"),
        (
            "Munka,M1,M2|101,2,1|205,1,3|307,2,2",
            {"kind": "flowshop"},
            "'Munka' was taken for the jobs' numbers",
        ),
        (depot_and_stop("closes", "18:00", "12:00"), {"kind": "tsp"}, "'closes' may be a constraint"),
        ("name,x,y|A,0,1|Depot,0,0", {"vehicles": 2}, "--start 'Depot'"),
        ("customer,address,duration|a,High St,3", {}, "taken for jobs.*--travel FILE"),
    ],
)
def test_notices_are_warnings(text, options, notice):
    with pytest.warns(UserWarning, match=notice):
        table(text, **options)
