"""Kinds of problem with generated instances and known optima, on which the search has been tuned.

`runner.py` says what each kind's module has.
"""

from benchmarks.planted import assignment, car_sequencing, join_order
from benchmarks.planted.runner import SIZES, run_kinds

KINDS = {"car-sequencing": car_sequencing, "join-order": join_order, "assignment": assignment}
ABSOLUTE_GAPS = {"car-sequencing"}  # Its optimum is 0, so it has no gap in percent.


def run(bench):
    """Print a row of gaps for each kind."""
    run_kinds(bench, KINDS, SIZES, ABSOLUTE_GAPS)
