"""The section `problems`: the bundled problems against their best known values."""

import meanopt as mo
from benchmarks.harness import header, isolated_by_suite, row, summary

SECONDS = {  # The time limit for each suite.
    "tardiness-40": 1,
    "tardiness-100": 1,
    "setups": 5,
    "setups-loose": 5,
    "flowshop": 5,
    "flowtime": 5,
    "jobshop": 5,
    "sop": 5,
    "tsptw": 5,
    "latency": 5,
    "ranking": 5,
    "ranking-large": 5,
    "qap": 5,
}


def _solved(instance, seconds, seed):
    """The instance and the order found for it, as `summary` takes them."""
    return instance, mo.solve(instance.problem(), time_limit=seconds, seed=seed).order


def run(bench):
    """Print a row of gaps for each suite."""
    seconds = {suite: SECONDS[suite] * bench.time for suite in bench.chosen(SECONDS)}
    calls = {
        suite: [(_solved, instance, seconds[suite], seed) for instance, seed in bench.runs(suite)]
        for suite in seconds
    }
    header("Suite", "Seconds", "Mean gap", "Worst", "At the best value")
    for suite, results in isolated_by_suite(calls, bench.jobs):
        row(f"`{suite}`", seconds[suite], *summary(suite, [solved for solved, _ in results]))
