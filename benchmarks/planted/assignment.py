"""Generalised assignment: give each job to an agent, at the least cost, within each agent's capacity.

Lane k is agent k, and the order within a lane does not matter. A job tends to be cheap where it takes much capacity,
so the capacities bind.
"""

import math
from typing import NamedTuple

import numpy as np

import meanopt as mo

JOBS_PER_AGENT = 12
NOISE = 20  # The most that chance adds to a cost.


class Data(NamedTuple):
    cost: np.ndarray  # By agent and job.
    weight: np.ndarray  # By agent and job: how much of the agent's capacity the job takes.
    capacity: np.ndarray  # By agent.
    multiplier: np.ndarray  # By agent: the Lagrange multiplier of its capacity. Only `optimum` reads it.


def generate(n, rng):
    """Plant a plan that meets the bound in `optimum`.

    For that it fills every agent exactly, and gives each job to an agent with the least `cost + multiplier * weight`.
    """
    agents, jobs = max(2, n // JOBS_PER_AGENT), np.arange(n)
    planted_agent = rng.permutation(jobs % agents)
    weight, multiplier = rng.integers(1, 101, (agents, n)), rng.integers(1, 4, agents)
    charge = multiplier[:, None] * weight
    reduced_cost = rng.integers(0, NOISE + 1, (agents, n))
    reduced_cost[planted_agent, jobs] = 0
    base = charge.max(axis=0) + rng.integers(1, NOISE + 1, n)  # Keeps every cost positive.
    capacity = np.array([weight[agent, planted_agent == agent].sum() for agent in range(agents)])
    return Data(base - charge + reduced_cost, weight, capacity, multiplier)


def optimum(data):
    """The Lagrangian lower bound, in which the agents have no limits but charge for weight beyond their capacity."""
    charged_cost = data.cost + data.multiplier[:, None] * data.weight
    return charged_cost.min(axis=0).sum() - data.multiplier @ data.capacity


def step(state, prev, job, cost, weight, capacity):
    """Pay for a job. The violation is its weight that does not fit."""
    state.load += weight[job]
    return cost[job], min(weight[job], max(0, state.load - capacity))


def model(data):
    n, data_by_agent = data.cost.shape[1], zip(data.cost, data.weight, data.capacity, strict=True)
    return mo.Lanes([mo.Problem(mo.Stepwise(step, n, {"load": 0}, step_data)) for step_data in data_by_agent])


def value(data, plan):
    if sorted(job for jobs in plan for job in jobs) != list(range(data.cost.shape[1])):
        return math.inf
    total = 0
    for jobs, cost, weight, capacity in zip(plan, data.cost, data.weight, data.capacity, strict=True):
        if sum(weight[job] for job in jobs) > capacity:
            return math.inf
        total += sum(cost[job] for job in jobs)
    return total
