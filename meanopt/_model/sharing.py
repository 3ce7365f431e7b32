"""Interning of read-only arrays, so that terms of objectives with equal data hold one copy of it.

Every term copies its input. Without interning, 30 vehicles that each build a term from the same travel times would
hold 30 matrices. Arrays are looked up by a cheap key, and those that share a key form a *bucket*, in which they are
compared in full. The tables refer to arrays only weakly, so an array is freed with the last term that uses it.
"""

import os
import threading
import weakref
from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray

SAMPLE_SIZE = 16_384  # The most entries that go into a key. A larger array is sampled at even intervals.
CHUNK_BYTES = 2**18  # Arrays are compared in chunks, to stop at a difference and to need no large temporary.

_Bucket = weakref.WeakValueDictionary[int, NDArray[Any]]  # The interned arrays that have one key, by id.

_bucket_by_key: weakref.WeakValueDictionary[Hashable, _Bucket] = weakref.WeakValueDictionary()
_bucket_by_id: dict[int, _Bucket] = {}  # Keeps each bucket alive for as long as one of its arrays is.
_lock = threading.RLock()


def _renew_lock() -> None:
    """Replace the lock in a forked process, because it may be held by a thread that the fork did not copy."""
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


def _key(array: NDArray[Any]) -> Hashable:
    """Equal arrays have equal keys. Different arrays may too."""
    sample = array.reshape(-1)[:: array.size // SAMPLE_SIZE + 1]
    return array.shape, array.dtype, hash(sample.tobytes())


def _same_bytes(first: NDArray[Any], second: NDArray[Any]) -> bool:
    """Whether two arrays of one shape and type have the same bytes. So NaN equals NaN, and 0.0 differs from -0.0."""
    left, right = (array.reshape(-1).view(np.uint8) for array in (first, second))
    chunks = (slice(start, start + CHUNK_BYTES) for start in range(0, len(left), CHUNK_BYTES))
    return all(np.array_equal(left[chunk], right[chunk]) for chunk in chunks)


def is_interned(value: object) -> bool:
    """Whether this very object came from `interned`, so that a term may keep it without copying it."""
    return isinstance(value, np.ndarray) and id(value) in _bucket_by_id and not value.flags.writeable


def interned(array: NDArray[Any]) -> NDArray[Any]:
    """Return the one shared, read-only array that has the shape, type and content of `array`.

    If no equal array is in use, `array` itself becomes the shared one. So it must be a private copy, to whose memory
    nobody else can write. An array that is empty, is not contiguous or holds Python objects is only made read-only,
    and is not shared.
    """
    if is_interned(array):
        return array
    array.flags.writeable = False
    if array.dtype.hasobject or not array.flags.c_contiguous or not array.nbytes:
        return array
    key = _key(array)
    with _lock:
        bucket = _bucket_by_key.setdefault(key, weakref.WeakValueDictionary())
        for candidate in list(bucket.values()):
            if is_interned(candidate) and _same_bytes(candidate, array):
                return candidate
        bucket[id(array)] = array
        _bucket_by_id[id(array)] = bucket
        weakref.finalize(array, _bucket_by_id.pop, id(array), None)  # It runs before the id can be reused.
    return array
