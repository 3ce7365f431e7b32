"""A sum of terms in the one form that every compiled engine takes."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from meanopt._errors import InputError
from meanopt._evaluation.moves import (
    DELTA,
    INSERTIONS,
    SIGNATURES,
    SWAPS,
    TOTAL,
    UPDATE,
    Moves,
    Scan,
    hook_row,
)
from meanopt._evaluation.python_moves import Halted, PythonTerm
from meanopt._jit.decorators import JIT_ENABLED, cached_kernel, inline, subroutine
from meanopt._jit.intrinsics import call_hook, call_void_hook
from meanopt._model.arrays import Array
from meanopt._model.score import Score


class Share(Protocol):
    """A term, and how its value counts."""

    @property
    def cost(self) -> float: ...
    @property
    def violation(self) -> float: ...
    @property
    def offset(self) -> float: ...
    def score(self, order: Array, cycle: bool) -> Score: ...


class TermTable(NamedTuple):
    """For each part, its hooks, and its `cost`, `violation` and `offset`."""

    rows: Array
    scales: Array


@cached_kernel
def _nothing(table: Array, memory: Array, order: Array, lo: int, hi: int) -> None:
    """The `update` of a term that remembers nothing."""


class Evaluator:
    """Owns the memory behind a `TermTable`. One thread uses it at a time."""

    def __init__(
        self, parts: Sequence[tuple[Share, Moves | None]], size: int, cycle: bool, over: Callable[[], bool]
    ) -> None:
        self._links: list[PythonTerm] = []
        self._kept: list[tuple[Moves, Array, Array]] = []
        rows = []
        for part, moves in parts:
            if moves is None:
                self._links.append(link := PythonTerm(part.score, size, cycle, over))
                moves, memory = link.moves, link.memory
            else:
                memory = moves.memory.copy()
            table = moves._table_for(memory)
            self._kept.append((moves, table, memory))
            hooks = {name: getattr(moves, name) for name in SIGNATURES} | {"update": moves.update or _nothing}
            rows.append(hook_row(table, memory, hooks))
        scales = np.array([(part.cost, part.violation, part.offset) for part, _ in parts], np.float64)
        self.terms = TermTable(np.array(rows, np.int64) if JIT_ENABLED else rows, scales)  # type: ignore[arg-type]
        self.memories = [memory for _, _, memory in self._kept]
        self.in_python = bool(self._links)
        self.scans = [
            name for name in ("insertions", "swaps") if all(getattr(m, name) for m, _, _ in self._kept)
        ]

    def work(self, move: str, span: float, block: float) -> float:
        """Roughly the nanoseconds that one move takes, drawing it included."""
        return (200 + 3 * span if move in self.scans else 50) + sum(
            moves.work(move, span, block) for moves, _, _ in self._kept
        )

    def call(self, engine: Callable[..., Any], *args: Any) -> Any:
        """Run `engine(bank, *args)`, and give errors in user code their proper form."""
        try:
            return engine(self.terms, *args)
        except Exception as error:
            for link in self._links:
                if link.error is not None:
                    raise link.error from link.error.__cause__
            for moves, _, memory in self._kept:
                if not isinstance(error, Halted) and (message := moves._explain(error, memory)):
                    raise InputError(message) from error
            raise


@cached_kernel
def total(terms: TermTable, order: Array) -> tuple[float, float]:
    """The cost and violation of an order."""
    cost = violation = 0.0
    for k in range(len(terms.scales)):
        value, excess = call_hook(terms.rows[k], TOTAL, (order,))
        cost += terms.scales[k, 0] * value
        violation += terms.scales[k, 1] * value + excess + terms.scales[k, 2]
    return cost, violation


@inline
def delta(
    terms: TermTable, order: Array, lo: int, hi: int, runs: Array, limit: float, penalty: float
) -> tuple[float, float]:
    """What a move changes. Only the last part knows what is left of the limit, so only it may give up."""
    cost = violation = 0.0
    last = len(terms.scales) - 1
    for k in range(last + 1):
        scale, room, price = terms.scales[k, 0], math.inf, penalty
        if k == last and scale > 0.0:
            room, price = (limit - cost - penalty * violation) / scale, penalty / scale
        value, excess = call_hook(terms.rows[k], DELTA, (order, lo, hi, runs, room, price))
        if value == math.inf:
            return math.inf, 0.0
        cost += scale * value
        violation += terms.scales[k, 1] * value + excess
    return cost, violation


@subroutine
def update(terms: TermTable, order: Array, lo: int, hi: int) -> None:
    for k in range(len(terms.scales)):
        call_void_hook(terms.rows[k], UPDATE, (order, lo, hi))


@inline
def scan_targets(
    terms: TermTable, order: Array, lo: int, hi: int, scan: Scan, spare: Array, penalty: float
) -> None:
    """Price the insertions of a block, or with `hi` < 0 the swaps of slot `lo`."""
    direct = len(terms.scales) == 1 and terms.scales[0, 0] == 1.0
    own = scan if direct else Scan(scan.first, scan.last, math.inf, spare)
    for k in range(len(terms.scales)):
        if hi < 0:
            call_void_hook(terms.rows[k], SWAPS, (order, lo, own))
        else:
            call_void_hook(terms.rows[k], INSERTIONS, (order, lo, hi, own))
        scale = terms.scales[k, 0] + penalty * terms.scales[k, 1]
        for q in range(scan.first, scan.first if direct else scan.last + 1):
            scan.out[q] = scale * spare[q] + (scan.out[q] if k else 0.0)
    scan.out[lo] = 0.0
