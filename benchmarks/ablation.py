"""What `"auto"` gains from the mean, on users' models.

There is no public way to switch the mean off, so this reaches into private names.
"""

import contextlib
from unittest import mock

import meanopt as mo
from benchmarks.harness import header, row, summary
from benchmarks.models import MODELS
from meanopt._search import general
from meanopt._search.beam import race

SECONDS = 3
SUITES = ("flowtime", "flowshop", "setups", "tsptw", "jobshop", "ranking-large", "qap")


def _without_mean(run, starts):
    """The general search alone, from a random order: no rule, no prices and no beam."""
    search, layout = general.Search(run), run.model.layout
    run.offer(layout.closest_allowed(run.rng.permutation(layout.free)))
    search.start(starts, by_rule=False)
    search.advance()


def _gap(bench, name, switch):
    seconds = SECONDS * bench.time
    with switch:
        runs = [
            (one, mo.solve(MODELS[name](*one.data()), time_limit=seconds, seed=seed).order)
            for one in bench.suite(name)
            for seed in range(bench.seeds)
        ]
    return summary(name, runs)[0]


def run(bench):
    header("Suite", "Seconds", "With the mean", "Without")
    for name in bench.chosen(SUITES):
        switches = contextlib.nullcontext(), mock.patch.object(race, "search", _without_mean)
        row(f"`{name}`", f"{SECONDS * bench.time:g}", *(_gap(bench, name, switch) for switch in switches))
