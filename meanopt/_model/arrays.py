"""Turns users' numbers into checked, read-only int64 or float64 arrays.

An array is *private* if it is our own copy, which the user cannot change later. It is *interned* if `sharing.py` has
made it the one read-only array that all terms of objectives with this content share. Throughout, `name` is what an
error message calls the argument.
"""

import numbers
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meanopt._errors import InputError
from meanopt._model import graphs
from meanopt._model.sharing import interned, is_interned

Array = NDArray[Any]

# Sums and products of larger numbers could overflow to infinity, which means "forbidden".
LARGEST = 1e150


def frozen(array: Array) -> Array:
    """Make an array read-only in place, and return it."""
    array.flags.writeable = False
    return array


def is_whole(value: object) -> bool:
    """Whether a value is an integer, Python's or NumPy's. A bool is not."""
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def count(value: Any, name: str, least: int) -> int:
    """Return `value` as an `int`, or raise an `InputError` unless it is an integer of at least `least`."""
    if not is_whole(value) or value < least:
        raise InputError(f"{name} is {value!r}; give a whole number, {least} or more.")
    return int(value)


def _describe_index(index: tuple[int, ...]) -> str:
    return f"row {index[0]}, column {index[1]}" if len(index) == 2 else f"position {index[0]}"


def _from_objects(array: Array, name: str) -> Array:
    """An array of Python objects as floats, with NaN for `None`. Text is refused, even if it spells a number."""
    for index, value in np.ndenumerate(array):
        if value is not None and (
            isinstance(value, str | bytes | complex) or not hasattr(value, "__float__")
        ):
            raise InputError(f"{name} has {value!r} at {_describe_index(index)}; give a real number.")
    return array.astype(np.float64)


def numeric(values: Any, name: str, ndim: int) -> Array:
    """A writable copy of `values`, which must have `ndim` dimensions. Masked entries become NaN.

    It is int64 or float64, because arithmetic in a narrower type could overflow.
    """
    if graphs.is_sparse(values) or graphs.is_graph(values):
        raise InputError(f"{name} is a {type(values).__name__}, whose gaps mean nothing here; give an array.")
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(
            f"The rows of {name} differ in length; give each the same number of values."
        ) from None
    if array.size == 0 and ndim == 2:
        raise InputError(f"{name} is empty; a problem needs at least one item.")
    if array.ndim != ndim:
        raise InputError(f"{name} has shape {array.shape}; give an array of {ndim} dimension(s).")
    if np.ma.is_masked(values):
        return np.ascontiguousarray(values.astype(np.float64).filled(np.nan))
    if array.dtype.kind not in "biuf":
        return np.ascontiguousarray(_from_objects(np.asarray(values, dtype=object), name))
    fits_int64 = array.dtype.kind in "bi" or (array.dtype.kind == "u" and array.max(initial=0) < 2**63)
    return np.array(array, dtype=np.int64 if fits_int64 else np.float64, order="C")


def private_numeric(values: Any, name: str, ndim: int) -> Array:
    """Like `numeric`, for a caller that will not write to the result. An interned array is returned without a copy."""
    if is_interned(values) and values.ndim == ndim and values.dtype in (np.int64, np.float64):
        return values
    return numeric(values, name, ndim)


def checked(array: Array, name: str, *, forbid: bool = False) -> Array:
    """Refuse NaN, infinities and huge numbers in a private array, and return it read-only and interned.

    With `forbid`, `inf` is allowed, as the mark of something forbidden.
    """
    if array.dtype.kind == "f":
        is_valid = np.abs(array) <= LARGEST
        if forbid:
            is_valid |= array == np.inf
        if not is_valid.all():
            index = tuple(int(k) for k in np.argwhere(~is_valid)[0])
            remedy = f"give a finite number below {LARGEST:g}"
            if forbid:
                remedy += ", or inf to forbid it"
            bad_value = "NaN" if np.isnan(array[index]) else array[index]
            raise InputError(f"{name} has {bad_value} at {_describe_index(index)}; {remedy}.")
    return interned(array)


