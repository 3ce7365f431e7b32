"""Crossover and distance for plans."""

import numpy as np

from meanopt._model.arrays import Array
from meanopt._objective.lanes_model import LanesModel, encode_plan


def exchange_lanes(
    model: LanesModel, neighbours: Array, one: Array, other: Array, rng: np.random.Generator
) -> Array:
    """A child of `one` that takes over some of `other`'s lanes, those around a random item.

    Each replaces the lane of its type that shares most items with it, much as in Nagata and Kobayashi's selective
    route exchange. The other items of the replaced lanes are missing from the child, until a restart inserts them.
    """
    lanes, other_lanes = model.split(one), model.split(other)
    lane_in_one, lane_in_other = model.lane_of(one), model.lane_of(other)
    seed = rng.choice(model.assignable)
    by_nearness = lane_in_other[np.r_[seed, neighbours[seed], rng.permutation(model.assignable)]]
    used = list(dict.fromkeys(by_nearness[by_nearness >= 0].tolist()))
    taken = used[: rng.integers(1, len(used) // 2 + 2)]
    in_taken_lane = np.isin(lane_in_other, taken)
    child = [items[~in_taken_lane[items]] for items in lanes]
    sizes, replaceable = np.array([len(items) for items in child]), np.ones(len(lanes), bool)
    for source in taken:
        shared_items = np.bincount(lane_in_one[other_lanes[source]] + 1, minlength=len(lanes) + 1)[1:]
        alike = np.flatnonzero(replaceable & (model.type_of_lane == model.type_of_lane[source]))
        index = alike[np.lexsort((sizes[alike], -shared_items[alike]))[0]]
        child[index], replaceable[index] = other_lanes[source], False
    return encode_plan(child)


def adjacent_items(model: LanesModel, plan: Array) -> Array:
    """Two rows: each item's successor and predecessor.

    A lane's start and end are written as `-2 - type`. An item that is not in the plan has -1.
    """
    counts, items = plan[: len(model.lanes)], plan[len(model.lanes) :]
    stops, ends = np.cumsum(counts)[counts > 0], -2 - model.type_of_lane[counts > 0]
    adjacent = np.full((2, model.names.n), -1)
    adjacent[0, items], adjacent[1, items] = np.roll(items, -1), np.roll(items, 1)
    adjacent[0, items[stops - 1]] = adjacent[1, items[stops - counts[counts > 0]]] = ends
    return adjacent


def broken_pairs(adjacent: Array, others: Array) -> Array:
    """For each other plan, how many items are not next to the successor that they have in this one."""
    return (others != adjacent[0]).all(axis=1).sum(axis=1)
