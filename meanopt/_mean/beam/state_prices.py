"""Shadow prices for the beam search: the slope of the cost to go in each state variable, averaged over known orders.

A user's *step* function appends one item to a prefix of an order, and updates the prefix's state. A *state variable*
is a float of that state which varies and stays finite, such as a machine's clock. Its slope is measured by finite
differences: perturb the variable, and *roll out* (evaluate) the rest of a known order. The same orders give the
targets of `DeviationPenalty`.

The *depth* of a prefix is the number of items that the search has placed in it. Slopes are measured at a few depths,
the *knots*, and interpolated for each *band*, a run of depths that share their prices.
"""

import numpy as np

from meanopt._evaluation.batches import COST, VIOLATION
from meanopt._mean.beam.beam_model import BeamModel
from meanopt._mean.beam.guide import DeviationPenalty
from meanopt._mean.beam.rollouts import perturbed_totals, trajectory
from meanopt._model.arrays import Array
from meanopt._model.layout import Partial

KNOTS = 13  # The most depths at which slopes are measured.
# The size of a finite difference, in standard deviations of one step's change. A larger one smooths the slopes, but
# blurs which variables are critical.
RELATIVE_DELTA = 0.4
MAX_FLOATS = 256  # A state with more floats gets no prices, as each takes two rollouts from each knot.
FIT_TOLERANCE = 1e-9  # The relative error up to which a step's cost counts as linear in its change of state.


def chebyshev_depths(last: int, count: int) -> Array:
    """Up to `count` different depths from 0 to `last`. They crowd at both ends, where prices change fastest."""
    return np.unique(np.round(last * (1 - np.cos(np.linspace(0, np.pi, count))) / 2).astype(np.int64))


def _cost_coefficients(changes: Array, costs: Array) -> Array:
    """The c for which `costs == changes @ c` on all the sampled steps, or zeros if there is none.

    A makespan that is paid step by step is such a cost: each step pays for the rise in the last machine's clock.
    `changes` is [step, variable], and `costs` has each step's cost. There must be over twice as many steps as
    variables, because too few steps would fit some c whatever the costs.
    """
    variable_count = changes.shape[1]
    if costs.any() and np.isfinite(costs).all() and len(costs) > 2 * variable_count:
        coefficients = np.linalg.lstsq(changes, costs, rcond=None)[0]
        if np.abs(changes @ coefficients - costs).max() <= FIT_TOLERANCE * np.abs(costs).max():
            return coefficients
    return np.zeros(variable_count)


