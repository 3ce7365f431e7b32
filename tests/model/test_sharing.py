"""Interning gives equal arrays one read-only copy, never confuses different ones, and keeps none alive."""

import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from meanopt._model import sharing
from meanopt._model.sharing import interned, is_interned


@pytest.mark.parametrize("values", [[[1, 2], [3, 4]], [0.5, np.nan, np.inf], [True, False], ["saw", "mill"]])
def test_equal_arrays_become_one(values):
    first = interned(np.array(values))
    assert interned(np.array(values)) is first is interned(first)
    assert not first.flags.writeable
    np.testing.assert_array_equal(first, values)


def test_shapes_types_and_the_sign_of_zero_are_told_apart():
    arrays = [np.zeros(4), np.zeros((2, 2)), np.zeros(4, np.int64), -np.zeros(4), np.zeros(32, bool)]
    assert len({id(array) for array in [*map(interned, arrays)]}) == len(arrays)


def test_arrays_that_differ_only_outside_the_sample_are_told_apart():
    size = 4 * sharing.SAMPLE_SIZE
    places = [1, size // 2 + 1, size - 2]
    assert len({sharing._key(np.eye(1, size, place)) for place in places}) == 1
    arrays = [interned(np.eye(1, size, place)) for place in places]
    assert [array.argmax() for array in arrays] == places
    del arrays[0]
    assert interned(np.eye(1, size, places[-1])) is arrays[-1]


def test_only_the_interned_object_itself_counts_as_interned():
    array = interned(np.arange(6))
    locked_copy = array.copy()
    locked_copy.flags.writeable = False
    assert is_interned(array)
    assert not any(map(is_interned, [locked_copy, array[:], array.tolist()]))


def test_an_array_that_was_made_writable_is_not_handed_out_again():
    unlocked = interned(np.arange(77.0))
    unlocked.flags.writeable = True
    assert not is_interned(unlocked)
    assert interned(np.arange(77.0)) is not unlocked


def test_an_unused_array_is_freed_with_its_bucket():
    array = interned(np.arange(123) * 7)
    reference, key, address = weakref.ref(array), sharing._key(array), id(array)
    del array
    assert reference() is None
    assert key not in sharing._bucket_by_key
    assert address not in sharing._bucket_by_id


def test_threads_that_intern_at_once_get_the_same_array():
    barrier = threading.Barrier(4)

    def intern_many(_):
        barrier.wait()
        return [interned(np.full(50_000, value)) for value in range(20)]

    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(intern_many, range(4)))
    assert all(len(set(map(id, arrays))) == 1 for arrays in zip(*results, strict=True))
