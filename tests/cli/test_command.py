import io
import json
import os
import signal
import subprocess
import sys

import attrs
import pytest

import meanopt as mo
from meanopt._cli.flags import initial_plan
from meanopt.problems import kinds, read
from tests.helpers.command import rows
from tests.helpers.oracle import random_points
from tests.helpers.published import EXAMPLES, POINTS
from tests.helpers.tables import SAVED, TABLES


def test_help_version_kinds_and_demo(run):
    assert "meanopt solve jobs.csv" in run("solve", "--help").out
    assert run("--version").out == f"meanopt {mo.__version__}\n"
    assert [line.split()[0] for line in run("kinds").out.splitlines()] == kinds()
    assert "Lisbon" in run("demo").out


def test_the_report_and_what_the_file_was_taken_to_be(run, file):
    ran = run("solve", file(TABLES["jobs"].replace("rod", "[red]")))
    assert ran.status == 0
    assert "lid > [red] > cap > hub" in ran.out
    assert "as tardiness: 4 jobs" in ran.err
    assert "\x1b" not in ran.out + ran.err


def test_json_has_the_results_fields_and_standard_input_works(run, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"0 1 inf\n1 0 inf\n1 1 0\n")))
    ran = run("solve", "-", "--json")
    assert list(ran.json) == list(attrs.fields_dict(mo.Result))
    assert (ran.status, ran.json["feasible"], ran.json["cost"]) == (1, False, None)


def test_ends_by_label_or_index(run, file):
    stops = file(TABLES["stops"])
    labels = run("solve", stops, "--start", "cork", "--end", "Bari", "--json").json["labels"]
    assert (labels[0], labels[-1]) == ("Cork", "Bari")
    assert run("solve", stops, "--start", "3", "--json").json["order"][0] == 3
    assert run("solve", file(POINTS), "--start", "3", "--json").json["order"][0] == 2


@pytest.mark.parametrize("ending", ["csv", "tsv", "json", "tour"])
@pytest.mark.parametrize(
    ("text", "kind"), [(t, None) for t in TABLES.values()] + [e[:2] for e in EXAMPLES[::2]]
)
def test_every_plan_reads_back(run, file, text, kind, ending):
    args = ["solve", file(text), "--json", *(["--kind", kind] if kind else [])]
    first = run(*args, "--out", f"plan.{ending}").json
    assert (
        run(*args, "--initial", f"plan.{ending}", "--time-limit", 0, "--method", "mean").json["order"]
        == first["order"]
    )


@pytest.mark.parametrize(
    "plan",
    [
        "job,duration,due,weight,start,end,lateness\r\nhub,3,1200,1,0,3,-1197\r\ncap,2.5,3,1,3,5.5,2.5\r\n"
        "lid,1.5,2,2,5.5,7,5\r\nrod,4,5,3,7,11,6\r\n",
        "item\tstart\r\nhub\t0\r\ncap\t3\r\nlid\t5.5\r\nrod\t7\r\n",
        '{"order": [3, 0, 2, 1], "labels": ["hub", "cap", "lid", "rod"], "cost": 30.5, "feasible": true}',
        "NAME : plan.tour\nTYPE : TOUR\nDIMENSION : 4\nTOUR_SECTION\n4\n1\n3\n2\n-1\nEOF\n",
    ],
)
def test_plans_that_users_have_stored_stay_readable(file, plan):
    assert initial_plan(str(file(plan, "plan")), read(file(TABLES["jobs"]))) == [3, 0, 2, 1]


def test_the_plan_has_the_users_rows_and_a_timetable(run, file, tmp_path):
    jobs = file(SAVED["european"](TABLES["jobs"].replace("lid", "=1+1")))
    run("solve", jobs, "--out", "plan.csv")
    header, first, *_ = rows(tmp_path / "plan.csv", delimiter=";")
    assert header == ["job", "duration", "due", "weight", "start", "end", "lateness"]
    assert first == ["'=1+1", "1,5", "2", "2", "0", "1,5", "-0,5"]
    assert run("solve", jobs, "--initial", "plan.csv").status == 0


