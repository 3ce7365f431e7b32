"""Vallada and Ruiz's machines, and OR-Library's job shops."""

import pytest

import meanopt as mo
from meanopt.problems import FlowShop, read
from tests.helpers.published import JOB_SHOP, VALLADA


def test_each_machine_has_its_own_times_and_setups(file):
    machines = read(file(VALLADA))
    assert [machines.cost(plan) for plan in ([[2, 0], [1]], [[], [0, 1, 2]])] == [
        4 + 5 + 5,
        9 + 9 + 2 + 6 + 4,
    ]


def test_a_job_shop_is_told_from_a_flow_shop(file):
    assert read(file(JOB_SHOP)).cost([0, 2, 1, 3]) == 6
    assert isinstance(read(file("2 2\n0 3 1 2\n0 1 1 4\n")), FlowShop)
    block = " +++++\n\n instance {}\n\n +++++\n A 2x2 instance\n 2 2\n 0 3 1 2\n 1 {} 0 1\n"
    collection = file(
        f"This file has 2 instances.\n{block.format('a', 4)}{block.format('b', 9)} +++++ EOF +++++\n"
    )
    assert read(collection, instance=2).cost([0, 2, 1, 3]) == 11


@pytest.mark.parametrize(
    ("text", "kind", "message"),
    [
        (VALLADA[:-6], None, "cut off"),
        (VALLADA.partition("M1")[0], None, "M0 to M1"),
        (VALLADA.replace("1 2 0 7", "0 2 0 7"), None, "Line 4 must list"),
        (JOB_SHOP.replace("1 4", "5 4"), "jobshop", "Line 4 names the machine 5"),
        (JOB_SHOP[:-4], "jobshop", "cut off"),
    ],
)
def test_what_cannot_be_honoured_is_refused(file, text, kind, message):
    with pytest.raises(mo.InputError, match=message):
        read(file(text), kind)


def test_an_unknown_machine_is_told_the_range_that_the_file_uses(file):
    with pytest.raises(mo.InputError, match="machine 3; they run from 1 to 2"):
        read(file("2 2\n1 5 2 4\n3 1 1 2\n"), "jobshop")
