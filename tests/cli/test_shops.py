"""What the command shows and saves of a shop's choices, changeovers and fixed work, and how a week is planned again."""

import pytest

from tests.helpers.command import rows

OPERATIONS = """job,step,machine,duration (h),operator,family,status
A,1,Saw1,8,Ann,red,done
A,2,Drill,3,Ann,red,in progress
B,1,Saw1,2,Ann;Bob,blue,
B,1,Saw2,7,Ann;Bob,blue,
B,2,Drill,6,Bob,blue,
C,1,Saw1;Saw2,9,Cy,red,
"""
MACHINES = "machine,hours\nSaw1,Mon-Fri 08:00-16:00\nSaw2,Mon-Fri 08:00-14:00\nDrill,Mon-Fri 08:00-16:00\n"


@pytest.fixture
def solve(run, file):
    def command(*options, operations=OPERATIONS):
        tables = [
            "--machines",
            file(MACHINES, "machines.csv"),
            "--setups",
            file(",red,blue\nred,0,1\nblue,2,0\n", "setups.csv"),
        ]
        return run(
            "solve",
            file(operations, "operations.csv"),
            *tables,
            "--now",
            "2027-03-04",
            "--closed",
            "2027-03-05",
            *options,
        )

    return command


def test_only_the_chosen_rows_get_times_and_none_is_lost(solve, tmp_path):
    assert solve("--out", "plan.csv", "--json").json["cost"] == 11
    header, *plan = rows(tmp_path / "plan.csv")
    assert sorted(",".join(row[1:8]) for row in plan) == sorted(OPERATIONS.splitlines()[1:])
    chosen = {
        tuple(row[1:4]): [row[header.index(title)] for title in ("plan machine", "plan operator", "end")]
        for row in plan
    }
    assert chosen["B", "1", "Saw1"] in (
        ["Saw1", "Bob", "2027-03-04 10:00"],
        ["Saw1", "Ann", "2027-03-04 13:00"],
    )
    assert chosen["C", "1", "Saw1;Saw2"] == ["Saw2", "Cy", "2027-03-08 11:00"]
    assert chosen["A", "1", "Saw1"] == chosen["B", "1", "Saw2"] == ["", "", ""]


def test_the_report_and_the_chart_show_the_rules(solve, tmp_path):
    report = solve("--table", "--plot", "plan.svg").out
    assert all(text in report for text in ("Operator", "Cy", "under way"))
    chart = (tmp_path / "plan.svg").read_text()
    assert all(f"<!-- {text} -->" in chart for text in ("changeover", "closed", "fixed", "shop closed"))


@pytest.mark.parametrize("ending", ["csv", "xlsx", "json", "tour"])
def test_the_chosen_machines_are_read_back(solve, ending):
    saved = solve("--out", f"plan.{ending}", "--json").json
    again = solve("--initial", f"plan.{ending}", "--time-limit", 0, "--json").json
    assert (sorted(again["labels"]), again["cost"]) == (sorted(saved["labels"]), saved["cost"])


def test_an_edited_machine_is_taken(solve, tmp_path):
    solve("--out", "plan.csv")
    path = tmp_path / "plan.csv"
    path.write_text(path.read_text().replace(",Saw2,Cy,", ",Saw1,Cy,"))
    assert "C on Saw1" in solve("--initial", "plan.csv", "--time-limit", 0, "--json").json["labels"]


@pytest.mark.parametrize("ending", ["csv", "json"])
def test_a_plan_is_a_start_after_work_has_finished_and_an_order_has_come_in(solve, ending):
    saved = solve("--out", f"plan.{ending}", "--json").json["labels"]
    later = OPERATIONS.replace("in progress", "done") + "D,1,Drill,1,Ann,red,\n"
    ran = solve("--initial", f"plan.{ending}", "--time-limit", 0, "--json", operations=later)
    assert set(ran.json["labels"]) == {*saved, "D on Drill"} - {"A on Drill"}


def test_finished_jobs_of_one_machine_are_saved_last_and_skipped_when_read_back(run, file, tmp_path):
    jobs = file("job,time,status\nA,4,done\nB,3,\nC,1,\n")
    run("solve", jobs, "--out", "plan.csv")
    assert [(row[0], row[-1]) for row in rows(tmp_path / "plan.csv")[1:]] == [
        ("C", "1"),
        ("B", "4"),
        ("A", ""),
    ]
    assert run("solve", jobs, "--initial", "plan.csv", "--time-limit", 0, "--json").json["cost"] == 5


