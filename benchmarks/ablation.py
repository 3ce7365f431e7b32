"""What `"auto"` gains from the mean, on users' models of one order.

There is no public way to switch the mean off, so this reaches into private names.
"""

from unittest import mock

import meanopt as mo
from benchmarks.harness import header, isolated_by_suite, row, summary
from benchmarks.models import MODELS
from meanopt._search import general
from meanopt._search.beam import race

SECONDS = 3


def _without_mean(run, starts):
    """The general search alone, from a random order: no rule, no prices and no beam."""
    search, layout = general.Search(run), run.model.layout
    run.offer(layout.closest_allowed(run.rng.permutation(layout.free)))
    search.start(starts, by_rule=False)
    search.advance()


def _both_orders(suite, instance, seconds, seed):
    """The instance with the order that is found with the mean, and the instance with that found without it."""
    problem = MODELS[suite](*instance.data())
    with_mean = mo.solve(problem, time_limit=seconds, seed=seed).order
    with mock.patch.object(race, "search", _without_mean):
        return (instance, with_mean), (instance, mo.solve(problem, time_limit=seconds, seed=seed).order)


def run(bench):
    seconds = SECONDS * bench.time
    calls = {
        suite: [(_both_orders, suite, instance, seconds, seed) for instance, seed in bench.runs(suite)]
        for suite in bench.chosen(MODELS)
    }
    header("Suite", "Seconds", "With the mean", "Without")
    for suite, results in isolated_by_suite(calls, bench.jobs):
        columns = zip(*(both for both, _ in results), strict=True)
        row(f"`{suite}`", f"{seconds:g}", *(summary(suite, runs)[0] for runs in columns))
