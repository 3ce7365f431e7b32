"""Held-out kinds of problem, which show whether the search generalises. Each is modelled as a user would write it.

They tell that only as long as nothing is tuned on them, neither the search nor their formulations. A kind that has
been tuned on moves to `planted`. The instances are generated, and their optima are known. `planted/runner.py` says
what each kind's module has.
"""

from benchmarks.planted.runner import SIZES, run_kinds
from benchmarks.unseen import dispatch_order, run_merging, task_allocation

KINDS = {"dispatch-order": dispatch_order, "run-merging": run_merging, "task-allocation": task_allocation}


def run(bench):
    """Print a row of gaps for each kind."""
    run_kinds(bench, KINDS, SIZES)
