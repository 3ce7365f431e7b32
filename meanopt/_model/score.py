"""How orders compare, and how what users' code returns is read."""

import math
import numbers
from typing import Any, NamedTuple

import numpy as np

from meanopt._errors import InputError
from meanopt._model.arrays import Array


class Score(NamedTuple):
    """Orders compare by violation, then by cost. The cost leaves forbidden steps out."""

    violation: float
    cost: float
    forbidden: bool = False

    @property
    def reported_cost(self) -> float:
        """The cost as the user's own data adds up."""
        return math.inf if self.forbidden else self.cost


def brief(order: Array) -> str:
    return str(order.tolist()) if len(order) <= 30 else f"{str(order[:30].tolist())[:-1]}, ...]"


def _number(value: Any) -> float:
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, numbers.Real):
        raise InputError(f"returned {value!r}; return a number, or (cost, violation).")
    if value != value:
        raise InputError("returned NaN; return a number.")
    return int(value) if isinstance(value, int) else float(value)


def as_score(value: Any) -> Score:
    """Read what user code returned. The error completes a sentence about that code."""
    if isinstance(value, tuple) and len(value) == 2:
        cost, violation = _number(value[0]), max(_number(value[1]), 0)
    else:
        cost, violation = _number(value), 0
    if cost == -math.inf or violation == math.inf:
        raise InputError(f"returned {value!r}; only a cost may be infinite, and only +inf.")
    return Score(violation + 1, 0, True) if cost == math.inf else Score(violation, cost)
