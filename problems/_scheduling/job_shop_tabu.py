"""Good orders for the makespan of a job shop, by tabu search along the critical path.

A *block* is a stretch of the critical path on one machine, and only a change to a block can shorten a schedule. Each
iteration moves an operation to or from an end of its block, by Balas and Vazacopoulos's tests and estimates, and
makes the way back tabu.

A move is a *segment* of a block and a direction. Forward, the segment's first operation goes behind its last.
Backward, its last goes in front of its first.

An iteration gets one random number from 0 to 1, and takes further ones from that number's later digits.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from meanopt import kernel
from meanopt.problems._inputs import Array

ITERATIONS_PER_PAIR = 12  # With n operations the search makes this many iterations times n²,
MOST_WORK = 1.5e8  # but no more than this over n, since each iteration passes all the operations.
BATCH_WORK = 1e6  # How many operations are scheduled before the search yields, so that it can be stopped.
PATIENCE = 12_000  # Iterations without a better schedule, before the search goes back to the best one.
LEAST_TENURE = 4  # Iterations for which a move stays tabu. The number of jobs per machine is added.
TABU_SIZE = 1 << 16  # Entries in the hash table of tabu pairs.


class _Graph(NamedTuple):
    """The disjunctive graph of the current schedule, and the search's working arrays.

    -1 stands for "no operation". All arrays but `order` and `tabu_until` have one more entry, which it indexes.
    """

    duration: Array  # Each operation's processing time.
    release: Array  # The release date of its job.
    job_prev: Array  # The operation before it in its job.
    job_next: Array  # The operation after it in its job.
    machine_prev: Array  # The operation before it on its machine.
    machine_next: Array  # The operation after it on its machine.
    end: Array  # Its earliest end: its head plus its duration.
    tail: Array  # The longest path from its start to the end of the schedule.
    order: Array  # A topological order: each operation comes after all that it waits for.
    path: Array  # The critical path, in the slots that end at n.
    segment_start: Array  # The estimated starts of a moved segment's operations.
    tabu_until: Array  # By a hash of two operations: until which iteration the first may not pass the second.


@kernel
def _schedule(graph: _Graph) -> float:
    """Set the order, the ends and the tails. Returns the makespan, or inf if the graph has a cycle."""
    n = len(graph.order)
    # `graph.path` is not needed yet, so it counts each operation's predecessors that are still unscheduled.
    waiting_for = graph.path
    ready_count, makespan = 0, 0.0
    for item in range(n):
        waiting_for[item] = int(graph.job_prev[item] >= 0) + int(graph.machine_prev[item] >= 0)
        if waiting_for[item] == 0:
            graph.order[ready_count] = item
            ready_count += 1
    waiting_for[-1] = 4 * n  # "No operation" is counted down at most 2n times, so it is never ready.
    for slot in range(n):
        if slot == ready_count:
            return np.inf
        item = graph.order[slot]
        start = max(graph.end[graph.job_prev[item]], graph.end[graph.machine_prev[item]], graph.release[item])
        graph.end[item] = start + graph.duration[item]
        makespan = max(makespan, graph.end[item])
        for successor in (graph.job_next[item], graph.machine_next[item]):
            waiting_for[successor] -= 1
            if waiting_for[successor] == 0:
                graph.order[ready_count] = successor
                ready_count += 1
    for item in graph.order[::-1]:
        rest = max(graph.tail[graph.job_next[item]], graph.tail[graph.machine_next[item]])
        graph.tail[item] = rest + graph.duration[item]
    return makespan


@kernel
def _find_critical_path(graph: _Graph, makespan: float, random: float) -> int:
    """Write a random critical path into `graph.path`, backwards from slot n - 1. Returns its first slot."""
    n = slot = len(graph.order)
    item = int(random * n)
    while graph.end[item] < makespan:
        item = (item + 1) % n
    while item >= 0:
        slot -= 1
        graph.path[slot] = item
        in_job, on_machine = graph.job_prev[item], graph.machine_prev[item]
        job_is_later = graph.end[in_job] > graph.end[on_machine] or (
            graph.end[in_job] == graph.end[on_machine] and random * 64 % 1 < 0.5
        )
        predecessor = in_job if job_is_later else on_machine
        item = predecessor if graph.end[predecessor] >= graph.release[item] else -1
    return slot


@kernel
def _after_move(segment: Array, k: int, forward: bool) -> int:
    """The k-th operation of a segment, once the move is made."""
    if forward:
        return segment[k + 1 if k + 1 < len(segment) else 0]
    return segment[k - 1]


@kernel
def _estimate(graph: _Graph, segment: Array, forward: bool) -> float:
    """The longest path through the segment after a move, or inf if the move might close a cycle."""
    first, last = segment[0], segment[-1]
    if len(segment) > 2 and forward and graph.tail[last] < graph.tail[graph.job_next[first]]:
        return np.inf
    if len(segment) > 2 and not forward and graph.end[first] < graph.end[graph.job_prev[last]]:
        return np.inf
    time = graph.end[graph.machine_prev[first]]
    for k in range(len(segment)):
        item = _after_move(segment, k, forward)
        # A job may use a machine twice running, and those two operations must keep their order.
        if graph.job_next[item] >= 0 and graph.job_next[item] == graph.machine_next[item]:
            reverses_them = item == first if forward else graph.machine_next[item] == last
            if reverses_them:
                return np.inf
        graph.segment_start[k] = max(time, graph.end[graph.job_prev[item]], graph.release[item])
        time = graph.segment_start[k] + graph.duration[item]
    tail, longest = graph.tail[graph.machine_next[last]], 0.0
    for k in range(len(segment) - 1, -1, -1):
        item = _after_move(segment, k, forward)
        tail = max(tail, graph.tail[graph.job_next[item]]) + graph.duration[item]
        longest = max(longest, graph.segment_start[k] + tail)
    return longest


@kernel
def _reversed_pair(segment: Array, k: int, forward: bool) -> tuple[int, int]:
    """The k-th of the pairs whose order a move reverses, in their order before the move."""
    return (segment[0], segment[k + 1]) if forward else (segment[k], segment[-1])


@kernel
def _tabu_until(graph: _Graph, segment: Array, forward: bool) -> int:
    """The iteration until which a move is tabu."""
    until, n = 0, len(graph.order)
    for k in range(len(segment) - 1):
        earlier, later = _reversed_pair(segment, k, forward)
        until = max(until, graph.tabu_until[(later * n + earlier) % TABU_SIZE])
    return until


@kernel
def _forbid_undoing(graph: _Graph, segment: Array, forward: bool, until: int) -> None:
    n = len(graph.order)
    for k in range(len(segment) - 1):
        earlier, later = _reversed_pair(segment, k, forward)
        graph.tabu_until[(earlier * n + later) % TABU_SIZE] = until


@kernel
def _choose_move(
    graph: _Graph, path_start: int, iteration: int, best_makespan: float, random: float
) -> tuple[int, int, bool]:
    """The most promising move that is not tabu, or else the one that is freed first.

    A move that promises a new best makespan is never tabu. Returns the segment's slots in `graph.path`, as a first
    and a stop, and whether the move is forward. The stop is 0 if there is no move.
    """
    n = len(graph.order)
    least, chosen_lo, chosen_hi, chosen_forward = np.inf, 0, 0, False
    block_lo = path_start
    while block_lo < n:
        block_hi = block_lo + 1
        while block_hi < n and graph.machine_next[graph.path[block_hi - 1]] == graph.path[block_hi]:
            block_hi += 1
        # Each operation after the block's first bounds two segments, one to each end, and each has two directions.
        for k in range(4 * (block_hi - block_lo - 1)):
            inner = block_lo + 1 + k // 4
            lo, hi = (block_lo, inner + 1) if k & 2 else (inner, block_hi)
            forward, segment = k & 1 == 1, graph.path[lo:hi]
            if hi - lo < (3 if forward else 2):  # With two operations, both directions are the same swap.
                continue
            estimate = _estimate(graph, segment, forward)
            if estimate >= best_makespan and estimate < least:
                wait = _tabu_until(graph, segment, forward) - iteration
                if wait > 0:  # It ranks behind the moves that are free.
                    estimate = best_makespan * (4 + wait)
            random = (random * 97 + 0.37) % 1  # The next pseudo-random number from 0 to 1.
            estimate *= 1 + 1e-9 * random  # Breaks ties.
            if estimate < least:
                least, chosen_lo, chosen_hi, chosen_forward = estimate, lo, hi, forward
        block_lo = block_hi
    return chosen_lo, chosen_hi, chosen_forward


@kernel
def _make_move(graph: _Graph, segment: Array, forward: bool) -> None:
    """Link the segment's operations on their machine in their new order."""
    previous, following = graph.machine_prev[segment[0]], graph.machine_next[segment[-1]]
    for k in range(len(segment) + 1):
        item = _after_move(segment, k, forward) if k < len(segment) else following
        graph.machine_next[previous] = item
        graph.machine_prev[item] = previous
        previous = item


