"""What the report says of a shop's table that was read without a question."""

import pytest

from meanopt.problems import read
from tests.helpers.tables import stream

IN_TURN = "a job's rows are its steps, in the file's order"
ROWS = "job,machine,time|A,Saw,1|A,Mill,3|B,{},3|B,{},2"


def output(run, file, text, *options):
    ran = run("solve", file(text.replace("|", "\n")), *options)
    assert ran.status == 0
    return " ".join((ran.out + ran.err).split())


@pytest.mark.parametrize(
    "text",
    [
        ROWS.format("Saw", "Mill"),
        ROWS.format("Mill", "Lathe"),
        "job,machine,time,after|A,Saw,1,|A,Mill,3,|B,Saw,3,A|B,Mill,2,A",
    ],
)
def test_rows_that_are_taken_as_steps_are_said_to_be(run, file, text):
    said = output(run, file, text)
    assert said.count(IN_TURN) == 1 and "--column job='job' --column step='job'" in said
    said = output(run, file, text, "--column", "job=job", "--column", "step=job")
    assert IN_TURN not in said and "are a choice" in said
    assert IN_TURN not in output(run, file, text, "--column", "step=")


@pytest.mark.parametrize(
    "text",
    [
        "job,step,machine,time|A,1,Saw,1|A,2,Mill,3|B,1,Mill,3",
        "job,machine,time,after|A,Saw,1,|A,Mill,3,|A,Weld,3,Saw;Mill|B,Saw,1,|B,Mill,1,Saw",
    ],
)
def test_steps_that_a_column_orders_are_not(run, file, text):
    assert IN_TURN not in output(run, file, text)


@pytest.mark.parametrize(
    "text",
    [
        "job,time,due,priority|A,1,2,high|B,2,2,low",
        "job,step,machine,time,due,priority|A,1,Saw,1,2,high|A,2,Mill,1,2,high|B,1,Mill,2,2,low",
    ],
)
def test_priorities_in_words_get_a_notice(text, recwarn):
    read(stream(text.replace("low", "high")))
    read(stream(text), columns={"weight": ""})
    assert not recwarn
    read(stream(text))
    [notice] = recwarn
    assert "'priority' is not used, as it has words" in str(notice.message)


def test_a_proof_names_a_column_of_two_tables_once(run, file):
    machines = file("machine,colour\nSaw,red\nMill,blue\n", "machines.csv")
    said = output(run, file, "job,machine,time,colour|A,Saw,1,grey|B,Mill,2,pink", "--machines", machines)
    assert "as read, without 'colour'." in said
