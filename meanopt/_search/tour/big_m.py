"""Scales down a user's big-M costs, such as 1e12 for "never", so that all costs can be rounded to integers.

The TSP solver rounds costs to a *grid* of equally spaced values, which must span them all. Huge costs would make
that grid too coarse to tell the ordinary costs apart. But costs fall into bands of magnitude with empty gaps between
them, and a gap can be narrowed by scaling down every cost above it. One cost from above the gap still outweighs a
whole tour of costs from below it.
"""

import itertools
import math
from collections.abc import Iterable

import numpy as np

from meanopt._model.arrays import Array

MIN_EXPONENT = -1074  # No float has a lower binary exponent. Arrays by exponent count from here.
N_EXPONENTS = 2100  # More than the number of binary exponents that a float can have.
# The grid should be this many bits finer than a typical short arc. Asking for more narrows the gaps further, which
# changes more how costs of different bands trade against each other.
DETAIL_BITS = 20


def _magnitudes(costs: Array) -> Array:
    """The absolute values of the costs that are neither zero nor forbidden."""
    return np.abs(costs[(costs != 0) & (costs < np.inf)], dtype=np.float64)


def _exponent_indices(costs: Array) -> Array:
    """The binary exponent of each cost, as an index into an array by exponent."""
    return np.frexp(costs)[1] - MIN_EXPONENT


def _typical_short_arc(rows: Array) -> float | None:
    """The median of the rows' least magnitudes, or `None` if they have none."""
    shortest = [magnitudes.min() for magnitudes in map(_magnitudes, rows) if len(magnitudes)]
    return float(np.sort(shortest)[len(shortest) // 2]) if shortest else None


def gap_narrowing_shifts(
    sample: Array, chunks: Iterable[Array], spacing: float, n_items: int
) -> Array | None:
    """By exponent index, the power of two (0 or less) by which to scale such costs, or `None` to scale nothing.

    `sample` is a few rows of the cost matrix, and `chunks` yields all its rows, some at a time. `spacing` is the
    step of a grid over the whole range of the unscaled costs. Gaps are narrowed from the top down, and only until
    that grid is fine enough.
    """
    typical = _typical_short_arc(sample)
    if typical is None:
        return None
    missing_bits = math.ceil(math.log2(spacing) - math.log2(typical)) + DETAIL_BITS
    if missing_bits <= 0:
        return None
    occurs = np.zeros(N_EXPONENTS, bool)
    for rows in chunks:
        occurs[_exponent_indices(_magnitudes(rows))] = True
    occurs[: math.frexp(typical)[1] - MIN_EXPONENT] = False  # Gaps below a typical short arc are left alone.
    least_gap = n_items.bit_length() + 2  # In bits. Across it, one cost outweighs a whole tour.
    shifts = np.zeros(N_EXPONENTS, np.int32)
    for upper, lower in itertools.pairwise(np.flatnonzero(occurs)[::-1].tolist()):
        narrowed = max(0, min(missing_bits, upper - lower - least_gap))
        shifts[upper:] -= narrowed
        missing_bits -= narrowed
    return shifts if shifts.any() else None


def scale_down(costs: Array, shifts: Array | None) -> Array:
    """Apply the result of `gap_narrowing_shifts` to some costs."""
    return costs if shifts is None else np.ldexp(costs, shifts[_exponent_indices(costs)])
