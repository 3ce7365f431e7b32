"""Reads the instances with several lanes and scores their plans, with none of meanopt's code.

A plan is a list of routes without the depot, or of each machine's jobs. An infeasible one is worth inf.
"""

import functools
import itertools
import math
import re

import numpy as np


def vrplib_fields(path):
    """A VRPLIB file's fields as text, and its sections, named without `_SECTION`, as arrays without the ids."""
    head, *rest = re.split(r"(\w+)_SECTION", path.read_text().replace("EOF", ""))
    fields = {key: value.strip() for key, value in re.findall(r"(\w+)\s*:(.*)", head)}
    for name, body in zip(rest[::2], rest[1::2], strict=True):
        fields[name] = np.array([line.split()[1:] for line in body.strip().splitlines()], float)
    return fields


def _lengths(xy):
    return np.hypot(*(xy[:, None] - xy).transpose(2, 0, 1))


def _cvrp(path):
    fields = vrplib_fields(path)
    return (
        (_lengths(fields["NODE_COORD"]) + 0.5).astype(int),
        fields["DEMAND"][:, 0].astype(int),
        int(fields["CAPACITY"]),
    )


def _vrptw(path):
    """All times and distances are in tenths, to which the best values cut them."""
    fields = vrplib_fields(path)
    distance = (10 * _lengths(fields["NODE_COORD"])).astype(int)
    service = np.r_[0, np.full(len(distance) - 1, 10 * int(fields["SERVICE_TIME"]))]
    windows = (10 * fields["TIME_WINDOW"]).astype(int)
    return distance, *_cvrp(path)[1:], windows, service, int(fields["VEHICLES"])


def _machines(path):
    numbers = np.array(re.sub(r"SSD|M\d+", "", path.read_text()).split(), int)
    n, m = numbers[:2]
    return numbers[4 : 4 + 2 * n * m].reshape(n, m, 2)[:, :, 1].T, numbers[4 + 2 * n * m :].reshape(m, n, n)


def _orienteering(path):
    fields = vrplib_fields(path)
    distance = (_lengths(fields["NODE_COORD"]) + 0.5).astype(int)
    return distance, fields["NODE_SCORE"][:, 0].astype(int), int(fields["COST_LIMIT"])


def _length(route, distance):
    return sum(distance[a, b] for a, b in itertools.pairwise([0, *route, 0]))


def _cvrp_value(routes, distance, demand, capacity):
    whole = sorted(itertools.chain(*routes)) == list(range(1, len(demand)))
    fits = all(demand[route].sum() <= capacity for route in routes if route)
    return sum(_length(route, distance) for route in routes) if whole and fits else math.inf


def _vrptw_value(routes, distance, demand, capacity, windows, service, vehicles):
    for route in routes:
        time = windows[0, 0]
        for a, b in itertools.pairwise([0, *route, 0]):
            time = max(time + service[a] + distance[a, b], windows[b, 0])
            if time > windows[b, 1]:
                return math.inf
    return (
        _cvrp_value(routes, distance, demand, capacity) / 10
        if sum(map(bool, routes)) <= vehicles
        else math.inf
    )


def _machines_value(lanes, time, setup):
    if sorted(itertools.chain(*lanes)) != list(range(time.shape[1])):
        return math.inf
    return max(
        sum(time[k, job] for job in jobs) + sum(setup[k, a, b] for a, b in itertools.pairwise(jobs))
        for k, jobs in enumerate(lanes)
    )


def _orienteering_value(routes, distance, score, budget):
    """The scores collected, negated."""
    (route,) = routes
    fits = len({0, *route}) == len(route) + 1 and _length(route, distance) <= budget
    return -score[[0, *route]].sum() if fits else math.inf


SUITES = {
    "cvrp": (_cvrp, _cvrp_value),
    "vrptw": (_vrptw, _vrptw_value),
    "machines": (_machines, _machines_value),
    "orienteering": (_orienteering, _orienteering_value),
    "cvrp-large": (_cvrp, _cvrp_value),
}


@functools.cache
def load(suite, path):
    return SUITES[suite][0](path)


def gap(suite, instance, plan):
    """Percent from the best value."""
    best = -instance.best if suite == "orienteering" else instance.best
    return 100 * (SUITES[suite][1](plan, *load(suite, instance.path)) - best) / abs(best)
