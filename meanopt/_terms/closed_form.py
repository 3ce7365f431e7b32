"""What the terms with an exact, incremental mean share."""

import copy
import math
from typing import Self

import numpy as np
from typing_extensions import override

from meanopt._model.arrays import Array, frozen
from meanopt._model.layout import Partial
from meanopt._model.score import Score
from meanopt._terms.term import BuiltIn, Constraint


class ClosedForm(BuiltIn):
    """A term that is linear in its `matrix`.

    So a matrix with `inf` in it splits into two terms of the same class: the finite costs, and a matrix
    of ones that counts violations. Means and kernels never meet an infinity.
    """

    matrix: Array
    _whole: bool

    @override
    def mean(self, prefix: Array, free: Array, suffix: Array, cycle: bool) -> float:
        order = np.concatenate([np.asarray(part, np.int64) for part in (prefix, free, suffix)])
        partial = Partial(order, len(prefix), len(prefix) + len(free), cycle)
        costs, constraints = self._split()
        mean_violation = sum((term._mean(partial) or 0.0) + offset for term, offset in constraints)
        return math.inf if mean_violation > 0 else costs._mean(partial) or 0.0

    def _with(self, matrix: Array) -> Self:
        twin = copy.copy(self)
        vars(twin)["matrix"] = frozen(matrix)
        return twin

    def _counting(self, matrix: Array) -> Self:
        """The term that counts violations with this matrix."""
        return self._with(matrix)

    @override
    def _split(self) -> tuple[Self, list[Constraint]]:
        if self.matrix.dtype.kind == "i" or self.matrix.max() < np.inf:
            return self, []
        banned = np.isinf(self.matrix)
        finite = self._with(np.where(banned, 0.0, self.matrix))
        return finite, [Constraint(self._counting(banned.astype(np.float64)))]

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
