"""Top-k selection with dominance, against sorting."""

import math

import numpy as np
import pytest

from meanopt._jit.decorators import cached_kernel
from meanopt._mean.beam.top_k import new_candidates, select_best


@cached_kernel
def _select_best(candidates, count, width):
    """Only compiled code may call a subroutine."""
    return select_best(candidates, count, width)


@pytest.mark.parametrize("seed", range(8))
def test_dominated_candidates_are_kept_only_where_there_is_room(seed):
    """Early seeds have fewer distinct hashes than the width, and later ones have more."""
    rng = np.random.default_rng(seed)
    width, count = 50, 120
    candidates = new_candidates(width)
    candidates.guides[:count] = guides = rng.integers(0, 30, count)
    candidates.hashes[:count] = hashes = rng.integers(0, 30 * (1 + seed), count)
    candidates.codes[:count] = np.arange(count)

    cutoff = _select_best(candidates, count, width)

    undominated = [min(np.flatnonzero(hashes == value), key=guides.__getitem__) for value in set(hashes)]
    expected = (sorted(guides[undominated]) + sorted(np.delete(guides, undominated)))[:width]
    assert sorted(guides[candidates.codes[:width]]) == sorted(expected)
    assert cutoff == (max(expected) if len(undominated) >= width else math.inf)
