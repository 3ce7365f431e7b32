"""When columns of times are taken for the stages of a flow shop. In the tables here, | ends a line."""

import pytest

import meanopt as mo
from tests.helpers.table_texts import cost_as_listed
from tests.helpers.tables import table

ROWS = "|a,1,2,5|b,2,3,6|c,3,1,4"  # The last stage is 2.5 times as long as the others. It works from 3 to 18.


@pytest.mark.parametrize(
    ("header", "notice"),
    [
        ("job,setup,cut,weld", "'setup' was taken for a stage"),
        ("job,cut,Changeover,weld", "'Changeover' was taken for a stage"),
        ("job,setup,run,inspect", "'setup' was taken for a stage"),
        ("job,Anna,Berta,Clara", "'Clara' was taken for a stage.*far longer"),
        ("job,cut,weld,autoclave", "'autoclave' was taken for a stage.*far longer"),
    ],
)
def test_an_unusual_stage_is_read_with_a_notice(header, notice):
    with pytest.warns(UserWarning, match=notice):
        assert cost_as_listed(header + ROWS) == 18


def test_of_two_stages_one_may_be_twice_as_long_where_due_times_would_be_larger():
    with pytest.warns(UserWarning, match="'Berta' was taken for a stage"):
        assert cost_as_listed("job,Anna,Berta" + "".join(f"|j{k},1,2" for k in range(6))) == 13


def test_the_notices_remedy_leaves_the_setup_out():
    assert cost_as_listed("job,setup,cut,weld" + ROWS, columns={"setup": ""}) == 17


def test_a_column_as_large_as_due_times_is_questioned():
    with pytest.raises(mo.InputError, match="'limit' may be a machine"):
        table("job,cut,weld,limit|a,1,2,25|b,2,3,16|c,3,1,14")


@pytest.mark.parametrize("name", ["demand", "sequence"])
def test_a_demand_or_a_sequence_is_no_stage(name):
    assert cost_as_listed(f"job,{name},cut,weld" + ROWS) == 17


@pytest.mark.parametrize("letters", ["BCD", "DGH", "LMN"])
def test_the_letter_of_a_machine_is_no_unit(letters):
    header = "job," + ",".join(f"Machine {letter}" for letter in letters)
    assert cost_as_listed(header + ROWS, unit="hours") == 18


def test_letters_that_are_all_units_stay_units():
    assert cost_as_listed("job,cut_h,cut_m|a,1,30", "flowshop") == 1.5
