"""Means without a formula: completions are enumerated when few, and sampled otherwise."""

from meanopt._evaluation.evaluator import TermTable, total
from meanopt._evaluation.random import shuffle
from meanopt._jit.decorators import cached_kernel, inline
from meanopt._jit.intrinsics import is_set
from meanopt._model.arrays import Array


@inline
def next_permutation(values: Array) -> bool:
    """Step to the next order in dictionary order. After the last, start over and return False."""
    pivot = len(values) - 2
    while pivot >= 0 and values[pivot] > values[pivot + 1]:
        pivot -= 1
    left, right = pivot + 1, len(values) - 1
    while left < right:
        values[left], values[right] = values[right], values[left]
        left, right = left + 1, right - 1
    if pivot < 0:
        return False
    above = pivot + 1
    while values[above] < values[pivot]:
        above += 1
    values[pivot], values[above] = values[above], values[pivot]
    return True


@cached_kernel
def add_all(terms: TermTable, order: Array, lo: int, hi: int, sums: Array) -> None:
    """Add each completion's (violation, cost) to the row of its first item. The free items start sorted."""
    more = True
    while more:
        cost, violation = total(terms, order)
        sums[order[lo], 0] += violation
        sums[order[lo], 1] += cost
        more = next_permutation(order[lo:hi])


@cached_kernel
def add_samples(
    terms: TermTable, order: Array, lo: int, hi: int, samples: int, rng: Array, sums: Array, halt: Array
) -> None:
    """Add `samples` completions for each first item. All share the same shuffles of the others."""
    for _ in range(samples):
        shuffle(rng, order[lo:hi])
        for slot in range(lo, hi):
            if is_set(halt):
                return
            order[lo], order[slot] = order[slot], order[lo]
            cost, violation = total(terms, order)
            sums[order[lo], 0] += violation
            sums[order[lo], 1] += cost
