"""The `Matrix` that the readers of JSON and of tables return, and the limit on the size of any file's matrix."""

from typing import NamedTuple

from meanopt import InputError
from meanopt.problems._inputs import Array

MOST_MATRIX_ITEMS = 10_000


class Matrix(NamedTuple):
    """Values from row to column, as a file gives them."""

    values: Array  # A square array.
    labels: list[str] | None = None  # The name of each row and column, if the file has names.
    unit: str | None = None  # The unit of the values, if the file names one.
    # Whether a routing server made it. Its rows are then in the order asked for, whatever their labels.
    from_server: bool = False
    places: Array | None = None  # Each row's latitude and longitude, if the file has them.


def refuse_large_matrix(n: int) -> None:
    if n > MOST_MATRIX_ITEMS:
        raise InputError(
            f"It has {n:,} items, and the limit for a matrix is {MOST_MATRIX_ITEMS:,}; give points instead."
        )
