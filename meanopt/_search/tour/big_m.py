"""Scales down a user's big-M costs, such as 1e12 for "never", until one integer grid holds them and the rest.

Costs fall into bands of magnitude with empty gaps between them. A gap is narrowed by scaling down all that lies
above it. One cost from above still outweighs a whole tour from below, so tours compare as they did.
"""

import itertools
import math
from collections.abc import Iterable

import numpy as np

from meanopt._model.arrays import Array

MIN_EXPONENT = -1074  # No float has a lower binary exponent. Arrays by exponent count from here.
N_EXPONENTS = 2100
DETAIL_BITS = 20  # Of the grid, wanted below a typical short arc. More distort the trade between bands more.


def _magnitudes(costs: Array) -> Array:
    """The absolute values of the costs that are neither zero nor forbidden."""
    return np.abs(costs[(costs != 0) & (costs < np.inf)], dtype=np.float64)


def _exponent_indices(costs: Array) -> Array:
    return np.frexp(costs)[1] - MIN_EXPONENT


def _typical_short_arc(rows: Array) -> float | None:
    """The median of the rows' least magnitudes, or `None` if they have none."""
    shortest = [magnitudes.min() for magnitudes in map(_magnitudes, rows) if len(magnitudes)]
    return float(np.sort(shortest)[len(shortest) // 2]) if shortest else None


def gap_narrowing_shifts(
    sample: Array, chunks: Iterable[Array], spacing: float, n_items: int
) -> Array | None:
    """For each binary exponent, the power of two by which to scale such costs, or `None` to leave them all.

    `sample` is a few rows of the cost matrix, and `chunks` are all its rows. `spacing` is that of a grid over the
    whole range of the unscaled costs. Gaps are narrowed from the top down, and only until that grid is fine enough.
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
    occurs[: math.frexp(typical)[1] - MIN_EXPONENT] = False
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
