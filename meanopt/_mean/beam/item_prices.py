"""The price of an item: the mean of what it would cost at the depths that are still to come.

The table behind it has the *reduced cost* of each item in each context: the cost of the step, plus the price
of the change of state. Its axes are stages, items and contexts.
"""

import numpy as np

from meanopt._model.arrays import Array

PASSES = 4  # Of Sinkhorn's balancing.
OUTLIER = (
    30  # Times the median. Larger costs are stand-ins for "never", and would hide the scale of the rest.
)
FAINTEST = 40.0  # No weight is below e to minus this, so that no sum is zero.
SAMPLED = 2000  # Entries that a median or a spread is taken from.


def _ahead(values: Array, sizes: Array) -> Array:
    """For the middle depth of each stage, the mean of the stages' values over all later depths."""
    sizes = sizes[:, None]
    passed = (sizes + 1) / 2 - 1e-6  # The very last depth has nothing ahead, and keeps its own value.
    sums, counts = (np.cumsum(a[::-1], axis=0)[::-1] for a in (values * sizes, sizes))
    return (sums - values * passed) / (counts - passed)


def _sample(table: Array) -> Array:
    return table.ravel()[:: table.size // SAMPLED | 1]


def _above_least(table: Array) -> Array:
    """Each cost less the least in its context. One that could not be had counts as the context's mean."""
    table = (table - np.fmin.reduce(table, axis=1, keepdims=True)).astype(np.float32)
    unknown = ~np.isfinite(table)
    np.copyto(table, 0, where=unknown)
    known = np.maximum(1, table.shape[1] - unknown.sum(axis=1, keepdims=True, dtype=np.float32))
    np.copyto(table, table.sum(axis=1, keepdims=True) / known, where=unknown)
    return table


def _weighted(table: Array, sizes: Array, beta: float) -> Array:
    """Soft minima in place of means, balanced so that each context has one item to give."""
    if len(positive := (some := _sample(table))[some > 0]):
        np.minimum(table, OUTLIER * np.median(positive), out=table)
    base = np.einsum("sic->i", table) / (table.size / table.shape[1])
    table -= base[:, None]
    heat = max(float(_sample(table - table.mean(axis=1, keepdims=True)).std()) / beta, 1e-30)
    table -= table.min(axis=1, keepdims=True)
    weights = np.exp(np.maximum(table * np.float32(-1 / heat), -FAINTEST), out=table)
    items = np.ones(table.shape[1], np.float32)
    for _ in range(PASSES):
        contexts = 1 / np.einsum("sic,i->sc", weights, items)
        shares = np.einsum("sic,sc->si", weights, contexts).astype(np.float64)
        items = (table.shape[2] / (sizes @ shares)).astype(np.float32)
    return base - heat * np.log(np.maximum(_ahead(shares, sizes), 1e-300))


def item_prices(table: Array, sizes: Array, beta: float) -> Array:
    """The prices for each stage and item, up to a constant for each stage.

    `sizes` counts each stage's depths. With `beta` 0 the mean is plain, and a larger one trusts the cheap contexts.
    """
    table = _above_least(table)
    prices = _weighted(table, sizes, beta) if beta else _ahead(table.mean(axis=2, dtype=np.float64), sizes)
    return prices - prices.mean(axis=1, keepdims=True)
