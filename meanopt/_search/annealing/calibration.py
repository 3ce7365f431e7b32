"""Guesses temperatures from what random moves would cost at a good solution.

Across very different problems, a solution takes shape at the temperature that lets a few percent of the uphill moves
through. Moves that change the violation are left out, so the penalty has no say in the temperature.
"""

import math
from typing import NamedTuple

import numpy as np

from meanopt._model.arrays import Array
from meanopt._search.annealing.engine import Samples

GAP = 50  # Rises this many times larger than all below them are of another scale, such as stand-ins for "never".
FEWEST_RISES = 4  # That make a scale.
FEWEST_CLEAN_RISES = 20  # With fewer that leave the violation alone, all changes of cost are taken.


class Scale(NamedTuple):
    """Rises of cost that are of about one size."""

    temperature: float  # It lets the wanted share of them through.
    least_rise: float


class Calibration(NamedTuple):
    """What sampled moves say about a problem."""

    scales: list[Scale]  # Largest first. There is at least one.
    penalty: float  # For a unit of violation, to begin with.
    flat_share: float  # Of the moves, which change nothing.
    lowered: float = 1.0  # The factor by which a pilot has corrected the finest scale.

    @property
    def base(self) -> float:
        """The temperature from which the ladder of those that are tried is counted."""
        return self.lowered * self.scales[-1].temperature


def _temperature(rises: Array, uphill_share: float) -> float:
    """The lowest that lets this share of the sorted rises through. Those that are small beside it count for less."""
    temperatures = np.geomspace(rises[0] / 8, rises[-1], 2 + int(8 * math.log(8 * rises[-1] / rises[0])))
    steepness = rises / temperatures[:, None]
    chances = np.exp(-steepness)
    passed, refused = (np.minimum(1, steepness) * chances).sum(axis=1), (1 - chances).sum(axis=1)
    return float(temperatures[np.argmax(passed >= uphill_share * (passed + refused))])


def scales_of(rises: Array, uphill_share: float) -> list[Scale]:
    """The scales among some positive changes of cost, largest first."""
    if not len(rises):
        return []
    ranked = np.sort(rises)
    groups = np.split(ranked, 1 + np.flatnonzero(ranked[1:] > GAP * ranked[:-1]))
    groups = [group for group in groups if len(group) >= FEWEST_RISES] or [ranked]
    return [Scale(_temperature(group, uphill_share), float(group[0])) for group in reversed(groups)]


def calibrate(samples: Samples, uphill_share: float, repair: bool) -> Calibration:
    """With `repair`, the penalty outweighs every cost, and the coarse scales are those of the violation."""
    violation, cost = samples.rank[0] if repair else 0.0, samples.rank[1]
    costs = np.where(np.abs(samples.costs) > 1e-13 * abs(cost), samples.costs, 0)  # Less is rounding.
    violations = np.where(np.abs(samples.violations) > 1e-11 * violation, samples.violations, 0)
    rises = costs[(costs > 0) & (violations == 0)]
    if len(rises) < FEWEST_CLEAN_RISES:
        rises = np.abs(costs[costs != 0])
    scales = scales_of(rises, uphill_share) or [Scale(1e-3 * abs(cost) or 1.0, 0.0)]
    breaches = scales_of(np.abs(violations[violations != 0]), uphill_share) or [Scale(violation or 1.0, 0.0)]
    flat_share = float(np.mean((costs == 0) & (violations == 0))) if len(costs) else 0.0
    if not repair:
        return Calibration(scales, scales[-1].temperature / breaches[-1].temperature, flat_share)
    penalty = GAP * scales[0].temperature / breaches[-1].temperature
    coarse = [Scale(penalty * breach.temperature, penalty * breach.least_rise) for breach in breaches]
    return Calibration(coarse + scales[-1:], penalty, flat_share)