@kernel
def _search(
    graph: _Graph, first_iteration: int, randoms: Array, tenure: int, best_makespan: float, best_order: Array
) -> float:
    """Make one iteration for each random number, or fewer at a dead end.

    Returns the best makespan so far, whose order is in `best_order`. A move stays tabu for one to two tenures.
    """
    for k, random in enumerate(randoms):
        iteration = first_iteration + k
        makespan = _schedule(graph)
        if makespan == np.inf:
            return best_makespan
        if makespan < best_makespan:
            best_makespan = makespan
            for slot, item in enumerate(graph.order):
                best_order[slot] = item
        path_start = _find_critical_path(graph, makespan, random)
        lo, hi, forward = _choose_move(graph, path_start, iteration, best_makespan, random)
        if hi == 0:
            return best_makespan
        _forbid_undoing(graph, graph.path[lo:hi], forward, iteration + int(tenure * (1 + random * 4096 % 1)))
        _make_move(graph, graph.path[lo:hi], forward)
    return best_makespan


def _links(resource: Array, order: Array) -> tuple[Array, Array]:
    """For each operation, the one before it and the one after it in `order` that have the same job or machine."""
    before, after = np.full((2, len(order) + 1), -1, np.int64)
    grouped = order[np.argsort(resource[order], kind="stable")]
    same = resource[grouped[1:]] == resource[grouped[:-1]]
    earlier, later = grouped[:-1][same], grouped[1:][same]
    before[later] = earlier
    after[earlier] = later
    return before, after


