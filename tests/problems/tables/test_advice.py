"""A refusal gives only advice that can be followed. In the tables here, | ends a line."""

import pytest

import meanopt as mo
from tests.helpers.tables import table

TSPLIB = "TYPE: TSP|DIMENSION: 2|EDGE_WEIGHT_TYPE: EUC_2D|{}NODE_COORD_SECTION|1 0 0|2 3 4|{}"
POINTS = "|1 63 71|2 94 71|3 142 370|4 2 1276|5 205 1213"


def refusal(text, kind=None, **options):
    with pytest.raises(mo.InputError) as error:
        table(text, kind, **options)
    return str(error.value)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("name,address,demand|a,1 High St,3|b,2 Low St,4", {}),
        ("name,address,demand|a,1 High St,3|b,2 Low St,4", {"kind": "vrp"}),
        ("order,address,pallets,slots|a,1 High St,3,1|b,2 Low St,4,2", {}),
        ("name,street,city,zip|a,High,Ely,1234|b,Low,Rye,2345", {}),
        ("customer,demand,ready time,due date|a,3,0,10|b,4,0,12", {}),
        ("route,stop,sequence,demand|r1,a,1,4|r1,b,2,5", {}),
        ("customer,address,duration|a,High St,3|b,Low St,4", {"vehicles": 2}),
    ],
)
def test_a_list_of_addresses_is_told_that_coordinates_or_travel_times_are_missing(text, options):
    message = refusal(text, **options)
    assert "coordinates" in message
    assert "--travel FILE" in message
    assert "flowshop" not in message


@pytest.mark.parametrize(
    "header", ["part,op,wc,std,lot", "part,Vrg,wc,std,lot", "part,operation,work center,std,lot"]
)
def test_a_routing_is_asked_for_its_duration(header):
    text = header + "|a,10,saw,3,5|a,20,mill,4,5|b,10,mill,1,2|b,20,saw,2,2"
    message = refusal(text)
    assert "duration=" in message
    assert "flowshop" not in message
    assert table(text, columns={"machine": header.split(",")[2], "duration": "std"}).n == 4


def test_a_flow_shop_is_advised_only_with_the_stages_that_it_would_have():
    assert "If 'a', 'b' are machines" in refusal("name,a,b,demand code|p,1,2,7|q,3,4,8")
    assert "flowshop" not in refusal("name,a|p,1|q,3")


def test_half_an_edge_list_can_be_declared_to_be_jobs():
    assert "--column duration=NAME" in refusal("to,minutes|a,1|b,2")
    assert table("to,minutes|a,1|b,2", columns={"duration": "minutes"}).n == 2


@pytest.mark.parametrize(
    ("text", "kind", "options", "other_kind"),
    [
        ("name,x,y,demand|a,0,0,0|b,1,1,2", "tsp", {"capacity": 5}, "vrp"),
        ("job,duration|a,1|b,2", "tardiness", {"machines": 2}, "machines"),
        ("name,x,y,t|a,0,0,9|b,1,1,9", "tsp", {"columns": {"closes": "t"}}, "tsptw"),
    ],
)
def test_under_a_kind_the_advice_names_the_kind_that_reads_the_file(text, kind, options, other_kind):
    assert refusal(text, kind, **options).endswith(f"or read the file with --kind {other_kind}.")
    assert table(text, other_kind, **options).n == 2


@pytest.mark.parametrize(
    ("text", "kind", "options"),
    [
        ("job,duration|a,1", "tardiness", {"speed": 50}),
        ("job,duration|a,1", "tardiness", {"columns": {"score": "duration"}}),
        ("1 2 3 4|5 6 7 8", "tsp", {}),
        (TSPLIB.format("CAPACITY: 9|", ""), "tsp", {}),
        (TSPLIB.format("", "SERVICE_TIME_SECTION|1 0|2 5"), "path", {}),
    ],
)
def test_under_a_kind_no_other_is_advised_if_none_reads_the_file(text, kind, options):
    assert "--kind" not in refusal(text, kind, **options)


@pytest.mark.parametrize("line", ["lin318 EUC_2D 318 3", "lin318 EUC_2D 318", "lin5 5 2"])
@pytest.mark.parametrize("kind", [None, "tsp"])
def test_an_unknown_line_above_numbers_is_quoted(line, kind):
    assert f"Line 1, {line!r}, was not understood" in refusal(line + POINTS + "|EOF", kind)


@pytest.mark.parametrize("line", ["home 0 0", "depot 5 3"])
def test_a_named_point_above_numbered_ones_is_a_point(line):
    assert table(line + POINTS).n == 6
