"""Kernels for means that have no formula: completions are enumerated when few, and sampled otherwise.

Both add the (violation, cost) of each completion of `order[lo:hi]` to the row of `sums` for its item in slot `lo`.
"""

from meanopt._evaluation.evaluator import TermTable, total
from meanopt._evaluation.random import shuffle
from meanopt._jit.decorators import cached_kernel, inline
from meanopt._jit.intrinsics import is_set
from meanopt._model.arrays import Array


@inline
def next_permutation(values: Array) -> bool:
    """Permute distinct values into the next lexicographic order. After the last, sort them and return False."""
    pivot = len(values) - 2
    while pivot >= 0 and values[pivot] > values[pivot + 1]:
        pivot -= 1
    left, right = pivot + 1, len(values) - 1
    while left < right:
        values[left], values[right] = values[right], values[left]
        left, right = left + 1, right - 1
    if pivot < 0:
        return False
    successor = pivot + 1
    while values[successor] < values[pivot]:
        successor += 1
    values[pivot], values[successor] = values[successor], values[pivot]
    return True


@cached_kernel
def sum_all_completions(terms: TermTable, order: Array, lo: int, hi: int, sums: Array) -> None:
    """Add every completion to `sums`. The free items must start sorted."""
    has_next = True
    while has_next:
        cost, violation = total(terms, order)
        sums[order[lo], 0] += violation
        sums[order[lo], 1] += cost
        has_next = next_permutation(order[lo:hi])


@cached_kernel
def sum_sampled_completions(
    terms: TermTable, order: Array, lo: int, hi: int, samples: int, rng: Array, sums: Array, halt: Array
) -> None:
    """Add `samples` random completions for each free item to `sums`.

    All items share the same shuffles of the others. Such common random numbers make their differences less noisy.
    """
    for _ in range(samples):
        shuffle(rng, order[lo:hi])
        for slot in range(lo, hi):
            if is_set(halt):
                return
            order[lo], order[slot] = order[slot], order[lo]
            cost, violation = total(terms, order)
            sums[order[lo], 0] += violation
            sums[order[lo], 1] += cost
