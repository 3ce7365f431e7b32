"""Runs the example programs, of the docs or of a release, from the working folder."""

import runpy
import subprocess
import sys
from pathlib import Path

import meanopt as mo
from meanopt.problems import Source


def check_example(name, claim, capsys):
    """The example prints `claim`. If it defines a reader of shelves, that reader gives a problem that solves."""
    names = runpy.run_path(name)
    assert claim in capsys.readouterr().out
    if "read_shelf" in names:
        Path("books.txt").write_text("3\n1 9 5\n")
        assert mo.solve(names["read_shelf"](Source("books.txt"))).order == [1, 2, 0]


def check_dask_example():
    """It starts workers, so it runs as a process of its own. It prints the length of its tour."""
    assert 16 < float(subprocess.check_output([sys.executable, "on_dask.py"])) < 17.5
