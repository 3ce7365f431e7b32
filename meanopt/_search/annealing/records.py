"""Declares the mutable records that kernels work on, one field to a line."""

import ctypes
import functools
from typing import Any, Self, cast, get_type_hints

import numpy as np


class Record:
    """A subclass lists `int` and `float` fields as annotations. Kernels get its instances as NumPy records."""

    @classmethod
    @functools.cache
    def _structure(cls) -> type[ctypes.Structure]:
        hints = get_type_hints(cls).items()
        fields = [(name, ctypes.c_int64 if kind is int else ctypes.c_double) for name, kind in hints]
        return type(cls.__name__, (ctypes.Structure,), {"_fields_": fields})

    @classmethod
    def zeros(cls, count: int) -> Any:
        """An array of this many records, whose fields Python and kernels both reach as attributes."""
        fields = [(name, np.dtype(kind)) for name, kind, *_ in cls._structure()._fields_]
        return np.zeros(count, fields).view(np.recarray)

    @classmethod
    def first_of(cls, records: Any) -> Self:
        """A view of an array's first record, whose fields Python reaches a hundred times as fast as NumPy's."""
        return cast(Self, cls._structure().from_buffer(records))
