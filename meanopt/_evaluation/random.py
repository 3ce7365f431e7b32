"""Random numbers for compiled code.

Each search passes its own `state` array, so that threads share no generator and a seed gives the same numbers.
"""

import numpy as np

from meanopt._jit.decorators import inline, subroutine
from meanopt._model.arrays import Array


def new_rng_state(rng: np.random.Generator) -> Array:
    """A new generator state, seeded from `rng`.

    Only element 0 is used, and it must not be 0. The rest is padding, so that two threads' states never share a cache
    line.
    """
    return rng.integers(1, 2**63, size=16, dtype=np.uint64)


@inline
def random_bits(state: Array) -> int:
    """31 random bits, by Vigna's xorshift64*."""
    x = state[0]
    x ^= x >> np.uint64(12)
    x ^= x << np.uint64(25)
    x ^= x >> np.uint64(27)
    state[0] = x
    return int(np.int64((x * np.uint64(2685821657736338717)) >> np.uint64(33)))


@inline
def random_fraction(state: Array) -> float:
    """A number that is at least 0 and less than 1."""
    return random_bits(state) / 2.0**31


@inline
def random_below(state: Array, bound: int) -> int:
    """A whole number from 0 to `bound - 1`."""
    # This scales a fraction of 31 bits by `bound`, which needs no division.
    return (random_bits(state) * bound) >> 31


@subroutine
def shuffle(state: Array, values: Array) -> None:
    """Shuffle an array in place, by Fisher and Yates's method."""
    for k in range(len(values) - 1, 0, -1):
        other = random_below(state, k + 1)
        values[k], values[other] = values[other], values[k]
