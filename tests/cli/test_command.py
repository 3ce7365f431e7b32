"""The command as a whole: its help, its flags, its errors and exit statuses, and plug-ins."""

import io
import json
import os
import signal
import subprocess
import sys

import attrs
import pytest

import meanopt as mo
from meanopt.problems import kinds
from tests.helpers.oracle import random_points
from tests.helpers.published import CVRP, JOB_SHOP, POINTS
from tests.helpers.tables import TABLES


def test_help_version_kinds_and_demo(run):
    assert "meanopt solve jobs.csv" in run("solve", "--help").out
    assert run("--version").out == f"meanopt {mo.__version__}\n"
    assert [line.split()[0] for line in run("kinds").out.splitlines()] == kinds()
    assert "Lisbon" in run("demo").out


def test_ctrl_c_in_its_first_solve_ends_the_demo(run, monkeypatch):
    def press_ctrl_c(_):
        raise KeyboardInterrupt

    monkeypatch.setattr("meanopt._solve.record_mean", press_ctrl_c)
    assert run("demo") == (130, "", "")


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


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        (CVRP, ["--out", "plan.gpx"], "latitude"),
        (CVRP, ["--out", "plan.tour"], "has lanes"),
        (JOB_SHOP, ["--out", "plan.sol"], "one order"),
        (CVRP, ["--start", "2"], "--start does not apply"),
        (CVRP, ["--hours", "8-16"], "hours does not apply"),
        (CVRP, ["--json", "--table"], "drop one"),
    ],
)
def test_what_does_not_fit_fails_before_the_solve(run, file, text, flags, message):
    ran = run("solve", file(text), *flags)
    assert (ran.status, ran.out) == (2, "")
    assert message in ran.err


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
