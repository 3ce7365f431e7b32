"""A weighted sum of terms, in the one form that every compiled engine takes.

An `Evaluator` gathers the terms' hooks into a `TermTable`. The kernels here have the meaning of the hooks of `Moves`,
for the whole sum.
"""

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


class WeightedTerm(Protocol):
    """A term whose value v adds `cost * v` to an order's cost, and `violation * v + offset` to its violation."""

    @property
    def cost(self) -> float: ...
    @property
    def violation(self) -> float: ...
    @property
    def offset(self) -> float: ...
    def score(self, order: Array, cycle: bool) -> Score: ...


class TermTable(NamedTuple):
    """The objective as kernels see it, with a row for each term."""

    rows: Array  # The term's `hook_row`.
    scales: Array  # Its `cost`, `violation` and `offset`, in the columns below.


_COST, _VIOLATION, _OFFSET = range(3)


@cached_kernel
def _no_update(table: Array, memory: Array, order: Array, lo: int, hi: int) -> None:
    """The `update` of a term that remembers nothing."""


class Evaluator:
    """Owns the memory behind a `TermTable`. One thread uses it at a time.

    Args:
        parts: Each term with its hooks, or with None if it has to be evaluated in Python.
        size: The number of slots in an order.
        cycle: Whether an order returns to its first item.
        over: Says whether the run has ended, which stops a term that runs in Python.

    Attributes:
        terms: What kernels take.
        memories: This evaluator's copy of each term's memory.
        in_python: Whether any term runs in Python.
        scans: Which of the hooks `"insertions"` and `"swaps"` all terms have.
    """

    def __init__(
        self,
        parts: Sequence[tuple[WeightedTerm, Moves | None]],
        size: int,
        cycle: bool,
        over: Callable[[], bool],
    ) -> None:
        self._python_terms: list[PythonTerm] = []
        self._terms_in_use: list[tuple[Moves, Array, Array]] = []  # Hooks, table and memory, kept alive.
        rows = []
        for part, moves in parts:
            if moves is None:
                self._python_terms.append(python_term := PythonTerm(part.score, size, cycle, over))
                moves, memory = python_term.moves, python_term.memory
            else:
                memory = moves.memory.copy()
            table = moves._table_for(memory)
            self._terms_in_use.append((moves, table, memory))
            hooks = {name: getattr(moves, name) for name in SIGNATURES} | {
                "update": moves.update or _no_update
            }
            rows.append(hook_row(table, memory, hooks))
        scales = np.array([(part.cost, part.violation, part.offset) for part, _ in parts], np.float64)
        self.terms = TermTable(np.array(rows, np.int64) if JIT_ENABLED else rows, scales)  # type: ignore[arg-type]
        self.memories = [memory for _, _, memory in self._terms_in_use]
        self.in_python = bool(self._python_terms)
        self.scans = [
            name
            for name in ("insertions", "swaps")
            if all(getattr(m, name) for m, _, _ in self._terms_in_use)
        ]

    def work(self, move: str, span: float, block: float) -> float:
        """Roughly the nanoseconds that one move takes, drawing it included. The arguments are as for `Moves.work`."""
        overhead = 200 + 3 * span if move in self.scans else 50
        return overhead + sum(moves.work(move, span, block) for moves, _, _ in self._terms_in_use)

    def call(self, engine: Callable[..., Any], *args: Any) -> Any:
        """Run `engine(self.terms, *args)`. An error in a user's code is raised as theirs, with where it happened."""
        try:
            return engine(self.terms, *args)
        except Exception as error:
            for python_term in self._python_terms:
                if python_term.error is not None:
                    raise python_term.error from python_term.error.__cause__
            for moves, _, memory in self._terms_in_use:
                if not isinstance(error, Halted) and (message := moves._explain(error, memory)):
                    raise InputError(message) from error
            raise


@cached_kernel
def total(terms: TermTable, order: Array) -> tuple[float, float]:
    """The cost and violation of an order."""
    cost = violation = 0.0
    for k in range(len(terms.scales)):
        value, term_violation = call_hook(terms.rows[k], TOTAL, (order,))
        cost += terms.scales[k, _COST] * value
        violation += terms.scales[k, _VIOLATION] * value + term_violation + terms.scales[k, _OFFSET]
    return cost, violation


@inline
def delta(
    terms: TermTable, order: Array, lo: int, hi: int, runs: Array, limit: float, penalty: float
) -> tuple[float, float]:
    """The change in cost and violation that a move would make, or `(inf, 0.0)` if it is surely above the limit.

    What is left of the limit is known only for the last term, so only that one may give up early.
    """
    cost = violation = 0.0
    last = len(terms.scales) - 1
    for k in range(last + 1):
        scale = terms.scales[k, _COST]
        term_limit, term_penalty = math.inf, penalty
        if k == last and scale > 0.0:
            term_limit, term_penalty = (limit - cost - penalty * violation) / scale, penalty / scale
        value, term_violation = call_hook(
            terms.rows[k], DELTA, (order, lo, hi, runs, term_limit, term_penalty)
        )
        if value == math.inf:
            return math.inf, 0.0
        cost += scale * value
        violation += terms.scales[k, _VIOLATION] * value + term_violation
    return cost, violation


@subroutine
def update(terms: TermTable, order: Array, lo: int, hi: int) -> None:
    """Tell every term that the slots from `lo` up to `hi` have changed."""
    for k in range(len(terms.scales)):
        call_void_hook(terms.rows[k], UPDATE, (order, lo, hi))


@inline
def scan_targets(
    terms: TermTable, order: Array, lo: int, hi: int, scan: Scan, scratch: Array, penalty: float
) -> None:
    """Price the insertions of the block from `lo` up to `hi` into `scan.out`, or with `hi` < 0 the swaps of `lo`.

    `scratch` is as long as `scan.out`, and holds one term's prices at a time.
    """
    direct = (
        len(terms.scales) == 1 and terms.scales[0, _COST] == 1.0
    )  # Then the term writes to `scan.out` itself.
    term_scan = scan if direct else Scan(scan.first, scan.last, math.inf, scratch)
    for k in range(len(terms.scales)):
        if hi < 0:
            call_void_hook(terms.rows[k], SWAPS, (order, lo, term_scan))
        else:
            call_void_hook(terms.rows[k], INSERTIONS, (order, lo, hi, term_scan))
        scale = terms.scales[k, _COST] + penalty * terms.scales[k, _VIOLATION]
        for slot in range(scan.first, scan.first if direct else scan.last + 1):
            scan.out[slot] = scale * scratch[slot] + (scan.out[slot] if k else 0.0)
    scan.out[lo] = 0.0
