"""Programs written against each release, and the files that it wrote, keep working."""

import inspect
import pickle
import pkgutil
import shutil

import pytest

from meanopt.problems import kinds, read_tour
from tests.helpers.examples import check_dask_example, check_example
from tests.helpers.paths import ROOT
from tests.helpers.surface import HANDED_OUT, commands, signature

RELEASED = ROOT / "tests/released"
FIRST, SECOND = RELEASES = ["1c6641d", "83ffff7"]


def parameters(text):
    return list(inspect.signature(eval(f"lambda {text[1:-1]}: None", {"NOTHING": None})).parameters.values())


def still_takes(old, new):
    """Whether every call of the old signature means the same under the new one."""
    old, new = parameters(old), parameters(new)
    ordered = [one for one in old if one.kind != one.KEYWORD_ONLY]
    added = [one for one in new if one not in old]
    return (
        new[: len(ordered)] == ordered
        and all(one in new for one in old)
        and all(one.default is not one.empty for one in added)
    )


@pytest.mark.parametrize(
    ("new", "kept"),
    [
        ("(a, b=1, c=2, *, k=0, more=None)", True),
        ("(a, c=2, b=1, *, k=0)", False),
        ("(a, b=2, *, k=0)", False),
        ("(a, b=1)", False),
        ("(a, b=1, *, k=0, needed)", False),
    ],
)
def test_only_optional_additions_count_as_compatible(new, kept):
    assert still_takes("(a, b=1, *, k=0)", new) == kept


@pytest.mark.parametrize("release", RELEASES)
def test_nothing_released_has_gone_or_changed(release):
    owner = None
    for line in (RELEASED / release / "surface.txt").read_text().splitlines():
        name, bracket, rest = line.strip().partition("(")
        if line.startswith("meanopt "):
            _, command, *flags = line.split()
            assert set(flags) <= set(commands()[command]), line
            continue
        if line.startswith(" "):
            value = getattr(owner, name)
        else:
            value = owner = HANDED_OUT.get(line) or pkgutil.resolve_name(name)
        assert not bracket or still_takes(bracket + rest, signature(value)), line


def test_every_released_kind_is_still_read():
    first = "flowshop flowtime latency nowait path qap ranking setups sop tardiness tsp tsptw"
    second = "jobshop machines orienteering vrp"
    assert {*first.split(), *second.split()} <= set(kinds())


@pytest.fixture
def examples(release, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASED / release / "examples", tmp_path / "examples"))


CLAIMS = {
    "readme.py": "proved optimal",
    "first_tour.py": "['depot', 'school', 'mill', 'harbour'] 37 True",
    "rule_by_hand.py": "take D",
    "open_paths.py": "the mean is",
    "spreadsheet.py": "h late",
    "own_problem.py": "feasible: True",
    "own_term.py": "but enumeration gives",
    "recipes.py": "callback",
    "deliveries.py": "Skipped",
    "machines.py": "turned down: ['",
}
EXAMPLES = [
    (release, path.name)
    for release in RELEASES
    for path in sorted((RELEASED / release / "examples").glob("*.py"))
    if path.name != "on_dask.py"
]


@pytest.mark.parametrize(("release", "name"), EXAMPLES)
def test_a_released_example(examples, name, capsys):
    check_example(name, CLAIMS[name], capsys)


@pytest.mark.parametrize("release", RELEASES)
def test_the_released_dask_recipe(examples):
    check_dask_example()


STOPS = [[0, 4, 3, 1, 2, 5]]
# For each release and table: the flags that it was solved with, the formats of its plan, and that plan.
STORED = {
    (FIRST, "stops"): ("", "csv tsv json tour", STOPS),
    (FIRST, "jobs"): ("", "csv tsv json tour", [[1, 4, 0, 5, 3, 6, 2]]),
    (SECOND, "stops"): ("", "xlsx gpx geojson", STOPS),
    (SECOND, "vans"): (
        "--capacity 12 --speed 30 --vehicles Red,Blue,Green,Spare",
        "csv tsv xlsx json gpx geojson sol",
        [[0, 1, 4, 6], [0, 2], [0, 3, 5], []],
    ),
    (SECOND, "presses"): (
        "--machines Old,New --now 2027-03-08T08:00",
        "csv tsv xlsx json sol",
        [[2, 0, 6, 4], [1, 3, 5]],
    ),
    (SECOND, "shop"): ("", "csv xlsx", [[0, 6, 3, 1, 4, 2, 5, 7]]),  # A table lists operations as they start.
}
PLANS = [
    (release, table, flags, suffix, lanes)
    for (release, table), (flags, suffixes, lanes) in STORED.items()
    for suffix in suffixes.split()
] + [(SECOND, "shop", "", "json", [[0, 3, 4, 6, 1, 2, 5, 7]])]


@pytest.mark.parametrize(("release", "table", "flags", "suffix", "lanes"), PLANS)
def test_a_stored_plan_opens(run, release, table, flags, suffix, lanes):
    """With no time to search, the answer is the plan that was read."""
    source, plan = (
        RELEASED / release / "stored" / name for name in (f"{table}.csv", f"{table}-plan.{suffix}")
    )
    ran = run("solve", source, *flags.split(), "--initial", plan, "--time-limit", "0", "--json")
    assert ran.json["lanes"] == lanes
    assert suffix != "tour" or [read_tour(plan)] == lanes


def test_a_pickled_result_opens_whole():
    result = pickle.loads((RELEASED / FIRST / "stored/result.pickle").read_bytes())
    assert (result.order, result.labels[:4]) == ([0, 4, 3, 1, 2, 5], ["Oslo", "007", "Kraków", "=Rome"])
    assert result.cost == result.bound == result.history[0][1] == 6750.432464616554
    assert (result.feasible, result.optimal, result.stopped) == (True, True, "optimal")
    assert result.mean == 8563.390048199464 and result.runtime > 0 and result.compile_time > 0
    assert "proved optimal" in str(result) and pickle.loads(pickle.dumps(result)) == result


def test_a_pickled_result_of_lanes_opens_whole():
    result = pickle.loads((RELEASED / SECOND / "stored/lanes-result.pickle").read_bytes())
    assert (result.lanes, result.skipped) == ([[0, 3, 2, 1], [0, 4], []], [5])
    assert (result.order, result.labels) == ([3, 2, 1, 4], ["=Rome", "Kraków", "007", "Mill"])
    assert result.cost == result.bound == result.history[0][1] == 35.160713530451346
    assert (result.feasible, result.optimal, result.stopped) == (True, True, "optimal")
    assert result.mean == 161.13380901747993 and result.runtime > 0 and result.compile_time > 0
    assert str(result).splitlines()[:4] == [
        "Red      Depot > =Rome > Kraków > 007 (cost 17.94961)",
        "Blue     Depot > Mill (cost 7.211103)",
        "Unused   Spare",
        "Skipped  Far",
    ]
    assert pickle.loads(pickle.dumps(result)) == result
