"""Prices each unplaced item for the beam search's heuristic: what it is likely to cost to place the item later.

The price is the mean, or a soft minimum, of the item's reduced cost over the depths (positions in the order) that
are still to come. The *reduced cost* is the cost of appending the item to a prefix, plus the change that this makes
to the prefix's state, valued at the state's shadow prices. It is measured from *reference states*, which are states
that known orders pass through. A *band* is a run of neighbouring depths that share their prices and reference
states.

Tables of reduced costs have the axes [band, item, reference state], written b, i and r in `einsum`.
"""

import numpy as np

from meanopt._model.arrays import Array

SINKHORN_ITERATIONS = 4
# Costs are capped at this many medians. Larger ones are stand-ins for "never", and would hide the scale of the rest.
OUTLIER_FACTOR = 30
MIN_EXPONENT = -40.0  # No weight is below e to this power, so that no sum of weights is zero.
SAMPLE_SIZE = 2000  # About how many entries a median or a standard deviation is taken from.


def _mean_over_later_depths(values: Array, band_sizes: Array) -> Array:
    """For the middle depth of each band, the mean of `values[band, item]` over all the depths after it."""
    sizes = band_sizes[:, None]
    # How many depths of each band lie at or before its middle. The 1e-6 avoids 0 / 0 where the last band has one
    # depth, and so nothing after it. That band then gets its own value.
    passed = (sizes + 1) / 2 - 1e-6
    sums_to_end = np.cumsum((values * sizes)[::-1], axis=0)[::-1]
    depths_to_end = np.cumsum(sizes[::-1], axis=0)[::-1]
    return (sums_to_end - values * passed) / (depths_to_end - passed)


def _sample(table: Array) -> Array:
    """Evenly spaced entries of a table.

    `| 1` makes the stride odd. The number of reference states is a power of two, so an even stride would skip some.
    """
    return table.ravel()[:: table.size // SAMPLE_SIZE | 1]


def _regrets(reduced_costs: Array) -> Array:
    """Each reduced cost less the least of any item from the same reference state.

    A regret that is unknown or infinite is replaced by the mean of the known regrets from that reference state.
    """
    regrets = (reduced_costs - np.fmin.reduce(reduced_costs, axis=1, keepdims=True)).astype(np.float32)
    unknown = ~np.isfinite(regrets)
    np.copyto(regrets, 0, where=unknown)
    known_counts = np.maximum(1, regrets.shape[1] - unknown.sum(axis=1, keepdims=True, dtype=np.float32))
    np.copyto(regrets, regrets.sum(axis=1, keepdims=True) / known_counts, where=unknown)
    return regrets


def _balanced_sums(weights: Array, band_sizes: Array) -> Array:
    """[band, item]: the sum of `weights` over the reference states, once Sinkhorn's scaling has balanced them.

    The scaling makes the weights a fractional assignment: each state takes one item in all, and each item is taken
    once over all depths. Otherwise every item would count on the same few cheap states.
    """
    _, item_count, reference_count = weights.shape
    item_scales = np.ones(item_count, np.float32)
    for _ in range(SINKHORN_ITERATIONS):
        reference_scales = 1 / np.einsum("bir,i->br", weights, item_scales)
        sums = np.einsum("bir,br->bi", weights, reference_scales).astype(np.float64)
        item_scales = (reference_count / (band_sizes @ sums)).astype(np.float32)
    return sums


def _soft_minima(regrets: Array, band_sizes: Array, beta: float) -> Array:
    """[band, item]: the soft minimum of the item's regrets at the later depths. It overwrites `regrets`.

    The soft minimum of x is -T log(mean(exp(-x / T))). The temperature T is the regrets' spread divided by `beta`.
    """
    sample = _sample(regrets)
    if len(positive := sample[sample > 0]):
        np.minimum(regrets, OUTLIER_FACTOR * np.median(positive), out=regrets)
    # Each item's overall mean is taken out and added back at the end, so that the weights say only where an item is
    # cheaper than it usually is.
    item_means = np.einsum("bir->i", regrets) / (regrets.size / regrets.shape[1])
    regrets -= item_means[:, None]
    spread = float(_sample(regrets - regrets.mean(axis=1, keepdims=True)).std())
    temperature = max(spread / beta, 1e-30)
    # Each reference state's largest weight becomes 1, so that `exp` cannot overflow.
    regrets -= regrets.min(axis=1, keepdims=True)
    weights = np.exp(np.maximum(regrets * np.float32(-1 / temperature), MIN_EXPONENT), out=regrets)
    mean_weights = _mean_over_later_depths(_balanced_sums(weights, band_sizes), band_sizes)
    return item_means - temperature * np.log(np.maximum(mean_weights, 1e-300))


def item_prices(reduced_costs: Array, band_sizes: Array, beta: float) -> Array:
    """The price for each band and item. Only differences within a band matter, so each band's mean is 0.

    Args:
        reduced_costs: [band, item, reference state], with NaN where a cost is unknown. Adding a constant to all the
            costs from one reference state changes nothing.
        band_sizes: The number of depths in each band.
        beta: The inverse temperature of the soft minimum. 0 gives the plain mean, and a larger one trusts that an
            item will be placed where it is cheap.
    """
    regrets = _regrets(reduced_costs)
    if beta:
        prices = _soft_minima(regrets, band_sizes, beta)
    else:
        prices = _mean_over_later_depths(regrets.mean(axis=2, dtype=np.float64), band_sizes)
    return prices - prices.mean(axis=1, keepdims=True)
