"""Ways to make one order from two. Each passes on another trait, and the pool learns which a cost cares for."""

import numpy as np

from meanopt._model.arrays import Array


def _window(m: int, rng: np.random.Generator) -> Array:
    width = int(m * rng.uniform(0.2, 0.8))
    lo = rng.integers(-width // 2, m - width // 2)
    return (lo <= np.arange(m)) & (np.arange(m) < lo + width)


def _among(items: Array, chosen: Array) -> Array:
    marks = np.zeros(items.max() + 1, bool)
    marks[chosen] = True
    return marks[items]


def _filled(child: Array, kept: Array, other: Array) -> Array:
    """`child`, with all slots but the kept ones in the other's order."""
    child = child.copy()
    child[~kept] = other[~_among(other, child[kept])]
    return child


def inside(one: Array, other: Array, rng: np.random.Generator) -> Array:
    """A window takes the other's order."""
    return _filled(one, ~_window(len(one), rng), other)


def outside(one: Array, other: Array, rng: np.random.Generator) -> Array:
    """All but a window takes the other's order."""
    return _filled(one, _window(len(one), rng), other)


def by_slots(one: Array, other: Array, rng: np.random.Generator) -> Array:
    """Items keep the slot that they have in either, as far as that goes."""
    own = rng.random(len(one)) < 0.5
    return _filled(np.where(own, one, other), own | ~_among(other, one[own]), other)


def blend(one: Array, other: Array, rng: np.random.Generator) -> Array:
    """Each item lies between its two slots."""
    share = rng.uniform(0.3, 0.7)
    return np.sort(one)[np.argsort(share * np.argsort(one) + (1 - share) * np.argsort(other), kind="stable")]


def shaken(one: Array, other: Array, rng: np.random.Generator) -> Array:
    """One alone, after a few random swaps."""
    child = one.copy()
    for slots in rng.integers(0, len(one), (rng.integers(0, 7), 2)):
        child[slots] = child[slots[::-1]]
    return child


CROSSINGS = (inside, outside, by_slots, blend, shaken)
