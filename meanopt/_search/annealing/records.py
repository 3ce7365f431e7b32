"""Declares the mutable records that kernels work on, one field to a line."""

from typing import Any

import numpy as np


class Record:
    """A subclass lists `int` and `float` fields as annotations. Kernels get its instances as NumPy records."""

    @classmethod
    def zeros(cls, count: int) -> Any:
        """An array of this many records, whose fields Python and kernels both reach as attributes."""
        fields = [
            (name, np.int64 if kind is int else np.float64) for name, kind in cls.__annotations__.items()
        ]
        return np.zeros(count, fields).view(np.recarray)
