"""Compiles the TSP solver's largest kernel, Lin-Kernighan's `improve`, without running a search.

The `meanopt` command calls this in a second process, which leaves the machine code in the disk cache. Meanwhile the
command's own process compiles the kernels that a search needs earlier, so both compile in parallel.
"""

import numpy as np

from meanopt._evaluation.distances import Points
from meanopt._search.tour.candidates import Candidates
from meanopt._search.tour.costs import MATRIX, Costs
from meanopt._search.tour.lin_kernighan import improve, new_workspace

KERNEL = improve


def compile_kernel() -> None:
    """Call `KERNEL` with arguments of the types that every search gives it, and have it halt at once."""
    # The values do not matter, because only the types decide what is compiled.
    n = 8
    matrix, vector = np.zeros((n, n), np.int64), np.zeros(n, np.int64)
    costs = Costs(
        mode=MATRIX,
        matrix=matrix,
        points=Points(np.zeros((1, 2)), 0),
        scale=1.0,
        partners=matrix,
        dummy=-1,
        violation=1,
        fixed=-1,
    )
    candidates = Candidates(nodes=matrix.astype(np.uint32), costs=matrix, breadths=vector, penalties=vector)
    halt = np.ones(1, np.int64)
    improve(costs, candidates, new_workspace(n, np.random.default_rng(0)), 0, halt)