def test_legs_add_up_to_the_cost(run, file, tmp_path):
    cost = run("solve", file(TABLES["stops"]), "--out", "plan.csv", "--json").json["cost"]
    assert sum(float(row[3]) for row in rows(tmp_path / "plan.csv")[1:]) == pytest.approx(cost)


@pytest.mark.parametrize("table", TABLES)
def test_plots_keep_text_as_text(run, file, tmp_path, table):
    text = TABLES[table]
    for name in ("Bari", "rod", "red", "drill"):
        text = text.replace(name, r"$\bad$")
    assert run("solve", file(text), "--plot", "plan.svg").status == 0
    assert r"$\bad$" in (tmp_path / "plan.svg").read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--out", "missing/plan.csv"], "does not exist"),
        (["--out", "plan.doc"], "must end in"),
        (["--out", "stops.csv"], "overwrite the input"),
        (["--kind", "knapsack"], "'knapsack' is unknown"),
        (["--start", "Oslo"], "'Oslo', which is no item"),
        (["--kind", "tsp", "--start", "Cork", "--end", "Bari"], "--kind path"),
        (["--initial", "nothing.json"], "cannot be read"),
        (["--column", "x"], "ROLE=NAME"),
        (["--time-limit", "-1"], "time_limit is -1"),
        (["--seed", "x"], "--seed"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(run, file, tmp_path, flags, message):
    ran = run("solve", file(TABLES["stops"], "stops.csv"), *flags)
    assert (ran.status, ran.out) == (2, "")
    assert message in ran.err
    assert [path.read_text("utf-8") for path in tmp_path.iterdir()] == [TABLES["stops"]]


def test_a_missing_matplotlib_is_reported_before_solving(run, file, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    monkeypatch.delitem(sys.modules, "meanopt.plot", raising=False)
    ran = run("solve", file(TABLES["stops"]), "--plot", "plan.png")
    assert (ran.status, ran.out) == (2, "")
    assert "pip install" in ran.err


def test_ctrl_c_prints_the_best_order(file):
    points = file("\n".join(f"{x} {y}" for x, y in random_points(3000)))
    program = "import sys, meanopt._cli.app as app; solve = app.mo.solve\n"
    program += "app.mo.solve = lambda *a, **k: solve(*a, **k, callback=lambda _: app.say('best'))\n"
    args = [sys.executable, "-c", program + "app.main()", "solve", points, "--time-limit", "600", "--json"]
    with subprocess.Popen(args, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if line == "best\n")
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate()[0])
    assert (process.returncode, result["stopped"], sorted(result["order"])) == (
        130,
        "interrupted",
        list(range(3000)),
    )


PLUG_IN = '''
import meanopt as mo

def read(source):
    """Numbers in rising order."""
    values = source.numbers().values
    return mo.Problem(mo.Before(values[:, None] > values))
'''


def test_a_separate_package_adds_a_kind(file, tmp_path):
    (tmp_path / "sorter").mkdir()
    file(PLUG_IN, "sorter/sorter.py")
    project = '[project]\nname = "sorter"\nversion = "1"\n'
    project += '[project.entry-points."meanopt.problems"]\nsort = "sorter:read"\n'
    file(project, "sorter/pyproject.toml")
    install = [
        "install",
        "--quiet",
        "--no-index",
        "--no-build-isolation",
        "--target",
        tmp_path / "site",
        tmp_path / "sorter",
    ]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    args = [sys.executable, "-m", "meanopt", "solve", file("30 10 20"), "--kind", "sort", "--json"]
    out = subprocess.check_output(args, env=os.environ | {"PYTHONPATH": str(tmp_path / "site")})
    assert json.loads(out)["order"] == [1, 2, 0]
