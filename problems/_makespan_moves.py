"""Fast moves for the makespan of a flow shop, by Taillard's heads and tails.

Head p is when each machine has finished the jobs before slot p. Tail p is how long each machine needs
from starting slot p until the very end. A changed stretch is priced between its head and its tail.
"""

from collections.abc import Iterator

import numpy as np

from meanopt import Moves, kernel
from meanopt.problems._inputs import Array


def makespan_moves(times: Array, size: int) -> Moves:
    memory = np.zeros((3 * (size + 1), times.shape[1]))  # Heads, tails and scratch.
    return Moves(table=times, memory=memory, total=_total, delta=_delta, update=_update, insertions=_insertions)


@kernel
def forward(times: Array, job: int, memory: Array, source: int, target: int) -> float:
    """Put a job after the head in row `source`. Returns when it ends."""
    end = 0.0
    for machine in range(times.shape[1]):
        memory[target, machine] = end = max(end, memory[source, machine]) + times[job, machine]
    return end


@kernel
def _backward(times: Array, job: int, memory: Array, source: int, target: int) -> None:
    need, last = 0.0, times.shape[1] - 1
    for k in range(times.shape[1]):
        machine = np.uint32(last - k)
        memory[target, machine] = need = max(need, memory[source, machine]) + times[job, machine]


@kernel
def _between(times: Array, job: int, memory: Array, head: int, tail: int) -> float:
    """The makespan with one job between a head and a tail."""
    end = span = 0.0
    for machine in range(times.shape[1]):
        end = max(end, memory[head, machine]) + times[job, machine]
        span = max(span, end + memory[tail, machine])
    return span


@kernel
def _total(table: Array, memory: Array, order: Array) -> tuple[float, float]:
    for slot, job in enumerate(order):
        forward(table, job, memory, slot, slot + 1)
    return memory[len(order), -1], 0.0


@kernel
def _update(table: Array, memory: Array, order: Array, lo: int, hi: int) -> None:
    tails = len(memory) // 3
    for slot in range(lo, len(order)):
        forward(table, order[slot], memory, slot, slot + 1)
    for slot in range(hi - 1, -1, -1):
        _backward(table, order[slot], memory, tails + slot + 1, tails + slot)


@kernel
def _delta(
    table: Array, memory: Array, order: Array, lo: int, hi: int, runs: Array, limit: float, penalty: float
) -> tuple[float, float]:
    tails, head, span = len(memory) // 3, lo, 0.0
    for k in range(len(runs)):
        for offset in range(runs[k, 1]):
            forward(table, order[runs[k, 0] + offset * runs[k, 2]], memory, head, 2 * tails)
            head = 2 * tails
    for machine in range(table.shape[1]):
        span = max(span, memory[head, machine] + memory[tails + hi, machine])
    return span - memory[len(order), -1], 0.0


@kernel
def _insertions(table: Array, memory: Array, order: Array, slot: int, out: Array) -> None:
    tails, job, now = len(memory) // 3, order[slot], memory[len(order), -1]
    head, tail, scratch = slot, tails + slot + 1, 2 * tails
    out[slot] = 0.0
    for other in range(slot + 1, len(order)):
        forward(table, order[other], memory, head, scratch)
        head = scratch
        out[other] = _between(table, job, memory, head, tails + other + 1) - now
    for other in range(slot - 1, -1, -1):
        _backward(table, order[other], memory, tail, scratch)
        tail = scratch
        out[other] = _between(table, job, memory, other, tail) - now


@kernel
def _insert(times: Array, memory: Array, order: Array, first: int, stop: int) -> None:
    """Move each of these slots' jobs to its best place among the jobs before it."""
    tails = len(memory) // 3
    for size in range(first, stop):
        memory[tails + size] = 0.0
        _update(times, memory, order[:size], 0, size)
        job, best, least = order[size], 0, np.inf
        for slot in range(size + 1):
            span = _between(times, job, memory, slot, tails + slot)
            if span < least:
                best, least = slot, span
        for slot in range(size, best, -1):
            order[slot] = order[slot - 1]
        order[best] = job


def insertion_orders(times: Array) -> Iterator[Array]:
    """The rule of Nawaz, Enscore and Ham: longest job first, each to its best place. It yields as it goes."""
    order = np.argsort(-times.sum(axis=1), kind="stable")
    memory = np.zeros((3 * (len(times) + 1), times.shape[1]))
    batch = max(1, 10_000_000 // times.size)
    for first in range(0, len(times), batch):
        _insert(times, memory, order, first, min(first + batch, len(times)))
        yield order