def marked(path, statuses):
    """Add a status to each row of a saved plan, by the start of its item's name."""
    header, *plan = rows(path)
    added = [
        next((status for name, status in statuses.items() if row[0].startswith(name)), "") for row in plan
    ]
    path.write_text(
        "\n".join(map(",".join, [[*header, "status"], *([*a, b] for a, b in zip(plan, added, strict=True))]))
    )


@pytest.mark.parametrize(
    "table",
    [
        "job,step,machine,time\nA,10,Saw,4\n,20,Mill,2\nB,10,Mill,1\n,20,Saw,1\n",
        "job,step,machine,time\nA,10,Saw1,4\nA,10,Saw2,9\nA,20,Mill,2\nB,10,Saw1,1\nB,20,Mill,1\n",
        "job,operation,machine,time,status\nA,Cut,S1,4,\nA,Cut,S2,5,wip\nA,Mill,M,2,\nB,Cut,S1,1,\nB,Mill,M,1,\n",
        "job,operation,machine,time,status\nA,Cut,S1,4,done\nA,Mill,M,2,\nA,Cut,S2,5,\n",
        "part,step,work center,time,worker\nA,1,S1;S2,4,Ann;Bob\nA,2,M,1,Ann\nB,1,S1;S2,4,Ann;Bob\n",
        "lot,step,M1,M2\nA,1,4,6\nA,2,,1\nB,1,5,\n",
    ],
)
def test_a_saved_plan_is_the_same_problem_and_gains_no_columns(run, file, tmp_path, table):
    cost = run("solve", file(table, "first.csv"), "--out", "second.csv", "--json").json["cost"]
    assert run("solve", "second.csv", "--out", "third.csv", "--json").json["cost"] == cost
    second, third = rows(tmp_path / "second.csv"), rows(tmp_path / "third.csv")
    assert second[0] == third[0] and len(second) == len(third) == len(table.splitlines())


@pytest.mark.parametrize(
    "table, old, new",
    [
        ("job,step,machine,time\nA,1,S1;S2,4\nA,2,M,1\nB,1,S1,4\n", ",S2,0,4", ",S1,0,4"),
        ("job,step,S1,S2,M\nA,1,4,4,\nA,2,,,1\nB,1,4,,\n", ",S2,0,4", ",S1,0,4"),
        ("job,step,machine,time,worker\nA,1,S,4,Ann;Bob\nA,2,M,1,\nB,1,D,4,Ann\n", ",Bob,0,4", ",Ann,0,4"),
    ],
)
def test_running_work_keeps_the_choice_of_the_saved_plan(run, file, tmp_path, table, old, new):
    """The plan is edited to the worse choice, which a new search would not make."""
    assert run("solve", file(table, "first.csv"), "--out", "plan.csv", "--json").json["cost"] == 5
    path = tmp_path / "plan.csv"
    marked(path, {"A on S": "in progress"})
    path.write_text(path.read_text().replace(old, new))
    assert run("solve", "plan.csv", "--json").json["cost"] == 8
    assert run("solve", "plan.csv", "--initial", "plan.csv", "--json").json["cost"] == 8


def test_a_saved_plan_of_stages_is_not_taken_for_choices(run, file):
    run("solve", file("job,cut,weld\nA,4,1\nB,2,2\n"), "--kind", "jobshop", "--out", "plan.csv")
    assert "--initial" in run("solve", "plan.csv", "--kind", "jobshop").err


@pytest.mark.parametrize("options", [[], ["--json"], ["--table"]])
def test_work_that_fits_no_window_is_named_in_every_output(run, file, tmp_path, options):
    operations = file("job,step,machine,time (h)\nA,1,Saw,4\nA,2,Drill,1\n", "operations.csv")
    machines = file("machine,available until\nSaw,2027-03-01 03:00\nDrill,\n", "machines.csv")
    ran = run(
        "solve", operations, "--machines", machines, "--now", "2027-03-01", "--out", "plan.html", *options
    )
    sentence = "Saw is not available after Mon 2027-03-01 03:00, but A on Saw ends 1 h later"
    assert ran.status == 1
    assert sentence in " ".join((ran.out + ran.err).split())
    assert sentence in (tmp_path / "plan.html").read_text("utf-8")
    assert "--json" not in options or ran.json["feasible"] is False
