"""An objective as the compiled beam walks it: one program of steps, and costs between all pairs."""

from typing import NamedTuple

import numpy as np

from meanopt._evaluation.batches import (
    COST,
    PREV,
    STATE,
    VIOLATION,
    advance,
    copy_column,
    finish_column,
    new_batches,
    stepper_of,
    word_at,
)
from meanopt._evaluation.program import Program
from meanopt._jit.decorators import JIT_ENABLED, subroutine
from meanopt._jit.simd import BATCH_SIZE
from meanopt._model.arrays import Array
from meanopt._objective.model import Model
from meanopt._terms.adjacent import Adjacent, Arcs
from meanopt._terms.as_steps import step_of
from meanopt._terms.before import Before
from meanopt._terms.part import Part
from meanopt._terms.position import Position

FREE, LAST, FIRST = range(3)  # The roles in which an item is hashed.
MOST_POINTS = 5000  # Up to here, the distances between points are worth a matrix.


class Track(NamedTuple):
    """What the kernels read of a course."""

    stepper: Array
    origin: Array  # A block whose first lane is the empty order.
    cycle: bool
    pairs: Array  # For the cost, and then the violation: what the mean rises by if i goes before j.
    earlier: Array  # The items that must come before i are `earlier[first[i] : first[i + 1]]`.
    first: Array


def _fits(part: Part) -> bool:
    term = part.term
    if isinstance(term, Adjacent):
        return not Arcs(term).located or term.n <= MOST_POINTS
    return isinstance(term, Position | Before) or part.step is not None


def has_course(model: Model) -> bool:
    """Whether every term is of a kind that the compiled beam takes."""
    return JIT_ENABLED and all(map(_fits, model.summands))


def _pairs(parts: list[Part], n: int) -> Array:
    """The exact mean of `Before` has half of each open pair's two costs, so a choice changes it by this."""
    pairs = np.zeros((1 + any(part.violation for part in parts), n, n) if parts else (0, 0, 0))
    for part in parts:
        assert isinstance(part.term, Before)
        rise = (part.term.matrix - part.term.matrix.T.astype(np.float64)) / 2
        pairs += np.multiply.outer((part.cost, part.violation)[: len(pairs)], rise)
    return pairs


class Course:
    """Compiles a model for which `has_course` holds. Any number of threads may share it.

    Attributes:
        rows: How many rows a block has.
        floats: The rows that hold a float of a user's state.
        salts: A random word for each role and item.

    Raises:
        Uncompilable: If a step runs only as Python.
    """

    def __init__(self, model: Model) -> None:
        self.layout = layout = model.layout
        parts = [(part, step) for part in model.parts if (step := step_of(part, tabulate=True))]
        self._program = program = Program([(step, part.cost, part.violation) for part, step in parts])
        self.rows = STATE + len(program.state)
        own = [part.step is not None for part, step in parts for _ in step.state]
        self.floats = STATE + np.flatnonzero(program.floats & np.array(own, bool))
        self.salts = np.random.default_rng(0).integers(2**63, size=(3, layout.names.n))
        origin = new_batches(1, self.rows)[0]
        origin[PREV * BATCH_SIZE], origin[STATE * BATCH_SIZE :: BATCH_SIZE] = -1, program.state
        arcs = layout.precedence_pairs[np.argsort(layout.precedence_pairs[:, 1], kind="stable")]
        self.track = Track(
            stepper_of(program),
            origin,
            layout.cycle,
            _pairs([part for part in model.parts if isinstance(part.term, Before)], layout.names.n),
            arcs[:, 0].copy(),
            np.searchsorted(arcs[:, 1], np.arange(layout.names.n + 1)),
        )


@subroutine
def walk_to(track: Track, order: Array, slot: int, block: Array, lane: int) -> None:
    """Put the part of an order before a slot into a lane."""
    copy_column(track.origin, 0, block, lane)
    for item in order[:slot]:
        advance(track.stepper, block, block, item, lane, lane + 1)


@subroutine
def walk_on(track: Track, block: Array, spare: Array, count: int, rest: Array, firsts: Array) -> None:
    """Take the first `count` lanes through the `rest` to the very end. A cycle returns to their `firsts`."""
    source, target = block, spare
    for item in rest:
        advance(track.stepper, source, target, item, 0, count)
        source, target = target, source
    for lane in range(count):
        if track.cycle:
            advance(track.stepper, source, source, firsts[lane], lane, lane + 1)
        finish_column(track.stepper, source, lane)
        block[word_at(COST, lane)], block[word_at(VIOLATION, lane)] = (
            source[word_at(COST, lane)],
            source[word_at(VIOLATION, lane)],
        )
