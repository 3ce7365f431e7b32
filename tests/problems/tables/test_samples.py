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
CASES = list(csv.DictReader((FOLDER / "expected.csv").read_text().splitlines()))
# The files that need a question, and what it must name. All others must be solved.
QUESTIONS = {"dates-unclear.csv": "--dates dmy", "formulas.xlsx": "Cell C2", "opening-hours.csv": "--speed"}
NOTICES = {"dates-digits.csv": "YYYYMMDD", "dates-serial.csv": "serial"}
each_case = pytest.mark.parametrize("case", CASES, ids=[f"{c['file']} {c['options']}".strip() for c in CASES])


def flags_of(case):
    """The case's flags and their values, with the names of samples made into paths."""
    return [
        str(FOLDER / word) if (FOLDER / word).is_file() else word for word in shlex.split(case["options"])
    ]


def expected_question(case):
    return QUESTIONS.get(case["file"]) if case["error_is_right"] == "yes" else None


@each_case
def test_read_gives_the_optimum_or_the_question(case):
    words = flags_of(case)
    options = {
        flag.removeprefix("--"): int(text) if text.isdigit() else text
        for flag, text in zip(words[::2], words[1::2], strict=True)
    }
    if "column" in options:
        options["columns"] = dict([options.pop("column").split("=")])
    with contextlib.ExitStack() as expected:
        if question := expected_question(case):
            expected.enter_context(pytest.raises(mo.InputError, match=question))
        elif case["file"] in NOTICES:
            expected.enter_context(pytest.warns(UserWarning, match=NOTICES[case["file"]]))
        result = mo.solve(read(FOLDER / case["file"], **options))
        assert result.feasible
        assert result.cost == pytest.approx(float(case["cost"]), abs=1e-3)


@each_case
def test_the_command_gives_the_optimum_or_the_question(run, case):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        ran = run("solve", FOLDER / case["file"], *flags_of(case), "--json")
    if question := expected_question(case):
        assert ran.status == 2
        assert question in ran.err
    else:
        assert ran.status == 0
        assert NOTICES.get(case["file"], "") in ran.err
        assert ran.json["cost"] == pytest.approx(float(case["cost"]), abs=1e-3)
