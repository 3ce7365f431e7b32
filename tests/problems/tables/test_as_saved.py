"""A table means the same in any encoding, delimiter and layout, and a damaged one gets an error that helps."""

import contextlib
import io
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import meanopt as mo
from meanopt.problems import kinds, read
from tests.helpers.published import EXAMPLES
from tests.helpers.tables import SAVED, TABLES, workbook


def outcome(source, **options):
    """The best order, as labels, and its cost."""
    result = mo.solve(read(source, **options))
    return result.labels, result.cost


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("how", SAVED)
def test_a_saved_table_gives_the_clean_result(file, table, how):
    assert outcome(file(SAVED[how](TABLES[table]))) == outcome(file(TABLES[table], "clean.csv"))


@pytest.mark.parametrize("table", TABLES)
def test_frames_keep_their_labels(file, table):
    path = file(TABLES[table])
    assert outcome(pd.read_csv(path, index_col=0)) == outcome(path)


def test_the_clean_tables_have_their_known_optima(file):
    assert outcome(file(TABLES["paint"])) == (["tan", "jet", "red"], 23)
    assert outcome(file(TABLES["paint"]), kind="path") == (["tan", "red", "jet"], 6.5)
    assert outcome(file(TABLES["jobs"])) == (["lid", "rod", "cap", "hub"], 6.5)
    assert outcome(file(TABLES["jobs"]), objective="makespan")[1] == 11
    assert outcome(file(TABLES["line"]))[1] == 16.5
    assert outcome(file("x,y\n0,0\n3,4\n"), metric="manhattan") == (None, 14)


def test_the_shared_samples_have_their_known_optima(data):
    samples = data.parent / "samples"
    costs = [
        mo.solve(read(samples / f"{name}.csv")).cost for name in ("stops", "changeovers", "jobs", "line")
    ]
    paths = (
        read(samples / "stops.csv", "path").with_ends("Paris", "Rome"),
        read(samples / "changeovers.csv", "path"),
    )
    assert costs + [mo.solve(path).cost for path in paths] == pytest.approx(
        [6640.064, 60, 58, 35, 6034.878, 22.5]
    )


@pytest.mark.parametrize(
    "text",
    [
        ",jet,tan,red\ntan,3,-,2.5\nred,4,9,-\njet,-,20,11\n",
        "tan,red,jet\ntan,0,2.5,3\nred,9,0,4\njet,20,11,0\n",
        "tan,red,jet\n0,2.5,3\n9,0,4\n20,11,0\n",
        ",7,8,9\n7,0,2.5,3\n8,9,0,4\n9,20,11,0\n",
        ",2.5,3\n9,,4\n20,11,\n",
        "0;2,5;3\n9;0;4\n20;11;0\n",
        "0 2.5 3\n9 0 4\n20 11 0\n",
        "from/to\t1\t2\t3\n1\t\t2.5\t3\n2\t9\t\t4\n3\t20\t11\t\n",
    ],
)
def test_matrices_are_matched_by_label(file, text):
    assert read(file(text)).objective.matrix.tolist() == [[0, 2.5, 3], [9, 0, 4], [20, 11, 0]]


def test_a_symmetric_bare_matrix_is_not_taken_for_a_labelled_one(file):
    assert read(file(",4,6\n4,,5\n6,5,\n")).n == read(file("0,4,6\n4,0,5\n6,5,0\n")).n == 3


def test_setups_are_matched_to_jobs_by_name(file):
    setups = file(",b,a,spare\nb,,1,0\na,9,,0\nspare,0,0,\n", "setups.csv")
    assert outcome(file("job,duration\na,1\nb,1\n"), setups=setups, objective="makespan") == (["b", "a"], 3)
    with pytest.raises(mo.InputError, match="no row for the job 'c'"):
        read(file("job,duration\na,1\nc,1\n"), setups=setups)


