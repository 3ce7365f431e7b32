"""Which role a column gets from its name. In the tables here, | ends a line."""

import pytest

import meanopt as mo
from tests.helpers.table_texts import cost_as_listed
from tests.helpers.tables import table

JOB_ROWS = "|A;20;48|B;6;72|C;30;24"  # C ends at 56 and is 32 late. The ends add up to 102.


@pytest.mark.parametrize(
    ("header", "cost"),
    [
        ("Auftrag;Dauer (Std);Fällig", 32),
        ("Tâche;Durée;Échéance", 32),
        ("TAREA;DURACION;PLAZO", 32),
        ("Заказ;Длительность, ч;Срок", 32),
        ("Order No;Proc. Time [h];Deadline [h]", 32),
        ("WO#;Est. Hours;Required By", 32),
        ("id;ProcessingTime;due_date", 32),
        ("job;p_j;d_j", 32),
        ("job;printing duration;customer due day", 32),
        ("job;hours;days until due", 0),
        ("job;setup;run", 68 + 146 + 200),
        ("job;duration;Amount due", 102),
        ("job;duration;Weight (kg)", 102),
        ("job;duration;weight_lbs", 102),
        ("job;duration;Qty available", 102),
        ("job;cut;cure", 164),
    ],
)
def test_roles_are_found_under_many_names_and_not_under_lookalikes(header, cost):
    assert cost_as_listed(header + JOB_ROWS) == cost


@pytest.mark.parametrize(
    ("header", "question", "answer", "cost"),
    [
        ("job;duration;target", "--column due='target'", {"due": "target"}, 32),
        ("job;duration;target", "--column due=$", {"due": ""}, 102),
        ("job;duration;successor", "--column after=$", {"after": None}, 102),
        ("job;time per unit;due", "duration=Hours", {"duration": "time per unit"}, 32),
        ("job;size;goal", "'goal' may be a machine", {"duration": "size", "due": "goal"}, 32),
        ("job;size;goal", "--kind flowshop", {"machines": ["size", "goal"]}, 164),
        ("job;cut;due", "do not settle", {"duration": "cut"}, 32),
    ],
)
def test_a_question_and_its_answer(header, question, answer, cost):
    with pytest.raises(mo.InputError, match=question):
        table(header + JOB_ROWS)
    assert cost_as_listed(header + JOB_ROWS, columns=answer) == cost


@pytest.mark.parametrize(
    "header",
    [
        "order_id,location,duration_minutes",
        "Task No,customer,duration",
        "job_number,site,hours",
        "ticket_id,site,hours",
    ],
)
def test_jobs_are_named_by_their_id_and_not_by_their_place(header):
    assert table(f"{header}|17,Hall,3|18,Yard,4").labels == ("17", "18")


def test_an_id_that_repeats_does_not_name_the_jobs():
    assert table("crew_id,site,hours|17,Hall,3|17,Yard,4").labels == ("Hall", "Yard")


def test_stops_are_still_named_by_their_place():
    assert table("order_id,location,x,y|17,Hall,0,0|18,Yard,3,4").labels == ("Hall", "Yard")


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [("p_success", 0.9, 0.5), ("success", "yes", "no"), ("independent", 1, 0), ("dependency risk", 0.3, 0)],
)
def test_a_name_that_only_resembles_a_precedence_is_not_questioned(name, first, second):
    assert cost_as_listed(f"order_id,duration_minutes,{name}|17,3,{first}|18,4,{second}") == 3 + 7
