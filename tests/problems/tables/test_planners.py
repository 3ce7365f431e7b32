"""Files as planners save them. samples/expected.csv has each one's optimum, found by enumeration."""

import contextlib
import csv
import shlex
import warnings
from pathlib import Path

import pytest

import meanopt as mo
from meanopt.problems import read

FOLDER = Path(__file__).parent / "samples"
ROWS = list(csv.DictReader((FOLDER / "expected.csv").read_text().splitlines()))
# The files that need a question, and what it must name. All others must be solved.
ASKED = {"dates-unclear.csv": "--dates dmy", "formulas.xlsx": "Cell C2", "opening-hours.csv": "--speed"}
DOUBTED = {"dates-digits.csv": "YYYYMMDD", "dates-serial.csv": "serial"}
rows = pytest.mark.parametrize("row", ROWS, ids=[f"{row['file']} {row['options']}".strip() for row in ROWS])


def words_of(row):
    return [str(FOLDER / word) if (FOLDER / word).is_file() else word for word in shlex.split(row["options"])]


def question(row):
    return ASKED.get(row["file"]) if row["error_is_right"] == "yes" else None


@rows
def test_through_read(row):
    words = words_of(row)
    options = {
        flag[2:]: int(text) if text.isdigit() else text
        for flag, text in zip(words[::2], words[1::2], strict=True)
    }
    if "column" in options:
        options["columns"] = dict([options.pop("column").split("=")])
    with contextlib.ExitStack() as expected:
        if question(row):
            expected.enter_context(pytest.raises(mo.InputError, match=question(row)))
        elif row["file"] in DOUBTED:
            expected.enter_context(pytest.warns(UserWarning, match=DOUBTED[row["file"]]))
        result = mo.solve(read(FOLDER / row["file"], **options))
        assert result.feasible
        assert result.cost == pytest.approx(float(row["cost"]), abs=1e-3)


@rows
def test_through_the_command(run, row):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        ran = run("solve", FOLDER / row["file"], *words_of(row), "--json")
    assert (question(row) or DOUBTED.get(row["file"], "")) in ran.err
    assert ran.status == (2 if question(row) else 0)
    assert question(row) or ran.json["cost"] == pytest.approx(float(row["cost"]), abs=1e-3)