def test_columns_can_be_named_and_odd_rows_are_left_out(file):
    text = "Teil,Dauer,Termin\n,(h),(h)\na,2,1\na,1,3\nTotal,3,4\n"
    assert outcome(file(text), columns={"duration": "dauer", "due": "Termin"}) == (
        ["a (line 3)", "a (line 4)"],
        1,
    )
    assert outcome(file("Job Name,Duration (h),Due_Date\na,2,1\n"))[1] == 1


@pytest.mark.parametrize(
    ("text", "message", "remedy"),
    [
        ("job;duration\na;1,250\n", "may mean 1250 or 1.25.*--decimal", {"decimal": ","}),
        ("job;duration\na;1.250\n", "--decimal", {"decimal": "."}),
        ("name,x,y\n東京都庁,1,2\n".encode("cp932"), "Line 2.*--encoding", {"encoding": "cp932"}),
        ("name,north,up\na,1,2\n", "--column", {"columns": {"x": "north", "y": "up"}}),
        ("job,duration,due,deadline\na,1,2,3\n", "Both 'due' and 'deadline'", {"columns": {"due": "due"}}),
        ("x,y,lat,lon\n1,2,3,4\n", "both", {"columns": {"lat": "lat"}}),
    ],
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(file, text, message, remedy):
    with pytest.raises(mo.InputError, match=message):
        read(file(text))
    assert read(file(text), **remedy).n == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLES["paint"].replace("9,", ","), "Line 3, column 'tan' is empty.*inf"),
        (TABLES["paint"].replace("\njet", "\njade"), "'jade', but no column"),
        (TABLES["paint"].rpartition("jet")[0], "'jet' has no row"),
        (TABLES["jobs"].replace("4,5", "n/a,5"), "Line 3, column 'duration' has 'n/a'"),
        (TABLES["jobs"].replace("2.5", "nan"), "Line 2, column 'duration' has 'nan'"),
        (TABLES["jobs"].replace("4,5", "-4,5"), "-4.0 for job 'rod'"),
        (TABLES["jobs"].replace("2.5", "2,5"), "Line 2 has more cells"),
        (TABLES["jobs"].replace("2.5", '"2,5"'), "same decimal mark"),
        (TABLES["jobs"].replace("rod", '"rod'), "quote"),
        (TABLES["line"].replace("1,4", "x,4"), "Line 3, column 'drill'"),
        ("job,duration\n", "no rows"),
    ],
)
def test_a_fault_is_named_by_its_line_and_column(file, text, message):
    with pytest.raises(mo.InputError, match=message):
        read(file(text))


def test_an_option_without_a_use_is_refused(file):
    with pytest.raises(mo.InputError, match="objective does not apply"):
        read(file(TABLES["stops"]), objective="makespan")


VALID_FILES = [text.encode() for text in (*TABLES.values(), *(example[0] for example in EXAMPLES))] + [
    workbook("x,y\n1,2"),
    *(
        path.read_bytes()
        for path in sorted((Path(__file__).parent / "samples").glob("[a-z]*.*"))
        if path.suffix != ".xlsx"
    ),
]
TROUBLESOME_BYTES = st.sampled_from(
    [b"", b",", b"\n", b'"', b"-", b" ", b"\t", b";", b"inf", b"nan", b"1e999", b"9" * 25, b".5", b"#"]
)


@st.composite
def damaged(draw):
    """A valid file in which a few stretches have been replaced."""
    content = draw(st.sampled_from(VALID_FILES))
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(content)))
        content = (
            content[:at]
            + draw(TROUBLESOME_BYTES | st.binary(max_size=3))
            + content[at + draw(st.integers(0, 12)) :]
        )
    return content


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("kind", [None, *kinds()])
@given(content=damaged() | st.binary(max_size=40))
def test_any_bytes_give_a_problem_or_an_input_error(kind, content):
    with contextlib.suppress(mo.InputError):
        assert read(io.BytesIO(content), kind).n >= 1
