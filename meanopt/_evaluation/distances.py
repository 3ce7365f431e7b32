"""Distances between points, worked out on demand, so that a large problem needs no matrix.

The metrics are the plain Euclidean, Manhattan and great-circle ones, and those of TSPLIB, the benchmark library for
the TSP, which are whole numbers. In `distance(points, i, j)` and its like, i and j are rows of the coordinates.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import overload

from meanopt._errors import InputError
from meanopt._jit.decorators import cached_kernel, inline, subroutine
from meanopt._jit.intrinsics import is_set
from meanopt._model.arrays import Array, checked, frozen, latitude_first, numeric

EARTH_KM = 6371.0088  # The mean radius.
_TSPLIB_EARTH_KM = 6378.388  # The radius and the value of pi by which TSPLIB defines GEO.
_TSPLIB_PI = 3.141592

# The codes of the metrics. Their order matters, because compiled code tests ranges of them: the first three are the
# common cases in the plane, and all from EUC_3D on are TSPLIB's and are rounded. PLANE is EUCLIDEAN in two
# dimensions, and SPHERE is the great-circle distance. MAN and MAX are the rounded 1-norm and maximum norm, ATT is
# pseudo-Euclidean, GEO is geographical, and XRAY1 and XRAY2 come from crystallography.
EUC_2D, CEIL_2D, PLANE, EUCLIDEAN, MANHATTAN, SPHERE, EUC_3D, MAN, MAX, ATT, GEO, XRAY1, XRAY2 = range(13)

# Each metric's code, and the number of coordinates that it needs (0 for any).
_METRICS = {
    "euclidean": (EUCLIDEAN, 0),
    "manhattan": (MANHATTAN, 0),
    "great-circle": (SPHERE, 2),
    "EUC_2D": (EUC_2D, 2),
    "EUC_3D": (EUC_3D, 3),
    "CEIL_2D": (CEIL_2D, 2),
    "MAN_2D": (MAN, 2),
    "MAN_3D": (MAN, 3),
    "MAX_2D": (MAX, 2),
    "MAX_3D": (MAX, 3),
    "ATT": (ATT, 2),
    "GEO": (GEO, 2),
    "XRAY1": (XRAY1, 3),
    "XRAY2": (XRAY2, 3),
}
_ALIASES = {"haversine": "great-circle", "great_circle": "great-circle"}


class Points(NamedTuple):
    """Coordinates in the form that their metric reads."""

    # Shape (n, dimensions). A row is a 3D unit vector for SPHERE, and (lat, lon) in radians for GEO.
    xy: Array
    code: int  # One of the metrics' codes above.

    @property
    def whole(self) -> bool:
        """Whether every distance is a whole number."""
        return self.code not in (PLANE, EUCLIDEAN, MANHATTAN, SPHERE)

    def embedding(self) -> tuple[Array, float]:
        """Coordinates and the p of a p-norm, for a search for nearest neighbours.

        Points that are near under that norm are near in the real metric too.
        """
        if self.code == GEO:
            return _on_sphere(self.xy), 2
        return self.xy, {MANHATTAN: 1, MAN: 1, MAX: np.inf, XRAY1: np.inf, XRAY2: np.inf}.get(self.code, 2)


def _on_sphere(radians: Array) -> Array:
    """Unit vectors for rows of (latitude, longitude)."""
    lat, lon = radians.T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _check_degrees(coordinates: Array) -> None:
    for column, name, limit in ((0, "latitude", 90), (1, "longitude", 360)):
        if len(rows := np.flatnonzero(np.abs(coordinates[:, column]) > limit)):
            raise InputError(
                f"Point {rows[0]} has {name} {coordinates[rows[0], column]:g}, outside -{limit} to {limit}; "
                "give (latitude, longitude) in degrees."
            )


def locate(points: Any, metric: str) -> tuple[Array, str, Points]:
    """Check a user's points and the name of their metric.

    Returns the coordinates as a float array, the metric's name with any alias resolved, and the `Points` that
    compiled code reads.
    """
    metric = _ALIASES.get(str(metric), str(metric))
    if metric not in _METRICS:
        raise InputError(f"The metric {metric!r} is unknown; choose one of {', '.join(_METRICS)}.")
    code, dimensions = _METRICS[metric]
    points = latitude_first(points) if code == SPHERE else points
    coordinates = xy = checked(numeric(points, "points", 2).astype(np.float64), "points")
    if dimensions and xy.shape[1] != dimensions:
        raise InputError(
            f"The points have {xy.shape[1]} coordinates; the metric {metric} needs {dimensions}."
        )
    if code == SPHERE:
        _check_degrees(xy)
        xy = _on_sphere(np.radians(xy))
    elif code == GEO:  # TSPLIB writes degrees.minutes, so 12.30 is 12.5 degrees.
        xy = _TSPLIB_PI * (np.trunc(xy) + 5.0 * (xy - np.trunc(xy)) / 3.0) / 180.0
    elif code == EUCLIDEAN and xy.shape[1] == 2:
        code = PLANE
    return coordinates, metric, Points(frozen(xy), code)


@subroutine
def _geo(xy: Array, i: int, j: int) -> float:
    """TSPLIB's geographical distance, in whole kilometres."""
    # Column 0 is the latitude and column 1 the longitude. These three are q1, q2 and q3 of TSPLIB's definition.
    across = math.cos(xy[i, 1] - xy[j, 1])
    apart, together = math.cos(xy[i, 0] - xy[j, 0]), math.cos(xy[i, 0] + xy[j, 0])
    cosine = 0.5 * ((1.0 + across) * apart - (1.0 - across) * together)
    return np.floor(_TSPLIB_EARTH_KM * math.acos(min(1.0, max(-1.0, cosine))) + 1.0) if i != j else 0.0


