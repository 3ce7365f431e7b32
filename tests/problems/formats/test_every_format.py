"""What holds for all the published formats, and for the public instances in them."""

import gzip
import io

import numpy as np
import pytest

import meanopt as mo
from benchmarks.harness import Bench
from meanopt.problems import read
from tests.helpers.published import EXAMPLES, POINTS, SOP, TAILLARD

examples = pytest.mark.parametrize(
    ("text", "kind", "settled", "best"), EXAMPLES, ids=[e[1] for e in EXAMPLES]
)


@examples
def test_each_kind_reads_however_it_is_saved(file, text, kind, settled, best):
    saved = [
        text,
        text.replace("\n", "\r\n").encode("utf-16"),
        "\ufeff" + text.replace("\n", " \r"),
        gzip.compress(text.encode()),
    ]
    for content in saved:
        assert mo.solve(read(file(content), None if settled else kind)).cost == best
    assert mo.solve(read(io.StringIO(text), kind)).cost == best


@examples
def test_a_cut_off_file_is_refused(file, text, kind, settled, best):
    words = text.partition("#")[0].partition("End Problem")[0].removesuffix(" EOF\n").rstrip()
    with pytest.raises(mo.InputError, match=r"(?i)line \d+"):
        read(file(words[:-1]), kind)


def test_instances_are_chosen_by_number(file):
    two = file(TAILLARD + TAILLARD.replace("4 5 6", "1 1 1"))
    assert mo.solve(read(two, instance=2)).cost == 7
    many = file("\n".join(f"{k} 1 1 1 0 0" for k in range(1, 126)), "wt2.txt")
    assert mo.solve(read(many, instance=9)).cost == 11
    for path, instance, message in (
        (two, None, "--instance"),
        (many, 126, "1 to 125"),
        (file(POINTS, "p"), 2, "1 to 1"),
    ):
        with pytest.raises(mo.InputError, match=message):
            read(path, instance=instance)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (POINTS.replace("\t3", "1999999"), "cut off"),
        (POINTS.replace("\t3", "9" * 30), "DIMENSION"),
        (POINTS.replace("3 6 0", "2 6 0"), "Line 10 has node 2"),
        (POINTS.replace("3 6 0", "3 six 0"), "Line 10 has 'six'"),
        (POINTS.replace("TSP", "HCP"), "TYPE is HCP"),
        (SOP.replace(": 4", ": 50000"), "limit for a matrix"),
        ("3\n9 5 1\n2 9 4\n3 1 9\n", "--kind"),
        ("", "empty"),
        (gzip.compress(POINTS.encode(), mtime=0)[:-9], "gzip"),
    ],
)
def test_bad_files_name_their_cause(file, text, message):
    with pytest.raises(mo.InputError, match=message):
        read(file(text))


def test_a_file_that_unpacks_past_the_limit_is_refused(file, monkeypatch):
    monkeypatch.setattr("meanopt.problems._tables.cells.decode.MOST_BYTES", 2**20)
    with pytest.raises(mo.InputError, match="more than 1 MiB"):
        read(file(gzip.compress(b"0 " * 2**20)))


def test_every_published_instance_agrees_with_plain_code(data):
    for _, one in Bench(data, 1, 1, None).instances():
        if one.n <= 200 and one.number in (None, 1, 125):
            problem = one.problem()
            result = mo.solve(problem, iterations=20)
            value = problem.objective.matrix.sum() - result.cost if one.kind == "ranking" else result.cost
            assert one.value(result.order) == pytest.approx(
                value if result.feasible else np.inf, abs=0.006
            ), one.name


def test_the_other_published_layouts(data):
    assert mo.solve(read(data / "flowshop/layouts/car1.txt")).cost == 7038
    assert [read(path).n for path in sorted(data.glob("flowshop/layouts/[rv]*"))] == [20, 20]
    order = mo.solve(read(data / "tsp/linhp318.tsp")).order
    assert 213 in (order[1], order[-1])
