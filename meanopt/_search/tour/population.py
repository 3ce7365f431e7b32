"""A population of tours, bred by edge assembly.

Each tour is replaced by its best child, where best means the most gain for the least loss of entropy in
the population's edges. That keeps variety alive until good edges have spread.
"""

from typing import NamedTuple

import numpy as np

from meanopt._evaluation.random import random_bits
from meanopt._jit.decorators import cached_kernel, inline, unsigned
from meanopt._jit.intrinsics import is_set
from meanopt._model.arrays import Array
from meanopt._search.tour.assembly import (
    CHANGES,
    LOGGED,
    SLACK,
    Bench,
    Parent,
    cycle_gain,
    find_cycles,
    relink,
    repair,
    revert,
    swap_cycle,
)
from meanopt._search.tour.costs import Costs
from meanopt._search.tour.descent import Candidates

SLOTS = 16  # Edges counted at each node. Any more pass for rare ones.


class Population(NamedTuple):
    links: Array  # [tour, node, side]
    orders: Array
    places: Array
    lengths: Array
    edges: Array  # [node, slot]: (the edge's other and higher end, how many tours have it)
    entropy: Array  # -k log k


def new_population(size: int, n: int) -> Population:
    counts = np.arange(size + 3)
    return Population(
        np.zeros((size, n, 2), np.int32),
        np.zeros((size, n), np.int32),
        np.zeros((size, n), np.int32),
        np.zeros(size, np.int64),
        np.zeros((n, SLOTS, 2), np.int32),
        -counts * np.log(np.maximum(counts, 1)),
    )


def enter(population: Population, member: int, tour: Array, length: int) -> None:
    population.orders[member], population.lengths[member] = tour, length
    population.places[member, tour] = np.arange(len(tour))
    population.links[member, tour, 0], population.links[member, tour, 1] = np.roll(tour, 1), np.roll(tour, -1)


@inline
def _count(edges: Array, a: int, b: int) -> int:
    for slot in range(SLOTS):
        if edges[a, slot, 0] == b:
            return edges[a, slot, 1]
    return 0


@inline
def _tally(edges: Array, a: int, b: int, change: int) -> None:
    if a > b:
        return
    free = -1
    for slot in range(SLOTS):
        if edges[a, slot, 0] == b:
            edges[a, slot, 1] = max(0, edges[a, slot, 1] + change)
            return
        if free < 0 and edges[a, slot, 1] == 0:
            free = slot
    if free >= 0 and change > 0:
        edges[a, free, 0], edges[a, free, 1] = b, change


@cached_kernel
def tally_tour(edges: Array, links: Array, change: int) -> None:
    for node in range(len(links)):
        for side in range(2):
            _tally(edges, node, links[node, side], change)


@cached_kernel
def tally_changes(edges: Array, changes: Array) -> None:
    for k in range(len(changes)):
        _tally(edges, changes[k, 0], changes[k, 1], -1)
        _tally(edges, changes[k, 0], changes[k, 2], 1)


@inline
def _merit(population: Population, bench: Bench, gain: int) -> float:
    entropy, loss, top = population.entropy, 0.0, len(population.entropy) - 2
    for k in range(bench.counts[CHANGES]):
        node, old, new = bench.changes[k, 0], bench.changes[k, 1], bench.changes[k, 2]
        if node < old:
            count = min(top, max(1, _count(population.edges, node, old)))
            loss += entropy[count] - entropy[count - 1]
        if node < new:
            count = min(top, _count(population.edges, node, new))
            loss += entropy[count] - entropy[count + 1]
    return gain / max(loss, 1e-6)


@inline
def _adopt(bench: Bench, parent: Parent, count: int) -> None:
    """Make the kept changes for good."""
    for k in range(count):
        relink(parent.links, bench.kept[k, 0], bench.kept[k, 1], bench.kept[k, 2])
        for column in range(3):
            bench.log[bench.counts[LOGGED] + k, column] = bench.kept[k, column]
    bench.counts[LOGGED] += count
    node, last = unsigned(0), unsigned(parent.links[0, 0])
    for place in range(len(parent.order)):
        parent.order[place], parent.places[node] = node, place
        node, last = unsigned(parent.links[node, 0] ^ parent.links[node, 1] ^ last), node


@cached_kernel
def breed(
    costs: Costs,
    near: Candidates,
    population: Population,
    bench: Bench,
    members: Array,
    last_mate: Array,
    bold: bool,
    halt: Array,
) -> None:
    """Cross each member with the next, and the last with `last_mate`. A bold child takes several cycles."""
    for turn, member in enumerate(members):
        if is_set(halt):
            return
        parent = Parent(population.links[member], population.orders[member], population.places[member])
        mate = population.links[members[turn + 1]] if turn + 1 < len(members) else last_mate
        cycles = find_cycles(bench, parent.links, mate)
        best, best_gain, kept = 0.0, 0, 0
        for child in range(cycles):
            gain = 0
            for cycle in range(0 if bold else child, cycles if bold else child + 1):
                if cycle == child or random_bits(bench.rng) % cycles < 2:
                    gain += cycle_gain(costs, bench, cycle)
                    swap_cycle(bench, parent.links, cycle)
            if gain + bench.counts[SLACK] > 0:
                gain = repair(costs, near, bench, parent, gain)
            merit = _merit(population, bench, gain) if gain > 0 else 0.0
            if merit > best:
                best, best_gain, kept = merit, gain, bench.counts[CHANGES]
                for k in range(3 * kept):
                    bench.kept[k // 3, k % 3] = bench.changes[k // 3, k % 3]
            revert(bench, parent.links)
        if 0 < kept <= len(bench.log) - bench.counts[LOGGED]:
            _adopt(bench, parent, kept)
            population.lengths[member] -= best_gain
