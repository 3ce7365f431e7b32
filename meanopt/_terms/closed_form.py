"""What the terms with an exact, incremental mean share."""

import copy
import math
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from typing_extensions import override

from meanopt._model.arrays import Array
from meanopt._model.layout import Partial
from meanopt._model.score import Score
from meanopt._model.sharing import interned
from meanopt._terms.term import BuiltIn, Constraint


class ClosedForm(BuiltIn):
    """A term that is linear in its `matrix`.

    So a matrix with `inf` in it splits into two terms of the same class: the finite costs, and a matrix
    of ones that counts violations. Means and kernels never meet an infinity.
    """

    matrix: Array
    _whole: bool
    _DERIVED: ClassVar[tuple[str, ...]] = ("_split_matrices",)  # The cached properties that are not pickled.

    @override
    def mean(self, prefix: Array, free: Array, suffix: Array, cycle: bool) -> float:
        order = np.concatenate([np.asarray(part, np.int64) for part in (prefix, free, suffix)])
        partial = Partial(order, len(prefix), len(prefix) + len(free), cycle)
        costs, constraints = self._split()
        mean_violation = sum((term._mean(partial) or 0.0) + offset for term, offset in constraints)
        return math.inf if mean_violation > 0 else costs._mean(partial) or 0.0

    def _with(self, matrix: Array) -> Self:
        twin = copy.copy(self)
        vars(twin)["matrix"] = matrix
        return twin

    def _counting(self, matrix: Array) -> Self:
        """The term that counts violations with this matrix."""
        return self._with(matrix)

    def __getstate__(self) -> dict[str, Any]:
        """Leave the derived matrices out of pickles and copies: they are large, and a copy may get other data."""
        return {name: value for name, value in vars(self).items() if name not in self._DERIVED}

    @cached_property
    def _split_matrices(self) -> tuple[Array, Array] | None:
        """The matrix with 0 for each `inf`, and one with 1 there and 0 elsewhere. `None` if it has no `inf`.

        They are kept, so that a term that serves many lanes is split once.
        """
        if self.matrix.dtype.kind == "i" or self.matrix.max() < np.inf:
            return None
        forbidden = np.isinf(self.matrix)
        return interned(np.where(forbidden, 0.0, self.matrix)), interned(forbidden.astype(np.float64))

    @override
    def _split(self) -> tuple[Self, list[Constraint]]:
        if self._split_matrices is None:
            return self, []
        finite, forbidden = self._split_matrices
        return self._with(finite), [Constraint(self._counting(forbidden))]

    def _add_up(self, values: Array, weights: Array | None = None) -> Score:
        """The exact sum of some entries: Python's integers never wrap, and `fsum` ignores their order."""
        banned = np.isinf(values)
        count = int(np.count_nonzero(banned))
        if count:
            values = np.where(banned, 0, values)
        if self._whole and np.abs(values, dtype=np.float64).max(initial=0) < 2**63:
            if weights is None:
                return Score(count, sum(values.astype(np.int64).tolist()), count > 0)
            if weights.dtype.kind == "i":
                pairs = zip(values.astype(np.int64).tolist(), weights.tolist(), strict=True)
                return Score(count, sum(a * b for a, b in pairs), count > 0)
        products = values if weights is None else values.astype(np.float64) * weights
        return Score(count, math.fsum(products.tolist()), count > 0)
