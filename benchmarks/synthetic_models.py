"""Four kinds of cost that no published suite here has, on random data, as a user would write them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import meanopt as mo


class Model(NamedTuple):
    """The parts of a `Stepwise` problem, kept apart so that the plain annealer can compile them too."""

    step: Callable  # Returns the cost of one more item.
    n: int  # The number of items.
    state: np.ndarray  # Before the first step.
    data: tuple  # The last arguments of `step` and `finish`.
    finish: Callable | None = None  # Returns a last cost, from the final state.
    precedences: tuple = ()  # Pairs (a, b), where a comes before b.

    def problem(self):
        """The model as meanopt takes it."""
        cost = mo.Stepwise(self.step, self.n, self.state, self.data, self.finish)
        return mo.Problem(cost, precedences=self.precedences)


def _make_product(state, prev, product, buyers, orders):
    """Make a product. A customer's stack opens with their first product, and closes with their last.

    `state[customer]` counts the products that a customer has had, of `orders[customer]` in all. `state[-2]` is the
    number of open stacks, and `state[-1]` is the most that there have been.
    """
    for customer in buyers[product]:
        state[-2] += state[customer] == 0
        state[customer] += 1
    state[-1] = max(state[-1], state[-2])
    for customer in buyers[product]:
        state[-2] -= state[customer] == orders[customer]
    return 0.0


def _last_entry(state, *data):
    """The finish of a model whose whole cost is the last entry of its state."""
    return state[-1]


def open_stacks(rng, products=100, customers=100):
    """A maximum: the most customers that have some of their products, and wait for others."""
    buyers = np.array([rng.choice(customers, 4, replace=False) for _ in range(products)])
    orders = np.bincount(buyers.ravel(), minlength=customers)
    return Model(_make_product, products, np.zeros(customers + 2), (buyers, orders), _last_entry)


def _count_late(state, prev, job, duration, release, due, setup):
    """Run a job after its setup and its release, and pay 1 if it ends late. The state is the clock."""
    state[0] = max(state[0] + setup[prev, job], release[job]) + duration[job]
    return 1.0 if state[0] > due[job] else 0.0


def late_jobs(rng, n=120):
    """A count: the jobs that end late, with release dates and setups."""
    duration, release = rng.integers(10, 100, n), rng.integers(0, 35 * n, n)
    due = release + duration + rng.integers(0, 8 * n, n)
    setup = rng.integers(0, 30, (n, n))
    return Model(_count_late, n, np.zeros(1), (duration, release, due, setup))


def _deliver(state, prev, stop, travel, deadline):
    """Drive to a stop, and pay its arrival time. The state is the clock. A travel time of 0 marks a closed road."""
    leg = travel[prev, stop] if prev >= 0 else 0.0
    if leg == 0 and prev >= 0:
        return 1e9
    state[0] += leg
    return state[0] + (1e9 if state[0] > deadline[stop] else 0.0)


def closed_roads(rng, n=80):
    """Big-M penalties: the sum of arrival times, where a closed road or a missed deadline costs a billion."""
    points = rng.random((n, 2))
    is_open = rng.random((n, n)) < 0.6
    travel = np.where(is_open, np.ceil(1000 * np.linalg.norm(points[:, None] - points, axis=2)), 0.0)
    is_urgent = rng.random(n) < 0.15
    deadline = np.where(is_urgent, rng.integers(20 * n, 80 * n, n), 10**6)
    return Model(_deliver, n, np.zeros(1), (travel, deadline))


def _staff(state, prev, task, duration, crew, before):
    """Start a task as soon as its predecessors have ended and `crew[task]` workers are free.

    The state is each task's end, and then when each worker is free, in rising order. So its last entry is the makespan.
    `before[task]` lists the predecessors, with -1 for none.
    """
    free, start = state[len(duration) :], state[len(duration) + crew[task] - 1]
    for other in before[task]:
        start = max(start, state[other] if other >= 0 else 0.0)
    state[task] = end = start + duration[task]
    idle = crew[task]  # Counts the workers who are free at the start.
    while idle < len(free) and free[idle] <= start:
        idle += 1
    # The crew are those of them who became free last. Drop their times, and merge in `end` for each of them.
    for k in range(idle - crew[task], len(free)):
        later = k + crew[task]
        free[k] = min(free[later], max(end, free[k])) if later < len(free) else max(end, free[k])
    return 0.0


def project(rng, n=90, workers=12):
    """A decoder with precedences: the length of a project whose tasks each need some of the workers."""
    before = np.array([[task - rng.integers(1, 30) for _ in range(2)] for task in range(n)]).clip(-1)
    precedences = tuple((int(other), task) for task in range(n) for other in before[task] if other >= 0)
    duration, crew = rng.integers(10, 100, n), rng.integers(1, 8, n)
    return Model(_staff, n, np.zeros(n + workers), (duration, crew, before), _last_entry, precedences)


GENERATORS = {  # Each makes a `Model` from a random generator.
    "open-stacks": open_stacks,
    "late-jobs": late_jobs,
    "closed-roads": closed_roads,
    "project": project,
}
