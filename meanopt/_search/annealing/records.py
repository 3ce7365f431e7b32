"""Declares the mutable records that kernels work on, one field to a line."""

import ctypes
from typing import Any, Self, cast, get_type_hints

import numpy as np


def _structure(record_class: type) -> type[ctypes.Structure]:
    hints = get_type_hints(record_class).items()
    fields = [(name, ctypes.c_int64 if kind is int else ctypes.c_double) for name, kind in hints]
    return type(record_class.__name__, (ctypes.Structure,), {"_fields_": fields})


class Record:
    """A subclass lists `int` and `float` fields as annotations. Kernels get its instances as NumPy records."""

    @classmethod
    def zeros(cls, count: int) -> Any:
        """An array of this many records, whose fields Python and kernels both reach as attributes."""
        fields = [
            (name, np.int64 if kind is int else np.float64) for name, kind in get_type_hints(cls).items()
        ]
        return np.zeros(count, fields).view(np.recarray)

    @classmethod
    def first_of(cls, records: Any) -> Self:
        """A view of an array's first record, whose fields Python reaches far faster than NumPy's."""
        return cast(Self, _structure(cls).from_buffer(records))
