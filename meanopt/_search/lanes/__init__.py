"""The methods for `Lanes`: exact for a few items, the mean rule, and simulated annealing by ruin and recreate.

The kernels share one `Workspace` (workspace.py). A round of the search (loop.py) removes some items (ruin.py) and puts
them back (recreate.py), each into its cheapest slot (insertion.py). The lanes' own costs are compiled into two small
loops (lane_types.py), which those kernels call by address.
"""

from meanopt._search.lanes.methods import (
    check_lanes_method,
    exact_is_quick,
    offer_initial,
    record_mean,
    run_method,
    with_missing_items,
)

__all__ = [
    "check_lanes_method",
    "exact_is_quick",
    "offer_initial",
    "record_mean",
    "run_method",
    "with_missing_items",
]
