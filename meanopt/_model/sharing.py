"""Interning of read-only arrays, so that terms with equal data hold one copy of it.

Every term copies its input. Without interning, 30 lanes that each build a term from the same travel times would
hold 30 matrices. The tables here refer to arrays only weakly, so an array is freed with the last term that uses it.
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
    """A forked process inherits the lock, but not the thread that may be holding it."""
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


def _key(array: NDArray[Any]) -> Hashable:
    """Equal arrays have equal keys. Different arrays may too."""
    sample = array.reshape(-1)[:: array.size // SAMPLE_SIZE + 1]
    return array.shape, array.dtype, hash(sample.tobytes())


def _same_bytes(first: NDArray[Any], second: NDArray[Any]) -> bool:
    """Unlike `==`, this matches a NaN with a NaN, and tells 0.0 from -0.0."""
    left, right = (array.reshape(-1).view(np.uint8) for array in (first, second))
    chunks = (slice(start, start + CHUNK_BYTES) for start in range(0, len(left), CHUNK_BYTES))
    return all(np.array_equal(left[chunk], right[chunk]) for chunk in chunks)


def is_interned(value: object) -> bool:
    """Whether this very object came from `interned`, so that a term may keep it without copying it."""
    return isinstance(value, np.ndarray) and id(value) in _bucket_by_id and not value.flags.writeable


def interned(array: NDArray[Any]) -> NDArray[Any]:
    """The one read-only array that has this shape, type and content.

    The caller gives `array` up: it must be a private copy, to whose memory nobody else can write. If no equal array
    is in use, it becomes the shared one. An array whose bytes are not its content, such as one of Python objects,
    is only made read-only.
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
