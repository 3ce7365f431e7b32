"""A population of TSP tours, and the kernel that breeds it by edge assembly crossover (see `eax`).

A child is its parent with some edges taken from a second tour, the *donor*. Those edges come in *AB-cycles*, loops
that alternate between the two tours, and a child's set of cycles is its *E-set*. Its *gain* is how much shorter it
is than its parent. A child is held as a list of *changes*: at NODE, the neighbour NEW replaces OLD.

Selection preserves entropy: each tour is replaced by the child with the most gain for each unit of entropy that the
population's edge frequencies lose. That keeps diversity alive until good edges have spread.
"""

from typing import NamedTuple

import numpy as np

from meanopt._evaluation.random import random_bits
from meanopt._jit.decorators import cached_kernel, inline, unsigned
from meanopt._jit.intrinsics import is_set
from meanopt._model.arrays import Array
from meanopt._search.tour.candidates import Candidates
from meanopt._search.tour.costs import Costs
from meanopt._search.tour.eax import (
    N_CHANGES,
    N_LOGGED,
    NEW,
    NODE,
    OLD,
    SLACK,
    EaxWorkspace,
    Parent,
    ab_cycle_gain,
    apply_ab_cycle,
    find_ab_cycles,
    merge_subtours,
    relink,
    undo_changes,
)

COUNTED_EDGES = 16  # The most different edges counted at each node. Any others are treated as rare.
MIN_ENTROPY_LOSS = 1e-6  # What a child that loses no entropy is charged, so that it ranks by its gain.
EXTRA_AB_CYCLES = 2  # A random E-set has one given AB-cycle, and about this many others.

# The last axis of `Population.edge_counts`. Each edge is listed at its lower-numbered end.
HIGHER_END = 0  # The edge's other end.
COUNT = 1  # How many tours have the edge. An entry whose count is 0 may be reused.


class Population(NamedTuple):
    """The tours, which are called its members, and how often each edge occurs in them."""

    links: Array  # [member, node, side]: each node's two neighbours.
    tours: Array  # [member, slot]: the node at that position of the tour.
    slots: Array  # [member, node]: the node's position in the tour.
    lengths: Array  # The length of each member's tour.
    edge_counts: Array  # [node, entry, HIGHER_END or COUNT]: a short list of edges for each node.
    entropy: Array  # For each count k, -k log k: what an edge that k tours have adds to the entropy.


def new_population(size: int, n_nodes: int) -> Population:
    """Room for `size` tours."""
    counts = np.arange(size + 3)
    return Population(
        links=np.zeros((size, n_nodes, 2), np.int32),
        tours=np.zeros((size, n_nodes), np.int32),
        slots=np.zeros((size, n_nodes), np.int32),
        lengths=np.zeros(size, np.int64),
        edge_counts=np.zeros((n_nodes, COUNTED_EDGES, 2), np.int32),
        entropy=-counts * np.log(np.maximum(counts, 1)),
    )


def set_member(population: Population, member: int, tour: Array, length: int) -> None:
    """Make a member this tour. The edge counts are left to the caller."""
    population.tours[member] = tour
    population.lengths[member] = length
    population.slots[member, tour] = np.arange(len(tour))
    population.links[member, tour, 0] = np.roll(tour, 1)
    population.links[member, tour, 1] = np.roll(tour, -1)


@inline
def _edge_count(edge_counts: Array, lower: int, higher: int) -> int:
    """How many tours have the edge between these nodes, or 0 if the edge is not listed."""
    for entry in range(COUNTED_EDGES):
        if edge_counts[lower, entry, HIGHER_END] == higher:
            return edge_counts[lower, entry, COUNT]
    return 0


@inline
def _count_edge(edge_counts: Array, a: int, b: int, increment: int) -> None:
    """Add `increment` to the count of the edge a-b.

    Callers pass each edge twice, once from each end, so the call with `a > b` is ignored.
    """
    if a > b:
        return
    free_entry = -1
    for entry in range(COUNTED_EDGES):
        if edge_counts[a, entry, HIGHER_END] == b:
            edge_counts[a, entry, COUNT] = max(0, edge_counts[a, entry, COUNT] + increment)
            return
        if free_entry < 0 and edge_counts[a, entry, COUNT] == 0:
            free_entry = entry
    if free_entry >= 0 and increment > 0:
        edge_counts[a, free_entry, HIGHER_END] = b
        edge_counts[a, free_entry, COUNT] = increment


