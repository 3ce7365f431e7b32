"""The examples in the docs run, and say what their pages claim."""

import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import meanopt as mo
from meanopt.problems import Source
from tests.helpers.paths import ROOT

CLAIMS = {
    "first_tour.py": "['depot', 'school', 'mill', 'harbour'] 37 True",
    "rule_by_hand.py": "take D",
    "open_paths.py": "the mean is",
    "spreadsheet.py": "h late",
    "deliveries.py": "Skipped",
    "machines.py": "turned down: ['",
    "own_problem.py": "feasible: True",
    "own_term.py": "but enumeration gives",
    "recipes.py": "callback",
}


@pytest.fixture
def examples(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "docs/examples", tmp_path / "examples"))


@pytest.mark.parametrize("name", CLAIMS)
def test_example(examples, name, capsys):
    names = runpy.run_path(name)
    assert CLAIMS[name] in capsys.readouterr().out
    if "read_shelf" in names:
        Path("books.txt").write_text("3\n1 9 5\n")
        assert mo.solve(names["read_shelf"](Source("books.txt"))).order == [1, 2, 0]


def test_the_dask_recipe(examples):
    assert 16 < float(subprocess.check_output([sys.executable, "on_dask.py"])) < 17.5


@pytest.mark.parametrize("page", ["README.md", "docs/index.md"])
def test_the_first_example_on_a_front_page(page, capsys):
    code, shown = re.search(
        r"(?s)```python\n(.*?)```\s*```text\n(.*?)```", (ROOT / page).read_text("utf-8")
    ).groups()
    exec(code, {})
    assert (printed := capsys.readouterr().out).startswith(shown) and "proved optimal" in printed