def frame_labels(values: Any) -> tuple[Any, ...] | None:
    """The row labels of a pandas object. It is None for the default labels 0, 1, 2, ..., and for any other value."""
    if not (hasattr(values, "index") and hasattr(values, "to_numpy")):
        return None
    labels = tuple(values.index.tolist())
    return None if labels == tuple(range(len(labels))) else labels


def _align_columns(frame: Any, name: str) -> Any:
    """Reorder a square frame's columns to match its rows by label.

    If the two sides have different labels and one has the default 0, 1, 2, ..., they are matched by position.
    """
    rows, columns = frame.index.tolist(), frame.columns.tolist()
    default_labels = list(range(len(rows)))
    if len(set(rows)) == len(rows) and set(rows) == set(columns):
        return frame[rows]
    if default_labels in (rows, columns) or rows == columns:
        return frame
    column_by_text = {str(column): k for k, column in enumerate(columns)}  # read_csv makes headers text.
    for row in rows:
        if str(row) not in column_by_text:
            raise InputError(f"{name} has a row {row!r} but no such column; label both sides alike.")
    return frame.iloc[:, [column_by_text[str(row)] for row in rows]]


def _is_flat(values: Any) -> bool:
    """Whether this is one row of numbers, as a condensed distance matrix is."""
    if isinstance(values, np.ndarray):
        return values.ndim == 1
    return isinstance(values, list | tuple) and bool(values) and isinstance(values[0], numbers.Real)


def square(values: Any, name: str, hint: str = "", absent: float = 0) -> tuple[Array, tuple[Any, ...] | None]:
    """A private square matrix and its labels, from an array, a frame, a graph, or a sparse or condensed matrix.

    `absent` stands where a sparse matrix or a graph has no entry. `hint` ends the error for a matrix that is not
    square. The result is writable unless it is an interned array that was passed in.
    """
    labels = frame_labels(values)
    if graphs.is_graph(values):
        values, labels = graphs.from_graph(values, name, absent)
    elif graphs.is_sparse(values):
        values = graphs.from_sparse(values, name, absent)
    elif _is_flat(values):
        values = graphs.from_condensed(numeric(values, name, 1), name)
    elif hasattr(values, "columns") and hasattr(values, "iloc") and values.shape[0] == values.shape[1]:
        values = _align_columns(values, name)
        labels = labels or frame_labels(values.T)
    array = private_numeric(values, name, 2)
    if array.shape[0] != array.shape[1]:
        rows, columns = array.shape
        raise InputError(f"{name} is {rows} x {columns}; it must be square.{hint}")
    return array, labels


def pair_costs(values: Any, hint: str = "", absent: float = np.inf) -> tuple[Array, tuple[Any, ...] | None]:
    """A read-only matrix of costs between different items, and its labels. The arguments are those of `square`.

    The diagonal is set to 0 before the check, because no order uses it and users fill it with anything.
    """
    array, labels = square(values, "The matrix", hint, absent)
    if is_interned(array) and array.diagonal().any():
        array = array.copy()
    if array.flags.writeable:
        np.fill_diagonal(array, 0)
    return checked(array, "The matrix", forbid=True), labels


def latitude_first(points: Any) -> Any:
    """Pick a frame's columns of latitude and longitude by their names, and return them in that order.

    Columns called y and x count as latitude and longitude. If the names do not tell, or `points` is no frame, it is
    returned as it is.
    """
    if not (hasattr(points, "columns") and hasattr(points, "iloc")):
        return points
    # "startLat" becomes "start lat".
    names = [re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)).lower() for name in points.columns]

    def columns_with(words: str) -> list[int]:
        return [k for k, name in enumerate(names) if re.search(rf"(?<![a-z])({words})(?![a-z])", name)]

    for pair in (("lat|latitude", "lon|lng|long|longitude"), ("y|ycoord", "x|xcoord")):
        latitudes, longitudes = map(columns_with, pair)
        if len(latitudes) == len(longitudes) == 1 and latitudes != longitudes:
            return points.iloc[:, latitudes + longitudes]
    return points


def holds_integers(array: Array) -> bool:
    """Whether the user meant these numbers as integers, so that costs should be reported as `int`.

    A float array counts only if its finite entries are whole and it has an `inf`, which forced it to be float.
    """
    if array.dtype.kind == "i":
        return True
    return bool(array.max() == np.inf and (array == np.rint(array)).all())