@cached_kernel
def count_tour(edge_counts: Array, links: Array, increment: int) -> None:
    """Count the edges of a tour that joins the population (`increment` 1) or leaves it (-1)."""
    for node in range(len(links)):
        for side in range(2):
            _count_edge(edge_counts, node, links[node, side], increment)


@cached_kernel
def count_changes(edge_counts: Array, changes: Array) -> None:
    """Bring the counts up to date with the changes that `breed` has logged."""
    for k in range(len(changes)):
        _count_edge(edge_counts, changes[k, NODE], changes[k, OLD], -1)
        _count_edge(edge_counts, changes[k, NODE], changes[k, NEW], 1)


@inline
def _fitness(population: Population, workspace: EaxWorkspace, gain: int) -> float:
    """The current child's gain for each unit of entropy that the population would lose by it."""
    entropy, changes = population.entropy, workspace.changes
    max_count = len(entropy) - 2
    loss = 0.0
    for k in range(workspace.counters[N_CHANGES]):
        node, old, new = changes[k, NODE], changes[k, OLD], changes[k, NEW]
        # Each edge is changed at both its ends, and is counted only at the lower one.
        if node < old:
            count = min(max_count, max(1, _edge_count(population.edge_counts, node, old)))
            loss += entropy[count] - entropy[count - 1]
        if node < new:
            count = min(max_count, _edge_count(population.edge_counts, node, new))
            loss += entropy[count] - entropy[count + 1]
    return gain / max(loss, MIN_ENTROPY_LOSS)


@inline
def _replace_parent(workspace: EaxWorkspace, parent: Parent, n_changes: int) -> None:
    """Turn the parent into its best child for good, by the first `n_changes` of `best_changes`, and log those."""
    changes = workspace.best_changes
    for k in range(n_changes):
        relink(parent.links, changes[k, NODE], changes[k, OLD], changes[k, NEW])
        for column in range(3):
            workspace.log[workspace.counters[N_LOGGED] + k, column] = changes[k, column]
    workspace.counters[N_LOGGED] += n_changes
    # Walk along the new links from node 0, to rewrite the tour and its slots.
    node, previous = unsigned(0), unsigned(parent.links[0, 0])
    for slot in range(len(parent.tour)):
        parent.tour[slot] = node
        parent.slots[node] = slot
        # The XOR of both neighbours with one of them is the other.
        node, previous = unsigned(parent.links[node, 0] ^ parent.links[node, 1] ^ previous), node


@cached_kernel
def breed(
    costs: Costs,
    candidates: Candidates,
    population: Population,
    workspace: EaxWorkspace,
    members: Array,
    last_donor: Array,
    random_e_sets: bool,
    halt: Array,
) -> None:
    """Cross each of `members` with the next, and replace it with its fittest child if any is shorter.

    The last member is crossed with the tour whose links are `last_donor`. Each AB-cycle gives one child, whose E-set is
    that cycle alone, or with `random_e_sets` also a few others. Threads share the edge counts, so this does not update
    them. It writes its changes to `workspace.log`, for `count_changes`, and keeps a parent as it is if the log is full.
    """
    for turn, member in enumerate(members):
        if is_set(halt):
            return
        parent = Parent(population.links[member], population.tours[member], population.slots[member])
        donor = population.links[members[turn + 1]] if turn + 1 < len(members) else last_donor
        n_cycles = find_ab_cycles(workspace, parent.links, donor)
        best_fitness = 0.0
        best_gain = 0
        n_best_changes = 0
        for child in range(n_cycles):
            gain = 0
            for cycle in range(0 if random_e_sets else child, n_cycles if random_e_sets else child + 1):
                if cycle == child or random_bits(workspace.rng) % n_cycles < EXTRA_AB_CYCLES:
                    gain += ab_cycle_gain(costs, workspace, cycle)
                    apply_ab_cycle(workspace, parent.links, cycle)
            if gain + workspace.counters[SLACK] > 0:
                gain = merge_subtours(costs, candidates, workspace, parent, gain)
            fitness = _fitness(population, workspace, gain) if gain > 0 else 0.0
            if fitness > best_fitness:
                best_fitness = fitness
                best_gain = gain
                n_best_changes = workspace.counters[N_CHANGES]
                for k in range(3 * n_best_changes):
                    workspace.best_changes[k // 3, k % 3] = workspace.changes[k // 3, k % 3]
            undo_changes(workspace, parent.links)
        if 0 < n_best_changes <= len(workspace.log) - workspace.counters[N_LOGGED]:
            _replace_parent(workspace, parent, n_best_changes)
            population.lengths[member] -= best_gain
