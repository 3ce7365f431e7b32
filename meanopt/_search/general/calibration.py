"""Reads temperatures from what random moves would cost at a good order.

The *heat* at a temperature is about the share of uphill moves that it lets through, with those that are small
beside it left out. Across very different problems, order sets in at a heat of a few percent.
"""

import math
from typing import NamedTuple

import numpy as np

from meanopt._model.arrays import Array

HEAT = 0.02
GAP = 50  # Rises this many times larger than all below them are of another scale, such as stand-ins for "never".
FEWEST = 4  # Rises that make a scale.


class Scale(NamedTuple):
    temperature: float  # At which these rises have the usual heat.
    least: float


def _temperature(rises: Array) -> float:
    temperatures = np.geomspace(rises[0] / 8, rises[-1], 2 + int(8 * math.log(8 * rises[-1] / rises[0])))
    steep = rises / temperatures[:, None]
    chances = np.exp(-steep)
    passed, refused = (np.minimum(1, steep) * chances).sum(axis=1), (1 - chances).sum(axis=1)
    return float(temperatures[np.argmax(passed >= HEAT * (passed + refused))])


def scales_of(rises: Array) -> list[Scale]:
    """The scales among some positive changes of cost, largest first."""
    ranked = np.sort(rises)
    groups = np.split(ranked, 1 + np.flatnonzero(ranked[1:] > GAP * ranked[:-1]))
    groups = [group for group in groups if len(group) >= FEWEST] or [ranked] * bool(len(ranked))
    return [Scale(_temperature(group), float(group[0])) for group in reversed(groups)]


class Calibration(NamedTuple):
    scales: list[Scale]  # At least one.
    penalty: float  # Of a unit of violation, to begin with.
    flat: float  # The share of moves that change nothing.


def calibrate(costs: Array, violations: Array, cost: float, violation: float) -> Calibration:
    """From the changes by some moves, at an order with this score. Where it is infeasible, only violation counts."""
    costs = np.where(np.abs(costs) > 1e-13 * abs(cost), costs, 0)
    violations = np.where(np.abs(violations) > 1e-11 * violation, violations, 0)
    rises = costs[(costs > 0) & (violations == 0)]
    scales = scales_of(rises if len(rises) >= 5 * FEWEST else np.abs(costs[costs != 0]))
    scales = scales or [Scale(1e-3 * abs(cost) or 1.0, 0.0)]
    breaches = scales_of(np.abs(violations[violations != 0])) or [Scale(violation or 1.0, 0.0)]
    flat = float(np.mean((costs == 0) & (violations == 0))) if len(costs) else 0.0
    if not violation:
        return Calibration(scales, scales[-1].temperature / breaches[-1].temperature, flat)
    penalty = GAP * scales[0].temperature / breaches[-1].temperature
    return Calibration(
        [Scale(penalty * t, penalty * least) for t, least in breaches] + scales[-1:], penalty, flat
    )
