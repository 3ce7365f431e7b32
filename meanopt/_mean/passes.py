"""Lists the segments of a route that the two improvement methods, `"split"` and `"window"`, rebuild.

Both methods come from Minina and Perekrest's paper. They keep the two end items of a segment, and reorder the items
between by the greedy mean rule. A route with m *free* items between its own two ends has m + 1 arcs. A *pass* along
the route is a row `(stride, length, count)`: `count` segments of `length` arcs each, which begin `stride` arcs
apart. Each function here returns an integer array of shape (passes, 3).
"""

import attrs
import numpy as np

from meanopt._model.arrays import Array, count


@attrs.frozen
class Windows:
    """The paper's method C^k_{p,q}: rebuild a window that slides along the route. Pass it as `method`.

    Attributes:
        length: q, the arcs in a window. By default a quarter of the free items, and at least 3.
        step: p, how far the window slides. By default a quarter of its length, and at least 1.
        passes: k, how many times it goes along the route.
    """

    length: int | None = None
    step: int | None = None
    passes: int = 1

    def __attrs_post_init__(self) -> None:
        for name, value in attrs.asdict(self).items():
            if value is not None or name == "passes":
                count(value, f"The {name} of Windows", 1)


def no_passes() -> Array:
    """An empty array of passes, for a method that rebuilds nothing."""
    return np.empty((0, 3), np.int64)


def window_passes(windows: Windows, m: int) -> Array:
    """The passes of overlapping windows along a route of m free items."""
    length = windows.length or max(3, m // 4)
    stride = windows.step or max(1, length // 4)
    return np.array([(stride, length, m // stride)] * windows.passes, np.int64)


def split_passes(m: int) -> Array:
    """The passes that cut a route of m free items into 2, 3 and so on up to m / 2 equal segments and a remainder."""
    lengths = (m + 1) // np.arange(2, m // 2 + 1, dtype=np.int64)
    lengths = lengths[lengths > 2]  # A shorter segment has nothing to reorder.
    # The count is rounded up, so that the remainder is rebuilt too.
    return np.column_stack([lengths, lengths, -(-(m + 1) // lengths)])
