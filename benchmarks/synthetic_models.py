"""Four kinds of cost that no published suite here has, on random data, as a user would write them."""

from typing import NamedTuple

import numpy as np

import meanopt as mo


class Model(NamedTuple):
    step: object
    n: int
    state: np.ndarray
    data: tuple
    finish: object = None
    precedences: tuple = ()

    def problem(self):
        return mo.Problem(mo.Stepwise(*self[:5]), precedences=self.precedences)


def _make_product(state, prev, product, buyers, orders):
    """The state is how many products each customer has had, then the open stacks, and the most so far."""
    for customer in buyers[product]:
        state[-2] += state[customer] == 0
        state[customer] += 1
    state[-1] = max(state[-1], state[-2])
    for customer in buyers[product]:
        state[-2] -= state[customer] == orders[customer]
    return 0.0


def _last_word(state, *data):
    return state[-1]


def open_stacks(rng, products=100, customers=100):
    """A maximum: the most customers that have some of their products, and wait for others."""
    buyers = np.array([rng.choice(customers, 4, replace=False) for _ in range(products)])
    orders = np.bincount(buyers.ravel(), minlength=customers)
    return Model(_make_product, products, np.zeros(customers + 2), (buyers, orders), _last_word)


def _count_late(state, prev, job, duration, release, due, setup):
    state[0] = max(state[0] + setup[prev, job], release[job]) + duration[job]
    return 1.0 if state[0] > due[job] else 0.0


def late_jobs(rng, n=120):
    """A count: the jobs that end late, with release dates and setups."""
    duration, release = rng.integers(10, 100, n), rng.integers(0, 35 * n, n)
    due = release + duration + rng.integers(0, 8 * n, n)
    return Model(_count_late, n, np.zeros(1), (duration, release, due, rng.integers(0, 30, (n, n))))


def _deliver(state, prev, stop, travel, deadline):
    leg = travel[prev, stop] if prev >= 0 else 0.0
    if leg == 0 and prev >= 0:
        return 1e9
    state[0] += leg
    return state[0] + (1e9 if state[0] > deadline[stop] else 0.0)


def closed_roads(rng, n=80):
    """Huge stand-ins: the sum of arrival times, where a closed road or a missed deadline costs a billion."""
    points = rng.random((n, 2))
    travel = np.ceil(1000 * np.linalg.norm(points[:, None] - points, axis=2)) * (rng.random((n, n)) < 0.6)
    deadline = np.where(rng.random(n) < 0.15, rng.integers(20 * n, 80 * n, n), 10**6)
    return Model(_deliver, n, np.zeros(1), (travel, deadline))


def _staff(state, prev, task, duration, crew, before):
    """The state is each task's end, then when each worker is free, in rising order."""
    free, start = state[len(duration) :], state[len(duration) + crew[task] - 1]
    for other in before[task]:
        start = max(start, state[other] if other >= 0 else 0.0)
    state[task] = end = start + duration[task]
    idle = crew[task]
    while idle < len(free) and free[idle] <= start:
        idle += 1
    for k in range(idle - crew[task], len(free)):  # Those that were idle for the shortest time go.
        later = k + crew[task]
        free[k] = min(free[later], max(end, free[k])) if later < len(free) else max(end, free[k])
    return 0.0


def project(rng, n=90, workers=12):
    """A decoder with precedences: the length of a project whose tasks each need some of the workers."""
    before = np.array([[task - rng.integers(1, 30) for _ in range(2)] for task in range(n)]).clip(-1)
    pairs = tuple((int(other), task) for task in range(n) for other in before[task] if other >= 0)
    data = rng.integers(10, 100, n), rng.integers(1, 8, n), before
    return Model(_staff, n, np.zeros(n + workers), data, _last_word, pairs)


GENERATORS = {
    "open-stacks": open_stacks,
    "late-jobs": late_jobs,
    "closed-roads": closed_roads,
    "project": project,
}
