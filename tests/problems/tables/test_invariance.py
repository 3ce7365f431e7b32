"""What a table is taken for does not depend on its order, or on columns that mean nothing."""

import io
import random

import pytest

from meanopt.problems._read import load
from meanopt.problems._source.source import InternalSource


def random_table(sort, n, rng):
    """Few different names and values, so that they repeat, also across columns."""

    def number():
        return rng.randint(0, 3)

    names = ["Ash", "Elm", "Fir", "North"][: rng.randint(1, 4)]
    pairs = [(a, b) for a in "abcd" for b in "abcd" if a != b][: n + 1]
    return {
        "tardiness": [
            ["product", "duration", "due"],
            *([rng.choice(names), number(), number()] for _ in range(n)),
        ],
        "flowshop": [
            ["job", "cut", "weld", "paint"],
            *([rng.choice(names), *rng.sample(range(4), 3)] for _ in range(n)),
        ],
        "machines": [
            ["job", "duration", "machine"],
            *([f"j{k}", number(), f"L{k % 2}"] for k in range(n + 1)),
        ],
        "jobshop": [
            ["job", "machine", "duration"],
            *([j, m, number()] for j in names for m in ("saw", "mill")),
        ],
        "tsp": [["name", "x", "y"], *([rng.choice(names), number(), number()] for _ in range(n))],
        "tsptw": [
            ["name", "x", "y", "closes"],
            *([rng.choice(names), number(), number(), 99] for _ in range(n)),
        ],
        "legs": [["from", "to", "duration"], *([a, b, number()] for a, b in pairs)],
        "ranking": [["winner", "loser"], *(list(rng.choice(pairs)) for _ in range(n))],
    }[sort]


def with_extra_text_and_shuffled(rows, rng):
    header, *body = rows
    for name in rng.sample(
        ["plant", "route", "rush", "notes", "status", "Ash", "North", "material ok"], rng.randint(0, 4)
    ):
        words = rng.sample(
            ["North", "No", "Yes", "Ash", "Elm", "a", "-", "", "Total", "x", "due", "name", name], 2
        )
        header, body = [*header, name], [[*row, rng.choice(words)] for row in body]
    order = rng.sample(range(len(header)), len(header))
    return [[row[k] for k in order] for row in [header, *rng.sample(body, len(body))]]


def taken_for(rows):
    """The kind, the number of items, and which column got which role."""
    source = InternalSource(io.StringIO("\n".join(",".join(map(str, row)) for row in rows)))
    problem, kind = load(source, None)
    roles = source.findings.notes[-1].split("; not used")[0].rpartition("; ")[2].split(", ")
    return (
        kind,
        problem.n,
        {role.split()[0] + role[role.index("=") :] if " " in role else role for role in roles},
    )


@pytest.mark.parametrize(
    "sort", ["tardiness", "flowshop", "machines", "jobshop", "tsp", "tsptw", "legs", "ranking"]
)
def test_extra_text_repeats_and_order_never_change_what_a_table_is(sort):
    for seed in range(60):
        rng = random.Random(seed)
        rows = random_table(sort, rng.randint(1, 7), rng)
        assert (plain := taken_for(rows))[0] == {"legs": "tsp"}.get(sort, sort), rows
        assert taken_for(other := with_extra_text_and_shuffled(rows, rng)) == plain, other
