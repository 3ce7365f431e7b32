"""The two-level list against a plain list."""

import numba
import numpy as np
import pytest

from meanopt._search.tour import two_level_list


@numba.njit
def flip(tour, a, b, c, d):
    """Only compiled code may call a part of a kernel."""
    two_level_list.flip(tour, a, b, c, d)


@pytest.mark.parametrize("n", [5, 49, 700], ids=["one segment", "two segments", "many segments"])
def test_a_flip_reverses_a_path_of_the_cycle(n):
    rng = np.random.default_rng(n)
    plain = rng.permutation(n).tolist()
    tour, stored = two_level_list.new_list(n), np.empty(n, np.int64)
    two_level_list.load(tour, np.array(plain))
    for _ in range(400):
        i, j = sorted(rng.choice(n, 2, replace=False))
        flip(tour, plain[i], plain[i + 1], plain[j], plain[(j + 1) % n])
        plain[i + 1 : j + 1] = plain[j:i:-1]
        two_level_list.store(tour, stored)
        forward = np.roll(stored, -stored.tolist().index(plain[0])).tolist()
        backward = forward[:1] + forward[:0:-1]
        assert plain in (forward, backward)