def _first_order(job: Array, duration: Array) -> Array:
    """The operations by when each would end if no job had to wait."""
    by_job = np.argsort(job, kind="stable")
    running_total = np.cumsum(duration[by_job], dtype=np.float64)
    first_of_job = np.searchsorted(job[by_job], job[by_job])
    end = np.empty(len(job))
    end[by_job] = running_total - (running_total - duration[by_job])[first_of_job]
    return np.argsort(end, kind="stable").astype(np.int64)


def _graph(job: Array, machine: Array, duration: Array, release: Array, order: Array) -> _Graph:
    n = len(job)
    job_prev, job_next = _links(job, np.arange(n))
    machine_prev, machine_next = _links(machine, order)
    return _Graph(
        duration=np.append(duration, 0).astype(np.float64),
        release=np.append(release, 0).astype(np.float64),
        job_prev=job_prev,
        job_next=job_next,
        machine_prev=machine_prev,
        machine_next=machine_next,
        end=np.zeros(n + 1),
        tail=np.zeros(n + 1),
        order=order.copy(),
        path=np.zeros(n + 1, np.int64),
        segment_start=np.zeros(n + 1),
        tabu_until=np.zeros(TABU_SIZE, np.int64),
    )


def critical_path_orders(job: Array, machine: Array, duration: Array, release: Array) -> Iterator[Array]:
    """Yields the best order so far, after each batch of iterations. Each array has an entry for each operation."""
    n, rng = len(job), np.random.default_rng(0)
    best_order = _first_order(job, duration)
    yield best_order
    graph = _graph(job, machine, duration, release, best_order)
    iterations = int(min(ITERATIONS_PER_PAIR * n * n, MOST_WORK / n))
    batch = int(min(iterations, BATCH_WORK / n + 1, PATIENCE / 4))
    tenure = LEAST_TENURE + len(set(job)) // len(set(machine))
    best_makespan, last_progress = np.inf, 0
    for iteration in range(1, iterations + 1, batch):
        if iteration - last_progress > PATIENCE:
            graph.machine_prev[:], graph.machine_next[:] = _links(machine, best_order)
            last_progress = iteration
        makespan = _search(graph, iteration, rng.random(batch), tenure, best_makespan, best_order)
        if makespan < best_makespan:
            best_makespan, last_progress = makespan, iteration
        yield best_order