@subroutine
def _xray(xy: Array, code: int, i: int, j: int) -> float:
    """The time that the slowest of a diffractometer's three motors takes."""
    # TSPLIB's XRAY1 and XRAY2. The coordinates are angles in degrees, and in XRAY2 the motors differ in speed.
    turn, tilt, swing = abs(xy[i, 0] - xy[j, 0]), abs(xy[i, 1] - xy[j, 1]), abs(xy[i, 2] - xy[j, 2])
    turn = min(turn, abs(turn - 360.0))
    slowest = max(turn, tilt, swing) if code == XRAY1 else max(turn / 1.25, tilt / 1.5, swing / 1.15)
    return np.floor(100.0 * slowest + 0.5)


@inline
def _general_distance(xy: Array, code: int, i: int, j: int) -> float:
    """The distance under any metric but the three common ones in the plane."""
    if code == GEO:
        return _geo(xy, i, j)
    if code >= XRAY1:
        return _xray(xy, code, i, j)
    squares = total = largest = 0.0
    for axis in range(xy.shape[1]):
        gap = abs(xy[i, axis] - xy[j, axis])
        squares += gap * gap
        total += gap
        largest = max(largest, gap)
    if code == SPHERE:  # The chord between two unit vectors gives the angle between them.
        return 2.0 * EARTH_KM * math.asin(min(1.0, 0.5 * math.sqrt(squares)))
    if code == ATT:
        return np.ceil(math.sqrt(squares / 10.0))
    if code == MANHATTAN or code == MAN:
        length = total
    else:
        length = largest if code == MAX else math.sqrt(squares)
    return length if code <= MANHATTAN else np.floor(length + 0.5)


@inline
def distance(points: Points, i: int, j: int) -> float:
    xy, code = points
    if code > PLANE:
        return _general_distance(xy, code, i, j)
    dx, dy = xy[i, 0] - xy[j, 0], xy[i, 1] - xy[j, 1]
    length = math.sqrt(dx * dx + dy * dy)
    if code == EUC_2D:
        return np.floor(length + 0.5)
    return np.ceil(length) if code == CEIL_2D else length


def arc(source: Array | Points, i: int, j: int) -> Any:
    """The cost from i to j, in a matrix or between points. Kernels compile once for each."""
    return distance(source, i, j) if isinstance(source, Points) else source[i, j]


# The compiled form of `arc`, which chooses its branch by the type of `source`.
@overload(arc, strict=False, jit_options={"forceinline": True, "_nrt": False})
def _arc(source: Any, i: Any, j: Any) -> Any:
    if isinstance(source, types.Array):
        return lambda source, i, j: source[i, j]
    return lambda source, i, j: distance(source, i, j)


@cached_kernel
def fill_distances(points: Points, tails: Array, heads: Array, out: Array) -> None:
    """Set `out[k]` to the length of the arc from `tails[k]` to `heads[k]`."""
    for k in range(len(out)):
        out[k] = distance(points, tails[k], heads[k])


@cached_kernel
def fill_table(points: Points, out: Array) -> None:
    """Fill a square matrix with all distances."""
    for i in range(len(out)):
        for j in range(i + 1):
            out[i, j] = out[j, i] = distance(points, i, j)


@cached_kernel
def add_distances(points: Points, items: Array, sums: Array, halt: Array) -> None:
    """Add to each item's sum its distances to the other items. It stops short once `halt` is set."""
    # `sums` is indexed by item. `halt` is a one-element flag array, which another thread sets to end the solve.
    for a, i in enumerate(items):
        if is_set(halt):
            return
        total = 0.0
        for j in items[:a]:
            length = distance(points, i, j)
            total += length
            sums[j] += length
        sums[i] += total
