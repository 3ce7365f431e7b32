"""Turns each kind of lane into compiled code: steps, and terms that need the whole order."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from meanopt._evaluation.lane_loops import LaneLoops
from meanopt._evaluation.moves import Moves, hook_row
from meanopt._evaluation.program import Step, Uncompilable
from meanopt._evaluation.python_moves import PythonTerm
from meanopt._jit.decorators import JIT_ENABLED, cached_kernel
from meanopt._model.arrays import Array
from meanopt._objective.lane import Lane
from meanopt._objective.lanes_model import LanesModel
from meanopt._terms.as_steps import step_of
from meanopt._terms.closed_form import ClosedForm
from meanopt._terms.part import Part

MOST_MOVES = 20_000_000  # Entries in a user's `Moves` for all sizes of a lane. Beyond it, `cost` is called.


class Whole(NamedTuple):
    """A term that is scored on a lane's whole order."""

    part: Part
    moves: list[Moves]  # One for all sizes of order, or one for each from 1 up, or none if it needs Python.


class Kind(NamedTuple):
    lane: Lane
    loops: LaneLoops
    wholes: list[Whole]

    @property
    def foreign(self) -> bool:
        """Whether some of a user's code runs compiled, and so might be misread."""
        compiled = any(whole.moves and not isinstance(whole.part.term, ClosedForm) for whole in self.wholes)
        return compiled or any(part.step for part in self.lane.model.parts)


@cached_kernel
def _pairs_apart(table: Array, memory: Array, order: Array) -> tuple[float, float]:
    """Row 0 says how many ends are at the head and at the tail, and whether it is a cycle. Pairs follow."""
    apart, size = 0.0, len(order)
    for pair in table[1:]:
        binds = met = False
        for slot, item in enumerate(order):
            if item == pair[0] or item == pair[1]:
                binds |= table[0, 0] <= slot < size - table[0, 1]
                if slot + 1 < size or table[0, 2]:
                    met |= item + order[(slot + 1) % size] == pair[0] + pair[1]
        apart += binds and not met
    return 0.0, apart


def _together(lane: Lane) -> Whole:
    layout = lane.model.layout
    pairs = np.pad(lane.together, ((0, 0), (0, 1)))
    table = np.vstack([[layout.lo, len(layout.tail), layout.cycle], pairs])
    return Whole(Part(lane.model.objective), [Moves(table=table, total=_pairs_apart, delta=_pairs_apart)])


def _whole(part: Part, lane: Lane) -> Whole:
    layout = lane.model.layout
    if (largest := part.term.moves(layout.size, layout.cycle)) is None:
        return Whole(part, [])
    if isinstance(part.term, ClosedForm):
        return Whole(part, [largest])
    each: list[Moves] = []
    entries = 0
    for size in range(1, layout.size + 1):
        moves = part.term.moves(max(size, layout.size - len(layout.free) + 1), layout.cycle)
        if moves is None or entries > MOST_MOVES:
            return Whole(part, [])
        entries += moves.memory.size + moves.table.size * (
            not np.may_share_memory(moves.table, largest.table)
        )
        each.append(moves)
    return Whole(part, each)


def _compiles(step: Step) -> bool:
    try:
        LaneLoops([(step, 1, 0)])
    except Uncompilable:
        return False
    return True


def _kind(lane: Lane) -> Kind:
    parts = [part for part in lane.model.parts if not part.offset]  # Those with one count `together`.
    steps = [step_of(part) if JIT_ENABLED else None for part in parts]

    def loops() -> LaneLoops:
        pairs = zip(steps, parts, strict=True)
        return LaneLoops([(step, part.cost, part.violation) for step, part in pairs if step])

    try:
        compiled = loops()
    except Uncompilable:
        steps = [step if step and _compiles(step) else None for step in steps]
        compiled = loops()
    wholes = [
        _whole(part, lane) if JIT_ENABLED else Whole(part, [])
        for step, part in zip(steps, parts, strict=True)
        if not step
    ]
    return Kind(lane, compiled, wholes + ([_together(lane)] if len(lane.together) else []))


def kinds_of(plans: LanesModel) -> list[Kind]:
    return [_kind(lane) for lane in plans.lane_types]


def needs_python(kinds: list[Kind]) -> bool:
    return any(not whole.moves for kind in kinds for whole in kind.wholes)


class WholeRows:
    """One thread's rows for `ask`, by whole term and size of order. It owns their memory.

    Attributes:
        size: The kernels note the size of an order here, for the terms that run as Python.
    """

    def __init__(self, kinds: list[Kind], over: Callable[[], bool]) -> None:
        self.size, self._over = np.zeros(1, np.int64), over
        self.links: list[PythonTerm] = []
        self._memory: list[Array] = []
        most = max(kind.lane.model.layout.size for kind in kinds)
        wholes = [(whole, kind.lane) for kind in kinds for whole in kind.wholes]
        rows = [[own[min(k, len(own) - 1)] for k in range(most)] for own in (self._rows(*w) for w in wholes)]
        self.rows: Any = rows
        if JIT_ENABLED:
            self.rows = np.array(rows, np.int64) if rows else np.zeros((0, 0, 0), np.int64)
        self.scales = np.array([whole.part[1:3] for whole, _ in wholes], np.float64).reshape(-1, 2)

    def _rows(self, whole: Whole, lane: Lane) -> list[Any]:
        layout = lane.model.layout
        if not whole.moves:
            link = PythonTerm(
                lambda order, cycle: whole.part.score(order[: self.size[0]], cycle),
                layout.size,
                layout.cycle,
                self._over,
            )
            self.links.append(link)
            return [hook_row(link.moves.table, link.memory, {"total": link.moves.total})]
        memory = [moves.memory.copy() for moves in whole.moves]
        self._memory += memory
        return [
            hook_row(m.table, own, {"total": m.total}) for m, own in zip(whole.moves, memory, strict=True)
        ]
