"""Crossovers and distance for plans. A child may lack items, until a restart inserts them."""

import numpy as np

from meanopt._model.arrays import Array
from meanopt._objective.lanes_model import LanesModel, encode_plan


def _take_over(model: LanesModel, one: Array, other: Array, sources: list[int], kept_share: float) -> Array:
    """A child of `one` with some of `other`'s lanes, each in place of the lane of its type that shares most items.

    Only the part of a lane after the first `kept_share` of its stops is replaced.
    """

    def cut(items: Array) -> int:
        return round(kept_share * len(items))

    lanes, other_lanes, lane_in_one = model.split(one), model.split(other), model.lane_of(one)
    tails = [items[cut(items) :] if k in sources else items[:0] for k, items in enumerate(other_lanes)]
    stays = model.lane_of(encode_plan(tails)) < 0
    child = [items[stays[items]] for items in lanes]
    sizes, replaceable = np.array([len(items) for items in child]), np.ones(len(lanes), bool)
    for source in sources:
        shared_items = np.bincount(lane_in_one[other_lanes[source]] + 1, minlength=len(lanes) + 1)[1:]
        alike = np.flatnonzero(replaceable & (model.type_of_lane == model.type_of_lane[source]))
        index = alike[np.lexsort((sizes[alike], -shared_items[alike]))[0]]
        head = lanes[index][: cut(lanes[index])]
        child[index], replaceable[index] = np.r_[head[stays[head]], tails[source]], False
    return encode_plan(child)


def exchange_lanes(
    model: LanesModel, neighbours: Array, one: Array, other: Array, rng: np.random.Generator
) -> Array:
    """`one`, with `other`'s lanes around a random item, much as in Nagata and Kobayashi's selective route exchange."""
    seed = rng.choice(model.assignable)
    by_nearness = model.lane_of(other)[np.r_[seed, neighbours[seed], rng.permutation(model.assignable)]]
    used = list(dict.fromkeys(by_nearness[by_nearness >= 0].tolist()))
    return _take_over(model, one, other, used[: rng.integers(1, len(used) // 2 + 2)], kept_share=0)


def exchange_tails(model: LanesModel, one: Array, other: Array, rng: np.random.Generator) -> Array:
    """The early part of each of `one`'s lanes, and the late part of each of `other`'s.

    It suits lanes in which it matters more when an item is done than where, such as parallel machines.
    """
    used = np.flatnonzero(other[: len(model.lanes)]).tolist()
    return _take_over(model, one, other, used, kept_share=rng.triangular(0, 0.5, 1))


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
