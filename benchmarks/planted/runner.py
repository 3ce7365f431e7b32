"""Runs kinds of problem whose instances are generated and whose optima are known, for `planted` and `unseen`.

Each kind is modelled as a user would write it, and has a module with:

- `generate(n, rng)`, which returns the data of a random instance of `n` items.
- `optimum(data)`, its least cost, found without a search.
- `model(data)`, which returns the `Lanes` or the `Problem`.
- `value(data, plan)`, the objective by plain code that uses none of meanopt's. Infeasible is inf. The plan of a
  `Problem` is a list of one order.
"""

import importlib
import math

import numpy as np

import meanopt as mo
from benchmarks.harness import gap_cells, header, isolated_by_suite, row

SECONDS = 5
# Each kind has one instance of each size, which is also the seed that generates it.
SIZES = (60, 100, 150, 200)


def _gap(module_name, absolute, n, seconds, seed):
    """How far the plan that meanopt finds is from the optimum. The kind goes by name, as modules do not pickle."""
    kind = importlib.import_module(module_name)
    data = kind.generate(n, np.random.default_rng(n))
    result = mo.solve(kind.model(data), time_limit=seconds, seed=seed)
    found, optimum = kind.value(data, [list(lane) for lane in result.lanes]), kind.optimum(data)
    if math.isclose(found, optimum):  # Float costs may differ in their last digits.
        return 0.0
    if found < optimum:
        raise RuntimeError(
            f"{module_name} of {n} items has a plan that costs {found}, below its optimum {optimum}"
        )
    return found - optimum if absolute else 100 * (found / optimum - 1)


def run_kinds(bench, kinds, sizes, absolute_gaps=()):
    """Print a row of gaps for each suite in `kinds`. They are in percent, except for the suites in `absolute_gaps`."""
    calls = {
        suite: [
            (_gap, kinds[suite].__name__, suite in absolute_gaps, n, SECONDS * bench.time, seed)
            for n in sizes[:: bench.every]
            for seed in range(bench.seeds)
        ]
        for suite in bench.chosen(kinds)
    }
    header("Suite", "Mean gap", "Worst", "At the optimum")
    for suite, results in isolated_by_suite(calls, bench.jobs):
        row(f"`{suite}`", *gap_cells([gap for gap, _ in results], absolute=suite in absolute_gaps))
