"""Car sequencing: order the cars on a line so that no station has too many with its option at a time.

A station can fit its option to `most` of any `window` consecutive cars. Each car ends one window for each option, which
is shorter at the start of the line. The cost is the number of cars over the limit, summed over all those windows.
"""

import math
from typing import NamedTuple

import numpy as np

import meanopt as mo

MOST = (1, 2, 1, 2, 1)  # By option.
WINDOW = (2, 3, 3, 5, 5)  # By option.
TAKE_UP = 0.8  # The chance that a car of the planted order has an option for which there is room.


class Data(NamedTuple):
    needs: np.ndarray  # By car and option: 1 if the car has the option, and otherwise 0.
    most: tuple[int, ...]  # For each option, how many cars of a window may have it.
    window: tuple[int, ...]  # For each option, the number of cars in a window.


def generate(n, rng):
    """Plant an order that keeps every limit with little room to spare, and shuffle its cars."""
    needs = np.zeros((n, len(MOST)), int)
    for option, (most, window) in enumerate(zip(MOST, WINDOW, strict=True)):
        for car in range(n):
            has_room = needs[max(0, car - window + 1) : car, option].sum() < most
            if has_room and rng.random() < TAKE_UP:
                needs[car, option] = 1
    return Data(rng.permutation(needs), MOST, WINDOW)


def optimum(data):
    """The planted order costs nothing, and no order costs less."""
    return 0


def step(state, prev, car, needs, most, window):
    """Pay for the windows that end with this car. The state has the `recent` cars, newest first, and -1 for none."""
    for age in range(len(state.recent) - 1, 0, -1):
        state.recent[age] = state.recent[age - 1]
    state.recent[0] = car
    excess = 0
    for option in range(len(most)):
        count = 0
        for other in state.recent[: window[option]]:
            if other >= 0:
                count += needs[other, option]
        excess += max(0, count - most[option])
    return excess


def model(data):
    return mo.Problem(mo.Stepwise(step, len(data.needs), {"recent": [-1] * max(data.window)}, tuple(data)))


def value(data, plan):
    (order,) = plan
    if sorted(order) != list(range(len(data.needs))):
        return math.inf
    excess = 0
    for option, (most, window) in enumerate(zip(data.most, data.window, strict=True)):
        has_option = [data.needs[car, option] for car in order]
        for end in range(1, len(order) + 1):
            excess += max(0, sum(has_option[max(0, end - window) : end]) - most)
    return excess
