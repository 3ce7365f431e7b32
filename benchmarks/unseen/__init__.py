"""Held-out kinds of problem, which show whether the search generalises. Each is modelled as a user would write it.

They tell that only as long as nothing is tuned on them, neither the search nor their formulations. The instances are
generated, and their optima are known. Each kind has a module with:

- `generate(n, rng)`, which returns the data of a random instance of `n` items.
- `optimum(data)`, its least cost, found without a search.
- `model(data)`, which returns the `Lanes` or the `Problem`.
- `value(data, plan)`, the objective by plain code that uses none of meanopt's. Infeasible is inf. The plan of a
  `Problem` is a list of one order.
"""

import math

import numpy as np

import meanopt as mo
from benchmarks.harness import gap_cells, header, isolated_by_suite, row
from benchmarks.unseen import assignment, car_sequencing, join_order

SECONDS = 5
SIZES = (
    60,
    100,
    150,
    200,
)  # Each kind has one instance of each size, which is also the seed that generates it.
KINDS = {"car-sequencing": car_sequencing, "join-order": join_order, "assignment": assignment}
ABSOLUTE_GAPS = {"car-sequencing"}  # Its optimum is 0, so it has no gap in percent.


def _gap(suite, n, seconds, seed):
    """How far the plan that meanopt finds is from the optimum."""
    kind = KINDS[suite]
    data = kind.generate(n, np.random.default_rng(n))
    result = mo.solve(kind.model(data), time_limit=seconds, seed=seed)
    found, optimum = kind.value(data, [list(lane) for lane in result.lanes]), kind.optimum(data)
    if math.isclose(found, optimum):  # Float costs may differ in their last digits.
        return 0.0
    if found < optimum:
        raise RuntimeError(f"{suite} of {n} items has a plan that costs {found}, below its optimum {optimum}")
    return found - optimum if suite in ABSOLUTE_GAPS else 100 * (found / optimum - 1)


def run(bench):
    """Print a row of gaps for each kind."""
    seconds, sizes = SECONDS * bench.time, SIZES[:: bench.every]
    calls = {
        suite: [(_gap, suite, n, seconds, seed) for n in sizes for seed in range(bench.seeds)]
        for suite in bench.chosen(KINDS)
    }
    header("Suite", "Mean gap", "Worst", "At the optimum")
    for suite, results in isolated_by_suite(calls, bench.jobs):
        row(f"`{suite}`", *gap_cells([gap for gap, _ in results], absolute=suite in ABSOLUTE_GAPS))