class StatePrices:
    """Keeps running averages of the slopes and states along orders that differ only in the open slots.

    Attributes:
        rows: For each state variable, its row in a batch (the array that holds prefixes, one to a column).
    """

    def __init__(self, model: BeamModel, partial: Partial, depths: Array, sample_orders: list[Array]) -> None:
        """Choose the state variables and their perturbations from how the state moves along the `sample_orders`.

        `depths` has a depth for each band. The band's prices are for the state just after that depth's step.
        """
        self._model = model
        self._depths = depths
        self._open_slots = slice(partial.lo, partial.hi)
        self._slots = np.arange(partial.lo, partial.hi + 1)  # For each depth, with one after the last step.

        float_rows = model.float_rows if len(model.float_rows) <= MAX_FLOATS else model.float_rows[:0]
        rows = np.r_[COST, float_rows]
        trajectories = np.array([trajectory(model, order, self._slots, rows) for order in sample_orders])
        steps = np.diff(trajectories, axis=1).reshape(-1, len(rows))
        step_costs, float_changes = steps[:, 0], steps[:, 1:]
        spreads = float_changes.std(axis=0)
        is_variable = (0 < spreads) & (spreads < np.inf)
        changes = float_changes[:, is_variable]
        self.rows = float_rows[is_variable]
        self._spreads = spreads[is_variable]  # The standard deviation of one step's change.
        self._cost_coefficients = _cost_coefficients(changes, step_costs)

        # A variable that only ever holds whole numbers may be a count or an index, so it gets whole perturbations.
        is_whole = (trajectories[..., 1:][..., is_variable] % 1 == 0).all(axis=(0, 1))
        deltas = RELATIVE_DELTA * self._spreads
        self._deltas = np.where(is_whole, np.ceil(deltas), deltas)
        drift = changes.mean(axis=0)  # The mean step's change of state.
        self._drift = np.where(is_whole, np.round(drift), drift)
        # The perturbations are: none; each variable upwards, and all along the drift; then the same downwards.
        upwards = np.vstack([np.diag(self._deltas), self._drift])
        self._perturbations = np.vstack([np.zeros(len(self.rows)), upwards, -upwards])

        self._knots = 1 + chebyshev_depths(len(partial.free) - 1, KNOTS)
        knot_weights = [np.interp(depths + 1, self._knots, unit) for unit in np.eye(len(self._knots))]
        self._interpolation = np.array(knot_weights).T  # [band, knot]

        variable_count = len(self.rows)
        self._slopes = np.zeros((2, len(self._knots), variable_count))  # [COST or VIOLATION, knot, variable]
        self._min_changes = np.full((model.n, variable_count), np.inf)  # [item, variable]
        self._mean_states = np.zeros((len(depths), variable_count))  # [band, variable]
        self._free_frequencies = np.zeros((len(depths), model.n))  # [band, item]: how often it is still free.

    @np.errstate(all="ignore")
    def _measure_slopes(self, order: Array, halt: Array) -> Array:
        """The slopes along one order, shaped like `_slopes`, with NaN where a perturbation made a step fail.

        At a kink, such as a maximum, the forward and the backward difference disagree, so the slopes are a mixture
        of the two. One more central difference is measured along the *drift*, the mean step's change of state. The
        mixture is the one whose slopes predict that difference.
        """
        slots = self._slots[self._knots]
        totals = perturbed_totals(self._model, order, slots, self.rows, self._perturbations, halt)
        # Perturbation 0 changes nothing, so it is the baseline. In each half, the drift comes last.
        upwards, downwards = np.split(totals[..., 1:] - totals[..., :1], 2, axis=2)
        along_drift = (upwards[..., -1] - downwards[..., -1]) / 2
        forward = upwards[..., :-1] / self._deltas
        backward = -downwards[..., :-1] / self._deltas
        forward_share = (along_drift - backward @ self._drift) / ((forward - backward) @ self._drift)
        forward_share = np.where(np.isfinite(forward_share), forward_share.clip(0, 1), 0.5)
        return backward + forward_share[..., None] * (forward - backward)

    def learn(self, order: Array, weight: float, halt: Array) -> None:
        """Take an order into the running averages, with a `weight` from 0 to 1."""
        if not len(self.rows):
            return
        slopes = self._measure_slopes(order, halt)
        self._slopes += weight * np.where(np.isfinite(slopes), slopes - self._slopes, 0)

        states = trajectory(self._model, order, self._slots, self.rows)
        if not np.isfinite(states).all():
            return
        items = order[self._open_slots]
        self._min_changes[items] = np.minimum(self._min_changes[items], np.diff(states, axis=0))
        target_weight = min(1, 2 * weight)  # The penalty's targets should not lag behind the orders.
        self._mean_states += target_weight * (states[self._depths + 1] - self._mean_states)
        is_free = np.arange(len(items)) > self._depths[:, None]
        self._free_frequencies *= 1 - target_weight
        self._free_frequencies[:, items] += target_weight * is_free

    def shadow_prices(self, violation_price: float, shrinkage: float) -> Array:
        """[band, variable]: the slope of the cost to go plus `violation_price` times the violation to go.

        Slopes are noisy, so they move towards their mean over the variables, by the share `shrinkage`. Where each
        step's cost is linear in its change of state, the coefficients of that cost are added before the shrinking
        and subtracted after it. So the result does not depend on whether such a cost is paid step by step or all at
        the end.
        """
        at_knots = self._slopes[COST] + violation_price * self._slopes[VIOLATION]
        slopes = self._interpolation @ at_knots + self._cost_coefficients
        if len(self.rows):
            slopes += shrinkage * (slopes.mean(axis=1, keepdims=True) - slopes)
        return slopes - self._cost_coefficients

    def deviation_penalty(self, shadow_prices: Array, strength: float) -> DeviationPenalty:
        """The penalty that goes with these shadow prices.

        A variable's *spread* is the standard deviation of the change that one step makes to it. Each deviation is
        measured in spreads, and weighted by the price of one spread. A variance of 1 then costs `strength` times the
        sum of those prices.
        """
        min_changes = np.where(np.isfinite(self._min_changes), self._min_changes, 0)
        weights = strength * np.abs(shadow_prices + self._cost_coefficients)
        total_weights = np.maximum(weights @ self._spreads, 1e-300)[:, None]
        return DeviationPenalty(
            min_changes=min_changes,
            targets=self._mean_states + np.einsum("bi,iv->bv", self._free_frequencies, min_changes),
            square_weights=weights / self._spreads,
            mean_weights=weights / np.sqrt(total_weights),
        )
