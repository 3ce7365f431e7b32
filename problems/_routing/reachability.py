"""Whether any route at all leads from a start to an end within a budget and the windows."""

import heapq
import math
from typing import Any

import numpy as np

from meanopt.problems._inputs import ROUNDING
from meanopt.problems._routing.travel import TravelData


def can_reach(travel: TravelData, start: int, end: int, budget: Any) -> bool:
    """Label setting for a path with two resources, length and time.

    A detour can succeed where the direct leg fails, as legs may be forbidden or break the triangle inequality.
    Labels are taken shortest first, so one is extended only if it is earlier than all before it at its stop.
    """
    n = travel.stops.n
    limits = travel.route_limits(start, budget)
    latest = travel.closing_times(end, limits)
    ready = travel.ready_time(start)
    if ready > latest[start]:
        return False
    unlimited = np.zeros(n)  # A resource without a limit is not counted, so that it tells no labels apart.
    has_deadlines = latest.min() < math.inf
    earliest_extended = np.full(n, math.inf)
    # The last label queued at each stop. A new one that is no better in either resource is dropped at once.
    queued_length = np.full(n, math.inf)
    queued_time = np.full(n, math.inf)
    queue: list[tuple[float, float, int]] = [(0, ready if has_deadlines else 0, start)]
    while queue:
        length, time, stop = heapq.heappop(queue)
        if time >= earliest_extended[stop]:
            continue
        earliest_extended[stop] = time
        lengths = length + travel.budgeted_lengths[stop] if limits.length < math.inf else unlimited
        times = np.maximum(time + travel.leg_times[stop], travel.earliest) if has_deadlines else unlimited
        feasible = travel.allowed_legs_from(stop)
        feasible &= lengths <= limits.length * (1 + ROUNDING)
        feasible &= times - latest <= ROUNDING * np.abs(times)
        if feasible[end]:
            return True
        for head in np.flatnonzero(feasible & ((lengths < queued_length) | (times < queued_time))).tolist():
            queued_length[head], queued_time[head] = lengths[head], times[head]
            heapq.heappush(queue, (lengths[head], times[head], head))
    return False
