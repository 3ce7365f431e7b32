"""Total weighted tardiness on identical parallel machines."""

import math
from typing import NamedTuple

import numpy as np

import meanopt as mo
from benchmarks.variants.common import each_once


class Data(NamedTuple):
    duration: np.ndarray  # By job.
    due: np.ndarray  # When each job should end.
    weight: np.ndarray  # What each job costs for each unit of time that it is late.
    machines: int  # How many there are.


def read(path):
    """The file's due dates are for one machine, so they are divided by the number that ends its name, as in `-4m`."""
    machines = int(path.stem.rpartition("-")[2].removesuffix("m"))
    duration, due, weight = np.loadtxt(path, skiprows=1).T
    return Data(duration, due // machines, weight, machines)


def step(state, prev, job, duration, due, weight):
    """Run a job as soon as the machine is free, and pay for its tardiness."""
    state.clock += duration[job]
    return weight[job] * max(0.0, state.clock - due[job])


def model(data):
    cost = mo.Stepwise(step, len(data.duration), {"clock": 0.0}, (data.duration, data.due, data.weight))
    return mo.Lanes([mo.Problem(cost)] * data.machines)


def value(data, plan):
    if not each_once(plan, range(len(data.duration))) or len(plan) > data.machines:
        return math.inf
    return sum(
        data.weight[jobs] @ np.maximum(0, data.duration[jobs].cumsum() - data.due[jobs]) for jobs in plan
    )
