"""The score by which orders compare, and how to read one from what users' code returns."""

import math
import numbers
from typing import Any, NamedTuple

import numpy as np

from meanopt._errors import InputError
from meanopt._model.arrays import Array

MAX_SHOWN_ITEMS = 30  # The most items of an order that a message lists.


class Score(NamedTuple):
    """How good an order is. As tuples, scores compare by violation first and then by cost, and lower is better.

    A *step* (placing one item) is *forbidden* if the user's data or code gives it a cost of `inf`. It then counts as
    violation and not as cost, so that two infeasible orders can still be compared.
    """

    violation: float  # How far the order is from feasible. Each forbidden step adds 1.
    cost: float  # Always finite.
    forbidden: bool = False  # Whether some step had a cost of `inf`.

    @property
    def reported_cost(self) -> float:
        """The cost as the user's own data adds up: `inf` if a step is forbidden."""
        return math.inf if self.forbidden else self.cost


def brief(order: Array) -> str:
    """An order as text for a message, cut short if it is long."""
    text = str(order[:MAX_SHOWN_ITEMS].tolist())
    return text if len(order) <= MAX_SHOWN_ITEMS else f"{text[:-1]}, ...]"


def _number(value: Any) -> float:
    """A cost or a violation that user code returned, as a Python `int` or `float`."""
    if isinstance(value, float) and value == value:  # The usual case, which the checks below would slow down.
        return float(value)
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, numbers.Real):
        raise InputError(f"returned {value!r}; return a number, or (cost, violation).")
    if value != value:  # Unlike math.isnan, this takes integers of any size.
        raise InputError("returned NaN; return a number.")
    return int(value) if isinstance(value, int) else float(value)


def as_score(value: Any) -> Score:
    """Read the cost, or `(cost, violation)`, that user code returned. A negative violation counts as 0.

    An `InputError` from here begins with "returned ...", so that the caller can put the function's name in front.
    """
    if isinstance(value, tuple) and len(value) == 2:
        cost, violation = _number(value[0]), max(_number(value[1]), 0)
    else:
        cost, violation = _number(value), 0
    if cost == -math.inf or violation == math.inf:
        raise InputError(f"returned {value!r}; only a cost may be infinite, and only +inf.")
    return Score(violation + 1, 0, True) if cost == math.inf else Score(violation, cost)
