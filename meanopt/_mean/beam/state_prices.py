"""The price of state: the slope of the remaining cost in each float of the state, averaged over orders."""

import numpy as np

from meanopt._evaluation.batches import COST
from meanopt._mean.beam.course import Course
from meanopt._mean.beam.guide import Bend
from meanopt._mean.beam.probes import nudged_totals, trace
from meanopt._model.arrays import Array
from meanopt._model.layout import Partial

KNOTS = 13  # Depths at which slopes are measured. Between them they are interpolated.
REACH = 0.4  # A nudge, in spreads of one step's change. A longer one smooths, but blurs what is critical.
MOST_WORDS = 256  # A larger state gets no prices: each word takes two walks from each knot.


def graded(m: int, count: int) -> Array:
    """Up to `count` depths from 0 to m. They crowd at both ends, where prices change fastest."""
    return np.unique(np.round(m * (1 - np.cos(np.linspace(0, np.pi, count))) / 2).astype(np.int64))


def _cost_in_state(changes: Array, costs: Array) -> Array:
    """The factors by which each step's cost is just its change of state, or zeros if it is not."""
    if costs.any() and np.isfinite(costs).all() and len(costs) > 2 * changes.shape[1]:
        factors = np.linalg.lstsq(changes, costs, rcond=None)[0]
        if np.abs(changes @ factors - costs).max() <= 1e-9 * np.abs(costs).max():
            return factors
    return np.zeros(changes.shape[1])


class StatePrices:
    """Learns from whole orders that differ only in the open slots.

    Attributes:
        rows: The rows of a block that are priced: the floats that vary and stay finite.
    """

    def __init__(self, course: Course, partial: Partial, depths: Array, samples: list[Array]) -> None:
        """Prices are given for the states just after the `depths`. The samples show how the state moves."""
        self._course, self._depths, self._open = course, depths, slice(partial.lo, partial.hi)
        self._slots = np.arange(partial.lo, partial.hi + 1)
        floats = course.floats if len(course.floats) <= MOST_WORDS else course.floats[:0]
        words = np.array([trace(course, order, self._slots, np.r_[COST, floats]) for order in samples])
        steps = np.diff(words, axis=1).reshape(-1, 1 + len(floats))
        spread = steps[:, 1:].std(axis=0)
        priced = (0 < spread) & (spread < np.inf)
        self.rows, self._spread, changes = floats[priced], spread[priced], steps[:, 1:][:, priced]
        self._counted = _cost_in_state(changes, steps[:, 0])

        # A word that only ever holds whole numbers may be a count or an index, so its nudges are whole too.
        whole = (words[..., 1:][..., priced] % 1 == 0).all(axis=(0, 1))
        reach, drift = REACH * self._spread, changes.mean(axis=0)
        self._reach = np.where(whole, np.ceil(reach), reach)
        self._drift = np.where(whole, np.round(drift), drift)
        ups = np.vstack([np.diag(self._reach), self._drift])
        self._nudges = np.vstack([np.zeros(len(self.rows)), ups, -ups])

        self._knots = 1 + graded(len(partial.free) - 1, KNOTS)
        self._blend = np.array(
            [np.interp(depths + 1, self._knots, row) for row in np.eye(len(self._knots))]
        ).T
        self._slopes = np.zeros((2, len(self._knots), len(self.rows)))  # Of the cost, and of the violation.
        self._least = np.full((course.layout.names.n, len(self.rows)), np.inf)  # Each item's change.
        self._usual = np.zeros((len(depths), len(self.rows)))
        self._still_free = np.zeros((len(depths), course.layout.names.n))

    @np.errstate(all="ignore")
    def _measure(self, order: Array, halt: Array) -> Array:
        """The slopes along one order, with NaN where a nudge made a step fail.

        At a kink, such as a maximum, the slopes up and down differ. They are mixed so as to add up to the
        slope along the drift, which moves all words as a mean step does.
        """
        totals = nudged_totals(self._course, order, self._slots[self._knots], self.rows, self._nudges, halt)
        up, down = np.split(totals[..., 1:] - totals[..., :1], 2, axis=2)
        along = (up[..., -1] - down[..., -1]) / 2
        up, down = up[..., :-1] / self._reach, -down[..., :-1] / self._reach
        mix = (along - down @ self._drift) / ((up - down) @ self._drift)
        mix = np.where(np.isfinite(mix), mix.clip(0, 1), 0.5)
        return down + mix[..., None] * (up - down)

    def learn(self, order: Array, weight: float, halt: Array) -> None:
        """Move all averages by this share towards what an order shows."""
        if not len(self.rows):
            return
        slopes = self._measure(order, halt)
        self._slopes += weight * np.where(np.isfinite(slopes), slopes - self._slopes, 0)
        states, items = trace(self._course, order, self._slots, self.rows), order[self._open]
        if np.isfinite(states).all():
            weight = min(1, 2 * weight)  # Where the state usually is should not lag behind the orders.
            self._least[items] = np.minimum(self._least[items], np.diff(states, axis=0))
            self._usual += weight * (states[self._depths + 1] - self._usual)
            self._still_free *= 1 - weight
            self._still_free[:, items] += weight * (np.arange(len(items)) > self._depths[:, None])

    def prices(self, penalty: float, shrink: float) -> Array:
        """For each stage and word. Slopes are noisy, so they are shrunk towards their mean over the words."""
        slopes = self._blend @ (self._slopes[0] + penalty * self._slopes[1]) + self._counted
        if len(self.rows):
            slopes += shrink * (slopes.mean(axis=1, keepdims=True) - slopes)
        return slopes - self._counted

    def bend(self, prices: Array, strength: float) -> Bend:
        """Straying by one spread in every word costs `strength` times their price."""
        changes = np.where(np.isfinite(self._least), self._least, 0)
        weights = strength * np.abs(prices + self._counted)
        total = np.maximum(weights @ self._spread, 1e-300)[:, None]
        usual = self._usual + np.einsum("sn,nw->sw", self._still_free, changes)
        return Bend(changes, usual, weights / self._spread, weights / np.sqrt(total))
