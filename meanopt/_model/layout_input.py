"""Makes a `Layout`, which says what orders are allowed, from the arguments of `Problem`.

It refuses arguments that contradict each other. A layout's `head` and `tail` are its fixed first and last item, each
as a tuple that may be empty, and its `free` items are those between them.
"""

import graphlib
from typing import Any

import numpy as np

from meanopt._errors import InputError
from meanopt._model.arrays import frozen
from meanopt._model.layout import Layout
from meanopt._model.names import Names


def _check_precedences(layout: Layout) -> None:
    """Refuse precedences that no order of the layout could keep."""
    show = layout.names.show
    present = set(layout.between_ends(layout.free).tolist())
    graph: graphlib.TopologicalSorter[int] = graphlib.TopologicalSorter()
    for first, second in layout.precedences:
        graph.add(second, first)
    try:
        graph.prepare()
    except graphlib.CycleError as error:
        circle = " -> ".join(map(show, error.args[1]))
        raise InputError(f"The precedences form a circle: {circle}. Remove one of them.") from None
    for first, second in layout.precedences:
        if first not in present or second not in present:
            cause = "names an item that is not among the problem's items"
        elif second in layout.head or first in layout.tail:
            cause = "puts an item before the start or after the end"
        else:
            continue
        raise InputError(f"The precedence {show(first)} before {show(second)} {cause}; remove it.")


def make_layout(names: Names, cycle: bool, start: Any, end: Any, items: Any, precedences: Any) -> Layout:
    """Check a user's description of the allowed orders. The arguments are those of `Problem`."""
    head = () if start is None else (names.index(start, "start"),)
    tail = () if end is None else (names.index(end, "end"),)
    if head and head == tail:
        cycle, tail = True, ()
    if cycle and tail:
        if head:
            raise InputError(
                f"A cycle ends at its start, {start!r}, not at {end!r}; drop end, or use a path."
            )
        head, tail = tail, ()  # A cycle's end is its start.
    if items is None:
        chosen = np.arange(names.n, dtype=np.int64)
    else:
        chosen = np.sort(np.array(names.indices(items, "items"), np.int64))
    free = frozen(chosen[~np.isin(chosen, head + tail)])
    layout = Layout(names, bool(cycle), head, free, tail, names.pairs(precedences, "precedences"))
    if layout.size == 0:
        raise InputError("items is empty; a problem needs at least one item.")
    if layout.precedences:
        _check_precedences(layout)
    return layout
