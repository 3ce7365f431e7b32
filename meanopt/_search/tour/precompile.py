"""The tour engine's largest kernel, made ready without the kernels that a search runs before it."""

import numpy as np

from meanopt._evaluation.distances import Points
from meanopt._search.tour.costs import TABLE, Costs
from meanopt._search.tour.descent import Candidates, improve, new_descent

KERNEL = improve


def compile_kernel() -> None:
    """Calls it with arguments of the types that every search gives it, and tells it to halt at once."""
    n = 8
    table, zeros = np.zeros((n, n), np.int64), np.zeros(n, np.int64)
    costs = Costs(TABLE, table, Points(np.zeros((1, 2)), 0), 1.0, table, -1, 1, -1)
    work = new_descent(n, np.random.default_rng(0))
    improve(costs, Candidates(table.astype(np.uint32), table, zeros, zeros), work, 0, np.ones(1, np.int64))
